"""Regions that solutions cannot leave, by Nagumo's condition."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from epilib.algebra.criterion import Criterion
from epilib.algebra.relations import require_relation
from epilib.algebra.signs import Certificate
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.domain import Domain, along, is_inequality, tidy
from epilib.model.inputs import as_formula, as_relations
from epilib.results import Named
from epilib.typeset import latex


class _ByFormula(Named):
    def _alias(self, key: Any) -> Any:
        return as_formula(key)


@dataclass(frozen=True, repr=False, eq=False)
class Invariance(Criterion):
    """Whether no solution leaves a region: `holds` is True, False at `witness`, or None for undecided.

    `rates` has the inward rate on each face, keyed by the expression that vanishes there.
    """

    rates: dict[sp.Expr, sp.Expr]


def invariant_region(
    model: Model, inequalities: Any = None, *, given: Any = (), at_values: bool = False
) -> Invariance:
    """Whether the non-negative states that meet some linear inequalities g >= 0 are forward invariant.

    Nagumo: a closed polyhedron is invariant under a locally Lipschitz field f just when the inward rate
    grad(g) . f is non-negative on each face g = 0. Where the field may be singular, as S I/N is at N = 0,
    the result says that it holds only until a solution gets there. The inequalities default to those of
    `assume` that mention states. < is read as <=, and Eq(g, 0) as the two faces g >= 0 and g <= 0.
    `given` adds hypotheses on the parameters.

    >>> from epilib import load
    >>> from epilib.analysis import invariant_region
    >>> model = load("kamalia2025")
    >>> region = invariant_region(model)
    >>> region.holds, region.rates["x3"]
    (True, 0)
    """
    if inequalities is None:
        inequalities = [h for h in model.assume if h.has(*model.states)]
    bounds = [require_relation(h) for h in as_relations(inequalities, model)]
    if not all((is_inequality(h) or isinstance(h, sp.Eq)) and h.has(*model.states) for h in bounds):
        raise ModelError("a region is bounded by inequalities in the states; put other hypotheses in `given`")
    inequalities = [side for h in bounds for side in _as_inequalities(h)]
    given = as_relations(given, model)
    if any(require_relation(h).has(*model.states) for h in given):
        raise ModelError("`given` is for the parameters; put conditions on the states in `inequalities`")
    fixed = [h for h in model.assume if not h.has(*model.states)] + given
    domain = Domain(model, [sp.Le(h.lts, h.gts) for h in inequalities] + fixed, at_values, closed=True)
    domain.require_convex()
    faces = {x: sp.Ge(x, 0) for x in model.states} | {h.gts - h.lts: h for h in inequalities}
    found = {g: _face(model, domain, g) for g in faces}
    titles = [
        f"{'Inward rate on' if c.conclusion.rel_op == '>=' else 'No face'} {name}"
        for c, name in zip(found.values(), _names(list(faces.values())), strict=True)
    ]
    certificates = dict(zip(titles, found.values(), strict=True))
    proviso = domain.proviso(model.equations.values())
    statement = "The flow points into the region on every face"
    consequence = f"By Nagumo's theorem, no solution leaves the region{proviso}."
    rates = _ByFormula((g, c.conclusion.lhs) for g, c in found.items() if c.conclusion.rel_op == ">=")
    return Invariance(statement, consequence, certificates, *domain.summary(found.values()), rates)


def _as_inequalities(bound: sp.Rel) -> list[sp.Rel]:
    return [sp.Ge(*bound.args), sp.Le(*bound.args)] if isinstance(bound, sp.Eq) else [bound]


def _names(faces: list[sp.Rel]) -> list[str]:
    """A name of its own for each face. Two sides of a plane look alike in LaTeX, and so do S1 and S_1."""
    names = [f"${latex(h.lhs)} = {latex(h.rhs)}$" for h in faces]
    return [
        name if names.count(name) == 1 else f"{name}, for `{h}`" for name, h in zip(names, faces, strict=True)
    ]


def _face(model: Model, domain: Domain, g: sp.Expr) -> Certificate:
    """The certificate that the inward rate is non-negative where g = 0, or that g > 0 all over the region."""
    rate, g = along(model, g).xreplace(domain.values), g.xreplace(domain.values)
    if not g.has(*model.states):
        raise ModelError("at these parameter values, one of the inequalities does not bound the states")
    for x in model.states:
        if g.diff(x).is_Rational and g.diff(x) != 0:  # solve g = 0 for the first state that allows it
            rate = rate.xreplace({x: sp.expand(x - g / g.diff(x))})
            break
    try:
        return domain.certify(tidy(rate), ">=", sp.Eq(g, 0))
    except ModelError:
        if (empty := domain.certify(g, ">")).holds:
            return empty
        raise
