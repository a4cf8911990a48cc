"""The smallest system that decides the long run, and what holds of all its endemic states.

Totals are put at their limits and states that fade at zero. States on which no other depends follow the rest.
"""

from typing import NamedTuple

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.analysis.reproduction import shorthand
from epilib.model.admissible import Values, margin
from epilib.model.calculus import jacobian
from epilib.model.names import fresh, parts
from epilib.solvers.generations import R0
from epilib.solvers.normal_form import strains
from epilib.theorems import bounded, dfe_local
from epilib.theorems.setting import TIME, Setting, Unproved, is_affine, lemma, rel
from epilib.writing import Item, say

ZERO = sp.S.Zero


class Limits(NamedTuple):
    """The totals that converge, with their limits; the states that fade; and the other states' rates then."""

    totals: Values
    fading: Values
    rates: Values


class System(NamedTuple):
    """Rates, the `margins` that are positive at every endemic state, and how the system was reached."""

    rates: Values
    margins: list[sp.Expr]
    steps: list[Item]

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.rates)

    @property
    def jacobian(self) -> sp.ImmutableMatrix:
        return jacobian(tuple(self.rates.values()), self.states)

    @property
    def linearised(self) -> list[Item]:
        return [say("The Jacobian in {} is", self.states), {sp.Symbol("J"): self.jacobian}]

    @property
    def inside(self) -> list[sp.Basic]:
        return [rel(g, ">") for g in self.margins]


@lemma
def smooth(s: Setting) -> list[Item]:
    """That solutions are bounded and keep away from every zero of a denominator."""
    bounded.prove(s)
    for D in bounded.poles(s):
        members = [x for x in s.model.states if D.has(x)]
        rate = factor(sp.Add(*(D.diff(x) * s.model.equations[x] for x in members)))
        if not (is_affine(D, s.model.states) and rate.is_polynomial(*s.model.states)):
            raise Unproved(say("solutions were not shown to keep away from {}", rel(D, "==")))
        for x in members:
            s.require(rel(D.diff(x), ">"), "keeping a denominator positive")
        s.require(rel(D.xreplace(dict.fromkeys(members, ZERO)), ">="), "keeping a denominator positive")
        empty = rate.xreplace(dict.fromkeys(members, ZERO))
        s.require(rel(empty, ">"), f"keeping {s.model.named(D)} from zero", zero=s.model.states)
    names = [s.model.named(D) for D in bounded.poles(s)]
    return [say("Inflow keeps {} away from zero.", names)] if names else []


@lemma
def limits(s: Setting) -> Limits:
    """A total converges if its rate depends on it alone, and has the sign of the way to its size."""
    bounded.require_fixed_totals(s)
    totals, n = {t.sum: t.size for t in bounded.conserved(s)}, sp.Symbol("(total)")
    active = {s.model.infected[k] for group in strains(shorthand(s.model)) for k in group}
    fading: dict[sp.Symbol, sp.Expr] = {}
    for _ in s.states:
        for x in (x for x in s.states if x not in active and x not in fading):
            rate = s.rates[x].xreplace(fading)
            decay = parts(rate, s.states).get(x, ZERO)
            if factor(rate.xreplace({x: ZERO})) == 0 and s.shows(rel(decay, "<"), hard=False):
                fading |= {x: ZERO} if s.shows(rel(rate, "<=", decay * x), *s.walls, hard=False) else {}
    for total in (t for t in bounded.totals(s) if t.size is not None and not t.conserved):
        x = min(total.sum.free_symbols, key=str)
        rate = factor(total.rate.xreplace({x: n - total.sum + x}).xreplace(fading))
        if not rate.has(*s.model.states) and not fading.keys() >= total.sum.free_symbols:
            slope, size = rate.diff(n).xreplace({n: total.size}), total.size
            # A total that can stay at zero, as of a logistic rival, counts only if then nobody is infected.
            zero = [] if total.sum.free_symbols >= set(s.model.infected) else [n]
            if s.shows(rel(rate, ">"), rel(n, "<", size), zero=zero) and s.shows(rel(slope, "<")):
                totals[total.sum] = size
    rates = {x: f.subs(totals).xreplace(fading) for x, f in s.rates.items() if x not in fading}
    return Limits({total.xreplace(fading): size for total, size in totals.items()}, fading, rates)


