"""An SBML file as a Model."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import sympy as sp

from epilib.errors import ModelError
from epilib.model import expression, split
from epilib.model.admissible import Values, amount
from epilib.model.bounds import MAX_TOTAL_SIZE, size, substituted
from epilib.model.definitions import Table, in_order, meanings, used
from epilib.model.flows import merged
from epilib.model.inputs import state_named, states_named
from epilib.model.model import Model, meaning
from epilib.model.sbml.document import opened
from epilib.model.sbml.events import Event, Schedule, obstacle, reads
from epilib.model.sbml.network import Network
from epilib.model.settling import Origin, first_value


def _written_out(formulas: Values) -> Table:
    return meanings(in_order(formulas))


def _targets(events: list[Event]) -> list[sp.Symbol]:
    return list(dict.fromkeys(x for event in events for x in event.assignments))


class _Reader:
    """Sorts the quantities of a network into states, parameters and named quantities."""

    def __init__(self, data: bytes, source: str, infected: str | None):
        self.source, self.infected, self.warnings = source, infected, dict[str, None]()
        self.document, self.notes = opened(data, self.warn)  # it owns the network's elements
        model = self.document.getModel()
        self.name = " ".join((model.getName() or model.getId()).split()) or Path(source).stem
        self.net = net = Network(model, self.warn)
        self.events, self.lost = self.timed()
        self.stepped = {x: net.fresh(first_value(x).name) for x in _targets(self.events)}
        spoilt = [x for x in net.rules if self.lost and used([x], net.rules) & self.lost]
        if outputs := [x.name for x in spoilt if x not in net.inner]:
            self.warn(f"left out too, for what they use: {', '.join(outputs)}")
        self.rules = {x: rule for x, rule in net.rules.items() if x not in spoilt}
        others = {*net.rules, *net.rates, *self.stepped, *self.lost}
        every = [*net.ids.values(), *net.amounts.values(), *net.local, *self.stepped.values()]
        self.constants = [x for x in every if x not in others]
        self.deciding: set[sp.Symbol] = set()  # the constants on which the order of events depends

    def warn(self, message: str) -> None:
        self.warnings[f"{self.source}: {message}" if self.source else message] = None

    def timed(self) -> tuple[list[Event], set[sp.Symbol]]:
        """The events that are steps at known times, and the outputs that are lost with the others."""
        net, lost = self.net, dict[sp.Symbol, str]()
        rules = _written_out(net.rules) if net.events else {}

        def full(event: Event) -> Event:
            trigger, delay = substituted(event.trigger, rules), substituted(event.delay, rules)
            values = {x: substituted(value, rules) for x, value in event.assignments.items()}
            priority = event.priority and substituted(event.priority, rules)
            return event._replace(trigger=trigger, delay=delay, priority=priority, assignments=values)

        events = list(map(full, net.events))
        assignments = [(e, x) for e in events for x in e.assignments]
        for event, x in assignments:
            if cause := obstacle(event, x, net.time, net.rates):
                lost.setdefault(x, f"the event {event.name} {cause}")
        while more := {
            x: lost[y] for e, x in assignments if x not in lost for y in reads(e, x) & lost.keys()
        }:
            lost |= more
        needed = used([*net.rates, *net.rates.values()], net.rules)
        for x, cause in lost.items():
            if x in needed:
                raise ModelError(
                    f"{cause}, which is not supported: an event may only set a parameter at a given time"
                )
            self.warn(f"{cause}, but only records an output: it is left out, and so is {x}")
        kept = (
            e._replace(assignments={x: v for x, v in e.assignments.items() if x not in lost}) for e in events
        )
        return [event for event in kept if event.assignments], set(lost)

    def starts(self, given: Values) -> Table:
        """The values of the states and constants at time 0, as formulas in the constants."""
        net, constants = self.net, set(self.constants)
        first = dict.fromkeys([net.time, *net.rates], sp.S.Zero) | net.first | net.rules
        for x, zero in self.stepped.items():
            first |= {zero: first[x], x: zero} if x in first else {x: zero}
        first |= {self.stepped.get(x, x): value for x, value in given.items()}
        needed = used([*net.rates, *constants], first)  # an output may well have no value at the start
        varying = _written_out({x: f for x, f in first.items() if x in needed and x not in constants})
        return varying | {x: substituted(f, varying) for x, f in first.items() if x in constants}

    def general(self, given: Values) -> Model:
        """The model with all its cases, at the file's values or the given ones."""
        net, start = self.net, self.starts(given)
        guesses = dict.fromkeys(net.compartments.keys() - start.keys() - net.infinite, sp.S.One)
        fixed = {x: value for x in self.constants if (value := start.get(x, guesses.get(x))) is not None}
        parameters = {x: amount(x, value) for x, value in fixed.items() if value.is_number and value >= 0}
        typed = {x: value for x, value in fixed.items() if x not in parameters}
        values = parameters | _written_out(typed)

        def number(formula: sp.Expr) -> sp.Expr:
            return substituted(substituted(formula, values), parameters)

        schedule = Schedule(self.events, net.time, self.stepped, number)
        typed |= dict(schedule.play()) | self.rules
        self.deciding = used(schedule.deciding, typed)

        initial = {x: start[x] for x in net.rates}
        outputs = [
            *(self.rules.keys() - net.inner),
            *self.stepped,
            *(x for x in fixed if x not in parameters),
        ]
        wanted = used([*net.rates.values(), *initial.values(), *outputs], typed) | self.deciding
        whole = _written_out({x: formula for x, formula in typed.items() if x in wanted})
        self.check(wanted, guesses, given)
        hidden = {*net.compartments, *net.local} - wanted - {*net.computed}  # they play no part

        flows = merged(net.flows)
        full = {f: substituted(f, whole) for f in (*net.rates.values(), *(flow.rate for flow in flows))}
        if sum(size(full[f]) for f in net.rates.values()) > MAX_TOTAL_SIZE:
            raise ModelError(f"the rates are too large (limit: {MAX_TOTAL_SIZE} symbols in all)")
        model = Model(
            self.name,
            {x: full[f] for x, f in net.rates.items()},
            (),
            {},
            {p: value for p, value in parameters.items() if p not in hidden},
            initial={x: substituted(value, whole) for x, value in initial.items()} if self.started else {},
            flows=tuple(flow._replace(rate=full[flow.rate]) for flow in flows),
            definitions={x: typed[x] for x in whole},
            unset=tuple(x for x in self.constants if x not in fixed and x in wanted),
            time=net.time if net.time in wanted else None,
            _typed={rate: f for f, rate in full.items()},
            _signed=True,
            _reported=tuple(x for x in (*net.species, *net.computed) if x in parameters),
        )
        return replace(self.annotated(model), warnings=tuple(self.warnings)).at()

    @property
    def started(self) -> bool:
        """Whether the file gives a start. A file of ours has none if its model had none."""
        net = self.net
        valueless = {x for x in net.rates if x not in net.first}
        return len(valueless) < len(net.rates) or bool(valueless & used(net.first.values(), net.rules))

    def check(self, wanted: set[sp.Symbol], guesses: Values, given: Values) -> None:
        """Refuse, or warn of, the values that are needed and that the file lacks."""
        net = self.net
        needed = {*wanted, *net.rates, *net.species, *self.stepped} - {*net.first, *given}
        needed = (needed - net.rules.keys()) | (needed & net.amounts.keys())
        if infinite := net.infinite & needed:
            raise ModelError(
                f"the value of {min(infinite, key=str)} is infinite or NaN, which is not supported"
            )
        unknown = {*net.species, *net.infinite} - {*net.first, *net.rules, *wanted}
        if idle := [x.name for x in self.constants if x in unknown]:
            self.warn(f"nothing uses {', '.join(idle)}, and there is no finite value: left out")
        for x in (x for x in self.constants if x in guesses and x in wanted):
            self.warn(f"the compartment {x} has no size: taken as 1")
        if self.started and (missing := [x.name for x in net.rates if x not in net.first]):
            self.warn(f"there is no initial value for {', '.join(missing)}: taken as 0")

    def annotated(self, model: Model) -> Model:
        """The model with what SBML does not say: who is infected and how, and the assumptions."""

        def notes(kind: str) -> list[Mapping[str, str]]:
            return [defaultdict(str, attributes) for tag, attributes in self.notes if tag == kind]

        def lookup(name: str) -> sp.Expr:
            return meaning(model, name)

        listed = (
            ",".join(note["states"] for note in notes("infected")) if self.infected is None else self.infected
        )
        named = states_named(
            listed, [*model.states, *(x for x, y in self.net.amounts.items() if y in model.states)]
        )
        infected = tuple(dict.fromkeys(self.net.amounts.get(x, x) for x in named))
        assume = tuple(c for note in notes("assume") for c in expression.inequalities(note["that"], lookup))
        model = replace(model, infected=infected, assume=assume)
        new = {
            state_named(note["into"], infected, "an infected state"): expression.parse(note["rate"], lookup)
            for note in notes("newInfections")
        }
        if infected and not new:
            new = dict(split.in_reactions(model, self.warn))
        return replace(model, new_infections=dict.fromkeys(infected, sp.S.Zero) | new)


def read(data: bytes, source: str, infected: str | None) -> Model:
    """The model in an SBML file. What it cannot represent is refused by name."""
    try:
        reader = _Reader(data, source, infected)
        model = reader.general({})
        names = [*model.parameters, *model.unset, *reader.stepped]
        names += [x for x, f in model.definitions.items() if f.is_number and x not in reader.rules]

        def general(given: Values) -> Model:
            return reader.general(given) if given else model

        return Origin(general, frozenset(names), frozenset(reader.deciding)).model()
    except (ModelError, RecursionError) as error:
        cause = "the formulas are nested too deeply" if isinstance(error, RecursionError) else error
        raise ModelError(f"{source}: {cause}" if source else str(cause)) from None
