import io
import subprocess
import sys
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from matplotlib.colors import to_rgba

from epilib import display
from epilib.analysis.bifurcation import bifurcation
from epilib.analysis.cycles import cycle_branch
from epilib.analysis.equilibria import equilibria
from epilib.analysis.regions import regions
from epilib.analysis.sensitivity import prcc
from epilib.analysis.simulation import simulate
from epilib.display.orbits import _fates
from epilib.errors import ModelError
from epilib.model import load, loads

# Endemic states satisfy b (1 + a I)(1 - I) = g, so the fold is at b = 4 a g/(1 + a)^2, I = (a - 1)/(2 a).
CONVEX = loads("{equations: {I: b*I*(1 + a*I)*(1 - I) - g*I}, infected: [I], parameters: {b: 1, a: 3, g: 2}}")
BISTABLE = load("kamalia2025").at(b1=0.2, a=12.617)


@pytest.fixture(autouse=True)
def styled():
    with plt.rc_context():
        display.setup()
        yield
    plt.close("all")


def legend_texts(ax):
    return [text.get_text() for box in ax.figure.legends for text in box.get_texts()]


def marked(ax, marker):
    return np.array(
        [line.get_xydata()[0] for line in ax.lines if line.get_marker() == marker and len(line.get_xdata())]
    )


def test_importing_the_package_loads_no_plotting_and_plots_need_no_ipython():
    code = (
        "import sys, epilib.display as d; assert 'matplotlib' not in sys.modules;"
        "d.setup(); d.plot_diagram;"
        "assert 'IPython' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_diagram_against_r0_draws_the_closed_form_with_its_stability():
    ax = display.plot_diagram(bifurcation(CONVEX, "b", 1, 3), against="r0")
    endemic = [line for line in ax.lines if len(line.get_xdata()) > 2 and line.get_ydata().max() > 0]
    assert len(endemic) == 2
    for line in endemic:
        r0, infected = line.get_data()
        assert r0 * (1 + 3 * infected) * (1 - infected) == pytest.approx(1)
        assert (line.get_linestyle() == "-") == (infected.mean() > 1 / 3)
    assert marked(ax, "o") == pytest.approx(np.array([[3 / 4, 1 / 3]]))
    assert marked(ax, "s") == pytest.approx(np.array([[1, 0]]))
    assert ax.get_ylim()[0] < 0


def test_overlaid_diagrams_share_one_legend_that_covers_no_data():
    ax = None
    for a in (0, 3):
        ax = display.plot_diagram(bifurcation(CONVEX.at(a=a), "b", 1, 3), label=f"a = {a}", log=True, ax=ax)
    assert legend_texts(ax) == ["a = 0", "a = 3", "stable", "unstable", "branch point", "fold"]
    ax.figure.draw_without_rendering()
    box = ax.figure.legends[0].get_window_extent()
    assert not box.overlaps(ax.get_tightbbox()) and 0 <= box.x0 < box.x1 <= ax.figure.bbox.x1


def test_cycles_are_drawn_as_their_extremes():
    diagram = bifurcation(load("anggriani2023").at(m=1), "alpha1", 1.93, 1.95)
    family = cycle_branch(diagram, next(point for point in diagram.points if point.kind == "hopf"))
    ax = display.plot_diagram(diagram, cycles=[family])
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert {*family.low[:, 1], *family.high[:, 1]} <= set(drawn)
    assert "Hopf point" in legend_texts(ax)


def test_regions_are_filled_with_the_colour_of_their_name():
    result = regions(CONVEX, ("b", 1, 3), ("a", 0, 5), slices=4)
    ax = display.plot_regions(result)
    colours = {line.get_label(): to_rgba(line.get_color()) for line in ax.lines}
    for point in [(1.2, 0.5), (1.6, 4), (2.5, 2)]:
        (patch,) = (patch for patch in ax.collections if patch.get_paths()[0].contains_point(point))
        assert tuple(patch.get_facecolor()[0]) == colours[result.at(*point)]


def test_panels_with_different_curves_keep_their_own_legends():
    run = simulate(load("yuliana2021"), 10)
    left, right = display.panels(2)
    display.plot_series(run, ["S", "V"], ax=left)
    display.plot_series([run], "I", labels=["baseline"], ax=right)
    assert [text.get_text() for text in left.get_legend().get_texts()] == ["$S$", "$V$"]
    assert [text.get_text() for text in right.get_legend().get_texts()] == ["baseline"]
    assert right.lines[0].get_ydata() == pytest.approx(run["I"])


@pytest.mark.parametrize("order", [1, -1])
def test_a_line_and_a_marker_of_one_name_both_stay_in_the_legend(order):
    model = load("yuliana2021").at(
        q=0.1, beta=3, gamma=1, mu=0.01, alpha=0.01, p=0.2, epsilon=0.02, sigma=0.2
    )
    drawings = [
        lambda ax: display.plot_diagram(bifurcation(CONVEX, "b", 1, 3), ax=ax),
        lambda ax: display.plot_phase(model, ax=ax),
    ]
    for draw, ax in zip(drawings[::order], display.panels(2), strict=True):
        draw(ax)
    (box,) = ax.figure.legends
    shown = [
        (name, handle.get_linestyle(), handle.get_marker())
        for name, handle in zip(legend_texts(ax), box.legend_handles, strict=True)
        if name in ("stable", "unstable")
    ]
    assert shown == [
        ("stable", "-", "None"),
        ("unstable", "--", "None"),
        ("stable", "None", "o"),
        ("unstable", "None", "o"),
    ]


def test_phase_plane_marks_the_equilibria():
    ax = display.plot_phase(BISTABLE)
    assert marked(ax, "o") == pytest.approx(np.array([[e["x2"], e["x3"]] for e in equilibria(BISTABLE)]))
    assert {"stable", "saddle", "separatrix"} <= set(legend_texts(ax))


def test_basins_agree_with_single_simulations():
    sinks = [e for e in equilibria(BISTABLE) if e.stable]
    starts = np.random.default_rng(1).uniform(0.001, [0.6, 0.15], (12, 2))
    expected = [int(simulate(BISTABLE, 500, start, points=2)["x3"][-1] > 0.01) for start in starts]
    assert set(expected) == {0, 1}
    assert list(_fates(BISTABLE, starts, sinks)) == expected
    assert "disease dies out" in legend_texts(display.plot_basins(BISTABLE))


def test_contour_highlights_the_level_and_leaves_out_what_is_not_assumed():
    b, g = CONVEX.symbols("b g")
    ax = display.plot_contour(CONVEX.assuming("g <= 3"), b / g, ("b", 1, 5), ("g", 1, 5), level=1)
    _, curve, covered = (drawn.get_paths()[0].vertices for drawn in ax.collections)
    assert curve[:, 0] == pytest.approx(curve[:, 1], abs=1e-3)
    assert (covered[:, 1].min(), covered[:, 1].max()) == pytest.approx((3, 5))
    x, y = display.plot_curve(CONVEX, b / g, "g", "1/2", 4).lines[0].get_data()
    assert x * y == pytest.approx(1)


def test_bars_are_ranked_by_size():
    ax = display.plot_bars({"small": 0.1, "large": -0.9, "middle": 0.5})
    assert [bar.get_width() for bar in ax.patches] == [-0.9, 0.5, 0.1]
    result = prcc(load("yuliana2021"), samples=200, seed=1)
    whiskers = [tuple(line.get_xdata()) for line in display.plot_prcc(result).lines[:-1]]
    assert sorted(whiskers) == sorted(result.intervals.values())


def test_flow_diagram_writes_rates_with_parameters_first():
    texts = {
        text.get_text() for text in display.plot_flows(load("yuliana2021"), labels={"I ->": "deaths"}).texts
    }
    assert {r"$\dfrac{\beta S I}{N}$", r"$\gamma I$", "deaths"} <= texts


@pytest.mark.parametrize("name", ["a__b_", "_", "S_dot", "größe", "λ1", "a$b", "人"])
@pytest.mark.filterwarnings("ignore:Glyph")
def test_any_name_can_be_drawn(name):
    ax = display.plot_bars({sp.Symbol(name): 1})
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert ax.get_yticklabels()[0].get_text()


@pytest.mark.parametrize(
    "draw",
    [
        lambda: display.plot_flows(BISTABLE),
        lambda: display.plot_flows(load("yuliana2021"), {"S": (0, 0)}),
        lambda: display.plot_flows(load("yuliana2021"), labels={"I -> V": "none"}),
        lambda: display.plot_basins(load("yuliana2021")),
        lambda: display.plot_phase(CONVEX),
        lambda: display.plot_curve(CONVEX, "I", "b", 0, 1),
        lambda: display.plot_diagram(bifurcation(CONVEX, "b", 1, 3), against="time"),
    ],
)
def test_bad_input_is_refused(draw):
    with pytest.raises(ModelError):
        draw()


def test_a_notebook_gets_one_repeatable_picture_and_glue_that_myst_reads():
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    glue = pytest.importorskip("myst_nb.ext.glue")
    cells = [
        "import numpy, sympy\nfrom epilib.display import *\nsetup()",
        "plot_bars({'a': 1})",
        "plot_bars({'a': 1})",
        "glue(x=numpy.float64(0.25), y=sympy.Rational(1, 2), n=sympy.Integer(3), word='1/2')",
        "equations({sympy.Symbol('beta1'): 1 / 3})",
    ]
    book = nbclient.execute(nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells))))
    (first,), (second,) = book.cells[1].outputs, book.cells[2].outputs
    assert first.data["image/svg+xml"] == second.data["image/svg+xml"]
    glued = {
        name: output["data"]["text/plain"] for name, output in glue.extract_glue_data_cell(book.cells[3])
    }
    assert glued == {"x": "0.25", "y": "0.5", "n": "3", "word": "'1/2'"}
    assert r"\beta_{1} &= 0.333333" in book.cells[4].outputs[0].data["text/latex"]


