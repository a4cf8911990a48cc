"""The verdicts on a paper as one document for its authors. The pages of corrections share its parts."""

import os
import platform
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from html import escape
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import sympy as sp

from epilib.abridge import size
from epilib.claims import corrections
from epilib.claims.check import Check
from epilib.claims.judgement import Judgement
from epilib.errors import ModelError
from epilib.files import atomic
from epilib.model import Model
from epilib.typeset import Markup, Table, cell, latex, literal, math, plain, text
from epilib.writing.documents import as_markdown, as_plain, html_document, latex_document
from epilib.writing.letters import printable

Entry = Mapping[str, Any]  # of the ledger

_GROUPS = {
    "erratum": ("Errata", "slips, each with a correction that passes"),
    "refuted": ("Refuted", "statements that our computation contradicts"),
    "unsettled": ("Unsettled", "questions that we have to leave open"),
}
_FORMATS: dict[str, Callable[[str, str], str]] = {
    ".html": html_document,
    ".htm": html_document,
    ".md": lambda _, markup: as_markdown(markup),
    ".markdown": lambda _, markup: as_markdown(markup),
    ".tex": lambda _, markup: latex_document(markup),
}
_LIBRARIES = ("epilib", "sympy", "python-flint", "z3-solver", "numpy", "scipy")
_SHORT = 14  # symbols in a formula that a cell of the table shows
_THANKS = (
    "These notes come with thanks, in the hope that they are of use. The model and the statements were "
    "transcribed for the check, so a slip listed here may be ours, and we would be glad to be corrected in "
    "turn."
)
_METHOD = (
    "Each verdict was computed from the model. “Proved” means exact arithmetic, “computed” floating point at "
    "the stated values, and “sampled” a search that found no counterexample, which is no proof. A general "
    "statement is taken to be about all positive parameter values that meet its assumptions. Where two "
    "formulas differ, we choose simple values at which to compare them. Formulas may be shown rearranged, "
    "and a number marked ≈ is rounded. In a command, `MODEL` is the model file, and `-p` changes one of its "
    "values."
)

OWN = "follows from the manuscript's own formula"  # in the label of a check that carries an inherited slip


def tally(entries: Sequence[Entry]) -> str:
    """The end of a sentence that says how many statements were checked, and how many hold."""
    held = [entry for entry in entries if entry["verdict"] == "holds"]
    mended = sum("inherits" in entry for entry in held)
    more = f", and {mended} more once a slip below is corrected" if mended else ""
    verb = "holds" if len(held) - mended == 1 else "hold"
    return f"checked {len(entries)} of its statements. <b>{len(held) - mended} {verb} as printed{more}.</b>"


def groups(entries: Sequence[Entry], written: Callable[[Entry], str]) -> str:
    """Every claim that does not hold, as it is `written`, under a heading for its verdict."""
    parts = []
    for verdict, (title, meaning) in _GROUPS.items():
        if items := [f"<li>{written(entry)}</li>" for entry in entries if entry["verdict"] == verdict]:
            body = f"<h3>{title} ({len(items)}): {meaning}</h3><ol>{''.join(items)}</ol>"
            parts.append(f'<div class="corrections-group verdict-{verdict}">{body}</div>')
    return "".join(parts)


def _label(v: Judgement) -> str:
    if v.verdict == "unsettled":
        return v.verdict
    return f"{v.verdict}{' once corrected' * bool(v.inherits and not v.failed)} ({v.strength})"


def _pairs(c: Check) -> Iterator[Sequence[Any]]:
    """The name of each thing that a check compares, with what was printed and what was computed."""
    table = c.sides.get("")
    if isinstance(table, Table) and len(table.header) == 4:
        yield from (row[:3] for row in table.rows)
    elif list(c.sides)[1:] in (["Derived"], ["Computed"]) and not c.own:
        yield "".join(re.findall(r"\$[^$]+\$", c.label)[:1]), *c.sides.values()


def _brief(value: Any) -> str:
    value = f"{value:.7g}" if isinstance(value, float) else value
    if isinstance(value, str) and re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", value):
        return math(corrections.power(value))
    return "a long formula" if size(value) > _SHORT else cell(value)


def _lines(v: Judgement) -> Iterator[list[Markup]]:
    """What was printed and what was computed, for each thing that a claim's checks compare."""
    for c in v.printed:
        for name, printed, computed in _pairs(c):
            ours = _brief(computed) if size(computed) <= _SHORT else "the same" if c.passed else "another"
            subject = f"{cell(name)}: " * (name != "") + _brief(printed)
            yield [Markup(subject), Markup(ours + ", with the slip" * (OWN in c.label))]


