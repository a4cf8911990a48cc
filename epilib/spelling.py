"""Names and signs as people type them, and the pieces of an error message that quote them."""

import difflib
import re
import unicodedata
from collections.abc import Container, Iterable
from itertools import groupby
from typing import Any

from epilib.errors import ModelError

NAME = r"[^\W\d]\w*"
INDEXED = re.compile(rf"(?<![\w.])(?!(?:and|or)\b)({NAME})((?:\[[^][]*\])+)")  # C[i, j] or C[i][j]
_SIGNS = {"-": "−–—‐‑‒", "*": "×·⋅∙•∗", "/": "÷∕⁄", "<=": "≤⩽≦", ">=": "≥⩾≧", "->": "→⟶➔", "'": "′’"}
_ASCII = {char: sign for sign, chars in _SIGNS.items() for char in chars}


def greek_name(char: str) -> str | None:
    """The name of a Greek letter, such as "beta" or "Lambda"; None for any other character."""
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(char, ""))
    if not greek:
        return None
    word = greek[2].replace("LAMDA", "LAMBDA")
    return word.lower() if greek[1] == "SMALL" else word.title()


def _letter(char: str) -> str:
    if unicodedata.category(char) == "Cf":  # soft hyphens, zero-width spaces
        return ""
    if len(plain := unicodedata.normalize("NFKC", char)) > 1 and not char.isalpha():
        raise ModelError(f"cannot read the character {char!r}")  # 1½ would become 11/2
    return greek_name(plain[0]) or _ASCII.get(plain, plain)


def label(text: str) -> str:
    """A label as it stands in a name: the age groups 0-4 and 75+ are 0to4 and 75plus."""
    return re.sub(r"^(\d+) ?\+$", r"\1plus", re.sub(r"^(\d+) ?- ?(\d+)$", r"\1to\2", text.strip()))


def spelled(text: str) -> str:
    """The `lettered` text, with each member of an indexed family by its plain name.

    >>> spelled("β₁·Sₕ·I² − μ"), spelled("C[1, 2]*[S[65+] + 1]")
    ('beta1*S_h*I^(2) - mu', 'C_1_2*[S_65plus + 1]')
    """

    def plain(match: re.Match[str]) -> str:
        name = "_".join([match[1], *map(label, re.split(r",|\]\[", match[2][1:-1]))])
        return name if re.fullmatch(NAME, name) else match[0]

    return INDEXED.sub(plain, lettered(text)) if "[" in text else lettered(text)


def lettered(text: str) -> str:
    """The text with Greek letters by name, superscripts as powers, and typographic signs in ASCII."""
    if text.isascii():
        return text
    parts = []
    for tag, run in groupby(unicodedata.normalize("NFC", text), lambda c: unicodedata.decomposition(c)[:4]):
        part = "".join(map(_letter, run))
        if tag == "<sup":
            part = f"^({part})"
        elif tag == "<sub" and part > "9":  # letters need an underscore, and digits do not
            part = "_" + part
        parts.append(part)
    return "".join(parts)


def read_name(text: str) -> str:
    """The name that the text spells."""
    if not re.fullmatch(NAME, word := spelled(text).strip()):
        raise ModelError(f"{quoted(text)} is not a name: use a letter, then letters, digits or _")
    return word


def in_ascii(name: str) -> str:
    """The name in ASCII letters, digits and underscores, as other programs need it."""
    bare = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return re.sub(r"\W", "_", bare, flags=re.ASCII)


def unused(name: str, taken: Container[str]) -> str:
    """The name, with so many underscores after it that it is not taken."""
    while name in taken:
        name += "_"
    return name


def quoted(text: Any) -> str:
    """A piece of the input, short enough for a message."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A question that offers the known name, or product of two, that `word` may stand for."""
    known = sorted(known)
    close = [name for name in known if name.lower() == word.lower()]
    close += [f"{a}*{word[len(a) :]}" for a in known if word.startswith(a) and word[len(a) :] in known]
    close = close or difflib.get_close_matches(word[:100], known, 1)
    return f"; did you mean {close[0]!r}?" if close else ""
