"""`bounded`: solutions stay non-negative, by Nagumo's condition, and totals fall when they are large."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from sympy.utilities.iterables import connected_components

from epilib.algebra.fractions import factor
from epilib.algebra.signs import certify
from epilib.analysis.reproduction import reproduction
from epilib.errors import ModelError
from epilib.model.admissible import Values, margin
from epilib.model.domain import along, tidy
from epilib.model.names import parts
from epilib.model.steady import steady
from epilib.theorems.setting import Proof, Setting, Unproved, denominators, is_affine, lemma, rel
from epilib.writing import Item, say

THETA = sp.Symbol("(theta)")  # by which the region is enlarged


class Total(NamedTuple):
    """A weighted sum of states, its rate of change, and the most that it is in the long run.

    A `conserved` total always has that size. If the size is None, the total only never grows.
    """

    sum: sp.Expr
    rate: sp.Expr
    size: sp.Expr | None
    conserved: bool = False

    def rest(self, x: sp.Symbol) -> sp.Expr:
        """What the other members leave of the size for x."""
        return x + (self.size - self.sum) / self.sum.diff(x)

    def within(self, scale: sp.Expr = sp.S.One) -> sp.Basic:
        if self.size is None:
            return sp.true
        return rel(self.sum, "==", self.size) if self.conserved else rel(self.sum, "<=", scale * self.size)


@lemma
def _faces(s: Setting) -> dict[sp.Expr, sp.Expr]:
    """Each g that must stay non-negative, with its rate of change where it is zero."""
    faces = {x: f.xreplace({x: sp.S.Zero}) for x, f in s.model.equations.items()}
    return faces | {margin(wall): along(s.model, margin(wall)) for wall in s.walls}


def _on(s: Setting, g: sp.Expr) -> list[sp.Basic]:
    """The hypotheses that describe a face."""
    given = [*s.walls, *(total.within() for total in conserved(s))]
    if g in s.model.states:
        return [rel(h.lhs.xreplace({g: sp.S.Zero}), h.rel_op, h.rhs.xreplace({g: sp.S.Zero})) for h in given]
    return [rel(g, "=="), *(h for h in given if h.rel_op == "==" or margin(h) != g)]


def points_in(s: Setting, g: sp.Expr, present: Sequence[sp.Expr], given: Sequence[sp.Basic] = ()) -> bool:
    """Whether g rises strictly from zero, where the `present` states and margins are positive."""
    rate = _faces(s)[g] if g in _faces(s) else along(s.model, g)
    others = [rel(h.xreplace({g: sp.S.Zero}), ">") for h in present if h not in s.states]
    zero = [x for x in s.model.states if x not in present]
    given = [h.func(*(side.xreplace({g: sp.S.Zero}) for side in h.args), evaluate=False) for h in given]
    return s.shows(rel(rate, ">"), *_on(s, g), *others, *given, zero=zero)


@lemma
def conserved(s: Setting) -> list[Total]:
    """The totals that no parameter values change, other than those that hold a mere count."""
    laws = [law for law in steady(s.model, s.parameters).laws.values() if law.free_symbols <= set(s.states)]
    laws = [law for law in laws if factor(along(s.model, law)) == 0]
    found = [Total(law, sp.S.Zero, law.xreplace(s.model.initial), conserved=True) for law in laws]
    for total in found:
        if not (s.shows(rel(total.sum, ">")) and s.shows(rel(total.size, ">"))):
            raise Unproved(say("the conserved quantity {} is no positive total", total.sum))
    return found


def require_fixed_totals(s: Setting) -> None:
    """Refuse a total whose weights move with the parameters, since its formula is known at one point only."""
    if steady(s.model).laws != steady(s.model, s.parameters).laws:
        raise Unproved("a conserved total has weights that depend on the parameters")


@lemma
def nonnegative(s: Setting) -> list[Item]:
    """That the rates are smooth, and the flow leaves the feasible states through no face."""
    for part in sorted(s.model.field.atoms(sp.Function, sp.Pow, sp.Min, sp.Max), key=str):
        if part.has(*s.model.states) and not (
            isinstance(part, sp.exp) or (part.is_Pow and part.exp.is_Integer)
        ):
            raise Unproved(say("the methods need rational or exponential rates, unlike {}", part))
    for base in denominators(s.model.field):
        s.require(rel(base, "!="), "a rate", *s.walls)
    if curved := [h for h in s.walls if not is_affine(margin(h), s.model.states)]:
        raise Unproved(say("the methods need limits that are linear in the states, unlike {}", curved[0]))
    steps: list[Item] = []
    for g, rate in _faces(s).items():
        purpose = f"keeping {g} non-negative"
        if not s.shows(rel(rate, ">="), *_on(s, g), zero=s.model.states):
            coefficients = (c for c in parts(rate, s.model.states).values() if g in s.model.states)
            for c in (c for c in coefficients if c.has(sp.Add)):
                s.require(rel(c, ">="), purpose)
            s.require(rel(rate, ">="), purpose, *_on(s, g), zero=s.model.states)
        shown = rel(s.model.named(tidy(rate)), ">=") if factor(rate) != 0 else sp.S.Zero
        steps.append(say("Where {}, its rate of change is {}.", rel(g, "=="), shown))
    proviso = say(", for as long as {} is not zero", [s.model.named(D) for D in poles(s)]) if poles(s) else ""
    return [*steps, say("So by Nagumo's theorem no solution leaves the feasible states{}.", proviso)]


@lemma
def poles(s: Setting) -> list[sp.Expr]:
    """The denominators that may vanish at a feasible state."""
    given = [*s.walls, *(total.within() for total in conserved(s))]
    bases = denominators(s.model.field)
    return [D for D in bases if not s.shows(rel(D, "!="), *given, zero=s.model.states, hard=False)]


def _candidates(s: Setting) -> list[sp.Expr]:
    """Sums that may be bounded: those in brackets, the populations that flows join, and single states."""
    brackets = [-f for f in sp.Tuple(*s.rates.values()).atoms(sp.Add)] + [-margin(h) for h in s.walls]
    sums = [f.as_independent(*s.states, as_Add=True) for f in sorted(brackets, key=str)]
    limited = [
        rest for limit, rest in sums if limit != 0 and all(x in s.states for x in sp.Add.make_args(rest))
    ]
    terms = {x: parts(f, s.model.states) for x, f in s.rates.items()}

    def moves(x: sp.Symbol, y: sp.Symbol) -> bool:
        shared = ((terms[y][part], c) for part, c in terms[x].items() if part in terms[y] and part.has(x))
        return any(
            not {*gain.free_symbols}.isdisjoint(loss.free_symbols) or gain.is_number for gain, loss in shared
        )

    flows = [(f.source, f.target) for f in s.model.flows if f.source in s.states and f.target in s.states]
    links = flows or [(x, y) for x in s.states for y in s.states if x != y and moves(x, y)]
    contacts = [(x, y) for x, y in links if (terms[x].keys() & terms[y].keys()) - {*s.states, 1}]
    groups = [group for edges in (links, contacts) for group in connected_components((list(s.states), edges))]
    return list(
        dict.fromkeys([*limited, *(sp.Add(*group) for group in groups), sp.Add(*s.states), *s.states])
    )


def tops(known: Sequence[Total]) -> Values:
    """The most that each state can be, by the first total that holds it."""
    return {x: t.size / t.sum.diff(x) for t in known[::-1] if t.size is not None for x in t.sum.free_symbols}


def _least_loss(s: Setting, terms: Values, members: Sequence[sp.Symbol]) -> sp.Expr:
    """The least of the members' losses per head, in a rate with these terms."""
    losses = list(dict.fromkeys(factor(-terms[x]) for x in members))
    least = (m for m in losses if all(s.shows(rel(m, "<=", other), hard=False) for other in losses))
    return next(least, sp.Min(*losses, evaluate=False))


