"""What it costs a browser to open the long pages of the built site, beside the landing page."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from benchmarks.report import Line, goal, seconds
from tools.chromium import find_chromium

SITE = Path(__file__).parents[1] / "_build/html/book"


def cost(browser: Browser, path: Path) -> float:
    """The processor time of the main thread, from the request until two seconds after the page has loaded."""
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        session = context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        page.goto(path.as_uri())
        page.wait_for_timeout(2000)
        metrics = session.send("Performance.getMetrics")["metrics"]
    return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")


def run() -> Iterator[Line]:
    if not SITE.exists():
        raise SystemExit("The site is not built: run make book.")
    pages = [SITE / "index.html", SITE / "findings.html", SITE / "comparison.html"]
    pages += sorted(SITE.glob("papers/*.html"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        rounds = [[cost(browser, page) for page in pages] for _ in range(5)]
    landing, *others = map(median, zip(*rounds, strict=True))
    yield Line("opening the landing page", seconds(landing))
    for page, time in zip(pages[1:], others, strict=True):
        yield goal(page.stem, f"{seconds(time)}, {time / landing:.2f} times", "2 times", time <= 2 * landing)
