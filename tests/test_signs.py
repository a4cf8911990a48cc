from fractions import Fraction
from itertools import product
from random import Random

import pytest
import sympy as sp
import z3

from epilib.algebra import decision
from epilib.algebra.fractions import Field
from epilib.algebra.relations import truth
from epilib.algebra.signs import certify
from epilib.errors import ModelError

x, y, z, w = sp.symbols("x y z w")
TINY = sp.Rational(1, 10**12)


@pytest.mark.parametrize(
    ("conclusion", "given"),
    [
        (x**2 + y**2 >= 2 * x * y, []),
        (x**2 - x * y + y**2 > 0, []),
        (x**4 - 4 * x + 3 + TINY > 0, []),
        (x + y / x + z / y + 1 / z >= 4, []),
        (x * y * z <= sp.Rational(1, 27), [x + y + z <= 1]),
        ((x + y + z) * (x * y + y * z + z * x) > w, [sp.Eq(w, x * y * z)]),
        (x**3 < 3, [x**2 < 2]),
        (sp.Equivalent(x / y > 1, x**2 > y**2), []),
        (sp.Implies(sp.And(x > y, y > z), x > z), []),
        (1 / (x - 1) ** 2 > 0, []),
        (y * sp.exp(-x) + sp.sqrt(x) > 0, []),
        ((x + y + z) * (x * y + y * z + z * x) >= 9 * x * y * z, []),
        (sp.sqrt(x) < 1, [x < 1]),
        (sp.Equivalent(sp.sqrt(x * y / (z * w)) > 1, x * y > z * w), []),
        (sp.Equivalent((x + sp.sqrt(x**2 + 4 * y)) / 2 < 1, x + y < 1), []),
        (sp.sqrt(1 + sp.sqrt(x)) > 1, []),
        (x ** sp.Rational(-2, 3) > 1, [x < 1]),
        (sp.sqrt(2) * x > x, []),
        (sp.Equivalent(sp.Max(x, y) < 1, sp.And(x < 1, y < 1)), []),
        (sp.Min(x, y) ** 2 <= x * y, []),
    ],
)
def test_true_statements_are_proved(conclusion, given):
    assert certify(conclusion, given).holds is True


@pytest.mark.parametrize(
    ("conclusion", "given"),
    [
        (x**2 + y**2 > 2 * x * y, []),
        (x**4 - 4 * x + 3 > TINY, []),
        (x + y / x + z / y + 1 / z > 4, []),
        (x + y / x + z / y + 1 / z >= 4 + TINY, []),
        (x * y > 0, [x >= 0]),
        (x * y > 0, [sp.And(x >= 0, y < 1)]),
        (1 / (x - 1) > 0, []),
        (x < 10**30, []),
        (x > y, [sp.Eq(x * z + 7 * y, 1000 * z + 3), z > 5]),
        (sp.log(x) >= 0, []),
        (sp.sqrt(x) < x, []),
        (sp.sqrt(x + y) > 1 + TINY, [x + y > 1]),
        (sp.sqrt(x - 1) > 0, []),
        (sp.Max(x, y) < x + y - TINY, []),
        (x > y, [sp.Eq(x**2 * (y - 1), 5 * y**2 - z * (x - 3))]),
        (sp.sin(x) >= 0, []),
    ],
)
def test_false_statements_have_a_witness(conclusion, given):
    certificate = certify(conclusion, given)
    assert certificate.holds is False
    assert all(value.is_Rational and value >= 0 for value in certificate.witness.values())
    assert all(h.subs(certificate.witness) for h in given)
    assert not conclusion.subs(certificate.witness)


def test_a_statement_false_only_at_an_irrational_point_is_undecided():
    assert certify((x**2 - 2) ** 2 > 0).holds is None
    assert certify(x < 1, [sp.Eq(x**2, 2)]).holds is None


@pytest.mark.parametrize(
    "conclusion",
    [x - 1 >= sp.log(x), sp.exp(x) > 1 + x, sp.Eq(sp.sin(x) ** 2 + sp.cos(x) ** 2, 1), sp.sqrt(x - 1) < x],
)
def test_true_statements_about_other_functions_are_never_refuted(conclusion):
    assert certify(conclusion).holds is not False


def test_no_witness_lies_where_a_denominator_vanishes():
    assert certify(sp.Ne((x**2 - 1) / (x - 1), 2)).holds is True
    assert truth(1 / (1 + 1 / x) >= 0, {x: sp.S.Zero}) is None


def test_the_quartic_of_a_convex_incidence_is_positive_beyond_one():
    a, b1, b2, c1, c2, d, m = sp.symbols("a b1 b2 c1 c2 d m")
    u = 1 + a * x
    inner = (x - 1) * (b1 * (m + d + b2 * x * u) + b2 * c2) + c1 * m * (b1 - b2)
    quartic = sp.expand((1 + m) * (m + d + c2 + b2 * x * u) + u * inner)
    assert certify(quartic > 0, [x >= 1, c1 <= 1]).holds is True
    assert certify(quartic > 0, [x >= 1]).holds is False


