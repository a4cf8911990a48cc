"""Rates that depend on time or step, and the command `simulate`. The answers are closed forms."""

import csv
import io
import json
import pickle
from math import exp, pi, sin, sqrt

import numpy as np
import pytest
import sympy as sp

from epilib import ConvergenceError, ModelError, analysis, analyze, loads
from epilib.analysis import simulate
from epilib.cli import main

LOCKDOWN = """
define:
  beta: piecewise(b0, t < T, b0/4)
  incidence: beta*S*I
flows:
  S -> I: incidence
  I -> S: gamma*I
infected: I
parameters: {b0: 0.8, T: 10, D: 4, gamma: 1/D}
initial: {S: 0.99, I: 0.01}
"""


def integral(rate, end, start=0):
    return simulate(loads(f"equations:\n  x: {rate}\ninitial: {{x: {start}}}"), end, points=2).final["x"]


@pytest.mark.parametrize(
    "rate, end, answer",
    [
        ("cos(time)", 1, sin(1)),
        ("1e6*piecewise(1, 617.3 < t <= 617.300001, 0)", 5000, 1),
        ("1e6*(step(t - 617.3) - step(t - 617.300001))", 5000, 1),
        ("1e4*max(0, 1 - 1e4*abs(t - 617.3))", 5000, 1),
        ("max(0, min(1, 1e9*(t - 617.3))) - max(0, min(1, 1e9*(t - 617.31)))", 5000, 0.01),
        ("1e3*exp(-(1e3*(t - 617.3))^2)", 5000, sqrt(pi)),
        ("tanh(1e5*(t - 617.3)) - tanh(1e5*(t - 617.31))", 5000, 0.02),
        ("piecewise(1, cos(t - 1) > cos(1e-3), 0)", 200 * pi, 0.2),
        ("piecewise(1, t - 7*floor(t/7) < 0.001, 0)", 699, 0.1),
        ("piecewise(1, (t - 5)^2 < 1e-8 or (t > 8 and t != 9), 0)", 10, 2.0002),
        ("piecewise(1, t^2 - 10*t + 25 < 1e-4, 0)", 10, 0.02),
        ("piecewise(1/sqrt(t - 1), t > 2, 0)", 5, 2),
        ("piecewise(1e-6, 1 < x < 1.000001, 1)", 5, 4.000001),
        ("1 + floor(x)", 1 + 1 / 2 + 1 / 3, 3),
    ],
)
def test_no_step_is_skipped(rate, end, answer):
    assert integral(rate, end) == pytest.approx(answer, rel=1e-6)


def test_a_pulse_acts_on_a_tiny_count():
    assert integral("x*piecewise(1000, 300 < t < 300.2, -1)", 400, 1) == pytest.approx(exp(-199.8), rel=1e-7)


def test_steps_without_end_are_refused():
    with pytest.raises(ConvergenceError, match="to and fro"):
        integral("piecewise(-1, x > 1, 1)", 5)
    with pytest.raises(ConvergenceError, match="too many"):
        integral("step(sin(1e6*t))", 5)


def test_a_name_of_the_file_is_not_time():
    model = loads("equations: {x: t*time}\nparameters: {t: 3}\ninitial: {x: 0}")
    assert simulate(model, 2).final["x"] == pytest.approx(6)
    assert loads("equations: {I: I*(t - I)}\nparameters: {t: 3}\ninfected: I").time is None


def test_the_value_at_a_step_is_that_of_its_condition():
    model = loads("equations: {x: 0}\ndefine: {a: step(t - 0.3), b: 1 - step(0.3 - t)}\ninitial: {x: 0}")
    path = simulate(model, 0.7, points=8)
    assert (path["a"][2:5].tolist(), path["b"][2:5].tolist()) == ([0, 1, 1], [0, 0, 1])


@pytest.mark.parametrize(
    "method, args",
    [
        ("analyze", ()),
        ("equilibria", ()),
        ("disease_free", ()),
        ("reproduction", ()),
        ("endemic_polynomial", ()),
        ("bifurcation", (("b", 0, 1),)),
        ("centre_manifold", ("b",)),
        ("regions", (("b", 0, 1), ("g", 0.1, 1))),
        ("prcc", ()),
        ("dulac", ("1/I",)),
        ("competitive", ()),
        ("lyapunov", ("I",)),
        ("invariant_region", (["S + I <= 1"],)),
        ("periodic_orbit", ([0.5, 0.5],)),
        ("separatrices", ([0.5, 0.5],)),
        ("pontryagin", ({"g": (0, 1)}, "I + g^2")),
    ],
)
def test_every_other_method_asks_for_a_time(method, args):
    model = loads(
        "equations: {S: 1 - S - b*(2 + cos(t))*S*I, I: b*(2 + cos(t))*S*I - g*I}\n"
        "infected: I\nparameters: {b: 1, g: 1}\ninitial: {S: 1, I: 1}"
    )
    with pytest.raises(ModelError, match="--at-time"):
        getattr(analysis, method)(model, *args)


