"""The standard theorems of known models, and the witnesses, conditions and mechanisms of those that fail."""

import json
from functools import cache
from pathlib import Path
from random import Random

import pytest
import sympy as sp

from epilib import ModelError, analyze, load, loads, prove
from epilib.analysis import equilibria, reproduction
from epilib.cli import main

ROOT = Path(__file__).parent.parent
# By the first letters of: bounded, dfe-local, forward, dfe-global, unique, endemic-local, no-hopf and
# endemic-global. A ? is proved or undecided, where the literature that we know has no answer.
KNOWN = dict.fromkeys(
    ["sirs", "seir", "staged", "water", "hospital", "vectors", "groups", "ross"], "pppppppp"
) | {
    "vaccine": "pprrpppp",
    "treatment": "pprrprrr",
    "dengue": "pprrp???",
    "tuberculosis": "pprr?rrr",
    "boosting": "ppppprrr",
    "kamalia2025": "pprrrrrr",
    "fatahillah2024": "pprrpppp",
    "kelatlhegile2016": "pprrprrr",
    "yuliana2021": "pprrprrr",
    "anggriani2023": "pprrrrrr",
}
SIR = """
flows: {-> S: A, S -> I: b*S*I, I -> R: g*I, S ->: m*S, I ->: m*I, R ->: m*R}
infected: I
parameters: [A, b, g, m]
"""


def model(name):
    return load(name if name[-1].isdigit() else ROOT / f"book/atlas/{name}.yml")


def letters(theorems):
    return "".join(theorem.status[0] for theorem in theorems.values())


def shows_failure(id, result):
    endemic, r0 = result.equilibria.endemic, result.r0.value
    growing = [z for point in endemic for z in point.eigenvalues if z.real > 0]
    return {
        "forward": r0 < 1 and endemic,
        "dfe-global": r0 < 1 and endemic,
        "unique": r0 > 1 and len(endemic) != 1,
        "endemic-local": r0 > 1 and growing,
        "no-hopf": any(z.imag for z in growing),
        "endemic-global": r0 > 1 and (growing or len(endemic) != 1),
    }[id]


@cache
def proved(name):
    return prove(model(name))


@pytest.mark.parametrize("name", KNOWN)
def test_known_models(name):
    theorems = proved(name)
    assert [
        ours if known == "?" and ours != "r" else known
        for ours, known in zip(letters(theorems), KNOWN[name], strict=True)
    ] == list(letters(theorems))
    for id, theorem in json.loads(json.dumps(theorems.to_dict()))["theorems"].items():
        if theorem["status"] == "refuted":
            assert len(theorem["witness"]) == len({*model(name).parameters, *model(name).unset})
            assert shows_failure(id, analyze(model(name).at(theorem["witness"])))


@pytest.mark.parametrize(
    ("name", "parameter", "mechanism"),
    [
        ("vaccine", "beta", [["sigma"], ["gamma"], ["phi"]]),
        ("treatment", "beta", [["r"], ["alpha"]]),
        ("dengue", "b", [["delta"]]),
        ("tuberculosis", "beta", [["p"]]),
    ],
)
def test_the_condition_tells_whether_endemic_states_lie_just_below_the_threshold(name, parameter, mechanism):
    forward, random = proved(name)["forward"], Random(0)
    assert forward.to_dict()["removed_by"] == mechanism
    free, seen = model(name).without(*model(name).assume), set()
    for _ in range(12):  # around the witness, so that both directions occur
        values = {
            p: x * sp.Rational(random.randint(10, 160), 100) ** random.choice([1, 1, 3])
            for p, x in forward.witness.items()
        }
        case = free.at(values)
        critical = case.parameters[parameter] / reproduction(case).value ** (2 if name == "dengue" else 1)
        is_forward = not equilibria(case.at({parameter: critical * (1 - 1e-12)})).endemic
        assert bool(forward.condition.xreplace(values)) == is_forward
        seen.add(is_forward)
    assert seen == {True, False}


