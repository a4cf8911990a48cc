"""Characteristic polynomials and the Routh-Hurwitz criterion, for any degree."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from epilib.algebra.balls import characteristic_values
from epilib.algebra.fractions import Field
from epilib.algebra.matrices import charpoly, hurwitz_minors, rows
from epilib.analysis.equilibria import Equilibrium
from epilib.errors import ModelError
from epilib.model import exact
from epilib.model.inputs import as_formula
from epilib.model.steady import steady
from epilib.results import Tabular
from epilib.typeset import Table


def _entry(value: Any) -> sp.Expr:
    return value if isinstance(value := as_formula(value), sp.Expr) else exact(value)


def characteristic(source: sp.MatrixBase | Sequence[Sequence[Any]] | Equilibrium) -> tuple[sp.Expr, ...]:
    """The coefficients (1, c1, ..., cn) of det(λ - J), for a matrix J or the Jacobian at an equilibrium.

    >>> from epilib.analysis import characteristic
    >>> characteristic([["-a", 1], [0, "-b"]])
    (1, a + b, a*b)
    """
    if isinstance(source, Equilibrium):
        values = {**source.model.parameters, **source.precise}
        return tuple(
            c if c.q < 10**12 else c.evalf(50)
            for c in characteristic_values(steady(source.model).jacobian, values)
        )
    if isinstance(source, list | tuple) and np.ndim(np.array(source, object)) == 2:
        source = sp.Matrix([[_entry(entry) for entry in row] for row in source])
    if not isinstance(source, sp.MatrixBase) or not source.is_square:
        raise ModelError(f"expected a square matrix or an equilibrium, not {source!r}")
    field = Field.of(source)
    return tuple(map(field.expr, charpoly(field, rows(field, source))))


@dataclass(frozen=True, repr=False)
class Hurwitz(Tabular):
    """The Hurwitz `determinants` Δ1, ..., Δn of a polynomial, once it is made monic."""

    determinants: tuple[sp.Expr, ...]

    @property
    def stable(self) -> bool:
        """Whether every root has a negative real part. The coefficients must be numbers."""
        if not all(delta.is_number for delta in self.determinants):
            raise ModelError("stability depends on the symbols in the determinants: certify their signs")
        return all(delta > 0 for delta in self.determinants)

    def _columns(self) -> dict[str, Any]:
        return {"order": range(1, len(self.determinants) + 1), "determinant": self.determinants}

    def _table(self) -> Table:
        values = [float(delta) if delta.is_Float else delta for delta in self.determinants]
        return Table([], [[rf"$\Delta_{{{k}}}$", delta] for k, delta in enumerate(values, 1)])


def hurwitz(coefficients: Sequence[Any]) -> Hurwitz:
    """Routh-Hurwitz: all roots of λ^n + c1 λ^(n-1) + ... + cn lie left of the imaginary axis exactly
    when all leading minors Δk of the matrix with entries c(2j - i) are positive.

    >>> from epilib.analysis import hurwitz
    >>> hurwitz([1, "c1", "c2", "c3"]).determinants
    (c1, c1*c2 - c3, c3*(c1*c2 - c3))
    """
    given = list(map(_entry, coefficients))
    exprs = [exact(c) if c.is_Float else c for c in given]
    field = Field.of(exprs)
    if not exprs or not field(exprs[0]):
        raise ModelError("the leading coefficient must not be zero")
    minors = map(
        field.expr, hurwitz_minors(field, [field(c) / field(exprs[0]) for c in exprs], range(1, len(exprs)))
    )
    rounded = any(c.is_Float for c in given)
    return Hurwitz(tuple(delta.evalf() if rounded else delta for delta in minors))
