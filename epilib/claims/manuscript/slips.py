"""The smallest edit that mends a formula.

Each part of the formula in turn is replaced by an unknown z, and the equation "printed = true" is solved for
z exactly. An edit is small if z is zero, another name, or the part with another sign, factor or term.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations, islice
from typing import Any, NamedTuple

import sympy as sp

from epilib.abridge import length
from epilib.algebra.budget import budget
from epilib.algebra.elimination import factors
from epilib.algebra.fractions import Field, Ratio, coefficients, leaves
from epilib.claims.manuscript.reading import Formula
from epilib.errors import ModelError, TooHard
from epilib.model.bounds import substituted
from epilib.model.expression import parse
from epilib.typeset import latex

_Z = sp.Symbol("(z)")
_MOST_SITES, _MOST_TERMS, _WORK = 1500, 60, 3e5
_BRIEF = 4  # symbols that an edit may add to any formula; it may not more than double a longer one
_QUOTED = 12  # symbols in a part that a sentence may quote

Residuals = Callable[[list[sp.Expr]], Sequence[sp.Expr]]


@dataclass(frozen=True)
class Scope:
    """What the names in a printed formula stand for: `abbreviations` for other names, `meanings` for good.

    A claim that is read in this scope `inherits` some slips, and may need a `caution`.
    """

    abbreviations: Mapping[sp.Symbol, Formula]
    meanings: Mapping[sp.Symbol, sp.Expr]
    inherits: Mapping[str, str] = field(default_factory=dict)
    caution: str = ""

    def written_out(self, expr: sp.Expr) -> sp.Expr:
        while used := expr.free_symbols & self.abbreviations.keys():
            expr = substituted(expr, {x: self.abbreviations[x].expr for x in used})
        return expr

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        return self.written_out(expr).xreplace(self.meanings)

    def used(self, exprs: Sequence[sp.Expr]) -> list[sp.Symbol]:
        """The abbreviations that the formulas use, directly or not."""
        names = sorted(sp.Tuple(*exprs).free_symbols & self.abbreviations.keys(), key=str)
        deeper = self.used([self.abbreviations[x].expr for x in names]) if names else []
        return list(dict.fromkeys(names + deeper))

    def where(self, rules: Mapping[sp.Symbol, sp.Expr]) -> "Scope":
        """The scope with formulas in place of some more symbols."""
        return replace(self, meanings={**rules, **{x: f.xreplace(rules) for x, f in self.meanings.items()}})


class Slip(NamedTuple):
    """An edit of some `cost`, in `words`. It gives the `formulas`, or changes the `abbreviations`."""

    cost: float
    words: str
    formulas: list[sp.Expr]
    abbreviations: dict[sp.Symbol, Formula]

    def values(self, scope: Scope) -> list[sp.Expr]:
        """The mended formulas, written out."""
        mended = replace(scope, abbreviations={**scope.abbreviations, **self.abbreviations})
        return list(map(mended, self.formulas))


class _Site(NamedTuple):
    """A `part` of a `node`: the node itself, or some of its factors. Its `role` is term, factor or whole."""

    node: sp.Expr
    part: sp.Expr
    role: str
    place: str


class _Typed:
    """A formula with a symbol of its own for each name that is typed, so that SymPy merges nothing."""

    def __init__(self, formula: Formula, lookup: Callable[[str], sp.Expr]):
        self.names: dict[sp.Symbol, sp.Expr] = {}

        def occurrence(name: str) -> sp.Symbol:
            symbol = sp.Symbol(f"({len(self.names):05})")
            self.names[symbol] = sp.S.One if name == "_1_" else lookup(name)
            return symbol

        kept = re.sub(r"((?:^|[\w)(])\s*-|(?<!\w)[\d.]+\s*\*)\s*\(", r"\1_1_*(", formula.text)  # -(a + b)
        self.tree = parse(kept, occurrence)

    def plain(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace(self.names)

    def edited(self, site: _Site, new: sp.Expr) -> sp.Expr:
        node = new if site.part == site.node else site.node / site.part * new
        return self.plain(self.tree.xreplace({site.node: node}))

    def sites(self, node: sp.Expr, role: str, place: str, top: bool = True) -> Iterator[_Site]:
        if node.is_number and not top:
            return
        if not (node.is_Pow and node.exp == -1 and role == "factor"):
            yield _Site(node, node, role, place)
        parts = sp.Mul.make_args(node)
        below = [x for x in parts if x.is_Pow and x.exp.is_negative]
        above = [x for x in parts if x not in below]
        if node.is_Add:
            inner = place if top else f"the bracket ${latex(self.plain(node))}$ in {place}"
            for term in node.args:
                yield from self.sites(term, "term", inner if length(node) <= _QUOTED / 2 else place, False)
        elif node.is_Mul:
            for name, side in ("numerator", above), ("denominator", below):
                here = f"the {name} of {place}".removesuffix(" of the formula") if top and below else place
                sizes = {2, 3, len(side)} if len(side) < 8 else {len(side)}
                for group in (group for n in sizes - {0, 1, len(parts)} for group in combinations(side, n)):
                    yield _Site(node, sp.Mul(*group), "below" if side is below else "factor", here)
                for x in side:
                    alone = top and len(side) == 1 and (x.base if x.is_Pow else x).is_Add
                    yield from self.sites(x.base if x.is_Pow and x.exp == -1 else x, "factor", here, alone)
        elif node.is_Pow:
            yield from self.sites(node.base, "whole" if node.exp.is_positive else "factor", place, top)
        else:
            yield from (site for x in node.args for site in self.sites(x, "whole", place, False))


def _degree(factor: sp.Expr) -> int:
    return abs(int(factor.exp)) if factor.is_Pow and factor.exp.is_Integer else 1


def _is_pair(total: sp.Expr) -> bool:
    """Whether a sum is as simple as 1 - p or p + q."""
    return len(total.args) == 2 and all(x in (1, -1) or x.is_Symbol or (-x).is_Symbol for x in total.args)


def _count(product: sp.Expr) -> int:
    """The number of factors, without a sign."""
    return sum(int(abs(x) != 1) if x.is_number else _degree(x) for x in sp.Mul.make_args(product))


def _is_one_factor(top: sp.Expr, bottom: sp.Expr) -> bool:
    """Whether a ratio is one factor, or one for another. To exchange long brackets is no slip."""
    exchange = top != 1 and bottom != 1
    return all(_count(side) <= 1 and not (exchange and length(side) > _BRIEF) for side in (top, bottom))


class _Search:
    """The small edits of some formulas that make all their residuals vanish."""

    def __init__(self, exprs: list[sp.Expr], scope: Scope, residuals: Residuals, known: Sequence[sp.Expr]):
        self.exprs, self.scope, self.residuals = exprs, scope, residuals
        self.values = list(map(scope, exprs))
        names = {x: scope(x) for x in (*scope.used(exprs), *scope.abbreviations, *scope.meanings)}
        everything = [*residuals(self.values), *self.values, *names.values(), *known]
        self.field = Field.of([*everything, *sp.Tuple(*everything).free_symbols], first=[_Z])
        self.rational = all(leaf.is_Symbol for leaf in self.field.generators)
        self.names = {x: self.field(f) for x, f in names.items() if f.free_symbols}
        exits = [-f for f in map(self.field, known) if f and max(f.num.coeffs()) < 0]
        self.rates = {x for x, f in self.names.items() if f in exits}  # such a name is probably right
        self.brackets: dict[sp.Expr, sp.Expr] = {}  # those that the model or the manuscript has
        for total in sp.Tuple(*everything[len(residuals(self.values)) :]).atoms(sp.Add):
            for x in sp.Mul.make_args(self.short(self.field(total)) or sp.S.One):
                self.brackets |= {sign * x.as_base_exp()[0]: sign * x.as_base_exp()[0] for sign in (1, -1)}
        for x, f in self.names.items():
            if x in scope.abbreviations and (total := self.short(f)) is not None and total.is_Add:
                self.brackets |= {total: x, -total: -x}

    def short(self, f: Ratio) -> sp.Expr | None:
        return self.field.expr(f) if f and len(f.num) + len(f.den) <= _MOST_TERMS else None

    def product(self, f: Ratio) -> sp.Expr | None:
        """The shortest form of f as a product of names and familiar brackets, if it has one."""
        forms = []
        fractions = [(x, g) for x, g in self.names.items() if g and not g.den.is_one()]
        for name, g in [(sp.S.One, self.field(1)), *fractions]:
            if (rest := self.short(f / g)) is not None:
                powers = [x.as_base_exp() for x in sp.Mul.make_args(rest)]
                if all(not x.is_Add or x in self.brackets or _is_pair(x) for x, _ in powers):
                    forms.append(sp.Mul(name, *(self.brackets.get(x, x) ** n for x, n in powers)))
        return min(forms, key=length, default=None)

    def solutions(self, values: list[sp.Expr]) -> Iterator[Ratio]:
        """The values of z at which every residual vanishes."""
        gaps = [gap for gap in map(self.field, self.residuals(values)) if gap]
        if not gaps or not all(gap.num.degrees()[0] for gap in gaps):
            return
        first = min((gap.num for gap in gaps), key=len)
        for p in [first] if first.degrees()[0] == 1 else factors(first):
            if len(terms := coefficients(p, 0)) == 2:
                z = Ratio.of(-terms[0], terms[1])
                with suppress(ZeroDivisionError):
                    if not any(gap.substitute(0, z) for gap in gaps):
                        yield z

    def edits(self, site: _Site, old: sp.Expr, z: Ratio) -> Iterator[tuple[float, str, sp.Expr]]:
        """The small ways to turn `old` into z: their cost, their words, and the new part."""
        place, now = site.place, self.field(self.scope(old))
        if site.role == "below":
            for cost, words, new in self.edits(site._replace(role="factor"), 1 / old, z**-1):
                yield cost, words, 1 / new
            return
        bare = -old if old.could_extract_minus_sign() and not old.is_Add else old
        shown = f" ${latex(bare)}$" if length(old) <= _QUOTED or site.role == "term" else ""
        subject = f"in {place}, the term{shown}" if site.role == "term" else place
        if not z:
            if site.role == "term":
                yield 1, f"{place} has the extra term ${latex(old)}$", sp.S.Zero
            return
        if old.is_Symbol:
            names = [x for x, f in self.names.items() if f == z and x in self.scope.abbreviations]
            for new in names or [x for x in [self.product(z)] if x is not None and x.is_Symbol]:
                yield 1, f"in {place}, ${latex(old)}$ should be ${latex(new)}$", new
        if now and site.role == "factor" and z == now**-1:
            yield 1.2, f"the factor{shown} in {place} belongs on the other side of the fraction", 1 / old
        if now and site.role != "factor" and (ratio := self.product(z / now)) is not None:
            top, bottom = sp.fraction(ratio)
            if ratio == -1:
                yield 1, f"{subject} has the wrong sign", -old
            elif ratio.is_number:
                yield 1.1, f"{subject} should be multiplied by ${latex(ratio)}$", ratio * old
            elif _is_one_factor(top, bottom) and not ratio.could_extract_minus_sign():
                yield 0.3 + 0.8 * _count(ratio), _factor(subject, site.role, old, ratio), ratio * old
        if site.role != "term" and (term := self.product(z - now)) is not None:
            longest = max(map(_count, sp.Add.make_args(old)))
            fraction = any(sp.denom(x) != 1 for x in sp.Add.make_args(old)) or site.role == "whole"
            fits = sp.denom(term).is_number or (fraction and (old.has(sp.Pow) or _count(term) <= 3))
            if fits and _count(term) <= longest + 4 and (old.is_Add or not term.could_extract_minus_sign()):
                whole = site.role == "whole" or not shown or (old.is_Add and place.startswith("the numer"))
                words = f"{place} lacks the term ${latex(term)}$" + ("" if whole else f" beside{shown}")
                cost = 0.9 + _count(term) / 4 + 0.4 * (site.role == "factor" and not old.is_Add)
                yield cost, words, old + term
        for part in old.args if old.is_Add else ():
            (top, bottom), rest = sp.fraction(part), old - part
            for name, new in ("numerator", (top + rest) / bottom), ("denominator", top / (bottom + rest)):
                if bottom != 1 and self.field(self.scope(new)) == z:
                    yield 1, f"in {place}, brackets are missing around the {name}", new
        constant = old.as_coeff_Add()[0] if old.is_Add else 0
        if constant and (term := self.product(z - now)) is not None and term.is_number:
            yield 1, f"in {place}, ${constant}$ should be ${constant + term}$", old + term

    def slips(self, target: int | sp.Symbol, formula: Formula, place: str) -> Iterator[Slip]:
        """The edits of one of the formulas, or of one abbreviation."""
        symbols = {re.sub(r"\^0$", "_0", x.name).replace("^*", "_star"): x for x in formula.expr.free_symbols}
        symbols |= {re.sub("_(0|star)$", r"\1", name): x for name, x in symbols.items() if "^" in x.name}
        typed = _Typed(formula, lambda name: symbols.get(name, sp.Symbol(name.replace("R_0", "R0"))))

        def slip(cost: float, words: str, expr: sp.Expr) -> Slip:
            if isinstance(target, int):
                return Slip(cost, words, [*self.exprs[:target], expr, *self.exprs[target + 1 :]], {})
            edited = Formula.of(expr) if words else Formula("", expr)
            return Slip(cost + (0.3 if target in self.rates else 0.05), words, self.exprs, {target: edited})

        room = max(_BRIEF, length(self.scope.written_out(formula.expr)))
        for k, site in enumerate(islice(typed.sites(typed.tree, "whole", place), _MOST_SITES)):
            with suppress(TooHard, ZeroDivisionError, ModelError), budget(_WORK):
                old = typed.plain(site.part)
                rooted = not self.rational and not all(x.is_Symbol for x in leaves([self.scope(old)]))
                unit = old if rooted and site.role in ("whole", "term") else sp.S.One  # z is then its factor
                found = list(self.solutions(slip(0, "", typed.edited(site, _Z * unit)).values(self.scope)))
                if k == 0 and not found and self.rational:  # then no part of it can help either
                    return
                for z in found:
                    for cost, words, new in self.edits(site, old, z * self.field(self.scope(unit))):
                        if length(new) - length(old) <= room and target not in self.scope.used([new]):
                            yield slip(cost, words, typed.edited(site, new))


def _factor(subject: str, role: str, old: sp.Expr, ratio: sp.Expr) -> str:
    """The words for a factor that is lost or added."""
    (top, bottom), (above, below) = sp.fraction(ratio), sp.fraction(old)

    def side(name: str) -> str:
        if below == 1 or role == "term":
            return subject if name == "numerator" else f"{subject}, in its denominator,"
        return f"the {name} of {subject}".removesuffix(" of the formula")

    def has(product: sp.Expr, factor: sp.Expr) -> bool:
        return factor in [x.as_base_exp()[0] for x in sp.Mul.make_args(product)]

    for name, product, extra, due in ("numerator", above, bottom, top), ("denominator", below, top, bottom):
        if extra != 1 and has(product, extra):
            swap = f"the factor ${latex(extra)}$ in place of ${latex(due)}$"
            return f"{side(name)} has {f'the extra factor ${latex(extra)}$' if due == 1 else swap}"
    if top == 1 and below != 1:
        return f"{side('denominator')} lacks the factor ${latex(bottom)}$"
    return f"{side('numerator') if bottom == 1 else subject} lacks the factor ${latex(ratio)}$"


def smallest(
    formulas: Mapping[str, Formula], scope: Scope, residuals: Residuals, known: Sequence[Any] = ()
) -> list[Slip]:
    """The edits, cheapest first, after which the `residuals` of the formulas' values are all zero.

    Each formula stands under the words for its place. `known` are formulas of the model: a lost term or
    factor may have their brackets.

    >>> b, g, m = sp.symbols("b g m")
    >>> printed = {"the formula": Formula("b/(g - m)", b / (g - m))}
    >>> smallest(printed, Scope({}, {}), lambda values: [values[0] - b / (g + m)])[0].words
    'in the denominator, the term $m$ has the wrong sign'
    """
    exprs = [formula.expr for formula in formulas.values()]
    try:
        with budget(10 * _WORK):
            search = _Search(exprs, scope, residuals, known)
    except (TooHard, ZeroDivisionError):
        return []
    targets: list[Any] = [(k, formula, place) for k, (place, formula) in enumerate(formulas.items())]
    targets += [(x, scope.abbreviations[x], f"${latex(x)}$") for x in scope.used(exprs)]
    found = {slip.words: slip for target in targets for slip in search.slips(*target)}
    return sorted(found.values(), key=lambda slip: (slip.cost, len(slip.words)))
