"""Events at given times, as quantities that step in time."""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from epilib.errors import ModelError
from epilib.model.admissible import Values
from epilib.model.bounds import applied, substituted
from epilib.model.steps import AtMost, Cases, Comparison, Less

MAX_FIRINGS = 500


class Event(NamedTuple):
    """SBML's event. With `early`, the values are those at the time of the trigger."""

    name: str
    trigger: sp.Expr
    assignments: Values
    delay: sp.Expr = sp.S.Zero
    priority: sp.Expr | None = None
    initially: bool = True
    persistent: bool = True
    early: bool = True


class _Instant(NamedTuple):
    """A time, or the moment just after it: t >= 4 comes true at 4, and t > 4 after it."""

    value: sp.Expr
    after: bool


class _Turn(NamedTuple):
    """A change of a trigger."""

    instant: _Instant
    formula: sp.Expr  # of its time
    truth: bool


class _Due(NamedTuple):
    """An event that has been triggered."""

    instant: _Instant
    formula: sp.Expr  # of its time
    event: Event
    values: Values | None  # if they are taken early


def _gaps(trigger: sp.Expr, time: sp.Symbol) -> list[sp.Expr]:
    """The formulas in time on whose signs the trigger depends."""
    parts = trigger.atoms(Comparison)
    hidden = dict.fromkeys(parts, sp.Dummy())
    gaps = [c.args[0] - c.args[1] for c in parts if any(side.xreplace(hidden).has(time) for side in c.args)]
    return sorted((gap for gap in gaps if gap.has(time)), key=sp.default_sort_key)


def obstacle(event: Event, target: sp.Symbol, time: sp.Symbol, states: Collection[sp.Symbol]) -> str | None:
    """Why an assignment of an event is no step at a known time, if it is not."""
    if target in states:
        return f"resets the state {target}"
    if event.trigger is sp.nan:
        return "has infinity or NaN in it"
    if causes := event.trigger.free_symbols.intersection(states):
        return f"is triggered by the state {min(causes, key=str)}"
    if any(not gap.is_polynomial(time) or gap.diff(time).has(time) for gap in _gaps(event.trigger, time)):
        return "has a trigger that is not linear in time"
    if read := reads(event, target).intersection(states):
        return f"sets {target} by the state {min(read, key=str)}"
    return None


def reads(event: Event, target: sp.Symbol) -> set[sp.Symbol]:
    """The symbols that decide when and to what the event sets the target."""
    return sp.Tuple(event.trigger, event.delay, event.priority or 0, event.assignments[target]).free_symbols


