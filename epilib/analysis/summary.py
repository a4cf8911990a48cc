"""The whole analysis of a model, as `epilib analyze` reports it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from epilib.algebra.balls import FLOATS
from epilib.analysis.bifurcation import Diagram, bifurcation
from epilib.analysis.equilibria import Equilibria, Equilibrium, disease_free, equilibria, rounded
from epilib.analysis.reproduction import Reproduction, cautions, threshold_number
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.steady import counters, regular, steady
from epilib.results import Named, Tabular
from epilib.solvers.steady_states import is_extreme
from epilib.typeset import Table, literal

_text = lru_cache(maxsize=256)(str)  # SymPy prints slowly


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Tabular):
    """The `dfe`, `r0` and `equilibria` of a `model` and, if asked for, its `bifurcation` diagram.

    `warnings` has the cautions, and says why `dfe` or `r0` is None. `to_frame` lists the equilibria.
    """

    model: Model
    dfe: Equilibrium | None
    r0: Reproduction | None
    equilibria: Equilibria
    bifurcation: Diagram | None
    warnings: tuple[str, ...]

    @property
    def counters(self) -> dict[sp.Symbol, str]:
        """The states that only count. Each is part of a "conserved" total, or "held" at its start."""
        model = regular(self.model)
        return Named((x, "held" if x in steady(model).held else "conserved") for x in counters(model))

    def to_dict(self) -> dict[str, Any]:
        """What `epilib analyze --json` prints."""
        r0 = self.r0
        result = {
            "name": self.model.name,
            "parameters": {p.name: float(value) for p, value in self.model.parameters.items()},
            "r0": {
                "value": r0 and r0.value,
                "formula": None if r0 is None or r0.formula is None else _text(r0.formula),
                "elasticities": {p.name: value for p, value in r0.elasticities.items()} if r0 else {},
            },
            "new_infections": {x.name: _text(rate) for x, rate in self.model.new_infections.items()},
            "dfe": self.dfe and self.dfe.to_dict()["state"],
            "equilibria": [point.to_dict() for point in self.equilibria],
            "complete": self.equilibria.complete,
            "counters": {x.name: treatment for x, treatment in self.counters.items()},
            "warnings": list(self.warnings),
        }
        return result | ({"bifurcation": self.bifurcation.to_dict()} if self.bifurcation else {})

    def _headline(self) -> Table:
        rows: list[list[Any]] = [["R0", f"{self.r0.value:.6g}" if self.r0 else "undefined"]]
        if diagram := self.bifurcation:
            none = "none in the range" if self.r0 else "none found"
            threshold = {diagram.parameter: diagram.threshold} if diagram.thresholds else none
            rows += [
                ["threshold", threshold],
                ["direction", diagram.direction or "none"],
                ["folds", diagram.folds],
                ["Hopf points", diagram.hopfs],
            ]
        return Table([], rows)

    def _columns(self) -> Table:
        return self.equilibria.table()

    def __repr__(self) -> str:  # no warning is ever cut off
        return "\n\n".join([repr(self._headline()), repr(self.equilibria), *self.warnings])

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p>Warning: {literal(warning)}</p>" for warning in self.warnings)
        return self._headline()._repr_html_() + self.equilibria._repr_html_() + warnings

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        data = {"text/html": self._repr_html_(), "text/plain": repr(self)}
        return data, {"epilib_analysis": self.to_dict()}


def _cautions(model: Model, points: Equilibria) -> Iterator[str]:
    """How states were treated that are not what they seem, and which numbers cannot be trusted."""
    system = steady(plain := regular(model))
    for x in model.infected:
        if x not in plain.infected:
            yield f"{x} infects nobody and is never left, so it is not counted among the infected"
    for x in system.held:
        yield (
            f"{x} only counts: no other state depends on it, so it is left out of R0 and of stability, "
            "and the equilibria show its starting value"
        )
    if is_extreme(model):
        yield (
            "the model's numbers span more than 40 orders of magnitude: a diagram, an eigenvalue on the "
            "imaginary axis and a state at a limit of 'assume' are not certified"
        )
    yield from rounded(points)
    parts = [x for e in points for z in (*e.state.values(), *e.eigenvalues) for x in (z.real, z.imag)]
    if any(abs(x) in FLOATS for x in parts):
        yield "a state or an eigenvalue is beyond the range of floating point, and is shown at the end of it"


def analyze(model: Model, vary: Any = None) -> Analysis:
    """R0 and every equilibrium of the model and, with vary=(name, lo, hi), its bifurcations in that range.

    >>> from epilib import analyze, load
    >>> result = analyze(load("kamalia2025").at(b1=0.2, a=12.617), vary=("b1", 0, 1))
    >>> round(result.r0.value, 6), len(result.equilibria), result.bifurcation.direction
    (0.869779, 3, 'backward')
    """
    points, diagram = equilibria(model), None if vary is None else bifurcation(model, vary)
    dfe, r0, warnings = None, None, list(model.warnings)
    try:
        dfe = disease_free(model)
        r0 = threshold_number(model)
        warnings += cautions(r0)
    except ModelError as error:
        warnings.append(str(error))
    warnings += _cautions(model, points)
    return Analysis(model, dfe, r0, points, diagram, tuple(warnings))
