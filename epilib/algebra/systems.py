"""A system of rational equations, given in SymPy, as the components of its non-negative solutions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

import sympy as sp
from flint import fmpq_mat

from epilib.algebra.elimination import Component, decompose
from epilib.algebra.fractions import Field, Ratio, by_name, leaves, one_signed, subexpressions
from epilib.algebra.matrices import relations
from epilib.algebra.spectra import SMALL
from epilib.errors import TooHard

Values = Mapping[sp.Symbol, sp.Expr]
_FEW = 24  # unknowns, with which elimination is tried however the groups mix
_MANY, _MOST = 64, 96  # unknowns, which are slow to eliminate one by one; and beyond every budget
_GROUPS = 6  # that all infect one another, which gives a polynomial of degree 2^6 or more


@lru_cache(maxsize=256)
def _parts(
    equations: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...]
) -> tuple[list[sp.Expr], list[sp.Expr], list[sp.Expr]]:
    """The denominators; the totals, which are plain sums of three or more unknowns; and other long sums."""
    parts, known = subexpressions(equations), set(unknowns)
    bases = {x.base for x in parts if x.is_Pow and x.exp.is_negative and x.base.free_symbols & known}
    totals = {x for x in parts if x.is_Add and len(x.args) > 2 and set(x.args) <= known}
    sums = {f for x in parts if x.is_Mul for f in x.args if f.is_Add and len(f.args) >= _GROUPS}
    return by_name(bases), by_name(totals), list(sums - totals)


def components(
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    values: Values,
    generic: Sequence[sp.Expr] = (),
    last: sp.Symbol | None = None,
    some: Sequence[sp.Symbol] = (),
) -> tuple[Field, list[Component]]:
    """Solve for the unknowns, keeping the `generic` parameters as symbols and the others at `values`.

    A total of unknowns, such as the N of standard incidence, becomes an unknown of its own, after the given
    ones. That keeps the equations of low degree. A large system has its linear equations solved first.
    Components on which all of `some` unknowns are 0 are left out.
    """
    bases, totals, sums = _parts(tuple(equations), tuple(unknowns))
    if (
        len(unknowns) > _FEW
        and len(sums) >= _GROUPS
        and _is_entangled(equations, unknowns, sums, values, generic)
    ):
        raise TooHard(f"{_GROUPS} or more groups all infect one another, which is too many for elimination")
    names = {total: sp.Symbol(f"({total})") for total in totals}
    n, is_numeric = len(unknowns) + len(names), not generic and last is None
    field = Field([*unknowns, *names.values(), *generic], values)
    system = [*(e.xreplace(names) if names else e for e in equations), *(N - x for x, N in names.items())]
    linear = _linear(system, field.generators) if is_numeric and n > SMALL else []
    if n - len(linear) > _MOST:
        raise TooHard(f"{len(unknowns)} states are too many for elimination")
    solved = _solved(field, linear) if linear else {}
    if n <= _MANY:  # the elimination chooses better which unknowns to keep
        solved = {k: x for k, x in solved.items() if x.num.is_constant()}
    convert = field.given({field.generators[k]: x for k, x in solved.items()}) if solved else field
    try:
        poles, ratios = [convert(base.xreplace(names)).num for base in bases], list(map(convert, system))
    except ZeroDivisionError:
        if not solved:
            raise
        return field, []  # a denominator vanishes wherever the linear equations hold
    place = {x: k for k, x in enumerate(unknowns)}
    return field, decompose(field, ratios, n, place.get(last), poles, solved, [place[x] for x in some])


def _linear(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The equations that are, as they are written, of at most the first degree in the unknowns."""
    known = set(unknowns)

    def is_linear(expr: sp.Expr) -> bool:
        varying = [arg for arg in expr.args if not known.isdisjoint(arg.free_symbols)]
        if expr.is_Add or (expr.is_Mul and len(varying) == 1):
            return all(map(is_linear, varying))
        return not varying

    return list(filter(is_linear, equations))


def _solved(field: Field, equations: Sequence[sp.Expr]) -> dict[int, Ratio]:
    """The unknowns that linear equations determine, in terms of the others.

    An equation such as x + y = 0 is left alone, since its signs say more: that x = y = 0.
    """
    terms = [*field.ring.gens(), field.one]
    useful = [p for p in (field(e).num for e in equations) if len(p) == 1 or not one_signed(p)]
    matrix = fmpq_mat(len(useful), len(terms))
    for row, p in enumerate(useful):
        for powers, c in p.terms():
            matrix[row, (*powers, 1).index(1)] = c
    echelon, rank = matrix.rref()
    solved = {}
    for weights in echelon.tolist()[:rank]:
        k, *rest = (j for j, w in enumerate(weights) if w)
        if k < len(terms) - 1:  # a contradiction is left to the elimination
            solved[k] = Ratio(-sum((weights[j] * terms[j] for j in rest), 0 * field.one), field.one)
    return solved


def _is_entangled(
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    sums: Sequence[sp.Expr],
    values: Values,
    generic: Sequence[sp.Expr],
) -> bool:
    """Whether many sums, such as forces of infection, mix the same many terms in independent ways.

    Stages of one infection do not count as many, since the linear equations keep them in proportion.
    """
    known, free = set(unknowns), by_name(leaves(generic))
    point = {**values, **{p: sp.Rational(k * k + 1009, 1013 + 97 * k) for k, p in enumerate(free)}}

    def parts(total: sp.Expr) -> set[frozenset[sp.Expr]]:
        terms = (
            sp.sift(sp.Mul.make_args(t), lambda f: bool(f.free_symbols & known), True) for t in total.args
        )
        return {
            frozenset(part) for part, weights in terms if part and all(w.xreplace(point) for w in weights)
        }

    terms = {total: parts(total) for total in sums}
    uses = Counter(part for own in terms.values() for part in own)
    mixed = [total for total in sums if sum(uses[part] >= _GROUPS for part in terms[total]) >= _GROUPS]
    if len(mixed) < _GROUPS:
        return False
    field = Field(unknowns, point)
    solved = _solved(field, _linear(equations, unknowns))
    point |= {unknowns[k]: field.expanded(x.num) for k, x in solved.items()}
    try:
        return len(mixed) - len(relations(mixed, point)) >= _GROUPS
    except ZeroDivisionError:
        return False
