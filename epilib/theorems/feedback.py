"""One infected state in feedback with linear equations: a Lyapunov function with squares for the others.

The form is I' = I m(I) G, where m > 0, and G and the rates of the others, z, are linear. G may also hold a
term that falls with I. About any equilibrium, let L = ∫ (u - I*)/(u m(u)) du + (z - z*) P (z - z*)/2.
Then L' is at most a quadratic form that is the same for all equilibria, with or without disease.
"""

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.analysis.stability import characteristic
from epilib.model.admissible import Values
from epilib.model.names import fresh, starred
from epilib.solvers.generations import R0
from epilib.theorems import bounded, dfe_local, limit
from epilib.theorems.setting import Proof, Setting, Unproved, is_affine, lemma, rel
from epilib.writing import Item, say

_METHOD = "a Lyapunov function with squares"


@lemma
def _form(s: Setting) -> tuple[sp.Expr, Values, sp.Matrix, list[Item]]:
    """m; G and the other rates; their Jacobian without the falling term; and the steps that lead there."""
    system, (I, *more) = limit.reduced(s), limit.active(s)
    if more:
        raise Unproved("a function with squares needs a single infected state")
    rates, steps = {I: system.rates[I]} | dict(system.rates), list(system.steps)
    for total in bounded.totals(s):  # a total takes the place of the susceptibles
        members = sp.Add(*(x for x in rates if total.sum.has(x)))
        bent = [x for x in rates if total.sum.has(x) and x != I and not is_affine(rates[x], system.states)]
        if len(bent) == 1:
            N = fresh(s.model, "N", "T", taken=rates)
            rates[N], change = members.xreplace(rates), {bent[0]: N - members + bent[0]}
            rates = {x: factor(f.xreplace(change)) for x, f in rates.items() if x != bent[0]}
            steps.append(say("Use {} in place of {}.", {N: members}, bent[0]))
    others = list(rates)[1:]
    m = next((factor(rates[I].diff(x) / I) for x in others if rates[I].has(x)), sp.S.One)
    m = m.as_independent(I, as_Add=False)[1]
    rates[I] = sp.expand(factor(rates[I] / (I * m)))
    steps.append(say("The rate of {} is {} times {}.", I, I * m, rates[I]))
    A = factor(sp.Matrix(list(rates.values())).jacobian(list(rates)))
    A[0, 0], falling = sp.expand(A[0, 0]).as_independent(I, as_Add=True)
    if A.has(*rates) or sp.Tuple(m, falling).has(*others):
        raise Unproved("the equations are too far from linear for a function with squares")
    for sign in rel(m, ">"), rel(1 / m, ">"), rel(falling, "<="), rel(A[0, 0], "<"):
        s.require(sign, _METHOD, zero=[I], hard=False)
    return m, rates, A, steps


def _diagonal(s: Setting, A: sp.Matrix) -> list[sp.Expr] | None:
    """Weights that cancel each product of I with another state, if they leave a negative definite form."""
    if not all(s.shows(rel(A[j, 0] * A[0, j], "<"), hard=False) for j in range(1, A.rows)):
        return None
    weights = [sp.S.One, *(factor(-A[0, j] / A[j, 0]) for j in range(1, A.rows))]
    Q = factor(sp.diag(*weights) * A + A.T * sp.diag(*weights))
    return weights if all(s.shows(rel(c, ">"), hard=False) for c in characteristic(Q)) else None


@lemma
def _transfer(s: Setting) -> sp.Expr:
    """The transfer function H(p) from I to -G, certified to have a positive real part on the axis."""
    A, p, w = _form(s)[2], fresh(s.model, "s", "p", "z"), sp.Symbol("(omega)")
    dfe_local.require_stable(s, A[1:, 1:], _METHOD)
    whole, below = (sp.Poly(characteristic(M), p).as_expr() for M in (A, A[1:, 1:]))
    above = sp.expand(whole - p * below)
    even = sp.Poly(above * below.xreplace({p: -p}), p).all_coeffs()[::-2]  # the real part, at p² = -w
    s.require(rel(sp.Add(*(c * (-w) ** k for k, c in enumerate(even))), ">"), _METHOD, zero=[w])
    return sp.collect(above, p, factor) / factor(below)


def _function(s: Setting, *, endemic: bool) -> list[Item]:
    """The steps to a function whose derivative is negative, about an endemic state or the other."""
    m, rates, A, steps = _form(s)
    (I, *others), star = rates, {x: starred(s.model, x) for x in rates}
    star[I] = star[I] if endemic else sp.S.Zero
    gaps, u, L = (
        sp.Matrix([x - star[x] for x in rates]),
        fresh(s.model, "u", "y"),
        fresh(s.model, "L", "W", "U"),
    )
    own = sp.Integral((u - star[I]) / (u * m.xreplace({I: u})), (u, star[I], I))
    if m == 1:
        own = I - star[I] - star[I] * sp.log(I / star[I]) if endemic else I
    steps = [*steps, f"Let a star mark {'an endemic' if endemic else 'the disease-free'} state, and let"]
    rest = "" if endemic else say(", apart from a multiple of {} that is negative for {}", I, rel(R0, "<", 1))
    if weights := _diagonal(s, A):
        form = sp.Add(*(c * gaps[i] * gaps[j] for (i, j), c in _upper(sp.diag(*weights) * A).items()))
        squares = sp.Add(*(c * gap**2 / 2 for c, gap in zip(weights[1:], gaps[1:], strict=True)))
        words = "The weights are positive. The derivative is at most the negative definite form {}{}."
        return [*steps, {L: own + squares}, say(words, form, rest)]
    H, Q = _transfer(s), fresh(s.model, "Q", "P")
    words = (
        "The equations of {} are linear and stable, with the input {}. The transfer function from it to the "
        "linear part of {} is {}, whose real part is positive on the imaginary axis and at infinity. So by "
        "the Kalman-Yakubovich-Popov lemma, some positive definite quadratic form {} in {} makes the "
        "derivative of {} negative definite{}."
    )
    return [*steps, {L: own + Q}, say(words, others, I, -rates[I], H, Q, gaps[1:], L, rest)]


def _upper(M: sp.Matrix) -> dict[tuple[int, int], sp.Expr]:
    """The coefficients of a matrix's quadratic form."""
    return factor((M + M.T).upper_triangular() - sp.diag(*M.diagonal())).todok()


@lemma
def endemic(s: Setting) -> Proof:
    last = "So the state is stable, and attracts every positive solution."
    return Proof(_METHOD, [*_function(s, endemic=True), last])


@lemma
def disease_free(s: Setting) -> Proof:
    dfe_local.prove(s)  # so the disease-free state is that of the limit system, and not an empty population
    return Proof(_METHOD, [*_function(s, endemic=False), "So the disease dies out."])
