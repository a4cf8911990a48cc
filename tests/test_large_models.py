"""Models of many states, against answers by hand and by NumPy alone."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from epilib import analyze, loads
from epilib.algebra import discs, spectra
from epilib.algebra.balls import is_stable, radius, spectrum
from epilib.algebra.matrices import relations
from epilib.analysis import equilibria
from epilib.display.report import as_text

N = 7
CONTACTS = np.random.default_rng(1).integers(1, 20, (N, N))
AGES = f"""
index: {{i, j: {N}}}
define:
  N[i]: S[i] + E[i] + I[i] + R[i]
flows:
  -> S[1]: 100
  S[i] -> E[i]: beta*S[i]*sum(j, C[i,j]*I[j]/N[j])
  E[i] -> I[i]: E[i]/5
  I[i] -> R[i]: g*I[i]
  S[i] -> S[i+1]: a*S[i]
  S[i] ->: mu*S[i]
  E[i] ->: mu*E[i]
  I[i] ->: (mu + i/1000)*I[i]
  R[i] ->: mu*R[i]
infected: E, I
parameters: {{beta: 0.01, g: 0.1, a: 0.004, mu: 0.001, C: {CONTACTS.tolist()}}}
"""
CHAIN = """
index: {k: %d}
flows:
  -> S: 10
  S -> I[1]: beta*S*sum(I[k])
  I[k] -> I[k+1]: g*I[k]
  S ->: S/100
  I[k] ->: I[k]/10
infected: I
parameters: {beta: 0.0003, g: 2}
"""


def r0_of_ages(beta=0.01, g=0.1, a=0.004, mu=0.001):
    S = 100 / (a + mu) * (a / (a + mu)) ** np.arange(N)
    S[-1] *= (a + mu) / mu
    K = beta * CONTACTS * S[:, None] / S * 0.2 / (0.2 + mu) / (g + mu + np.arange(1, N + 1) / 1000)
    return abs(np.linalg.eigvals(K)).max()


def test_age_groups_agree_with_numpy():
    model = loads(AGES)
    result = analyze(model)
    assert result.r0.value == pytest.approx(r0_of_ages(), rel=1e-12)
    for name in "beta", "g", "a", "mu":
        up, down = (r0_of_ages(**{name: float(model.parameters[name]) * (1 + h)}) for h in (1e-5, -1e-5))
        assert result.r0.elasticities[name] == pytest.approx(np.log(up / down) / 2e-5, abs=1e-7)
    assert [(e.stable, e.certified) for e in result.equilibria] == [(False, True), (True, True)]
    f, J = model.function(model.field), model.function(model.jacobian)
    end = solve_ivp(lambda _, x: f(x, model.vector), (0, 1e5), np.full(4 * N, 100.0), "BDF", rtol=1e-8).y[
        :, -1
    ]
    assert list(result.equilibria[1].state.values()) == pytest.approx(end, rel=1e-5)
    expected = np.linalg.eigvals(J(end, model.vector))
    assert all(abs(expected - z).min() < 1e-4 * abs(z) for z in result.equilibria[1].eigenvalues)
    assert "not certified to be complete" in as_text(result)


def test_a_long_chain_is_solved_exactly():
    result = analyze(loads(CHAIN % 80))  # every stage is left at the rate 1/10, so R0 = 1000 beta 10
    assert (result.r0.value, result.equilibria.complete) == (3, True)
    assert all(e.certified for e in result.equilibria)
    assert result.warnings[1].endswith("though its stability is")  # one eigenvalue is repeated 79 times
    assert result.equilibria[1].precise[sp.Symbol("S")] == sp.Rational(1000, 3)
    assert result.equilibria.stabilities == ["unstable", "stable"]
    assert (result.r0.elasticities["beta"], result.r0.elasticities["g"]) == (1, 0)


def test_floating_point_says_that_it_is_not_certified(monkeypatch):
    monkeypatch.setattr(discs, "_WORK", 0)
    monkeypatch.setattr(spectra, "_ROUTH_WORK", 0)
    result = analyze(loads(CHAIN % 70).at(g="1/50"))
    point = result.to_dict()["equilibria"][1]
    assert (point["stable"], point["certified"]) == (True, False)
    assert all(
        "not certified" in text for text in (result.warnings[0], as_text(result), repr(result.equilibria))
    )
    assert not is_stable(result.model.jacobian, {**result.model.parameters, **result.equilibria[1].precise})


def hidden(diagonal):
    """A dense matrix that is similar to the given one."""
    n = diagonal.rows
    u, v = sp.Matrix(range(1, n + 1)), sp.ones(1, n)
    return sp.ImmutableMatrix((sp.eye(n) + u * v) * diagonal * (sp.eye(n) - u * v / (1 + sum(u))))


@pytest.mark.parametrize("real", [sp.Rational(-1, 10**k) for k in (3, 30)] + [0, sp.Rational(1, 10**30)])
def test_a_large_matrix_is_decided_however_near_the_axis(real):
    pair, repeated = sp.Matrix([[real, 2], [-2, real]]), sp.Matrix.jordan_block(3, -1)
    found = spectrum(hidden(sp.diag(pair, repeated, *range(-10, -1))), {})
    assert (found.stable, found.certified) == (real < 0, True)
    assert found.values == pytest.approx(
        [*range(-10, -1), -1, -1, -1, float(real) - 2j, float(real) + 2j], rel=1e-8
    )
    assert found.values[-1].real == pytest.approx(float(real), rel=1e-6, abs=0)


def test_the_radius_of_a_large_matrix_of_rank_one():
    assert radius(sp.ones(70, 70), sp.eye(70) * 7, {}) == (10, True)


def test_a_relation_may_have_weights_of_many_digits():
    x, y = sp.symbols("x y")
    huge = sp.Rational(3**300, 2**61 - 1)
    assert relations([x * y, y, x * y / huge], {}) == [[1, 0, -huge]]


def test_no_state_of_four_bistable_patches_is_missed():
    model = loads("""
index: {i, j: 4}
equations:
  S[i]: 100 - (99 + i)/100*S[i]*I[i]^2/10000 - S[i]/3 + e*sum(j, S[j] - S[i])
  I[i]: S[i]*I[i]^2/10000 - (69 + i)/100*I[i] + e*sum(j, I[j] - I[i])
infected: I
parameters: {e: 1e-7}
""")
    found = equilibria(model)
    assert (len(found), len(found.stable)) == (3**4, 2**4)
