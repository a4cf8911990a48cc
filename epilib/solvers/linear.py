"""The linearisation at an equilibrium in floating point, and the plane to which it is confined."""

import numpy as np

from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.inputs import by_state, yardsticks
from epilib.model.steady import counters, steady


def conserved_plane(model: Model, x: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the directions in which no conserved total changes."""
    laws = steady(model.starting(by_state(model, x))).laws.values()
    weights = np.array([[model.value(law.diff(state)) for state in model.states] for law in laws], float)
    return np.linalg.svd(weights)[2][len(laws) :].T if laws else np.eye(len(x))


def linearised(model: Model, x: np.ndarray) -> np.ndarray:
    """The Jacobian at x, which must be an equilibrium to about five digits."""
    f, J = (np.asarray(model.function(e)(x, model.vector), float) for e in (model.field, model.jacobian))
    counts = [state in counters(model) for state in model.states]  # these need not be at rest
    if not ((np.abs(f.ravel()) <= 1e-5 * np.abs(J) @ yardsticks(x)) | counts).all():
        raise ModelError(f"{by_state(model, x)} is not an equilibrium at these parameter values")
    return J
