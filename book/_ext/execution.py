"""Executes the pages in parallel before Sphinx reads them, and hands MyST-NB their outputs.

The outputs are cached under a hash of the page's code, of epilib, of the model files and of the libraries.
"""

import hashlib
import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from importlib.metadata import version
from logging import WARNING, Handler, LogRecord, getLogger
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

import epilib
from epilib.errors import VerdictError
from epilib.files import atomic
from epilib.pages.run import execute

LIBRARIES = ("matplotlib", "numpy", "python-flint", "scipy", "sympy", "z3-solver")
logger = logging.getLogger(__name__)


class PageError(SphinxError):
    category = "The book is wrong"


def code(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def entry(notebook: NotebookNode, cache: str, core: str) -> Path:
    """The file that holds, or will hold, a notebook's outputs."""
    cells = [(cell.source, "raises-exception" in cell.metadata.get("tags", [])) for cell in code(notebook)]
    return Path(cache, hashlib.sha256(repr((core, cells)).encode()).hexdigest()[:20] + ".ipynb")


def read(text: str, cache: str, core: str) -> NotebookNode:
    """A page as a notebook, with the outputs that the cache has for it."""
    notebook = read_myst_markdown_notebook(text, add_source_map=True)
    if (path := entry(notebook, cache, core)).exists():
        done = nbformat.read(path, nbformat.NO_CONVERT)
        notebook.metadata.update({key: done.metadata[key] for key in ("kernelspec", "language_info")})
        for cell, result in zip(code(notebook), code(done), strict=True):
            cell.outputs, cell.execution_count = result.outputs, result.execution_count
    return notebook


_read_once = lru_cache(maxsize=None)(read)  # MyST-NB alters what it reads, so it is given `read` itself


def notebooks(env: BuildEnvironment) -> dict[str, NotebookNode]:
    """Every page that has code, by name, in the state that the cache has for it."""
    where = env.config.nb_custom_formats[".md"][1]
    texts = {name: Path(env.doc2path(name)).read_text("utf-8") for name in sorted(env.found_docs)}
    pages = {name: _read_once(text, **where) for name, text in texts.items() if "{code-cell}" in text}
    return {name: notebook for name, notebook in pages.items() if code(notebook)}


def configure(app: Sphinx, config: Config) -> None:
    """Make `read` the reader of pages. Sphinx reads every page again when its arguments change."""
    package = Path(epilib.__file__).parent
    files = [path for path in package.rglob("*.*") if path.suffix in (".py", ".js", ".css", ".html", ".yml")]
    files += Path(app.srcdir, "book").rglob("*.y*ml")
    contents = [(path.name, path.read_bytes()) for path in sorted(files)]
    core = hashlib.sha256(repr((contents, list(map(version, LIBRARIES)))).encode()).hexdigest()
    where = {"cache": str(Path(app.outdir).parent / "cache"), "core": core}
    config.nb_custom_formats = {".md": (f"{__name__}.read", where, False)}


def fill(path: Path, page: Path, notebook: NotebookNode) -> str:
    """Execute one page into the cache. Returns what went wrong, if anything."""
    start = time.perf_counter()
    try:
        with atomic(path) as draft:
            nbformat.write(execute(notebook, page.parent), draft)
    except VerdictError as error:
        return "\n".join([f"{page}: {error}", *getattr(error, "__notes__", [])])
    logger.info("executed %s in %.1f s", page.name, time.perf_counter() - start)
    return ""


def refresh(app: Sphinx, env: BuildEnvironment, *changes: set[str]) -> list[str]:
    """Execute the pages that the cache lacks, longest first, and drop what no page needs."""
    import matplotlib.font_manager  # noqa: F401 (builds the font cache here, not noisily in a cell)

    where, pages = env.config.nb_custom_formats[".md"][1], notebooks(env)
    paths = {name: entry(notebook, **where) for name, notebook in pages.items()}
    Path(where["cache"]).mkdir(parents=True, exist_ok=True)
    for stale in set(Path(where["cache"]).glob("*.ipynb")) - set(paths.values()):
        stale.unlink()
    due = [name for name in pages if not paths[name].exists()]
    due.sort(key=lambda name: -sum(len(cell.source) for cell in code(pages[name])))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        errors = list(pool.map(lambda name: fill(paths[name], Path(env.doc2path(name)), pages[name]), due))
    if due:
        _read_once.cache_clear()
    if any(errors):
        raise PageError("\n\n".join(filter(None, errors)))
    return due


class Warnings(Handler):
    """Keeps the warnings of a build."""

    def __init__(self) -> None:
        super().__init__(WARNING)
        self.kinds: list[tuple[Any, Any]] = []

    def emit(self, record: LogRecord) -> None:
        self.kinds.append((getattr(record, "type", None), getattr(record, "subtype", None)))

    def forget(self, app: Sphinx, error: Exception | None) -> None:
        """After a warning, have the next build read every page again, so that it stays until mended."""
        hidden = (logging.is_suppressed_warning(*kind, app.config.suppress_warnings) for kind in self.kinds)
        if error or not all(hidden):
            Path(app.doctreedir, "environment.pickle").unlink(missing_ok=True)


def setup(app: Sphinx) -> None:
    app.connect("config-inited", configure, priority=400)
    app.connect("env-get-outdated", refresh)
    getLogger("sphinx").addHandler(warnings := Warnings())
    app.connect("build-finished", warnings.forget, priority=900)
