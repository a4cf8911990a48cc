"""Formulas that step. A condition is a number, which is 0 where it fails: "and" multiplies, and "or" adds.

SymPy's own Piecewise rearranges its conditions, at a cost that has no bound.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import sympy as sp

from epilib.errors import ModelError


class Comparison(sp.Function):
    """1 where its two arguments stand in the relation `sign`, and 0 elsewhere."""

    sign: ClassVar[str]
    test: ClassVar[Callable[[Any, Any], Any]]

    @classmethod
    def eval(cls, left: sp.Expr, right: sp.Expr) -> sp.Expr | None:
        if not (left.is_number and right.is_number):
            return None
        try:
            gap = gap if (gap := left - right).is_Rational else gap.evalf(strict=True)
        except sp.PrecisionExhausted:  # the sides agree in a hundred digits, as log(4) and 2 log(2) do
            gap = sp.S.Zero
        return sp.Integer(bool(cls.test(sp.sign(gap), 0)))

    def _sympystr(self, printer: Any) -> str:
        return f"piecewise(1, {written(self, printer._print)}, 0)"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\left[{printer._print(sp.Rel(*self.args, self.sign, evaluate=False))}\right]"


class Less(Comparison):
    sign, test = "<", operator.lt


class AtMost(Comparison):
    sign, test = "<=", operator.le


class Equal(Comparison):
    sign, test = "==", operator.eq


class Unequal(Comparison):
    sign, test = "!=", operator.ne


class Cases(sp.Function):
    """Cases(a, p, b, q, c) is a if p holds, else b if q holds, else c. Without c it may have no value."""

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        kept, rest = list[sp.Expr](), args[len(args) // 2 * 2 :]
        for value, condition in zip(args[::2], args[1::2], strict=False):
            if not condition.is_number:
                kept += [value, condition]
            elif condition != 0:
                rest = (value,)
                break
        if not kept and not rest:
            raise ModelError("none of the cases of a piecewise formula applies")
        if not kept or all(value == 0 for value in (*kept[::2], *(rest or [1]))):
            return rest[0]
        return None if (*kept, *rest) == args else cls(*kept, *rest)

    @property
    def pieces(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Each value with its condition."""
        return list(zip(self.args[::2], self.args[1::2], strict=False))

    @property
    def otherwise(self) -> sp.Expr:
        return self.args[-1] if len(self.args) % 2 else sp.nan

    def _sympystr(self, printer: Any) -> str:
        parts = [written(x, printer._print) if k % 2 else printer._print(x) for k, x in enumerate(self.args)]
        return f"piecewise({', '.join(parts)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        rows = [rf"{printer._print(x)} & \text{{if }} {printer._print(c)}" for x, c in self.pieces]
        rows.append(rf"{printer._print(self.otherwise)} & \text{{otherwise}}")
        cases = r"\begin{cases}" + r" \\ ".join(rows) + r"\end{cases}"
        return rf"\left({cases}\right)" + (f"^{{{exp}}}" if exp else "")


STEPS = (Comparison, sp.floor)
COMPARISONS: dict[str, Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    "<": Less,
    "<=": AtMost,
    ">": lambda left, right: Less(right, left),
    ">=": lambda left, right: AtMost(right, left),
    "=": Equal,
    "==": Equal,
    "!=": Unequal,
    "≠": Unequal,
}


def steps(formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The parts at which the formulas may step, in a fixed order."""
    return sorted(sp.Tuple(*formulas).atoms(*STEPS), key=sp.default_sort_key)


def is_condition(expr: sp.Expr) -> bool:
    """Whether it is made of comparisons by "and" and "or"."""
    return isinstance(expr, Comparison) or (
        (expr.is_Add or expr.is_Mul) and all(map(is_condition, expr.args))
    )


def as_condition(expr: sp.Expr) -> sp.Expr:
    """The condition that a number is not 0."""
    if isinstance(expr, Unequal) and expr.args[1] == 0 and is_condition(expr.args[0]):
        return expr.args[0]
    return expr if is_condition(expr) else Unequal(expr, 0)


def written(condition: sp.Expr, text: Callable[[sp.Expr], str]) -> str:
    """A condition as a model file has it, given the `text` of a formula."""
    condition = as_condition(condition)
    if not isinstance(condition, Comparison):
        parts = (
            f"({written(c, text)})" if c.is_Add else written(c, text)
            for c in map(as_condition, condition.args)
        )
        return (" or " if condition.is_Add else " and ").join(parts)
    left, right = condition.args
    if left.is_number:
        return f"{text(right)} {condition.sign.replace('<', '>')} {text(left)}"
    return f"{text(left)} {condition.sign} {text(right)}"
