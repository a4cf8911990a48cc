"""Claims about folds and Hopf points, which are sought in a wide range about the printed value."""

from dataclasses import replace
from itertools import chain, product
from math import isclose, isnan, nan

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.analysis.bifurcation import Diagram, bifurcation
from epilib.claims.comparisons import close, same
from epilib.claims.corrections import equation
from epilib.claims.manuscript.case import Case, Reading, Undecided, Values, value_at
from epilib.claims.manuscript.dependence import zeros
from epilib.claims.manuscript.formulas import Finding, alike, judge_formula
from epilib.claims.manuscript.numbers import judge_numbers, other_rows, too_many
from epilib.claims.manuscript.reading import R0, Formula, Part
from epilib.claims.manuscript.reproduction import RADIUS, conventions, crossings, r0_value, radius
from epilib.claims.manuscript.states import polynomial_in
from epilib.model import Model
from epilib.model.model import once
from epilib.model.steady import moved
from epilib.typeset import latex

_NOUNS = {"fold": "fold", "hopf": "Hopf point"}
_REACH = 100  # times the larger of the printed value and the model's own
_LOCATED = 1e-6  # the relative error of a point that continuation has located


@once
def _diagram(model: Model, p: sp.Symbol, lo: float, hi: float) -> Diagram:
    return bifurcation(moved(model, {}), p, f"{lo:.3g}", f"{hi:.3g}", points=2)


def _diagrams(model: Model, p: sp.Symbol, near: float) -> list[Diagram]:
    """A wide diagram, and if that is not certified, a close one too."""
    wide = _diagram(model, p, 0, _REACH * max(near, float(model.parameters[p])))
    return [wide] if wide.complete else [_diagram(model, p, near / 2, 2 * near), wide]


def _varied(case: Case, names: list[sp.Symbol]) -> tuple[sp.Symbol, str]:
    """The parameter that a claim varies; or, with a caution, the one of transmission that R0 feels most."""
    if given := [p for p in names if p in case.names]:
        return given[0], ""
    slopes, rates = case.r0.elasticities, sp.Tuple(*case.model.new_infections.values())
    if not slopes:
        raise Undecided("The claim does not say which parameter is varied.")
    p = max(slopes, key=lambda p: (rates.has(p), round(slopes[p], 6)))
    return p, f"The claim names no parameter, so we vary ${latex(p)}$."


def _found(model: Model, kind: str, p: sp.Symbol, near: float) -> list[Values]:
    """The parameters and states at each point of this kind."""
    points = {f"{x.value:.7g}": x for d in _diagrams(model, p, near) for x in d.points if x.kind == kind}
    return [
        {**model.parameters, **{y: sp.Rational(v) for y, v in {p: x.value, **x.state}.items()}}
        for x in points.values()
    ]


def _centre(model: Model, p: sp.Symbol) -> float:
    own = float(model.parameters[p]) or 1.0
    return next(crossings(radius(model), model.parameters, p, own), own)


def point_numbers(case: Case, part: Part) -> Finding:
    kind, printed = part.kind, part.printed
    p, caution = _varied(case, list(printed))
    case, noun = case.without(p), _NOUNS[kind]
    model = case.numeric(but=p)
    near = (abs(float(printed[p].forms[0])) if p in printed else 0) or _centre(model, p)
    powers = conventions(case, roots_too=False) if R0 in printed else [Reading(RADIUS)]

    def readings(model: Model) -> list[Reading]:
        def value(x: sp.Symbol, at: Values, r0: Reading) -> sp.Expr | None:
            if x == R0 and x not in case.claim.abbreviations:
                return r0_value(r0.value, model, {p: at[p]})
            return at[x] if x in at else value_at(case.quantity(x), at)

        pairs = product(powers, _found(model, kind, p, near))
        return [replace(r0, value={latex(x): value(x, at, r0) for x in printed}) for r0, at in pairs]

    *_, wide = _diagrams(model, p, near)
    span = f"for ${latex(p)}$ from 0 to {wide.hi:g}"
    if points := _found(model, kind, p, near):
        if fewer := too_many(case, part, noun, len(points), complete=wide.complete):
            return fewer
        numbers, others = {latex(x): digits for x, digits in printed.items()}, other_rows(case, part, latex)
        finding = judge_numbers(
            model, numbers, readings, nearest=True, others=others, complete=wide.complete, precision=_LOCATED
        )
        places = ", ".join(f"{float(at[p]):.6g}" for at in points)
        note = f"There are {len(points)} {noun}s, at {places}." * (len(points) > 1)
        verify = case.varying(p, 1.1 * max(float(at[p]) for at in points))
        return replace(finding, verify=verify).adding(note, caution)
    if not wide.complete:
        raise Undecided(f"Our search found no {noun} {span}, but it is not certified to be complete.")
    label = f"An endemic branch has a {noun} {span}"
    note = f"At these values no endemic branch has a {noun} {span}."
    check = same({f"{noun}s": "at least one"}, {f"{noun}s": "none"}, exact=True, label=label)
    return Finding([check], note=note, caution=caution, verify=case.varying(p, 2 * near))


