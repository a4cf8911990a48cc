"""Formulas, text and tables as LaTeX, HTML and plain text. Whatever a user wrote stays text."""

import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from epilib.abridge import abridged, size

_WIDEST = 14  # symbols across a matrix that is drawn as one
_GREEK = re.compile(
    "alpha|beta|[gG]amma|[dD]elta|(var)?epsilon|zeta|eta|(var)?theta|Theta|iota|kappa|[lL]ambda|mu|nu|[xX]i|"
    "[pP]i|rho|[sS]igma|tau|[uU]psilon|(var)?phi|Phi|chi|[pP]si|[oO]mega"
)
_INDEXED = re.compile("(alpha|beta|gamma|delta|epsilon|kappa|lambda|omega|sigma)([a-zA-Z])")  # as βh is read


def _word(word: str) -> str:
    if _GREEK.fullmatch(word):
        return "\\" + word
    word = re.sub(r"[^\w*+-]", "", word)
    return word if len(word) < 2 or word.isdigit() else rf"\mathrm{{{word}}}"


class _Printer(LatexPrinter):
    """SymPy reads endings such as "dot", "cal" and "norm" as accents; here a name is only a name."""

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        name, star, _ = re.sub(r"(?<=.)_star$", "^*", symbol.name).partition("^*")
        head, *tail = [part for part in name.split("_") if part] or [""]
        if numbered := re.fullmatch(r"(\D+)(\d+)", head) or _INDEXED.fullmatch(head):
            head, tail = numbered[1], [numbered[2], *tail]
        result = _word(head) + ("_{" + ",".join(map(_word, tail)) + "}" if tail else "")
        return f"{{{result}^*}}" if star else result

    def _print_Integral(self, expr: sp.Integral) -> str:
        return super()._print_Integral(expr).replace(r"\limits", "")

    def _print_Add(self, expr: sp.Expr, order: str | None = None) -> str:
        """SymPy's order, but opening with a positive term: 1 - x, not -x + 1."""
        terms = expr.as_ordered_terms()
        first = next((k for k, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
        return super()._print_Add(sp.Add(terms.pop(first), *terms, evaluate=False), order="none")

    def _print_Mul(self, expr: sp.Expr) -> str:
        """Parameters, which are mostly small letters, before states: β S I, not I S β."""

        def rank(factor: sp.Expr) -> tuple[bool, ...]:
            name = base.name if (base := factor.as_base_exp()[0]).is_Symbol else ""
            return not factor.is_Number, base.is_Function, not name, name[:1].isupper(), name[:1] == "I"

        if expr.could_extract_minus_sign() and (-expr).is_Mul:
            return "- " + self._print(-expr)
        return super()._print_Mul(
            sp.Mul(*sorted(expr.as_ordered_factors(), key=rank), evaluate=False)
            if expr.is_commutative
            else expr
        )


def latex(formula: Any) -> str:
    r"""The LaTeX of a SymPy object, with Greek names as Greek letters.

    >>> print(latex(sp.Symbol("beta1") * sp.Symbol("S_h")))
    \beta_{1} S_{h}
    """
    return _Printer({"order": "none"}).doprint(formula)


def math(formula: Any) -> str:
    """HTML for a SymPy object, or for a string of LaTeX.

    A very long formula gets names for its repeated parts, and a wide matrix is listed entry by entry.
    """
    if isinstance(formula, str):
        return rf'<span class="math">\({html.escape(formula)}\)</span>'
    if isinstance(formula, sp.MatrixBase):
        width = sum(max(map(size, formula.col(j))) + 1 for j in range(formula.cols)) if formula else 0
        return _entries(formula) if width > _WIDEST else _displayed(formula)
    formula, names = abridged(formula) if isinstance(formula, sp.Basic) else (formula, ())
    meanings = ",<br>".join(_displayed(sp.Eq(*pair, evaluate=False)) for pair in names)
    return _displayed(formula) + (f", where<br>{meanings}" if names else "")


def _displayed(formula: Any) -> str:
    return math(r"\displaystyle " + latex(formula))


def _entries(matrix: sp.MatrixBase) -> str:
    rows: list[list[Any]] = [
        [i + j + 1 if 1 in matrix.shape else f"{i + 1},\N{NO-BREAK SPACE}{j + 1}", entry]
        for (i, j), entry in sorted(matrix.todok().items())
    ]
    rows += [["others", sp.S.Zero]] if len(rows) < len(matrix) else []
    shape = "vector" if 1 in matrix.shape else f"{matrix.rows} × {matrix.cols} matrix"
    return Table(["entry", f"of the {shape}"], rows)._repr_html_()


class Markup(str):
    """HTML that a Table takes as it is."""

    def _repr_html_(self) -> str:
        return self


class Verbatim(str):
    """Words from a user's file, which stay words where prose is expected."""


def literal(words: str) -> str:
    """HTML for text from outside, in which nothing is markup or a formula."""
    return f'<code class="tex2jax_ignore mathjax_ignore">{html.escape(words)}</code>'


def text(prose: str) -> str:
    """HTML for an author's prose, in which $...$ is a formula, `...` is code and the rest is text."""
    if isinstance(prose, Verbatim):
        return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(prose)}</span>'
    parts = re.split(r"(\$[^$]+\$|`[^`]+`)", prose)
    return "".join(
        html.escape(part) if k % 2 == 0 else math(part[1:-1]) if part[0] == "$" else literal(part[1:-1])
        for k, part in enumerate(parts)
    )


def plain(value: Any) -> str:
    """Plain text for a value, with floating-point numbers to six digits.

    >>> plain({"x": 1 / 3, "eigenvalues": [complex(-1, 2), complex(-3, 0)], "stable": True})
    'x = 0.333333, eigenvalues = -1+2i, -3, stable = yes'
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | complex):
        return f"{value.real:.6g}" + (f"{value.imag:+.6g}i" if value.imag else "")
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {plain(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(plain, value)) or "none"
    return "" if value is None else value if isinstance(value, Verbatim) else str(value)


def cell(value: Any) -> str:
    """HTML for a value: a formula, a number, prose, or a list or mapping of those."""
    if isinstance(value, sp.Rational):  # exactly, and on one line: 0.35 or 1/3
        short = f"{float(value):.9g}"
        return math(short if value.q > 1 and "e" not in short and sp.Rational(short) == value else str(value))
    if isinstance(value, sp.Basic | sp.MatrixBase):
        return math(value)
    if isinstance(value, Mapping):
        return ", ".join(f"{cell(key)}&nbsp;=&nbsp;{cell(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(cell, value)) or "none"
    if isinstance(value, float | complex):
        return plain(value).replace("-", "\N{MINUS SIGN}")
    return value._repr_html_() if hasattr(value, "_repr_html_") else text(plain(value))


def as_data(value: Any) -> Any:
    """A value as plain data for JSON. Formulas and exact values are text, complex numbers pairs, NaN None."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if hasattr(value, "tolist"):  # arrays, their numbers, and matrices
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | complex):
        return [value.real, value.imag] if isinstance(value, complex) else list(map(as_data, value))
    if isinstance(value, float) and not isfinite(value):
        return None
    return value if isinstance(value, int | float | None) else str(value)


