"""The first Lyapunov coefficient, whose sign tells a supercritical Hopf point from a subcritical one."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.calculus import jacobian, lambdified
from epilib.model.inputs import by_state, feasible_state
from epilib.solvers.linear import conserved_plane, linearised


def first_lyapunov(model: Model, state: Any) -> float:
    """The coefficient l₁ at an equilibrium with eigenvalues ±iω, for a model at its Hopf value.

    If l₁ < 0 the cycles born there attract within the centre manifold (supercritical); if l₁ > 0 they repel.
    With A, B and C the first three derivatives of the field, Aq = iωq and Aᵀp = -iωp, Kuznetsov's formula is

        l₁ = Re ⟨p, C(q, q, q̄) - 2B(q, A⁻¹B(q, q̄)) + B(q̄, (2iω - A)⁻¹B(q, q))⟩ / 2ω.

    The normalisation is ⟨q, q⟩ = ⟨p, q⟩ = 1 in the model's own units, so that r' = ar³, θ' = ω has
    l₁ = 2a/ω. Only the sign is independent of units. No other eigenvalue may lie on the imaginary axis.

    >>> from epilib import loads
    >>> from epilib.analysis import first_lyapunov
    >>> brusselator = loads('''
    ... equations: {x: 1 - (b + 1)*x + x**2*y, y: b*x - x**2*y}
    ... infected: [x]
    ... parameters: {b: 2}''')
    >>> round(first_lyapunov(brusselator, [1, 2]), 9)
    -0.5
    """
    x = feasible_state(model, state)
    plane = conserved_plane(model, x)
    A, omega, q, p = critical_pair(model, x, plane)
    B, C = _derivative(model, x, 2), _derivative(model, x, 3)

    def resolvent(shift: complex, v: np.ndarray) -> np.ndarray:
        return plane @ np.linalg.solve(shift * np.eye(len(A)) - A, plane.T @ v)

    mean, double = resolvent(0, B(q, q.conj())), resolvent(2j * omega, B(q, q))
    cubic = C(q, q, q.conj()) + 2 * B(q, mean) + B(q.conj(), double)
    return float(np.vdot(p, cubic).real / (2 * omega))


def critical_pair(model: Model, x: np.ndarray, plane: np.ndarray) -> tuple[np.ndarray, float, Any, Any]:
    """The Jacobian A within the plane, the frequency ω, and the eigenvectors q and p."""
    A = plane.T @ linearised(model, x) @ plane
    values, vectors = np.linalg.eig(A)
    neutral = np.flatnonzero(np.abs(values.real) <= 1e-4 * np.abs(values.imag) + 1e-14 * np.abs(values).max())
    if len(neutral) != 2 or not values[neutral].imag.all():
        listed = ", ".join(f"{value:.6g}" for value in values)
        raise ModelError(f"a Hopf point has just one imaginary pair of eigenvalues, but here are {listed}")
    k = neutral[values[neutral].imag.argmax()]
    q, p = vectors[:, k], np.linalg.solve(vectors.T, np.eye(len(A))[k]).conj()
    return A, float(values[k].imag), plane @ q, plane @ p


def _derivative(model: Model, x: np.ndarray, order: int) -> Callable[..., np.ndarray]:
    """A derivative of the field at x, differentiated exactly, as a function of so many directions."""
    directions, form = [[sp.Dummy() for _ in x] for _ in range(order)], model.value(model.field)
    for direction in directions:
        form = jacobian(tuple(form), model.states) * sp.Matrix(direction)
    form = form.xreplace({state: sp.Float(value, 30) for state, value in by_state(model, x).items()})
    for state, rate in zip(model.states, form, strict=True):
        if rate.has(sp.nan, sp.zoo, sp.DiracDelta):
            raise ModelError(f"the rate of {state} is not smooth at this state")
    at = lambdified(form, directions, "numpy")
    return lambda *vectors: np.array(at(*vectors))
