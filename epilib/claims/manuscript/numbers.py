"""Printed numbers against computed ones. A wrong number is an erratum, and noise in a last digit is none."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

import sympy as sp

from epilib.claims.check import Check
from epilib.claims.comparisons import close, digits_by, same
from epilib.claims.corrections import power
from epilib.claims.manuscript.case import Case, Reading, Undecided
from epilib.claims.manuscript.digits import Digits, agrees, distance, rounded, slip, unit
from epilib.claims.manuscript.formulas import CHANGES, Finding, sentences
from epilib.claims.manuscript.reading import Part
from epilib.claims.report import OWN
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.steady import moved

Readings = Callable[[Model], Sequence[Reading]]  # each value maps the names of the numbers to theirs

_ARITHMETIC = 1e-8  # the relative error of a computation in ten digits
_LAST_DIGIT = 5  # units in it that noise may explain


def _roundings(model: Model) -> list[Model]:
    """The model with each value that looks rounded, having three digits or more, moved by half its last."""
    texts = {p: f"{float(value):.12g}" for p, value in model.parameters.items() if value.q > 1}
    return [
        moved(model, {p: model.parameters[p] + sp.Rational(f"{unit(text):g}") / 2})
        for p, text in texts.items()
        if sp.Rational(text) == model.parameters[p] and len(Decimal(text).as_tuple().digits) >= 3
    ]


def _noise(
    text: str, value: float, spread: Callable[[], float], precision: float
) -> tuple[float, str] | None:
    """A tolerance that covers the printed digits and a note on its cause, if there is a fair one."""
    error, last = abs(float(text) - value), unit(text)
    if zeros := len(text) - len(text.rstrip("0")) if text.lstrip("-").isdigit() and float(text) else 0:
        kept = max(len(text.lstrip("-")) - zeros, min(3, len(text.lstrip("-")) - 1), 2)
        if error <= (half := 10 ** (len(text.lstrip("-")) - kept) / 2) and last < half:
            return half, f"We take the closing zeros of ${text}$ as rounding."
    if text.lstrip("-") in ("0", "1"):
        return None
    within = f"The last digit of ${power(text)}$ is within the rounding"
    if error <= (tolerance := 0.55 * last + min(precision * abs(value), 100 * last)):
        return tolerance, f"{within} on the way."
    slight = error <= _LAST_DIGIT * last and distance(text, value) < 0.005
    if slight and error <= (tolerance := last / 2 + spread()):
        return tolerance, f"{within} of the parameter values."
    return None


def _right(printed: Digits, value: Any) -> bool:
    return value is not None and any(agrees(form, value) for form in printed.forms)


def _digits(texts: Mapping[str, str], values: Mapping[str, Any], label: str) -> list[Check]:
    """The check of printed digits, if there are any."""
    printed, computed = ({f"${name}$": side[name] for name in texts} for side in (texts, values))
    return [digits_by(agrees, printed, computed, label)] if texts else []


def _unclaimed(options: list[Reading], others: Sequence[Mapping[str, Digits]]) -> list[Reading]:
    """The readings, but for each that alone fits another of the listed states or points."""
    for row in others:
        fits = [r for r in options if all(_right(digits, r.value[name]) for name, digits in row.items())]
        if len(fits) == 1 < len(options):
            options = [r for r in options if r is not fits[0]]
    return options


def _best(printed: Mapping[str, Digits], options: Sequence[Reading], nearest: bool) -> Reading:
    """The reading that most of the numbers fit. One with a slip in it counts only if all of them do."""

    def misfit(reading: Reading) -> tuple[float, ...]:
        pairs = [(digits, reading.value[name]) for name, digits in printed.items()]
        wrong = [(digits.nearest(value), value) for digits, value in pairs if not _right(digits, value)]
        if reading.flawed and wrong:
            return (len(pairs) + 1,)
        far = sum(distance(text, value) > 1e-3 for text, value in wrong)
        unnamed = sum(not slip(text, float(value)) for text, value in wrong)
        return far, len(wrong) > 0, nearest * unnamed, nearest * sum(distance(*pair) for pair in wrong)

    return min(options, key=misfit)


def _spread(model: Model, readings: Readings, name: str, value: Any) -> float:
    """How far the rounding of the parameter values may move a number."""
    total = 0.0
    for other in _roundings(model):
        with suppress(ModelError, Undecided, ValueError):
            total += min(
                abs(float(r.value[name] - value)) for r in readings(other) if r.value[name] is not None
            )
    return total


def judge_numbers(
    model: Model,
    printed: Mapping[str, Digits],
    readings: Readings,
    *,
    nearest: bool = False,
    others: Sequence[Mapping[str, Digits]] = (),
    complete: bool = True,
    precision: float = _ARITHMETIC,
) -> Finding:
    """The finding on numbers that must all be right under one reading. They stand under their LaTeX names.

    If none fits, they are set against the one that most of them fit, and among those the first or the
    `nearest`. If the readings are not `complete`, only a slip that can be named counts against them.
    The `others` are listed beside them, and each needs a reading of its own.
    """
    if not (options := [r for r in readings(model) if None not in r.value.values()]):
        raise Undecided("The model gives it no value here.")
    best = _best(printed, _unclaimed(options, others), nearest)
    values, checks, notes, strict = best.value, list[Check](), [], {}
    for name, digits in printed.items():
        fitting = [form for form in digits.forms if agrees(form, values[name])]
        text = fitting[0] if fitting else digits.nearest(values[name])
        value, spread = float(values[name]), partial(_spread, model, readings, name, values[name])
        notes += [f"We read the number with a comma as ${text}$."] * bool(digits.forms[1:])
        if fitting:
            cut = abs(float(text) - value) > 0.501 * unit(text)
            notes += ["A last digit is cut off, not rounded."] * cut
        elif noise := _noise(text, value, spread, precision):
            tolerance, label = float(f"{1.01 * noise[0]:.3g}"), f"The printed ${name}$ is right but for noise"
            sides = ({f"${name}$": side} for side in (text, value))
            checks.append(close(*sides, rtol=0, atol=tolerance, label=label))
            notes.append(noise[1])
            continue
        strict[name] = text
    checks[:0] = _digits(
        strict, values, f"The printed value {OWN if best.flawed else 'agrees with the model'}"
    )
    finding = Finding(checks, note=sentences(*notes), caution=best.caution, inherits=best.inherits)
    if best.flawed:
        sound = [r for r in options if not r.flawed]
        true = _best(printed, sound, nearest).value if sound else {}
        right = {x: rounded(v, printed[x].nearest(v)) for x, v in true.items() if not _right(printed[x], v)}
        return replace(finding, caution=sentences(CHANGES, f"In the model, {_listed(right)}." * bool(right)))
    wrong = {name: text for name, text in strict.items() if not agrees(text, values[name])}
    right = {name: rounded(values[name], text) for name, text in wrong.items()}
    causes = {name: slip(text, float(values[name])) for name, text in wrong.items()}
    if not complete and not all(causes.values()):
        missing = f"The nearest that our search found has {_listed(right)}, but the search may be incomplete."
        return Finding(missing=missing, evidence=_digits(right, values, "What the search found"))
    lines = [
        f"{_listed({name: right[name]})}, not ${power(text)}$" + f": {causes[name]}" * bool(causes[name])
        for name, text in wrong.items()
    ]
    corrected = _digits(right, values, "The corrected value agrees with the model")
    return replace(
        finding, corrected=corrected, correction=f"In the model, {'; '.join(lines)}." * bool(lines)
    )


def _listed(texts: Mapping[str, str]) -> str:
    return ", ".join(f"${name} = {power(text)}$" for name, text in texts.items())


def other_rows(case: Case, part: Part, name: Callable[[sp.Symbol], str]) -> list[dict[str, Digits]]:
    """The numbers that a claim lists for the same quantities at other states or points."""
    rows = {r.row: r.printed for r in case.claim.parts if r.kind == part.kind and r.row != part.row}
    alike = [row for row in rows.values() if all(isinstance(row.get(x), Digits) for x in part.printed)]
    return [{name(x): row[x] for x in part.printed} for row in alike]


def too_many(case: Case, part: Part, noun: str, count: int, *, complete: bool) -> Finding | None:
    """The finding on a claim that lists more states or points than there are."""
    rows = [other for other in case.claim.parts if other.kind == part.kind]
    most = max(len({r.row for r in rows if isinstance(r.printed.get(x), Digits)}) for x in part.printed)
    if not 0 < count < most or part.row < count:
        return None
    only = f"only {count} {noun}{'s' * (count > 1)}"
    if not complete:
        raise Undecided(f"Our search found {only}, but it is not certified to be complete.")
    label = f"There are as many {noun}s as are listed"
    check = same({f"{noun}s": most}, {f"{noun}s": count}, exact=True, label=label)
    return Finding([check], note=f"At these values the model has {only}.")
