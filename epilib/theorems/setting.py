"""A model with every parameter left open, and the means to show signs in it."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import Any, NamedTuple, TypeVar

import sympy as sp
from sympy.core.relational import Relational

from epilib.algebra.budget import afford, budget
from epilib.algebra.fractions import Field, factor, times
from epilib.algebra.signs import follows
from epilib.errors import ModelError, TooHard
from epilib.model import Model
from epilib.model.admissible import Values, example
from epilib.model.names import bracketed, shares, with_totals
from epilib.model.steady import counters, cured, healthy, steady
from epilib.writing import Item, Sentence, item_text, say

TIME = sp.Symbol("t")
_Lemma = TypeVar("_Lemma", bound=Callable[..., Any])
_WORK = 2e6  # for one lemma
_SIGN_WORK = 1e6  # for one sign
_FEW_SYMBOLS, _PER_TERM = 12, 80  # with more symbols, a sign is charged this work for each term
_READABLE = 30  # operations in a formula that a reason quotes


class Proof(NamedTuple):
    """A method in a few words, and the steps of the argument."""

    method: str
    steps: Sequence[Item]


class Unproved(Exception):
    """A method does not apply. `needs` is a condition on the parameters that it lacked, if that is all."""

    def __init__(self, reason: str | Sentence, needs: sp.Basic | None = None):
        super().__init__(item_text(reason))
        self.needs = needs


def lemma(function: _Lemma) -> _Lemma:
    """Try a step once for a setting, on a budget of its own. Whatever stops it is Unproved."""

    @wraps(function)
    def tried(setting: "Setting", *args: Any) -> Any:
        if (key := (function, *args)) not in setting.known:
            try:
                with budget(_WORK):
                    setting.known[key] = function(setting, *args)
            except (Unproved, ModelError, TooHard, ZeroDivisionError) as error:
                setting.known[key] = error if isinstance(error, Unproved) else Unproved(str(error))
        if isinstance(setting.known[key], Unproved):
            raise setting.known[key]
        return setting.known[key]

    return tried  # type: ignore[return-value]


def first(setting: "Setting", *methods: Callable[["Setting"], Any]) -> Any:
    """The result of the first method that serves, or else Unproved with all the reasons."""
    errors = []
    for method in methods:
        try:
            return method(setting)
        except Unproved as error:
            errors.append(error)
    raise Unproved("; ".join(dict.fromkeys(map(str, errors))), errors[0].needs)


def rel(left: Any, sign: str, right: Any = 0) -> sp.Basic:
    """A relation that SymPy does not try to decide."""
    return sp.Rel(left, right, sign, evaluate=False)


def opened(model: Model, changes: Values, given: Iterable[sp.Basic] = ()) -> Model:
    """The model with formulas or numbers for some parameters, and values of no special kind for the rest."""
    names, near = (*model.parameters, *model.unset), model.parameters
    model = replace(model, parameters={}, unset=names).assuming(*given).substitute(changes)
    with suppress(ModelError):  # near those of the file, if possible, so as to mean its disease-free state
        if all(near.get(p) for p in model.unset):
            return _started(
                model.at({p: near[p] * (1 - sp.Rational(k, 9973)) for k, p in enumerate(model.unset, 1)})
            )
    return _started(model.at(example(model.unset, model.assume, {})))


def _started(model: Model) -> Model:
    """The model with some start, if it has none and conserves a total."""
    try:
        steady(model), healthy(model)
    except ModelError:
        walled = any(h.has(*model.states) for h in model.assume)
        start = (
            example(model.states, model.assume, model.parameters)
            if walled
            else dict.fromkeys(model.states, sp.S.One)
        )
        return replace(model, initial=dict(start))
    return model


class Setting:
    """All positive values of the `parameters` of a model that meet the `hypotheses`.

    `rates` are those of the states that do more than count, and `walls` the limits that `assume` sets them.
    The size of a conserved total is a parameter too: `totals` has the one that the `sample` gives it,
    which is the `source` as a witness is tried on it.
    """

    def __init__(self, model: Model):
        self.source, self.known, self.totals = model, dict[Any, Any](), dict[sp.Symbol, sp.Expr]()
        self.sample = model
        walls = [h for h in model.assume if h.has(*model.states) and not (h.lts == 0 and h.gts.is_Symbol)]
        with suppress(ModelError):
            if not walls and model.initial and (system := healthy(model)):
                start = with_totals(model).initial
                amounts = {start[x]: law.xreplace(cured(model)) for x, law in system.laws.items()}
                self.totals = {x: f for x, f in amounts.items() if x.is_Symbol and x not in model.parameters}
                model = with_totals(model)
        self.model, self.walls = model, [rel(h.lts, "<=", h.gts) for h in walls]
        self.hypotheses = [h for h in model.assume if not h.has(*model.states)]
        self.rates = {x: f for x, f in model.equations.items() if x not in counters(model)}
        self.states, self.parameters = tuple(self.rates), tuple(model.parameters)

    def scale_totals(self) -> None:
        """Seek witnesses with totals of 1, as for a file that gives none: its states may well be shares."""
        self.totals = dict.fromkeys(self.totals, sp.S.One)
        start = {x: f.xreplace(self.totals) for x, f in self.model.initial.items()}
        self.sample = replace(self.source, initial=start)

    def shows(
        self, conclusion: sp.Basic, *given: sp.Basic, zero: Collection[sp.Symbol] = (), hard: bool = True
    ) -> bool:
        """Whether a relation is certified. Symbols are positive, or non-negative if they may be `zero`."""
        bars = [D for D in denominators([conclusion]) if not D.has(*self.model.states)]
        if not all(self.shows(rel(D, "!="), *given, zero=zero, hard=hard) for D in bars):
            return False  # a proof must not pass over the values at which a formula is undefined
        powers = sorted(conclusion.atoms(sp.exp), key=str)
        symbols = conclusion.free_symbols
        relevant = [rel(e, "<=", 1) for e in powers if self.shows(rel(e.exp, "<="), zero=zero, hard=False)]
        left = [h for h in (*given, *self.hypotheses) if h is not sp.true]
        while linked := [h for h in left if h.free_symbols & symbols or not h.free_symbols]:
            relevant, left = relevant + linked, [h for h in left if h not in linked]
            symbols = symbols.union(*(h.free_symbols for h in linked))
        with budget(_SIGN_WORK), suppress(ModelError, TooHard, ZeroDivisionError):
            if len(symbols) > _FEW_SYMBOLS:  # then reading the signs can cost far more than writing them down
                for side in (h.lhs - h.rhs for h in conclusion.atoms(Relational)):
                    f = Field.of([side])(side)
                    afford(_PER_TERM * len(times(f.num, f.den)))
            return follows(conclusion, relevant, zero, hard=hard)
        return False

    def require(self, conclusion: sp.Basic, purpose: str, *given: sp.Basic, **options: Any) -> None:
        """Raise Unproved unless the relation is certified."""
        if self.shows(conclusion, *given, **options):
            return
        fractions = [rel(1 - share, "<=", 1) for share in shares(self.model)]
        lacking = [h for h in fractions if conclusion.has(*h.free_symbols) and not self.shows(h)]
        if lacking and self.shows(conclusion, *given, *lacking, **options):
            conclusion, given = lacking[0], ()
        shown = rel(factor(conclusion.lhs), conclusion.rel_op, conclusion.rhs)
        if sp.count_ops(shown) > _READABLE:
            raise Unproved(f"{purpose} needs a sign that was not certified")
        if given or conclusion.has(*self.model.states) or self.shows(shown.negated):
            raise Unproved(say(f"{purpose} needs {{}}, which was not certified", shown))
        raise Unproved(say(f"{purpose} needs {{}}; if that is meant, add it to 'assume'", shown), shown)

    def simplified(self, condition: sp.Basic) -> sp.Basic:
        """A condition f < 0 without the factors whose sign is known, as gains < losses."""
        kept = sp.S.One
        with suppress(TooHard), budget(_SIGN_WORK / 4):
            for base, n in (
                f.as_base_exp() for f in sp.Mul.make_args(bracketed(self.model, factor, condition.lhs))
            ):
                sign = next((k for k in (1, -1) if self.shows(rel(k * base, ">"), hard=False)), None)
                kept *= base ** abs(n) if sign is None else sign**n
            terms = sp.Add.make_args(
                bracketed(self.model, sp.expand, kept) if kept.is_Mul and len(kept.args) == 2 else kept
            )
            losses, gains = sp.sift(terms, lambda term: term.could_extract_minus_sign(), binary=True)
            sides = (
                bracketed(self.model, factor, sp.Add(*side)) for side in (gains, [-term for term in losses])
            )
            return rel(next(sides), "<", next(sides))
        return condition


def denominators(formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The parts that stand below a bar."""
    return sorted({p.base for p in sp.Tuple(*formulas).atoms(sp.Pow) if p.exp.is_negative}, key=str)


def is_affine(formula: sp.Expr, states: Collection[sp.Symbol]) -> bool:
    """Whether it is a constant plus multiples of the states."""
    return not any(factor(formula.diff(x)).has(*states) for x in states)
