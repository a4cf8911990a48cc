"""The setting of one claim: its model, its values, and what the manuscript's other claims have shown."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from random import Random
from typing import Any

import sympy as sp

from epilib.algebra.balls import evaluate
from epilib.algebra.fractions import factor, leaves
from epilib.algebra.relations import truth
from epilib.algebra.signs import certify
from epilib.analysis.reproduction import Reproduction, threshold_number
from epilib.claims.corrections import command
from epilib.claims.manuscript.reading import R0, Claim, Formula
from epilib.claims.manuscript.slips import Scope
from epilib.errors import ModelError, TooHard
from epilib.model import Model
from epilib.model.admissible import example
from epilib.typeset import Verbatim, latex

Values = Mapping[sp.Symbol, sp.Expr]
Quantity = tuple[str, sp.Symbol]  # a kind of claim, and what it is about
_SAMPLES = 8


class Undecided(Exception):
    """A claim cannot be judged. The message says what is missing."""


@dataclass(frozen=True)
class Reading:
    """One way to take a claim: the `value` that it should then have, and the `caution` that goes with it.

    It `inherits` the slips that were corrected to get that value. One that is `flawed` has them uncorrected.
    """

    value: Any
    caution: str = ""
    inherits: Mapping[str, str] = field(default_factory=dict)
    flawed: bool = False


@dataclass(frozen=True)
class Record:
    """A formula of the manuscript for a `quantity`, as `printed` and as it is `meant`, under some `rules`.

    If it has a slip, `slip` has its claim's id and a name for it, and `mended` the abbreviations to correct.
    """

    quantity: Quantity
    rules: Values
    printed: Any
    meant: Any
    slip: Mapping[str, str] = field(default_factory=dict)
    mended: Mapping[sp.Symbol, tuple[Formula, Formula]] = field(default_factory=dict)


def slips_of(records: Iterable[Record]) -> dict[str, str]:
    return {id: name for r in records for id, name in r.slip.items()}


def value_at(expr: sp.Expr, values: Values) -> sp.Rational | None:
    """The value of a formula, or None where it has none."""
    try:
        return evaluate([expr], values)[0]
    except (ZeroDivisionError, ModelError):
        return None


def solved(equation: sp.Expr, among: Sequence[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """The solutions of equation = 0 for those symbols in which its numerator is linear."""
    top = sp.numer(factor(equation))
    for x in among:
        core = sp.Mul(*(part for part in sp.Mul.make_args(top) if part.has(x)))
        if (slope := core.diff(x)) != 0 and not slope.has(x) and core.xreplace({x: 0}) != 0:
            yield {x: factor(-core.xreplace({x: 0}) / slope)}


class Case:
    """A `claim` about a `model`. `rules` has what its `at` and the equations of its `given` fix."""

    def __init__(self, model: Model, claim: Claim, records: list[Record]):
        self.model, self.claim, self.records = model, claim, records
        self.names = [*model.parameters, *model.unset]
        plain, self.rules = Scope(claim.abbreviations, {}), dict[sp.Symbol, sp.Expr]()
        for p, formula in claim.at.items():
            self.rules[p] = plain(formula)
            if others := self.rules[p].free_symbols - set(self.names):
                raise ModelError(f"a value under 'at' may use parameters, but not {min(map(str, others))}")
        self.given = []
        for h in claim.given:
            if isinstance(h, sp.Eq) and (gap := plain(h.lhs - h.rhs)).free_symbols <= set(self.names):
                order = sorted(self.names, key=lambda p: p != h.lhs)
                rule = (
                    {gap: sp.S.Zero} if gap.is_Symbol else next(solved(gap.xreplace(self.rules), order), {})
                )
                if rule:
                    self.rules = {p: f.xreplace(rule) for p, f in self.rules.items()} | rule
                    continue
            self.given.append(h)
        self.fixed = {p: value for p, value in self.rules.items() if value.is_number}
        self.unset = {p for p in model.unset if p not in self.rules}
        self.valued = self._valued()

    def _valued(self) -> Model:
        """The model at this claim's values, with stand-ins for those that the file lacks."""
        known = {**self.model.parameters, **self.fixed}
        known |= example([p for p in self.model.unset if p not in known], self.model.assume, known)
        tied = {p: f for p, f in self.rules.items() if p not in self.fixed}
        known |= {
            p: f.xreplace(self.model.parameters if f.has(p) else {}).xreplace(known) for p, f in tied.items()
        }
        return self.model.at(known)

    def numeric(self, *formulas: sp.Expr | None, but: sp.Symbol | None = None) -> Model:
        """The model at this claim's values, if it has all that these formulas need. None needs them all."""
        needed = self.unset if None in formulas or not formulas else sp.Tuple(*formulas).free_symbols
        if lacking := sorted(self.unset & needed - {but}, key=str):
            raise Undecided(f"It needs a value for {', '.join(f'${latex(p)}$' for p in lacking)}.")
        return self.valued

    def without(self, p: sp.Symbol) -> "Case":
        """The same case, but that `at` does not fix p."""
        if p not in self.claim.at:
            return self
        claim = replace(self.claim, at={q: value for q, value in self.claim.at.items() if q != p})
        return Case(self.model.at({p: self.valued.parameters[p]}), claim, self.records)

    @cached_property
    def general(self) -> Model:
        """The model under the rules, at values in general position, for deriving formulas."""
        model = self.valued.substitute(self.rules) if self.rules else self.valued
        zeros = [p for p, value in model.parameters.items() if not value]
        others = {p: value for p, value in model.parameters.items() if value}
        with suppress(ModelError):  # the assumptions may keep them at 0
            return model.at(example(zeros, model.assume, others))
        return model

    @cached_property
    def r0(self) -> Reproduction:
        """R0 of the general model."""
        try:
            return threshold_number(self.general)
        except ModelError as error:
            raise Undecided(Verbatim(f"We cannot derive it: {error}.")) from None

    def read(self, h: sp.Basic) -> sp.Basic:
        """A condition in the model's names."""
        if not h.is_Relational:
            return h.func(*map(self.read, h.args)) if h.args else h
        return h.func(*map(self.scope(*h.args), h.args), evaluate=False)

    def require_possible(self) -> None:
        """Raise ModelError if no positive values meet `given`, as `certify` does whatever it is asked."""
        with suppress(Undecided, TooHard):
            if self.given:
                certify(sp.Symbol("(any)") > 1, self.admissible.assume, nonnegative=self.model.states)

    def unmet(self, varied: Collection[sp.Symbol]) -> Iterator[sp.Basic]:
        """The hypotheses that are false at this claim's values, of those that do not use some symbols."""
        values = {p: x for p, x in self.valued.parameters.items() if p not in self.unset and p not in varied}
        for h in (h for h in self.given if not h.has(*varied)):
            if h.has(R0) and self.r0.formula is None and not self.unset:
                condition = h.xreplace({R0: sp.Rational(threshold_number(self.valued).value)})
            else:
                condition = h
            condition = self.read(condition)
            if condition.free_symbols <= values.keys() and truth(condition, values) is False:
                yield h

    @cached_property
    def admissible(self) -> Model:
        """The general model, assuming `given` too, so that a witness meets it."""
        given = [h for h in map(self.read, self.given) if h.free_symbols and not h.has(*self.model.states)]
        return replace(self.general, assume=(*self.general.assume, *given))

    @cached_property
    def population(self) -> sp.Basic | None:
        """N = the disease-free population, if a parameter N divides the rates and has that very value."""
        divisors = {x.base for x in self.general.field.atoms(sp.Pow) if x.exp == -1} - self.unset
        with suppress(Undecided):
            total = self.at_rest(sp.Add(*self.model.states))
            for N in (p for p in self.general.parameters if p in divisors and not total.has(p)):
                if self.valued.value(total - N) == 0:
                    return sp.Eq(N, total, evaluate=False)
        return None

    @property
    def command(self) -> str:
        """The command that analyses the model at this claim's values."""
        return command(self.valued, self.rules)

    def varying(self, p: sp.Symbol, hi: float) -> str:
        """How to see the points of a diagram that reaches up to a value of p, if it may."""
        if self.unset or not self.admits({**self.general.parameters, p: sp.Rational(f"{hi:.3g}")}):
            return ""
        return f"`{self.command} --vary {p} 0 {hi:.3g}` lists the thresholds, folds and Hopf points."

    def admits(self, values: Values) -> bool:
        """Whether values meet every condition on the parameters."""
        conditions = (c for c in self.admissible.assume if c.free_symbols <= values.keys())
        return all(truth(c, values) for c in conditions)

    @cached_property
    def samples(self) -> list[dict[sp.Symbol, sp.Expr]]:
        """Seeded admissible values, ever further from the model's own."""
        random, values, found = Random(0), dict(self.general.parameters), []
        if not self.admits(values):  # `given` may lie far from the model's own values
            with suppress(ModelError):
                inequalities = [h for h in self.admissible.assume if h.is_Relational and h.rel_op[0] in "<>"]
                values = dict(example(list(values), inequalities, {})) if values else values
        for _ in range(_SAMPLES):
            for p in values:
                trial = {**values, p: sp.Rational(f"{float(values[p]) * 3 ** random.uniform(-1, 1):.2e}")}
                values = trial if self.admits(trial) or not self.admits(values) else values
            found += [values] * self.admits(values)
        return found

    def known(self, kind: str, x: sp.Symbol, *, numbers: bool = False) -> list[Record]:
        """The manuscript's formulas for a quantity that apply here: to formulas, or to numbers."""

        def applies(p: sp.Symbol, f: sp.Expr) -> bool:
            return self.valued.value(p - f) == 0 if numbers else self.rules.get(p) == f

        fitting = (r for r in self.records if r.quantity == (kind, x))
        return [r for r in fitting if all(applies(p, f) for p, f in r.rules.items())]

    def flawed(self, kind: str, x: sp.Symbol, *, numbers: bool = False) -> list[Reading]:
        """Those of them that have a slip, as they are printed."""
        rules = {} if numbers else self.rules
        wrong = (r for r in self.known(kind, x, numbers=numbers) if r.slip)
        return [Reading(r.printed.xreplace(rules), inherits=r.slip, flawed=True) for r in wrong]

    def record(
        self, kind: str, x: sp.Symbol, printed: Any, meant: Any, name: str, mended: Any = None
    ) -> None:
        """Keep a formula for later claims. One that has a slip has a `name`."""
        pairs = {y: (self.claim.abbreviations[y], formula) for y, formula in (mended or {}).items()}
        slip = {self.claim.id: Verbatim(f"{name} in {self.claim.where}")} if name else {}
        self.records.append(Record((kind, x), self.rules, printed, meant, slip, pairs))

    def r0_readings(self) -> list[Reading]:
        """What R0 may stand for: the manuscript's formulas and ours; without those, its square or root."""
        records = [r for r in self.known("r0", R0) if r.meant is not None]
        readings = [Reading(r.meant.xreplace(self.rules), inherits=r.slip) for r in records]
        if (ours := self.r0.formula) is not None:
            readings.append(Reading(ours))
            if not records and is_root(ours):
                readings.append(Reading(ours**2, SQUARE))
            elif not records and sum(map(bool, self.general.new_infections.values())) > 1:
                readings.append(Reading(sp.sqrt(ours), ROOT))
        if not readings:
            raise Undecided("We found no closed form for $R_0$.")
        return readings

    def scope(self, *exprs: sp.Basic) -> Scope:
        """The first way to read formulas in which the states are free."""
        return self.scopes(exprs, {x: x for x in self.model.states})[0]

    def quantity(self, x: sp.Symbol) -> sp.Expr:
        """A state, or a defined name written out."""
        return self.scope(x)(x)

    def scopes(self, exprs: Sequence[sp.Basic], states: Values | None = None) -> list[Scope]:
        """The ways to read the names in formulas. States are at rest without disease, or at these values."""
        plain = Scope(self.claim.abbreviations, {})
        used = {x: plain.abbreviations[x] for x in plain.used(exprs)}
        versions = [plain]
        if mends := [r for r in self.records if any(used.get(x) == old for x, (old, _) in r.mended.items())]:
            new = {x: formula for r in mends for x, (_, formula) in r.mended.items()}
            versions.insert(0, Scope({**plain.abbreviations, **new}, {}, slips_of(mends)))
        return [scope for version in versions for scope in self._meanings(version, exprs, states)]

    def _meanings(self, scope: Scope, exprs: Sequence[sp.Basic], states: Values | None) -> Iterator[Scope]:
        meanings: dict[sp.Symbol, sp.Expr] = {**self.rules, **(states or {})}
        inherits, ratios = dict(scope.inherits), []

        def learn(expr: sp.Basic) -> None:
            for x in scope.written_out(expr).free_symbols - {*meanings, *self.names}:
                name, _, mark = x.name.partition("^")
                if not mark and x not in self.model.states:
                    ratios.append(x)
                elif mark == "*" and states is not None:
                    learn(base := sp.Symbol(name))
                    meanings[x] = scope.written_out(base).xreplace(meanings)
                else:
                    base = scope.written_out(sp.Symbol(name))
                    meanings[x] = self.at_rest(base)
                    for y in base.free_symbols:
                        inherits.update(*[r.slip for r in self.known("dfe", y)][:1])

        learn(sp.Tuple(*exprs))
        for reading in self.r0_readings() if ratios else [Reading(None)]:
            values = meanings | dict.fromkeys(ratios, reading.value)
            yield Scope(scope.abbreviations, values, {**inherits, **reading.inherits}, reading.caution)

    def at_rest(self, expr: sp.Expr) -> sp.Expr:
        """A formula at the disease-free state."""
        if (value := expr.xreplace(self.rules).xreplace(self.r0.dfe)).has(*self.model.states):
            raise Undecided("We found no closed form for the disease-free state.")
        return value


def roots(formula: sp.Expr) -> set[sp.Expr]:
    """The outermost fractional powers in a formula."""
    return {x for x in leaves([formula]) if x.is_Pow and x.exp.is_Rational}


def is_root(formula: sp.Expr | None) -> bool:
    """Whether a formula is the square root of a simpler one."""
    return formula is not None and bool(roots(formula)) and roots(formula).isdisjoint(roots(formula**2))


SQUARE = (
    "The manuscript's $R_0$ is here the square of the spectral radius that we derive. It counts two "
    "generations of infection as one, and has the same threshold."
)
ROOT = "The manuscript's $R_0$ is here the square root of the one that we derive, and has the same threshold."
