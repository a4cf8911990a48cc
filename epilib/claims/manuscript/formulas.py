"""A printed formula against the true one: it holds, has a small slip, or is refuted."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import sympy as sp

from epilib.abridge import abridged, length
from epilib.algebra.fractions import Field, factor
from epilib.claims.check import Check
from epilib.claims.comparisons import identity
from epilib.claims.manuscript.case import Case, Quantity, Reading, Record, Undecided, is_root, roots, value_at
from epilib.claims.manuscript.reading import Formula
from epilib.claims.manuscript.slips import Scope, Slip, smallest
from epilib.claims.report import OWN
from epilib.typeset import latex

CHANGES = "As printed it carries that slip, and must change with it."
NO_EDIT = "We found no single edit that mends the formula."
_PLAIN = 1.5  # the cost of an edit so small that no other reading need be tried
_LONGEST = 1000  # symbols in a formula that a sentence may hold


@dataclass(frozen=True)
class Finding:
    """What `Paper.claim` needs to know of one part of a claim."""

    printed: Sequence[Check] = ()
    corrected: Sequence[Check] = ()
    instead: Sequence[Check] = ()
    evidence: Sequence[Check] = ()
    correction: str = ""
    missing: str = ""
    note: str = ""
    caution: str = ""
    verify: str = ""
    inherits: Mapping[str, str] = field(default_factory=dict)

    @property
    def fails(self) -> bool:
        return any(check.passed is False for check in self.printed)

    def adding(self, note: str = "", caution: str = "") -> "Finding":
        return replace(self, note=sentences(self.note, note), caution=sentences(self.caution, caution))


class Mend(NamedTuple):
    """The smallest edits, after which a formula read in a `scope` is the `true` one, and the proof."""

    slips: list[Slip]
    scope: Scope
    true: sp.Expr
    proof: list[Check]

    def erratum(self, case: Case, quantity: Quantity, name: str, wrong: sp.Expr, why: list[Check]) -> Finding:
        """The finding on the `wrong` formula, which is kept for later claims."""
        case.record(*quantity, wrong, self.true, "the formula", self.slips[0].abbreviations)
        correction, note = named(self.slips, name)
        return Finding(why, self.proof, correction=correction, note=note, inherits=self.scope.inherits)


def shown(name: str, formula: sp.Expr) -> str:
    """The equation name = formula, if it is short enough to read."""
    if length(formula) > _LONGEST:
        return f"${name}$ is a formula of {length(formula)} symbols"
    short, parts = abridged(formula)
    meanings = ", ".join(f"${latex(x)} = {latex(part)}$" for x, part in parts)
    return f"${name} = {latex(short)}$" + f" (with {meanings})" * bool(parts)


def sentences(*parts: str) -> str:
    """The distinct sentences, joined."""
    distinct = list(dict.fromkeys(filter(None, parts)))
    return distinct[0] if len(distinct) == 1 else " ".join(distinct)


def alike(case: Case, left: sp.Expr, right: sp.Expr) -> bool:
    """Whether two formulas agree at some sample values. This only chooses which identity to prove."""
    pairs = [(value_at(left, values), value_at(right, values)) for values in case.samples[:3]]
    defined = [(a, b) for a, b in pairs if a is not None and b is not None]
    return bool(defined) and all(abs(a - b) * 10**30 <= abs(b) for a, b in defined)


def split(formula: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A and C², where the formula is A + C, and C is a multiple of its square root. Without one, C = 0."""
    if not (found := roots(formula)):
        return formula, sp.S.Zero
    if is_root(formula):
        return sp.S.Zero, formula**2
    if len(found) > 1 or (root := found.pop()).exp != sp.S.Half:
        return formula, sp.S.Zero
    rest = formula.xreplace({root: 0})
    return rest, (formula.xreplace({root: 1}) - rest) ** 2 * root.base


def gaps(printed: sp.Expr, true: sp.Expr) -> list[sp.Expr]:
    """Rational functions that all vanish if two formulas are equal."""
    if isinstance(printed, sp.Max) and isinstance(true, sp.Max):
        convert = Field.of([*printed.args, *true.args])
        equal = [(a, b) for a, b in product(printed.args, true.args) if convert(a) == convert(b)]
        left, right = ({*side.args} - {pair[k] for pair in equal} for k, side in enumerate((printed, true)))
        return gaps(*left, *right) if len(left) == len(right) == 1 else [printed - true] * bool(left or right)
    if is_root(printed) and is_root(true):
        return gaps(printed**2, true**2)
    ours, theirs = roots(true), roots(printed)
    if theirs == ours:
        return [printed - true]
    if len(ours) == 1 and len(odd := theirs - ours) == 1 and ours < theirs:  # one copy of a root differs
        [right], [wrong] = ours, odd
        return [wrong.base - right.base, printed.xreplace({wrong: right}) - true]
    return [a - b for a, b in zip(split(printed), split(true), strict=True)]