@pytest.mark.parametrize("name", ["vaccine", "treatment", "dengue", "tuberculosis"])
def test_under_its_condition_or_without_its_mechanism_no_endemic_state_is_left(name):
    theorem, p = proved(name)["dfe-global"], sp.Symbol("a" if name == "dengue" else "beta")
    values = dict(theorem.witness)
    for zeros in theorem.removed_by:
        smaller = model(name).at(values | dict.fromkeys(zeros, 0))
        while reproduction(smaller).value >= 1:
            smaller = smaller.at({p: smaller.parameters[p] * 9 / 10})
        assert not equilibria(smaller).endemic
    assert theorem.removed_by and not theorem.condition.xreplace(values)
    while not theorem.condition.xreplace(values):
        values[p] *= sp.Rational(9, 10)
    assert not equilibria(model(name).at(values)).endemic


def test_a_parameter_can_be_fixed_and_hypotheses_added():
    only = {"only": ["forward"]}
    assert prove(model("tuberculosis"), {"p": 0}, **only)["forward"].status == "proved"
    assert prove(model("vaccine"), given="gamma <= theta", **only)["forward"].status == "proved"
    assert prove(model("vaccine"), given="sigma = 1", **only)["forward"].status == "proved"
    assert letters(prove(model("kamalia2025"), given="b2 <= b1", only="no-hopf")) == "p"
    assert prove(model("treatment"), {"mu": "1/70"}, **only)["forward"].witness["mu"] == sp.Rational(1, 70)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"S": 1}}, "state"),
        ({"fixed": {"b": -1}}, "negative"),
        ({"only": ["global"]}, "no theorem"),
        ({"given": "b < g, g < b"}, "no positive values"),
        ({"given": "b = g - m"}, "cannot be negative"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ModelError, match=message):
        prove(loads(SIR), **options)


@pytest.mark.parametrize(
    ("rate", "fixed", "expected"),
    [
        ("b*(1 + a*I)*I*(1 - I) - g*I", {"b": 0.9, "a": 3, "g": 1}, "ppurpppp"),
        ("0.9*(1 + 3*I)*I*(1 - I) - I", {}, "ppurpppp"),
        ("2*I*(1 - I) - I", {}, "pppppppp"),
    ],
)
def test_with_no_free_parameter_the_one_model_is_judged(rate, fixed, expected):
    theorems = prove(loads(f"{{equations: {{I: {rate}}}, infected: I, parameters: {fixed}}}"), fixed)
    assert letters(theorems) == expected and theorems.as_text()


def test_a_missing_hypothesis_is_named():
    theorems = prove(
        loads(SIR.replace("b*S*I", "(1 - e)*b*S*I").replace("[A,", "[e, A,")),
        only=["bounded", "dfe-local", "dfe-global"],
    )
    assert letters(theorems) == "puu" and "'assume'" in theorems["dfe-local"].reason


def test_the_condition_and_the_mechanism_take_on_a_missing_hypothesis():
    forward = prove(load(ROOT / "tests/models/treatment.yml"), only="forward")["forward"]
    assert "p <= 1" in map(str, forward.condition.args) and "assumes p <= 1" in str(forward)
    assert forward.to_dict()["removed_by"] == [["beta2"], ["r1", "r2"]]


def test_a_flow_that_can_run_backwards_is_refuted():
    backwards = loads(SIR.replace("g*I", "(1 - e)*g*I").replace("[A,", "[e, A,"))
    assert prove(backwards, only="bounded")["bounded"].witness["e"] > 1
    assert prove(backwards, given="e <= 1", only="bounded")["bounded"].status == "proved"


def test_births_that_outrun_deaths_are_unbounded():
    bounded = prove(loads(SIR.replace("-> S: A", "-> S: A*(S + I + R)")), only="bounded")["bounded"]
    assert bounded.status == "refuted" and bounded.witness["A"] > bounded.witness["m"]


