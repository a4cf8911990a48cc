"""Claims about R0: its formula and its value."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import cycle, islice, pairwise

import sympy as sp

from epilib.abridge import length
from epilib.algebra.fractions import factor
from epilib.algebra.signs import certify, simplest
from epilib.analysis.reproduction import reproduction, threshold_number
from epilib.claims.check import Check
from epilib.claims.comparisons import identity
from epilib.claims.manuscript.case import (
    ROOT,
    SQUARE,
    Case,
    Reading,
    Undecided,
    Values,
    is_root,
    roots,
    slips_of,
    solved,
    value_at,
)
from epilib.claims.manuscript.formulas import Finding, agreeing, alike, judge_formula, mended, shown, split
from epilib.claims.manuscript.numbers import judge_numbers
from epilib.claims.manuscript.reading import R0, Formula, Part
from epilib.claims.manuscript.slips import Scope, Slip
from epilib.claims.statements import always, counterexample
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.steady import moved
from epilib.typeset import latex

Function = Callable[[Values], sp.Rational | None]
RADIUS = sp.Symbol("(R0)")  # our R0, which may have no formula
_ONE_STRAIN = "It is one of the numbers of which $R_0$ is the largest, and may be meant as such."


def radius(model: Model) -> Function:
    """R0 as a function of the parameter values."""

    def r0(values: Values) -> sp.Rational | None:
        with suppress(ModelError):
            return sp.Rational(threshold_number(moved(model, values)).value)
        return None

    return r0


def as_function(formula: sp.Expr | None, model: Model) -> Function:
    return radius(model) if formula is None else lambda values: value_at(formula, values)


def crossings(r0: Function, values: Values, p: sp.Symbol, centre: float) -> Iterator[float]:
    """The values of p at which R0 is seen to cross 1, within eight powers of ten of a centre."""
    from scipy.optimize import brentq

    def above(x: float) -> float:
        value = r0({**values, p: sp.Rational(x)})
        return float("nan") if value is None else float(value - 1)

    powers = [-8, -4, -2, -1, -0.5, -0.1, 0.1, 0.5, 1, 2, 4, 8]
    for (a, left), (b, right) in pairwise((x, above(x)) for x in (centre * 10.0**n for n in powers)):
        with suppress(ValueError):
            if left * right < 0:
                x = brentq(above, a, b, xtol=1e-300, rtol=1e-15, disp=False)
                yield from [x] if abs(above(x)) < 1e-6 else []  # and not a pole


def excess(formula: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """A function without a root that has the sign of formula - 1, if some others are not negative."""
    if formula.is_Pow and roots(formula) == {formula} and formula.exp > 0:
        return formula.base - 1, []
    bare = formula.xreplace(dict.fromkeys(roots(formula), 1))
    if is_root(formula):
        return formula**2 - 1, [bare]
    rest, square = split(formula)
    return (formula - 1, []) if square == 0 else (square - (1 - rest) ** 2, [square - rest**2, bare - rest])


def same_threshold(case: Case, printed: sp.Expr, true: sp.Expr, model: Model | None = None) -> list[Check]:
    """The check that two numbers are always on the same side of 1.

    A formula such as b/(g - c) takes its denominator to be positive, if it is so at the model's values.
    """
    model = model or case.admissible
    (ours, needs), (theirs, more) = excess(true), excess(printed)
    label = "It is below, at or above 1 exactly when the model's $R_0$ is"
    given = [side > 0 for side in (_difference(case, printed), _difference(case, true)) if side != 1]
    conditions = [sp.Gt(factor(theirs / ours), 0), *(sp.Ge(factor(x), 0) for x in needs + more)]
    if (conclusion := sp.And(*conditions)) == sp.true:
        return [identity(factor(theirs / ours) * ours, theirs, label=label).ours()]
    if conclusion != sp.false and (check := always(conclusion, given, model=model, label=label)).passed:
        return [check]
    sides = [sp.Equivalent(*(rel(x, 1, evaluate=False) for x in (printed, true))) for rel in (sp.Lt, sp.Gt)]
    return [always(sp.And(*sides), given, model=model, label=label)]


def _across_threshold(case: Case, printed: sp.Expr, true: sp.Expr) -> bool:
    """Whether a shared threshold owes nothing to hypotheses that force R0 > 1, say: then 2 R0 has it too."""

    def one_sided(given: Sequence[sp.Basic]) -> bool:
        sides = (rel(true, 1, evaluate=False) for rel in (sp.Le, sp.Ge, sp.Ne))
        with suppress(ModelError):
            return any(certify(side, given, nonnegative=case.model.states).holds for side in sides)
        return True

    model, kept = case.admissible, list[sp.Basic]()
    if not one_sided(model.assume):
        return True
    for h in model.assume:
        kept += [] if one_sided([*kept, h]) else [h]
    checks = same_threshold(case, printed, true, replace(model, assume=tuple(kept)))
    return not one_sided(kept) and all(check.passed for check in checks)


def _difference(case: Case, formula: sp.Expr) -> sp.Expr:
    """The factors with a minus sign in a formula's denominator, if their product is positive here; else 1."""
    below = sp.denom(factor(formula.base if formula.is_Pow and formula.exp > 0 else formula))
    signed = [x for x in sp.Mul.make_args(below) if any(term.could_extract_minus_sign() for term in x.args)]
    product, values = sp.Mul(*signed), case.general.parameters
    if product == 1 or not (value_at(formula, values) or 0) > 0:
        return sp.S.One
    return product * sp.sign(value_at(product, values))


