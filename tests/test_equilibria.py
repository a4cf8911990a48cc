"""Equilibria, the endemic polynomial and stability, at degenerate and at seeded random parameter values."""

from pathlib import Path
from random import Random

import numpy as np
import pytest
import sympy as sp

from epilib.analysis import (
    characteristic,
    descartes_table,
    disease_free,
    endemic_polynomial,
    equilibria,
    hurwitz,
    sign_pattern,
)
from epilib.errors import ModelError, TooHard
from epilib.model import load, loads
from epilib.solvers.newton import numerical_roots

MODELS = Path(__file__).parent / "models"
PAPERS = ["anggriani2023", "fatahillah2024", "kamalia2025", "kelatlhegile2016", "yuliana2021"]
CONVEX = loads("equations: {I: b*(1 + a*I)*(1 - I)*I - I}\ninfected: I\nparameters: {a: 3, b: 0.8}")


def levels(model):
    return [(e["I"], e.kind) for e in equilibria(model)]


def random_copies(model, count):
    """Admissible copies, with each parameter anywhere within three orders of magnitude of its value."""
    rng = Random(model.name)
    while count:
        try:
            copy = model.at(
                {p: f"{float(v) * 10 ** rng.uniform(-3, 3):.3g}" for p, v in model.parameters.items()}
            )
        except ModelError:
            continue
        count -= 1
        yield copy


def test_bistability():
    low, high = sorted(np.roots([2.4, -1.6, 0.2]))
    expected = [
        (0, "stable node"),
        (pytest.approx(low), "unstable node"),
        (pytest.approx(high), "stable node"),
    ]
    assert levels(CONVEX) == expected


def test_a_double_root_appears_once_and_is_not_stable():
    assert levels(CONVEX.at(b="3/4")) == [(0, "stable node"), (1 / 3, "non-hyperbolic")]
    assert [len(equilibria(CONVEX.at(b=f"3/4 {sign} 1e-40"))) for sign in "-+"] == [1, 3]


def test_r0_exactly_one():
    assert levels(CONVEX.at(b=1)) == [(0, "non-hyperbolic"), (2 / 3, "stable node")]


def test_a_parameter_at_zero_drops_the_degree():
    assert levels(CONVEX.at(a=0, b=2)) == [(0, "unstable node"), (0.5, "stable node")]
    assert levels(CONVEX.at(b=0)) == [(0, "stable node")]


def test_assume_removes_equilibria():
    assert len(equilibria(CONVEX.assuming("I <= 1/6"))) == 2
    assert len(equilibria(CONVEX.assuming("I < 1/6"))) == 1


def test_infected_immigrants_leave_no_disease_free_state():
    model = loads("equations: {I: 1 + b*I*(1 - I) - I}\ninfected: I\nparameters: {b: 1}")
    assert levels(model) == [(1, "stable node")]
    with pytest.raises(ModelError, match="no disease-free"):
        disease_free(model)


def test_an_endemic_continuum_holds_the_point_that_initial_selects():
    flows = "flows: {S -> I: b*S*I, S -> J: b*S*J, I -> S: I, J -> S: J}\ninfected: [I, J]\n"
    found = equilibria(loads(flows + "parameters: {b: 2}\ninitial: {S: 0.9, I: 0.02, J: 0.08}"))
    assert not found.complete
    assert pytest.approx([0.5, 0.1, 0.4], rel=1e-8) in [list(e.state.values()) for e in found]


def test_the_endemic_polynomial_of_a_textbook_model():
    a, b, I = sp.symbols("a b I")
    assert sp.expand(endemic_polynomial(CONVEX).expr - (1 - b * (1 + a * I) * (1 - I))) == 0
    with pytest.raises(TooHard):
        endemic_polynomial(load(MODELS / "media.yml"))


def test_standard_incidence_may_need_the_prevalence_as_variable():
    model = load(MODELS / "reinfection.yml")
    P = endemic_polynomial(model)
    roots = np.roots([float(model.value(c)) for c in P.coefficients])
    assert P.variable.doit() == model.symbol("I") / sum(model.states)
    assert sorted(roots[roots > 0]) == pytest.approx(
        [e["I"] / sum(e.state.values()) for e in equilibria(model).endemic]
    )


@pytest.mark.parametrize("name", PAPERS)
def test_properties_over_six_orders_of_magnitude(name):
    for model in random_copies(load(name), 25):
        found, P = equilibria(model), endemic_polynomial(model)
        assert found.complete
        assert len(found.endemic) <= sign_pattern(P.coefficients, model).changes
        for e in found:
            values = {**model.parameters, **e.precise}
            for f in [*model.field, *([P.expr] if e.endemic else [])]:
                terms = [term.xreplace(values) for term in sp.Add.make_args(f)]
                assert abs(sum(terms)) <= sum(map(abs, terms)) / 10**100
            assert e.stable == hurwitz(characteristic(e)).stable == all(z.real < 0 for z in e.eigenvalues)


@pytest.mark.parametrize("name", PAPERS)
def test_newton_finds_what_algebra_does(name):
    for model in random_copies(load(name), 3):
        roots = [[*map(float, root.values())] for root in numerical_roots(model, model.field, model.states)]
        assert roots == [
            pytest.approx(x, rel=1e-14, abs=0) for x in sorted([*e.state.values()] for e in equilibria(model))
        ]


def test_descartes_counts_the_roots_of_a_product():
    rng = Random(0)
    for _ in range(20):  # the rule is sharp when all roots are real
        roots = [rng.randint(-9, 9) for _ in range(5)]
        assert sign_pattern(np.poly(roots).tolist()).changes == sum(root > 0 for root in roots)


def test_a_sign_table_keeps_only_possible_signs():
    a, r = sp.symbols("a r")
    rows = descartes_table([a, a - 1, 1 - r], given=[r > 1]).rows
    assert {(row.signs, row.roots) for row in rows} == {("++-", (1,)), ("+--", (1,))}


@pytest.mark.parametrize("seed", range(30))
def test_hurwitz_against_determinants_and_roots(seed):
    rng, n = Random(seed), 1 + seed % 7
    c = [1, *(rng.randint(0, 2 if seed % 2 else 30) for _ in range(n))]  # small ones give zero pivots
    H = sp.Matrix(n, n, lambda i, j: c[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= n else 0)
    assert hurwitz(c).determinants == tuple(H[:k, :k].det() for k in range(1, n + 1))
    assert hurwitz(c).stable == (np.roots(c).real.max() < -1e-6)


def test_hurwitz_with_symbols():
    a, b = sp.symbols("a b")
    result = hurwitz([a, 1, b, 1 / b])
    assert sp.cancel(result.determinants[1] - (b / a**2 - 1 / (a * b))) == 0
    with pytest.raises(ModelError, match="symbols"):
        assert result.stable


def test_floats_are_decimals_whoever_made_them():
    marginal = [1, 0.1, 0.9, 0.09]  # (z + 0.1)(z² + 0.9)
    assert not hurwitz(marginal).stable and not hurwitz(list(map(sp.Float, marginal))).stable
    assert sign_pattern([np.int64(1), sp.Float(-0.5), "1/3"]).signs == "+-+"
    with pytest.raises(ModelError, match="finite"):
        sign_pattern([1, np.inf, -1])
