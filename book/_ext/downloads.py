"""Writes and offers the downloads: the notebooks, the models, the wheel and the course pack."""

import gzip
import json
import shutil
from base64 import b64encode
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from hatchling.builders.wheel import WheelBuilder
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxRole
from sphinx.util.osutil import relative_uri

from epilib import export, load
from epilib.model.reader import BUNDLED
from epilib.pages import Book
from epilib.pages.quick import skippable

from . import course
from .execution import notebooks
from .links import Shelf

START = "book/start"
FORMATS = {"yml": "YAML", "xml": "SBML", "ode": "XPPAUT"}


def write(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    root, site = Path(app.srcdir), Path(app.outdir)
    pages = {Path(app.env.doc2path(name)): notebook for name, notebook in notebooks(app.env).items()}
    shelf, folder = Shelf(Book(root), pages, app.config.html_baseurl), site / "notebooks"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for page in pages:
        nbformat.write(skippable(shelf.alone(page)), folder / f"{page.stem}.ipynb")
    for stale in site.glob("*.whl"):
        stale.unlink()
    [wheel] = WheelBuilder(str(root)).build(directory=str(site), versions=["standard"])
    course.write(site / "student-notebooks.zip", shelf, Path(wheel))


def write_models(app: Sphinx, error: Exception | None) -> None:
    """Each bundled model in each format. The YAML is the file itself, with its comments."""
    if error or app.builder.name != "html":
        return
    folder = Path(app.outdir, "models")
    folder.mkdir(exist_ok=True)
    for name, path in BUNDLED.items():
        shutil.copyfile(path, folder / path.name)
        for ending in "xml", "ode":
            export(load(path), folder / f"{name}.{ending}")


def pack(app: Sphinx, error: Exception | None) -> None:
    """Copy each file on offer into a script, from which downloads.js can save it on file://."""
    if error or app.builder.name != "html":
        return
    site = Path(app.outdir)
    for pattern in ("notebooks/*.ipynb", "models/*", "_sources/**/*.md", "*.json", "*.zip", "*.whl"):
        for path in site.glob(pattern):
            script = site / "_downloads" / f"{path.relative_to(site)}.js"
            packed = b64encode(gzip.compress(path.read_bytes(), 6, mtime=0)).decode()
            script.parent.mkdir(parents=True, exist_ok=True)
            script.write_text(f'saveFile({json.dumps(path.name)}, "{packed}");\n', "utf-8")


def offer(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Put the notebook into the theme's download menu, whose addresses start in _sources."""
    if "language_info" in app.env.metadata.get(page, {}):
        context["ipynb_source"] = f"../notebooks/{Path(page).name}.ipynb"


def has_code(doctree: nodes.document) -> bool:
    """Whether a page shows a block of code, or names a command in its prose."""
    blocks = doctree.findall(lambda node: isinstance(node, nodes.literal_block | nodes.doctest_block))
    words = (node.astext() for node in doctree.findall(nodes.literal))
    return any(True for _ in blocks) or any(word.startswith(("epilib ", "make ")) for word in words)


def signpost(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Under the title of a page with something to run, say where to learn how."""
    if doctree is None or page == START or START not in app.env.found_docs or not has_code(doctree):
        return
    start = f'<a href="{context["pathto"](START)}">Start here</a>'
    line = f"To run what this page shows, install first: {start}."
    if "ipynb_source" in context:
        notebook = context["pathto"](f"notebooks/{Path(page).name}.ipynb", resource=True)
        line = f'To run this page, install first ({start}), then open <a class="site-file" href="{notebook}">'
        line += "its notebook</a>."
    context["body"] = context["body"].replace("</h1>", f'</h1>\n<p class="signpost">{line}</p>', 1)


def offer_model(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Under the title of a chapter, link to its model in each format."""
    if page.startswith("book/papers/") and (name := Path(page).name) in BUNDLED:
        files = (context["pathto"](f"models/{name}.{ending}", resource=True) for ending in FORMATS)
        links = map('<a class="site-file" href="{}">{}</a>'.format, files, FORMATS.values())
        line = "Download the model as {}, as {} or for {}.".format(*links)
        context["body"] = context["body"].replace("</h1>", f'</h1>\n<p class="signpost">{line}</p>', 1)


class SiteFile(SphinxRole):
    """{site}`text <path>` links to a file that the build writes, by its path from the site's root."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        words, _, path = self.text.removesuffix(">").rpartition("<")
        address = relative_uri(self.env.docname, path)
        return [nodes.reference("", words.strip() or path, refuri=address, classes=["site-file"])], []


def setup(app: Sphinx) -> None:
    app.add_role("site", SiteFile())
    app.connect("html-page-context", offer, priority=400)
    app.connect("html-page-context", offer_model)
    app.connect("html-page-context", signpost)
    app.connect("build-finished", write)
    app.connect("build-finished", write_models)
    app.connect("build-finished", pack, priority=600)  # once the files are written
    app.add_js_file("downloads.js", loading_method="defer")
