"""Rational functions over the rationals: SymPy expressions outside, FLINT polynomials inside."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial, reduce
from math import comb, prod
from operator import add, mul
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from epilib.algebra.budget import afford
from epilib.errors import TooHard

Poly = Any  # flint.fmpq_mpoly


def typical_bits(p: Poly) -> int:
    """The size of a typical coefficient."""
    return int(p.coefficient(len(p) // 2).height_bits()) if len(p) else 0


def times(p: Poly, q: Poly) -> Poly:
    """The product p q, if it is affordable."""
    if (products := len(p) * len(q)) > 1000:
        dense = prod(int(m + n + 1) for m, n in zip(p.degrees(), q.degrees(), strict=True))
        afford(
            products / 30 * (1 + (typical_bits(p) + typical_bits(q)) / 800),
            max(min(products / 10, dense), products / 100),
        )
    return p * q


def afford_factoring(p: Poly) -> None:
    """Pay for factoring p. No short polynomial is too large for that."""
    size = len(p) * (20 + max(int(c.height_bits()) for c in p.coeffs()) / 8) if len(p) > 50 else 0
    afford(100 + size, size)


def sign(number: Any) -> int:
    """1, 0 or -1."""
    return int(number > 0) - int(number < 0)


def one_signed(p: Poly) -> bool:
    """Whether all coefficients of p have the same sign."""
    return len({c.p > 0 for c in p.coeffs()}) == 1


def coefficients(p: Poly, k: int) -> list[Poly]:
    """The coefficients of p as a polynomial in its k-th generator, from the constant one upwards."""
    result, x = [], p.context().gen(k)
    while p != 0:
        p, rest = divmod(p, x)
        result.append(rest)
    return result


def _cancelled(p: Poly, q: Poly) -> tuple[Poly, Poly]:
    """p and q, divided by their monic greatest common divisor."""
    if q.is_constant() or (p.is_constant() and p):
        return p, q
    afford(20 + 3 * (size := len(p) + len(q)), size)
    if (common := p.gcd(q)).is_one():
        return p, q
    if size > 50:  # finding a common factor is dear, but not ruling one out
        afford(len(p) * len(q) * typical_bits(p) / 6000)
    return p / common, q / common


@dataclass(slots=True)
class Ratio:
    """num/den in lowest terms, with a monic denominator. Build one with `Ratio.of` or a `Field`."""

    num: Poly
    den: Poly

    @staticmethod
    def of(num: Poly, den: Poly) -> "Ratio":
        return Ratio(num, one := den**0) / Ratio(den, one)

    def __bool__(self) -> bool:
        return bool(self.num)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.num, self.den)

    def __add__(self, other: "Ratio") -> "Ratio":
        if self.den == other.den:
            return Ratio(*_cancelled(self.num + other.num, self.den))
        right, left = _cancelled(self.den, other.den)
        num, den = times(self.num, left) + times(other.num, right), times(self.den, left)
        return Ratio(num, den) if right == self.den else Ratio(*_cancelled(num, den))

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        if self.den.is_one() and other.den.is_one():
            return Ratio(times(self.num, other.num), self.den)
        (a, d), (c, b) = _cancelled(self.num, other.den), _cancelled(other.num, self.den)
        return Ratio(times(a, c), times(b, d))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * other**-1

    def __pow__(self, n: int) -> "Ratio":
        if n < 0:
            if not self:
                raise ZeroDivisionError("a denominator vanishes identically")
            inverse = Ratio(self.den / (lead := self.num.leading_coefficient()), self.num / lead)
            return inverse if n == -1 else inverse**-n
        for p in self.num, self.den:
            size = min(comb(len(p) + n, n), prod(int(d) * n + 1 for d in p.degrees()))
            afford(size, size)
        return Ratio(self.num**n, self.den**n)

    def substitute(self, k: int, value: "Ratio") -> "Ratio":
        """This function with `value` for its k-th generator."""
        m, n = (max(int(p.degrees()[k]), 0) for p in (self.num, self.den))
        if m == n == 0:
            return self
        num, den = (cleared(p, k, value.num, value.den) for p in (self.num, self.den))
        return Ratio.of(times(num, value.den ** max(n - m, 0)), times(den, value.den ** max(m - n, 0)))

    def compose(self, values: Sequence[tuple[int, "Ratio"]]) -> "Ratio":
        """This function with each value for the generator of its number, all at once."""
        return _horner(self.num, values) / _horner(self.den, values)


def _horner(p: Poly, values: Sequence[tuple[int, Ratio]]) -> Ratio:
    degrees = p.degrees()
    if not (values := [pair for pair in values if degrees[pair[0]] > 0]):
        return Ratio(p, p**0)
    (k, value), *others = values
    return reduce(lambda a, b: a * value + b, (_horner(c, others) for c in coefficients(p, k)[::-1]))


def cleared(p: Poly, k: int, num: Poly, den: Poly) -> Poly:
    """den^d p(num/den), where p has degree d in its k-th generator."""
    if p.degrees()[k] <= 0:
        return p
    result, *rest = reversed(coefficients(p, k))
    power = den**0
    for coefficient in rest:
        power = times(power, den)
        result = times(result, num) + times(coefficient, power)
    return result


def evaluated(expr: sp.Expr, leaf: Callable[[sp.Expr], Any], known: dict[sp.Expr, Any]) -> Any:
    """Redo the sums, products and whole powers of `expr` on the values that `leaf` gives to the rest."""
    if (value := known.get(expr)) is None:
        if expr.is_Add or expr.is_Mul:
            value = reduce(add if expr.is_Add else mul, [evaluated(arg, leaf, known) for arg in expr.args])
        elif expr.is_Pow and expr.exp.is_Integer:
            value = evaluated(expr.base, leaf, known) ** expr.exp.p
        else:
            value = leaf(expr)
        known[expr] = value
    return value


@lru_cache(maxsize=512)
def evaluator(exprs: tuple[sp.Expr, ...]) -> Callable[[Callable[[sp.Expr], Any]], list[Any]]:
    """`evaluated` for expressions that are needed often, as a function of `leaf`. It walks them only once."""
    steps: list[tuple[Any, Any, Any]] = []

    @cache
    def place(expr: sp.Expr) -> int:
        if expr.is_Add or expr.is_Mul:
            return reduce(partial(step, add if expr.is_Add else mul), list(map(place, expr.args)))
        if expr.is_Pow and expr.exp.is_Integer:
            return step(pow, place(expr.base), expr.exp.p)
        return step(None, expr, None)

    def step(operation: Any, left: Any, right: Any) -> int:
        steps.append((operation, left, right))
        return len(steps) - 1

    results = list(map(place, exprs))

    def run(leaf: Callable[[sp.Expr], Any]) -> list[Any]:
        values: list[Any] = []
        for operation, left, right in steps:
            if operation is None:
                values.append(leaf(left))
            else:
                values.append(operation(values[left], right if operation is pow else values[right]))
        return [values[k] for k in results]

    return run


def subexpressions(exprs: Iterable[sp.Expr]) -> set[sp.Expr]:
    """The expressions and all their parts. Unlike `atoms`, it visits a repeated part only once."""
    seen, stack = set(), list(exprs)
    while stack:
        if (expr := stack.pop()) not in seen:
            seen.add(expr)
            stack += expr.args
    return seen


def leaves(exprs: Iterable[sp.Expr]) -> set[sp.Expr]:
    """The symbols, and the parts such as exp(x), of which the expressions are rational functions."""
    found, seen, stack = set(), set(), list(exprs)
    while stack:
        if (expr := stack.pop()) in seen:
            continue
        seen.add(expr)
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            stack += expr.args
        elif not expr.is_Rational:
            found.add(expr)
    return found


def by_name(exprs: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The expressions in the order of their text. A plain symbol need not go through the slow printer."""
    return sorted(exprs, key=lambda expr: expr.name if type(expr) is sp.Symbol else str(expr))


