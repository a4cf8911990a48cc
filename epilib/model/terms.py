"""Rates taken apart into terms, in a way that does not depend on their brackets."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice, takewhile

import sympy as sp

from epilib.errors import TooHard
from epilib.model.admissible import Values

MAX_TERMS = 5000
symbols = lru_cache(maxsize=4096)(lambda expr: expr.free_symbols)  # a long denominator is in many terms

Piece = tuple[sp.Expr, frozenset[sp.Expr]]  # a product, and the numbers that were multiplied into it


@dataclass(frozen=True)
class Term:
    """A coefficient times a part that depends on the states: one product, or the sum of some `joined` ones.

    `names` are the parameters above the bar of the coefficient. A number stands for a parameter too.
    """

    coefficient: sp.Expr
    part: sp.Expr
    is_loss: bool
    names: frozenset[sp.Expr]
    joined: tuple["Term", ...] = ()

    @property
    def singles(self) -> tuple["Term", ...]:
        return self.joined or (self,)

    @property
    def is_numeric(self) -> bool:
        return all(name.is_number for name in self.names)

    def is_akin(self, other: "Term") -> bool:
        """Whether the coefficients have a name in common, or the other is a number, which may hide a sum."""
        return bool(self.names & other.names) or other.is_numeric


def above(product: sp.Expr) -> list[sp.Expr]:
    """The factors above the bar."""
    return [f for f in sp.Mul.make_args(product) if not (f.is_Pow and f.exp.is_negative)]


def _multiplied_out(expr: sp.Expr) -> Iterator[Piece]:
    """The products that the brackets give. Like ones stay apart: 3 I (1 - I) - I has both 3 I and -I."""

    def spread(rest: sp.Expr, numbers: frozenset[sp.Expr], bracket: sp.Expr) -> Iterator[Piece]:
        for summand in sp.Add.make_args(bracket):
            yield rest * summand, numbers | {abs(summand.as_coeff_Mul()[0])} - {sp.S.One}

    stack = [spread(sp.S.One, frozenset(), expr)]
    while stack:
        if (piece := next(stack[-1], None)) is None:
            stack.pop()
            continue
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(piece[0])]
        bracket = next((base for base, n in powers if base.is_Add and n.is_Integer and n > 0), None)
        if bracket is None:
            yield piece
        else:
            rest = sp.Mul(*(base ** (n - 1 if base == bracket else n) for base, n in powers))
            stack.append(spread(rest, piece[1], bracket))


def _cancelled(pieces: list[Piece]) -> list[Piece]:
    """The pieces with k/(1 + I) and k I/(1 + I) made k, as before they were put over one bar."""
    left, numbers = Counter(pieces), dict(pieces)
    for product, own in pieces:
        bars = (f.base for f in sp.Mul.make_args(product) if f.is_Pow and f.exp == -1 and f.base.is_Add)
        for bar in bars if left[product, own] else ():
            share = product / bar.args[0]
            wanted = ((part, numbers.get(part, own)) for part in map(share.__mul__, bar.args))
            if len(parts := list(takewhile(left.__getitem__, wanted))) == len(bar.args):
                left -= Counter(parts)
                left[share * bar, own] += 1
                break
    return pieces if left.total() == len(pieces) else _cancelled(list(left.elements()))


@lru_cache(maxsize=512)
def _pieces(expr: sp.Expr) -> tuple[Piece, ...]:
    pieces = list(islice(_multiplied_out(expr), MAX_TERMS))
    if len(pieces) == MAX_TERMS:
        raise TooHard("the rates have too many terms to sort")
    return tuple(_cancelled([piece for piece in pieces if piece[0] != 0]))


class Terms:
    """Reads rates as terms in some states, with the signs that they have at the parameter values."""

    def __init__(self, states: Collection[sp.Symbol], parameters: Values):
        self.states, self.parameters = set(states), parameters
        self._single = cache(self.single)

    def __call__(self, rate: sp.Expr) -> list[Term]:
        """The products that add up to the rate. Raises TooHard if there are too many."""
        return [self._single(*piece) for piece in _pieces(rate)]

    def varies(self, expr: sp.Expr) -> bool:
        return not self.states.isdisjoint(symbols(expr))

    def single(self, product: sp.Expr, numbers: frozenset[sp.Expr] = frozenset()) -> Term:
        """One product as a term. A factor that is zero counts as positive."""
        part, constants = sp.sift(sp.Mul.make_args(product), self.varies, binary=True)
        negative = sum(bool(f.xreplace(self.parameters).is_negative) for f in constants if not f.is_Symbol)
        names = numbers.union(*(f.free_symbols for f in above(sp.Mul(*constants))))
        return Term(sp.Mul(*constants), sp.Mul(*part), negative % 2 == 1, names)

    def value(self, terms: Iterable[Term]) -> sp.Expr:
        """The sum of the coefficients."""
        return sp.Add(*(term.coefficient.xreplace(self.parameters) for term in terms))

    def joined(self, terms: Iterable[Term]) -> list[Term]:
        """The terms, with those made one that share their part and a name: b S I - u b S I is one."""
        groups: dict[sp.Expr, list[list[Term]]] = {}
        for term in terms:
            merged, others = [term], []
            for group in groups.get(term.part, []):
                if any(term.names & t.names or not (term.names and t.names) for t in group):
                    merged += group
                else:
                    others.append(group)
            groups[term.part] = [*others, merged]
        return [self._sum(group) for same in groups.values() for group in same]

    def _sum(self, group: list[Term]) -> Term:
        """Where the sum is zero, as b - u b is at u = 1, it has the sign of its shortest term."""
        if len(group) == 1:
            return group[0]
        value, shortest = self.value(group), min(group, key=lambda term: (len(term.names), term.is_loss))
        is_loss = shortest.is_loss if value == 0 else bool(value.is_negative)
        names = frozenset().union(*(term.names for term in group))
        return Term(
            sp.Add(*(term.coefficient for term in group)), group[0].part, is_loss, names, tuple(group)
        )
