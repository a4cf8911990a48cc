"""Global sensitivity: partial rank correlation coefficients over a Latin hypercube."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from epilib.analysis.reproduction import reproduction
from epilib.analysis.simulation import simulate
from epilib.errors import ConvergenceError, ModelError
from epilib.model import Model, exact
from epilib.model.calculus import jacobian
from epilib.model.inputs import intervals, positive, whole, yardsticks
from epilib.model.model import as_expression
from epilib.model.steady import healthy, moved
from epilib.results import Tabular
from epilib.solvers.arrays import Arrays, evaluate
from epilib.solvers.hypercube import Hypercube, can_rank
from epilib.typeset import Table, plain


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
        rows = [
            [p, f"{self.values[p]:+.3f}", "{:+.3f} to {:+.3f}".format(*self.intervals[p])]
            for p in self.ranking
        ]
        return Table(["parameter", "PRCC", f"95% interval ({_count(self)})"], rows)


@dataclass(frozen=True, eq=False, repr=False)
class PrccCourse(Tabular):
    """For each parameter, its coefficients (`values`) and their 95% `intervals` (low, high) at the times `t`.

    They are NaN, or None in `to_dict`, where the output cannot be ranked. `inputs[p][k]` gave the course
    `outputs[k]`. `dropped` counts the further samples that were against `assume`. `to_frame` has a row for
    each time and parameter.
    """

    t: np.ndarray
    values: Mapping[sp.Symbol, np.ndarray]
    intervals: Mapping[sp.Symbol, np.ndarray]
    inputs: Mapping[sp.Symbol, np.ndarray]
    outputs: np.ndarray
    dropped: int

    def _columns(self) -> Table:
        rows = [
            [t, p, r[k], *self.intervals[p][:, k]]
            for k, t in enumerate(self.t)
            for p, r in self.values.items()
        ]
        return Table(["t", "parameter", "prcc", "low", "high"], rows)

    def _table(self) -> Table:
        shown = np.unique(np.linspace(0, len(self.t) - 1, 6).round().astype(int))
        rows = [
            [p, *("none" if np.isnan(r) else f"{r:+.3f}" for r in course[shown])]
            for p, course in self.values.items()
        ]
        return Table([f"PRCC ({_count(self)})", *(f"t = {t:.4g}" for t in self.t[shown])], rows)


def _count(study: Prcc | PrccCourse) -> str:
    return f"{len(study.outputs)} samples" + (f", {study.dropped} more dropped" if study.dropped else "")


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
    given = intervals(model, ranges)
    output = as_expression(model, output) if isinstance(output, str) else output
    if of_r0 := output is None:
        output = _r0(model, given)
    if not (isinstance(output, sp.Expr) or callable(output)):
        raise ModelError(f"the output must be a formula or a function of a model, not {output!r}")
    used = output.free_symbols if isinstance(output, sp.Expr) else set(model.parameters)
    cube = Hypercube(model, used, given, spread, samples, seed)
    if isinstance(output, sp.Expr):
        outputs = evaluate(model, output, cube.columns)
        for k in _elsewhere(_inside(model, given), cube.columns) if of_r0 else ():
            outputs[k] = reproduction(cube.sample(k)).value
    else:
        outputs = np.array([output(cube.sample(k)) for k in range(cube.size)], float)
    if outputs.shape != (cube.size,) or not np.isfinite(outputs).all():
        raise ModelError("the output must be one finite real number at every sample")
    if np.ptp(outputs) <= 1e-14 * np.abs(outputs).max():
        raise ModelError("the output is the same at every sample")
    rows = dict(zip(cube.inputs, cube.correlations(outputs).tolist(), strict=True))
    values, bands = {p: row[0] for p, row in rows.items()}, {p: (row[1], row[2]) for p, row in rows.items()}
    return Prcc(values, bands, cube.inputs, outputs, cube.dropped)


def prcc_course(
    model: Model,
    output: sp.Expr | str,
    end: Any,
    start: Any = None,
    *,
    points: int = 101,
    spread: Any = 0.5,
    ranges: Any = None,
    samples: int = 1000,
    seed: int = 0,
) -> PrccCourse:
    """The `prcc` of a state, a named quantity or a formula, at so many even times from 0 to `end`.

    Each sample is simulated once, from `start` or its own `initial`. A time has no coefficients if the
    output is undefined at a sample, is the same at all (as at a fixed start), or differs so little that the
    solver's error could move its ranks by a tenth of their range. An interval holds for its own time alone.

    >>> from epilib import loads
    >>> from epilib.analysis import prcc_course
    >>> model = loads("{equations: {I: b*I*(1 - I) - g*I}, infected: I, parameters: {b: 3, g: 1}}")
    >>> prcc_course(model, "I", 10, [0.01], points=3, samples=100).values["g"].round(1).tolist()
    [nan, -0.9, -0.9]
    """
    end, points = positive(end, "the end time"), whole(points, "points", 2)
    if not isinstance(output, str | sp.Expr) or (formula := as_expression(model, output)).is_Matrix:
        raise ModelError(f"the output must be a state, a named quantity or a formula, not {output!r}")
    value, slopes = model.function(formula), model.function(jacobian((formula,), model.states).T)
    cube = Hypercube(model, set(model.parameters), intervals(model, ranges), spread, samples, seed)
    outputs, errors = np.empty((2, cube.size, points))
    uninfected = np.array([x not in model.infected for x in model.states])
    for k in range(cube.size):
        try:
            path = simulate(sample := cube.sample(k), end, start, points=points)
        except (ModelError, ConvergenceError) as error:
            where = plain({p: column[k] for p, column in cube.inputs.items()})
            raise type(error)(f"{error} (at the sample {where})") from None
        # Bounds on the solver's error, which for infected states is relative however small they get.
        doubt = 1e-9 * np.abs(path.x) + 1e-13 * uninfected * yardsticks(path.x[0])
        doubt[0] = 1e-15 * path.x[0]
        with np.errstate(all="ignore"):
            outputs[k] = value(path.x.T, sample.vector)
            errors[k] = np.nansum(np.abs(slopes(path.x.T, sample.vector).T) * doubt, axis=1)
    table = np.full((len(cube.inputs), 3, points), np.nan)
    for j in range(points):
        if can_rank(outputs[:, j], errors[:, j]):
            table[..., j] = cube.correlations(outputs[:, j])
    if np.isnan(table).all():
        raise ModelError("at every time the output is undefined, or the same at all samples within its error")
    values, bands = (dict(zip(cube.inputs, part, strict=True)) for part in (table[:, 0], table[:, 1:]))
    return PrccCourse(path.t, values, bands, cube.inputs, outputs, cube.dropped)


def _inside(model: Model, given: Mapping) -> Model:
    """The model at values within the ranges, since a special one, such as 0, may give R0 another formula."""
    middles = {p: exact((lo + hi) / 2) for p, (lo, hi) in given.items() if p in model.parameters}
    return moved(model, middles) if middles else model


def _r0(model: Model, given: Mapping) -> sp.Expr | Callable[[Model], float]:
    """The formula of R0, unless there is none, or the rates have cases of which it stands for just one."""
    formula = None if model.field.has(sp.Min, sp.Max) else reproduction(_inside(model, given)).formula
    return formula if formula is not None else lambda sample: reproduction(sample).value


def _elsewhere(model: Model, columns: Arrays) -> np.ndarray:
    """The samples at which the disease-free state behind the formula of R0 is negative or unstable."""
    state, system = reproduction(model).dfe, healthy(model)
    if system is None or any(value.has(*model.states) for value in state.values()):
        return np.array([], int)
    x = [evaluate(model, value, columns) for value in state.values()]
    right = np.all([column >= 0 for column in x], axis=0)
    if system.jacobian.has(*model.states):  # there may be other disease-free states
        p = list(map(columns.get, model.parameters, model.vector))
        J = model.function(system.jacobian)(x, p).reshape(*system.jacobian.shape, -1)
        right &= np.linalg.eigvals(np.nan_to_num(J.T)).real.max(axis=1) < 0
    return np.flatnonzero(~right)
