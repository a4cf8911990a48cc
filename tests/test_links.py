"""Links in the notebooks that the site offers, on a book of four pages."""

import re
import sys
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from epilib.pages import Book

sys.path.insert(0, str(Path(__file__).parent.parent / "book"))
from _ext.links import Shelf

TOC = """root: book/index
parts: [{chapters: [{file: book/primer}, {file: book/papers/p}, {glob: book/reference/*}]}]"""
TEXTS = {
    "index": "# Home",
    "primer": "{ref}`A <claim-p-heir>`, "
    "{term}`B <Hopf Point>`, [C](reference/files.md#the-keys), [D](index.md)",
    "papers/p": "# The paper",
    "reference/files": "# Files\n\n```yaml\n# no heading\n```\n\n## The keys\n\nSee [E](words.md).",
    "reference/words": "# Words\n\n```{glossary}\nnode\n  Unused.\n\nHopf point\n  Cycles begin.\n```",
}


def claim(id, **fields):
    record = {"paper": "p", "id": id, "where": "Eq. 1", "strength": "proved", **fields}
    return new_code_cell(id, outputs=[new_output("display_data", metadata={"epilib_claim": record})])


@pytest.fixture
def shelf(tmp_path):
    (tmp_path / "_toc.yml").write_text(TOC)
    pages = {name: tmp_path / "book" / f"{name}.md" for name in TEXTS}
    for name, page in pages.items():
        page.parent.mkdir(exist_ok=True)
        page.write_text(TEXTS[name])
    slip = claim("slip", statement="$a_1*b$ <b> *", verdict="erratum", correction="Halve it.")
    heir = claim("heir", statement="It follows.", verdict="holds", inherits={"slip": "the slip"})
    executed = {
        pages["primer"]: new_notebook(cells=[new_markdown_cell(TEXTS["primer"])]),
        pages["papers/p"]: new_notebook(cells=[slip, heir]),
    }
    return lambda site="": (Shelf(Book(tmp_path), executed, site), pages)


def test_a_single_notebook_links_to_the_site(shelf):
    shelf, pages = shelf("https://example.org/")
    [cell] = shelf.alone(pages["primer"]).cells
    assert cell.source.replace("https://example.org/book", "") == (
        "[A](/papers/p.html#claim-p-heir), [B](/reference/words.html#term-Hopf-point), "
        "[C](/reference/files.html#the-keys), [D](/index.html)"
    )


def test_without_a_site_it_quotes_what_it_links_to(shelf):
    shelf, pages = shelf()
    cells = {cell.id: cell.source for cell in shelf.alone(pages["primer"]).cells}
    quoted = "\n".join(cells.values())
    reached = {words: cells[id] for words, id in re.findall(r"\[([\w ]+)\]\(#cell-id=(.*?)\)", quoted)}
    wanted = {"A": "It follows.", "B": "Cycles begin.", "C": "#### The keys", "the slip": "Halve it."}
    assert all(text in reached[words] for words, text in wanted.items())
    assert cells["cell-0"].endswith(", D") and "Unused" not in quoted and "yaml\n# no heading\n```" in quoted
    assert r"$a_1*b$ \<b> \*" in quoted and "*Correction.* Halve it." in quoted


def test_in_the_pack_a_link_names_the_cell_that_begins_with_its_target(shelf):
    shelf, pages = shelf()
    files = {"primer": "1.ipynb", "papers/p": "2.ipynb", "reference/files": "r/files.ipynb"}
    pack = shelf.together({pages[name]: file for name, file in files.items()})
    ids = {cell.source.split("\n")[0]: cell.id for notebook in pack.values() for cell in notebook.cells}
    heir = ids['<a id="claim-p-heir"></a>**Claim: Eq. 1.** It follows.']
    assert pack["1.ipynb"].cells[0].source == (
        f"[A](2.ipynb#cell-id={heir}), B, [C](r/files.ipynb#cell-id={ids['## The keys']}), D"
    )