def _sizes(s: Setting, total: sp.Expr, rate: sp.Expr, known: Sequence[Total]) -> Iterator[sp.Expr]:
    """Guesses at a bound: a bracket's limit, inflow over the least loss per head, the disease-free size."""
    for bracket in sorted([*s.model.field.atoms(sp.Add), *map(margin, s.walls)], key=str):
        if not (limit := bracket + total).has(*s.model.states):
            yield limit
    members = [x for x in s.states if total.has(x)]
    most, terms = tops(known), parts(rate, s.model.states)
    if all(x in terms for x in members):
        gains = [c * part for part, c in terms.items() if not part.has(*members)]
        inflow = sp.Add(*(g for g in gains if not g.could_extract_minus_sign())).xreplace(most)
        yield factor(inflow) / _least_loss(s, terms, members)
    with suppress(ModelError):
        yield total.xreplace(reproduction(s.model).dfe)
    loose = [x for x in members if x not in most]
    if loose != members and all(x in terms for x in loose):  # the others may grow, as in logistic births
        loss = _least_loss(s, terms, loose)
        gains = sp.Add.make_args(sp.expand(rate.xreplace(dict.fromkeys(loose, 0))))
        inflow = sp.Add(*(g for g in gains if not g.could_extract_minus_sign()))
        yield (factor(inflow) / loss + total - sp.Add(*loose)).xreplace(most)


def _summit(s: Setting, total: sp.Expr, rate: sp.Expr, _: Sequence[Total]) -> Iterator[sp.Expr]:
    """A guess for one logistic member: if T' = A + (r + μ) x - q x² - μ T, take the parabola's top over μ."""
    terms = parts(rate, s.model.states)
    crowded = [x for x in s.states if total.has(x) and x**2 in terms]
    others = [x for x in s.states if total.has(x) and x not in crowded]
    if len(crowded) == 1 and others and all(x in terms for x in others):
        [x], loss = crowded, _least_loss(s, terms, others)
        yield factor(terms.get(sp.S.One, 0) - (terms.get(x, 0) + loss) ** 2 / (4 * terms[x**2])) / loss


