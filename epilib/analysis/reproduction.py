"""The basic reproduction number, by the next-generation matrix (van den Driessche and Watmough 2002)."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain

import sympy as sp

from epilib.abridge import length
from epilib.algebra.balls import FLOATS, eigenvalues, elasticity, entries, evaluate, is_stable, radius
from epilib.algebra.fractions import factor, leaves, subexpressions
from epilib.algebra.spectra import SMALL
from epilib.analysis.equilibria import disease_free, leak, stable_without_disease
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.model import column, once
from epilib.model.names import needed, with_totals
from epilib.model.steady import cured, healthy, regular, transverse, without_disease
from epilib.results import Named, Result
from epilib.solvers.generations import (
    R0,
    Formulas,
    Shorthand,
    at_state,
    closed_forms,
    routes,
    spectral_radius,
    split,
)
from epilib.solvers.perron import radius_elasticities
from epilib.typeset import Table

_SHORT = 24  # symbols in a formula that needs no names
_MOST_INFECTED, _MOST_GROUPS = 64, 2  # for a closed form; and for seeking one without a trial in numbers
_corner = lru_cache(maxsize=64)(lambda matrix, n: matrix[:n, :n])


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Result):
    """R0 of a `model`: its `value` is the spectral radius of F V⁻¹. Formulas are derived on demand."""

    model: Model
    value: float
    _derived = ("formula", "steps", "F", "V", "dfe", "elasticities", "violations")

    @cached_property
    def _values(self) -> Formulas:
        return {**self.model.parameters, **disease_free(self.model).precise}

    @cached_property
    def dfe(self) -> dict[sp.Symbol, sp.Expr]:
        """The disease-free state as formulas. A state with no closed form stands for itself."""
        known = dict.fromkeys(self.model.infected, sp.S.Zero)
        if (system := healthy(self.model)) and system.unknowns:
            equations = self._smooth(column(system.equations))
            zeros = {p: value for p, value in self.model.parameters.items() if not value}
            cases = (tuple(f.xreplace(special) for f in equations.flat()) for special in ({}, zeros))
            options = chain.from_iterable(closed_forms(case, system.unknowns) for case in cases)
            empty = {x: sp.S.Zero for x in system.unknowns if not self._values[x]}
            if not any(equations[system.unknowns.index(x)].xreplace(empty) for x in empty):
                options = chain(options, [empty])
            known |= next((option for option in options if self._agree([*option.values()], [*option])), {})
        return Named((x, known.get(x, x)) for x in self.model.states)

    def _smooth(self, matrix: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
        """The matrix with each min, max, step and 0^p replaced by the case that holds at this point."""
        for part in _cases(matrix):
            value, *args = evaluate(
                [part, *(part.args if isinstance(part, sp.Min | sp.Max) else ())], self._values
            )
            choices = sorted(zip(args, part.args, strict=False), key=lambda pair: abs(pair[0] - value))
            matrix = matrix.xreplace({part: choices[0][1] if choices else value})
        return matrix

    @cached_property
    def F(self) -> sp.ImmutableMatrix:
        """The derivatives of the new infections by the infected states, at the disease-free state."""
        return at_state(self._smooth(split(self.model)[0]), tuple(self.dfe.items()))

    @cached_property
    def V(self) -> sp.ImmutableMatrix:
        """The derivatives of the other net outflows, so that the infected states obey x' = (F - V) x."""
        return at_state(self._smooth(split(self.model)[1]), tuple(self.dfe.items()))

    @cached_property
    def formula(self) -> sp.Expr | None:
        """R0 in terms of the parameters, or None if no closed form is found."""
        if len(self.model.infected) > _MOST_INFECTED:
            return None
        if len({i for i, _ in entries(split(self.model)[0])}) > _MOST_GROUPS:
            trial = (self._smooth(m).xreplace(self._values) for m in split(self.model))
            if spectral_radius(*trial) is None:
                return None
        formula = spectral_radius(self.F, self.V)
        if formula is None or formula.has(*self.model.states):
            return None
        return formula if self._agree([formula], [sp.Rational(self.value)]) else None

    @cached_property
    def steps(self) -> Formulas:
        """R0 as a person would write it: each name with its formula, in the parameters and the names before.

        They are the disease-free values, the exit rates, a number for each route of transmission, and R0.
        A conserved total is a name too. A short formula needs no names, and without one there are no steps.
        """
        if self.formula is None:
            return Named()
        if length(self.formula) <= _SHORT and with_totals(self.model) is self.model:
            return Named({R0: self.formula})
        short = shorthand(self.model)
        last = routes(short) or {R0: reproduction(short.model).formula or self.formula}
        return Named(needed(short.names, *last.values()) | last)

    def _agree(self, left: Sequence[sp.Expr], right: Sequence[sp.Expr]) -> bool:
        try:
            pairs = zip(evaluate(left, self._values), evaluate(right, self._values), strict=True)
            return all(abs(a.p * b.q - b.p * a.q) * 10**13 <= abs(b.p * a.q) for a, b in pairs)
        except (ZeroDivisionError, ModelError):
            return False

    def elasticity(self, parameter: str | sp.Symbol) -> sp.Expr:
        """The formula for (p/R0) ∂R0/∂p: the percentage change of R0 for each percent of p."""
        p = self.model.symbol(parameter)
        if not self.formula:
            raise ModelError("R0 is zero or has no closed form, so its elasticities have no formula")
        return factor(p * self.formula.diff(p) / self.formula)

    @cached_property
    def elasticities(self) -> dict[sp.Symbol, float]:
        """The value of (p/R0) ∂R0/∂p for each parameter; none if R0 is 0, or has no derivatives."""
        if not self.value or self.formula is None:
            found = self._perron() if self.value else {}
            return Named((p, found[p]) for p in self.model.parameters if p in found)
        found, used = Named(), self.formula.free_symbols
        for p in self.model.parameters:
            with suppress(ZeroDivisionError):  # R0 is undefined on one side
                found[p] = elasticity(self.formula, self._values, p) if p in used else 0.0
        return found

    def _perron(self) -> dict[sp.Symbol, float]:
        system, (F, V) = healthy(self.model), map(self._smooth, split(self.model))
        equations, unknowns = (system.equations, system.unknowns) if system else ((), ())
        smooth = self._smooth(sp.ImmutableMatrix(equations)).flat()
        return radius_elasticities(F, V, self.value, self._values, smooth, unknowns)

    @cached_property
    def violations(self) -> tuple[str, ...]:
        """The hypotheses of the next-generation theorem that fail, so that R0 may not be a threshold."""
        F, V = split(self.model)
        off_diagonal = [entry for (i, j), entry in entries(V).items() if i != j]
        sources = without_disease(column(tuple(self.model.new_infections.values())), self.model.infected)
        least = min(evaluate(entries(F).values(), self._values), default=0)
        stable = stable_without_disease(disease_free(self.model))
        failures = {
            "new infections do not vanish when nobody is infected": any(evaluate(sources, self._values)),
            "F has a negative entry, so the new infections are not all gains": least < 0,
            "V is not an M-matrix: it has a positive entry off its diagonal, so one infected state drains "
            "another": max(evaluate(off_diagonal, self._values), default=0) > 0,
            "V is not an M-matrix: it has an eigenvalue with a negative real part, so the infected states "
            "grow without new infections": eigenvalues(V, self._values)[0].real <= 0,
            "the disease-free state is not stable in the absence of disease": not stable,
        }
        return tuple(cause for cause, failed in failures.items() if failed)

    @property
    def _caution(self) -> str:
        return f", {_contradiction(self)}" if _is_contradicted(self.model, self.value) else ""

    def _text(self) -> str:
        *names, (_, formula) = (self.steps or {R0: None}).items()
        lines = [f"R0 = {'' if formula is None else f'{formula} = '}{self.value:.6g}{self._caution}"]
        return "\n  ".join(lines + [f"{name} = {meaning}" for name, meaning in reversed(names)])

    def _table(self) -> Table:
        value = f"{self.value:.6g}{self._caution}" if self._caution else self.value
        short = shorthand(self.model) if len(self.steps) > 1 else self
        names = needed(short.names, short.F, short.V) if isinstance(short, Shorthand) else {}
        rows = [*names.items(), ("$F$", short.F), ("$V$", short.V)]
        rows += [row for row in self.steps.items() if row[0] not in names]
        return Table([], [*rows, ("value", value)])


