"""The LaTeX of a formula as MathML, as plain text, or as LaTeX that breaks across lines.

Only the commands listed here are read. A formula with any other is shown as its source, so none can run.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from html import escape

from epilib.writing.letters import GREEK, escaped

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[a-zA-Z]+|\\.|\d{1,20}(?:\.\d{1,20})?|\s+|.", re.S)
_LETTERS = GREEK | {"epsilon": "ϵ", "varepsilon": "ε", "phi": "ϕ", "varphi": "φ", "vartheta": "ϑ"}
_LETTERS |= {"infty": "∞", "partial": "∂", "ell": "ℓ", "nabla": "∇", "dots": "…", "ldots": "…", "cdots": "⋯"}
_LETTERS |= {"%": "%", "sum": "∑", "int": "∫", "prod": "∏"}
_INFIX = {
    "cdot": "·", "times": "×", "pm": "±", "mp": "∓", "le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "ne": "≠",
    "neq": "≠", "approx": "≈", "to": "→", "in": "∈", "wedge": "∧", "vee": "∨", "Rightarrow": "⇒",
    "Leftrightarrow": "⇔", "equiv": "≡", "sim": "∼", "ll": "≪", "gg": "≫",
}  # fmt: skip
_INFIX = {f"\\{name}": sign for name, sign in _INFIX.items()} | {c: c for c in "+=<>"} | {"-": "−"}
_MARKS = {c: c for c in "()[]|/,;:!.*"} | {r"\{": "{", r"\}": "}", "'": "′", r"\neg": "¬"}
_WORDS = ["exp", "log", "ln", "sin", "cos", "tanh", "min", "max", "det"]
_WORDS += ["lim", "limsup", "liminf", "sup", "inf"]
_FONTS = ["mathrm", "mathcal", "mathsf", "mathbf", "mathit", "text", "operatorname"]
_ACCENTS = {r"\bar": "¯", r"\overline": "¯", r"\hat": "^", r"\tilde": "~", r"\dot": "˙"}
_SPACES = (r"\,", r"\;", r"\:", r"\ ", r"\quad", r"\qquad", "~")
_SILENT = re.compile(r"\s+|\\(displaystyle|textstyle|!|[bB]igg?[lr]?)")


@dataclass(frozen=True)
class Box:
    """A piece of a formula in three forms, its `width` in characters, and the `parts` of its `kind`."""

    tex: str
    mathml: str
    text: str
    width: float
    kind: str = ""
    parts: tuple["Box", ...] = ()


def _row(boxes: list[Box]) -> Box:
    text, before = "", "infix"
    for box in boxes:
        if box.kind == "infix" and before != "infix":
            text += f" {box.text} "
        else:
            product = before != "word" and re.search(r"[\w)*]$", text) and re.match(r"[\w(√]", box.text)
            text += "·" * bool(product) + box.text
        before = box.kind
    mathml = f"<mrow>{''.join(box.mathml for box in boxes)}</mrow>"
    tex, width = " ".join(box.tex for box in boxes), sum(box.width for box in boxes)
    return Box(tex, mathml, text, width, "row", tuple(boxes))


def _mark(token: str) -> Box:
    sign = _MARKS[token]
    mathml = f'<mo stretchy="false" lspace="0" rspace="{0.2 * (sign in ",;")}em">{sign}</mo>'
    return Box(token, mathml, sign + " " * (sign in ",;"), 1)


def _bracketed(box: Box) -> str:
    """The text of a box, in brackets unless it is one piece."""
    return f"({box.text})" if len(box.parts) > 1 and box.kind == "row" else box.text


class _Parser:
    def __init__(self, source: str):
        self.tokens = ["", *reversed(_TOKEN.findall(source))]

    def take(self) -> str:
        while _SILENT.fullmatch(token := self.tokens.pop()):
            pass
        return token

    def row(self, *ends: str) -> tuple[Box, str]:
        boxes: list[Box] = []
        while (token := self.take()) not in ends:
            if token in ("_", "^"):
                boxes.append(self.script(boxes.pop() if boxes else _row([]), token))
            else:
                boxes.append(self.atom(token))
        return _row(boxes), token

    def argument(self) -> Box:
        if (token := self.take())[:1].isdigit() and token[1:]:
            self.tokens += reversed(_TOKEN.findall(token[1:]))
            token = token[0]
        return self.row("}")[0] if token == "{" else self.atom(token)

    def script(self, base: Box, token: str) -> Box:
        arg = self.argument()
        text = base.text + ("^" if token == "^" else "" if arg.text.isdigit() else "_") + _bracketed(arg)
        if base.kind == "_" and token == "^":
            mathml = f"<msubsup>{base.parts[0].mathml}{base.parts[1].mathml}{arg.mathml}</msubsup>"
        else:
            tag = "msub" if token == "_" else "msup"
            mathml = f"<{tag}>{base.mathml}{arg.mathml}</{tag}>"
        tex = f"{{{base.tex}}}" if base.kind in (token, "^") else base.tex
        width = base.width + 0.8 * arg.width
        return Box(f"{tex}{token}{{{arg.tex}}}", mathml, text.replace("^*", "*"), width, token, (base, arg))

    def words(self, font: str) -> Box:
        if (token := self.take()) == "{":
            token = "".join(iter(self.tokens.pop, "}"))
        if re.search(r"[\\{$]", token):
            raise ValueError(token)
        plain = token.isascii() and token.isalnum() and font != "text"
        tex = f"\\{font}{{{token}}}" if plain else rf"\text{{{escaped(token)}}}"
        mathml = f"<mtext>{escape(token).replace(' ', '&nbsp;')}</mtext>"
        return Box(tex, mathml, token, 1.1 * len(token) if plain else len(escaped(token)) / 2 + len(token))

    def matrix(self, token: str) -> Box:
        rows: list[list[Box]] = [[]]
        while True:
            cell, end = self.row("&", r"\\", closing := token.replace("begin", "end"))
            rows[-1].append(cell)
            if end == closing:
                break
            rows += [[]] * (end != "&")
        tex = r" \\ ".join(" & ".join(f"{{{cell.tex}}}" for cell in row) for row in rows)
        if (count := max(map(len, rows))) > 10:  # more than amsmath's matrix takes
            token, closing = rf"\begin{{array}}{{{'c' * count}}}", r"\end{array}"
        table = "".join(f"<mtr>{''.join(f'<mtd>{cell.mathml}</mtd>' for cell in row)}</mtr>" for row in rows)
        width = sum(max(row[k].width for row in rows if k < len(row)) + 2 for k in range(count))
        text = "; ".join(", ".join(cell.text for cell in row) for row in rows)
        return Box(f"{token} {tex} {closing}", f"<mtable>{table}</mtable>", text, width)

    def fraction(self) -> Box:
        top, bottom = self.argument(), self.argument()
        above = _bracketed(top) if any(x.kind == "infix" for x in top.parts) else top.text
        tex, mathml = rf"\frac{{{top.tex}}}{{{bottom.tex}}}", f"<mfrac>{top.mathml}{bottom.mathml}</mfrac>"
        width = max(top.width, bottom.width) + 0.6
        return Box(tex, mathml, f"{above}/{_bracketed(bottom)}", width, "fraction", (top, bottom))

    def root(self) -> Box:
        if self.tokens[-1] != "[":
            inner, index = self.argument(), self.atom("2")
            forms = rf"\sqrt{{{inner.tex}}}", f"<msqrt>{inner.mathml}</msqrt>", f"√({inner.text})"
        else:
            self.take()
            index, inner = self.row("]")[0], self.argument()
            mathml = f"<mroot>{inner.mathml}{index.mathml}</mroot>"
            forms = rf"\sqrt[{index.tex}]{{{inner.tex}}}", mathml, f"({inner.text})^(1/{index.text})"
        return Box(*forms, inner.width + 2.5, "root", (inner, index))

    def fence(self) -> Box:
        left, inner, right = self.take(), self.row(r"\right")[0], self.take()
        a, b = (_MARKS[end].strip(".") for end in (left, right))
        sign = f'<mo stretchy="{str("<mfrac>" in inner.mathml or "<mtable>" in inner.mathml).lower()}">'
        mathml = f"<mrow>{sign}{a}</mo>{inner.mathml}{sign}{b}</mo></mrow>"
        parts = _mark(left) if a else _row([]), inner, _mark(right) if b else _row([])
        tex = rf"\left{left} {inner.tex} \right{right}"
        return Box(tex, mathml, a + inner.text + b, inner.width + 2.6, "fence", parts)

    def atom(self, token: str) -> Box:
        name = token[1:] if token[:1] == "\\" else ""
        if token == "{":
            inner = self.row("}")[0]
            return Box(f"{{{inner.tex}}}", inner.mathml, inner.text, inner.width, "group", (inner,))
        if name in ("frac", "dfrac", "tfrac"):
            return self.fraction()
        if name in ("sqrt", "left"):
            return self.root() if name == "sqrt" else self.fence()
        if token in _ACCENTS:
            inner = self.argument()
            mathml = f'<mover accent="true">{inner.mathml}<mo>{_ACCENTS[token]}</mo></mover>'
            return Box(f"{token}{{{inner.tex}}}", mathml, f"{name}({inner.text})", inner.width)
        if token == r"\begin{matrix}":
            return self.matrix(token)
        return self.words(name) if name in _FONTS else _leaf(token, name)


def _leaf(token: str, name: str) -> Box:
    if token in _INFIX:
        return Box(token, f"<mo>{escape(_INFIX[token])}</mo>", _INFIX[token], 2.6, "infix")
    if token in _SPACES:
        return Box(token, '<mspace width="0.25em"/>', " ", 1 + 2 * token.count("q"))
    if name in _WORDS:
        return Box(token, f"<mi>{name}</mi>", name, len(name) + 1, "word")
    if name in _LETTERS:
        upright = ' mathvariant="normal"' * name.istitle()
        return Box(token, f"<mi{upright}>{_LETTERS[name]}</mi>", _LETTERS[name], 1.4)
    if token[:1].isdigit() and token.isascii():
        return Box(token, f"<mn>{token}</mn>", token, len(token), "digits")
    if token.isalnum():
        tex = token if token.isascii() else rf"\text{{{escaped(token)}}}"
        return Box(tex, f"<mi>{token}</mi>", token, 1.3 + 0.4 * token.isupper() + 8 * ("U+" in tex))
    return _mark(token)


@lru_cache(maxsize=1024)
def read(source: str) -> Box:
    r"""A formula as a row of boxes.

    >>> read(r"\frac{b_{1} d}{\mu + 1}").text
    'b1·d/(μ + 1)'
    """
    try:
        return _Parser(source).row("")[0]
    except (KeyError, IndexError, ValueError, RecursionError):
        return _row(list(map(_word, source.split())))


def _word(word: str) -> Box:
    mathml = f"<mtext>{escape(word)}&nbsp;</mtext>"
    return Box(rf"\text{{{escaped(word)} }}", mathml, f"{word} ", 1.5 * len(word))


def _opened(box: Box, line: float, stacked: bool = False) -> list[Box]:
    """The box as a run of pieces that each fit on a line. A `stacked` fraction is left for the caller."""

    def inside(part: Box) -> list[Box]:
        return _opened(part, line, stacked)

    def enclosed(part: Box) -> list[Box]:
        bare = (len(part.parts) == 1 or part.kind != "row") and not part.tex.startswith(r"\frac")
        return inside(part) if bare else [_mark("["), *inside(part), _mark("]")]

    if box.kind == "row":
        return [piece for part in box.parts for piece in inside(part)]
    if box.width <= (line / 2 if box.kind in ("fence", "group") else line):
        return [box]
    if box.kind in ("fence", "group"):
        return [piece for part in box.parts for piece in inside(part)]
    if box.kind == "fraction" and not stacked:
        return [_mark(r"\{"), *enclosed(box.parts[0]), _mark("/"), *enclosed(box.parts[1]), _mark(r"\}")]
    if box.kind == "root":
        return [_mark("["), *inside(box.parts[0]), read(f"]^{{1/{box.parts[1].tex}}}")]
    if box.kind == "^" and box.parts[0].kind in ("fence", "group"):
        *start, last = inside(box.parts[0])
        return [*start, read(f"{{{last.tex}}}^{{{box.parts[1].tex}}}")]
    if box.kind == "^" and box.parts[0].tex == "e":
        return [read(r"\exp ("), *inside(box.parts[1]), _mark(")")]
    return [box]


def _runs(pieces: list[Box], line: float) -> list[list[Box]]:
    """The pieces in runs, each of which ends at an operator, or where it would outgrow a line."""
    runs: list[list[Box]] = [[]]
    for piece in pieces:
        run = runs[-1]
        operator = len(run) > 1 and (run[-1].kind == "infix" or run[-1].tex in ",/")
        ended = operator and run[-2].tex not in "([\\{"
        full = sum(x.width for x in run) + piece.width > line
        if ended or (run and full and piece.kind != "infix" and piece.text not in ")]}"):
            runs.append([])
        runs[-1].append(piece)
    return runs


def fitted(source: str, line: float) -> str:
    """A formula for a paragraph of LaTeX with lines of so many characters, in which it can break."""
    runs = _runs(_opened(read(source), line - 6), line - 6)
    body = " ".join(
        " ".join(x.tex for x in run) + r" \allowbreak" * (run[-1].kind != "infix") + "\n"
        for run in runs
        if run
    )
    body = body.rstrip().removesuffix(r" \allowbreak").replace("\n ", "\n" if len(body) > 100 else " ")
    style = r"\displaystyle " * (r"\frac" in body)
    return f"${style}{body}$" if body else ""


def mathml(source: str, line: float = 30) -> str:
    """A formula as HTML that needs no script, in pieces between which a line can break."""

    def row(box: Box) -> str:
        return "".join(map(run, _runs(_opened(box, line, stacked=True), line)))

    def run(pieces: list[Box]) -> str:
        for k, piece in enumerate(pieces):
            if piece.kind == "fraction" and piece.width > line:
                halves = "".join(f"<span>{row(half)}</span>" for half in piece.parts)
                return f'{run(pieces[:k])}<span class="fraction">{halves}</span>{run(pieces[k + 1 :])}'
        end = "<mi></mi>" * bool(pieces and pieces[-1].kind == "infix")
        start = "<mi></mi>" * bool(pieces and pieces[0].kind == "infix" and pieces[0].tex != "-")
        body = start + "".join(piece.mathml for piece in pieces) + end
        return f'<math displaystyle="true">{body}</math><wbr>' if pieces else ""

    return f'<span class="formula">{row(read(source)).removesuffix("<wbr>")}</span>'
