"""Strategies of control compared: infections averted, cost, incremental ratios and dominance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import sympy as sp

from epilib.analysis.control import OptimalControl, Pontryagin, as_rate, constants
from epilib.errors import ConvergenceError, ModelError
from epilib.model import exact
from epilib.results import Tabular
from epilib.typeset import Table, Verbatim

_BASELINE = "baseline"
_ACCURACY = 1e-4  # of an extremal
_Point = tuple[float, float]  # a cost, and a number of infections


@dataclass(frozen=True, eq=False, repr=False)
class CostEffectiveness(Tabular):
    """Strategies by name, cheapest first, with their `plans`.

    `infections` are the integrals of `incidence`, and `costs` those of `spending`. (The `cost` of a plan is
    the whole objective.) `status` is "dominated" if another strategy does better in cost or infections and
    no worse in the other, "extendedly dominated" if only a mixture of two does, and otherwise "efficient".
    `icers` has, for each efficient strategy but the cheapest, its extra cost for each further infection
    averted, against the efficient one before it. `to_frame` has a row for each strategy.
    """

    incidence: sp.Expr
    spending: sp.Expr
    plans: Mapping[str, OptimalControl]
    infections: Mapping[str, float]
    costs: Mapping[str, float]
    status: Mapping[str, str]
    icers: Mapping[str, float]
    _derived = ("averted", "frontier")

    @property
    def averted(self) -> dict[str, float]:
        """The infections of the baseline less those of each strategy."""
        return {name: self.infections[_BASELINE] - count for name, count in self.infections.items()}

    @property
    def frontier(self) -> tuple[str, ...]:
        """The efficient strategies, cheapest first."""
        return tuple(name for name, status in self.status.items() if status == "efficient")

    def _table(self) -> Table:
        columns = self.infections, self.averted, self.costs, self.icers, self.status
        rows = [[Verbatim(s), plan.cost, *(c.get(s) for c in columns)] for s, plan in self.plans.items()]
        return Table(["strategy", "objective", "infections", "averted", "cost", "ICER", "status"], rows)

    def _meanings(self) -> Table:
        return Table([], [["infections: the integral of", self.incidence], ["cost: that of", self.spending]])

    def _text(self) -> str:
        return f"{self._meanings()!r}\n{self._table()!r}"

    def _repr_html_(self) -> str:
        return self._meanings()._repr_html_() + self._table()._repr_html_()


def cost_effectiveness(
    problem: Pontryagin,
    end: Any,
    start: Any = None,
    *,
    strategies: Any = None,
    incidence: Any = None,
    spending: Any = None,
    guess: Any = None,
) -> CostEffectiveness:
    """Compare strategies on 0 ≤ t ≤ end with the "baseline", in which each control is at its lower bound.

    A strategy is a control or a list of controls, which `solve` optimises from `guess`; or it maps controls
    to numbers or functions of time. Its other controls stay at their lower bounds. `strategies` maps names
    to strategies, or lists those of the first kind; by default, it is every subset of the controls.

    `incidence` is the rate of infections. By default it is the sum of the model's `new_infections`, which
    counts a person at each infection, and counts vectors too. `spending` is the cost per unit of time. By
    default it is what the controls add to the running cost g: g(x, u) - g(x, lower bounds). Nothing is
    discounted. Totals that agree to the accuracy of `solve`, about four digits, are ranked as equal.

    >>> from epilib import loads
    >>> from epilib.analysis import cost_effectiveness, pontryagin
    >>> model = loads("{equations: {I: 2*I*(1 - I) - (1 + u)*I}, infected: I, parameters: {u: 0}}")
    >>> problem = pontryagin(model, {"u": (0, 2)}, "10*I + u^2")
    >>> study = cost_effectiveness(problem, 5, [0.5], strategies={"half": {"u": 1}, "best": "u"})
    >>> study.spending, round(study.costs["half"], 6), round(study.averted["half"], 3), study.status["half"]
    (u**2, 5.0, 1.125, 'extendedly dominated')
    """
    read, new = partial(as_rate, problem.model, problem.weights), problem.model.new_infections
    incidence = read(sp.Add(*new.values()) if incidence is None else incidence, "the incidence")
    spending = read(_spending(problem) if spending is None else spending, "the spending")
    plans = {}
    for name, strategy in _named(problem, strategies).items():
        try:
            plans[name] = _plan(problem, strategy, end, start, guess)
        except (ModelError, ConvergenceError) as error:
            raise type(error)(f"in the strategy {name!r}: {error}") from None
    costs = {name: plan.integral(spending) for name, plan in plans.items()}
    counts = {name: plan.integral(incidence) for name, plan in plans.items()}
    base, dearest = counts[_BASELINE], max(map(abs, costs.values()))
    paid = _levelled(costs, lambda cost: _ACCURACY * abs(cost) + 1e-12 * dearest)
    ill = _levelled(counts, lambda count: _ACCURACY * min(abs(count), abs(base - count)) + 1e-9 * abs(count))
    points = {name: (paid[name], ill[name]) for name in plans}
    order = sorted(points, key=points.__getitem__)
    status, icers = _dominance(sorted(set(points.values())))
    return CostEffectiveness(
        incidence,
        spending,
        {name: plans[name] for name in order},
        {name: counts[name] for name in order},
        {name: costs[name] for name in order},
        {name: status[points[name]] for name in order},
        {name: icers[points[name]] for name in order if points[name] in icers},
    )


def _spending(problem: Pontryagin) -> sp.Expr:
    """What the controls add to the running cost. If that can be a saving, it is not their price alone."""
    least = {u: exact(lo) for u, (lo, _) in problem.bounds.items()}
    added = sp.expand_mul(problem.cost - problem.cost.xreplace(least))
    values = constants(problem.model, least, problem.weights)
    values |= {x: sp.Dummy(positive=True) + least.get(x, 0) for x in (*problem.model.states, *least)}
    if not sp.expand(added.xreplace(values)).is_nonnegative:
        raise ModelError(
            f"raising the controls from their lower bounds adds {added} to the objective, which may be a "
            "saving: give the cost of the controls, per unit of time, as `spending`"
        )
    return added


def _named(problem: Pontryagin, strategies: Any) -> dict[str, Any]:
    """The strategies by name, with the baseline first."""
    if strategies is None:
        sizes = range(1, len(problem.bounds) + 1)
        strategies = [subset for size in sizes for subset in combinations(problem.bounds, size)]
    if isinstance(strategies, list | tuple) and not any(isinstance(s, Mapping) for s in strategies):
        strategies = {" + ".join(map(str, _controls(problem, s))): s for s in strategies if s}
    if not isinstance(strategies, Mapping) or not strategies:
        raise ModelError("`strategies` must map names to strategies, or list subsets of the controls")
    named = {_BASELINE: (), **{str(name): strategy for name, strategy in strategies.items()}}
    if len(named) <= len(strategies):
        raise ModelError(f"each strategy needs a name of its own, other than {_BASELINE!r}")
    return named


def _controls(problem: Pontryagin, strategy: Any) -> list[sp.Symbol]:
    """The controls that a strategy uses."""
    names = [strategy] if isinstance(strategy, str | sp.Symbol) else strategy
    if not isinstance(names, Mapping | list | tuple | set):
        raise ModelError(f"expected a list of controls, or a schedule for each by its name, not {strategy!r}")
    used = list(map(problem.model.symbol, names))
    if others := [u for u in used if u not in problem.bounds]:
        raise ModelError(f"{others[0]} is not one of the controls, {list(problem.bounds)}")
    return [u for u in problem.bounds if u in used]


def _plan(problem: Pontryagin, strategy: Any, end: Any, start: Any, guess: Any) -> OptimalControl:
    used = _controls(problem, strategy)
    idle = {u: lo for u, (lo, _) in problem.bounds.items() if u not in used}
    if used and not isinstance(strategy, Mapping):
        return replace(problem, law={**problem.law, **idle}).solve(end, start, guess=guess)
    return problem.evaluate(end, {**idle, **dict(strategy)}, start)


def _levelled(totals: Mapping[str, float], error: Callable[[float], float]) -> dict[str, float]:
    """The totals, with each made equal to an earlier one from which only its error parts it."""
    result: dict[str, float] = {}
    for name, total in totals.items():
        result[name] = next((other for other in result.values() if abs(total - other) <= error(total)), total)
    return result


def _icer(cheap: _Point, dear: _Point) -> float:
    return (dear[0] - cheap[0]) / (cheap[1] - dear[1])


def _dominance(points: list[_Point]) -> tuple[dict[_Point, str], dict[_Point, float]]:
    """The status of distinct points in ascending order, and the ratios along their lower convex hull."""
    status: dict[_Point, str] = {}
    hull: list[_Point] = []
    for point in points:
        if hull and point[1] >= hull[-1][1]:
            status[point] = "dominated"
            continue
        while len(hull) > 1 and _icer(hull[-2], hull[-1]) > _icer(hull[-1], point):
            status[hull.pop()] = "extendedly dominated"
        hull.append(point)
    return status | dict.fromkeys(hull, "efficient"), {b: _icer(a, b) for a, b in pairwise(hull)}
