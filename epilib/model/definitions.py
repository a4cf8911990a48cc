"""Quantities that are given by formulas in one another."""

from collections.abc import Callable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from epilib.errors import ModelError
from epilib.model.admissible import Values
from epilib.model.bounds import substituted

Table = dict[sp.Symbol, sp.Expr]


def reached(start: Iterable[sp.Symbol], links: Callable[[sp.Symbol], Iterable[sp.Symbol]]) -> set[sp.Symbol]:
    """The start, and all to which the links lead from it."""
    found = more = set(start)
    while more := {y for x in more for y in links(x)} - found:
        found = found | more
    return found


def used(formulas: Iterable[sp.Basic], definitions: Values) -> set[sp.Symbol]:
    """The symbols in the formulas, and in the definitions that those use."""
    return reached(sp.Tuple(*formulas).free_symbols, lambda x: definitions.get(x, x).free_symbols)


def in_order(definitions: Values) -> Table:
    """The definitions, each after those that it uses, and else in their own order."""
    rank = {x: k for k, x in enumerate(definitions)}
    uses: Mapping[sp.Symbol, Iterable[sp.Symbol]]
    uses = {x: sorted(f.free_symbols & rank.keys(), key=rank.__getitem__) for x, f in definitions.items()}
    sorter = TopologicalSorter(dict.fromkeys(definitions, ()) | uses)
    try:
        return {x: definitions[x] for x in sorter.static_order()}
    except CycleError as error:
        raise ModelError(f"the rules are circular: {' uses '.join(map(str, error.args[1][::-1]))}") from None


def meanings(definitions: Values) -> Table:
    """The definitions written out. Each uses only those before it."""
    result: Table = {}
    for x, formula in definitions.items():
        try:
            result[x] = substituted(formula, result)
        except ModelError as error:
            raise ModelError(f"in the value of {x}: {error}") from None
    return result
