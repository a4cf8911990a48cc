"""Values, signs and eigenvalues in ball arithmetic, where every result carries a bound on its error.

A sign that is reported is certain. A result whose ball holds zero is reported as zero: it is smaller
than the terms that make it up by a factor of about 10^180, or more. Very large and very small inputs raise
the precision.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, arb_mat, ctx

from epilib.algebra.fractions import evaluator, rational
from epilib.algebra.roots import BITS, midpoint
from epilib.algebra.spectra import FLOATS as FLOATS
from epilib.algebra.spectra import ORDINARY, PRECISION, SMALL, Spectrum
from epilib.algebra.spectra import as_float as as_float
from epilib.errors import ModelError

Values = Mapping[sp.Expr, sp.Expr]
_MOST_BITS = 32_000
_FUNCTIONS = {f: getattr(arb, f.__name__) for f in (sp.exp, sp.log, sp.tanh, sp.sin, sp.cos)}


@lru_cache(maxsize=1024)
def _fraction(p: int, q: int, precision: int) -> tuple[Any, int]:
    """p/q, and its octaves from 1. With many digits it stands for the irrational that it approximates."""
    x = arb(p) / q
    return x * arb(1, 2.0 ** (20 - BITS)) if _is_long(p) or _is_long(
        q
    ) else x, p.bit_length() - q.bit_length()


def _is_long(n: int) -> bool:
    """Whether n has many digits, other than those of a power of 2 or 10."""
    n = abs(n) // (n & -n or 1)
    while n.bit_length() > BITS / 2 and n % 5 == 0:
        n //= 5
    return n.bit_length() > BITS / 2


def _balls(exprs: Iterable[sp.Expr], values: Values) -> list[Any]:
    """The values as balls. Inputs far from 1 raise the caller's working precision, for what follows too."""
    extremes: set[int] = set()

    def leaf(expr: sp.Expr) -> Any:
        if isinstance(value := expr if expr.is_Rational else values.get(expr), sp.Rational):
            ball, octaves = _fraction(value.p, value.q, ctx.prec)
            if not -ORDINARY <= octaves <= ORDINARY:
                extremes.add(octaves)
            return ball
        if value is not None:
            return value if isinstance(value, arb) else evaluator((value,))(leaf)[0]
        if expr in (sp.E, sp.pi, sp.nan, sp.zoo, sp.oo, -sp.oo):
            return {sp.E: arb(1).exp(), sp.pi: arb.pi()}.get(expr, arb.nan())
        args = evaluator(expr.args)(leaf)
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
        ctx.prec = max(ctx.prec, min(PRECISION + 4 * sum(map(abs, extremes)), _MOST_BITS))
        result = run(leaf)
    if not all(x.is_finite() for x in result):
        raise ZeroDivisionError("an expression is undefined at this point")
    return result


def evaluate(exprs: Iterable[sp.Expr], values: Values) -> list[sp.Rational]:
    """The expressions' values, to some 180 digits. Raises ZeroDivisionError if one is undefined.

    >>> x = sp.Symbol("x")
    >>> evaluate([x**2 - 2, 1 / x**2 - sp.Rational(1, 2)], {x: sp.sqrt(2)})
    [0, 0]
    """
    with ctx.workprec(PRECISION):
        return [rational(midpoint(x)) for x in _balls(exprs, values)]


def elasticity(expr: sp.Expr, values: Values, p: sp.Symbol) -> float:
    """(p/f) ∂f/∂p by a central difference. Raises ZeroDivisionError if f is undefined on one side."""
    with ctx.workprec(PRECISION):
        (x,), step = _balls([p], values), 2.0**-130
        above, below = (_balls([expr], {**values, p: x + x * h})[0] for h in (step, -step))
        return as_float(midpoint((above - below) / (above + below) / step))


def signs(exprs: Iterable[sp.Expr], values: Values) -> list[int]:
    """The sign of each value, as `evaluate` would give it."""
    with ctx.workprec(PRECISION):
        return [int(x > 0) - int(x < 0) for x in _balls(exprs, values)]


def certain_sign(expr: sp.Expr, values: Values | None = None) -> int | None:
    """1 or -1, or None if the value's ball holds zero. Raises ZeroDivisionError if it may be undefined."""
    with ctx.workprec(PRECISION):
        (ball,) = _balls([expr], values or {})
    if 0 in ball:
        return None
    return 1 if ball > 0 else -1


@lru_cache(maxsize=256)
def entries(matrix: sp.ImmutableMatrix) -> dict[tuple[int, int], sp.Expr]:
    """The entries that are not 0, by row and column."""
    return matrix.todok()


def _matrix(matrix: sp.MatrixBase, values: Values) -> Any:
    known = entries(matrix) if isinstance(matrix, sp.ImmutableMatrix) else matrix.todok()
    balls, m = _balls(known.values(), values), arb_mat(*matrix.shape)
    for place, ball in zip(known, balls, strict=True):
        m[place] = ball
    return m


