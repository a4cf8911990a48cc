"""The outcome of a criterion such as Nagumo's, Dulac's or Lyapunov's: several certified signs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from epilib import typeset
from epilib.algebra.signs import OUTCOMES, Certificate
from epilib.results import Result


@dataclass(frozen=True, repr=False, eq=False)
class Criterion(Result):
    """The sign conditions of a theorem, each with one of the `certificates`.

    `holds` is True if `statement` is proved, False if it fails at `witness`, and None if undecided.
    `consequence` is what the theorem then gives. `values` are the parameter values, unless the statement is
    for all admissible ones.
    """

    statement: str
    consequence: str
    certificates: Mapping[str, Certificate]
    holds: bool | None
    witness: Mapping[Any, Any] | None
    values: Mapping[sp.Symbol, sp.Expr]

    def __bool__(self) -> bool:
        raise TypeError("a criterion has three outcomes: look at .holds")

    def _text(self) -> str:
        head = f"{self.statement}: {OUTCOMES[self.holds]}"
        return "\n  ".join([head, *(f"{name}: {c!r}" for name, c in self.certificates.items())])

    def _repr_html_(self) -> str:
        rows = [[name, c.outcome, c.conclusion] for name, c in self.certificates.items()]
        lines = [self._failure(self.witness)] if self.witness else []
        if self.holds:
            lines.append(typeset.text(self.consequence))
        if domain := self._domain():
            lines.append(f"Given {typeset.text(domain)}.")
        if self.values and not self.witness:
            lines.append(f"At {typeset.cell(self.values)}.")
        return typeset.Table([], rows)._repr_html_() + f"<p>{' '.join(lines)}</p>"

    def _failure(self, witness: Mapping[Any, Any]) -> str:
        return f"False at {typeset.cell(witness)}."

    def _domain(self) -> str:
        first, *others = self.certificates.values()
        shared = tuple(h for h in first.given if all(h in c.given for c in others))
        return Certificate(first.conclusion, shared, first.nonnegative, None).domain
