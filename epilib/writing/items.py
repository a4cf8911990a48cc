"""A report of sentences, equations and tables, as plain text, HTML or LaTeX."""

import html
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from epilib.typeset import Markup, Table, cell, latex, math, plain
from epilib.writing.documents import LINE, latex_body
from epilib.writing.formulas import read
from epilib.writing.letters import printable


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
    return printable("\n\n".join([title, *parts])).strip()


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


def _formula(value: Any) -> str:
    if isinstance(value, sp.Derivative):
        return rf"\frac{{d{latex(value.expr)}}}{{dt}}"
    if isinstance(value, sp.Basic | sp.MatrixBase):
        return latex(value)
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", plain(value)).replace(", ", r",\ ")


def _typeset(value: Any) -> Any:
    """Numbers in floating point as a formula."""
    numbers = value if isinstance(value, list | tuple) and value else [value]
    return Markup(math(_formula(value))) if all(isinstance(x, float | complex) for x in numbers) else value


def _latex(item: Item) -> str:
    if isinstance(item, Table):
        item = Table(item.header, [list(map(_typeset, row)) for row in item.rows])
    elif isinstance(item, Mapping) and item:
        sides = [[read(_formula(side)) for side in pair] for pair in item.items()]
        if sum(max(box.width for box in column) for column in zip(*sides, strict=True)) < LINE - 3:
            lines = " \\\\\n".join(f"  {left.tex} &= {right.tex}" for left, right in sides)
            return f"{{\\allowdisplaybreaks\\begin{{align*}}\n{lines}\n\\end{{align*}}}}"
        rows = (f"<li>{math(_formula(x) + ' =')} {cell(_typeset(y))}</li>" for x, y in item.items())
        return latex_body("".join(rows))
    return latex_body(items_html([item]))


def as_latex(title: str, sections: Sections) -> str:
    """The report as the body of a LaTeX document, which fits the page. It needs the package amsmath."""
    parts = [latex_body(f"<h1>{html.escape(title)}</h1>")]
    for head, items in sections.items():
        parts += [latex_body(f"<h2>{html.escape(head)}</h2>"), *map(_latex, items)]
    return "\n\n".join(filter(None, parts))
