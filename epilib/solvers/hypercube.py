"""A Latin hypercube of parameter values, and the partial rank correlations of an output with them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.inputs import finite, whole
from epilib.solvers.arrays import admissible

_Z = 1.959963984540054  # 95% of a standard normal distribution lies within this distance of 0


class Hypercube:
    """The admissible samples, with parameters on their `given` ranges or, if `used`, within `spread`.

    `inputs` has a column of `size` values for each that varies; `columns` adds those that a range fixes.
    """

    def __init__(self, model: Model, used: set, given: Mapping, spread: Any, samples: Any, seed: Any) -> None:
        samples, seed = whole(samples, "samples"), whole(seed, "seed")
        limits = _limits(model, used, finite(spread, "spread"), given)
        rng, strata = np.random.default_rng(seed), []
        columns = {p: np.full(samples, lo) for p, (lo, hi) in given.items() if lo == hi}
        for p, (lo, hi) in limits.items():  # each visits its equal strata in an order of its own
            strata.append(rng.permutation(samples))
            columns[p] = lo + (hi - lo) * (strata[-1] + rng.random(samples)) / samples
        keep = admissible(model, columns)
        if (kept := int(keep.sum())) < len(limits) + 3:
            raise ModelError(
                f"{kept} admissible samples of {samples} are too few for {len(limits)} parameters"
            )
        if kept < samples:  # an input's rank is the number of kept samples in its stratum or below
            columns = {p: column[keep] for p, column in columns.items()}
            strata = [np.bincount(k).cumsum()[k] for k in (order[keep] for order in strata)]
        self.model, self.columns, self.ranks = model, columns, strata
        self.size, self.dropped = kept, samples - kept
        self.inputs = {p: columns[p] for p in limits}

    def sample(self, k: int) -> Model:
        """The model at one sample."""
        return self.model.at({p: column[k] for p, column in self.columns.items()})

    def correlations(self, outputs: np.ndarray) -> np.ndarray:
        """A row for each input: its coefficient, and the ends of Fisher's interval."""
        r = _partial(np.array([*self.ranks, _ranks(outputs)]))[:, None]
        w = np.tanh(_Z / np.sqrt(self.size - len(self.inputs) - 2)) * np.array([0, -1, 1])
        return (r + w) / (1 + r * w)  # the sum rule of tanh


def can_rank(outputs: np.ndarray, errors: np.ndarray) -> bool:
    """Whether outputs differ, and so clearly that their errors move the ranks by under 10% (rms)."""
    if not np.isfinite(outputs).all() or np.ptp(outputs) <= 1e-14 * np.abs(outputs).max():
        return False
    ordered = np.sort(outputs)
    near = ordered.searchsorted(outputs + errors) - ordered.searchsorted(outputs - errors, "right")
    return bool(np.sqrt(np.mean((near - 1).clip(0) ** 2)) < len(outputs) / 10)


def _limits(model: Model, used: set, spread: float, given: Mapping) -> dict[sp.Symbol, tuple[float, float]]:
    """The range of each parameter that varies."""
    if not 0 <= spread <= 1:
        raise ModelError(f"spread is a fraction from 0 to 1, not {spread:g}")
    if others := {*used, *given} - {*model.parameters}:
        raise ModelError(f"not a parameter of the model: {', '.join(sorted(map(str, others)))}")
    limits = {}
    for p, value in zip(model.parameters, model.vector, strict=True):
        lo, hi = given.get(p, (value * (1 - spread), value * (1 + spread)) if p in used else (value, value))
        if lo < hi:
            limits[p] = (lo, hi)
    if not limits:
        raise ModelError("no parameter of the output varies")
    return limits


def _ranks(values: np.ndarray) -> np.ndarray:
    """Ranks, with equal values sharing their mean rank."""
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[position]


def _partial(rows: np.ndarray) -> np.ndarray:
    """The partial correlation of the last row with each other one, from its regression on them all."""
    correlation = np.corrcoef(rows)
    inverse = np.linalg.inv(correlation[:-1, :-1])
    slopes = inverse @ correlation[:-1, -1]
    # If one input fixes the ranks, nothing is unexplained; the floor gives the other inputs 0 for 0/0.
    unexplained = max(1 - slopes @ correlation[:-1, -1], 1e-15)
    return slopes / np.sqrt(slopes**2 + unexplained * np.diag(inverse))
