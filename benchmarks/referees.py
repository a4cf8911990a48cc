"""Do independent programs get the same folds, Hopf points, periods, R0, PRCC and time courses?"""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks import peers
from benchmarks.auto import Auto
from benchmarks.report import Line
from epilib.analysis import (
    bifurcation,
    disease_free,
    equilibria,
    periodic_orbit,
    prcc,
    reproduction,
    simulate,
)
from epilib.model import Model, export, load, loads
from epilib.model.writer import typed

TOLERANCES = {"thresholds": 1e-7, "folds": 1e-9, "Hopf points": 1e-7, "periods": 1e-6}
Findings = tuple[list[float], ...]  # in the order of TOLERANCES


class Case(NamedTuple):
    """A range of one parameter. If the model `oscillates`, it has a stable cycle at its own values."""

    model: Model
    parameter: str
    lo: float
    hi: float
    oscillates: bool = False


def cases() -> dict[str, list[Case]]:
    """Between them, the cases of each model have a threshold, a fold, a Hopf point and a cycle."""
    kamalia, fatahillah, kelatlhegile, yuliana, anggriani = map(load, peers.PAPERS)
    kamalia = kamalia.at(a=10, b1=0.1, c1=0.1, c2=0.1, d=0.05, m=0.01).substitute({"b2": "s*b1"}, s=20)
    harmful = fatahillah.without("xi <= 1").at(b=2, u1=0.1, alpha=0.01, mu=0.01, delta=5, a1=1, a2=10, xi=5)
    kelatlhegile = kelatlhegile.at(theta=0.8, epsilon=0.5, b=0.03, omega=0.4, psi=0.5, sigma=0.02, rho=0.1)
    kelatlhegile = kelatlhegile.at(gamma=2, alpha=2, beta=36e-6)
    yuliana = yuliana.at(beta=3, gamma=1, mu=0.01, sigma=0.2)
    return {
        "kamalia2025": [Case(kamalia, "b1", 0.01, 0.2, True)],
        "fatahillah2024": [Case(fatahillah, "b", 0.3, 2.5), Case(harmful, "b", 0.3, 6, True)],
        "kelatlhegile2016": [
            Case(kelatlhegile.at(delta=0.05), "beta", 1e-5, 6e-5),
            Case(kelatlhegile.at(delta=0.3), "beta", 1e-5, 6e-5, True),
        ],
        "yuliana2021": [
            Case(yuliana.at(alpha=0.01, p=0.2, epsilon=0.02), "beta", 1, 5),
            Case(yuliana.at(A=9, q=0.8, alpha=0.5, p=0.01, epsilon=0.01), "beta", 2, 4, True),
        ],
        "anggriani2023": [Case(anggriani.at(alpha1=2, m=1), "beta1", 0.002, 0.03, True)],
    }


def agreement(what: str, ours: list[float], theirs: list[float], tolerance: float) -> Line:
    """Both lists must have the same length, which is not 0, and agree relatively."""
    if not ours or len(ours) != len(theirs):
        return Line(what, f"{ours} against {theirs}", "as many, and some", False)
    gap = np.abs(np.divide(theirs, ours) - 1).max()
    return Line(f"{what} ({len(ours)})", f"{gap:.1e}", f"within {tolerance:g}", bool(gap <= tolerance))


def by_epilib(case: Case) -> Findings:
    diagram = bifurcation(*case[:4])
    periods = []
    if case.oscillates:
        start = {x: 0.99 * value for x, value in equilibria(case.model).endemic[0].state.items()}
        periods.append(periodic_orbit(case.model, start).period)
    return list(diagram.thresholds), diagram.folds, diagram.hopfs, periods


