"""Bifurcation diagrams and the centre manifold, against closed forms and against each other."""

import sys
from pathlib import Path
from random import Random

import numpy as np
import pytest
import sympy as sp

from epilib.analysis import bifurcation, centre_manifold, equilibria
from epilib.errors import ModelError
from epilib.model import load, loads
from epilib.solvers.continuation import follow

MODELS = Path(__file__).parent / "models"
CONVEX = loads("equations: {I: b*(1 + a*I)*(1 - I)*I - g*I}\ninfected: I\nparameters: {a: 3, b: 1, g: 1}")


@pytest.mark.parametrize("g", [1, 1e-8])
def test_a_backward_bifurcation(g):
    diagram = bifurcation(CONVEX.at(g=g), "b", 0, 2)
    assert (diagram.threshold, diagram.direction, diagram.complete) == (g, "backward", True)
    assert diagram.folds == pytest.approx([0.75 * g], rel=1e-15, abs=0)
    assert sorted((b.endemic, b.stable) for b in diagram.branches) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    for branch in (b for b in diagram.branches if b.endemic):
        I = branch.states[:, 0]
        assert branch.values == pytest.approx(g / ((1 + 3 * I) * (1 - I)), rel=1e-5, abs=0)


def test_the_direction_does_not_depend_on_the_parameter():
    assert bifurcation(CONVEX, "g", 0.5, 2).direction == "backward"
    assert bifurcation(CONVEX.at(a=0.5), "g", 0.5, 2).direction == "forward"


def test_the_direction_where_a_vanishes():
    diagram = bifurcation(CONVEX.at(a=1), "b", 0, 2)
    assert (diagram.direction, diagram.folds) == ("forward", [])


def test_a_range_without_the_threshold():
    diagram = bifurcation(CONVEX, "b", 0.5, 0.9)
    assert (diagram.threshold, diagram.direction, diagram.folds) == (None, None, [0.75])


@pytest.mark.parametrize("ends", [(1, 1), (2, 1), (-1, 1)])
def test_a_bad_range(ends):
    with pytest.raises(ModelError, match="range"):
        bifurcation(CONVEX, "b", *ends)


def test_an_infeasible_fold_and_neutral_saddles_are_left_out():
    model = load("fatahillah2024")
    diagram = bifurcation(model, "b", 0.3, 2.5)  # the range holds the fold at 0.72993, where i < 0
    assert (diagram.folds, diagram.hopfs) == ([1.117408070955692], [])
    for b in (1.19046, 1.37398):
        low, high = equilibria(model.at(b=b)).endemic[0].eigenvalues
        assert low.real == pytest.approx(-high.real, rel=1e-3)


PREY = """
equations:
  x: x*(1 - x/K) - 3*x*y/(1 + x)
  y: 3*x*y/(1 + x) - y - b*y*I
  I: b*y*I - I
infected: I
parameters: {K: 1, b: 2.2}
"""


@pytest.mark.parametrize(
    ("model", "vary"),
    [
        (load("fatahillah2024"), ("b", 0.3, 2.5)),
        (load(MODELS / "rabies.yml"), ("K", 0.1, 30)),
        (loads(PREY), ("K", 0.1, 8)),  # with a Hopf point on a disease-free branch
    ],
)
def test_the_branches_have_the_stability_of_the_equilibria_on_them(model, vary):
    diagram, (p, lo, hi), rng = bifurcation(model, *vary), vary, Random(0)
    for value in (rng.uniform(lo, hi) for _ in range(40)):
        drawn = [(b.endemic, b.stable) for b in diagram.branches if b.values[0] < value < b.values[-1]]
        assert sorted(drawn) == sorted((e.endemic, e.stable) for e in equilibria(model.at({p: value})))


