"""`epilib analyze`: its report, its formats, and how it refuses bad input."""

import json
import math
import subprocess
import sys

import pytest
import sympy as sp

import epilib
from epilib.cli import main

SIR = """
name: {name}
flows:
  -> S: mu
  S -> I: beta*S*I
  I ->: (gamma + mu)*I
  S ->: mu*S
infected: [I]
parameters: {{beta: 3, gamma: 1, mu: 1/2{more}}}
"""


@pytest.fixture
def sir(tmp_path):
    def write(name="SIR", more=""):
        path = tmp_path / "sir.yml"
        path.write_text(SIR.format(name=name, more=more), "utf-8")
        return str(path)

    return write


def test_json_is_the_closed_form(sir, capsys):
    assert main(["analyze", sir(), "-p", "beta", "9/2", "--vary", "beta", "0", "5", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    beta, gamma, mu = symbols = sp.symbols("beta gamma mu")
    assert sp.sympify(result["r0"]["formula"], {x.name: x for x in symbols}) == beta / (gamma + mu)
    assert result["r0"]["value"] == 3
    assert result["r0"]["elasticities"] == pytest.approx({"beta": 1, "gamma": -2 / 3, "mu": -1 / 3})
    assert result["dfe"] == {"S": 1, "I": 0}
    free, endemic = result["equilibria"]
    assert (free["stable"], free["eigenvalues"]) == (False, [[-0.5, 0], [3, 0]])
    assert endemic["state"] == pytest.approx({"S": 1 / 3, "I": 2 / 9})
    assert endemic["eigenvalues"][1] == pytest.approx([-0.75, math.sqrt(15) / 4])
    assert result["complete"]
    assert result["bifurcation"].items() >= {"threshold": 1.5, "direction": "forward", "folds": []}.items()
    assert result == epilib.analyze(epilib.load(sir()).at(beta=4.5), vary=("beta", 0, 5)).to_dict()


def test_the_report_has_every_part(capsys):
    assert main(["analyze", "fatahillah2024", "--vary", "b", "0.3", "2.5"]) == 0
    report = capsys.readouterr().out
    parts = ["di/dt =", "Disease-free state", "F =", "V =", "R0 = 1.5", "elasticity", "P_3 =", "Descartes"]
    parts += ["eigenvalues", "Routh-Hurwitz", "1.43945", "backward", "1.11741", "Hopf points  none"]
    assert [part for part in parts if part not in report] == []


def test_latex_has_greek_formulas_and_keeps_the_name_as_text(sir, capsys):
    assert main(["analyze", sir(name=r"'\input{x} 5% & $y_1$'"), "--latex"]) == 0
    report = capsys.readouterr().out
    assert r"R_{0} &= \frac{\beta}{\gamma + \mu}" in report
    assert r"\section*{\textbackslash{}input\{x\} 5\% \& \$y\_1\$}" in report


def test_control_characters_in_a_name_do_not_reach_the_terminal(sir, capsys):
    assert main(["analyze", sir(name=r'"a\e[2Jb"')]) == 0
    assert "\x1b" not in capsys.readouterr().out


def test_a_warning_leaves_the_json_whole(sir, capsys):
    assert main(["analyze", sir(more=", spare: 1"), "--json"]) == 0
    out, err = capsys.readouterr()
    assert "spare" in err and "spare" in json.loads(out)["warnings"][0]


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_plot(sir, tmp_path, suffix, start):
    picture = tmp_path / f"diagram.{suffix}"
    assert main(["analyze", sir(), "--vary", "beta", "0", "5", "--plot", str(picture)]) == 0
    assert picture.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("kamalia2052", "kamalia2025"),
        ("kamalia2025 -p b11 1", "b1"),
        ("kamalia2025 -p b1 much", "much"),
        ("kamalia2025 -p b1 -1", "negative"),
        ("kamalia2025 -p c1 2", "c1 <= 1"),
        ("kamalia2025 -p b1 1 -p b1 2", "twice"),
        ("kamalia2025 -p x3 1", "no parameter"),
        ("kamalia2025 --vary x3 0 1", "no parameter"),
        ("kamalia2025 --vary b1 1 0", "LO < HI"),
        ("kamalia2025 --vary b1 0 lots", "lots"),
        ("kamalia2025 --vary c1 0 2", "c1 <= 1"),
        ("kamalia2025 --plot out.png", "--vary"),
        ("kamalia2025 --vary b1 0 1 --plot out.doc", "format"),
        ("kamalia2025 --vary b1 0 1 --plot nowhere/out.png", "cannot write"),
    ],
)
def test_bad_input_is_named(arguments, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["analyze", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert not out and cause in err
    assert not list(tmp_path.iterdir())


def test_help_imports_no_mathematics():
    code = "import sys, epilib.cli; print(sorted({'sympy', 'numpy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
