"""The built site: each page in Chromium, from file://, and each notebook that it offers."""

import json
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin, urlsplit
from urllib.request import url2pathname
from zipfile import ZipFile

import nbformat
import pytest

from epilib.pages import Book

ROOT = Path(__file__).parent.parent
PAGES = [page.relative_to(ROOT).with_suffix("").as_posix() for page in Book(ROOT).pages]
EXECUTED = [
    name for name in PAGES if re.search(r"^```{code-cell}", (ROOT / f"{name}.md").read_text("utf-8"), re.M)
]
PHONE = {"width": 390, "height": 700}
DESKTOP = {"width": 1280, "height": 800}

INSPECT = r"""async () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  all("article details").forEach((fold) => (fold.open = true));
  all(".toggle-hidden").forEach((fold) => fold.classList.remove("toggle-hidden"));
  dispatchEvent(new Event("beforeprint"));  // typesets every formula
  all("article section, article li").forEach((part) => (part.style.contentVisibility = "visible"));
  await document.fonts.ready;
  const prose = document.querySelector("article").cloneNode(true);
  prose.querySelectorAll("pre, code, script, style, mjx-container").forEach((element) => element.remove());
  const broken = all("mjx-assistive-mml :is(merror, mtext[mathcolor=red])");
  return {
    "formula errors": broken.map((element) => element.textContent),
    "formulas not typeset": prose.textContent.match(/\\[([].{0,40}|\$[^$\n]{1,40}\$/g) ?? [],
    "figures without alternative text": all("article img")
      .filter((image) => !image.alt || /\.(png|svg)$/.test(image.alt))
      .map((image) => image.src),
    "sideways scrolling": Math.max(0, document.documentElement.scrollWidth - innerWidth),
  };
}"""

# Each box that has more than it shows, once a reader has reached it.
SCROLLING = """async () => {
  const cut = (box) => box.scrollWidth > box.clientWidth + 1 && getComputedStyle(box).overflowX !== "visible";
  const boxes = [...document.querySelectorAll("article :not(mjx-container *, pre *, svg *)")];
  const found = [];
  for (const box of boxes.filter((box) => box.clientWidth > 1 && cut(box))) {
    for (let frames = 0; frames < 30 && !box.dataset.more; frames++) {
      box.scrollIntoView();
      await new Promise(requestAnimationFrame);
    }
    const shown = getComputedStyle(box).maskImage !== "none" && box.tabIndex === 0;
    found.push({ verdict: box.closest(".verdict")?.id, shown, text: box.textContent.slice(0, 60) });
  }
  return found;
}"""


@pytest.fixture
def visit(browser, site):
    """Opens a page at phone width. Afterwards, it must have asked for nothing outside and raised no error."""
    contexts, trouble = [], []

    def visit(address, scripts=True):
        contexts.append(browser.new_context(viewport=PHONE, offline=True, java_script_enabled=scripts))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or trouble.append(r.url))
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.goto(f"{site.as_uri()}/{address}")
        if scripts:
            page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not trouble


@pytest.fixture
def claims(site):
    return json.loads((site / "claims.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def pack(site):
    """The files of the course pack, by their paths in its folder."""
    with ZipFile(site / "student-notebooks.zip") as archive:
        return {file.partition("/")[2]: archive.read(file) for file in archive.namelist()}


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text("utf-8")))


def leads_somewhere(url):
    parts = urlsplit(url)
    path = Path(url2pathname(parts.path))
    return path.is_file() and (not parts.fragment or unquote(parts.fragment) in anchors(path))


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@pytest.mark.parametrize("name", PAGES)
def test_page(visit, name):
    page = visit(f"{name}.html")
    assert {fault: found for fault, found in page.evaluate(INSPECT).items() if found} == {}
    links = page.evaluate("[...document.querySelectorAll('a[href]')].map((a) => a.href)")
    assert [url for url in links if url.startswith("file:") and not leads_somewhere(url)] == []
    assert page.locator(".btn-download-notebook-button").count() == (name in EXECUTED)
    if name != "book/start" and page.locator("article pre").count():
        assert page.locator("article .signpost a[href$='start.html']").is_visible()
    scrolling = page.evaluate(SCROLLING)
    assert [box for box in scrolling if not box["shown"]] == []
    assert len({box["verdict"] for box in scrolling} - {None}) <= page.locator(".verdict").count() / 10
    page.set_viewport_size(DESKTOP)
    assert page.evaluate(SCROLLING) == []


def test_the_root_leads_to_the_landing_page(visit):
    page = visit("index.html", scripts=False)
    page.wait_for_url("**/book/index.html")
    assert page.locator("article h1").is_visible()


def test_search_works_offline(visit):
    page = visit("search.html?q=findings")
    page.wait_for_selector("ul.search li a[href*='findings.html']")


def test_every_claim_has_its_fields_and_its_anchor(site, claims):
    assert claims
    for claim in claims:
        assert all(claim[key] for key in ("paper", "id", "where", "statement", "verdict", "strength"))
        assert leads_somewhere(f"{site.as_uri()}/{claim['url']}")


def test_a_link_to_a_folded_verdict_opens_it(visit, site, claims):
    folded = (c for c in claims if re.search(rf'<details[^>]*id="{c["url"].split("#")[1]}"', source(site, c)))
    claim = next(folded)
    page = visit(claim["url"])
    page.wait_for_function("document.querySelector(':target').open")
    page.wait_for_function(
        "Math.abs(document.querySelector(':target').getBoundingClientRect().top - 350) < 350"
    )


