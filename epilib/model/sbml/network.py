"""What an SBML model says, as formulas in its ids: starting values, rules, reactions and events."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import libsbml
import sympy as sp

from epilib.errors import ModelError
from epilib.model.bounds import MAX_STATES, applied
from epilib.model.definitions import Table, used
from epilib.model.expression import exact
from epilib.model.flows import Flow
from epilib.model.sbml.events import Event
from epilib.model.sbml.mathml import Formulas, NotFinite
from epilib.model.steps import as_condition
from epilib.spelling import quoted, unused

MAX_EVENTS = 200


@contextmanager
def _inside(part: Any, what: str) -> Iterator[None]:
    """Give the errors raised inside their place in the file."""
    try:
        yield
    except ModelError as error:
        raise type(error)(f"in {what}, on line {part.getLine()}: {error}") from None


def _scaled(law: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """The product, taken term by term if a compartment's size then cancels."""
    termwise = sp.Add(*(term * factor for term in sp.Add.make_args(law)))
    whole = applied(sp.Mul, law, factor)
    return termwise if termwise.free_symbols < whole.free_symbols else whole


def _only_refines(formula: sp.Expr, value: sp.Expr | None) -> bool:
    """Whether an initial assignment, such as 1/7, is the value beside it with all its digits."""
    return value is not None and formula.is_number and value.is_number and float(formula) == float(value)