def region(s: Setting) -> list[sp.Basic]:
    """Relations that hold on every limit set that has infection in it."""
    found = limits(s)
    sizes = [(t.sum.xreplace(found.fading), t.size) for t in bounded.totals(s) if t.size is not None]
    walls = [rel(margin(wall).xreplace(found.fading), ">=") for wall in s.walls]
    equal = [rel(total, "==", size) for total, size in found.totals.items()]
    return equal + [rel(total, "<=", size) for total, size in sizes if total not in found.totals] + walls


@lemma
def active(s: Setting) -> list[sp.Symbol]:
    """The infected states of the one strain, and then any others that infect, as in a second bout."""
    groups = strains(shorthand(s.model))
    if not groups:
        raise Unproved("R0 is always 0, and the methods for endemic states need a threshold")
    if len(groups) != 1:
        raise Unproved("the infected states do not all lead to one another, as with several strains")
    [found], short = map(list, groups), shorthand(s.model)
    for k in found:
        found += [j for j, entry in enumerate((short.F - short.V)[k, :]) if entry != 0 and j not in found]
    return [s.model.infected[k] for k in found if s.model.infected[k] not in limits(s).fading]


@lemma
def spreading(s: Setting) -> list[sp.Expr]:
    """That from any infection every state becomes positive. Returns the margins that do so too."""
    found, walls = limits(s), [margin(wall) for wall in s.walls]
    sizes = [t.size - t.sum for t in bounded.totals(s) if t.size is not None and not t.conserved]
    given = [h for h in region(s) if h.rel_op != ">="] + [rel(x, "==") for x in found.fading]
    walls = [
        g for g in walls if not s.shows(rel(g, "=="), *given, zero=s.states, hard=False)
    ]  # a total's limit
    wanted, leader = [*found.rates, *walls], active(s)[0]
    for seed in active(s):
        present = [seed]
        while len(present) < len(wanted) and (seed == leader or leader not in present):
            new = [g for g in wanted if g not in present and bounded.points_in(s, g, present, given)]
            if not new:
                missing = [g for g in wanted if g not in present]
                raise Unproved(say("infection was not shown to make {} positive", missing))
            present += new
    loose = [g for g in sizes if g not in walls and bounded.points_in(s, g, wanted)]
    return [g.xreplace(found.fading) for g in walls + loose]


def _without_followers(s: Setting, rates: Values) -> tuple[Values, list[sp.Symbol]]:
    """The rates of the states that others depend on, and the others, which decay at steady rates."""
    rates, followers = dict(rates), []
    for _ in s.states:
        for x in [
            x for x in rates if x not in active(s) and not any(f.has(x) for y, f in rates.items() if y != x)
        ]:
            if not (slope := factor(rates[x].diff(x))).has(*rates) and s.shows(rel(slope, "<")):
                followers.append(x)
                del rates[x]
    return rates, followers


def _system(s: Setting, rates: Values, margins: list[sp.Expr], steps: list[Item]) -> System:
    found, (kept, followers) = limits(s), _without_followers(s, rates)
    known = [rel(total, "==", size) for total, size in (*found.totals.items(), *found.fading.items())]
    steps = [
        *smooth(s),
        "The rates show that any infection makes each state positive, so endemic states lie inside the "
        "region.",
        *([say("On every limit set, {}.", known)] if known else []),
        *steps,
        *(
            [say("Nothing depends on {}, which converges when the other states do.", followers)]
            if followers
            else []
        ),
    ]
    if known or followers or rates.keys() - s.rates.keys():
        steps += ["What is left is", {sp.Derivative(x, TIME): s.model.named(f) for x, f in kept.items()}]
    margins = [g.xreplace(dict.fromkeys(followers, ZERO)) for g in margins]
    falling = [g for g in margins if g.has(*kept)]
    return System(kept, falling, steps)


