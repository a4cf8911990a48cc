"""Arithmetic on formulas that refuses, before SymPy starts on it, what is huge, infinite or complex."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from epilib.errors import ModelError
from epilib.model.steps import Cases

MAX_STATES = 500
MAX_TOTAL_SIZE = 500_000  # of all rates
MAX_NESTING = 40
MAX_SIZE = 20_000  # symbols and operations, with the defined names written out
MAX_EXPONENT = 200
MAX_DIGITS = 1000


class _Bulk(NamedTuple):
    size: int
    depth: int
    degree: float
    digits: float  # of the numbers that would appear if it were multiplied out


@lru_cache(maxsize=50_000)
def _bulk(expr: sp.Expr) -> _Bulk:
    if expr.is_Rational:
        return _Bulk(1, 0, 0, 0.301 * (max(abs(expr.p), expr.q) - 1).bit_length())
    if not expr.args:
        return _Bulk(1, 0, 1, 0)
    sizes, depths, degrees, digits = zip(*map(_bulk, expr.args), strict=True)
    if isinstance(expr, sp.exp) and expr.is_number:
        digits += (0.43 * float(expr.exp),)
    n = float(abs(expr.exp)) if expr.is_Pow and expr.exp.is_number else 1
    join = sum if expr.is_Mul else max
    return _Bulk(1 + sum(sizes), 1 + max(depths), n * join(degrees), n * join(digits))


def size(expr: sp.Expr) -> int:
    """The number of symbols and operations in the formula."""
    return _bulk(expr).size


def bounded(expr: sp.Expr) -> sp.Expr:
    """The formula itself, if it is within the limits."""
    bulk = _bulk(expr)
    if bulk.size > MAX_SIZE or bulk.depth > MAX_NESTING:
        raise ModelError(f"the formula is too large (limits: {MAX_SIZE} symbols, {MAX_NESTING} levels)")
    if bulk.degree > MAX_EXPONENT or bulk.digits > MAX_DIGITS:
        raise ModelError(
            f"a power or number is too large (limits: degree {MAX_EXPONENT}, {MAX_DIGITS} digits)"
        )
    return expr


def extreme(function: Any, *args: sp.Expr) -> sp.Expr:
    """Min or Max, evaluated only on numbers, since comparing symbols is slow."""
    return function(*args, evaluate=all(arg.is_number for arg in args))


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base.is_Rational and base.p and exponent is sp.S.NegativeOne:  # the commonest case by far
        return bounded(sp.Rational(base.q, base.p))
    constant = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
    if abs(constant) > (MAX_DIGITS if base.is_Rational else MAX_EXPONENT):
        raise ModelError(f"an exponent is too large (limit: {MAX_EXPONENT})")
    if base == 0 and exponent.is_negative:
        raise ModelError("division by zero")
    if base.is_number and base.is_negative and exponent.is_number and not exponent.is_Integer:
        raise ModelError("a root of a negative number is not real")
    bounded(sp.Pow(base, constant, evaluate=False))
    if constant.is_Rational and constant.q > 1000 and (scale := base.as_coeff_Mul()[0]) not in (0, 1, -1):
        # SymPy would take for ever over the exact root in 24^0.623456789.
        return bounded(abs(scale).evalf(50) ** exponent * (base / abs(scale)) ** exponent)
    return bounded(sp.Pow(base, exponent))


def applied(function: Any, *args: sp.Expr) -> sp.Expr:
    """function(*args), refused beforehand if it would be huge, infinite or complex."""
    if function is sp.Mul and len(args) == 2 and args[0].is_Rational and args[1].is_Rational:
        return bounded(args[0] * args[1])  # as in 1/52, for which Mul is far slower
    if function is sp.sqrt:
        return _power(args[0], sp.S.Half)
    if function is sp.Pow:
        return _power(*args)
    if function is sp.log and args[0].is_number and not args[0].is_positive:
        raise ModelError("the logarithm needs a positive number")
    if function in (sp.asin, sp.acos) and args[0].is_number and abs(args[0]) > 1:
        raise ModelError(f"{function} needs a number from -1 to 1")
    if function is sp.factorial and args[0].is_number and not (args[0].is_Integer and 0 <= args[0] <= 170):
        raise ModelError("the factorial needs a whole number from 0 to 170")
    if function is sp.exp:
        for term in sp.Add.make_args(args[0]):  # SymPy turns exp(n log x) into x^n
            for logarithm in term.atoms(sp.log):
                if _power(logarithm.args[0], term.as_coeff_Mul()[0]).has(sp.Float):
                    args = (args[0].evalf(50),)
    elif function in (sp.Add, sp.Mul) and len(args) > 2:
        bounded(function(*args, evaluate=False))
    return bounded(extreme(function, *args) if function in (sp.Min, sp.Max) else function(*args))


def substituted(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expr.xreplace(values)`, but a ModelError where that is huge, infinite or complex."""
    if not expr.args:
        return values.get(expr, expr)
    if not isinstance(expr, Cases):
        new = tuple(substituted(arg, values) for arg in expr.args)
        return expr if new == expr.args else applied(expr.func, *new)
    args: list[sp.Expr] = []
    for value, typed in (*expr.pieces, (expr.otherwise, sp.S.One))[: (len(expr.args) + 1) // 2]:
        if (condition := substituted(typed, values)) != 0:  # a case that does not apply need have no value
            args += [substituted(value, values), condition]
            if condition.is_number:
                break
    return applied(Cases, *args)
