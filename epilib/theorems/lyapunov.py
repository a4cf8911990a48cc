"""Lyapunov functions for an endemic state: Volterra's, and Volterra's plus squares."""

from collections import defaultdict

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.algebra.matrices import linear_solve
from epilib.analysis.stability import characteristic
from epilib.model.admissible import Values
from epilib.model.names import fresh, parts, starred
from epilib.theorems import bounded, limit
from epilib.theorems.setting import Proof, Setting, Unproved, is_affine, lemma, rel
from epilib.writing import Sentence, say

ONE = sp.S.One


def _notation(s: Setting, star: Values) -> tuple[sp.Symbol, sp.FunctionClass, Sentence]:
    """Names for the Lyapunov function and for u - 1 - log u, and the sentence that introduces the latter."""
    h, u = sp.Function(fresh(s.model, "h", "g", "Phi").name), fresh(s.model, "u", "z")
    words = "Let {} be an endemic state. With {}, which is positive except at {}, let"
    return (
        fresh(s.model, "L", "W", "U"),
        h,
        say(words, list(star.values()), {h(u): u - 1 - sp.log(u)}, {u: 1}),
    )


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
def volterra(s: Setting) -> Proof:
    """V = Σ c x* h(x/x*), with weights that cancel the gains, so that V' is a sum of terms -C h(m/m*)."""
    system = limit.flowing(s)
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
    (V, h, opening), t = _notation(s, star), sp.Symbol("t")
    rate = sp.Add(*(C * h(m / m.xreplace(star)) for m, C in falling.items()))
    steps = [
        *system.steps,
        opening,
        {V: sp.Add(*(c[x] * star[x] * h(x / star[x]) for x in states))} | put,
        "The weights are positive, so it is positive except at that state, and grows without bound towards "
        "the boundary. They make the gain of each flow cancel its loss. By the equilibrium equations,",
        *(
            [say("and since {} saturates, the derivative is at most what follows.", list(merged))]
            if merged
            else []
        ),
        {sp.Derivative(V, t): rate},
        "No term is positive. Where all vanish, the equations keep each state at its equilibrium value, so "
        "LaSalle's set is that state alone. It is stable, and attracts every positive solution.",
    ]
    return Proof("a Volterra function and LaSalle's principle", steps)


@lemma
def quadratic(s: Setting) -> Proof:
    """For I' = I g with g linear, and linear equations for the rest: V = I* h(I/I*) + Σ c (z - z*)²/2."""
    system, (I, *more) = limit.reduced(s), limit.active(s)
    rates, steps = dict(system.rates), list(system.steps)
    for total in bounded.totals(s):  # a total takes the place of the susceptibles
        members = sp.Add(*(x for x in rates if total.sum.has(x)))
        bent = [x for x in rates if total.sum.has(x) and x != I and not is_affine(rates[x], system.states)]
        if len(bent) == 1:
            N = fresh(s.model, "N", "T", taken=rates)
            rates[N], change = members.xreplace(rates), {bent[0]: N - members + bent[0]}
            rates = {x: factor(f.xreplace(change)) for x, f in rates.items() if x != bent[0]}
            steps.append(say("Use {} in place of {}.", {N: members}, bent[0]))
    rates[I] = factor(rates[I] / I)
    if more or not all(is_affine(f, list(rates)) for f in rates.values()):
        raise Unproved("the equations are too far from linear for a function with squares")
    A = factor(sp.Matrix(list(rates.values())).jacobian(list(rates)))
    k = list(rates).index(I)
    if any(A[j, k] == 0 for j in range(A.rows) if j != k):
        raise Unproved("no weights were found that make a function with squares fall")
    weights = [ONE if j == k else factor(-A[k, j] / A[j, k]) for j in range(A.rows)]
    Q = factor(-(sp.diag(*weights) * A + A.T * sp.diag(*weights)) / 2)
    for value in [*(A[j, k] ** 2 for j in range(A.rows) if j != k), *weights, *characteristic(-Q)]:
        s.require(rel(value, ">"), "a function with squares", hard=False)
    star = {x: starred(s.model, x) for x in rates}
    L, h, opening = _notation(s, star)
    gaps = sp.Matrix([x - star[x] for x in rates])
    squares = sp.Add(*(weights[j] * gaps[j] ** 2 / 2 for j in range(A.rows) if j != k))
    rate = sp.Add(*(-entry * gaps[i] * gaps[j] for (i, j), entry in Q.todok().items()))
    steps += [
        opening,
        {L: star[I] * h(I / star[I]) + squares, sp.Derivative(L, sp.Symbol("t")): rate},
        "The weights are positive and that quadratic form is negative definite. So the state is stable, and "
        "attracts every positive solution.",
    ]
    return Proof("a Lyapunov function with squares", steps)
