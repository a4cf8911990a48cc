"""What a figure takes from its model: the formula to draw, and the part of a plane to leave out."""

from typing import Any

import sympy as sp
from matplotlib.axes import Axes

from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.admissible import slack
from epilib.model.model import as_expression
from epilib.solvers.arrays import Arrays, decided, evaluate


def quantity(model: Model, what: Any) -> sp.Expr:
    """A formula, as text or SymPy; by default, the sum of the infected states."""
    if what is None:
        if not model.infected:
            raise ModelError("the model names no infected states, so say what is to be drawn")
        return sp.Add(*model.infected)
    return as_expression(model, what)


def cover(ax: Axes, model: Model, grid: Arrays) -> None:
    """Paint over the part of a plane that `assume` rules out."""
    for gap in (evaluate(model, slack(rule), grid) for rule in decided(model, grid)):
        if gap.min() < 0:
            ax.contourf(*grid.values(), gap, [2 * gap.min(), 0], colors="#eeeeee", zorder=2.4)
