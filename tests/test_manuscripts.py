"""The claims of a model file, against answers worked by hand and against the chapters."""

import json
import re
import runpy
from pathlib import Path

import pytest

import epilib
from epilib import ModelError, loads
from epilib.claims import Paper, always, identity
from epilib.cli import main
from epilib.model.reader import BUNDLED

ROOT = Path(__file__).parent.parent

# R0 = b L/(m (g + m)) = 2.380952, S* = 4.2 and I* = m (R0 - 1)/b = 1.380952.
SIR = """
flows: {-> S: L, S -> I: b*S*I, I -> R: g*I, S ->: m*S, I ->: m*I, R ->: m*R}
infected: I
parameters: {L: 1, b: 0.1, g: 0.32, m: 0.1}
"""
UNSET = SIR.replace("{L: 1, b: 0.1, g: 0.32, m: 0.1}", "[L, b, g, m]")
STANDARD = SIR.replace("b*S*I", "f*S") + "define: {N: S + I + R, f: b*I/N}\n"
DEADLY = STANDARD.replace("I ->: m*I", "I ->: 2*m*I")
CLOSED = """
equations: {S: -b*S*I/N, I: b*S*I/N - g*I, R: g*I}
infected: I
parameters: {b: 1, g: 0.4, N: 1000}
initial: {S: 999, I: 1, R: 0}
"""
# R0^2 = b e/(g m) = 6 for c = 0.
VECTOR = """
equations: {H: b*V*(1 - H) - g*H, V: e*H*(1 - V) - m*V}
infected: H, V
parameters: {b: 1, g: 0.5, e: 3, m: 1}
"""
TWO_ROUTES = VECTOR.replace("b*V*", "(b*V + c*H)*").replace("m: 1}", "m: 1, c: 0.2}")
# The endemic levels are 0.0612 and 0.6055, and they meet at b = 3/4, I = 1/3.
BACKWARD = "equations: {I: b*(1 + a*I)*I*(1 - I) - g*I}\ninfected: I\nparameters: {b: 0.9, a: 3, g: 1}\n"
STRAINS = """
equations: {S: L - b1*S*I1 - b2*S*I2 - m*S, I1: b1*S*I1 - (g1 + m)*I1, I2: b2*S*I2 - (g2 + m)*I2}
infected: I1, I2
parameters: {L: 1, b1: 1, b2: 0.5, g1: 0.3, g2: 0.2, m: 0.1}
"""
SMOOTH = "equations: {I: b*exp(-I)*I*(1 - I) - g*I}\ninfected: I\nparameters: {b: 3, g: 1}\n"
REINFECTION = SIR.replace("R ->:", "R -> I: s*b*R*I, R ->:").replace("m: 0.1}", "m: 0.1, s: 0.5}")
HOPF = """
equations: {S: L - b*S*I^2 - m*S - e*S*I, I: b*S*I^2 + e*S*I - g*I}
infected: I
parameters: {L: 1, b: 1, e: 0.2, m: 0.1, g: 1}
"""
ROOTS = "define: {A: a*b, B: b*(1 - a), C: g*(1 - R0)}, endemic: {I: %s}"


def verdicts(model, *claims):
    text = model + "claims:\n" + "".join(f"  - {{{claim}}}\n" for claim in claims)
    return list(epilib.check(loads(text)).verdicts.values())


def prose(v):
    return " ".join(filter(None, [v.correction, v.note, v.caution, v.missing]))


