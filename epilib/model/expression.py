"""Formulas as people type them, read into SymPy by a small parser. No Python is ever evaluated."""

import numbers
import re
from collections.abc import Callable, Collection
from decimal import Decimal
from functools import partial
from itertools import accumulate, takewhile
from typing import Any, NamedTuple, NoReturn

import sympy as sp
from sympy.core.relational import Relational

from epilib.errors import ModelError
from epilib.model.bounds import MAX_DIGITS, MAX_NESTING, applied, bounded, extreme
from epilib.model.steps import COMPARISONS, AtMost, Cases
from epilib.spelling import NAME, quoted, spelled, suggestion

COMMA = "write decimals with a point, and no separator between thousands"

Lookup = Callable[[str], sp.Expr]

_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME}|\*\*|[<>=!]=|\S")
_SIGNS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "==": sp.Eq, "!=": sp.Ne, "≠": sp.Ne}
_RELATIONS = {sign: partial(relation, evaluate=False) for sign, relation in _SIGNS.items()}
_INEQUALITIES = {sign: _RELATIONS[sign] for sign in ("<", "<=", ">", ">=")}
_FUNCTIONS = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "abs": lambda x: extreme(sp.Max, x, -x),
    "tanh": sp.tanh,
    "sin": sp.sin,
    "cos": sp.cos,
    "min": sp.Min,
    "max": sp.Max,
    "asin": sp.asin,
    "acos": sp.acos,
    "atan": sp.atan,
    "factorial": sp.factorial,
    "floor": sp.floor,
    "step": lambda x: AtMost(0, x),
    "piecewise": Cases,
}


class _Logic(NamedTuple):
    """A way to read relations that "and" and "or" join."""

    example: str
    signs: dict[str, Any]
    ands: tuple[str, ...]
    both: Callable[..., Any]
    either: Callable[..., Any]


_AS_TRUTH = _Logic("a relation such as x > y or x = y", _RELATIONS, (",", "and"), sp.And, sp.Or)
_AS_NUMBER = _Logic(  # which is 0 where the condition fails
    "piecewise(value, condition, ..., other value)",
    COMPARISONS,
    ("and",),
    partial(applied, sp.Mul),
    partial(applied, sp.Add),
)


def names(text: str) -> list[str]:
    """The names in a formula."""
    return [token for token in _TOKEN.findall(spelled(text)) if re.match(NAME, token)]


class _Parser:
    """Recursive descent, with the usual precedence: -a^2 is -(a^2), a^b^c is a^(b^c), 1/2*a is a/2."""

    def __init__(self, text: str, lookup: Lookup):
        self.text, self.lookup, self.depth = spelled(text), lookup, 0
        self.tokens = ["", *reversed(_TOKEN.findall(self.text))]  # a stack; "" marks the end
        self.last = ""

    def take(self, *wanted: str) -> str:
        if self.tokens[-1] not in wanted:
            return ""
        self.last = self.tokens.pop()
        return self.last

    def expect(self, wanted: str) -> None:
        if self.tokens[-1] != wanted:
            raise self.unexpected()
        self.take(wanted)

    def unexpected(self) -> ModelError:
        token, last = self.tokens[-1], self.last
        if not token:
            cause = (
                "a bracket is not closed" if self.text.count("(") > self.text.count(")") else "it ends early"
            )
        elif re.match(r"[\d.]", last) and re.match(r"[,']|[._]?\d", token):
            cause = COMMA
        elif re.match(r"[\w.)]", last) and re.match(r"[\w(]", token):
            cause = f"an operator such as * is missing between {quoted(last)} and {quoted(token)}"
        else:
            cause = f"unexpected {token!r}" + ("; a comment needs a space before it" if token == "#" else "")
        return ModelError(f"cannot read {quoted(self.text)}: {cause}")

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while self.tokens[-1] in ("+", "-"):
            terms.append(self.product())
        return applied(sp.Add, *terms)

    def sign(self) -> sp.Expr:
        sign = sp.S.One
        while token := self.take("+", "-"):
            sign = -sign if token == "-" else sign
        return sign

    def product(self) -> sp.Expr:
        factors = [self.sign(), self.power()]  # one Mul, so that -(1 - q)*I keeps its bracket as typed
        while token := self.take("*", "/"):
            sign, factor = self.sign(), self.power()
            factors += [sign, factor if token == "*" else applied(sp.Pow, factor, sp.S.NegativeOne)]
        return applied(sp.Mul, *(factor for factor in factors if factor != 1))

    def power(self) -> sp.Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ModelError(f"the formula is nested too deeply (limit: {MAX_NESTING} levels)")
        result = self.atom()
        if self.take("^", "**"):
            result = applied(sp.Pow, result, self.sign() * self.power())
        self.depth -= 1
        return result

    def atom(self) -> sp.Expr:
        if bracket := self.take("(", "["):
            inner = self.sum()
            self.expect(")" if bracket == "(" else "]")
            return inner
        if re.match(r"\.?[0-9]", token := self.tokens[-1]):
            return _number(self.take(token))
        if not re.match(NAME, token):
            raise self.unexpected()
        self.take(token)
        if self.tokens[-1] != "(":
            return self.lookup(token)
        if token.lower() in _FUNCTIONS:
            return self.call(token.lower())
        raise ModelError(
            f"{quoted(token)} is not a function: for a product write {token[:60]}*(...), and write a state "
            f"without (t). The functions are {', '.join(_FUNCTIONS)}"
        )

    def call(self, name: str) -> sp.Expr:
        self.take("(")
        args = [self.sum()]
        while self.take(","):
            args.append(self.logic(_AS_NUMBER) if name == "piecewise" and len(args) % 2 else self.sum())
        self.expect(")")
        several = name in ("min", "max", "piecewise")
        if name != "piecewise" and len(args) > (2 if several else 1) and re.search(r"\d,\d", self.text):
            raise ModelError(f"cannot read {quoted(self.text)}: {COMMA}; put a space after other commas")
        if several != (len(args) > 1):
            raise ModelError(f"{name} takes {'two or more arguments' if several else 'one argument'}")
        return applied(_FUNCTIONS[name], *args)

    def chain(self, signs: dict[str, Any], kind: str) -> list[Relational]:
        """The relations in a < b < c."""
        left, result = self.sum(), []
        if self.tokens[-1] not in signs:
            raise ModelError(f"{quoted(self.text)} is not {kind}" + (f"; {COMMA}" if left.is_number else ""))
        while sign := self.take(*signs):
            result.append(signs[sign](left, left := self.sum()))
        return result

    def logic(self, way: _Logic, level: int = 0) -> sp.Basic:
        """Relations joined by "or" at level 0 and by "and" at level 1. At level 2, a chain or a bracket."""
        if level < 2:
            parts = [self.logic(way, level + 1)]
            while self.take(*way.ands) if level else self.take("or"):
                parts.append(self.logic(way, level + 1))
        elif self.opens_logic():
            self.take("(")
            parts = [self.logic(way)]
            self.expect(")")
        else:
            parts = self.chain(way.signs, way.example)
        return (way.both if level else way.either)(*parts) if parts[1:] else parts[0]

    def opens_logic(self) -> bool:
        """Whether a bracket opens here that holds relations, and so has no operator after it."""
        ahead = self.tokens[::-1]
        depths = [*takewhile(bool, accumulate((token == "(") - (token == ")") for token in ahead))]
        after = "".join(ahead[len(depths) + 1 :][:1])
        return ahead[0] == "(" and after in ("and", "or", ",", ")", "") and max(depths) < MAX_NESTING


