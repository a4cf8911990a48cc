"""The claims of a model file, as they are typed. Nothing is judged here."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import sympy as sp
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from epilib.claims.manuscript.digits import Digits
from epilib.errors import ModelError
from epilib.model import Model, expression
from epilib.model.document import Document, is_blank, items, text_of
from epilib.spelling import INDEXED, NAME, lettered, quoted, read_name, spelled, suggestion
from epilib.theorems.results import STATEMENTS
from epilib.typeset import Verbatim

KINDS = ("dfe", "r0", "threshold", "elasticity", "polynomial", "endemic", "fold", "hopf", "theorem")
_KEYS = ("where", "id", "at", "given", "define", "corrected", *KINDS)
_HURWITZ = re.compile(r"(the )?routh\W*hurwitz( tests?| criteri(on|a)| conditions?)?", re.I)
R0 = sp.Symbol("R0")


@dataclass(frozen=True)
class Formula:
    """A printed formula: its `text`, and the `expr` that this spells in the manuscript's own names."""

    text: str
    expr: sp.Expr

    @staticmethod
    def of(expr: sp.Expr) -> "Formula":
        return Formula(str(expr).replace("^0", "_0").replace("^*", "_star"), expr)


Printed = Digits | Formula


@dataclass(frozen=True)
class Part:
    """One thing that a claim states: its `kind`, and what is `printed` for each quantity.

    A polynomial has its coefficients under its variable, and a theorem has nothing under its id. Of several
    states or points that are listed, each has its own `row`.
    """

    kind: str
    printed: Mapping[Any, Any]
    node: Node
    row: int = 0


@dataclass(frozen=True)
class Claim:
    """An entry of `claims`, with the `abbreviations` that are in force there.

    `hurwitz` is the hypothesis that the endemic state passes the Routh-Hurwitz test. `corrected` has the
    definitions that the file proposes in place of some abbreviations.
    """

    id: str
    where: str
    at: Mapping[sp.Symbol, sp.Expr]
    given: tuple[sp.Basic, ...]
    hurwitz: bool
    abbreviations: Mapping[sp.Symbol, Formula]
    parts: tuple[Part, ...]
    node: Node
    corrected: Mapping[sp.Symbol, Formula]


def _key(text: str) -> str:
    word = spelled(text).strip().lower()
    return {"r_0": "r0", "elasticities": "elasticity"}.get(word, word if word in _KEYS else word.rstrip("s"))


