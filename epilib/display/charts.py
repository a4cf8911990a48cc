"""Sensitivities, strategies by cost and effect, and a formula against one or two of its arguments."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epilib.analysis.reproduction import reproduction
from epilib.analysis.sensitivity import PrccCourse
from epilib.analysis.strategies import CostEffectiveness
from epilib.display.grids import cover, quantity
from epilib.display.style import COLORS, GREY, INK, R0, canvas, key, legend, tex
from epilib.errors import ModelError
from epilib.model import Model, exact
from epilib.model.inputs import finite, so_many_ranges
from epilib.solvers.arrays import admissible, evaluate


def plot_bars(
    values: Mapping[Any, Any],
    *,
    intervals: Mapping[Any, tuple[float, float]] | None = None,
    label: str = "elasticity",
    ax: Axes | None = None,
) -> Axes:
    """Signed values as horizontal bars, the largest in size first, with `intervals` as whiskers.

    >>> from epilib.display import plot_bars
    >>> ax = plot_bars({"recovery": -0.8, "contact": 1})
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['contact', 'recovery']
    """
    ax = canvas(ax, 0.9 + 0.3 * len(values))
    values = {name: float(exact(v) if isinstance(v, str) else v) for name, v in values.items()}
    names = sorted(values, key=lambda name: -abs(values[name]))
    for row, name in enumerate(names):
        value = values[name]
        low, high = intervals[name] if intervals else (value, value)
        ax.barh(row, value, height=0.68, color=COLORS[1 if value > 0 else 0])
        if intervals:
            ax.plot([low, high], [row, row], color=INK, lw=1, marker="|", ms=6)
        end, side, align = (high, 4, "left") if value >= 0 else (low, -4, "right")
        number = f"{value:z.3f}".replace("-", "\N{MINUS SIGN}")
        ax.annotate(number, (end, row), (side, 0), textcoords="offset points", ha=align, va="center", size=11)
    ax.axvline(0, color=INK, lw=0.8)
    ax.set_yticks(range(len(names)), [tex(name) for name in names], size=13)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.use_sticky_edges = False
    ax.margins(x=0.14 / ax.get_position().width)
    ax.set(xlabel=label, ylim=(len(names) - 0.4, -0.6))
    return ax


def plot_prcc(result: Any, *, ax: Axes | None = None) -> Axes:
    """Partial rank correlations with their intervals: bars for `prcc`, and curves for `prcc_course`."""
    if isinstance(result, PrccCourse):
        return _plot_course(result, canvas(ax, 3.8))
    ax = plot_bars(result.values, intervals=result.intervals, label="PRCC", ax=ax)
    ax.set(xlim=(-1.45, 1.45), xticks=[-1, -0.5, 0, 0.5, 1])  # beyond ±1 there is only room for the numbers
    ax.spines["bottom"].set_bounds(-1, 1)
    return ax


def _plot_course(course: PrccCourse, ax: Axes) -> Axes:
    for k, (p, values) in enumerate(course.values.items()):
        color, style = COLORS[k % len(COLORS)], ("-", "--", ":", "-.")[k // len(COLORS) % 4]
        known = np.pad(np.isfinite(values), 1)
        alone = np.flatnonzero(known[1:-1] & ~known[:-2] & ~known[2:])  # no line would show these
        ax.plot(course.t, values, color=color, ls=style, label=tex(p))
        ax.plot(course.t[alone], values[alone], ".", color=color)
        ax.fill_between(course.t, *course.intervals[p], color=color, alpha=0.18, lw=0)
    ax.axhline(0, color=INK, lw=0.8)
    ax.set(xlabel="$t$", ylabel="PRCC", xlim=(0, course.t[-1]), ylim=(-1.05, 1.05))
    return legend(ax)


def plot_frontier(result: CostEffectiveness, *, ax: Axes | None = None) -> Axes:
    """The cost of each strategy against the infections that it averts. A line joins the efficient ones."""
    ax, averted = canvas(ax), result.averted
    points = {name: (averted[name], cost) for name, cost in result.costs.items()}
    ax.plot(*zip(*(points[name] for name in result.frontier), strict=True), color=GREY, lw=1.2)
    marks = {"efficient": "o", "extendedly dominated": "^", "dominated": "X"}
    for (status, marker), color in zip(marks.items(), (COLORS[0], COLORS[4], COLORS[1]), strict=True):
        if chosen := [point for name, point in points.items() if result.status[name] == status]:
            ax.plot(*zip(*chosen, strict=True), marker, color=color, ms=8, label=status)
    size = np.ptp([*points.values()], axis=0)
    size[size == 0] = 1
    # Nothing lies below the frontier, so its names go there, and the others above.
    _name_points(ax, {name: points[name] for name in reversed(result.frontier)}, size, -1)
    _name_points(ax, {name: point for name, point in points.items() if name not in result.frontier}, size, 1)
    ax.margins(0.14, 0.06)
    ax.set(xlabel="infections averted", ylabel="cost")
    return legend(ax)


def _name_points(ax: Axes, points: Mapping[str, tuple[float, float]], size: np.ndarray, side: int) -> None:
    """Write names to the upper left (side 1) or lower right (-1), each beyond those of its neighbours."""
    taken: list[tuple[float, float]] = []
    style: dict[str, Any] = {"ha": "right" if side > 0 else "left", "va": "center", "size": 11}
    line = {"arrowstyle": "-", "color": GREY, "lw": 0.6, "relpos": (side > 0, 0.5), "shrinkA": 0}
    for name, point in points.items():
        x, y = point / size * side + (-0.04, 0.04)
        taken.append((x, max([y, *(b + 0.07 for a, b in taken if abs(a - x) < 0.25)])))
        place = tuple(np.multiply(taken[-1], size) * side)
        ax.annotate(name, point, place, arrowprops=line, parse_math=False, **style)
        ax.update_datalim([place])


def _grids(count: int, points: int, model: Model, *ranges: Any) -> list[tuple[sp.Symbol, np.ndarray]]:
    ends = so_many_ranges(count, model, *ranges)
    return [(name, np.linspace(float(lo), float(hi), points)) for name, lo, hi in ends]


def plot_curve(
    model: Model,
    expr: Any,
    parameter: Any,
    lo: Any = None,
    hi: Any = None,
    *,
    level: Any = None,
    name: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A formula against one parameter or state, with a dotted line at `level`.

    `name` stands for the formula on the axis, and `label` for this curve in the legend.
    """
    [(p, values)] = _grids(1, 400, model, parameter, lo, hi)
    ax, expr = canvas(ax, 3.6), quantity(model, expr)
    ax.plot(values, evaluate(model, expr, {p: values}), label=label)
    if level is not None:
        ax.axhline(finite(level, "the level"), color=GREY, lw=1.1, ls=":")
    ax.margins(x=0)
    ax.set(xlabel=tex(p), ylabel=name or _name(model, expr))
    return legend(ax)


