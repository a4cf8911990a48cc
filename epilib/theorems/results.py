"""The outcome of the eight standard theorems."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import takewhile
from operator import eq, itemgetter
from typing import Any

import sympy as sp

from epilib import writing
from epilib.model import Model
from epilib.results import Result, Tabular
from epilib.solvers.generations import R0
from epilib.theorems.setting import TIME
from epilib.typeset import Table, as_data
from epilib.writing import Item, say

STATEMENTS = {
    "bounded": "Solutions stay non-negative and bounded.",
    "dfe-local": "The disease-free state is locally stable if R0 < 1, and unstable if R0 > 1.",
    "forward": "The bifurcation at R0 = 1 is never backward.",
    "dfe-global": "If R0 < 1, the disease dies out from every start.",
    "unique": "If R0 > 1, there is exactly one endemic state.",
    "endemic-local": "If R0 > 1, every endemic state is locally stable.",
    "no-hopf": "No endemic state undergoes a Hopf bifurcation.",
    "endemic-global": "If R0 > 1, one endemic state attracts every solution with positive states.",
}
_LONGEST = 300  # operations in a condition that a proof prints


def _typeset(words: str) -> Item:
    """The words, with R0 and its relation to a number as a formula."""
    pattern = re.compile(r"\bR0\b(?: ([<=>]) ([01])\b)?")
    formulas = (
        sp.Rel(R0, int(n), sign.replace("=", "=="), evaluate=False) if sign else R0
        for sign, n in pattern.findall(words)
    )
    return say(pattern.sub("{}", words), *formulas) if "{}" not in words else words


def _shortened(theorem: "Theorem", earlier: Sequence["Theorem"]) -> "Theorem":
    """The theorem without the opening steps that an earlier proof has."""
    shared = [(len(list(takewhile(bool, map(eq, theorem.proof, t.proof)))), t) for t in earlier]
    n, other = max(shared, key=itemgetter(0), default=(0, theorem))
    if n <= 2:
        return theorem
    words = f"{'Argue' if n == len(theorem.proof) else 'Begin'} as for {other.id}"
    if n < len(other.proof):
        opening = takewhile(lambda word: len(word) < 12, writing.item_text(other.proof[n]).split()[:5])
        words += f", but stop before “{' '.join(opening)} ...”"
    return replace(theorem, proof=(f"{words}.", *theorem.proof[n:]))


@dataclass(frozen=True, eq=False, repr=False)
class Theorem(Result):
    """The standard theorem `id`, whose `status` is "proved", "refuted" or "undecided".

    A proof has a `method`, a refutation a `witness` with an exact value for every parameter, and the rest a
    `reason`. `proof` has the sentences and formulas of the argument. Where `forward` or `dfe-global` is
    refuted, it is proved under the `condition`, and with the parameters of any set in `removed_by` at zero.
    """

    id: str
    status: str
    method: str | None = None
    reason: str | None = None
    witness: Mapping[sp.Symbol, sp.Expr] | None = None
    condition: sp.Basic | None = None
    removed_by: tuple[tuple[sp.Symbol, ...], ...] | None = None
    proof: tuple[Item, ...] = ()

    @property
    def statement(self) -> str:
        """What the theorem says, of all positive parameter values that meet `assume`."""
        return STATEMENTS[self.id]

    def to_dict(self) -> dict[str, Any]:
        """One entry of `epilib prove --json`."""
        names = ("status", "statement", "method", "reason", "witness", "condition", "removed_by")
        data = {name: as_data(getattr(self, name)) for name in names if getattr(self, name) is not None}
        return data | ({"proof": list(map(writing.item_text, self.proof))} if self.proof else {})

    def _items(self) -> list[Item]:
        items: list[Item] = [self.statement]
        items += [f"Undecided: {self.reason}."] if self.reason else []
        items += [say("It fails at {}.", self.witness)] if self.witness else []
        items += self.proof
        if self.condition is not None and not self.condition.has(sp.Eq):  # which would repeat the mechanism
            short = sp.count_ops(self.condition) <= _LONGEST
            items.append(
                say("The theorem holds if {}.", list(sp.And.make_args(self.condition)))
                if short
                else "Written out, the condition is in the JSON."
            )
        if self.removed_by:
            zeros = [dict.fromkeys(names, 0) for names in self.removed_by]
            items.append(say(f"The theorem holds if {'; or if '.join(['{}'] * len(zeros))}.", *zeros))
        return [_typeset(item) if isinstance(item, str) else item for item in items]

    def _text(self) -> str:
        return "\n  ".join([f"{self.id}: {self.status}", *map(writing.item_text, self._items())])

    def _repr_html_(self) -> str:
        head = f"<code>{self.id}</code>: <b>{self.status}</b>" + (
            f" ({escape(self.method)})" if self.method else ""
        )
        body = writing.items_html(self._items())
        return f'<details class="theorem theorem-{self.status}"><summary>{head}</summary>{body}</details>'


@dataclass(frozen=True, eq=False, repr=False)
class Theorems(Tabular, Mapping[str, Theorem]):
    """The `theorems` of a `model` by id, for all values of the parameters that are not `fixed`."""

    model: Model
    fixed: Mapping[sp.Symbol, sp.Expr]
    theorems: Mapping[str, Theorem]

    def __getitem__(self, id: str) -> Theorem:
        return self.theorems[id]

    def __iter__(self) -> Iterator[str]:
        return iter(self.theorems)

    def __len__(self) -> int:
        return len(self.theorems)

    def to_dict(self) -> dict[str, Any]:
        """What `epilib prove --json` prints."""
        return as_data({"name": self.model.name, "fixed": self.fixed, "theorems": self.theorems})

    def _table(self) -> Table:
        rows = [[t.id, t.status, t.method or t.reason] for t in self.values()]
        return Table(["theorem", "status", "why"], rows)

    def _sections(self) -> writing.Sections:
        model = self.model
        scope = say(
            "For all positive parameter values{}{}.",
            say(" with {}", model.assume) if model.assume else "",
            say(", at {}", self.fixed) if self.fixed else "",
        )
        equations = {sp.Derivative(x, TIME): model.named(f) for x, f in model.equations.items()}
        summary = Table([], [[t.id, t.status, t.method or ""] for t in self.values()])
        head: dict[str, list[Item]] = {
            "Model": [equations | dict(model.definitions), scope],
            "Summary": [summary],
        }
        for k, theorem in enumerate(theorems := list(self.values())):
            head[f"{theorem.id}: {theorem.status}"] = _shortened(theorem, theorems[:k])._items()
        return head

    def as_text(self) -> str:
        """The model and all proofs, as plain text."""
        return writing.as_text(self.model.name, self._sections())

    def as_latex(self) -> str:
        """The same as the body of a LaTeX document, which needs the package amsmath."""
        return writing.as_latex(self.model.name, self._sections())

    def _repr_html_(self) -> str:
        return f'<div class="theorems">{"".join(t._repr_html_() for t in self.values())}</div>'
