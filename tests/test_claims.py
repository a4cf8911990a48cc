import json

import numpy as np
import pytest
import sympy as sp

from epilib.claims import (
    Paper,
    always,
    certified,
    close,
    counterexample,
    holds_at,
    identity,
    number,
    ordered,
    same,
    search,
)
from epilib.errors import ModelError, VerdictError
from epilib.model import loads

x, y, b, g, q, S, I = sp.symbols("x y b g q S I")
SIS = loads("""
name: SIS
equations: {I: b*(1 - q)*(1 - I)*I - g*I}
infected: [I]
assume: [I <= 1, q <= 1]
parameters: {b: 3, g: 1, q: 1/2}
""")
R0 = b * (1 - q) / g
RIGHT, WRONG = identity(x**2 - 1, (x - 1) * (x + 1)), identity(x**2 + 1, (x + 1) ** 2)
COMPUTED, MISPRINT = number("0.33", 1 / 3), number("0.34", 1 / 3)
SAMPLED = search(SIS, {}, {"R0 <= b/g": b / g >= R0}, ranges={q: (0.01, 1)}, samples=5)
UNDECIDED = always(x - 1 >= sp.log(x))


def test_identity_finds_the_wrong_entry_and_a_point():
    printed, derived = sp.Matrix([[x, 1 / y], [0, x * y]]), sp.Matrix([[x, 1 / y], [0, x / y]])
    check = identity(printed, derived)
    assert (check.passed, check.strength) == (False, "proved")
    assert printed.subs(check.witness) != derived.subs(check.witness)
    assert [title for title in check.details if "minus" in title] == ["Derived minus printed, entry 2, 2"]
    assert identity({"x": 1 / x + 1}, {x: (x + 1) / x}).passed
    assert identity([x, y], sp.Matrix([x, y])).passed
    assert identity(sp.Rational(1, 3), sp.Rational(1, 3) + sp.Rational(1, 10**40)).passed is False


def test_identity_with_other_functions_fails_only_where_the_values_differ():
    assert identity((1 + sp.sqrt(x)) ** 2, 1 + 2 * sp.sqrt(x) + x).passed
    assert identity(sp.exp(x + y), sp.exp(x) * sp.exp(y)).passed
    assert identity(sp.log(x * y), sp.log(x) + sp.log(y)).passed is not False
    assert identity(sp.sin(x) ** 2, 1 - sp.cos(x) ** 2).passed is not False
    assert identity(x * sp.exp(-y), (x - 1) * sp.exp(-y)).passed is False


@pytest.mark.parametrize(
    ("printed", "value", "passed"),
    [
        ("1.436", 1.436299, True),
        ("1.437", 1.436299, False),
        ("3.27e-5", 3.279815e-5, True),
        ("3.28e-5", 3.279815e-5, True),
        ("3.26e-5", 3.279815e-5, False),
        ("-0.10", -0.105471, True),
        ("-0.11", -0.105471, True),
        ("-0.11", -0.104, False),
        ("0.10", -0.105471, False),
        ("0.2", 0.3, False),
        ("0.2", sp.Rational(3, 10), False),
        ("1.41421356237309504880", sp.sqrt(2), True),
        (["1", "2.5"], np.array([1.2, 2.4]), False),
        ({"x": "1.0", "y": "2"}, {y: 2, x: 0.999}, True),
    ],
)
def test_number(printed, value, passed):
    assert number(printed, value).passed is passed


def test_close_ordered_and_same():
    assert close(100, 100.9, rtol=1e-2).passed and not close(100, 101.1, rtol=1e-2).passed
    assert close(0, 1e-12).passed is False
    assert ordered([1, 2, sp.pi]).passed
    assert ordered({"a": 1, "b": 2, "c": 2}).witness == {"b": 2, "c": 2}
    assert same([1, "saddle"], (sp.Integer(1), "saddle"), exact=True).strength == "proved"
    assert same({2, 10}, {10, 2}).passed and same(["x", "y"], [x, y]).passed
    assert same([0, 2], [0, 2, 4]).passed is False
    assert same({"a": 1, "b": 2}, {"a": 1, "b": 3}).witness == {"printed b": 2, "derived b": 3}


