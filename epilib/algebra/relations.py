"""Relations and their logical combinations: as systems of sign conditions, and their truth at a point."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain, product
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from epilib.algebra.balls import certain_sign
from epilib.algebra.decision import ANY, ZERO
from epilib.algebra.fractions import Field, by_name, leaves, sign
from epilib.errors import ModelError, TooHard

System = list[tuple[sp.Expr, frozenset[int]]]  # expressions, and the signs that they may have

_SIGNS = {">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}}


def listed(relations: Any) -> list[Any]:
    """One relation, or several, as a list."""
    return (
        list(relations) if isinstance(relations, Iterable) and not isinstance(relations, str) else [relations]
    )


def conjunction(values: Sequence[bool | None]) -> bool | None:
    """Whether all are true, where None stands for undecided: one False decides the matter."""
    if False in values:
        return False
    return None if None in values else True


def require_relation(formula: Any) -> sp.Basic:
    """Refuse anything but a relation, or a logical combination of relations, that is yet to be decided."""
    if isinstance(formula, BooleanFunction):
        for part in formula.args:
            require_relation(part)
    elif not isinstance(formula, Relational) or not all(isinstance(side, sp.Expr) for side in formula.args):
        raise ModelError(f"expected a relation such as x > y or Eq(x, y), not yet evaluated; got {formula!r}")
    return formula


def require_exact(exprs: Iterable[sp.Basic]) -> None:
    """Refuse floating-point and infinite numbers, and symbols that only look alike."""
    whole = sp.Tuple(*exprs)
    if floats := whole.atoms(sp.Float):
        raise ModelError(f"{float(min(floats))} is a floating-point number; write it as a Rational")
    if whole.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise ModelError("an expression is infinite or undefined")
    if unfinished := whole.atoms(sp.Derivative, sp.Integral, sp.Sum, sp.Limit):
        raise ModelError(f"{unfinished.pop()} is not worked out; call doit() on it")
    require_plain([whole])


def require_plain(exprs: Iterable[sp.Basic]) -> None:
    """Refuse a symbol with assumptions: it looks like the model's symbol of that name, but is another."""
    if marked := [x for x in symbols_of(exprs) if x != sp.Symbol(x.name)]:
        raise ModelError(f"the symbol {marked[0]} must be a plain Symbol, without assumptions")


def truth(formula: sp.Basic, point: Mapping[sp.Symbol, sp.Expr]) -> bool | None:
    """Whether a relation holds at a point; None if it is undefined there, or too close to call.

    >>> x = sp.Symbol("x")
    >>> truth(sp.log(x) < 1, {x: sp.Rational(27, 10)}), truth(1 / x > 0, {x: sp.Integer(0)})
    (True, None)
    """
    if any(_sign(part, point) is None for part in partial_parts(formula)):
        return None
    systems = sign_systems(formula, True)
    signs = {e: _sign(e, point) for system in systems for e, _ in system}
    if None in signs.values():
        return None
    return any(all(signs[e] in allowed for e, allowed in system) for system in systems)


def symbols_of(formulas: Iterable[sp.Basic]) -> list[sp.Symbol]:
    """The free symbols, by name."""
    return by_name(sp.Tuple(*formulas).free_symbols)


@lru_cache(maxsize=256)
def partial_parts(formula: sp.Basic) -> tuple[sp.Expr, ...]:
    """The parts that may be undefined: reciprocals, roots and functions, inner ones first."""
    parts = dict.fromkeys(
        part for part in sp.postorder_traversal(formula) if isinstance(part, sp.Pow | sp.Function)
    )
    return tuple(part for part in parts if not (part.is_Pow and part.exp.is_Integer and part.exp > 0))


def _sign(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> int | None:
    """The sign at a point; None if the value is not real, or too near 0 to tell without being plainly 0."""
    if all(x in point and point[x].is_Rational for x in leaves([expr])):  # far quicker than SymPy
        try:
            return sign(Field([], point)(expr).num.leading_coefficient())
        except ZeroDivisionError:
            return None
    if not expr.has(sp.Heaviside):  # a ball at the step is given the value 1/2, which proves nothing
        with suppress(ZeroDivisionError, ModelError):
            if (certain := certain_sign(expr, point)) is not None:
                return certain
    try:
        if (constant := _exactly(expr, point)).is_Rational:
            return sign(constant.p)
        if constant.has(sp.Heaviside):
            return None
        certain = certain_sign(constant)
    except (ZeroDivisionError, ModelError, TooHard):
        return None
    return 0 if certain is None and sp.expand(constant) == 0 else certain


def _exactly(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The value at a point. Raises TooHard before a power that SymPy would take too long to work out."""
    if not expr.args:
        return point.get(expr, expr)
    args = [_exactly(arg, point) for arg in expr.args]
    if (expr.is_Pow and not expr.exp.is_Integer) or isinstance(expr, sp.exp):  # exp(n log x) is a power
        *base, exponent = map(_height, args)
        if exponent > 64 or any(n.bit_length() > 256 for n in base):
            raise TooHard(f"{expr} is too long at this point")
    return expr.func(*args)


def _height(constant: sp.Expr) -> int:
    return max((max(q.q, abs(q.p)) for q in constant.atoms(sp.Rational)), default=1)


def all_of(alternatives: list[list[System]]) -> list[System]:
    """The systems that join one system from each list, in every way."""
    return [list(chain(*choice)) for choice in product(*alternatives)]


def sign_systems(formula: sp.Basic, value: bool) -> list[System]:
    """The systems of sign conditions, one of which holds just when the formula has this value."""
    if isinstance(formula, BooleanAtom):
        return [[]] if bool(formula) == value else []
    if isinstance(formula, Relational):
        signs = frozenset(_SIGNS[formula.rel_op])
        return [[(formula.lhs - formula.rhs, signs if value else ANY - signs)]]
    if not isinstance(formula, sp.And | sp.Or):
        return sign_systems(formula.to_nnf(simplify=False), value)
    parts = [sign_systems(part, value) for part in formula.args]
    return all_of(parts) if isinstance(formula, sp.And) == value else list(chain(*parts))


def by_terms(systems: list[System]) -> list[System]:
    """Weaker systems: a sum is positive only if a term is, and zero only if all are or one is positive."""

    def weaken(expr: sp.Expr, allowed: frozenset[int]) -> list[System]:
        terms = sp.Add.make_args(expr)
        nonzero = [[(term, allowed - ZERO or frozenset({1}))] for term in terms]
        all_zero = [(term, ZERO) for term in terms]
        return [*nonzero, all_zero] if 0 in allowed else nonzero

    return [weak for system in systems for weak in all_of([weaken(*condition) for condition in system])]
