"""Every feasible equilibrium of a model at its parameter values, with eigenvalues and stability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from epilib.algebra.balls import as_float, spectrum
from epilib.algebra.spectra import Spectrum
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.routes import forgotten
from epilib.model.steady import healthy, regular, steady
from epilib.results import Named, Result, Tabular
from epilib.solvers.elasticities import state_elasticities
from epilib.solvers.steady_states import State, all_states, disease_free_states, is_extreme
from epilib.typeset import Table, as_data


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Result):
    """A steady state of a `model`. `precise` has it as rationals: exact, or else to 60 digits or more."""

    model: Model
    precise: State

    @cached_property
    def state(self) -> dict[sp.Symbol, float]:
        """The value of each state."""
        return Named((x, as_float(value)) for x, value in self.precise.items())

    def __getitem__(self, name: str | sp.Symbol) -> float:
        return self.state[self.model.symbol(name)]

    @property
    def endemic(self) -> bool:
        """Whether any infected state is positive."""
        return any(self.precise[x] for x in self.model.infected)

    @cached_property
    def _spectrum(self) -> Spectrum | None:
        try:
            return spectrum(steady(self.model).jacobian, {**self.model.parameters, **self.precise})
        except ZeroDivisionError:
            return None

    @property
    def eigenvalues(self) -> tuple[complex, ...]:
        """The Jacobian's eigenvalues, within the conserved plane; none where a rate has no derivative."""
        return self._spectrum.values if self._spectrum else ()

    @cached_property
    def stable(self) -> bool:
        """Whether every eigenvalue has a negative real part."""
        return self._spectrum is not None and self._spectrum.stable

    @property
    def certified(self) -> bool:
        """Whether `stable` is proved in ball arithmetic. Up to 48 states it always is."""
        return self._spectrum is None or self._spectrum.certified

    @property
    def _accurate(self) -> bool:
        return self._spectrum is None or self._spectrum.accurate

    @property
    def kind(self) -> str:
        """Stable or unstable node or focus (if any eigenvalue is complex), saddle, or non-hyperbolic."""
        if not self.eigenvalues or any(z.real == 0 for z in self.eigenvalues):
            return "non-hyperbolic"
        first, last = self.eigenvalues[0], self.eigenvalues[-1]
        if first.real < 0 < last.real and not last.imag:
            return "saddle"
        shape = "focus" if any(z.imag for z in self.eigenvalues) else "node"
        return f"{'stable' if self.stable else 'unstable'} {shape}"

    @cached_property
    def elasticities(self) -> dict[sp.Symbol, dict[sp.Symbol, float]]:
        """(p/x) dx/dp for each state x and parameter p, as in `point.elasticities["I"]["beta"]`.

        Conserved totals follow `initial`. States that are 0 or held counts are left out, and so is a
        parameter whose change would end the conservation of a total. At a fold, or wherever else the state
        has no derivative, this is a ModelError.
        """
        return state_elasticities(self.model, self.precise)

    def to_dict(self) -> dict[str, Any]:
        """One entry of `equilibria` in `epilib analyze --json`."""
        return {
            "state": {x.name: value or 0 for x, value in self.state.items()},
            "stable": self.stable,
            "kind": self.kind,
            "certified": self.certified,
            "eigenvalues": as_data(self.eigenvalues),
        }

    def _table(self) -> Table:
        return Equilibria((self,), True).table()


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Tabular, Sequence[Equilibrium]):
    """A sequence of `points`, least infected first. `complete` says whether none can be missing."""

    points: tuple[Equilibrium, ...]
    complete: bool

    def __getitem__(self, k: Any) -> Any:
        return self.points[k]

    def __len__(self) -> int:
        return len(self.points)

    @property
    def endemic(self) -> tuple[Equilibrium, ...]:
        """Those at which the disease is present."""
        return tuple(point for point in self.points if point.endemic)

    @property
    def stable(self) -> tuple[Equilibrium, ...]:
        """Those that are linearly stable."""
        return tuple(point for point in self.points if point.stable)

    @property
    def kinds(self) -> list[str]:
        """The `kind` of each."""
        return [point.kind for point in self.points]

    @property
    def stabilities(self) -> list[str]:
        """For each: "stable", "unstable", or "non-hyperbolic" if its eigenvalues do not decide."""
        grows = [any(z.real > 0 for z in point.eigenvalues) for point in self.points]
        return [
            "stable" if point.stable else "unstable" if growing else "non-hyperbolic"
            for point, growing in zip(self.points, grows, strict=True)
        ]

    def table(self) -> Table:
        """States, stability and eigenvalues."""
        header = [*self.points[0].state, "stability", "eigenvalues"] if self.points else ["no equilibrium"]
        return Table(header, [[*e.state.values(), e.kind, e.eigenvalues] for e in self.points])

    _table = table

    def _doubts(self) -> Iterator[str]:
        if not self.complete:
            yield "The list may be incomplete."
        yield from (f"{doubt.capitalize()}." for doubt in rounded(self))

    def _text(self) -> str:
        return "\n".join([*self._doubts(), repr(self.table())])

    def _repr_html_(self) -> str:
        return self.table()._repr_html_() + "".join(f"<p>{doubt}</p>" for doubt in self._doubts())


