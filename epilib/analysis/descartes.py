"""Descartes' rule: a polynomial has as many positive roots as sign changes, or fewer by an even number."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, NamedTuple

import sympy as sp

from epilib.algebra.balls import evaluate
from epilib.algebra.signs import certify
from epilib.errors import ModelError
from epilib.model import Model, exact
from epilib.model.inputs import as_formula, as_relations
from epilib.results import Tabular
from epilib.typeset import Table, as_data


class Pattern(NamedTuple):
    """The `signs` of coefficients, highest power first, their `changes`, and possible counts of `roots`."""

    signs: str
    changes: int
    roots: tuple[int, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for JSON."""
        return as_data(self._asdict())


def _pattern(signs: Iterable[str]) -> Pattern:
    text = "".join(signs)
    changes = sum(s != t for s, t in pairwise(text.replace("0", "")))
    return Pattern(text, changes, tuple(range(changes % 2, changes + 1, 2)))


def _exact(c: Any) -> sp.Expr:
    """A coefficient with its floats as the decimals that they print as."""
    if isinstance(c := as_formula(c), sp.Expr) and c.free_symbols:
        return c.xreplace({x: exact(x) for x in c.atoms(sp.Float)})
    return exact(c)


def sign_pattern(coefficients: Sequence[Any], model: Model | None = None) -> Pattern:
    """Descartes' rule for these coefficients, at the model's parameter values if they are formulas.

    >>> from epilib.analysis import sign_pattern
    >>> sign_pattern([1, -3, 0, 2])
    Pattern(signs='+-0+', changes=2, roots=(0, 2))
    """
    exprs = list(map(_exact, coefficients))
    return _pattern("0+-"[int(sp.sign(c))] for c in evaluate(exprs, model.parameters if model else {}))


@dataclass(frozen=True, repr=False)
class DescartesTable(Tabular):
    """The sign patterns that are not ruled out, as `rows`, with their possible numbers of positive roots."""

    rows: tuple[Pattern, ...]

    def _columns(self) -> Table:
        return Table(Pattern._fields, self.rows)

    def _table(self) -> Table:
        rows = [[f"`{' '.join(row.signs)}`", row.changes, row.roots] for row in self.rows]
        return Table(["signs", "changes", "positive roots"], rows)


def descartes_table(coefficients: Sequence[sp.Expr], given: Any = ()) -> DescartesTable:
    """Descartes' rule for every sign pattern of formulas in positive parameters that meet `given`.

    A coefficient whose sign can be certified keeps it; each of the others is taken as + and as -.

    >>> from epilib.analysis import descartes_table
    >>> [(row.signs, row.roots) for row in descartes_table(["a", "a - b", "1 - r"], given="r < 1").rows]
    [('+++', (0,)), ('+-+', (0, 2))]
    """
    if len(coefficients) > 13:
        raise ModelError("a sign table is limited to degree 12")
    given = as_relations(given)

    def signs(c: sp.Expr) -> str:
        if c.is_number:
            return sign_pattern([c]).signs
        return "+" if certify(c > 0, given).holds else "-" if certify(c < 0, given).holds else "+-"

    return DescartesTable(tuple(map(_pattern, product(*(signs(_exact(c)) for c in coefficients)))))
