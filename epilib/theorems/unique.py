"""`unique`: for R0 > 1 there is one endemic state, by a Lyapunov function, Descartes' rule or an index."""

from collections.abc import Iterator
from itertools import combinations, product

import sympy as sp

from epilib.algebra.charts import condition
from epilib.algebra.elimination import factors
from epilib.algebra.fractions import Field, Poly, cleared, coefficients, factor
from epilib.algebra.matrices import charpoly
from epilib.analysis.reproduction import reproduction
from epilib.model.names import forces, fresh, in_terms_of
from epilib.solvers.generations import R0
from epilib.theorems import dfe_local, endemic, limit
from epilib.theorems.setting import Proof, Setting, Unproved, denominators, first, lemma, rel
from epilib.writing import Item, say

_LONGEST = 80  # terms of the coefficients that a proof prints


@lemma
def quickly(s: Setting) -> Proof:
    proof = endemic.attracting(s)
    return Proof(proof.method, [*proof.steps, "So there is no second one.", *limit.persistent(s)])


def _eliminated(s: Setting, equations: list[sp.Expr], unknowns: list[sp.Symbol]) -> list[sp.Expr]:
    """The coefficients of a polynomial in the last unknown that vanishes wherever the equations hold.

    The others are solved for in turn, each from a linear equation whose slope is certain not to vanish.
    So they are functions of the last for all parameter values, and not only for most.
    """
    field = Field([*unknowns, *s.parameters])

    def is_never_zero(p: Poly) -> bool:
        return all(s.shows(rel(field.expanded(f), "!="), hard=False) for f in factors(p)) and p != 0

    def essential(p: Poly) -> Poly:
        return sp.prod((f for f in factors(p) if not is_never_zero(f)), field.one) if p != 0 else p

    def pivots(polys: list[Poly], left: list[int]) -> Iterator[tuple[Poly, int]]:
        """The linear ones, simple slopes first. The last equation, which defines a force, stays last."""
        degree = lambda slope: sum(slope.degrees()[j] for j in left)
        pairs = [(p, k) for p in polys for k in left if p.degrees()[k] == 1]
        pairs.sort(key=lambda pair: (pair[0] is polys[-1], degree(pair[0].derivative(pair[1])), len(pair[0])))
        return (pair for pair in pairs if is_never_zero(pair[0].derivative(pair[1])))

    polys, left = [essential(field(f).num) for f in equations], list(range(len(unknowns) - 1))
    while left:
        p, k = next(pivots(polys, left), (None, 0))
        if p is None:
            raise Unproved("the equilibrium equations were not reduced to one polynomial")
        rest, slope = coefficients(p, k)
        polys = [
            essential(cleared(q, k, -rest, slope)) if q.degrees()[k] > 0 else q for q in polys if q is not p
        ]
        left.remove(k)
    return [field.expanded(c) for c in coefficients(polys[0], len(unknowns) - 1)[::-1]]


def _polynomials(s: Setting) -> Iterator[tuple[sp.Symbol, list[Item], list[sp.Expr]]]:
    """Polynomials in a force of infection and in an infected state, each with how its variable is defined."""
    system, found = limit.reduced(s), limit.limits(s)
    present = [f.subs(found.totals).xreplace(found.fading) for f in forces(s.model)]
    present = [
        f for f in present if f.free_symbols <= {*system.states, *s.parameters} and s.shows(rel(f, ">"))
    ]
    names = {
        own
        if (own := s.model.named(f)) in s.model.definitions
        else fresh(s.model, f"lambda{k or ''}", f"z{k or ''}"): f
        for k, f in enumerate(present)
    }
    rates = list(system.rates.values())
    for z, force in names.items():
        rates = [in_terms_of(f, system.states, force, z) for f in rates]
    attempts = (
        [(rates + [z - f for z, f in reversed(names.items())], [*system.states, *list(names)[::-1]])]
        if names
        else []
    )
    I = limit.active(s)[-1]
    attempts += [(list(system.rates.values()), [*(x for x in system.states if x != I), I])]
    for equations, unknowns in attempts:
        meaning = (
            [{z: s.model.named(f) for z, f in names.items() if z not in s.model.definitions}]
            if unknowns[-1] in names
            else []
        )
        try:
            yield unknowns[-1], list(meaning), _eliminated(s, equations, unknowns)
        except Unproved:
            continue