def reproduction(model: Model) -> Reproduction:
    """R0 = ρ(F V⁻¹), where the infected states obey x' = (F - V) x near the disease-free equilibrium.

    If F ≥ 0, V is a non-singular M-matrix and the equilibrium is stable in the absence of disease, then it
    is stable for R0 < 1 and unstable for R0 > 1. `violations` lists the hypotheses that fail.

    >>> from epilib import load
    >>> from epilib.analysis import reproduction
    >>> reproduction(load("anggriani2023"))
    R0 = b*beta1/(k*mu*(alpha1 + gamma + mu)) = 5.54217
    """
    model = regular(model)
    return Reproduction(model, _radius(model)[0])


@once
def _radius(model: Model) -> tuple[float, bool]:
    """R0, and whether it is certified."""
    F, V = split(model)
    values = {**model.parameters, **disease_free(model).precise}
    if healthy(model) is None:
        raise ModelError(f"R0 is undefined: with the infected states at 0, {leak(model)}")
    try:
        value, certified = radius(F, V, values)
    except ZeroDivisionError:
        cause = "a rate has no derivative at the disease-free state"
        with suppress(ZeroDivisionError):
            evaluate([*entries(F).values(), *entries(V).values()], values)
            cause = (
                "V is singular, so it is not a non-singular M-matrix: some of the infected are never removed"
            )
        raise ModelError(f"R0 is undefined: {cause}") from None
    if value and not 1e-308 < value < FLOATS[1]:
        raise ModelError(f"R0 is too {'large' if value > 1 else 'small'} for a floating-point number")
    return value, certified


