"""Checks that set what was printed beside what was derived."""

import re
from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import inf, isfinite, trunc
from numbers import Integral, Number
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from epilib.algebra.balls import certain_sign
from epilib.algebra.fractions import Field, by_name, factor, leaves
from epilib.algebra.relations import conjunction, require_exact
from epilib.algebra.signs import certify
from epilib.claims.check import Check
from epilib.claims.markup import MARKS
from epilib.errors import ModelError, TooHard
from epilib.model import Model
from epilib.model.inputs import as_formula
from epilib.typeset import Table, plain

_Row = tuple[Any, Any, Any]  # the name of an entry, and its two values


def _names(data: Mapping[Any, Any]) -> dict[str, Any]:
    """The keys by name. A symbol and its name are the same key, so one mapping must not have both."""
    names = {str(key): key for key in data}
    if lost := [key for key in data if names[str(key)] is not key]:
        raise ModelError(f"two entries have the name {lost[0]}")
    return names


def _entries(data: Any) -> dict[Any, Any] | None:
    """The entries of a container by key, or by position from 1; None for a single value."""
    if isinstance(data, sp.MatrixBase):
        data = list(data) if 1 in data.shape else data.tolist()
    if isinstance(data, np.ndarray):
        data = data.tolist()
    if isinstance(data, bool | np.bool_ | BooleanAtom) or data is None:
        raise ModelError(f"a check compares data, not {data}")
    if not isinstance(data, Mapping | Sequence | sp.Tuple) or isinstance(data, str):
        return None
    if len(data) == 0:
        raise ModelError("there is nothing to compare: the data are empty")
    return dict(data) if isinstance(data, Mapping) else dict(enumerate(data, 1))


def _rows(left: Any, right: Any, path: tuple[Any, ...] = ()) -> list[_Row]:
    """Pair off two values of one shape."""
    ours, theirs = _entries(left), _entries(right)
    if ours is None and theirs is None:
        return [(path[0] if len(path) == 1 else path or "", left, right)]
    names = _names(theirs or {})
    if not ours or not theirs or _names(ours).keys() != names.keys():
        shapes = [f"entries {plain(list(side))}" if side else "one value" for side in (ours, theirs)]
        raise ModelError(f"cannot compare {shapes[0]} with {shapes[1]}")
    keys = {key: names[str(key)] for key in ours}
    return [row for key, other in keys.items() for row in _rows(ours[key], theirs[other], (*path, other))]


def _path(name: Any) -> str:
    """The name of an entry, with all its digits."""
    return ", ".join(map(_path, name)) if isinstance(name, tuple) else str(name)


def _sides(rows: list[_Row], agree: Sequence[Any], titles: tuple[str, str]) -> dict[str, Any]:
    if len(rows) == 1 and rows[0][0] == "":
        return dict(zip(titles, rows[0][1:], strict=True))
    marked = [[*row, MARKS[ok]] for row, ok in zip(rows, agree, strict=True)]
    return {"": Table(["", *titles, ""], marked)}


def _compared(
    rows: list[_Row], agree: list[bool], strength: str, label: str, titles: tuple[str, str]
) -> Check:
    wrong = [row for row, ok in zip(rows, agree, strict=True) if not ok]
    witness = {
        f"{title.lower()} {_path(name)}".strip(): value
        for name, *values in wrong
        for title, value in zip(titles, values, strict=True)
    }
    sides = _sides(rows, agree, titles)
    return Check(not wrong, strength, label, sides, {}, witness or None, mismatches=tuple(wrong))


def _expression(value: Any, model: Model | None) -> sp.Expr:
    if not isinstance(value := as_formula(value, model), sp.Expr | Number):
        raise ModelError(f"an identity compares formulas, not {value!r}")
    return sp.sympify(value, strict=True)


def _cancels(left: sp.Expr, right: sp.Expr) -> bool:
    """Whether left - right is zero by the rules of fractions and of powers."""
    field = Field.of([left, right])
    try:
        difference = field(left) - field(right)
    except ZeroDivisionError as error:
        raise ModelError(str(error)) from None
    except TooHard:
        return False
    rational = all(generator.is_Symbol for generator in field.generators)
    if not difference or rational:
        return not difference
    top = field.expanded(difference.num)
    point = {x: sp.Rational(k + 2, k + 3) for k, x in enumerate(by_name(top.free_symbols))}
    with suppress(ZeroDivisionError, ModelError):
        if certain_sign(top, point):  # multiplying out roots is slow, and would only confirm it
            return False
    return sp.expand(top) == 0


