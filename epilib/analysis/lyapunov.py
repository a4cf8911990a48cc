"""Functions that do not increase along solutions, and whether they are bounded below."""

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from epilib.algebra.criterion import Criterion
from epilib.algebra.fractions import factor
from epilib.algebra.relations import symbols_of
from epilib.algebra.signs import Certificate
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.domain import Domain, along, require_differentiable, tidy
from epilib.model.inputs import as_relations
from epilib.typeset import latex


@dataclass(frozen=True, repr=False, eq=False)
class Lyapunov(Criterion):
    """Whether a function never increases: `holds` is True, False at `witness`, or None for undecided.

    `derivative` is that of the function along the flow. `with_bound` is the stronger criterion that
    `certified` checks: the function is also bounded below, as -I is not.
    """

    derivative: sp.Expr
    with_bound: Criterion


def lyapunov(model: Model, function: Any, given: Any = (), *, at_values: bool = False) -> Lyapunov:
    """Whether V' = grad(V) . f <= 0 at all positive states that meet `assume` and `given`.

    Symbols that are not the model's, such as the coordinates of an equilibrium, are positive constants,
    which equations in `given` may tie to the parameters. For global stability, V must be bounded below too.
    LaSalle's principle also needs an invariant region, bounded solutions and the largest invariant set in
    V' = 0, and none of these is certified.

    >>> from epilib import load
    >>> from epilib.analysis import lyapunov
    >>> lyapunov(load("kamalia2025"), "x3", ["b2 <= b1", "b1*(1 + a) <= 1 + m"]).holds
    True
    """
    function = require_differentiable(function, model)
    if not function.has(*model.states):
        raise ModelError(f"the function {function} does not depend on the states")
    domain = Domain(model, [*as_relations(given, model), *model.assume], at_values)
    derivative = tidy(along(model, function))
    certificates = {"Derivative along the flow": domain.certify(derivative, "<=")}
    proviso = domain.proviso([function, *model.field])
    constants = [c for c in symbols_of([function]) if c not in {*model.states, *model.parameters}]
    fixed = f", with ${', '.join(map(latex, constants))}$ constant" if constants else ""
    statement = f"The derivative of ${latex(function)}$ along the flow is never positive{fixed}"
    consequence = f"The function does not increase in the region{proviso}."
    below, floor = _floor(function, domain)
    both = certificates | {"Bound from below": floor}
    stronger = Criterion(
        f"{statement}, and the function {below}", consequence, both, *domain.summary(both.values())
    )
    outcome = domain.summary(certificates.values())
    return Lyapunov(statement, consequence, certificates, *outcome, derivative, stronger)


def _floor(function: sp.Expr, domain: Domain) -> tuple[str, Certificate]:
    """The statement that V is bounded below or, if no proof is found, that V >= 0; and its certificate."""
    if (proof := _bounded_below(function, domain)) is not None:
        return "is bounded below", proof
    certificate = domain.certify(function, ">=")
    if certificate.holds is False and function.has(sp.log):  # x - c log(x) may well be negative
        return "is bounded below", replace(certificate, holds=None, witness=None)
    return "is never negative", certificate


def _bounded_below(function: sp.Expr, domain: Domain) -> Certificate | None:
    """A proof that V is bounded below, if one is found: W >= 0, for a W that exceeds V by at most a constant.

    W is V with each -c log(u), c > 0, replaced by a tangent -c (u/k - 1), which has lost a constant c log(k).
    Where V has a term a u, the slope c/k = a cancels it.
    """

    def is_positive(expr: sp.Expr) -> bool:
        return not expr.has(*domain.states) and bool(domain.certify(expr, ">").holds)

    logarithms = [term for term in function.atoms(sp.log) if term.has(*domain.states)]
    bound = rest = function.xreplace(dict.fromkeys(logarithms, sp.S.Zero))
    for logarithm in logarithms:
        c, u = -function.xreplace({logarithm: (z := sp.Dummy())}).diff(z), logarithm.args[0]
        if c.has(z):
            return None
        if not is_positive(c):
            c, u = -c, 1 / u
        if not (is_positive(c) and domain.certify(u, ">").holds):
            return None
        slopes = [factor(rest.diff(x) / u.diff(x)) for x in domain.states if u.diff(x) != 0]
        bound += c - next(filter(is_positive, slopes), c) * u
    candidates = dict.fromkeys([tidy(bound), sp.expand(bound).as_independent(*domain.states, as_Add=True)[1]])
    return next((c for w in candidates if (c := domain.certify(w, ">=")).holds), None)
