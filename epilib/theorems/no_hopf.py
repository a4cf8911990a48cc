"""`no-hopf`: no pair of eigenvalues of an endemic state ever crosses the imaginary axis."""

from epilib.algebra.charts import condition
from epilib.theorems import endemic, endemic_local, limit
from epilib.theorems.setting import Proof, Setting, Unproved, first, lemma, rel


@lemma
def quickly(s: Setting) -> Proof:
    proof = endemic_local.quickly(s)
    return Proof(proof.method, [*proof.steps, "So no endemic state has an eigenvalue right of the axis."])


@lemma
def real(s: Setting) -> Proof:
    """In the plane, eigenvalues are real if the entries off the diagonal never have opposite signs."""
    system, places = limit.reduced(s), endemic.chart(s)
    J = system.jacobian
    alike = any(all(s.shows(rel(J[k], sign), *system.inside) for k in (1, 2)) for sign in ("<=", ">="))
    if not (alike or places.excludes([condition(places.convert(J[1] * J[2]), {-1})], hard=True)):
        raise Unproved("the eigenvalues were not shown to be real")
    words = (
        "At an endemic state its entries off the diagonal never have opposite signs, so its "
        "eigenvalues are real."
    )
    return Proof("real eigenvalues", [*system.steps, *system.linearised, words])


@lemma
def routh_hurwitz(s: Setting) -> Proof:
    last = "So at most one eigenvalue is not left of the axis, and that one is real."
    return Proof("the Routh-Hurwitz criterion", [*limit.reduced(s).steps, *endemic.hurwitz(s), last])


@lemma
def prove(s: Setting) -> Proof:
    return first(s, real, routh_hurwitz) if len(limit.reduced(s).states) == 2 else routh_hurwitz(s)
