"""Optimal control by Pontryagin's principle: the conditions symbolically, and their numerical solution."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from epilib.analysis.simulation import Trajectory
from epilib.errors import ConvergenceError, ModelError
from epilib.model import Model, calculus, exact
from epilib.model.inputs import as_formula, feasible_state, finite, intervals, positive
from epilib.model.model import as_expression, require_smooth
from epilib.results import Named, Result, Tabular
from epilib.solvers.extremals import Extremals, Outcome, Schedule
from epilib.spelling import spelled
from epilib.typeset import Table


@dataclass(frozen=True, eq=False, repr=False)
class OptimalControl(Tabular):
    """The `controls` at the times `t`, with the `trajectory` and the `cost` that they give.

    After `solve`, the conditions hold to the relative `residual`, at most 1e-4, of a collocation that
    followed so many `sweeps`, and a simulation under the control has confirmed it. (A step shorter than a
    millionth of the horizon, as at a sharp switch, counts towards the residual in proportion to its length.)
    They are necessary, not sufficient: another first guess may lead to a cheaper extremal.
    After `evaluate`, nothing was optimised, so there are no `costates` and no residual.
    """

    t: np.ndarray
    controls: Mapping[sp.Symbol, np.ndarray]
    trajectory: Trajectory
    cost: float
    costates: Mapping[sp.Symbol, np.ndarray] = field(default_factory=dict)
    sweeps: int = 0
    residual: float | None = None
    _integral: Callable[[Any], float] = field(kw_only=True)

    def integral(self, rate: Any) -> float:
        """∫₀ᵀ rate dt, for a formula in the states, controls, parameters and weights."""
        return self._integral(rate)

    def __getitem__(self, name: str | sp.Symbol) -> np.ndarray:
        own = Named({**self.controls, **self.costates})
        return own[name] if name in own else self.trajectory[name]

    def _columns(self) -> dict[Any, np.ndarray]:
        return {**self.trajectory._columns(), **self.controls, **self.costates}

    def _table(self) -> Table:
        rows = [[u, f"{values.min():.6g} to {values.max():.6g}"] for u, values in self.controls.items()]
        if self.residual is not None:
            work = f"residual {self.residual:.1e} after {self.sweeps} sweeps and collocation"
            rows.append(["converged", work])
        return Table([], [["cost", self.cost], *rows])


@dataclass(frozen=True, eq=False, repr=False)
class Pontryagin(Result):
    """The conditions for a least ∫₀ᵀ `cost` dt in a `model`, with a free final state.

    `weights` are the values of symbols that only the cost has, and the `hamiltonian` is H = cost + λ·f.
    `costates` maps each state to its λ, and `adjoint` each λ to λ' = -∂H/∂x; λ(T) = 0. `law` gives each
    control where ∂H/∂u = 0, before it is clipped to `bounds`. To solve with another law, adjoint or
    weights, put them in with `dataclasses.replace`.
    """

    model: Model
    bounds: Mapping[sp.Symbol, tuple[float, float]]
    cost: sp.Expr
    weights: Mapping[sp.Symbol, Any]
    costates: Mapping[sp.Symbol, sp.Symbol]
    hamiltonian: sp.Expr
    adjoint: Mapping[sp.Symbol, sp.Expr]
    law: Mapping[sp.Symbol, sp.Expr]

    def evaluate(self, end: Any, control: Any, start: Any = None) -> OptimalControl:
        """The outcome of a given control: a number, a function of time, or one of those by each name.

        A function is read at least 10,000 times, evenly. A pulse between two readings goes unnoticed.
        """
        system = self._system(end, start)
        varies = any(map(callable, control.values() if isinstance(control, Mapping) else [control]))
        return self._named(system.outcome(_schedule(self, control), may_jump=varies))

    def solve(self, end: Any, start: Any = None, *, guess: Any = None) -> OptimalControl:
        """An extremal on 0 ≤ t ≤ end, by forward-backward sweeps and then collocation, or ConvergenceError.

        `guess` is the first control, given as for `evaluate`; by default, the lower bounds.
        """
        _check_convex(self.hamiltonian, self.model, self.bounds, self.weights)
        system = self._system(end, start)
        guess = {u: lo for u, (lo, _) in self.bounds.items()} if guess is None else guess
        schedule, sweeps = _schedule(self, guess), 0
        for tolerance in 1e-2, 1e-4:
            t, x, costates, schedule, count = system.swept(schedule, tolerance)
            sweeps += count
            try:
                outcome, costates, residual = system.collocated(t, x, costates)
            except ConvergenceError as error:
                cause = error
                continue
            named = dict(zip(self.costates.values(), costates.T, strict=True))
            return replace(self._named(outcome), costates=named, sweeps=sweeps, residual=residual)
        raise ConvergenceError(f"no extremal after {sweeps} sweeps ({cause}); try another guess")

    def _system(self, end: Any, start: Any) -> Extremals:
        model, controls, costates = self.model, tuple(self.bounds), tuple(self.costates.values())
        values, states = constants(model, controls, self.weights), model.states

        def numeric(formulas: Mapping, keys: tuple, known: tuple) -> list[sp.Expr]:
            if sorted(map(str, formulas)) != sorted(map(str, keys)):
                raise ModelError(f"there must be one formula for each of {keys}")
            result = [sp.sympify(as_formula(formulas[x], model), strict=True).xreplace(values) for x in keys]
            if unknown := sp.Tuple(*result).free_symbols - {*known}:
                raise ModelError(f"the formulas for {keys} cannot use {unknown.pop()}")
            return result

        formulas = [
            [*numeric(model.equations, states, states + controls), self.cost.xreplace(values)],
            numeric(self.adjoint, costates, states + costates + controls),
            numeric(self.law, controls, states + costates),
        ]
        end, start = positive(end, "the end time"), feasible_state(model, start)
        return Extremals(model, self.bounds, costates, formulas, start, end)

    def _named(self, outcome: Outcome) -> OptimalControl:
        path = Trajectory(self.model, outcome.t, outcome.x, outcome.solution)
        controls = dict(zip(self.bounds, outcome.u.T, strict=True))

        def integral(rate: Any) -> float:
            values = constants(self.model, self.bounds, self.weights)
            return outcome.integral(as_rate(self.model, self.weights, rate).xreplace(values))

        return OptimalControl(outcome.t, controls, path, outcome.cost, _integral=integral)

    def _table(self) -> Table:
        rates = [[sp.Derivative(costate, sp.Symbol("t")), rate] for costate, rate in self.adjoint.items()]
        laws = [[u, ["from {:g} to {:g}:".format(*self.bounds[u]), law]] for u, law in self.law.items()]
        return Table([], [[sp.Symbol("H"), self.hamiltonian], *rates, *laws])


def pontryagin(model: Model, controls: Any, cost: Any, *, weights: Mapping | None = None) -> Pontryagin:
    """Derive H = cost + λ·f, the adjoint equations and the control law, for parameters used as controls.

    `controls` gives their bounds, and `weights` the values of any symbols that only the cost has. H must be
    a strictly convex quadratic in each control, with no products of two, so that clipping minimises it.

    >>> from epilib import load
    >>> from epilib.analysis import pontryagin
    >>> model = load("anggriani2023").substitute({"xi": "(1 - u)*xi"}, u=0)
    >>> problem = pontryagin(model, {"u": (0, 1)}, "W + u^2")
    >>> problem.law["u"]
    R*xi*(-lambda_R + lambda_W)/2
    >>> round(problem.solve(100).cost, 3), round(problem.evaluate(100, 0).cost, 2)
    (99.352, 1747.53)
    """
    require_smooth(model)
    bounds = intervals(model, controls)
    if not bounds or not bounds.keys() <= model.parameters.keys():
        raise ModelError("the controls must be one or more parameters of the model")
    if any(lo == hi for lo, hi in bounds.values()):
        raise ModelError("the bounds of a control must differ")
    for corner in product(*bounds.values()):  # the bounds must be admissible values
        model.at(dict(zip(bounds, corner, strict=True)))
    weights = _exact(weights or {})
    names = {*model.states, *model.parameters}
    costates = {x: sp.Symbol(f"lambda_{x}") for x in model.states}
    if taken := names & {*weights, *costates.values()}:
        raise ModelError(f"{taken.pop()} is a name in the model, so it cannot be a weight or a costate")
    cost = as_rate(model, weights, cost, "the cost")
    H = cost + sum(costates[x] * f for x, f in model.equations.items())
    _check_convex(H, model, bounds, weights)
    gradient = calculus.jacobian((H,), model.states)
    adjoint = {costate: -slope for costate, slope in zip(costates.values(), gradient, strict=True)}
    law = {u: sp.factor_terms(-H.diff(u).xreplace({u: 0}) / H.diff(u, 2)) for u in bounds}
    return Pontryagin(model, bounds, cost, weights, costates, H, adjoint, law)


def as_rate(model: Model, weights: Mapping, rate: Any, what: str = "the formula") -> sp.Expr:
    """A formula or text in the names of the model and the weights. `what` names it in the error."""
    model = model.substitute({}, **dict.fromkeys(map(str, weights), 0))
    if (rate := as_expression(model, rate)).is_Matrix:
        raise ModelError(f"{what} must be one formula, not several")
    if unknown := rate.free_symbols - {*model.states, *model.parameters}:
        raise ModelError(f"{what} uses {unknown.pop()}, which is neither in the model nor in `weights`")
    return rate


def _exact(weights: Mapping) -> dict[sp.Symbol, sp.Expr]:
    return {sp.Symbol(spelled(str(name))): exact(value) for name, value in weights.items()}


def constants(model: Model, controls: Collection, weights: Mapping) -> dict[sp.Symbol, sp.Expr]:
    """The values of the weights, and of the parameters that are not controls."""
    values = {**model.parameters, **_exact(weights)}
    return {p: value for p, value in values.items() if p not in controls}


def _check_convex(H: sp.Expr, model: Model, controls: Mapping, weights: Mapping) -> None:
    values = constants(model, controls, weights) | {x: sp.Dummy(positive=True) for x in model.states}
    for u in controls:
        curvature = H.diff(u, 2)
        if curvature.has(*controls) or any(H.diff(u, v) != 0 for v in controls if v != u):
            raise ModelError(f"the law for {u} has no closed form: H must be quadratic in each control apart")
        if not curvature.xreplace(values).is_positive:
            raise ModelError(f"H is not strictly convex in {u}: its second derivative is {curvature}")


def _schedule(problem: Pontryagin, control: Any) -> Schedule:
    given = control if isinstance(control, Mapping) else dict.fromkeys(problem.bounds, control)
    given = {problem.model.symbol(u): c if callable(c) else finite(c, f"{u}") for u, c in given.items()}
    if given.keys() != problem.bounds.keys():
        raise ModelError(f"give a value or a function for just these controls: {list(problem.bounds)}")

    def value(u: sp.Symbol, t: float) -> float:
        lo, hi = problem.bounds[u]
        if not lo - 1e-12 * hi <= (c := given[u](t) if callable(given[u]) else given[u]) <= hi + 1e-12 * hi:
            raise ModelError(f"{u} = {c:g} at t = {t:g} is outside its bounds, {lo:g} to {hi:g}")
        return c

    return lambda t: np.array([value(u, t) for u in problem.bounds], float)
