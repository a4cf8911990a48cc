"""Printed numbers against computed ones. A wrong number is an erratum, and noise in a last digit is none."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

import sympy as sp

from epilib.claims.check import Check
from epilib.claims.comparisons import close, number, same
from epilib.claims.manuscript.case import Case, Reading, Undecided
from epilib.claims.manuscript.digits import Digits, agrees, as_latex, distance, rounded, slip, unit
from epilib.claims.manuscript.formulas import CHANGES, Finding, sentences
from epilib.claims.report import OWN
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.steady import moved

Readings = Callable[[Model], Sequence[Reading]]  # each value maps the names of the numbers to theirs

_ARITHMETIC = 1e-8  # the relative error of a computation in ten digits
_LAST_DIGIT = 5  # units in it that noise may explain


def _roundings(model: Model) -> list[Model]:
    """The model with each value that looks rounded, having three digits or more, moved by half its last."""
    shifted = []
    for p, value in model.parameters.items():
        text = f"{float(value):.12g}"
        if (
            sp.Rational(text) == value
            and len(Decimal(text).normalize().as_tuple().digits) >= 3
            and value.q > 1
        ):
            shifted.append(moved(model, {p: value + sp.Rational(f"{unit(text):g}") / 2}))
    return shifted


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
    if error <= (tolerance := 0.55 * last + min(precision * abs(value), 100 * last)):
        return (
            tolerance,
            f"The last digit of ${as_latex(text)}$ is within the rounding on the way.",
        )
    if (
        error <= _LAST_DIGIT * last
        and distance(text, value) < 0.005
        and error <= (tolerance := last / 2 + spread())
    ):
        return tolerance, (
            f"The last digit of ${as_latex(text)}$ is within the rounding of the parameter values."
        )
    return None


def _right(printed: Digits, value: Any) -> bool:
    return value is not None and any(agrees(form, value) for form in printed.forms)


def _digits(texts: Mapping[str, str], values: Mapping[str, Any], label: str) -> list[Check]:
    """The checks of printed digits. A bare 0 or 1 is compared by its value."""
    bare = {
        name: text
        for name, text in texts.items()
        if text.lstrip("-") in ("0", "1") and not agrees(text, values[name])
    }
    rest = {name: text for name, text in texts.items() if name not in bare}
    return [
        compare(
            {f"${name}$": text for name, text in part.items()},
            {f"${name}$": values[name] for name in part},
            label=label,
        )
        for compare, part in ((number, rest), (partial(close, rtol=0.05), bare))
        if part
    ]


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
    complete: bool = True,
    precision: float = _ARITHMETIC,
) -> Finding:
    """The finding on numbers that must all be right under one reading. They stand under their LaTeX names.

    If none fits, they are set against the one that most of them fit, and among those the first or the
    `nearest`. If the readings are not `complete`, only a slip that can be named counts against them.
    """
    if not (options := [r for r in readings(model) if None not in r.value.values()]):
        raise Undecided("The model gives it no value here.")
    best = _best(printed, options, nearest)
    values, checks, notes, strict = best.value, list[Check](), [], {}
    for name, digits in printed.items():
        text = next(
            (form for form in digits.forms if agrees(form, values[name])), digits.nearest(values[name])
        )
        value, spread = float(values[name]), partial(_spread, model, readings, name, values[name])
        notes += [f"We read the number with a comma as ${text}$."] * bool(digits.forms[1:])
        if agrees(text, values[name]):
            notes += ["A last digit is cut off, not rounded."] * (
                abs(float(text) - value) > 0.501 * unit(text)
            )
        elif noise := _noise(text, value, spread, precision):
            tolerance, label = float(f"{1.01 * noise[0]:.3g}"), f"The printed ${name}$ is right but for noise"
            checks.append(
                close({f"${name}$": text}, {f"${name}$": value}, rtol=0, atol=tolerance, label=label)
            )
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
        right = {name: rounded(value, printed[name].nearest(value)) for name, value in true.items()}
        return replace(finding, caution=sentences(CHANGES, f"In the model, {_listed(right)}." * bool(right)))
    wrong = {name: text for name, text in strict.items() if not agrees(text, values[name])}
    right = {name: rounded(values[name], text) for name, text in wrong.items()}
    causes = {name: slip(text, float(values[name])) for name, text in wrong.items()}
    if not complete and not all(causes.values()):
        missing = f"The nearest that our search found has {_listed(right)}, but the search may be incomplete."
        return Finding(missing=missing, evidence=_digits(right, values, "What the search found"))
    lines = [
        f"{_listed({name: right[name]})}, not ${as_latex(text)}$" + f": {causes[name]}" * bool(causes[name])
        for name, text in wrong.items()
    ]
    corrected = _digits(right, values, "The corrected value agrees with the model")
    return replace(
        finding, corrected=corrected, correction=f"In the model, {'; '.join(lines)}." * bool(lines)
    )


def _listed(texts: Mapping[str, str]) -> str:
    return ", ".join(f"${name} = {as_latex(text)}$" for name, text in texts.items())


def too_many(case: Case, kind: str, noun: str, count: int) -> Finding | None:
    """The finding on a claim that lists more states or points than there are."""
    rows = [part.printed for part in case.claim.parts if part.kind == kind]
    listed = Counter(x for row in rows for x, value in row.items() if isinstance(value, Digits))
    if (most := max(listed.values(), default=0)) <= count or not count:
        return None
    check = same(
        {f"{noun}s": most}, {f"{noun}s": count}, exact=True, label=f"There are as many {noun}s as are listed"
    )
    return Finding([check], note=f"At these values the model has only {count} {noun}{'s' * (count > 1)}.")
