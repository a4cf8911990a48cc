"""Elasticities of equilibria, against closed forms and against differences of `equilibria`."""

import pytest
import sympy as sp

from epilib import ModelError, load, loads
from epilib.analysis import bifurcation, disease_free, equilibria


def sis(rate, values):
    return loads(f"equations:\n  I: {rate}\ninfected: [I]\nnew_infections: {{I: b*I}}\nparameters: {values}")


MODELS = {
    "bistable": load("kamalia2025").at(b1=0.2, a=12.617),
    "zero parameter": load("anggriani2023").at(m=0),
    "not rational": sis("b*I*exp(-c*I) - g*I^p - I", "{b: 3, c: 2, g: 0.5, p: 1.5}"),
    "weights and size of a total": loads("""
        equations: {S: -b*S*I + g*I/k, I: k*b*S*I - g*I, C: b*S*I}
        infected: [I]
        parameters: {b: 0.1, g: 1, k: 2, N: 50, seed: 3}
        initial: {S: N - seed, I: seed, C: 7}
    """),
    "absent strain": loads("""
        equations: {S: L - (a*I + b*J + m)*S, I: a*S*I - g*I, J: b*S*J - g*J}
        infected: [I, J]
        parameters: {L: 5, a: 3, b: 2, m: 1, g: 2}
    """),
}


@pytest.mark.parametrize("name", MODELS)
def test_they_are_the_differences_of_the_equilibria(name):
    model, h = MODELS[name], sp.Rational(1, 10**15)
    points = equilibria(model)
    assert points.endemic
    for p, value in model.parameters.items():
        above, below = (equilibria(model.at({p: value * (1 + step)})) for step in (h, -h))
        for point, a, b in zip(points, above, below, strict=True):
            assert set(point.elasticities) == {x for x in model.states if point[x] and x.name != "C"}
            for x, row in point.elasticities.items():
                expected = float((a.precise[x] - b.precise[x]) / (2 * h * point.precise[x]))
                assert row[p] == pytest.approx(expected, rel=1e-12, abs=1e-19)


def test_a_closed_population_has_its_closed_form():
    model = loads("""
        equations: {S: -b*S*I + g*I, I: b*S*I - g*I}
        infected: [I]
        parameters: {b: 0.1, g: 2, N: 50}
        initial: {S: N - 1, I: 1}
    """)
    found = equilibria(model).endemic[0].elasticities  # S = g/b = 20, and I = N - S
    assert [found["S"][p] for p in "bgN"] == [-1, 1, 0]
    assert [found["I"][p] for p in "bgN"] == pytest.approx([2 / 3, -2 / 3, 5 / 3], rel=1e-15)


def test_a_parameter_that_would_end_a_conservation_has_none():
    model = loads("""
        equations: {S: n*(S + I) - b*S*I - m*S, I: b*S*I - m*I}
        infected: [I]
        parameters: {b: 1, n: 2, m: 2}
        initial: {S: 9, I: 1}
    """)
    assert equilibria(model).endemic[0].elasticities["I"] == {sp.Symbol("b"): 0.25}


@pytest.mark.parametrize(
    "model",
    [
        sis("b*I*(1 - I)*(1 + 3*I) - g*I", "{b: 3, g: 4}"),  # a fold at I = 1/3
        sis("I*(b - g - (I^2 - 2)^2)", "{b: 1, g: 1}"),  # and at √2
        sis("b*I^2*exp(1 - I) - g*I", "{b: 1, g: 1}"),  # a fold that only a search finds
        sis("b*I*(1 - I) - g*min(I, c)", "{b: 2, g: 1, c: 0.5}"),
        sis("b*I*(1 - I) - min(g, c)*I", "{b: 2, g: 1, c: 1}"),
    ],
)
def test_a_fold_or_a_corner_has_none(model):
    with pytest.raises(ModelError, match="has no elasticities"):
        _ = equilibria(model).endemic[0].elasticities


def test_a_continuum_has_none():
    text = "{equations: {S: -b*S*I, I: b*S*I - I}, infected: I, parameters: {b: 2}, initial: {S: 1, I: 0.1}}"
    with pytest.raises(ModelError, match="continuum"):
        _ = disease_free(loads(text)).elasticities


def test_next_to_a_fold_they_are_large_and_right():
    model = sis("I*(b - g - (I - 1)^2)", "{b: 1.000000000000000001, g: 1}")  # I = 1 ± √(b - g)
    found = [point.elasticities["I"]["b"] for point in equilibria(model).endemic]
    assert found == pytest.approx([-5e8 / (1 - 1e-9), 5e8 / (1 + 1e-9)], rel=1e-12)


def test_the_table_of_a_diagram_has_r0_at_each_fold():
    model = sis("b*I*(1 - I)*(1 + 3*I) - g*I", "{b: 3, g: 4}")
    table = bifurcation(model, "b", 1, 5).table()
    assert table.header[-1] == "R0 at fold" and [row[-1] for row in table.rows] == [0.75, ""]
    assert "R0 at fold" not in bifurcation(model, "b", 3.5, 5).table().header