@pytest.mark.parametrize(
    "make",
    [
        lambda: identity(True, True),
        lambda: identity(0.5 * x, x / 2),
        lambda: identity("x +", x),
        lambda: identity([], []),
        lambda: identity([x], [x, y]),
        lambda: identity(sp.Symbol("x", positive=True), x),
        lambda: number(1.5, 1.5),
        lambda: number("1.5", "1.5"),
        lambda: number("1", True),
        lambda: number("1.5", float("nan")),
        lambda: number("1", 1 + 1j),
        lambda: close(1, 2, rtol=1),
        lambda: ordered([1]),
        lambda: same(True, True),
        lambda: same([], []),
        lambda: same("2", 2),
        lambda: same({1, 2}, [1, 2]),
        lambda: same([1], [1.0], exact=True),
        lambda: always(sp.Integer(2) > 1),
        lambda: certified(True),
        lambda: holds_at(SIS, {}),
        lambda: holds_at(SIS, {"true": True}),
        lambda: holds_at(SIS, {"true": sp.true}),
        lambda: holds_at(SIS, {"a state": I > 0}),
        lambda: holds_at(SIS, {"a list": lambda model: [0]}),
        lambda: search(SIS, {}, {"R0 > 1": R0 > 1}, ranges={b: (0, 1)}),
        lambda: search(SIS, {}, {"R0 > 1": R0 > 1}, ranges={}),
    ],
)
def test_checks_refuse_what_would_mislead(make):
    with pytest.raises(ModelError):
        make()


def test_a_check_is_not_a_bool():
    with pytest.raises(TypeError):
        bool(RIGHT)


def test_always_takes_the_region_from_the_model():
    (rate,) = SIS.field
    assert always(rate <= 0, [R0 <= 1], model=SIS).passed is True
    assert always(rate <= 0, [R0 <= 1]).passed is False
    assert always(rate < 0, [R0 <= 1], model=SIS).witness[I] == 0


def test_statements_at_given_values():
    assert holds_at(SIS, {"R0": sp.Eq(R0, sp.Rational(3, 2))}).witness == {b: 3, g: 1, q: sp.Rational(1, 2)}
    assert holds_at(SIS, {"above": R0 > 1, "below": R0 < 1}).passed is False
    assert holds_at(SIS, {"undefined": 1 / (g - 1) > 0}).passed is None
    assert holds_at(SIS, {"float": lambda model: model.vector[0] > 2}, exact=False).strength == "computed"
    assert counterexample(SIS, {"b > g": b > g}, {"R0 > 2": R0 > 2}).passed is False
    assert counterexample(SIS, {"b < g": b < g}, {"R0 > 2": R0 > 2}).passed is None
    assert counterexample(SIS, {"b > g": b > g}, {"R0 > 1": R0 > 1}).passed is None


def test_search_counts_only_admissible_sets_that_meet_the_hypotheses():
    seen = []
    conclusion = {"b > g": lambda model: seen.append(model) or model.value(b - g) > 0}
    ranges = {b: (0.1, 10), "q": (0.1, 10)}
    check = search(SIS, {"R0 > 1": R0 > 1}, conclusion, ranges=ranges, samples=20)
    assert (check.passed, check.strength, len(seen)) == (True, "sampled", 20)
    assert all(model.value(R0) > 1 and model.value(q) <= 1 for model in seen)
    assert search(SIS, {"R0 > 50": R0 > 50}, conclusion, ranges=ranges, samples=5).passed is None


def test_search_rounds_its_find_and_repeats_itself():
    first, second = (
        search(SIS, {"b > g": b > g}, {"R0 > 1": R0 > 1}, ranges={b: (0.1, 10), q: (0.01, 1)}) for _ in "12"
    )
    assert (first.passed, first.strength, first.witness) == (False, "proved", second.witness)
    assert (b - g).subs(first.witness) > 0 and R0.subs(first.witness) <= 1
    assert all(value.q <= 100 for value in first.witness.values())


