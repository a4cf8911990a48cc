"""`dfe-local`: R0 is the threshold of the disease-free state, by van den Driessche and Watmough (2002)."""

from typing import NamedTuple

import sympy as sp

from epilib.algebra.fractions import factor, leaves
from epilib.analysis.reproduction import rational_power, reproduction, shorthand
from epilib.analysis.stability import characteristic, hurwitz
from epilib.model.names import fresh, needed, starred
from epilib.model.steady import healthy, on_continuum, without_disease
from epilib.solvers.generations import R0
from epilib.solvers.normal_form import strains
from epilib.theorems import bounded
from epilib.theorems.setting import TIME, Proof, Setting, Unproved, denominators, lemma, rel
from epilib.writing import Item, say


class Sides(NamedTuple):
    """Relations in the parameters that say R0 < 1, R0 = 1 and R0 > 1. The last two are for one strain."""

    below: list[sp.Basic]
    at: list[sp.Basic]
    above: sp.Basic


def require_stable(s: Setting, matrix: sp.MatrixBase, purpose: str) -> None:
    """Certify that all eigenvalues lie left of the axis. With no negative entry off the diagonal, it is
    enough that the characteristic polynomial has positive coefficients."""
    for block in matrix.strongly_connected_components() if matrix.rows else ():
        A = matrix[block, block]
        coefficients = characteristic(A)
        metzler = all(s.shows(rel(entry, ">=")) for (i, j), entry in A.todok().items() if i != j)
        for value in coefficients[1:] if metzler else hurwitz(coefficients).determinants:
            s.require(rel(value, ">"), purpose)


@lemma
def generations(s: Setting) -> None:
    """That the disease-free state has a formula for all parameters, F ≥ 0, and V is an M-matrix."""
    model, field = s.model, s.model.field
    if field.has(sp.Min, sp.Max) or any(p.exp.has(*s.parameters) for p in field.atoms(sp.Pow)):
        raise Unproved("the methods need smooth rates, with no min, max or parameter as an exponent")
    r0 = reproduction(model)
    if r0.model.infected != model.infected or r0.model.equations != model.equations:
        raise Unproved(
            "an infected state is never left, or a rate has no derivative at the disease-free state"
        )
    if any(value.has(*model.states) for value in r0.dfe.values()):
        raise Unproved("the disease-free state has no closed form")
    if any(
        factor(f) != 0
        for f in without_disease(sp.ImmutableMatrix([s.rates[x] for x in model.infected]), model.infected)
    ):
        raise Unproved("infection arises when nobody is infected")
    if any(sp.expand(sp.numer(factor(f.xreplace(r0.dfe)))) != 0 for f in s.rates.values()):
        raise Unproved("the disease-free state has no one formula for all parameter values")
    for root in (part for part in leaves(r0.dfe.values()) if part.is_Pow):
        s.require(rel(root.base, ">"), "the disease-free state")
    for value in [*r0.dfe.values(), *((h.rhs - h.lhs).xreplace(r0.dfe) for h in s.walls)]:
        s.require(rel(value, ">="), "the disease-free state")
    for base in denominators([*r0.dfe.values(), *r0.F, *r0.V]) + [
        D.xreplace(r0.dfe) for D in denominators(field)
    ]:
        s.require(rel(base, "!="), "the disease-free state")
    for entry in [*r0.F, *(-entry for (i, j), entry in sorted(r0.V.todok().items()) if i != j)]:
        s.require(rel(entry, ">="), "the next-generation theorem")
    require_stable(s, -r0.V, "the next-generation theorem")


@lemma
def sides(s: Setting) -> Sides:
    """R0 < 1 just when V - F is a non-singular M-matrix, that is, when its leading minors are positive.

    Its determinant alone would not do: that vanishes too where a lesser eigenvalue of F V⁻¹ is 1.
    """
    r0 = reproduction(s.model)
    if (power := rational_power(r0)) is not None:
        top, bottom = sp.fraction(power) if s.shows(rel(sp.denom(power), ">"), hard=False) else (power, 1)
        return Sides([rel(top, "<", bottom)], [rel(top, "==", bottom)], rel(top, ">", bottom))
    order, A = [k for group in strains(shorthand(s.model)) for k in group[::-1]], r0.V - r0.F
    minors = [(-1) ** n * characteristic(A[order[:n], order[:n]])[-1] for n in range(1, len(order) + 1)]
    *inner, last = [m for m in minors[:-1] if not s.shows(rel(m, ">"), hard=False)] + minors[-1:]
    above = sp.Or(*(rel(m, "<=") for m in inner), rel(last, "<"), evaluate=False) if inner else rel(last, "<")
    positive = [rel(m, ">") for m in inner]
    return Sides([*positive, rel(last, ">")], [*positive, rel(last, "==")], above)


def letters(s: Setting) -> list[sp.Symbol]:
    """Free names for the infected states as a vector, the left Perron vector, F and V."""
    return [fresh(s.model, *stems) for stems in ("xXZ", "vuU", "FGP", "VWM")]


@lemma
def prove(s: Setting) -> Proof:
    bounded.conserved(s)
    bounded.require_fixed_totals(s)
    generations(s)
    if on_continuum(s.model):
        raise Unproved("the disease-free states form a continuum, so none attracts its neighbours")
    r0, short, system = reproduction(s.model), shorthand(s.model), healthy(s.model)
    assert system is not None
    require_stable(s, J := factor(system.jacobian.xreplace(r0.dfe)), "stability without disease")
    state = {starred(s.model, x): r0.dfe[x] for x in s.states if x not in s.model.infected}
    names = {x: f for x, f in needed(short.names, short.F, short.V).items() if x not in state}
    x, _, F, V = letters(s)
    linear = {sp.Derivative(x, TIME): sp.Mul(F - V, sp.Symbol(x.name, commutative=False))}
    steps: list[Item] = [
        say("The disease-free state has {}.", state) if state else "At the disease-free state all is zero.",
        say("Near it, the vector {} of {} obeys {}, with", x, s.model.infected, linear),
        {F: short.F, V: short.V} | names,
        say(
            "{} has no negative entry. {} has no positive one off its diagonal, and the characteristic "
            "polynomial of its negative has positive coefficients, so it is a non-singular M-matrix.",
            *(F, V),
        ),
        "Without disease the other states have this Jacobian, which is stable:" if J else "",
        {fresh(s.model, "J", "D"): J} if J else {},
        say(
            "By the theorem of van den Driessche and Watmough (2002), the threshold is then the spectral "
            "radius {} of {} times the inverse of {}:",
            *(R0, F, V),
        ),
        {x: f for x, f in r0.steps.items() if x not in state and x not in names},
    ]
    return Proof("the next-generation theorem", steps)
