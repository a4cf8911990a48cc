"""The conditions of Pontryagin in numbers: forward-backward sweeps, then collocation."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy  # its slow submodules load on first use
import sympy as sp

from epilib.errors import ConvergenceError
from epilib.model import Model, calculus
from epilib.model.inputs import yardsticks
from epilib.solvers.integration import (
    LOG_HUGE,
    LOG_TINY,
    accurate,
    integrate,
    invariant_groups,
    resolving_times,
    solver,
)
from epilib.solvers.jumps import piecewise

Schedule = Callable[[float], np.ndarray]  # the controls at a time
_TOTAL = sp.Symbol("_J")


class Outcome(NamedTuple):
    """Controls u and states x, with a row for each time t; the cost; the states at any time; and
    the integral of any formula in the states and controls."""

    t: np.ndarray
    u: np.ndarray
    x: np.ndarray
    cost: float
    solution: Callable[[float], np.ndarray]
    integral: Callable[[sp.Expr], float]


def _collocation(rates: Callable, s: np.ndarray, z: np.ndarray) -> tuple[Any, float]:
    """Solve z' = rates on 0 ≤ s ≤ 1, with the states of z(0) as given and the costates of z(1) zero.

    The residual peaks where a control meets a bound, and SciPy would split that step until rounding takes
    over. So the mesh is refined here, and a step shorter than 1e-6 counts in proportion to its length.
    """
    n, start, apart = len(z) // 2, z[:, 0], (s == 0) | np.append(np.diff(s) > 1e-6, True)
    ends = lambda first, last: np.append(first[:n] - start[:n], last[n:])
    s, z, limit = s[apart], z[:, apart], len(s) + 4000
    for _ in range(50):
        with np.errstate(all="ignore"):
            found = scipy.integrate.solve_bvp(rates, ends, s, z, tol=1e-4, max_nodes=len(s))
        residuals = found.rms_residuals * (np.diff(s) / 1e-6).clip(max=1)
        if found.status > 1 or not np.isfinite(residuals).all() or len(s) > limit:
            break
        if residuals.max() <= 1e-4 and np.abs(ends(*found.y.T[[0, -1]])).max() <= 1e-4:
            return found, float(residuals.max())
        s = np.union1d(s, (s[:-1] + np.diff(s) * [[1 / 3], [2 / 3]])[:, residuals > 1e-4])
        z = found.sol(s)
    raise ConvergenceError("the collocation did not converge")


class Extremals:
    """A problem on 0 ≤ t ≤ end. Its formulas are in the states, the `costates` and the controls alone."""

    def __init__(
        self,
        model: Model,
        bounds: Mapping[sp.Symbol, tuple[float, float]],
        costates: tuple[sp.Symbol, ...],
        formulas: Sequence[Sequence[sp.Expr]],
        start: np.ndarray,
        end: float,
    ) -> None:
        (*rates, cost), adjoint, law = formulas
        states, controls = model.states, tuple(bounds)
        self.infected, self.controls, self.start, self.end = model.infected, controls, start, end
        self.lo, self.hi = np.array([*bounds.values()], float).T
        self.equations = (*zip(states, rates, strict=True), (_TOTAL, cost))
        self.adjoint = calculus.lambdified(map(accurate, adjoint), [states + controls, costates], "math")
        self.both = calculus.compiled((*rates, *adjoint), states + costates + controls, (2 * len(states),))
        self.unclipped = calculus.compiled(tuple(law), states + costates, (len(controls),))

    def law(self, x: np.ndarray, costates: np.ndarray) -> np.ndarray:
        return self.unclipped(x.T, costates.T).T.clip(self.lo, self.hi)

    def forward(
        self, schedule: Schedule, start: np.ndarray | None = None, rate: sp.Expr | None = None
    ) -> Callable[..., np.ndarray]:
        """The solver of the states, with the cost so far, or else the integral of `rate`, as one more."""
        start = np.append(self.start, 0) if start is None else start
        equations = self.equations if rate is None else (*self.equations[:-1], (_TOTAL, rate))
        return solver(equations, self.infected, start, self.controls, lambda t: schedule(t).tolist())

    def outcome(self, schedule: Schedule, *, may_jump: bool = False) -> Outcome:
        def following(rate: sp.Expr | None) -> Callable[..., np.ndarray]:
            forward, start = partial(self.forward, rate=rate), np.append(self.start, 0)
            return piecewise(forward, schedule, start, self.end) if may_jump else forward(schedule)

        def integral(rate: sp.Expr) -> float:
            return float(following(rate)(np.array([0, self.end]))[-1, -1])

        solve = following(None)
        t = resolving_times(solve, self.end)
        x = solve(t)
        u = np.array([*map(schedule, t)])
        u = np.where(u - self.lo < 1e-14 * self.hi, self.lo, u)
        states = lambda t: solve(np.array([0, t]))[-1, :-1]
        return Outcome(t, u, x[:, :-1], float(x[-1, -1]), states, integral)

    def swept(self, schedule: Schedule, tolerance: float) -> tuple[Any, ...]:
        """States forwards, costates backwards and a damped step towards the law, until they settle."""
        t = resolving_times(lambda *args: self.forward(schedule)(*args, tol=1e-6), self.end, 200)
        u, weight, previous = np.array([*map(schedule, t)]), 0.5, 0.0
        for sweeps in range(1, 101):  # noqa: B007 (the count is returned)
            x = self.forward(schedule)(t, tol=1e-7)[:, :-1]
            inputs = scipy.interpolate.PchipInterpolator(t, np.hstack([x, u]))
            rates = lambda s, costates, inputs=inputs: self.adjoint(inputs(s).tolist(), costates)
            floor = 1e-9 * (np.abs(rates(self.end, [0.0] * len(self.start))).max() * self.end or 1e-3)
            costates = integrate(rates, 0 * self.start, t[::-1], 1e-6, floor)[::-1]
            change = (self.law(x, costates) - u) / (self.hi - self.lo)
            if not np.isfinite(change).all():
                raise ConvergenceError("the control law has no value along the solution")
            if np.abs(change).max() <= tolerance * (np.abs(u) / (self.hi - self.lo)).max():
                break
            overshot = np.trapezoid((change * previous).sum(axis=1), t) < 0
            weight, previous = weight / 2 if overshot else min(1.2 * weight, 0.7), change
            u = u + weight * change * (self.hi - self.lo)
            schedule = scipy.interpolate.PchipInterpolator(t, u)
        return t, x, costates, schedule, sweeps

    def collocated(self, t: np.ndarray, x: np.ndarray, costates: np.ndarray) -> tuple[Outcome, Any, float]:
        """The extremal, its costates and the residual. The unknowns are log x and xλ where x stays > 0."""
        n, size = len(self.start), yardsticks(np.abs(x).max(axis=0))
        grouped = sum(invariant_groups(self.equations, self.infected), ())
        logged = np.isin(range(n), grouped) & (x > 0).all(axis=0)
        prices = costates * np.where(logged, x, size)
        price = np.abs(prices).max(axis=0).clip(1e-6 * np.abs(prices).max() or 1)

        def unpacked(z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            x = np.where(logged, np.exp(z[:n].T.clip(LOG_TINY, LOG_HUGE)), z[:n].T) * size
            slope = np.where(logged, x, size)
            return x, z[n:].T * price / slope, slope

        def rates(s: np.ndarray, z: np.ndarray) -> np.ndarray:
            x, costates, slope = unpacked(z)
            dx, dcostates = np.hsplit(self.both([*x.T, *costates.T], self.law(x, costates).T).T, 2)
            return self.end * np.hstack([dx / slope, (dcostates * slope + logged * costates * dx) / price]).T

        z = np.hstack([np.where(logged, np.log((x / size).clip(1e-300)), x / size), prices / price]).T
        found, residual = _collocation(rates, t / self.end, z)
        path = lambda t: unpacked(found.sol(t / self.end))[:2]
        t = self.end * np.union1d(found.x, (found.x[1:] + found.x[:-1]) / 2)
        smooth = scipy.interpolate.CubicSpline(t, self.unclipped(*(part.T for part in path(t))).T)
        result = self.outcome(lambda t: smooth(t).clip(self.lo, self.hi))
        x, costates = path(result.t)
        if not (np.abs(x - result.x) < 1e-3 * size).all():
            raise ConvergenceError("a simulation under the control did not confirm the collocation")
        return result, costates, residual
