"""A model file as YAML nodes that keep their text and line, so that no value is ever guessed at."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from epilib.errors import ModelError
from epilib.model.expression import COMMA
from epilib.spelling import quoted, read_name, suggestion

MAX_BYTES = 200_000
MAX_XML_BYTES = 5_000_000  # most of a published SBML file is annotation

_KEYS = (
    "format, name, index, flows, equations, define, infected, new_infections, parameters, assume, initial, "
    "claims"
)
_TYPOGRAPHY = str.maketrans("‘’“”„\u00a0\u202f\u2009\u3000：，", "''" + '"""' + "    :,", "\ufeff\u200b\x1a")
_ENTRY = re.compile(r'"[^"]*"|((?:^|[{,])[^:=<,{"#]{1,200})(?::=?|(?<![>!])=(?![=<>]))')  # a:1 and a = 1
# Inside [ ] and { }, YAML would take these brackets and commas for its own: C[i, j] and sum(j, ...).
_INDICES = re.compile(r"(?<=\w)(?:\[[^][\n]*\])+|\b[Ss]um\( *(?:\w+ *, *)+|(?<=[])]), *\w+ *(?=\))")
_HIDDEN, _SHOWN = str.maketrans("[],", "\ue000\ue001\ue002"), str.maketrans("\ue000\ue001\ue002", "[],")

Entries = dict[str, tuple[Node, Node]]  # name: (the node of the key, the node of the value)


def decoded(data: bytes, limit: int = MAX_BYTES) -> tuple[str, str]:
    """The text, and its encoding."""
    if len(data) > limit:
        raise ModelError(f"the file is too large (limit: {limit} bytes)")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif 0 in data[:2]:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not re.search(r"[\x00-\x08\x0e-\x19]|^%PDF|^{\\rtf", text):
            return unicodedata.normalize("NFC", text), encoding
    raise ModelError("this is not a text file in a known encoding: save it as plain text in UTF-8")


def _tidied(text: str) -> str:
    """The text, line for line, with the slips mended that YAML refuses but that have only one meaning."""
    indent = re.search(r"(?m)^ +(?=[^\s#])", text)
    lines = []
    for line in re.split(r"\r{0,2}\n|\r", text):
        line = line.removeprefix("\ufeff").expandtabs(min(len(indent[0]), 8) if indent else 2)
        if name := re.fullmatch(r"(?i)( *name|[ -]+where) *[:=] *([^\s“‘#].*)", line):
            words = re.split(r"\s#", name[2])[0].strip()  # free text, which may need quotes
            needs_quotes = re.match(r"(?![\"'|>])(\W|.*:( |$))", words)
            lines.append(f"{name[1]}: " + ("'" + words.replace("'", "''") + "'" if needs_quotes else name[2]))
            continue
        line = "" if line.startswith("```") else line.translate(_TYPOGRAPHY)
        line = _INDICES.sub(lambda match: match[0].translate(_HIDDEN), line)
        line = _ENTRY.sub(lambda match: match[1] + ": " if match[1] else match[0], line)
        lines.append(re.sub(r": +- +", ": -", line))
    return "\n".join(lines)


class _Composer(yaml.BaseLoader):
    """Composes nodes, and refuses what a model file has no use for: aliases, tags and deep nesting."""

    depth = 0

    def compose_node(self, parent: Node | None, index: int) -> Node | None:
        event = self.peek_event()
        if event.anchor or getattr(event, "tag", None):
            problem = "a value cannot start with *, & or ! (YAML aliases and tags are not read)"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)
        if self.depth > 6:
            raise yaml.MarkedYAMLError(
                problem="the entries are nested too deeply", problem_mark=event.start_mark
            )
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        if isinstance(node, ScalarNode):
            node.value = node.value.translate(_SHOWN)
        return node


def is_blank(node: Node) -> bool:
    """Whether a key has been left without a value."""
    return isinstance(node, ScalarNode) and not node.value.strip()


def scalar(text: str, like: Node) -> ScalarNode:
    """A single value that stands where another node does."""
    return ScalarNode("", text, like.start_mark, like.end_mark)


def items(node: Node | None) -> list[Node]:
    """The items of a list. A single value counts as a list of one."""
    if node is None:
        return []
    return node.value if isinstance(node, SequenceNode) else [node]