@once
def shorthand(model: Model) -> Shorthand:
    """F and V with names for the disease-free values, the exit rates and the conserved totals."""
    r0 = reproduction(with_totals(regular(model)))
    return Shorthand(r0.model, r0.dfe, map(r0._smooth, split(r0.model)))


def rational_power(r0: Reproduction) -> sp.Expr | None:
    """R0, or its square or cube, if that is a rational function of the entries of F and V."""
    powers = (r0.formula**k for k in (1, 2, 3)) if r0.formula is not None else ()
    return next((power for power in powers if leaves([power]) <= leaves([*r0.F, *r0.V])), None)


def threshold_number(model: Model) -> Reproduction:
    """R0, unless the Jacobian shows that it is no threshold: that is a ModelError."""
    r0 = reproduction(model)
    if _is_contradicted(r0.model, r0.value):
        raise ModelError(f"R0 is undefined: the spectral radius is {r0.value:.6g}, {_contradiction(r0)}")
    return r0


def cautions(r0: Reproduction) -> Iterator[str]:
    """The warnings that go with a value of R0."""
    yield from (f"a next-generation hypothesis fails: {cause}" for cause in r0.violations)
    yield from _emptied(r0)
    if not _radius(r0.model)[1]:
        yield "R0 is that of floating point, and is not certified"


def _emptied(r0: Reproduction) -> Iterator[str]:
    """A warning if susceptibles of `initial` are all gone by the time the disease-free state is reached."""
    model, (F, V) = r0.model, split(r0.model)
    start = {x: model.value(value) for x, value in cured(model).items()}
    if gone := [str(x) for x, value in start.items() if value and not r0._values[x] and F.has(x)]:
        with suppress(ZeroDivisionError):
            first, _ = radius(F, V, {**model.parameters, **start})
            yield (
                f"even without disease, everybody leaves {' and '.join(gone)}, and R0 is that of the end "
                f"state; at `initial` with nobody infected, the same formula gives {first:.6g}"
            )


def _contradiction(r0: Reproduction) -> str:
    state, causes = "unstable" if r0.value < 1 else "not invaded", "; ".join(r0.violations)
    return f"but the disease-free state is {state}, since a next-generation hypothesis fails: {causes}"


@once
def _is_contradicted(model: Model, value: float) -> bool:
    """Whether an eigenvalue at the disease-free state grows though R0 < 1, or none does though R0 > 1."""
    if len(model.infected) > SMALL and not Reproduction(model, value).violations:
        return False  # by the theorem, whose hypotheses are the quicker to check
    values, matrix = {**model.parameters, **disease_free(model).precise}, transverse(model)
    with suppress(ZeroDivisionError):
        if value > 1 + 1e-12:
            return eigenvalues(_corner(matrix, len(model.infected)), values)[-1].real <= 0
        if value < 1 - 1e-12 and not is_stable(matrix, values):
            return eigenvalues(matrix, values)[-1].real > 0
    return False


@lru_cache(maxsize=64)
def _cases(matrix: sp.ImmutableMatrix) -> list[sp.Expr]:
    """The parts that are defined by cases, outer ones first."""
    kinds = sp.Min, sp.Max, sp.Heaviside, sp.Pow
    parts = (part for part in subexpressions(entries(matrix).values()) if isinstance(part, kinds))
    return sorted(
        (part for part in parts if not part.is_Pow or part.base == 0), key=sp.count_ops, reverse=True
    )
