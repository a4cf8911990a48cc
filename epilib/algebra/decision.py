"""Whether polynomials can take given signs together: a point at which they do, False if none is, or None.

First the factors and the signs of their coefficients are read, which gives proofs that a person can follow,
for any number of variables. What that leaves is decided by z3, under a limit that counts its steps.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import itemgetter
from random import Random
from typing import Any, Literal, NamedTuple

from flint import fmpq

from epilib.algebra.budget import afford
from epilib.algebra.fractions import Poly, cleared, coefficients, sign

Signs = frozenset[int]
Condition = tuple[Poly, Signs]  # a polynomial, and the signs that it may have
Answer = list[Any] | Literal[False] | None  # a point has flint.fmpq coordinates

ANY, ZERO, POSITIVE = frozenset({-1, 0, 1}), frozenset({0}), frozenset({1})
STEPS = 150_000  # of z3, for each order of the variables: some 50 ms
_BACKSTOP = 3000  # ms. z3 counts some single steps as one although they would take hours
_MOST_TERMS = 8000  # of a system whose variables are changed
_FACTORED = 300  # terms of a polynomial that is factored again after such a change, which can be slow
SMALL = 40  # terms of a system on which z3 is worth a short try among many
_DEPTH, _SHORT = 40, 12  # changes of variable in a row; terms of a bound that may be negative
_SIMPLE = [fmpq(p, q) for p in (1, 2, 3, 5, 7) for q in (1, 2, 5)]
_OPERATORS = {(1,): ">", (0, 1): ">=", (0,): "=", (-1, 0): "<=", (-1,): "<", (-1, 1): "distinct"}


def draw(random: Random, decades: int, size: int) -> list[Any]:
    """A point of simple positive rationals, each within so many powers of ten of 1."""
    return [random.choice(_SIMPLE) * fmpq(10) ** random.randint(-decades, decades) for _ in range(size)]


def evident(p: Poly, signs: Sequence[Signs]) -> Signs:
    """The signs that p can have, to judge by its coefficients and the `signs` of its variables."""
    found = frozenset(1 if c.p > 0 else -1 for c in p.coeffs())  # numerators compare far faster
    loose = [k for k, degree in enumerate(p.degrees()) if degree > 0 and signs[k] != POSITIVE]
    if len(found) > 1 or any(powers[k] % 2 for k in loose if -1 in signs[k] for powers in p.monoms()):
        return ANY
    may_vanish = all(any(powers[k] for k in loose) for powers in p.monoms()) if loose else not found
    return found | ZERO if may_vanish else found


def read(
    system: Sequence[Condition], signs: Sequence[Signs], most: int = _FACTORED
) -> list[Condition] | None:
    """The conditions without the factors whose sign is evident; None if the signs contradict one."""
    kept: list[Condition] = []
    for p, allowed in system:
        if not (possible := evident(p, signs)) & allowed:
            return None
        if len(p) <= most and not possible <= allowed:
            afford(
                len(p) * (20 + len(p) / 4 * (sum(d > 0 for d in p.degrees()) > 12))
            )  # dearer in many variables
            constant, factors = p.factor()
            unit, possible, p = sign(constant), POSITIVE, p**0
            for f, n in factors:
                if len(own := evident(f, signs)) == 1:
                    unit *= min(own) ** n
                else:
                    possible, p = frozenset(r * s**n for r in possible for s in own), p * f ** (2 - n % 2)
            allowed = frozenset(unit * s for s in allowed)
        if not possible <= allowed:
            allowed = reduce(frozenset.intersection, (other for q, other in kept if q == p), allowed)
            if not possible & allowed:
                return None
            kept = [*(condition for condition in kept if condition[0] != p), (p, allowed)]
    return kept


class Bound(NamedTuple):
    """That a x_k - b has an `allowed` sign, where a > 0. It is `plain` if b >= 0 is evident."""

    k: int
    a: Poly
    b: Poly
    allowed: Signs
    plain: bool

    @property
    def change(self) -> tuple[int, Poly, Poly]:
        """k, and a numerator and denominator to stand for x_k: B, B + x_k or B/(1 + x_k), with B = b/a."""
        ax = self.a * self.a.context().gen(self.k)
        return self.k, self.b + ax * (1 in self.allowed), self.a + ax * (-1 in self.allowed)

    def built_in(
        self, system: Sequence[Condition], signs: Sequence[Signs]
    ) -> tuple[list[Condition], list[Signs]]:
        """The system and the signs after that change, which keeps every solution with x_k > 0."""
        own = POSITIVE if self.allowed == ZERO else POSITIVE | (self.allowed & ZERO)
        changed = [(cleared(p, *self.change), allowed) for p, allowed in system]
        above = [] if 1 in self.allowed else [(self.b, POSITIVE)]
        return changed + above, [*signs[: self.k], own, *signs[self.k + 1 :]]


def bounds(condition: Condition, signs: Sequence[Signs]) -> Iterator[Bound]:
    """The ways to read a condition as a bound on one variable that is not negative."""
    p, allowed = condition
    linear = [k for k, degree in enumerate(p.degrees()) if degree == 1 and -1 not in signs[k]]
    for k in linear if len(allowed - ZERO) < 2 else ():
        b, a = coefficients(p, k)
        if len(slope := evident(a, signs)) == 1:
            own = frozenset(min(slope) * s for s in allowed)
            plain = -1 not in evident(b := -min(slope) * b, signs)
            if plain or 1 not in own:
                yield Bound(k, min(slope) * a, b, own, plain)


def _cheaply(whole: Sequence[Condition], signs: Sequence[Signs], depth: int = _DEPTH) -> Answer:
    """Read the signs. Where a condition bounds a variable, build that into the variable, and read on."""
    if (system := read(whole, signs, _MOST_TERMS // 2 if depth == _DEPTH else _FACTORED)) is None:
        return False

    def meets(point: Any) -> bool:
        return bool(point) and all(sign(p(*point).p) in allowed for p, allowed in system)

    options = (
        ((not bound.plain, len(p), signs[bound.k] != POSITIVE), bound)
        for p, allowed in system
        if depth and sum(len(p) for p, _ in system) < _MOST_TERMS
        for bound in bounds((p, allowed), signs)
        if bound.plain or len(p) <= _SHORT
    )
    _, bound = min(options, key=itemgetter(0), default=(None, None))
    if bound is None:
        random = Random(0)
        return next(
            filter(
                meets, (draw(random, n % 4, len(signs)) if n else [fmpq(1)] * len(signs) for n in range(40))
            ),
            None,
        )
    k, num, den = bound.change
    point = _cheaply(*bound.built_in(system, signs), depth - 1)
    point = point and [*point[:k], num(*point) / den(*point), *point[k + 1 :]]
    if point is False and 0 in signs[k] and 1 not in bound.allowed:
        point = _cheaply([(p.subs({k: 0}), allowed) for p, allowed in system], signs, depth - 1)
        point = point and [*point[:k], fmpq(0), *point[k + 1 :]]
    return point if point is False or (meets(point) and sign(point[k].p) in signs[k]) else None  # type: ignore[index]


def _formula(p: Poly, allowed: Signs) -> str:
    """A condition in the language of SMT solvers."""

    def term(powers: Sequence[int], c: Any) -> str:
        return f"(* (/ {c.p} {c.q}){''.join(f' x{k}' * n for k, n in enumerate(powers))})"

    return f"(assert ({_OPERATORS[*sorted(allowed)]} (+ 0 {' '.join(term(*t) for t in p.terms())}) 0))"


def _by_z3(system: Sequence[Condition], n: int, steps: int) -> list[Any] | Literal[False] | None:
    """z3's answer for a system in n variables. A stall counts as the steps running out."""
    import z3

    text = "".join(_formula(*condition) for condition in system)
    for seed in range(3):  # the order of the variables matters greatly
        afford(STEPS / 10)
        context = z3.Context()  # a new one, so that the past makes no difference
        xs = {f"x{k}": z3.Real(f"x{k}", context) for k in range(n)}
        solver = z3.With("qfnra-nlsat", shuffle_vars=seed > 0, seed=seed, ctx=context).solver()
        solver.set(rlimit=steps, timeout=_BACKSTOP)
        if (outcome := solver.check(*z3.parse_smt2_string(text, decls=xs, ctx=context))) != z3.unknown:
            return outcome == z3.sat and [solver.model().eval(x, model_completion=True) for x in xs.values()]
    return None


