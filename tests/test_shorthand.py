"""Formulas as a person would write them are short, and equal to those written out."""

from pathlib import Path

import pytest
import sympy as sp

from epilib import analyze, load, loads
from epilib.abridge import length
from epilib.analysis import centre_manifold, endemic_polynomial, equilibria, reproduction
from epilib.display.report import as_text
from epilib.model.names import written_out

MODELS = Path(__file__).parent / "models"
SEVEN = load(MODELS / "seven_states.yml")


@pytest.mark.parametrize("name", ["seven_states", "dengue", "staged", "reinfection", "treatment", "malaria"])
def test_the_steps_give_r0(name):
    r0 = reproduction(model := load(MODELS / f"{name}.yml"))
    assert float(model.value(written_out(sp.Symbol("R0"), r0.steps))) == pytest.approx(r0.value, rel=1e-12)
    assert max(map(length, r0.steps.values())) < 45


def test_r0_is_a_sum_over_routes():
    steps = reproduction(SEVEN).steps
    assert str(steps["R0"]) == "R_A + R_H + R_I" and str(steps["k1"]) == "mu + sigma"
    assert str(steps["R_I"]) == "beta*p*sigma*(S_star + V_star*(1 - epsilon))/(N_star*k1*k3)"


def test_names_do_not_take_those_of_the_model():
    model = loads(
        "{flows: {-> S: S_star, S -> I: R_I*S*I + k1*S*J, I -> J: k2*I, S ->: m*S, I ->: (m + w_I)*I, "
        "J ->: (m + a + b)*J}, infected: [I, J], "
        "parameters: {S_star: 2, R_I: 3, k1: 5, k2: 7, m: 1, w_I: 2, a: 1, b: 4}}"
    )
    flow = centre_manifold(model, "R_I")
    assert not flow.steps.keys() & model.parameters.keys()
    assert model.value(
        written_out(list(flow.steps)[-2], flow.steps).subs(flow.parameter, flow.threshold)
    ) == model.value(flow.a)


def test_a_total_is_a_name():
    model = loads(
        "{flows: {S -> I: b*S*I, I -> S: g*I}, infected: I, parameters: {b: 1, g: 0.5}, "
        "initial: {S: 0.999999999999998, I: 0.00000127}}"
    )
    report = as_text(analyze(model))
    assert "R0 = N*b/g" in report and "N = 1\n" in report and "00000000" not in report


def test_the_polynomial_in_the_force_of_infection_vanishes_at_the_equilibria():
    for model, variable in (
        (SEVEN, "lambda"),
        (load("anggriani2023"), "I/(k + I)"),
        (load("yuliana2021"), "λ"),
    ):
        P, [point] = endemic_polynomial(model, variable), equilibria(model).endemic
        force = model.value(P.steps.get(P.variable, P.variable)).xreplace(point.precise)
        terms = [float(model.value(term.subs(P.variable, force))) for term in P.expr.args]
        assert abs(sum(terms)) < 1e-12 * max(map(abs, terms))
        states = {x: float(model.value(f.subs(P.variable, force))) for x, f in P.states.items()}
        assert states == pytest.approx(point.state, rel=1e-12)
    assert len(endemic_polynomial(SEVEN, "lambda").coefficients) == 4


def test_a_and_b_of_seven_states_give_the_slope_of_the_branch():
    flow = centre_manifold(SEVEN, "beta")
    assert length(flow.steps["a"]) < 40 and flow.steps["a"].has(*sp.symbols("w_S v_E N_star"))
    values, step = flow.values, 1e-9
    [point] = equilibria(SEVEN.at(beta=values["threshold"] + step)).endemic
    infected = sum(point[x] for x in SEVEN.infected)
    assert infected == pytest.approx(-2 * values["b"] * step / values["a"], rel=1e-4)