def plot_contour(
    model: Model,
    expr: Any,
    x: Any,
    y: Any = None,
    *,
    level: Any = None,
    name: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A formula over two parameters or states, each given as (name, lo, hi): red above `level`, blue below.

    Where the model's `assume` fails, the plane is grey. `name` stands for the formula on the colour bar.
    """
    ax, expr = canvas(ax, 4.6), quantity(model, expr)
    level = None if level is None else finite(level, "the level")
    (p, across), (q, up) = _grids(2, 240, model, x, y)
    arrays = dict(zip((p, q), np.meshgrid(across, up), strict=True))
    z = np.ma.masked_invalid(evaluate(model, expr, arrays))
    seen = z[admissible(model, arrays)].compressed()
    if not seen.size:
        raise ModelError("the formula has no value at any admissible point of these ranges")
    name, centre = name or _name(model, expr), level or 0
    low, high = np.quantile(seen, [0.02, 0.98])  # a pole must not take all the colours
    levels = centre + np.array(MaxNLocator(12).tick_values(low - centre, high - centre))
    if level is None:
        colors = colormaps["Blues"](np.linspace(0.05, 0.8, len(levels) + 1))
    else:
        above = int(np.sum(levels >= level))
        shades = [*np.linspace(0.42, 0.1, len(levels) + 1 - above)[::-1], *np.linspace(0.58, 0.9, above)]
        colors = colormaps["RdBu_r"](shades)
    filled = ax.contourf(across, up, z, levels, colors=colors, extend="both")
    ax.figure.colorbar(filled, ax=ax, label=name, aspect=28).outline.set_visible(False)
    if level is not None and seen.min() < level < seen.max():
        ax.contour(across, up, z, [level], colors=INK, linewidths=1.8, linestyles="-")
        key(ax, f"{name} = {level:g}".lstrip(), lw=1.8)
    cover(ax, model, arrays)
    ax.set(xlabel=tex(p), ylabel=tex(q))
    return legend(ax)


def _name(model: Model, expr: sp.Expr) -> str:
    """A short formula names itself, and R0 is recognised."""
    with suppress(ModelError):  # not every model has an R0
        if not expr.has(*model.states) and expr == reproduction(model).formula:
            return R0
    return tex(expr) if sp.count_ops(expr) < 8 else "value"
