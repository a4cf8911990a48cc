"""Set `simulate` beside the answers of the SBML Test Suite: python -m benchmarks.sbml_suite FOLDER

The folder holds the suite's semantic cases, 00001 and so on. Each is read at its highest level and version.
"""

import sys
from collections import Counter
from pathlib import Path
from typing import Any

import libsbml
import numpy as np

from epilib.analysis import simulate
from epilib.errors import ModelError
from epilib.model import load


def _settings(case: Path) -> dict[str, str]:
    lines = (case / f"{case.name}-settings.txt").read_text().splitlines()
    return {key: value.replace(" ", "") for key, _, value in (line.partition(":") for line in lines)}


def _as_asked(values: dict[str, Any], name: str, sbml: Any, settings: dict[str, str]) -> Any:
    """The values of an id, with a species as the amount or the concentration that the case asks for."""
    if not (species := sbml.getSpecies(name)):
        return values[name]
    place = sbml.getCompartment(species.getCompartment())
    if place.getSpatialDimensionsAsDouble() == 0 and not place.isSetSize():
        return values[name]
    size = values.get(place.getId(), 1)
    amount = values[name] * (1 if species.getHasOnlySubstanceUnits() else size)
    return amount if name in settings["amount"].split(",") else amount / size


def outcome(case: Path) -> str:
    """How `epilib` fares on one case, under the case's own tolerances."""
    file, settings = max(case.glob("*-sbml-l*.xml")), _settings(case)
    try:
        model = load(file)
    except ModelError:
        return "refused"
    document = libsbml.readSBML(str(file))
    sbml, course = (
        document.getModel(),
        simulate(model, settings["duration"], points=int(settings["steps"]) + 1),
    )
    values = {place.getId(): place.getSize() for place in sbml.getListOfCompartments() if place.isSetSize()}
    values |= {p.name: float(value) for p, value in model.parameters.items()}
    values |= {str(name): np.array(column) for name, column in course._columns().items()}
    results = case / f"{case.name}-results.csv"
    names = results.read_text().splitlines()[0].replace(" ", "").split(",")
    expected = dict(zip(names[1:], np.loadtxt(results, delimiter=",", skiprows=1).T[1:], strict=True))
    tolerances = float(settings["relative"]), float(settings["absolute"])
    for name in expected.keys() & values.keys():
        if not np.allclose(_as_asked(values, name, sbml, settings), expected[name], *tolerances, True):
            return "differs"
    if expected.keys() <= values.keys():
        return "agrees"
    return "agrees, but leaves out an output with a warning" if model.warnings else "differs"


if __name__ == "__main__":
    outcomes = {case.name: outcome(case) for case in sorted(Path(sys.argv[1]).glob("[0-9]" * 5))}
    for kind, count in Counter(outcomes.values()).most_common():
        print(f"{count:5} {kind}")
    sys.exit(", ".join(name for name, kind in outcomes.items() if kind == "differs") or 0)
