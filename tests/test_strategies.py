"""Strategies compared, against a table worked out on paper, a linear programme and another solver."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.integrate import simpson, solve_bvp
from scipy.optimize import linprog

from epilib import ModelError, loads
from epilib.analysis import cost_effectiveness, pontryagin
from epilib.display import plot_frontier

# Infections come from outside at the rate 100 (1 - u), so that all totals are plain arithmetic.
SPILLOVER = loads("""
equations: {I: 100*(1 - u) - I}
infected: [I]
new_infections: {I: 100*(1 - u)}
parameters: {u: 0, w: 0}
initial: {I: 0}
""")
PLAIN = pontryagin(SPILLOVER, {"u": (0, 1), "w": (0, 10)}, "I + B*u^2 + w^2", weights={"B": 100})
SIS = loads("""
equations: {I: 2*(1 - d)*I*(1 - I) - (1 + u)*I}
infected: [I]
parameters: {u: 0, d: 0}
initial: {I: 0.5}
""")
BOUNDS = {"u": (0, 1.5), "d": (0, 0.8)}


def test_a_table_worked_out_on_paper():
    given = {"E": (1, 0), "A": (0.2, 0), "B": (0.3, 3), "C": (0.5, 0), "D": (0.4, 4), "waste": (0, 1)}
    study = cost_effectiveness(PLAIN, 2, strategies={k: {"u": u, "w": w} for k, (u, w) in given.items()})
    assert list(study.costs) == ["baseline", "waste", "A", "B", "C", "D", "E"]
    assert list(study.costs.values()) == pytest.approx([0, 2, 8, 36, 50, 64, 200])
    assert list(study.averted.values()) == pytest.approx([0, 0, 40, 60, 100, 80, 200], abs=1e-7)
    assert study.icers == pytest.approx({"A": 8 / 40, "C": 42 / 60, "E": 150 / 100})
    assert study.frontier == ("baseline", "A", "C", "E")
    assert [study.status[k] for k in ("waste", "B", "D")] == [
        "dominated",
        "extendedly dominated",
        "dominated",
    ]
    assert study.plans["A"].cost == pytest.approx(8 + 80 * (1 + np.exp(-2)))
    line = plot_frontier(study).lines[0].get_xydata()
    assert line == pytest.approx(np.array([[0, 0], [40, 8], [100, 50], [200, 200]]))
    plt.close("all")


@pytest.mark.parametrize("seed", range(3))
def test_a_strategy_is_efficient_if_no_mixture_beats_it(seed):
    u, w = np.random.default_rng(seed).random((2, 15)) * [[1], [5]]
    study = cost_effectiveness(PLAIN, 1, strategies={k: {"u": u[k], "w": w[k]} for k in range(15)})
    cost, gain = np.append(100 * u**2 + w**2, 0), np.append(100 * u, 0)
    for k in range(15):
        least = linprog(cost, [-gain], [-gain[k]], [np.ones(16)], [1]).fun
        beaten = "dominated" if ((cost < cost[k]) & (gain > gain[k])).any() else "extendedly dominated"
        assert study.status[str(k)] == (beaten if least < cost[k] - 1e-7 else "efficient")


def by_scipy(most_u, most_d):
    """The cost and the infections of an extremal of SIS, found by widening the bounds step by step."""

    def law(I, price):
        return np.clip(price * I / 2, 0, share * most_u), np.clip(price * I * (1 - I) / 10, 0, share * most_d)

    def rates(t, y):
        (I, price), (u, d) = y, law(*y)
        return [2 * (1 - d) * I * (1 - I) - (1 + u) * I, price * (1 + u - 2 * (1 - d) * (1 - 2 * I)) - 10]

    t = np.linspace(0, 5, 501)
    y = [0.5 + 0 * t, 10 - 10 * np.exp(t - 5)]
    for share in np.linspace(0, 1, 21):  # noqa: B007 (`law` reads it)
        found = solve_bvp(rates, lambda a, b: [a[0] - 0.5, b[1]], t, y, tol=1e-4, max_nodes=5000)
        y = found.sol(t)
    assert found.success
    I, (u, d) = y[0], law(*y)
    return simpson(u**2 + 10 * d**2, x=t), simpson(2 * (1 - d) * I * (1 - I), x=t)


def test_each_subset_is_optimised_with_the_other_controls_off():
    study = cost_effectiveness(pontryagin(SIS, BOUNDS, "10*I + u^2 + 10*d^2"), 5)
    assert set(study.plans) == {"baseline", "u", "d", "u + d"}
    for name, tops in {"u": (1.5, 0), "d": (0, 0.8), "u + d": (1.5, 0.8)}.items():
        assert (study.costs[name], study.infections[name]) == pytest.approx(by_scipy(*tops), rel=2e-5)


def test_a_useless_control_makes_no_ratio_of_noise():
    study = cost_effectiveness(PLAIN, 2)
    assert study.frontier == ("baseline", "w", "u", "u + w")
    assert study.icers.keys() == {"u", "u + w"} and study.icers["u"] == study.icers["u + w"]


def test_a_pulse_is_counted_in_full():
    study = cost_effectiveness(PLAIN, 2, strategies={"pulse": {"u": lambda t: float(1 <= t < 1.01)}})
    assert (study.averted["pulse"], study.costs["pulse"]) == pytest.approx((1, 1))


def test_the_cost_is_counted_from_the_lower_bounds_and_may_depend_on_the_states():
    problem = pontryagin(SPILLOVER, {"u": (0.5, 1)}, "I + u^2 + 3*u*I")
    study = cost_effectiveness(problem, 1, [10], strategies={"all": {"u": 1}})
    assert study.costs == pytest.approx({"baseline": 0, "all": 0.75 + 15 * (1 - np.exp(-1))})
    assert study.averted["all"] == pytest.approx(50)


def test_an_objective_with_the_incidence_in_it_needs_the_spending():
    problem, half = pontryagin(SPILLOVER, {"u": (0, 1)}, "100*(1 - u) + 300*u^2"), {"half": {"u": 0.5}}
    with pytest.raises(ModelError, match="`spending`"):
        cost_effectiveness(problem, 1, strategies=half)
    study = cost_effectiveness(problem, 1, strategies=half, spending="300*u^2 + 1", incidence="10*(1 - u)")
    assert (study.costs["baseline"], study.icers["half"]) == pytest.approx((1, 75 / 5))


def test_a_name_stays_text():
    study = cost_effectiveness(PLAIN, 1, strategies={"<b>$5^ or $6": {"u": 1}})
    assert "&lt;b&gt;$5^ or $6" in study._repr_html_()
    plot_frontier(study).figure.canvas.draw()
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"strategies": [["I"]]}, "I is not one of the controls"),
        ({"strategies": {"u": 0.5}}, "a list of controls, or a schedule"),
        ({"strategies": [{"u": 0.5}]}, "must map names"),
        ({"strategies": {}}, "must map names"),
        ({"strategies": {"baseline": "u"}}, "a name of its own"),
        ({"strategies": {"much": {"u": 2}}}, "strategy 'much': u = 2 .* outside its bounds"),
        ({"incidence": "J"}, "no state or parameter"),
        ({"spending": ["u", "w"]}, "one formula"),
    ],
)
def test_an_error_names_its_cause(options, cause):
    with pytest.raises(ModelError, match=cause):
        cost_effectiveness(PLAIN, 1, **options)
