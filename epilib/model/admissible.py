"""Which values a model takes: non-negative ones that meet its inequalities and give each rate a value."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from epilib.algebra.signs import certify
from epilib.errors import ModelError
from epilib.model.bounds import extreme, substituted
from epilib.model.expression import exact
from epilib.model.steps import Cases
from epilib.spelling import quoted

Values = Mapping[sp.Symbol, sp.Expr]

# How far rounding may have moved a term, relatively: in a typed value, a computed equilibrium, and a float.
EXACT, PRECISE, FLOAT = sp.S.Zero, sp.Rational(1, 10**50), sp.Rational(1, 10**9)


def amount(name: Any, value: Any) -> sp.Expr:
    """The exact value of a parameter or state, which is non-negative and fits a float."""
    try:
        number = exact(value)
    except ModelError as error:
        raise ModelError(f"the value of {name}: {error}") from None
    negative = number.p < 0 if number.is_Rational else number.is_negative  # the first is far quicker
    if negative:
        raise ModelError(f"{name} must not be negative, but it is {float(number):g}")
    if number != 0 and not 1e-300 <= float(number) <= 1e300:
        raise ModelError(f"{name} is out of range: a value is 0, or lies between 1e-300 and 1e300")
    return number


def margin(condition: Relational) -> sp.Expr:
    """The g with which the inequality reads g > 0 or g >= 0."""
    return condition.gts - condition.lts


def is_strict(condition: Relational) -> bool:
    """Whether the inequality is one with < or >."""
    return isinstance(condition, sp.Lt | sp.Gt)


@lru_cache(maxsize=1024)
def slack(condition: Relational, rounding: sp.Rational = FLOAT) -> sp.Expr:
    """The margin, with each of its terms raised by this share of its size.

    >>> x, y = sp.symbols("x y")
    >>> slack(x + y <= 1, sp.Rational(1, 10))
    -9*x/10 - 9*y/10 + 11/10
    """

    def size(term: sp.Expr) -> sp.Expr:
        if term.has(sp.Add, sp.Function):
            return extreme(sp.Max, term, -term)
        return -term if term.could_extract_minus_sign() else term

    sizes = (rounding * size(term) for side in condition.args for term in sp.Add.make_args(side))
    return margin(condition) + sp.Add(*sizes) if rounding else margin(condition)


def meets(condition: Relational, value: Callable[[sp.Expr], Any], rounding: sp.Rational = FLOAT) -> Any:
    """Whether the inequality holds, given the `value` of a formula: one number, or an array.

    Sides that differ by no more than their rounding are equal, so they meet <= and do not meet <.
    """
    if is_strict(condition):
        return value(slack(condition, -rounding)) > 0
    return value(slack(condition, rounding)) >= 0


def holds(condition: Relational, values: Values) -> bool:
    """Whether exact values of all its symbols meet the inequality."""
    return meets(condition, lambda gap: _sign(substituted(gap, values)), EXACT)


def _sign(number: sp.Expr) -> int:
    if number.is_Rational:  # far quicker than SymPy's assumptions
        return number.p
    return 1 if number.is_positive else -1 if number.is_negative else 0


def _listed(expr: sp.Basic, values: Values) -> str:
    return ", ".join(f"{x} = {float(value):.10g}" for x, value in values.items() if expr.has(x))


def check_condition(condition: Relational, values: Values) -> None:
    """Refuse values that break the inequality. It passes if some of its symbols have no value."""
    if condition.free_symbols <= values.keys() and not holds(condition, values):
        raise ModelError(f"the assumption {condition} fails for {_listed(condition, values) or 'all values'}")


def example(names: Sequence[sp.Symbol], conditions: Sequence[Relational], values: Values) -> Values:
    """Positive values for the names, unlike one another, that meet the inequalities along with `values`."""
    left = [c.func(*(side.xreplace(values) for side in c.args), evaluate=False) for c in conditions]
    left = [c for c in left if c.has(*names) and not (c.lts.is_number and c.lts <= 0 and c.gts.is_Symbol)]
    point = {p: sp.Rational(101 + 4 * k, 211 + 4 * k) / (1 + k % 5) for k, p in enumerate(names)}
    if not left:
        return point
    absurd, states = sp.Lt(names[0], -names[0], evaluate=False), sp.Tuple(*left).free_symbols - {*names}
    for given in [sp.Lt(c.lts, c.gts, evaluate=False) for c in left], left:  # off the boundary if possible
        with suppress(ModelError):
            if found := certify(absurd, given, nonnegative=states).witness:
                break
    else:
        raise ModelError(f"no positive values were found that meet {', '.join(map(str, left))}")
    for p in names:  # move each value towards its own odd one, as far as the inequalities allow
        start = found.get(p, point[p])
        steps = (start + (point[p] - start) / 10**k for k in range(9))
        found[p] = next((x for x in steps if all(holds(c, {**found, p: x}) for c in given)), start)
    return {p: found[p] for p in names}


def _is_positive(expr: sp.Expr) -> bool:
    """Whether it is a positive number plus products of symbols, as is the denominator of a saturated rate."""
    constant, terms = expr.as_coeff_add()
    factors = (factor for term in terms for factor in sp.Mul.make_args(term))
    return constant.is_Rational and constant.p > 0 and all(factor.is_Symbol for factor in factors)


@lru_cache(maxsize=4096)
def _hazards(rate: sp.Expr) -> frozenset[sp.Expr]:
    """The parts of a rate that may be infinite, complex or huge at some parameter values."""
    if rate.is_Pow and rate.exp is sp.S.NegativeOne and _is_positive(rate.base):
        return frozenset()
    if isinstance(rate, sp.exp | sp.log) or (rate.is_Pow and not (rate.exp.is_Integer and rate.exp.p > 0)):
        return frozenset([rate])
    inner = frozenset().union(*map(_hazards, rate.args))
    return frozenset([rate]) if inner and isinstance(rate, Cases) else inner


def check_rate(rate: sp.Expr, values: Values) -> None:
    """Refuse parameter values at which the rate has no value, whatever the states are."""
    for part in _hazards(rate):
        try:
            substituted(part, values)
        except ModelError as error:
            raise ModelError(f"{error} in {quoted(part)} for {_listed(part, values)}") from None
