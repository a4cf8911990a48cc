"""The pieces of HTML in which checks and verdicts are shown."""

from collections.abc import Mapping
from html import escape
from typing import Any

import sympy as sp

from epilib.abridge import size
from epilib.typeset import Table, cell, latex, plain, text

MARKS = {True: "✓", False: "✗", None: "?"}
QUIET = "font-size:.85em;opacity:.8"
_SHORT = 30  # symbols in two forms that are shown in full


def tag(name: str, kind: str, body: str, style: str = "", **attributes: str) -> str:
    pairs = {"class": kind, **attributes, "style": style}
    return (
        f"<{name}" + "".join(f' {key}="{escape(v)}"' for key, v in pairs.items() if v) + f">{body}</{name}>"
    )


def _side(title: str, value: Any) -> str:
    heading = tag("div", "check-title", text(title), QUIET) if title else ""
    return tag(
        "div", "check-side", heading + cell(value), "flex:1 1 auto;max-width:100%;overflow:auto hidden"
    )


def _abreast(sides: Mapping[str, Any]) -> str:
    """Sides that stand next to each other while they fit, and stack when they do not."""
    body = "".join(_side(title, value) for title, value in sides.items())
    return tag("div", "check-sides", body, "display:flex;flex-wrap:wrap;gap:.3em 1.5em")


def folded(summary: str, body: str, kind: str = "check-more") -> str:
    return tag("details", kind, f"<summary>{summary}</summary>{body}")


def _differing(sides: Mapping[str, Any], difference: str) -> str:
    """Two forms and their difference. If they are long, only the shorter of these views is in sight."""
    both = _abreast(sides)
    if sum(map(size, sides.values())) <= _SHORT or not difference:
        return both + difference
    if len(difference) < len(both):
        return difference + folded("The two forms", both)
    return both + folded("Their difference", difference)


def _detail(title: str, value: Any) -> str:
    line = f"{tag('span', 'check-title', text(title) + ':', QUIET)} {cell(value)}"
    return tag("div", "check-detail", line, "overflow:auto hidden")


def _sides(
    sides: Mapping[str, Any], passed: bool | None, printed: str, differences: Mapping[str, Any]
) -> str:
    """The sides of a check. Those of an identity are a pair of forms, or a table with a pair in each row."""
    gaps = [_abreast({title: value}) for title, value in differences.items()]  # one for each pair that fails

    def either(first: Any, derived: Any) -> Any:
        return min(first, derived, key=size) if printed == "Stated" else first

    if list(sides) == ["Printed", "Derived"]:
        first, derived = sides.values()
        if passed and size(first) + size(derived) > _SHORT:
            return _abreast({f"{printed} = derived": either(first, derived)})
        return _differing({printed: first, "Derived": derived}, "".join(gaps))
    table = sides.get("")
    pairs = (
        table.rows if isinstance(table, Table) and list(table.header[1:3]) == ["Printed", "Derived"] else []
    )
    if any(size(p) + size(d) > _SHORT / 2 for _, p, d, _ in pairs):
        equal = [[name, either(p, d)] for name, p, d, mark in pairs if mark == MARKS[True]]
        return "".join(
            _differing(
                {f"{_entry(name)}: {printed.lower()}": p, f"{_entry(name)}: derived": d},
                gaps.pop(0) if gaps and mark == MARKS[False] else "",
            )
            for name, p, d, mark in pairs
            if mark != MARKS[True]
        ) + (_abreast({"": Table(["", f"{printed} = derived"], equal)}) if equal else "")
    sides = {printed if title == "Printed" else title: value for title, value in sides.items()}
    if isinstance(table, Table):
        sides[""] = Table([printed if head == "Printed" else head for head in table.header], table.rows)
    return _abreast(sides) + "".join(gaps)


def _entry(name: Any) -> str:
    """The name of an entry, as prose."""
    if isinstance(name, sp.Basic):
        return f"${latex(name)}$"
    return name if isinstance(name, str) else f"Entry {plain(name)}"


def findings(sides: Mapping[str, Any], details: Mapping[str, Any], passed: bool | None, printed: str) -> str:
    """The sides of a check, of which the first has the title `printed`, and its details."""
    differences = {title: value for title, value in details.items() if title.startswith("Derived minus")}
    rest = (_detail(title, value) for title, value in details.items() if title not in differences)
    return _sides(sides, passed, printed, differences) + "".join(rest)
