"""Inequalities between algebraic functions of positive symbols: a proof, a counterexample, or neither."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from random import Random
from typing import Any, Literal

import sympy as sp
from sympy.core.relational import Relational

from epilib import typeset
from epilib.algebra.decision import ANY, POSITIVE, SMALL, ZERO, Answer, draw, solutions
from epilib.algebra.fractions import Field, by_name, leaves, rational
from epilib.algebra.relations import (
    System,
    all_of,
    by_terms,
    listed,
    partial_parts,
    require_exact,
    require_relation,
    sign_systems,
    symbols_of,
    truth,
)
from epilib.errors import ModelError, TooHard
from epilib.results import Result

Point = dict[sp.Symbol, sp.Expr]

OUTCOMES = {True: "proved", False: "false", None: "undecided"}
_HIGHEST_ROOT = 12


@dataclass(frozen=True, repr=False)
class Certificate(Result):
    """Whether the `conclusion` follows from the hypotheses `given`, for positive or `nonnegative` symbols.

    `holds` is True if that is proved, False if `witness` is a counterexample, and None if undecided.
    """

    conclusion: sp.Basic
    given: tuple[sp.Basic, ...]
    nonnegative: tuple[sp.Symbol, ...]
    holds: bool | None
    witness: Point | None = None

    def __bool__(self) -> bool:
        raise TypeError("a certificate has three outcomes: look at .holds")

    @property
    def domain(self) -> str:
        """The hypotheses, as prose with formulas."""
        parts = [f"${typeset.latex(h)}$" for h in self.given if _zero_allowed(h) is None or h.rel_op == "=="]
        if self.nonnegative:
            parts.append(f"${', '.join(map(typeset.latex, self.nonnegative))} \\geq 0$")
        if symbols_of([self.conclusion, *self.given]) != list(self.nonnegative):
            parts.append("all other symbols positive" if self.nonnegative else "all symbols positive")
        return "; ".join(parts)

    @property
    def outcome(self) -> str:
        """`holds` in a word: proved, false or undecided."""
        return OUTCOMES[self.holds]

    def _text(self) -> str:
        point = f" at {typeset.plain(self.witness)}" if self.witness else ""
        return f"{self.conclusion}: {self.outcome}{point}"

    def _repr_html_(self) -> str:
        domain = f" ({typeset.text(self.domain)})" if self.domain else ""
        point = f" at {typeset.cell(self.witness)}" if self.witness else ""
        return f"{typeset.math(self.conclusion)}{domain}: <b>{self.outcome}</b>{point}"


def certify(conclusion: Any, given: Any = (), *, nonnegative: Iterable[sp.Symbol] = ()) -> Certificate:
    """Decide whether the conclusion holds at every point that meets the hypotheses `given`.

    Both are SymPy relations, or And, Or, Not, Implies and Equivalent of them. Symbols are positive, except
    those in `nonnegative` or with a hypothesis x >= 0 or x = 0. The statement says nothing of a point where
    a denominator vanishes or a term is not real, and such a point is never a witness. Roots, min and
    max are decided; of a term such as log(x) or exp(x), a proof uses only the sign, where that is certain.
    Nothing is proved unless some point meets the hypotheses; if they provably contradict one another, that
    is a ModelError.

    >>> x, y = sp.symbols("x y")
    >>> certify(x * y < 1, [x + y < 2])
    x*y < 1: proved
    >>> certify(x * y < 1, [x + y <= 2])
    x*y < 1: false at x = 1, y = 1
    """
    given = tuple(listed(given))
    formulas = [require_relation(formula) for formula in (conclusion, *given)]
    require_exact(formulas)
    relations = sp.Tuple(*given).atoms(Relational)
    for h in relations:
        if any(x.is_Symbol and bound.is_negative for x, bound in (h.args, h.args[::-1])):
            raise ModelError(f"symbols are never negative, so {h} cannot be meant; use a difference of two")
    loose_names = {str(x) for x in (*nonnegative, *map(_zero_allowed, relations)) if x is not None}
    zeroable = tuple(x for x in symbols_of(formulas) if x.name in loose_names)
    problem = _Problem(formulas, zeroable)
    hypotheses = all_of([sign_systems(h, True) for h in given])
    denials = sign_systems(conclusion, False)
    witness = problem.find(all_of([hypotheses, denials]), conclusion_is=False)
    if isinstance(witness, dict):
        return Certificate(conclusion, given, zeroable, False, witness)
    if witness is None and not problem.excludes(all_of([hypotheses, by_terms(denials)])):
        return Certificate(conclusion, given, zeroable, None)
    # No point breaks the conclusion. That is a proof only if some point meets the hypotheses.
    example = problem.find(hypotheses, conclusion_is=True)
    if example is False:
        raise ModelError(f"no point meets the hypotheses {list(given)}; symbols are positive unless declared")
    premise = conclusion.args[0] if isinstance(conclusion, sp.Implies) else None
    if premise is not None and problem.excludes(all_of([hypotheses, sign_systems(premise, True)])):
        raise ModelError(f"no point meets the premise {premise}; symbols are positive unless declared")
    return Certificate(conclusion, given, zeroable, None if example is None else True)


def follows(conclusion: Any, given: Iterable[Any], nonnegative: Iterable[sp.Symbol], *, hard: bool) -> bool:
    """Whether `certify` would find no point against the conclusion. Unless `hard`, only signs are read."""
    formulas = [conclusion, *given]
    hypotheses = all_of([sign_systems(h, True) for h in formulas[1:]])
    problem, denials = _Problem(formulas, tuple(nonnegative)), sign_systems(conclusion, False)
    return problem.excludes(all_of([hypotheses, denials]), most=SMALL * hard)


def _zero_allowed(h: sp.Basic) -> sp.Symbol | None:
    """The symbol x, if the hypothesis is x >= 0 or x = 0."""
    for form in (h, h.reversed) if isinstance(h, sp.Eq | sp.Ge | sp.Le) else ():
        if form.rel_op != "<=" and form.lhs.is_Symbol and form.rhs == 0:
            return form.lhs
    return None


def _signs(term: sp.Expr) -> frozenset[int]:
    """The signs that a term can have where it is real. A root is never negative."""
    is_root = term.is_Pow and term.exp.is_Rational and not term.exp.is_Integer
    return POSITIVE if term.is_positive else ANY - {-1} if is_root or term.is_nonnegative else ANY


def _meaning(part: sp.Expr) -> list[System]:
    """The systems, one of which holds, that tie a root, a min or a max to its arguments."""
    if isinstance(part, sp.Min | sp.Max):
        gaps = [part - arg if isinstance(part, sp.Max) else arg - part for arg in part.args]
        return [[(gap, ZERO if gap is least else ANY - {-1}) for gap in gaps] for least in gaps]
    if part.is_Pow and part.exp.is_Rational and max(abs(part.exp.p), part.exp.q) <= _HIGHEST_ROOT:
        power = sp.Pow(part, part.exp.q, evaluate=False)
        return [[(sp.Add(power, -(part.base**part.exp.p), evaluate=False), ZERO), (part.base, ANY - {-1})]]
    return [[]]


class _Problem:
    """A conclusion and then its hypotheses, with a variable for each symbol and each non-rational part."""

    def __init__(self, formulas: list[sp.Basic], zeroable: tuple[sp.Symbol, ...]):
        self.formulas, self.symbols, self.zeroable = formulas, symbols_of(formulas), zeroable
        whole = sp.Tuple(*formulas)
        self.denominators = [p.base for p in partial_parts(whole) if p.is_Pow and p.exp.is_Integer]
        exprs = [e for f in formulas for value in (True, False) for s in sign_systems(f, value) for e, _ in s]
        meanings: dict[sp.Expr, list[System]] = {}
        while others := by_name(leaves(exprs + self.denominators) - {*self.symbols, *meanings}):
            meanings |= {part: _meaning(part) for part in others}
            exprs = [e for part in others for system in meanings[part] for e, _ in system]
        self.field, self.meanings = Field([*self.symbols, *meanings]), all_of(list(meanings.values()))
        signed = {x: sp.Dummy(**{"nonnegative" if x in zeroable else "positive": True}) for x in self.symbols}
        self.signs = [_signs(g.xreplace(signed)) for g in self.field.generators] or [POSITIVE]

    def _solve(self, systems: list[System], *, rational: bool = True, **limit: int) -> Iterator[Answer]:
        """For each system, values of the variables that solve it; False if there are provably none."""
        defined = [(base, ANY - ZERO) for base in self.denominators]
        try:
            whole = all_of([systems, [defined], self.meanings])
            ratios = [[(self.field(e), allowed) for e, allowed in system] for system in whole]
            polynomial = [[(f.num * f.den, allowed) for f, allowed in system] for system in ratios]
            yield from solutions(polynomial, self.signs, len(self.symbols) * rational, **limit)
        except ZeroDivisionError as error:
            raise ModelError(str(error)) from None
        except TooHard:
            yield None

    def excludes(self, systems: list[System], **limit: int) -> bool:
        """Whether the systems provably have no solution."""
        return all(answer is False for answer in self._solve(systems, rational=False, **limit))

    def find(self, systems: list[System], *, conclusion_is: bool) -> Point | Literal[False] | None:
        """A point that meets the hypotheses and gives the conclusion this value; False if there is none.

        It is checked against the formulas as written, since the solver takes exp(x) to be independent of x.
        """
        conclusion, *hypotheses = self.formulas

        def serves(point: Point) -> bool:
            return all(truth(h, point) for h in hypotheses) and truth(conclusion, point) is conclusion_is

        def candidates() -> Iterator[Point]:
            for answer in self._solve(systems):
                answers.append(answer)
                yield from [dict(zip(self.symbols, map(rational, answer), strict=False))] if answer else []
            yield from self._random_points() if any(answer is not False for answer in answers) else ()

        answers: list[Answer] = []
        if (point := next(filter(serves, candidates()), None)) is None:
            return False if all(answer is False for answer in answers) else None
        return point if conclusion_is else simplest(point, serves)

    def _random_points(self) -> Iterator[Point]:
        random = Random(0)
        for n in range(300):
            values = map(rational, draw(random, n % 4, len(self.symbols)))
            point = dict(zip(self.symbols, values, strict=True))
            yield point | {x: sp.S.Zero for x in self.zeroable if random.random() < 0.1}


def simplest(point: Point, serves: Callable[[Point], bool]) -> Point:
    """Round the coordinates of a point, one by one, as far as `serves(point)` stays true.

    >>> x = sp.Symbol("x")
    >>> simplest({x: sp.Rational(14159, 10007)}, lambda point: 1 < point[x] ** 2 < 3)
    {x: 7/5}
    """
    for x, value in point.items():
        rounded = [sp.Rational(f"{Decimal(value.p) / value.q:.{digits}e}") for digits in range(15)]
        candidates = dict.fromkeys([sp.S.One, *(r for r in rounded if value.q > 20 or r.q <= value.q), value])
        point = point | {x: next(c for c in candidates if c == value or serves(point | {x: c}))}
    return point
