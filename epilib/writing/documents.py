"""HTML with formulas, as this package writes it, turned into a page, Markdown, LaTeX or plain text."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser
from itertools import groupby

from epilib.writing.formulas import fitted, mathml, read
from epilib.writing.letters import escaped, printable

LINE = 64  # characters across the narrowest page of LaTeX's own classes, with a margin
_LINES = 10  # in a piece of a table, since a page can break only between pieces
_INLINE = ("span", "a", "b", "i", "code", "br")
_SECTIONS = {"h1": "section", "h2": "subsection", "h3": "subsubsection", "h4": "subsubsection"}


@dataclass
class _Element:
    tag: str
    kind: str = ""
    children: list["_Element | str"] = field(default_factory=list)

    @property
    def source(self) -> str | None:
        """The LaTeX, if this is a formula."""
        return "".join(map(str, self.children))[2:-2] if self.kind == "math" else None

    def all(self, *tags: str) -> Iterator["_Element"]:
        for child in self.children:
            if isinstance(child, _Element):
                yield from [child] if child.tag in tags else child.all(*tags)


Content = list[_Element | str]


class _Tree(HTMLParser):
    def __init__(self, markup: str):
        super().__init__()
        self.open = [_Element("div")]
        self.feed(markup)
        self.close()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.open[-1].children.append(element := _Element(tag, dict(attrs).get("class") or ""))
        self.open += [element] * (tag != "br")

    def handle_endtag(self, tag: str) -> None:
        if self.open[-1].tag == tag:
            self.open.pop()

    def handle_data(self, data: str) -> None:
        self.open[-1].children.append(printable(data).replace("\n", " "))


def _blocks(element: _Element) -> Iterator[tuple[str, Content]]:
    """The paragraphs, headings, items and tables, each with its tag. A term of a list opens its paragraph."""
    lead: Content = []
    for inline, run in groupby(element.children, lambda x: isinstance(x, str) or x.tag in _INLINE):
        content: Content = list(run)
        if inline and _plain(content).strip():
            yield element.tag, content
        for child in [] if inline else content:
            assert isinstance(child, _Element)
            if child.tag == "dt":
                lead = [_Element("b", "", [*child.children, "."]), " "]
                continue
            for tag, inner in [("table", child.children)] if child.tag == "table" else _blocks(child):
                if lead and tag in ("table", "li"):
                    yield "p", lead
                yield tag, inner if tag in ("table", "li") else lead + inner
                lead = []


def _cells(content: Content) -> tuple[list[list[Content]], bool]:
    """The rows of a table, all of one length, and whether the first is a header."""
    table = _Element("table", "", content)
    rows = [[cell.children for cell in row.all("td", "th")] for row in table.all("tr")]
    count = max(map(len, rows), default=0)
    return [row + [[]] * (count - len(row)) for row in rows if count], any(table.all("th"))


def _plain(content: Content) -> str:
    def one(x: _Element) -> str:
        return " " if x.tag == "br" else _plain(x.children) if x.source is None else read(x.source).text

    return "".join(x if isinstance(x, str) else one(x) for x in content)


def as_plain(markup: str) -> str:
    """The words and formulas as one line of plain text."""
    return " ".join(" ".join(_plain(content) for _, content in _blocks(_Tree(markup).open[0])).split())


def _markdown(content: Content) -> str:
    def one(x: _Element | str) -> str:
        if isinstance(x, str):
            return re.sub(r"[\\`*_{}\[\]<>#|$&~@^]|:(?=\S)|(?<=www)\.", r"\\\g<0>", x)
        if x.source is not None:
            return "$" + read(x.source).tex.replace("|", r"\vert ").replace("*", r"\ast ").strip() + "$"
        if x.tag == "code" and not re.search("[`|]", words := _plain(x.children)):
            return f"`{words}`"
        mark = {"b": "**", "i": "*", "br": " "}.get(x.tag, "")
        return mark + _markdown(x.children) + mark

    return "".join(map(one, content)).strip()


def as_markdown(markup: str) -> str:
    """Markdown, with formulas between dollar signs."""
    parts = []
    for tag, content in _blocks(_Tree(markup).open[0]):
        if tag == "table":
            rows, headed = _cells(content)
            lines = [list(map(_markdown, row)) for row in rows]
            lines[:0] = [] if headed or not rows else [[""] * len(rows[0])]
            lines[1:1] = [["---"] * len(row) for row in rows[:1]]
            parts.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
        else:
            start = "#" * int(tag[1]) + " " if tag in _SECTIONS else "- " * (tag == "li")
            parts.append(start + re.sub(r"^(\d*)([-+=]|(?<=\d)[.)](?= ))", r"\1\\\2", _markdown(content)))
    return "\n\n".join(parts) + "\n"


def _latex(content: Content, line: float) -> str:
    def one(x: _Element | str) -> str:
        if isinstance(x, str):
            return escaped(x)
        if x.source is not None:
            return fitted(x.source, line)
        command = {"b": "textbf", "i": "emph", "code": "texttt"}.get(x.tag)
        inner = _latex(x.children, line)
        return r"\newline " if x.tag == "br" else f"\\{command}{{{inner}}}" if command else inner

    return "".join(map(one, content))


def _width(content: Content) -> float:
    def one(x: _Element | str) -> float:
        if isinstance(x, str):
            return sum(1.5 if c.isupper() else 1 if c.isascii() else 2 if c < "\u2e80" else 9 for c in x)
        return 1.1 * _width(x.children) if x.source is None else read(x.source).width

    return sum(map(one, content))


def _tabular(rows: list[list[Content]], headed: bool, line: float) -> Iterator[str]:
    """Tables that fit the page. Wide columns wrap, and too many go on in another table, after the first."""
    wanted = [max(map(_width, column)) + 3 for column in zip(*rows, strict=True)]
    if sum(min(width, 16) for width in wanted) > line and len(wanted) > 2:
        cut = max(k for k in range(2, len(wanted)) if k == 2 or sum(min(w, 16) for w in wanted[:k]) <= line)
        for part in [row[:cut] for row in rows], [row[:1] + row[cut:] for row in rows]:
            yield from _tabular(part, headed, line)
        return
    widest = next(cap for cap in range(int(line), 0, -1) if sum(min(w, cap) for w in wanted) <= line)
    widths = [min(width, widest) for width in wanted]
    wraps = widths != wanted or len(rows) > _LINES
    columns = "".join(
        rf"p{{\dimexpr{w / line - 0.001:.3f}\linewidth-2\tabcolsep}}" if wraps else "l" for w in widths
    )

    def written(row: list[Content]) -> str:
        cells = (
            r"\raggedright " * wraps + _latex(cell, w - (2 if wraps else -9))
            for cell, w in zip(row, widths, strict=True)
        )
        tall = any(r"\frac" in _latex(cell, line) for cell in row)
        return "  " + " & ".join(cells) + r" \tabularnewline" + "[2ex]" * tall + "\n"

    pieces, used = [""], 0.0
    for row in rows[headed:]:
        height = max(1 + _width(cell) // w for cell, w in zip(row, widths, strict=True))
        if used and used + height > _LINES:
            pieces, used = [*pieces, ""], 0
        pieces[-1], used = pieces[-1] + written(row), used + height
    head = written(rows[0]) + "  \\hline\\noalign{\\smallskip}\n" if headed else ""
    pieces[0] = head + pieces[0]
    tables = (f"\\noindent\\begin{{tabular}}{{{columns}}}\n{piece}\\end{{tabular}}" for piece in pieces)
    yield "\n\n".join(tables) + r"\medskip"


def latex_body(markup: str, line: float = LINE) -> str:
    """The body of a LaTeX document whose lines take so many characters. It needs only amsmath."""
    parts: list[str] = []
    for tag, content in _blocks(_Tree(markup).open[0]):
        if tag == "table":
            rows, headed = _cells(content)
            parts += _tabular(rows, headed, line) if rows else ()
        elif tag in _SECTIONS:
            ragged = r"\raggedright " * (_width(content) > 45)
            parts.append(f"\\{_SECTIONS[tag]}*{{{ragged}{_latex(content, line / 2)}}}")
        else:
            shape, room = (r"\leftskip=1.5em \hangindent=1.5em ", line - 6) if tag == "li" else ("", line)
            start = r"{\raggedright\lineskiplimit=2pt \lineskip=4pt "
            parts.append(start + shape + _latex(content, room) + r"\par}\smallskip")
    return "\n\n".join(parts)


def latex_document(markup: str) -> str:
    """A whole LaTeX document."""
    preamble = [
        r"\documentclass[a4paper]{article}",
        r"\usepackage{amsmath}",
        r"\usepackage[margin=25mm]{geometry}",
        r"\setlength{\parindent}{0pt}",
    ]
    return "\n".join([*preamble, r"\begin{document}", latex_body(markup, 86), r"\end{document}", ""])


_STYLE = """
body { max-width: 52em; margin: 0 auto; padding: 1em; font: 1rem/1.55 Georgia, serif;
  color: #1c1c1c; background: #fff; overflow-wrap: anywhere; }
h1, h2, h3, h4, dt, th { font-family: system-ui, sans-serif; line-height: 1.25; break-after: avoid; }
h1 { font-size: 1.6em; }
ol { padding: 0; }
h2 { margin-top: 1.8em; border-bottom: 1px solid #bbb; }
h4 { margin: 1.2em 0 .4em; font-size: 1.05em; }
p, dd, ul { margin: 0 0 .6em; }
ul { padding-left: 1.2em; }
li { margin: .35em 0; }
dt { font-weight: 600; font-size: .9em; line-height: 1.7; }
math { font-size: 1.05em; margin: .12em 0; }
code { font-size: .9em; }
.fraction { display: inline-grid; max-width: 100%; vertical-align: middle; text-align: center;
  margin: .2em 0; }
.fraction > :first-child { border-bottom: 1px solid; }
.epilib-table, li, p { overflow: auto hidden; }
li { list-style: none; }
table { border-collapse: collapse; margin-bottom: .8em; overflow-wrap: normal; }
th, td { padding: .3em .6em; border-bottom: 1px solid #ddd; text-align: left; vertical-align: baseline; }
@media (min-width: 700px), print { dl { display: grid; grid-template-columns: 10.5em minmax(0, 1fr); } }
@media (max-width: 699px) { table { font-size: .85em; } th, td { padding: .3em; } }
"""


def html_document(title: str, markup: str) -> str:
    """A whole page, with its formulas in MathML. It has no script, and loads nothing."""
    body = re.sub(
        r'<span class="math">\\\((.*?)\\\)</span>', lambda m: mathml(html.unescape(m[1])), markup, flags=re.S
    )
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{html.escape(title)}</title><style>{_STYLE}</style>"
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>{body}</body></html>\n'
