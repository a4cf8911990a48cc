"""Claims about the endemic polynomial, which is determined only up to a factor."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from epilib.abridge import length
from epilib.algebra.fractions import factor
from epilib.analysis.endemic import EndemicPolynomial
from epilib.claims.check import Check
from epilib.claims.comparisons import identity
from epilib.claims.manuscript.case import Case, Reading, Undecided, value_at
from epilib.claims.manuscript.digits import Digits, unit
from epilib.claims.manuscript.endemic import samples, witness
from epilib.claims.manuscript.formulas import (
    CHANGES,
    Finding,
    alike,
    differences,
    familiar,
    named,
    sentences,
    shown,
)
from epilib.claims.manuscript.numbers import judge_numbers
from epilib.claims.manuscript.reading import Formula, Printed
from epilib.claims.manuscript.slips import Scope, Slip, smallest
from epilib.claims.manuscript.states import polynomial_in
from epilib.claims.report import OWN
from epilib.model import Model
from epilib.typeset import latex

Terms = Sequence[sp.Expr]
_PER_SLIP = 6  # symbols that a quadratic must have for each slip, since two edits can remake a short one


def total(terms: Terms, x: sp.Symbol) -> sp.Expr:
    """The polynomial with these coefficients, from the highest power down."""
    return sp.Add(*(c * x**k for k, c in enumerate(reversed(terms))))


def _names(true: Terms) -> list[str]:
    return [f"P_{{{k}}}" for k in reversed(range(len(true)))]


def _scales(case: Case, printed: Terms, true: Terms) -> list[sp.Expr]:
    """The factors on which most coefficients agree, the shortest first."""
    scales = [factor(c / t) for c, t in zip(printed, true, strict=True) if t != 0 and factor(c) != 0]
    votes = {scale: sum(alike(case, scale, other) for other in scales) for scale in scales}
    return sorted((x for x in votes if votes[x] == max(votes.values())), key=length) or [sp.S.One]


def _proportional(case: Case, printed: Terms, true: Terms, which: str) -> Check:
    scale, names = _scales(case, printed, true)[0], [f"${name}$" for name in _names(true)]
    label = f"The {which} coefficients are the model's, up to a common factor"
    scaled = {name: factor(scale * t) for name, t in zip(names, true, strict=True)}
    return identity(dict(zip(names, printed, strict=True)), scaled, model=case.admissible, label=label)


def _quotient(printed: Terms, true: Terms, x: sp.Symbol) -> sp.Expr | None:
    """The printed polynomial over the true one, if that is a polynomial and not zero."""
    quotient = factor(total(printed, x) / total(true, x))
    return quotient if quotient != 0 and not sp.denom(quotient).has(x) else None


def _numbers(case: Case, printed: Sequence[Digits], true: Terms) -> Finding:
    """Coefficients in digits hold if one factor makes them all right."""
    names = _names(true)

    def readings(model: Model) -> list[Reading]:
        values = [value_at(t, model.parameters) or sp.S.Zero for t in true]
        pairs = [(d.forms[0], v) for d, v in zip(printed, values, strict=True) if v and float(d.forms[0])]
        ends = [
            sorted((float(text) + side * unit(text) / 2) / float(v) for side in (-1, 1)) for text, v in pairs
        ]
        middle = [(max(lo for lo, _ in ends) + min(hi for _, hi in ends)) / 2] if ends else []
        scales = [1, -1, *(sp.Rational(text) / v for text, v in pairs), *middle]
        return [Reading({name: scale * v for name, v in zip(names, values, strict=True)}) for scale in scales]

    finding = judge_numbers(case.numeric(*true), dict(zip(names, printed, strict=True)), readings)
    return finding.adding(note="We allow for a common factor.")


def _placed(x: sp.Symbol, printed: Sequence[Formula]) -> dict[str, Formula]:
    """The coefficients under the words for their places."""
    places = [f"the coefficient of ${latex(x**k)}$" for k in range(len(printed) - 1, 0, -1)]
    return dict(zip([*places, "the constant term"], printed, strict=True))


def _one_edit(case: Case, printed: dict[str, Formula], scope: Scope, true: Terms) -> list[Slip]:
    """The edits that each make the coefficients proportional to the true ones."""
    first = min((k for k, t in enumerate(true) if t != 0), key=lambda k: length(true[k]))
    gaps = lambda values: [c * true[first] - values[first] * t for c, t in zip(values, true, strict=True)]
    return smallest(printed, scope, gaps, familiar(case, *true))


def _one_by_one(
    case: Case, printed: dict[str, Formula], scope: Scope, true: Terms
) -> tuple[Finding, dict[sp.Symbol, Formula]] | None:
    """What to correct if only some coefficients are wrong, and the mended abbreviations.

    It is an erratum if each has one small slip.
    """
    entries, values = list(printed.items()), [scope(c.expr) for c in printed.values()]
    known, edits = familiar(case, *true), dict[int, list[Slip]]()
    for scale in _scales(case, values, true):
        wrong = {k: scale * t for k, t in enumerate(true) if not alike(case, values[k], scale * t)}
        if not 0 < len(wrong) <= (len(true) + 1) // 2:
            return None
        for k, due in wrong.items():
            if slips := smallest(dict([entries[k]]), scope, partial(differences, due), known):
                edits[k] = slips
        if edits:
            break
    short = len(true) < 4 and sum(map(length, values)) < _PER_SLIP * len(wrong)
    if short or len(true) - len(wrong) + len(edits) < 2:  # one is right by choice of the factor
        return None
    names = {y: formula for slips in edits.values() for y, formula in slips[0].abbreviations.items()}
    scope = replace(scope, abbreviations={**scope.abbreviations, **names})
    new = [scope(edits[k][0].formulas[0] if k in edits else c.expr) for k, (_, c) in enumerate(entries)]
    words, notes = [named(slips)[0] for slips in edits.values()], [named(s)[1] for s in edits.values()]
    for k in sorted(wrong.keys() - edits.keys()):
        new[k] = factor(wrong[k])
        words.append(f"With the printed common factor, {shown(_names(true)[k], new[k])}.")
        notes.append(f"We found no small edit that mends {entries[k][0]}.")
    if not (check := _proportional(case, new, true, "corrected")).passed:
        return None
    corrected, instead = ([check], []) if edits.keys() == wrong.keys() else ([], [check])
    return Finding((), corrected, instead, correction=" ".join(words), note=sentences(*notes)), names


def _multiple(case: Case, x: sp.Symbol, values: Terms, true: Terms, scope: Scope) -> Finding | None:
    """The finding on a polynomial that is a multiple of the true one."""
    if (quotient := _quotient(values, true, x)) is None:
        return None
    if len(values) == len(true):
        check = _proportional(case, values, true, "printed")
        return Finding([check], caution=scope.caution, inherits=scope.inherits)
    check = identity(
        total(values, x), quotient * total(true, x), label="It is a multiple of the model's polynomial"
    )
    extra = sp.Mul(*(part for part in sp.Mul.make_args(quotient) if part.has(x)))
    caution = f"It has the further factor ${latex(extra)}$, whose roots need not be endemic states."
    return Finding([check], caution=caution, inherits=scope.inherits).adding(caution=scope.caution)


def _vanishes(case: Case, x: sp.Symbol, printed: Sequence[Formula]) -> bool:
    """Whether it has an endemic state for a root at all sample values, with any states in it taken there."""
    exprs = [c.expr for c in printed]
    scope = case.scope(x, *exprs)
    lead, rest = scope(exprs[0] * x ** (len(exprs) - 1)), scope(total(exprs[1:], x))
    return lead != 0 and bool(samples(case)) and not witness(case, "P", lead, -rest)


def _wrong(
    case: Case, x: sp.Symbol, printed: list[Formula], scopes: list[Scope], P: EndemicPolynomial
) -> Finding:
    """The finding on a polynomial that is no multiple of the true one."""
    count = max(len(printed), len(P.coefficients))
    printed = [Formula.of(sp.S.Zero)] * (count - len(printed)) + printed
    true = [sp.S.Zero] * (count - len(P.coefficients)) + list(P.coefficients)
    values = [scopes[0](c.expr) for c in printed]
    for r in case.known("polynomial", x):
        if len(own := [c.xreplace(case.rules) for c in r.printed]) == count and _quotient(values, own, x):
            check = replace(_proportional(case, values, own, "printed"), label=f"The polynomial {OWN}")
            return Finding([check], caution=CHANGES, inherits=r.slip)
    placed = _placed(x, printed)
    tried = ((scope, _one_edit(case, placed, scope, true)) for scope in scopes)
    scope, slips = next((attempt for attempt in tried if attempt[1]), (scopes[0], []))
    check = _proportional(case, values := [scope(c.expr) for c in printed], true, "printed")
    if check.passed is None:
        raise Undecided("We could not decide whether the coefficients are the model's.")
    if check.passed:
        return Finding([check], caution=scope.caution, inherits=scope.inherits)
    if slips and (proof := _proportional(case, slips[0].values(scope), true, "corrected")).passed:
        correction, note = named(slips)
        finding, names = Finding(corrected=[proof], correction=correction, note=note), slips[0].abbreviations
    else:
        finding, names = _one_by_one(case, placed, scope, true) or (_true_form(case, true), {})
    case.record("polynomial", x, values, P, "the polynomial", names)
    return replace(finding, printed=[check], caution=scope.caution, inherits=scope.inherits)


def _true_form(case: Case, true: Terms) -> Finding:
    forms = "; ".join(map(shown, _names(true), true))
    return Finding(
        instead=[_proportional(case, true, true, "corrected")],
        correction=f"In the model, up to a common factor, {forms}.",
        note="We found no small edits that mend the polynomial.",
    )


def polynomial(case: Case, x: sp.Symbol, coefficients: Sequence[Printed]) -> Finding:
    """The finding on the coefficients of a polynomial in x, from the highest power down."""
    if (P := polynomial_in(case, x)) is None:
        raise Undecided(f"We could not derive a polynomial in ${latex(x)}$ to compare it with.")
    printed = [c if isinstance(c, Formula) else Formula.of(sp.Rational(c.forms[0])) for c in coefficients]
    true = P.coefficients
    while len(printed) > len(true) and printed[-1].expr == 0:  # the disease-free root
        del printed[-1]
    scopes = case.scopes([c.expr for c in printed])
    for scope in scopes:
        if finding := _multiple(case, x, [scope(c.expr) for c in printed], true, scope):
            return finding
    digits = [c for c in coefficients[: len(printed)] if isinstance(c, Digits)]
    if len(digits) == len(printed) == len(true):
        return _numbers(case, digits, true)
    if len(printed) > 2 and _quotient([scopes[0](c.expr) for c in reversed(printed)], true, x):
        raise Undecided("The coefficients are right from the lowest power up. List them the other way.")
    if _vanishes(case, x, printed):
        raise Undecided("It vanishes at an endemic state wherever we tried it, but we have no proof.")
    return _wrong(case, x, printed, scopes, P)
