import json
import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from epilib.display import answer
from epilib.pages import Book, plain

TOC = "root: book/index\nparts: [{numbered: true, chapters: [{file: book/one}, {file: book/two}]}]"
ONE = "(first)=\n# The first page\n\n```{prf:lemma}\n:label: lem\nTrue.\n```\n"
BIB = r"""
@book{a, author = {van der Berg, A. and M{\"u}ller, B.}, title = {T}, publisher = {P}, year = {1999}}
@book{b, author = {X, A. and Y, B. and Z, C.}, title = {U}, publisher = {P}, year = {2001}}
"""


@pytest.fixture
def convert(tmp_path):
    """Converts the cells of a book's second chapter."""
    (tmp_path / "book").mkdir()
    (tmp_path / "_toc.yml").write_text(TOC)
    for name, text in {"index.md": "# Home", "one.md": ONE, "references.bib": BIB}.items():
        (tmp_path / "book" / name).write_text(text)

    def convert(*cells, linked=True, **options):
        page = tmp_path / "book" / "two.md"
        page.write_text("\n\n".join(cell for cell in cells if isinstance(cell, str)))
        cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        links = {page.with_name("one.md"): "one.ipynb"} if linked else None
        return plain(new_notebook(cells=cells), page, Book(tmp_path), links=links, **options).cells

    return convert


@pytest.mark.parametrize(
    ("myst", "expected"),
    [
        ("{prf:ref}`lem`", "[Lemma 1.1](one.ipynb#lem)"),
        ("{ref}`first`", "[The first page](one.ipynb#first)"),
        ("{ref}`two\nlines <claim-one-x>`", "[two lines](one.ipynb#claim-one-x)"),
        ("{doc}`one`", "[The first page](one.ipynb)"),
        ("[on $x$](one.md#first), [home](index.md)", "[on $x$](one.ipynb#first), home"),
        ("in [0, 1), see [it](#lem)", "in [0, 1), see [it](one.ipynb#lem)"),
        ("{cite}`a,b`", "(van der Berg and Müller, 1999; X et al., 2001)"),
        ("{cite:t}`b{Theorem 2}`", "X et al. (2001, Theorem 2)"),
        ("{term}`folds <fold>`", "folds"),
        ("$$\nx\n$$ (e)\n\n{eq}`e`", '<a id="e"></a>\n\n$$\nx \\tag{2.1}\n$$\n\n[(2.1)](#e)'),
        (
            "$$x$$ inline\n\n{prf:ref}`lem`\n\n$$y$$",
            "$$x$$ inline\n\n[Lemma 1.1](one.ipynb#lem)\n\n$$\ny\n$$",
        ),
    ],
)
def test_references(convert, myst, expected):
    assert convert(myst)[0].source == expected


@pytest.mark.parametrize(
    "text", ["$[a](b)$", "`[a](b)`", "```python\n{ref}`x`\n```", "[a](https://doi.org/1)"]
)
def test_formulas_code_and_outside_links_stay(convert, text):
    assert convert(text)[0].source == text


def test_a_link_that_cannot_work_is_text(convert):
    assert convert("See {prf:ref}`lem`.", linked=False)[0].source == "See Lemma 1.1."


def test_glued_values_move_from_the_outputs_to_the_prose(convert):
    metadata = {"scrapbook": {"name": "r", "mime_prefix": "application/papermill.record/"}}
    output = new_output(
        "display_data", {"application/papermill.record/text/plain": "0.125"}, metadata=metadata
    )
    prose, code = convert("{glue:text}`r:.1%` or {glue:text}`r`", new_code_cell("", outputs=[output]))
    assert (prose.source, code.outputs) == ("12.5% or 0.125", [])


def test_a_students_copy_has_no_solution_but_the_same_numbers(convert):
    cells = convert(
        "```{solution-start} a\n```\nSecret.\n\n$$x$$ (hidden)",
        new_code_cell("secret"),
        "Secret.\n```{solution-end}\n```\n$$y$$ (shown)",
        new_code_cell("kept", outputs=[new_output("stream", text="secret")]),
        student=True,
    )
    assert "secret" not in str(cells).lower()
    assert [cell.source for cell in cells if cell.cell_type == "code"] == ["", "kept"]
    assert r"y \tag{2.2}" in cells[2].source


def test_a_drawing_shows_in_a_notebook_that_is_not_yet_trusted(convert):
    output = new_output("display_data", {"image/svg+xml": "<svg/>"})
    [cell] = convert(new_code_cell("", outputs=[output], metadata={"mystnb": {"image": {"alt": "a < b"}}}))
    picture = '<img src="data:image/svg+xml;base64,PHN2Zy8+" alt="a &lt; b"'
    assert cell.outputs[0].data["text/html"].startswith(picture)


def test_a_stated_answer_becomes_blanks_and_a_check(convert, capsys, monkeypatch):
    solution = new_code_cell("")

    def record(data, raw, metadata):
        solution.outputs.append(new_output("display_data", data, metadata=json.loads(json.dumps(metadata))))

    monkeypatch.setattr("IPython.display.display", record)
    answer(peak=0.4321, turn="backward", hint="Look again.")
    cells = convert("```{solution-start} a\n```", solution, "```{solution-end}\n```", student=True)
    assert not re.search("4321|backward|Look again", str(cells))
    blanks, check = (cell.source for cell in cells if cell.cell_type == "code")
    assert blanks.endswith("\npeak = ...  # a number, to within 1%\nturn = ...  # a word, in quotes")
    exec(f"{blanks}\n{check}", {})
    assert capsys.readouterr().out == "peak: no answer yet.\nturn: no answer yet.\n"
    exec(check, {"peak": 0.43, "turn": "forward"})
    assert capsys.readouterr().out == "peak: right.\nturn: not yet.\nHint: Look again.\n"
