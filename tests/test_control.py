from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import minimize

from epilib.analysis.control import pontryagin
from epilib.errors import ConvergenceError, ModelError
from epilib.model import load, loads

I, S, W, C, u, v, xi = sp.symbols("I S W C u v xi")
DRAIN = loads(
    "{equations: {I: -u}, infected: [I], new_infections: {I: 0}, parameters: {u: 0, v: 0}, initial: {I: 10}}"
)
SIR = loads("""
equations: {S: -2*(1 - u)*S*I, I: 2*(1 - u)*S*I - (1/2 + v)*I}
infected: [I]
parameters: {u: 0, v: 0}
initial: {S: 0.95, I: 0.05}""")
WANING = load("anggriani2023").substitute({xi: (1 - u) * xi}, u=0)


def test_the_conditions_are_derived():
    problem = pontryagin(SIR, {"u": (0, 1), "v": (0, 1)}, "I + C*u**2 + v**2", weights={"C": 3})
    a, b = problem.costates.values()
    assert sp.expand(problem.adjoint[a] - 2 * (1 - u) * I * (a - b)) == 0
    assert sp.expand(problem.adjoint[b] + 1 - 2 * (1 - u) * S * (a - b) - (sp.S.Half + v) * b) == 0
    assert sp.expand(problem.law[u] - S * I * (b - a) / C) == 0 and problem.law[v] == I * b / 2
    assert "<table>" in problem._repr_html_()


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_a_linear_quadratic_problem_in_any_units(size):
    best = pontryagin(DRAIN, {u: (0, 10 * size)}, I**2 + u**2).solve(2, [size])
    assert best.cost == pytest.approx(size**2 * np.tanh(2), rel=1e-8, abs=0)
    assert best.controls[u] / size == pytest.approx(np.sinh(2 - best.t) / np.cosh(2), abs=1e-6)
    assert best.trajectory["I"] / size == pytest.approx(np.cosh(2 - best.t) / np.cosh(2), abs=1e-6)
    assert best.residual <= 1e-4 and "converged" in repr(best)


def test_a_bound_that_binds():
    best = pontryagin(DRAIN, {u: (0, 1)}, I + u**2).solve(4)
    assert best.costates[sp.Symbol("lambda_I")] == pytest.approx(4 - best.t, abs=1e-6)
    assert best.controls[u] == pytest.approx(np.minimum(1, 2 - best.t / 2), abs=1e-6)
    assert best.cost == pytest.approx(40 - 4 - 2 / 3)


def test_two_controls_against_a_direct_method():
    knots, steps, h = 21, 40, 5 / 40
    hats = np.array(
        [np.interp(np.linspace(0, 1, 2 * steps + 1), np.linspace(0, 1, knots), e) for e in np.eye(knots)]
    )

    def rates(x, u, v):
        infections = 2 * (1 - u) * x[0] * x[1]
        return np.array([-infections, infections - (0.5 + v) * x[1], 3 * x[1] + u**2 + v**2])

    def cost(z):  # Runge-Kutta, with the gradient by complex steps
        controls = ((z + 1e-20j * np.eye(len(z))).reshape(-1, 2, knots) @ hats).T
        x = np.outer([0.95, 0.05, 0], np.ones(len(z)))
        for k in range(0, 2 * steps, 2):
            a = rates(x, *controls[k])
            b = rates(x + h / 2 * a, *controls[k + 1])
            c = rates(x + h / 2 * b, *controls[k + 1])
            x = x + h / 6 * (a + 2 * b + 2 * c + rates(x + h * c, *controls[k + 2]))
        return x[2, 0].real, x[2].imag * 1e20

    direct = minimize(
        cost, np.zeros(2 * knots), jac=True, bounds=[(0, 0.4)] * knots + [(0, 1)] * knots, tol=1e-10
    )
    best = pontryagin(SIR, {u: (0, 0.4), v: (0, 1)}, 3 * I + u**2 + v**2).solve(5)
    assert best.cost < direct.fun < best.cost * (1 + 1e-4) and best.controls[u].max() == 0.4
    sampled = [np.interp(np.linspace(0, 5, knots), best.t, best.controls[c]) for c in (u, v)]
    assert np.ravel(sampled) == pytest.approx(direct.x, abs=0.02)


def test_the_cost_of_a_given_control():
    problem = pontryagin(DRAIN, {u: (0, 1)}, I + C * u**2, weights={C: 3})
    assert problem.evaluate(2, 0).cost == pytest.approx(20)
    assert problem.evaluate(2, {u: lambda t: float(t > 1)}).cost == pytest.approx(22.5)
    assert replace(problem, weights={C: 5}).evaluate(2, "1/2").cost == pytest.approx(21.5)
    assert problem.evaluate(2, 1).residual is None


def test_another_law_or_adjoint_can_be_solved():
    problem = pontryagin(DRAIN, {u: (0, 9)}, I + u**2)
    assert not replace(problem, law={u: -problem.law[u]}).solve(2, guess=1).controls[u].any()
    wrong = replace(problem, adjoint={problem.costates[I]: -2}).solve(2)
    assert wrong.controls[u] == pytest.approx(2 - wrong.t, abs=1e-6) and wrong.cost > problem.solve(2).cost


