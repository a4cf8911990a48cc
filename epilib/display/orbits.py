"""Solutions against time and in the phase plane, and basins of attraction."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from scipy import ndimage
from scipy.integrate import odeint

from epilib.algebra.relations import listed
from epilib.analysis.equilibria import equilibria
from epilib.analysis.simulation import Trajectory, separatrices
from epilib.display.grids import cover, quantity
from epilib.display.style import COLORS, GREY, INK, canvas, key, legend, tex
from epilib.errors import ConvergenceError, ModelError
from epilib.model import Model
from epilib.model.inputs import finite, so_many_ranges, state_index
from epilib.results import Named
from epilib.solvers.arrays import admissible, evaluate

Limits = Sequence[tuple[float, float]]
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
_DOT: dict[str, Any] = {"ls": "", "marker": "o", "ms": 8, "mew": 1.3, "color": INK, "mfcalt": "white"}
_FILLS = {"stable": {}, "saddle": {"fillstyle": "left"}}  # any other equilibrium is hollow


def plot_series(
    trajectories: Trajectory | Sequence[Trajectory],
    states: Any = None,
    *,
    labels: Sequence[str] | None = None,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """States, or expressions in them, against time; by default, the sum of the infected states.

    One trajectory gets a colour for each state. Several get a colour each, and a line style for each
    state. `labels` name the colours.

    >>> from epilib import load
    >>> from epilib.analysis import simulate
    >>> from epilib.display import plot_series
    >>> plot_series(simulate(load("yuliana2021"), 50, [40, 5, 5]), ["S", "I"]).get_ylabel()
    '$S$, $I$'
    """
    ax, runs = canvas(ax, 3.8), listed(trajectories)
    shown = [quantity(runs[0].model, state) for state in listed(states)]
    label = lambda expr: tex(runs[0].model.named(expr))
    by_state = len(runs) == 1 and len(shown) > 1
    names = labels or ([label(expr) for expr in shown] if by_state else [])
    used = sum(line.get_gid() == "series" for line in ax.lines)
    for j, run in enumerate(runs):
        for k, expr in enumerate(shown):
            n, dashes = (k, "-") if by_state else (j, _DASHES[k % len(_DASHES)])
            name = names[n] if n < len(names) and (by_state or k == 0) else None
            color = COLORS[(used + n) % len(COLORS)]
            ax.plot(run.t, run[expr], color=color, ls=dashes, label=name, gid="series")
            if len(shown) > 1 and not by_state:
                key(ax, label(expr), ls=dashes)
    ax.margins(x=0)
    ax.set(xlabel="time $t$", ylabel=", ".join(map(label, shown)), yscale="log" if log else "linear")
    return legend(ax)


def plot_phase(
    model: Model,
    trajectories: Trajectory | Sequence[Trajectory] = (),
    *,
    x: Any = None,
    y: Any = None,
    limits: Limits | None = None,
    labels: Sequence[str] = (),
    separatrix: bool = True,
    nullclines: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Orbits and equilibria in the plane of two states, within `limits`: two ranges, or just two (lo, hi).

    A planar model also gets its flow, its nullclines and the stable manifolds of its saddles. For a larger
    one the picture is a projection, in which orbits may cross.
    """
    ax, runs = canvas(ax, 4.8), listed(trajectories)
    x, y, limits = _frame(ax, model, x, y, limits, runs)
    if len(model.states) == 2:
        grid = _mesh(x, y, limits, 300)
        u, v = (evaluate(model, model.equations[state], grid) for state in (x, y))
        u, v = (np.ma.masked_where(~admissible(model, grid), speed) for speed in (u, v))
        ax.streamplot(grid[x], grid[y], u, v, color="#c4c4c4", linewidth=0.6, density=0.8, arrowsize=0.8)
        if nullclines:
            for state, speed, color in (x, u, COLORS[2]), (y, v, COLORS[4]):
                ax.contour(grid[x], grid[y], speed, [0], colors=color, linewidths=1.3, linestyles="-")
                key(ax, f"{tex(state)}-nullcline", color=color, lw=1.3)
    for k, run in enumerate(runs):
        color = COLORS[(0, 1, 3, 5, 6)[k % 5]] if labels else COLORS[0]
        ax.plot(run[x], run[y], color=color, lw=1.5, label=labels[k] if k < len(labels) else None)
        _arrow(ax, np.column_stack([run[x], run[y]]), limits, color)
    _skeleton(ax, model, x, y, limits, separatrix)
    return legend(ax)


