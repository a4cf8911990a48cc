"""Executing a page of the book through papermill, at other parameter values."""

import ast
import json
import logging
import os
import re
import sys
from collections import Counter
from contextlib import nullcontext, suppress
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from epilib.errors import ModelError, VerdictError
from epilib.files import atomic
from epilib.model import exact, load
from epilib.model.writer import decimal
from epilib.pages import Book, plain
from epilib.pages.quick import shortened, tagged
from epilib.spelling import suggestion
from epilib.typeset import Table

_PACKAGE = Path(__file__).parent.parent
_ROOT = _PACKAGE if (_PACKAGE / "_toc.yml").exists() else _PACKAGE.parent  # a wheel, or a clone
_FORMATS = {".md": "md:myst", ".ipynb": "ipynb"}
_KERNELSPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}


class Chapter:
    """A page to execute, found by name or path. If `quick`, only what "At your parameters" needs of it."""

    def __init__(self, name: str, *, quick: bool = False) -> None:
        if not all(map(find_spec, ("ipykernel", "jupytext", "papermill", "pybtex"))):
            raise ModelError(
                'running a chapter needs the extra "book": download the wheel from the page "Start here" of '
                f'the book\'s site, then pip install "epilib-{version("epilib")}-py3-none-any.whl[book]"'
            )
        self.book = Book(_ROOT)
        self.page = _find(name, self.book)
        self.notebook = shortened(_read(self.page)) if quick else _read(self.page)
        self.defaults = _defaults(self.notebook)
        self.texts = [name for name, default in self.defaults.items() if not _is_number(default)]

    def parsed(self, parameters: list[tuple[str, str]]) -> dict[str, Any]:
        """The values of (name, text) pairs, whose names must be the page's."""
        values = dict[str, Any]()
        for name, text in parameters:
            if name not in self.defaults:
                hint = suggestion(name, self.defaults) or f"; it has {', '.join(self.defaults) or 'none'}"
                raise ModelError(f"the chapter has no parameter {name}{hint}")
            if name in values:
                raise ModelError(f"the parameter {name} is given twice")
            values[name] = text if name in self.texts else _number(name, text)
        return values

    def values(self, parameters: list[tuple[str, str]]) -> dict[str, Any]:
        """The values to inject, if the first model that the page loads takes them."""
        values = self.parsed(parameters)
        settings = self.defaults | values
        code = "\n".join(cell.source for cell in self.notebook.cells if cell.cell_type == "code")
        variable = next((name for name in re.findall(r"\bload\((\w+)\)", code) if name in settings), None)
        literal = re.search(r"\bload\([\"'](\w+)[\"']\)", code)
        source = settings[variable] if variable else literal and literal[1]
        if values and source:  # a page with no source has a model of its own
            model = load(source)
            model.at({name: value for name, value in settings.items() if name in model.parameters})
            if variable in values and (path := Path(source).expanduser()).is_file():
                values[variable] = str(path.resolve())  # the kernel runs in another folder
        return values

    def at(self, parameters: list[tuple[str, str]]) -> Any:
        """A copy of the notebook with these parameters injected, as papermill does it."""
        from papermill.iorw import load_notebook_node
        from papermill.parameterize import parameterize_notebook

        return parameterize_notebook(load_notebook_node(self.notebook), self.values(parameters))

    def write(self, executed: Any, path: Path) -> None:
        import nbformat

        nbformat.write(plain(executed, self.page, self.book), path)


def run(
    chapter: str,
    parameters: list[tuple[str, str]],
    output: Path | None,
    *,
    quick: bool = False,
    as_json: bool = False,
) -> str:
    """Execute a chapter, given by name or path, and return a summary of what it found.

    Bad input raises ModelError before a kernel starts; a failed check or cell raises VerdictError.
    """
    source = Chapter(chapter, quick=quick)
    page, values = source.page, source.values(parameters)
    if output and (output.suffix != ".ipynb" or output.resolve() == page):
        raise ModelError(f"cannot write {output}: the output must be an .ipynb file other than the chapter")
    if as_json and not tagged(source.notebook, "parameters"):
        raise ModelError("this page has no cell tagged 'parameters', so it has no analysis to print as JSON")
    with atomic(output) if output else nullcontext() as draft:
        notebook = execute(source.notebook, page.parent, values, progress=sys.stderr.isatty(), short=quick)
        if draft:
            source.write(notebook, draft)
    if as_json:
        return json.dumps([analysis_of(notebook)], indent=2)
    return _summary(notebook, {path.stem for path in (page, *source.book.pages)})


