"""The indexed entries of a model file, written out as plain ones: S[i] becomes S_1, S_2, ...

Each new entry keeps the line of the one that it came from, so errors still point into the file.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, product

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from epilib.errors import ModelError
from epilib.model.bounds import MAX_NESTING
from epilib.model.document import MAX_BYTES, Document, is_blank, items, scalar, text_of
from epilib.model.tables import is_table, table
from epilib.spelling import INDEXED, NAME, label, lettered, quoted, read_name, suggestion

MAX_LABELS = 500

Place = dict[str, str]  # a label for each of some indices
_WORD = re.compile(rf"{INDEXED.pattern}|(?<![\w.])({NAME})")
_SUM = re.compile(r"(?i:\b(?:sum|Sigma(?=_)))(?:_(\w+))?\s*\(")
_SHIFT = re.compile(rf"({NAME})(?:\s*([-+])\s*([0-9]{{1,9}}))?")
_RANGE = re.compile(r"(?:([0-9]{1,9})\s*(?:\.{2,3}|…|:|-|to)\s*)?([0-9]{1,9})")
_VALUES = ("parameters", "initial")  # the sections in which a value may be a table


class _Outside(ModelError):
    """A shifted index, such as i + 1, has left its range."""


def expanded(document: Document, sections: dict[str, Node]) -> dict[str, Node]:
    """The sections without indices. A file that has no `index` is left as it is."""
    return _Expansion(document, sections).sections() if "index" in sections else sections


def _slots(brackets: str) -> list[str]:
    """The i and j of [i, j] or [i][j]."""
    return [slot.strip() for slot in re.split(r",|\]\[", brackets[1:-1])]


def _labels(node: Node) -> list[str]:
    """The labels of `1..8`, `8` or `[young, old]`."""
    words = [word.strip() for item in items(node) for word in lettered(text_of(item)).split(",")]
    labels: Sequence[object] = words
    if len(words) == 1 and (ends := _RANGE.fullmatch(words[0])):
        labels = range(int(ends[1] or 1), int(ends[2]) + 1)
    if not 0 < len(labels) <= MAX_LABELS:
        raise ModelError(f"an index has from 1 to {MAX_LABELS} labels, but this one has {len(labels)}")
    result = [label(str(word)) for word in labels]
    for word in result:
        if not re.fullmatch(r"\w+", word):
            raise ModelError(f"{quoted(word)} is not a label: write 1..8, [young, old] or [0-19, 20-64, 65+]")
        if result.count(word) > 1:
            raise ModelError(f"the label {word} is given twice")
    return result


class _Expansion:
    """The indices of one file, and how much has been written out so far."""

    def __init__(self, document: Document, sections: dict[str, Node]):
        self.document, self.given, self.length = document, sections, 0
        self.ranges: dict[str, list[str]] = {}
        self.declare(sections["index"])
        self.labels = {word for labels in self.ranges.values() for word in labels}
        self.shapes: dict[
            str, str
        ] = {}  # the brackets with which each name is first used for all its members
        for word in ("flows", "equations", "define", "new_infections", "initial"):
            for key, value in document.pairs(sections.get(word)):
                with document.at(key):
                    self.note(key.value + " " + (value.value if isinstance(value, ScalarNode) else ""))

    def declare(self, node: Node) -> None:
        waiting: list[str] = []
        for key, value in self.document.pairs(node):
            with self.document.at(key):
                waiting += map(read_name, key.value.split(","))
                if is_blank(value):  # YAML reads {i, j: 1..8} as two entries
                    continue
                labels = _labels(value)
                for index in waiting:
                    if index in self.ranges:
                        raise ModelError(f"the index {index} is given twice")
                    self.ranges[index] = self.ranges.get(labels[0], labels) if not labels[1:] else labels
                waiting = []
        with self.document.at(node):
            if waiting:
                raise ModelError(f"the index {waiting[0]} has no range: write '{waiting[0]}: 1..8'")
            if both := sorted(self.ranges.keys() & set().union(*self.ranges.values())):
                raise ModelError(f"{both[0]} is both an index and a label")

    def note(self, text: str) -> None:
        for name, brackets in INDEXED.findall(lettered(text)):
            slots = [match[1] for slot in _slots(brackets) if (match := _SHIFT.fullmatch(slot))]
            if len(self.ranges.keys() & slots) == len(_slots(brackets)):
                self.shapes.setdefault(name, f"[{','.join(slots)}]")

    def spend(self, length: int) -> None:
        self.length += length
        if self.length > MAX_BYTES:
            raise ModelError(f"written out, the model is too large (limit: {MAX_BYTES} characters)")

    def places(self, indices: Sequence[str]) -> Iterator[Place]:
        for labels in product(*(self.ranges[index] for index in indices)):
            self.spend(1)
            yield dict(zip(indices, labels, strict=True))

    def indices(self, text: str) -> list[str]:
        """The indices that stand in brackets outside every sum, in order."""
        while found := _SUM.search(text):
            text = text[: found.start()] + text[_closing(text, found.end()) :]
        slots = (slot for _, brackets in INDEXED.findall(text) for slot in _slots(brackets))
        words = (match[1] for slot in slots if (match := _SHIFT.fullmatch(slot)))
        return [word for word in dict.fromkeys(words) if word in self.ranges]

    def member(self, slot: str, place: Place, whole: str) -> str:
        """The label that i, i + 1 or 3 stands for."""
        if label(slot) in self.labels:
            return label(slot)
        match = _SHIFT.fullmatch(slot)
        if not match or (index := match[1]) not in self.ranges:
            hint = suggestion(slot, self.labels) or "; declare it under 'index'" if match else ""
            raise ModelError(f"in {quoted(whole)}, {quoted(slot)} is neither an index nor a label{hint}")
        if index not in place:
            raise ModelError(
                f"{index} is not fixed in {quoted(whole)}: use it in the key, or in sum({index}, ...)"
            )
        labels = self.ranges[index]
        if (
            not 0
            <= (k := labels.index(place[index]) + int(match[2] + match[3] if match[2] else 0))
            < len(labels)
        ):
            case = f"{index} = {place[index]}"
            raise _Outside(f"there is no {quoted(whole)} for {case}: give that case an entry of its own")
        return labels[k]

    def plain(self, text: str, place: Place) -> str:
        """Text without sums, with its indexed names and its indices written out."""

        def written(match: re.Match[str]) -> str:
            name, brackets, word = match.groups()
            if name:
                return "_".join([name, *(self.member(slot, place, match[0]) for slot in _slots(brackets))])
            if word in self.ranges and not place.get(word, "").isdecimal():
                raise ModelError(f"{word} is an index, and it stands for no number here")
            return place.get(word, word)

        self.spend(len(result := _WORD.sub(written, text)))
        return result

    def formula(self, text: str, place: Place, depth: int = 0) -> str:
        """The text with its sums and indices written out."""
        if depth > MAX_NESTING:
            raise ModelError(f"the formula is nested too deeply (limit: {MAX_NESTING} levels)")
        parts = []
        while found := _SUM.search(text):
            end = _closing(text, found.end())
            over, term = self.summand(found[1], text[found.end() : end - 1], place)
            terms = (self.formula(term, place | inner, depth + 1) for inner in self.places(over))
            parts += [self.plain(text[: found.start()], place), f" ({' + '.join(terms)})"]
            text = text[end:]
        return "".join([*parts, self.plain(text, place)])

    def summand(self, suffix: str | None, inside: str, place: Place) -> tuple[list[str], str]:
        """The indices and the term of sum(j, term), sum(term, j), sum_j(term) or sum(term)."""
        words = [word.strip() for word in re.split(r",|\bfor\b", inside)]
        over = suffix.split("_") if suffix and suffix not in self.ranges else [suffix] if suffix else []
        for end, cut in (0, r"^[^,]*,"), (-1, r"(,|\bfor\b)\s*\w+\s*$"):
            while words[1:] and re.fullmatch(NAME, words[end]) and (words[end] in self.ranges or not over):
                if words[end] not in self.ranges and words[-1] in self.ranges:
                    break
                over.append(words.pop(end))
                inside = re.sub(cut, "", inside, count=1)
        over = over or [index for index in self.indices(inside) if index not in place]
        for index in over:
            if index not in self.ranges:
                raise ModelError(f"the sum runs over {quoted(index)}, which is not declared under 'index'")
            if index in place or over.count(index) > 1:
                raise ModelError(f"{index} is already fixed here, so the sum needs another index")
        if not over:
            raise ModelError(f"the sum of {quoted(inside)} has no index to run over: write sum(j, I[j])")
        _closing(inside + ")", 0, alone=True)
        return over, inside.strip()

    def left(self, section: str, key: Node, value: Node | None) -> str:
        """The key, with the brackets that it may leave out."""
        text = lettered(text_of(key)).strip()
        whole = section in ("infected", "initial") or (
            section == "parameters" and (value is None or is_table(value))
        )
        if whole and text in self.shapes:
            return text + self.shapes[text]
        for word in (match[3] for match in _WORD.finditer(text) if section != "assume"):
            if word in self.ranges:
                raise ModelError(f"{word} is an index, so it cannot name anything else")
            if section == "flows" and word in self.shapes:
                raise ModelError(f"{word} has indices elsewhere: write {word}{self.shapes[word]}")
        return text

    def entries(self, section: str) -> list[tuple[Node, Node | None]]:
        """The keys and values of a section. An item of a plain list has no value."""
        found: list[tuple[Node, Node | None]] = []
        for item in items(node := self.given[section]):
            with self.document.at(item):
                if section == "infected":
                    words = re.findall(r"(?:\[[^][]*\]|[^\s,;])+", text_of(item))
                    found += [(scalar(word, item), None) for word in words]
                elif section == "assume" or (
                    section == "parameters" and node is not item and item.id == "scalar"
                ):
                    found.append((item, None))
                else:
                    found += self.document.pairs(item)
        return found

    def section(self, section: str) -> list[tuple[Node, Node | None]]:
        """The plain entries. Outside `flows`, one with fewer indices replaces one with more."""
        keyed, fewest = [], dict[str, int]()
        for key, value in self.entries(section):
            with self.document.at(key):
                indices = self.indices(text := self.left(section, key, value))
                cells = {}
                if section in _VALUES and value and is_table(value):
                    axes = [(index, self.ranges[index]) for index in indices]
                    cells = table(self.document, text.partition("[")[0], value, axes)
                for place in self.places(indices):
                    try:
                        name = self.formula(text, place)
                    except _Outside:  # as the oldest group has none to age into
                        continue
                    if (
                        section == "flows"
                        and indices[1:]
                        and len({*re.findall(NAME, name)}) == 1 < text.count("[")
                    ):
                        continue  # nobody moves from S[i] to S[i]
                    fewest[name] = min(fewest.get(name, len(indices)), len(indices))
                    keyed.append((place, name, key, cells.get((*place.values(),), value)))
        if section in ("flows", "equations", "infected"):  # group by group
            keyed.sort(
                key=lambda entry: [self.ranges[i].index(word) for i, word in entry[0].items()][:1] or [0]
            )
        result = []
        for place, name, key, value in keyed:
            if section == "flows" or len(place) == fewest[name]:
                with self.document.at(key):
                    if isinstance(value, ScalarNode):
                        value = scalar(self.formula(lettered(value.value), place), value)
                result.append((scalar(name, key), value))
        return result

    def sections(self) -> dict[str, Node]:
        words = ("flows", "equations", "define", "infected", "new_infections", "assume", *_VALUES)
        written = {word: self.section(word) for word in words if word in self.given}
        texts = (
            node.value
            for word in written
            for entry in written[word]
            for node in entry[word == "parameters" :]
            if node and node.id == "scalar"
        )
        used = set(re.findall(NAME, " ".join(texts)))
        result = {word: node for word, node in self.given.items() if word != "index"}
        for word, entries in written.items():
            nodes = [
                MappingNode("", [(key, value)], key.start_mark, key.end_mark) if value else key
                for key, value in entries
                if word != "parameters" or key.value in used or not (value and value.value in ("0", "0.0"))
            ]  # a 0 that only fills a table, as on its diagonal, is no parameter
            result[word] = SequenceNode("", nodes, self.given[word].start_mark, self.given[word].end_mark)
        return result


def _closing(text: str, start: int, *, alone: bool = False) -> int:
    """The end of the bracket that opens before `start`. If `alone`, it may hold only one formula."""
    depths = accumulate((char in "([") - (char in ")]") for char in text[start:])
    for k, depth in enumerate(depths, start):
        if depth < 0:
            return k + 1
        if alone and not depth and text[k] == ",":
            raise ModelError(f"cannot read the sum of {quoted(text[:-1])}: write sum(j, I[j])")
    raise ModelError(f"cannot read {quoted(text)}: a bracket is not closed")