def test_freezing():
    model = loads(LOCKDOWN)
    before, after = (analyze(model.at_time(t)) for t in (9.9, 10))
    assert (before.r0.value, after.r0.value) == pytest.approx((3.2, 0.8))
    assert before.r0.formula == sp.sympify("b0*D") and "frozen at time 9.9" in before.warnings[0]
    assert analyze(model.at(T=20).at_time(10)).r0.value == pytest.approx(3.2)
    assert pickle.loads(pickle.dumps(model)).equations == model.equations
    with pytest.raises(ModelError, match="fixed here"):
        model.at_time(10).at(T=20)


def test_a_parameter_that_decides_between_cases():
    model = loads(
        "equations:\n  I: piecewise(b/k, k != 0, b)*I*(1 - I) - I\ninfected: I\nparameters: {b: 6, k: 0}"
    )
    values = [analyze(m).r0.value for m in (model, model.at(k=2), model.at(b=8).at(k=2).at(k=4))]
    assert values == pytest.approx([6, 3, 2]) and "only for k = 0" in model.warnings[0]
    with pytest.raises(ModelError, match="fixed here"):
        analyze(model, vary=("k", 0, 1))


def test_cases_do_not_hide_a_transfer():
    model = loads(
        "equations:\n  E: 3*(1 - E - I)*I - 2*E\n  I: piecewise(E, t < 5, E/2) - I\ninfected: [E, I]"
    )
    assert analyze(model.at_time(6)).r0.value == pytest.approx(0.75)


def test_a_step_in_a_state_is_not_analysed():
    with pytest.raises(ModelError, match="a rate steps with I"):
        analyze(loads("equations:\n  I: 2*I*(1 - I) - piecewise(I, I < 0.1, 0)\ninfected: I"))


def test_a_parameter_that_a_formula_gives():
    model = loads(
        "equations: {I: q*I*(1 - I) - I/4}\ninfected: I\nparameters: {q: 1 - p, p: 0.5}\ndefine: {y: 2*I}"
    )
    assert analyze(model.at(p=0.25)).r0.value == pytest.approx(3) and not model.warnings
    with pytest.raises(ModelError, match="1 - p >= 0"):
        model.at(p=2)
    with pytest.raises(ModelError, match="stands for '1 - p'"):
        model.at(q=2)


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yml").write_text(LOCKDOWN.replace("infected: I\n", ""))
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_the_command_writes_a_table_and_a_figure(run, tmp_path):
    status, text, error = run("simulate m.yml --until 20 --points 5 -p T 15 --initial I 0.1 --initial S 0.9")
    header, *rows = csv.reader(io.StringIO(text))
    assert (status, error, header) == (0, "", ["t", "S", "I", "gamma", "beta", "incidence"])
    t, _, I, _, beta, _ = np.array(rows, float).T
    logistic = 0.6875 / (1 + (6.875 - 1) * np.exp(-0.55 * t[:4]))
    assert I[:4] == pytest.approx(logistic, rel=1e-9) and beta.tolist() == [0.8, 0.8, 0.8, 0.2, 0.2]
    assert run("simulate m.yml --until 20 -o out.csv --plot out.png") == (0, "", "")
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 202
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("more, header", [("", "t_,t"), (", define: {t_: 2*t}", "t__,t,t_")])
def test_a_state_called_t_leaves_time_its_own_column(tmp_path, capsys, more, header):
    (path := tmp_path / "t.yml").write_text(f"{{equations: {{t: -t}}, initial: {{t: 1}}{more}}}")
    assert main(["simulate", str(path), "--until", "1"]) == 0
    assert capsys.readouterr().out.splitlines()[0] == header


def test_the_commands_ask_for_what_is_missing(run):
    assert "from S, I" in (error := run("analyze m.yml")[2]) and "suggest --infected I" in error
    assert "--at-time" in run("analyze m.yml --infected I")[2]
    assert "--initial" in run("simulate kamalia2025 --until 1")[2]
    status, text, error = run("analyze m.yml --infected I --at-time 12 -p T 15 -p D 5 --json")
    assert status == 0 and "frozen" in error and json.loads(text)["r0"]["value"] == pytest.approx(4)
