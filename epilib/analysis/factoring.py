"""Formulas in lowest terms."""

from typing import Any

from epilib.algebra import fractions
from epilib.model.inputs import as_formula


def factor(expr: Any) -> Any:
    """An expression or matrix in lowest terms and factored: a fast and safe stand-in for `simplify`.

    >>> from epilib.analysis import factor
    >>> factor("1/(x - 1) - 2/(x^2 - 1)")
    1/(x + 1)
    """
    return fractions.factor(as_formula(expr))