def test_a_bar_that_rounds_to_zero_has_no_sign():
    ax = display.plot_bars({"a": -1e-5, "b": -0.25})
    assert [text.get_text() for text in ax.texts] == ["\N{MINUS SIGN}0.250", "0.000"]


def test_the_prcc_axis_ends_at_one_and_leaves_room_for_the_numbers():
    b, g = CONVEX.symbols("b g")
    ax = display.plot_prcc(prcc(CONVEX, b / g, spread=0.05, samples=100), ax=display.panels(2)[0])
    ax.figure.draw_without_rendering()
    assert ax.spines["bottom"].get_bounds() == (-1, 1) and np.abs(ax.get_xticks()).max() == 1
    for box in (text.get_window_extent() for text in ax.texts):
        assert ax.bbox.x0 <= box.x0 and box.x1 <= ax.bbox.x1


def test_tick_labels_stay_apart_in_the_still_picture_of_an_explorer(monkeypatch):
    figures = []
    with monkeypatch.context() as patch:
        patch.setattr(plt, "close", figures.append)
        display.explorer(CONVEX.at(b=0.002, g=0.002), ("b", 0.0012, 0.0024), end=30000)
    figure = figures[-1]
    figure.draw_without_rendering()
    for ax in figure.axes:
        boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert len(boxes) > 1 and all(left.x1 + 2 < right.x0 for left, right in pairwise(boxes))