def _opposed(case: Case, printed: sp.Expr, r0: Function) -> Values | None:
    """Admissible values, if some are found, at which a formula and R0 are on opposite sides of 1."""

    def apart(values: Values) -> bool:
        a, b = r0(values) or 0, value_at(printed, values) or 0
        return bool(min(a, b) > 0 and (a - 1) * (b - 1) < -1e-12) and case.admits(values)

    slopes = case.r0.elasticities
    for values, p in zip(case.samples, cycle(sorted(slopes, key=lambda p: -abs(slopes[p]))[:3])):
        for x in crossings(r0, values, p, float(values[p])):
            scales = (scale for n in range(-1, 6) for scale in (1 + 0.1**n, 1 / (1 + 0.1**n)))
            for found in filter(apart, ({**values, p: sp.Rational(f"{x * s:.8e}")} for s in scales)):
                return simplest(found, apart)
    return None


def _parted(case: Case, printed: sp.Expr) -> list[Check]:
    """A failing check, if a witness is found that a formula does not have the threshold of R0."""
    formula = case.r0.formula
    if not (point := _opposed(case, printed, r0 := as_function(formula, case.general))):
        return []
    sign, relation = (">", sp.Gt) if (r0(point) or 0) > 1 else ("<", sp.Lt)
    numerically = lambda trial: relation(r0(trial.parameters), 1)
    check = counterexample(
        moved(case.general, point),
        {f"the model has $R_0 {sign} 1$": numerically if formula is None else relation(formula, 1)},
        {"so has the printed formula": relation(printed, 1, evaluate=False)},
        exact=formula is not None,
        label="The printed formula has the model's threshold",
    )
    return [check] if check.passed is False else []


def _from_wrong_state(case: Case) -> Iterator[Reading]:
    """R0 as it would follow from a disease-free state that is printed wrongly."""
    wrong = {x: r for x in case.model.states for r in case.known("dfe", x) if r.slip}
    if wrong:
        with suppress(ModelError, ZeroDivisionError):
            state = case.r0.dfe | {x: r.printed.xreplace(case.rules) for x, r in wrong.items()}
            drawn = {x: value - x for x, value in state.items() if x not in case.general.infected}
            other = replace(case.general, equations={**case.general.equations, **drawn}, assume=(), flows=())
            if (formula := reproduction(other).formula) is not None:
                yield from (Reading(formula**n, "", slips_of(wrong.values()), True) for n in (1, 2))


def _open(case: Case, printed: sp.Expr, why: str) -> Finding:
    """The finding on a formula for R0 that cannot be judged. Nor can a number that follows from it."""
    case.record("r0", R0, printed, None, "")
    return Finding(missing=why)


def _other_split(case: Case, printed: sp.Expr) -> str:
    """The caution on a formula that has only the threshold of R0."""
    below = _difference(case, printed)
    needs = f" It needs ${latex(below)} > 0$." * (below != 1)
    ours = f" With our choice, {shown('R_0', case.r0.formula)}."
    return f"That is a threshold quantity, as from another choice of the new infections.{needs}{ours}"


def _mended_split(case: Case, printed: Formula, scope: Scope, witness: list[Check]) -> Finding | None:
    """The erratum, if a small edit gives a formula the threshold of R0."""
    value, ours = scope(printed.expr), case.r0.formula

    def proof(slip: Slip, *_: Scope | sp.Expr) -> list[Check]:
        new = slip.values(scope)[0]  # many a long edit can give a formula the right threshold
        return same_threshold(case, new, ours) if length(new) <= length(value) + 2 else []

    surface = islice(solved(excess(ours)[0], list(case.general.parameters)), 6)
    if not (mend := mended(case, printed, ((scope.where(rule), sp.S.One) for rule in surface), proof)):
        return None
    new = mend.slips[0].values(scope)[0]
    finding = mend._replace(true=new).erratum(case, ("r0", R0), "R_0", value, witness)
    return finding.adding(caution=_other_split(case, new))


