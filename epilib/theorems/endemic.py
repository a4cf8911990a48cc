"""All endemic states at once: the state is chosen first, and the equations are solved for parameters."""

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from epilib.algebra.charts import Chart, best_chart, condition
from epilib.algebra.fractions import Ratio
from epilib.algebra.matrices import charpoly, hurwitz_minors
from epilib.theorems import bounded, feedback, limit
from epilib.theorems.lyapunov import volterra
from epilib.theorems.monotone import cooperative
from epilib.theorems.setting import Proof, Setting, Unproved, first, lemma, rel
from epilib.writing import Item

CHOSEN = (
    "Choose the endemic state first, and solve the equilibrium equations for parameters. That gives every "
    "endemic state of every model, in positive coordinates."
)
_MOST_STATES = 6  # for Hurwitz determinants as formulas


@lemma
def attracting(s: Setting) -> Proof:
    """That any endemic state is stable and attracts every positive solution of the limit system."""
    limit.reduced(s)
    with suppress(Unproved):
        return first(s, volterra, cooperative, feedback.endemic, lambda s: volterra(s, True))
    raise Unproved("no Lyapunov function was found, and the system is not cooperative and sublinear")


@lemma
def chart(s: Setting) -> Chart:
    """Coordinates for the parameters and an endemic state of the reduced system."""
    system = limit.reduced(s)
    implied = [t.size - t.sum for t in bounded.totals(s) if t.size is not None]  # by the equations
    inside = [h for h in system.inside if h.lhs not in implied or s.walls]
    equations = [rel(f, "==") for f in system.rates.values()]
    return best_chart(
        [*s.parameters, *system.states], [*s.hypotheses, *inside, *equations], last=system.states
    )


@lemma
def coefficients(s: Setting) -> list[Ratio]:
    """Those of the characteristic polynomial at an endemic state, in the chart's coordinates."""
    places = chart(s)
    return charpoly(
        places.field, [list(map(places.convert, row)) for row in limit.reduced(s).jacobian.tolist()]
    )


def is_positive(s: Setting, value: Ratio, *given: sp.Basic) -> bool:
    """Whether a function of the chart's coordinates is positive at every endemic state that meets `given`."""
    return chart(s).excludes([condition(value, {-1, 0})], given, hard=True)


@lemma
def hurwitz(s: Setting, *given: sp.Basic) -> Sequence[Item]:
    """That all Hurwitz determinants but the last are positive, which leaves one eigenvalue in doubt."""
    system = limit.reduced(s)
    if (n := len(system.states)) > _MOST_STATES:
        raise Unproved(f"the Hurwitz determinants of {n} states are too large")
    for k in range(1, n):
        if not is_positive(s, hurwitz_minors(chart(s).field, coefficients(s), [k])[0], *given):
            raise Unproved(f"Hurwitz determinant {k} of {n} was not shown to be positive")
    which = "minus its trace is" if n == 2 else "all its Hurwitz determinants but the last are"
    return [*system.linearised, CHOSEN, f"In them {which} positive."] if n > 1 else ["One state is left."]
