"""`dfe-global`: for R0 < 1 the disease dies out, by the left Perron vector of a linear system above it."""

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.analysis.reproduction import reproduction
from epilib.model.admissible import Values
from epilib.model.calculus import jacobian
from epilib.model.domain import along
from epilib.model.names import fresh, parts
from epilib.model.routes import sinks
from epilib.solvers.generations import R0
from epilib.theorems import bounded, dfe_local, endemic, feedback, limit
from epilib.theorems.setting import TIME, Proof, Setting, Unproved, first, is_affine, lemma, rel
from epilib.writing import Item, say


def _is_gap(
    s: Setting, gap: sp.Expr, region: list[sp.Basic], linear: Sequence[sp.Symbol], *, hard: bool = False
) -> bool:
    """Whether a difference is never negative: whole, or in one piece for each denominator.

    A piece is measured from its tangent in the `linear` states at the disease-free state.
    """
    if s.shows(rel(gap, ">="), *region, zero=s.states, hard=hard):
        return True
    dfe, terms = reproduction(s.model).dfe, parts(gap, s.states)
    groups = [
        sp.Add(*(terms[part] * part for part in group))
        for bar, group in sp.sift(terms, sp.denom).items()
        if bar != 1
    ]
    pieces = [g - sp.Add(*(g.diff(x).xreplace(dfe) * x for x in linear)) for g in groups]
    pieces.append(factor(gap - sp.Add(*pieces)))

    def holds(piece: sp.Expr) -> bool:  # a bound on a total bounds any part of it
        absent = {x: sp.S.Zero for x in s.states if not piece.has(x)}
        near = [rel(h.lhs.xreplace(absent), "<=", h.rhs) for h in region if h.rel_op != ">="]
        return s.shows(rel(piece, ">="), *(h for h in near if h.lhs != 0), zero=s.states, hard=False)

    return all(map(holds, pieces))


@lemma
def ceilings(s: Setting) -> Values:
    """The uninfected states that their disease-free values bound, each with a linear rate above its own.

    A state that disease raises, as it does the recovered, is at most what the others leave of a total.
    """
    dfe, found = reproduction(s.model).dfe, dict(_lowered(s, {}))
    for total in (t for t in bounded.totals(s) if t.size is not None):
        raised = [x for x in s.states if total.sum.has(x) and x not in (*found, *s.model.infected)]
        if len(raised) > 1 and factor(total.sum.xreplace(dfe) - total.size) == 0:
            for x in raised:
                found |= _lowered(s, {x: total.rest(x)})
    return found


def _lowered(s: Setting, rest: Values) -> Values:
    """The ceilings by comparison with the rates that hold without disease, with the `rest` put in."""
    dfe, found = reproduction(s.model).dfe, limit.limits(s)
    group = [x for x in found.rates if dfe[x] != 0 and x not in rest]
    while group:
        absent = {x: sp.S.Zero for x in s.states if dfe[x] == 0}
        free = {x: factor(found.rates[x].xreplace(rest).xreplace(absent)) for x in group}
        A = factor(jacobian(tuple(free.values()), tuple(group)))
        kept = [
            x
            for k, x in enumerate(group)
            if is_affine(free[x], s.states)
            and free[x].free_symbols.intersection(s.states) <= set(group)
            and all(s.shows(rel(A[k, j], ">=")) for j in range(A.rows) if j != k)
            and _is_gap(s, free[x] - found.rates[x], limit.region(s), [])
        ]
        if kept == group:
            with suppress(Unproved):
                dfe_local.require_stable(s, A, "comparison")
                return free
            break
        group = kept
    return {}


def attractor(s: Setting) -> tuple[list[sp.Basic], list[Item]]:
    """Relations that hold on every limit set, and why."""
    steps, region = list(limit.smooth(s)), limit.region(s)
    steps += [say("Solutions are bounded, and on their limit sets {}.", region)] if region else []
    if tops := [rel(x, "<=", reproduction(s.model).dfe[x]) for x in ceilings(s)]:
        words = "There the rates of {} are at most {}: a linear, cooperative and stable system. So {}."
        steps.append(say(words, list(ceilings(s)), list(ceilings(s).values()), tops))
    return region + tops, steps


def is_above(s: Setting, M: sp.MatrixBase, region: list[sp.Basic], *, hard: bool) -> list[sp.Expr] | None:
    """M x - x' for the infected states x, if that is certain not to be negative in the region."""
    found = limit.limits(s)
    sick = sp.Matrix(s.model.infected).xreplace(found.fading)
    gaps = [(M * sick)[k] - found.rates[x] for k, x in enumerate(s.model.infected) if x in found.rates]
    return gaps if all(_is_gap(s, gap, region, s.model.infected, hard=hard) for gap in gaps) else None


