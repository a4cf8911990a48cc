"""The polynomial whose positive roots are the endemic levels, with symbolic coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from epilib.algebra.budget import budget
from epilib.algebra.fractions import Ratio, by_name, coefficients, leaves
from epilib.algebra.systems import components
from epilib.errors import TooHard
from epilib.model import Model
from epilib.model.inputs import state_index
from epilib.model.steady import counters, steady
from epilib.results import Tabular
from epilib.typeset import Table


@dataclass(frozen=True, repr=False)
class EndemicPolynomial(Tabular):
    """P(`variable`) = 0 at an endemic equilibrium, where the states take the values in `states`.

    P is determined up to a factor that depends on the parameters only. Its `coefficients`, from the
    leading one down, have no common factor.
    """

    variable: sp.Expr
    coefficients: tuple[sp.Expr, ...]
    states: Mapping[sp.Symbol, sp.Expr]

    @property
    def expr(self) -> sp.Expr:
        """P itself."""
        return sp.Add(*(c * self.variable**k for k, c in enumerate(reversed(self.coefficients))))

    def _table(self) -> Table:
        powers = [self.variable**k for k in reversed(range(len(self.coefficients)))]
        return Table(["power", "coefficient"], list(zip(powers, self.coefficients, strict=True)))


def endemic_polynomial(model: Model, variable: str | sp.Symbol | None = None) -> EndemicPolynomial:
    """Eliminate all states but one (by default the last infected one) from the steady-state equations.

    The result holds for generic parameters, at the equilibria where the most infected states are present.
    If the default state I gives too large a polynomial and the rates divide by a total N, the variable
    is I/N, unevaluated. Raises TooHard if a rate is not rational, if there is no such polynomial, or if
    it is too large.

    >>> from epilib import load
    >>> from epilib.analysis import endemic_polynomial
    >>> endemic_polynomial(load("kamalia2025")).coefficients[0]
    a**2*b1*b2
    """
    active = [x for x in model.infected if x not in counters(model)]
    x = active[-1] if variable is None else model.states[state_index(model, variable)]
    equations = steady(model).equations
    try:
        return replace(_eliminated(equations, model.states, model.infected, x))  # a copy, which may be edited
    except TooHard:
        bases = {power.base for power in model.field.atoms(sp.Pow) if power.exp == -1}
        totals = [N for N in bases if x in N.args and N.is_Add and set(N.args) <= set(model.states)]
        if variable is not None or len(totals) != 1:
            raise
    z, share = sp.Symbol("(share)"), sp.UnevaluatedExpr(x / totals[0])
    P = _eliminated((*equations, z * totals[0] - x), (*model.states, z), model.infected, z)
    return EndemicPolynomial(
        share, P.coefficients, {y: P.states[y].xreplace({z: share}) for y in model.states}
    )


@lru_cache(maxsize=64)
def _eliminated(
    equations: tuple[sp.Expr, ...],
    states: tuple[sp.Symbol, ...],
    infected: tuple[sp.Symbol, ...],
    x: sp.Symbol,
) -> EndemicPolynomial:
    generic = by_name(leaf for leaf in leaves(equations) if not leaf.has(*states))
    k, sick = states.index(x), [states.index(y) for y in infected]
    with budget(2e6):
        field, parts = components(equations, states, {}, generic, last=x)
        parts = [
            part
            for part in parts
            if part.free == (k,) and part.equations and any(part.values[j] for j in sick)
        ]
        parts = [part for part in parts if len(part.equations[0]) > 1]
        if not parts:
            raise TooHard(f"no polynomial in {x} describes isolated endemic equilibria")
        part = max(parts, key=lambda part: sum(map(bool, part.values)))
        terms = coefficients(part.equations[0], k)[::-1]
        sign = 1 if sum(terms[0].coeffs()) >= 0 else -1
        formulas = tuple(field.expr(Ratio(sign * c, field.one)) for c in terms)
        values = {y: field.expr(value) for y, value in zip(states, part.values, strict=False)}
    return EndemicPolynomial(x, formulas, values)
