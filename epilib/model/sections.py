"""What the sections of a model file mean: its names, rates and values, as a Model."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import sympy as sp
from sympy.core.relational import Relational
from yaml import Node, ScalarNode

from epilib.errors import ModelError
from epilib.model import expression, split
from epilib.model.admissible import Values, amount, check_condition, check_rate
from epilib.model.bounds import MAX_STATES, MAX_TOTAL_SIZE, size, substituted
from epilib.model.document import Document, Entries, is_blank, items, text_of
from epilib.model.expression import Lookup
from epilib.model.flows import Flow, balance, merged, slips
from epilib.model.indices import expanded
from epilib.model.inputs import state_named, states_named
from epilib.model.model import Model
from epilib.model.settling import Origin, settled
from epilib.model.steps import STEPS, steps
from epilib.spelling import quoted, read_name, spelled, suggestion

_HINTS = {"pi": "; for the number, define it as acos(-1)", "e": "; for a power of e, write exp(...)"}
_TIME = ("t", "time")


def read(data: bytes, source: str, infected: str | None) -> Model:
    """The model in a file in YAML. `infected` replaces the section of that name."""
    reader = _Reader(source)
    with reader.opened(data) as sections:
        if infected is not None:
            sections.pop("infected", None)
            sections |= {"infected": ScalarNode("", infected)} if infected.strip() else {}
        model = reader.model(expanded(reader, sections))
    if settled(model) is model and not (model.unset and steps(model.field)):
        return model
    return Origin(model.at, frozenset([*model.parameters, *model.unset])).model()


class _Reader(Document):
    """Builds a model from the sections of a file, and keeps track of what each name means."""

    def __init__(self, source: str):
        super().__init__(source)
        self.time: sp.Symbol | None = None
        self.meanings: dict[str, sp.Expr] = {}
        self.kinds: dict[str, str] = {}
        self.used: set[str] = set()
        self.parameters: dict[sp.Symbol, sp.Expr] = {}
        self.typed: dict[sp.Expr, sp.Expr] = {}
        self.size = 0

    def declare(self, name: str, kind: str, key: Node) -> sp.Symbol:
        with self.at(key):
            if self.kinds.setdefault(name, kind) != kind:
                raise ModelError(f"{name} is both a {self.kinds[name]} and a {kind}")
            if kind == "state" and len(self.kinds) > MAX_STATES:
                raise ModelError(f"there are too many states (limit: {MAX_STATES})")
        return sp.Symbol(name)

    def symbol(self, name: str) -> sp.Symbol:
        """The symbol of a name. Time has one symbol for both its names."""
        if name in _TIME and name not in self.kinds:
            self.time = sp.Symbol(next(word for word in _TIME if word not in self.kinds))
            return self.time
        return sp.Symbol(name)

    def lookup(self, name: str) -> sp.Expr:
        if name not in self.kinds and name not in _TIME:
            hint = _HINTS.get(name) or suggestion(name, self.kinds) or "; give its value under 'parameters'"
            raise ModelError(f"{quoted(name)} is not defined{hint}")
        self.used.add(name)
        return self.meanings.get(name, self.symbol(name))

    def states(self, formula: sp.Basic) -> set[sp.Symbol]:
        return {x for x in formula.free_symbols if self.kinds.get(x.name) == "state"}

    def formula(self, key: Node, value: Node, lookup: Lookup) -> sp.Expr:
        with self.at(key):
            if is_blank(value):
                raise ModelError(f"{quoted(key.value)} has no value")
            return expression.parse(text_of(value), lookup)

    def define(self, definitions: Entries) -> Values:
        """Read each definition after those that it uses. Returns them as they are typed."""
        uses = {}
        for name, (key, value) in definitions.items():
            with self.at(key):
                uses[name] = [word for word in expression.names(text_of(value)) if word in definitions]
        try:
            for name in TopologicalSorter(uses).static_order():
                self.meanings[name] = self.formula(*definitions[name], self.lookup)
        except CycleError as error:
            circle = error.args[1][::-1]
            with self.at(definitions[circle[0]][0]):
                raise ModelError(f"the definitions are circular: {' uses '.join(circle)}") from None
        return {sp.Symbol(name): self.formula(*definitions[name], self.symbol) for name in self.meanings}

    def constant(self, name: str) -> sp.Expr:
        if name not in self.kinds and name not in _TIME:
            hint = _HINTS.get(name) or suggestion(name, self.kinds)
            raise ModelError(
                f"a parameter is a number or a formula in others, and {quoted(name)} is not one{hint}"
            )
        return self.symbol(name)

    def derived(self, formulas: Entries) -> Iterable[Relational]:
        """That the parameters which formulas give are not negative, where their signs leave it open."""
        for word, (key, _) in formulas.items():
            with self.at(key):
                if states := self.states(formula := self.meanings[word]):
                    raise ModelError(
                        f"this parameter uses the state {min(states, key=str)}: put it under 'define'"
                    )
                if (value := substituted(formula, self.parameters)).is_number:
                    amount(word, value)
            positive = {p: sp.Dummy(positive=True) for p in formula.free_symbols}
            if (
                self.time not in positive
                and not formula.has(*STEPS)
                and not formula.xreplace(positive).is_nonnegative
            ):
                yield sp.Ge(formula, 0, evaluate=False)

    def ends(self, key: Node) -> tuple[sp.Symbol | None, ...]:
        with self.at(key):
            ends = [end.strip() for end in re.split(r"-{1,3}>|=>", spelled(key.value))]
            if len(ends) != 2 or ends[0] == ends[1]:
                raise ModelError(f"{quoted(key.value)} is not a flow: write 'S -> I', '-> S' or 'S ->'")
            return tuple(self.declare(read_name(end), "state", key) if end else None for end in ends)

    def model(self, sections: dict[str, Node]) -> Model:
        arrows = [(self.ends(key), key, value) for key, value in self.pairs(sections.get("flows"))]
        sides = self.entries(sections.get("equations"), _state_of)
        if bool(arrows) == bool(sides):
            raise ModelError("a model needs either 'flows' or 'equations', and not both")
        values, bare = self.listed(sections.get("parameters"))
        definitions = self.entries(sections.get("define"))
        for kind, entries in ("state", sides), ("parameter", values | bare), ("defined name", definitions):
            for word, (key, _) in entries.items():
                self.declare(word, kind, key)
        for word, (key, value) in values.items():
            with self.at(key):
                if (formula := self.formula(key, value, self.constant)).is_number:
                    self.parameters[sp.Symbol(word)] = amount(word, formula)
        formulas = {word: pair for word, pair in values.items() if sp.Symbol(word) not in self.parameters}
        named, unset = self.define(formulas | definitions), tuple(map(sp.Symbol, bare))

        singles = [Flow(ends[0], ends[1], self.rate(key, value)) for ends, key, value in arrows]
        flows = merged(singles)
        equations = balance(flows) or {sp.Symbol(word): self.rate(*entry) for word, entry in sides.items()}
        if named and flows:
            typed = merged(flow._replace(rate=self.typed[flow.rate]) for flow in singles)
            self.typed |= {flow.rate: same.rate for flow, same in zip(flows, typed, strict=True)}
            self.typed |= dict(zip(equations.values(), balance(typed).values(), strict=True))
        infected = self.infected(sections.get("infected"), equations)
        for k, slip in slips(singles, infected):
            self.warn(arrows[k][1], slip)
        initial = self.initial(sections.get("initial"), equations)
        assume = (*self.derived(formulas), *self.assume(sections.get("assume"), initial))

        with self.at(node := sections.get("name")):
            name = " ".join(text_of(node).split()) if node else Path(self.source).stem
        model = Model(name, equations, infected, {}, self.parameters, assume, initial, flows)
        model = replace(model, definitions=named, unset=unset, time=self.time)
        new = self.new_infections(sections, model)
        for word, (key, _) in (values | bare).items():
            if word not in self.used and word not in formulas:
                self.warn(key, f"the {self.kinds[word]} {word} is not used")
        claims = (self.source, sections["claims"]) if "claims" in sections else None  # `check` reads them
        return replace(
            model,
            new_infections=new,
            warnings=self.warnings,
            time=self.time,
            _typed=self.typed,
            _claims=claims,
        )

    def new_infections(self, sections: dict[str, Node], model: Model) -> Values:
        if model.infected and "new_infections" not in sections:
            with self.at(node := sections["infected"]):
                return split.new_infections(model, model.flows, partial(self.warn, node))
        new = dict.fromkeys(model.infected, sp.S.Zero)
        for word, (key, value) in self.entries(sections.get("new_infections")).items():
            with self.at(key):
                new[state_named(word, model.infected, "an infected state")] = self.rate(key, value)
        return new

    def listed(self, node: Node | None) -> tuple[Entries, Entries]:
        """The parameters that have values, and those that a list only names."""
        names = [item for item in items(node) if item is not node and isinstance(item, ScalarNode)]
        pairs = [
            pair for item in items(node) for pair in ([(item, item)] if item in names else self.pairs(item))
        ]
        entries = self.named(pairs)
        bare = {word: pair for word, pair in entries.items() if pair[0] is pair[1]}
        return {word: pair for word, pair in entries.items() if word not in bare}, bare

    def rate(self, key: Node, value: Node) -> sp.Expr:
        with self.at(key):
            rate = self.formula(key, value, self.lookup)
            self.size += size(rate)
            if self.size > MAX_TOTAL_SIZE:
                raise ModelError(f"the rates are too large (limit: {MAX_TOTAL_SIZE} symbols in all)")
            check_rate(rate, self.parameters)
        if self.meanings:
            self.typed[rate] = self.formula(key, value, self.symbol)
        return rate

    def assume(self, node: Node | None, initial: Values) -> tuple[Relational, ...]:
        starts = {x: substituted(value, self.parameters) for x, value in initial.items()}
        values = self.parameters | {x: value for x, value in starts.items() if value.is_number}
        result = []
        for item in items(node):
            with self.at(item):
                conditions = expression.inequalities(text_of(item), self.lookup)
                if len(conditions) > 1 and item.start_mark.line != item.end_mark.line and " - " in item.value:
                    raise ModelError("this item runs on into the next: check the indentation")
                for condition in conditions:
                    if self.time in condition.free_symbols or condition.has(*STEPS):
                        raise ModelError("an assumption cannot depend on time, or step")
                    check_condition(condition, values)
            result += conditions
        return tuple(dict.fromkeys(result))

    def infected(self, node: Node | None, equations: Values) -> tuple[sp.Symbol, ...]:
        result: tuple[sp.Symbol, ...] = ()
        for item in items(node):
            with self.at(item):
                result = states_named(text_of(item), equations, result)
        return result

    def initial(self, node: Node | None, equations: Values) -> Values:
        given = {}
        for word, (key, value) in self.entries(node, lambda key: read_name(key.removesuffix("(0)"))).items():
            with self.at(key):
                given[state_named(word, equations)] = formula = self.formula(key, value, self.lookup)
                if self.time:
                    given[sp.Symbol(word)] = formula = substituted(formula, {self.time: sp.S.Zero})
                if self.states(formula):
                    raise ModelError(f"the initial value of {word} may use parameters, but not states")
                if (start := substituted(formula, self.parameters)).is_number:
                    amount(word, start)
        if node and given and (missing := [str(x) for x in equations if x not in given]):
            self.warn(node, f"'initial' leaves out {', '.join(missing)}: taken as 0")
        return {x: given.get(x, sp.S.Zero) for x in equations} if given else {}


def _state_of(key: str) -> str:
    """The S of "S", "S'" or "dS/dt"."""
    match = re.fullmatch(r"d\s*(\w+)(?:\(t\))?\s*/\s*dt|(\w+)\s*'(?:\(t\))?", spelled(key).strip())
    return read_name(match[1] or match[2] if match else key)
