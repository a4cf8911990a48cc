"""The polynomial whose positive roots are the endemic levels, with symbolic coefficients."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import sympy as sp

from epilib.abridge import length
from epilib.algebra.budget import budget
from epilib.algebra.fractions import Ratio, by_name, coefficients, factor, leaves
from epilib.algebra.systems import components
from epilib.errors import ModelError, TooHard
from epilib.model import Model
from epilib.model.inputs import state_index
from epilib.model.model import as_expression
from epilib.model.names import exit_rates, forces, fresh, in_force, needed, shares
from epilib.model.steady import counters, steady
from epilib.results import Named, Tabular
from epilib.spelling import spelled
from epilib.typeset import Table, latex


@dataclass(frozen=True, repr=False)
class EndemicPolynomial(Tabular):
    """P(`variable`) = 0 at an endemic equilibrium, where the states take the values in `states`.

    P is determined up to a factor that depends on the parameters only. Its `coefficients`, from the
    leading one down, have no common factor. If the variable is a force of infection, `steps` has it, names
    for the exit rates, and the coefficients in those names.
    """

    variable: sp.Expr
    coefficients: tuple[sp.Expr, ...]
    states: Mapping[sp.Symbol, sp.Expr]
    steps: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @property
    def expr(self) -> sp.Expr:
        """P itself."""
        return sp.Add(*(c * self.variable**k for k, c in enumerate(reversed(self.coefficients))))

    def _table(self) -> Table:
        n, steps = len(self.coefficients), list(self.steps.items())
        shown = [c for _, c in steps[-n:]] or self.coefficients
        rows = zip((self.variable**k for k in reversed(range(n))), shown, strict=True)
        names = ([f"where ${latex(x)}$ is", f] for x, f in steps[:-n])
        return Table(["power", "coefficient"], [*rows, *names])


def endemic_polynomial(model: Model, variable: Any = None) -> EndemicPolynomial:
    """Eliminate all states but one (by default the last infected one) from the steady-state equations.

    The `variable` may also be a force of infection: a named quantity, a formula, or just "lambda" for the one
    that the rates show. If the default state I gives too large a polynomial, I/N serves or, failing that,
    the force. The result holds for generic parameters, at the equilibria where the most infected states are
    present. Raises TooHard if a rate is not rational, if there is no such polynomial, or if it is too large.

    >>> from epilib import load
    >>> from epilib.analysis import endemic_polynomial
    >>> endemic_polynomial(load("kamalia2025")).coefficients[0]
    a**2*b1*b2
    """
    if variable is None:
        return _default(model)
    names = Named.fromkeys([*model.states, *model.parameters])
    if variable in names:
        return _in_state(model, model.states[state_index(model, variable)])
    if variable in model.definitions:
        return _in_force(model, as_expression(model, variable), sp.Symbol(spelled(str(variable))))
    if variable in ("lambda", "λ", sp.Symbol("lambda")):
        return _in_force(model, *_force(model))
    return _in_force(model, as_expression(model, variable), fresh(model, "lambda", "z"))


def shortest_polynomial(model: Model) -> EndemicPolynomial:
    """The default polynomial, or that in the force of infection if it is a good deal shorter to write."""
    found = []
    with suppress(TooHard):
        found += [_in_force(model, *_force(model))] if len(forces(model)) == 1 else []
    if len(model.states) < 6 or not found:  # with more states, one in a state is far longer
        found.insert(0, _default(model))
    size = lambda P: sum(map(length, P.steps.values() or P.coefficients)) * (1.5 if P.steps else 1)
    return min(found, key=size)


def _default(model: Model) -> EndemicPolynomial:
    x = [x for x in model.infected if x not in counters(model)][-1]
    try:
        return _in_state(model, x)
    except TooHard:
        with suppress(TooHard):
            return _in_share(model, x)
        with suppress(TooHard):
            return _in_force(model, *_force(model))
        raise


def _in_share(model: Model, x: sp.Symbol) -> EndemicPolynomial:
    """The polynomial in x/N, if the rates divide by just one total N that includes x."""
    bases = {power.base for power in model.field.atoms(sp.Pow) if power.exp == -1}
    totals = [N for N in bases if x in N.args and N.is_Add and set(N.args) <= set(model.states)]
    if len(totals) != 1:
        raise TooHard(f"{x} is not a share of one total")
    z, share = sp.Symbol("(share)"), sp.UnevaluatedExpr(x / totals[0])
    P = _eliminated((*steady(model).equations, z * totals[0] - x), (*model.states, z), model.infected, z)
    states = {y: P.states[y].xreplace({z: share}) for y in model.states}
    return EndemicPolynomial(share, P.coefficients, states)


def _in_state(model: Model, x: sp.Symbol) -> EndemicPolynomial:
    return replace(_eliminated(steady(model).equations, model.states, model.infected, x))  # a copy, to edit


def _force(model: Model) -> tuple[sp.Expr, sp.Symbol]:
    """The first force of infection, and its name: that of the file, if it has one."""
    for rate in model.new_infections.values() if len(model.states) > 8 else ():
        groups = [x for x in rate.atoms(sp.Pow) if x.exp.is_negative and x.base.is_Add]
        if sum(x.has(*model.states) for x in groups) > 2:
            raise TooHard("the force of infection mixes too many groups")
    force = next(iter(forces(model)), None)
    if force is None or force.is_Symbol:
        raise TooHard("the rates show no force of infection")
    for name in model.definitions:
        if (named := as_expression(model, name)) != 0 and not factor(named / force).has(*model.states):
            return named, name
    return force, fresh(model, "lambda", "z")


def _in_force(model: Model, force: sp.Expr, variable: sp.Expr) -> EndemicPolynomial:
    """With the force as one more unknown, the equations are mostly linear in the states."""
    if not force.has(*model.infected):
        raise ModelError(f"{force} does not depend on the infected states, so it cannot be the variable")
    system, exits, z = steady(model), exit_rates(model), sp.Symbol("(force)")
    rates = zip(model.states, system.equations, strict=True)
    equations = [z - force, *(f if x in system.laws else in_force(model, x, force, z) for x, f in rates)]
    P = _eliminated(tuple(equations), (*model.states, z), model.infected, z)
    shown = {x: f for f, x in shares(model).items()} | {z: variable}
    short = [c.xreplace(shown) for c in P.coefficients]
    names = needed(dict(exits.values()), *short)
    powers = [fresh(model, f"P_{k}") for k in reversed(range(len(P.coefficients)))]
    steps = ({variable: model.named(force)} if variable not in model.definitions else {}) | names
    states = {x: P.states[x].xreplace(dict(exits.values()) | shown) for x in model.states}
    steps |= dict(zip(powers, short, strict=True))
    return EndemicPolynomial(variable, tuple(c.xreplace(names) for c in short), states, steps)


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
        ring, parts = components(equations, states, {}, generic, last=x)
        parts = [part for part in parts if part.free == (k,) and any(part.values[j] for j in sick)]
        parts = [part for part in parts if part.equations and len(part.equations[0]) > 1]
        if not parts:
            raise TooHard(f"no polynomial in {x} describes isolated endemic equilibria")
        part = max(parts, key=lambda part: sum(map(bool, part.values)))
        terms = coefficients(part.equations[0], k)[::-1]
        sign = 1 if sum(terms[0].coeffs()) >= 0 else -1
        formulas = tuple(ring.expr(Ratio(sign * c, ring.one)) for c in terms)
        values = {y: ring.expr(value) for y, value in zip(states, part.values, strict=False)}
    return EndemicPolynomial(x, formulas, values)