def data_frame(columns: Sequence[tuple[Any, Any]]) -> Any:
    """Titled columns as a pandas DataFrame. A title that is taken, as by a state named t, gains a _."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas: install it, or use to_dict()") from None
    named: dict[str, Any] = {}
    for title, column in sorted(columns, key=lambda pair: isinstance(pair[0], str)):
        named[f"{title}_" if str(title) in named else str(title)] = column
    order = {str(title): k for k, (title, _) in enumerate(columns)}
    return pandas.DataFrame(dict(sorted(named.items(), key=lambda pair: order.get(pair[0], 0))))


@dataclass(frozen=True, repr=False)
class Table:
    """A `header` and `rows`, for a notebook or a terminal. Cells hold formulas, numbers or prose.

    >>> from epilib.display import Table
    >>> Table(["n", "1/n"], [[n, 1 / n] for n in (2, 3)])
    n  1/n
    2  0.5
    3  0.333333
    """

    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]

    def to_dict(self) -> dict[str, Any]:
        """The header and the rows as plain data for JSON."""
        return {"header": as_data(self.header), "rows": as_data(self.rows)}

    def to_frame(self) -> Any:
        """The table as a pandas DataFrame. It needs pandas."""
        header = self.header or range(max(map(len, self.rows), default=0))
        cells = [[x.name if isinstance(x, sp.Symbol) else x for x in row] for row in self.rows]
        return data_frame([(title, [row[k] for row in cells]) for k, title in enumerate(header)])

    def __repr__(self) -> str:
        lines = [[plain(value) for value in row] for row in (self.header, *self.rows) if row]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        def row(values: Sequence[Any], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{cell(value)}</{tag}>" for value in values) + "</tr>"

        head = f"<thead>{row(self.header, 'th')}</thead>" if self.header else ""
        body = "".join(row(values, "td") for values in self.rows)
        return f'<div class="epilib-table"><table>{head}<tbody>{body}</tbody></table></div>'
