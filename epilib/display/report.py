"""The report of `epilib analyze`, as plain text or LaTeX, and its picture."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sympy as sp

from epilib import writing
from epilib.analysis import Analysis, Diagram, characteristic, endemic_polynomial, hurwitz, sign_pattern
from epilib.errors import ModelError, TooHard
from epilib.files import atomic
from epilib.typeset import Table, plain
from epilib.writing import Item

_LONGEST = 2000  # characters of a formula that anyone would read
_R0 = sp.Symbol("R0")


def _reproduction(result: Analysis) -> Iterator[Item]:
    if (r0 := result.r0) is None:
        yield "R0 is undefined: see the warnings."
        return
    yield "New infections into each infected state:"
    yield {sp.Symbol(f"F_{x}"): rate for x, rate in r0.model.new_infections.items()}
    yield f"At the disease-free state, in the order {plain(r0.model.infected)}:"
    yield {sp.Symbol("F"): r0.F, sp.Symbol("V"): r0.V}
    yield "No closed form was found." if r0.formula is None else {_R0: r0.formula}
    yield {_R0: r0.value}
    if r0.elasticities:
        ranked = sorted(r0.elasticities.items(), key=lambda item: -round(abs(item[1]), 9))
        yield Table(["parameter", "elasticity"], ranked)


def _polynomial(result: Analysis) -> Iterator[Item]:
    try:
        P = endemic_polynomial(result.model)
        pattern = sign_pattern(P.coefficients, result.model)
    except (TooHard, ZeroDivisionError) as error:
        yield f"None is given: {error}."
        return
    names = [sp.Symbol(f"P_{k}") for k in reversed(range(len(P.coefficients)))]
    yield {sp.S.Zero: sp.Add(*(c * P.variable**k for k, c in enumerate(reversed(names))))}
    short = {name: c for name, c in zip(names, P.coefficients, strict=True) if len(str(c)) < _LONGEST}
    yield short
    if len(short) < len(names):
        yield "The other coefficients are too long to print; epilib.analysis.endemic_polynomial gives them."
    yield Table(
        ["coefficient", "value"],
        [[n, float(result.model.value(c))] for n, c in zip(names, P.coefficients, strict=True)],
    )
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
            determinants = [float(delta) for delta in hurwitz(characteristic(point)).determinants]
            verdict = "all positive: stable" if point.stable else "not all positive"
            rows += [
                ["eigenvalues", point.eigenvalues],
                ["Routh-Hurwitz", f"{plain(determinants)} ({verdict})"],
            ]
        yield Table([], rows)
    for x, treatment in result.counters.items():
        shown = "shown at its starting value" if treatment == "held" else "part of a conserved total"
        yield f"{x} only counts: no other state depends on it. It is {shown}."
    yield (
        "The list is complete." if result.equilibria.complete else "The list is not certified to be complete."
    )


def _bifurcation(diagram: Diagram, defined: bool) -> Iterator[Item]:
    none = "none: R0 does not cross 1 in this range" if defined else "none found: R0 is undefined"
    yield Table(
        [],
        [
            ["threshold", diagram.thresholds or none],
            ["direction", diagram.direction or "none"],
            ["folds", diagram.folds],
            ["Hopf points", diagram.hopfs],
        ],
    )
    if diagram.points:
        yield diagram.table()
    if not diagram.complete:
        yield "Branches and points are not certified to be complete."


def _sections(result: Analysis) -> dict[str, list[Item]]:
    model, t = result.model, sp.Symbol("t")
    sections: dict[str, list[Item]] = {
        "Equations": [
            {sp.Derivative(x, t): f for x, f in model.equations.items()},
            Table(["parameter", "value"], [[p, float(value)] for p, value in model.parameters.items()]),
        ]
    }
    if result.dfe:
        formulas = result.r0.dfe if result.r0 else {}
        sections["Disease-free state"] = [
            {x: formula for x, formula in formulas.items() if formula.free_symbols - {x}},
            Table(["state", "value"], list(result.dfe.state.items())),
        ]
    sections["Reproduction number"] = list(_reproduction(result))
    sections["Endemic polynomial"] = list(_polynomial(result))
    sections["Equilibria"] = list(_equilibria(result))
    if diagram := result.bifurcation:
        sections[f"Bifurcations for {diagram.parameter} from {diagram.lo:g} to {diagram.hi:g}"] = list(
            _bifurcation(diagram, result.r0 is not None)
        )
    sections["Warnings"] = list(result.warnings)
    return {title: [item for item in items if item] for title, items in sections.items() if items}


def as_text(result: Analysis) -> str:
    """The readable report."""
    return writing.as_text(result.model.name, _sections(result))


def as_latex(result: Analysis) -> str:
    """The report as the body of a LaTeX document. It needs the package amsmath."""
    return writing.as_latex(result.model.name, _sections(result))


def save_diagram(diagram: Diagram, path: Path) -> None:
    """Draw the diagram into a file, which is replaced only once the picture is whole."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg"):
        raise ModelError(f"cannot tell the format of {path}: end it in .png, .pdf, .svg, .eps or .jpg")
    import matplotlib

    matplotlib.use("agg")
    from epilib.display import plot_diagram, setup

    setup()
    figure = plot_diagram(diagram).get_figure(root=True)
    with atomic(path) as draft:
        figure.savefig(draft, dpi=200)
