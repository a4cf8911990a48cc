"""The pages as notebooks whose links work in JupyterLab, whether one stands alone or all stand together.

JupyterLab scrolls to `#label` only if that part is drawn already, and may then overshoot. It follows
`#cell-id=...` reliably. So each place that a link leads to begins a cell, and the link names the cell.
"""

import posixpath
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from epilib.pages import Book, plain
from epilib.pages.blocks import walk
from epilib.pages.run import recorded

Place = tuple[Path, str]  # a page, and a label in it or ""

_LINK = re.compile(r"\[((?:[^][]|\[[^][]*\])*)\]\((?:page:([^)#]+)|(?=#))#?([^)\s]*)\)")
_START = re.compile(r'^(?:(?:<div[^>]*>\n\n)?<a id="|#+ )', re.M)
_GENERATED = {"api", "bibliography"}  # directives that only the site can fill


def _anchor(label: str) -> str:
    return f'<a id="{label}"></a>'


def _pieces(text: str) -> list[str]:
    """Markdown cut before each heading and each anchor that is in no box, list or fence."""
    pieces, last = [], 0
    for start in (match.start() for match in _START.finditer(text)):
        piece = text[last:start]
        boxed = len(re.findall("<(?:div|details)", piece)) > len(re.findall("</(?:div|details)", piece))
        fenced = len(re.findall("^ *```", piece, re.M)) % 2
        if not boxed and not fenced and re.sub(r'<a id="[^"]*"></a>', "", piece).strip():
            pieces.append(piece.strip())
            last = start
    return [*pieces, text[last:].strip()]


def _claims(cells: list[NotebookNode]) -> dict[str, dict[str, Any]]:
    return {f"claim-{c['paper']}-{c['id']}": c for c in recorded(NotebookNode(cells=cells), "epilib_claim")}


def _labels(cell: NotebookNode) -> list[str]:
    """The claims in a cell's output; or the anchors in its text, and the name that MyST gives its heading."""
    if cell.cell_type != "markdown":
        return list(_claims([cell]))
    headings = re.findall(r"\A(?:<a id.*\s*)*#+ (.*)", cell.source)
    slugs = [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]
    return re.findall(r'<a id="([^"]+)"', cell.source) + slugs


def _fragment(cells: list[NotebookNode], label: str) -> str:
    """The address of the cell with a label, or of the first cell for no label. Empty if there is none."""
    return next((f"#cell-id={cell.id}" for cell in cells if not label or label in _labels(cell)), "")


