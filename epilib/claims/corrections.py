"""A verdict as plain HTML for the paper's authors: what was printed, what is wrong and true, how to check."""

import re
import shlex
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.analysis.equilibria import Equilibria
from epilib.claims.check import Check, Relation
from epilib.claims.judgement import Judgement
from epilib.model import Model, load
from epilib.model.reader import BUNDLED
from epilib.theorems import Theorem
from epilib.typeset import Markup, Table, cell, latex, literal, math, text
from epilib.writing import items_html

_MEANS = {"proved": "exact", "computed": "numerical", "sampled": "sampled"}
_DIGITS = 6
_LONG = 32  # operations, beyond which a formula tells a reader less than its value at a point
_SHOWN = 2  # failing checks


def power(decimal: str) -> str:
    """The LaTeX of a number such as 3.2e-5."""
    mantissa, _, exponent = decimal.partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def _decimal(value: Any, digits: int = _DIGITS) -> tuple[str, bool]:
    """The LaTeX of a number as a decimal, and whether that is exact. A float is taken to be rounded."""
    rounded = f"{float(value):.{digits}g}"
    return power(rounded), value == (sp.Rational(rounded) if isinstance(value, int | sp.Rational) else 0)


def _digits(value: Any) -> tuple[str, bool]:
    """The same, but a short fraction stays a fraction."""
    decimal, exact = _decimal(value)
    if not exact and isinstance(value, sp.Rational) and len(str(abs(value))) <= _DIGITS + 2:
        return str(value), True
    return decimal, exact


def _marked(digits: str, exact: bool) -> str:
    return math(digits if exact else rf"\approx {digits}")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) or (isinstance(value, sp.Expr) and bool(value.is_comparable))


