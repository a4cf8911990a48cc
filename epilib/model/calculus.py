"""Derivatives of rates, and rates as Python functions."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache, reduce
from importlib import import_module
from itertools import chain
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.pycode import AbstractPythonCodePrinter, MpmathPrinter, PythonCodePrinter

from epilib.errors import ModelError
from epilib.model.steps import Cases, Comparison


def replaced(exprs: Iterable[sp.Expr], values: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    """The expressions with the values put in. Unlike `xreplace`, it visits a repeated part only once."""

    @cache
    def put(expr: sp.Expr) -> sp.Expr:
        if not expr.args:
            return values.get(expr, expr)
        return expr if (args := tuple(map(put, expr.args))) == expr.args else expr.func(*args)

    return list(map(put, exprs))


def _is_root(expr: sp.Expr) -> bool:
    return expr.is_Pow and not expr.exp.is_Integer


def _merged(product: sp.Expr) -> sp.Expr:
    """The product with one power of each symbol: I * I^(p - 1) has no value at I = 0, but I^p has."""
    powers: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.args if factor.is_Pow else (factor, 1)
        powers[base] += exponent
    return sp.Mul(*(base**exponent for base, exponent in powers.items()))


def _split(power: sp.Expr) -> sp.Expr:
    """(I/N)^p as I^p (1/N)^p, which is right because every symbol is non-negative."""
    symbols, rest = sp.sift(sp.Mul.make_args(power.base), lambda factor: factor.is_Symbol, binary=True)
    return sp.Mul(*(base**power.exp for base in (*symbols, sp.Mul(*rest))))


@lru_cache(maxsize=256)
def jacobian(field: tuple[sp.Expr, ...], states: tuple[sp.Symbol, ...]) -> sp.ImmutableMatrix:
    """The matrix of the derivatives d field[i] / d states[j]. It is many times faster than SymPy's."""
    symbols = cache(lambda expr: expr.free_symbols)
    has_root = cache(lambda expr: _is_root(expr) or any(map(has_root, expr.args)))

    def times(inner: sp.Expr, *outer: sp.Expr) -> sp.Expr:
        if not any(map(has_root, (inner, *outer))):
            return sp.Mul(inner, *outer)
        return sp.Add(*(_merged(sp.Mul(term, *outer)) for term in sp.Add.make_args(inner)))

    @cache
    def holders(total: sp.Expr) -> dict[sp.Symbol, list[sp.Expr]]:
        """The terms of a sum in which each symbol occurs."""
        found = defaultdict(list)
        for term in total.args:
            for x in symbols(term):
                found[x].append(term)
        return found

    @cache
    def d(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
        if x not in symbols(expr) or expr == x:
            return sp.S.One if expr == x else sp.S.Zero
        args = expr.args
        if expr.is_Add:
            return sp.Add(*(d(arg, x) for arg in holders(expr)[x]))
        terms = []
        for k, arg in enumerate(args):
            if (inner := d(arg, x)) == 0:
                continue
            others = args[:k] + args[k + 1 :]
            if expr.is_Mul:
                outer = others
            elif expr.is_Pow:
                outer = (expr, sp.log(expr.base)) if k else (expr.exp, expr.base ** (expr.exp - 1))
            else:
                outer = (expr.fdiff(k + 1),)
            terms.append(times(inner, *outer))
        return sp.Add(*terms)

    rows = [f.replace(_is_root, _split) if has_root(f) else f for f in field]
    column = {x: k for k, x in enumerate(states)}
    known = {(k, column[x]): d(f, x) for k, f in enumerate(rows) for x in symbols(f) if x in column}
    return sp.ImmutableMatrix.from_dok(len(rows), len(states), known)


class _Numbered(AbstractPythonCodePrinter):
    """Prints each symbol as a numbered argument, so that no name from a model reaches the code."""

    def __init__(self, symbols: Iterable[sp.Symbol]):
        plain = {"fully_qualified_modules": False, "inline": True, "allow_unknown_functions": True}
        super().__init__(plain | {"order": "none"})
        self.code = {symbol: f"_{k}" for k, symbol in enumerate(symbols)}

    def _print(self, expr: Any, **options: Any) -> str:
        if not isinstance(expr, sp.Expr):
            return super()._print(expr, **options)
        if expr not in self.code:
            if expr.is_Symbol:
                raise ModelError(f"the model has no state or parameter {expr.name!r}")
            if isinstance(expr, Comparison):
                self.code[expr] = f"(1.0*({f' {expr.sign} '.join(map(self._print, expr.args))}))"
            else:
                self.code[expr] = super()._print(expr, **options)
        return self.code[expr]

    def _print_Cases(self, expr: Cases) -> str:
        pieces = "".join(f"{self._print(value)} if {self._print(c)} else " for value, c in expr.pieces)
        return f"({pieces}{self._print(expr.otherwise)})"

    def _print_factorial(self, expr: sp.Expr) -> str:
        return f"gamma({self._print(expr.args[0] + 1)})"

    def shared(self, exprs: Sequence[sp.Expr]) -> list[tuple[sp.Symbol, sp.Symbol]]:
        """Write the code of the expressions, and return the assignments that name their repeated parts."""
        uses, parts = Counter[sp.Expr](), list[tuple[sp.Symbol, sp.Symbol]]()

        def count(expr: sp.Expr) -> None:
            uses[expr] += 1
            for arg in expr.args if uses[expr] == 1 else ():
                count(arg)

        def write(expr: sp.Expr) -> str:
            if expr in self.code:
                return self.code[expr]
            args = [write(arg) for arg in expr.args if isinstance(arg, sp.Expr)]
            plain = expr.is_Add or expr.is_Mul  # SymPy takes long to print these
            code = "(" + (("+" if expr.is_Add else "*").join(args) if plain else self._print(expr)) + ")"
            if args and uses[expr] > 1:
                name, value = sp.Symbol(f"_s{len(parts)}"), sp.Dummy()
                parts.append((name, value))
                self.code[name], self.code[value], code = name.name, code, name.name
            self.code[expr] = code
            return code

        for expr in exprs:
            count(expr)
        for expr in exprs:
            write(expr)
        return parts

    def _print_DiracDelta(self, expr: sp.Expr) -> str:
        return "0.0"  # the second derivative of min or max, away from the corner


class _NumPy(_Numbered, NumPyPrinter):
    def _print_Cases(self, expr: Cases) -> str:
        values = ", ".join(self._print(value) for value, _ in expr.pieces)
        conditions = ", ".join(f"not_equal({self._print(c)}, 0)" for _, c in expr.pieces)
        return f"select([{conditions}], [{values}], {self._print(expr.otherwise)})"

    def _print_Heaviside(self, expr: sp.Expr) -> str:
        return f"heaviside({self._print(expr.args[0])}, {float(expr.args[1])})"

    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(expr.p) if abs(expr.p) < 2**53 else f"float('{expr.p}')"


def _gamma(x: Any) -> Any:
    return import_module("scipy.special").gamma(x)


_PRINTERS = {
    "numpy": _NumPy,
    "math": type("_Math", (_Numbered, PythonCodePrinter), {}),
    "mpmath": type("_Mpmath", (_Numbered, MpmathPrinter), {}),
}


def lambdified(
    exprs: Iterable[sp.Expr],
    groups: Sequence[Sequence[sp.Symbol]],
    arithmetic: str,
    *,
    share: bool = True,
    **functions: Callable[..., Any],
) -> Callable[..., list[Any]]:
    """The expressions as a function with an argument for each group of symbols: a sequence of their values.

    `arithmetic` is "numpy", "mpmath", or "math", the quickest for one small system. With `share`, repeated
    parts are worked out once. `functions` gives the meaning of functions that the arithmetic lacks.
    """
    body = list(exprs)
    share = share and not any(expr.has(Cases) for expr in body if isinstance(expr, sp.Basic))
    printer = _PRINTERS[arithmetic](chain(*groups))
    arguments = [[sp.Symbol(printer.code[x]) for x in group] for group in groups]
    parts = printer.shared(body) if share else []
    names = {"gamma": _gamma} | vars(import_module(arithmetic)) | {"reduce": reduce} | functions
    return sp.lambdify(
        arguments, body, [names], printer, use_imps=False, cse=lambda _: (parts, body), docstring_limit=0
    )


@lru_cache(maxsize=1024)
def compiled(expr: Any, symbols: tuple[sp.Symbol, ...], shape: tuple[int, ...]) -> Callable[..., Any]:
    """The function f(x, p) behind `Model.function`, where x and p together are the symbols."""
    entries = list(expr) if shape else [expr]
    raw = lambdified(entries, [symbols], "numpy", share=False)

    def f(x: Any, p: Any) -> Any:
        if type(x) is type(p) is np.ndarray and x.ndim == p.ndim == 1 and x.dtype == p.dtype == float:
            return np.array(raw((*x, *p)), float).reshape(shape)[()]
        args = [np.asarray(arg, float) for arg in (*x, *p)]
        values = np.empty((len(entries), *np.broadcast_shapes(*{arg.shape for arg in args})))
        for k, value in enumerate(raw(args)):
            values[k] = value
        return values.reshape(shape + values.shape[1:])[()]

    return f
