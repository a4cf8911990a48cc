"""The parts of a bifurcation diagram, whichever solver found them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import sympy as sp

from epilib.results import Named, Result, Tabular
from epilib.typeset import Table


@dataclass(frozen=True, eq=False, repr=False)
class Branch(Tabular):
    """An arc of equilibria, all `stable` or none, and `endemic` or not. `branch["I"]` is one state along it.

    Row k of `states` belongs to the parameter `values[k]`, and `names` are the parameter and the states.
    A disease-free state on a continuum is `neutral`: it does not attract its neighbours, and `stable` then
    means that no outbreak starts from it.
    """

    values: np.ndarray
    states: np.ndarray
    stable: bool
    endemic: bool
    neutral: bool = False
    names: tuple[sp.Symbol, ...] = ()

    def __getitem__(self, name: str | sp.Symbol) -> np.ndarray:
        return Named(zip(self.names, [self.values, *self.states.T], strict=False))[name]

    def _columns(self) -> dict[Any, Any]:
        columns = dict(zip(self.names, [self.values, *self.states.T], strict=False))
        return columns | {"stable": self.stable, "endemic": self.endemic}

    def _table(self) -> Table:
        ends = [[self.values[k], *self.states[k], self.stable] for k in (0, -1)]
        return Table([*self.names, "stable"] if self.names else [], ends)


@dataclass(frozen=True, repr=False)
class Point(Result):
    """A special point, at a `value` of the parameter and a `state`.

    Its `kind` is "fold", "hopf" (with eigenvalues ±i `frequency`), or "branch", where two branches meet.
    """

    kind: Literal["fold", "hopf", "branch"]
    value: float
    state: Mapping[sp.Symbol, float]
    frequency: float | None = None

    def __getitem__(self, name: str | sp.Symbol) -> float:
        return self.state[name]

    def _table(self) -> Table:
        return Table(["point", "at", *self.state], [[self.kind, self.value, *self.state.values()]])
