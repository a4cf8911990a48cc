"""Figures as files, for the command line."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.pyplot as plt

from epilib.analysis import Diagram, Trajectory
from epilib.display.diagrams import plot_diagram
from epilib.display.style import COLORS, setup
from epilib.errors import ModelError
from epilib.files import atomic

_MOST_PANELS = 36


@contextmanager
def _saved(path: Path) -> Iterator[None]:
    """Save the figure that the block draws."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg"):
        raise ModelError(f"cannot tell the format of {path}: end it in .png, .pdf, .svg, .eps or .jpg")
    plt.switch_backend("agg")
    setup()
    with atomic(path) as draft:
        yield
        plt.gcf().savefig(draft, dpi=200)


def save_diagram(diagram: Diagram, path: Path) -> None:
    with _saved(path):
        plot_diagram(diagram)


def save_course(course: Trajectory, path: Path) -> None:
    """Draw each state in a panel of its own, since their sizes may differ by many orders of magnitude."""
    model = course.model
    shown = (model.states or course._named)[:_MOST_PANELS]
    n = len(shown)
    across = min(n, 2 if n == 4 else 3 if n < 13 else 4) or 1
    down = math.ceil(n / across) or 1
    with _saved(path):
        figure = plt.figure(figsize=(max(3.2 * across, 6), 2.1 * down + 0.8), layout="constrained")
        for k, x in enumerate(shown):
            ax = figure.add_subplot(down, across, k + 1, xlabel="time $t$" if k + across >= n else "")
            ax.plot(course.t, course[x], color=COLORS[x in model.infected])
            ax.set_title(x.name)
            ax.margins(x=0)
        part = f" (the first {n} of {len(model.states)} states)" if n < len(model.states) else ""
        figure.suptitle(model.name + part, parse_math=False, wrap=True)
