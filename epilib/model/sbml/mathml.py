"""libsbml's formulas as SymPy's, within the limits of a model file. A truth value is 0 or 1."""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import libsbml
import sympy as sp

from epilib.errors import ModelError
from epilib.model.bounds import MAX_NESTING, applied
from epilib.model.expression import exact
from epilib.model.steps import COMPARISONS, AtMost, Cases, Comparison, Equal, Less, Unequal
from epilib.spelling import quoted

MAX_WORK = 120_000  # elements, with the calls of functions written out

_KINDS = {getattr(libsbml, name): name[4:].lower() for name in dir(libsbml) if name.startswith("AST_")}
_add, _times, _power, _exp, _log, _sin, _cos, _floor, _max = (
    partial(applied, f) for f in (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.sin, sp.cos, sp.floor, sp.Max)
)


class NotFinite(ModelError):
    """A formula has infinity or NaN in it."""


def _over(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return _times(a, _inverse(b))


def _inverse(x: sp.Expr) -> sp.Expr:
    return _power(x, sp.S.NegativeOne)


def _truth(x: sp.Expr) -> sp.Expr:
    return x if all(isinstance(factor, Comparison) for factor in sp.Mul.make_args(x)) else Unequal(x, 0)


def _all(*args: sp.Expr) -> sp.Expr:
    return _times(*{factor for arg in args for factor in sp.Mul.make_args(_truth(arg))})


def _chain(sign: str, *args: sp.Expr) -> sp.Expr:
    return _all(*(COMPARISONS[sign](a, b) for a, b in pairwise(args)))


def _quotient(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """a/b, rounded towards zero."""
    ratio = _over(a, b)
    return applied(Cases, -_floor(-ratio), Less(ratio, 0), _floor(ratio))


def _root(degree: sp.Expr, x: sp.Expr) -> sp.Expr:
    return _power(x, _inverse(degree))


_UNARY: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "abs": lambda x: _max(x, -x),
    "exp": _exp,
    "ln": _log,
    "floor": _floor,
    "ceiling": lambda x: -_floor(-x),
    "factorial": partial(applied, sp.factorial),
    "not": lambda x: Equal(x, 0),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: _over(_sin(x), _cos(x)),
    "cot": lambda x: _over(_cos(x), _sin(x)),
    "sinh": lambda x: (_exp(x) - _exp(-x)) / 2,
    "cosh": lambda x: (_exp(x) + _exp(-x)) / 2,
    "tanh": partial(applied, sp.tanh),
    "arcsin": partial(applied, sp.asin),
    "arccos": partial(applied, sp.acos),
    "arctan": partial(applied, sp.atan),
    "arcsinh": lambda x: _log(x + _power(x**2 + 1, sp.S.Half)),
    "arccosh": lambda x: _log(x + _power(x**2 - 1, sp.S.Half)),
    "arctanh": lambda x: _log(_over(1 + x, 1 - x)) / 2,
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_BINARY: dict[str, Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    "minus": lambda a, b: _add(a, -b),
    "divide": _over,
    "power": _power,
    "root": _root,
    "log": lambda base, x: _over(_log(x), _log(base)),
    "quotient": _quotient,
    "rem": lambda a, b: a - b * _quotient(a, b),
    "implies": lambda a, b: AtMost(_truth(a), _truth(b)),
    "neq": Unequal,
}
_ANY: dict[str, Callable[..., sp.Expr]] = {
    "plus": _add,
    "times": _times,
    "and": _all,
    "or": lambda *args: _truth(_add(*{*map(_truth, args)})),
    "xor": lambda *args: reduce(Unequal, map(_truth, args), sp.S.Zero),
    "eq": partial(_chain, "=="),
    "lt": partial(_chain, "<"),
    "leq": partial(_chain, "<="),
    "gt": partial(_chain, ">"),
    "geq": partial(_chain, ">="),
}
_SOME = {"max": _max, "min": partial(applied, sp.Min), "piecewise": partial(applied, Cases)}
_CONSTANTS = {"e": sp.E, "pi": sp.pi, "true": sp.S.One, "false": sp.S.Zero}
_CONSTANTS["avogadro"] = exact("6.02214179e23")  # as the specification fixes it


def _operation(kind: str, args: list[sp.Expr]) -> sp.Expr:
    if kind in _ANY or (kind in _SOME and args):
        return (_ANY | _SOME)[kind](*args)
    if len(args) == 2 and kind in _BINARY:
        return _BINARY[kind](*args)
    if len(args) == 1:
        if kind in _UNARY:
            return _UNARY[kind](*args)
        if kind in ("minus", "root", "log"):
            return _BINARY[kind](sp.Integer({"minus": 0, "root": 2, "log": 10}[kind]), *args)
        if kind in _RECIPROCALS:
            return _inverse(_UNARY[_RECIPROCALS[kind]](*args))
        if kind == "arccot" and args == [0]:
            return sp.pi / 2
        if kind.removeprefix("arc") in _RECIPROCALS:
            return _UNARY["arc" + _RECIPROCALS[kind[3:]]](_inverse(*args))
    raise ModelError(f"the MathML {kind} with {len(args)} arguments is not supported")


def _number(node: Any, kind: str) -> sp.Expr:
    if kind == "integer":
        return sp.Integer(node.getInteger())
    if kind == "rational":
        return _over(sp.Integer(node.getNumerator()), sp.Integer(node.getDenominator()))
    if not math.isfinite(node.getReal()):
        raise NotFinite("infinity and NaN are not supported")
    if kind == "real":
        return exact(node.getReal())
    return exact(node.getMantissa()) * exact(f"1e{node.getExponent()}")


class Formulas:
    """Reads the formulas of one model. `lookup` gives the symbol of an id, and `rate_of` that of its rate."""

    def __init__(
        self,
        functions: Mapping[str, Any],
        time: sp.Symbol,
        lookup: Callable[[str], sp.Expr],
        rate_of: Callable[[sp.Expr], sp.Expr],
    ):
        self.functions, self.time, self.lookup, self.rate_of = functions, time, lookup, rate_of
        self.work, self.calls = 0, list[str]()

    def __call__(self, node: Any, local: Mapping[str, sp.Expr]) -> sp.Expr:
        """The formula, in which the `local` names hide the model's."""
        self.work += 1
        if self.work > MAX_WORK:
            raise ModelError(
                f"the formulas are too large (limit: {MAX_WORK} symbols, with functions written out)"
            )
        whole = _KINDS.get(node.getType(), "element")
        kind = whole.partition("_")[2] or whole
        if whole == "name":
            return local[name] if (name := node.getName()) in local else self.lookup(name)
        if whole in ("integer", "rational", "real", "real_e"):
            return _number(node, whole)
        if kind == "time" or kind in _CONSTANTS:
            return _CONSTANTS.get(kind, self.time)
        if kind == "delay":
            raise ModelError("delay equations are not supported")
        args = [self(child, local) for child in _children(node, kind)]
        if kind == "rate_of" and len(args) == 1:
            return self.rate_of(*args)
        return self.call(node.getName(), args) if whole == "function" else _operation(kind, args)

    def call(self, name: str, args: list[sp.Expr]) -> sp.Expr:
        function = self.functions.get(name)
        if function is None or function.getBody() is None:
            raise ModelError(f"the function {quoted(name)} is not defined")
        if name in self.calls or len(self.calls) > MAX_NESTING:
            raise ModelError(
                f"the function {name} calls itself, or is nested too deeply (limit: {MAX_NESTING})"
            )
        names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
        if len(names) != len(args):
            raise ModelError(f"the function {name} takes {len(names)} arguments, not {len(args)}")
        self.calls.append(name)
        try:
            return self(function.getBody(), dict(zip(names, args, strict=True)))
        finally:
            self.calls.pop()


def _children(node: Any, kind: str) -> list[Any]:
    """The arguments. libsbml makes a long sum or product into a deep tree, which this undoes."""
    children, stack = [], [node]
    while stack:
        part = stack.pop()
        if part is node or (kind in ("plus", "times") and part.getType() == node.getType()):
            stack += [part.getChild(k) for k in reversed(range(part.getNumChildren()))]
        else:
            children.append(part)
    return children