def _frame(ax: Axes, model: Model, x: Any, y: Any, limits: Limits | None, runs: list[Trajectory]) -> Any:
    """Choose the two states and their limits, label the axes, and shade what `assume` rules out."""
    if len(model.states) < 2:
        raise ModelError("a phase plane needs two states")
    x, y = (model.states[state_index(model, s)] if s else None for s in (x, y))
    names = Named.fromkeys(model.states)
    if limits is not None and (isinstance(limits, Mapping) or any(a in names for a, *_ in limits)):
        named = {name: (lo, hi) for name, lo, hi in so_many_ranges(2, model, limits)}
        x = x or next((s for s in named if s != y), y)
        y = y or next((s for s in named if s != x), x)
        if {x, y} != named.keys():
            raise ModelError(f"the limits must be those of {x} and {y}")
        limits = [named[x], named[y]]
    y = y or next(s for s in (*model.infected, *model.states) if s != x)
    x = x or next(s for s in model.states if s != y)
    if x == y:
        raise ModelError(f"a phase plane needs two states, but both axes are {x}")
    if limits is None:
        tops = [max([e[s] for e in equilibria(model)] + [0.8 * run[s].max() for run in runs]) for s in (x, y)]
        limits = [(0, 1.35 * (top or max(tops) or 1)) for top in tops]
    limits = [(finite(lo, "a limit"), finite(hi, "a limit")) for lo, hi in limits]
    cover(ax, model, _mesh(x, y, limits, 300))
    (left, right), (bottom, top) = limits
    ax.set(xlabel=tex(x), ylabel=tex(y), xlim=(left, right), ylim=(bottom, top))
    return x, y, limits


def _mesh(x: sp.Symbol, y: sp.Symbol, limits: Limits, n: int) -> dict[sp.Symbol, np.ndarray]:
    """An n by n grid, just inside the limits: on an axis a rate may vanish or be undefined."""
    sides = [np.linspace(lo + 1e-6 * (hi - lo), hi, n) for lo, hi in limits]
    return dict(zip((x, y), np.meshgrid(*sides), strict=True))


def _arrow(ax: Axes, path: np.ndarray, limits: Limits, color: str) -> None:
    """A dot at the start of an orbit, and an arrowhead part of the way along it."""
    length = np.r_[0, np.cumsum(np.hypot(*(np.diff(path, axis=0) / np.ptp(limits, axis=1)).T))]
    reach = min(0.35 * length[-1], 0.3)
    tail, head = ([np.interp(s, length, z) for z in path.T] for s in (reach, reach + 0.004))
    style = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 13}
    ax.plot(*path[0], "o", color=color, ms=3.5)
    ax.annotate("", (head[0], head[1]), (tail[0], tail[1]), arrowprops=style)


