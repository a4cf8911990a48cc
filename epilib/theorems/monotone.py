"""Cooperative systems, and systems in the plane, in which solutions have little room to turn."""

from itertools import combinations

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.model.domain import tidy
from epilib.theorems import limit
from epilib.theorems.setting import Proof, Setting, Unproved, denominators, lemma, rel
from epilib.writing import Item, say


@lemma
def cooperative(s: Setting) -> Proof:
    """A cooperative, irreducible and strictly sublinear system has at most one positive state at rest."""
    system = limit.reduced(s)
    J, x = system.jacobian, sp.Matrix(system.states)
    if set(system.states) != set(limit.active(s)):
        raise Unproved("the system is not cooperative")
    entries = {pair: entry for pair, entry in sorted(J.todok().items()) if pair[0] != pair[1]}
    if not all(s.shows(rel(entry, ">="), *system.inside, hard=False) for entry in entries.values()):
        raise Unproved("the system is not cooperative")
    links = [pair for pair, entry in entries.items() if s.shows(rel(entry, ">"), *system.inside, hard=False)]
    irreducible = len(sp.utilities.iterables.strongly_connected_components((range(J.rows), links))) == 1
    bends = factor(sp.Matrix(list(system.rates.values())) - J * x)
    signs = [[s.shows(rel(bend, sign), *system.inside, hard=False) for bend in bends] for sign in (">=", ">")]
    if not (irreducible and all(signs[0]) and any(signs[1])):
        raise Unproved("the system is cooperative, but was not shown to be sublinear")
    steps = [
        *system.steps,
        say("In the region {}, the Jacobian J and the field f have", system.inside or "of positive states"),
        {sp.Symbol("J"): factor(J), sp.Symbol("f") - sp.Symbol("J") * sp.Symbol("x"): bends},
        "J has no negative entry off its diagonal, and is irreducible. The second has no negative entry, "
        "and a positive one. So the system is cooperative and strictly sublinear. At an endemic state J x "
        "is negative, which makes J stable, and that state attracts every positive solution.",
    ]
    return Proof("a cooperative and sublinear system", steps)


def _multipliers(system: limit.System) -> list[sp.Expr]:
    """Products of a few of: the reciprocals of the states and margins, and the denominators."""
    factors = [1 / g for g in (*system.states, *system.margins)]
    factors += [D for D in denominators(system.rates.values()) if D.has(*system.states)]
    return [sp.Mul(*choice) for n in range(4) for choice in combinations(factors[:7], n)]


@lemma
def no_loops(s: Setting) -> list[Item]:
    """That a system of one or two states has no closed orbit, nor an orbit that returns to an equilibrium."""
    system = limit.reduced(s)
    if len(system.states) == 1:
        return ["With one state, every solution is monotone."]
    if len(system.states) > 2:
        raise Unproved(f"the theory of the plane does not apply to {len(system.states)} states")
    entries = [tidy(system.jacobian[k]) for k in (1, 2)]
    for sign, kind in ("<=", "competitive"), (">=", "cooperative"):
        if all(s.shows(rel(entry, sign), *system.inside) for entry in entries):
            words = (
                f"Off its diagonal the Jacobian has {{}}. So the system is {kind}: its eigenvalues are "
                "real, and each state is in the end monotone."
            )
            return [say(words, [rel(entry, sign) for entry in entries])]
    for B in _multipliers(system):
        divergence = factor(sp.Add(*((B * f).diff(x) for x, f in system.rates.items())))
        if s.shows(rel(divergence, "<"), *system.inside, hard=False):
            words = (
                "With the multiplier {} the divergence is {}. By Dulac's criterion, no orbit or chain of "
                "orbits is closed."
            )
            return [say(words, B, rel(divergence, "<"))]
    raise Unproved("no Dulac multiplier was found")