class Shelf:
    """The executed pages and the reference pages. `site` is the site's address, or "" if that is unknown."""

    def __init__(self, book: Book, executed: Mapping[Path, NotebookNode], site: str) -> None:
        self.book, self.executed, self.site = book, executed, site.rstrip("/")
        self.claims = {
            label: (page, claim)
            for page in executed
            for label, claim in _claims(executed[page].cells).items()
        }
        self.reference = [
            page
            for page in book.pages
            if page.parent.name == "reference"
            and not _GENERATED & {block.name for block in walk(page.read_text("utf-8"))}
        ]

    def alone(self, page: Path) -> NotebookNode:
        """A page with its outputs. With no site to lead to, it ends with the passages that it refers to."""
        notebook, quoted = self._convert(page), dict[Place, list[NotebookNode]]()

        def address(place: Place, quote_pages: bool = True) -> str:
            home, label = place
            if home == page:
                return _fragment(notebook.cells, label)
            if self.site:
                return self._online(place)
            passage = place if label in self.claims or label.startswith("term-") else (home, "")
            if passage not in quoted and (passage[1] or (quote_pages and home in self.reference)):
                quoted[passage] = self._quote(passage)
                self._relink(quoted[passage], home, lambda place: address(place, quote_pages=False))
            return _fragment(quoted.get(passage, []), label)

        self._relink(notebook.cells, page, address)
        if quoted:
            notebook.cells.append(new_markdown_cell("## From elsewhere in the book", id="elsewhere"))
            order = sorted(quoted, key=lambda place: (not place[1], place[1], place[0]))
            notebook.cells += [cell for place in order for cell in quoted[place]]
        return notebook

    def together(self, files: Mapping[Path, str]) -> dict[str, NotebookNode]:
        """The students' copies of some pages, under the given file names, each linked to the others."""
        copies = {page: self._convert(page, student=True) for page in files}

        def address(page: Path, place: Place) -> str:
            home, label = place
            if home not in files or not (fragment := _fragment(copies[home].cells, label)):
                return self._online(place)
            file = posixpath.relpath(files[home], posixpath.dirname(files[page]) or ".")
            return fragment if home == page else file + fragment * bool(label)

        for page, notebook in copies.items():
            self._relink(notebook.cells, page, partial(address, page))
        return {files[page]: notebook for page, notebook in copies.items()}

    def _name(self, page: Path) -> str:
        return page.relative_to(self.book.root).with_suffix("").as_posix()

    def _online(self, place: Place) -> str:
        page, label = place
        return self.site and f"{self.site}/{self._name(page)}.html" + (f"#{label}" if label else "")

    def _convert(self, page: Path, student: bool = False) -> NotebookNode:
        """A page as a notebook whose links lead to `page:NAME`. A student's copy states each claim."""
        source = self.executed.get(page) or new_notebook(cells=[new_markdown_cell(page.read_text("utf-8"))])
        links = {other: f"page:{self._name(other)}" for other in self.book.pages}
        notebook, cells = plain(source, page, self.book, links=links, student=student), []
        judged = {cell.source: _claims([cell]) for cell in source.cells}
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cells += [new_markdown_cell(piece) for piece in _pieces(cell.source)]
                continue
            for label, claim in judged.get(cell.source, {}).items() if student else ():
                lead = f"{_anchor(label)}**{_heading(claim)}**"
                cells.append(new_markdown_cell(f"{lead} {_prose(claim['statement'])}"))
            cells.append(cell)
        for number, cell in enumerate(cells):
            cell.id = f"cell-{number}"
        notebook.cells = cells
        if page not in self.executed:
            notebook.metadata.kernelspec = {
                "name": "python3",
                "display_name": "Python 3",
                "language": "python",
            }
        return notebook

    def _relink(self, cells: list[NotebookNode], page: Path, address: Callable[[Place], str]) -> None:
        """Give each link in the cells of a page its address. One without an address becomes text."""

        def link(match: re.Match) -> str:
            words, name, label = match.groups()
            home = self.book.root / f"{name}.md" if name else page
            target = address((self.claims[label][0] if label in self.claims else home, label))
            return f"[{words}]({target})" if target else words

        for cell in cells:
            if cell.cell_type == "markdown":
                cell.source = _LINK.sub(link, cell.source)

    def _quote(self, place: Place) -> list[NotebookNode]:
        """A claim, a term or a whole page, as cells for the end of another notebook."""
        home, label = place
        if label in self.claims:
            number = list(self.claims).index(label)
            return [new_markdown_cell(_anchor(label) + self._verdict(label), id=f"claim-{number}")]
        cells = [cell for cell in self._convert(home).cells if not label or label in _labels(cell)]
        for cell in cells:
            cell.id = f"{home.stem}-{cell.id}"
            cell.source = re.sub(r"\A((?:<a id.*\s*)*)(#+ )", r"\1##\2", cell.source)
        return cells

    def _verdict(self, label: str) -> str:
        page, claim = self.claims[label]
        slips = claim.get("inherits", {}).items()
        links = " and ".join(f"[{name}](#claim-{claim['paper']}-{id})" for id, name in slips)
        strength = "evidence " * (claim["verdict"] == "unsettled") + claim["strength"]
        leads = {
            "correction": "Correction." if claim["verdict"] == "erratum" else "What is true.",
            "missing": "What is missing.",
            "caution": "Caution.",
        }
        paragraphs = [
            f"**{self.book.title(page)}. {_heading(claim)}** {_prose(claim['statement'])}",
            f"Verdict: **{claim['verdict']}** ({strength})."
            + f" Judged after correcting {links}." * bool(links),
            *(f"*{lead}* {_prose(claim[key])}" for key, lead in leads.items() if key in claim),
        ]
        return "\n\n".join(paragraphs)


def _heading(claim: Mapping[str, Any]) -> str:
    return "Our own result." if claim.get("own") else f"Claim: {_prose(claim['where'])}."


def _prose(text: str) -> str:
    """Markdown for an author's prose, in which $...$ is a formula, `...` is code and the rest is text."""
    return re.sub(r"(\$[^$]+\$|`[^`]+`)|[*_<\[\]]", lambda match: match[1] or "\\" + match[0], text)
