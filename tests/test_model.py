import pickle

import numpy as np
import pytest
import sympy as sp

from epilib.analysis import analyze, simulate
from epilib.errors import ModelError
from epilib.model import load, loads

S, I, beta, gamma, p, K = sp.symbols("S I beta gamma p K")


def sis(incidence="beta*S*I/K"):
    return loads(f"""
        flows:
          S -> I: {incidence}
          I -> S: gamma*I
        infected: I
        parameters: {{beta: 0.5, gamma: 0.1, p: 1.5, K: 10}}
        assume: [gamma < 1, S + I <= K]
        initial: {{S: K - 1, I: 1}}
    """)


def test_at_gives_an_exact_copy():
    model = sis()
    other = model.at({"β": "1/3", gamma: 0.2}, K=np.int64(5))
    assert list(other.parameters.values()) == [sp.Rational(1, 3), sp.Rational(1, 5), sp.Rational(3, 2), 5]
    assert other.value(other.initial[S]) == 4 and model.value(model.initial[S]) == 9
    assert other.jacobian is model.jacobian and other.function(other.field) is model.function(model.field)
    with pytest.raises(TypeError):
        model.parameters[beta] = 1


@pytest.mark.parametrize(
    "values, cause",
    [
        ({"beta": -1}, "must not be negative"),
        ({"beta": float("nan")}, "not a finite number"),
        ({"beat": 1}, "did you mean 'beta'"),
        ({"S": 1}, "no parameter 'S'"),
        ({"gamma": 1}, "gamma < 1 fails"),
        ({"K": 0}, "division by zero"),
        ({"K": 0.5}, "S must not be negative"),
        ({"p": 1e9}, "exponent is too large"),
    ],
)
def test_at_refuses(values, cause):
    with pytest.raises(ModelError, match=cause):
        sis("beta*S*I^p/K").at(values)


def test_a_parameter_may_be_any_exponent():
    model = sis("beta*S*(I/K)^p").at(K=24, p=0.623456789)
    assert float(model.value(model.new_infections[I]).subs({S: 2, I: 1})) == pytest.approx(24**-0.623456789)


def test_assumptions_can_be_dropped_and_added():
    for condition in gamma < 1, "1 > gamma":
        assert sis().without(condition).at(gamma=2).assume == (S + I <= K,)
    with pytest.raises(ModelError, match="does not assume"):
        sis().without(beta < 1)
    with pytest.raises(ModelError, match="fails"):
        sis().assuming(beta > gamma, "p <= 2").at(beta=0.1)


def test_starting():
    assert sis().starting({S: "K/2"}).initial == {S: K / 2, I: 1}
    assert list(load("kamalia2025").starting(x3=0.25).initial.values()) == [0, sp.Rational(1, 4)]
    with pytest.raises(ModelError, match="fails"):
        sis().starting(I=2)


def test_substitute():
    r = sp.Symbol("r")
    model = sis().substitute({beta: r * gamma, "K": 20}, r=3)
    assert model.equations[I] == r * gamma * S * I / 20 - gamma * I and model.flows[0].rate.has(r)
    assert list(model.parameters) == [gamma, p, r] and model.initial[S] == 19
    assert sis().substitute({S: K - I}).equations == {I: beta * (K - I) * I / K - gamma * I}
    assert sis().substitute({gamma: 0}).assume == (S + I <= K,)
    for changes, cause in ({gamma: 2}, "fails"), ({beta: r}, "no state or parameter"), ({K: 0}, "by zero"):
        with pytest.raises(ModelError, match=cause):
            sis().substitute(changes)


def test_function_shapes():
    model = sis()
    x, values = np.array([4.0, 1.0]), model.vector
    assert model.function(model.field)(x, values) == pytest.approx([-0.1, 0.1])
    assert model.function(model.jacobian)([4, 1], values) == pytest.approx(
        np.array([[-5, -10], [5, 10]]) / 100
    )
    assert model.function(beta / gamma)(x, values) == 5
    assert model.function(beta / gamma)(x, [np.array([1, 2]), 0.5, 0, 1]).tolist() == [2, 4]
    assert model.function(sp.Integer(1))(np.ones((2, 3, 4)), values).shape == (3, 4)
    assert model.function(sp.Matrix([[S, 0, 1]]))(np.ones((2, 5)), values).shape == (1, 3, 5)
    with pytest.raises(ModelError, match="'r'"):
        model.function(sp.Symbol("r"))


