"""Exact isolation of positive roots, by Descartes' rule and bisection, and values at those roots.

An irrational number is handed on as a rational that agrees with it to BITS binary digits.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz_poly

from epilib.algebra.budget import afford
from epilib.algebra.fractions import Poly, Ratio, afford_factoring, one_signed, rational, typical_bits

BITS = 640
FINE = BITS + 128  # those of `positive_roots`, from which other numbers follow
_SHIFT = fmpz_poly([1, 1])


def univariate(p: Poly) -> Any:
    """A polynomial that involves at most one generator, as a univariate one."""
    if len(terms := p.coeffs()) == p.total_degree() + 1:  # no power is missing
        return fmpq_poly(terms[::-1])
    by_power = dict(zip(map(max, p.monoms()), terms, strict=True))
    return fmpq_poly([by_power.get(k, 0) for k in range(max(by_power, default=0) + 1)])


def midpoint(ball: Any) -> Any:
    """The centre of a ball as a rational, or 0 if the ball holds 0."""
    return fmpq(0) if 0 in ball else ball.mid().fmpq()


def _octaves(coefficients: Sequence[Any]) -> int:
    """k such that all roots are below 2^k, by Fujiwara's bound. The coefficients start at the leading one."""
    lead, *sizes = (int(abs(c).bit_length()) for c in coefficients)
    return 2 + max((size - lead) // k for k, size in enumerate(sizes, 1) if size)


def _afford_roots(p: Poly) -> None:
    """Pay for isolating and refining the roots of p, whether or not they are in the cache."""
    afford(len(p) ** 3 * (1 + typical_bits(p) / 200) / 80)


def _sign_changes(p: Any, a: Any, b: Any) -> int:
    """Descartes' bound on the number of roots strictly between a and b."""
    on_unit_interval = p(fmpq_poly([a, b - a])).numer().coeffs()
    signs = [c > 0 for c in fmpz_poly(on_unit_interval[::-1])(_SHIFT).coeffs() if c]
    return sum(s != t for s, t in pairwise(signs))


def _isolate(p: Any, lo: Any = 0, hi: Any = None) -> Iterator[tuple[Any, Any]]:
    """Ascending intervals that isolate the positive roots in [lo, hi] of an irreducible, non-linear p."""
    whole = p.numer().coeffs()
    least, most = fmpq(2) ** -_octaves(whole), fmpq(2) ** _octaves(whole[::-1])
    stack = [(max(least, lo), most if hi is None else min(most, hi))]
    while stack:
        a, b = stack.pop()
        if (changes := a < b and _sign_changes(p, a, b)) == 1:
            yield a, b
        elif changes > 1:
            middle = _middle(a, b)
            stack += [(middle, b), (a, middle)]


def _middle(a: Any, b: Any) -> Any:
    """Where to bisect: near the geometric mean while the interval spans several octaves."""
    octaves = int((b / a).floor().bit_length()) - 1
    return a * 2 ** (octaves // 2) if octaves > 1 else (a + b) / 2


def _refine(p: Any, a: Any, b: Any, bits: int) -> tuple[Any, Any]:
    """Shrink an isolating interval to a relative width of 2^-bits.

    After some bisection Newton's method proposes one, and certain signs at its ends confirm it.
    """
    precision, rising = bits, p(b) > 0
    while (b - a) * 2**bits > a:
        for _ in range(8):
            a, b = (a, c) if (p(c := _middle(a, b)) > 0) == rising else (c, b)
        with ctx.workprec(precision := precision + 64):
            f, x = arb_poly(p), arb((a + b) / 2)
            slope, error = f.derivative(), arb(2) ** -(bits + 2)
            for _ in range(bits.bit_length()):
                x = (x - f(x) / slope(x)).mid()
            left, right = (x - x * error).mid(), (x + x * error).mid()
            if f(left) * f(right) < 0 and a <= (c := left.fmpq()) < (d := right.fmpq()) <= b:
                return c, d
    return a, b


def has_positive_root(p: Poly) -> bool:
    """False if the irreducible p involves one generator and is certain to have no positive root."""
    if sum(d > 0 for d in p.degrees()) > 1 or p.total_degree() == 1:
        return True
    _afford_roots(p)
    return any(True for _ in _isolate(univariate(p)))


@lru_cache(maxsize=64)
def _irrational_roots(coefficients: tuple[int, ...], lo: Any, hi: Any) -> list[Any]:
    p = fmpq_poly(list(coefficients))
    return [_refine(p, a, b, FINE)[0] for a, b in _isolate(p, lo, hi)]


def positive_roots(p: Poly, lo: Any = 0, hi: Any = None) -> list[sp.Rational]:
    """The distinct positive roots in [lo, hi], ascending, of a polynomial in one generator.

    A root comes out as the same rational whichever multiple of its minimal polynomial is given,
    provided that the range is the same.
    """
    if one_signed(p):
        return []
    afford_factoring(p)
    _afford_roots(p)
    lo, hi = (None if x is None else fmpq(x.numerator, x.denominator) for x in (lo, hi))
    roots, whole = [], univariate(p)
    if whole.degree() > 1 and hi and whole(lo) and whole(hi) and not _sign_changes(whole, lo, hi):
        return []
    for f, _ in whole.factor()[1] if whole.degree() != 1 else [(whole, 1)]:
        if f.degree() == 1:
            roots.append(-f[0] / f[1])
        else:
            roots += _irrational_roots(tuple(map(int, f.numer().coeffs())), lo, hi)
    return [rational(x) for x in sorted(roots) if x > 0 and x >= lo and (hi is None or x <= hi)]


def at_roots(p: Poly, functions: Sequence[Ratio]) -> list[tuple[sp.Rational, ...]]:
    """The functions' values at each non-negative root of the irreducible p. Zeros and signs are exact."""
    _afford_roots(p)
    m = univariate(p)
    parts = [(univariate(f.num), univariate(f.den)) for f in functions]
    if m.degree() == 1:
        x = -m[0] / m[1]
        return [tuple(rational(num(x) / den(x)) for num, den in parts)] if x >= 0 else []
    parts = [(num if num % m else fmpq_poly(), den) for num, den in parts]
    return [_values(m, a, b, parts) for a, b in _isolate(m)]


def _values(m: Any, a: Any, b: Any, parts: Sequence[tuple[Any, Any]]) -> tuple[sp.Rational, ...]:
    bits = BITS + 64
    while True:
        a, b = _refine(m, a, b, bits)
        with ctx.workprec(bits + 64):
            x = arb(a).union(arb(b))
            values = [arb_poly(num)(x) / arb_poly(den)(x) for num, den in parts]
            if all(value.rel_accuracy_bits() >= BITS for value in values):
                return tuple(rational(midpoint(value)) for value in values)
        bits *= 2
