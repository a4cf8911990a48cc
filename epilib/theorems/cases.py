"""Proof by cases, where `assume` lets a share such as (1 - p) be zero and so cut off a state."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from epilib.analysis.reproduction import reproduction
from epilib.errors import ModelError
from epilib.model.admissible import is_strict, margin
from epilib.model.names import shares
from epilib.theorems import dfe_global, dfe_local, limit
from epilib.theorems.setting import Proof, Setting, Unproved, lemma, opened, rel
from epilib.writing import Sentence, say

_DEEPEST = 4


@lemma
def _cases(s: Setting) -> list[tuple[Sentence, Setting]]:
    """The setting with one hypothesis p <= 1 made strict, and with p = 1."""
    dfe_local.generations(s)
    limit.limits(s), limit.active(s)
    with suppress(Unproved):
        limit.spreading(s)
        return []
    for h in s.hypotheses:
        if not is_strict(h) and h.lts.is_Symbol and margin(h) in shares(s.model):
            rest = replace(s.source, assume=tuple(other for other in s.source.assume if other != h))
            inside, edge = rel(h.lts, "<", h.gts), {h.lts: h.gts}
            return [
                (say("The case {}.", inside), Setting(opened(rest, {}, [inside]))),
                (say("The case {}.", edge), Setting(opened(rest, edge))),
            ]
    return []


def by_cases(s: Setting, method: Callable[[Setting], Proof], depth: int = _DEEPEST) -> Proof:
    """The method's proof or, if a state may be cut off, one for each case."""
    try:
        return method(s)
    except Unproved:
        cases = []
        with suppress(Unproved, ModelError):
            if depth < _DEEPEST and not any(reproduction(s.model).F):
                proof = dfe_global.comparison(s)
                return Proof(proof.method, [*proof.steps, "Here R0 = 0, so there is no endemic state."])
            cases = _cases(s) if depth else []
        if not cases:
            raise
    proofs = [(title, by_cases(case, method, depth - 1)) for title, case in cases]
    return Proof(proofs[0][1].method, [step for title, p in proofs for step in (title, *p.steps)])
