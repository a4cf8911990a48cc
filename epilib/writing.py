"""A report of sentences, equations and tables, as plain text, HTML or LaTeX."""

import html
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from epilib.spelling import greek_name
from epilib.typeset import Table, cell, latex, math, plain

_LINE = 24  # operations in a formula that fit on a line
_SPECIAL = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}


class Sentence(tuple):
    """Words and formulas in turn. `say` makes one."""


Item = str | Sentence | Table | Mapping[Any, Any]  # plain words, or a table, or equations left = right
Sections = Mapping[str, Sequence[Item]]


def say(words: str, *formulas: Any) -> Sentence:
    """The words, with a formula at each {}. A list gives formulas with commas, and a mapping equations.

    >>> x, y = sp.symbols("x y")
    >>> item_text(say("Let {}, so that {}.", {x: 1, y: 2}, [x < y]))
    'Let x = 1, y = 2, so that x < y.'
    """
    first, *rest = words.split("{}")
    parts: list[Any] = [first]
    for formula, after in zip(formulas, rest, strict=True):
        if isinstance(formula, Mapping):
            formula = [sp.Eq(*pair, evaluate=False) for pair in formula.items()]
        for k, one in enumerate(formula if type(formula) in (list, tuple) else [formula]):
            parts += [*[", "] * bool(k), *(one if isinstance(one, Sentence) else [one])]
        parts.append(after)
    return Sentence(parts)


def item_text(item: Item) -> str:
    """One item as plain text."""

    def side(value: Any) -> str:
        if isinstance(value, sp.MatrixBase):
            return "\n" + textwrap.indent(
                repr(Table([], [["[", *row, "]"] for row in value.tolist()])), "    "
            )
        if isinstance(value, sp.Eq):
            return f"{side(value.lhs)} = {side(value.rhs)}"
        return f"d{value.expr}/dt" if isinstance(value, sp.Derivative) else plain(value)

    if isinstance(item, Mapping):
        return "\n".join(f"{side(left)} = {side(right)}".replace(" \n", "\n") for left, right in item.items())
    return "".join(map(side, item)) if isinstance(item, Sentence) else str(item)


def as_text(title: str, sections: Sections) -> str:
    """The report as plain text."""
    parts = [
        f"{head}\n{'-' * len(head)}\n" + textwrap.indent("\n".join(map(item_text, items)), "  ")
        for head, items in sections.items()
    ]
    return _printable("\n\n".join([title, *parts])).strip()


def items_html(items: Iterable[Item]) -> str:
    """Items as HTML, with formulas for MathJax."""

    def one(item: Item) -> str:
        if isinstance(item, Table):
            return item._repr_html_()
        if isinstance(item, Mapping):
            return "".join(
                f"<p>{math(_formula(left) + ' =')} {cell(right)}</p>" for left, right in item.items()
            )
        parts = item if isinstance(item, Sentence) else [item]
        return f"<p>{''.join(html.escape(x) if isinstance(x, str) else math(_formula(x)) for x in parts)}</p>"

    return "".join(map(one, items))


def _printable(words: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else " " for c in words)


def _escaped(words: str) -> str:
    """LaTeX that prints the words, Greek letters included."""

    def character(c: str) -> str:
        if name := greek_name(c):
            return f"${latex(sp.Symbol(name))}$"
        if c in _SPECIAL:
            return f"\\text{_SPECIAL[c]}{{}}"
        return f"\\{c}" if c in "#$%&_{}" else c

    return " ".join("".join(map(character, _printable(unicodedata.normalize("NFKC", words)))).split())


def _lines(value: Any) -> str:
    """The right side of an equation in `align`, with a long sum broken between its terms."""
    if not isinstance(value, sp.Expr) or isinstance(value, sp.MatrixBase) or not value.args:
        return _formula(value)
    *scale, total = sorted(sp.Mul.make_args(value), key=sp.count_ops)
    if (
        not total.is_Add
        or sp.count_ops(total) < 2 * _LINE
        or any(x.is_Pow and x.exp.is_negative for x in scale)
    ):
        return _formula(value)
    lines, used = [""], 0
    for k, term in enumerate(total.as_ordered_terms()):
        length = sp.count_ops(term) + 1
        if k and used + length > _LINE:
            lines, used = [*lines, ""], 0
        used += length
        lines[-1] += (" " if term.could_extract_minus_sign() or not k else " + ") + latex(term)
    body = " \\\\\n  &\\quad".join(lines)
    return rf"\left({latex(sp.Mul(*scale))}\right) \bigl[{body} \bigr]" if scale else body


def _formula(value: Any) -> str:
    if isinstance(value, sp.Derivative):
        return rf"\frac{{d{latex(value.expr)}}}{{dt}}"
    if isinstance(value, sp.Basic | sp.MatrixBase):
        return latex(value)
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", plain(value)).replace(", ", r",\ ")


def _latex(item: Item) -> str:
    if isinstance(item, Mapping):
        lines = (f"  {_formula(left)} &= {_lines(right)}" for left, right in item.items())
        return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"
    if isinstance(item, str):
        return _escaped(item)
    if isinstance(item, Sentence):
        return "".join(_escaped(f".{x}.")[1:-1] if isinstance(x, str) else f"${_formula(x)}$" for x in item)
    rows = [row for row in (item.header, *item.rows) if row]
    cells = [
        [_escaped(plain(c)) if isinstance(c, str) or c in ([], ()) else f"${_formula(c)}$" for c in row]
        for row in rows
    ]
    body = " \\\\\n".join("  " + " & ".join(row) for row in cells)
    return f"\\begin{{tabular}}{{{'l' * len(rows[0])}}}\n{body}\n\\end{{tabular}}"


def as_latex(title: str, sections: Sections) -> str:
    """The report as the body of a LaTeX document. It needs the package amsmath."""
    parts = [rf"\section*{{{_escaped(title)}}}"]
    for head, items in sections.items():
        parts += [rf"\subsection*{{{_escaped(head)}}}", *map(_latex, items)]
    return "\n\n".join(parts)
