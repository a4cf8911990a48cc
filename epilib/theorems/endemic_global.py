"""`endemic-global`: for R0 > 1 one state attracts all, by a Lyapunov function, cooperation or the plane."""

from epilib.theorems import bounded, endemic, limit, monotone, unique
from epilib.theorems.setting import Proof, Setting, first, lemma
from epilib.writing import Item


def _carried_over(s: Setting) -> list[Item]:
    """From the limit system to the model, where they differ by more than conserved totals."""
    if not limit.limits(s).fading and len(limit.limits(s).totals) == len(bounded.conserved(s)):
        return []
    return [
        "A limit set of the model is chain transitive in the limit system, and is not the disease-free "
        "state, which repels infection. So it is the endemic state."
    ]


@lemma
def quickly(s: Setting) -> Proof:
    proof = endemic.attracting(s)
    return Proof(proof.method, [*proof.steps, *limit.persistent(s), *_carried_over(s)])


@lemma
def planar(s: Setting) -> Proof:
    loops, one = monotone.no_loops(s), unique.prove(s)
    last = (
        "By the Poincaré-Bendixson theorem, every positive solution tends to the one endemic state. No orbit "
        "leaves that state and returns to it, so it is stable."
    )
    return Proof("the Poincaré-Bendixson theorem", [*one.steps, *loops, last, *_carried_over(s)])


@lemma
def prove(s: Setting) -> Proof:
    limit.persistent(s)
    return first(s, quickly, planar)
