"""What all figures share: the style, panels, labels and legends."""

import math
import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import ScalarFormatter
from matplotlib.transforms import ScaledTranslation

from epilib.typeset import latex

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
INK, GREY = "#222222", "#888888"
R0 = r"$R_0$"
WIDTH = 7.2  # inches: a column of 700 pixels
STYLE: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 4.2),
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "savefig.dpi": 160,
    "svg.hashsalt": "epilib",
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 13,
    "mathtext.fontset": "stix",
    "axes.prop_cycle": f"cycler(color={COLORS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 13,
    "axes.titlelocation": "left",
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "xtick.labelsize": 11.5,
    "ytick.labelsize": 11.5,
    "lines.linewidth": 1.9,
    "legend.frameon": False,
    "legend.fontsize": 12,
    "legend.columnspacing": 1.3,
    "legend.handletextpad": 0.5,
}


def setup() -> None:
    """Use the book's style. In a notebook, also draw figures as SVG, and print nothing for an Axes."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell:
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        shell.run_line_magic("matplotlib", "inline")
        plt.uninstall_repl_displayhook()  # or each figure is also drawn, unseen, in pixels
        set_matplotlib_formats("svg", metadata={"Date": None, "Creator": None})
        shell.display_formatter.ipython_display_formatter.for_type(Axes, lambda ax: None)
    plt.rcParams.update(STYLE)


def panels(
    shape: int | tuple[int, int], *, titles: Sequence[str] = (), height: float | None = None, **options: Any
) -> list[Axes]:
    """A row or a grid of axes, in reading order and, if several, labelled (a), (b), ...

    `height` is the figure's, in inches. Other options, such as `sharey`, go to Matplotlib's `subplots`.

    >>> from epilib.display import panels
    >>> [ax.get_title("left") for ax in panels(2, titles=["forward", "backward"])]
    ['(a) forward', '(b) backward']
    """
    rows, columns = (1, shape) if isinstance(shape, int) else shape
    size = (WIDTH, height or 0.8 + rows * (2.8 if columns == 2 else 2.3))
    grid = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False, **options)[1]
    for k, ax in enumerate(grid.flat):
        letter = f"({chr(ord('a') + k)})" if grid.size > 1 else ""
        ax.set_title(f"{letter} {titles[k] if k < len(titles) else ''}".strip(), loc="left")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(_Digits())
            axis.isDefault_majfmt = True  # so that names or dates on the axis still bring their own
    return list(grid.flat)


def canvas(ax: Axes | None, height: float = 4.2) -> Axes:
    """The given axes, or those of a new figure."""
    return ax or panels(1, height=height)[0]


class _Digits(ScalarFormatter):
    """Typesets only the power of ten. Ticks as plain text look the same, and halve the time of drawing."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).removeprefix(r"$\mathdefault{").removesuffix("}$")


def tex(formula: Any) -> str:
    """A label for a SymPy object: mathematics if Matplotlib can typeset it, else text. A string stays."""
    if isinstance(formula, str):
        return formula
    source = "$" + latex(formula).replace(r"\frac", r"\dfrac") + "$"
    try:
        inches(source)
    except ValueError:
        return str(formula).replace("$", r"\$")
    return source


@lru_cache(maxsize=1024)
def inches(text: str) -> float:
    """The width of a label."""
    return MathTextParser("path").parse(text, dpi=72).width / 72


def key(ax: Axes, meaning: str, **style: Any) -> None:
    """Explain a line style or marker in the legend, once for all panels."""
    ax.plot([], [], **{"color": INK, "solid_capstyle": "butt", **style}, label=meaning, gid="key")


def legend(ax: Axes) -> Axes:
    """Redraw the legend, below the data: what panels share under the figure, the rest under its panel."""
    figure: Any = ax.figure
    keys: dict[tuple[str, bool], Any] = {}
    named: dict[Any, dict[str, Any]] = {a: {} for a in figure.axes}
    for a in figure.axes:
        for handle, name in zip(*a.get_legend_handles_labels(), strict=True):
            if handle.get_gid() == "key":  # a line and a marker may bear one name, and need an entry each
                keys[name, handle.get_marker() != "None"] = handle
            else:
                named[a][name] = handle
    shared: dict[str, Any] = {}
    alike = len({tuple(found) for found in named.values() if found}) == 1
    figure.legends.clear()
    for a, found in named.items():
        a.legend_ = None
        if alike:
            shared = found | shared
        elif found:
            below = a.transAxes + ScaledTranslation(0, -0.45, figure.dpi_scale_trans)
            columns = _columns(list(found), WIDTH / a.get_gridspec().ncols - 0.6)
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
            a.legend(found.values(), found, ncols=columns, **place)
    order = sorted(keys, key=lambda entry: entry[1])  # markers last
    if names := [*shared, *(name for name, _ in order)]:
        handles = [*shared.values(), *(keys[entry] for entry in order)]
        figure.legend(handles, names, loc="outside lower center", ncols=_columns(names, WIDTH))
    return ax


def _columns(names: Sequence[str], room: float) -> int:
    """The number of columns that fits the legend into this width in the fewest rows."""
    widths = [0.62 + 0.93 * inches(name) for name in names]
    for rows in range(1, len(widths)):
        columns = math.ceil(len(widths) / rows)
        if sum(map(max, np.array_split(widths, columns))) < room:
            return columns
    return 1
