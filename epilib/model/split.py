"""Which terms are new infections, in a model that does not say.

Every gain of an infected state counts, except transfers from another infected state and plain multiples of
an infected state. Flows show their gains and transfers; in equations they must be recognised. The rules see
only the terms of a rate once it is multiplied out, so its brackets and their order make no difference.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import combinations_with_replacement

import sympy as sp

from epilib.errors import ModelError, TooHard
from epilib.model.admissible import Values, example
from epilib.model.flows import Flow
from epilib.model.model import Model
from epilib.model.steps import Cases
from epilib.model.terms import Term, Terms, above, symbols
from epilib.spelling import quoted

_ASK = "give the rate of new infections into each state under 'new_infections'"


class _Match(IntEnum):
    """How much a term has in common with one of the other sign."""

    NONE = 0
    SAME_STATES = 1
    AKIN = 2  # the same states, and a parameter in common
    OPPOSITE = 3


def _match(term: Term, others: Iterable[Term]) -> _Match:
    def closeness(other: Term) -> _Match:
        if other.coefficient == -term.coefficient:
            return _Match.OPPOSITE
        return _Match.AKIN if term.is_akin(other) else _Match.SAME_STATES

    return max((closeness(other) for other in others if other.is_loss != term.is_loss), default=_Match.NONE)


class _Split:
    """The terms of some rates, and the rules that pick the new infections among them.

    If `inflows`, the rates are flows into infected states, and none is a transfer.
    """

    def __init__(
        self,
        rates: Values,
        infected: Sequence[sp.Symbol],
        terms: Terms,
        warn: Callable[[str], None],
        inflows: bool = False,
    ):
        self.rates, self.infected, self.terms, self.warn, self.inflows = rates, infected, terms, warn, inflows
        self.singles = {x: self.apart(rate) for x, rate in rates.items()}
        self.plain = {x: [t for t in self.singles[x] if t.part in infected] for x in rates}
        self.mixed = {x: terms.joined(t for t in self.singles[x] if t.part not in infected) for x in rates}
        self.holders: dict[sp.Expr, list[tuple[sp.Symbol, Term]]] = {}
        self.having: dict[tuple[sp.Symbol, sp.Symbol], list[Term]] = {}  # the terms of x in which y occurs
        for x in rates:
            for term in self.plain[x] + self.mixed[x]:
                self.holders.setdefault(term.part, []).append((x, term))
                for y in symbols(term.part):
                    self.having.setdefault((x, y), []).append(term)

    def apart(self, rate: sp.Expr) -> list[Term]:
        try:
            return self.terms(rate)
        except TooHard as error:
            self.warn(f"{error}, so their brackets are left as they are; to be sure, {_ASK}")
            return list(map(self.terms.single, sp.Add.make_args(rate)))

    def partners(self, x: sp.Symbol, term: Term) -> set[sp.Symbol]:
        """The other states that lose what x gains, or gain what it loses."""
        return {y for y, other in self.holders[term.part] if y != x and _match(term, [other]) >= _Match.AKIN}

    def extends(self, term: Term, base: sp.Expr) -> bool:
        """Whether the term's part is `base` times something more, as I V and I^2 are for I."""
        kept, needed = term.part.as_powers_dict(), base.as_powers_dict()
        within = all((kept.get(f, sp.S.Zero) / n - 1).is_nonnegative for f, n in needed.items())
        return within and any(map(self.terms.varies, above(term.part / base)))

    def doubt(self, x: sp.Symbol, gain: Term, *, grave: bool = False) -> None:
        term = quoted(gain.coefficient * gain.part)
        doubt = f"it is unclear whether {term} comes to {x} from another infected state"
        if grave:
            raise ModelError(f"{doubt}: {_ASK}")
        self.warn(f"{doubt}; to be sure, {_ASK}")

    def is_infection(self, x: sp.Symbol, gain: Term) -> bool:
        """Whether a gain that is not plain comes from the uninfected or from outside."""
        others = [(y, t) for y, t in self.holders[gain.part] if y != x]
        transfer = _match(gain, (t for y, t in others if y in self.infected and not self.is_taken(y, t)))
        infection = _match(gain, (t for y, t in others if y not in self.infected))
        matters = not any(self.extends(gain, y * z) or gain.part == y * z for y, z in self.pairs(gain))
        if matters and _Match.OPPOSITE != transfer == max(infection, _Match.SAME_STATES):
            typed = [y for y in self.infected if gain.part in self.typed_parts(y)]
            self.doubt(x, gain, grave=transfer == _Match.SAME_STATES and len(typed) > 1)
        return infection >= transfer

    def pairs(self, term: Term) -> Iterable[tuple[sp.Symbol, ...]]:
        """The pairs of infected states in a term. Their product is too small to matter to R0."""
        return combinations_with_replacement(term.part.free_symbols.intersection(self.infected), 2)

    def typed_parts(self, x: sp.Symbol) -> set[sp.Expr]:
        return {self.terms.single(typed).part for typed in sp.Add.make_args(self.rates[x])}

    def is_taken(self, x: sp.Symbol, loss: Term) -> bool:
        """Whether a loss is taken from the whole in a plain gain, and so goes nowhere."""
        wholes = (t for t in self.plain[x] if not t.is_loss and self.extends(loss, t.part))
        return not self.partners(x, loss) and any(wholes)

    def slows_exit(self, x: sp.Symbol, gain: Term) -> bool:
        """Whether a gain only slows an exit, as r I R/K does in -r I (1 - R/K)."""
        exits = [t for t in self.plain[x] if t.is_loss and t.names and t.names == gain.names]
        others = [t for t in self.plain[x] + self.mixed[x] if not t.is_loss and t is not gain]
        return bool(others) and any(self.extends(gain, t.part) for t in exits)

    def lessens(self, x: sp.Symbol, loss: Term, gain: Term) -> bool:
        """Whether a loss is part of a gain, where neither is plain."""
        if takers := self.partners(x, loss):  # (b - c I) S I, where S regains c S I^2
            return takers <= self.partners(x, gain) - set(self.infected) and self.extends(loss, gain.part)
        sources = gain.part.free_symbols.intersection(self.infected)  # b I (N - V)
        shared = any(g.names and g.names <= t.names for g in gain.singles for t in loss.singles)
        shared |= any(t.names and all(t.names <= g.names for g in gain.singles) for t in loss.singles)
        return shared and any(self.extends(loss, y) for y in sources)

    def wholes(self, x: sp.Symbol, loosely: bool) -> Iterator[tuple[Term, Term]]:
        """Each plain gain that is the whole in a remainder b I (1 - V), with a loss b I V taken from it.

        `loosely`, any loss with the same infected state in it will do.
        """
        gains = [t for t in self.plain[x] if not t.is_loss]
        for loss in (t for t in self.singles[x] if t.is_loss and t.part not in self.infected):
            present = symbols(loss.part)
            near = [gain for gain in gains if gain.part in present and self.extends(loss, gain.part)]
            named = [gain for gain in near if loss.names <= gain.names]
            for gain in near if loosely else named or (near if loss.is_numeric else []):
                like = [t for t in self.having[x, gain.part] if t.part == gain.part and loss.names <= t.names]
                if loosely or not (
                    gain.part in self.partners(x, loss)  # the transfer r I (1 - H/K)
                    or (named and loss.names and self.terms.value(like).is_negative)  # -(1 - q) g I (1 + I)
                    or (not named and self.may_be_transfer(x, gain))
                ):
                    yield gain, loss

    def may_be_transfer(self, x: sp.Symbol, gain: Term) -> bool:
        """Whether another state loses enough to account for a plain gain that is only a number."""
        exits = [t for y, t in self.holders[gain.part] if x != y == gain.part and t.is_loss]
        if possible := bool(exits and self.terms.value([gain, *exits]).is_nonpositive):
            self.doubt(x, gain)
        return possible

    def remainder(self, x: sp.Symbol, whole: Term, taken: Term) -> Iterator[Term]:
        """The terms that come from the same brackets as a whole and what is taken from it."""
        group = next(t for t in self.having[x, whole.part] if taken in t.singles)
        for t in (t for t in self.having[x, whole.part] if t.part == whole.part):
            mirrored = any(u.is_loss != t.is_loss and u.names == t.names for u in group.singles)
            multiple = taken.names and taken.names < t.names
            if t == whole or mirrored or multiple or (t.is_loss and t.part != x):  # no state drains another
                yield t
        common = whole.names & taken.names
        for t in (t for t in self.having[x, whole.part] if t.is_loss and self.extends(t, whole.part)):
            related = t is group or t.is_numeric or any(common and common <= u.names for u in t.singles)
            takers = self.partners(x, t)
            if related and (not takers or takers <= self.partners(x, whole) - set(self.infected)):
                yield t

    def new(self, x: sp.Symbol, *, loosely: bool = False) -> list[Term]:
        """The new infections of x."""
        losses, gains = sp.sift(self.mixed[x], lambda term: term.is_loss, binary=True)
        if not self.inflows:
            gains = [t for t in gains if self.is_infection(x, t) and (loosely or not self.slows_exit(x, t))]
            losses = [t for t in losses if any(self.lessens(x, t, gain) for gain in gains)]
        chosen = {*gains, *losses}.union(*(self.remainder(x, *pair) for pair in self.wholes(x, loosely)))
        return [t for t in self.plain[x] + self.mixed[x] if t in chosen]

    def written(self, x: sp.Symbol, new: list[Term]) -> sp.Expr:
        """The sum of the terms, with the brackets of the file where possible."""
        left, kept = Counter(t.coefficient * t.part for term in new for t in term.singles), []
        for typed in sp.Add.make_args(self.rates[x]):
            if (own := Counter(t.coefficient * t.part for t in self.apart(typed))) <= left:
                left -= own
                kept.append(typed)
        return sp.Add(*kept, sp.factor_terms(sp.Add(*left.elements())))