def test_a_rival_that_may_be_absent_does_not_end_the_disease():
    rival = "{S: A - b*S*I - m*S, I: b*S*I - g*I - c*P*I, P: P*(1 - P)}"
    theorems = prove(
        loads(f"{{equations: {rival}, infected: I, parameters: [A, b, m, g, c]}}"),
        only=["dfe-global", "unique"],
    )
    assert "p" not in letters(theorems)


def test_an_outbreak_without_births_ends():
    outbreak = "{flows: {S -> E: b*S*I, E -> I: s*E, I -> R: g*I}, infected: [E, I], parameters: [b, s, g]}"
    assert letters(prove(loads(outbreak))) == "pupprppr"


def test_a_closed_population_may_have_any_size_but_a_witness_has_that_of_the_file():
    closed = load(ROOT / "tests/models/waning.yml").starting(S=5000)
    theorems = prove(closed, only=["bounded", "no-hopf"])
    assert "= N is conserved" in theorems.as_text()
    assert shows_failure("no-hopf", analyze(closed.at(theorems["no-hopf"].witness)))


@pytest.mark.parametrize(
    "text",
    [
        SIR + "assume: [S >= 0, I >= 0, 0 <= R]",
        SIR + "assume: [S + I + R <= A/m]",
        SIR.replace("I ->: m*I", "I ->: m*I, I -> D: d*I").replace("[A,", "[d, A,"),
        SIR.replace("-> S: A", "-> S: (1 - p)*A, -> R: p*A").replace("[A,", "[p, A,") + "assume: p <= 1",
        (ROOT / "book/atlas/hospital.yml").read_text().replace("p < 1", "p <= 1"),
    ],
    ids=["signs of states", "the usual region", "a count of the dead", "a share at birth", "a class cut off"],
)
def test_ways_of_writing_a_model_lose_no_proof(text):
    assert letters(prove(loads(text))) == "pppppppp"


def changed(*pairs, more=""):
    text = SIR.replace("[A,", f"[{more}, A,")
    for old, new in pairs:
        text = text.replace(old, new)
    return loads(text)


WANING, DEATHS = ("R ->: m*R", "R ->: m*R, R -> S: w*R"), ("I ->: m*I", "I ->: (m + d)*I")


@pytest.mark.parametrize(
    ("pairs", "more"),
    [
        ([WANING, ("I ->: m*I", "I ->: d*I"), ("R ->: m*R", "R ->: e*R")], "w, d, e"),
        ([WANING, DEATHS, ("-> S: A", "-> S: A, S -> R: v*S")], "w, d, v"),
        ([WANING, DEATHS, ("b*S*I", "b*S*I/(1 + a*I^2)")], "w, d, a"),
        ([("b*S*I", "b*S*I*exp(-a*I)")], "a"),
    ],
    ids=["unequal deaths", "a perfect vaccine", "incidence that falls", "exponential incidence"],
)
def test_one_infected_state_among_linear_equations(pairs, more):
    theorems = prove(changed(*pairs, more=more))
    assert letters(theorems) == "pppppppp" and r"\texttt" not in theorems.as_latex()


@pytest.mark.parametrize(
    "text",
    [
        "{x: m*(1 - x) - a*x*z, y: a*x*z - g*y, z: c*(1 - z)*y - d*z}\nparameters: [m, a, g, c, d]",
        "{y: b*z*(1 - y - z - R) - (s + m)*y, z: s*y - (g + m)*z, R: g*z - m*R}\nparameters: [b, s, g, m]\n"
        "assume: y + z + R <= 1",
    ],
    ids=["vectors as a share", "SEIR without S"],
)
def test_susceptibles_that_are_left_out_lose_no_proof(text):
    assert letters(prove(loads(f"infected: [y, z]\nequations: {text}"))) == "pppppppp"


