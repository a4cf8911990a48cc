"""The direction of the bifurcation at R0 = 1, by Theorem 4.1 of Castillo-Chavez and Song (2004)."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import mul

import sympy as sp

from epilib.algebra.balls import evaluate, solution
from epilib.algebra.fractions import Field, Ratio, coefficients, factor
from epilib.algebra.matrices import charpoly, linear_solve, rows
from epilib.analysis.equilibria import disease_free
from epilib.analysis.reproduction import reproduction
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.calculus import jacobian
from epilib.model.steady import moved, steady
from epilib.results import Named, Result
from epilib.typeset import Table


@dataclass(frozen=True, eq=False, repr=False)
class CentreManifold(Result):
    """Near the `threshold` p* of a `parameter` of a `model`, w's amplitude has c' = (a/2) c² + b (p - p*) c.

    `w` and `v` are the right and left null vectors of the Jacobian, with the infected entries of w adding up
    to 1 and v · w = 1. The bifurcation is backward if `a` > 0 and forward if a < 0; `b` gives the side of p*.
    """

    model: Model
    parameter: sp.Symbol
    threshold: sp.Expr
    w: sp.ImmutableMatrix
    v: sp.ImmutableMatrix
    a: sp.Expr
    b: sp.Expr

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
        names = [sp.Symbol(f"{self.parameter}^*"), "$w$", "$v$", "$a$", "$b$"]
        formulas = [self.threshold, self.w.T, self.v.T, self.a, self.b]
        return Table([], list(zip(names, formulas, strict=True)))


def _null_vectors(
    model: Model, J: sp.MatrixBase, solve: Callable[..., sp.Matrix]
) -> tuple[sp.Matrix, sp.Matrix]:
    """w and v, from the Jacobian J of the steady-state equations at a disease-free threshold."""
    sick = [model.states.index(x) for x in model.infected]
    well = [k for k in range(J.rows) if k not in sick]
    # If A w = 0 and the entries of w add up to 1, then (1 1ᵀ - A) w = 1.
    bordered, ones = sp.ones(len(sick)) - J.extract(sick, sick), sp.ones(len(sick), 1)
    right, left = solve(bordered, ones), solve(bordered.T, ones)
    rest = solve(J.extract(well, well), -J.extract(well, sick) * right)
    w, v = (
        dict(zip(sick + well, [*right, *rest], strict=True)),
        dict(zip(sick, left / left.dot(right), strict=True)),
    )
    return sp.Matrix([w[k] for k in range(J.rows)]), sp.Matrix([factor(v.get(k, 0)) for k in range(J.rows)])


def centre_manifold(model: Model, parameter: str | sp.Symbol) -> CentreManifold:
    """The formulas a = Σ v_k w_i w_j ∂²f_k/∂x_i∂x_j and b = Σ v_k w_i ∂²f_k/∂x_i∂p at R0 = 1.

    Zero must be a simple eigenvalue there, the others must have negative real parts, and R0 = 1 must be
    a linear equation for p. If the disease-free state moves with p, then b includes that motion.

    >>> from epilib import load
    >>> from epilib.analysis import centre_manifold
    >>> centre_manifold(load("anggriani2023"), "beta1").threshold
    k*mu*(alpha1 + gamma + mu)/b
    """
    p, r0 = model.symbol(parameter), reproduction(model)
    model = r0.model  # rewritten to have derivatives at the disease-free state
    field = Field.of([*r0.F, *r0.V], first=[p])
    determinant = charpoly(field, rows(field, r0.F - r0.V))[-1]
    crossings = [
        terms for f, _ in determinant.num.factor()[1] if (terms := coefficients(f, 0))[1:] and terms[0]
    ]
    if [len(terms) for terms in crossings] != [2] or any(
        value.has(*model.states) for value in r0.dfe.values()
    ):
        raise ModelError(f"R0 = 1 is not one linear equation for {p}, so the threshold has no formula")
    threshold = field.expr(Ratio.of(-crossings[0][0], crossings[0][1]))

    def at_threshold(expr: sp.Expr) -> sp.Expr:
        return factor(expr.xreplace(r0.dfe).xreplace({p: threshold}))

    try:
        w, v = _null_vectors(
            model, at_threshold(jacobian(steady(model).equations, model.states)), linear_solve
        )
    except ZeroDivisionError:
        raise ModelError("zero is not a simple eigenvalue at R0 = 1, so the theorem does not apply") from None
    growth = (v.T * model.jacobian * w)[0]
    a = sum(w_j * growth.diff(x) for w_j, x in zip(w, model.states, strict=True))
    b = growth.xreplace(r0.dfe).diff(p)
    return CentreManifold(
        model, p, threshold, w.as_immutable(), v.as_immutable(), at_threshold(a), at_threshold(b)
    )


def curvature_sign(model: Model) -> int:
    """The sign of a, for a model whose R0 is 1; 0 if a vanishes or the theorem does not apply."""
    values, state = model.parameters, disease_free(model).precise
    J = jacobian(steady(model).equations, model.states)
    try:
        w, v = _null_vectors(model, sp.Matrix(*J.shape, evaluate(J.flat(), {**values, **state})), solution)
        if min(w[model.states.index(x)] for x in model.infected) < 0:
            return 0  # w leaves the feasible states
        # Second differences along w. They shrink fourfold with the step exactly if a ≠ 0.
        step, left, right = sp.Rational(1, 2**100), v.flat(), w.flat()
        moved = (
            {x: state[x] + k * step * w_j for x, w_j in zip(model.states, right, strict=True)}
            for k in (0, 1, 2, 4)
        )
        rates = (evaluate(model.equations.values(), {**values, **x}) for x in moved)
        f0, f1, f2, f4 = (sum(map(mul, left, f)) for f in rates)
    except ZeroDivisionError:
        return 0
    fine, coarse = f2 - 2 * f1 + f0, f4 - 2 * f2 + f0
    return (1 if fine > 0 else -1) if abs(coarse - 4 * fine) * 100 < abs(fine) else 0
