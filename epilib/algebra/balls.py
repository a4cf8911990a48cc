"""Values, signs and eigenvalues in ball arithmetic, where every result carries a bound on its error.

A sign that is reported is certain. A result whose ball holds zero is reported as zero: it is smaller
than the terms that make it up by a factor of about 10^180, or more. Very large and very small inputs raise
the precision.
"""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import pairwise
from math import ulp
from typing import Any

import sympy as sp
from flint import acb_mat, arb, arb_mat, ctx

from epilib.algebra.fractions import evaluator, rational
from epilib.algebra.roots import BITS, midpoint
from epilib.errors import ModelError

Values = Mapping[sp.Expr, sp.Expr]
FLOATS = (ulp(0.0), sys.float_info.max)  # the least and the greatest positive float
_PRECISION = BITS + 384
_MOST_BITS = 32_000
_ORDINARY = 64  # octaves from 1 that the least precision allows for
_FUNCTIONS = {f: getattr(arb, f.__name__) for f in (sp.exp, sp.log, sp.tanh, sp.sin, sp.cos)}
_entries = lru_cache(maxsize=256)(sp.ImmutableMatrix.flat)


@lru_cache(maxsize=1024)
def _fraction(p: int, q: int, precision: int) -> Any:
    """A fraction of many digits stands for the irrational number that it approximates."""
    x = arb(p) / q
    return x * arb(1, 2.0 ** (20 - BITS)) if _is_long(p) or _is_long(q) else x


def _is_long(n: int) -> bool:
    """Whether n has many digits, other than those of a power of 2 or 10."""
    n = abs(n) // (n & -n or 1)
    while n.bit_length() > BITS / 2 and n % 5 == 0:
        n //= 5
    return n.bit_length() > BITS / 2


def _balls(exprs: Iterable[sp.Expr], values: Values) -> list[Any]:
    """The values as balls. Inputs far from 1 raise the caller's working precision, for what follows too."""
    extremes: set[int] = set()

    def ball(expr: sp.Expr) -> Any:
        if not expr.is_Rational:
            return evaluator((expr,))(leaf)[0]
        if abs(octaves := expr.p.bit_length() - expr.q.bit_length()) > _ORDINARY:
            extremes.add(octaves)
        return _fraction(expr.p, expr.q, ctx.prec)

    def leaf(expr: sp.Expr) -> Any:
        if (value := expr if expr.is_Rational else values.get(expr)) is not None:
            return ball(value)
        if expr in (sp.E, sp.pi, sp.nan, sp.zoo, sp.oo, -sp.oo):
            return {sp.E: arb(1).exp(), sp.pi: arb.pi()}.get(expr, arb.nan())
        args = [ball(arg) for arg in expr.args]
        if expr.is_Pow:
            return args[0] ** args[1]
        if isinstance(expr, sp.Min | sp.Max):
            return reduce(arb.min if isinstance(expr, sp.Min) else arb.max, args)
        if isinstance(expr, sp.Heaviside):
            return arb(0.5 if 0 in args[0] else int(args[0] > 0))
        if isinstance(expr, sp.DiracDelta):
            return arb.nan() if 0 in args[0] else arb(0)
        if expr.func not in _FUNCTIONS:
            raise ModelError(f"{expr} has no numerical value")
        return _FUNCTIONS[expr.func](*args)

    run = evaluator(tuple(exprs))
    result = run(leaf)
    if extremes:
        ctx.prec = max(ctx.prec, min(_PRECISION + 4 * sum(map(abs, extremes)), _MOST_BITS))
        result = run(leaf)
    if not all(x.is_finite() for x in result):
        raise ZeroDivisionError("an expression is undefined at this point")
    return result


def as_float(x: sp.Rational) -> float:
    """The nearest float with the sign of x: one of `FLOATS`, if x is beyond their range."""
    try:
        size = abs(x.p) / x.q
    except OverflowError:
        size = FLOATS[1]
    return (max(size, FLOATS[0]) if x.p else 0.0) * (-1 if x.p < 0 else 1)


def evaluate(exprs: Iterable[sp.Expr], values: Values) -> list[sp.Rational]:
    """The expressions' values, to some 180 digits. Raises ZeroDivisionError if one is undefined.

    >>> x = sp.Symbol("x")
    >>> evaluate([x**2 - 2, 1 / x**2 - sp.Rational(1, 2)], {x: sp.sqrt(2)})
    [0, 0]
    """
    with ctx.workprec(_PRECISION):
        return [rational(midpoint(x)) for x in _balls(exprs, values)]


def certain_sign(expr: sp.Expr, values: Values | None = None) -> int | None:
    """1 or -1, or None if the value's ball holds zero. Raises ZeroDivisionError if it may be undefined."""
    with ctx.workprec(_PRECISION):
        (ball,) = _balls([expr], values or {})
    if 0 in ball:
        return None
    return 1 if ball > 0 else -1


