"""`endemic-local`: stability for R0 > 1, by a Lyapunov function, the plane or Routh-Hurwitz."""

from epilib.theorems import dfe_global, dfe_local, endemic, endemic_global, limit, unique
from epilib.theorems.setting import Proof, Setting, first, lemma


@lemma
def quickly(s: Setting) -> Proof:
    return first(s, endemic.attracting, dfe_global.burnout)


@lemma
def routh_hurwitz(s: Setting) -> Proof:
    """A lone endemic state has index 1, so its one remaining eigenvalue is no obstacle."""
    steps = [*limit.reduced(s).steps, *endemic.hurwitz(s, dfe_local.sides(s).above)]
    last = (
        "So at most one eigenvalue, a real one, is not left of the axis. The state is the only endemic one "
        f"(by {unique.prove(s).method}), so its index is 1. Hence that eigenvalue is negative, or it is "
        "zero and the flow on the centre manifold leads back."
    )
    return Proof("the Routh-Hurwitz criterion", [*steps, last])


@lemma
def prove(s: Setting) -> Proof:
    limit.reduced(s)
    return first(s, routh_hurwitz, endemic_global.planar)