def equilibria(model: Model) -> Equilibria:
    """Every non-negative solution of f(x) = 0 that meets the model's `assume`.

    Rational rates are eliminated to polynomials in one state, whose roots are isolated exactly. If a rate
    is not rational or the elimination grows too large, multi-start Newton serves and `complete` is false.
    A continuum is represented by the point that `initial` selects.

    >>> from epilib import load
    >>> from epilib.analysis import equilibria
    >>> equilibria(load("kamalia2025").at(b1=0.2, a=12.617)).kinds
    ['stable node', 'saddle', 'stable node']
    """
    model = regular(model)
    states, complete = all_states(model)
    points = tuple(Equilibrium(model, state) for state in states)
    doubtful = is_extreme(model) and (
        any(rule.has(*model.states) for rule in model.assume)
        or any(e.kind == "non-hyperbolic" for e in points)
    )
    return Equilibria(points, complete and not doubtful)


def rounded(points: Equilibria) -> Iterator[str]:
    """A warning for each equilibrium whose eigenvalues are only what floating point gave."""
    for k, point in enumerate(points, 1):
        if not point._accurate:
            rest = ", though its stability is" if point.certified else ", nor is its stability"
            yield f"the eigenvalues of equilibrium {k} are in floating point and not certified{rest}"


def stable_without_disease(point: Equilibrium) -> bool:
    """Whether a disease-free state is linearly stable while the infected states stay at 0."""
    system = healthy(point.model)
    try:
        return (
            system is not None
            and spectrum(system.jacobian, {**point.model.parameters, **point.precise}).stable
        )
    except ZeroDivisionError:
        return False


def disease_free(model: Model) -> Equilibrium:
    """The disease-free equilibrium that is stable in the absence of disease.

    Among several, it is the most populous. On a continuum it is the one that `initial` selects.

    >>> from epilib import load
    >>> from epilib.analysis import disease_free
    >>> disease_free(load("anggriani2023"))["S"]
    460.0
    """
    model = regular(model)
    points = [Equilibrium(model, state) for state in disease_free_states(model).states]
    if not points:
        cause = "the other states have no feasible steady state" if healthy(model) else leak(model)
        raise ModelError(f"there is no disease-free equilibrium: with the infected states at 0, {cause}")
    return max(points, key=lambda e: (len(points) == 1 or stable_without_disease(e), sum(e.state.values())))


def leak(model: Model) -> str:
    """Why the infected states do not stay at 0, with any state that their list seems to lack."""
    if not (names := ", ".join(map(str, forgotten(model)))):
        return "they do not stay at 0"
    return f"they do not stay at 0, because of {names}: add {names} to 'infected'"