def test_a_pitchfork_is_no_fold():
    rates = "{x: b*(1 + 5*x)*(x + y/100)*(1 - x) - x, y: b*(1 + 5*y)*(y + x/100)*(1 - y) - y}"
    new = rates.replace(" - x,", ",").replace(" - y}", "}")
    model = loads(f"equations: {rates}\ninfected: [x, y]\nnew_infections: {new}\nparameters: {{b: 0.7}}")
    exact = bifurcation(model, "b", 0, 3)
    _, points = follow(model, "b", 0, 3, [(0.7, e.state) for e in equilibria(model)])
    assert exact.folds[0] == pytest.approx(20 / 36 / 1.01)
    assert sorted({point.value for point in points if point.kind == "fold"}) == pytest.approx(
        exact.folds, rel=1e-12
    )


def test_standard_incidence_has_no_branch_at_extinction():
    rates = "{S: (S + I)*(1 - S - I) - b*S*I/(S + I), I: b*S*I/(S + I) - I/2}"
    diagram = bifurcation(loads(f"equations: {rates}\ninfected: I\nparameters: {{b: 1}}"), "b", 0, 2)
    assert (diagram.threshold, diagram.direction) == (0.5, "forward")
    assert all(branch.states.sum(axis=1).min() > 0.5 for branch in diagram.branches)


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        ("rabies", ("K", 0.1, 30)),
        ("quadratic", ("k", 0, 3)),
        ("vaccination", ("phi", 0, 1)),
        ("dengue", ("C", 0.01, 1)),
        ("within_host", ("beta", 0, 1e-7)),
    ],
)
def test_continuation_agrees_with_algebra(name, vary, monkeypatch):
    model = load(MODELS / f"{name}.yml")
    exact = bifurcation(model, *vary)
    monkeypatch.setattr(sys.modules[bifurcation.__module__], "EXACT_WORK", 0)
    numerical = bifurcation(model, *vary)
    assert (exact.complete, numerical.complete, exact.direction) == (True, False, numerical.direction)
    for kind in ("thresholds", "folds", "hopfs"):
        assert getattr(numerical, kind) == pytest.approx(getattr(exact, kind), rel=1e-12, abs=0)


def test_the_centre_manifold_of_a_normal_form():
    a, _, g = CONVEX.parameters
    result = centre_manifold(CONVEX, "b")
    assert (result.threshold, sp.expand(result.a), result.b) == (g, 2 * a * g - 2 * g, 1)


def test_the_parameter_of_the_centre_manifold_may_enter_squared():
    result = centre_manifold(load(MODELS / "ross_macdonald.yml"), "a")
    m, _, b, c, r, g = result.model.parameters
    assert result.threshold**2 == r * g / (m * b * c) and result.values["a"] < 0 < result.values["b"]


def test_the_threshold_is_not_that_of_a_lesser_eigenvalue():
    text = "{equations: {x: b*(3*x + y)*(1 - x) - x, y: b*(x + 3*y)*(1 - y) - g*y}, infected: [x, y], "
    model = loads(text + "parameters: {b: 1, g: 2}}")
    values = centre_manifold(model, "b").values
    assert (
        values["threshold"] == pytest.approx(bifurcation(model, "b", 0.01, 9).threshold) and values["a"] < 0
    )


@pytest.mark.parametrize(
    ("name", "p"),
    [
        ("anggriani2023", "beta1"),
        ("fatahillah2024", "b"),
        ("kamalia2025", "b1"),
        ("kelatlhegile2016", "beta"),
        ("yuliana2021", "beta"),
    ],
)
def test_a_and_b_give_the_slope_of_the_branch(name, p):
    base, rng, step, tried = load(name), Random(name), sp.Rational(1, 10**40), 0
    formulas = centre_manifold(base, p)
    while tried < 10:
        try:
            model = base.at(
                {q: f"{float(v) * 10 ** rng.uniform(-3, 3):.3g}" for q, v in base.parameters.items()}
            )
            threshold, a, b = (model.value(f) for f in (formulas.threshold, formulas.a, formulas.b))
            shift = -sp.sign(a * b) * step * threshold
            near = model.at({p: threshold + shift})
        except ModelError:
            continue
        tried += 1
        level = sum(equilibria(near).endemic[0].state[x] for x in model.infected)
        assert np.isclose(level, float(-2 * b * shift / a), rtol=1e-9, atol=0)


