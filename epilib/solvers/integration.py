"""An integrator that is safe for stiff systems and keeps tiny infected counts accurate.

Where a group of states stays at zero once it is all zero, it is written x = exp(s) z with shares z that
sum to 1, and the solver follows s and z. Its error is then relative to the group, however small that gets.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from epilib.errors import ConvergenceError, ModelError
from epilib.model import Model
from epilib.model.bounds import extreme
from epilib.model.calculus import lambdified
from epilib.model.inputs import yardsticks
from epilib.model.model import require_smooth

_TOLERANCE = 1e-11
_EVALUATIONS = 2_000_000  # of the rates, before an integration gives up
LOG_TINY, LOG_HUGE = -345.0, 200.0  # beyond these logarithms, rates per head are frozen and so stay finite

Equations = tuple[tuple[sp.Symbol, sp.Expr], ...]
_Rates = Callable[[float, list[float]], Sequence[float]]


@lru_cache(256)
def invariant_groups(equations: Equations, infected: tuple[sp.Symbol, ...]) -> tuple[tuple[int, ...], ...]:
    """The positions of disjoint groups of states whose equations vanish when the whole group does."""
    position = {x: i for i, (x, _) in enumerate(equations)}
    uses = [frozenset(position[x] for x in f.free_symbols if x in position) for _, f in equations]
    users = [{i for i, used in enumerate(uses) if j in used} for j in range(len(equations))]

    @cache
    def vanishes(i: int, zeros: frozenset[int]) -> bool:
        return equations[i][1].xreplace({equations[j][0]: sp.S.Zero for j in zeros}) == 0

    def invariant(group: set[int], doubtful: set[int] | None = None) -> set[int]:
        """The largest such group within this one, of which only the doubtful can be the first to leave."""
        group, doubtful = set(group), group & (group if doubtful is None else doubtful)
        while doubtful:
            if not vanishes(i := doubtful.pop(), uses[i] & group):
                group.remove(i)
                doubtful |= users[i] & group
        return group

    sick = invariant({i for i, (x, _) in enumerate(equations) if x in infected})
    groups = [{i} for i in range(len(equations)) if invariant({i})]
    # The least group around each infected state: itself, its strain, or all the infected. A late stage
    # comes first, since its group holds the earlier ones.
    for i in sorted(sick, reverse=True):
        if any(i in other for other in groups):  # that one is invariant already
            continue
        group = sick
        for j in sick:
            fewer = invariant(group - {j}, users[j]) if j in group else group
            if i in fewer:
                group = fewer
        group = group.union(*(other for other in groups if other & group))
        groups = [other for other in groups if not other & group] + [group]
    return tuple(tuple(sorted(group)) for group in groups)


def _exp(s: float) -> float:
    """exp(s), frozen beyond the limits. This is the innermost loop, where min and max would be slow."""
    return math.exp(LOG_TINY if s < LOG_TINY else LOG_HUGE if s > LOG_HUGE else s)


_EXP = sp.Function("_exp")


def accurate(expr: sp.Expr) -> sp.Expr:
    """The expression with exp(x) - 1 and log(1 + x) in forms that keep their digits at small x."""
    if not expr.has(sp.exp, sp.log):
        return expr
    from sympy.codegen.cfunctions import expm1, log1p  # SymPy's own rewriting factors, at any cost

    args = [*map(accurate, expr.args)]
    if isinstance(expr, sp.log) and (one := args[0].as_coeff_Add())[0] == 1:
        return log1p(one[1])
    for term in list(args) if expr.is_Add else ():
        for power in (f for f in sp.Mul.make_args(term) if isinstance(f, sp.exp)):
            if term in args and -(rest := term / power) in args:
                args = [arg for arg in args if arg not in (term, -rest)] + [rest * expm1(power.exp)]
    return extreme(expr.func, *args) if isinstance(expr, sp.Min | sp.Max) else expr.func(*args)


@lru_cache(256)
def _shares(
    equations: Equations, parameters: tuple[sp.Symbol, ...], groups: tuple, absent: tuple
) -> Callable:
    """The rates of the states, with shares z in place of those in groups, and then of each group's s."""
    states, rates = map(list, zip(*equations, strict=True))
    logs = [sp.Dummy() for _ in groups]
    change = {states[i]: sp.S.Zero for i in absent}
    for group, s in zip(groups, logs, strict=True):
        change |= {states[i]: _EXP(s) * states[i] for i in group}
    rates = [sp.S.Zero if i in absent else f.xreplace(change) for i, f in enumerate(rates)]
    for group, s in zip(groups, logs, strict=True):
        growth = sum(rates[i] for i in group) / _EXP(s) / sum(states[i] for i in group)
        for i in group:
            rates[i] = rates[i] / _EXP(s) - growth * states[i]
        rates.append(growth)
    return lambdified(map(accurate, rates), [states + logs, parameters], "math", _exp=_exp)


