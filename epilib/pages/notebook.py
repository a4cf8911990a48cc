"""An executed page as a notebook that JupyterLab shows, in full or as a student's copy."""

import copy
import re
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from epilib.pages.blocks import blocks, cell_figure
from epilib.pages.contents import Book
from epilib.pages.page import Page


def plain(
    notebook: Any, path: Path, book: Book, *, links: Mapping[Path, str] | None = None, student: bool = False
) -> Any:
    """An executed page as a notebook for JupyterLab. `links` gives the addresses of other pages.

    A student's copy has no outputs, and room for an answer in place of each solution. Where the solution
    calls `answer`, a check follows.
    """
    from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

    page, cells, solving = Page(path, book, links or {}, _glued(notebook)), [], False
    room = new_code_cell()

    def say(text: str) -> None:
        if text.strip():
            cells.append(new_markdown_cell(re.sub(r"\n{3,}", "\n\n", text).strip()))

    for cell in notebook.cells:
        if cell.cell_type == "code":
            caption = page.block(cell_figure(cell.metadata))
            if not (student and solving):
                cells.append(_code(cell, student))
                say(caption)
                continue
            for stated in (out.metadata.answer for out in cell.outputs if "answer" in _metadata(out)):
                blanks = [f"{name} = ...  # {form}" for name, form in stated.forms]
                room.source = "\n".join([room.source or "# Replace each ... by your answer.", *blanks])
                cells.append(new_code_cell(_check(stated), metadata={"tags": ["check"]}))
            continue
        text = ""
        for block in blocks(cell.source):
            opens = block.name in ("solution", "solution-start")
            solving = solving or opens
            converted = page.block(block)
            if not (student and solving):
                text += converted
            elif opens:
                say(text)
                say("*Your answer:*")
                cells.append(room := new_code_cell())
                text = ""
            if block.name in ("solution", "solution-end"):
                solving = False
        say(text)
    if page.cited:
        works = [f"- {book.reference(key)}" for key in sorted(page.cited, key=book.cited)]
        say("## References\n\n" + "\n".join(works))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    kept = {key: value for key, value in notebook.metadata.items() if key in ("kernelspec", "language_info")}
    return new_notebook(cells=cells, metadata=kept)


def _glued(notebook: Any) -> dict[str, str]:
    """The glued values, as text, by name."""
    return {
        output.metadata.scrapbook.name: text
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        for mime, text in output.get("data", {}).items()
        if "scrapbook" in output.metadata and mime.endswith("text/plain")
    }


def _metadata(output: Any) -> Any:
    return output.get("metadata", {})


def _check(stated: Any) -> str:
    values = ", ".join(f"{name}={name}" for name, _ in stated.forms)
    return (
        "# Run this cell to check your answer.\n"
        "from epilib.display import check_answer\n\n"
        f'check_answer(\n    "{stated.key}",\n    {values},\n)'
    )


def _code(cell: Any, student: bool) -> Any:
    """A code cell without its glued values, folded where the site hides it."""
    cell, tags = copy.deepcopy(cell), cell.metadata.get("tags", [])
    alt = cell.metadata.get("mystnb", {}).get("image", {}).get("alt", "A figure")
    cell.metadata = {"tags": tags}
    if {"hide-input", "hide-cell", "remove-input", "remove-cell"} & set(tags):
        cell.metadata["jupyter"] = {"source_hidden": True}
    shown = [out for out in cell.outputs if not _metadata(out).get("scrapbook", {}).get("mime_prefix")]
    for data in (out.data for out in shown if "image/svg+xml" in out.get("data", {})):
        # Until a notebook is trusted, JupyterLab shows SVG only as the source of an <img>.
        source = "data:image/svg+xml;base64," + b64encode(data["image/svg+xml"].encode()).decode()
        data.setdefault("text/html", f'<img src="{source}" alt="{escape(alt)}" style="max-width:100%">')
    cell.outputs, cell.execution_count = ([], None) if student else (shown, cell.execution_count)
    return cell