def _opened(rate: sp.Expr, varies: Callable[[sp.Expr], bool]) -> sp.Expr:
    """The rate with each piecewise formula in the states as a sum, so that its terms can be told apart."""

    def summed(*args: sp.Expr) -> sp.Expr:
        if not any(map(varies, args[::2])) or any(map(varies, args[1::2])):
            return Cases(*args)
        weights = ([c if j % 2 else int(j == k) for j, c in enumerate(args)] for k in range(0, len(args), 2))
        return sp.Add(*(value * Cases(*weight) for value, weight in zip(args[::2], weights, strict=True)))

    return rate.replace(Cases, summed) if rate.has(Cases) else rate


def _is_drawn(rate: sp.Expr, uninfected: Collection[sp.Symbol]) -> bool:
    """Whether each term has an uninfected state as a factor, so that none is plain and all count."""
    return any(x in uninfected and not rate.has(1 / x) for x in sp.Mul.make_args(rate))


def new_infections(model: Model, flows: Sequence[Flow], warn: Callable[[str], None]) -> Values:
    """The rate of new infections into each infected state, by the flows if any. `warn` is told of doubts."""
    equations, infected = model.equations, model.infected
    trial = {**model.parameters, **example(model.unset, model.assume, model.parameters)}  # to tell signs by
    trial |= {model.time: sp.S.Zero} if model.time else {}
    terms, result = Terms(equations, trial), dict.fromkeys(infected, sp.S.Zero)
    systems = [{f.target: f.rate} for f in flows if f.target in infected and f.source not in infected]
    for given in systems if flows else [equations]:
        if flows and all(_is_drawn(rate, equations.keys() - infected) for rate in given.values()):
            result |= {x: result[x] + rate for x, rate in given.items()}
            continue
        rates = {x: _opened(rate, terms.varies) for x, rate in given.items()}
        split = _Split(rates, infected, terms, warn, inflows=bool(flows))
        new = {x: split.new(x) for x in infected if x in rates}
        if all(term.is_loss for chosen in new.values() for term in chosen):
            new = {x: split.new(x, loosely=True) for x in new}
        for x, chosen in new.items():
            result[x] += split.written(x, chosen)
    if not any(rate != 0 for rate in result.values()):
        raise ModelError(f"no term is clearly a new infection: {_ASK}")
    return result


def in_reactions(model: Model, warn: Callable[[str], None]) -> Values:
    """As `new_infections`, where the flows are reactions, which need not show what they mean.

    A reaction may run backwards, and a transfer may be written as one that removes and one that adds. Where
    either is possible, the equations decide.
    """

    def is_unclear(source: sp.Symbol | None, target: sp.Symbol | None, rate: sp.Expr) -> bool:
        if source is None:
            return target in model.infected
        sums = (factor for factor in above(rate) if factor.is_Add)
        backwards = (term for part in sums for term in part.args if term.could_extract_minus_sign())
        return bool(target) and any(term.has(target) and not term.has(source) for term in backwards)

    flows = () if any(is_unclear(*flow) for flow in model.flows) else model.flows
    try:
        return new_infections(model, flows, warn)
    except ModelError as error:
        raise ModelError(f"{error}, in a copy that is exported as YAML without --infected") from None
