"""Execute and build one page into _build/page/<name>, and print its warnings and its slowest cells.

Usage: python tools/page.py book/papers/kamalia2025.md
"""

import json
import re
import subprocess
import sys
from pathlib import Path

from epilib.pages import Book

ROOT = Path(__file__).resolve().parent.parent
BIBLIOGRAPHY = "book/reference/bibliography"


def elsewhere(warning: str, page: Path) -> bool:
    """Whether a warning is only about a link to another page of the book, which this build leaves out."""
    missing = re.search(r"(?:label|document|found|glossary)(?:: | (?='))'?([^'\[]+)", warning)
    if not missing:
        return False
    name, book, others = missing[1].strip(), Book(ROOT), set(ROOT.glob("book/**/*.md")) - {page}
    if "term not in glossary" in warning:
        return any(name.lower() in other.read_text("utf-8").lower().splitlines() for other in others)
    labels = {label for other in others for label in book.targets(other)}
    files = [(base / f"{name.lstrip('/').removesuffix('.md')}.md") for base in (ROOT, page.parent)]
    foreign = name.startswith("claim-") and not name.startswith(f"claim-{page.stem}-")
    return name in labels or foreign or any(file.exists() for file in files)


def slowest(cache: Path) -> list[str]:
    cells = [cell for file in cache.glob("*.ipynb") for cell in json.loads(file.read_text("utf-8"))["cells"]]
    times = [
        (c["metadata"]["papermill"]["duration"], c["source"][:1]) for c in cells if c["cell_type"] == "code"
    ]
    lines = [
        f"{time:7.1f} s  {''.join(first).strip()[:90]}" for time, first in sorted(times, reverse=True)[:8]
    ]
    return [*lines, f"{sum(time for time, _ in times):7.1f} s  in all {len(times)} cells"]


def main(page: Path) -> int:
    name, out = page.relative_to(ROOT).with_suffix("").as_posix(), ROOT / "_build" / "page" / page.stem
    out.mkdir(parents=True, exist_ok=True)
    toc = out / "toc.yml"
    toc.write_text(f"root: {name}\n" + f"entries: [{{file: {BIBLIOGRAPHY}}}]\n" * (name != BIBLIOGRAPHY))
    command: list[str | Path] = [
        Path(sys.executable).with_name("jupyter-book"),
        "build",
        ROOT,
        "--all",
        "-n",
        "-q",
    ]
    done = subprocess.run([*command, "--toc", toc, "--path-output", out], capture_output=True, text=True)
    report = re.sub(r"\x1b\[[\d;]*m", "", done.stderr).partition(
        "Traceback (most recent call last):\n  File"
    )[0]
    lines = [line for line in report.splitlines() if line.strip()]
    warnings = [line for line in lines if not elsewhere(line, page)]
    if done.returncode:
        print("\n".join(warnings) or done.stderr)
        return 1
    print(*slowest(out / "_build" / "cache"), *warnings, sep="\n")
    print(f"{len(warnings)} lines of warnings; {len(lines) - len(warnings)} links to other pages not drawn")
    print(out / "_build" / "html" / f"{name}.html")
    return bool(warnings)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]).resolve()))
