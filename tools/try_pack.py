"""Use the course pack as a student does: unpack, install, open JupyterLab, follow links, run a notebook.

Usage: python tools/try_pack.py, after `make book`. It needs Chromium and a package index.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from chromium import find_chromium
from playwright.sync_api import Page, expect, sync_playwright

SITE = Path(__file__).resolve().parent.parent / "_build" / "html"
PRIMER = "reproduction"
PATIENCE = 120_000  # milliseconds
OUTSIDE = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "MPLBACKEND")}


def install(work: Path) -> Path:
    """Unpack the pack, install it in a new environment, and return its folder."""
    with ZipFile(SITE / "student-notebooks.zip") as archive:
        archive.extractall(work)
    folder = work / "student-notebooks"
    subprocess.run([sys.executable, "-m", "venv", ".venv"], cwd=folder, check=True)
    quickly = ["--quiet", "--disable-pip-version-check", "--no-compile"]
    command = [".venv/bin/pip", "install", "-r", "requirements.txt", *quickly]
    subprocess.run(command, cwd=folder, env=OUTSIDE, check=True)
    return folder


@contextmanager
def jupyterlab(programs: Path, folder: Path) -> Iterator[str]:
    """Serve a folder on a free port of this machine, with nobody's settings. Gives the address."""
    with TemporaryDirectory() as home:
        names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        env = OUTSIDE | dict.fromkeys(names, home) | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
        options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
        offline = [
            "--LabApp.news_url=",
            "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ]
        command, log = [str(programs / "jupyter"), "lab", *options, *offline], Path(home, "log")
        with log.open("w") as stream:
            server = subprocess.Popen(command, cwd=folder, env=env, stderr=stream)
        try:
            while not list(Path(home).glob("jpserver-*.html")):
                if server.poll() is not None:
                    sys.exit(f"JupyterLab did not start:\n{log.read_text()}")
                time.sleep(0.2)
            info = json.loads(next(Path(home).glob("jpserver-*.json")).read_text())
            yield f"{info['url']}lab/tree/{{}}?reset&token={info['token']}"
        finally:
            server.terminate()
            server.wait()


def run(page: Page) -> None:
    """Run every cell of the open notebook. None may fail, and the drawings must show."""
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    page.locator(".jp-InputPrompt", has_text=re.compile(r"\d")).first.wait_for(state="attached")
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0, timeout=PATIENCE)
    if errors := page.locator(".jp-OutputArea-output", has_text=re.compile(r"\wError\b")).all_text_contents():
        sys.exit(errors[0])
    expect(page.locator(".jp-OutputArea-output :is(img, svg)")).not_to_have_count(0)


def follow(page: Page, file: str) -> None:
    """From the primer, reach the format of model files, and then a claim."""
    source = (SITE / "_sources/book/methods" / f"{PRIMER}.md").read_text("utf-8")
    words, label = re.findall(r"\{ref\}`([^`$<]+) <(claim-[^>]+)>`", source)[-1]
    reference = re.findall(r"\[([^]]+)\]\(../reference/model-files.md\)", source)[0]
    page.get_by_role("link", name=reference, exact=True).first.click()
    expect(page.get_by_role("heading", name="Model files")).to_be_in_viewport(timeout=PATIENCE)
    page.get_by_role("tab", name=file).click()
    page.locator(".jp-Cell a", has_text=" ".join(words.split())).click()
    expect(page.locator(f"p:has(> [data-jupyter-id='{label}'])")).to_be_in_viewport(timeout=PATIENCE)


def use(programs: Path, folder: Path) -> None:
    [primer] = (path.name for path in folder.glob(f"*-{PRIMER}.ipynb"))
    alone = Path(shutil.copy(SITE / "notebooks" / f"{PRIMER}.ipynb", folder / "renamed.ipynb"))
    chromium = find_chromium()
    with jupyterlab(programs, folder) as address, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(PATIENCE)
        page.goto(address.format(primer))
        run(page)
        follow(page, primer)
        if "From elsewhere in the book" in alone.read_text("utf-8"):  # or else it links to the site
            page.goto(address.format(alone.name))
            follow(page, alone.name)


if __name__ == "__main__":
    with TemporaryDirectory() as work:
        pack = install(Path(work))
        use(pack / ".venv" / "bin", pack)
    print("The course pack works.")
