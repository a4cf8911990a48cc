"""Exact linear algebra over a field of rational functions."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import zip_longest
from operator import add
from random import Random
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mat

from epilib.algebra.fractions import Field, Ratio, evaluator, rational, times

Rows = list[list[Ratio]]


def rows(field: Field, matrix: sp.MatrixBase) -> Rows:
    """A SymPy matrix as rows over the field."""
    return [[field(entry) for entry in row] for row in matrix.tolist()]


def _dot(u: Sequence[Ratio], v: Sequence[Ratio], zero: Ratio) -> Ratio:
    return reduce(add, (a * b for a, b in zip(u, v, strict=False) if a and b), zero)


def charpoly(field: Field, matrix: Rows) -> list[Ratio]:
    """The coefficients of det(λ - matrix), from the leading one down (Berkowitz's algorithm)."""
    zero, result = field(0), [field(1)]
    for k, row in enumerate(matrix):
        column, toeplitz = [matrix[j][k] for j in range(k)], [field(1), -row[k]]
        for _ in range(k):
            toeplitz.append(-_dot(row, column, zero))
            column = [_dot(matrix[j], column, zero) for j in range(k)]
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

    The functions are compared exactly, at more points than there are functions. The points are seeded
    random integers below 2^64, so a false relation needs a coincidence about that rare.
    """
    n, generator = len(functions), Random(0)

    def sample() -> list[Any]:
        point: dict[sp.Expr, Any] = {}

        def leaf(expr: sp.Expr) -> Any:
            value = expr if expr.is_Rational else expr.xreplace(values)
            if value.is_Rational:
                return fmpq(value.p, value.q)
            if value != expr:
                return evaluator((value,))(leaf)[0]
            if value.is_number and value.is_real:
                return leaf(sp.Rational(value.evalf(60)))
            return point.setdefault(value, fmpq(generator.getrandbits(64)))

        return evaluator(tuple(functions))(leaf)

    columns = [sample() for _ in range(n + 1)] + [[int(j == k) for j in range(n)] for k in range(n)]
    echelon = fmpq_mat(columns).transpose().rref()[0].tolist()
    return [[rational(w) for w in row[-n:]] for row in echelon if not any(row[:-n])]