def text_of(node: Node) -> str:
    """The text of a single value."""
    if not isinstance(node, ScalarNode):
        raise ModelError("expected a name or formula here: check the indentation, and use round brackets")
    if is_blank(node):
        raise ModelError("a value is missing")
    return node.value


def _line(node: Node | None) -> int | None:
    """None for what was given beside the file, as by --infected."""
    return node.start_mark.line if node and node.start_mark else None


class _Located(ModelError):
    """An error that already names its file and line."""


class Document:
    """One reading of one file. It gives errors and warnings their file and line."""

    def __init__(self, source: str):
        self.source = source
        self.warnings: tuple[str, ...] = ()

    def located(self, line: int | None, message: object) -> str:
        place = ", ".join(filter(None, [self.source, "" if line is None else f"line {line + 1}"]))
        return f"{place}: {message}" if place else str(message)

    def warn(self, node: Node | None, message: str) -> None:
        warning = self.located(_line(node), message)
        self.warnings += () if warning in self.warnings else (warning,)

    @contextmanager
    def at(self, node: Node | None) -> Iterator[None]:
        """Give the errors raised inside the line of this node."""
        try:
            yield
        except _Located:
            raise
        except ModelError as error:
            raise _Located(self.located(_line(node), error)) from None

    @contextmanager
    def opened(self, data: bytes) -> Iterator[dict[str, Node]]:
        """The sections of the file. Any error in the block leaves it as a plain, located ModelError."""
        try:
            with self.at(None):
                text, encoding = decoded(data)
                if encoding == "cp1252":
                    self.warn(None, "the file is not in UTF-8, so it was read as Windows-1252")
                yield self._sections(_tidied(text))
        except _Located as error:
            raise ModelError(str(error)) from None

    def _sections(self, text: str) -> dict[str, Node]:
        try:
            root = yaml.compose(text, _Composer)
        except yaml.MarkedYAMLError as error:
            mark, start = error.problem_mark, error.context_mark
            context = f", {error.context} from line {start.line + 1}" if start else ""
            hint = "Check the indentation and brackets, and that each entry reads 'key: value'"
            raise _Located(self.located(mark and mark.line, f"{error.problem}{context}. {hint}")) from None
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position)
            raise _Located(self.located(line, f"cannot read the character U+{error.character:04X}")) from None
        if root is None or is_blank(root):
            raise ModelError("the file is empty")
        entries = self.entries(root, lambda key: re.sub(r"[ -]+", "_", key.strip().lower()))
        if "format" in entries:
            with self.at(entries["format"][0]):
                if (version := text_of(entries["format"][1])) not in ("1", "1.0"):
                    raise ModelError(
                        f"this epilib reads format 1, not {quoted(version)}: it may need an update"
                    )
        for word, (key, _) in entries.items():
            with self.at(key):
                if word not in (known := _KEYS.split(", ")):
                    hint = suggestion(word, known) or f"; the keys are {_KEYS}"
                    raise ModelError(f"unknown key {quoted(key.value)}{hint}")
        return {word: value for word, (_, value) in entries.items() if not is_blank(value)}

    def pairs(self, node: Node | None) -> Iterator[tuple[Node, Node]]:
        """The keys and values of a mapping, or of a list of mappings."""
        for item in items(node):
            with self.at(item):
                if not isinstance(item, MappingNode):
                    raise ModelError("expected entries of the form 'key: value'")
            for key, value in item.value:
                with self.at(key):
                    if re.match(r"\d", text_of(key)) and is_blank(value):
                        raise ModelError(f"stray {quoted(key.value)} after a comma: {COMMA}")
                    if key.value.count(")") > key.value.count("("):
                        raise ModelError("inside { }, a formula with a comma needs quotes around it")
                yield key, value

    def entries(self, node: Node | None, name: Callable[[str], str] = read_name) -> Entries:
        """The pairs by the `name` of their keys, each of which may occur only once."""
        return self.named(self.pairs(node), name)

    def named(self, pairs: Iterable[tuple[Node, Node]], name: Callable[[str], str] = read_name) -> Entries:
        result: Entries = {}
        for key, value in pairs:
            with self.at(key):
                if (word := name(key.value)) in result:
                    raise ModelError(
                        f"{word} is given twice, first on line {result[word][0].start_mark.line + 1}"
                    )
            result[word] = key, value
        return result
