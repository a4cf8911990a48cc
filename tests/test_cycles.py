import numpy as np
import pytest
import sympy as sp
from scipy.integrate import simpson, solve_ivp

from epilib.analysis import Diagram, Point
from epilib.analysis.bifurcation import bifurcation
from epilib.analysis.cycles import cycle_branch, periodic_orbit
from epilib.errors import ConvergenceError, ModelError
from epilib.model import load, loads

x, y, k = sp.symbols("x y k")
SET_B = load("kelatlhegile2016").at(
    theta=0.8, epsilon=0.5, b=0.03, omega=0.4, psi=0.5, sigma=0.02, rho=0.1, gamma=2, alpha=2, delta=0.3
)


def circle(growth, turning="1", more="", rest=""):
    """r' = growth * r and θ' = turning about the point (3, 3), where s = r²."""
    return loads(f"""
define: {{s: (x - 3)**2 + (y - 3)**2, g: {growth}, w: {turning}, dx: g*(x - 3) - w*(y - 3)}}
equations: {{x: dx, y: w*(x - 3) + g*(y - 3), {more}}}
infected: [x]
new_infections: {{x: k*x}}
parameters: {{k: 1}}
{rest}""")


def branch_of(model, lo, hi, *values):
    points = tuple(Point("hopf", value, dict.fromkeys(model.states, 3.0), 1.0) for value in values)
    return cycle_branch(Diagram(model, k, lo, hi, (), points, (), None, True), points[0])


def test_a_stable_circle():
    cycle = periodic_orbit(circle("(k - s)/10", "2"), [3.1, 3])
    assert cycle.period == pytest.approx(np.pi, rel=1e-9)
    assert cycle.multipliers == pytest.approx([np.exp(-np.pi / 5)], rel=1e-8) and cycle.stable
    assert cycle.low == pytest.approx({x: 2, y: 2}) and cycle.high == pytest.approx({x: 4, y: 4})
    assert sum((value - 3) ** 2 for value in cycle.orbit.at(1).values()) == pytest.approx(1)
    assert "3.14159" in repr(cycle) and "<table>" in cycle._repr_html_()


@pytest.mark.parametrize("rate", [0.01, 2])
def test_an_unstable_circle(rate):
    cycle = periodic_orbit(circle(f"{rate}*(s - k)"), [4.03, 3], period=6)
    assert cycle.multipliers == pytest.approx([np.exp(4 * np.pi * rate)], rel=1e-6) and not cycle.stable


def test_a_saddle_cycle_on_a_face_keeps_its_transverse_multiplier():
    model = circle("(k - s)/10", more="z: z*(x - 2.9)")
    cycle = periodic_orbit(model, [4, 3, 0], period=6)
    assert cycle.multipliers == pytest.approx(np.exp([0.2 * np.pi, -0.4 * np.pi]))
    assert not cycle.orbit["z"].any()


def test_a_state_that_dies_out():
    cycle = periodic_orbit(circle("k - s", more="z: z*(x - 3.1)"), [4, 3, 1])
    assert cycle.stable and cycle.high[sp.Symbol("z")] == 0


@pytest.mark.parametrize("turns", [2, 3, 5])
def test_the_period_is_the_least(turns):
    assert periodic_orbit(circle("k - s"), [4, 3], period=6.3 * turns).period == pytest.approx(2 * np.pi)


def test_a_doubled_period_is_not_halved():
    model = loads("""
equations: {x: 40 - y - z - 20, y: x - 20 + (y - 20)/5, z: 1/5 + z*(x - 20 - k)}
infected: [z]
new_infections: {z: x*z}
parameters: {k: 2.5}""")  # Rössler's system, shifted, doubles its period near k = 2.83
    single, double = (periodic_orbit(model.at(k=value), [21, 21, 1]) for value in (2.5, 3.2))
    assert double.period / single.period == pytest.approx(2, abs=0.02) and double.stable


def test_the_start_fixes_a_conserved_total():
    cycle = periodic_orbit(
        circle("(k - s)/10", more="z: -dx", rest="initial: {x: 1, y: 1, z: 1}"), [3.5, 3, 6.5]
    )
    assert cycle.orbit["x"] + cycle.orbit["z"] == pytest.approx(10)
    assert cycle.multipliers == pytest.approx([np.exp(-0.4 * np.pi)])


@pytest.mark.parametrize("growth", ["-k", "-k/10000", "-k*s"])
@pytest.mark.parametrize("period", [None, 6.28, 0.01])
def test_a_focus_is_not_a_cycle(growth, period):
    with pytest.raises(ConvergenceError):
        periodic_orbit(circle(growth), [3.5, 3], period=period)


@pytest.mark.parametrize("start", [[3, 3], [3.9, 3]])
def test_a_start_that_no_cycle_attracts(start):
    with pytest.raises(ConvergenceError):
        periodic_orbit(circle("-(s - k)*(s - 2)/100"), start)


@pytest.mark.parametrize(
    ("model", "start"),
    [
        (load("kamalia2025").at(a=10, b1=0.1, b2=2, c1=0.1, c2=0.1, d=0.05, m=0.01), [0.4, 0.06]),
        (SET_B.at(beta=36e-6), [3e4, 2e5, 1e4, 1e4]),
        (load("anggriani2023").at(alpha1=2, m=1), None),
    ],
)
def test_epidemic_cycles_close_under_another_solver(model, start):
    cycle = periodic_orbit(model, start)
    field, p, first = model.function(model.field), model.vector, cycle.orbit.x[0]
    path = solve_ivp(
        lambda t, x: field(x, p), (0, cycle.period), first, "DOP853", cycle.orbit.t, rtol=1e-11, atol=1e-20
    )
    assert pytest.approx(cycle.orbit.x, rel=1e-6) == path.y.T
    assert path.y.min(axis=1) == pytest.approx(list(cycle.low.values()), rel=1e-4) and cycle.stable