def by_auto(case: Case) -> Findings:
    """AUTO is given only the disease-free state, and finds the endemic branch and the cycles itself."""
    model, p, lo, hi, oscillates = case
    start = list(disease_free(model.at({p: lo})).state.values())
    with TemporaryDirectory() as folder:
        auto = Auto(model, p, Path(folder), unit=max(1, round(sum(start))), span=hi)
        auto.compile()
        auto.equilibria(model, start, lo, hi, step=2e-4)
        rows, periods = sorted(auto.rows(), key=lambda row: row.value), []
        thresholds = [row for row in rows if row.kind == "branch" and row.branch == 1]
        folds, hopfs = (
            [row for row in rows if row.kind == kind and row.last > 0] for kind in ("fold", "hopf")
        )
        if oscillates and hopfs:
            auto.cycles(model, hopfs[0], peers.values(model)[p])
            periods = [row.last for row in auto.rows() if row.kind == "stop"]
    return *([row.value for row in found] for found in (thresholds, folds, hopfs)), periods


def with_auto(name: str, trials: list[Case]) -> Iterator[Line]:
    ours, theirs = ([by(case) for case in trials] for by in (by_epilib, by_auto))
    for k, (kind, tolerance) in enumerate(TOLERANCES.items()):
        left, right = ([value for findings in side for value in findings[k]] for side in (ours, theirs))
        yield agreement(f"{name}: {kind}, AUTO", left, right, tolerance)


def residual_correlations(inputs: np.ndarray, outputs: np.ndarray) -> Iterator[float]:
    """PRCC by its definition: correlate what two regressions on the other ranks leave unexplained."""
    x, y = stats.rankdata(inputs, axis=0), stats.rankdata(outputs)
    for k in range(x.shape[1]):
        others = np.column_stack([np.ones(len(y)), np.delete(x, k, axis=1)])
        yield stats.pearsonr(*(z - others @ np.linalg.lstsq(others, z)[0] for z in (x[:, k], y))).statistic


def with_pyr0compute(name: str) -> Iterator[Line]:
    """R0 at the model's values and at 20 samples around them, then PRCC over 2,000 samples."""
    model = load(name)
    peer, study = peers.r0_model(model), prcc(model, samples=2000)
    trials = [model, *(model.at({p: x[k] for p, x in study.inputs.items()}) for k in range(20))]
    theirs = [float(peer.R0_numeric(peers.values(trial))) for trial in trials]
    yield agreement(f"{name}: R0, pyR0compute", [reproduction(m).value for m in trials], theirs, 1e-12)
    yield agreement(f"{name}: formula of R0, pyR0compute", study.outputs[:20].tolist(), theirs[1:], 1e-12)
    partial = list(residual_correlations(np.column_stack(list(study.inputs.values())), study.outputs))
    yield agreement(f"{name}: PRCC, SciPy", list(study.values.values()), partial, 1e-9)


def with_roadrunner(name: str) -> Iterator[Line]:
    """The exported SBML from near the disease-free state, as it is and with a rate that steps and swings."""
    from roadrunner import RoadRunner

    model = load(name)
    healthy = disease_free(model).state
    model = model.starting(
        {x: 0.9 * value or (sum(healthy.values()) or 1) / 100 for x, value in healthy.items()}
    )
    x, (ours, theirs) = model.infected[0], (list[float](), list[float]())
    forcing = f" - {x}*piecewise(0, t < 3.3, (1 + sin(t))/5)"
    with TemporaryDirectory() as folder:
        file = Path(folder, "model.xml")
        forced = {y.name: typed(f) + forcing * (y == x) for y, f in model.equations.items()}
        values = ({p.name: typed(v) for p, v in table.items()} for table in (model.parameters, model.initial))
        text = json.dumps({"equations": forced, **dict(zip(("parameters", "initial"), values, strict=True))})
        for variant in model, loads(text):
            export(variant, file)
            peer = RoadRunner(str(file))
            peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-12, 1e-18
            theirs += np.ravel(peer.simulate(0, 10, 11, [y.name for y in model.states])).tolist()
            ours += simulate(variant, 10, points=11).x.ravel().tolist()
    yield agreement(f"{name}: time courses, libroadrunner", ours, theirs, 1e-6)


def run() -> Iterator[Line]:
    for name, trials in cases().items():
        yield from with_auto(name, trials)
        yield from with_pyr0compute(name)
        yield from with_roadrunner(name)
