"""The numerical search for equilibria, against roots that are known in closed form."""

from pathlib import Path

import pytest
import sympy as sp

from epilib.model import load, loads
from epilib.solvers.newton import numerical_roots

MODELS = Path(__file__).parent / "models"


def roots(model):
    return [tuple(root.values()) for root in numerical_roots(model, list(model.field), model.states)]


def scalar(rate, **values):
    return loads(f"equations: {{I: '{rate}'}}\ninfected: I\nnew_infections: {{I: I}}\nparameters: {values}")


def assert_roots(found, expected, digits=55):
    assert len(found) == len(expected)
    for root, true in zip(sorted(found), sorted(expected), strict=True):
        assert all(abs(x - y) <= y / sp.Integer(10) ** digits for x, y in zip(root, true, strict=True))


def test_every_face_is_searched():
    q = sp.Rational
    coexistence = q(15, 38), q(13, 38), q(10, 38)
    expected = [(1, 0, 0), (q(5, 6), q(1, 6), 0), (q(1, 6), 0, q(5, 6)), coexistence]
    assert_roots(roots(load(MODELS / "superinfection.yml")), expected)


def test_extinct_and_unstable_states():
    assert_roots(roots(load(MODELS / "allee.yml")), [(0, 0), (20, 0), (100, 0), (70, 15)])


@pytest.mark.parametrize("size", ["1e-9", "1", "1e12"])
def test_units_do_not_matter(size):
    found = roots(scalar("I*(3*exp(-I/K) - 1)", K=size))
    assert_roots(found, [(0,), (sp.Rational(size) * sp.log(3).evalf(70),)])


def test_a_tiny_root():
    assert_roots(roots(scalar("b*I*(1 - I) - I", b="1 + 1e-10")), [(0,), (1 / sp.Integer(10**10 + 1),)])


def test_a_limit_at_the_boundary_is_no_root():
    assert roots(scalar("b*I*(1 - I) - I", b=1)) == [(0,)]


@pytest.mark.parametrize("gap", ["1e-3", "1e-7", "1e-12"])
def test_nearly_merged_roots_are_told_apart(gap):
    e = sp.Rational(gap)
    assert_roots(roots(scalar("I*(2*I - I^2 - 1 + e^2)", e=gap)), [(0,), (1 - e,), (1 + e,)], digits=45)


def test_a_double_root_counts_once_and_a_near_miss_not_at_all():
    assert_roots(roots(scalar("I*(2*I - I^2 - c)", c=1)), [(0,), (1,)], digits=28)
    assert roots(scalar("I*(2*I - I^2 - c)", c="1 + 1e-18")) == [(0,)]


def test_a_continuum_and_a_division_by_zero_give_nothing():
    assert roots(load(MODELS / "outbreak.yml")) == []


def test_a_subsystem():
    model = load(MODELS / "rabies.yml")
    S, E, I = model.states
    found = numerical_roots(model, [model.equations[S].subs({E: 0, I: 0})], [S])
    assert found == [{S: 0}, {S: 2}]