def test_two_first_guesses_lead_to_two_extremals():
    model = WANING.at(beta1=0.0017, beta2=0.05).starting(S=430, I=0.4, R=3, W=5)
    problem = pontryagin(model, {u: (0, 1)}, W + 10 * u**2)
    gentle, drastic = (problem.solve(1000, guess=guess) for guess in (0, 1))
    assert gentle.cost > 1.1 * drastic.cost and gentle.controls[u].max() < 0.2 < drastic.controls[u].max()
    for sign in 1, -1:  # the dearer one is a local minimum all the same
        control = lambda t, sign=sign: np.interp(t, gentle.t[::9], gentle.controls[u][::9]) * (1 + sign / 20)
        assert problem.evaluate(1000, control).cost > gentle.cost


@pytest.mark.parametrize("guess", [0, 1])
def test_a_nearly_bang_bang_control(guess):
    """Effort is full until the time left is d = 2C/(ξR), and the last ramp saves C d/3 on the cost CT."""
    best = pontryagin(WANING, {u: (0, 1)}, W + u**2 / 10**4).solve(100, guess=guess)
    ramp = 2e-4 / (0.02 * best.trajectory["R"][-1])
    assert 100 - best.t[best.controls[u] == 1][-1] == pytest.approx(ramp, rel=0.02)
    assert 1e-2 - best.cost == pytest.approx(1e-4 * ramp / 3, rel=0.1)


def test_a_law_that_jumps():
    problem = pontryagin(DRAIN, {u: (0, 1)}, I + u**2)
    best = replace(problem, law={u: 1e30 * (problem.costates[I] - 1)}).solve(np.pi)
    assert best.trajectory.final[I] == pytest.approx(10 - (np.pi - 1), rel=1e-5)


def test_conditions_without_a_solution_are_an_error():
    problem = pontryagin(DRAIN.substitute({u: u - sp.S.Half}), {u: (0, 1)}, I + u**2)
    contrary = sp.Piecewise((1, I > 9), (0, True))  # at I = 9, either value drives I to the other side
    with pytest.raises(ConvergenceError, match="no extremal"):
        replace(problem, law={u: contrary}).solve(np.pi)


@pytest.mark.parametrize(
    ("controls", "cost", "cause"),
    [
        ({u: (0, 1)}, I + u, "not strictly convex"),
        ({u: (0, 1)}, I - u**2, "not strictly convex"),
        ({u: (0, 1)}, (I - 1) * u**2, "not strictly convex"),
        ({u: (0, 1)}, u**2 + sp.exp(u), "closed form"),
        ({u: (0, 1), v: (0, 1)}, u**2 + u * v + v**2, "closed form"),
        ({u: (0, 1)}, C * u**2, "weights"),
        ({u: (1, 0)}, u**2, "range"),
        ({u: (1, 1)}, u**2, "bounds"),
        ({I: (0, 1)}, u**2, "parameters"),
    ],
)
def test_bad_problems(controls, cost, cause):
    with pytest.raises(ModelError, match=cause):
        pontryagin(DRAIN, controls, cost)


def test_bad_requests():
    problem = pontryagin(DRAIN, {u: (0, 1)}, I + C * u**2, weights={C: 1})
    with pytest.raises(ModelError, match="outside its bounds"):
        problem.evaluate(2, lambda t: t)
    with pytest.raises(ModelError, match="cannot use W"):
        replace(problem, law={u: W}).solve(2)
    with pytest.raises(ModelError, match="not strictly convex"):
        replace(problem, weights={C: 0}).solve(2)


@pytest.mark.parametrize(("start", "length"), [(700, 30), (200, 1), (10, 0.2)])
def test_a_short_campaign_is_not_stepped_over(start, length):
    model = loads("{equations: {I: -u*I}, infected: I, new_infections: {I: 0}, parameters: {u: 0}}")
    campaign = lambda t: 0.1 * (start <= t < start + length)
    result = pontryagin(model, {u: (0, 1)}, u**2).evaluate(1000, campaign, [1])
    assert result.cost == pytest.approx(length / 100, rel=1e-7)
    assert result.trajectory.final[I] == pytest.approx(np.exp(-length / 10), rel=1e-7)


def test_the_bounds_must_meet_the_assumptions():
    with pytest.raises(ModelError, match="assumption u <= 1/10 fails"):
        pontryagin(WANING.assuming("u <= 0.1"), {u: (0, 1)}, W + u**2)


@pytest.mark.parametrize(
    ("effort", "total"),
    [
        (lambda t: t > 0, 10),
        (lambda t: t < 10, 10),
        (lambda t: int(t) % 2, 5),
        (lambda t: np.exp(-((100 * (t - 7)) ** 2)), np.pi**0.5 / 100),
    ],
)
def test_controls_that_jump_or_peak(effort, total):
    result = pontryagin(DRAIN, {u: (0, 1)}, u**2).evaluate(10, effort, [20])
    assert result.trajectory.final[I] == pytest.approx(20 - total, rel=1e-8)