def r0_formula(case: Case, _: sp.Symbol, printed: Formula) -> Finding:
    """R0, its square or its root holds, and so does any formula that is proved to have its threshold."""
    scopes, ours = case.scopes([printed.expr]), case.r0.formula
    value = scopes[0](printed.expr)
    if ours is None:
        if not (witness := _parted(case, value)):
            return _open(
                case, value, "We found no closed form for $R_0$, nor values at which this one misleads."
            )
        case.record("r0", R0, value, None, "the formula")
        return Finding(witness, note="We found no closed form for $R_0$ to put in its place.")
    readings = [Reading(ours), Reading(ours**2, SQUARE), Reading(sp.sqrt(ours), ROOT)]
    readings += _from_wrong_state(case)
    if finding := agreeing(case, ("r0", R0), "R_0", printed, readings, scopes):
        return finding
    if isinstance(ours, sp.Max) and not value.has(sp.Max) and any(alike(case, value, x) for x in ours.args):
        return _open(case, value, f"{_ONE_STRAIN} In the model, {shown('R_0', ours)}.")
    if not (witness := _parted(case, value)):
        checks = same_threshold(case, value, ours)
        if all(check.passed for check in checks) and _across_threshold(case, value, ours):
            case.record("r0", R0, value, value, "")
            return Finding(checks, caution=_other_split(case, value), inherits=scopes[0].inherits)
        witness = [check for check in checks if check.passed is False]
    finding = judge_formula(case, ("r0", R0), "R_0", printed, readings, scopes)
    if not finding.instead:
        return finding
    refuted = case.records.pop()
    if not witness:
        doubt = "We could not decide whether it has the threshold of ours."
        return _open(case, value, f"{doubt} With our choice of the new infections, {shown('R_0', ours)}.")
    if not roots(value) and (erratum := _mended_split(case, printed, scopes[0], witness)):
        return erratum
    case.records.append(refuted)
    return replace(finding, printed=[*witness, *finding.printed])


def conventions(case: Case, *, roots_too: bool) -> list[Reading]:
    """What a number for R0 may be the value of: a formula, or a power of the spectral radius."""
    records = case.known("r0", R0, numbers=True)
    own = [r for r in records if r.meant is not None]
    others = [r for r in own if not alike(case, r.meant.xreplace(case.rules), case.r0.formula or sp.S.Zero)]
    readings = [Reading(r.meant, inherits=r.slip) for r in others]
    if own and others == own:
        readings.append(Reading(RADIUS, "It is that of our $R_0$, not of the manuscript's own formula."))
    else:
        readings.insert(0, Reading(RADIUS))
    if not records:
        readings += [Reading(RADIUS**2, SQUARE)] if roots_too or is_root(case.r0.formula) else []
        readings += [Reading(sp.sqrt(RADIUS), ROOT)] if roots_too else []
    return readings + case.flawed("r0", R0, numbers=True)


def r0_value(meaning: sp.Expr, model: Model, changes: Values) -> sp.Rational | None:
    """The value of one of the `conventions`, with some parameters changed."""
    ours = radius(model)(changes) if meaning.has(RADIUS) else sp.S.One
    return None if ours is None else value_at(meaning, {**model.parameters, **changes, RADIUS: ours})


def elasticity(formula: sp.Expr, p: sp.Symbol) -> sp.Expr:
    return factor(p * formula.diff(p) / formula) if formula != 0 else sp.S.Zero


def with_r0(case: Case, but: sp.Symbol | None = None, slopes: Iterable[sp.Symbol] = ()) -> Model:
    """The model at the claim's values, if those suffice for R0, or for its `slopes` by some parameters."""
    if not case.unset or (r0 := case.r0.formula) is None:
        return case.numeric(but=but)
    return case.numeric(*[elasticity(r0, p) for p in slopes if not case.rules] or [r0], but=but)


def r0_number(case: Case, part: Part) -> Finding:
    printed = part.printed[R0]
    telling = len(Decimal(printed.forms[0]).as_tuple().digits) > 2  # fewer digits would fit a root by chance
    model, meanings = with_r0(case), conventions(case, roots_too=telling and len(case.model.infected) > 1)
    ours, records = threshold_number(model), case.known("r0", R0, numbers=True)

    def judged(meanings: list[Reading]) -> Finding:
        readings = lambda model: [replace(r, value={"R_0": r0_value(r.value, model, {})}) for r in meanings]
        return judge_numbers(model, {"R_0": printed}, readings)

    if not (finding := judged(meanings)).fails:
        return finding
    doubts = {r.printed: "It follows from a formula that is unsettled." for r in records if r.meant is None}
    doubts |= dict.fromkeys(ours.formula.args if isinstance(ours.formula, sp.Max) else (), _ONE_STRAIN)
    for formula, doubt in doubts.items():
        if not judged([Reading(RADIUS), Reading(formula)]).fails:
            raise Undecided(f"{doubt} In the model, $R_0 = {ours.value:.6g}$.")
    if all((float(form) - 1) * (ours.value - 1) < 0 for form in printed.forms):
        return finding.adding(note="The printed number is on the wrong side of 1.")
    split = "Another choice of the new infections would give another number, on the same side of 1."
    return finding.adding(caution=split * (not records))