CASES = [
    (SIR, "r0: R0 = b*S^0/(g + m) = 2.38", "holds", ""),
    (SIR, "r0: 2.380, dfe: {S0: 10, I: 0}, endemic: {S*: 4.20}", "holds", "cut off"),
    (SIR, "r0: 2.3800", "erratum", "2.3810"),
    (SIR, "r0: 2.380952384", "holds", "rounding on the way"),
    (SIR, "r0: 2.3812, at: {g: 0.320001}", "erratum", ""),
    (SIR, "r0: 2.396, at: {g: 0.317}", "holds", "rounding of the parameter"),
    (SIR, "r0: 2.83", "erratum", "8 and 3 are swapped"),
    (SIR, "r0: 0.238", "erratum", "wrong side of 1"),
    (SIR, "r0: 1, at: {b: 0.06}", "erratum", "1.43"),
    (SIR, "r0: 2,38", "holds", ""),
    (SIR, "at: {L: 123.4}, dfe: {S: 1,234}", "holds", "as $1234$"),
    (SIR, "at: {L: 1283.7}, dfe: {S: 12,800}", "holds", "closing zeros"),
    (SIR, "at: {L: 104}, dfe: {S: 1000}", "erratum", "1040"),
    (SIR, "at: {L: 1000}, threshold: {b: 4.2×10⁻⁵}", "holds", ""),
    (SIR, "at: {L: 0.03}, dfe: {S: 0}", "erratum", "0.300"),
    (SIR, "elasticity: {b: +1, g: -76.2%, m: -1 - m/(g + m)}", "holds", ""),
    (SIR, "elasticity: {g: 0.762}", "erratum", "sign"),
    (SIR, "endemic: {I: m*(R0 - 1)/b, S: L/(m + b*I^*)}", "holds", ""),
    (SIR, "endemic: {I: m*(R0 + 1)/b}", "erratum", ""),
    (SIR, "at: {b: 0.01}, endemic: {I: 1.38}", "refuted", "no endemic state"),
    (SIR, "endemic: {I: [1.38, 5.2]}", "refuted", "only 1 endemic state"),
    (SIR, "r0: b*L/(m*g)", "erratum", "denominator lacks the term $m$"),
    (SIR, "r0: b*L/(m*(m + m))", "erratum", "$m$ should be $g$"),
    (SIR, "r0: b*L/(g + m)", "erratum", "denominator lacks the factor $m$"),
    (SIR, "r0: b*L*g/(m*(g + m))", "erratum", "numerator has the extra factor $g$"),
    (SIR, "r0: b*L/(m*(g + m + b))", "erratum", "extra term $b$"),
    (SIR, "r0: b*L/m/g + m", "refuted", "no single edit"),
    (SIR, "threshold: {L: m*g + m^2/b}", "erratum", ""),
    (SIR, "r0: b/(g + L)", "refuted", r"\frac{b L}{m \left(g + m\right)}"),
    (SIR, "r0: b*L/(m*(b*g + L*m + g^2))", "refuted", "no single edit"),
    (SIR, "r0: b*L/(m*(b + L))", "erratum", "the factor $L + b$ in place of $g + m$"),
    (SIR, "r0: (b*L/m + m)/(g + 2*m)", "holds", "another choice"),
    (SIR, "r0: (b*L/m + m)/(2*m - g)", "erratum", "wrong sign"),
    (SIR, "at: {g: 0}, r0: b*L/m^2", "holds", ""),
    (SIR, "given: [R0 > 1, L = m], r0: b/(g + m)", "holds", ""),
    (SIR, "r0: b/g, endemic: {I: 1.83}", "refuted", "swapped"),
    (SIR, "polynomial: {I: [3*b, 3*m*(1 - R0), 0]}", "holds", ""),
    (SIR, "polynomial: {I: b*I^2 + m*(1 - R0)*I + b*I + m*(1 - R0) = 0}", "holds", "further factor"),
    (SIR, "polynomial: {I: [0.724, -1.00]}", "holds", ""),
    (SIR, "hopf: {b: 0.2}", "refuted", "no endemic branch"),
    (UNSET, "r0: b*L/(m*(g + m)), elasticity: {b: 1}, theorem: [dfe-local, unique]", "holds", ""),
    (UNSET, "at: {L: 1, g: 0.32, m: 0.1}, threshold: {b: 0.042}", "holds", ""),
    (UNSET, "at: {L: 1, m: 0.1}, dfe: {S: 10.0}, r0: 2.38", "unsettled", "value for $b$, $g$"),
    (UNSET, "r0: b*L/(m*g), endemic: {I: 2}", "erratum", "Part of it is unsettled"),
    (STANDARD, "r0: b*S0/(N0*(g + m)), dfe: {N: L/m}, polynomial: {f: [1, m*(1 - R0)]}", "holds", ""),
    (STANDARD, "define: {h: b*I/N}, polynomial: {h: [1, g*(1 - R0)]}", "erratum", "$g$ should be $m$"),
    (STANDARD, "r0: b/g + m", "erratum", "brackets are missing"),
    (CLOSED, "r0: b/g", "holds", "N = 1000"),
    (VECTOR, "r0: [b*e/(g*m), 6.0]", "holds", "square"),
    (VECTOR, "r0: sqrt(b*e/(g*g))", "erratum", "$g$ should be $m$"),
    (VECTOR, "elasticity: {b: 1, g: -1}", "holds", "square"),
    (VECTOR, "elasticity: {b: 0.5, g: -1}", "erratum", ""),
    (TWO_ROUTES, "r0: c/g + b*e/(g*m)", "holds", "another choice"),
    (TWO_ROUTES, "r0: b*e/(m*(g - c))", "holds", "needs $g - c > 0$"),
    (TWO_ROUTES, "r0: b*e/(m*(g + c))", "erratum", "wrong sign"),
    (TWO_ROUTES, "r0: (c/g + sqrt(c^2/g^2 - 4*b*e/(g*m)))/2", "erratum", "wrong sign"),
    (BACKWARD, "endemic: {I: [0.605, 0.0612]}, fold: {b: 0.750, I: 0.333, R0: 0.75}", "holds", ""),
    (BACKWARD, "fold: {b: 4*a*g/(1 + a)^2}", "holds", ""),
    (BACKWARD, "fold: {b: 4*a*g/(1 + a)}", "erratum", "lacks the factor"),
    (BACKWARD, "fold: {b: 75.0}", "erratum", "decimal point"),
    (BACKWARD, "at: {a: 0.5}, fold: {b: 0.75}", "refuted", "no endemic branch"),
    (BACKWARD, "threshold: {a: 2}", "refuted", "No positive $a$"),
    (BACKWARD, ROOTS % "(sqrt(B^2 - 4*A*C) - B)/(2*A)", "holds", ""),
    (BACKWARD, ROOTS % "(sqrt(B^2 + 4*A*C) - B)/(2*A)", "erratum", "as small: $C$ has the wrong sign"),
    (BACKWARD, "polynomial: {I: [g - b, b*(1 - a), a*b]}", "unsettled", "lowest power"),
    (BACKWARD, "polynomial: {I: [a, b, g]}", "refuted", "up to a common factor"),
    (STRAINS, "endemic: {S: (g2 + m)/b2, I1: 0, I2: L/(g2 + m) - m/b2}", "holds", "without $I_{1}$"),
    (STRAINS, "endemic: {S: 0.400, I2: 3.13}", "erratum", ""),
    (STRAINS, "r0: b1*L/(m*(g1 + m))", "unsettled", "largest"),
    (STRAINS, 'r0: "max(b1*L/(m*(g1 + m)), b2*L/(m*(g1 + m)))"', "erratum", "should be $g_{2}$"),
    (STRAINS, "polynomial: {I1: [b1*(g1 + m), m*(g1 + m) - b1*L]}", "holds", ""),
    (DEADLY, "polynomial: {I: [b/N, m - b*L/(N*(g + 2*m))]}", "unsettled", "vanishes"),
    (SMOOTH, "r0: g/g", "erratum", "$g$ should be $b$"),
    (SIR, "r0: 50/21", "holds", ""),
    (SIR, "r0: 5.67", "erratum", ""),
    (SIR, "r0: (b*L/(m*(g + m)))^2, given: b > 1000", "holds", "the square"),
    (SIR, "r0: b*L/(m*g), given: R0 > 1", "erratum", "lacks the term $m$"),
    (SIR + "assume: [b*L > m*(g + m)]\n", "r0: 2*b*L/(m*(g + m))", "erratum", ""),
    (SIR, "r0: (b*L/m + g)/(2*g + m), given: R0 > 1", "holds", "threshold quantity"),
    (SIR, "endemic: {I: g}", "refuted", "no single edit"),
    (BACKWARD, "endemic: {I: g}", "refuted", "no single edit"),
    (SIR.replace("b*S*I", "b*S*I*exp(-I)"), "endemic: {R: g*I/m}", "holds", ""),
    (SIR.replace("b*S*I", "b*S*I*exp(-I)"), "endemic: {R: g*I/b}", "erratum", "$b$ should be $m$"),
    (SMOOTH, "endemic: {I: 0.9}", "unsettled", "may be incomplete"),
    (REINFECTION, "theorem: dfe-global", "refuted", ""),
    (REINFECTION, "theorem: dfe-global, given: [R0 < 1, s <= 1]", "holds", ""),
    (REINFECTION, "theorem: forward, at: {s: 0}", "holds", ""),
    (REINFECTION, "theorem: dfe-global, given: [s*R <= S0 - S]", "unsettled", "of that sort"),
    (BACKWARD, "theorem: unique, given: R0 < 1", "unsettled", "rule out"),
    (BACKWARD, "theorem: dfe-global, given: b > g", "unsettled", "rule out"),
    (BACKWARD, "theorem: unique, given: R0 > 2", "holds", ""),
    (HOPF, "theorem: endemic-local", "refuted", ""),
    (HOPF, "theorem: endemic-local, given: [R0 > 1, Routh–Hurwitz]", "holds", "at which the test fails"),
    (HOPF, "theorem: no-hopf, given: routh-hurwitz", "unsettled", "does not meet"),
    (BACKWARD, "theorem: forward, given: routh-hurwitz", "refuted", ""),
    (SIR, "endemic: {I: 1.381}, given: [R0 < 1]", "unsettled", "do not meet"),
    (SIR, "endemic: {I: 1.381}, given: [R0 > 1, b < g]", "holds", ""),
    (SIR, "endemic: {I: 5}, at: {b: 0.01}, given: [R0 > 1]", "unsettled", "do not meet"),
    (SIR, "r0: 2.38, given: [b > 1]", "unsettled", "do not meet"),
    (SIR, "r0: 0.238, given: [R0 < 1]", "erratum", "wrong side"),
    (SIR, "threshold: {b: 0.042}, given: [R0 = 1, b < 0.05]", "holds", ""),
    (SIR, "endemic: {I: [1.38, 1.38]}", "refuted", "only 1 endemic state"),
    (SIR, "endemic: {I: 1.381 ≈ 1.38}", "holds", ""),
    (BACKWARD, "endemic: {I: [0.605, 0.605]}", "erratum", "0.0612"),
    (BACKWARD, "fold: {b: [0.75, 0.75]}", "refuted", "only 1 fold"),
    (SIR, "at: {b: 0.1154}, r0: 2", "erratum", "2.75"),
    (SIR, "at: {b: 0.1154}, r0: [3, 2.7]", "holds", ""),
    (SIR + "assume: [b*L >= m, g + m < 1]\n", "r0: 2*b*L/(m*(g + m))", "erratum", ""),
    (SIR, "r0: (b*L/m + g)/(g + m), given: [b*L > m, g + m < 1]", "erratum", ""),
    (SIR, "r0: 3*b*L/(m*(g + m)), given: [L = 2*m*(g + m)/b]", "erratum", ""),
    (DEADLY, "endemic: {S: L/(f + m), I: f*S/(g + 2*m)}", "holds", ""),
]


