"""Claims about the disease-free and the endemic states."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.analysis.endemic import EndemicPolynomial, endemic_polynomial
from epilib.analysis.equilibria import Equilibrium, disease_free, equilibria
from epilib.claims.comparisons import identity
from epilib.claims.manuscript.case import Case, Reading, Undecided, Values, slips_of, value_at
from epilib.claims.manuscript.formulas import Finding, judge_formula, shown
from epilib.claims.manuscript.numbers import judge_numbers, other_rows, too_many
from epilib.claims.manuscript.reading import Formula, Part
from epilib.claims.statements import counterexample
from epilib.errors import TooHard
from epilib.model import Model
from epilib.typeset import latex


def rest_name(x: sp.Symbol) -> str:
    """The LaTeX of a quantity at the disease-free state."""
    return f"{latex(x)}^{{0}}"


def star_name(x: sp.Symbol) -> str:
    """The LaTeX of a quantity at an endemic state."""
    return f"{latex(x)}^{{*}}"


def _values(case: Case, names: Mapping[sp.Symbol, str], point: Equilibrium) -> dict[str, sp.Rational | None]:
    return {
        name: value_at(case.quantity(x), {**point.model.parameters, **point.precise})
        for x, name in names.items()
    }


def _from_own_formulas(
    case: Case, kind: str, names: Mapping[sp.Symbol, str], true: Reading, values: Values
) -> Iterator[Reading]:
    """The numbers as they would follow from the manuscript's wrong formulas for them."""
    if wrong := {x: r for x in names for r in case.known(kind, x, numbers=True) if r.slip}:
        own = {names[x]: value_at(r.printed, values) for x, r in wrong.items()}
        yield Reading(true.value | own, inherits=slips_of(wrong.values()), flawed=True)


def dfe_numbers(case: Case, part: Part) -> Finding:
    names = {x: rest_name(x) for x in part.printed}
    numbers, true = {names[x]: digits for x, digits in part.printed.items()}, {}
    with suppress(Undecided):
        true = {name: factor(case.at_rest(case.quantity(x))) for x, name in names.items()}
    if true and all(numbers[name].forms == (str(f),) for name, f in true.items()):
        exact = {f"${name}$": f for name, f in true.items()}
        printed = {f"${name}$": digits.forms[0] for name, digits in numbers.items()}
        return Finding([identity(printed, exact, label="The printed state is the model's")])
    model = case.numeric(*true.values())

    def readings(model: Model) -> list[Reading]:
        true = Reading(_values(case, names, disease_free(model)))
        return [true, *_from_own_formulas(case, "dfe", names, true, model.parameters)]

    def others(model: Model) -> list[Reading]:
        caution = "It is a disease-free state, but not the one that is stable in the absence of disease."
        return [Reading(_values(case, names, e), caution) for e in equilibria(model) if not e.endemic]

    if not (finding := judge_numbers(model, numbers, readings)).corrected:
        return finding
    if not case.unset and not (other := judge_numbers(model, numbers, others)).corrected:
        return other
    forms = ", ".join(shown(name, f) for name, f in true.items() if f.free_symbols)
    return replace(finding, correction=finding.correction + f" As a formula, {forms}." * bool(forms))


def dfe_formula(case: Case, x: sp.Symbol, printed: Formula) -> Finding:
    true = factor(case.at_rest(case.quantity(x)))
    return judge_formula(case, ("dfe", x), rest_name(x), printed, [Reading(true)])


def endemic_numbers(case: Case, part: Part) -> Finding:
    model, names = case.numeric(), {x: star_name(x) for x in part.printed}

    def readings(model: Model) -> list[Reading]:
        found = []
        for point in (points := equilibria(model).endemic) or [None]:
            true = Reading(_values(case, names, point) if point else dict.fromkeys(names.values()))
            stable = "It is an unstable endemic state." * bool(point and not point.stable and len(points) > 1)
            values = {**model.parameters, **(point.precise if point else {})}
            found.append(replace(true, caution=stable))
            found += _from_own_formulas(case, "endemic", names, true, values)
        return found + list(_from_own_polynomial(case, names, model))

    count = len((points := equilibria(model)).endemic)
    numbers, others = {names[x]: part.printed[x] for x in names}, other_rows(case, part, names.__getitem__)
    finding = None
    with suppress(Undecided):
        finding = judge_numbers(
            model, numbers, readings, nearest=True, others=others, complete=points.complete
        )
    if finding and (count or not finding.corrected):
        fewer = not finding.inherits and too_many(
            case, part, "endemic state", count, complete=points.complete
        )
        several = f"There are {count} endemic states here, and we compare the nearest."
        return fewer or finding.adding(note=several * (count > 1))
    if count or not points.complete:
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
            forms = {y: y if y == x else case.quantity(y).xreplace(r.meant.states) for y in names}
            for root in sp.Poly([sp.Float(c, 30) for c in terms], x).nroots(20, 200):
                if root.is_real and root > 0:
                    values = {**model.parameters, x: sp.Rational(root)}
                    own = {name: value_at(forms[y], values) for y, name in names.items()}
                    yield Reading(own, inherits=r.slip, flawed=True)


def polynomial_in(case: Case, x: sp.Symbol, absent: Sequence[sp.Symbol] = ()) -> EndemicPolynomial | None:
    """The endemic polynomial in a state or defined name, with some states `absent`; None if too hard."""
    zeros = dict.fromkeys(absent, sp.S.Zero)
    model = case.general.substitute(zeros) if absent else case.general
    if x not in model.states:
        model = replace(model, definitions={**model.definitions, x: case.quantity(x)})
    try:
        P = endemic_polynomial(model, x)
    except (TooHard, ZeroDivisionError):
        return None
    return replace(P, states={**P.states, **zeros})
