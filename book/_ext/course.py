"""The course pack: the students' notebooks in the order of the course, and all that installs them."""

import re
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import nbformat

from epilib.pages.page import Page

from .links import Shelf

REQUIREMENTS = """\
# The versions that the book was built with. If pip finds none for your Python, delete the next line.
-c constraints.txt
./{wheel}[lab]
"""
README = """\
# {title}: the course pack

The book's primers and chapters as notebooks, with room for your answers. The solutions are on its site.

{steps}

## The notebooks

| Week | File | Subject |
|---|---|---|
{rows}

Each claim is stated above a folded cell, which computes its verdict when you run the notebook.
The folder `reference` has the glossary, the format of model files and the book's other reference pages.

Text and figures are under CC BY 4.0, code under the MIT licence.
"""


def weeks(root: Path) -> dict[Path, str]:
    """The week in which the course first reads each page, in the order of reading."""
    course, found = root / "book/teaching/course.md", dict[Path, str]()
    rows = re.findall(r"^\| (\d+) \|(.*)", course.read_text("utf-8"), re.M) if course.exists() else []
    for week, row in rows:
        for name in re.findall(r"\]\(([^)#]+\.md)", row):
            found.setdefault((course.parent / name).resolve(), week)
    return found


def steps(shelf: Shelf) -> str:
    """The sections of the start page that apply once the pack is unpacked."""
    start = shelf.book.root / "book/start.md"
    if start not in shelf.book.pages:
        return ""
    text = start.read_text("utf-8")
    text = text[text.index("## Install") : text.index("## Without the pack")]
    return Page(start, shelf.book, {}, {}).markdown(text).strip()


def write(target: Path, shelf: Shelf, wheel: Path) -> None:
    book, week = shelf.book, weeks(shelf.book.root)
    order = [page for page in dict.fromkeys([*week, *book.pages, *shelf.executed]) if page in shelf.executed]
    files = {page: f"{number:02}-{page.stem}.ipynb" for number, page in enumerate(order, 1)}
    rows = [f"| {week.get(p, '')} | [{file}]({file}) | {book.title(p)} |" for p, file in files.items()]
    files |= {page: f"reference/{page.stem}.ipynb" for page in shelf.reference}
    title = book.title(next(iter(book.pages)))
    contents = {
        "README.md": README.format(title=title, steps=steps(shelf), rows="\n".join(rows)).encode(),
        "requirements.txt": REQUIREMENTS.format(wheel=wheel.name).encode(),
        "constraints.txt": (book.root / "constraints.txt").read_bytes(),
        wheel.name: wheel.read_bytes(),
        **{file: nbformat.writes(notebook).encode() for file, notebook in shelf.together(files).items()},
    }
    with ZipFile(target, "w", ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(f"{target.stem}/{name}", content)
