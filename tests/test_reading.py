"""Finding one's way on the built site, on a phone: ways in, folds, figures and downloads."""

# ruff: noqa: F811 (tests name the imported fixtures)

import re
from collections import Counter
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from test_site import PHONE, claims, visit  # noqa: F401 (fixtures)

PRIMER = "book/methods/reproduction.html"


def test_the_first_screen_shows_the_ways_in(visit):
    page = visit("book/index.html")
    for name in ("findings", "papers/", "your-model", "course"):
        expect(page.locator(f"article a[href*='{name}']").first).to_be_in_viewport(ratio=1)


def test_execute_a_chapter_lands_on_its_section(visit):
    page = visit("book/index.html")
    page.get_by_role("link", name="Execute a chapter").click()
    expect(page.locator("article h2", has_text="epilib run")).to_be_in_viewport()


def test_a_shared_filter_opens_at_its_list(visit):
    page = visit("book/findings.html?verdict=refuted")
    expect(page.locator(".claim-filter + ol > li:visible").first).to_be_in_viewport()
    page = visit("book/findings.html#what-matters-most")
    page.select_option("[name=verdict]", "erratum")
    assert page.url.endswith("?verdict=erratum#every-claim")


def test_the_words_of_a_solutions_title_turn_that_solution_alone(visit):
    page = visit(PRIMER)
    words = page.locator(".solution > .admonition-title a", has_text="Exercise").nth(1)
    opened = page.locator(".solution:not(.toggle-hidden) > .admonition-title")
    words.click()
    expect(opened).to_have_text([re.compile(re.escape(words.inner_text().strip()))])
    words.press("Enter")
    expect(opened).to_have_count(0)


@pytest.mark.parametrize(
    ("address", "link", "file"),
    [
        (PRIMER, ".btn-download-notebook-button", "notebooks/reproduction.ipynb"),
        (PRIMER, ".btn-download-source-button", "_sources/book/methods/reproduction.md"),
        ("book/findings.html", "a.site-file", "claims.json"),
        ("book/teaching/course.html", "a.site-file", "student-notebooks.zip"),
    ],
)
def test_a_download_saves_the_file(visit, site, address, link, file):
    page = visit(address)
    if address == PRIMER:
        page.get_by_label("Download this page").click()
    with page.expect_download() as saved:
        page.click(link)
    assert saved.value.suggested_filename == Path(file).name
    assert saved.value.path().read_bytes() == (site / file).read_bytes()


@pytest.mark.parametrize("address", ["book/index.html", PRIMER])
def test_a_figure_opens_at_its_full_size_by_tap_and_by_keyboard(visit, address):
    page = visit(address)
    figures, buttons = page.locator("article img"), page.locator("article button.enlarge")
    large = page.locator("dialog[open] img")
    assert buttons.count() == figures.count()
    figures.first.click()
    assert large.bounding_box()["width"] >= figures.first.evaluate("(image) => image.naturalWidth")
    assert page.locator("dialog[open]").bounding_box()["width"] <= PHONE["width"]
    page.get_by_role("button", name="Close", exact=True).click()
    expect(large).to_have_count(0)
    buttons.first.press("Enter")
    expect(large).to_be_visible()
    page.keyboard.press("Escape")
    expect(buttons.first).to_be_focused()


def test_every_run_of_minor_claims_is_one_fold_that_counts_them(site, claims):
    kinds = {c["url"].partition("#")[2]: "own" if c.get("own") else c["verdict"] for c in claims}
    minor = ".tag_hide-input:has(details.verdict)"
    for path in (site / "book/papers").glob("*.html"):
        page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
        assert page.select(".claim-run") and not page.select(f"section > {minor} + {minor}")
        assert not page.select(".claim-run div.verdict, .claim-run > p")
        for run in page.select(".claim-run"):
            held = Counter(f"verdict-{kinds[box['id']]}" for box in run.select(".verdict"))
            assert {
                b["class"][1]: int(b.text.split()[0]) for b in run.summary.select(".verdict-badge")
            } == held
            assert run.summary.b.text == f"{held.total()} claims"


def test_a_claim_in_a_run_is_hidden_until_it_is_printed_or_linked_to(visit):
    page = visit("book/papers/kamalia2025.html")
    claim = page.locator(".claim-run .verdict").last
    expect(claim).to_be_hidden()
    page.emulate_media(media="print")
    assert claim.evaluate("(box) => box.checkVisibility()")
    page.emulate_media(media="screen")
    claim.evaluate("(box) => { location.hash = box.id }")
    expect(claim.locator(".check").first).to_be_in_viewport(timeout=60_000)
