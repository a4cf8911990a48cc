"""Bifurcation diagrams in one parameter: all branches, with folds, Hopf points and the threshold R0 = 1."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, pairwise
from typing import Any, Literal

import numpy as np
import sympy as sp

from epilib.algebra.balls import spectrum
from epilib.algebra.budget import budget
from epilib.analysis.centre import curvature_sign
from epilib.analysis.equilibria import disease_free, equilibria
from epilib.analysis.reproduction import threshold_number
from epilib.errors import ModelError, TooHard
from epilib.model import Model
from epilib.model.inputs import so_many_ranges
from epilib.model.steady import moved, on_continuum, regular, transverse
from epilib.results import Tabular
from epilib.solvers.branches import Branch, Point
from epilib.solvers.exact_diagram import exact_diagram
from epilib.solvers.steady_states import all_states, is_extreme, shifted
from epilib.typeset import Table

EXACT_WORK = 4e6
_SAMPLE_WORK = 2e5  # for exact algebra at each value that seeds the numerical solver


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Tabular):
    """The feasible equilibria of a `model` for `lo` ≤ `parameter` ≤ `hi`: `branches`, and special `points`.

    `thresholds` are the values at which R0 crosses 1, and `direction` is that of the bifurcation at
    the first. `complete` says whether exact algebra certifies that no branch or point is missing.
    `fold_r0` has R0 at each of the `folds`, or None where it is undefined. `to_frame` has a row for each
    point of each branch.
    """

    model: Model
    parameter: sp.Symbol
    lo: float
    hi: float
    branches: tuple[Branch, ...]
    points: tuple[Point, ...]
    thresholds: tuple[float, ...]
    direction: Literal["forward", "backward"] | None
    complete: bool
    fold_r0: tuple[float | None, ...] = ()

    @property
    def threshold(self) -> float | None:
        """The least parameter value at which R0 crosses 1."""
        return self.thresholds[0] if self.thresholds else None

    @property
    def folds(self) -> list[float]:
        """The parameter values, ascending, at which an endemic branch turns back."""
        return sorted({point.value for point in self.points if point.kind == "fold"})

    @property
    def hopfs(self) -> list[float]:
        """The parameter values, ascending, of the Hopf points on endemic branches."""
        return sorted({point.value for point in self.points if point.kind == "hopf"})

    @property
    def branch_points(self) -> list[float]:
        """The parameter values, ascending, at which two branches meet, as they do where R0 = 1."""
        return sorted({point.value for point in self.points if point.kind == "branch"})

    def to_dict(self) -> dict[str, Any]:
        """The `bifurcation` entry of `epilib analyze --json`."""
        return {
            "parameter": self.parameter.name,
            "threshold": self.threshold,
            "thresholds": list(self.thresholds),
            "direction": self.direction,
            "folds": self.folds,
            "fold_r0": list(self.fold_r0),
            "hopfs": self.hopfs,
            "branch_points": self.branch_points,
            "complete": self.complete,
        }

    def table(self) -> Table:
        """The special points, with their states and, at a fold, R0."""
        names = {"fold": "fold", "hopf": "Hopf", "branch": "branch point"}
        rows = [[names[point.kind], point.value, *point.state.values()] for point in self.points]
        header = ["point", self.parameter, *self.model.states]
        if r0 := dict(zip(self.folds, self.fold_r0, strict=False)):
            header.append("R0 at fold")
            for row, point in zip(rows, self.points, strict=True):
                value = r0[point.value] if point.kind == "fold" else ""
                row.append("undefined" if value is None else value)
        return Table(header, rows)

    _table = table

    def _columns(self) -> Table:
        rows = [
            [k, value, *state, branch.stable, branch.endemic]
            for k, branch in enumerate(self.branches)
            for value, state in zip(branch.values, branch.states, strict=True)
        ]
        return Table(["branch", self.parameter, *self.model.states, "stable", "endemic"], rows)

    def _text(self) -> str:
        head = f"{len(self.branches)} branches for {self.parameter} from {self.lo:g} to {self.hi:g}"
        doubt = "" if self.complete else ", not certified to be all"
        return f"{head}{doubt}; direction: {self.direction or 'none'}\n{self.table()!r}"


def bifurcation(
    model: Model, parameter: Any, lo: Any = None, hi: Any = None, *, points: int = 200
) -> Diagram:
    """The feasible equilibria for lo ≤ parameter ≤ hi, drawn with about `points` points a branch.

    Folds and Hopf points are roots of resultants, so none is missed and none depends on a step size.
    Where exact algebra cannot serve, arclength continuation does, and `complete` is false.

    >>> from epilib import load
    >>> from epilib.analysis import bifurcation
    >>> diagram = bifurcation(load("fatahillah2024"), "b", 0.3, 2.5)
    >>> diagram.direction, round(diagram.threshold, 6), diagram.folds, diagram.hopfs
    ('backward', 1.439455, [1.117408070955692], [])
    """
    [(p, *ends)] = so_many_ranges(1, model, parameter, lo, hi)
    lo, hi = (value if value.is_Rational else sp.Rational(value.evalf(20)) for value in ends)
    if not 0 <= lo < hi:
        raise ModelError(f"the range of {p} must have 0 ≤ LO < HI, but it is {float(lo):g} to {float(hi):g}")
    for end in (lo or hi / 10**9, hi):
        model.at({p: end})
    model = regular(model, (p,))
    try:
        with budget(EXACT_WORK):
            branches, special, candidates, complete = exact_diagram(model, p, lo, hi, points)
        crossings = [values[p] for values in candidates]
    except TooHard:
        branches, special, crossings = _numerical_diagram(model, p, float(lo), float(hi))
        complete = False
    thresholds = sorted(value for value in set(crossings) if _crosses(model, p, value))
    direction = _direction(model, p, thresholds[0], branches) if thresholds else None
    ordered = tuple(sorted(special, key=lambda point: point.value))
    folds = sorted({point.value for point in special if point.kind == "fold"})
    return Diagram(
        model,
        p,
        float(lo),
        float(hi),
        tuple(replace(branch, names=(p, *model.states)) for branch in branches),
        ordered,
        tuple(map(float, thresholds)),
        direction,
        complete and not is_extreme(model),
        tuple(_r0(model, p, value) for value in folds),
    )


def _moved(model: Model, p: sp.Symbol, value: Any) -> Model:
    return shifted(model, p, sp.Rational(value))


def _r0(model: Model, p: sp.Symbol, value: float) -> float | None:
    """R0 at this value of p, or None where it is undefined."""
    try:
        return threshold_number(_moved(model, p, value)).value
    except ModelError:
        return None


def _excess(model: Model, p: sp.Symbol, value: float) -> float:
    """R0 - 1, or NaN."""
    return np.nan if (r0 := _r0(model, p, value)) is None else r0 - 1


def _crosses(model: Model, p: sp.Symbol, value: sp.Rational) -> bool:
    below, above = (_excess(model, p, float(value) * scale) for scale in (1 - 1e-7, 1 + 1e-7))
    return below * above < 0 and abs(above - below) < 1e-2


def _direction(
    model: Model, p: sp.Symbol, threshold: sp.Rational, branches: Sequence[Branch]
) -> Literal["forward", "backward"] | None:
    """By the sign of a. Failing that, backward if any endemic branch leaves the threshold with R0 < 1."""
    critical = _moved(model, p, threshold)
    if sign := curvature_sign(critical):
        return "backward" if sign > 0 else "forward"
    value, sick = float(threshold), [model.states.index(x) for x in model.infected]
    sides = set()
    for branch in branches:
        infected = branch.states[:, sick].sum(axis=1)
        for end in (0, -1):
            if np.isclose(branch.values[end], value, 1e-7, 0) and infected[end] < infected.max() / 50:
                sides.add(np.sign(np.median(branch.values) - value))
    if any(_excess(model, p, value * (1 + 1e-7 * side)) < 0 for side in sides):
        return "backward"
    return "forward" if sides else None


def _numerical_diagram(
    model: Model, p: sp.Symbol, lo: float, hi: float
) -> tuple[list[Branch], list[Point], list[sp.Rational]]:
    from scipy.optimize import brentq

    from epilib.solvers.continuation import follow

    least = lo or hi * 1e-12
    seeds: list[Any] = [(float(model.parameters[p]), e.state) for e in equilibria(model)]
    samples = [hi, lo or hi / 1e6, *np.linspace(lo, hi, 5)[[2, 1, 3]], (lo * hi) ** 0.5 or hi / 100]
    for value in samples[: max(200 // len(model.states), 1)]:  # fewer where each is dear
        with suppress(ModelError):  # a special value may conserve a further total
            found = all_states(regular(moved(model, {p: sp.Rational(f"{value:.12g}")})), _SAMPLE_WORK)
            seeds += [(value, state) for state in found.states]
    branches, special = follow(model, p, lo, hi, seeds)

    marks = [point.value for point in special if not any(point.state[x] for x in model.infected)]
    grid = {*np.geomspace(least, hi, 8).tolist(), *np.linspace(least, hi, 10).tolist()}
    grid |= {min(max(value * scale, least), hi) for value in marks for scale in (1 - 1e-6, 1 + 1e-6)}
    crossings = []
    for (a, left), (b, right) in pairwise((value, _excess(model, p, value)) for value in sorted(grid)):
        if left * right <= 0:
            with suppress(ValueError):  # R0 is undefined in between
                crossings.append(
                    brentq(partial(_excess, model, p), a, b, xtol=1e-300, rtol=1e-15, disp=False)
                )
    endemic = [branch for branch in branches if branch.endemic]
    if on_continuum(model, (p,)) or len(endemic) == len(branches):
        branches = endemic + _disease_free_branches(model, p, sorted({*grid, *crossings}))
    return branches, special, [sp.Rational(f"{value:.15g}") for value in crossings]


def _disease_free_branches(model: Model, p: sp.Symbol, grid: Sequence[float]) -> list[Branch]:
    """The disease-free state where it lies on a continuum, which continuation cannot follow."""

    def is_safe(value: float) -> bool:
        point = disease_free(_moved(model, p, value))
        return spectrum(transverse(point.model), {**point.model.parameters, **point.precise}).stable

    try:
        states = np.array([list(disease_free(_moved(model, p, value)).state.values()) for value in grid])
        safe = [is_safe((a + b) / 2) for a, b in pairwise(grid)]
    except (ModelError, ZeroDivisionError):
        return []
    branches, neutral = [], on_continuum(model, (p,))
    for stable, run in groupby(range(len(safe)), safe.__getitem__):
        cells = list(run)
        span = slice(cells[0], cells[-1] + 2)
        branches.append(Branch(np.array(grid[span]), states[span], stable, False, neutral))
    return branches
