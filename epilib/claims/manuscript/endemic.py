"""Formulas for an endemic state, in the parameters and in the other states."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import sympy as sp

from epilib.abridge import length
from epilib.algebra.fractions import factor
from epilib.analysis.endemic import EndemicPolynomial
from epilib.analysis.equilibria import Equilibria, equilibria
from epilib.claims.check import Check
from epilib.claims.comparisons import close, identity
from epilib.claims.manuscript.case import Case, Reading, Undecided, Values, roots, solved, value_at
from epilib.claims.manuscript.formulas import NO_EDIT, Finding, judge_formula, mended, sentences, shown, split
from epilib.claims.manuscript.reading import Formula
from epilib.claims.manuscript.slips import Scope, Slip
from epilib.claims.manuscript.states import polynomial_in, star_name
from epilib.claims.statements import always
from epilib.errors import ModelError
from epilib.model.steady import moved
from epilib.typeset import latex

_ONE_ROOT = "It is one of two roots, and an endemic state only where it is positive and feasible."
_SAMPLES = 4
_LONGEST = 3000  # symbols in an endemic polynomial and its states, into which a formula is put


@lru_cache(maxsize=1)
def samples(case: Case) -> list[Equilibria]:
    """The equilibria at some admissible values that have an endemic state, the model's own first."""

    def candidates() -> Iterator[Values]:
        yield from [] if case.unset else [case.general.parameters]
        for values in case.samples:
            with suppress(Undecided):
                rates = [p for p, slope in case.r0.elasticities.items() if slope >= 0]
                yield values | {p: 30 * values[p] for p in rates if case.admits(values | {p: 30 * values[p]})}
            yield values

    def found() -> Iterator[Equilibria]:
        for values in filter(case.admits, candidates()):
            with suppress(ModelError):
                if (points := equilibria(moved(case.general, values))).endemic:
                    yield points

    return list(islice(found(), _SAMPLES))


def witness(case: Case, name: str, printed: sp.Expr, true: sp.Expr) -> list[Check]:
    """A failing check, if at some values a formula is that of no endemic state."""
    for points in samples(case):
        values = dict(points[0].model.parameters)
        pairs = [[value_at(f, {**values, **e.precise}) for f in (printed, true)] for e in points.endemic]
        real = [(a, b) for a, b in pairs if a is not None and b is not None]
        if real and (points.complete or printed.has(*case.model.states)):
            a, b = min(real, key=lambda pair: abs(pair[0] - pair[1]))
            label = f"At an endemic state, the printed formula gives ${name}$"
            if not (check := close({f"${name}$": a}, {f"${name}$": b}, rtol=1e-9, label=label)).passed:
                return [replace(check, details={"At": values}, witness=values).showing(points)]
    return []


def _refuting(case: Case, name: str, printed: sp.Expr, true: sp.Expr) -> list[Check]:
    """A witness against a formula that has no proof."""
    if not (found := witness(case, name, printed, true)):
        raise Undecided(f"We found neither a proof of the formula for ${name}$ nor a state where it fails.")
    return found


def _where(P: EndemicPolynomial) -> str:
    if length(P.expr) > 150:
        return f"${latex(P.variable)}$ is a root of a polynomial of degree {len(P.coefficients) - 1}"
    return f"${latex(P.expr)} = 0$"


def _on_curve(case: Case, x: sp.Symbol, printed: Formula, P: EndemicPolynomial) -> Finding:
    """The finding where P has several roots. Solving P = 0 for a parameter makes the claim an identity."""
    name, left = star_name(x), case.quantity(x)
    scopes = case.scopes([printed.expr], {y: y for y in case.model.states})
    true, surface = factor(left.xreplace(P.states)), list(solved(P.expr, list(case.general.parameters)))[:5]

    def proof(value: sp.Expr, which: str) -> list[Check]:
        rest, square = split(value.xreplace(P.states))
        residual = (true - rest) ** 2 - square if square != 0 else true - rest
        label = f"The {which} formula for ${name}$ leaves no remainder where the endemic polynomial vanishes"
        return [identity(0, factor(residual.xreplace(rule)), label=label).ours() for rule in surface[:1]]

    for scope in scopes:
        value = scope(printed.expr)
        if (checks := proof(value, "printed")) and checks[0].passed:
            if not roots(value) or not witness(case, name, value, left):
                return Finding(checks, caution=scope.caution, inherits=scope.inherits)
            closed = not value.has(*case.model.states)
            if closed and always(value <= 0, model=case.admissible).passed is False:
                return Finding(checks, caution=_ONE_ROOT, inherits=scope.inherits)
    scope = scopes[0].where(P.states)
    found = _refuting(case, name, value := scopes[0](printed.expr), left)

    def mends(slip: Slip, *_: Scope | sp.Expr) -> list[Check]:
        return witness(case, name, new := slip.values(scopes[0])[0], left) or proof(new, "corrected")

    options = [(scope, true), *((scope.where(rule), true.xreplace(rule)) for rule in surface)]
    if len(P.coefficients) == 3 and roots(value) and true == P.variable:
        a, b, c = P.coefficients
        options = [(scope, (sign * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a)) for sign in (1, -1)]
    if mend := mended(case, printed, options, mends, x):
        return mend._replace(true=true).erratum(case, ("endemic", x), name, value, found)
    case.record("endemic", x, value, true, "the formula")
    check = identity(true, left.xreplace(P.states), label="The true form follows by elimination").ours()
    correction = f"In the model, {f'{shown(name, true)}, where ' * (true != P.variable)}{_where(P)}."
    return Finding(found, instead=[check], correction=correction, note=NO_EDIT, inherits=scope.inherits)