class Field:
    """The rational functions of some generators, of which those in `values` are replaced by rationals.

    A generator may be any expression, such as exp(x). It counts as independent of the others, so a
    function that is zero here is zero, but not always the converse.

    >>> x, y = sp.symbols("x y")
    >>> field = Field([x, y])
    >>> field.expr(field(1 / x - 1 / y))
    (-x + y)/(x*y)
    """

    def __init__(self, generators: Sequence[sp.Expr], values: Mapping[sp.Expr, sp.Expr] | None = None):
        self.generators = tuple(generators)
        self.ring: Any = fmpq_mpoly_ctx.get(("x", max(len(self.generators), 1)), "lex")
        self.one = self.ring.constant(1)
        self._known = {g: Ratio(self.ring.gen(k), self.one) for k, g in enumerate(self.generators)}
        self._values = {key: value for key, value in (values or {}).items() if key not in self._known}
        self.exact = True  # until an irrational constant is rounded

    @staticmethod
    def of(exprs: Iterable[sp.Expr], first: Sequence[sp.Expr] = ()) -> "Field":
        """The smallest field that holds the expressions and whose generators begin with `first`."""
        return Field([*first, *by_name(leaves(exprs) - set(first))])

    def __call__(self, expr: sp.Expr | int) -> Ratio:
        return evaluated(sp.Integer(expr) if isinstance(expr, int) else expr, self._constant, self._known)

    def given(self, values: Mapping[sp.Expr, Ratio]) -> Callable[[sp.Expr], Ratio]:
        """The conversion to this field that puts `values` in place of some generators."""
        known = {g: self(g) for g in self.generators} | dict(values)

        def leaf(expr: sp.Expr) -> Ratio:
            value = expr.xreplace(self._values) if expr.args and expr.has(*values) else expr
            return self(expr) if value == expr else evaluated(value, leaf, known)

        return lambda expr: evaluated(expr, leaf, known)

    def _constant(self, expr: sp.Expr) -> Ratio:
        value = expr.xreplace(self._values) if expr.args else self._values.get(expr, expr)
        if not value.is_Rational and value.free_symbols:
            if value == expr:
                raise TooHard(f"{expr} is not a rational function")
            return self(value)  # a power whose exponent is a parameter may have become rational
        if not value.is_Rational:
            if not value.is_real:
                raise ZeroDivisionError(f"{expr} is undefined")
            value, self.exact = sp.Rational(value.evalf(60)), False
        return Ratio(self.ring.constant(fmpq(value.p, value.q)), self.one)

    def expanded(self, p: Poly) -> sp.Expr:
        """The polynomial as a sum of monomials."""
        afford(len(p) * 100, len(p) * 40)  # SymPy is far slower
        return sp.Add(
            *(
                sp.Mul(
                    rational(c), *(g ** int(n) for g, n in zip(self.generators, powers, strict=False) if n)
                )
                for powers, c in p.terms()
            )
        )

    def expr(self, f: Ratio) -> sp.Expr:
        """The rational function as a product of irreducible factors."""
        (top, above), (bottom, below) = f.num.factor(), f.den.factor()
        constant = rational(top / bottom)
        factors = [(self.expanded(p), int(n)) for p, n in above + [(p, -n) for p, n in below]]
        for k, (factor, n) in enumerate(factors):
            if constant < 0 and n % 2 and any(term.could_extract_minus_sign() for term in factor.args):
                constant, factors[k] = -constant, (-factor, n)
        return constant * sp.Mul(*(factor**n for factor, n in factors))


def rational(q: Any) -> sp.Rational:
    """A FLINT rational as a SymPy one."""
    return sp.Rational.from_coprime_ints(int(q.p), int(q.q))


def factor(expr: Any) -> Any:
    """An expression or matrix in lowest terms and factored."""
    if isinstance(expr, sp.MatrixBase):
        return expr.applyfunc(factor)
    if (expr := sp.sympify(expr, strict=True)).is_Rational:
        return expr
    field = Field.of([expr])
    return field.expr(field(expr))