def _skeleton(ax: Axes, model: Model, x: sp.Symbol, y: sp.Symbol, limits: Limits, separatrix: bool) -> None:
    """The equilibria, and in the plane the stable manifolds of the endemic saddles."""
    for e in equilibria(model):
        saddle = e.kind == "saddle" and len(model.states) == 2
        if saddle and separatrix and e.endemic:
            for half in separatrices(model, e):
                ax.plot(half[x], half[y], color=INK, lw=1.4, ls=(0, (4, 2)))
            key(ax, "separatrix", lw=1.4, ls=(0, (4, 2)))
        if all(lo <= e[s] <= hi for s, (lo, hi) in zip((x, y), limits, strict=True)):
            name = "stable" if e.stable else e.kind if saddle or e.kind == "non-hyperbolic" else "unstable"
            style: dict[str, Any] = _DOT | _FILLS.get(name, {"mfc": "white"})
            ax.plot(e[x], e[y], zorder=5, clip_on=False, **style)
            key(ax, name, **style)


def plot_basins(
    model: Model, *, x: Any = None, y: Any = None, limits: Limits | None = None, ax: Axes | None = None
) -> Axes:
    """The starting states of a planar model, coloured by the stable equilibrium that they approach.

    Orbits are followed from a grid, which is refined where neighbours part. One that has not settled
    after 30 of the slowest time constants of the equilibria, such as one on a cycle, has its own colour.
    """
    if len(model.states) != 2:
        raise ModelError("basins are drawn for models with two states")
    ax, sinks = canvas(ax, 4.8), [e for e in equilibria(model) if e.stable]
    x, y, limits = _frame(ax, model, x, y, limits, [])
    fate = np.zeros((0, 0), dtype=int)
    for n in (30, 120, 360):
        grid = _mesh(x, y, limits, n)
        fate = ndimage.zoom(fate, n / len(fate), order=0) if fate.size else np.zeros((n, n), dtype=int)
        doubt = (ndimage.maximum_filter(fate, 7) != ndimage.minimum_filter(fate, 7)) | (n == 30)
        inside = admissible(model, grid)
        if (todo := doubt & inside).any():
            fate[todo] = _fates(model, np.column_stack([grid[s][todo] for s in model.states]), sinks)
        nearest = ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
        fate = fate[tuple(nearest)]  # a point against `assume` takes after the nearest admissible one
    for k in np.unique(fate):
        if k < 0:
            name, color = "does not settle", GREY
        else:
            name = f"tends to {tex(y)} = {sinks[k][y]:.3g}" if sinks[k].endemic else "disease dies out"
            color = COLORS[(k + sinks[0].endemic) % len(COLORS)]  # the first is for the disease-free state
        share = ndimage.gaussian_filter((fate == k).astype(float), 1)
        ax.contourf(grid[x], grid[y], share, [0.5, 2], colors=color, alpha=0.25)
        key(ax, name, color=color, alpha=0.25, lw=9)
    _skeleton(ax, model, x, y, limits, True)
    return legend(ax)


def _fates(model: Model, starts: np.ndarray, sinks: list[Any]) -> np.ndarray:
    """The index of the sink that each start approaches, or -1. All orbits make one banded system."""
    if not sinks:
        return np.full(len(starts), -1)
    field, p = model.function(model.field), model.vector

    def growth(logs: np.ndarray, t: float) -> np.ndarray:  # logarithms keep a rare infection positive
        rows = np.exp(logs.clip(-200, 200)).reshape(-1, 2)
        return (field(rows.T, p).T / rows).ravel()

    end = 30 / min(abs(z.real) for e in equilibria(model) for z in e.eigenvalues if z.real)
    options = {"ml": 1, "mu": 1, "rtol": 1e-6, "atol": 1e-4, "mxstep": 50_000}
    logs, report = odeint(growth, np.log(starts).ravel(), [0, end], full_output=True, **options)
    if report["tcur"][-1] < end:
        raise ConvergenceError("the orbits could not be followed until they settle")
    targets = np.array([[e[s] for s in model.states] for e in sinks])
    scale = np.maximum(targets.max(axis=0), 0.01 * starts.max(axis=0))
    distance = np.abs((np.exp(logs[-1]).reshape(-1, 1, 2) - targets) / scale).max(axis=2)
    return np.where(distance.min(axis=1) < 0.01, distance.argmin(axis=1), -1)