def differences(true: sp.Expr, values: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The residuals for the search of slips in one formula."""
    return gaps(values[0], true)


def familiar(case: Case, *formulas: sp.Expr) -> list[sp.Expr]:
    """Formulas whose brackets a manuscript on this model may well use."""
    rates = case.general.jacobian.diagonal().xreplace(dict.fromkeys(case.general.infected, sp.S.Zero))
    return [x for x in (*formulas, *case.general.field, *rates) if not x.has(sp.nan, sp.zoo)]


def named(slips: Sequence[Slip], name: str = "") -> tuple[str, str]:
    """The words for the smallest edit, and a note on others that are as small."""
    first, *rest = slips
    correction = first.words[0].upper() + first.words[1:] + "."
    for x, formula in first.abbreviations.items():
        correction += f" So {shown(latex(x), formula.expr)}."
    if name and not first.abbreviations:
        correction += f" So {shown(name, first.formulas[0])}."
    others = [slip.words for slip in rest if slip.cost <= first.cost + 0.1][:3]
    return correction, f"Another edit is as small: {'; or '.join(others)}." * bool(others)


def agreeing(
    case: Case,
    quantity: Quantity,
    name: str,
    printed: Formula,
    readings: Sequence[Reading],
    scopes: Sequence[Scope],
) -> Finding | None:
    """The finding on a formula that is right under some reading, or right but for an inherited slip."""
    for reading, scope in product(readings, scopes):
        if alike(case, value := scope(printed.expr), reading.value):
            label = f"The printed ${name}$ agrees with the model"
            if reading.flawed:
                label = f"The printed ${name}$ {OWN}"
            check = identity(value, reading.value, model=case.admissible, label=label)
            if check.passed is None:
                raise Undecided(f"The formula for ${name}$ is right at sample values, but we have no proof.")
            if check.passed:
                caution = sentences(reading.caution, scope.caution)
                inherits = {**scope.inherits, **reading.inherits}
                if reading.flawed:
                    caution = f"{CHANGES} In the model, {shown(name, readings[0].value)}."
                    case.records.append(Record(quantity, case.rules, value, readings[0].value, inherits))
                else:
                    case.record(*quantity, value, value, "")
                return Finding([check], caution=caution, inherits=inherits)
    return None


def mended(
    case: Case,
    printed: Formula,
    options: Iterable[tuple[Scope, sp.Expr]],
    proof: Callable[[Slip, Scope, sp.Expr], list[Check]],
    subject: sp.Symbol | None = None,
) -> Mend | None:
    """The smallest edits that make a formula equal one of the options, and whose `proof` passes.

    An edit that leaves only "subject = subject" mends nothing.
    """
    found = []
    for scope, true in options:
        if bool(roots(scope(printed.expr))) != bool(roots(true)):
            continue
        edits = smallest({"the formula": printed}, scope, partial(differences, true), familiar(case, true))
        if slips := [slip for slip in edits if slip.formulas[0] != subject]:
            found.append((slips, scope, true))
            if slips[0].cost <= _PLAIN:
                break
    for slips, scope, true in sorted(found, key=lambda option: option[0][0].cost):
        for k, slip in enumerate(slips[:4]):
            checks = proof(slip, scope, true)
            if checks and all(check.passed for check in checks):
                return Mend(slips[k:], scope, true, checks)
    return None


def judge_formula(
    case: Case,
    quantity: Quantity,
    name: str,
    printed: Formula,
    readings: Sequence[Reading],
    scopes: Sequence[Scope] = (),
) -> Finding:
    """The finding on a formula for a `quantity`, whose LaTeX is `name`. The first reading is the plainest."""
    scopes = scopes or case.scopes([printed.expr])
    if finding := agreeing(case, quantity, name, printed, [*readings, *case.flawed(*quantity)], scopes):
        return finding

    def equal(value: sp.Expr, true: sp.Expr, which: str) -> Check:
        label = f"The {which} ${name}$ agrees with the model"
        return identity(value, true, model=case.admissible, label=label)

    def proof(slip: Slip, scope: Scope, true: sp.Expr) -> list[Check]:
        return [equal(slip.values(scope)[0], true, "corrected")]

    options = [(scope, reading.value) for reading in readings if not reading.flawed for scope in scopes]
    mend = mended(case, printed, options, proof, quantity[1])
    scope, true = (mend.scope, mend.true) if mend else (scopes[0], readings[0].value)
    reading = next(reading for reading in readings if reading.value == true)
    check = equal(value := scope(printed.expr), true, "printed")
    if check.passed is None:
        raise Undecided(f"We could not decide whether the formula for ${name}$ is the model's.")
    inherits = {**scope.inherits, **reading.inherits}
    if check.passed:
        return Finding([check], inherits=inherits)
    if mend:
        finding = mend.erratum(case, quantity, name, value, [check])
    else:
        case.record(*quantity, value, true, "the formula")
        form = min(true, factor(true), key=length)
        correction = f"In the model, {shown(name, form)}."
        finding = Finding([check], (), [equal(form, true, "corrected")], correction=correction, note=NO_EDIT)
    caution = sentences(reading.caution, scope.caution, _special(case, value, true))
    return replace(finding, caution=caution, inherits=inherits)


def _special(case: Case, printed: sp.Expr, true: sp.Expr) -> str:
    """A caution if a wrong formula is right in a special case that may have been meant."""
    for p in sorted(true.free_symbols - printed.free_symbols, key=str):
        if alike(case, printed, true.xreplace({p: 0})):
            return f"The printed formula is right for ${latex(p)} = 0$."
    a, b = (value_at(x, case.valued.parameters) for x in (printed, true))
    if case.unset or a is None or b is None or abs(a - b) * 10**30 > abs(b):
        return ""
    return "The printed formula is right at the values of the model file, though not at all others."
