"""Flows between states: the equations that they give, and the slips that they may show."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from epilib.model.admissible import Values
from epilib.model.definitions import reached


class Flow(NamedTuple):
    """Movement from one state to another at a total rate. None stands for the world outside."""

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr


def merged(flows: Iterable[Flow]) -> tuple[Flow, ...]:
    """The flows, with those between the same states added up."""
    rates = defaultdict(list)
    for source, target, rate in flows:
        rates[source, target].append(rate)
    return tuple(Flow(*ends, sp.Add(*parts)) for ends, parts in rates.items())


def balance(flows: Iterable[Flow]) -> Values:
    """Each state's inflows less its outflows."""
    terms = defaultdict(list)
    for source, target, rate in flows:
        terms[source].append(-rate)
        terms[target].append(rate)
    return {x: sp.Add(*rates) for x, rates in terms.items() if x is not None}


def _alike(x: sp.Symbol, others: Collection[sp.Symbol]) -> str:
    """A question that offers the name from which x differs only by case or underscores, if there is one."""

    def bare(y: sp.Symbol) -> str:
        return y.name.lower().replace("_", "")

    return next((f"; did you mean {y.name!r}?" for y in sorted(others, key=str) if bare(y) == bare(x)), "")


def slips(flows: Sequence[Flow], infected: Collection[sp.Symbol]) -> Iterator[tuple[int, str]]:
    """A warning for each odd rate, and each dead end whose name seems mistyped, with the flow's position."""
    states = {x for flow in flows for x in flow[:2] if x}
    live = states & {x for flow in flows for x in (flow.source, *flow.rate.free_symbols)}
    unfed = live - {flow.target for flow in flows}

    def downstream(x: sp.Symbol) -> set[sp.Symbol]:
        return reached([x], lambda y: (flow.target for flow in flows if flow.source == y and flow.target))

    for k, (source, target, rate) in enumerate(flows):
        if rate.could_extract_minus_sign() and not rate.has(sp.Add, sp.log):
            yield k, "this rate is negative, but the arrow already gives the direction"
        if source and rate != 0 and not rate.has(source):
            hint = _alike(source, states & rate.free_symbols) or ": a rate is a total, not per head"
            yield k, f"this rate does not depend on {source}{hint}"
        if target and target not in live and target not in infected:
            starved = [x for x in infected if x in unfed and source not in downstream(x)]
            guess = f"; did you mean {starved[0].name!r}, which nothing enters?" if starved else ""
            if hint := _alike(target, live) or guess:
                yield k, f"nothing leaves {target} or depends on it{hint}"
