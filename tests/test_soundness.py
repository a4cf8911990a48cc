"""What is proved of a random model survives numbers, and a model that breaks a theorem loses its proof."""

from itertools import pairwise
from random import Random

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from epilib import analyze, loads, prove
from epilib.theorems import prover

BASE = {"-> S": "A", "S -> I": "b*S*I", "I -> R": "g*I", "S ->": "m*S", "I ->": "m*I", "R ->": "m*R"}
FEATURES = [
    {"R -> S": "w*R"},
    {"I ->": "(m + d)*I"},
    {"I -> S": "c*I"},
    {"R -> I": "q*R"},
    {"R -> I": "e*R*I"},
    {"S -> R": "v*S"},
    {"S -> I": "b*S*I/(1 + a*I)"},
    {"S -> I": "b*S*I*(1 + a*I)"},
    {"S -> I": "b*S*I/(S + I + R)"},
    {"I -> R": "g*I/(1 + h*I)"},
    {"I -> R": "g*I*(1 + h*I)"},
    {"S -> I": "0", "S -> E": "b*S*I", "E -> I": "s*E", "E ->": "m*E"},
]


def built(*features):
    flows = {arrow: rate for feature in (BASE, *features) for arrow, rate in feature.items()}
    names = sorted({c for rate in flows.values() for c in rate if c.isalpha()} - set("SEIR"))
    infected = "E, I" if "E ->" in flows else "I"
    return loads(f"flows: {flows}\ninfected: [{infected}]\nparameters: [{', '.join(names)}]")


@pytest.fixture(autouse=True)
def no_search(monkeypatch):
    """A witness would hide a wrong proof that comes after it."""
    monkeypatch.setattr(prover, "_refutation", lambda *_: None)


def final(model, start):
    """By SciPy, in logarithms."""
    f = sp.lambdify([model.states], list(model.value(model.field)))
    path = solve_ivp(
        lambda t, u: f(np.exp(u.clip(-300, 50))) / np.exp(u.clip(-300, 50)),
        (0, 3000),
        np.log(start),
        "LSODA",
        rtol=1e-8,
    )
    return np.exp(path.y[:, -1])


@pytest.mark.parametrize("seed", range(14))
def test_what_is_proved_survives_sampling(seed):
    random = Random(seed)
    model = built(*random.sample(FEATURES, random.randint(1, 3)))
    holds = {id for id, theorem in prove(model).items() if theorem.status == "proved"}
    assert {"bounded", "dfe-local"} <= holds
    for k in range(24):
        decades = 0.7 if k < 6 else 2.5
        case = model.at({p: f"{10 ** random.uniform(-decades, decades):.3g}" for p in model.unset})
        if k % 2:  # just below the threshold, where an endemic state is likeliest to linger
            case = case.at(b=f"{float(case.parameters['b']) * 0.97 / analyze(case).r0.value:.4g}")
        result = analyze(case)
        r0, endemic = result.r0.value, result.equilibria.endemic
        assert result.dfe.stable == (r0 < 1)
        assert not ("dfe-global" in holds and r0 < 1 and endemic)
        assert not ("unique" in holds and r0 > 1 and len(endemic) != 1)
        assert not ("endemic-local" in holds and r0 > 1 and not all(e.stable for e in endemic))
        assert not ("no-hopf" in holds and any(z.real > 0 and z.imag for e in endemic for z in e.eigenvalues))
        if k < 6 and ("dfe-global" if r0 < 1 else "endemic-global") in holds:
            end = final(case, [10 ** random.uniform(-2, 2) for _ in case.states])
            assert end == pytest.approx(list(result.equilibria[-1].state.values()), rel=1e-2, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "lost"),
    [
        ({"R -> I": "e*R*I"}, {"forward", "dfe-global"}),
        (
            {"S -> I": "b*S*I*(1 + a*I)"},
            {"forward", "dfe-global", "endemic-local", "no-hopf", "endemic-global"},
        ),
        (
            {"I -> R": "g*I/(1 + h*I)"},
            {"forward", "dfe-global", "endemic-local", "no-hopf", "endemic-global"},
        ),
        (
            {"S -> I": "b*S*I*(1 + a*I^2)"},
            {"dfe-global", "unique", "endemic-local", "no-hopf", "endemic-global"},
        ),
        ({"I -> R": "g*I + h"}, {"bounded", "dfe-local", "dfe-global", "endemic-global"}),
        ({"-> S": "A + n*S"}, {"bounded", "dfe-local"}),
    ],
)
def test_an_altered_rate_loses_the_proofs_that_it_breaks(change, lost):
    assert {theorem.status for theorem in prove(built()).values()} == {"proved"}
    assert {
        id for id, theorem in prove(built(change), only=sorted(lost)).items() if theorem.status == "proved"
    } == set()


@pytest.mark.parametrize(("stages", "status"), [(2, "proved"), (3, "undecided")])
def test_three_stages_of_immunity_can_oscillate_so_have_no_function_with_squares(stages, status):
    chain = ["I", *(f"R{k}" for k in range(stages)), "S"]
    flows = {f"{x} -> {y}": f"{'g' if x == 'I' else 'w'}*{x}" for x, y in pairwise(chain)}
    model = loads(f"flows: {flows | {'S -> I': 'b*S*I'}}\ninfected: I\nparameters: [b, g, w]")
    assert prove(model, only="endemic-global")["endemic-global"].status == status
