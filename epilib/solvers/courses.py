"""The solution of any model, with rates that may depend on time and may step.

Each step in a rate is held at one value, its mode, while the solver runs, so that it sees smooth rates.
It starts anew wherever a mode changes. Where time decides, those moments are found beforehand.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import sympy as sp

from epilib.errors import ConvergenceError
from epilib.model import Model
from epilib.model.bounds import substituted
from epilib.model.calculus import compiled, lambdified
from epilib.model.likely import is_epidemic, likely_infected
from epilib.model.steps import STEPS, Cases, Comparison, steps
from epilib.solvers.integration import accurate, integrate, solution, solver
from epilib.solvers.intervals import changes
from epilib.solvers.jumps import READINGS, Leg, Solver, joined

_MOST_LEGS = 20_000
_WINDOWS, _READINGS, _ZOOMS = 200, 50, 7  # where states decide: the modes are read so often in each window


def _in_time(model: Model, *kinds: type) -> list[sp.Expr]:
    """The parts of the rates of these kinds that depend on time and on no state."""
    parts = model.field.atoms(*kinds) if model.time else ()
    return sorted(
        (f for f in parts if f.has(model.time) and not f.has(*model.states)), key=sp.default_sort_key
    )


def _lines(model: Model) -> list[sp.Expr]:
    """The sums in the rates that are linear in time."""
    sums = (f for f in _in_time(model, sp.Add) if not f.has(Cases, *STEPS, sp.Min, sp.Max))
    return [f for f in sums if not f.diff(model.time).has(model.time)]


def _moments(model: Model, end: float) -> list[float]:
    """0, the end, and each time between at which a rate steps, has a corner, or is amid a steep change."""
    watched: set[tuple[sp.Expr, np.ufunc]]
    watched = {(line, np.sign) for line in _lines(model)}  # as at the centre of the pulse exp(-(t - 50)^2)
    for part in _in_time(model, Comparison, sp.Min, sp.Max):
        watched |= {(a - b, np.sign) for a, b in combinations(part.args, 2)}
    for part in _in_time(model, sp.floor, sp.tanh):
        watched.add((part.args[0], np.floor if isinstance(part, sp.floor) else np.sign))
    found = (changes(substituted(formula, model.parameters), level, end) for formula, level in watched)
    return sorted({0.0, end}.union(*found))


class _Course:
    """Cuts a solution from x into legs, on each of which no mode changes."""

    def __init__(self, model: Model, x: np.ndarray, end: float):
        self.model, self.x, self.end, self.p = model, x, end, model.vector.tolist()
        time, parts = model.time or sp.Dummy(), steps(model.field)
        self.by_state = np.array([part.has(*model.states) for part in parts], bool)
        lines = [time, *_lines(model)]
        held = {part: sp.Symbol(f"held {k}") for k, part in enumerate(parts + lines)}
        # Time counts from the start of a leg: t - 600 has too few digits for a steep rise at 600.
        local = held | {line: held[line] + line.diff(time) * time for line in lines}
        zero = {p: value for p, value in model.parameters.items() if value == 0}
        self.equations = tuple((x, f.xreplace(local).xreplace(zero)) for x, f in model.equations.items())
        self.names = (*model.parameters, *held.values(), time)
        self._modes = compiled(tuple(parts), (*model.states, *model.parameters, time), (len(parts),))
        self.offsets = compiled(tuple(lines), (time, *model.parameters), (len(lines),))

    def modes(self, t: np.ndarray, xs: np.ndarray) -> np.ndarray:
        """A row of modes for each time and row of states."""
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._modes(xs.T, [*self.p, t])).T

    @cached_property
    def infected(self) -> tuple[sp.Symbol, ...]:
        model = self.model
        return model.infected or likely_infected(model.equations, model.parameters, model.initial)

    def method(self, x: np.ndarray, constants: list[float]) -> Solver:
        """The solver that keeps tiny counts accurate, by their logarithms."""
        return solver(self.equations, self.infected, x, self.names, lambda t: [*constants, t])

    def solver(self, start: float, x: np.ndarray, modes: np.ndarray) -> Solver:
        """The solution from x, in the time since the start."""
        solve = self.method(x, self.p + modes.tolist() + self.offsets([start], self.p).tolist())
        return partial(solve, longest=self.end / READINGS if self.model.time else 0)

    def change(self, a: float, b: float, x: np.ndarray, modes: np.ndarray) -> tuple[float, np.ndarray, bool]:
        """As `crossing`, by readings between a and b that close in on a change; and whether there is one."""
        solve, (lo, hi), found = self.solver(a, x, modes), (a, b), None
        for _ in range(_ZOOMS):
            t = np.linspace(lo, hi, _READINGS + 1)
            xs = solve(np.array([0, *(t - a), b - a]))[1:-1]
            changed = np.flatnonzero((self.modes(t, xs) != modes)[1:, self.by_state].any(axis=1))
            if not len(changed):
                break
            lo, hi = t[changed[0] : changed[0] + 2]
            found = hi, xs[changed[0] + 1], True
        return found or (b, xs[-1], False)

    def crossing(self, a: float, b: float, x: np.ndarray, modes: np.ndarray) -> tuple[float, np.ndarray]:
        """The first time after a at which a mode changes with the states, or else b; and the state then."""
        window, changed, failures = self.end / _WINDOWS, False, 0
        while a < b and not changed:
            try:
                a, x, changed = self.change(a, min(a + window, b), x, modes)
                window = min(2 * window, self.end / _WINDOWS)
            except ConvergenceError:  # perhaps only beyond the step
                window, failures = window / 4, failures + 1
                if failures > 60 or window < 1e-13 * self.end:
                    raise
        return a, x

    def legs(self) -> Iterator[Leg]:
        x, moments = self.x, _moments(self.model, self.end)
        count, brief = len(moments), 0
        for a, b in pairwise(moments):
            while a < b:
                now, midway = self.modes(np.array([a, (a + b) / 2]), np.array([x, x]))
                modes = np.select([self.by_state], [now], midway)
                solve = self.solver(a, x, modes)
                if self.by_state.any():
                    stop, x = self.crossing(a, b, x, modes)
                elif (stop := b) < self.end:
                    x = solve(np.array([0, b - a]))[-1]
                yield Leg(a, stop, solve)
                count, brief = count + (stop < b), brief + 1 if stop - a < 1e-10 * self.end else 0
                if count > _MOST_LEGS or (brief > 30 and stop < b):
                    cause = (
                        f"more than {_MOST_LEGS} times" if count > _MOST_LEGS else "to and fro without end"
                    )
                    raise ConvergenceError(f"the integration stopped at t = {a:g}: the rates step {cause}")
                a = stop


class _PlainCourse(_Course):
    """Follows the states themselves, which may reach 0 or pass it. Errors below `floor` do not count."""

    def __init__(self, model: Model, x: np.ndarray, end: float, floor: float):
        super().__init__(model, x, end)
        self.floor = floor

    @cached_property
    def rates(self) -> list[Callable[..., list[float]]]:
        formulas, groups = [accurate(f) for _, f in self.equations], [self.model.states, self.names]
        return [lambdified(formulas, groups, arithmetic) for arithmetic in ("math", "numpy")]

    def method(self, x: np.ndarray, constants: list[float]) -> Solver:
        quick, patient = self.rates

        def rounded(y: np.ndarray, floors: float) -> np.ndarray:
            return np.where((y < 0) & (y > -floors * self.floor), 0, y)

        def rates(t: float, y: list[float]) -> Any:
            try:
                return np.array(quick(y, [*constants, t]), float)
            except (ArithmeticError, TypeError, ValueError):
                # NumPy can pass through infinity, as in 1/(1 + (K/x)^n) at x = 0. A root needs x >= 0.
                with np.errstate(all="ignore"):
                    values = patient(rounded(np.array(y), 1e3), np.array([*constants, t]))
                if not np.isfinite(values).all():
                    raise
                return values

        def solve(times: np.ndarray, steps: list | None = None, longest: float = 0) -> np.ndarray:
            return rounded(integrate(rates, x, times, 1e-11, self.floor, steps, longest), 10)

        return solve


def course(model: Model, x: np.ndarray, end: float) -> Solver:
    """A function from times up to `end` to the solution from x. Given a list, it adds those of its steps.

    Where one way fails, the next is tried. Logarithms are slow, so they come first only for an epidemic.
    """
    if not model.states:
        return lambda times, steps=None: np.empty((len(times), 0))
    if model.infected and not (model.time or model._signed or steps(model.field)):
        return solution(model, x)
    starts = abs(x[x != 0]).clip(max=1) if x.any() else np.full(1, 1e-6)
    floors = 1e-13 * starts.min(), 1e-11 * starts.max()  # rounding in the rates may swamp the first
    ways: list[Callable[[], _Course]] = [partial(_PlainCourse, model, x, end, floor) for floor in floors]
    ways.insert(0 if model.infected or is_epidemic(model.states) else 2, partial(_Course, model, x, end))
    solver_of = cache(lambda way: joined(list(way().legs())))

    def solve(times: np.ndarray, steps: list | None = None) -> np.ndarray:
        while ways[1:]:
            with suppress(ConvergenceError):
                return solver_of(ways[0])(times, steps)
            del ways[0]
        return solver_of(ways[0])(times, steps)

    return solve
