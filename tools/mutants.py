"""Alter each rate of each paper's model, re-execute its chapter, and report which claims notice.

A claim notices if its checks no longer bear out its verdict. A cell that merely crashes does not count.
Every rate is doubled in turn. While some claim has noticed nothing, rates are also reversed, which upsets
statements about signs. The claims that cannot notice are listed, with reasons, in mutants.yml.
"""

import argparse
import contextlib
import dataclasses
import io
import multiprocessing
import random
import signal
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import jupytext
import matplotlib.pyplot as plt
import sympy as sp
import yaml

import epilib
from epilib.claims import Paper, Verdict
from epilib.model import Flow, Model

CHAPTERS = Path(__file__).parents[1] / "book/papers"
CELL_SECONDS = 10  # of processor time: a mutant can send a solver astray


class Mutant(NamedTuple):
    paper: str
    rate: int
    factor: int

    def __str__(self) -> str:
        source, target, rate = rates(epilib.load(self.paper))[self.rate]
        return f"{source or ''} -> {target or ''}: {self.factor} * ({rate})".strip()


def rates(model: Model) -> list[Flow]:
    """The model's flows or, if it is given by equations, their terms."""
    terms = [Flow(None, x, term) for x, f in model.equations.items() for term in f.as_ordered_terms()]
    return list(model.flows) or terms


def mutated(model: Model, k: int, factor: int) -> Model:
    """The model with its k-th rate multiplied by the factor."""
    source, target, rate = rates(model)[k]
    change, equations, gains = (factor - 1) * rate, dict(model.equations), dict(model.new_infections)
    for x, sign in ((source, -1), (target, 1)):
        if x:
            equations[x] += sign * change
    if target in gains and set(sp.Add.make_args(rate.expand())) <= set(
        sp.Add.make_args(gains[target].expand())
    ):
        gains[target] += change
    flows = tuple(f._replace(rate=factor * rate) if j == k else f for j, f in enumerate(model.flows))
    return dataclasses.replace(model, equations=equations, new_infections=gains, flows=flows)


def interrupt(*_: object) -> None:
    raise TimeoutError


def execute(mutant: Mutant) -> tuple[set[str], set[str]]:
    """The claims that pass under the mutant, and those that notice it."""
    model, claim = mutated(epilib.load(mutant.paper), *mutant[1:]), Paper.claim
    passed, noticed = set[str](), set[str]()

    def recording(*args: Any, **options: Any) -> Verdict:
        verdict = claim(*args, **options)
        (noticed if verdict.problems else passed).add(verdict.id)
        return verdict

    plt.switch_backend("agg")
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGPROF, interrupt)
    names: dict[str, object] = {}
    with (
        mock.patch.object(epilib, "load", lambda name: model),
        mock.patch.multiple(Paper, claim=recording, reject=lambda *_: None),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for cell in jupytext.read(CHAPTERS / f"{mutant.paper}.md", fmt="md:myst").cells:
            if "paper.summary()" in cell.source:
                break  # no verdict follows
            if cell.cell_type == "code":
                signal.setitimer(signal.ITIMER_PROF, CELL_SECONDS if mutant.factor != 1 else 0)
                with contextlib.suppress(*[Exception] * (mutant.factor != 1)):
                    # A failed assertion would keep the later claims from seeing the mutant.
                    exec(compile(cell.source, "cell", "exec", optimize=int(mutant.factor != 1)), names)
                signal.setitimer(signal.ITIMER_PROF, 0)
                plt.close("all")
    return passed, noticed


def survey(paper: str, exempt: set[str], sample: int | None) -> list[str]:
    """Run the paper's mutants, and return what is wrong."""
    indices = list(range(len(rates(epilib.load(paper)))))
    chosen = random.Random(paper).sample(indices, sample) if sample else indices
    mutants = [Mutant(paper, k, factor) for factor in (2, -1)[: 1 if sample else 2] for k in chosen]
    faults, alert = [], set[str]()
    with multiprocessing.Pool(maxtasksperchild=1) as pool:
        results = pool.imap(execute, [Mutant(paper, 0, 1), *mutants])
        claims, failing = next(results)
        faults += [f"{name} fails with no mutation" for name in sorted(failing)]
        for mutant in mutants:
            if mutant.factor < 0 and claims - exempt <= alert:
                break
            noticed = next(results)[1]
            alert |= noticed
            print(
                f"{paper}  {mutant}\n    noticed by {len(noticed)}: {' '.join(sorted(noticed))}", flush=True
            )
            faults += [] if noticed else [f"no claim notices {mutant}"]
    if not sample:
        print(
            f"{paper}: {len(indices)} rates; {len(alert)} of {len(claims)} claims notice a mutant", flush=True
        )
        faults += [f"{name} notices no mutant" for name in sorted(claims - alert - exempt)]
        faults += [f"{name} need not be listed in mutants.yml" for name in sorted(exempt - (claims - alert))]
    return [f"{paper}: {fault}" for fault in faults]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", default=sorted(page.stem for page in CHAPTERS.glob("*.md")))
    parser.add_argument("--sample", type=int, help="try only so many mutants of each paper")
    args = parser.parse_args()
    reasons = yaml.safe_load(Path(__file__).with_suffix(".yml").read_text("utf-8"))
    faults = [
        fault for paper in args.papers for fault in survey(paper, set(reasons.get(paper, {})), args.sample)
    ]
    sys.exit("\n".join(faults) or None)
