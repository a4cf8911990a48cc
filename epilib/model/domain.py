"""A set of states and parameters that hypotheses describe, and the signs of formulas on it."""

from collections.abc import Collection, Iterable
from typing import Any

import sympy as sp

from epilib import typeset
from epilib.algebra.fractions import factor
from epilib.algebra.relations import conjunction, require_plain, require_relation
from epilib.algebra.signs import Certificate, certify
from epilib.errors import ModelError
from epilib.model.inputs import as_formula
from epilib.model.model import Model, require_smooth


class Domain:
    """The states and parameters that meet some hypotheses, or the states alone at the model's own values."""

    def __init__(self, model: Model, given: Iterable[Any], at_values: bool, *, closed: bool = False):
        require_smooth(model)
        self.states = model.states
        self.nonnegative = model.states if closed else ()
        self.values = dict(model.parameters) if at_values else {}
        self.given = [h.xreplace(self.values) for h in map(require_relation, given)]
        if sp.false in self.given:
            raise ModelError("the model's parameter values do not meet the hypotheses")
        self.given = [h for h in self.given if h != sp.true]

    def certify(self, expr: sp.Expr, relation: str, *more: sp.Basic) -> Certificate:
        """The certificate of, say, expr >= 0 in the region."""
        conclusion = sp.Rel(expr.xreplace(self.values), 0, relation, evaluate=False)
        return certify(conclusion, [*self.given, *more], nonnegative=self.nonnegative)

    def require_convex(self) -> None:
        """Refuse all but linear inequalities in the states: they leave a convex set, which has no holes."""

        def is_linear(expr: sp.Expr) -> bool:
            return not any(factor(expr.diff(x)).has(*self.states) for x in self.states)

        for h in self.given:
            if h.has(*self.states) and not (is_inequality(h) and is_linear(h.lhs - h.rhs)):
                raise ModelError(f"the region must be given by inequalities linear in the states, unlike {h}")

    def irregular(self, exprs: Iterable[sp.Expr]) -> list[Certificate]:
        """The conditions for smoothness that are not proved: no zero below a bar, a root or a logarithm."""
        whole = sp.Tuple(*exprs)
        needs = {(p.base, ">") for p in whole.atoms(sp.Pow) if not p.exp.is_Integer}
        needs |= {(p.base, "!=") for p in whole.atoms(sp.Pow) if p.exp.is_Integer and p.exp < 0}
        needs |= {(f.args[0], ">") for f in whole.atoms(sp.log)}
        certificates = [self.certify(*need) for need in sorted(needs, key=str) if need[0].has(*self.states)]
        return [c for c in certificates if not c.holds]

    def proviso(self, exprs: Iterable[sp.Expr]) -> str:
        """The clause " as long as ..." with those conditions, or nothing if there are none."""
        conditions = " and ".join(f"${typeset.latex(c.conclusion)}$" for c in self.irregular(exprs))
        return f" as long as {conditions}" if conditions else ""

    def summary(self, certificates: Collection[Certificate]) -> tuple[bool | None, Any, Any]:
        """`holds`, `witness` and `values` of a criterion that needs all these certificates."""
        for c in certificates:
            if c.holds is False:
                return False, {**(c.witness or {}), **self.values}, self.values
        return conjunction([c.holds for c in certificates]), None, self.values


def is_inequality(relation: sp.Basic) -> bool:
    """Whether a relation is one with <, <=, > or >=."""
    return isinstance(relation, sp.Ge | sp.Gt | sp.Le | sp.Lt)


def along(model: Model, function: sp.Expr) -> sp.Expr:
    """The derivative of a function of the states along the flow."""
    return sp.Add(*(function.diff(x) * rate for x, rate in model.equations.items()))


def tidy(expr: sp.Expr) -> sp.Expr:
    """The expression or its factored form, whichever is shorter."""
    return min(factor(expr), expr, key=sp.count_ops)


def require_differentiable(function: Any, model: Model) -> sp.Expr:
    """Refuse all but an expression in functions that are smooth wherever `Domain.irregular` allows."""
    if not isinstance(function, sp.Expr | int | str):
        raise ModelError(f"expected a formula, as text or SymPy, not {function!r}")
    require_plain([function := sp.sympify(as_formula(function, model))])
    for part in function.atoms(sp.Function, sp.Min, sp.Max):
        if not isinstance(part, sp.exp | sp.log | sp.sin | sp.cos | sp.tanh):
            raise ModelError(f"the criterion needs smooth functions, and {part} may not be one")
    return function