def _matrix(matrix: sp.MatrixBase, values: Values) -> Any:
    entries = _entries(matrix) if isinstance(matrix, sp.ImmutableMatrix) else matrix.flat()
    return arb_mat(matrix.rows, matrix.cols, _balls(entries, values))


def solution(a: sp.MatrixBase, b: sp.MatrixBase) -> sp.Matrix:
    """X with A X = B, for matrices of numbers. Raises ZeroDivisionError if A may be singular."""
    with ctx.workprec(_PRECISION):
        x = _matrix(a, {}).solve(_matrix(b, {}))
        return sp.Matrix(*b.shape, [rational(midpoint(entry)) for entry in x.entries()])


def least_squares(columns: Sequence[Sequence[Any]], b: Sequence[Any]) -> list[Any]:
    """The combination of the columns that is nearest to b. It takes mpmath's numbers, and is much faster."""
    with ctx.workprec(_PRECISION):
        a = arb_mat(columns)
        return (a * a.transpose()).solve(a * arb_mat([b]).transpose(), algorithm="approx").entries()


def _routh(coefficients: Sequence[Any]) -> Iterator[Any]:
    """The first column of Routh's array after its leading 1, as far as the first entry that may be zero."""
    upper, lower = list(coefficients[0::2]), list(coefficients[1::2])
    while lower:
        yield lower[0]
        if 0 in lower[0]:
            return
        upper, lower = (
            lower,
            [a - upper[0] / lower[0] * b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)],
        )


def is_stable(matrix: sp.MatrixBase, values: Values) -> bool:
    """Whether every eigenvalue certainly has a negative real part."""
    with ctx.workprec(_PRECISION):
        return all(entry > 0 for entry in _routh(_matrix(matrix, values).charpoly().coeffs()[::-1]))


def characteristic_values(matrix: sp.MatrixBase, values: Values) -> list[sp.Rational]:
    """The coefficients of det(λ - matrix), from the leading one down."""
    with ctx.workprec(_PRECISION):
        return [rational(midpoint(c)) for c in _matrix(matrix, values).charpoly().coeffs()[::-1]]


def eigenvalues(
    matrix: sp.MatrixBase, values: Values, over: sp.MatrixBase | None = None
) -> tuple[complex, ...]:
    """The eigenvalues of `matrix`, or of `matrix` times the inverse of `over`, by increasing real part.

    The precision grows with the size, so that a repeated eigenvalue is as accurate as a simple one, and with
    the spread of scales, so that a slow one is as accurate as a fast one.
    """
    with ctx.workprec(_PRECISION):
        m = _matrix(matrix, values)
        m = m if over is None else m * _matrix(over, values).inv()
        rising = m.charpoly().coeffs()
        zeros = next(k for k, c in enumerate(rising) if 0 not in c)
        column = list(_routh(rising[zeros:][::-1]))
        off_axis = not any(0 in entry for entry in column)  # then no other eigenvalue is imaginary
        n, spread = m.nrows(), _spread(m, rising[zeros:], column if off_axis else [])
    with ctx.workprec(min(160 + 48 * n, _PRECISION) + min(n, 4) * max(spread - _ORDINARY, 0)):
        roots = sorted(acb_mat(m).eig(algorithm="approx"), key=lambda z: abs(z).mid())[zeros:]

        def part(x: Any, z: Any, noise: float) -> float:
            return as_float(rational(x.mid().fmpq())) if abs(x.mid()) > noise * abs(z).mid() else 0.0

        clean = [complex(part(z.real, z, 0 if off_axis else 1e-40), part(z.imag, z, 1e-13)) for z in roots]
    return tuple(sorted([0j] * zeros + clean, key=lambda z: (float(f"{z.real:.12e}"), z.imag)))


def _spread(m: Any, rising: Sequence[Any], column: Sequence[Any]) -> int:
    """Roughly, the octaves from the largest entry of m down to its least eigenvalue or real part but 0.

    The roots of the polynomial with the `rising` coefficients are at least half of min |c_0/c_k|^(1/k).
    The ratios of successive entries in Routh's `column` are of the size of the real parts.
    """

    def octave(x: Any) -> int:
        mantissa, exponent = x.mid().man_exp()
        return int(mantissa.bit_length() + exponent)

    sizes = [(octave(rising[0]) - octave(c)) // k for k, c in enumerate(rising) if k and 0 not in c]
    sizes += [octave(b) - octave(a) for a, b in pairwise([arb(1), *column])]
    return max(octave(x) for x in m.entries() if 0 not in x) - min(sizes) if sizes else 0
