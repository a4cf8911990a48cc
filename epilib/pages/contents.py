"""What the book holds: its pages, their numbers and labels, and the works that they cite."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from epilib.pages.blocks import glossary, walk


class Book:
    """The pages that `_toc.yml` lists, with their chapter numbers, labels and bibliography."""

    def __init__(self, root: Path) -> None:
        self.root, toc = root, yaml.safe_load((root / "_toc.yml").read_text("utf-8"))
        self.pages = {root / f"{toc['root']}.md": ""}  # the prefix of each page's numbers
        for part in toc.get("parts", []):
            for entry in (e for chapter in part["chapters"] for e in [chapter, *chapter.get("sections", [])]):
                for page in sorted(root.glob(f"{entry.get('file') or entry['glob']}.md")):
                    number = 1 + sum(map(bool, self.pages.values()))
                    self.pages.setdefault(page, f"{number}." if part.get("numbered") else "")

    def title(self, page: Path) -> str:
        """The first heading of a page, or else the name of its file."""
        heading = page in self.pages and re.search(r"^# (.*)", page.read_text("utf-8"), re.M)
        return heading[1] if heading else page.stem

    def numbered(self, kind: str, page: Path, counts: Counter) -> str:
        """Count one more block of a kind, and give its name."""
        counts[kind] += 1
        number = f"{self.pages.get(page, '')}{counts[kind]}"
        return f"({number})" if kind == "Eq." else f"{kind} {number}"

    def targets(self, page: Path) -> dict[str, tuple[Path, str]]:
        """A page's labels, each with the page and the words that refer to it."""
        counts, found = Counter[str](), {}
        for block in walk(page.read_text("utf-8")):
            title = self.numbered(block.kind, page, counts) if block.kind else block.argument
            if block.label:
                found[block.label] = (page, title)
            if block.name == "glossary":
                found |= {label: (page, term) for label, term, _ in glossary(block.body)}
        return found

    @cached_property
    def labels(self) -> dict[str, tuple[Path, str]]:
        """The targets of all pages."""
        return {label: target for page in self.pages for label, target in self.targets(page).items()}

    @cached_property
    def terms(self) -> dict[str, str]:
        """The labels of the glossary's terms, by the term in lower case."""
        return {term.lower(): label for label, (_, term) in self.labels.items() if label.startswith("term-")}

    @cached_property
    def works(self) -> Mapping[str, Any]:
        """The entries of the bibliography, by key."""
        from pybtex.database import parse_file

        path = self.root / "book" / "references.bib"
        return parse_file(path).entries if path.exists() else {}

    def cited(self, key: str) -> tuple[str, str]:
        """The authors and the year of a work, as a citation gives them."""
        from pybtex.richtext import Text

        if key not in self.works:
            return key, "no date"
        work = self.works[key]
        people: list[Any] = next(iter(work.persons.values()), [])
        names = [str(Text.from_latex(" ".join(p.prelast_names + p.last_names))) for p in people]
        authors = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        return authors, work.fields.get("year", "no date")

    def reference(self, key: str) -> str:
        """The full reference of a work, in HTML."""
        from pybtex.backends.html import Backend

        return self._style.format_entry(key, self.works[key]).text.render(Backend()).replace("\n", " ")

    @cached_property
    def _style(self) -> Any:
        """Slow to make, since it searches the installed plug-ins."""
        from pybtex.style.formatting.plain import Style

        return Style()