class Reader(Document):
    """Reads the claims that came with a model. Its `at` gives later errors their line too."""

    def __init__(self, model: Model):
        if model._claims is None:
            raise ModelError("the file has no claims: list them under 'claims'")
        source, self.root = model._claims
        super().__init__(source)
        self.model, self.parameters = model, {p.name for p in (*model.parameters, *model.unset)}
        self.states = {x.name for x in model.states}
        self.abbreviations = {x: Formula.of(f) for x, f in model.definitions.items()}
        self.defined = {x.name for x in self.abbreviations}

    def lookup(self, name: str) -> sp.Symbol:
        """The symbol of a name. S0 is S at the disease-free state, and S^* at the state in question."""
        quantities = self.states | self.defined
        if name in quantities or name in self.parameters:
            return sp.Symbol(name)
        if name in ("R0", "R_0"):
            return sp.Symbol("R_0") if "R0" in quantities | self.parameters else R0
        if (match := re.fullmatch(r"(.+?)_?(0|star)", name)) and match[1] in quantities:
            return sp.Symbol(match[1] + ("^0" if match[2] == "0" else "^*"))
        hint = suggestion(name, quantities | self.parameters) or "; an abbreviation belongs under 'define'"
        raise ModelError(f"{quoted(name)} is not defined{hint}")

    def spelled(self, text: str) -> str:
        """The text with S[young] as S_young. An index, as in S[i], is refused."""
        names = self.states | self.defined | self.parameters
        for match in INDEXED.finditer(lettered(text)):
            members = sorted(name for name in names if name.startswith(f"{match[1]}_"))
            if members and spelled(match[0]) not in members:
                raise ModelError(
                    f"{quoted(match[0])} is not defined: a claim has no indices or sums, "
                    f"so name each member, such as {members[0]}"
                )
        return spelled(text)

    def plain(self, text: str) -> str:
        """The text with S^0, S^* and S* as plain names."""

        def name(match: re.Match[str]) -> str:
            known = match[1] in self.states | self.defined
            return match[1] + ("_0" if "0" in match[2] else "_star") if known else match[0]

        mark = r"\^\(0\)|\^0(?![\d.])|\^?\*\*?(?=\s*(?:[+/)^<>=]|- |$))|\^\*|\*(?=\s+\*)"
        return re.sub(rf"({NAME})({mark})", name, self.spelled(text))

    def formula(self, text: str) -> Formula:
        return Formula(text := self.plain(text), expression.parse(text, self.lookup))

    def value(self, node: Node) -> list[Printed]:
        """What is printed for one quantity. In "R0 = b/g = 2.5" that is a formula and a number."""
        with self.at(node):
            sides = re.split("[=≈≃]", text_of(node))
            if len(sides) > 1 and re.fullmatch(rf"\s*({NAME}\^?\*?)?\s*", spelled(sides[0])):
                del sides[0]
            return [Digits.read(side) or self.formula(side) for side in sides]

    def joined(self, node: Node) -> Node:
        """A mapping with its values whole again, where YAML has cut 1,234 or a place at a comma."""
        if isinstance(node, SequenceNode):
            return SequenceNode(node.tag, list(map(self.joined, node.value)), node.start_mark, node.end_mark)
        if not isinstance(node, MappingNode):
            return node
        pairs: list[tuple[Node, Node]] = []
        for key, value in node.value:
            if pairs and is_blank(value) and isinstance(key, ScalarNode):
                name, last = pairs[-1]
                close = key.start_mark.index == last.end_mark.index + 1
                place = str(name.value).strip().lower() == "where" and _key(key.value) not in _KEYS
                if isinstance(last, ScalarNode) and (place or (close and key.value[:1].isdigit())):
                    text = last.value + ("," if close else ", ") + key.value
                    pairs[-1] = name, ScalarNode(last.tag, text, last.start_mark, key.end_mark)
                    continue
            pairs.append((key, self.joined(value)))
        return MappingNode(node.tag, pairs, node.start_mark, node.end_mark)

    def listed(self, node: Node) -> list[Node]:
        """The items of a list of values, in which a comma must not be in doubt."""
        found = items(node)
        for first, second in pairwise(found):
            close = second.start_mark.index == first.end_mark.index + 1
            if close and re.fullmatch(r"-?\d{1,3},\d{3}(\.\d*)?", both := f"{first.value},{second.value}"):
                raise ModelError(f"{both} may be one number or two: use quotes, or a space after the comma")
        if not found:
            raise ModelError("the list is empty")
        return found

    def quantity(self, text: str, kind: str) -> sp.Symbol:
        """The state, parameter or defined name that a key means, with or without its 0 or its star."""
        of_state = self.states | self.defined
        known = {"threshold": self.parameters, "elasticity": self.parameters, "at": self.parameters}.get(
            kind, of_state | self.parameters | {"R0"} if kind in ("fold", "hopf") else of_state
        )
        word = self.spelled(text).strip()
        ending = r"(\^?\*+|_?star" + {"dfe": r"|[_^]?\(?0\)?", "at": ""}.get(kind, "|_c") + ")$"
        for name in word, re.sub(ending, "", word), word.replace("R_0", "R0"):
            if name in known:
                return sp.Symbol(name)
        what = "a parameter" if known is self.parameters else "a state or a defined name"
        what = "a parameter, a state or R0" if kind in ("fold", "hopf") else what
        raise ModelError(f"{quoted(text)} is not {what}{suggestion(word, known)}")

    def table(self, node: Node, kind: str) -> dict[sp.Symbol, Node]:
        """The entries of a mapping, by quantity."""
        if not node.value or not all(isinstance(item, MappingNode) for item in items(node)):
            name = min(self.parameters if kind not in ("dfe", "endemic", "polynomial") else self.states)
            raise ModelError(f"{kind} needs a name for each value, as in '{kind}: {{{name}: ...}}'")
        entries = self.entries(node, lambda key: self.quantity(key, kind).name)
        return {sp.Symbol(name): value for name, (_, value) in entries.items()}

    def rows(self, node: Node, kind: str) -> Iterator[dict[sp.Symbol, list[Printed]]]:
        """What is printed for each state or point. Several are a list of mappings, or a mapping of lists."""
        names = [key.value for item in items(node) if isinstance(item, MappingNode) for key, _ in item.value]
        for item in items(node) if len(set(map(str, names))) < len(names) else [node]:
            table = self.table(item, kind)
            columns = {x: list(map(self.value, self.listed(value))) for x, value in table.items()}
            for k in range(max(map(len, columns.values()))):
                yield {x: column[k] for x, column in columns.items() if k < len(column)}

    def coefficients(self, x: sp.Symbol, node: Node) -> list[Printed]:
        """Those of a list, from the highest power down, or of a polynomial that is written out."""
        if isinstance(node, SequenceNode):
            if len(node.value) < 2:
                raise ModelError("a polynomial needs at least two coefficients")
            return [self.value(item)[0] for item in node.value]
        total = self.formula(re.sub(r"=\s*0\s*$", "", text_of(node))).expr.xreplace({sp.Symbol(f"{x}^*"): x})
        if not total.has(x) or not total.is_polynomial(x):
            raise ModelError(f"this is not a polynomial in {x}; or list its coefficients, in [ ]")
        terms = [total.diff(x, k).xreplace({x: 0}) / sp.factorial(k) for k in range(sp.degree(total, x) + 1)]
        return [Formula.of(c) for c in reversed(terms)]

    def parts(self, kind: str, node: Node) -> Iterator[Part]:
        if kind == "theorem":
            for item in self.listed(node):
                if (word := re.sub("[ _]+", "-", text_of(item).strip().lower())) not in STATEMENTS:
                    hint = suggestion(word, STATEMENTS) or f"; they are {', '.join(STATEMENTS)}"
                    raise ModelError(f"{quoted(item.value)} is not one of the standard theorems{hint}")
                yield Part(kind, {word: None}, node)
        elif kind == "r0":
            yield from (Part(kind, {R0: x}, node) for item in self.listed(node) for x in self.value(item))
        elif kind == "polynomial":
            for x, value in self.table(node, kind).items():
                yield Part(kind, {x: self.coefficients(x, value)}, node)
        else:
            for k, row in enumerate(self.rows(node, kind)):
                for side in range(max(map(len, row.values()))):
                    printed = {x: sides[side] for x, sides in row.items() if side < len(sides)}
                    varied = [x for x in printed if x.name in self.parameters]
                    if kind == "threshold" or (kind in ("fold", "hopf") and len(varied) > 1):
                        yield from (Part(kind, {x: value}, node, k) for x, value in printed.items())
                    else:
                        yield Part(kind, printed, node, k)

    def define(self, node: Node | None) -> None:
        """Add abbreviations, for this claim and those after it."""
        entries = self.entries(node, read_name)
        self.defined |= entries.keys()
        for name, (key, value) in entries.items():
            with self.at(key):
                if name in self.states | self.parameters or name in self.model.definitions:
                    raise ModelError(f"{name} already has a meaning in the model")
                self.abbreviations = {**self.abbreviations, sp.Symbol(name): self.formula(text_of(value))}
        uses = {
            x.name: [y.name.partition("^")[0] for y in f.expr.free_symbols]
            for x, f in self.abbreviations.items()
        }
        try:
            TopologicalSorter(uses).prepare()
        except CycleError as error:
            with self.at(node):
                raise ModelError(f"the definitions are circular: {' uses '.join(error.args[1])}") from None

    def proposal(self, node: Node | None) -> dict[sp.Symbol, Formula]:
        """Other definitions of some abbreviations. The printed ones stay in force."""
        printed, entries = self.abbreviations, self.entries(node, read_name)
        for name, (key, _) in entries.items():
            with self.at(key):
                if sp.Symbol(name) not in printed:
                    raise ModelError(f"only an abbreviation of 'define' can be corrected, not {quoted(name)}")
        self.define(node)
        proposed, self.abbreviations = self.abbreviations, printed
        return {x: proposed[x] for x in map(sp.Symbol, entries)}

    def conditions(self, nodes: list[Node]) -> Iterator[sp.Basic]:
        for item in nodes:
            with self.at(item):
                if isinstance(item, MappingNode):  # p = 0 has been mended to p: 0
                    text = ", ".join(f"{text_of(key)}= {text_of(value)}" for key, value in item.value)
                else:
                    text = text_of(item)
                relation = expression.relation(self.plain(text), self.lookup)
            yield from relation.args if isinstance(relation, sp.And) else [relation]

    def claim(self, node: Node, count: int) -> Claim:
        entries = self.entries(node, _key)
        for word, (key, value) in entries.items():
            with self.at(key):
                if word not in _KEYS:
                    hint = suggestion(word, _KEYS) or f"; the keys are {', '.join(_KEYS)}"
                    raise ModelError(f"unknown key {quoted(key.value)} in a claim{hint}")
                if is_blank(value):
                    raise ModelError(f"{word} has no value")
        nodes = {word: value for word, (_, value) in entries.items()}
        self.define(nodes.get("define"))
        at, parts = {}, list[Part]()
        for word, value in nodes.items():
            with self.at(value):
                if word in KINDS:
                    parts += self.parts(word, value)
                elif word == "at" and value.value:
                    at = {p: self.formula(text_of(x)).expr for p, x in self.table(value, word).items()}
        if not parts and ("define" not in nodes or nodes.keys() & {"at", "given", "corrected"}):
            raise ModelError(f"this claim states nothing: give one of {', '.join(KINDS)}")
        where = " ".join(text_of(nodes["where"]).split()) if "where" in nodes else f"Claim {count}"
        id = re.sub("[^a-z0-9]+", "-", where.lower())[:40].strip("-") or f"claim-{count}"
        if "id" in nodes and not re.fullmatch(r"[\w.-]+", id := text_of(nodes["id"]), re.ASCII):
            raise ModelError("an id takes letters, digits, dots and hyphens")
        hypotheses = items(nodes.get("given"))
        relations = [h for h in hypotheses if not _HURWITZ.fullmatch(str(h.value).strip())]
        given, hurwitz = tuple(self.conditions(relations)), relations != hypotheses
        proposal = self.proposal(nodes.get("corrected"))
        return Claim(id, Verbatim(where), at, given, hurwitz, self.abbreviations, (*parts,), node, proposal)

    def claims(self) -> list[Claim]:
        """The claims in order, each with an id of its own."""
        found: dict[str, Claim] = {}
        for node in items(self.root):
            with self.at(node):
                if (claim := self.claim(self.joined(node), len(found) + 1)).parts:
                    ids = (claim.id + f"-{k}" * (k > 1) for k in range(1, len(found) + 2))
                    id = next(id for id in ids if id not in found)
                    found[id] = replace(claim, id=id)
        if not found:
            with self.at(self.root):
                raise ModelError("the list of claims states nothing")
        return list(found.values())
