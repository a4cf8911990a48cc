"""Formulas and assumptions of a model on arrays of some states and parameters: a grid, or samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from epilib.algebra.fractions import evaluated
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.admissible import meets

Arrays = Mapping[sp.Symbol, np.ndarray]  # all of one shape


def evaluate(model: Model, formula: sp.Expr, arrays: Arrays) -> np.ndarray:
    """The formula at each point. Other parameters have the model's values."""
    values = {**model.parameters, **arrays}
    if missing := formula.free_symbols - values.keys():
        raise ModelError(f"no value for {', '.join(sorted(map(str, missing)))} in the formula")

    def leaf(expr: sp.Expr) -> Any:  # compiling is slow, so only what is not rational is compiled
        if expr.is_Rational or expr.is_Symbol:
            return np.asarray(values.get(expr, expr), float)
        x, p = ([values.get(name, np.nan) for name in names] for names in (model.states, model.parameters))
        return model.function(expr)(x, p)

    with np.errstate(all="ignore"):
        return np.full_like(next(iter(arrays.values())), evaluated(formula, leaf, {}), float)


def decided(model: Model, arrays: Arrays) -> list[sp.Rel]:
    """Those inequalities of `assume` that the arrays decide."""
    return [rule for rule in model.assume if rule.free_symbols <= {*arrays, *model.parameters}]


def admissible(model: Model, arrays: Arrays) -> np.ndarray:
    """Whether each point meets them."""
    met = [meets(rule, lambda gap: evaluate(model, gap, arrays)) for rule in decided(model, arrays)]
    return np.all([evaluate(model, sp.S.One, arrays), *met], axis=0)
