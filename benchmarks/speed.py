"""How fast epilib is, beside other programs and as its input grows."""

import math
import subprocess
import sys
from collections.abc import Iterator

import mpmath
import numpy as np
import sympy as sp

from benchmarks import jobs
from benchmarks.clock import Job, Work, cost, memory
from benchmarks.peers import PAPERS
from benchmarks.report import Line, goal, seconds
from epilib.model import load


def true_fold(guess: float) -> mpmath.mpf:
    """The fold to 40 digits, by Newton's method on f = 0 = det J, with nothing of epilib's algebra."""
    model = load(jobs.MODEL)
    p = model.symbol(jobs.VARY[0])
    f = sp.Matrix(model.field).xreplace({q: value for q, value in model.parameters.items() if q != p})
    system = [*f, f.jacobian(model.states).det(method="berkowitz")]
    return sp.nsolve(system, [*model.states, p], [0.3, 0.08, guess], prec=40)[-1]


def first_analysis() -> Iterator[Line]:
    ours, auto, pycont = (
        cost(jobs.first_analysis, runs=6),
        cost(jobs.first_auto, runs=6),
        cost(jobs.pycont, runs=2),
    )
    ([fold], points), ([their_fold], their_points) = ours.result, auto.result
    exact = true_fold(round(fold, 2))
    yield Line(f"analyze, from the file ({points} points)", seconds(ours.seconds))
    yield Line("  error of its fold", f"{abs(fold / exact - 1):.1e}", "1e-12", abs(fold / exact - 1) < 1e-12)
    yield goal(
        f"  AUTO, with compilation ({their_points} points, error {abs(their_fold / exact - 1):.0e})",
        *_ratio(auto.seconds, ours.seconds, 1),
    )
    error = min((abs(value / exact - 1) for value in pycont.result), default=math.inf)
    yield goal(f"  pycont-lite (error {error:.0e})", *_ratio(pycont.seconds, ours.seconds, 40))


def _ratio(theirs: float, ours: float, least: float) -> tuple[str, str, bool]:
    """A peer's time as a multiple of ours, with the least multiple that is wanted."""
    return f"{seconds(theirs)} = {theirs / ours:.3g} × ours", f"at least {least:g} ×", theirs >= least * ours


def next_analysis(rounds: int = 31) -> Iterator[Line]:
    """The programs take turns, since the machine's speed drifts by more than the margin to the target."""
    turns = [(jobs.next_analysis,), (jobs.next_auto, {}), (jobs.next_auto, {"IID": 2})]
    ours, *peers = np.transpose(
        [[cost(*job, runs=1, repeats=30).seconds for job in turns] for _ in range(rounds)]
    )
    yield Line(f"analyze again, at other values (median of {rounds})", seconds(np.median(ours)))
    for setting, theirs in zip(["without diagnostics", "with its default diagnostics"], peers, strict=True):
        yield goal(f"  AUTO, compiled, {setting}", *_ratio(np.median(theirs), np.median(ours), 0.5))
        yield Line("    in single rounds", f"{min(theirs / ours):.2f} to {max(theirs / ours):.2f} × ours")


def formulas() -> Iterator[Line]:
    for name in PAPERS:
        ours = cost(jobs.formulas, name, runs=2)
        yield goal(f"R0 and endemic polynomial of {name}", seconds(ours.seconds), "1 s", ours.seconds <= 1)


def solve() -> Iterator[Line]:
    for name in PAPERS:
        theirs = cost(jobs.sympy_solve, name, runs=1)
        yield Line(
            f"sympy.solve on {name}", ("" if theirs.result else "no answer in ") + seconds(theirs.seconds)
        )


def sensitivity() -> Iterator[Line]:
    for name in PAPERS:
        ours = cost(jobs.our_prcc, 10_000, name, False, runs=6).seconds
        theirs = cost(jobs.their_prcc, 10_000, name, False, True, runs=6).seconds
        yield Line(f"PRCC of R0 of {name}, 10,000 samples", seconds(ours))
        yield goal("  pyR0compute", *_ratio(theirs, ours, 20))
    ours = cost(jobs.our_prcc, 10_000, jobs.MODEL, True, runs=6).seconds
    yield Line(f"PRCC of {jobs.MODEL}, R0 already derived", seconds(ours))
    for checking, setting in {True: "with its defaults", False: "not checking monotonicity"}.items():
        theirs = cost(jobs.their_prcc, 10_000, jobs.MODEL, True, checking, runs=6).seconds
        yield goal(f"  pyR0compute, {setting}", *_ratio(theirs, ours, 20))


def tenfold(what: str, job: Job, size: int, *args: str | bool) -> Iterator[Line]:
    """The sizes are large, or the fixed cost would hide the growth. Sorting adds a logarithm, hence 13."""
    sizes = (size, 10 * size)
    what = f"{what}, {size:,} and {10 * size:,}"
    a, b = (cost(job, n, *args).seconds for n in sizes)
    yield goal(f"{what}: time", f"{seconds(a)}, {seconds(b)}", "at most 13 ×", b <= 13 * a)
    a, b = (memory(job, n, *args) for n in sizes)
    yield goal(f"{what}: memory", f"{a:.3g} MB, {b:.3g} MB", "at most 13 ×", b <= 13 * a)


def growth() -> Iterator[Line]:
    yield from tenfold("PRCC samples", jobs.our_prcc, 10_000, jobs.MODEL, True)
    yield from tenfold("points of a branch", jobs.diagram, 10_000)
    times = {}
    for n in (3, 8, 15, 30):
        times[n], (exact, stable) = cost(jobs.staged, n, runs=2)
        right = exact and stable == [False, True]
        yield goal(
            f"analyze, staged progression, {n} states",
            seconds(times[n]),
            "exact, in 10 s",
            right and times[n] <= 10,
        )
    power = math.log2(times[30] / times[15])
    yield goal("  power of n, from 15 states to 30", f"{power:.1f}", "at most 4", power <= 4)


def sizes() -> Iterator[Line]:
    """The whole command, as a user runs it: with Python's start, the imports and the text report."""
    vary = ("--vary", "beta", "0.001", "0.1")
    for what, model, size, options, target in [
        ("8 age groups, 32 states", jobs.ages, 8, (), 3),
        ("16 age groups, 64 states", jobs.ages, 16, (), 8),
        ("16 age groups, with --vary", jobs.ages, 16, vary, 30),
        ("a chain of 100 states", jobs.chain, 100, (), 5),
        ("a chain of 500 states", jobs.chain, 500, (), 60),
        ("42 age groups, 168 states", jobs.ages, 42, (), 60),
    ]:
        t, megabytes = cost(jobs.command, model(size), *options, runs=2 if target < 30 else 1)
        figure, most = f"{seconds(t)}, {megabytes} MB", 500
        yield goal(
            f"epilib analyze, {what}", figure, f"{target} s, {most} MB", t <= target and megabytes <= most
        )


def _help() -> Work:
    command = [sys.executable, "-c", "from epilib.cli import main; main(['--help'])"]
    return lambda: subprocess.run(command, check=True, capture_output=True).returncode


def run() -> Iterator[Line]:
    for part in (first_analysis, next_analysis, formulas, sensitivity, growth):
        yield from part()
    t = cost(_help).seconds
    yield goal("epilib --help, with Python's start and imports", seconds(t), "0.2 s", t <= 0.2)