def source(site, claim):
    return (site / claim["url"].split("#")[0]).read_text("utf-8")


@pytest.mark.parametrize("scripts", [True, False])
def test_the_findings_filter(visit, claims, scripts):
    page = visit("book/findings.html", scripts)
    shown = page.locator(".claim-filter + ol > li:visible")
    assert shown.count() == len(claims)
    paper = claims[0]["paper"]
    page.select_option("[name=paper]", paper)
    assert shown.count() == sum(claim["paper"] == paper for claim in claims)
    page.select_option("[name=verdict]", "erratum")
    errata = [c for c in claims if (c["paper"], c["verdict"]) == (paper, "erratum") and "own" not in c]
    assert shown.count() == len(errata) > 0
    if scripts:
        page.reload()
        assert page.locator(".claim-filter output").inner_text() == f"{len(errata)} of {len(claims)} shown"


@pytest.mark.parametrize("name", EXECUTED)
def test_a_downloaded_notebook_is_executed_and_plain(site, name):
    path = site / "notebooks" / f"{Path(name).name}.ipynb"
    notebook, html = nbformat.read(path, 4), (site / f"{name}.html").read_text("utf-8")
    nbformat.validate(notebook)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    text = re.sub(r"(?ms)^(`{3,})\w*\n.*?^\1$", "", prose(notebook))
    assert re.findall(r"(?m)(?<!`)\{[a-z:]+\}`|^ *(?:```\{|:::|:\w+:|\(\S+\)=$)|\[\^\w+\]", text) == []
    cells = {f"#cell-id={cell.id}": json.dumps(cell) for cell in notebook.cells}
    source = (ROOT / f"{name}.md").read_text("utf-8")
    links = re.findall(r"\]\(((?:#|https?:|page:)[^)]*)\)", text)
    reached = " ".join(link if link.startswith("http") else link + cells[link] for link in links)
    wanted = re.findall(r"<(claim-[^>]+)>`", source) + re.findall(r"reference/([\w-]+)\.md", source)
    assert [name for name in set(wanted) - {"api"} if name not in reached] == []
    text = text.partition("## From elsewhere in the book")[0]
    numbers = re.findall(r"\*\*((?:Fig\.|[A-Z]\w+) \d+\.\d+)\b", text)
    numbers += [f"({number})" for number in re.findall(r"\\tag\{(\d+\.\d+)\}", text)]
    on_site = re.findall(r'class="(?:caption-number|eqno)">([^<]*\d\.\d[^<]*)<', html)
    assert sorted(numbers) == sorted(number.strip() for number in on_site)


@pytest.mark.parametrize("name", EXECUTED)
def test_a_students_notebook_has_room_for_answers_and_needs_no_solution(pack, name):
    [own] = (file for file in pack if re.fullmatch(rf"\d\d-{Path(name).name}\.ipynb", file))
    notebook = nbformat.reads(pack[own].decode(), 4)
    text, solutions = (
        prose(notebook),
        re.findall(r"\{solution(?:-start)?\}", (ROOT / f"{name}.md").read_text("utf-8")),
    )
    assert not any(cell.get("outputs") for cell in notebook.cells)
    assert "**Solution" not in text and text.count("*Your answer:*") == len(solutions)
    command = [
        sys.executable,
        "-m",
        "ruff",
        "check",
        "--isolated",
        "--select",
        "F821",
        "--stdin-filename",
        own,
    ]
    undefined = subprocess.run(command, input=pack[own].decode(), capture_output=True, encoding="utf-8")
    assert undefined.returncode == 0, undefined.stdout


def test_the_pack_installs_the_wheel_that_the_site_offers(site, pack):
    [wheel] = site.glob("*.whl")
    assert pack[wheel.name] == wheel.read_bytes()
    assert f"./{wheel.name}[lab]" in pack["requirements.txt"].decode().splitlines()
    assert set(re.findall(r"epilib-.*?\.whl", (ROOT / "book/start.md").read_text("utf-8"))) == {wheel.name}
    assert b"pip install -r requirements.txt\njupyter lab" in pack["README.md"]


def test_the_pack_is_in_the_order_of_the_course(pack):
    weeks = (
        (ROOT / "book/teaching/course.md").read_text("utf-8").partition("| Week |")[2].partition("\n\n")[0]
    )
    names = [file[3:-6] for file in sorted(pack) if file[0].isdigit()]
    read = [name for name in dict.fromkeys(re.findall(r"([\w-]+)\.md", weeks)) if name in names]
    assert len(read) > 10 and names[: len(read)] == read


def test_every_link_in_the_pack_leads_to_its_place(pack):
    notebooks = {file: nbformat.reads(pack[file].decode(), 4) for file in pack if file.endswith(".ipynb")}
    for file, notebook in notebooks.items():
        nbformat.validate(notebook)
        text, reached = re.sub(r"(\$\$?)[^$]+\1", "", prose(notebook)), ""
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text):
            target, fragment = urldefrag(urljoin(file, link))
            cells = {f"cell-id={cell.id}": cell.source for cell in notebooks[target].cells}
            assert not fragment or fragment in cells, link
            reached += cells.get(fragment, "")
        page = "".join((ROOT / f"{n}.md").read_text("utf-8") for n in EXECUTED if file[3:-6] == Path(n).name)
        page = re.sub(r"(?s)\{solution-start\}.*?\{solution-end\}|(`{3,}|:{3,})\{solution\}.*?\1", "", page)
        assert [claim for claim in re.findall(r"<(claim-[^>]+)>`", page) if f'"{claim}"' not in reached] == []
