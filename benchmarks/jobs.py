"""The pieces of work that are timed. Each function prepares one, and returns it."""

import resource
import signal
import subprocess
import sys
import warnings
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from benchmarks import peers
from benchmarks.auto import Auto
from benchmarks.clock import Work
from epilib.analysis import analyze, bifurcation, endemic_polynomial, equilibria, prcc, reproduction
from epilib.model import Model, load, loads

MODEL, VARY = "fatahillah2024", ("b", 0.3, 2.5)
AUTO_STEP = 0.01  # gives about as many points as `analyze` does
PYCONT_STEP = 0.02  # it misses the fold at 0.2, 0.1 and 0.05
SOLVE_SECONDS = 60


def _others(model: Model) -> Iterator[Model]:
    """The model at ever new values, of which one moves the disease-free state and one the fold."""
    return (model.at(u1=f"{100 + k}/10000", a2=f"{450 + k}/10") for k in count(1))


def _healthy(model: Model) -> list[float]:
    values = peers.values(model)
    return [values["u1"] / (values["u1"] + values["alpha"] + values["mu"]), 0.0]


def _analysis(model: Model) -> tuple[list[float], int]:
    """The folds, and the number of points drawn."""
    result = analyze(model, VARY)
    assert result.bifurcation
    return result.to_dict()["bifurcation"]["folds"], sum(len(b.values) for b in result.bifurcation.branches)


def first_analysis() -> Work:
    return lambda: _analysis(load(MODEL))


def next_analysis() -> Work:
    model = load(MODEL)
    others = _others(model)
    _analysis(model)
    return lambda: _analysis(next(others))


def first_auto() -> Work:
    """Writing the Fortran is off the clock; compiling it and reading the result are on it."""
    model = load(MODEL)
    auto = Auto(model, VARY[0], Path())

    def work() -> tuple[list[float], int]:
        auto.compile()
        auto.equilibria(model, _healthy(model), *VARY[1:], AUTO_STEP)
        rows = auto.rows()
        return [row.value for row in rows if row.kind == "fold"], len(rows)

    return work


def next_auto(constants: dict[str, int]) -> Work:
    """The compiled program alone: its output is not even read."""
    model = load(MODEL)
    auto, others = Auto(model, VARY[0], Path()), _others(model)
    auto.compile()
    models = iter([next(others) for _ in range(100)])

    def work() -> None:
        other = next(models)
        auto.equilibria(other, _healthy(other), *VARY[1:], AUTO_STEP, **constants)

    return work


def pycont() -> Work:
    """It is given the endemic state at the file's values, and follows that branch both ways."""
    model = load(MODEL)
    folds = peers.pycont_folds(model, *VARY, PYCONT_STEP)
    start = list(equilibria(model).endemic[-1].state.values())
    warnings.simplefilter("ignore", RuntimeWarning)  # from its Newton-Krylov solver
    return lambda: folds(start)


def formulas(name: str) -> Work:
    model = load(name)
    return lambda: (reproduction(model).formula is not None, len(endemic_polynomial(model).coefficients) - 1)


def sympy_solve(name: str) -> Work:
    """The work says whether there was an answer in time."""
    model = load(name)

    def give_up(*_: Any) -> None:
        raise KeyboardInterrupt  # SymPy would catch an ordinary exception

    def work() -> bool:
        signal.signal(signal.SIGPROF, give_up)
        signal.setitimer(signal.ITIMER_PROF, SOLVE_SECONDS)
        try:
            return bool(sp.solve(list(model.equations.values()), model.states, check=False, simplify=False))
        except (KeyboardInterrupt, NotImplementedError):
            return False
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)

    return work


def our_prcc(samples: int, name: str, derived: bool) -> Work:
    """With `derived`, the formula of R0 has been derived beforehand."""
    model = load(name)
    if derived:
        prcc(model, samples=100)
    return lambda: len(prcc(model, samples=samples).outputs)


def their_prcc(samples: int, name: str, derived: bool, checking: bool) -> Work:
    """The same parameters and ranges. By default it is `checking` monotonicity, which epilib does not."""
    model = load(name)
    warnings.filterwarnings("ignore", "R0 is not monotone")
    values = peers.values(model)

    def study(peer: Any, n: int) -> int:
        baseline = {p.name: values[p.name] for p in peer.R0.free_symbols}
        return peer.prcc(baseline=baseline, spread=0.5, n=n, seed=0, check_monotonicity=checking).n

    if not derived:
        return lambda: study(peers.r0_model(model), samples)
    study(peer := peers.r0_model(model), 100)
    return lambda: study(peer, samples)


def diagram(points: int) -> Work:
    model = load(MODEL)
    bifurcation(model, *VARY)
    other = next(_others(model))
    return lambda: len(bifurcation(other, *VARY, points=points).branches)


def ages(groups: int) -> str:
    """SEIR in age groups, with ageing, deaths from disease, and a contact matrix of seeded random numbers."""
    contacts = np.random.default_rng(0).uniform(0.25, 1.75, (groups, groups)).round(3).tolist()
    flows = ["-> S[1]: 100", "S[i] -> E[i]: beta*S[i]*sum(j, C[i,j]*I[j]/N[j])", "E[i] -> I[i]: k*E[i]"]
    flows += ["I[i] -> R[i]: g*I[i]", "I[i] ->: d[i]*I[i]"]
    flows += [
        f"{x}[i] -> {end}: {rate}*{x}[i]" for x in "SEIR" for end, rate in [(f"{x}[i+1]", "a"), ("", "mu")]
    ]
    return f"""
index: {{i, j: {groups}}}
define: {{N[i]: S[i] + E[i] + I[i] + R[i]}}
flows: [{", ".join(flows)}]
infected: [E, I]
parameters: {{mu: 1/29200, a: {groups}/29200, beta: 0.05, k: 0.2, g: 0.14, d[i]: i/1000, C: {contacts}}}
"""


def command(text: str, *options: str) -> Work:
    """`epilib analyze` on a model in a new process. The work gives the most megabytes that it held."""
    Path("model.yml").write_text(text)
    program = [sys.executable, "-c", "import sys; from epilib.cli import main; sys.exit(main())"]

    def work() -> int:
        subprocess.run([*program, "analyze", "model.yml", *options], check=True, capture_output=True)
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1000

    return work


def chain(states: int) -> str:
    """One susceptible class and a chain of infectious stages, with standard incidence."""
    stages = range(1, states)
    force = " + ".join(f"beta{k}*I{k}" for k in stages)
    flows = ["-> S: b", "S ->: mu*S", f"S -> I1: ({force})*S/N"]
    flows += [f"I{k} -> {f'I{k + 1}' if k + 1 in stages else ''}: nu{k}*I{k}" for k in stages]
    flows += [f"I{k} ->: mu*I{k}" for k in stages]
    rates = ", ".join(f"beta{k}: {k + 9}/20, nu{k}: {k + 4}/30" for k in stages)
    lines = [
        f"define: {{N: S + {' + '.join(f'I{k}' for k in stages)}}}",
        f"flows: {{{', '.join(flows)}}}",
        f"infected: [{', '.join(f'I{k}' for k in stages)}]",
        f"parameters: {{b: 100, mu: 0.02, {rates}}}",
    ]
    return "\n".join(lines)


def staged(states: int) -> Work:
    def work() -> tuple[bool, list[bool]]:
        result = analyze(loads(chain(states))).to_dict()
        exact = result["complete"] and result["r0"]["formula"] is not None
        return exact, [point["stable"] for point in result["equilibria"]]

    return work