def _number(token: str) -> sp.Expr:
    if len(token) > MAX_DIGITS or abs(int(token.lower().partition("e")[2] or 0)) > MAX_DIGITS:
        raise ModelError(f"the number {quoted(token)} is out of range (limit: {MAX_DIGITS} digits)")
    return bounded(sp.Rational(*Decimal(token).as_integer_ratio()))


def parse(text: str, lookup: Lookup = sp.Symbol) -> sp.Expr:
    """The formula that the text spells; `lookup` gives the meaning of each name.

    >>> parse("a*I*I + 0.1*λ^2")
    I**2*a + lambda**2/10
    """
    parser = _Parser(text, lookup)
    result = parser.sum()
    parser.expect("")
    return result


def inequalities(text: str, lookup: Lookup = sp.Symbol) -> list[Relational]:
    """The inequalities that the text spells, with commas between them.

    >>> inequalities("0 < p ≤ 1")
    [0 < p, p <= 1]
    """
    parser, result = _Parser(text, lookup), list[Relational]()
    while not result or parser.take(",", "and"):
        result += parser.chain(_INEQUALITIES, "an inequality with <, <=, > or >=")
    parser.expect("")
    return result


def relation(text: str, lookup: Lookup = sp.Symbol) -> sp.Basic:
    """The inequalities and equations that the text spells, joined by commas, "and" and "or".

    >>> relation("(a - b)/2 = 1 or (a < 1 and b < 1)")
    ((a < 1) & (b < 1)) | Eq(a/2 - b/2, 1)
    """
    parser = _Parser(text, lookup)
    result = parser.logic(_AS_TRUTH)
    parser.expect("")
    return result


def symbol_among(name: str | sp.Symbol, known: Collection[sp.Symbol], kind: str) -> sp.Symbol:
    """The symbol of this name, which must be a known one of some `kind`."""
    symbol = name if isinstance(name, sp.Symbol) else sp.Symbol(spelled(str(name)).strip())
    if symbol not in known:
        words = list(map(str, known))
        hint = suggestion(symbol.name, words) or f"; there are {', '.join(words) or 'none'}"
        raise ModelError(f"the model has no {kind} {quoted(name)}{hint}")
    return symbol


def formula_of(value: Any, lookup: Callable[[Any], sp.Expr]) -> sp.Expr:
    """Text, a number or a SymPy expression, as an exact formula in names that `lookup` knows."""
    if isinstance(value, str):
        return parse(value, lookup)
    if isinstance(value, sp.Expr) and value.free_symbols:
        decimals = {x: exact(x) for x in value.atoms(sp.Float)}
        return value.xreplace({x: lookup(x) for x in value.free_symbols} | decimals)
    return exact(value)


def exact(value: Any) -> sp.Expr:
    """A real number as an exact SymPy one. A float means the decimal that it prints as.

    >>> from epilib import exact
    >>> exact(0.1), exact("1/52"), exact("2e-3"), exact("log(2)/5")
    (1/10, 1/52, 1/500, log(2)/5)
    """

    def refuse(name: str = "") -> NoReturn:
        raise ModelError(f"{quoted(value)} is not a finite number")

    if isinstance(value, str):
        value = parse(value, lookup=refuse)
    if isinstance(value, sp.Rational):
        return value
    if isinstance(value, sp.Expr) and value.is_number and value.is_real:
        decimals = {x: exact(float(x) if x == sp.Float(float(x)) else str(x)) for x in value.atoms(sp.Float)}
        return value.xreplace(decimals)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return bounded(sp.Rational(int(value.numerator), int(value.denominator)))
    if isinstance(value, numbers.Real | Decimal) and re.match(r"-?\d", str(value)):
        return _number(str(value))
    refuse()
