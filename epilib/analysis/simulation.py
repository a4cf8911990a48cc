"""Solutions in time: from a given start, and along the stable manifold of a saddle."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epilib.errors import ConvergenceError, ModelError
from epilib.model import Model
from epilib.model.calculus import compiled, lambdified
from epilib.model.inputs import (
    by_state,
    feasible_state,
    finite,
    margins,
    positive,
    whole,
    yardsticks,
)
from epilib.model.model import as_expression, require_set
from epilib.results import Tabular
from epilib.solvers.courses import course
from epilib.solvers.integration import accurate, resolving_times
from epilib.solvers.linear import conserved_plane, linearised
from epilib.spelling import unused
from epilib.typeset import Table, as_data


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Tabular):
    """A solution of a `model`: row k of `x` is the state at time `t[k]`.

    `trajectory["I"]` is the course of a state, a named quantity or a formula in them.
    """

    model: Model
    t: np.ndarray
    x: np.ndarray
    _solution: Callable[[float], np.ndarray]

    def __getitem__(self, quantity: sp.Expr | str) -> np.ndarray:
        formula = as_expression(self.model, quantity)
        if formula in self.model.states:
            return self._values[formula]
        symbols = tuple(sorted(formula.free_symbols & self._values.keys(), key=str))
        with np.errstate(all="ignore"):
            values = compiled(formula, symbols, ())([self._values[x] for x in symbols], ())
        return values + np.zeros_like(self.t)

    @cached_property
    def _values(self) -> dict[sp.Symbol, Any]:
        model = self.model
        values = dict(zip((*model.states, *model.parameters), (*self.x.T, *model.vector), strict=True))
        return values | ({model.time: self.t} if model.time else {})

    @property
    def _named(self) -> tuple[sp.Symbol, ...]:
        return (*self.model.definitions, *(p for p in self.model._reported if p in self.model.parameters))

    @property
    def final(self) -> dict[sp.Symbol, float]:
        """The state at the last time."""
        return by_state(self.model, self.x[-1])

    def at(self, time: Any) -> dict[sp.Symbol, float]:
        """The state at any time within the span, to the accuracy of the solver."""
        if not self.t[0] <= (t := finite(time, "the time")) <= self.t[-1]:
            raise ModelError(f"the time {t:g} is outside the span from {self.t[0]:g} to {self.t[-1]:g}")
        return by_state(self.model, self._solution(t))

    def to_dict(self) -> dict[str, Any]:
        """The times, and the course of each state and of each named quantity."""
        states, named = ({x: self[x] for x in names} for names in (self.model.states, self._named))
        return as_data({"t": self.t, "states": states, "definitions": named})

    def _columns(self) -> dict[Any, np.ndarray]:
        columns = {x: self[x] for x in (*self.model.states, *self._named)}
        return {unused("t", {x.name for x in columns}): self.t, **columns}

    def _table(self) -> Table:
        return Table(["time", *self.model.states], [[self.t[k], *self.x[k]] for k in (0, -1)])


def simulate(model: Model, end: Any, start: Any = None, *, points: int | None = None) -> Trajectory:
    """Solve x' = f(x, t) for 0 ≤ t ≤ end by LSODA, with a relative tolerance of 1e-11 a step.

    `start` is a sequence or a mapping; `model.initial` supplies the states that it leaves out. The output
    times follow the solver's steps, so they resolve every peak; `points` asks for so many even times instead,
    which is quicker. An infected count below 1e-308 is reported as 0, but is still followed and can return.
    The solver starts anew at each step in a rate, so that it passes over none.

    >>> from epilib import load
    >>> from epilib.analysis import simulate
    >>> path = simulate(load("anggriani2023").at(alpha1=2, m=1), 3000)
    >>> print(f"{path['I'].min():.1e}")
    3.1e-89
    """
    end = positive(end, "the end time")
    points = None if points is None else whole(points, "points", 2)
    require_set(model)
    solve = course(model, feasible_state(model, start), end)
    if points is None:
        times = resolving_times(solve, end)
    else:  # each rounded only once, so that a time which should be that of a step is so
        p, q = (Fraction(repr(end)) / (points - 1)).as_integer_ratio()
        times = np.array([k * p / q for k in range(points)])
    return Trajectory(model, times, solve(times), lambda t: solve(np.array([0, t]))[-1])


def separatrices(model: Model, saddle: Any) -> tuple[Trajectory, Trajectory]:
    """The two halves of the stable manifold of a planar saddle, which divide the basins of attraction.

    Each is followed backwards along the stable eigenvector until it leaves the feasible region, grows a
    thousandfold or has had time to settle. Its times are negative, and it ends at the saddle at time 0.
    A half that lies outside the region is just that end. Conserved totals do not count as dimensions.

    >>> from epilib import loads
    >>> from epilib.analysis import separatrices
    >>> model = loads("{equations: {S: 1 - S, I: I*(I - S)}, infected: [I], assume: [S <= 2]}")
    >>> [round(float(half["S"][0]), 6) for half in separatrices(model, [1, 1])]
    [0.0, 2.0]
    """
    from scipy.integrate import solve_ivp

    x, p = feasible_state(model, saddle), model.vector
    plane = conserved_plane(model, x)
    values, vectors = np.linalg.eig(plane.T @ linearised(model, x) @ plane)
    if len(values) != 2 or not values.real.min() < 0 < values.real.max():
        raise ModelError(f"separatrices need a saddle in the plane, but the eigenvalues are {values}")
    for _ in range(3):  # Newton's method: the saddle must be far more accurate than the step from it
        slope, rate = (model.function(e)(x, p) for e in (model.jacobian, model.field))
        x = x - plane @ np.linalg.solve(plane.T @ slope @ plane, plane.T @ rate) * (x > 0)
    stable, size = plane @ vectors[:, values.argmin()], yardsticks(x)
    relative = stable / size
    stable *= 1e-7 / relative[np.abs(relative).argmax()]  # a small step that raises its leading state
    field = lambdified(map(accurate, model.field), [model.states, tuple(model.parameters)], "math")
    reach = 1e3 * max(x.max(), 1.0)

    def rates(t: float, y: np.ndarray) -> list[float]:
        return field(y, p)

    def inside(t: float, y: np.ndarray) -> float:
        return min(*(y + 1e-12 * size), *margins(model, y).values(), reach - y.max())

    inside.terminal = True  # type: ignore[attr-defined]

    def half(y: np.ndarray) -> Trajectory:
        if inside(0, y) < 0:
            return Trajectory(model, np.zeros(1), x[None], lambda t: x)
        span = (0, -100 / np.abs(values).min())
        tolerances = {"rtol": 1e-10, "atol": 1e-14 * size}
        path = solve_ivp(rates, span, y, "LSODA", dense_output=True, events=inside, **tolerances)
        if not path.success:
            raise ConvergenceError(f"the separatrix could not be followed: {path.message}")
        quarter_steps = np.arange(len(path.t) - 1, -0.1, -0.25)  # last first, so that time increases
        times = np.interp(quarter_steps, range(len(path.t)), path.t)
        return Trajectory(model, times, path.sol(times).T.clip(0), lambda t: path.sol(t).clip(0))

    return half(x - stable), half(x + stable)
