"""Long formulas made shorter to read: terms gathered, and names for the parts that repeat."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import Any

import sympy as sp

_SCREENFUL = 100  # symbols and numbers
_MOST_TERMS = 300  # in a sum that is gathered


@lru_cache(maxsize=1024)
def length(formula: sp.Basic) -> int:
    """The number of symbols and numbers in a formula."""
    if formula.is_Pow and formula.exp == -1:
        return length(formula.base)
    return sum(map(length, formula.args)) if formula.args else int(formula != -1)


def size(value: Any) -> int:
    """The length of a formula or of a matrix, and 0 for anything else."""
    if isinstance(value, sp.MatrixBase):
        return sum(map(length, value.flat()))
    return length(value) if isinstance(value, sp.Basic) else 0


def _gathered(total: sp.Expr) -> sp.Expr:
    """A long polynomial in powers of its commonest symbol of low degree, with the coefficients likewise."""
    if not total.is_Add or len(total.args) > _MOST_TERMS or not total.is_polynomial():
        return total
    factors = [f.as_base_exp() for f in sp.Mul.make_args(sp.factor(total))]
    if len(factors) > 1 or factors[0][1] != 1:
        return sp.Mul(*(_gathered(base) ** n for base, n in factors))
    if len(total.args) < 6:
        return total
    counts, whole = Counter(x for term in total.args for x in term.free_symbols), sp.Poly(total)
    x = min(counts, key=lambda x: (whole.degree(x), -counts[x], x.name))
    return sp.Add(*(_gathered(c) * x**k for (k,), c in sp.Poly(total, x).terms()))


def _fresh(formula: sp.Basic) -> Iterator[sp.Symbol]:
    """Z1, Z2, ..., or the like with a letter that the formula does not use."""
    used = {x.name[0] for x in formula.free_symbols}
    letter = next((letter for letter in "ZQYGHU" if letter not in used), "part")
    return (sp.Symbol(f"{letter}{k}") for k in count(1))


def _replaced(formula: sp.Basic, rules: dict[sp.Expr, sp.Expr]) -> sp.Basic:
    """Like xreplace, but a relation is never decided."""
    if isinstance(formula, sp.Expr) or not formula.args:
        return formula.xreplace(rules)
    return formula.func(*(_replaced(arg, rules) for arg in formula.args), evaluate=False)


@lru_cache(maxsize=64)
def abridged(formula: sp.Basic) -> tuple[sp.Basic, tuple[tuple[sp.Symbol, sp.Expr], ...]]:
    """An equal formula, and what each of its new names stands for. A short one stays as it is.

    >>> x, y = sp.symbols("x y")
    >>> abridged(sum((x + 2 * y + 3) ** k / (x + k) for k in range(1, 20)))[1]
    ((Z1, x + 2*y + 3),)
    """
    if length(formula) <= _SCREENFUL:
        return formula, ()
    flat = [total for total in formula.atoms(sp.Add) if not any(term.has(sp.Add) for term in total.args)]
    formula = _replaced(formula, {total: _gathered(total) for total in flat})
    names: dict[sp.Symbol, sp.Expr] = {}
    for name in _fresh(formula):
        parts = Counter(
            part for f in (formula, *names.values()) for part in sp.preorder_traversal(f) if part.is_Add
        )
        savings = {part: (n - 1) * length(part) - n - 1 for part, n in parts.items()}
        best = max(savings, key=lambda part: (savings[part], str(part)), default=None)
        if best is None or savings[best] < 3:
            break
        formula = _replaced(formula, {best: name})
        names = {x: value.xreplace({best: name}) for x, value in names.items()} | {name: best}
    return formula, tuple(names.items())
