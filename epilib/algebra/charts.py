"""Coordinates for a set that some relations describe, in which most of them hold by themselves."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp

from epilib.algebra.decision import POSITIVE, SMALL, ZERO, Bound, Condition, Signs, bounds, read, solutions
from epilib.algebra.fractions import Field, Poly, Ratio
from epilib.algebra.relations import all_of, sign_systems
from epilib.errors import TooHard

_MOST_CHANGES = 60


class Chart:
    """The positive values of some symbols that meet some relations, each of which is no alternative.

    Each symbol is one of `values`: a rational function of coordinates that have the `signs` and meet the
    `rest`. Equations are solved for the symbols in `last` only if no other will do or, with
    `plain_first`, if no other is sure to come out positive.

    >>> x, y, z = sp.symbols("x y z")
    >>> chart = Chart([x, y, z], [x < 1, sp.Eq(x * y, z)], last=[x, y])
    >>> [chart.field.expr(value) for value in chart.values], chart.rest
    ([1/(x + 1), y, y/(x + 1)], [])
    """

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        relations: Sequence[sp.Basic],
        last: Collection[sp.Symbol] = (),
        *,
        plain_first: bool = True,
    ):
        self.field, self.signs = Field(symbols), [POSITIVE] * len(symbols)
        self.values = [self.field(x) for x in symbols]
        [system] = self._systems(relations, self.field)
        for _ in range(_MOST_CHANGES):
            self.empty = (rest := read(system, self.signs)) is None
            self.rest = system = rest or []

            def cost(bound: Bound) -> tuple[int, ...]:
                uses = sum(int(p.degrees()[bound.k]) for p, _ in self.rest)
                late = bound.allowed == ZERO and symbols[bound.k] in last
                linear = bound.a.is_constant() and bound.b.total_degree() <= 1
                order = (not bound.plain, late) if plain_first else (late, not bound.plain)
                return bound.allowed == ZERO, not linear, *order, uses, len(bound.a), len(bound.b)

            options = (bound for condition in system for bound in bounds(condition, self.signs))
            usable = (b for b in options if self.signs[b.k] == POSITIVE or 1 in b.allowed)
            if (
                bound := min((b for b in usable if b.plain or self._is_simple(b)), key=cost, default=None)
            ) is None:
                return
            k, num, den = bound.change
            system, self.signs = bound.built_in(system, self.signs)
            self.values = [value.substitute(k, Ratio.of(num, den)) for value in self.values]
        raise TooHard("no coordinates were found")

    @staticmethod
    def _is_simple(bound: Bound) -> bool:
        return bound.allowed == ZERO or (bound.a.is_constant() and bound.b.total_degree() <= 1)

    @staticmethod
    def _systems(relations: Sequence[sp.Basic], convert: Callable[[sp.Expr], Ratio]) -> list[list[Condition]]:
        systems = all_of([sign_systems(relation, True) for relation in relations])
        return [[condition(convert(expr), allowed) for expr, allowed in system] for system in systems]

    @cached_property
    def convert(self) -> Callable[[sp.Expr], Ratio]:
        """The function that writes a formula in the coordinates."""
        return self.field.given(dict(zip(self.field.generators, self.values, strict=True)))

    def excludes(
        self, conditions: Sequence[Condition], relations: Sequence[sp.Basic] = (), *, hard: bool
    ) -> bool:
        """Whether provably no point meets the conditions, in the coordinates, and the relations."""
        systems = [[*self.rest, *conditions, *system] for system in self._systems(relations, self.convert)]
        return self.empty or all(
            answer is False for answer in solutions(systems, self.signs, 0, most=SMALL * hard)
        )

    def at(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the logarithms of coordinates, in rows: the symbols' values, and how well the rest is met."""
        values, margins = [], [np.ones(len(u))]
        for top, bottom in self._tables[0]:
            values.append(np.subtract(*top(u)) / np.subtract(*bottom(u)))
        for sides, allowed in self._tables[1]:
            gain, loss = sides(u)
            margins.append(np.max([s * (gain - loss) / (gain + loss) - (s == 0) for s in allowed], axis=0))
        return np.array(values), np.min(margins, axis=0)

    @cached_property
    def _tables(self) -> tuple[list, list]:
        return [(_sides(f.num), _sides(f.den)) for f in self.values], [(_sides(p), s) for p, s in self.rest]


def best_chart(
    symbols: Sequence[sp.Symbol], relations: Sequence[sp.Basic], last: Collection[sp.Symbol]
) -> Chart:
    """A chart that leaves no equation unsolved, if either order of solving gives one."""
    with suppress(TooHard):
        chart = Chart(symbols, relations, last)
        if all(allowed != ZERO for _, allowed in chart.rest):
            return chart
    return Chart(symbols, relations, last, plain_first=False)


def condition(f: Ratio, allowed: Collection[int]) -> tuple[Poly, Signs]:
    """That a rational function has one of these signs."""
    plain = all(c > 0 for c in f.den.coeffs())
    return f.num if plain else f.num * f.den, frozenset(allowed)


def _sides(p: Poly) -> Callable[[np.ndarray], np.ndarray]:
    """The sums of the positive and of the negative terms, as functions of the logarithms of the variables."""
    powers, c = np.array(p.monoms(), float).T, np.array([int(c.p) / int(c.q) for c in p.coeffs()])
    return lambda u: (np.exp(u @ powers) @ np.transpose([c.clip(0), (-c).clip(0)])).T