def claim(expect, paper=None, **parts):
    return (paper or Paper("p")).claim("thm-1", "Theorem 1", "If $a<b$ then <b>", expect=expect, **parts)


@pytest.mark.parametrize(
    ("verdict", "strength", "parts"),
    [
        ("holds", "proved", {"printed": RIGHT, "evidence": SAMPLED}),
        ("holds", "sampled", {"printed": [RIGHT, SAMPLED, COMPUTED]}),
        ("erratum", "proved", {"printed": [MISPRINT, WRONG], "corrected": RIGHT, "correction": "c"}),
        ("erratum", "computed", {"printed": MISPRINT, "corrected": RIGHT, "correction": "c"}),
        ("erratum", "sampled", {"printed": WRONG, "corrected": SAMPLED, "correction": "c"}),
        ("refuted", "proved", {"printed": [SAMPLED, WRONG], "instead": SAMPLED, "correction": "c"}),
        ("refuted", "computed", {"printed": [RIGHT, MISPRINT]}),
        ("unsettled", "computed", {"missing": "m", "evidence": COMPUTED}),
    ],
)
def test_verdict_and_strength(verdict, strength, parts):
    entry = claim(verdict, **parts).entry
    assert (entry["verdict"], entry["strength"]) == (verdict, strength)
    assert json.loads(json.dumps(entry)) == entry


@pytest.mark.parametrize(
    ("expect", "parts", "message"),
    [
        ("holds", {"printed": [RIGHT, WRONG]}, "printed check 2 fails"),
        ("refuted", {"printed": RIGHT}, "give 'holds'"),
        ("erratum", {"printed": WRONG}, "give 'refuted'"),
        ("erratum", {"printed": RIGHT, "corrected": RIGHT, "correction": "c"}, "give 'holds'"),
        ("erratum", {"printed": WRONG, "corrected": WRONG, "correction": "c"}, "corrected check 1 fails"),
        ("refuted", {"printed": [WRONG, UNDECIDED]}, "printed check 2 is undecided"),
        ("refuted", {"printed": WRONG, "instead": WRONG, "correction": "c"}, "instead check 1 fails"),
        ("holds", {"printed": RIGHT, "evidence": UNDECIDED}, "evidence check 1 is undecided"),
    ],
)
def test_a_verdict_that_the_checks_do_not_give_raises(expect, parts, message):
    with pytest.raises(VerdictError, match=message):
        claim(expect, **parts)


@pytest.mark.parametrize(
    ("expect", "parts"),
    [
        ("holds", {}),
        ("holds", {"printed": True}),
        ("true", {"printed": RIGHT}),
        ("erratum", {"printed": WRONG, "corrected": RIGHT}),
        ("refuted", {"printed": WRONG, "correction": "unchecked"}),
        ("unsettled", {"printed": RIGHT, "missing": "m"}),
        ("unsettled", {"missing": "m"}),
    ],
)
def test_an_incomplete_claim_is_refused(expect, parts):
    with pytest.raises(ModelError):
        claim(expect, **parts)


def test_a_claim_replaces_its_earlier_self_and_rejections_can_be_recorded():
    paper, rejected = Paper("p"), []
    claim("holds", paper, printed=RIGHT)
    claim("refuted", paper, printed=WRONG)
    assert [row[:2] for row in paper.summary().rows if row[1]] == [["refuted", 1]]
    paper.reject = rejected.append
    claim("holds", paper, printed=WRONG)
    assert [v.verdict for v in rejected] == ["refuted"] and not paper.verdicts


def test_the_output_has_its_entry_its_anchor_and_no_markup_from_the_text():
    verdict = claim("erratum", printed=[RIGHT, WRONG], corrected=RIGHT, correction="c", headline=1)
    data, metadata = verdict._repr_mimebundle_()
    in_view, folded = data["text/html"].split('<details class="verdict-more"')
    assert metadata["epilib_claim"]["witness"] == {"x": "1"}
    assert 'id="claim-p-thm-1"' in in_view and "then &lt;b&gt;" in in_view
    assert "check-failed" in in_view and "Corrected" in in_view and "check-failed" not in folded
    assert claim("holds", printed=RIGHT, minor=True)._repr_html_().startswith("<details")


