"""Print the built site to _build/book.pdf with Chromium."""

import sys
from io import BytesIO
from pathlib import Path

from chromium import find_chromium
from playwright.sync_api import Page, sync_playwright
from pypdf import PdfReader

from epilib.files import atomic
from epilib.pages import Book

ROOT = Path(__file__).resolve().parent.parent
WIDTH = 665  # pixels between the margins of an A4 page
FOOTER = '<div style="width:100%;text-align:center;font-size:9px"><span class="pageNumber"></span></div>'
NUMBER = """(numbers) => document.querySelectorAll(".contents > a").forEach((entry) => {
  entry.lastChild.textContent = numbers[entry.hash.slice(1)];
})"""


def printed(page: Page, *, outline: bool) -> bytes:
    return page.pdf(
        prefer_css_page_size=True,
        print_background=True,
        display_header_footer=True,
        header_template="<span></span>",
        footer_template=FOOTER,
        outline=outline,
        tagged=outline,
    )


def page_numbers(pdf: bytes) -> dict[str, int]:
    """The page on which each link's target fell."""
    reader = PdfReader(BytesIO(pdf))
    targets = reader.named_destinations.items()
    return {name.lstrip("/"): (reader.get_destination_page_number(to) or 0) + 1 for name, to in targets}


def main() -> None:
    program = find_chromium()
    if program is None:
        sys.exit("the PDF needs Chromium, which is not installed")
    files = [ROOT / "_build/html" / page.relative_to(ROOT).with_suffix(".html") for page in Book(ROOT).pages]
    pages = [{"url": file.as_uri(), "html": file.read_text("utf-8")} for file in files]
    with sync_playwright() as playwright, atomic(ROOT / "_build/book.pdf") as draft:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": WIDTH, "height": 1000}, color_scheme="light")
        page.set_default_timeout(0)
        page.emulate_media(media="print")
        page.goto(pages[0]["url"])
        page.evaluate(Path(__file__).with_suffix(".js").read_text("utf-8"), pages)
        page.evaluate(NUMBER, page_numbers(printed(page, outline=False)))  # this printing counts the pages
        draft.write_bytes(printed(page, outline=True))
    print("The PDF is _build/book.pdf")


if __name__ == "__main__":
    main()
