"""MyST Markdown cut into blocks: directives, equations, targets, fences of code and prose."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import yaml

_BLOCK = re.compile(
    r"^(?P<indent> *)(?P<fence>`{3,}|:{3,}) ?(?:\{(?P<name>[\w:-]+)\})?(?P<argument>[^`\n]*|(?<=\}).*)\n"
    r"(?P<body>(?s:.*?))^(?P=indent)(?P=fence)[`:]* *$"
    r"|^(?P<space> *)\$\$(?P<math>(?s:(?!\$\$).)*)\$\$(?: *\((?P<label>[^)\s]+)\))? *$"
    r"|^\((?P<target>[^)\s]+)\)=\s*?$(?=\s*(?:#+ (?P<heading>.*))?)",
    re.M,
)
_OPTIONS = re.compile(r"\A(?:---\n(?s:(.*?))^---\n|((?::[\w-]+:.*\n)+))", re.M)


class Block(NamedTuple):
    """A directive, an equation, a target, a fence of code or (with no name) prose."""

    name: str
    argument: str
    options: dict[str, Any]
    body: str
    indent: str = ""

    @property
    def label(self) -> str:
        """The name by which references reach this block, if it has one."""
        return str(self.options.get("label") or self.options.get("name") or "")

    @property
    def kind(self) -> str:
        """What the site counts this block as, if anything."""
        name = self.name.removesuffix("-start")
        if "nonumber" in self.options or name == "prf:proof":
            return ""
        if name == "exercise" or name.startswith("prf:"):
            return name.removeprefix("prf:").title()
        if name in ("table", "list-table") and self.argument:
            return "Table"
        if name == "figure" and self.body:
            return "Fig."
        return "Eq." if name == "math" and self.label else ""


def _options(content: str) -> tuple[dict[str, Any], str]:
    """The options of a directive, given as YAML or as lines of ":key: value", and its body."""
    head = _OPTIONS.match(content)
    if not head:
        return {}, content.strip("\n")
    options = yaml.safe_load(head[1]) if head[1] else dict(re.findall(r":([\w-]+): *(.*)", head[2] or ""))
    return options, content[head.end() :].strip("\n")


def blocks(text: str) -> Iterator[Block]:
    """The outermost blocks, in order."""
    end = 0
    for match in _BLOCK.finditer(text):
        yield Block("", "", {}, text[end : match.start()])
        end = match.end()
        if match["target"]:
            yield Block("target", match["heading"] or "", {"label": match["target"]}, "")
        elif match["math"]:
            formula = "\n".join(line.strip() for line in match["math"].strip().splitlines())
            yield Block("math", "", {"label": match["label"]}, formula, match["space"])
        elif not match["name"]:
            yield Block("fence", "", {}, match[0])
        else:
            options, body = _options(textwrap.dedent(match["body"]))
            yield Block(match["name"], match["argument"].strip(), options, body, match["indent"])
    yield Block("", "", {}, text[end:])


def cell_figure(metadata: Mapping[str, Any]) -> Block:
    """The figure that a code cell's metadata describes."""
    options = metadata.get("mystnb", {}).get("figure", {})
    return Block("figure", "", dict(options), options.get("caption", ""))


def glossary(body: str) -> Iterator[tuple[str, str, str]]:
    """The label, the term and the definition of each entry of a glossary, in alphabetical order."""
    entries = re.findall(r"^((?:\S.*\n)+)((?:\n* +.*\n?)+)", body, re.M)
    terms = {term: textwrap.dedent(text).strip() for lines, text in entries for term in lines.splitlines()}
    for term in sorted(terms, key=str.lower):
        yield "term-" + re.sub(r"[^\w.]+", "-", term).strip("-"), term, terms[term]


def walk(text: str) -> Iterator[Block]:
    """All blocks in reading order, nested ones too, with the figure of each code cell in its place."""
    for block in blocks(text):
        yield cell_figure(block.options) if block.name == "code-cell" else block
        if block.name not in ("", "fence", "math", "code-cell"):
            yield from walk(block.body)
