"""Two ways to rule out cycles in the plane: Dulac's criterion, and competition."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from epilib.algebra.criterion import Criterion
from epilib.algebra.signs import Certificate, certify
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.domain import Domain, require_differentiable, tidy
from epilib.model.inputs import as_relations
from epilib.typeset import cell, latex


@dataclass(frozen=True, repr=False, eq=False)
class Dulac(Criterion):
    """Whether the `divergence` of B f keeps one sign: `holds` is True, False, or None for undecided.

    If it fails, `witness` has a "positive" and a "negative" point, with the same "parameters".
    """

    divergence: sp.Expr

    def _failure(self, witness: Mapping[Any, Any]) -> str:
        positive, negative, values = (cell(witness[k]) for k in ("positive", "negative", "parameters"))
        where = f"It is positive at {positive} and negative at {negative}"
        return f"{where}, with {values}." if values else f"{where}."


def _plane(model: Model, given: Any, at_values: bool, multiplier: sp.Expr) -> Domain:
    """The positive states that meet the hypotheses: a convex region, on which all is smooth."""
    if len(model.states) != 2:
        raise ModelError(f"the criterion is for two states, and this model has {len(model.states)}")
    domain = Domain(model, [*as_relations(given, model), *model.assume], at_values)
    domain.require_convex()
    smooth = [require_differentiable(f, model) for f in (multiplier, *model.equations.values())]
    for c in [*domain.irregular(smooth), domain.certify(multiplier, "!=")]:
        if not c.holds:
            raise ModelError(
                f"the rates and any multiplier must be smooth, the latter of one sign; but {c!r}"
            )
    return domain


def dulac(model: Model, multiplier: Any, given: Any = (), *, at_values: bool = False) -> Dulac:
    """Whether the divergence of B f is strictly of one sign, for the multiplier B and a planar field f.

    Dulac: if so, and f and B are smooth on a region without holes, no closed orbit lies in that region.
    Here it consists of the positive states that meet `assume` and `given`, which must be linear in the
    states. A failure shows only that this multiplier does not serve.

    >>> from epilib import load
    >>> from epilib.analysis import dulac
    >>> model = load("fatahillah2024")
    >>> dulac(model, "(1 + a1*i)/i", "a2 <= a1").holds, dulac(model, "1/i").holds
    (True, False)
    """
    multiplier = require_differentiable(multiplier, model)
    domain = _plane(model, given, at_values, multiplier)
    terms = [(multiplier * term).diff(x) for x, f in model.equations.items() for term in sp.Add.make_args(f)]
    divergence = tidy(sp.Add(*map(tidy, terms)))
    certificate = domain.certify(divergence, "<")
    if certificate.holds is False and (positive := domain.certify(divergence, ">")).holds:
        certificate = positive
    points = None if certificate.holds else _both_signs(domain, divergence)
    statement = f"With the multiplier ${latex(multiplier)}$ the divergence keeps one sign"
    consequence = "By Dulac's criterion, no closed orbit lies in the region."
    holds = certificate.holds or (False if points else None)
    certificates = {"Divergence": certificate}
    return Dulac(statement, consequence, certificates, holds, points, domain.values, divergence)


def _both_signs(domain: Domain, divergence: sp.Expr) -> dict[str, Any] | None:
    """Parameter values, and two states at which the divergence is then positive and negative."""
    for one, other in (("<=", ">="), (">=", "<=")):
        if (first := domain.certify(divergence, one)).witness:
            values = {p: value for p, value in first.witness.items() if p not in domain.states}
            second = _at(first, other, values)
            if second.witness:
                found = {one: first.witness, other: second.witness}
                up, down = ({x: v for x, v in found[op].items() if x in domain.states} for op in ("<=", ">="))
                return {"positive": up, "negative": down, "parameters": values | domain.values}
    return None


def _at(c: Certificate, relation: str, values: dict[sp.Symbol, sp.Expr]) -> Certificate:
    """The certificate of another sign for the same expression, with the parameters fixed."""
    given = [h.xreplace(values) for h in c.given]
    conclusion = sp.Rel(c.conclusion.lhs.xreplace(values), 0, relation, evaluate=False)
    return certify(conclusion, [h for h in given if h != sp.true])


def competitive(model: Model, given: Any = (), *, at_values: bool = False) -> Criterion:
    """Whether each of two states can only slow the growth of the other: df1/dx2 <= 0 and df2/dx1 <= 0.

    On a convex region (as for `dulac`), both coordinates of a solution that stays there are then eventually
    monotone. So there is no closed orbit, and such a solution converges if it is bounded.

    >>> from epilib import load
    >>> from epilib.analysis import competitive
    >>> model = load("kamalia2025")
    >>> competitive(model, "b2 <= b1").holds, competitive(model).holds
    (True, False)
    """
    domain = _plane(model, given, at_values, sp.S.One)
    entries = {f"$J_{{{j + 1}{k + 1}}}$": model.jacobian[j, k] for j, k in ((0, 1), (1, 0))}
    certificates = {name: domain.certify(tidy(entry), "<=") for name, entry in entries.items()}
    consequence = "A bounded solution that stays in the region converges, so no closed orbit lies there."
    outcome = domain.summary(certificates.values())
    return Criterion("The system is competitive", consequence, certificates, *outcome)
