"""Every feasible equilibrium of a model at its parameter values, with eigenvalues and stability."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import log2
from operator import attrgetter
from types import MappingProxyType
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from epilib.algebra.balls import as_float, eigenvalues, evaluate, is_stable
from epilib.algebra.fractions import budget
from epilib.algebra.roots import at_roots
from epilib.algebra.systems import components
from epilib.analysis.newton import numerical_roots
from epilib.analysis.simulation import simulate
from epilib.analysis.steady import cured, healthy, regular, steady
from epilib.errors import ConvergenceError, ModelError, TooHard
from epilib.model import Model
from epilib.model.routes import forgotten
from epilib.typeset import Table

State = Mapping[sp.Symbol, sp.Rational]
EXACT_SECONDS = 2


class _Found(NamedTuple):
    """Steady states as the caches keep them. Callers get copies, which they may edit."""

    states: tuple[State, ...]
    complete: bool


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A steady state. `precise` holds it as rationals: exact if it is rational, else to 60 digits or more."""

    model: Model = field(repr=False)
    precise: State = field(repr=False)

    @cached_property
    def state(self) -> dict[sp.Symbol, float]:
        """The value of each state."""
        return {x: as_float(value) for x, value in self.precise.items()}

    def __getitem__(self, name: str | sp.Symbol) -> float:
        return self.state[self.model.symbol(name)]

    @property
    def endemic(self) -> bool:
        """Whether any infected state is positive."""
        return any(self.precise[x] for x in self.model.infected)

    @cached_property
    def eigenvalues(self) -> tuple[complex, ...]:
        """The Jacobian's eigenvalues, within the conserved plane; none where a rate has no derivative."""
        try:
            return eigenvalues(steady(self.model).jacobian, {**self.model.parameters, **self.precise})
        except ZeroDivisionError:
            return ()

    @cached_property
    def stable(self) -> bool:
        """Whether the Routh-Hurwitz test certifies that every eigenvalue has a negative real part."""
        try:
            return is_stable(steady(self.model).jacobian, {**self.model.parameters, **self.precise})
        except ZeroDivisionError:
            return False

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

    def to_dict(self) -> dict[str, Any]:
        """One entry of `equilibria` in `epilib analyze --json`."""
        return {
            "state": {x.name: value or 0 for x, value in self.state.items()},
            "stable": self.stable,
            "kind": self.kind,
            "eigenvalues": [[z.real, z.imag] for z in self.eigenvalues],
        }

    def __repr__(self) -> str:
        return repr(Equilibria((self,), True).table())

    def _repr_html_(self) -> str:
        return Equilibria((self,), True)._repr_html_()


@dataclass(frozen=True, eq=False)
class Equilibria(Sequence[Equilibrium]):
    """Equilibria, least infected first. `complete` says whether it is certain that none is missing."""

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

    def __repr__(self) -> str:
        return repr(self.table()) + ("" if self.complete else "\nThe list may be incomplete.")

    def _repr_html_(self) -> str:
        return self.table()._repr_html_() + ("" if self.complete else "<p>The list may be incomplete.</p>")


@lru_cache(maxsize=64)
def _sides(assume: tuple[Relational, ...], rates: sp.ImmutableMatrix) -> tuple[sp.Expr, ...]:
    """The lesser and greater side of each inequality, then the parts of the rates that may lack a value."""
    return (*(side for c in assume for side in (c.lts, c.gts)), *rates.atoms(sp.Pow, sp.log))


