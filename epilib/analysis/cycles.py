"""Periodic orbits and their continuation from a Hopf point. They are numerical evidence, not proofs."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import sympy as sp

from epilib.analysis.bifurcation import Diagram
from epilib.analysis.hopf import critical_pair
from epilib.analysis.simulation import Trajectory, simulate
from epilib.errors import ConvergenceError, ModelError
from epilib.model import Model
from epilib.model.inputs import by_state, feasible_state, finite, positive
from epilib.model.steady import steady
from epilib.results import Named, Tabular
from epilib.solvers.branches import Point
from epilib.solvers.collocation import Collocation, Loop, stages
from epilib.solvers.integration import integrate
from epilib.solvers.linear import conserved_plane
from epilib.typeset import Table

_SMALL = 0.02  # the relative amplitude of the cycles next to a Hopf point

_End = Literal["hopf", "range", "period", "stalled"]


@dataclass(frozen=True, eq=False, repr=False)
class Cycle(Tabular):
    """A periodic `orbit`, over one `period`, in which each state spans `low` to `high`.

    `multipliers` are Floquet's, largest first, without the 1 that every cycle has. One below about 1e-10 is
    only known to be that small.
    """

    period: float
    multipliers: np.ndarray
    orbit: Trajectory
    low: Mapping[sp.Symbol, float]
    high: Mapping[sp.Symbol, float]
    _derived = ("stable",)

    def __getitem__(self, state: sp.Symbol | str) -> np.ndarray:
        return self.orbit[state]

    def _columns(self) -> dict[Any, np.ndarray]:
        return self.orbit._columns()

    @property
    def stable(self) -> bool:
        """Whether the orbit attracts: every multiplier is inside the unit circle, by more than its error."""
        return bool((np.abs(self.multipliers) < 1 - 1e-8).all())

    def _table(self) -> Table:
        rows = [["period", self.period], ["multipliers", self.multipliers.tolist()], ["stable", self.stable]]
        return Table([], rows + [[x, f"{self.low[x]:.6g} to {self.high[x]:.6g}"] for x in self.low])


@dataclass(frozen=True, eq=False, repr=False)
class CycleBranch(Tabular):
    """Cycles in order from a Hopf point, with their `periods`, and whether each is `stable`.

    At the parameter `values[k]`, the states span `low[k]` to `high[k]`; `branch["I"]` is that pair of
    columns for one state. `names` are the parameter and the states.
    `end` says why the branch stops: at another "hopf" point, at the end of the "range", because only the
    "period" still grows, as near a homoclinic orbit, or because the continuation "stalled".
    """

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    periods: np.ndarray
    stable: np.ndarray
    end: _End
    _cycles: Callable[[float], tuple[Cycle, ...]]
    names: tuple[sp.Symbol, ...] = ()

    def __getitem__(self, name: sp.Symbol | str) -> Any:
        spans = zip(self.low.T, self.high.T, strict=True)
        return Named(zip(self.names, [self.values, *spans], strict=False))[name]

    def _columns(self) -> dict[Any, np.ndarray]:
        ends = ("low", "high")
        spans = {f"{x} {end}": self[x][k] for x in self.names[1:] for k, end in enumerate(ends)}
        return {self.names[0]: self.values, "period": self.periods, "stable": self.stable, **spans}

    def _table(self) -> Table:
        rows = [[self.values[k], self.periods[k], bool(self.stable[k])] for k in (0, -1)]
        return Table(["", *self.names[:1], "period", "stable"], [["start", *rows[0]], [self.end, *rows[1]]])

    def at(self, value: Any) -> tuple[Cycle, ...]:
        """The cycles of the branch at one parameter value, unstable ones too, to full accuracy.

        Where the branch is vertical to within rounding, the value fixes no cycle: ConvergenceError.
        """
        return self._cycles(finite(value, "the parameter value"))


def periodic_orbit(model: Model, start: Any = None, *, period: Any = None) -> Cycle:
    """The solution with x(T) = x(0) for a least T > 0, by Newton's method, with the start's conserved totals.

    Without `period`, it is the cycle that the solution from `start` approaches. With a guess of the period,
    it is a cycle that passes near `start`, and may be unstable. If none is found: ConvergenceError.

    >>> from epilib import load
    >>> from epilib.analysis import periodic_orbit
    >>> cycle = periodic_orbit(load("anggriani2023").at(alpha1=2, m=1))
    >>> round(cycle.period, 2), cycle.stable
    (377.04, True)
    """
    x = feasible_state(model, start)
    model = model.starting(by_state(model, x))
    if held := steady(model).held:  # a count never returns to its start, so it is stopped
        model = replace(model, equations={**model.equations, **dict.fromkeys(held, sp.S.Zero)})
    if period is None:
        return _attracting(model, x)
    period = positive(period, "the period")
    try:
        path = simulate(model, period, x)
        return _near(model, path.t, path.x)
    except ConvergenceError as error:  # a cycle that repels strongly attracts in reversed time
        try:
            path = simulate(replace(model, equations={x: -f for x, f in model.equations.items()}), period, x)
            return _near(model, -path.t[::-1], path.x[::-1])
        except ConvergenceError:
            raise error from None


def cycle_branch(diagram: Diagram, hopf: Point) -> CycleBranch:
    """The cycles born at a Hopf point of a diagram, by arclength continuation, which passes their folds.

    A Hopf point at either end is a row too: a cycle of no amplitude, with the stability of its neighbour.

    >>> from epilib import load
    >>> from epilib.analysis import bifurcation, cycle_branch
    >>> diagram = bifurcation(load("anggriani2023").at(m=1), "alpha1", 1.9, 2)
    >>> branch = cycle_branch(diagram, next(point for point in diagram.points if point.kind == "hopf"))
    >>> branch.end, round(float(branch.periods[-1]), 2)
    ('range', 377.04)
    """
    if getattr(hopf, "kind", None) != "hopf":
        raise ModelError(f"a branch of cycles starts from a Hopf point of the diagram, not from {hopf!r}")
    model = diagram.model.at({diagram.parameter: hopf.value})
    x = feasible_state(model, hopf.state)
    _, omega, q, _ = critical_pair(model, x, conserved_plane(model, x))
    collocation = Collocation(model, x > 0, diagram.parameter, diagram.hi - diagram.lo)
    mesh = np.linspace(0, 1, 17)
    wave = (np.exp(2j * np.pi * stages(mesh))[..., None] * q).real
    wave *= _SMALL / np.abs(q[x > 0] / x[x > 0]).max()
    centre, first = (collocation.loop(mesh, x + k * wave, 2 * np.pi / omega, hopf.value) for k in (0, 1))
    loops, cycles, end = _continued(collocation, centre, first.u - centre.u, diagram.lo, diagram.hi)
    values = [float(np.clip(loop.u[-1] * collocation.span, diagram.lo, diagram.hi)) for loop in loops]
    rows = [_row(hopf, bool(cycles) and cycles[0].stable)]
    rows += [
        (v, [*c.low.values()], [*c.high.values()], c.period, c.stable)
        for v, c in zip(values, cycles, strict=True)
    ]
    if end == "hopf" and (ends := [p for p in diagram.points if p.frequency and _encircles(cycles[-1], p)]):
        last = min(ends, key=lambda point: abs(point.value - values[-1]))
        rows.append(_row(last, cycles[-1].stable))
        loops.append(replace(loops[-1], u=loops[-1].u - loops[-1].swing))
    parameter, low, high, periods, stable = map(np.array, zip(*rows, strict=True))
    crossings = partial(_crossings, collocation, parameter, [centre, *loops])
    names = (diagram.parameter, *model.states)
    return CycleBranch(parameter, low, high, periods, stable, end, crossings, names)


def _row(hopf: Point, stable: bool) -> tuple:
    x = list(hopf.state.values())
    return hopf.value, x, x, 2 * np.pi / (hopf.frequency or np.nan), stable


def _encircles(cycle: Cycle, point: Point) -> bool:
    return all(0.9 * cycle.low[x] <= y <= 1.1 * cycle.high[x] for x, y in point.state.items())


def _crossings(
    collocation: Collocation, values: np.ndarray, loops: list[Loop], value: float
) -> tuple[Cycle, ...]:
    """The cycles at a parameter value, from guesses between neighbours on the branch."""
    found = []
    for (a, first), (b, second) in pairwise(zip(values, loops, strict=True)):
        if not (a < value <= b or b <= value < a):
            continue
        share, first = (value - a) / (b - a), first.on(second.mesh)
        guess = replace(second, u=(1 - share) * first.u + share * second.u)
        # Near a Hopf point it is the square of the amplitude that is linear in the parameter.
        before, after, blend = (loop.dot(loop.swing, loop.swing) for loop in (first, second, guess))
        if (square := (1 - share) * before + share * after) > 1e-8:
            guess = replace(guess, u=guess.u + ((square / blend) ** 0.5 - 1) * guess.swing)
            found.append(_cycle(collocation, collocation.refined(_fixed(guess, value / collocation.span))))
    return tuple(found)


def _fixed(loop: Loop, value: float) -> Loop:
    return replace(loop, u=np.append(loop.u[:-1], value))


def _cycle(collocation: Collocation, loop: Loop) -> Cycle:
    model, period = collocation.model, float(np.exp(loop.u[-2]))
    if collocation.parameter:
        value = sp.Rational(f"{loop.u[-1] * collocation.span:.15g}")
        model = replace(model, parameters={**model.parameters, collocation.parameter: value})
    phases = np.interp(np.linspace(0, 1, 30 * len(loop.mesh)), np.linspace(0, 1, len(loop.mesh)), loop.mesh)
    solution = lambda t: collocation.states(loop, np.array([t / period]))[0]
    orbit = Trajectory(model, period * phases, collocation.states(loop, phases), solution)
    # Each extreme is sought again between its neighbours.
    best = np.append(orbit.x.argmin(axis=0), orbit.x.argmax(axis=0))
    around = phases[best, None] + np.gradient(phases)[best, None] * np.linspace(-1, 1, 101)
    x = collocation.states(loop, around.ravel())
    low, high = by_state(model, x.min(axis=0)), by_state(model, x.max(axis=0))
    return Cycle(period, collocation.multipliers(loop), orbit, low, high)


def _near(model: Model, t: np.ndarray, x: np.ndarray) -> Cycle:
    """The cycle near a solution that almost closes, gone round once."""
    if not (np.ptp(x, axis=0) > 1e-6 * x.max(axis=0)).any():
        raise ConvergenceError("the search for a cycle began at an equilibrium")
    collocation, period = Collocation(model, x.max(axis=0) > 0, None, 1), t[-1] - t[0]
    phases = (t - t[0]) / period
    mesh = np.quantile(phases, np.linspace(0, 1, 20 + len(t) // 25))
    guess = np.stack([np.interp(stages(mesh), phases, column) for column in x.T], axis=-1)
    loop = collocation.refined(collocation.loop(mesh, guess, period))
    for turns in range(len(loop.mesh) // 4, 1, -1):
        shifted = loop.curve(loop.mesh + 1 / turns) - loop.curve(loop.mesh)
        if np.abs(shifted).max() < 1e-6 * np.abs(loop.swing).max():
            once = np.append(loop.curve(stages(loop.mesh) / turns), loop.u[-2:] - [np.log(turns), 0])
            return _cycle(collocation, collocation.refined(Loop(loop.mesh, once)))
    return _cycle(collocation, loop)


def _attracting(model: Model, start: np.ndarray) -> Cycle:
    """Simulate for longer and longer, until the last turn lies close to a cycle that does not repel."""
    with np.errstate(all="ignore"):
        jacobian = np.nan_to_num(model.function(model.jacobian)(start, model.vector), posinf=0, neginf=0)
    for horizon in 4.0 ** np.arange(2, 14) / (np.abs(np.linalg.eigvals(jacobian)).max() or 1):
        path = simulate(model, horizon, start)
        t, x = path.t[path.t > horizon / 4], path.x[path.t > horizon / 4]
        x = x * (x.max(axis=0) > 1e-12 * path.x.max(axis=0))  # some states may have died out
        with suppress(ConvergenceError):
            x = _deepened(model, t, x)
        if (k := _last_return(x)) is not None:
            with suppress(ConvergenceError):
                cycle = _near(model, t[k:], x[k:])
                swing = np.ptp(cycle.orbit.x, axis=0) + 1e-6 * x[-1] + 1e-300
                gap = (np.abs(cycle.orbit.x - x[-1]) / swing).max(axis=1).min()
                if gap < 0.05 and np.abs(cycle.multipliers).max() < 1 + 1e-8:
                    return cycle
        if len(path.t) > 50_000:
            break
    raise ConvergenceError(
        f"no cycle was seen to attract this start: at t = {horizon:.3g} it is {path.final}"
    )


def _deepened(model: Model, t: np.ndarray, x: np.ndarray) -> np.ndarray:
    """A solution again, in logarithms, if a state falls so low that the simulation leaves only noise."""
    floor, present = 1e-12 * x.max(axis=0), x.max(axis=0) > 0
    if (x >= floor).all():
        return x
    f, p = model.function(model.field), model.vector

    def rates(_: float, y: list[float]) -> Any:
        states = np.exp(np.clip(y, -690, 200))
        return f(states * present, p).ravel() / states * present

    first = np.log(np.where(x[0] > 0, x[0], floor).clip(1e-300))
    return np.exp(integrate(rates, first, t, 1e-10, 1e-8)) * present


def _last_return(x: np.ndarray) -> int | None:
    """The last row at which a solution passed close to its final state, a full turn earlier."""
    x = x[:, np.ptp(x, axis=0) > 1e-6 * np.abs(x).max(axis=0)].clip(1e-300)
    if not x.size:
        return None
    y = np.hstack([x, np.log(x)])
    y = (y - y[-1]) / (np.ptp(y, axis=0) + 1e-300)
    distance, height = np.abs(y).max(axis=1), y @ -y[-2]
    reach = np.maximum.accumulate(distance[::-1])[::-1]
    passes = (height[:-1] < 0) & (height[1:] >= 0) & (distance[1:] < 0.1 * reach[1:]) & (reach[1:] > 0.1)
    return int(np.flatnonzero(passes)[-1]) if passes.any() else None


def _continued(
    collocation: Collocation, loop: Loop, direction: np.ndarray, lo: float, hi: float
) -> tuple[list[Loop], list[Cycle], _End]:
    """The loops and cycles of a branch, from a Hopf point and the direction of its first step."""
    loops: list[Loop] = []
    cycles: list[Cycle] = []
    step = loop.dot(direction, direction) ** 0.5
    tangent = replace(loop, u=direction / step)
    for _ in range(600):
        guess = replace(loop, u=loop.u + step * tangent.u)
        try:
            new, turned = collocation.corrected(guess, tangent.u, 1e-3, 6)
            miss = loop.dot(new.u - guess.u, new.u - guess.u) ** 0.5
            if miss > step / 2 or loop.dot(new.swing, guess.swing) <= 0:
                raise ConvergenceError("the step left the branch")
            before, after = tangent.u[-1], turned.u[-1]
            if before * after < 0 and min(abs(before), abs(after)) > 1e-4:  # past a fold: step onto it
                step *= before / (before - after)
                continue
            if (edge := np.clip(new.u[-1], lo / collocation.span, hi / collocation.span)) != new.u[-1]:
                share = (edge - loop.u[-1]) / (new.u[-1] - loop.u[-1])
                new = collocation.refined(_fixed(replace(loop, u=loop.u + share * (new.u - loop.u)), edge))
                return [*loops, new], [*cycles, _cycle(collocation, new)], "range"
            mesh = new.adapted(1e-6)
        except ConvergenceError:
            if (step := step / 2.5) < 1e-5:
                break
            continue
        loops.append(new)
        cycles.append(_cycle(collocation, new))
        loop, tangent = new.on(mesh), turned.on(mesh)
        amplitude = loop.dot(loop.swing, loop.swing) ** 0.5
        shrinking = -loop.dot(tangent.u, loop.swing) / amplitude
        if shrinking > 0 and np.abs(loop.swing).max() < _SMALL:
            return loops, cycles, "hopf"
        if _only_slower(loops, cycles):
            return loops, cycles, "period"
        speeds = abs(tangent.u[-1]) / 0.03, abs(tangent.u[-2]) / 0.15, shrinking / (0.6 * amplitude)
        step *= np.clip(0.08 * step / (miss + 1e-12), 0.6, 1.8)
        step = min(step, 1 / max(*speeds, 1 / (0.1 + 0.2 * amplitude)))
    return loops, cycles, "stalled"


def _only_slower(loops: list[Loop], cycles: list[Cycle]) -> bool:
    """Whether the period has grown a thousandfold, or grows while the parameter and the peaks stand still."""
    if cycles[-1].period < 3 * cycles[0].period:
        return False
    stretch, shift = loops[-1].u[-2:] - loops[-2].u[-2:]
    before, after = ([*cycle.high.values()] for cycle in cycles[-2:])
    still = abs(shift) < 0.01 * stretch * abs(loops[-1].u[-1] - loops[0].u[-1])
    still &= np.allclose(before, after, rtol=0.02 * stretch, atol=0)
    return still or cycles[-1].period > 1e3 * cycles[0].period
