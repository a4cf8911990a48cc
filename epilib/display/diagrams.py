"""Bifurcation diagrams in one parameter and in two."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from epilib.algebra.relations import listed
from epilib.analysis.bifurcation import Diagram
from epilib.analysis.regions import Regions
from epilib.analysis.reproduction import reproduction
from epilib.display.grids import quantity
from epilib.display.style import COLORS, INK, R0, canvas, key, legend, tex
from epilib.errors import ModelError
from epilib.solvers.arrays import evaluate

_LINES = {True: "-", False: (0, (3.5, 2))}
_POINTS: dict[str, tuple[str, dict[str, Any]]] = {
    "branch": ("branch point", {"marker": "s", "ms": 6.5, "mfc": "white"}),
    "fold": ("fold", {"marker": "o", "ms": 7}),
    "hopf": ("Hopf point", {"marker": "D", "ms": 6.5}),
}
_CURVES: dict[str, tuple[str, Any]] = {
    "threshold": (f"{R0} = 1", "-"),
    "fold": ("fold", (0, (5, 2))),
    "hopf": ("Hopf", (0, (5, 1.5, 1, 1.5))),
    "branch": ("branch point", ":"),
}
_FILLS = {
    "disease-free": "#cfe5f3",
    "endemic": "#eeb088",
    "bistable": "#f8efa6",
    "several endemic": "#c583a8",
    "multistable": "#a9a9a9",
    "no stable equilibrium": "#62bfa5",
}


def plot_diagram(
    diagram: Diagram,
    state: Any = None,
    *,
    against: Literal["parameter", "r0"] = "parameter",
    cycles: Any = (),
    color: str | None = None,
    label: str | None = None,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Equilibria against the parameter or R0: solid where stable, dashed where not.

    `state` is a state or an expression in the states, by default the sum of the infected ones. Each of
    the `cycles`, from `cycle_branch`, is drawn as its least and greatest value. Further diagrams on the
    same axes take further colours. With `log`, the scale is linear near 0, so the disease-free branch shows.

    >>> from epilib import load
    >>> from epilib.analysis import bifurcation
    >>> from epilib.display import plot_diagram
    >>> plot_diagram(bifurcation(load("fatahillah2024"), "b", 0.5, 3), against="r0").get_xlabel()
    '$R_0$'
    """
    if against not in ("parameter", "r0"):
        raise ModelError(f"against must be 'parameter' or 'r0', not {against!r}")
    ax, model, height = canvas(ax), diagram.model, quantity(diagram.model, state)
    color = color or COLORS[sum(line.get_gid() == "diagram" for line in ax.lines) % len(COLORS)]
    ax.plot([], [], color=color, label=label, gid="diagram")

    def place(values: Any, rows: Any) -> tuple[np.ndarray, np.ndarray]:
        arrays = {diagram.parameter: values, **dict(zip(model.states, np.transpose(rows), strict=True))}
        return _r0(diagram, values) if against == "r0" else values, evaluate(model, height, arrays)

    for branch in sorted(diagram.branches, key=lambda branch: not branch.stable):
        shared = label and against == "r0" and not branch.endemic  # the same line in every diagram
        dashes = _LINES[bool(branch.stable)]
        ax.plot(*place(branch.values, branch.states), color=INK if shared else color, ls=dashes)
        names = ("outbreak", "no outbreak") if branch.neutral else ("unstable", "stable")
        key(ax, names[bool(branch.stable)], ls=dashes)
    for family in listed(cycles):
        if height not in model.states:
            raise ModelError("cycles are drawn for a single state: name one")
        (x, low), (_, high) = place(family.values, family.low), place(family.values, family.high)
        _envelope(ax, x, low, high, family.stable, color if label else COLORS[1])
    for point in diagram.points:
        name, style = _POINTS[point.kind]
        x, y = place(np.array([point.value]), [[point.state[s] for s in model.states]])
        ink = color if label and y.any() else INK
        ax.plot(x, y, ls="", color=ink, mew=1.3, zorder=4, clip_on=True, **style)
        key(ax, name, ls="", mew=1.3, **style)
    if log:
        heights = np.concatenate([line.get_ydata() for line in ax.lines])
        least = max(np.quantile(heights[heights > 0], 0.03), heights.max() / 1e6) if heights.any() else 1
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.5)
    ax.margins(x=0, y=0.04)
    ax.set(xlabel=R0 if against == "r0" else tex(diagram.parameter), ylabel=tex(height))
    return legend(ax)


def _r0(diagram: Diagram, values: np.ndarray) -> np.ndarray:
    model, parameter = diagram.model, diagram.parameter
    if (formula := reproduction(model).formula) is not None:
        return evaluate(model, formula, {parameter: values})
    return np.array([reproduction(model.at({parameter: float(value)})).value for value in values])


def _envelope(
    ax: Axes, x: np.ndarray, low: np.ndarray, high: np.ndarray, stable: np.ndarray, color: str
) -> None:
    """The extremes of a family of cycles, in runs of one stability."""
    for run in np.split(np.arange(len(x)), np.flatnonzero(np.diff(stable)) + 1):
        attracts, joined = bool(stable[run[0]]), slice(run[0], run[-1] + 2)
        style: dict[str, Any] = {"color": color, "lw": 1.4, "ls": "-" if attracts else (0, (1, 1.3))}
        ax.plot(x[joined], low[joined], x[joined], high[joined], **style)
        alpha = 0.15 if attracts else 0.06
        ax.fill_between(x[joined], low[joined], high[joined], color=color, alpha=alpha, lw=0)
        key(ax, "stable cycle" if attracts else "unstable cycle", **style)


def plot_regions(result: Regions, *, ax: Axes | None = None) -> Axes:
    """The plane of two parameters from `regions`, coloured by the stable equilibria, with its curves."""
    ax = canvas(ax, 4.8)
    for band, above in zip(result.bands, [*result.bands[1:], result.bands[-1][-1:]], strict=True):
        q, edges = [s.value for s in band], np.array([s.edges for s in band]).T
        for k, name in enumerate(band[0].regions):  # filled up to the next band, across the sliver between
            left, right = np.pad(edges[k : k + 2], [(0, 0), (0, 1)], "edge")
            ax.fill_betweenx([*q, above[0].value], left, right, color=_FILLS[name], lw=0.5)
            key(ax, name, color=_FILLS[name], lw=9)
    for kind, (name, dashes) in _CURVES.items():
        for curve in result.curves(kind):
            ax.plot(*curve.T, color=INK, lw=1.4, ls=dashes)
            key(ax, name, lw=1.4, ls=dashes)
    first, last = result.bands[0][0], result.bands[-1][-1]
    ax.set(xlim=(first.edges[0], first.edges[-1]), ylim=(first.value, last.value))
    ax.set(xlabel=tex(result.parameters[0]), ylabel=tex(result.parameters[1]))
    return legend(ax)
