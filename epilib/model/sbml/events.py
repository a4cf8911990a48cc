"""Events at given times, as quantities that step in time."""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from epilib.errors import ModelError
from epilib.model.admissible import Values
from epilib.model.bounds import applied, substituted
from epilib.model.steps import AtMost, Cases, Comparison, Less


class Event(NamedTuple):
    """SBML's event. With `early`, the values are those at the time of the trigger."""

    name: str
    trigger: sp.Expr
    delay: sp.Expr
    priority: sp.Expr | None
    assignments: Values
    initially: bool
    persistent: bool
    early: bool


class _Instant(NamedTuple):
    """A time, or the moment just after it: t >= 4 comes true at 4, and t > 4 after it."""

    value: sp.Expr
    after: bool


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


def obstacle(
    event: Event,
    target: sp.Symbol,
    time: sp.Symbol,
    states: Collection[sp.Symbol],
    stepped: Collection[sp.Symbol],
) -> str | None:
    """Why an assignment of an event is no step at a known time, if it is not."""
    if target in states:
        return f"resets the state {target}"
    if causes := event.trigger.free_symbols & {*states, *stepped}:
        cause = min(causes, key=str)
        return (
            f"is triggered by {f'the state {cause}' if cause in states else f'{cause}, which an event sets'}"
        )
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

    def __init__(self, time: sp.Symbol, first: Values, number: Callable[[sp.Expr], sp.Expr]):
        self.time, self.now, self._number = time, dict(first), number
        self.deciding: set[sp.Symbol] = set()
        self.cases: dict[sp.Symbol, list[sp.Expr]] = {x: [] for x in first}

    def number(self, formula: sp.Expr) -> sp.Expr:
        self.deciding |= formula.free_symbols
        if not (value := self._number(formula)).is_number:
            raise ModelError(f"the events need a value for {min(value.free_symbols, key=str)}")
        return value

    def at(self, formula: sp.Expr, moment: sp.Expr) -> sp.Expr:
        return substituted(formula, {**self.now, self.time: moment})

    def turns(self, event: Event) -> Iterator[tuple[_Instant, sp.Expr, bool]]:
        """Each instant at which the trigger changes, with the formula of its time and the new truth."""
        moments = {sp.S.Zero: sp.S.Zero}
        for gap in _gaps(event.trigger, self.time):
            if self.number(slope := gap.diff(self.time)) != 0:
                root = -gap.xreplace({self.time: 0}) / slope
                moments[self.number(root)] = root
        times, before = sorted(t for t in moments if t >= 0), event.initially
        for t, following in pairwise([*times, times[-1] + 1]):
            for after, probe in (False, t), (True, (t + following) / 2):
                if (truth := self.number(self.at(event.trigger, probe)) != 0) != before:
                    yield _Instant(t, after), moments[t], truth
                before = truth

    def values(self, event: Event, moment: sp.Expr) -> Values:
        return {x: self.at(value, moment) for x, value in event.assignments.items()}

    def triggered(self, event: Event, instant: _Instant, moment: sp.Expr) -> _Due:
        if (wait := self.number(delay := self.at(event.delay, moment))) < 0:
            raise ModelError(f"the event {event.name} has a negative delay")
        values = self.values(event, moment) if event.early else None
        return _Due(instant._replace(value=instant.value + wait), moment + delay, event, values)

    def first(self, rivals: Sequence[_Due]) -> _Due:
        """Of simultaneous events, the one of highest priority. An order left to chance must not matter."""
        ranked = [due for due in rivals if due.event.priority is not None and len(rivals) > 1]
        ranks = [self.number(self.at(due.event.priority, due.formula)) for due in ranked]
        best = [due for due, rank in zip(ranked, ranks, strict=True) if rank == max(ranks)]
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

    def play(self, events: Sequence[Event]) -> Values:
        """Each quantity that the events set, as a formula in time."""
        turns = [(*turn, event) for event in events for turn in self.turns(event)]
        waiting: list[_Due] = []
        while turns or waiting:
            instant = min(item[0] for item in (*turns, *waiting))
            for _, moment, truth, event in (turn for turn in turns if turn[0] == instant):
                if truth:
                    waiting.append(self.triggered(event, instant, moment))
                elif not event.persistent:
                    waiting = [due for due in waiting if due.event is not event]
            turns = [turn for turn in turns if turn[0] != instant]
            while rivals := [due for due in waiting if due.instant == instant]:
                waiting.remove(due := self.first(rivals))
                self.execute(due)
        return {x: applied(Cases, *cases, self.now[x]) for x, cases in self.cases.items()}
