"""What makes a backward bifurcation: the smallest sets of parameters whose vanishing removes it."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations, filterfalse, islice

import numpy as np
import sympy as sp

from epilib.analysis.reproduction import reproduction
from epilib.theorems import dfe_global, dfe_local, forward, search, worst_case
from epilib.theorems.setting import Proof, Setting, Unproved, lemma, opened, rel
from epilib.writing import Item, say

Zeros = tuple[sp.Symbol, ...]
_LARGEST = 3  # set that is tried, or one more if no smaller one serves
_MOST_SETS, _MOST_SEARCHES, _MOST_MODELS = 2000, 80, 16  # looked at, searched, and given to the prover
_PATIENCE = 200  # failed proofs, times the square of the number of states


@lemma
def _without(s: Setting, zeros: Zeros) -> Setting:
    """The setting with these parameters at zero, if the disease can still invade there."""
    kept = tuple(h for h in s.source.assume if not (h.lts == 0 and h.gts in zeros))
    smaller = Setting(opened(replace(s.source, assume=kept), dict.fromkeys(zeros, sp.S.Zero)))
    if not reproduction(smaller.model).value or smaller.shows(
        sp.And(*dfe_local.sides(smaller).below), hard=False
    ):
        raise Unproved("the disease cannot invade")
    return smaller


def _smallest(
    s: Setting, sets: Iterable[Zeros], prove: Callable[[Setting], Proof], found: list[Zeros]
) -> list[Zeros]:
    """Those of the sets, in order of size, that hold no other and without which the theorem is proved."""
    tried = []
    for zeros in islice((z for z in sets if not any({*less} <= {*z} for less in found)), _MOST_MODELS):
        with suppress(Unproved):
            tried.append(_without(s, zeros))
            prove(tried[-1])
            found.append(zeros)
        if (len(tried) - len(found)) * len(s.states) ** 2 > _PATIENCE:
            break
    return found


@lemma
def of_forward(s: Setting) -> list[Zeros]:
    """A search first sets aside the sets that leave no threshold, or leave a > 0."""
    threshold, start = search.backward(s)
    start = np.vstack([start, np.random.default_rng(0).normal(size=(48, start.shape[1])) * 2])
    names, found = [p for p in s.source.parameters if p != threshold.handle], list[Zeros]()

    @np.errstate(all="ignore")
    def best(zeros: Zeros) -> float:
        return threshold.score(start, zeros).max()

    def stays(zeros: Zeros) -> bool:
        score, n = partial(threshold.score, zeros=zeros), start.shape[1]
        return bool(len(search.climb(score, n, 12, 0, start)) or len(search.climb(score, n, 40, 1)))

    sets = (zeros for size in range(1, _LARGEST + 2) for zeros in combinations(names, size))
    new = (
        z for z in islice(sets, _MOST_SETS) if not any({*less} <= {*z} or len(z) > _LARGEST for less in found)
    )
    likely = islice((zeros for zeros in new if -1 <= best(zeros) <= 0), _MOST_SEARCHES)
    return _smallest(s, filterfalse(stays, likely), forward.prove, found)


@lemma
def of_dfe_global(s: Setting) -> list[Zeros]:
    """The sets that remove a backward bifurcation, with one more parameter if they need it."""
    seeds: list[Zeros] = [()]
    with suppress(Unproved):
        seeds = of_forward(s)
    names = list(s.source.parameters)
    larger = {tuple(p for p in names if p in (*zeros, q)) for zeros in seeds for q in names if q not in zeros}
    found = _smallest(s, filter(None, seeds), dfe_global.prove, [])
    ordered = sorted(larger, key=lambda zeros: (len(zeros), list(map(names.index, zeros))))
    return found or _smallest(s, ordered, dfe_global.quickly, found)


def remedies(s: Setting, id: str) -> tuple[sp.Basic | None, list[Item], list[Zeros]]:
    """The condition, the steps behind it, and the mechanism. Both take on any hypothesis that is lacking.

    If no condition is derived, it is that one of the sets vanishes.
    """
    derive, seek = (
        (forward.condition, of_forward) if id == "forward" else (worst_case.condition, of_dfe_global)
    )
    needs, found, steps, sets = list[sp.Basic](), None, list[Item](), list[Zeros]()
    for _ in range(4):
        try:
            found, steps = derive(s)
            break
        except Unproved as error:
            if (need := error.needs) is None or need.rel_op in ("!=", "==") or need.has(*s.totals):
                break
        try:
            s, needs = _assuming(s, need), [*needs, need]
        except Unproved:
            break
    with suppress(Unproved):
        sets = seek(s)
    if found is None and sets:
        found = sp.Or(*(sp.And(*(rel(p, "==") for p in zeros)) for zeros in sets))
    if found is None:
        return None, [], []
    return sp.And(*needs, found), [say("What follows assumes {}.", needs)] * bool(needs) + steps, sets


@lemma
def _assuming(s: Setting, need: sp.Basic) -> Setting:
    return Setting(opened(s.source, {}, [need]))