def _eliminated(s: Setting) -> tuple[Values, Values]:
    """The rates with one uninfected state of each total written in terms of the others, and those states."""
    rates, solved = dict(limits(s).rates), dict[sp.Symbol, sp.Expr]()
    for total, size in limits(s).totals.items():
        total = total.xreplace(solved)
        members = [x for x in rates if total.has(x) and x not in active(s)]
        if not members:
            raise Unproved(say("the total {} has only infected states", total))
        x = min(members, key=lambda x: sum(f.has(x) for y, f in rates.items() if y != x))
        value = x + sp.expand((size - total) / total.diff(x))
        solved = {y: f.xreplace({x: value}) for y, f in solved.items()} | {x: value}
        rates = {y: f.xreplace({x: value}) for y, f in rates.items() if y != x}
    return rates, solved


@lemma
def reduced(s: Setting) -> System:
    """The system with as few states as possible."""
    dfe_local.generations(s)
    margins, (rates, solved) = spreading(s), _eliminated(s)
    if set(s.model.infected) - {*active(s), *limits(s).fading}:
        quiet(s)
    margins = [g for g in [*(sp.expand(g.xreplace(solved)) for g in margins), *solved.values()] if g != 0]
    lowers = [g for g in margins if all(s.shows(rel(g.diff(x), "<="), hard=False) for x in rates)]
    return _system(s, rates, lowers, [say("So {}.", solved)] if solved else [])


@lemma
def flowing(s: Setting) -> System:
    """The system with its flows kept. Of two states in a total, one's rate is written without the other."""
    reduced(s)
    rates = {x: f for x, f in limits(s).rates.items() if x not in limits(s).totals}
    for total, size in limits(s).totals.items():
        if len(total.args) == 2 and all(x in rates for x in total.args):
            x, y = sorted(total.args, key=lambda x: x in active(s))
            back = sp.Add(
                *(t for t in sp.Add.make_args(sp.expand(rates[x])) if t.has(y) and not (t / y).has(*s.states))
            )
            rates[x] += back.xreplace({y: size - x}) - back
    return _system(s, rates, [], [])


@lemma
def completed(s: Setting) -> System:
    """The system with a state for each bracket such as (1 - x - y), the susceptibles that it leaves out."""
    rates, names = dict(flowing(s).rates), dict[sp.Symbol, sp.Expr]()
    brackets = sp.Tuple(*rates.values()).atoms(sp.Add)
    for g in (g for g in spreading(s) if g in brackets and g.has(*active(s))):
        names[z := fresh(s.model, "S", "X", "Z", taken=names)] = g
        rates = {x: f.xreplace({g: z}) for x, f in rates.items()}
        rate, x = sp.Add(*(g.diff(x) * f for x, f in rates.items())), next(x for x in rates if g.has(x))
        rate += parts(rate, [*rates, z]).get(x, 0) * (z - g) / g.diff(x)  # 0, which cancels linear terms
        rates[z] = sp.Add(*(factor(c) * part for part, c in parts(rate, [*rates, z]).items()))
    if not names:
        raise Unproved("no susceptibles are left out")
    return _system(s, rates, [], [say("Make a state of {}.", names)])


@lemma
def quiet(s: Setting) -> None:
    """That without infection the limit system is linear and stable, so that one state attracts all."""
    absent = dict.fromkeys(active(s), ZERO)
    rates = {x: factor(f.xreplace(absent)) for x, f in _eliminated(s)[0].items()}
    if any(rates[x] != 0 for x in absent) or not all(is_affine(f, s.states) for f in rates.values()):
        raise Unproved("without disease the system is not linear, so it may have several end states")
    rest = {x: f for x, f in rates.items() if x not in absent}
    if rest:
        dfe_local.require_stable(
            s, factor(jacobian(tuple(rest.values()), tuple(rest))), "stability without disease"
        )


@lemma
def persistent(s: Setting) -> list[Item]:
    """That for R0 > 1 the disease persists, and an endemic state exists."""
    dfe_local.prove(s)
    reduced(s)
    quiet(s)
    if any(total.size is None for total in bounded.totals(s)):
        raise Unproved("no bounded region was shown to attract all solutions")
    words = (
        "Without infection the system is linear and stable, so the disease-free state attracts all. For "
        "{} it repels infection, and solutions are bounded. So by the theorem on uniform persistence the "
        "disease stays, and an endemic state exists."
    )
    return [say(words, rel(R0, ">", 1))]