def test_a_single_state_keeps_a_square_jacobian():
    model = sis().substitute({S: K - I})
    assert model.function(model.field)([0], model.vector).tolist() == [0]
    assert model.function(model.jacobian)([0], model.vector).tolist() == [[0.4]]


def test_function_takes_any_names():
    model = loads(
        "equations: {I: lambda*I*I - exp*exp(-on) + _0}\ninfected: I\n"
        "parameters: {lambda: 2, exp: 3, on: 0, _0: 1}"
    )
    assert model.function(model.field)([5], model.vector) == [48]


@pytest.mark.parametrize(
    "incidence",
    [
        "beta*S*I^p/(1 + I^p)",
        "beta*(S*I/(S + I))^p + S*2^I + S^I",
        "S*min(I, 1, K*S) + max(S*I, gamma) + abs(S - I)",
        "S*exp(-I)*tanh(I)*sqrt(S + I) + log(1e30 + I)*sin(S)^2*cos(I)",
    ],
)
def test_jacobian_against_differences(incidence):
    model = sis(incidence)
    f, jacobian = model.function(model.field), model.function(model.jacobian)
    for x in np.random.default_rng(0).uniform(0.1, 2, (10, 2)):
        columns = [(f(x + h, model.vector) - f(x - h, model.vector)) / 2e-6 for h in 1e-6 * np.eye(2)]
        assert jacobian(x, model.vector) == pytest.approx(np.transpose(columns), rel=1e-6, abs=1e-6)


def test_second_derivatives_of_min():
    model = sis("min(S*I^2, K)")
    assert model.function(model.jacobian[1, 1].diff(I))([3, 1], model.vector) == 6


@pytest.mark.parametrize(
    "incidence, power, slope",
    [
        ("S*I^p", 1.5, 0),
        ("S*I^p", 1, 2),
        ("S*I*I^p", 0.5, 0),
        ("S*I/(1 + I^p)", 0.5, 2),
        ("S*I*(1 + K*I + I^p)", 0.5, 2),
        ("S*I*exp(-(I/(S + I))^p)", 0.5, 2),
        ("S*I/(1 + sqrt(I))", 1, 2),
    ],
)
def test_jacobian_without_infection(incidence, power, slope):
    model = sis(incidence).at(p=power, gamma=0)
    assert model.function(model.jacobian)([2, 0], model.vector)[1, 1] == slope
    assert model.value(model.jacobian).xreplace({S: 2, I: 0})[1, 1] == slope


def test_pickling():
    model = pickle.loads(pickle.dumps(load("yuliana2021")))
    assert model.at(q=1).field == load("yuliana2021").field


def test_display():
    html = loads("name: <script>\nequations: {I: β*I²}\ninfected: I\nparameters: {β: 1}")._repr_html_()
    assert r"\frac{dI}{dt}" in html and r"\beta" in html and "<script>" not in html


NAMED = """
define: {force: beta*I/N, N: S + I}
flows: {-> S: Pi, S -> I: (1 - e)*force*S, S ->: mu*S, I ->: (mu + d)*I}
infected: I
assume: [e < 1, mu < d]
parameters: [Pi, beta, e, d, mu: 2]
"""


def test_the_names_of_a_file_are_kept():
    model = loads(NAMED).at(Pi=10, beta=12, e=0.5, d=3)
    S, I, e, force, N = sp.symbols("S I e force N")
    assert list(model.definitions) == [N, force] and model.value("force") == 12 * I / (S + I)
    assert [model.named(flow.rate) for flow in model.flows][1] == (1 - e) * force * S
    assert "N = I + S" in repr(model) and "beta" not in repr(model).splitlines()[0]
    assert model.substitute({"e": 0}).named(model.substitute({"e": 0}).new_infections[I]) == force * S
    path = simulate(model, 1, [4, 1])
    assert path["N"] == pytest.approx(path["S"] + path["I"])


def test_a_parameter_may_wait_for_its_value():
    model = loads(NAMED)
    assert [p.name for p in model.unset] == ["Pi", "beta", "e", "d"] and model.parameters["mu"] == 2
    assert model.named(model.new_infections["I"]) == model.named("(1 - e)*force*S")
    for method in analyze, lambda model: simulate(model, 1, [1, 1]):
        with pytest.raises(ModelError, match="needs a value for beta, d"):
            method(model.at(Pi=1, e=0))
    assert analyze(model.at(Pi=10, beta=12, e=0.5, d=3)).r0.value == pytest.approx(1.2)
    with pytest.raises(ModelError, match="no positive values"):
        loads(NAMED.replace("e < 1", "d < 1"))