def feasible(model: Model, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether the states among `values` are non-negative, meet `assume`, and give every rate a value."""
    if any(values[x].p < 0 for x in model.states):
        return False
    try:
        sides = evaluate(_sides(model.assume, model.field), values)
    except ZeroDivisionError:
        return False
    for condition, low, high in zip(model.assume, sides[0::2], sides[1::2], strict=False):
        a, b = low.p * high.q, high.p * low.q
        tie = abs(b - a) * 10**50 <= abs(b)
        if "=" not in condition.rel_op if tie else b < a:
            return False
    return True


def _solutions(
    model: Model,
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    anchor: Callable[[], Mapping[Any, Any]],
) -> tuple[list[State], bool]:
    """The non-negative solutions, and whether that is all. A continuum is pinned at `anchor()`."""
    try:
        with budget(EXACT_SECONDS):
            ring, parts = components(equations, unknowns, model.parameters)
            found: list[State] = []
            complete = ring.exact
            infected = [k for k, x in enumerate(unknowns) if x in model.infected]
            for part in parts:
                if infected and not any(part.values[k] for k in infected) and healthy(model):
                    continue  # found among the disease-free states
                if part.isolated:
                    equation = part.equations[0] if part.equations else ring.ring.gen(0)
                    found += [dict(zip(unknowns, x, strict=False)) for x in at_roots(equation, part.values)]
                    continue
                complete = False
                loose = [unknowns[k] for k in part.free[len(part.equations) :] if k < len(unknowns)]
                if loose and (point := anchor()):
                    pins = [x - model.value(point[x]) for x in loose]
                    found += _solutions(model, [*equations, *pins], unknowns, dict)[0]
        return [state for k, state in enumerate(found) if state not in found[:k]], complete
    except TooHard:
        return list(numerical_roots(model, equations[: len(unknowns)], unknowns)), False


def _limit(model: Model) -> State:
    """Where the solution from `initial` ends up, if there is one."""
    if not model.initial:
        return {}
    try:
        final = simulate(model, 1e4 / model.vector[model.vector > 0].min(initial=1), points=2).final
    except ConvergenceError:
        return {}
    return {x: sp.Rational(value) for x, value in final.items()}


def _listed(model: Model, states: Sequence[State], complete: bool) -> _Found:
    """The feasible ones among the states, least infected first."""
    full = [{x: state.get(x, sp.S.Zero) for x in model.states} for state in states]
    kept = [state for state in full if feasible(model, {**model.parameters, **state})]
    names = sorted(model.states, key=attrgetter("name"))
    kept.sort(key=lambda e: (sum(as_float(e[x]) for x in model.infected), [as_float(e[x]) for x in names]))
    return _Found(tuple(map(MappingProxyType, kept)), complete)


@lru_cache(maxsize=256)
def _disease_free_states(model: Model) -> _Found:
    system = healthy(model)
    if system is None:  # the infected states need not stay at 0, but may be at rest there
        states, complete = _all_states(model)
        return _Found(tuple(e for e in states if not any(e[x] for x in model.infected)), complete)
    if not system.unknowns:
        return _listed(model, [{}], True)
    return _listed(model, *_solutions(model, system.equations, system.unknowns, lambda: cured(model)))


@lru_cache(maxsize=256)
def _all_states(model: Model) -> _Found:
    system, free = steady(model), healthy(model) and _disease_free_states(model)
    states, complete = _solutions(model, system.equations, model.states, lambda: _limit(model))
    if not free:
        return _listed(model, states, complete)
    endemic = [state for state in states if any(state[x] for x in model.infected)]
    return _listed(model, [*free.states, *endemic], complete and free.complete)


def is_extreme(model: Model) -> bool:
    """Whether the model's numbers span over 40 orders of magnitude, so that rounding may decide a sign."""
    numbers = [
        *model.parameters.values(),
        *_constants(model.field),
        *map(model.value, model.initial.values()),
    ]
    sizes = [abs(x.p).bit_length() - x.q.bit_length() for x in numbers if x.is_Rational and x]
    return max([0, *sizes]) - min([0, *sizes]) > log2(1e40)


_constants = lru_cache(maxsize=64)(lambda rates: tuple(rates.atoms(sp.Rational)))


def equilibria(model: Model) -> Equilibria:
    """Every non-negative solution of f(x) = 0 that meets the model's `assume`.

    Rational rates are eliminated to polynomials in one state, whose roots are isolated exactly. If a rate
    is not rational or the elimination grows too large, multi-start Newton serves and `complete` is false.
    A continuum is represented by the point that `initial` selects.

    >>> from epilib.model import load
    >>> [e.kind for e in equilibria(load("kamalia2025").at(b1=0.2, a=12.617))]
    ['stable node', 'saddle', 'stable node']
    """
    model = regular(model)
    states, complete = _all_states(model)
    points = tuple(Equilibrium(model, dict(state)) for state in states)
    doubtful = is_extreme(model) and (
        any(rule.has(*model.states) for rule in model.assume)
        or any(e.kind == "non-hyperbolic" for e in points)
    )
    return Equilibria(points, complete and not doubtful)


def stable_without_disease(point: Equilibrium) -> bool:
    """Whether a disease-free state is linearly stable while the infected states stay at 0."""
    system = healthy(point.model)
    try:
        return system is not None and is_stable(system.jacobian, {**point.model.parameters, **point.precise})
    except ZeroDivisionError:
        return False


def disease_free(model: Model) -> Equilibrium:
    """The disease-free equilibrium that is stable in the absence of disease.

    Among several, it is the most populous. On a continuum it is the one that `initial` selects.

    >>> from epilib.model import load
    >>> disease_free(load("anggriani2023"))["S"]
    460.0
    """
    model = regular(model)
    points = [Equilibrium(model, dict(state)) for state in _disease_free_states(model).states]
    if not points:
        cause = "the other states have no feasible steady state" if healthy(model) else leak(model)
        raise ModelError(f"there is no disease-free equilibrium: with the infected states at 0, {cause}")
    return max(points, key=lambda e: (len(points) == 1 or stable_without_disease(e), sum(e.state.values())))


def leak(model: Model) -> str:
    """Why the infected states do not stay at 0, with any state that their list seems to lack."""
    if not (names := ", ".join(map(str, forgotten(model)))):
        return "they do not stay at 0"
    return f"they do not stay at 0, because of {names}: add {names} to 'infected'"
