"""The report of `epilib analyze`, as plain text or LaTeX, and its picture."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import sympy as sp

from epilib import writing
from epilib.algebra.budget import budget
from epilib.analysis import Analysis, Diagram, centre_manifold, characteristic, hurwitz, sign_pattern
from epilib.analysis.endemic import shortest_polynomial
from epilib.analysis.equilibria import Equilibrium
from epilib.analysis.reproduction import reproduction, shorthand
from epilib.errors import ModelError, TooHard
from epilib.model.names import fresh, starred, with_totals
from epilib.solvers.generations import R0
from epilib.typeset import Table, plain
from epilib.writing import Item

_LONGEST = 2000  # characters of a formula that anyone would read
_MOST_STATES, _WORK = 12, 2e6  # for the elasticities of states, and the centre manifold
_LARGE = 24  # states, beyond which matrices, determinants and the polynomial would fill pages


def _reproduction(result: Analysis) -> Iterator[Item]:
    if (r0 := result.r0) is None:
        yield "R0 is undefined: see the warnings."
        return
    yield "New infections into each infected state:"
    yield {sp.Symbol(f"F_{x}"): result.model.named(rate) for x, rate in r0.model.new_infections.items()}
    if len(r0.model.states) <= _LARGE:
        short = shorthand(r0.model)
        yield f"At the disease-free state, in the order {plain(r0.model.infected)}:"
        yield {sp.Symbol("F"): short.F, sp.Symbol("V"): short.V}
        yield {x: f for x, f in short.names.items() if x not in map(short.state.get, r0.model.states)}
        yield {x: f for x, f in r0.steps.items() if x not in short.names} or "No closed form was found."
    else:
        yield "F and V are too large to print; epilib.analysis.reproduction gives them."
        yield {R0: r0.formula} if r0.formula is not None else "No closed form was found."
    yield {R0: r0.value}
    if r0.elasticities:
        ranked = sorted(r0.elasticities.items(), key=lambda item: -round(abs(item[1]), 9))
        yield Table(["parameter", "elasticity"], ranked)


def _polynomial(result: Analysis) -> Iterator[Item]:
    if len(result.model.states) > _LARGE:
        yield f"None is sought beyond {_LARGE} states; epilib.analysis.endemic_polynomial may give one."
        return
    if len(result.model.states) > _MOST_STATES and not result.equilibria.complete:
        yield "None is sought, since even with numbers for the parameters the elimination did not succeed."
        return
    try:
        P = shortest_polynomial(model := with_totals(result.model))
        pattern = sign_pattern(P.coefficients, model)
    except (TooHard, ZeroDivisionError) as error:
        yield f"None is given: {error}."
        return
    n = len(P.coefficients)
    names = list(P.steps)[-n:] or [fresh(model, f"P_{k}") for k in reversed(range(n))]
    steps = P.steps or dict(zip(names, P.coefficients, strict=True))
    yield {sp.S.Zero: sp.Add(*(c * P.variable**k for k, c in enumerate(reversed(names))))}
    yield (short := {name: c for name, c in steps.items() if len(str(c)) < _LONGEST})
    if len(short) < len(steps):
        yield "The other coefficients are too long to print; epilib.analysis.endemic_polynomial gives them."
    values = (float(model.value(c)) for c in P.coefficients)
    yield Table(["coefficient", "value"], list(zip(names, values, strict=True)))
    if pattern.signs.strip("0"):
        counts = " or ".join(map(str, pattern.roots))
        signs = " ".join(pattern.signs)
        yield f"Descartes: the signs are {signs}, so the number of positive roots is {counts}."
        yield "A positive root is an equilibrium only if the other states are feasible there."


def _equilibria(result: Analysis) -> Iterator[Item]:
    for k, point in enumerate(result.equilibria, 1):
        yield f"{k}. {'Endemic' if point.endemic else 'Disease-free'}, {point.kind}"
        rows: list[list[Any]] = [[x, value] for x, value in point.state.items()]
        if point.eigenvalues:
            rows += [["eigenvalues", point.eigenvalues], _stability(point)]
        yield Table([], rows)
        with suppress(ModelError):  # as at a fold
            if point.endemic and len(point.state) <= _MOST_STATES and (E := point.elasticities):
                rows = [[p, *(row[p] for row in E.values())] for p in next(iter(E.values()))]
                yield Table(["elasticity", *E], rows)
    for x, treatment in result.counters.items():
        shown = "shown at its starting value" if treatment == "held" else "part of a conserved total"
        yield f"{x} only counts: no other state depends on it. It is {shown}."
    yield f"The list is {'complete' if result.equilibria.complete else 'not certified to be complete'}."


def _stability(point: Equilibrium) -> list[str]:
    if len(point.state) > _LARGE:
        proof = "certified in ball arithmetic" if point.certified else "in floating point, not certified"
        return ["stability", proof]
    determinants = [float(delta) for delta in hurwitz(characteristic(point)).determinants]
    verdict = "all positive: stable" if point.stable else "not all positive"
    return ["Routh-Hurwitz", f"{plain(determinants)} ({verdict})"]


def _bifurcation(diagram: Diagram, defined: bool) -> Iterator[Item]:
    none = "none: R0 does not cross 1 in this range" if defined else "none found: R0 is undefined"
    rows = {"threshold": diagram.thresholds or none, "direction": diagram.direction or "none"}
    yield Table([], [*rows.items(), ("folds", diagram.folds), ("Hopf points", diagram.hopfs)])
    if diagram.points:
        yield diagram.table()
    if not diagram.complete:
        yield "Branches and points are not certified to be complete."


def _centre(diagram: Diagram) -> Iterator[Item]:
    if len(diagram.thresholds) == 1 and len(diagram.model.states) <= _MOST_STATES:
        with suppress(ModelError, TooHard), budget(_WORK):
            flow = centre_manifold(with_totals(diagram.model), diagram.parameter)
            values, known = flow.values, shorthand(diagram.model).names
            yield "Castillo-Chavez and Song's coefficients, with the null vectors w and v at R0 = 1:"
            yield {x: f for x, f in flow.steps.items() if x not in known}
            yield dict(zip(list(flow.steps)[-2:], (values["a"], values["b"]), strict=True))


def _sections(result: Analysis) -> dict[str, list[Item]]:
    model, t = result.model, sp.Symbol("t")
    sections: dict[str, list[Item]] = {
        "Equations": [
            {sp.Derivative(x, t): model.named(f) for x, f in model.equations.items()},
            dict(model.definitions),
            Table(["parameter", "value"], [[p, float(value)] for p, value in model.parameters.items()]),
        ]
    }
    if result.dfe:
        named = with_totals(result.dfe.model)
        formulas = reproduction(named).dfe if result.r0 else {}
        totals = {p: float(value) for p, value in named.parameters.items() if p not in model.parameters}
        sections["Disease-free state"] = [
            {starred(model, x): formula for x, formula in formulas.items() if formula.free_symbols - {x}},
            "The starting values fix what is conserved:" if totals else "",
            totals,
            Table(["state", "value"], list(result.dfe.state.items())),
        ]
    sections["Reproduction number"] = list(_reproduction(result))
    sections["Endemic polynomial"] = list(_polynomial(result))
    sections["Equilibria"] = list(_equilibria(result))
    if diagram := result.bifurcation:
        title = f"Bifurcations for {diagram.parameter} from {diagram.lo:g} to {diagram.hi:g}"
        sections[title] = list(_bifurcation(diagram, result.r0 is not None))
        sections["Centre manifold"] = list(_centre(diagram))
    sections["Warnings"] = list(result.warnings)
    return {title: [item for item in items if item] for title, items in sections.items() if items}


def as_text(result: Analysis) -> str:
    """The readable report."""
    return writing.as_text(result.model.name, _sections(result))


def as_latex(result: Analysis) -> str:
    """The report as the body of a LaTeX document. It needs the package amsmath."""
    return writing.as_latex(result.model.name, _sections(result))