def solver(
    equations: Equations,
    infected: tuple,
    x: np.ndarray,
    names: tuple,
    parameters: Callable[[float], list],
) -> Callable[..., np.ndarray]:
    """A function from times to the solution from x. Given a list, it adds the times of its steps."""
    groups = tuple(group for group in invariant_groups(equations, infected) if x[list(group)].min() >= 0)
    absent = tuple(i for group in groups if not x[list(group)].any() for i in group)
    groups = tuple(group for group in groups if group[0] not in absent)
    rates = _shares(equations, names, groups, absent)
    y, floor = np.append(x, np.zeros(len(groups))), 1e-5 * yardsticks(x)
    for k, group in enumerate(map(list, groups), len(x)):
        y[group], y[k], floor[group] = x[group] / x[group].sum(), np.log(x[group].sum()), 1e-9
    rtol = np.append(np.ones(len(x)), np.full(len(groups), 1e-2))
    atol = np.append(floor.clip(1e-100), np.ones(len(groups)))

    def solve(
        times: np.ndarray, steps: list | None = None, tol: float = _TOLERANCE, longest: float = 0
    ) -> np.ndarray:
        ys = integrate(lambda t, y: rates(y, parameters(t)), y, times, tol * rtol, tol * atol, steps, longest)
        xs, logs = np.hsplit(ys, [len(x)])
        if (logs > LOG_HUGE).any():
            raise ConvergenceError("the solution grows without bound")
        xs[(xs < 0) & (xs > -1e3 * tol * floor)] = 0  # within the tolerance of zero
        for group, s in zip(groups, logs.T, strict=True):
            xs[:, group] *= np.exp(s)[:, None]
        xs[times == times[0]] = x
        return xs

    return solve


def solution(model: Model, x: np.ndarray) -> Callable[..., np.ndarray]:
    """The `solver` of a model from x, without the terms that a parameter of zero removes."""
    require_smooth(model)
    zero, p = {p: value for p, value in model.parameters.items() if value == 0}, model.vector.tolist()
    equations = tuple((x, f.xreplace(zero)) for x, f in model.equations.items())
    return solver(equations, model.infected, x, tuple(model.parameters), lambda t: p)


def integrate(
    rates: _Rates,
    y: np.ndarray,
    times: np.ndarray,
    rtol: Any,
    atol: Any,
    steps: list | None = None,
    longest: float = 0,
) -> np.ndarray:
    """The solution of y' = rates(t, y) at the times, by LSODA.

    It adds the times of its steps to `steps`. Unless `longest` is 0, no step is longer.
    """
    from scipy.integrate import ODEintWarning, odeint

    if times[-1] == times[0]:
        return np.tile(y, (len(times), 1))
    calls = [] if steps is None else steps

    def field(t: float, y: np.ndarray) -> Sequence[float]:
        calls.append(t)
        if len(calls) > _EVALUATIONS:
            raise ConvergenceError(f"the integration had reached only t = {t:g} at its limit of steps")
        return rates(t, y.tolist())

    with warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            last = times[-1:] if times[-1] > times[0] else None
            ys = odeint(
                field, y, times, rtol=rtol, atol=atol, tcrit=last, hmax=longest, mxstep=200_000, tfirst=True
            )
        except ModelError:
            raise
        except (ArithmeticError, TypeError, ValueError, ODEintWarning) as error:
            blown = isinstance(error, Warning | OverflowError)
            cause = "the solution may blow up or jump" if blown else "a rate is undefined"
            reached = calls[-1] if calls else times[0]
            raise ConvergenceError(f"the integration failed near t = {reached:g}: {cause}") from error
    if not np.isfinite(ys).all():
        raise ConvergenceError("the solution does not stay finite")
    return ys


def resolving_times(solve: Callable[..., np.ndarray], end: float, grid: int = 500) -> np.ndarray:
    """Times that resolve a solution: the solver's own steps, and a grid for where those are long."""
    steps: list[float] = []
    solve(np.array([0, end]), steps)
    times = np.unique([*steps, *np.linspace(0, end, grid + 1), *np.geomspace(1e-6 * end, end, grid // 5)])
    times = times[times <= end]
    return times[np.append(np.diff(times) > 1e-9 * times[1:], True)]
