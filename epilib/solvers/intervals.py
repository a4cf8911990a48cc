"""Where a formula in time changes its sign or its whole part, by bisection with interval arithmetic.

An interval is passed over only if the formula's range on it rules a change out. So, unlike sampling, this
finds a pulse however short it is, down to the spacing of floating-point numbers.
"""

from collections.abc import Callable
from functools import cache, reduce

import numpy as np
import sympy as sp

from epilib.errors import ConvergenceError
from epilib.model.steps import Cases, Comparison, Equal, Unequal
from epilib.spelling import quoted

_MOST_BOXES = 100_000
_HALVINGS = 70
_MONOTONE = {sp.exp: np.exp, sp.tanh: np.tanh, sp.atan: np.arctan, sp.floor: np.floor}
_MONOTONE |= {sp.log: lambda x: np.log(x.clip(0))}
_MONOTONE |= {sp.asin: lambda x: np.arcsin(x.clip(-1, 1)), sp.acos: lambda x: np.arccos(x.clip(-1, 1))}

Range = tuple[np.ndarray, np.ndarray]


def _hull(*values: np.ndarray) -> Range:
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _cosine(lo: np.ndarray, hi: np.ndarray, ends: Range) -> Range:
    """The range of the cosine, which has these values at the ends."""
    top, bottom = (np.floor(lo / (2 * np.pi) + s) != np.floor(hi / (2 * np.pi) + s) for s in (0, 0.5))
    return np.where(bottom, -1, ends[0]), np.where(top, 1, ends[1])


def _power(base: Range, exponent: Range, whole: bool) -> Range:
    lo, hi = base if whole else (base[0].clip(0), base[1].clip(0))
    nearest = np.clip(0, lo, hi)
    least, most = _hull(*(x**n for x in (lo, nearest, hi) for n in exponent))
    return np.where((lo < 0) & (hi >= 0) & (exponent[0] < 0), -np.inf, least), most


def _compared(step: Comparison, left: Range, right: Range) -> Range:
    lo, hi = left[0] - right[1], left[1] - right[0]
    inner = [np.clip(0, lo, hi)] if isinstance(step, Equal | Unequal) else []
    return _hull(*(1.0 * type(step).test(gap, 0) for gap in (lo, hi, *inner)))


def _cases(args: list[Range]) -> Range:
    lo, hi = args[-1] if len(args) % 2 else (np.array(np.nan), np.array(np.nan))
    for (a, b), (least, most) in reversed(list(zip(args[::2], args[1::2], strict=False))):
        fails, holds = (least == 0) & (most == 0), (least > 0) | (most < 0)
        lo = np.select([holds, fails], [a, lo], np.fmin(a, lo))
        hi = np.select([holds, fails], [b, hi], np.fmax(b, hi))
    return lo, hi


def _range(formula: sp.Expr, times: Range) -> Range:
    """Bounds on a formula in one symbol, for each interval of that symbol."""

    @cache
    def of(expr: sp.Expr) -> Range:
        if expr.is_number:
            return (np.full_like(times[0], float(expr)),) * 2
        if expr.is_Symbol:
            return times
        args = [of(arg) for arg in expr.args]
        lo, hi = args[0]
        if expr.is_Add or isinstance(expr, sp.Min | sp.Max):
            join = np.add if expr.is_Add else np.minimum if isinstance(expr, sp.Min) else np.maximum
            return reduce(lambda a, b: (join(a[0], b[0]), join(a[1], b[1])), args)
        if expr.is_Mul:
            return reduce(lambda a, b: _hull(*(x * y for x in a for y in b)), args)
        if expr.is_Pow:
            return _power(args[0], args[1], expr.exp.is_Integer)
        if isinstance(expr, sp.cos):
            return _cosine(lo, hi, _hull(np.cos(lo), np.cos(hi)))
        if isinstance(expr, sp.sin):
            return _cosine(lo - np.pi / 2, hi - np.pi / 2, _hull(np.sin(lo), np.sin(hi)))
        if isinstance(expr, Comparison):
            return _compared(expr, *args)
        if isinstance(expr, Cases):
            return _cases(args)
        if expr.func not in _MONOTONE:
            raise ConvergenceError(f"the times at which {quoted(formula)} steps cannot be found")
        return _hull(*map(_MONOTONE[expr.func], args[0]))

    with np.errstate(all="ignore"):
        return of(formula)


def changes(formula: sp.Expr, level: Callable[[np.ndarray], np.ndarray], end: float) -> list[float]:
    """The times from 0 to `end` at which level(formula) may change. The level is np.sign or np.floor.

    >>> t = sp.Symbol("t")
    >>> sorted({round(time, 6) for time in changes(sp.sin(t) - 0.999999, np.sign, 7)})
    [1.569382, 1.572211]
    """
    a, b = np.zeros(1), np.full(1, float(end))
    for _ in range(_HALVINGS):
        lo, hi = _range(formula, (a, b))
        open_ = (level(lo) != level(hi)) & ~(np.isnan(lo) & np.isnan(hi))
        a, b = a[open_], b[open_]
        if not 0 < len(a) < _MOST_BOXES:
            break
        middle = (a + b) / 2
        split = (a < middle) & (middle < b)
        a, b = np.sort(np.append(a, middle[split])), np.sort(np.append(b, middle[split]))
    if not len(a):
        return []
    apart = a[1:] > b[:-1]
    a, b = a[np.append(True, apart)], b[np.append(apart, True)]
    if (b - a).max() > 1e-7 * end:
        raise ConvergenceError(f"the times at which {quoted(formula)} steps are too many to find")
    return ((a + b) / 2).tolist()