@pytest.mark.parametrize(("model", "claim", "verdict", "words"), CASES, ids=[case[1] for case in CASES])
def test_a_claim(model, claim, verdict, words):
    [v] = verdicts(model, claim)
    assert v.verdict == verdict and words in prose(v)
    assert bool(v.entry.get("witness")) >= (verdict in ("erratum", "refuted"))


def test_one_slip_has_one_verdict():
    heirs = [
        "r0: 3.125",
        "threshold: {b: 0.032}",
        "threshold: {b: m*g/L}",
        "elasticity: {g: -1}",
        "r0: b*L/(g*m)",
    ]
    heirs += ["endemic: {S: k/b}", "endemic: {I: m*(R0 - 1)/b}"]
    first, slip, *rest, right, wrong = verdicts(
        SIR, "r0: 3.12", "where: (7), define: {k: g}, r0: b*L/(m*k)", *heirs, "r0: 2.38", "r0: 4.4"
    )
    assert slip.verdict == wrong.verdict == "erratum" and "$k$ lacks the term $m$" in slip.correction
    assert [(v.verdict, list(v.inherits)) for v in (first, *rest)] == [("holds", ["7"])] * 8
    assert "2.381" in rest[0].caution and not right.inherits and not wrong.inherits


def test_slips_pass_from_states_and_polynomials_too():
    found = verdicts(
        SIR, "dfe: {S: L/g}", "r0: b*L/(g*(g + m))", "polynomial: {I: [g, m*(1 - R0)]}", "endemic: {I: 0.432}"
    )
    assert [v.verdict for v in found] == ["erratum", "holds", "erratum", "holds"]
    assert "claim-1" in found[1].inherits and "claim-3" in found[3].inherits