def _equal(left: sp.Expr, right: sp.Expr, assume: Sequence[sp.Basic]) -> tuple[bool | None, Any]:
    """Whether two expressions are equal, and if not, a point where both are defined and they differ."""
    if _cancels(left, right):
        return True, None
    equation = sp.Eq(left, right, evaluate=False)
    given = [h for h in assume if h.free_symbols & equation.free_symbols]
    if any(leaf.is_Pow for leaf in leaves([left, right])):
        positive = {x: sp.Dummy(positive=True) for x in equation.free_symbols}
        a, b = left.xreplace(positive), right.xreplace(positive)
        same_sign = sp.Ge(sp.Mul(left, right, evaluate=False), 0, evaluate=False)
        if _cancels(a, b) or (_cancels(a**2, b**2) and certify(same_sign, given).holds):
            return True, None
    certificate = certify(equation, given)
    return certificate.holds, certificate.witness


def identity(
    printed: Any, derived: Any, *, model: Model | None = None, label: str = "The two forms are identical"
) -> Check:
    """Whether expressions, or matrices, sequences or mappings of them, are equal in exact arithmetic.

    Symbols under a root or in a power are positive, and points where a side is not real do not count. It
    fails only with a positive rational point at which the two sides differ. With a model, that point meets
    its `assume`.

    >>> from epilib.claims import identity
    >>> identity("x^2 + 1", "(x + 1)^2")
    The two forms are identical: failed (proved)
      Printed: x**2 + 1
      Derived: (x + 1)**2
      Derived minus printed: 2*x
      At: x = 1
      The two sides there: 2, 4
    """
    rows = [(name, _expression(p, model), _expression(d, model)) for name, p, d in _rows(printed, derived)]
    require_exact(value for row in rows for value in row[1:])
    agree, points = zip(*(_equal(p, d, model.assume if model else ()) for _, p, d in rows), strict=True)
    sides = _sides(rows, agree, ("Printed", "Derived"))
    if isinstance(printed, sp.MatrixBase) and isinstance(derived, sp.MatrixBase):
        sides = {"Printed": printed, "Derived": derived}
    if False not in agree:
        return Check(conjunction(agree), "proved", label, sides, {})
    details: dict[str, Any] = {}
    wrong = tuple(row for row, ok in zip(rows, agree, strict=True) if ok is False)
    for name, p, d in wrong:
        entry = f", entry {_path(name)}" if name != "" else ""
        details[f"Derived minus printed{entry}"] = factor(d - p)
    (name, p, d), point = wrong[0], points[agree.index(False)]
    if point:
        title = f"Entry {plain(name)} there" if name != "" else "The two sides there"
        details |= {"At": point, title: [p.xreplace(point), d.xreplace(point)]}
    return Check(
        False, "proved", label, sides, details, point or {"printed": p, "derived": d}, mismatches=wrong
    )


def _real(value: Any) -> float:
    """A finite real number as a float."""
    if isinstance(x := as_formula(value), Number) or (isinstance(x, sp.Expr) and x.is_number):
        z = complex(x)  # type: ignore[arg-type]
        if z.imag == 0 and isfinite(z.real) and not isinstance(value, bool):
            return z.real
    raise ModelError(f"expected a finite real number, not {value!r}")


def _digits_agree(printed: Any, value: Any) -> bool:
    text = printed.replace("\N{MINUS SIGN}", "-") if isinstance(printed, str) else ""
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", text):
        raise ModelError(f'give the printed digits as text, such as "0.10" or "3.27e-5", not {printed!r}')
    if isinstance(value, str):
        raise ModelError(f"the value must be computed, and {value!r} is typed")
    _, digits, exponent = Decimal(text).as_tuple()
    true = Fraction(f"{_real(value):.{max(14, len(digits) + 2)}g}")  # the float 0.3 must not truncate to 0.2
    given = sp.sympify(value)
    known = min((len(Decimal(str(x)).as_tuple().digits) for x in given.atoms(sp.Float)), default=inf)
    if known > 18:  # more digits than a float has
        true = Fraction(str(sp.N(given, int(min(len(digits) + 30, known - 1)))))
    unit = Fraction(10) ** int(exponent)
    return abs(true - Fraction(text)) <= unit / 2 or trunc(true / unit) * unit == Fraction(text)


def number(printed: Any, value: Any, *, label: str = "The printed digits are right") -> Check:
    """Whether printed digits, given as text, are the value rounded or truncated; containers go cell by cell.

    >>> from epilib.claims import number
    >>> [number(digits, 2 / 3).passed for digits in ("0.67", "0.66", "0.660", "6.7e-1")]
    [True, True, False, True]
    """
    return digits_by(_digits_agree, printed, value, label)


def digits_by(rule: Callable[[Any, Any], bool], printed: Any, value: Any, label: str) -> Check:
    """The check of `number`, with any rule for when digits agree with a value."""
    rows = _rows(printed, value)
    agree = [rule(p, v) for _, p, v in rows]
    shown = [(name, p, f"{_real(v):.{max(7, len(p.lstrip('-0.')) + 2)}g}") for name, p, v in rows]
    check = _compared(shown, agree, "computed", label, ("Printed", "Computed"))
    return replace(check, mismatches=tuple((name, p, Decimal(v)) for name, p, v in check.mismatches))


