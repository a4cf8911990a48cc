"""Claims about the disease-free and the endemic states."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.analysis.endemic import EndemicPolynomial, endemic_polynomial
from epilib.analysis.equilibria import Equilibrium, disease_free, equilibria
from epilib.claims.comparisons import identity
from epilib.claims.manuscript.case import Case, Reading, Undecided, Values, value_at
from epilib.claims.manuscript.digits import Digits
from epilib.claims.manuscript.formulas import Finding, judge_formula, sentences, shown
from epilib.claims.manuscript.numbers import judge_numbers, too_many
from epilib.claims.manuscript.reading import Formula
from epilib.claims.statements import counterexample
from epilib.errors import TooHard
from epilib.model import Model
from epilib.typeset import latex


def state_name(x: sp.Symbol, mark: str) -> str:
    """The LaTeX of a quantity at the disease-free state, marked 0, or at an endemic one, marked *."""
    return f"{latex(x)}^{{{mark}}}"


def quantity(case: Case, x: sp.Symbol) -> sp.Expr:
    """A state, or a defined name written out."""
    return case.scopes([x], {y: y for y in case.model.states})[0](x)


def _values(case: Case, names: Mapping[sp.Symbol, str], point: Equilibrium) -> dict[str, sp.Rational | None]:
    return {
        name: value_at(quantity(case, x), {**point.model.parameters, **point.precise})
        for x, name in names.items()
    }


def _from_own_formulas(
    case: Case, kind: str, names: Mapping[sp.Symbol, str], true: Reading, values: Values
) -> Iterator[Reading]:
    """The numbers as they would follow from the manuscript's wrong formulas for them."""
    if wrong := {x: r for x in names for r in case.known(kind, x, numbers=True) if r.slip}:
        own = {names[x]: value_at(r.printed, values) for x, r in wrong.items()}
        yield Reading(
            true.value | own, "", {id: name for r in wrong.values() for id, name in r.slip.items()}, True
        )


def dfe_numbers(case: Case, printed: Mapping[sp.Symbol, Digits]) -> Finding:
    names = {x: state_name(x, "0") for x in printed}
    with suppress(Undecided):
        true = {f"${name}$": factor(case.at_rest(quantity(case, x))) for x, name in names.items()}
        if all(printed[x].forms == (str(f),) for x, f in zip(names, true.values(), strict=True)):
            exact = {f"${names[x]}$": digits.forms[0] for x, digits in printed.items()}
            return Finding([identity(exact, true, label="The printed state is the model's")])
    model = case.numeric(*(case.at_rest(quantity(case, x)) for x in names)) if case.unset else case.valued

    def readings(model: Model) -> list[Reading]:
        true = Reading(_values(case, names, disease_free(model)))
        return [true, *_from_own_formulas(case, "dfe", names, true, model.parameters)]

    def others(model: Model) -> list[Reading]:
        caution = "It is a disease-free state, but not the one that is stable in the absence of disease."
        return [Reading(_values(case, names, e), caution) for e in equilibria(model) if not e.endemic]

    numbers = {names[x]: digits for x, digits in printed.items()}
    finding = judge_numbers(model, numbers, readings)
    if (
        finding.corrected
        and not case.unset
        and not (other := judge_numbers(model, numbers, others)).corrected
    ):
        return other
    if finding.corrected:
        with suppress(Undecided):
            true = {name: factor(case.at_rest(quantity(case, x))) for x, name in names.items()}
            if forms := ", ".join(shown(name, f) for name, f in true.items() if f.free_symbols):
                return replace(finding, correction=f"{finding.correction} As a formula, {forms}.")
    return finding


def dfe_formula(case: Case, x: sp.Symbol, printed: Formula) -> Finding:
    true = factor(case.at_rest(quantity(case, x)))
    return judge_formula(case, ("dfe", x), state_name(x, "0"), printed, [Reading(true)])


def endemic_numbers(case: Case, printed: Mapping[sp.Symbol, Digits]) -> Finding:
    model, names = case.numeric(), {x: state_name(x, "*") for x in printed}

    def readings(model: Model) -> list[Reading]:
        found = []
        for point in (points := equilibria(model).endemic) or [None]:
            true = Reading(_values(case, names, point) if point else dict.fromkeys(names.values()))
            stable = "It is an unstable endemic state." * bool(point and not point.stable and len(points) > 1)
            values = {**model.parameters, **(point.precise if point else {})}
            found += [
                replace(true, caution=stable),
                *_from_own_formulas(case, "endemic", names, true, values),
            ]
        return found + list(_from_own_polynomial(case, names, model))

    points = equilibria(model)
    with suppress(Undecided):
        numbers = {names[x]: digits for x, digits in printed.items()}
        finding = judge_numbers(model, numbers, readings, nearest=True, complete=points.complete)
        if (
            finding.corrected
            and points.complete
            and (fewer := too_many(case, "endemic", "endemic state", len(points.endemic)))
        ):
            return fewer
        if len(points.endemic) > 1:
            finding = replace(
                finding,
                note=sentences(
                    finding.note,
                    f"There are {len(points.endemic)} endemic states here, and we compare the nearest.",
                ),
            )
        if points.endemic or not finding.corrected:
            return finding
    if points.endemic or not points.complete:
        raise Undecided("Our search found no such endemic state, but it is not certified to be complete.")
    exists = {"there is an endemic state": lambda trial: bool(equilibria(trial).endemic)}
    check = counterexample(model, {}, exists, label="The printed endemic state exists")
    return Finding(
        [check.showing(points) if points else check], note="At these values the model has no endemic state."
    )


def _from_own_polynomial(case: Case, names: Mapping[sp.Symbol, str], model: Model) -> Iterator[Reading]:
    """The states at the positive roots of a polynomial that is printed wrongly."""
    for r in (r for r in case.records if r.quantity[0] == "polynomial" and r.slip):
        x, terms = r.quantity[1], [value_at(c, model.parameters) for c in r.printed]
        if r in case.known("polynomial", x, numbers=True) and None not in terms and any(terms):
            for root in (
                z for z in sp.Poly([sp.Float(c, 30) for c in terms], x).nroots(20, 200) if z.is_real and z > 0
            ):
                values = {**model.parameters, x: sp.Rational(root)}
                forms = {y: y if y == x else quantity(case, y).xreplace(r.meant.states) for y in names}
                yield Reading(
                    {name: value_at(forms[y], values) for y, name in names.items()}, "", r.slip, True
                )


def polynomial_in(case: Case, x: sp.Symbol, absent: Sequence[sp.Symbol] = ()) -> EndemicPolynomial | None:
    """The endemic polynomial in a state or defined name, with some states `absent`; None if too hard."""
    zeros = dict.fromkeys(absent, sp.S.Zero)
    model = case.general.substitute(zeros) if absent else case.general
    if x not in model.states:
        model = replace(model, definitions={**model.definitions, x: quantity(case, x)})
    try:
        P = endemic_polynomial(model, x)
    except (TooHard, ZeroDivisionError):
        return None
    return replace(P, states={**P.states, **zeros})