def test_a_hypothesis_used_elsewhere_makes_an_erratum():
    mended, other = verdicts(REINFECTION, "theorem: dfe-global", "theorem: forward, given: s <= 1")
    assert (mended.verdict, other.verdict) == ("erratum", "holds") and r"s \leq 1" in mended.correction
    assert mended.failed[0].witness["s"] > 1


def test_the_routh_hurwitz_test_mends_local_stability_and_nothing_else():
    theorems = ["endemic-local", "endemic-global", "forward, given: Routh-Hurwitz"]
    local, attracting, _ = verdicts(HOPF, *(f"theorem: {theorem}" for theorem in theorems))
    assert (local.verdict, attracting.verdict) == ("erratum", "refuted") and "Hurwitz" in local.correction


@pytest.mark.parametrize(
    ("coefficients", "verdict", "words"),
    [
        ("s*b^2*m, b*(m*(g + m) + s*m^2 - s*b*L), m*(m*(g + m) - b*L)", "holds", ""),
        ("s*b^2*m, b*(m*(g + m) + s*m^2 + s*b*L), m*(m*g - b*L)", "erratum", "wrong sign"),
        ("s*b^2*m, b*(m*(g + L) + s*m^2 + s*b*L), m*(m*g - b*L)", "refuted", "mends the coefficient of $I$"),
        ("s*b^2*m, b*(g + s), m*(m*(g + m) - b*L)", "refuted", "With the printed common factor"),
        ("s*b^2*(m + g), b*(m*(g + m) + s*m^2 + s*b*L), m*(m*g - b*L)", "refuted", "up to a common factor"),
        ("s*b*(g + m), s*(g + m)*m + b*g - b*s*L, g*(g + m) - b*m", "refuted", "up to a common factor"),
    ],
)
def test_a_quadratic_may_have_one_slip_in_each_of_two_coefficients(coefficients, verdict, words):
    """The first is worked by hand: S = L/(b I + m) and R = g I/(s b I + m) in b (S + s R) = g + m."""
    [v] = verdicts(REINFECTION, f"polynomial: {{I: [{coefficients}]}}")
    assert v.verdict == verdict and words in prose(v)


