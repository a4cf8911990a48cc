"""Global sensitivity: partial rank correlation coefficients over a Latin hypercube."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from epilib.algebra.fractions import evaluated
from epilib.analysis.reproduction import reproduction
from epilib.errors import ModelError
from epilib.model import Model, exact
from epilib.model.admissible import meets
from epilib.model.inputs import finite, intervals, whole
from epilib.model.model import as_expression
from epilib.model.steady import healthy, moved
from epilib.results import Tabular
from epilib.typeset import Table

_Z = 1.959963984540054  # 95% of a standard normal distribution lies within this distance of 0


@dataclass(frozen=True, eq=False, repr=False)
class Prcc(Tabular):
    """The coefficients, as `values`, and their 95% confidence `intervals`, with the samples behind them.

    `inputs[p][k]` gave `outputs[k]`. `dropped` counts the further samples that were against `assume`.
    `to_frame` has a row for each parameter.
    """

    values: Mapping[sp.Symbol, float]
    intervals: Mapping[sp.Symbol, tuple[float, float]]
    inputs: Mapping[sp.Symbol, np.ndarray]
    outputs: np.ndarray
    dropped: int

    @property
    def ranking(self) -> tuple[sp.Symbol, ...]:
        """The parameters, most influential first."""
        return tuple(sorted(self.values, key=lambda p: -abs(self.values[p])))

    def _columns(self) -> Table:
        rows = [[p, self.values[p], *self.intervals[p]] for p in self.ranking]
        return Table(["parameter", "prcc", "low", "high"], rows)

    def _table(self) -> Table:
        count = f"{len(self.outputs)} samples" + (f", {self.dropped} more dropped" if self.dropped else "")
        rows = [
            [p, f"{self.values[p]:+.3f}", "{:+.3f} to {:+.3f}".format(*self.intervals[p])]
            for p in self.ranking
        ]
        return Table(["parameter", "PRCC", f"95% interval ({count})"], rows)


def prcc(
    model: Model,
    output: sp.Expr | str | Callable[[Model], float] | None = None,
    *,
    spread: Any = 0.5,
    ranges: Any = None,
    samples: int = 1000,
    seed: int = 0,
) -> Prcc:
    """The correlation between the ranks of each parameter and of an output, the other parameters held fixed.

    The output is R0, an expression in the parameters, or a function of the model at a sample. It should be
    monotone in each parameter. A parameter is uniform on its entry in `ranges`, or else within the fraction
    `spread` of its value. Those that then do not vary, such as zeros or those with a range (c, c), are left
    out, as are those that are neither in `ranges` nor in the output's formula. Samples against `assume` are
    dropped and counted.
    For n samples of k parameters, the interval is Fisher's: tanh(artanh r ± 1.96/√(n - k - 2)).

    >>> from epilib import load
    >>> from epilib.analysis import prcc
    >>> study = prcc(load("fatahillah2024"), spread=0.05, samples=5000)
    >>> {p.name: round(r, 1) for p, r in study.values.items()}
    {'b': 1.0, 'u1': -0.8, 'alpha': 0.8, 'xi': 0.2, 'mu': 0.0, 'delta': -1.0}
    """
    samples, seed = whole(samples, "samples"), whole(seed, "seed")
    given = intervals(model, ranges)
    output = as_expression(model, output) if isinstance(output, str) else output
    if of_r0 := output is None:
        output = _r0(model, given)
    limits = _limits(model, output, finite(spread, "spread"), given)
    columns, ranks = _hypercube(model, limits, samples, seed)
    columns |= {p: np.float64(lo) for p, (lo, hi) in given.items() if lo == hi}
    keep = _admissible(model, columns, samples)
    if (kept := int(keep.sum())) < len(limits) + 3:
        raise ModelError(f"{kept} admissible samples of {samples} are too few for {len(limits)} parameters")
    if kept < samples:  # an input's rank is the number of kept samples in its stratum or below
        columns |= {p: columns[p][keep] for p in limits}
        ranks = [np.bincount(k).cumsum()[k] for k in (strata[keep] for strata in ranks)]
    inputs = {p: columns[p] for p in limits}
    table = {p: np.broadcast_to(columns[p], kept) for p in {**limits, **given}}

    def sample(k: int) -> Model:
        return model.at({p: column[k] for p, column in table.items()})

    if isinstance(output, sp.Expr):
        outputs = np.broadcast_to(_evaluate(model, output, columns), kept).copy()
        for k in _elsewhere(_inside(model, given), columns, kept) if of_r0 else ():
            outputs[k] = reproduction(sample(k)).value
    else:
        outputs = np.array([output(sample(k)) for k in range(kept)], float)
    if outputs.shape != (kept,) or not np.isfinite(outputs).all():
        raise ModelError("the output must be one finite real number at every sample")
    if np.ptp(outputs) <= 1e-14 * np.abs(outputs).max():
        raise ModelError("the output is the same at every sample")
    r = _partial(np.array([*ranks, _ranks(outputs)]))
    width = np.tanh(_Z / np.sqrt(kept - len(limits) - 2))
    lower, upper = (((r + w) / (1 + r * w)).tolist() for w in (-width, width))  # the sum rule of tanh
    bands = dict(zip(inputs, zip(lower, upper, strict=True), strict=True))
    return Prcc(dict(zip(inputs, r.tolist(), strict=True)), bands, inputs, outputs, samples - kept)


def _inside(model: Model, given: Mapping) -> Model:
    """The model at values within the ranges, since a special one, such as 0, may give R0 another formula."""
    middles = {p: exact((lo + hi) / 2) for p, (lo, hi) in given.items() if p in model.parameters}
    return moved(model, middles) if middles else model


def _r0(model: Model, given: Mapping) -> sp.Expr | Callable[[Model], float]:
    """The formula of R0, unless there is none, or the rates have cases of which it stands for just one."""
    formula = None if model.field.has(sp.Min, sp.Max) else reproduction(_inside(model, given)).formula
    return formula if formula is not None else lambda sample: reproduction(sample).value


def _elsewhere(model: Model, columns: Mapping[sp.Symbol, Any], samples: int) -> np.ndarray:
    """The samples at which the disease-free state behind the formula of R0 is negative or unstable."""
    state, system = reproduction(model).dfe, healthy(model)
    if system is None or any(value.has(*model.states) for value in state.values()):
        return np.array([], int)
    x = [np.broadcast_to(_evaluate(model, value, columns), samples) for value in state.values()]
    right = np.all([column >= 0 for column in x], axis=0)
    if system.jacobian.has(*model.states):  # there may be other disease-free states
        J = model.function(system.jacobian)(x, list(columns.values())).reshape(*system.jacobian.shape, -1)
        right &= np.linalg.eigvals(np.nan_to_num(J.T)).real.max(axis=1) < 0
    return np.flatnonzero(~right)


def _limits(model: Model, output: Any, spread: float, given: Mapping) -> dict[sp.Symbol, tuple[float, float]]:
    """The range of each parameter that varies."""
    if not (isinstance(output, sp.Expr) or callable(output)):
        raise ModelError(f"the output must be a formula or a function of a model, not {output!r}")
    if not 0 <= spread <= 1:
        raise ModelError(f"spread is a fraction from 0 to 1, not {spread:g}")
    used = output.free_symbols if isinstance(output, sp.Expr) else set(model.parameters)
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


def _hypercube(model: Model, limits: Mapping, samples: int, seed: int) -> tuple[dict, list[np.ndarray]]:
    """Each parameter's value or, if it varies, its column and the order in which it visits equal strata."""
    rng = np.random.default_rng(seed)
    columns = dict(zip(model.parameters, model.vector, strict=True))
    strata = []
    for p, (lo, hi) in limits.items():
        strata.append(rng.permutation(samples))
        columns[p] = lo + (hi - lo) * (strata[-1] + rng.random(samples)) / samples
    return columns, strata


def _admissible(model: Model, columns: Mapping[sp.Symbol, np.ndarray], samples: int) -> np.ndarray:
    """Which samples meet the assumptions on the parameters."""
    keep = np.ones(samples, bool)
    for condition in model.assume:
        if condition.free_symbols <= columns.keys():
            keep &= meets(condition, lambda gap: _evaluate(model, gap, columns))
    return keep


def _evaluate(model: Model, formula: sp.Expr, columns: Mapping[sp.Symbol, np.ndarray]) -> np.ndarray:
    """The formula at each sample. Compiling is slow, so only its parts that are not rational are compiled."""

    def leaf(expr: sp.Expr) -> Any:
        if expr.is_Rational or expr.is_Symbol:
            return columns[expr] if expr.is_Symbol else np.float64(expr)
        return model.function(expr)(np.zeros(len(model.states)), list(columns.values()))

    with np.errstate(all="ignore"):
        return evaluated(formula, leaf, {})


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
