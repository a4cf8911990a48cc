"""The compartment diagram of a model."""

from collections.abc import Mapping
from itertools import permutations
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch

from epilib.display.style import COLORS, INK, WIDTH, canvas, inches, tex
from epilib.errors import ModelError
from epilib.model import Model
from epilib.spelling import spelled

# Places are complex numbers, in inches.
_BOX = 0.3  # half the side of a compartment
_STUB = 0.5  # the length of an arrow from or to the outside


def plot_flows(
    model: Model,
    positions: Mapping[Any, tuple[float, float]] | None = None,
    labels: Mapping[str, Any] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    r"""Compartments as boxes, the infected ones red, and the model's flows as arrows with their rates.

    `positions` puts each state on a grid, such as `{"S": (0, 0), "I": (1, 0), "V": (0.5, -1)}`; otherwise a
    chain lies in a row and any other model on a ring. `labels` replaces the text of a box or an arrow,
    such as `{"S -> I": r"$\lambda S$", "I ->": "deaths"}`.
    """
    if not model.flows:
        raise ModelError("a compartment diagram needs a model that is written as `flows`")
    rates: dict[tuple[Any, Any], sp.Expr] = {}
    for flow in model.flows:
        rates[flow.source, flow.target] = rates.get((flow.source, flow.target), 0) + flow.rate
    texts = {f"{a or ''}->{b or ''}": tex(model.named(rate)) for (a, b), rate in rates.items()}
    texts |= {str(state): tex(state) for state in model.states}
    for name, label in (labels or {}).items():
        if (name := spelled(str(name)).replace(" ", "")) not in texts:
            raise ModelError(f"there is no flow or state {name!r} to label")
        texts[name] = tex(label)
    links = [pair for pair in rates if None not in pair]
    place = _places(model, links, positions)
    xs, ys = np.real(list(place.values())), np.imag(list(place.values()))
    ax = canvas(ax, np.ptp(ys) + 2.4)
    centre = sum(place.values()) / len(place)
    taken = {s: [_unit(place[b if a == s else a] - place[s]) for a, b in links if s in (a, b)] for s in place}
    for state, z in place.items():
        _box(ax, z, texts[str(state)], COLORS[1 if state in model.infected else 0])
    for a, b in rates:
        text = texts[f"{a or ''}->{b or ''}"]
        if a is None or b is None:
            state = a or b
            way = _free(taken[state], place[state] - centre, upright=b is None or inches(text) > 0.9)
            taken[state].append(way)
            near, far = place[state] + _edge(way), place[state] + _edge(way) + _STUB * way
            start, end = (near, far) if b is None else (far, near)
            _arrow(ax, start, end, text, far, way)
            continue
        way = _unit(place[b] - place[a])
        side, paired = 1j * way, (b, a) in rates
        if not paired and _dot(side, (place[a] + place[b]) / 2 - centre + 0.01j) < 0:
            side = -side  # a lone arrow has its rate on the outside
        start, end = (z + 0.09 * side * paired for z in (place[a] + _edge(way), place[b] - _edge(way)))
        crossed = sum(abs(place[c] + place[d] - place[a] - place[b]) < 0.1 for c, d in links) > 1 + paired
        _arrow(ax, start, end, text, start + (0.3 if crossed else 0.5) * (end - start), side)
    ax.set(xlim=(xs.min() - 1.2, xs.max() + 1.2), ylim=(ys.min() - 1.15, ys.max() + 1.15), aspect="equal")
    ax.set_axis_off()
    return ax


def _places(model: Model, links: list[Any], positions: Mapping[Any, Any] | None) -> dict[sp.Symbol, complex]:
    def apart(order: Any) -> list[int]:
        return [abs(order.index(a) - order.index(b)) for a, b in links]

    states, n = model.states, len(model.states)
    if positions:
        grid = {model.symbol(name): complex(*xy) for name, xy in positions.items()}
        if set(grid) != set(states) or len(set(grid.values())) < n:
            raise ModelError("positions must give every state a place of its own")
    elif max(apart(states), default=1) == 1:
        grid = {state: complex(k) for k, state in enumerate(states)}
    else:  # clockwise from the top left, in the order with the fewest chords
        orders = permutations(states) if n < 8 else [states]
        ring = min(orders, key=lambda order: sum(min(d, n - d) for d in apart(order)))
        turns = np.exp(1j * np.pi * (0.5 + (1 - 2 * np.arange(n)) / n)) / (2 * np.sin(np.pi / n))
        height = 1.3 if n == 3 else 1.1
        grid = {x: complex(1.4 * z.real, height * z.imag) for x, z in zip(ring, turns, strict=True)}
    step = min(2.6, (WIDTH - 2.8) / (np.ptp(np.real(list(grid.values()))) or 1))
    return {state: complex(step * z.real, 1.8 * z.imag) for state, z in grid.items()}


def _unit(z: complex) -> complex:
    return z / abs(z)


def _dot(z: complex, w: complex) -> float:
    return (z * w.conjugate()).real


def _edge(way: complex) -> complex:
    """From the centre of a box to just outside it."""
    return way * (_BOX + 0.04) / max(abs(way.real), abs(way.imag))


def _free(taken: list[complex], outward: complex, *, upright: bool) -> complex:
    """An uncrowded side of a box, by preference below or above it if `upright`, else to its left."""
    vertical = [1j, -1j] if outward.imag > 0.1 else [-1j, 1j]
    ways = [vertical[0], 1, -1, vertical[1]] if upright else [-1, 1, *vertical[::-1]]
    ways += [_unit(complex(a, b)) for a in (1, -1) for b in (1, -1)]
    return min(ways, key=lambda way: max([0.3, *(_dot(way, other) for other in taken)]))


def _box(ax: Axes, centre: complex, text: str, color: str) -> None:
    """A compartment, with its name."""
    corner, shape = (centre.real - _BOX, centre.imag - _BOX), "round,pad=0,rounding_size=0.08"
    ax.add_patch(FancyBboxPatch(corner, 2 * _BOX, 2 * _BOX, shape, fc=color + "28", ec=color, lw=1.5))
    ax.text(centre.real, centre.imag, text, ha="center", va="center", size=17)


def _arrow(ax: Axes, start: complex, end: complex, text: str, at: complex, side: complex) -> None:
    """An arrow, with its text beside the point `at`."""
    style = {"arrowstyle": "-|>", "color": INK, "lw": 1.2, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 14}
    ax.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=style)
    ha = "left" if side.real > 0.2 else "right" if side.real < -0.2 else "center"
    va = "bottom" if side.imag > 0.2 else "top" if side.imag < -0.2 else "center"
    ax.annotate(
        text, (at.real, at.imag), (5 * side.real, 5 * side.imag), textcoords="offset points", ha=ha, va=va
    )
