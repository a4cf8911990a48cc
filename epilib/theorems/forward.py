"""`forward`: the branch at R0 = 1 never leaves backwards, by the sign of Castillo-Chavez and Song's a."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from epilib.algebra.fractions import factor, leaves
from epilib.analysis.centre import critical_value
from epilib.analysis.reproduction import reproduction, shorthand
from epilib.errors import ModelError
from epilib.model.names import needed, written_out
from epilib.solvers.generations import R0
from epilib.solvers.normal_form import NormalForm, normal_form, strains
from epilib.theorems import dfe_global, dfe_local
from epilib.theorems.setting import Proof, Setting, Unproved, first, lemma, rel
from epilib.writing import Item, say

_UNSIGNED = "the coefficient a of the centre manifold was not shown to be negative"


@lemma
def forms(s: Setting) -> list[NormalForm]:
    """The normal form of each strain."""
    short = shorthand(s.model)
    return [normal_form(short, group[0], unit=False) for group in strains(short)]


@lemma
def handle(s: Setting, strain: int) -> tuple[sp.Symbol, sp.Expr]:
    """A parameter of a strain, and its value at the threshold. One that only scales F is best."""
    r0, group = reproduction(s.model), strains(shorthand(s.model))[strain]
    entries = [entry for entry in r0.F[group, group] if entry != 0]

    def rank(p: sp.Symbol) -> tuple[int, ...]:
        powers = [factor(p * entry.diff(p) / entry) for entry in entries]
        elsewhere = sp.Tuple(*r0.V, *r0.dfe.values()).has(p)
        scales = sum(bool(k.is_Rational and k > 0) for k in powers)
        squared = dfe_local.sides(s).at[-1].lhs.has(p**2)
        return elsewhere, squared, -scales, sp.Tuple(*s.hypotheses).has(p), not p.name.startswith("b")

    for p in sorted((p for p in s.parameters if sp.Tuple(*entries).has(p) and p not in s.totals), key=rank):
        with suppress(ModelError):
            return p, critical_value(r0, p)
    raise Unproved("no parameter has a formula for its threshold")


def _only(s: Setting) -> NormalForm:
    if s.shows(dfe_local.sides(s).at[-1].negated, hard=False) or not forms(s):
        raise Unproved("R0 is never 1 for these parameters, so there is no bifurcation to judge")
    if len(forms(s)) > 1:
        raise Unproved("with several strains, zero need not be a simple eigenvalue at R0 = 1")
    return forms(s)[0]


def described(form: NormalForm) -> list[Item]:
    """The steps that lead to a."""
    words = (
        "At {} the Jacobian has the null vectors {} and {}, and the centre manifold has the coefficient {}:"
    )
    return [say(words, rel(R0, "==", 1), *sp.symbols("w v"), form.a), needed(form.steps, form.a)]


@lemma
def quickly(s: Setting) -> Proof:
    proof = dfe_global.quickly(s)
    return Proof(proof.method, [*proof.steps, say("So no endemic state has {}.", rel(R0, "<", 1))])


@lemma
def _falls_by_signs(s: Setting) -> None:
    """That a < 0 follows from the signs of the names in it, which spares writing it out."""
    form, short = _only(s), shorthand(s.model)
    steps = short.names | needed(form.steps, form.a, *form.w)
    signed = dict[sp.Symbol, sp.Expr]()  # each name, with every name standing for its absolute value

    def sign(value: sp.Expr) -> int | None:
        signs = (k for k in (1, -1) if s.shows(rel(k * value.xreplace(signed), ">"), hard=False))
        return 0 if value == 0 else next(signs, None)

    def values(name: sp.Symbol) -> Iterator[sp.Expr]:
        """As defined; written out, except for roots; and by the row of (F - V) w = 0 that w has not used."""
        yield steps[name]
        plain = {x: f for x, f in steps.items() if not any(part.is_Pow for part in leaves([f]))}
        yield factor(written_out(name, plain)) if name in plain else steps[name]
        w = [form.w[s.model.states.index(x)] for x in s.model.infected]
        row = (short.F - short.V)[strains(short)[0][0], :].dot(w)
        if name in plain and (x := next((x for x in w if x in signed and sign(row.diff(x))), None)):
            yield factor(
                written_out(name, plain | {x: written_out(-row.xreplace({x: 0}) / row.diff(x), plain)})
            )

    for name, formula in steps.items():
        if name != form.a:
            k = next((k for k in map(sign, values(name)) if k is not None), None)
            is_total = formula.is_Add and formula.free_symbols <= signed.keys()
            signed[name] = formula.xreplace(signed) if k is None or (k and is_total) else k * name
    if sign(steps[form.a]) != -1:
        raise Unproved(_UNSIGNED)


def _falls(s: Setting) -> None:
    """That a < 0, written out in the parameters."""
    form, at = _only(s), dfe_local.sides(s).at
    falls = rel(written_out(form.a, form.steps), "<")
    if not (s.shows(falls, *at[:-1], hard=False) or s.shows(falls, *at)):
        raise Unproved(_UNSIGNED)


@lemma
def curvature(s: Setting) -> Proof:
    dfe_local.prove(s)
    form = _only(s)
    first(s, _falls_by_signs, _falls)
    last = say(
        "There {}, so by the theorem of Castillo-Chavez and Song (2004) the bifurcation is forward.",
        rel(form.a, "<"),
    )
    return Proof("the centre manifold", [*described(form), last])


@lemma
def prove(s: Setting) -> Proof:
    with suppress(Unproved):
        return first(s, quickly, curvature, dfe_global.prove)
    return curvature(s)  # for its reason


@lemma
def condition(s: Setting) -> tuple[sp.Basic, list[Item]]:
    """That a < 0, with one parameter at its threshold."""
    dfe_local.prove(s)
    form, (p, critical) = _only(s), handle(s, 0)
    words = (
        "The condition says that {} at {}. By the theorem of Castillo-Chavez and Song (2004), that makes "
        "the bifurcation forward."
    )
    shown = critical if sp.count_ops(critical) < 30 else sp.Symbol(f"{p}_star")
    a = written_out(form.a, form.steps).xreplace({p: critical})
    return s.simplified(rel(a, "<")), [*described(form), say(words, rel(form.a, "<"), {p: shown})]
