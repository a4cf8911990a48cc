"""Checks of a statement: for all admissible values, at given ones, or over a sample."""

from collections.abc import Callable, Mapping
from math import exp, log
from random import Random
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from epilib import typeset
from epilib.algebra.criterion import Criterion
from epilib.algebra.relations import conjunction, require_exact, require_relation, truth
from epilib.algebra.signs import Certificate, certify, simplest
from epilib.analysis.lyapunov import Lyapunov
from epilib.claims.check import Check, Relation
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.inputs import as_ranges, as_relation, as_relations, whole
from epilib.theorems import Theorem

Conditions = Mapping[str, sp.Basic | str | Callable[[Model], Any]]

_FOLLOWS = "The conclusion follows from the hypotheses"


def always(
    conclusion: Any, given: Any = (), *, model: Model | None = None, label: str | None = None
) -> Check:
    """Whether a relation holds wherever the hypotheses do: proved, failed at an exact point, or undecided.

    Symbols are positive, unless a hypothesis says x >= 0. With a model, its states are non-negative and
    its `assume` joins the hypotheses. Relations may be combined by And, Or, Not, Implies and Equivalent.
    Points at which a term is undefined do not count. Hypotheses that provably contradict one another are
    a ModelError.

    >>> from epilib.claims import always
    >>> always("x/(1 + x) < y/(1 + y)", "x < y").passed, always("sqrt(x) < 1", "x < 1").passed
    (True, True)
    """
    conclusion = as_relation(conclusion, model)
    given = [*as_relations(given, model), *(model.assume if model else ())]
    return certified(certify(conclusion, given, nonnegative=model.states if model else ()), label=label)


def certified(result: Any, *, label: str | None = None) -> Check:
    """The check made by `invariant_region`, `dulac`, `competitive` or `lyapunov`, or a theorem.

    It is a check of the criterion. Where Dulac's fails, say, that does not show that there is a cycle.
    A Lyapunov function must be bounded below as well as never increase.

    >>> from epilib import load
    >>> from epilib.analysis import invariant_region
    >>> from epilib.claims import certified
    >>> certified(invariant_region(load("kamalia2025"))).passed
    True
    """
    if isinstance(result, Certificate):
        details = {"Given": result.domain, "False at": result.witness}
        details = {title: value for title, value in details.items() if value}
        label = label or "The relation holds throughout"
        return Check(result.holds, "proved", label, {"": result.conclusion}, details, result.witness or None)
    if isinstance(result, Theorem):
        passed, witness = {"proved": True, "refuted": False}.get(result.status), result.witness
        values = {"At": dict(witness)} if witness else {}
        return Check(passed, "proved", label or result.statement.rstrip("."), {"": result}, values, witness)
    if not isinstance(result, Criterion):
        raise ModelError(
            f"expected a certificate, or the result of a criterion such as dulac; got {result!r}"
        )
    result = result.with_bound if isinstance(result, Lyapunov) else result
    return Check(result.holds, "proved", label or result.statement, {"": result}, {}, result.witness)


def _read(model: Model, conditions: Conditions, *, optional: bool = False) -> Conditions:
    if not isinstance(conditions, Mapping) or not (conditions or optional):
        raise ModelError(
            "conditions are a non-empty mapping from a label to a relation or a function of the model"
        )
    conditions = {name: as_relation(condition, model) for name, condition in conditions.items()}
    for name, condition in conditions.items():
        if isinstance(condition, sp.Basic) or not callable(condition):
            relation = require_relation(condition)
            require_exact([relation])
            if unknown := sorted(map(str, relation.free_symbols - set(model.parameters))):
                raise ModelError(
                    f"the condition {name!r} uses {', '.join(unknown)}: not among the parameters"
                )
    return conditions


def _value(model: Model, condition: Any) -> bool | None:
    if isinstance(condition, sp.Basic):
        return truth(condition, dict(model.parameters))
    if not isinstance(value := condition(model), bool | np.bool_ | BooleanAtom):
        raise ModelError(f"a condition must return True or False, not {value!r}")
    return bool(value)


def _sides(model: Model, relation: sp.Rel) -> Relation:
    """The values of the two sides, with the sign between them that holds in exact arithmetic."""
    left, right = map(model.value, relation.args)
    if _value(model, sp.Lt(*relation.args, evaluate=False)):
        return Relation(left, "<", right)
    if _value(model, sp.Eq(*relation.args, evaluate=False)):
        return Relation(left, "=", right)
    return Relation(left, ">", right)


def _evaluate(model: Model, conditions: Conditions) -> tuple[list[bool | None], typeset.Table]:
    """The value of each condition, and a table of them, with the two sides of each relation."""
    values, rows = [_value(model, condition) for condition in conditions.values()], []
    for (name, condition), value in zip(conditions.items(), values, strict=True):
        shown = _sides(model, condition) if isinstance(condition, sp.Rel) and value is not None else ""
        rows.append([name, {True: "true", False: "false", None: "undefined"}[value], shown])
    return values, typeset.Table([], rows if any(row[2] for row in rows) else [row[:2] for row in rows])


