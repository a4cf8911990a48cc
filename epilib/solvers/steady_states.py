"""The feasible steady states of a model: by exact elimination or, where that cannot serve, by a search."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from math import log2
from operator import attrgetter
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from epilib.algebra.balls import as_float, signs
from epilib.algebra.budget import budget
from epilib.algebra.fractions import subexpressions
from epilib.algebra.roots import at_roots
from epilib.algebra.systems import components
from epilib.errors import ConvergenceError, TooHard
from epilib.model.admissible import PRECISE, is_strict, slack
from epilib.model.inputs import feasible_state
from epilib.model.model import Model, inherit, once
from epilib.model.steady import cured, healthy, moved, steady, transverse
from epilib.solvers.integration import solution
from epilib.solvers.newton import numerical_roots

State = Mapping[sp.Symbol, sp.Rational]
EXACT_WORK = 2e6

_partial_parts = lru_cache(maxsize=64)(
    lambda rates: tuple(x for x in subexpressions(rates) if isinstance(x, sp.Pow | sp.log))
)
_constants = lru_cache(maxsize=64)(lambda rates: tuple(x for x in subexpressions(rates) if x.is_Rational))


class Found(NamedTuple):
    """Steady states, least infected first, and whether it is certain that none is missing."""

    states: tuple[State, ...]
    complete: bool


def feasible(model: Model, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether the states among `values` are non-negative, meet `assume`, and give every rate a value."""
    if any(values[x].p < 0 for x in model.states):
        return False
    gaps = [slack(rule, -PRECISE if is_strict(rule) else PRECISE) for rule in model.assume]
    try:
        found = signs([*gaps, *_partial_parts(model.field)], values)
    except ZeroDivisionError:
        return False
    return all(sign >= is_strict(rule) for rule, sign in zip(model.assume, found, strict=False))


def _solutions(
    model: Model,
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    anchor: Callable[[], Mapping[Any, Any]],
    work: float,
) -> tuple[list[State], bool]:
    """The non-negative solutions, and whether that is all. A continuum is pinned at `anchor()`."""
    endemic = model.infected[0] in unknowns and healthy(model) is not None  # the others are found apart
    try:
        with budget(work):
            ring, parts = components(equations, unknowns, model.parameters, some=model.infected * endemic)
            found: list[State] = []
            complete = ring.exact
            for part in parts:
                if part.isolated:
                    equation = part.equations[0] if part.equations else ring.ring.gen(0)
                    found += [dict(zip(unknowns, x, strict=False)) for x in at_roots(equation, part.values)]
                    continue
                complete = False
                loose = [unknowns[k] for k in part.free[len(part.equations) :] if k < len(unknowns)]
                if loose and (point := anchor()):
                    pins = [x - model.value(point[x]) for x in loose]
                    found += _solutions(model, [*equations, *pins], unknowns, dict, work)[0]
        return [state for k, state in enumerate(found) if state not in found[:k]], complete
    except TooHard:
        return list(numerical_roots(model, equations[: len(unknowns)], unknowns, endemic=endemic)), False


def _limit(model: Model) -> State:
    """Where the solution from `initial` ends up, if there is one."""
    if not model.initial:
        return {}
    end = 1e4 / model.vector[model.vector > 0].min(initial=1)
    try:
        final = solution(model, feasible_state(model, None))(np.array([0, end]))[-1]
    except ConvergenceError:
        return {}
    return dict(zip(model.states, map(sp.Rational, final.tolist()), strict=True))


def _listed(model: Model, states: Sequence[State], complete: bool) -> Found:
    """The feasible ones among the states."""
    full = [{x: state.get(x, sp.S.Zero) for x in model.states} for state in states]
    kept = [state for state in full if feasible(model, {**model.parameters, **state})]
    names = sorted(model.states, key=attrgetter("name"))
    kept.sort(key=lambda e: (sum(as_float(e[x]) for x in model.infected), [as_float(e[x]) for x in names]))
    return Found(tuple(map(MappingProxyType, kept)), complete)


@once
def disease_free_states(model: Model) -> Found:
    """The steady states at which nobody is infected."""
    system = healthy(model)
    if system is None:  # the infected states need not stay at 0, but may be at rest there
        states, complete = all_states(model)
        return Found(tuple(e for e in states if not any(e[x] for x in model.infected)), complete)
    if not system.unknowns:
        return _listed(model, [{}], True)
    found = _solutions(model, system.equations, system.unknowns, lambda: cured(model), EXACT_WORK)
    return _listed(model, *found)


@once
def all_states(model: Model, work: float | None = None) -> Found:
    """All steady states. The exact attempt at the endemic ones may do so much `work`."""
    system, free = steady(model), healthy(model) and disease_free_states(model)
    states, complete = _solutions(
        model, system.equations, model.states, lambda: _limit(model), work or EXACT_WORK
    )
    if not free:
        return _listed(model, states, complete)
    endemic = [state for state in states if any(state[x] for x in model.infected)]
    return _listed(model, [*free.states, *endemic], complete and free.complete)


@once
def _keeps_health(model: Model, p: sp.Symbol) -> bool:
    """Whether the model has no totals, and p has no bearing on its disease-free states."""
    systems = steady(model), steady(model, (p,)), healthy(model), healthy(model, (p,))
    if not model.parameters[p] or not all(system and not system.laws for system in systems):
        return False
    limits = (rule for rule in model.assume if rule.has(*model.states))
    return not sp.Tuple(*systems[-1].equations, *_partial_parts(model.field), *limits).has(p)  # type: ignore[union-attr]


def shifted(model: Model, p: sp.Symbol, value: sp.Rational) -> Model:
    """The model at another value of p. Its disease-free states are not sought again if they cannot move."""
    other = moved(model, {p: value})
    if value and _keeps_health(model, p):
        inherit(other, model, steady, healthy, transverse, disease_free_states)
    return other


@once
def is_extreme(model: Model) -> bool:
    """Whether the model's numbers span over 40 orders of magnitude, so that rounding may decide a sign."""
    starts = map(model.value, model.initial.values())
    numbers = [*model.parameters.values(), *_constants(model.field), *starts]
    sizes = [abs(x.p).bit_length() - x.q.bit_length() for x in numbers if x.is_Rational and x]
    return max([0, *sizes]) - min([0, *sizes]) > log2(1e40)
