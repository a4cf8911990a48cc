"""The text of one page as plain Markdown: its directives, roles, links and citations."""

import ast
import re
import textwrap
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from epilib.pages.blocks import Block, blocks, glossary
from epilib.pages.contents import Book

_INLINE = re.compile(
    r"\{(?P<role>[\w:-]+)\}`(?P<content>[^`]+)`|(`+).+?\3|\$[^$]+\$"
    r"|(?<!!)\[(?P<text>(?:[^][]|\[[^][]*\])*)\]\((?!https?:|mailto:)(?P<address>[^)\s]+)\)"
)
_BOX = '<div style="border-left: 3px solid #8aa4b8; padding-left: 1em">\n\n{}\n\n</div>'


class Page:
    """Converts the text of one page, in reading order."""

    def __init__(self, path: Path, book: Book, links: Mapping[Path, str], glued: Mapping[str, str]) -> None:
        self.path, self.book, self.links, self.glued = path, book, {**links, path: ""}, glued
        self.labels = book.labels | book.targets(path)
        self.counts, self.cited = Counter[str](), set[str]()

    def markdown(self, text: str) -> str:
        return "".join(map(self.block, blocks(text)))

    def block(self, block: Block) -> str:
        if block.name in ("", "fence"):
            return block.body if block.name else _INLINE.sub(self.inline, block.body)
        anchor = f'<a id="{block.label}"></a>' if block.label else ""
        text = self.directive(block, anchor)
        return textwrap.indent(f"\n{text}\n", block.indent) if text else ""

    def directive(self, block: Block, anchor: str) -> str:
        name = block.name.removeprefix("prf:").removesuffix("-start")
        number = self.book.numbered(block.kind, self.path, self.counts) if block.kind else ""
        if name == "math":
            tag = rf" \tag{{{number[1:-1]}}}" if number else ""
            return f"{anchor}\n\n$$\n{block.argument}{block.body}{tag}\n$$".lstrip()
        if name in ("code", "code-block"):
            return f"```{block.argument}\n{block.body}\n```"
        if name == "target" or name.endswith("-end"):
            return anchor
        if name == "glossary":
            entries = (f'<a id="{a}"></a>**{term}**: {text}' for a, term, text in glossary(block.body))
            return "\n\n".join(map(self.markdown, entries))
        title, body = self.markdown(block.argument), self.markdown(block.body).strip()
        if name in ("figure", "image"):
            picture = f"*{block.options.get('alt', 'A picture')} (see the book's site).*\n\n" if title else ""
            return picture + (f"{anchor}**{number}** {body}" if number else "")
        if name == "dropdown" or (name == "admonition" and "dropdown" in block.options.get("class", "")):
            return f"{anchor}<details><summary>{title}</summary>\n\n{body}\n\n</details>"
        if name == "solution":
            title = f"Solution to {self.labels.get(title, (None, 'the exercise'))[1]}"
        elif number or block.name.startswith("prf:") or name == "exercise":
            title = (number or name.title()) + (f" ({title})" if title else "")
        elif name in ("note", "tip", "hint", "warning", "important", "caution", "seealso"):
            title, body = name.replace("seealso", "see also").capitalize(), f"{title} {body}".strip()
        elif name not in ("admonition", "card", "grid-item-card", "tab-item", "margin", "sidebar", "topic"):
            return anchor + body  # layout, or a list that only the site generates
        return _BOX.format(f"{anchor}**{title}**\n\n{body}".strip() if title else anchor + body)

    def inline(self, match: re.Match) -> str:
        if match["address"]:
            name, _, label = match["address"].partition("#")
            if not label and name in self.labels:
                name, label = "", name
            return self.link(self.markdown(match["text"]), name, label)
        if not match["role"]:
            return match[0]
        role, content = match["role"], " ".join(match["content"].split())
        titled = re.fullmatch(r"(.+?) ?<([^<>]+)>", content)
        text, target = titled.groups() if titled else ("", content)
        if role.startswith("glue"):
            return self.glue(content)
        if role.startswith("cite"):
            return self.cite(role, content)
        if role in ("ref", "numref", "eq", "prf:ref"):
            number = self.labels.get(target, (None, ""))[1].rpartition(" ")[2]
            return self.link(re.sub(r"%s|\{number\}", number, text), "", target)
        if role == "term" and target.lower() in self.book.terms:
            return self.link(text or target, "", self.book.terms[target.lower()])
        if role == "doc":
            return self.link(text, target.removesuffix(".md") + ".md", "")
        if role == "math":
            return f"${content}$"
        if role in ("term", "abbr", "download", "site"):
            return text or target
        return f"`{text or target.lstrip('~')}`"

    def link(self, text: str, name: str, label: str) -> str:
        """A link to a page or a label; only its text, where the notebook cannot reach that page."""
        if name:
            page = (self.book.root / name[1:] if name[0] == "/" else self.path.parent / name).resolve()
            title = self.book.title(page)
        else:
            homes = (page for page in self.links if label.startswith(f"claim-{page.stem}-"))
            home = max(homes, key=lambda page: page.parent.name == "papers", default=self.book.root)
            page, title = self.labels.get(label, (home, label))
        text, anchor = text or title, f"#{label}" if label else ""
        return f"[{text}]({self.links[page]}{anchor})" if page in self.links else text

    def glue(self, content: str) -> str:
        key, _, form = content.partition(":")
        if key not in self.glued:
            return "(see the book's site)"
        try:
            value = ast.literal_eval(self.glued[key])
        except (SyntaxError, ValueError):
            value = self.glued[key]
        return format({"": str, "s": str, "d": int}.get(form[-1:], float)(value), form)

    def cite(self, role: str, content: str) -> str:
        keys = [key.strip() for key in re.sub(r"\{[^}]*\}", "", content).split(",")]
        after = "".join(f", {note}" for note in re.findall(r"\{([^}]+)\}$", content))
        self.cited |= {key for key in keys if key in self.book.works}
        works = list(map(self.book.cited, keys))
        if role.startswith("cite:t"):
            return ", ".join(f"{authors} ({year}{after})" for authors, year in works)
        return "(" + "; ".join(f"{authors}, {year}" for authors, year in works) + after + ")"
