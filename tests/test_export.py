"""What `export` writes is valid, reads back the same, and gives XPPAUT our solutions."""

import shutil
import subprocess
from pathlib import Path

import libsbml
import numpy as np
import pytest
from conftest import missing

from epilib import ModelError, analyze, export, load, loads
from epilib.analysis import simulate
from epilib.cli import main
from epilib.model.reader import BUNDLED

TESTS = Path(__file__).parent
FILES = [*BUNDLED.values(), *sorted(TESTS.glob("models/*.yml")), *sorted(TESTS.glob("data/*.yml"))]
AWKWARD = f"""
name: "<b>A & B</b>: 100% #1 \\\\"
define:
  sin: piecewise(pi, time < 1.5 or (time > 3 and time != 4), -Pi^2/(1 + t)) + cos(2*acos(-1)*time)/4
  population: s + S + {" + ".join(f"min(s, {k}/(1 + S)^2, t)/{k + 90}" for k in range(1, 60))}
flows:
  -> s: exp(1)/population
  s -> S: (2 + sin)*s*S + step(time - 2)/7
  S -> susceptible_1: S*abs(1 - é)^1.5
  S -> susceptible_2: S/D
  susceptible_2 ->: susceptible_2*atan(floor(time + 0.25))
infected: S
parameters: {{pi: 1/3, Pi: 0.30000000000000004, t: 1e-7, é: 2, D: log(2)}}
initial: {{s: 1 - t, S: t, susceptible_1: 0, susceptible_2: 1/7}}
"""


def faults(path):
    document = libsbml.readSBML(str(path))
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    return [error.getMessage() for error in errors if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_round_trip_keeps_the_model(file, tmp_path):
    model = load(file)
    for path in tmp_path / "m.xml", tmp_path / "m.yml":
        export(model, path)
        copy = load(path)
        for part in "name states infected equations new_infections flows definitions parameters".split():  # noqa: SIM905
            assert getattr(copy, part) == getattr(model, part), (part, path.name)
        assert (copy.assume, copy.initial) == (model.assume, model.initial)
    assert not faults(tmp_path / "m.xml")


@pytest.mark.parametrize("name", ["m.xml", "m.yml"])
def test_awkward_names_and_steps_make_the_trip(name, tmp_path):
    model = loads(AWKWARD)
    export(model, tmp_path / name)
    copy = load(tmp_path / name)
    assert copy.name == model.name and (name == "m.yml" or not faults(tmp_path / name))
    assert simulate(copy, 5, points=6).x == pytest.approx(simulate(model, 5, points=6).x, rel=1e-9)


@pytest.mark.parametrize("name", ["m.xml", "m.yml"])
def test_a_split_of_ones_own_all_cases_and_missing_values_are_kept(name, tmp_path):
    model = loads(
        "equations:\n  I: b*(1 - I)*I + I*piecewise(0.5, k > 0, 0) - I\ninfected: I\n"
        "new_infections: {I: b*(1 - I)*I + I/2}\nparameters: [b, {k: 0}]"
    )
    export(model, tmp_path / name)
    assert analyze(load(tmp_path / name).at(b=2, k=1)).r0.value == pytest.approx(2.5)


@pytest.mark.parametrize("name", [*BUNDLED, "awkward"])
def test_xppaut_agrees(name, tmp_path):
    if not shutil.which("xppaut"):
        missing("XPPAUT is not installed")
    model = load(name) if name in BUNDLED else loads(AWKWARD)
    model = model if model.initial else model.starting(dict.fromkeys(model.states, 0.2))
    export(model, tmp_path / "m.ode")
    quiet = {"stdin": subprocess.DEVNULL, "capture_output": True, "timeout": 60}
    subprocess.run(["xppaut", "m.ode", "-silent"], cwd=tmp_path, check=True, **quiet)
    theirs = np.loadtxt(tmp_path / "output.dat")[:101:10, 1:]
    assert theirs == pytest.approx(simulate(model, 10, points=11).x, rel=1e-6)


def test_an_exact_value_is_no_output(tmp_path):
    model = loads("{equations: {x: -g*x}, parameters: {g: 1/7}, initial: {x: 1/3}}")
    export(model, tmp_path / "copy.xml")
    assert simulate(load(tmp_path / "copy.xml"), 1).to_dict()["definitions"] == {}


def test_the_command(tmp_path, capsys):
    path = tmp_path / "m.xml"
    assert main(["export", "kamalia2025", "-p", "b1", "0.2", "-p", "a", "12.617", "-o", str(path)]) == 0
    assert analyze(load(path)).r0.value == pytest.approx(0.869779)
    assert main(["export", "kamalia2025", "-o", str(tmp_path / "m.cellml")]) == 2
    assert "cannot tell the format" in capsys.readouterr().err


def test_what_a_format_cannot_hold_is_refused(tmp_path):
    export(loads("equations: {x: -a*x}\nparameters: [a]\ninitial: {x: 1}"), path := tmp_path / "m.xml")
    with pytest.raises(ModelError, match="needs a value for a"):
        export(load(path), tmp_path / "m.ode")
    with pytest.raises(ModelError, match="x must not be negative"):
        export(loads(path.read_text().replace('Amount="1.0"', 'Amount="-1"')), tmp_path / "m.yml")
    assert [file.name for file in tmp_path.iterdir()] == ["m.xml"]