def test_a_cycle_whose_troughs_are_below_any_absolute_tolerance():
    model = load("anggriani2023").at(beta1=0.25, beta2=0.1, xi=0.1, alpha1=5, k=20, m=1)
    cycle = periodic_orbit(model)
    field, p, first = model.function(model.field), model.vector, np.log(cycle.orbit.x[0])
    rates = lambda t, y: field(np.exp(y), p) / np.exp(y)
    path = solve_ivp(rates, (0, cycle.period), first, "LSODA", rtol=1e-11, atol=1e-11, max_step=1)
    assert path.y[:, -1] == pytest.approx(first, abs=1e-3) and cycle.stable
    assert sorted(path.y.min(axis=1))[1] < np.log(1e-50)  # not only I, which `simulate` follows in logarithms


def test_a_subcritical_branch_turns_at_a_fold_of_cycles():
    branch = branch_of(circle("k - 1 + s - s**2"), 0, 2, 1)
    s = (branch.high[:, 0] - 3) ** 2
    assert branch.values == pytest.approx(1 - s + s**2, abs=1e-4)
    assert branch.stable.tolist() == (s > 0.5).tolist()
    assert branch.end == "range" and branch.values[-1] == 2
    assert branch.values.min() == pytest.approx(0.75, abs=1e-6)
    assert [(c.high[x] - 3) ** 2 for c in branch.at(0.7501)] == pytest.approx([0.49, 0.51])
    assert [(c.high[x] - 3) ** 2 for c in branch.at("21/25")] == pytest.approx([0.2, 0.8])
    assert branch.at(0.5) == () and len(branch.at(2)) == 1 and len(branch.at(0.9999)) == 2


def test_a_branch_joins_two_hopf_points():
    branch = branch_of(circle("(k - 1)*(2 - k) - s"), 0, 3, 2, 1)
    assert branch.end == "hopf" and branch.values[[0, -1]].tolist() == [2, 1] and branch.stable.all()
    assert (3 - branch.low[:, 1]) ** 2 == pytest.approx((branch.values - 1) * (2 - branch.values), abs=1e-5)
    assert branch.at(1.0001)[0].high[x] == pytest.approx(3 + np.sqrt(1e-4 * 0.9999))


def test_a_branch_ends_where_the_period_diverges():
    branch = branch_of(circle("k - 1 - s", "4 - x"), 0, 3, 1)  # θ' = 1 - r cos θ stops at r = 1
    assert branch.end == "period" and branch.values[-1] == pytest.approx(2, abs=0.01)
    assert branch.periods == pytest.approx(2 * np.pi / np.sqrt(2 - branch.values), rel=1e-4)


def test_a_conserved_total_may_depend_on_the_parameter():
    model = circle("k - 1 - s", more="z: -dx", rest="initial: {x: 3, y: 3, z: 3*k}")
    branch = branch_of(model, 0, 2, 1)
    assert branch.low[:, 0] + branch.high[:, 2] == pytest.approx(3 + 3 * branch.values)


def test_multipliers_near_a_homoclinic_orbit_obey_liouvilles_formula():
    model = loads("""
flows: {S -> I: k*S*I**2, I -> R: I, R -> S: R/10}
infected: [I]
parameters: {k: 120}
initial: {S: 0.9, I: 0.1, R: 0}""")
    diagram = bifurcation(model, k, 50, 200)
    branch = cycle_branch(diagram, next(point for point in diagram.points if point.kind == "hopf"))
    (cycle,) = branch.at(branch.values[-1] + 1e-4)
    assert branch.end == "period" and cycle.period > 3 * branch.periods[0]
    trace = model.function(model.jacobian.trace())(cycle.orbit.x.T, cycle.orbit.model.vector)
    assert cycle.multipliers == pytest.approx([np.exp(simpson(trace, cycle.orbit.t))], rel=1e-4)


def test_a_stiff_branch_passes_a_canard_explosion():
    diagram = bifurcation(SET_B, "beta", 2e-5, 6e-5)
    branch = cycle_branch(
        diagram, max((p for p in diagram.points if p.kind == "hopf"), key=lambda p: p.value)
    )
    assert branch.end == "hopf" and branch.values[-1] == diagram.hopfs[0] and not branch.stable[1]
    simulated = periodic_orbit(SET_B.at(beta=36e-6), [3e4, 2e5, 1e4, 1e4])
    assert [cycle.period for cycle in branch.at(36e-6)] == pytest.approx([simulated.period])
    assert [cycle.stable for cycle in branch.at(458e-7)] == [False, True]


def test_bad_input():
    with pytest.raises(ModelError, match="positive"):
        periodic_orbit(circle("k - s"), [4, 3], period=0)
    with pytest.raises(ModelError, match="imaginary pair"):
        branch_of(circle("k - 1 - s"), 0, 2, 1.5)
    with pytest.raises(ModelError, match="Hopf point"):
        cycle_branch(None, Point("fold", 1, {}))