def _decided(system: Sequence[Condition], signs: Sequence[Signs], rational: int, steps: int) -> Answer:
    """Decide a system. While one of the first `rational` coordinates is not, it is rounded and held."""
    from z3 import is_rational_value

    def rounded(x: Any) -> Any:
        return fmpq((x if is_rational_value(x) else x.approx(30)).as_string())

    xs = system[0][0].context().gens()
    conditions = [*system, *((x, own) for x, own in zip(xs, signs, strict=True) if own != ANY)]
    point = _by_z3(conditions, len(xs), steps)
    for k in range(rational):
        if point and not all(map(is_rational_value, point[:rational])):
            held = [*conditions, (xs[k] - rounded(point[k]), ZERO)]
            if other := _by_z3(held, len(xs), steps):
                conditions, point = held, other
    return point and list(map(rounded, point))


def solutions(
    systems: Sequence[Sequence[Condition]], signs: Sequence[Signs], rational: int, *, most: int = 400
) -> Iterator[Answer]:
    """The answer for each system, easy ones first. Variable k has one of `signs[k]`.

    A point is only near a solution if no rational one was found: check it. z3 is asked only about
    systems of at `most` so many terms, since it seldom settles larger ones, and may stall on them.
    """
    left, steps = [], STEPS if most > SMALL else STEPS // 5
    for system in systems:
        if (answer := _cheaply(system, signs)) is None:
            left.append(read(system, signs, _MOST_TERMS // 2) or [])
        else:
            yield answer
    for system in left:
        affordable = sum(len(p) for p, _ in system) <= most
        yield _decided(system, signs, rational, steps) if affordable else None