def test_claims_name_the_members_of_an_indexed_family():
    model = "index: {i: [a, b]}\nequations:\n  I[i]: c[i]*I[i]*(1 - I[i]) - I[i]\ninfected: I\n"
    model += (
        "parameters:\n  c[i]: [2, 4]\nclaims:\n  - threshold:\n      c[%s]: 1\n    at:\n      c[a]: 0.5\n"
    )
    assert epilib.check(loads(model % "b")).verdicts["claim-1"].verdict == "holds"
    with pytest.raises(ModelError, match="no indices or sums, so name each member, such as c_a"):
        epilib.check(loads(model % "i"))


def test_the_command_in_a_report_freezes_the_rates_too(tmp_path, capsys):
    file, report = tmp_path / "m.yml", tmp_path / "r.md"
    file.write_text(SIR.replace("b*S*I", "b*S*I/(1 + t)") + "claims: [{r0: 2.38, at: {g: 0.1}}]")
    assert main(["check", str(file), "--at-time", "3", "--report", str(report)]) == 1
    [command] = re.findall("`epilib (analyze .*?)`", report.read_text("utf-8"))
    capsys.readouterr()
    assert main(command.replace("MODEL", str(file)).split()) == 0 and "R0 = 1.25" in capsys.readouterr().out


def test_a_hypothesis_that_empties_a_theorem_does_not_mend_it():
    false, true = verdicts(BACKWARD, "theorem: dfe-global", "theorem: unique, given: b > g")
    assert (false.verdict, true.verdict) == ("refuted", "holds")


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ("{r0: b/gamma}", "'gamma' is not defined"),
        ("{r0: b L}", "operator such as"),
        ("{treshold: {b: 1}}", "did you mean 'threshold'"),
        ("{where: Table 1}", "states nothing"),
        ("{r0: }", "r0 has no value"),
        ("{dfe: [L/m, 0, 0]}", "needs a name for each value"),
        ("{endemic: {b: 1}}", "'b' is not a state"),
        ("{endemic: {I: [1,234]}}", "one number or two"),
        ("{at: {b: -1}, r0: 2}", "must not be negative"),
        ("{r0: 2.38, given: [b < 0]}", "no point meets"),
        ("{dfe: {S: L/m}, given: [R0 < 1, R0 > 2]}", "no point meets"),
        ("{theorem: stable}", "not one of the standard theorems"),
        ("{define: {x: y, y: x}, r0: x}", "circular"),
        ("{define: {b: 1}, r0: b}", "already has a meaning"),
        ("{polynomial: {I: 1/I}}", "not a polynomial"),
    ],
)
def test_a_mistake_has_its_line_and_spares_the_other_commands(claim, cause):
    model = loads(f"{SIR}claims:\n  - r0: 2.38\n  - {claim}\n")
    assert epilib.analyze(model).r0.value == pytest.approx(50 / 21)
    with pytest.raises(ModelError, match=f"^line 7: .*{cause}"):
        epilib.check(model)


