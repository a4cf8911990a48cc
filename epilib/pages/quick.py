"""The part of a chapter that "At your parameters" needs, and a chapter that papermill can reduce to it."""

import copy
import re
from typing import Any

from epilib.errors import ModelError
from epilib.session import NEEDED

_SECTION = re.compile(r"^(?:\(\S+\)=\n|<a id=.*</a>\s*)?##? ", re.M)
_PLUMBING = {
    "injected-parameters": "# papermill puts its parameters here. With -p quick True it skips the claims.",
    "hold": "import epilib.session\n\nepilib.session.hold()  # keeps papermill's parameters for later",
    "resume": f"{NEEDED}import epilib.session\n\nepilib.session.resume(globals())  # papermill's parameters",
}


def tagged(notebook: Any, tag: str) -> list[int]:
    """The positions of the cells that have a tag."""
    return [k for k, cell in enumerate(notebook.cells) if tag in cell.metadata.get("tags", [])]


def _needed(notebook: Any) -> list[int]:
    """The first code cell, those tagged `needed`, and all from the parameters to the end of their section."""
    cells = notebook.cells
    if not (parameters := tagged(notebook, "parameters")):
        raise ModelError("this page has no cell tagged 'parameters', so it can only be run in full")
    headings = (k for k, c in enumerate(cells) if c.cell_type == "markdown" and _SECTION.search(c.source))
    end = next((k for k in headings if k >= parameters[0]), len(cells))
    plumbing = tagged(notebook, "injected-parameters") + tagged(notebook, "hold")
    first = next(k for k, cell in enumerate(cells) if cell.cell_type == "code" and k not in plumbing)
    return sorted({first, *tagged(notebook, "needed"), *range(parameters[0], end)})


def shortened(notebook: Any) -> Any:
    """A copy with only the title and the cells that the parameters' section needs."""
    from nbformat.v4 import new_markdown_cell, new_notebook

    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    title = re.findall(r"^# .*\n?", prose, re.M)[:1]
    note = 'A quick run: only "At your parameters", and the cells that it needs.'
    cells = [new_markdown_cell("\n".join([*title, note])), *(notebook.cells[k] for k in _needed(notebook))]
    return copy.deepcopy(new_notebook(cells=cells, metadata=notebook.metadata))


def skippable(notebook: Any) -> Any:
    """A copy of a plain notebook that has the papermill parameter `quick`, if it has parameters at all.

    papermill must say `quick` before the claims are reached, and the other parameters only after them. So a
    cell at the top receives them all, and they are assigned again below the `parameters` cell.
    """
    from nbformat.v4 import new_code_cell

    if not (parameters := tagged(notebook, "parameters")):
        return notebook
    notebook = copy.deepcopy(notebook)
    cells = notebook.cells
    for cell in (cells[k] for k in _needed(notebook) if cells[k].cell_type == "code"):
        cell.source = NEEDED + cell.source
    inputs = cells[parameters[0]]
    inputs.source += "\nquick = False  # for papermill: True skips what this section does not need"
    *top, resume = (
        new_code_cell(source, id=tag, metadata={"tags": [tag], "jupyter": {"source_hidden": True}})
        for tag, source in _PLUMBING.items()
    )
    cells.insert(parameters[0] + 1, resume)
    first = next(k for k, cell in enumerate(cells) if cell.cell_type == "code")
    cells[first:first] = top
    if inputs.execution_count:  # the new cells have no output, so only the numbering would differ
        for count, cell in enumerate((cell for cell in cells if cell.cell_type == "code"), 1):
            for numbered in (cell, *(output for output in cell.outputs if "execution_count" in output)):
                numbered.execution_count = count
    return notebook