def _at(model: Model, passed: bool | None, exact: bool, label: str, sides: dict[str, Any]) -> Check:
    values = dict(model.parameters)
    return Check(passed, "proved" if exact else "computed", label, sides, {"At": values}, values)


def holds_at(model: Model, conditions: Conditions, *, exact: bool = True, label: str | None = None) -> Check:
    """Whether conditions hold at the model's own parameter values, which are the witness.

    This decides a statement about these very values, or gives an example for a claim of existence. Each
    condition is a relation in the parameters, or a function from the model to True or False. Say
    `exact=False` if a function rests on floating point or simulation.

    >>> from epilib import load
    >>> from epilib.claims import holds_at
    >>> model = load("kamalia2025")
    >>> holds_at(model, {"the vaccine protects": "b2 <= b1"}).passed
    False
    """
    values, table = _evaluate(model, _read(model, conditions))
    return _at(model, conjunction(values), exact, label or "The conditions hold at these values", {"": table})


def counterexample(
    model: Model, given: Conditions, conclusion: Conditions, *, exact: bool = True, label: str | None = None
) -> Check:
    """Fails if the model's values meet every hypothesis and break some part of the conclusion.

    Otherwise it is undecided: one example never proves a general statement. Conditions are as for `holds_at`.

    >>> from epilib import load
    >>> from epilib.claims import counterexample
    >>> model = load("kamalia2025").at(b1=2, b2=3)
    >>> counterexample(model, {"endemic": "b1 > 1"}, {"protected": "b1 > b2"}).passed
    False
    """
    given, conclusion = _read(model, given, optional=True), _read(model, conclusion)
    met, hypotheses = _evaluate(model, given)
    values, table = _evaluate(model, conclusion)
    sides = ({"Hypotheses": hypotheses} if given else {}) | {"Conclusion": table}
    passed = False if all(met) and False in values else None
    return _at(model, passed, exact, label or _FOLLOWS, sides)


def search(
    model: Model,
    given: Conditions,
    conclusion: Conditions,
    *,
    ranges: Any,
    samples: int = 200,
    seed: int = 0,
    exact: bool = True,
    label: str | None = None,
) -> Check:
    """Look for a counterexample among rational values, log-uniform over `ranges` {parameter: (lo, hi)}.

    A find is rounded to simple rationals and handed to `counterexample`. The check passes, as `sampled`,
    once `samples` distinct admissible sets have met the hypotheses and the conclusion. It is undecided if
    twenty times as many draws do not yield so many. Other parameters keep the model's values.

    >>> from epilib import load
    >>> from epilib.claims import search
    >>> model = load("kamalia2025")
    >>> search(model, {"endemic": "b1 > 1"}, {"protected": "b1 > b2"}, ranges=("b1", 0.1, 10)).witness["b1"]
    11/10
    """
    given, conclusion = _read(model, given, optional=True), _read(model, conclusion)
    bounds = {p: (lo, hi) for p, lo, hi in as_ranges(model, ranges)}
    proper = all(p in model.parameters and 0 < lo < hi for p, (lo, hi) in bounds.items())
    if not bounds or not proper:
        raise ModelError("a search needs ranges {parameter: (lo, hi)} with 0 < lo < hi")
    samples = whole(samples, "samples", 1)

    def outcome(point: dict[sp.Symbol, sp.Expr]) -> bool | None:
        """Whether the conclusion holds at a point; None if the point does not count."""
        try:
            trial = model.at(point)
        except ModelError:
            return None
        inside = all(lo <= point[p] <= hi for p, (lo, hi) in bounds.items())
        if not inside or not all(_value(trial, condition) for condition in given.values()):
            return None
        return conjunction([_value(trial, condition) for condition in conclusion.values()])

    random, met = Random(seed), set()
    for _ in range(20 * samples):
        point = {
            p: sp.Rational(f"{exp(random.uniform(log(lo), log(hi))):.5e}") for p, (lo, hi) in bounds.items()
        }
        if (result := outcome(point)) is False:
            found = model.at(simplest(point, lambda rounded: outcome(rounded) is False))
            return counterexample(found, given, conclusion, exact=exact, label=label)
        if result:
            met.add(tuple(point.values()))
        if len(met) == samples:
            break
    sides = ({"Hypotheses": list(given)} if given else {}) | {"Conclusion": list(conclusion)}
    details = {
        "Sample": f"no counterexample in {len(met)} admissible sets that meet the hypotheses (seed {seed})",
        "Log-uniform over": {p: f"{float(lo):g} to {float(hi):g}" for p, (lo, hi) in bounds.items()},
        "Fixed": {p: value for p, value in model.parameters.items() if p not in bounds},
    }
    details = {title: value for title, value in details.items() if value}
    label = label or _FOLLOWS
    if len(met) < samples:
        return Check(None, "sampled", label, sides, details | {"Needed": samples})
    return Check(True, "sampled", label, sides, details)
