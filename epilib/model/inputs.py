"""The arguments of the methods: numbers, formulas, ranges and states, in every form that they may take."""

import math
import re
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from epilib.algebra.relations import listed
from epilib.errors import ModelError
from epilib.model.admissible import slack
from epilib.model.expression import exact, parse, relation
from epilib.model.model import Model, meaning
from epilib.results import Named
from epilib.spelling import quoted, read_name, spelled, suggestion

Range = tuple[sp.Symbol, sp.Expr, sp.Expr]  # a name, lo and hi


def _lookup(model: Model | None, name: str) -> sp.Expr:
    return meaning(model, name) if model and name in model.definitions else sp.Symbol(name)


def as_formula(value: Any, model: Model | None = None) -> Any:
    """Text as a formula; anything else as it is. Names that the model lacks are symbols too."""
    return parse(value, partial(_lookup, model)) if isinstance(value, str) else value


def as_relation(value: Any, model: Model | None = None) -> Any:
    """Text as a relation; anything else as it is."""
    return relation(value, partial(_lookup, model)) if isinstance(value, str) else value


def as_relations(given: Any, model: Model | None = None) -> list[Any]:
    """One relation or several, as a list. A text may hold several."""
    read = [(as_relation(h, model), isinstance(h, str)) for h in listed(given)]
    return [part for h, typed in read for part in (h.args if typed and isinstance(h, sp.And) else [h])]


def as_ranges(model: Model, *given: Any) -> list[Range]:
    """Ranges given as (name, lo, hi), (name, (lo, hi)) or {name: (lo, hi), ...}, or a list of those.

    >>> from epilib import load
    >>> as_ranges(load("kamalia2025"), [("a", 0, "1/2"), {"d": (1, 2.5)}])
    [(a, 0, 1/2), (d, 1, 5/2)]
    """
    parts = [part for part in given if part is not None]
    if parts and isinstance(parts[0], str | sp.Symbol):
        name, *ends = parts
        ends = ends[0] if len(ends) == 1 else ends
        if np.shape(np.array(ends, object)) != (2,):
            raise ModelError(f"the range of {name} must be a pair (lo, hi), not {ends!r}")
        for end in ends:
            finite(end, f"each end of the range of {name}")
        return [(model.symbol(name), exact(ends[0]), exact(ends[1]))]
    if not all(isinstance(part, Mapping | list | tuple) for part in parts):
        raise ModelError(f"a range is (name, lo, hi) or {{name: (lo, hi)}}, not {parts!r}")
    return [
        r for part in parts for r in as_ranges(model, *(part.items() if isinstance(part, Mapping) else part))
    ]


def so_many_ranges(count: int, model: Model, *given: Any) -> list[Range]:
    """As `as_ranges`, where a method takes a fixed number of them."""
    if len(ranges := as_ranges(model, *given)) != count:
        raise ModelError(f"expected {count} of the form (name, lo, hi), but found {len(ranges)} ranges")
    return ranges


def finite(value: Any, what: str) -> float:
    """A number, or text such as "1/52", as a float. `what` names it in the error."""
    try:
        number = float(value if isinstance(value, float | np.number) else exact(value))
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise ModelError(f"{what} must be a finite number, not {value!r}")
    return number


def positive(value: Any, what: str) -> float:
    """As `finite`, for a number above zero."""
    if (number := finite(value, what)) <= 0:
        raise ModelError(f"{what} must be positive, not {value}")
    return number


def whole(value: Any, what: str, least: int = 0) -> int:
    """A count, which may be written as 1e4."""
    if not (number := finite(value, what)).is_integer() or number < least:
        raise ModelError(f"{what} must be a whole number, at least {least}, not {value!r}")
    return int(exact(value))


def intervals(model: Model, given: Any) -> dict[sp.Symbol, tuple[float, float]]:
    """Ranges with 0 <= lo <= hi, as floats."""
    result = {name: (float(lo), float(hi)) for name, lo, hi in as_ranges(model, given)}
    if wrong := [name for name, (lo, hi) in result.items() if not 0 <= lo <= hi]:
        raise ModelError(f"the range of {wrong[0]} must be a pair with 0 <= lo <= hi, not {result[wrong[0]]}")
    return result


def state_named(name: str, among: Collection[sp.Symbol], kind: str = "a state") -> sp.Symbol:
    """The symbol of this name, which must be among the given ones."""
    if (symbol := sp.Symbol(name)) not in among:
        hint = suggestion(name, map(str, among)) or f"; there are {', '.join(map(str, among)) or 'none'}"
        raise ModelError(f"{quoted(name)} is not {kind}{hint}")
    return symbol


def states_named(text: str, among: Collection[sp.Symbol], listed: tuple = ()) -> tuple[sp.Symbol, ...]:
    """The states that a text lists, after those `listed` before."""
    for word in re.findall(r"[^\s,;]+", spelled(text)):
        if (state := state_named(read_name(word), among)) in listed:
            raise ModelError(f"{state} is listed twice")
        listed += (state,)
    return listed


def state_index(model: Model, state: sp.Symbol | str) -> int:
    """The position of a state, given as a symbol or by name."""
    if (symbol := model.symbol(state)) not in model.states:
        raise ModelError(f"{symbol} is a parameter, not a state")
    return model.states.index(symbol)


def by_state(model: Model, x: np.ndarray) -> dict[sp.Symbol, float]:
    """The entries of x, keyed by the states."""
    return Named(zip(model.states, x.tolist(), strict=True))


def feasible_state(model: Model, start: Any) -> np.ndarray:
    """A feasible state from a mapping, a sequence, an equilibrium or `model.initial`."""
    given = {} if start is None else getattr(start, "state", start)
    if not isinstance(given, Mapping):
        if np.shape(given) != (len(model.states),):
            raise ModelError(f"a state needs one number for each of {model.states}, not {given!r}")
        given = dict(zip(model.states, given, strict=True))
    values = {model.states[state_index(model, name)]: value for name, value in given.items()}
    values |= {x: model.value(value) for x, value in model.initial.items() if x not in values}
    if missing := [x.name for x in model.states if x not in values]:
        raise ModelError(f"no value for {', '.join(missing)}: give a start, or `initial` in the model")
    x = np.array([finite(values[state], f"the value of {state}") for state in model.states])
    if (x < 0).any() and not model._signed:
        raise ModelError(f"states cannot be negative, but {model.states[x.argmin()]} = {x.min():g}")
    for condition, margin in margins(model, x).items():
        if margin < 0:
            raise ModelError(f"the state {by_state(model, x)} is against the assumption {condition}")
    return x


def margins(model: Model, x: np.ndarray) -> dict[sp.Basic, float]:
    """The slack of each assumption at x. A solution may start on the boundary of a strict one too."""
    return {c: float(model.function(slack(c))(x, model.vector)) for c in model.assume}


def yardsticks(x: np.ndarray) -> np.ndarray:
    """A positive yardstick for each state, in its own units."""
    return np.maximum(np.abs(x), 1e-6 * (np.abs(x).max() or 1.0))