@pytest.mark.parametrize("births", ["A*S*(1 - S/K)", "A + b*S*(1 - S/K)"])
def test_logistic_births_are_bounded(births):
    logistic = changed(("-> S: A", f"-> S: {births}"), more="K")
    assert letters(prove(logistic, given="A > m", only=["bounded", "dfe-global"])) == "pp"


def test_logistic_susceptibles_with_waning_immunity_are_bounded_by_the_top_of_a_parabola():
    waning = loads("""
equations: {S: r*S*(1 - S/K) - b*S*I + w*R, I: b*S*I - (g + m)*I, R: g*I - (w + m)*R}
infected: I
parameters: [r, K, b, w, g, m]
""")
    assert "I + R + S <= K*(m + r)**2/(4*m*r)" in prove(waning, only="bounded").as_text()


def test_a_class_that_nobody_enters_fades_under_standard_incidence():
    assert prove(model("tuberculosis"), {"r": 0, "p": 0}, only="dfe-global")["dfe-global"].status == "proved"


MALARIA = """
define: {N: S + I + R, M: X + Y, h: m1 + m2*N, bites: u*v/(u*M + v*N)}
equations:
  S: A + f*N + w*R - p*bites*Y*S - h*S
  I: p*bites*Y*S - (g + d + h)*I
  R: g*I - (w + h)*R
  X: r*M - q*bites*I*X - n*M*X
  Y: q*bites*I*X - n*M*Y
infected: [I, Y]
parameters: [A, f, w, m1, m2, u, v, p, q, g, d, r, n]
"""


def test_a_disease_free_state_with_a_square_root_keeps_its_mechanism():
    assert prove(loads(MALARIA), only="forward")["forward"].to_dict()["removed_by"] == [["d"]]


def test_an_undecided_case_gives_its_own_reason():
    text = (ROOT / "book/atlas/hospital.yml").read_text().replace("p < 1", "p <= 1")
    waning = loads(text.replace("R ->: mu*R", "R ->: mu*R\n  R -> S: mu*R"))
    assert "Lyapunov" in prove(waning, only="endemic-global")["endemic-global"].reason


def test_a_focus_that_is_always_unstable_has_no_hopf_point():
    focus = "{equations: {S: r*S - S*I/(1 + S), I: b*S*I/(1 + S) - I}, infected: I, parameters: [r, b]}"
    assert prove(loads(focus), only="no-hopf")["no-hopf"].status != "refuted"


def test_a_total_that_the_file_does_not_give_stays_a_name_in_the_condition():
    closed = "{flows: {S -> I: b*S*I, I -> S: g*I + c*I/(1 + h*I)}, infected: I, parameters: [b, g, c, h]}"
    forward = prove(loads(closed), only="forward")["forward"]
    assert str(forward.condition) == "N*c*h < c + g"
    assert shows_failure("forward", analyze(loads(closed).starting(S=0.9, I=0.1).at(forward.witness)))


def test_a_proof_typesets_r0_and_takes_no_name_of_the_model():
    theorems = prove(model("vaccine"), only=["dfe-local"])
    assert "R0" not in theorems.as_latex() + theorems._repr_html_()
    assert "(F - W)" in theorems.as_text()


def test_the_command(tmp_path, capsys):
    (file := tmp_path / "sir.yml").write_text(SIR)
    assert main(["prove", str(file), "-p", "g", "0", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result == prove(loads(SIR), {"g": 0}).to_dict() | {"name": "sir"} and len(result["theorems"]) == 8
    assert main(["prove", str(file)]) == 0 and "c_I = 1" in capsys.readouterr().out
    assert main(["prove", str(file), "--latex"]) == 0 and r"S^{*}" in capsys.readouterr().out
    assert main(["analyze", str(file)]) == 2 and "needs a value for A, b, g, m" in capsys.readouterr().err
