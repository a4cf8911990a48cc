"""`dfe-global`: for R0 < 1 the disease dies out, by the left Perron vector of a linear system above it."""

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
from epilib.theorems import bounded, dfe_local, endemic, limit
from epilib.theorems.setting import Proof, Setting, Unproved, first, is_affine, lemma, rel
from epilib.writing import Item, say


@lemma
def ceilings(s: Setting) -> Values:
    """The uninfected states that disease only lowers, with their disease-free values, which bound them."""
    dfe, found = reproduction(s.model).dfe, limit.limits(s)
    group = [x for x in found.rates if dfe[x] != 0]
    while group:
        absent = {x: sp.S.Zero for x in s.states if dfe[x] == 0}
        free = {x: factor(found.rates[x].xreplace(absent)) for x in group}
        A = factor(jacobian(tuple(free.values()), tuple(group)))
        kept = [
            x
            for k, x in enumerate(group)
            if is_affine(free[x], s.states)
            and free[x].free_symbols.intersection(s.states) <= set(group)
            and all(s.shows(rel(A[k, j], ">=")) for j in range(A.rows) if j != k)
            and s.shows(rel(found.rates[x], "<=", free[x]), *limit.region(s), zero=s.states, hard=False)
        ]
        if kept == group:
            with suppress(Unproved):
                dfe_local.require_stable(s, A, "comparison")
                return {x: dfe[x] for x in group}
            break
        group = kept
    return {}


def attractor(s: Setting) -> tuple[list[sp.Basic], list[Item]]:
    """Relations that hold on every limit set, and why."""
    steps, region = list(limit.smooth(s)), limit.region(s)
    steps += [say("Solutions are bounded, and on their limit sets {}.", region)] if region else []
    if tops := [rel(x, "<=", top) for x, top in ceilings(s).items()]:
        steps.append(
            say(
                "Disease only lowers some rates, which are linear, cooperative and stable without it. By "
                "comparison, there also {}.",
                tops,
            )
        )
    return region + tops, steps


def is_above(s: Setting, M: sp.MatrixBase, region: list[sp.Basic], *, hard: bool) -> list[sp.Expr] | None:
    """M x - x' for the infected states x, if that is certain not to be negative in the region."""
    found = limit.limits(s)
    sick = sp.Matrix(s.model.infected).xreplace(found.fading)
    gaps = [(M * sick)[k] - found.rates[x] for k, x in enumerate(s.model.infected) if x in found.rates]
    return gaps if all(s.shows(rel(gap, ">="), *region, zero=s.states, hard=hard) for gap in gaps) else None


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
    x, v, F, V = (sp.Symbol(name, commutative=False) for name in "xvFV")
    A, L, t = F - V, fresh(s.model, "L", "W", "U"), sp.Symbol("t")
    shown = [rel(_gap(s, gap), ">=") for gap in gaps if factor(gap) != 0]
    linear = say(
        "There the infected states {} grow no faster than under {}",
        {x: sp.Tuple(*s.model.infected)},
        {sp.Derivative(x, t): A * x},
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
        return quickly(s)
    return first(s, planar, lambda s: comparison(s, True))
