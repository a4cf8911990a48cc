"""Finding Chromium or Chrome on Linux and macOS. Run as a script, it prints the path or fails."""

import os
import shutil
import sys

NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)


def find_chromium() -> "str | None":  # quoted, since the system's own Python may run this
    """The program that the variable CHROMIUM names, or else the first of the usual ones."""
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else NAMES
    return next(filter(None, map(shutil.which, names)), None)


if __name__ == "__main__":
    print(find_chromium() or sys.exit("Chromium was not found: install it, or name it in CHROMIUM."))