def execute(
    notebook: Any, folder: Path, values: dict | None = None, *, progress: bool = False, short: bool = False
) -> Any:
    """The notebook executed in a folder by this environment's Python, whatever kernels the user has.

    For a `short` run the kernel seldom collects garbage, and is stopped without tidying up.
    """
    import papermill

    from epilib.pages.kernels import SHORT_RUN, OwnKernel

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    notebook.metadata.kernelspec = _KERNELSPEC
    kernel = dict[str, Any](kernel_manager_class=OwnKernel, resources={"metadata": {"path": str(folder)}})
    if short:
        kernel |= {"extra_arguments": [*SHORT_RUN], "shutdown_kernel": "immediate"}
    try:
        return papermill.execute_notebook(notebook, None, values, progress_bar=progress, **kernel)
    except papermill.PapermillExecutionError as error:
        if values and error.ename == "ModelError":
            raise ModelError(error.evalue) from None
        first = error.source.partition("\n")[0]
        failure = VerdictError(f"cell {error.exec_count} ({first}) failed: {error.ename}: {error.evalue}")
        failure.add_note(re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback)))
        raise failure from None
    except RuntimeError as error:
        raise VerdictError(f"the kernel stopped before the last cell: {error}") from None


def recorded(notebook: Any, key: str, start: int = 0) -> list[dict]:
    """What the outputs carry in their metadata under a key, from the cell `start` on."""
    outputs = (output for cell in notebook.cells[start:] for output in cell.get("outputs", []))
    return [output.metadata[key] for output in outputs if key in output.get("metadata", {})]


def analysis_of(notebook: Any) -> dict:
    """The first analysis that an executed notebook shows below its parameters."""
    if not (found := recorded(notebook, "epilib_analysis", tagged(notebook, "parameters")[0])):
        raise ModelError("the page shows no result of epilib.analyze below its parameters")
    return found[0]


def _find(chapter: str, book: Book) -> Path:
    pages = {page.stem: page for page in book.pages if "```{code-cell}" in page.read_text("utf-8")}
    if os.path.isfile(chapter):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        return Path(chapter).resolve()
    if chapter not in pages:
        hint = suggestion(Path(chapter).stem, pages) or f"; the chapters are {', '.join(pages)}"
        raise ModelError(f"{chapter}: there is no such file or chapter{hint}")
    return pages[chapter]


def _read(page: Path) -> Any:
    import jupytext

    if page.suffix not in _FORMATS:
        raise ModelError(f"{page}: cannot read a chapter: it is neither .md nor .ipynb")
    try:
        notebook = jupytext.reads(page.read_text("utf-8-sig"), _FORMATS[page.suffix])
    except Exception as error:  # each format has errors of its own
        raise ModelError(f"{page}: cannot read a chapter: {error}") from None
    if not any(cell.cell_type == "code" for cell in notebook.cells):
        raise ModelError(f"{page}: there is no code cell to run")
    notebook.metadata.kernelspec = _KERNELSPEC
    return notebook


def _defaults(notebook: Any) -> dict[str, Any]:
    """The constants that the cell tagged `parameters` assigns."""
    source = "\n".join(notebook.cells[k].source for k in tagged(notebook, "parameters"))
    defaults = {}
    for name, value in re.findall(r"^(\w+)\s*=(.*)", source, re.M):
        try:
            defaults[name] = ast.literal_eval(value.strip())
        except (SyntaxError, ValueError):
            defaults[name] = value.partition("#")[0].strip()  # such as 1 / 52
    return defaults


def _is_number(default: Any) -> bool:
    with suppress(ModelError):
        exact(default)
        return True
    return False


def _number(name: str, text: str) -> Any:
    """A Python number where that is exact, and otherwise the text: "1/52"."""
    try:
        number = exact(text)
    except ModelError as error:
        raise ModelError(f"{name}: {error}") from None
    if not decimal(number):
        return text
    return int(number) if number.is_Integer else float(number)


def _summary(notebook: Any, chapters: set[str]) -> str:
    """Verdicts count if they are on a chapter's paper: others are demonstrations."""
    lines = []
    for analysis in recorded(notebook, "epilib_analysis"):
        points = analysis["equilibria"]
        rows = [[*point["state"].values(), "stable" if point["stable"] else "not stable"] for point in points]
        count = "1 equilibrium" if len(rows) == 1 else f"{len(rows)} equilibria"
        r0 = analysis["r0"]["value"]
        lines.append("R0 is not defined" if r0 is None else f"R0 = {r0:.6g}")
        lines.append(count + (":" if analysis["complete"] else " (the list may be incomplete):"))
        if points:
            lines += ["  " + line for line in str(Table([*points[0]["state"], ""], rows)).splitlines()]
    if claims := [c for c in recorded(notebook, "epilib_claim") if c["paper"] in chapters and "own" not in c]:
        counts = Counter(claim["verdict"] for claim in claims)
        tally = ", ".join(f"{counts[v]} {v}" for v in ("holds", "erratum", "refuted", "unsettled"))
        lines.append(f"{len(claims)} claims, at the paper's own values: {tally}")
    return "\n".join(lines) or "Every cell ran."
