import os
import runpy
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
ROOT = Path(__file__).parent.parent


def missing(reason):
    """Skip a test that lacks a tool, except in CI, where every test has to run."""
    (pytest.fail if os.environ.get("EPILIB_NO_SKIP") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def browser():
    """Headless Chromium, as a Playwright browser."""
    program = runpy.run_path(str(ROOT / "tools/chromium.py"))["find_chromium"]()
    if program is None:
        missing("Chromium is not installed")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("Playwright is not installed; it is in the dev extra")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def site():
    """The folder of the built site."""
    folder = ROOT / "_build" / "html"
    if not (folder / "claims.json").exists():
        missing("the site is not built; run make book")
    return folder
