"""Exact parameter values at which the analysis of a model shows that a theorem fails."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp

from epilib.algebra.balls import certain_sign
from epilib.algebra.signs import simplest
from epilib.analysis.equilibria import Equilibria, disease_free, equilibria
from epilib.analysis.reproduction import reproduction
from epilib.errors import ModelError, TooHard
from epilib.model import Model
from epilib.model.admissible import Values
from epilib.model.names import written_out
from epilib.solvers.generations import R0
from epilib.theorems import forward, search
from epilib.theorems.setting import Proof, Setting, Unproved, lemma, rel
from epilib.writing import say

_MOST_DIGITS = 8
_TRIALS = 40  # spent on making the values of a witness simpler, for a model of two states


class Case:
    """The analysis at exact values. Each method says how a theorem fails there, if it does."""

    def __init__(self, model: Model):
        self.model, self.r0 = model, reproduction(model).value
        self.below, self.above = self.r0 < 1 - 1e-9, self.r0 > 1 + 1e-9

    @cached_property
    def states(self) -> Equilibria:
        return equilibria(self.model)

    @cached_property
    def growing(self) -> list[complex]:
        """The eigenvalues of endemic states that lie right of the axis."""
        return [z for point in self.states.endemic for z in point.eigenvalues if z.real > 0]

    def dfe_local(self) -> str:
        point = disease_free(self.model)
        wrong = (self.below and any(z.real > 0 for z in point.eigenvalues)) or (self.above and point.stable)
        return "the disease-free state has the other stability" if wrong else ""

    def dfe_global(self) -> str:
        return "an endemic state exists below the threshold" if self.below and self.states.endemic else ""

    def unique(self) -> str:
        count = len(self.states.endemic) if self.above else 1
        return (
            f"there are {count} endemic states" if count > 1 or (count == 0 and self.states.complete) else ""
        )

    def endemic_local(self) -> str:
        return "an endemic state is unstable" if self.above and self.growing else ""

    def no_hopf(self) -> str:
        return (
            "an endemic state has complex eigenvalues right of the axis"
            if any(z.imag for z in self.growing)
            else ""
        )

    def endemic_global(self) -> str:
        if not self.above or not self.states.complete:
            return ""
        inside = [e for e in self.states.endemic if all(e.state.values())]
        stable = [e for e in self.states.endemic if not any(z.real > 0 for z in e.eigenvalues)]
        if not stable or any(e not in stable for e in inside):
            return "an endemic state is unstable" if self.states.endemic else "there is no endemic state"
        return (
            "two endemic states each keep some positive solutions"
            if len({*inside, *self.states.stable}) > 1
            else ""
        )

    def proof(self, failure: str) -> Proof:
        rounded = rel(R0, "==", sp.Float(self.r0, 6))
        means = "Exact elimination" if self.states.complete else "Newton's method, to 60 digits,"
        return Proof(
            failure,
            [say(f"There {{}}, and {failure}. {means} gives the equilibria:", rounded), self.states.table()],
        )


def _case(s: Setting, point: Values) -> Case | None:
    with suppress(ModelError, TooHard):
        return Case(s.sample.at({p: point[p] for p in s.source.parameters}))
    return None


def rounded(s: Setting, point: Mapping[sp.Symbol, float], serves: Callable[[Values], bool]) -> Values | None:
    """The point with as few digits as still serve, and each value as simple as it can be."""
    names, trials = list(s.source.parameters), iter(range(_TRIALS * 2 // len(s.states)))

    def limited(values: Values) -> bool:
        return next(trials, None) is not None and serves(values)

    def cut(digits: int) -> Values:
        return {p: sp.Rational(f"{point[p]:.{digits - 1}e}") for p in names}

    if not all(0 < point[p] < np.inf for p in names) or not serves(cut(_MOST_DIGITS)):
        return None
    digits = next(n for n in range(1, _MOST_DIGITS + 1) if n == _MOST_DIGITS or serves(cut(n)))
    return cut(digits) if digits < 3 else simplest(dict(cut(digits)), limited)


def _candidates(s: Setting, id: str) -> Iterator[search.Point]:
    """Points from the searches that suit a theorem, or the only point if no parameter is free."""
    if not s.source.parameters:
        yield {}
        return
    wanted = {
        "dfe-global": [("real", -1)],
        "unique": [("real", 1)],
        "no-hopf": [("complex", 1), ("complex", 0)],
        "endemic-local": [("complex", 1), ("real", 1)],
        "endemic-global": [("complex", 1), ("real", 1)],
    }
    for aim in wanted.get(id, []):
        with suppress(Unproved):
            yield from search.unstable(s, *aim)
    with suppress(Unproved):
        yield from search.ordinary(s)


def refute(s: Setting, id: str, known: list[Values]) -> tuple[Values, Proof] | None:
    """A witness against a theorem: one of those `known`, or a new one."""

    def failure(point: Values) -> str:
        case = _case(s, point)
        with suppress(ModelError):
            if case and (found := getattr(case, id.replace("-", "_"))()):
                return found if case.states.complete or id == "dfe-local" else ""
        return ""

    def points() -> Iterator[Values | None]:
        yield from filter(failure, known)
        yield from (rounded(s, point, lambda values: bool(failure(values))) for point in _candidates(s, id))

    point = next((point for point in points() if point is not None), None)
    if point is None or (id == "no-hopf" and not search.crosses(s)):  # a focus may be unstable at all values
        return None
    return (point, case.proof(failure(point))) if (case := _case(s, point)) else None


@lemma
def backward(s: Setting) -> tuple[Values, Proof]:
    """Values with a > 0 at the threshold, exactly, and with an endemic state a little below it."""
    threshold, found = search.backward(s)
    p, critical = forward.handle(s, threshold.strain)
    form = forward.forms(s)[threshold.strain]
    a = written_out(form.a, form.steps).xreplace({p: critical}).xreplace(s.totals)
    critical = critical.xreplace(s.totals)

    def turns_back(point: Values) -> bool:
        with suppress(ModelError, ZeroDivisionError):
            case = (
                _case(s, {**point, p: sp.Rational(critical.xreplace(point).evalf(30))})
                if certain_sign(critical, point) == 1
                else None
            )
            return bool(case and abs(case.r0 - 1) < 1e-9 and certain_sign(a, point) == 1)
        return False

    for row in threshold.values(found[:3])[0].T.tolist():
        if point := rounded(s, dict(zip(s.parameters, row, strict=True)), turns_back):
            top = float(critical.xreplace(point))
            for k in range(2, 2 * _MOST_DIGITS):  # ever nearer the threshold, on either side
                for side in (-1, 1):
                    near = sp.Rational(f"{top * (1 + side * 10 ** (-k / 2)):.{(k + 1) // 2}e}")
                    if (case := _case(s, values := {**point, p: near})) and case.dfe_global():
                        words = "With {} at its threshold instead, {}, so the bifurcation is backward."
                        proof = case.proof(case.dfe_global())
                        return values, Proof(proof.method, [*proof.steps, say(words, p, rel(form.a, ">"))])
    raise Unproved("the points that a search found were not confirmed")
