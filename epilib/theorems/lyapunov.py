"""Volterra's Lyapunov function for an endemic state, with weights from the flows."""

from collections import defaultdict

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.algebra.matrices import linear_solve
from epilib.model.admissible import Values
from epilib.model.names import fresh, parts, starred
from epilib.theorems import limit
from epilib.theorems.setting import TIME, Proof, Setting, Unproved, lemma, rel
from epilib.writing import say

ONE = sp.S.One


def _balanced(s: Setting, terms: dict[sp.Symbol, Values], star: Values) -> dict[sp.Symbol, Values]:
    """The terms, with each infected state's own exit rate written as what balances it at the equilibrium."""
    result = dict(terms)
    for x in (x for x in terms if x in s.model.infected and x in terms[x]):
        others = sp.Add(*(c * part.xreplace(star) for part, c in terms[x].items() if part != x))
        result[x] = {**terms[x], x: -others / star[x]}
    return result


def _coefficients(terms: dict[sp.Symbol, Values], weights: Values, star: Values) -> dict[sp.Expr, sp.Expr]:
    """V' = Σ C h(m/m*) over monomials m: a term t of x' gives c t* (h(t/t*) - h((t/x)/(t/x)*))."""
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for x, own in terms.items():
        for part, c in own.items():
            found[part] += (size := weights[x] * c * part.xreplace(star))
            found[part / x] -= size
    return {m: c for m, c in found.items() if m != 1}


def _saturating(s: Setting, m: sp.Expr, states: tuple[sp.Symbol, ...]) -> sp.Symbol | None:
    """x, if m is a function of x that rises, but less than in proportion. Then h(m/m*) < h(x/x*)."""
    x, *others = [x for x in states if m.has(x)]
    rises = not others and m != x and s.shows(rel(m.diff(x), ">")) and s.shows(rel((m / x).diff(x), "<"))
    return x if rises else None


def _weights(states: tuple[sp.Symbol, ...], equations: list[sp.Expr], c: Values) -> Values:
    """Weights with a first one of 1 that solve the equations. Any that they leave free is 1."""
    found = {c[states[0]]: ONE}
    for equation in sorted(equations, key=lambda e: len(e.free_symbols & set(c.values()))):
        equation = factor(equation.xreplace(found))
        if unknown := [c[x] for x in states if equation.has(c[x])]:
            value = linear_solve(
                sp.Matrix([equation.diff(unknown[0])]), -sp.Matrix([equation.xreplace({unknown[0]: 0})])
            )[0]
            found = {k: factor(v.xreplace({unknown[0]: value})) for k, v in found.items()} | {
                unknown[0]: value
            }
    ones = dict.fromkeys(c.values(), ONE)
    return {x: found.get(c[x], ONE).xreplace(ones) for x in states}


def _pinned(terms: dict[sp.Symbol, Values], fixed: list[sp.Expr], s: Setting) -> bool:
    """Whether only the equilibrium can stay where the `fixed` monomials have their equilibrium values.

    A state that is fixed is at rest. If its moving terms are multiples of one monomial, that is fixed too.
    """
    bases = sorted(
        {b for own in terms.values() for m in own for b in m.as_powers_dict()} | set(terms), key=str
    )

    def rank(monomials: list[sp.Expr]) -> int:
        return sp.Matrix(
            [[m.as_powers_dict().get(b, 0) for b in bases if b != 1] for m in [ONE, *monomials]]
        ).rank()

    def is_fixed(m: sp.Expr) -> bool:
        return rank([*fixed, m]) == rank(fixed)

    for _ in terms:
        for x in filter(is_fixed, terms):
            fixed = [*fixed, *(b for b in bases if b.free_symbols & terms.keys() == {x})]
            moving = [m for m in terms[x] if not is_fixed(m)]
            signs = [all(s.shows(rel(terms[x][m], sign), hard=False) for m in moving) for sign in "<>"]
            fixed += moving[:1] if any(signs) and all(is_fixed(m / moving[0]) for m in moving) else []
    return all(map(is_fixed, terms))


@lemma
def volterra(s: Setting, completed: bool = False) -> Proof:
    """V = Σ c x* h(x/x*), with weights that cancel the gains, so that V' is a sum of terms -C h(m/m*)."""
    system = limit.completed(s) if completed else limit.flowing(s)
    if s.model.field.has(sp.exp):
        raise Unproved("a Volterra function needs rational rates")
    states = tuple(sorted(system.states, key=lambda x: x != limit.active(s)[0]))
    star, c = (
        {x: name(x) for x in states}
        for name in (lambda x: starred(s.model, x), lambda x: fresh(s.model, f"c_{x}"))
    )
    terms: dict[sp.Symbol, Values] = {
        x: {m: k for m, k in parts(system.rates[x], states).items() if factor(k) != 0} for x in states
    }
    for base in {b for own in terms.values() for m in own for b in m.as_powers_dict()}:
        s.require(rel(base, ">"), "a Volterra function", hard=False)
    forms = [_coefficients(own, c, star) for own in (_balanced(s, terms, star), terms)]
    merged = {m: x for m in forms[0] if (x := _saturating(s, m, states))}
    surplus = [forms[0][m] for m in merged]
    for form in forms:
        for m, x in merged.items():
            form[x] = form.get(x, 0) + form.pop(m)
    gains = [
        C
        for m, C in forms[0].items()
        if m.has(*s.model.infected) and not sp.denom(m).is_Mul and sp.denom(m) not in states
    ]
    weights = _weights(states, gains, c)
    put = {c[x]: weight for x, weight in weights.items()}
    if not all(s.shows(rel(C.xreplace(put), ">"), hard=False) for C in (*c.values(), *surplus)):
        raise Unproved("no weights were found that make a Volterra function fall")
    falling, fixed = {}, list(merged.values())
    for m in forms[0]:
        values = [factor(form[m].xreplace(put)) for form in forms]
        if (C := next((C for C in values if s.shows(rel(C, "<="), hard=False)), None)) is None:
            raise Unproved("no weights were found that make a Volterra function fall")
        falling[m] = C
        fixed += [m] if s.shows(rel(C, "<"), hard=False) else []
    if not _pinned(terms, fixed, s):
        raise Unproved(
            "a Volterra function never rises, but more than the endemic state may be at rest in it"
        )
    V, u = fresh(s.model, "L", "W", "U"), fresh(s.model, "u", "z")
    h = sp.Function(fresh(s.model, "h", "g", "Phi").name)
    opening = "Let {} be an endemic state. With {}, which is positive except at {}, let"

    def level(m: sp.Expr) -> sp.Expr:
        return h(m / m.xreplace(star))

    change, rate = sp.Derivative(V, TIME), sp.Add(*(C * level(m) for m, C in falling.items()))
    steps = [
        *system.steps,
        say(opening, list(star.values()), {h(u): u - 1 - sp.log(u)}, {u: 1}),
        {V: sp.Add(*(c[x] * star[x] * level(x) for x in states))} | put,
        "The weights are positive, so it is positive except at that state, and grows without bound towards "
        "the boundary. They make the gain of each flow cancel its loss.",
        *(
            say("{} rises with {}, but less than in proportion, so {}.", m, x, rel(level(m), "<=", level(x)))
            for m, x in merged.items()
        ),
        say("By the equilibrium equations,{}", say(" {} is at most", change) if merged else ""),
        {fresh(s.model, "D", "Delta") if merged else change: rate},
        "No term is positive. Where all vanish, the equations keep each state at its equilibrium value, so "
        "LaSalle's set is that state alone. It is stable, and attracts every positive solution.",
    ]
    return Proof("a Volterra function and LaSalle's principle", steps)