def _comparison(verdicts: Sequence[Judgement]) -> str:
    """The table of printed against computed."""
    rows: list[list[str]] = []
    for v in verdicts:
        outcome = "false" if v.failed else "true" if v.printed else "undecided"
        first, *rest = list(_lines(v)) or [[Markup("a statement"), Markup(outcome)]]
        place = Markup(f'<a href="#{corrections.anchor(v.paper, v.id)}">{text(v.where)}</a>')
        rows += [[place, *first, _label(v)], *(["", *line, ""] for line in rest)]
    return Table(["Where", "Printed", "Computed", "Verdict"], rows)._repr_html_()


def _model(model: Model) -> str:
    def listed(formulas: Sequence[sp.Basic]) -> str:
        return ", ".join(math(latex(formula)) for formula in formulas)

    gains = [
        f"{listed([model.named(f)])} into {listed([x])}" for x, f in model.new_infections.items() if f != 0
    ]
    lines = {
        "The infected are those in": listed(model.infected),
        "We count as new infections": "; ".join(gains),
        "We assume": listed(model.assume),
        "Unless a statement gives others, the values are": corrections.values(model.parameters),
        "No value is given for": listed(model.unset),
        "The starting state is": corrections.values(model.initial),
    }
    sentences = "".join(f"<p>{lead} {rest}.</p>" for lead, rest in lines.items() if rest)
    warnings = "".join(
        f"<p>Warning: {literal(warning.rpartition(os.sep)[2])}</p>" for warning in model.warnings
    )
    lead = "<p>Every verdict is about these equations, so please check first that they are yours.</p>"
    return f"<h2>The model as we read it</h2>{lead}{corrections.system(model)}{sentences}{warnings}"


def _holding(v: Judgement) -> str:
    remarks = " ".join(text(remark) for remark in (v.note, v.caution) if remark)
    head = f'<h4 id="{corrections.anchor(v.paper, v.id)}">{text(v.where)}: {_label(v)}</h4>'
    return head + corrections.as_printed(v) + f"<p>{remarks}</p>" * bool(remarks)


def _versions() -> str:
    found = [f"Python {platform.python_version()}"]
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found.append(f"{name} {version(name)}")
    return ", ".join(found)


def as_html(name: str, model: Model | None, verdicts: Sequence[Judgement]) -> str:
    """The body of the report, with its formulas in LaTeX."""
    own, verdicts = [v for v in verdicts if v.own], [v for v in verdicts if not v.own]
    entries, by_id = [v.entry for v in verdicts], {v.id: v for v in verdicts}
    sections = {
        "Printed against computed": _comparison(verdicts) if verdicts else "",
        "What holds": "".join(_holding(v) for v in verdicts if v.verdict == "holds"),
        "Corrections and open questions": groups(
            entries, lambda entry: corrections.entry(by_id[entry["id"]])
        ),
        "Further results of our own": "".join(map(_holding, own)),
        "How this was checked": f"<p>{text(_METHOD)}</p><p>Versions: {_versions()}.</p>",
    }
    opening = f"<p>We re-derived this work from its model, and {tally(entries)}</p><p>{_THANKS}</p>"
    body = "".join(f"<h2>{title}</h2>{part}" for title, part in sections.items() if part)
    return f"<h1>{escape(name)}: a check of its claims</h1>{opening}{_model(model) if model else ''}{body}"


def as_text(name: str, verdicts: Sequence[Judgement]) -> str:
    """The verdicts for a terminal."""
    blocks = [printable(name)]
    for v in verdicts:
        slips = [f"Judged after correcting {as_plain(text(slip))}." for slip in v.inherits.values()]
        telling = v.verdict == "refuted" or (v.failed and not v.failed[0].mismatches)  # as of a theorem
        witness = v.failed[0].details.get("At") if telling else None
        point = [f"It fails at {plain(witness)}."] if witness else []
        prose = [
            as_plain(text(part)) for part in (v.statement, v.correction, v.missing, v.note, v.caution) if part
        ]
        lines = (
            textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    ")
            for line in [prose[0], *slips, *point, *prose[1:]]
        )
        blocks.append("\n".join([f"{as_plain(text(v.where))}: {_label(v)}", *lines]))
    counts = (f"{sum(v.verdict == kind for v in verdicts)} {kind}" for kind in ("holds", *_GROUPS))
    return "\n\n".join([*blocks, f"Verdicts: {', '.join(counts)}."])


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a name that tells no format, or that lies in no folder."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise ModelError(f"cannot tell the format of {path}: end it in .html, .md or .tex")
    if not Path(path).expanduser().parent.is_dir():
        raise ModelError(f"cannot write {path}: there is no such folder")


def save(path: str | os.PathLike[str], name: str, model: Model | None, verdicts: Sequence[Judgement]) -> None:
    """Write the report in the format that the file's name tells."""
    require_writable(path)
    document = _FORMATS[Path(path).suffix.lower()](name, as_html(name, model, verdicts))
    with atomic(path) as draft:
        draft.write_text(document, "utf-8")