def test_a_threshold_that_is_not_that_of_r0_has_no_values():
    rates = "{I: (1 - I)*(a*I + J/2) - I, J: (1 - J)*(I/2 + b*J) - J}"
    new = "{I: (1 - I)*(a*I + J/2), J: (1 - J)*(I/2 + b*J)}"
    model = loads(
        f"equations: {rates}\ninfected: [I, J]\nnew_infections: {new}\nparameters: {{a: 2, b: 0.5}}"
    )
    assert centre_manifold(model, "a").values["threshold"] == 0.5
    for b in (0.9, 2):  # R0 > 1 whatever a is
        with pytest.raises(ModelError, match="no value of a gives R0 = 1"):
            _ = centre_manifold(model.at(b=b), "a").values


@pytest.mark.parametrize(("treatment", "h", "threshold"), [("min(a*I, h)", 1, 2), ("h*I/(h + I)", 0, 1)])
def test_the_centre_manifold_with_treatment_that_has_cases(treatment, h, threshold):
    model = loads(
        f"equations:\n  I: b*(1 - I)*I - a*I - {treatment}\ninfected: I\nparameters: {{a: 1, b: 3, h: {h}}}"
    )
    assert centre_manifold(model, "b").values == {"threshold": threshold, "a": -2 * threshold, "b": 1}


PATCHES = loads("""
equations:
  S: I - b*S*I/(S + I) + (U - S)/5
  I: b*S*I/(S + I) - I + d*(J - I)
  U: J - 0.3*U*J/(U + J) + (S - U)/5
  J: 0.3*U*J/(U + J) - J + d*(I - J)
infected: [I, J]
parameters: {b: 1.5, d: 0.3}
initial: {S: 99, I: 1, U: 100, J: 0}
""")


@pytest.mark.parametrize(("p", "count"), [("d", 3), ("b", 3)])
def test_every_drawn_point_is_an_equilibrium_though_elimination_gives_zero_over_zero(p, count):
    branches = bifurcation(PATCHES, p, 0, 10).branches
    assert len(branches) == count
    for branch in branches:
        values = [branch.values if q.name == p else float(v) for q, v in PATCHES.parameters.items()]
        assert abs(PATCHES.function(PATCHES.field)(branch.states.T, values)).max() < 0.01
        assert branch.states.sum(axis=1) == pytest.approx(200, rel=1e-4)


def test_one_backward_branch_among_several_makes_the_direction():
    model = loads("""
equations:
  S: (1 - S)/10 - b*(A + B + 2*C)*S + A + B
  A: b*(A + C)*S - 6*b*(B + C)*A - 1.1*A + C
  B: b*(B + C)*S - 6*b*(A + C)*B - 1.1*B + C
  C: 6*b*((B + C)*A + (A + C)*B) - 2.1*C
infected: [A, B, C]
new_infections: {A: b*(A + C)*S, B: b*(B + C)*S}
parameters: {b: 1}
""")
    assert any(e.stable for e in equilibria(model).endemic)  # although R0 = 1/1.1
    assert bifurcation(model, "b", 0.5, 3).direction == "backward"


def test_stability_jumps_where_an_exponent_passes_one():
    model = loads("equations: {I: 3*(1 - I)*I^p - I}\ninfected: I\nparameters: {p: 2}")
    free = [b for b in bifurcation(model, "p", 0.5, 3).branches if not b.endemic]
    spans = {b.stable: sorted(b.values[[0, -1]]) for b in free}
    assert spans == {False: pytest.approx([0.5, 1]), True: pytest.approx([1, 3])}
