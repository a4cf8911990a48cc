"""Solutions under inputs that may jump. An integrator would step over a short pulse, or stall at its edge."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

_READINGS = 10_000

Inputs = Callable[[float], np.ndarray]
Solver = Callable[..., np.ndarray]


def _pieces(inputs: Inputs, end: float) -> Iterator[tuple[float, float]]:
    """The intervals between the jumps, which bisection finds to the last digit."""
    grid, start = np.linspace(0, end, _READINGS + 1), 0.0
    values = np.array([*map(inputs, grid)])
    scale = np.ptp(values, axis=0) + 1e-300

    def change(a: float, b: float) -> float:
        return (abs(inputs(b) - inputs(a)) / scale).max()

    for (a, b), rise in zip(pairwise(grid), (abs(np.diff(values, axis=0)) / scale).max(axis=1), strict=True):
        while rise > 1e-3 and a < (c := (a + b) / 2) < b and b - a > 1e-17 * end:
            rise, a, b = max((change(a, c), a, c), (change(c, b), c, b))
        if rise > 1e-3:
            yield start, a
            start = b
    yield start, end


def piecewise(
    solver: Callable[[Inputs, np.ndarray], Solver], inputs: Inputs, x: np.ndarray, end: float
) -> Solver:
    """A function from times to the solution from x, which starts `solver(inputs, x)` anew at each jump."""
    pieces = list(_pieces(inputs, end))

    def solve(times: np.ndarray, steps: list | None = None) -> np.ndarray:
        xs, state = np.empty((len(times), len(x))), x
        for a, b in pieces:
            later, taken = times >= a, list[float]()
            local = np.array([0, *(times[later] - a).clip(max=b - a), b - a])
            shifted = solver(lambda t, a=a, b=b: inputs(min(a + t, b)), state)  # type: ignore[misc]
            path = (
                shifted(local, taken, longest=end / _READINGS) if a < b else np.tile(state, (len(local), 1))
            )
            xs[later], state = path[1:-1], path[-1]
            if steps is not None:
                steps += [a + t for t in taken]
        return xs

    return solve
