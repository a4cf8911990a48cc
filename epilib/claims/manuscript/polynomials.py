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


def as_formula(value: Printed) -> Formula:
    return value if isinstance(value, Formula) else Formula.of(sp.Rational(value.forms[0]))


def total(terms: Terms, x: sp.Symbol) -> sp.Expr:
    """The polynomial with these coefficients, from the highest power down."""
    return sp.Add(*(c * x**k for k, c in enumerate(reversed(terms))))


def _places(x: sp.Symbol, count: int) -> list[str]:
    return [
        f"the coefficient of ${latex(x**k)}$" if k else "the constant term" for k in reversed(range(count))
    ]


def _scale(case: Case, printed: Terms, true: Terms) -> sp.Expr:
    """The factor on which most coefficients agree; of several, the shortest."""
    scales = [factor(c / t) for c, t in zip(printed, true, strict=True) if t != 0 and factor(c) != 0] or [
        sp.S.One
    ]
    return min(scales, key=lambda scale: (-sum(alike(case, scale, other) for other in scales), length(scale)))


def _proportional(case: Case, x: sp.Symbol, printed: Terms, true: Terms, which: str) -> Check:
    scale, names = _scale(case, printed, true), [f"$P_{{{k}}}$" for k in reversed(range(len(true)))]
    label = f"The {which} coefficients are the model's, up to a common factor"
    scaled = {name: factor(scale * t) for name, t in zip(names, true, strict=True)}
    return identity(dict(zip(names, printed, strict=True)), scaled, model=case.admissible, label=label)


def _quotient(printed: Terms, true: Terms, x: sp.Symbol) -> sp.Expr | None:
    """The printed polynomial over the true one, if that is a polynomial and not zero."""
    quotient = factor(total(printed, x) / total(true, x))
    return quotient if quotient != 0 and not sp.denom(quotient).has(x) else None


def _numbers(case: Case, x: sp.Symbol, printed: Sequence[Digits], true: Terms) -> Finding:
    """Coefficients in digits hold if one factor makes them all right."""
    names = [f"P_{{{k}}}" for k in reversed(range(len(true)))]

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
    return replace(
        finding,
        note=sentences("We allow for a common factor.", finding.note),
    )


def _mend(
    case: Case, x: sp.Symbol, printed: Sequence[Formula], scope: Scope, true: Terms
) -> list[list[Slip]]:
    """One edit that makes the coefficients proportional to the true ones, or else one in each of two."""
    places, known = _places(x, len(true)), familiar(case, *true)
    first = min((k for k, t in enumerate(true) if t != 0), key=lambda k: length(true[k]))
    residuals = lambda values: [
        c * true[first] - values[first] * t for c, t in zip(values, true, strict=True)
    ]
    if slips := smallest(dict(zip(places, printed, strict=True)), scope, residuals, known):
        return [slips]
    values = [scope(c.expr) for c in printed]
    scale = _scale(case, values, true)
    wrong = [k for k, t in enumerate(true) if not alike(case, values[k], scale * t)]
    if len(wrong) != 2 or len(true) < 4:
        return []
    found = [
        smallest({places[k]: printed[k]}, scope, partial(differences, scale * true[k]), known) for k in wrong
    ]
    if not all(found):
        return []
    exprs = [c.expr for c in printed]
    for k, slips in zip(wrong, found, strict=True):
        exprs[k] = slips[0].formulas[0]
    names = found[0][0].abbreviations | found[1][0].abbreviations
    return [
        [found[0][0]._replace(formulas=exprs, abbreviations=names)],
        [found[1][0]._replace(abbreviations={})],
    ]


def _multiple(case: Case, x: sp.Symbol, values: Terms, true: Terms, scope: Scope) -> Finding | None:
    """The finding on a polynomial that is a multiple of the true one."""
    if (quotient := _quotient(values, true, x)) is None:
        return None
    if len(values) == len(true):
        return Finding(
            [_proportional(case, x, values, true, "printed")], caution=scope.caution, inherits=scope.inherits
        )
    check = identity(
        total(values, x), quotient * total(true, x), label="It is a multiple of the model's polynomial"
    )
    extra = sp.Mul(*(part for part in sp.Mul.make_args(quotient) if part.has(x)))
    caution = f"It has the further factor ${latex(extra)}$, whose roots need not be endemic states."
    return Finding([check], caution=sentences(caution, scope.caution), inherits=scope.inherits)


def _vanishes(case: Case, x: sp.Symbol, printed: Sequence[Formula]) -> bool:
    """Whether it has an endemic state for a root at all sample values, with any states in it taken there."""
    exprs = [c.expr for c in printed]
    scope = case.scopes([x, *exprs], {y: y for y in case.model.states})[0]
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
            check = replace(_proportional(case, x, values, own, "printed"), label=f"The polynomial {OWN}")
            return Finding([check], caution=CHANGES, inherits=r.slip)
    scope, mend = next(((s, m) for s in scopes if (m := _mend(case, x, printed, s, true))), (scopes[0], []))
    check = _proportional(case, x, values := [scope(c.expr) for c in printed], true, "printed")
    if check.passed is None:
        raise Undecided("We could not decide whether the coefficients are the model's.")
    finding = Finding([check], caution=scope.caution, inherits=scope.inherits)
    if check.passed:
        return finding
    case.record("polynomial", x, values, P, "the polynomial", mend[0][0].abbreviations if mend else {})
    if mend and (corrected := _proportional(case, x, mend[0][0].values(scope), true, "corrected")).passed:
        words, notes = zip(*map(named, mend), strict=True)
        return replace(finding, corrected=[corrected], correction=" ".join(words), note=sentences(*notes))
    forms = "; ".join(shown(f"P_{{{count - 1 - k}}}", t) for k, t in enumerate(true))
    return replace(
        finding,
        instead=[_proportional(case, x, true, true, "corrected")],
        correction=f"In the model, up to a common factor, {forms}.",
        note="We found no single edit that mends the polynomial.",
    )


def polynomial(case: Case, x: sp.Symbol, coefficients: Sequence[Printed]) -> Finding:
    """The finding on the coefficients of a polynomial in x, from the highest power down."""
    if (P := polynomial_in(case, x)) is None:
        raise Undecided(f"We could not derive a polynomial in ${latex(x)}$ to compare it with.")
    printed, true = list(map(as_formula, coefficients)), P.coefficients
    while len(printed) > len(true) and printed[-1].expr == 0:  # the disease-free root
        del printed[-1]
    scopes = case.scopes([c.expr for c in printed])
    for scope in scopes:
        if finding := _multiple(case, x, [scope(c.expr) for c in printed], true, scope):
            return finding
    if (
        len(digits := [c for c in coefficients[: len(printed)] if isinstance(c, Digits)])
        == len(printed)
        == len(true)
    ):
        return _numbers(case, x, digits, true)
    if len(printed) > 2 and _quotient([scopes[0](c.expr) for c in reversed(printed)], true, x):
        raise Undecided(
            "The coefficients are right if read from the lowest power up. List them the other way."
        )
    if _vanishes(case, x, printed):
        raise Undecided("It vanishes at an endemic state wherever we tried it, but we have no proof.")
    return _wrong(case, x, printed, scopes, P)