def floats(matrix: sp.MatrixBase, values: Values) -> np.ndarray:
    """The matrix in floating point. Raises ZeroDivisionError if an entry is undefined."""
    with ctx.workprec(PRECISION):
        balls = _matrix(matrix, values).entries()
    return np.reshape([0.0 if 0 in x else float(x) for x in balls], matrix.shape)


def _solve(a: Any, b: Any) -> Any:
    """X with A X = B. For a large A plain elimination is far quicker, unless it loses the digits."""
    if a.nrows() > SMALL:
        with suppress(ZeroDivisionError):
            x = a.solve(b, algorithm="lu")
            if max(e.rad() for e in x.entries()) <= max(abs(e).mid() for e in x.entries()) * 2.0 ** (
                -BITS / 2
            ):
                return x
    return a.solve(b)


def solution(a: sp.MatrixBase, b: sp.MatrixBase) -> sp.Matrix:
    """X with A X = B, for matrices of numbers. Raises ZeroDivisionError if A may be singular."""
    with ctx.workprec(PRECISION):
        x = _solve(_matrix(a, {}), _matrix(b, {}))
        return sp.Matrix(*b.shape, [rational(midpoint(entry)) for entry in x.entries()])


def bend_sign(J: sp.MatrixBase, rates: Values, values: Values, sick: Sequence[int]) -> int:
    """The sign of v · f''(w, w), where J has the null vectors w and v, and v is 0 outside the rows `sick`.

    It is 0 if that vanishes, or if w is negative in those rows. Raises ZeroDivisionError unless 0 is simple.
    """
    with ctx.workprec(PRECISION):
        rows, well = _matrix(J, values).tolist(), [k for k in range(J.rows) if k not in sick]

        def part(down: Sequence[int], across: Sequence[int]) -> Any:
            return arb_mat(len(down), len(across), [rows[i][j] for i in down for j in across])

        # If A w = 0 and the entries of w add up to 1, then (1 1ᵀ - A) w = 1.
        ones = arb_mat([[1]] * len(sick))
        bordered = ones * ones.transpose() - part(sick, sick)
        right, left = _solve(bordered, ones), _solve(bordered.transpose(), ones).transpose()
        rest = _solve(part(well, well), -part(well, sick) * right).entries() if well else []
        if any(x < 0 for x in right.entries()):
            return 0
        w = dict(zip([*sick, *well], [*right.entries(), *rest], strict=True))
        states, formulas, start = list(rates), list(rates.values()), _balls(rates, values)

        def growth(step: float) -> Any:
            point = {**values, **{x: start[k] + step * w[k] for k, x in enumerate(states)}}
            return (left * arb_mat([_balls((formulas[k] for k in sick), point)]).transpose())[0, 0]

        # Second differences along w. They shrink fourfold with the step exactly if the derivative is not 0.
        f0, f1, f2, f4 = (growth(k * 2.0**-100) / (left * right)[0, 0] for k in (0, 1, 2, 4))
        fine, coarse = f2 - 2 * f1 + f0, f4 - 2 * f2 + f0
        return (1 if fine > 0 else -1) if abs(coarse - 4 * fine) * 100 < abs(fine) else 0


def least_squares(columns: Sequence[Sequence[Any]], b: Sequence[Any]) -> list[Any]:
    """The combination of the columns that is nearest to b. It takes mpmath's numbers, and is much faster."""
    with ctx.workprec(PRECISION):
        a = arb_mat(columns)
        return (a * a.transpose()).solve(a * arb_mat([b]).transpose(), algorithm="approx").entries()


def spectrum(matrix: sp.MatrixBase, values: Values) -> Spectrum:
    """The eigenvalues and the stability of the matrix. Raises ZeroDivisionError if an entry is undefined."""
    with ctx.workprec(PRECISION):
        return Spectrum(_matrix(matrix, values))


def is_stable(matrix: sp.MatrixBase, values: Values) -> bool:
    """Whether every eigenvalue certainly has a negative real part."""
    return (found := spectrum(matrix, values)).stable and found.certified


def eigenvalues(matrix: sp.MatrixBase, values: Values) -> tuple[complex, ...]:
    """The eigenvalues, by increasing real part."""
    return spectrum(matrix, values).values


def radius(a: sp.MatrixBase, b: sp.MatrixBase, values: Values) -> tuple[float, bool]:
    """ρ(A B⁻¹), and whether it is certified. Raises ZeroDivisionError if B may be singular."""
    with ctx.workprec(PRECISION):
        top, bottom = _matrix(a, values).tolist(), _matrix(b, values)
        used = [k for k, row in enumerate(top) if not all(x.is_zero() for x in row)] or [0]
        product = _solve(bottom.transpose(), arb_mat([top[k] for k in used]).transpose()).tolist()
        return Spectrum(arb_mat([product[k] for k in used])).radius


def characteristic_values(matrix: sp.MatrixBase, values: Values) -> list[sp.Rational]:
    """The coefficients of det(λ - matrix), from the leading one down."""
    with ctx.workprec(PRECISION):
        return [rational(midpoint(c)) for c in _matrix(matrix, values).charpoly().coeffs()[::-1]]