def _exact_folds(case: Case, x: sp.Symbol, p: sp.Symbol) -> list[sp.Expr]:
    """Formulas for x at which the endemic polynomial has a double root. For R0 it must be a quadratic."""
    P = polynomial_in(case, case.general.infected[-1])
    if P is None or len(P.coefficients) not in (3, 4):
        return []
    if x == R0 and len(P.coefficients) == 3:
        a, b, c = P.coefficients
        return [factor(1 - b**2 * (1 - r0.value) / (4 * a * c)) for r0 in case.r0_readings()]
    if x != p:
        return []
    generic = sp.symbols(f"c:{len(P.coefficients)}", cls=sp.Dummy)
    discriminant = sp.discriminant(sp.Poly(generic, P.variable))
    return zeros(discriminant.xreplace(dict(zip(generic, P.coefficients, strict=True))), p) or []


def point_formula(kind: str, case: Case, x: sp.Symbol, printed: Formula) -> Finding:
    """A formula is set against one from the discriminant that gives a true fold, or against the point."""
    p, caution = _varied(case, [x])
    case, noun, name = case.without(p), _NOUNS[kind], latex(x)
    models = chain([case.general], (moved(case.general, values) for values in case.samples))
    model = next((m for m in models if _found(m, kind, p, _centre(m, p))), None)
    if model is None:
        raise Undecided(f"We found no values with a {noun} at which to try the formula.")
    points = _found(model, kind, p, _centre(model, p))
    scope = case.scope(x, printed.expr)

    def nearest(formula: sp.Expr) -> tuple[float, float]:
        pairs = ([value_at(f, at) for f in (formula, scope(x))] for at in points)
        real = [(float(a), float(b)) for a, b in pairs if a is not None and b is not None]
        return min(real, key=lambda pair: abs(pair[0] - pair[1]), default=(nan, nan))

    folds = _exact_folds(case, x, p) if kind == "fold" else []
    exact = [f for f in folds if isclose(*nearest(f), rel_tol=1e-7)]
    fits = isclose(*(pair := nearest(scope(printed.expr))), rel_tol=1e-7)
    if exact and (not fits or any(alike(case, scope(printed.expr), f) for f in exact)):
        return judge_formula(case, (kind, x), name, printed, list(map(Reading, exact))).adding("", caution)
    if isnan(pair[0]) or not (fits or _diagrams(model, p, _centre(model, p))[-1].complete):
        raise Undecided(f"The formula gives no {noun} that we found, but we cannot exclude another.")
    label, values = f"The printed formula gives ${name}$ at a {noun}", dict(model.parameters)
    check = close(*({f"${name}$": value} for value in pair), rtol=1e-7, label=label)
    if fits:
        return Finding(
            evidence=[check], missing=f"The formula gives the {noun} where we tried it, but we have no proof."
        )
    setting = ", ".join(f"${equation(q, value)}$" for q, value in values.items() if q != p)
    note = f"At {setting} the {noun} has ${name} = {pair[1]:.6g}$."
    return Finding([check], note=note, caution=caution, inherits=scope.inherits)