def test_a_step_of_our_own_is_not_attributed_to_the_paper():
    x = sp.Symbol("x")
    check = identity([2 * x, 2], [sp.diff(x**2, x), sp.diff(x**2, x, 2)])
    printed, ours = (
        Paper("p").claim("c", "Here", "So.", expect="holds", printed=c)._repr_html_()
        for c in (check, check.ours())
    )
    assert "Printed" in printed and "Printed" not in ours and "Stated" in ours


def test_digits_beyond_those_of_a_float():
    for value in (sp.pi, sp.pi.evalf(50)):
        assert number("3.14159265358979323846", value).passed
        assert not number("3.14159265358979311600", value).passed  # those of the nearest float
    assert not number("12345678901234568", 12345678901234567).passed
    assert not number("0.2", sp.Float("0.3", 25)).passed


def test_an_unevaluated_derivative_is_refused():
    with pytest.raises(ModelError, match="doit"):
        identity(sp.Derivative(x**2, x), 2 * x)


def test_an_impossible_premise_proves_nothing():
    with pytest.raises(ModelError, match="no point meets the premise"):
        always(sp.Implies(sp.Eq(b, 0), g > 1))


z = sp.Symbol("z")


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((x**y) ** z, x ** (y * z)),
        (sp.sqrt(x * y + x), sp.sqrt(x) * sp.sqrt(y + 1)),
        (sp.sqrt(b * g / (x * (x + y) * (z + q))), sp.sqrt(b / (x**2 + x * y)) * sp.sqrt(g / (z + q))),
        (sp.sqrt(x**2 + 2 * x * y + y**2), x + y),
        (sp.sqrt(x) + sp.sqrt(y), sp.sqrt(x + y + 2 * sp.sqrt(x * y))),
        (sp.sqrt(1 - x) * sp.sqrt(1 + x), sp.sqrt(1 - x**2)),
    ],
)
def test_powers_and_roots_that_are_equal(left, right):
    assert identity(left, right).passed is True
    assert identity(-left, right).passed is False


@pytest.mark.parametrize(("left", "right"), [(sp.sqrt((x - y) ** 2), x - y), (x ** (y**z), x ** (y * z))])
def test_powers_and_roots_that_are_not(left, right):
    check = identity(left, right)
    assert check.passed is False and abs(float((left - right).subs(check.witness))) > 1e-6


def test_an_identity_of_powers_that_cannot_be_proved_is_undecided():
    assert identity((x**2 + 2 * x + 1) ** y, (x + 1) ** (2 * y)).passed is None


def test_no_entry_hides_behind_another_of_the_same_name():
    for check in (identity, close, same):
        with pytest.raises(ModelError, match="two entries have the name x"):
            check({x: 1, "x": 2}, {x: 3, "x": 2})
    assert len(close({0.1234567: 1, 0.1234568: 1}, {0.1234567: 2, 0.1234568: 3}).witness) == 4


def test_a_witness_of_an_identity_meets_the_hypotheses_of_the_model():
    assert identity(q, 2 * q + 1, model=SIS.at(q="1/3")).witness[q] <= 1
    assert identity(sp.sqrt((1 - q) ** 2), 1 - q).passed is False
    assert identity(sp.sqrt((1 - q) ** 2), 1 - q, model=SIS).passed is True


def test_an_inherited_slip_is_shown_with_the_verdict():
    paper, check = Paper("p"), identity(x + x, 2 * x)
    verdict = paper.claim("a", "Theorem 1", "So.", expect="holds", printed=check, inherits={"r0": "the rate"})
    assert verdict.entry["inherits"] == {"r0": "the rate"} and "the rate" in repr(verdict)
    assert "claim-p-r0" in verdict._repr_html_()
    with pytest.raises(ModelError, match="inherits maps"):
        paper.claim("a", "Theorem 1", "So.", expect="holds", printed=check, inherits={"a": "itself"})
