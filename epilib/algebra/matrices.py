"""Exact linear algebra over a field of rational functions."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, reduce
from itertools import zip_longest
from operator import add
from random import Random
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mat, nmod, nmod_mat

from epilib.algebra.fractions import Field, Ratio, evaluator, rational, times

Rows = list[list[Ratio]]
_PRIME = 2**61 - 1


def rows(field: Field, matrix: sp.MatrixBase) -> Rows:
    """A SymPy matrix as rows over the field."""
    return [[field(entry) for entry in row] for row in matrix.tolist()]


def _dot(u: Sequence[Ratio], v: Sequence[Ratio], zero: Ratio) -> Ratio:
    return reduce(add, (a * b for a, b in zip(u, v, strict=False) if a and b), zero)


def charpoly(field: Field, matrix: Rows) -> list[Ratio]:
    """The coefficients of det(λ - matrix), from the leading one down (Berkowitz's algorithm)."""
    zero, result = field(0), [field(1)]
    if len(matrix) > 4 and all(x.num.is_constant() and x.den.is_one() for row in matrix for x in row):
        numbers = fmpq_mat([[x.num.leading_coefficient() for x in row] for row in matrix])
        return [Ratio(c * field.one, field.one) for c in numbers.charpoly().coeffs()[::-1]]
    for k, row in enumerate(matrix):
        column, toeplitz = [matrix[j][k] for j in range(k)], [field(1), -row[k]]
        for power in range(k):
            column = [_dot(matrix[j], column, zero) for j in range(k)] if power else column
            toeplitz.append(-_dot(row, column, zero))
        result = [_dot(toeplitz[j::-1], result, zero) for j in range(k + 2)]
    return result


def hurwitz_minors(field: Field, a: Sequence[Ratio], orders: Iterable[int]) -> list[Ratio]:
    """Δk = det(a[2j - i + 1]), 0 ≤ i, j < k, of a[0] λ^n + ... + a[n], for each k of `orders`."""
    orders, zero = list(orders), field(0)
    common = reduce(lambda p, q: times(p, q / p.gcd(q)), (c.den for c in a))
    whole = [times(c.num, common / c.den) for c in a]
    # Routh's array without fractions: its first column holds the minors, until one of them is zero.
    upper, lower, minors = whole[0::2], [*whole[1::2], zero.num], [field.one] * 3
    while len(minors) < 3 + max(orders, default=0) and minors[-2] != 0:
        minors.append(lower[0])
        if len(minors) < 3 + max(orders):
            pairs = zip_longest(upper[1:], lower[1:], fillvalue=zero.num)
            row = [(times(lower[0], u) - times(upper[0], v)) / minors[-3] for u, v in pairs]
            upper, lower = lower, [*row, zero.num]

    def minus_entry(i: int, j: int) -> Ratio:
        return -a[2 * j - i + 1] if 0 <= 2 * j - i + 1 < len(a) else zero

    def minor(k: int) -> Ratio:
        if 0 <= k < len(minors) - 2:
            return Ratio(minors[k + 2], field.one) * Ratio.of(field.one, common) ** k
        return charpoly(field, [[minus_entry(i, j) for j in range(k)] for i in range(k)])[-1]

    return [minor(k) for k in orders]


def solve(field: Field, a: Rows, b: Rows) -> Rows:
    """X with A X = B. Raises ZeroDivisionError if A is singular."""
    m, n = [left + right for left, right in zip(a, b, strict=True)], len(a)
    for k in range(n):
        pivot = min(range(k, n), key=lambda j: (not m[j][k], len(m[j][k].num)))
        m[k], m[pivot] = m[pivot], m[k]
        m[k] = [entry / m[k][k] if entry or not m[k][k] else entry for entry in m[k]]
        for j in range(n):
            if j != k and (scale := m[j][k]):
                m[j] = [x - scale * y if y else x for x, y in zip(m[j], m[k], strict=True)]
    return [row[n:] for row in m]


def linear_solve(a: sp.MatrixBase, b: sp.MatrixBase) -> sp.Matrix:
    """X with A X = B, in factored form.

    >>> k = sp.Symbol("k")
    >>> linear_solve(sp.Matrix([[k, 1], [1, k]]), sp.Matrix([1, 1])).T
    Matrix([[1/(k + 1), 1/(k + 1)]])
    """
    field = Field.of([*a, *b])
    return sp.Matrix(
        *b.shape, [field.expr(x) for row in solve(field, rows(field, a), rows(field, b)) for x in row]
    )


def relations(functions: Sequence[sp.Expr], values: Mapping[sp.Symbol, sp.Expr]) -> list[list[sp.Rational]]:
    """A basis, in reduced echelon form, of the rational vectors w with w · functions = 0 at the `values`.

    The functions are compared at more points than there are functions: first modulo a prime, which misses
    no relation, and exactly if that leaves one possible. The points are seeded random integers below 2^64,
    so a false relation needs a coincidence about that rare.
    """
    n, generator, run = len(functions), Random(0), evaluator(tuple(functions))

    @cache
    def meaning(expr: sp.Expr) -> sp.Expr:
        value = expr.xreplace(values) if expr.args else values.get(expr, expr)
        return (
            sp.Rational(value.evalf(60))
            if not value.is_Rational and value.is_number and value.is_real
            else value
        )

    def samples(number: Callable[[int], Any]) -> Iterator[list[Any]]:
        """The functions, from the last to the first, at each point."""
        constants: dict[sp.Expr, Any] = {}

        def leaf(expr: sp.Expr) -> Any:
            if (known := point.get(expr)) is not None:
                return known
            if (value := meaning(expr)).is_Rational:
                return constants.setdefault(expr, number(value.p) / number(value.q))
            if value != expr:
                return evaluator((value,))(leaf)[0]
            return point.setdefault(expr, number(generator.getrandbits(64)))

        for _ in range(n + 1):
            point = dict(constants)
            yield run(leaf)[::-1]

    with suppress(ZeroDivisionError):
        if nmod_mat(list(samples(lambda k: nmod(k, _PRIME))), _PRIME).rank() == n:
            return []
    echelon, rank = fmpq_mat(list(samples(fmpq))).rref()
    pivots = {next(k for k, x in enumerate(row) if x): row for row in echelon.tolist()[:rank]}
    return [
        [rational(-pivots[j][k]) if j in pivots else sp.Integer(int(j == k)) for j in reversed(range(n))]
        for k in reversed(range(n))
        if k not in pivots
    ]