def _gap(s: Setting, gap: sp.Expr) -> sp.Expr:
    """A difference as a product, or else term by term, whichever is shorter."""
    terms = sp.Add(*(factor(c) * part for part, c in parts(gap, s.states).items()))
    return s.model.named(min(factor(gap), terms, key=sp.count_ops))


@lemma
def comparison(s: Setting, hard: bool = False) -> Proof:
    dfe_local.generations(s)
    r0, (region, steps) = reproduction(s.model), attractor(s)
    if (gaps := is_above(s, r0.F - r0.V, region, hard=hard)) is None:
        raise Unproved("the infected were not shown to grow fastest at the disease-free state")
    x, v, F, V = (sp.Symbol(name.name, commutative=False) for name in dfe_local.letters(s))
    A, L = F - V, fresh(s.model, "L", "W", "U")
    shown = [rel(_gap(s, gap), ">=") for gap in gaps if factor(gap) != 0]
    linear = say(
        "With the next-generation matrices, the vector {} of {} then grows no faster than under {}",
        x,
        s.model.infected,
        {sp.Derivative(x, TIME): A * x},
    )
    words = (
        "For {}, the matrix {} is stable and has no negative entry off its diagonal. So some positive "
        "vector {}, near its left Perron vector, has {}. Then {} is positive and falls wherever there is "
        "infection, and LaSalle's principle leaves none (Shuai and van den Driessche 2013)."
    )
    steps += [
        say("{}{}.", linear, say(", since the differences are {}", shown) if shown else ""),
        say(words, rel(R0, "<", 1), A, v, sp.Lt(v * A, 0, evaluate=False), {L: v * x}),
    ]
    return Proof("a linear Lyapunov function from the Perron vector", steps)


@lemma
def burnout(s: Setting) -> Proof:
    """Without a supply of susceptibles, a total falls for as long as there is infection."""
    states = [x for x in s.states if x in s.model.infected or x not in sinks(s.model)]
    rate = factor(sp.Add(*(s.rates[x] for x in states)))
    if not (is_affine(rate, s.model.states) and s.shows(rel(rate, "<="), hard=False)):
        raise Unproved("the susceptibles are renewed")
    bounded.prove(s)
    gone = [x for x in s.model.infected if s.shows(rel(rate.diff(x), "<"), hard=False)]
    for _ in s.model.infected:  # what feeds a state that stays at zero must be zero too
        feeds = (s.rates[y].xreplace(dict.fromkeys(gone, sp.S.Zero)) for y in gone)
        inflow = sp.Add(*feeds)
        others = [x for x in s.model.infected if x not in gone]
        gone += [
            x
            for x in others
            if s.shows(rel(inflow, ">"), zero=[y for y in s.model.states if y != x], hard=False)
        ]
    if len(gone) < len(s.model.infected) or any(factor(along(s.model, D)) != 0 for D in bounded.poles(s)):
        raise Unproved("the infected were not shown to run out")
    words = (
        "The total {} changes at the rate {}. That stays zero only where nobody is infected. By LaSalle's "
        "principle every outbreak ends, and there is no endemic state."
    )
    return Proof(
        "a total that falls while there is infection", [say(words, sp.Add(*states), rel(rate, "<="))]
    )


@lemma
def planar(s: Setting) -> Proof:
    """In the plane a closed orbit would surround an endemic state."""
    system = limit.reduced(s)
    limit.persistent(s)
    if len(system.states) > 2 or not endemic.chart(s).excludes([], dfe_local.sides(s).below, hard=True):
        raise Unproved("an endemic state or a cycle below the threshold was not ruled out")
    words = (
        "None of them has {}. A closed orbit would surround one, so by the Poincaré-Bendixson theorem "
        "every limit set holds the disease-free state, which is stable."
    )
    return Proof(
        "the Poincaré-Bendixson theorem", [*system.steps, endemic.CHOSEN, say(words, rel(R0, "<", 1))]
    )


@lemma
def quickly(s: Setting) -> Proof:
    return first(s, comparison, burnout)


@lemma
def prove(s: Setting) -> Proof:
    dfe_local.generations(s)
    limit.smooth(s)
    with suppress(Unproved):
        return first(s, quickly, feedback.disease_free)
    return first(s, planar, lambda s: comparison(s, True))
