"""Exact elimination, root isolation and linear algebra, against SymPy on small seeded problems."""

from itertools import product
from random import Random

import pytest
import sympy as sp

from epilib.algebra.balls import eigenvalues, evaluate, is_stable
from epilib.algebra.budget import budget
from epilib.algebra.curves import Curve
from epilib.algebra.fractions import Field, factor
from epilib.algebra.matrices import charpoly, linear_solve, relations, rows
from epilib.algebra.roots import at_roots, positive_roots
from epilib.algebra.systems import components
from epilib.errors import TooHard

x, y, z = sp.symbols("x y z")


def solutions(equations, unknowns):
    _, parts = components([sp.expand(f) for f in equations], unknowns, {})
    assert all(part.isolated for part in parts)
    points = [point for part in parts for point in at_roots(part.equations[0], part.values)]
    return sorted(tuple(map(float, point)) for point in points if min(point) >= 0)


@pytest.mark.parametrize("seed", range(20))
def test_positive_roots(seed):
    rng = Random(seed)
    p = sp.Poly([rng.randint(1, 3), *(rng.randint(-9, 9) * 10 ** rng.randint(0, 6) for _ in range(6))], x)
    expected = sorted({float(root.evalf(30)) for root in p.real_roots() if root > 0})
    assert list(map(float, positive_roots(Field([x])(p.as_expr()).num))) == pytest.approx(expected, rel=1e-14)


def test_roots_that_are_close_repeated_or_out_of_range():
    p = Field([x])((x**2 - 2) ** 2 * (x**2 - 2 - sp.Rational(1, 10**40)) * (x - 5) * (x + 1)).num
    low, high, five = positive_roots(p)
    assert (float(high**2 - low**2), five) == (1e-40, 5)
    assert positive_roots(p, sp.Rational(3, 2), sp.Integer(5)) == [5]


@pytest.mark.parametrize(
    "p, root",
    [
        (x**60 - 2, sp.root(2, 60)),
        (10**400 * x**3 - 3, sp.cbrt(sp.Rational(3, 10**400))),
        (10**200 * (x - 1) ** 4 - 2, 1 + sp.root(2, 4) / 10**50),
    ],
)
def test_roots_are_precise_where_newtons_method_struggles(p, root):
    found = positive_roots(Field([x])(p).num)[-1]
    assert abs(found / root.evalf(250) - 1) < sp.Rational(1, 2**640)


@pytest.mark.parametrize("seed", range(15))
def test_two_conics_against_their_resultants(seed):
    rng = Random(seed)
    f, g = (sum(rng.randint(-5, 5) * m for m in (x**2, x * y, y**2, x, y)) + rng.randint(1, 9) for _ in "fg")
    xs, ys = ({r.evalf(40) for r in sp.real_roots(sp.resultant(f, g, v)) if r >= 0} for v in (y, x))
    common = [(a, b) for a, b in product(xs, ys) if (abs(f) + abs(g)).subs({x: a, y: b}) < 1e-25]
    assert solutions([f, g], [x, y]) == [pytest.approx(tuple(map(float, p))) for p in sorted(common)]


@pytest.mark.parametrize("seed", range(10))
def test_every_face_of_a_lotka_volterra_system(seed):
    rng, unknowns = Random(seed), [x, y, z]
    growth = [rng.randint(1, 50) - sum(rng.randint(-10, 40) * v for v in unknowns) for _ in unknowns]
    faces = (sp.linsolve(face, unknowns) for face in product(*zip(unknowns, growth, strict=True)))
    expected = sorted({tuple(map(float, point)) for face in faces for point in face if min(point) >= 0})
    assert solutions([v * g for v, g in zip(unknowns, growth, strict=True)], unknowns) == expected


def test_solutions_that_share_a_coordinate():
    roots = [2 - 2**0.5, 2 + 2**0.5]
    found = solutions([x**2 - 4 * x + 2, y**2 - 4 * y + 2], [x, y])
    assert found == [pytest.approx(point) for point in product(roots, roots)]


def test_poles_are_no_solutions_and_a_continuum_is_marked():
    assert components([x * (x - y) / (x + y), y * (x + y + 1)], [x, y], {})[1] == []
    assert not all(part.isolated for part in components([x * (y - 1), 2 * x * (1 - y)], [x, y], {})[1])