def close(
    expected: Any, value: Any, *, rtol: float = 1e-6, atol: float = 0, label: str | None = None
) -> Check:
    """Whether |value - expected| <= atol + rtol |expected|, cell by cell. The tolerance is always shown.

    >>> from epilib.claims import close
    >>> close([1, 0], [1.0001, 1e-12], rtol=1e-3, atol=1e-9).passed
    True
    """
    if not (0 <= _real(rtol) < 1 and _real(atol) >= 0):
        raise ModelError("the tolerances must satisfy 0 <= rtol < 1 and 0 <= atol")
    rows = [(name, _real(e), _real(v)) for name, e, v in _rows(expected, value)]
    agree = [bool(abs(v - e) <= atol + rtol * abs(e)) for _, e, v in rows]
    tolerance = f"relative tolerance {rtol:g}" + (f", absolute {atol:g}" if atol else "")
    label = f"{label or 'The values agree'} ({tolerance})"
    return _compared(rows, agree, "computed", label, ("Expected", "Computed"))


def ordered(values: Any, *, label: str = "The values increase") -> Check:
    """Whether numbers increase strictly. A mapping gives them names.

    >>> from epilib.claims import ordered
    >>> ordered({"fold": 0.17, "threshold": 0.38}).passed
    True
    """
    entries = {name: _real(value) for name, value in (_entries(values) or {}).items()}
    if len(entries) < 2:
        raise ModelError("an order needs at least two values")
    wrong = next((dict(pair) for pair in pairwise(entries.items()) if pair[0][1] >= pair[1][1]), None)
    shown = entries if isinstance(values, Mapping) else list(entries.values())
    details = {"Out of order": list(wrong.values())} if wrong else {}
    return Check(not wrong, "computed", label, {"Computed": shown}, details, wrong)


def _discrete(data: Any, exact: bool) -> Any:
    """Data in a form whose equality ignores the kind of container and of integer."""
    if isinstance(data, Mapping):
        return {name: _discrete(data[key], exact) for name, key in _names(data).items()}
    if isinstance(data, Set):
        return frozenset(_discrete(value, exact) for value in data)
    if isinstance(data, np.ndarray | np.generic):
        return _discrete(data.tolist(), exact)
    if isinstance(data, Sequence | sp.Tuple) and not isinstance(data, str):
        return tuple(_discrete(value, exact) for value in data)
    if isinstance(data, float | sp.Float) and not exact:
        return Fraction(_real(data))
    if isinstance(data, Integral | Fraction | sp.Rational):
        return Fraction(int(data.numerator), int(data.denominator))
    if isinstance(data, str | sp.Symbol):
        return str(data)
    raise ModelError(
        f"{data!r} is not discrete data: compare formulas with identity, numbers with number or close"
    )


def _alike(left: Any, right: Any) -> bool:
    """Equality. That "2" is not 2, or a set not a list, would be a slip in the check and not in the paper."""
    if type(left) is not type(right):
        raise ModelError("the two sides hold different kinds of data: text, numbers, lists, sets or mappings")
    if isinstance(left, dict):
        return left.keys() == right.keys() and all(_alike(left[key], right[key]) for key in left)
    if isinstance(left, tuple):
        return all(map(_alike, left, right)) and len(left) == len(right)
    return bool(left == right)


def same(printed: Any, derived: Any, *, exact: bool = False, label: str = "The two agree") -> Check:
    """Whether discrete data are equal: counts, sign patterns, rankings, kinds of equilibrium.

    Say `exact=True` if the derived data come from exact arithmetic; only then is the outcome a proof.

    >>> from epilib.claims import same
    >>> same(["saddle", "stable node"], ("saddle", "stable focus")).passed
    False
    """
    left, right = _discrete(printed, exact), _discrete(derived, exact)
    if any(isinstance(side, bool | np.bool_) for side in (printed, derived)):
        raise ModelError("a check compares data, not True or False")
    if not isinstance(left, Fraction) and not left and not right:
        raise ModelError("there is nothing to compare: the data are empty; compare counts instead")
    rows: list[_Row] = [("", printed, derived)]
    if isinstance(left, dict) and isinstance(right, dict) and left.keys() == right.keys():
        theirs = {str(key): value for key, value in derived.items()}
        rows = [(key, value, theirs[str(key)]) for key, value in printed.items()]
    agree = [_alike(_discrete(p, exact), _discrete(d, exact)) for _, p, d in rows]
    return _compared(rows, agree, "proved" if exact else "computed", label, ("Printed", "Derived"))