@lemma
def descartes(s: Setting) -> Proof:
    """At most one change of sign leaves room for one positive root."""
    exists, above = limit.persistent(s), dfe_local.sides(s).above
    for z, meaning, P in _polynomials(s):
        patterns = ((a, b, c, sign) for a, b, c in combinations(P, 3) for sign in (1, -1))
        twice = (
            sp.Or(rel(k * a, "<="), rel(k * b, ">="), rel(k * c, "<="), evaluate=False)
            for a, b, c, k in patterns
        )
        if any(s.shows(rel(c, "!="), above) for c in P) and all(s.shows(never, above) for never in twice):
            names = [fresh(s.model, f"P_{k}") for k in reversed(range(len(P)))]
            is_short = sum(len(sp.Add.make_args(c)) for c in P) < _LONGEST
            steps = [
                *limit.reduced(s).steps,
                say("The equilibrium equations give each state as a function of {}, which must solve", z),
                {sp.S.Zero: sp.Add(*(c * z**k for k, c in enumerate(names[::-1])))},
                *meaning,
                *([dict(zip(names, map(sp.factor, P), strict=True))] if is_short else []),
                say(
                    "For {} the coefficients are not all zero, and no three alternate in sign. By "
                    "Descartes' rule there is at most one positive root.",
                    rel(R0, ">", 1),
                ),
                *exists,
            ]
            return Proof("Descartes' rule and persistence", steps)
    raise Unproved("Descartes' rule was not shown to leave one root")


def _concave(s: Setting) -> list[Item]:
    """With one infected state, let g(I) be its growth per head while the others are at rest.

    At an endemic state, det(-J) is -I g'(I) times the determinant for the others. If -c I g'(I) ≥ g(0) for
    some c > 0, as where a multiple of g is concave, that is positive above the threshold.
    """
    system, places, (I, *more) = limit.reduced(s), endemic.chart(s), limit.active(s)
    others, r0 = [k for k, x in enumerate(system.states) if x != I], reproduction(s.model)
    block = [list(map(places.convert, row)) for row in system.jacobian[others, others].tolist()]
    if more or not endemic.is_positive(s, minor := charpoly(places.field, block)[-1]):
        raise Unproved("the Jacobian's determinant was not shown to keep its sign")
    k, alone = s.model.infected.index(I), {x: sp.S.Zero for x in system.states if x != I}
    start = places.convert(growth := r0.F[k, k] - r0.V[k, k]) * minor
    bars = [D for D in denominators(system.rates.values()) if D.has(I) and s.shows(rel(D, ">"), hard=False)]
    rooms = [
        g
        for g in (g.xreplace(alone) for g in system.margins)
        if g.has(I) and s.shows(rel(g, ">"), *system.inside)
    ]
    scaled = [
        g / g.xreplace({I: 0}) for g in (*bars[:2], *(1 / g for g in rooms[:1])) if g.xreplace({I: 0}) != 0
    ]
    slopes = [
        factor(D.diff(I) / D).xreplace({I: 0}) for D in bars[:2]
    ]  # of two saturations, either is stronger
    cases = [[rel(a, sign, b)] for a, b in combinations(slopes, 2) for sign in ("<", ">=")] or [[]]
    for powers in sorted((p for p in product((2, 1, 0), repeat=len(scaled)) if sum(p) < 4), key=sum):
        c = sp.Mul(*map(pow, scaled, powers))
        short = [condition(places.convert(c) * endemic.coefficients(s)[-1] - start, {-1})]
        if s.shows(rel(c, ">"), *system.inside) and all(
            places.excludes(short, case, hard=False) for case in cases
        ):
            words = (
                "In them, the determinant of minus the Jacobian, times {}, is at least {} times its minor "
                "without {}, which is positive."
            )
            return [say(words, c, growth, I)]
    raise Unproved("the Jacobian's determinant was not shown to keep its sign")


@lemma
def index(s: Setting) -> Proof:
    """If det(-J) > 0 at each endemic state, each has index 1; and the indices add up to 1."""
    exists, above = limit.persistent(s), dfe_local.sides(s).above
    why = [] if endemic.is_positive(s, endemic.coefficients(s)[-1], above) else _concave(s)
    words = (
        "Where {}, the determinant of minus the Jacobian is then positive. So each endemic state has index "
        "1. In a persistent system the indices add up to 1."
    )
    return Proof(
        "the index of equilibria",
        [*limit.reduced(s).steps, *exists, endemic.CHOSEN, *why, say(words, rel(R0, ">", 1))],
    )


@lemma
def prove(s: Setting) -> Proof:
    limit.persistent(s)
    return first(s, quickly, descartes, index)
