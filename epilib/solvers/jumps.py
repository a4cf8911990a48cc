"""Solutions under inputs that may jump. An integrator would step over a short pulse, or stall at its edge."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

READINGS = 10_000

Inputs = Callable[[float], np.ndarray]
Solver = Callable[..., np.ndarray]


class Leg(NamedTuple):
    """A part of a solution. Its solver counts time from the start."""

    start: float
    stop: float
    solve: Solver


def joined(legs: list[Leg]) -> Solver:
    """A function from ascending times to the solution. Given a list, it adds the times of its steps."""

    def solve(times: np.ndarray, steps: list | None = None) -> np.ndarray:
        parts = np.split(times, np.searchsorted(times, [leg.start for leg in legs[1:]]))
        xs = []
        for (a, b, shifted), part in zip(legs, parts, strict=True):
            taken: list[float] = []
            if len(part) or steps is not None:
                xs.append(shifted(np.array([0, *(part - a).clip(max=b - a), b - a]), taken)[1:-1])
            if steps is not None:
                steps += [a + t for t in taken]
        return np.vstack(xs)

    return solve


def _pieces(inputs: Inputs, end: float) -> Iterator[tuple[float, float]]:
    """The intervals between the jumps, which bisection finds to the last digit."""
    grid, start = np.linspace(0, end, READINGS + 1), 0.0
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
    legs = []
    for a, b in _pieces(inputs, end):
        shifted = solver(lambda t, a=a, b=b: inputs(min(a + t, b)), x)  # type: ignore[misc]
        legs.append(Leg(a, b, partial(shifted, longest=end / READINGS)))
        x = legs[-1].solve(np.array([0, b - a]))[-1]
    return joined(legs)