class Network:
    """Each id means what it does in SBML's formulas: for a species, its amount or its concentration.

    `first` has the values at time 0, `rules` the formulas that hold at all times, and `rates` the
    derivatives. A concentration in a compartment that varies is a rule, and the state is in `amounts`.
    """

    def __init__(self, model: Any, warn: Callable[[str], None]):
        self.model, self.warn = model, warn
        reactions = list(model.getListOfReactions())
        shares = [s for r in reactions for s in (*r.getListOfReactants(), *r.getListOfProducts())]
        quantities = [*model.getListOfSpecies(), *model.getListOfCompartments(), *model.getListOfParameters()]
        ids = [part.getId() for part in (*quantities, *reactions, *shares) if part.isSetId()]
        if twice := [name for name, count in Counter(ids).items() if count > 1]:
            raise ModelError(f"the id {twice[0]} is given twice")
        self.ids = {name: sp.Symbol(name) for name in ids}
        self.species = {self.ids[s.getId()]: s for s in model.getListOfSpecies()}
        self.compartments = {self.ids[c.getId()]: c for c in model.getListOfCompartments()}
        self.time = sp.Symbol(unused("time" if "t" in self.ids else "t", self.ids))
        self.taken = {*self.ids, self.time.name}
        self.first: Table = {}
        self.rules: Table = {}
        self.rates: Table = {}
        self.amounts: Table = {}
        self.slopes: Table = {}  # the symbols for rateOf
        self.inner = {self.ids[r.getId()] for r in reactions if r.isSetId()}  # named only where used
        self.infinite: set[sp.Symbol] = set()
        self.computed: list[sp.Symbol] = []  # by an initial assignment
        functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self.formulas = Formulas(functions, self.time, self.lookup, self.rate_of)

        self.read_values()
        self.read_rules()
        if model.getNumEvents() > MAX_EVENTS:
            raise ModelError(f"there are too many events (limit: {MAX_EVENTS})")
        self.events = list(filter(None, map(self.event, model.getListOfEvents())))
        self.dilute()
        self.flows = self.read_reactions(reactions)
        self.rules |= {name: self.slope(x) for x, name in self.slopes.items()}
        if len(self.rates) > MAX_STATES:
            raise ModelError(f"there are too many states (limit: {MAX_STATES})")
        if model.getNumConstraints():
            warn("the constraints are left out: they are not checked, and have no bearing on the equations")

    def lookup(self, name: str) -> sp.Symbol:
        if name not in self.ids:
            raise ModelError(f"{quoted(name)} is not defined")
        return self.ids[name]

    def fresh(self, name: str) -> sp.Symbol:
        self.taken.add(name := unused(name, self.taken))
        return sp.Symbol(name)

    def rate_of(self, x: sp.Expr) -> sp.Expr:
        if not x.is_Symbol or x == self.time:
            raise ModelError("rateOf needs an id")
        if x not in self.slopes:
            self.slopes[x] = self.fresh(f"{x}_rate")
        return self.slopes[x]

    def slope(self, x: sp.Symbol) -> sp.Expr:
        if x in self.amounts:
            size = self.size(x)
            return (self.slope(self.amounts[x]) - x * self.slope(size)) / size
        if x in self.rules:
            raise ModelError(f"rateOf({x}) is not supported, since an assignment rule gives {x}")
        return self.rates.get(x, sp.S.Zero)

    def math(self, part: Any, what: str, local: dict[str, sp.Symbol] | None = None) -> sp.Expr | None:
        """The formula of an element, if it has one."""
        if part is None:
            return None
        if not part.isSetMath() or part.getMath().getType() == libsbml.AST_UNKNOWN:
            self.warn(f"an empty formula in {what} is left out")
            return None
        with _inside(part, what):
            return self.formulas(part.getMath(), local or {})

    def size(self, x: sp.Symbol) -> sp.Expr:
        """What a species' amount is divided by to give the value of its id."""
        species = self.species[x]
        if (compartment := self.lookup(species.getCompartment())) not in self.compartments:
            raise ModelError(f"the species {x} lies in {compartment}, which is no compartment")
        place = self.compartments[compartment]
        pointlike = place.getSpatialDimensionsAsDouble() == 0 and not place.isSetSize()
        return sp.S.One if species.getHasOnlySubstanceUnits() or pointlike else compartment

    def give(self, x: sp.Symbol, value: float, factor: Any = 1) -> None:
        if math.isfinite(value):
            self.first[x] = exact(value) * factor
        else:
            self.infinite.add(x)

    def read_values(self) -> None:
        for x, species in self.species.items():
            if species.isSetInitialAmount():
                self.give(x, species.getInitialAmount(), 1 / self.size(x))
            elif species.isSetInitialConcentration():
                self.give(
                    x, species.getInitialConcentration(), self.lookup(species.getCompartment()) / self.size(x)
                )
        for x, compartment in self.compartments.items():
            if compartment.isSetSize() or self.model.getLevel() == 1:
                self.give(x, compartment.getSize())
        for parameter in self.model.getListOfParameters():
            if parameter.isSetValue():
                self.give(self.ids[parameter.getId()], parameter.getValue())
        assigned = set()
        for assignment in self.model.getListOfInitialAssignments():
            x = self.lookup(assignment.getSymbol())
            if (formula := self.math(assignment, f"the initial assignment to {x}")) is not None:
                if x in assigned:
                    raise ModelError(f"{x} has two initial assignments")
                assigned.add(x)
                if not _only_refines(formula, self.first.get(x)):
                    self.computed.append(x)
                self.first[x] = formula

    def read_rules(self) -> None:
        for rule in self.model.getListOfRules():
            if rule.isAlgebraic():
                if self.math(rule, "an algebraic rule") is not None:
                    raise ModelError(f"algebraic rules are not supported, and line {rule.getLine()} has one")
                continue
            x = self.lookup(rule.getVariable())
            if (formula := self.math(rule, f"the rule for {x}")) is not None:
                if x in self.rules or x in self.rates:
                    raise ModelError(f"{x} has two rules")
                (self.rates if rule.isRate() else self.rules)[x] = formula

    def event(self, event: Any) -> Event | None:
        """The event, unless it has no trigger and so never fires."""
        name = event.getId() or f"on line {event.getLine()}"
        what, trigger = f"the event {name}", event.getTrigger()
        targets = {self.lookup(a.getVariable()): a for a in event.getListOfEventAssignments()}
        if clash := targets.keys() & self.rules.keys():
            raise ModelError(f"{what} sets {clash.pop()}, which an assignment rule gives")
        try:
            values = {x: value for x, a in targets.items() if (value := self.math(a, what)) is not None}
            parts = trigger, event.getDelay(), event.getPriority()
            condition, delay, priority = (self.math(part, what) for part in parts)
        except NotFinite:  # which does no harm if the event only records an output
            return Event(name, sp.nan, dict.fromkeys(targets, sp.S.Zero))
        if condition is None:
            return None
        manner = trigger.getInitialValue(), trigger.getPersistent(), event.getUseValuesFromTriggerTime()
        return Event(name, as_condition(condition), values, delay or sp.S.Zero, priority, *manner)

    def dilute(self) -> None:
        """Follow the amount of each concentration whose compartment varies, unless a rule gives it."""
        stepped = {x for event in self.events for x in event.assignments}
        varying = {self.time, *self.rates, *stepped, *self.slopes.values(), *self.inner}
        varying |= {x for x, s in self.species.items() if not (s.getConstant() or s.getBoundaryCondition())}
        causes = {x: self.size(x) for x in self.species} | self.rules
        for x in self.species:
            if x in self.rules or varying.isdisjoint(used([size := self.size(x)], causes)):
                continue
            if x in stepped or (x in self.rates and size in stepped):
                raise ModelError(
                    f"an event resets the concentration {x}, whose compartment varies: not supported"
                )
            if x not in self.rates:
                self.amounts[x] = amount = self.fresh(f"{x}_amount")
                self.rules[x] = amount / size
                if x in self.first:
                    self.first[amount] = self.first[x] * size

    def stoichiometry(self, share: Any, what: str) -> sp.Expr:
        x = self.ids.get(share.getId())
        if (formula := self.math(share.getStoichiometryMath(), what)) is not None:
            if x:
                self.rules[x] = formula
            return formula
        value = share.getStoichiometry()
        if x and (x in self.first or x in self.rules):
            return x
        if not math.isfinite(value):
            self.warn(f"{what} gives no stoichiometry for {share.getSpecies()}: taken as 1")
        number = exact(value) / share.getDenominator() if math.isfinite(value) else sp.S.One
        if x and (x in self.rates or any(x in event.assignments for event in self.events)):
            self.first[x] = number
            return x
        if x:
            self.rules[x] = number
            self.inner.add(x)
        return number

    def changes(self, reaction: Any, what: str) -> Table:
        """The change of each state for one unit of the reaction."""
        changes: Table = defaultdict(lambda: sp.S.Zero)
        for sign, shares in (-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts()):
            for share in shares:
                if (x := self.lookup(share.getSpecies())) not in self.species:
                    raise ModelError(f"{what} has {x}, which is no species")
                species, count = self.species[x], self.stoichiometry(share, what)
                if species.getBoundaryCondition():
                    continue
                if species.getConstant() or x in self.rates or (x in self.rules and x not in self.amounts):
                    raise ModelError(
                        f"{what} changes {x}, which is constant or has a rule, but is no boundary"
                    )
                if factor := species.getConversionFactor() or self.model.getConversionFactor():
                    count *= self.lookup(factor)
                changes[self.amounts.get(x, x)] += sign * count / (1 if x in self.amounts else self.size(x))
        return {x: change for x, change in changes.items() if change != 0}

    def law(self, reaction: Any, what: str) -> sp.Expr | None:
        law, local = reaction.getKineticLaw(), {}
        for parameter in map(law.getParameter, range(law.getNumParameters())) if law else ():
            name = parameter.getId()
            local[name] = x = self.fresh(f"{reaction.getId()}_{name}" if name in self.shared else name)
            self.local.append(x)
            if parameter.isSetValue():
                self.give(x, parameter.getValue())
        return self.math(law, what, local)

    def read_reactions(self, reactions: list[Any]) -> list[Flow]:
        """Add the reactions to the rates. They are flows too, if each moves one state to one other."""
        laws = filter(None, (r.getKineticLaw() for r in reactions))
        count = Counter(law.getParameter(k).getId() for law in laws for k in range(law.getNumParameters()))
        self.shared, self.local = {name for name in count if count[name] > 1} | self.taken, list[sp.Symbol]()
        terms, flows, plain = defaultdict(list), [], not self.rates
        for reaction in reactions:
            what = f"the reaction {reaction.getId() or f'on line {reaction.getLine()}'}"
            if reaction.getFast():
                raise ModelError(f"fast reactions are not supported, and {what} is one")
            changes, law = self.changes(reaction, what), self.law(reaction, what)
            if law is None:
                if changes:
                    raise ModelError(f"{what} has no kinetic law")
                continue
            if reaction.isSetId():
                self.rules[self.ids[reaction.getId()]] = law
            for x, change in changes.items():
                terms[x].append(
                    -_scaled(law, -change) if change.could_extract_minus_sign() else _scaled(law, change)
                )
            ends = {change.could_extract_minus_sign(): x for x, change in changes.items()}
            plain &= len(ends) == len(changes) and (len(ends) < 2 or sum(changes.values()) == 0)
            if changes:
                size = changes[ends[False]] if False in ends else -changes[ends[True]]
                flows.append(Flow(ends.get(True), ends.get(False), _scaled(law, size)))
        self.rates |= {x: applied(sp.Add, *parts) for x, parts in terms.items()}
        order = (self.amounts.get(x, x) for x in self.ids.values())
        self.rates = {x: self.rates[x] for x in order if x in self.rates}
        return flows if plain else []