def _value(value: Any) -> str:
    """Like `cell`, but a long number is rounded, and a rounded one says so."""
    if isinstance(value, Mapping):
        return "; ".join(f"{cell(name)} gives {_value(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_value, value)) or "none"
    if isinstance(value, Decimal):  # rounded already, to as many digits as the comparison needs
        return _marked(power(f"{value:g}"), False)
    return _marked(*_digits(value)) if _is_number(value) else cell(value)


def equation(x: Any, value: Any) -> str:
    """The LaTeX of x = value. A long number is rounded, and says so."""
    digits, exact = _digits(value) if _is_number(value) else (latex(value), True)
    return latex(x) + (" = " if exact else r" \approx ") + digits


def values(point: Mapping[Any, Any]) -> str:
    """The symbols of a point with their values, each a formula of its own, so that lines can break."""
    return ", ".join(math(equation(*pair)) for pair in point.items())


def system(model: Model) -> str:
    """The equations of a model, one to a line."""
    lines = [f"{latex(x)}' = {latex(model.named(f))}" for x, f in model.equations.items()]
    lines += [f"{latex(x)} = {latex(f)}" for x, f in model.definitions.items()]
    return _list(math(rf"\displaystyle {line}") for line in lines)


def _p(*sentences: str) -> str:
    return f"<p>{' '.join(filter(None, sentences))}</p>" if any(sentences) else ""


def _list(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{line}</li>" for line in lines)
    return f"<ul>{items}</ul>" if items else ""


def _titles(c: Check) -> tuple[str, str]:
    return ("Should be", "Is") if c.own else ("Printed", "From the model")


def _forms(c: Check, name: Any, printed: sp.Expr, derived: sp.Expr) -> str:
    """Those of two formulas and their difference that are short enough to read."""
    forms = dict(zip(_titles(c), (printed, min(derived, factor(derived), key=sp.count_ops)), strict=True))
    if printed != 0 and derived != 0:
        forms["Difference" if c.own else "Model minus printed"] = factor(derived - printed)
    lines = [f"{title}: {cell(form)}" for title, form in forms.items() if sp.count_ops(form) <= _LONG]
    if name == "":
        return _list(lines)
    return _p(f"Entry {cell(name)}" + (":" if lines else " differs too, by a long formula.")) + _list(lines)


def _mismatches(c: Check) -> str:
    """Only the entries that differ."""
    if all(isinstance(side, sp.Expr) for row in c.mismatches for side in row[1:]):
        return "".join(_forms(c, *row) for row in c.mismatches)
    rows = [[name, *(Markup(_value(side)) for side in sides)] for name, *sides in c.mismatches]
    start = rows[0][0] == ""
    return Table(["", *_titles(c)][start:], [row[start:] for row in rows])._repr_html_()


def _condition(name: str, outcome: str, sides: Relation | str = "") -> str:
    line = f"{text(name)} — <b>{outcome}</b>"
    if not isinstance(sides, Relation):
        return line
    apart = (n for n in range(_DIGITS, 16) if _decimal(sides.left, n)[0] != _decimal(sides.right, n)[0])
    digits = next(apart, _DIGITS)
    (left, exact), (right, also) = _decimal(sides.left, digits), _decimal(sides.right, digits)
    return f"{line}, as {math(f'{left} {sides.sign} {right}')}" + ("" if exact and also else " (rounded)")


def _equilibria(points: Equilibria) -> str:
    rows = [[*(Markup(_marked(*_decimal(x))) for x in e.precise.values()), e.kind] for e in points]
    lead = "All the equilibria there:" if points.complete else "The equilibria that we found there:"
    return _p(lead) + Table([*points[0].precise, "Stability"], rows)._repr_html_()


def _conditions(c: Check) -> str:
    """The witness: its parameters and states, and each condition there."""
    lines = [
        (f"<i>{title}:</i> " if title and k == 0 else "") + _condition(*row)
        for title, table in c.sides.items()
        for k, row in enumerate(table.rows)
    ]
    states = [f"{text(title)}: {_value(value)}." for title, value in c.details.items() if title != "At"]
    if c.equilibria:
        return _p(f"At {values(c.details['At'])}:") + _list(lines) + _equilibria(c.equilibria)
    return _p(f"At {values(c.details['At'])}.", *states) + _list(lines)


def _finding(c: Check) -> str:
    """What one check found. Of a check that passes, only a witness is shown."""
    if c.mismatches:
        return _p(f"At {values(c.details['At'])}:" if c.equilibria else "") + _mismatches(c)
    if isinstance(theorem := c.sides.get(""), Theorem):
        witness = _p(f"It fails at {values(c.witness)}." if c.witness else "")
        end = next((k for k, step in enumerate(theorem.proof, 1) if isinstance(step, Table)), None)
        listed = _equilibria(c.equilibria) if c.equilibria and not end else ""
        return witness + items_html(theorem.proof[:end]) + listed  # after its table come the remedies
    if "At" in c.details:
        return _conditions(c)
    if c.passed is not False:
        return ""
    if "Out of order" in c.details:
        return _p(f"These should increase, but {_value(c.sides['Computed'])}.")
    if isinstance(relation := c.sides.get(""), sp.Basic):
        return _list([cell(relation)]) + (_p(f"This is false at {values(c.witness)}.") if c.witness else "")
    if c.witness and all(map(_is_number, c.witness.values())):
        return _p(f"This is false at {values(c.witness)}.")
    return "".join(map(cell, c.sides.values()))


def command(model: Model, changed: Iterable[sp.Symbol], name: str = "MODEL") -> str:
    """The command that analyses a model, at the time at which it is frozen and with some of its values."""
    times = re.findall(r"frozen at time (\S+):", " ".join(model.warnings))
    values = (f"-p {p} {_typed(model.parameters[p])}" for p in changed)
    return " ".join([f"epilib analyze {name}", *(f"--at-time {time}" for time in times), *values])


def _command(paper: str, model: Model) -> str:
    """Of a bundled model it sets only the values that differ."""
    if paper in BUNDLED and (own := load(BUNDLED[paper])).equations == model.equations:
        return command(model, [p for p, v in model.parameters.items() if own.parameters.get(p) != v], paper)
    return command(model, model.parameters)


def _typed(value: sp.Expr) -> str:
    """An exact value as the command line takes it."""
    short = f"{float(value):.9g}"
    return short if sp.Rational(short) == value else shlex.quote(str(value))


def _recipe(paper: str, c: Check) -> str:
    """How a reader can repeat a check, if the check itself can tell."""
    if c.equilibria:
        which = "the equilibria there" if c.mismatches else "those equilibria"
        return f"{literal(_command(paper, c.equilibria[0].model))} lists {which}."
    if c.mismatches and "At" in c.details:
        name, *sides = c.mismatches[0]
        printed, derived = (_value(side.xreplace(c.details["At"])) for side in sides)
        subject = "it" if name == "" else f"entry {cell(name)}"
        if c.own:
            return f"At {values(c.details['At'])}, {subject} should be {printed}, and is {derived}."
        return f"At {values(c.details['At'])}, {subject} is {printed} as printed, and {derived} in the model."
    if isinstance(relation := c.sides.get(""), sp.Rel) and c.witness:
        left, right = (_value(side.xreplace(c.witness)) for side in relation.args)
        return f"At those values the left side is {left}, and the right side {right}."
    return ""


def _heading(c: Check) -> str:
    label = re.sub(r"(tolerance|absolute) ([\d.]+e-\d+)", lambda m: f"{m[1]} ${power(m[2])}$", c.label)
    return f"<i>{c.outcome.capitalize()} test ({_MEANS[c.strength]}):</i> {text(label)}."


def as_printed(v: Judgement) -> str:
    """The statement, and the slips that it inherits."""
    links = [f'<a href="#{anchor(v.paper, id)}">{text(name)}</a>' for id, name in v.inherits.items()]
    return _p(text(v.statement), f"We judge this after correcting {' and '.join(links)}." if links else "")


def anchor(paper: str, id: str) -> str:
    """The id of an entry, by which others link to it."""
    return re.sub(r"[^\w.-]+", "-", f"correction-{paper}-{id}", flags=re.ASCII)


def entry(v: Judgement) -> str:
    """The entry of an erratum, or of a refuted or unsettled claim, to be read without the claim's box."""
    checks = v.failed[:_SHOWN] or list(v.evidence)
    marks = [f"({k})" if len(checks) > 1 else "" for k in range(1, len(checks) + 1)]
    findings, recipes = "", ""
    for mark, c in zip(marks, checks, strict=True):
        findings += _p(mark, _heading(c)) + _finding(c)
        if recipe := _recipe(v.paper, c):
            recipes += _p(mark, recipe)
    recipes += _p(text(v.verify or ""))
    parts = {
        "What was printed": as_printed(v),
        "What is missing": _p(text(v.missing or "")),
        "What is wrong" if v.failed else "What we could check": findings,
        "What is true": _p(text(v.correction or "")),
        "How to check": recipes or _p("Recompute the values above from the model." if checks else ""),
        "Remarks": _p(text(v.note or ""), text(v.caution or "")),
    }
    body = "".join(f"<dt>{title}</dt><dd>{part}</dd>" for title, part in parts.items() if part)
    head = f"<h4>{text(v.where)}</h4>"
    return f'<div class="correction" id="{anchor(v.paper, v.id)}">{head}<dl>{body}</dl></div>'
