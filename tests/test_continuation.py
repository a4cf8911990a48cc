"""Arclength continuation, against branches and special points that are known in closed form."""

from pathlib import Path

import numpy as np
import pytest

from epilib.model import load, loads
from epilib.solvers.continuation import follow

MODELS = Path(__file__).parent / "models"


def run(model, parameter, lo, hi, *seeds):
    seeds = [(value, dict(zip(model.states, state, strict=True))) for value, *state in seeds]
    branches, points = follow(model, model.symbol(parameter), lo, hi, seeds)
    return branches, {
        kind: [p.value for p in points if p.kind == kind] for kind in ("fold", "hopf", "branch")
    }


def system(equations, extra=""):
    return loads(
        f"equations: {equations}\ninfected: I\nnew_infections: {{I: I}}\nparameters: {{b: 1}}\n{extra}"
    )


def close(*values):
    return pytest.approx(list(values), rel=1e-10, abs=0)


@pytest.mark.parametrize("a", [3, 1.001])
@pytest.mark.parametrize("unit", [1, 1e-8])
def test_a_backward_branch_is_found_from_the_disease_free_state(a, unit):
    model = system(f"{{I: b/{unit}*(1 + {a}*I)*(1 - I)*I - I}}")
    branches, points = run(model, "b", 0, 1000 * unit, (0, 0))
    assert points == {"fold": close(unit * 4 * a / (1 + a) ** 2), "hopf": [], "branch": close(unit)}
    assert sorted((b.endemic, b.stable) for b in branches) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    for branch in (b for b in branches if b.endemic):
        I = branch.states[:, 0]
        assert branch.values == pytest.approx(unit / ((1 + a * I) * (1 - I)), rel=1e-7, abs=0)


def test_two_close_folds():
    _, points = run(system("{I: I*(b - 2 - (I - 1)^3 + 3e-4*(I - 1))}"), "b", 0.5, 4, (1, 0))
    assert points["fold"] == close(2 - 2e-6, 2 + 2e-6)


def test_an_isola_closes_and_is_traced_once():
    branches, points = run(system("{I: I*(1 - (I - 2)^2 - (b - 3)^2)}"), "b", 1, 5, (3, 1), (3, 3))
    assert points["fold"] == close(2, 4)
    length = sum(np.hypot(np.diff(b.values), np.diff(b.states[:, 0])).sum() for b in branches)
    assert length == pytest.approx(2 * np.pi, rel=0.01)


def test_a_hopf_point():
    branches, points = run(load(MODELS / "allee.yml"), "d", 0.1, 1.5, (1, 100, 0), (1.5, 100, 0))
    assert points == {"fold": [], "hopf": close(0.6), "branch": close(0.2, 1)}
    assert all(b.stable == (b.values.mean() > 0.6) for b in branches if b.endemic)


@pytest.mark.parametrize(("sign", "hopfs"), [("+", [1.999, 2.001]), ("-", [])])
def test_close_hopf_points_but_no_neutral_saddles(sign, hopfs):
    model = system(f"{{I: ((b - 2)^2 - 1e-6)*(I - 1) - (y - 1), y: {sign}(I - 1)}}")
    assert run(model, "b", 1, 3.3, (1, 1, 1))[1]["hopf"] == close(*hopfs)


def test_a_crossing_is_no_fold():
    _, points = run(load(MODELS / "superinfection.yml"), "beta1", 0, 5, (5, 0.2, 0.8, 0))
    assert points == {"fold": [], "hopf": [], "branch": close(1, 2)}


def test_a_fold_at_a_corner():
    _, points = run(load(MODELS / "capacity.yml"), "lambda", 0.02, 0.05, (0.05, 120, 0))
    assert points["fold"] == pytest.approx([1 / 36], rel=1e-9)


def test_branches_stop_where_an_assumption_fails():
    model = system("{I: b*(1 + 3*I)*(1 - I)*I - I}", "assume: [I <= 0.25]")
    branches, points = run(model, "b", 0.5, 2, (2, 0))
    assert points["fold"] == []
    assert max(b.states.max() for b in branches) == pytest.approx(0.25)
