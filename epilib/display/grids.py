"""Formulas of a model on the arrays that a figure is drawn from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.admissible import meets, slack
from epilib.model.model import as_expression


def quantity(model: Model, what: Any) -> sp.Expr:
    """A formula, as text or SymPy; by default, the sum of the infected states."""
    if what is None:
        if not model.infected:
            raise ModelError("the model names no infected states, so say what is to be drawn")
        return sp.Add(*model.infected)
    return as_expression(model, what)


def evaluate(model: Model, expr: sp.Expr, arrays: Mapping[sp.Symbol, Any]) -> np.ndarray:
    """An expression on arrays of some states and parameters; other parameters have the model's values."""
    if missing := expr.free_symbols - set(arrays) - set(model.parameters):
        raise ModelError(f"no value for {', '.join(sorted(map(str, missing)))} in the formula to be drawn")
    x = [arrays.get(state, np.nan) for state in model.states]
    p = [arrays.get(name, value) for name, value in zip(model.parameters, model.vector, strict=True)]
    with np.errstate(all="ignore"):
        return model.function(expr)(x, p)


def _rules(model: Model, grid: Mapping[sp.Symbol, np.ndarray]) -> list[sp.Rel]:
    """Those inequalities of `assume` that the grid decides."""
    return [rule for rule in model.assume if rule.free_symbols <= {*grid, *model.parameters}]


def admissible(model: Model, grid: Mapping[sp.Symbol, np.ndarray]) -> np.ndarray:
    """Where on a grid `assume` is met."""
    met = [meets(rule, lambda gap: evaluate(model, gap, grid)) for rule in _rules(model, grid)]
    return np.all([evaluate(model, sp.S.One, grid), *met], axis=0)


def cover(ax: Axes, model: Model, grid: Mapping[sp.Symbol, np.ndarray]) -> None:
    """Paint over the part of a plane that `assume` rules out."""
    for gap in (evaluate(model, slack(rule), grid) for rule in _rules(model, grid)):
        if gap.min() < 0:
            ax.contourf(*grid.values(), gap, [2 * gap.min(), 0], colors="#eeeeee", zorder=2.4)