@pytest.mark.parametrize(
    ("conclusion", "given"),
    [
        (x > 2, [x < y, y < x]),
        (x > 2, [x < 0]),
        (x**3 > 0, [x > -1]),
        (True, []),
        (sp.true, []),
        (x, []),
        (x > 0, [True]),
        (x > 0.5, []),
        (x < sp.oo, []),
        (x > sp.Symbol("x", positive=True), []),
    ],
)
def test_refusals(conclusion, given):
    with pytest.raises(ModelError):
        certify(conclusion, given)


def test_a_certificate_is_not_a_bool():
    with pytest.raises(TypeError):
        bool(certify(x > 0))


def random_relation(random):
    def polynomial():
        monomials = [sp.Mul(*random.choices([x, y, z, 1], k=2)) for _ in range(random.randint(2, 4))]
        return sum(random.choice([-2, -1, 1, 1, 2, 3]) * monomial for monomial in monomials)

    expr = polynomial()
    expr = random.choice(
        [expr, expr, expr**2 + polynomial(), expr * polynomial(), expr / (polynomial() or 1)]
    )
    return sp.Rel(expr, 0, random.choice([">", ">=", ">", ">=", "<", "<=", "==", "!="]), evaluate=False)


def meets(relation):
    """The relation as a function of fractions, by plain Python arithmetic; None where it is undefined."""
    code = compile(f"{relation.lhs} {relation.rel_op} 0".replace("/", "*one/"), "relation", "eval")

    def value(point):
        try:
            return eval(code, {"one": Fraction(1)} | dict(zip("xyz", point, strict=True)))
        except ZeroDivisionError:
            return None

    return value


def against_a_grid(seed, grid):
    """Certify a random statement, hold the answer against exact values on a grid, and return it."""
    random = Random(seed)
    conclusion, *given = (random_relation(random) for _ in range(random.randint(1, 4)))
    holds, *hypotheses = map(meets, (conclusion, *given))
    points = [p for p in product([Fraction(0), *grid], grid, grid) if all(h(p) for h in hypotheses)]
    try:
        certificate = certify(conclusion, given, nonnegative=[x])
    except ModelError:
        assert all(holds(p) is None for p in points)
        return "contradictory"
    if certificate.holds:
        assert all(holds(p) is not False for p in points)
    if certificate.holds is False:
        point = [Fraction(str(certificate.witness.get(s, 1))) for s in (x, y, z)]
        assert min(point) >= 0 and all(h(point) for h in hypotheses) and holds(point) is False
    return certificate.holds


def test_random_statements_against_a_grid():
    grid = [Fraction(q) for q in ("1/9", "1/2", "2/3", "1", "2", "3", "10")]
    answers = [against_a_grid(seed, grid) for seed in range(80)]
    assert min(answers.count(answer) for answer in (True, False, "contradictory")) >= 5


def planted(seed):
    """The answer for a random system that is built around a solution, often on its boundary."""
    random = Random(seed)
    symbols = [x, y, z, w][: random.randint(1, 4)]
    signs = [random.choice([decision.POSITIVE, frozenset({0, 1}), decision.ANY])]
    signs += [decision.POSITIVE] * (len(symbols) - 1)
    point = {s: sp.Rational(random.randint(1, 4), random.randint(1, 3)) for s in symbols}
    point[x] *= random.choice(sorted(signs[0]))
    field, system = Field(symbols), []
    for _ in range(random.randint(1, 4)):
        expr = sp.S.One
        for _ in range(random.choice([1, 1, 2])):
            size = random.choice([1, 1, 3])
            terms = [random.randint(-3, 3) * sp.Mul(*random.choices([*symbols, 1], k=size)) for _ in range(3)]
            offset = random.choice([0, 0, TINY, -TINY, 1]) - sum(terms).subs(point)
            expr *= (sum(terms) + offset) ** random.choice([1, 1, 1, 2])
        allowed = frozenset({int(sp.sign(expr.subs(point))), random.choice([-1, 0, 1])})
        system.append((field(expr).num, allowed))
    return next(decision.solutions([system], signs, 0))


def test_no_step_loses_a_solution():
    answers = [planted(seed) for seed in range(300)]
    assert not any(answer is False for answer in answers)
    assert sum(answer is not None for answer in answers) > 290


def test_reading_the_signs_needs_no_solver_and_scales(monkeypatch):
    monkeypatch.setattr(decision, "_by_z3", lambda *_: pytest.fail("the solver was asked"))
    ps, ks = sp.symbols("p:9"), sp.symbols("k:9")
    mixture = sum(p * k for p, k in zip(ps, ks, strict=True))
    assert certify(mixture < sum(ks), [p < 1 for p in ps]).holds is True
    assert certify((x - y) * (1 + z) ** 9 > 0, [x > y]).holds is True


def test_a_stall_is_the_same_as_running_out_of_steps(monkeypatch):
    check, outcomes = z3.Solver.check, [z3.unknown]
    monkeypatch.setattr(z3.Solver, "check", lambda *args: outcomes.pop() if outcomes else check(*args))
    monkeypatch.setattr(z3.Solver, "reason_unknown", lambda _: "timeout")
    assert certify((x + y + z) * (x * y + y * z + z * x) + x >= 9 * x * y * z + x).holds is True
    assert not outcomes


def test_the_solver_stops_at_its_limit_of_steps(monkeypatch):
    monkeypatch.setattr(decision, "STEPS", 1)
    assert certify((x + y + z) * (x * y + y * z + z * x) >= 9 * x * y * z).holds is None
