"""Numbers as they are printed: their digits, and the slips that a digit can suffer."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations
from typing import Any

from epilib.claims.comparisons import number
from epilib.spelling import spelled

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>\d[\d, ]*\.?\d*|\.\d+) ?"
    r"(?:(?:[eE]|[*xX] ?10 ?(?:\^|\*\*) ?)[({]?(?P<power>[-+]?\d{1,3})[)}]?)? ?(?P<percent>%?)"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([, ]\d{3})+(\.\d*)?")


@dataclass(frozen=True)
class Digits:
    """A printed number. `forms` has the plain text of each way to read it: 1,234 has two."""

    forms: tuple[str, ...]

    @staticmethod
    def read(text: str) -> "Digits | None":
        """The number that the text spells, or None if it is anything else.

        >>> [Digits.read(text).forms for text in ("2.50", "3.27×10⁻⁵", "1,234", "12.5%")]
        [('2.50',), ('3.27e-5',), ('1234', '1.234'), ('12.5e-2',)]
        """
        if len(text) > 100 or not (match := _NUMBER.fullmatch(spelled(text).strip())):
            return None
        digits, power = match["digits"].strip(), int(match["power"] or 0) - 2 * len(match["percent"])
        forms = [re.sub("[, ]", "", digits)] if _GROUPED.fullmatch(digits) else []
        forms += [digits.replace(",", ".")] if re.fullmatch(r"\d*[.,]?\d*", digits) else []
        ending = f"e{power}" if power else ""
        if not forms or abs(power) > 290:
            return None
        return Digits(tuple(match["sign"].strip("+") + form.rstrip(".") + ending for form in forms))

    def nearest(self, value: Any) -> str:
        """The form that is nearest to a value."""
        return min(self.forms, key=lambda form: distance(form, value))


def distance(text: str, value: Any) -> float:
    """How far apart two numbers are, relatively: from 0 to 1."""
    a, b = float(text), float(value)
    return abs(a - b) / (abs(a) + abs(b) or 1)


def unit(text: str) -> float:
    """The worth of the last digit."""
    return 10.0 ** int(Decimal(text).as_tuple().exponent)


def agrees(text: str, value: Any) -> bool:
    """Whether the digits are the value, rounded or cut off.

    A lone digit, as in 2 or 0.2, is not cut off; and a bare 0 or 1 is no rounding of 0.4 or 1.4.
    """
    if text.lstrip("-") in ("0", "1"):
        return abs(float(value) - int(text)) <= 0.05 * abs(int(text))
    if re.fullmatch(r"-?(0?\.)?[1-9](e.*)?", text) and abs(float(value) - float(text)) > 0.501 * unit(text):
        return False
    return distance(text, value) < 0.5 + (float(text) == 0) and bool(number(text, value).passed)


def rounded(value: Any, like: str = "0.00000") -> str:
    """The value with as many digits as the printed number has, and with at least three."""
    count = len(Decimal(like).as_tuple().digits) if float(like) else 6
    whole = len(f"{abs(float(value)):.0f}")
    count = min(max(count, 3, whole if whole < 8 and "e" not in like else 0), 15)
    digits, _, power = f"{float(value):#.{count}g}".partition("e")
    return digits.rstrip(".") + (f"e{int(power)}" if power else "") if value else "0"


def _slips(text: str) -> Iterator[tuple[str, str]]:
    """What may have been meant, and the slip that would have made this text of it."""
    yield text[1:] if text[0] == "-" else f"-{text}", "the sign is wrong"
    mantissa, e, power = text.partition("e")
    places = [k for k, char in enumerate(mantissa) if char.isdigit()]
    for shift in (*range(-20, 0), *range(1, 21)):
        cause = "the power of ten is wrong" if e else "the decimal point is misplaced"
        yield f"{mantissa}e{int(power or 0) + shift}", cause
    for i, j in combinations(places, 2):
        if text[i] != text[j]:
            swapped = text[:i] + text[j] + text[i + 1 : j] + text[i] + text[j + 1 :]
            yield swapped, f"the digits {text[i]} and {text[j]} are swapped"
    if len(Decimal(text).as_tuple().digits) > 2:
        for k in places[:-1]:  # a last digit that differs tells no cause
            yield from ((f"{text[:k]}{d}{text[k + 1 :]}", "one digit is wrong") for d in range(10))
        for k in places[:-1]:
            yield text[:k] + text[k + 1 :], "there is a digit too many"
            yield from ((f"{text[:k]}{d}{text[k:]}", "a digit is missing") for d in range(10))


def slip(text: str, value: Any) -> str | None:
    """The slip that would explain wrong digits.

    >>> slip("2.83", 2.381), slip("0.238", 2.381), slip("7.14", 2.381)
    ('the digits 8 and 3 are swapped', 'the decimal point is misplaced', None)
    """
    reach = lambda meant: min(unit(meant), abs(value) / 25)  # a short number must not fit by chance
    near = ((meant, cause) for meant, cause in _slips(text) if abs(float(meant) - value) <= reach(meant))
    return next((cause for meant, cause in near if float(meant) and agrees(meant, value)), None)
