"""The report on a paper in its three formats, and the LaTeX of `epilib analyze`."""

import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pytest
import sympy as sp

import epilib
from epilib.claims import Paper, identity
from epilib.cli import main
from epilib.typeset import Table, latex
from epilib.writing import as_latex, say
from epilib.writing.formulas import fitted, mathml, read

PLACE = r"<script>x</script> $5 & 6$ \input{a} *b* | `c` 100% #1 José 中"
x, y = sp.symbols("x y")


@cache
def paper():
    """A manuscript with a verdict of each kind, and hostile text."""
    return epilib.check(
        epilib.loads(f"""
name: '{PLACE}'
equations: {{I: b*(1 + a*I)*I*(1 - I) - (g + é)*I}}
infected: I
parameters: {{b: 0.9, a: 3, g: 0.5, é: 0.5}}
claims:
  - where: '{PLACE}'
    r0: b/g
  - {{where: Table 1, r0: 1.80}}
  - {{where: Figure 1, fold: {{b: 0.57}}}}
  - {{where: Theorem 1, theorem: dfe-global}}
  - {{where: Theorem 2, theorem: dfe-local}}
  - {{where: Equation 5, polynomial: {{I: [g + é - b, b*(1 - a), a*b]}}}}
""")
    )


def saved(paper, path):
    paper.save(path)
    return path.read_text("utf-8")


def compiled(path):
    """The text of the PDF, which must have come without an error or a line that is too long."""
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("EPILIB_NO_SKIP") else pytest.skip)("pdflatex is not installed")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", path.name]
    run = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and not re.findall("Overfull.*", run.stdout), run.stdout[-1500:]
    pages = pytest.importorskip("pypdf").PdfReader(path.with_suffix(".pdf")).pages
    return "".join("".join(page.extract_text() for page in pages).split())


def article(body, path):
    path.write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    return path


def test_the_markdown_has_its_parts_in_order_and_keeps_text_as_text(tmp_path):
    text = saved(paper(), tmp_path / "r.md")
    heads = [
        "The model as we read it",
        "Printed against computed",
        "What holds",
        "Corrections and open questions",
    ]
    assert re.findall("(?m)^## (.*)", text) == [*heads, "How this was checked"]
    assert re.findall(r"(?m)^### (\w+) \((\d)", text) == [
        ("Errata", "2"),
        ("Refuted", "1"),
        ("Unsettled", "1"),
    ]
    assert f"sympy {sp.__version__}" in text and "`epilib analyze MODEL --vary b 0 0.825`" in text
    page = pytest.importorskip("markdown_it").MarkdownIt("commonmark").enable("table").render(text)
    assert page.count(PLACE.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")) >= 4


def test_the_page_stands_alone_and_fits_a_phone(tmp_path, browser):
    source = saved(paper(), file := tmp_path / "r.html")
    assert not re.search(r"<script|<link|src=|https?:|\\\(", source)
    context = browser.new_context(offline=True, viewport={"width": 360, "height": 700})
    page = context.new_page()
    page.goto(file.as_uri())
    assert page.title() == PLACE and PLACE in page.locator("h4").all_inner_texts()
    assert page.locator("mfrac").first.bounding_box()["height"] > 20
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("[...document.links].every((a) => document.getElementById(a.hash.slice(1)))")
    context.close()


def test_the_latex_compiles_and_keeps_text_as_text(tmp_path):
    paper().save(tmp_path / "r.tex")
    text = compiled(tmp_path / "r.tex")
    assert (
        "Thedenominatorlackstheterm" in text and "100%#1" in text and "[U+4E2D]" in text and "input" in text
    )


def test_a_paper_made_in_python_is_saved_too_and_its_formulas_run_nothing(tmp_path):
    own = Paper("mine")
    own.claim(
        "a", "Lemma 1", r"$\dfrac{\mathcal{R}_0}{2} \le 1$ and $\input{secret}$.", printed=identity(x, y)
    )
    source = saved(own, tmp_path / "r.tex")
    assert r"\frac{\mathcal{R}_{0}}{2}" in source and r"\input" not in source
    assert "secret" in compiled(tmp_path / "r.tex")


@pytest.mark.parametrize("name", ["anggriani2023", "covid"])
def test_the_latex_of_an_analysis_fits_the_page(name, tmp_path, capsys):
    file = Path(__file__).parent / "models" / f"{name}.yml"
    assert main(["analyze", str(file) if file.exists() else name, "--latex"]) == 0
    assert "Reproductionnumber" in compiled(article(capsys.readouterr().out, tmp_path / "a.tex"))


def test_wide_and_long_items_fit_the_page(tmp_path):
    total = sum((k + 2) * x**k * y for k in range(25))
    items = [
        {x: sp.sqrt(total / (total + 1)) ** 3, y: sp.exp(total), x * y: sp.eye(14)},
        say("Since {} it is {}.", total > 0, sp.Integer(7) ** 200),
        Table(sp.symbols("a:n"), [[k + 1 / 3e7] * 14 for k in range(70)]),
        "w" * 200,
    ]
    assert "69" in compiled(article(as_latex("Wide", {"Items": items}), tmp_path / "a.tex"))


def test_a_formula_is_broken_and_loses_nothing():
    top, bottom = (sum(k * z**k for k in range(1, 15)) for z in (x, y))
    source = latex(sp.sqrt(top / bottom) + 1)
    digits = lambda text: re.findall(r"\d+|[xy]", text)
    assert r"\frac" not in fitted(source, 60) and digits(fitted(source, 60))[:-3] == digits(source)[:-1]
    tree = ElementTree.fromstring(mathml(source).replace("<wbr>", ""))
    assert digits(" ".join(tree.itertext()))[:-3] == digits(source)[:-1]
    assert read(latex(sp.sqrt(x + 1) / (2 * y))).text == "√(x + 1)/(2·y)"