def test_claims_as_people_type_them():
    text = f"""{SIR}define: {{k: g + m}}
Claims:
- where: Section 3: results, R0 = 2
  R0 = b*L/(m*k)
- {{where: Table 3, row 2, given: [b <= 1, g = 0], r0: b*L/m^2}}
- where: Table 3, row 2
  endemic:
    - {{S: 4.2}}
    - {{I: 1.38}}
"""
    model = loads(text)
    found = epilib.check(model).verdicts
    assert {id: v.verdict for id, v in found.items()} == dict.fromkeys(
        ["section-3-results-r0-2", "table-3-row-2", "table-3-row-2-2"], "holds"
    )
    assert not model.warnings and found["table-3-row-2"].where == "Table 3, row 2"


def test_the_command_exits_with_one_only_if_a_claim_fails(tmp_path, capsys):
    file = tmp_path / "m.yml"
    for claims, status in ("[{r0: b*L/(m*(g + m))}, {r0: 2}]", 0), ("[{dfe: {S: L}}, {r0: 2}]", 1):
        file.write_text(f"{UNSET}claims: {claims}")
        assert main(["check", str(file), "--json"]) == status
        assert [entry["verdict"] for entry in json.loads(capsys.readouterr().out)][1:] == ["unsettled"]
    assert main(["check", str(file), "--report", str(tmp_path / "r.doc")]) == 2
    file.write_text(SIR)
    assert main(["check", str(file)]) == 2 and "has no claims" in capsys.readouterr().err


def test_a_claim_need_not_say_what_it_expects():
    paper, undecided = Paper("p"), always("log(x) < x")
    checks = [identity("x", "x"), identity("x", "y"), undecided, [undecided, identity("x", "y")]]
    found = [paper.claim(f"c{k}", "Here", "So.", printed=check).verdict for k, check in enumerate(checks)]
    assert found == ["holds", "refuted", "unsettled", "refuted"]


@pytest.mark.parametrize("name", sorted(BUNDLED))
def test_the_bundled_claims_get_the_verdicts_of_their_chapters(name):
    chapter = (ROOT / f"book/papers/{name}.md").read_text("utf-8")
    stated = dict(re.findall(r'paper\.claim\(\s*"([^"]+)".*?expect="(\w+)"', chapter, re.S))
    found = epilib.check(name).verdicts
    assert {id: v.verdict for id, v in found.items()} == {id: stated[id] for id in found}
    assert [id for id, v in found.items() if "proposes" in (v.note or "")] == ["eq-10"] * ("kelat" in name)
    if name == "kamalia2025":
        assert found["thm-1"].correction.startswith("The numerator lacks the term $b_{1} d$.")


@pytest.mark.parametrize(
    ("printed", "proposal", "verdicts"),
    [
        ("b*g^2 + m^3", "", ["refuted", "refuted"]),
        ("b*g^2 + m^3", "corrected: {k: b/(g + m)}", ["erratum", "holds"]),
        ("b*g^2 + m^3", "corrected: {k: b/(g + 2*m)}", ["refuted", "refuted"]),
        ("b/(g + m)", "corrected: {k: b/g}", ["holds", "holds"]),
    ],
)
def test_a_proposed_correction_counts_only_if_it_is_needed_and_right(printed, proposal, verdicts):
    text = "{equations: {I: b*I*(1 - I) - (g + m)*I}, infected: I, parameters: [b, g, m], claims: [%s]}"
    claims = f"{{define: {{k: {printed}}}, r0: k, {proposal}}}, {{endemic: {{I: 1 - 1/k}}}}"
    first, second = epilib.check(epilib.loads(text % claims)).verdicts.values()
    assert [first.verdict, second.verdict] == verdicts
    assert bool(second.inherits) == (first.verdict == "erratum")
    with pytest.raises(epilib.ModelError, match="only an abbreviation"):
        epilib.check(epilib.loads(text % "{r0: b/g, corrected: {r0: b/(g + m)}}"))


def test_planted_slips_are_named_and_true_claims_hold():
    counts, _ = runpy.run_path(str(ROOT / "tools/slips.py"))["measure"](["seir", "vaccination", "siwr"], 3)
    total = lambda key: sum(count[key] for count in counts.values())
    assert total("true and holds") == total("true") and total("planted") > 40
    assert total("holds") == total("unsettled") == 0 and total("named") >= 0.9 * total("planted")
    assert set(counts["three slips"]) == {"garbled and refuted"}
