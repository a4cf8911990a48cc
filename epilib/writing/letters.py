"""Any text as LaTeX that prints it, with no package and in any engine."""

import re
import unicodedata

from epilib.spelling import greek_name

_TEXT = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$",
    "|": "$|$", '"': r"\texttt{\char34}", "`": r"\texttt{\char18}", "[": "{[}", "]": "{]}", "*": "{*}",
    "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "−": "$-$", "×": r"$\times$",
    "·": r"$\cdot$", "≈": r"$\approx$", "≤": r"$\le$", "≥": r"$\ge$", "≠": r"$\ne$", "→": r"$\to$",
    "±": r"$\pm$", "∞": r"$\infty$", "✓": r"$\surd$", "✗": r"$\times$", "§": r"\S{}", "ß": r"\ss{}",
    "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "ł": r"\l{}", "Ł": r"\L{}",
    "ı": r"\i{}",
}  # fmt: skip
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho"
_SMALL += " sigma tau upsilon phi chi psi omega"
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_RUN = 16  # characters after which a long word may break

GREEK = {greek_name(chr(code)): chr(code) for code in range(0x391, 0x3CA)}
GREEK = {name: GREEK[name] for name in f"{_SMALL} {_CAPITAL}".split()}


def printable(words: str) -> str:
    """The words, with a space for each control character."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in words)


def _letter(c: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", c))
    if c in _TEXT or c.isascii():
        return _TEXT.get(c, f"\\{c}" if c in "#$%&_{}" else c)
    if (name := greek_name(base)) in GREEK:
        return f"$\\{name}$"
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return rf"{{[}}U+{ord(c):04X}{{]}}\allowbreak{{}}"


def escaped(words: str) -> str:
    r"""LaTeX that prints the words. A character that TeX's own fonts lack is shown by its code.

    >>> print(escaped("5% of β, José"))
    5\% of $\beta$, Jos\'{e}
    """

    def word(match: re.Match[str]) -> str:
        runs = (match[0][k : k + _RUN] for k in range(0, len(match[0]), _RUN))
        return r"\allowbreak{}".join("".join(map(_letter, run)) for run in runs).replace(
            "--", "-{}-" if "--" in match[0] else "--"
        )

    return re.sub(r"\S+", word, re.sub(r"\s+", " ", printable(unicodedata.normalize("NFKC", words))))
