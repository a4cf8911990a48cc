"""How a steady state moves with the parameters, by the implicit function theorem."""

import sympy as sp

from epilib.algebra.balls import as_float, evaluate, solution
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.calculus import jacobian
from epilib.model.steady import moved, steady
from epilib.results import Named
from epilib.solvers.steady_states import State

_STEP = sp.Rational(1, 10**25)  # far above the error of a state, which has 60 digits or more
_NONE = "this equilibrium has no elasticities"


def state_elasticities(model: Model, state: State) -> dict[sp.Symbol, dict[sp.Symbol, float]]:
    """(p/x) dx/dp to 20 decimals, from G_x dx = -G_p dp, where G = 0 are the equations of `steady`.

    G_p is a difference between two models, since the weights and the size of a total may depend on p.
    The opposite step must lead the opposite way, which it does not at a fold, or at a corner of a rate.
    """
    system, x = steady(model), sp.Matrix([state[y] for y in model.states])

    def newton_step(p: sp.Symbol, change: sp.Rational, point: sp.Matrix) -> sp.Matrix | None:
        near = moved(model, {p: model.parameters[p] * (1 + change)})
        there = steady(near) if system.laws else system
        if there.laws.keys() != system.laws.keys():
            return None
        values = {**near.parameters, **dict(zip(model.states, point, strict=True))}
        return -solution(slopes, sp.Matrix(evaluate(there.equations, values)))

    shown = {y: k for k, y in enumerate(model.states) if state[y] and y not in system.held}
    result: dict[sp.Symbol, dict[sp.Symbol, float]] = Named((y, Named()) for y in shown)
    try:
        entries = evaluate(jacobian(system.equations, model.states), {**model.parameters, **state})
        slopes = sp.Matrix(len(x), len(x), entries)
        for p in model.parameters:
            if (up := newton_step(p, _STEP, x)) is None or (miss := newton_step(p, -_STEP, x - up)) is None:
                continue
            for y, k in shown.items():
                slope, error = (as_float(step[k] / x[k] / _STEP) for step in (up, miss))
                if abs(error) > 1e-6 * abs(slope) + 1e-15:
                    raise ModelError(f"{_NONE}: {y} is not smooth in {p}, as at a fold or a corner of a rate")
                result[y][p] = round(slope, 20) + 0.0
    except ZeroDivisionError:
        cause = "its Jacobian is singular or undefined, as at a fold, at a threshold or on a continuum"
        raise ModelError(f"{_NONE}: {cause}") from None
    return result
