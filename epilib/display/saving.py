"""Figures as files, for the command line."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from epilib import display
from epilib.analysis import Diagram, Trajectory
from epilib.errors import ModelError
from epilib.files import atomic

_MOST_PANELS = 36


def save(draw: Callable[[], Any], path: Path) -> None:
    """Save the figure of the axes that `draw` returns. The file is replaced only once it is whole."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg"):
        raise ModelError(f"cannot tell the format of {path}: end it in .png, .pdf, .svg, .eps or .jpg")
    import matplotlib

    matplotlib.use("agg")
    from epilib.display.style import setup

    setup()
    with atomic(path) as draft:
        draw().get_figure(root=True).savefig(draft, dpi=200)


def save_diagram(diagram: Diagram, path: Path) -> None:
    """Draw a bifurcation diagram."""
    save(lambda: display.plot_diagram(diagram), path)


def save_course(course: Trajectory, path: Path) -> None:
    """Draw each state in a panel of its own, since their sizes may differ by many orders of magnitude."""
    model = course.model
    shown = (model.states or course._named)[:_MOST_PANELS]

    def draw() -> Any:
        import matplotlib.pyplot as plt

        from epilib.display.style import COLORS

        across = min(len(shown), 2 if len(shown) == 4 else 3 if len(shown) < 13 else 4) or 1
        down = -(-len(shown) // across) or 1
        figure = plt.figure(figsize=(max(3.2 * across, 6), 2.1 * down + 0.8), layout="constrained")
        for k, x in enumerate(shown):
            ax = figure.add_subplot(
                down, across, k + 1, xlabel="time $t$" if k + across >= len(shown) else ""
            )
            ax.plot(course.t, course[x], color=COLORS[x in model.infected])
            ax.set_title(x.name)
            ax.margins(x=0)
        part = f" (the first {len(shown)} of {len(model.states)} states)" * (len(shown) < len(model.states))
        figure.suptitle(model.name + part, parse_math=False, wrap=True)
        return figure.gca()

    save(draw, path)
