"""The order of work: proofs that are quick, then the search for a witness, then the algebra that is slow."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from types import ModuleType
from typing import Any

import sympy as sp

from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.admissible import Values, amount
from epilib.model.inputs import as_relations
from epilib.theorems import (
    bounded,
    dfe_global,
    dfe_local,
    endemic_global,
    endemic_local,
    forward,
    mechanism,
    no_hopf,
    unique,
    witness,
)
from epilib.theorems.cases import by_cases
from epilib.theorems.results import STATEMENTS, Theorem, Theorems
from epilib.theorems.setting import Proof, Setting, Unproved, opened
from epilib.writing import say

_MODULES: dict[str, ModuleType] = dict(
    zip(
        STATEMENTS,
        (bounded, dfe_local, forward, dfe_global, unique, endemic_local, no_hopf, endemic_global),
        strict=True,
    )
)
_MOST_STATES = 16


def prove(
    model: Model,
    fixed: Mapping[Any, Any] | None = None,
    *,
    given: Any = (),
    only: Iterable[str] | None = None,
    progress: Callable[[str], Any] | None = None,
) -> Theorems:
    """The eight standard theorems, proved, refuted or undecided, for all positive values that meet `assume`.

    The model's own values play no part. `fixed` gives some parameters a value, which may be 0, and `given`
    adds inequalities, or equations such as "b2 = b1". `only` selects theorems by id, and `progress` is called
    with each id in turn.

    >>> from epilib import load, prove
    >>> theorems = prove(load("yuliana2021"), only=["forward", "unique"])
    >>> theorems["forward"].status, theorems["unique"].status
    ('refuted', 'proved')
    """
    ids = list(STATEMENTS if only is None else [only] if isinstance(only, str) else only)
    if unknown := [id for id in ids if id not in STATEMENTS]:
        raise ModelError(f"there is no theorem {unknown[0]!r}; there are {', '.join(STATEMENTS)}")
    changes, inequalities = _changes(model, fixed or {}, as_relations(given, model))
    s, found = Setting(opened(model, changes, inequalities)), {}
    if s.source.initial and not model.initial:
        s.scale_totals()
    known: list[Values] = []
    for id in ids:
        if progress:
            progress(id)
        found[id] = _decided(s, id, known, model, changes)
    return Theorems(s.source, changes, found)


def _changes(model: Model, fixed: Mapping[Any, Any], given: list[sp.Basic]) -> tuple[Values, list[sp.Basic]]:
    """What stands for each parameter that is not free, and the further inequalities."""
    changes = {model.symbol(p): amount(p, value) for p, value in fixed.items()}
    if states := [x for x in changes if x in model.states]:
        raise ModelError(f"{states[0]} is a state, not a parameter")
    for h in (h for h in given if isinstance(h, sp.Eq)):
        p, value = (side.xreplace(changes) for side in sorted(h.args, key=lambda side: not side.is_Symbol))
        if (
            not p.is_Symbol
            or h.has(*model.states)
            or value.has(p)
            or not value.xreplace({q: sp.Dummy(positive=True) for q in value.free_symbols}).is_nonnegative
        ):
            raise ModelError(
                "an equation among the hypotheses must give a parameter a value that cannot be negative, "
                f"unlike {h}"
            )
        changes = {q: f.xreplace({p: value}) for q, f in changes.items()} | {model.symbol(p): value}
    return changes, [h for h in given if not isinstance(h, sp.Eq)]


def _decided(s: Setting, id: str, known: list[Values], model: Model, changes: Values) -> Theorem:
    module = _MODULES[id]
    if len(s.model.states) > _MOST_STATES:
        return Theorem(id, "undecided", reason=f"the methods are limited to {_MOST_STATES} states")
    with suppress(Unproved):
        return _proved(id, by_cases(s, getattr(module, "quickly", module.prove)))
    if refutation := _refutation(s, id, known):
        point, proof = refutation
        known.append(point := {p: point[p] for p in s.source.parameters})
        whole = {p: changes.get(p, p).xreplace(point) for p in (*model.parameters, *model.unset)}
        invented = s.source.initial and not model.initial
        start = (
            [say("With no 'initial' in the file, the totals are those of {}.", s.sample.initial)]
            if invented
            else []
        )
        condition, steps, sets = _remedies(s, id, {} if invented else s.totals)
        return Theorem(
            id, "refuted", proof.method, None, whole, condition, sets, (*start, *proof.steps, *steps)
        )
    try:
        return _proved(id, by_cases(s, module.prove))
    except Unproved as error:
        return Theorem(id, "undecided", reason=f"{error}; and no counterexample was found")


def _proved(id: str, proof: Proof) -> Theorem:
    return Theorem(id, "proved", proof.method, proof=tuple(step for step in proof.steps if step))


def _refutation(s: Setting, id: str, known: list[Values]) -> tuple[Values, Proof] | None:
    if id == "bounded":
        return bounded.refute(s)
    with suppress(Unproved):
        if id in ("forward", "dfe-global"):
            return witness.backward(s)
    return None if id == "forward" else witness.refute(s, id, known)


def _remedies(s: Setting, id: str, totals: Values) -> tuple[sp.Basic | None, list, Any]:
    """The condition, the steps behind it and the mechanism, for the two theorems that have them."""
    if id not in ("forward", "dfe-global"):
        return None, [], None
    condition, steps, sets = mechanism.remedies(s, id)
    if condition is None or not (condition := condition.xreplace(totals)).free_symbols:
        return None, [], tuple(sets)
    return condition, steps, tuple(sets)