def _absorbs(s: Setting, total: Total, known: Sequence[Total]) -> bool:
    """Whether the total falls wherever it is above its size, with all sizes enlarged by any θ ≥ 1."""
    assert total.size is not None
    if total.size.has(*s.model.states, sp.nan, sp.zoo, sp.I):
        return False
    given = [rel(THETA, ">=", 1), rel(total.sum, ">", THETA * total.size), *(t.within(THETA) for t in known)]
    relevant = [h for h in given if h is not sp.true and h.has(*(total.rate + total.sum).free_symbols, THETA)]
    defined = all(s.shows(rel(base, "!=")) for base in denominators([total.size]))
    positive = defined and s.shows(rel(total.size, ">"))
    return positive and s.shows(rel(total.rate, "<"), *relevant, zero=s.model.states)


@lemma
def totals(s: Setting) -> list[Total]:
    """Bounded totals that between them hold every state. Each may rest on those before it."""
    known = list(conserved(s))

    def is_new(total: sp.Expr) -> bool:
        return not total.free_symbols <= set().union(*(t.sum.free_symbols for t in known))

    rates = {total: factor(along(s.model, total)) for total in _candidates(s)}
    for sizes in _sizes, _sizes, _summit, _sizes:  # a total may need a later one, and the summit is crude
        for total, rate in rates.items():
            guesses = (
                (Total(total, rate, size) for size in sizes(s, total, rate, known)) if is_new(total) else ()
            )
            known += [found] if (found := next((t for t in guesses if _absorbs(s, t, known)), None)) else []
    for total, rate in rates.items():
        if is_new(total) and s.shows(rel(rate, "<="), *s.walls):
            known.append(Total(total, rate, None))
    walls = [x for x in s.states if is_new(x) and _is_walled(s, x)]
    if loose := [x for x in s.states if is_new(x) and x not in walls]:
        raise Unproved(say("no total that holds {} was found to fall when it is large", loose))
    return known


def _is_walled(s: Setting, x: sp.Symbol) -> bool:
    """Whether `assume` itself bounds the state."""
    slopes = ({y: margin(wall).diff(y) for y in s.model.states} for wall in s.walls)
    return any(s.shows(rel(d[x], "<")) and all(s.shows(rel(c, "<=")) for c in d.values()) for d in slopes)


@lemma
def prove(s: Setting) -> Proof:
    steps = [*nonnegative(s)]
    for total in totals(s):
        name, rate = s.model.named(total.sum), s.model.named(total.rate)
        if total.conserved:
            steps.append(say("The total {} is conserved.", total.within()))
        elif total.size is None:
            steps.append(say("The total {} never grows: its rate of change is {}.", name, rel(rate, "<=")))
        else:
            words = "The total {} changes at the rate {}, which is negative if {}. So in the long run {}."
            steps.append(say(words, name, rate, rel(name, ">", total.size), rel(name, "<=", total.size)))
    steps += [say("The states also keep to {}.", s.walls)] if s.walls else []
    counts = [x for x in s.model.states if x not in s.states]
    left_out = f", with {', '.join(map(str, counts))} left out as a mere count" if counts else ""
    steps.append(f"Every state is part of a bounded sum of non-negative terms{left_out}.")
    return Proof(f"Nagumo's condition and bounded totals{left_out}", steps)


def refute(s: Setting) -> tuple[Values, Proof] | None:
    """Values at which a state falls below zero, or a total grows for ever; and the reason."""
    with suppress(ModelError, Unproved):
        for x in s.model.states:
            rate = _faces(s)[x]
            if (found := certify(rel(rate, ">="), [*_on(s, x), *s.hypotheses])).holds is False:
                point = (
                    dict.fromkeys((*s.model.states, *s.parameters), sp.S.One)
                    | (found.witness or {})
                    | {x: sp.S.Zero}
                )
                state = {y: point[y] for y in s.model.states}
                why = say("At {}, the rate of change of {} is {}.", state, x, rel(rate.xreplace(point), "<"))
                brackets = [
                    rel(f, ">=")
                    for f in rate.atoms(sp.Add)
                    if f.has(*s.states) and f.xreplace(point) < 0 and f != rate
                ]
                hint = say("If {} is meant, add it to 'assume'.", min(brackets, key=str)) if brackets else ""
                return point, Proof("a state falls below zero", [why, *filter(None, [hint])])
        for total in _candidates(s) if nonnegative(s) and not s.walls else ():
            terms = parts(rate := along(s.model, total), s.model.states)
            slopes = [terms.get(x, sp.S.Zero) for x in sp.Add.make_args(total)]
            grows = [*(rel(c, ">") for c in slopes), *(rel(c, ">=") for c in terms.values())]
            if all(slopes) and all(part == 1 or part in s.states for part in terms):
                found = certify(sp.Or(*(h.negated for h in grows), evaluate=False), s.hypotheses)
                if found.holds is False:
                    point = dict.fromkeys(s.parameters, sp.S.One) | (found.witness or {})
                    why = say(
                        "The total {} changes at the rate {}, so it grows without bound.",
                        total,
                        rate.xreplace(point),
                    )
                    return point, Proof("a total grows exponentially", [why])
    return None