def _by_one_equation(case: Case, x: sp.Symbol, printed: Formula, scope: Scope) -> Finding | None:
    """The finding on a formula that solves one steady-state equation, or would after a small edit.

    The equation may also be solved with the model's defined names, such as a force of infection, held fixed.
    """
    name, value, model = star_name(x), scope(printed.expr), case.general
    rates = [rate for rate in model.equations.values() if rate.has(x)]
    rates += [model.named(rate) for rate in rates if model.named(rate) != rate]
    written_out = Scope({y: Formula.of(f) for y, f in model.definitions.items()}, {})
    forms = list(dict.fromkeys(written_out(rule[x]) for rate in rates for rule in solved(rate, [x])))

    def proof(value: sp.Expr, form: sp.Expr, which: str) -> list[Check]:
        label = f"The {which} ${name}$ solves a steady-state equation"
        return [identity(value, form, label=label)]

    for form in (form for form in forms if factor(value - form) == 0):
        return Finding(proof(value, form, "printed"), caution=scope.caution, inherits=scope.inherits)
    mends = lambda slip, _, form: proof(slip.values(scope)[0], form, "corrected")
    mend = mended(case, printed, [(scope, form) for form in forms], mends)
    if not mend or mend.slips[0].cost > 2 or not (found := witness(case, name, value, x)):
        return None
    return mend.erratum(case, ("endemic", x), name, value, found)


def _judged(case: Case, x: sp.Symbol, printed: Formula, absent: Sequence[sp.Symbol]) -> Finding:
    """The finding for the endemic states at which some infected states are absent."""
    name, left = star_name(x), case.quantity(x)
    scope = case.scope(printed.expr)
    value = scope(printed.expr)
    if value.has(*case.model.states) and (finding := _by_one_equation(case, x, printed, scope)):
        return finding
    present = sorted(
        (y for y in case.general.infected if y not in absent), key=lambda y: (not value.has(y), y != x)
    )
    P = next(filter(None, (polynomial_in(case, y, absent) for y in present[:2])), None)
    if P is None or (P.coefficients[2:] and sum(map(length, [P.expr, *P.states.values()])) > _LONGEST):
        found = _refuting(case, name, value, left)
        case.record("endemic", x, value, None, "the formula")
        return Finding(found, note="We found no closed form to put in its place.", inherits=scope.inherits)
    if len(P.coefficients) > 2:
        return _on_curve(case, x, printed, P)
    root = {P.variable: factor(-P.coefficients[1] / P.coefficients[0])}
    states = {y: factor(f.xreplace(root)) for y, f in P.states.items()}
    readings = [Reading(factor(left.xreplace(states)))]
    return judge_formula(case, ("endemic", x), name, printed, readings, case.scopes([printed.expr], states))


def endemic_formula(case: Case, x: sp.Symbol, printed: Formula) -> Finding:
    """Where strains can be absent, the formula is judged for the kind of endemic state that it fits best."""
    infected = case.general.infected
    points = [e for points in samples(case) for e in points.endemic] if infected[1:] else []
    kinds = sorted({tuple(y for y in infected if not e.precise[y]) for e in points} or {()}, key=str)
    tried, before = [], list(case.records)
    for absent in kinds:
        try:
            finding = _judged(case, x, printed, absent)
        except Undecided as cause:
            finding = Finding(missing=cause.args[0])
        rank = 1 if finding.corrected else 3 if finding.fails else 2 if finding.missing else 0
        if absent:
            note = f"This is for the state without {', '.join(f'${latex(y)}$' for y in absent)}."
            finding = replace(finding, note=sentences(note, finding.note))
        tried.append(((rank, x in absent, len(absent)), finding, list(case.records)))
        case.records[:] = before
    _, finding, case.records[:] = min(tried, key=lambda attempt: attempt[0])
    return finding
