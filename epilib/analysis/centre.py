"""The direction of the bifurcation at R0 = 1, by Theorem 4.1 of Castillo-Chavez and Song (2004)."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import sympy as sp

from epilib.algebra.balls import bend_sign, evaluate
from epilib.algebra.budget import budget
from epilib.algebra.fractions import Field, Ratio, coefficients, factor
from epilib.algebra.matrices import charpoly, rows
from epilib.analysis.equilibria import disease_free
from epilib.analysis.reproduction import Reproduction, rational_power, reproduction, shorthand
from epilib.errors import ModelError, TooHard
from epilib.model import Model
from epilib.model.calculus import jacobian
from epilib.model.names import starred, written_out
from epilib.model.steady import moved, steady
from epilib.results import Named, Result
from epilib.solvers.normal_form import normal_form, strains
from epilib.typeset import Table

_WORK = 2e5  # for factoring one formula


@dataclass(frozen=True, eq=False, repr=False)
class CentreManifold(Result):
    """Near the `threshold` p* of a `parameter` of a `model`, w's amplitude has c' = (a/2) c² + b (p - p*) c.

    `w` and `v` are the right and left null vectors of the Jacobian, with the infected entries of w adding up
    to 1 and v · w = 1. The bifurcation is backward if `a` > 0 and forward if a < 0; `b` gives the side of p*.
    `steps` has them as a person would write them: each name with its formula in the names before it, at p*.
    """

    model: Model
    parameter: sp.Symbol
    threshold: sp.Expr
    w: sp.ImmutableMatrix
    v: sp.ImmutableMatrix
    a: sp.Expr
    b: sp.Expr
    steps: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @property
    def values(self) -> dict[str, float]:
        """The threshold, a and b at the model's values of the other parameters, if R0 can reach 1 there."""
        p, values = self.parameter, self.model.parameters
        try:
            numbers = evaluate([self.threshold, self.a, self.b], values)
        except ZeroDivisionError:
            raise ModelError("the threshold, a or b is undefined at these parameter values") from None
        critical = moved(self.model, {p: numbers[0]})
        if numbers[0] < 0 or abs(reproduction(critical).value - 1) > 1e-9:
            raise ModelError(f"no value of {p} gives R0 = 1 at these values of the other parameters")
        return Named(zip(("threshold", "a", "b"), map(float, numbers), strict=True))

    def _table(self) -> Table:
        return Table([], [(starred(self.model, self.parameter), self.threshold), *self.steps.items()])


def centre_manifold(model: Model, parameter: str | sp.Symbol) -> CentreManifold:
    """The formulas a = Σ v_k w_i w_j ∂²f_k/∂x_i∂x_j and b = Σ v_k w_i ∂²f_k/∂x_i∂p at R0 = 1.

    Zero must be a simple eigenvalue there, and the others must have negative real parts. R0 = 1 must be a
    linear equation for a power of p, or R0 a multiple of one. If the disease-free state moves with p, then b
    includes that motion.

    >>> from epilib import load
    >>> from epilib.analysis import centre_manifold
    >>> centre_manifold(load("anggriani2023"), "beta1").threshold
    k*mu*(alpha1 + gamma + mu)/b
    """
    p, r0 = model.symbol(parameter), reproduction(model)
    threshold, short = critical_value(r0, p), shorthand(model)
    growth = written_out(short.F - short.V, short.names)
    own = [group for group in strains(short) if growth[group, group].has(p)]
    try:
        form = normal_form(short, own[0][0], p)
    except (ZeroDivisionError, IndexError):
        raise ModelError("zero is not a simple eigenvalue at R0 = 1, so the theorem does not apply") from None
    totals = {x: value for x, value in short.model.parameters.items() if x not in r0.model.parameters}
    known: dict[sp.Symbol, sp.Expr] = {p: threshold} | totals
    for name, formula in form.steps.items():
        known[name] = _tidy(formula.xreplace(known))
    w, v = (sp.ImmutableMatrix([x.xreplace(known) for x in vector]) for vector in (form.w, form.v))
    return CentreManifold(r0.model, p, threshold, w, v, known[form.a], known[form.b], form.steps)


def _tidy(formula: sp.Expr) -> sp.Expr:
    """The formula factored, unless that would be slow to do and to read."""
    with suppress(TooHard), budget(_WORK):
        return factor(formula)
    return formula


def critical_value(r0: Reproduction, p: sp.Symbol) -> sp.Expr:
    """The formula for the value of p at which R0 = 1."""
    if not any(value.has(*r0.model.states) for value in r0.dfe.values()):
        ring = Field.of([*r0.F, *r0.V], first=[p])
        power = rational_power(r0)  # far quicker than the determinant, where it serves
        determinant = charpoly(ring, rows(ring, r0.F - r0.V))[-1] if power is None else ring(power - 1)
        crossings = [c for f, _ in determinant.num.factor()[1] if (c := coefficients(f, 0))[1:] and c[0]]
        is_binomial = len(crossings) == 1 and not any(crossings[0][1:-1])
        if is_binomial and not any(x.has(p) for x in ring.generators[1:]):
            return sp.root(ring.expr(Ratio.of(-crossings[0][0], crossings[0][-1])), len(crossings[0]) - 1)
        # The determinant also vanishes where a lesser eigenvalue of F V⁻¹ is 1, so go by R0 itself.
        powers = {factor(p * entry.diff(p) / entry) for entry in r0.F if entry != 0}
        power = powers.pop() if len(powers) == 1 and not r0.V.has(p) else None
        if r0.formula and power and power.is_Rational:
            return r0.formula.xreplace({p: sp.S.One}) ** (-1 / power)
    raise ModelError(f"R0 = 1 is not one linear equation for a power of {p}, so the threshold has no formula")


def curvature_sign(model: Model) -> int:
    """The sign of a, for a model whose R0 is 1; 0 if a vanishes or the theorem does not apply."""
    values = {**model.parameters, **disease_free(model).precise}
    J, sick = jacobian(steady(model).equations, model.states), list(map(model.states.index, model.infected))
    try:
        return bend_sign(J, model.equations, values, sick)
    except ZeroDivisionError:
        return 0