class Schedule:
    """Plays the events through. Values stay formulas in the constants, which have a `number` for ordering.

    `deciding` collects the constants on which that order depends.
    """

    def __init__(
        self, events: Sequence[Event], time: sp.Symbol, first: Values, number: Callable[[sp.Expr], sp.Expr]
    ):
        self.events, self.time, self.now, self._number = events, time, dict(first), number
        self.watched = sp.Tuple(*(event.trigger for event in events)).free_symbols
        self.deciding: set[sp.Symbol] = set()
        self.cases: dict[sp.Symbol, list[sp.Expr]] = {x: [] for x in first}

    def number(self, formula: sp.Expr) -> sp.Expr:
        self.deciding |= formula.free_symbols
        if not (value := self._number(formula)).is_number:
            raise ModelError(f"the events need a value for {min(value.free_symbols, key=str)}")
        return value

    def at(self, formula: sp.Expr, moment: sp.Expr) -> sp.Expr:
        return substituted(formula, {**self.now, self.time: moment})

    def turns(self, event: Event, since: _Instant, moment: sp.Expr, before: bool) -> Iterator[_Turn]:
        """The changes of a trigger from this instant on, if no event sets what it reads."""
        trigger, moments = substituted(event.trigger, self.now), {since.value: moment}
        for gap in _gaps(trigger, self.time):
            if self.number(slope := gap.diff(self.time)) != 0:
                root = -gap.xreplace({self.time: 0}) / slope
                moments[self.number(root)] = root
        times = sorted(t for t in moments if t >= since.value)
        for t, following in pairwise([*times, times[-1] + 1]):
            for instant, probe in (_Instant(t, False), t), (_Instant(t, True), (t + following) / 2):
                if instant >= since and (self.number(self.at(trigger, probe)) != 0) != before:
                    before = not before
                    yield _Turn(instant, moments[t], before)

    def values(self, event: Event, moment: sp.Expr) -> Values:
        try:
            return {x: self.at(value, moment) for x, value in event.assignments.items()}
        except ModelError as error:
            raise ModelError(f"in the event {event.name}: {error}") from None

    def triggered(self, event: Event, instant: _Instant, moment: sp.Expr) -> _Due:
        if (wait := self.number(delay := self.at(event.delay, moment))) < 0:
            raise ModelError(f"the event {event.name} has a negative delay")
        values = self.values(event, moment) if event.early else None
        return _Due(instant._replace(value=instant.value + wait), moment + delay, event, values)

    def first(self, rivals: Sequence[_Due]) -> _Due:
        """Of simultaneous events, the one of highest priority. An order left to chance must not matter."""
        ranked = [due for due in rivals if due.event.priority is not None and len(rivals) > 1]
        ranks = [self.number(self.at(due.event.priority, due.formula)) for due in ranked]
        highest = max(ranks, default=None)
        best = [due for due, rank in zip(ranked, ranks, strict=True) if rank == highest]
        chosen = (best or rivals)[0]
        for other in rivals:
            level = not ranked or other in best or other not in ranked
            if other is not chosen and level and (self.clash(chosen, other) or self.clash(other, chosen)):
                raise ModelError(
                    f"the events {chosen.event.name} and {other.event.name} happen together, in an order "
                    "that matters and is left to chance: give them different priorities"
                )
        return chosen

    def clash(self, a: _Due, b: _Due) -> bool:
        """Whether the outcome may depend on a coming before b."""
        if not self.watched.isdisjoint(a.event.assignments):
            return True
        if a.event is b.event and not a.values:
            return False
        mine, theirs = (due.values or self.values(due.event, due.formula) for due in (a, b))
        late = sp.Tuple(b.event.priority or 0, *(() if b.values else b.event.assignments.values()))
        return late.has(*mine) or any(theirs.get(x, value) != value for x, value in mine.items())

    def execute(self, due: _Due) -> None:
        before = (AtMost if due.instant.after else Less)(self.time, due.formula)
        for x, value in (due.values or self.values(due.event, due.formula)).items():
            if self.cases[x][-1:] != [before]:
                self.cases[x] += [self.now[x], before]
            self.now[x] = value

    def play(self) -> Values:
        """Each quantity that the events set, as a formula in time."""
        start, waiting, fired = _Instant(sp.S.Zero, False), list[_Due](), 0
        truths = [event.initially for event in self.events]
        turns = [list(self.turns(event, start, start.value, event.initially)) for event in self.events]
        while pending := [own[0].instant for own in turns if own] + [due.instant for due in waiting]:
            instant = min(pending)
            for k, event in enumerate(self.events):
                if turns[k] and turns[k][0].instant == instant:
                    _, moment, truths[k] = turns[k].pop(0)
                    if truths[k]:
                        waiting.append(self.triggered(event, instant, moment))
                    elif not event.persistent:
                        waiting = [due for due in waiting if due.event is not event]
            if rivals := [due for due in waiting if due.instant == instant]:
                waiting.remove(due := self.first(rivals))
                if (fired := fired + 1) > MAX_FIRINGS:
                    raise ModelError(
                        f"the event {due.event.name} keeps firing, which is not supported "
                        f"(limit: {MAX_FIRINGS} firings in all)"
                    )
                self.execute(due)
                for k, event in enumerate(self.events):
                    if event.trigger.has(*due.event.assignments):
                        turns[k] = list(self.turns(event, instant, due.formula, truths[k]))
        return {x: applied(Cases, *cases, self.now[x]) for x, cases in self.cases.items()}
