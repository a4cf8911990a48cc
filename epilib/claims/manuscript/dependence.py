"""Claims on how R0 depends on a parameter: its elasticities, and where it crosses 1."""

from dataclasses import replace

import sympy as sp

from epilib.algebra.fractions import factor, leaves
from epilib.analysis.reproduction import threshold_number
from epilib.claims.manuscript.case import Case, Reading, Undecided, Values, slips_of, value_at
from epilib.claims.manuscript.formulas import Finding, judge_formula
from epilib.claims.manuscript.numbers import judge_numbers
from epilib.claims.manuscript.reading import R0, Formula, Part
from epilib.claims.manuscript.reproduction import (
    RADIUS,
    as_function,
    conventions,
    crossings,
    elasticity,
    excess,
    with_r0,
)
from epilib.claims.statements import counterexample
from epilib.model import Model
from epilib.model.steady import moved
from epilib.typeset import latex


def elasticity_name(p: sp.Symbol) -> str:
    return rf"\Upsilon_{{{latex(p)}}}"


def elasticity_numbers(case: Case, part: Part) -> Finding:
    printed, model = part.printed, with_r0(case, slopes=part.printed)
    slopes = {p: sp.Symbol(f"(elasticity {p})") for p in printed}  # those of our R0

    def by_chain_rule(f: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        return {p: (p * f.diff(p) + RADIUS * f.diff(RADIUS) * slopes[p]) / f for p in printed}

    meanings = [replace(r, value=by_chain_rule(r.value)) for r in conventions(case, roots_too=False)]
    if own := {p: r for p in printed for r in case.known("elasticity", p, numbers=True) if r.slip}:
        formulas = slopes | {p: r.printed for p, r in own.items()}
        meanings.append(Reading(formulas, inherits=slips_of(own.values()), flawed=True))

    def value(model: Model, p: sp.Symbol, formula: sp.Expr) -> sp.Expr | None:
        """A printed 0 stands for anything small."""
        ours = threshold_number(model).elasticities.get(p)
        if ours is None and formula.has(slopes[p]):
            return None
        x = value_at(formula, {**model.parameters, slopes[p]: sp.Rational(ours or 0)})
        return sp.S.Zero if "0" in printed[p].forms and x is not None and abs(x) < 5e-3 else x

    def readings(model: Model) -> list[Reading]:
        values = lambda formulas: {elasticity_name(p): value(model, p, f) for p, f in formulas.items()}
        return [replace(r, value=values(r.value)) for r in meanings]

    return judge_numbers(model, {elasticity_name(p): digits for p, digits in printed.items()}, readings)


def elasticity_formula(case: Case, p: sp.Symbol, printed: Formula) -> Finding:
    free, rule = case.without(p), {p: case.rules.get(p, p)}
    formulas = free.r0_readings() + free.flawed("r0", R0)
    readings = [replace(r, value=elasticity(r.value, p).xreplace(rule)) for r in formulas]
    return judge_formula(case, ("elasticity", p), elasticity_name(p), printed, readings)


def _solutions(formula: sp.Expr, p: sp.Symbol) -> list[sp.Expr] | None:
    """The values of p at which a formula may be 1."""
    return zeros(excess(formula)[0], p)


def zeros(gap: sp.Expr, p: sp.Symbol) -> list[sp.Expr] | None:
    """The zeros of a rational function of p, other than 0; None unless its factors have degree 1 or 2."""
    if any(leaf.has(p) and leaf != p for leaf in leaves([gap])):
        return None
    parts = [x.as_base_exp()[0] for x in sp.Mul.make_args(sp.numer(factor(gap))) if x.has(p)]
    found = []
    for terms in (sp.Poly(part, p).all_coeffs() for part in parts if part != p):
        if len(terms) > 3:
            return None
        *a, b, c = terms
        if a:
            root = sp.sqrt(factor(b**2 / (4 * a[0] ** 2) - c / a[0]))
            found += [factor(-b / (2 * a[0])) + sign * root for sign in (1, -1)]
        else:
            found.append(factor(-c / b))
    return found


def threshold_name(p: sp.Symbol) -> str:
    return latex(sp.Symbol(f"{p}^*"))


def threshold_formula(case: Case, p: sp.Symbol, printed: Formula) -> Finding:
    case = case.without(p)
    if (ours := case.r0.formula) is None or (found := _solutions(ours, p)) is None:
        raise Undecided(f"We found no closed form for the ${latex(p)}$ at which $R_0 = 1$.")
    if not found:
        return _never(case, p, ours)
    sample = case.general.parameters
    found.sort(key=lambda x: not (value_at(x, sample) or 0) > 0)
    readings = [Reading(x) for k, x in enumerate(found) if k == 0 or (value_at(x, sample) or 0) > 0]
    readings += [replace(r, value=x) for r in case.flawed("r0", R0) for x in _solutions(r.value, p) or ()]
    return judge_formula(case, ("threshold", p), threshold_name(p), printed, readings)


def _never(case: Case, p: sp.Symbol, formula: sp.Expr, values: Values | None = None) -> Finding:
    """The finding on a threshold in a parameter that cannot bring R0 to 1."""
    label = f"$R_0 = 1$ at the printed ${threshold_name(p)}$"
    for point in [values] if values else case.samples:
        check = counterexample(
            moved(case.valued, point), {}, {"$R_0 = 1$": sp.Eq(formula, 1, evaluate=False)}, label=label
        )
        if check.passed is False:
            return Finding([check], note=f"No positive ${latex(p)}$ gives $R_0 = 1$ there.")
    raise Undecided(f"$R_0$ does not cross 1 as ${latex(p)}$ varies.")


def threshold_value(case: Case, part: Part) -> Finding:
    [(p, printed)] = part.printed.items()
    case, name = case.without(p), threshold_name(p)
    model, ours = with_r0(case, but=p), case.r0.formula
    formulas = [Reading(ours), *case.flawed("r0", R0, numbers=True)]
    centre = abs(float(printed.forms[0])) or float(model.parameters[p]) or 1.0

    def values(formula: sp.Expr | None, model: Model) -> list:
        known = {q: value for q, value in model.parameters.items() if q != p}
        r0 = as_function(formula, model)
        if formula is not None and (exact := _solutions(formula.xreplace(known), p)) is not None:
            real = [x for root in exact if (x := value_at(root, {})) is not None]
            real = [x for x in real if (r := r0({**known, p: x})) is not None and abs(r - 1) < 1e-9]
            return [x for x in real if x > 0] or [x for x in real if float(printed.forms[0]) < 0]
        return list(crossings(r0, known, p, centre))

    def readings(model: Model) -> list[Reading]:
        found = [replace(f, value={name: x}) for f in formulas for x in values(f.value, model)]
        own = case.flawed("threshold", p, numbers=True)
        return found + [replace(r, value={name: value_at(r.value, model.parameters)}) for r in own]

    if true := values(ours, model):
        finding = judge_numbers(model, {name: printed}, readings, nearest=True)
        return replace(finding, verify=case.varying(p, 1.1 * abs(float(max(true)))))
    if readings(model) and not (finding := judge_numbers(model, {name: printed}, readings)).fails:
        return finding
    others = {q: value for q, value in model.parameters.items() if q != p}
    if ours is None or _solutions(ours.xreplace(others), p) is None:
        raise Undecided(f"We found no ${latex(p)}$ at which $R_0$ crosses 1, but cannot exclude one.")
    return _never(case, p, ours, {p: abs(sp.Rational(printed.forms[0]))})
