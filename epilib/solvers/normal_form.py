"""The flow on the centre manifold at R0 = 1, in short formulas: w, v, a and b, each from those before."""

from typing import NamedTuple

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.algebra.matrices import linear_solve
from epilib.model import Model
from epilib.model.calculus import jacobian
from epilib.model.names import bracketed, fresh, needed
from epilib.model.steady import steady
from epilib.solvers.generations import Shorthand


class NormalForm(NamedTuple):
    """The null vectors and the two coefficients, as names that `steps` defines."""

    steps: dict[sp.Symbol, sp.Expr]
    w: list[sp.Expr]
    v: list[sp.Expr]
    a: sp.Symbol
    b: sp.Symbol


def strains(short: Shorthand) -> list[list[int]]:
    """The groups of infected states, by position, in which each leads to every other and some cause cases.

    Each group begins with a state that new cases enter.
    """
    links = [pair for pair, entry in (short.F - short.V).todok().items() if entry != 0]
    groups = sp.utilities.iterables.strongly_connected_components((range(short.F.rows), links))
    return sorted(sorted(g, key=lambda k: (not any(short.F[k, g]), k)) for g in groups if any(short.F[g, g]))


def normal_form(short: Shorthand, pivot: int, p: sp.Symbol | None = None, *, unit: bool = True) -> NormalForm:
    """The normal form where the strain of the infected state `pivot` is at its threshold.

    That equation is not used: the one for the pivot's own row is left out instead. If `unit`, the infected
    entries of w add up to 1 and v · w = 1; otherwise both are 1 at the pivot. Without p, b is 0.
    """
    model, steps = short.model, dict(short.names)
    sick, well = model.infected, [x for x in model.states if x not in model.infected]

    def named(stem: str, formula: sp.Expr) -> sp.Expr:
        if formula.is_Number:
            return formula
        steps[name := fresh(model, stem, taken=steps)] = formula
        return name

    def null_vector(letter: str, A: sp.MatrixBase, weights: list[sp.Expr]) -> list[sp.Expr]:
        others = [k for k in range(A.rows) if k != pivot]
        ratios = list(bracketed(model, linear_solve, A[others, others], -A[others, pivot])) if others else []
        ratios.insert(pivot, sp.S.One)
        size = (
            1 / sp.Add(*(r * weight for r, weight in zip(ratios, weights, strict=True))) if unit else sp.S.One
        )
        size = named(f"{letter}_{sick[pivot]}", size)
        return [size if k == pivot else named(f"{letter}_{sick[k]}", r * size) for k, r in enumerate(ratios)]

    right = null_vector("w", short.F - short.V, [sp.S.One] * len(sick))
    left, w = null_vector("v", (short.F - short.V).T, right), dict(zip(sick, right, strict=True))
    if well:  # the uninfected follow, with conserved totals in place of their equations
        equations = tuple(steady(model).equations[model.states.index(y)] for y in well)
        own, pushes = (short.at_rest(jacobian(equations, tuple(states))) for states in (well, sick))
        w |= {y: fresh(model, f"w_{y}", taken=steps) for y in well}
        steps |= _in_turn(model, own, pushes * sp.Matrix(right), [w[y] for y in well])
    w |= {x: named(f"w_{x}", total.xreplace(w)) for total, x in short.totals.items()}
    weighted = sp.Add(*(v * model.equations[x] for v, x in zip(left, sick, strict=True))).xreplace(
        short.totals
    )

    def along_w(formula: sp.Expr) -> sp.Expr:
        return jacobian((formula,), tuple(w)).dot(sp.Matrix([list(w.values())]))

    bend, slope = short.at_rest([along_w(along_w(weighted)), along_w(weighted)])
    a, b = (fresh(model, letter, f"{letter}_c", taken=steps) for letter in "ab")
    steps[a], steps[b] = (
        bend,
        bracketed(model, factor, _derivative(slope, p, short.names)) if p else sp.S.Zero,
    )
    v = [left[sick.index(x)] if x in sick else sp.S.Zero for x in model.states]
    return NormalForm(needed(steps, a, b, *w.values(), *left), [w[x] for x in model.states], v, a, b)


def _derivative(formula: sp.Expr, p: sp.Symbol, names: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The derivative by p, on which the names may depend."""
    inner = (formula.diff(x) * _derivative(names[x], p, names) for x in names if formula.has(x))
    return formula.diff(p) + sp.Add(*inner)


def _in_turn(
    model: Model, A: sp.MatrixBase, b: sp.MatrixBase, x: list[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    """The solution of A x + b = 0, block by block, so that each entry is in terms of those before it."""
    found: dict[sp.Symbol, sp.Expr] = {}
    for block in map(sorted, A.strongly_connected_components()):
        earlier = sp.Matrix([name if name in found else 0 for name in x])
        values = bracketed(model, linear_solve, A[block, block], -(b + A * earlier)[block, :])
        found |= {x[k]: value for k, value in zip(block, values, strict=True)}
    return found
