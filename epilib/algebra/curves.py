"""A branch of solutions in one parameter: the plane curve P(x, p) = 0, with functions on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import arb, arb_poly, ctx, fmpq

from epilib.algebra.budget import afford
from epilib.algebra.elimination import factors
from epilib.algebra.fractions import Poly, Ratio, coefficients, one_signed, rational
from epilib.algebra.roots import BITS, FINE, at_roots, midpoint, positive_roots
from epilib.errors import TooHard

_ROUNDING = 2e-16  # of a float
_SKETCH_ERROR = 1e-5  # the most, relatively, that a sketch may be off


class Place(NamedTuple):
    """A point of the plane."""

    x: sp.Rational
    p: sp.Rational

    def coincides(self, other: "Place") -> bool:
        return self.p == other.p and bool(abs(self.x - other.x) * 2 ** (BITS - 2) <= self.x)


@lru_cache(maxsize=64)
def _around(p: int, q: int) -> Any:
    """A coordinate of a place, as a ball."""
    return arb(p) / q * arb(1, 2.0 ** (1 - BITS))


def _positive(terms: np.ndarray, count: int) -> np.ndarray:
    """For each column, the `count` roots of x^n = Σ terms[k] x^k nearest to the positive axis, ascending."""
    if len(terms) == 1:
        return terms + 0.0
    companion = np.zeros((terms.shape[1], 1, 1)) + np.eye(len(terms), k=-1)
    companion[:, :, -1] = np.where(np.isfinite(terms), terms, 0).T
    roots = np.linalg.eigvals(companion) + 0.0
    nearest = abs(np.angle(roots)).argsort()[:, :count]
    return np.sort(roots.real[np.arange(len(roots))[:, None], nearest]).T


@dataclass(frozen=True)
class Curve:
    """The zeros with x ≥ 0 and lo ≤ p ≤ hi of an irreducible P, where x and p are generators of its ring."""

    P: Poly
    x: int
    p: int
    lo: sp.Rational
    hi: sp.Rational

    def _resultant(self, Q: Poly, k: int) -> Poly:
        (m, n), (r, s) = ((int(f.degrees()[self.x]), int(f.degrees()[self.p])) for f in (self.P, Q))
        bits = max(int(c.height_bits()) for f in (self.P, Q) for c in f.coeffs())
        size = (m * s + n * r) ** 2 * max(bits, 200) / 400
        afford(100 + 15 * size, size)
        return self.P.resultant(Q, k)

    def _crossings(self, Q: Poly) -> list[Poly]:
        """The factors of Q that may vanish at isolated points of the curve."""
        found = factors(Q.term_content() if one_signed(Q) else Q)
        return [f for f in found if f != self.P and (len(f) == 1 or not one_signed(f))]

    def supports(self, f: Ratio) -> bool:
        """Whether the function is not identically zero on the curve."""
        return bool(f.num % self.P != 0)

    def keeps(self, functions: Sequence[Ratio]) -> bool:
        """Whether neither the curve nor the functions depend on p."""
        return all(Q.degrees()[self.p] <= 0 for f in functions for Q in (self.P, f.num, f.den))

    def events(self, polys: Sequence[Poly]) -> list[sp.Rational]:
        """Values of p between which the roots x keep their number and the `polys` their signs."""
        ends = coefficients(self.P, self.x)
        crossings = [f for Q in (self.P.derivative(self.x), *polys) for f in self._crossings(Q)]
        tests = [
            ends[0],
            ends[-1],
            *(self._resultant(f, self.x) for k, f in enumerate(crossings) if f not in crossings[:k]),
        ]
        return [p for test in tests for p in positive_roots(test, self.lo, self.hi)]

    def meet(self, Q: Poly) -> list[Place]:
        """The isolated points of the curve at which Q vanishes."""
        places: list[Place] = []
        for f in self._crossings(Q):
            ps = positive_roots(self._resultant(f, self.x), self.lo, self.hi)
            xs = {p: self._common_root(f, p) for p in ps}
            found = [Place(x, p) for p, x in xs.items() if x is not None and x.p >= 0]
            if unclear := [p for p in ps if xs[p] is None]:  # then try every x that any of the points has
                level = self._resultant(f, self.p) if self.P.degrees()[self.p] else self.P
                pairs = [Place(x, p) for x in [sp.S.Zero, *positive_roots(level)] for p in unclear]
                found += self._zeros(f, self._zeros(self.P, pairs))
            places += [z for z in found if not any(map(z.coincides, places))]
        return places

    def _common_root(self, f: Poly, p: sp.Rational) -> sp.Rational | None:
        """The x at which P and f vanish, over a root p of their resultant, if Euclid shows it to be alone."""
        with ctx.workprec(FINE + 64):
            at = arb(p.p) / p.q * arb(1, 2.0 ** (1 - FINE))
            a, b = (arb_poly([c(at) for c in self._terms(Q)]) for Q in (self.P, f))
            while b.degree() > 0 and 0 not in a[a.degree()] * b[b.degree()]:
                if b.degree() == 1:
                    x = -b[0] / b[1]
                    return rational(midpoint(x)) if x.rel_accuracy_bits() >= BITS else None
                a, b = b, a % b
        return None

    def _terms(self, Q: Poly) -> list[Any]:
        """The coefficients of Q in x, as polynomials in p."""
        degrees = Q.degrees()
        table = [[0] * int(degrees[self.p] + 1) for _ in range(degrees[self.x] + 1)]
        for powers, c in Q.terms():
            table[powers[self.x]][powers[self.p]] = c
        return list(map(arb_poly, table))

    def _balls(self, Q: Poly, places: Sequence[Place]) -> list[Any]:
        """The values of Q at the places, to the accuracy of their coordinates."""
        with ctx.workprec(BITS + 64):
            terms = self._terms(Q)
            return [arb_poly([c(_around(p.p, p.q)) for c in terms])(_around(x.p, x.q)) for x, p in places]

    def _zeros(self, Q: Poly, places: Sequence[Place]) -> list[Place]:
        return [place for place, value in zip(places, self._balls(Q, places), strict=True) if 0 in value]

    def at(self, place: Place, functions: Sequence[Ratio]) -> list[sp.Rational] | None:
        """The functions' values at the place, or None if a denominator vanishes there."""
        with ctx.workprec(BITS + 64):
            values = [self._balls(f.num, [place])[0] / self._balls(f.den, [place])[0] for f in functions]
            return [rational(midpoint(v)) for v in values] if all(v.is_finite() for v in values) else None

    def is_negative(self, f: Ratio, place: Place) -> bool:
        """Whether the function is certainly negative at the place."""
        return bool(self._balls(f.num, [place])[0] * self._balls(f.den, [place])[0] < 0)

    def turns(self, place: Place) -> bool:
        """Whether the curve is smooth at the place, and p has a strict extremum along it."""
        derivative, order = self.P.derivative(self.x), 1
        while derivative != 0 and self._zeros(derivative, [place]):
            derivative, order = derivative.derivative(self.x), order + 1
        return order % 2 == 0 and not self._zeros(self.P.derivative(self.p), [place])

    def fibre(self, p: sp.Rational, functions: Sequence[Ratio]) -> list[tuple[sp.Rational, ...]]:
        """x and the functions at each point of the curve over a p that is not an event, by ascending x."""
        ring, value = self.P.context(), {self.p: fmpq(p.p, p.q)}
        fixed = [Ratio(f.num.subs(value), f.den.subs(value)) for f in functions]
        if any(f.den == 0 for f in fixed):
            raise TooHard("a state is undefined along the whole fibre")
        x = Ratio(ring.gen(self.x), ring.constant(1))
        return sorted(row for f in factors(self.P.subs(value)) for row in at_roots(f, [x, *fixed]))

    def sketcher(self, functions: Sequence[Ratio]) -> Callable[[np.ndarray, int], np.ndarray]:
        """sketch(ps, count): the functions on `count` arcs, as floats indexed by arc, p and function.

        A value is NaN where rounding may leave fewer than five digits, as next to a place of 0/0.
        """
        # Each polynomial, with the one whose size scales it into the range of a float.
        pairs = [(self.P, self.P), *((Q, f.den) for f in functions for Q in (f.num, f.den))]
        curve, nums, dens = 0, slice(1, None, 2), slice(2, None, 2)  # their rows in the tables
        m, n = (max(int(Q.degrees()[k]) for Q, _ in pairs) + 1 for k in (self.x, self.p))
        table, degree = np.zeros((len(pairs), m, n)), int(self.P.degrees()[self.x])
        for k, (Q, unit) in enumerate(pairs):
            size = max(map(abs, unit.coeffs()))
            for powers, c in Q.terms():
                table[k, powers[self.x], powers[self.p]] = float(c / size)

        slope = np.zeros_like(table)  # by x
        slope[:, :-1] = table[:, 1:] * np.arange(1, m)[:, None]
        tables = np.concatenate([table, abs(table), slope])

        def sketch(ps: np.ndarray, count: int) -> np.ndarray:
            terms = tables @ ps ** np.arange(n)[:, None]  # by polynomial, power of x, and p
            xs = _positive(-terms[curve, :degree] / terms[curve, degree], count)
            sums = reduce(lambda total, i: total * xs + terms[:, i, None], range(m)[::-1], np.zeros(xs.shape))
            values, sizes, slopes = sums.reshape(3, -1, *xs.shape)
            errors = _ROUNDING * abs(sizes)
            errors += (
                abs(slopes) * (abs(values[curve]) + errors[curve]) / abs(slopes[curve])
            )  # from that of x
            ratios, allowed = values[nums] / values[dens], _SKETCH_ERROR * abs(values[dens])
            scale = abs(ratios) + np.sort(abs(ratios))[..., len(ps) // 2, None]  # with the median
            sure = (errors[nums] <= scale * allowed) & (errors[dens] <= allowed)
            return np.where(sure, ratios, np.nan).transpose(1, 2, 0)

        return sketch