def test_what_algebra_cannot_do():
    with pytest.raises(TooHard):
        components([sp.exp(x) - 2], [x], {})
    with pytest.raises(TooHard):
        factor((x + y + z + 1) ** 500 + 1)
    with pytest.raises(TooHard), budget(-1):
        components([x**2 - 2], [x], {})


def test_symbolic_matrices():
    a, t = sp.Matrix([[x, 1 / y, 0], [2, y, z], [z, 0, x + y]]), sp.Symbol("t")
    field = Field.of(a)
    ours = sp.Poly([field.expr(c) for c in charpoly(field, rows(field, a))], t).as_expr()
    assert sp.cancel(ours - (t * sp.eye(3) - a).det()) == 0
    assert (a * linear_solve(a, sp.eye(3))).applyfunc(sp.cancel) == sp.eye(3)
    with pytest.raises(ZeroDivisionError):
        linear_solve(sp.Matrix([[x, y], [2 * x, 2 * y]]), sp.eye(2))


def test_relations_see_through_cancellation_and_values():
    assert relations([x / (x + y), y / (x + y), sp.S.One, x], {}) == [[1, 1, -1, 0]]
    assert relations([x**z, x * x, sp.exp(y)], {z: sp.Integer(2)}) == [[1, -1, 0]]
    assert relations([x**z, x * x, sp.exp(y)], {}) == []


def test_balls_tell_small_from_zero():
    tiny = sp.Rational(1, 10**60)
    assert evaluate([sp.exp(x) - 1 - x], {x: tiny})[0] / tiny**2 == pytest.approx(0.5)
    rotation = sp.Matrix([[x, -1], [1, x]])
    assert [is_stable(rotation, {x: value}) for value in (-tiny, sp.S.Zero, tiny)] == [True, False, False]


def test_a_defective_eigenvalue_is_accurate():
    basis = sp.Matrix(5, 5, lambda i, j: (i + 1) ** j)
    assert eigenvalues(basis * sp.Matrix.jordan_block(5, -3) * basis.inv(), {}) == pytest.approx(
        [-3] * 5, rel=1e-13
    )


def meeting(P, Q):
    field = Field([x, y])
    places = Curve(field(P).num, 0, 1, sp.S.Zero, sp.Integer(10)).meet(field(Q).num)
    return sorted(places, key=lambda place: (place.p, place.x))


@pytest.mark.parametrize(
    ("Q", "expected"),
    [
        (x - 2 * y, [(2 * sp.sqrt(2), sp.sqrt(2))]),
        (x**3 - 8 * y**3, [(2 * sp.sqrt(2), sp.sqrt(2))]),
        (
            (x - 2 * y) * (x * y - 4),
            [(2 * sp.sqrt(2), sp.sqrt(2)), (sp.sqrt(2), 2 * sp.sqrt(2))],
        ),  # one twice
        (x**2 - 4 * x + 3 + (x**2 + y**2 - 10) * x, [(3, 1), (1, 3)]),
        (x + y**2 - 10, [(1, 3), (0, sp.sqrt(10))]),  # at x = 0
        (x + y - 2, []),  # at a negative x
        (x + y - 5, []),  # complex
    ],
)
def test_curves_meet_where_they_should(Q, expected):
    found = meeting(x**2 + y**2 - 10, Q)
    assert len(found) == len(expected)
    for place, point in zip(found, expected, strict=True):
        assert all(abs(sp.N(a - b, 200)) < 1e-180 for a, b in zip(place, point, strict=True))


def test_two_points_over_one_value_are_both_found():
    P = (x - 2) ** 2 - y
    found = [(float(a), float(b)) for a, b in meeting(P, P * x + y**2 - 2)]
    assert found == [pytest.approx((2 + k * 2**0.25, 2**0.5)) for k in (-1, 1)]


def test_components_without_some_unknowns_are_left_out():
    equations = [x * (1 - x - y), y * (2 - x - 3 * y)]
    assert len(components(equations, [x, y], {})[1]) == 4
    assert [bool(part.values[1]) for part in components(equations, [x, y], {}, some=[y])[1]] == [True] * 2
