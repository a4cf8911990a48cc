"""A condition under which the disease dies out: that it does so with every rate at its worst."""

from itertools import permutations

import sympy as sp

from epilib.analysis.reproduction import reproduction
from epilib.analysis.stability import characteristic
from epilib.model.admissible import Values
from epilib.model.names import parts
from epilib.theorems import bounded, limit
from epilib.theorems.dfe_global import attractor, ceilings, is_above
from epilib.theorems.setting import Setting, Unproved, is_affine, lemma, rel
from epilib.writing import Item

_WORDS = (
    "With each rate at its worst there, the infected states grow no faster than in the linear system with "
    "this matrix, which is stable under the condition below:"
)


def _most(s: Setting, part: sp.Expr, tops: Values, *, least: bool = False) -> sp.Expr:
    """A guess at the greatest, or the least, value in the region of a product of states and sums of them."""
    powers, result = dict(part.as_powers_dict()), sp.S.One
    for total in [] if least else [b for b in powers if b.is_Add and powers[b] < 0]:
        for x in (x for x in total.args if x in s.states and powers.get(x, 0) > 0 and powers[total] < 0):
            powers[x], powers[total] = powers[x] - 1, powers[total] + 1  # a share is at most 1
    for base, n in powers.items():
        if isinstance(base, sp.exp) or base is sp.E:
            result *= 0 if least else 1
        elif (n > 0) != least:
            result *= base.xreplace(tops) ** n
        else:
            floor = next(
                (
                    t.rate.xreplace(dict.fromkeys(s.states, 0)) / _drain(s, t)
                    for t in bounded.totals(s)
                    if t.sum == base
                ),
                None,
            )
            result *= (base.xreplace(dict.fromkeys(s.states, sp.S.Zero)) if floor is None else floor) ** n
    return result


def _drain(s: Setting, total: bounded.Total) -> sp.Expr:
    """A loss per head that is at least that of each member: the sum of all the kinds."""
    return sp.Add(
        *{term for x in total.sum.free_symbols for term in sp.Add.make_args(sp.expand(-total.rate.diff(x)))}
    )


def _worst(s: Setting, tops: Values, *, rivals: bool) -> sp.Matrix:
    """A guess at a matrix M with x' ≤ M x. Among `rivals`, only the most susceptible class counts."""
    sick, M = s.model.infected, sp.zeros(len(s.model.infected))
    for k, x in enumerate(sick):
        terms = parts(limit.limits(s).rates.get(x, -x), s.states)
        for part, c in terms.items():
            y = next((y for y in (x, *sick) if part.as_powers_dict().get(y, 0) > 0), None)
            if y is None:
                raise Unproved("a rate is not a multiple of an infected state")
            is_loss = s.shows(rel(c, "<="), hard=False)
            others = (
                terms.get(part * b / a) for a, b in permutations(set(s.states) - set(sick), 2) if part.has(a)
            )
            is_lesser = rivals and any(d and s.shows(rel(c, "<=", d), hard=False) and d != c for d in others)
            if not (is_loss and y != x) and (is_loss or not is_lesser):
                M[k, sick.index(y)] += c * _most(s, part / y, tops, least=is_loss)
    return M


@lemma
def condition(s: Setting) -> tuple[sp.Basic, list[Item]]:
    """That a linear system which is certain to lie above the model is stable."""
    region, steps = attractor(s)
    sized = [t for t in bounded.totals(s) if t.size is not None]
    tops, dfe = bounded.tops(sized), reproduction(s.model).dfe
    for total in (t for t in sized if t.sum not in limit.limits(s).totals and is_affine(t.rate, s.states)):
        floor = _most(s, total.sum, tops, least=True)
        if s.shows(rel(total.rate, ">"), rel(total.sum, "<", floor), zero=s.states, hard=False):
            region.append(rel(total.sum, ">=", floor))
    for M in (
        _worst(s, tops, rivals=True),
        _worst(s, {**tops, **{x: dfe[x] for x in ceilings(s)}}, rivals=False),
    ):
        if M.has(sp.zoo, sp.nan, *s.states) or is_above(s, M, region, hard=True) is None:
            continue
        minors = [characteristic(M[:n, :n])[-1] for n in range(1, M.rows + 1)]
        needs = [s.simplified(rel(-m, "<")) for m in minors if not s.shows(rel(m, ">"), hard=False)]
        metzler = all(s.shows(rel(entry, ">=")) for (i, j), entry in M.todok().items() if i != j)
        if metzler and needs and not s.shows(sp.Not(sp.And(*needs)), hard=False):
            return sp.And(*needs), [*steps, _WORDS, {sp.Symbol("M"): M}]
    raise Unproved("no stable linear system above the model was found")
