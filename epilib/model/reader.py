"""What a model file means: its names, rates and values, as a Model."""

import os
import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from yaml import Node, ScalarNode

from epilib.errors import ModelError
from epilib.model import expression, split
from epilib.model.admissible import Values, amount, check_condition, check_rate, example
from epilib.model.bounds import MAX_STATES, MAX_TOTAL_SIZE, size, substituted
from epilib.model.document import MAX_XML_BYTES, Document, Entries, is_blank, items, text_of
from epilib.model.expression import Lookup
from epilib.model.indices import expanded
from epilib.model.inputs import state_named, states_named
from epilib.model.model import Flow, Model
from epilib.model.settling import Origin, settled
from epilib.model.sniffing import READ, foreign, is_xml
from epilib.model.steps import STEPS, steps
from epilib.spelling import quoted, read_name, spelled, suggestion

BUNDLED = {file.stem: file for file in Path(__file__).with_name("files").glob("*.yml")}
_HINTS = {"pi": "; for the number, define it as acos(-1)", "e": "; for a power of e, write exp(...)"}
_TIME = ("t", "time")

Ends = tuple[sp.Symbol | None, ...]  # of a flow


def load(name_or_path: str | os.PathLike[str], infected: str | Iterable[Any] | None = None) -> Model:
    """Read a model file in YAML or SBML, or the bundled model of that name.

    `infected` names the infected states, as a list or as "E, I", in place of those that the file names.

    >>> from epilib import load
    >>> load("kamalia2025").states
    (x2, x3)
    """
    path = Path(name_or_path)
    if name_or_path in BUNDLED and not path.is_file():
        path = BUNDLED[path.name]
    try:
        with path.expanduser().open("rb") as file:
            data = file.read(MAX_XML_BYTES + 1)
    except FileNotFoundError:
        hint = suggestion(path.stem, BUNDLED) or f"; the bundled models are {', '.join(sorted(BUNDLED))}"
        raise ModelError(f"{name_or_path}: there is no such file or bundled model{hint}") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = "it is a folder" if isinstance(error, IsADirectoryError) else error
        raise ModelError(f"{path}: cannot read a model file: {cause}") from None
    return _read(data, str(path), infected)


def loads(text: str, infected: str | Iterable[Any] | None = None) -> Model:
    """Read the text of a model file, as `load` does.

    >>> from epilib import loads
    >>> loads('''
    ... equations: {I: beta*I*(1 - I) - gamma*I}
    ... infected: I
    ... parameters: {beta: 0.3, gamma: 1/7}
    ... ''').new_infections
    mappingproxy({I: I*beta*(1 - I)})
    """
    return _read(text.encode(errors="replace"), "", infected)


def _read(data: bytes, source: str, infected: str | Iterable[Any] | None) -> Model:
    names = infected if infected is None or isinstance(infected, str) else ",".join(map(str, infected))
    place = f"{source}: " if source else ""
    if is_xml(data):
        if not find_spec("libsbml"):
            raise ModelError(f"{place}reading SBML needs the extra 'sbml': pip install python-libsbml")
        from epilib.model.sbml.reader import read

        return read(data, source, names)
    try:
        model = _Reader(source, names).read(data, Path(source).stem)
    except ModelError:
        if kind := foreign(data, source):
            raise ModelError(f"{place}this seems to be {kind}, but {READ}") from None
        raise
    if settled(model) is model and not (model.unset and steps(model.field)):
        return model
    return Origin(model.at, frozenset([*model.parameters, *model.unset])).model()


class _Reader(Document):
    """Builds a model from the sections of a file, and keeps track of what each name means."""

    def __init__(self, source: str, infected: str | None = None):
        super().__init__(source)
        self.chosen = infected
        self.time: sp.Symbol | None = None
        self.meanings: dict[str, sp.Expr] = {}
        self.kinds: dict[str, str] = {}
        self.used: set[str] = set()
        self.parameters: dict[sp.Symbol, sp.Expr] = {}
        self.typed: dict[sp.Expr, sp.Expr] = {}
        self.size = 0

    def read(self, data: bytes, name: str) -> Model:
        with self.opened(data) as sections:
            claims = sections.get("claims")  # only `check` reads them
            model = self.model(expanded(self, sections), name)
            return replace(model, _claims=claims and (self.source, claims))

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

    def ends(self, key: Node) -> Ends:
        with self.at(key):
            ends = [end.strip() for end in re.split(r"-{1,3}>|=>", spelled(key.value))]
            if len(ends) != 2 or ends[0] == ends[1]:
                raise ModelError(f"{quoted(key.value)} is not a flow: write 'S -> I', '-> S' or 'S ->'")
            return tuple(self.declare(read_name(end), "state", key) if end else None for end in ends)

    def model(self, sections: dict[str, Node], name: str) -> Model:
        arrows = [(self.ends(key), key, value) for key, value in self.pairs(sections.get("flows"))]
        sides = self.entries(sections.get("equations"), _state_of)
        if bool(arrows) == bool(sides):
            raise ModelError("a model needs either 'flows' or 'equations', and not both")
        (values, bare), definitions = (
            self.listed(sections.get("parameters")),
            self.entries(sections.get("define")),
        )
        for kind, entries in ("state", sides), ("parameter", values | bare), ("defined name", definitions):
            for word, (key, _) in entries.items():
                self.declare(word, kind, key)
        for word, (key, value) in values.items():
            with self.at(key):
                if (formula := self.formula(key, value, self.constant)).is_number:
                    self.parameters[sp.Symbol(word)] = amount(word, formula)
        formulas = {word: pair for word, pair in values.items() if sp.Symbol(word) not in self.parameters}
        named, unset = self.define(formulas | definitions), tuple(map(sp.Symbol, bare))

        flows = self.flows(arrows)
        equations = _balance(flows) or {sp.Symbol(word): self.rate(*entry) for word, entry in sides.items()}
        infected = self.infected(sections.get("infected"), equations)
        self.check_ends(arrows, flows, infected)
        initial = self.initial(sections.get("initial"), equations)
        assume = (*self.derived(formulas), *self.assume(sections.get("assume"), initial))
        new = dict.fromkeys(infected, sp.S.Zero)
        for word, (key, value) in self.entries(sections.get("new_infections")).items():
            with self.at(key):
                new[state_named(word, infected, "an infected state")] = self.rate(key, value)
        if infected and "new_infections" not in sections:
            with self.at(sections.get("infected")):
                trial = {**self.parameters, **example(unset, assume, self.parameters)}  # to tell signs by
                trial |= {self.time: sp.S.Zero} if self.time else {}
                warn = partial(self.warn, sections.get("infected"))
                new |= split.new_infections(equations, flows, infected, trial, warn)
        for word, (key, _) in (values | bare).items():
            if word not in self.used and word not in formulas:
                self.warn(key, f"the {self.kinds[word]} {word} is not used")
        if "name" in sections:
            with self.at(sections["name"]):
                name = " ".join(text_of(sections["name"]).split())
        if named and flows:
            typed = _balance(tuple(flow._replace(rate=self.typed[flow.rate]) for flow in flows))
            self.typed |= dict(zip(equations.values(), typed.values(), strict=True))
        parts = equations, infected, new, self.parameters, assume, initial, flows
        return Model(name, *parts, self.warnings, named, unset, self.typed, self.time)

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

    def flows(self, arrows: list[tuple[Ends, Node, Node]]) -> tuple[Flow, ...]:
        totals: dict[Ends, list[sp.Expr]] = {}
        for ends, key, value in arrows:
            rate = self.rate(key, value)
            totals.setdefault(ends, []).append(rate)
            if rate.could_extract_minus_sign() and not rate.has(sp.Add, sp.log):
                self.warn(key, "this rate is negative, but the arrow already gives the direction")
            if ends[0] and rate != 0 and not rate.has(ends[0]):
                hint = _alike(ends[0], self.states(rate)) or ": a rate is a total, not per head"
                self.warn(key, f"this rate does not depend on {ends[0]}{hint}")
        if self.meanings:
            self.typed |= {sp.Add(*rates): sp.Add(*map(self.typed.get, rates)) for rates in totals.values()}
        return tuple(Flow(source, target, sp.Add(*rates)) for (source, target), rates in totals.items())

    def check_ends(
        self, arrows: list[tuple[Ends, Node, Node]], flows: tuple[Flow, ...], infected: Collection[sp.Symbol]
    ) -> None:
        """Point at an arrow into a dead end whose name seems mistyped, as in E -> i for E -> I."""
        live = {x for flow in flows for x in (flow.source, *flow.rate.free_symbols) if x}
        live = self.states(sp.Tuple(*live))
        unfed = live - {flow.target for flow in flows}
        for (source, target), key, _ in arrows:
            if target and target not in live and target not in infected:
                starved = [x for x in infected if x in unfed and source not in _downstream(x, flows)]
                guess = f"; did you mean {starved[0].name!r}, which nothing enters?" if starved else ""
                if hint := _alike(target, live) or guess:
                    self.warn(key, f"nothing leaves {target} or depends on it{hint}")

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
        if self.chosen is not None:
            return states_named(self.chosen, equations)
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


def _downstream(x: sp.Symbol, flows: tuple[Flow, ...]) -> set[sp.Symbol]:
    """The state, and those to which the flows lead from it."""
    reached = {x}
    while more := {flow.target for flow in flows if flow.source in reached and flow.target} - reached:
        reached |= more
    return reached


def _alike(x: sp.Symbol, others: Collection[sp.Symbol]) -> str:
    """A question that offers the name from which x differs only by case or underscores, if there is one."""

    def bare(y: sp.Symbol) -> str:
        return y.name.lower().replace("_", "")

    return next((f"; did you mean {y.name!r}?" for y in sorted(others, key=str) if bare(y) == bare(x)), "")


def _state_of(key: str) -> str:
    """The S of "S", "S'" or "dS/dt"."""
    match = re.fullmatch(r"d\s*(\w+)(?:\(t\))?\s*/\s*dt|(\w+)\s*'(?:\(t\))?", spelled(key).strip())
    return read_name(match[1] or match[2] if match else key)


def _balance(flows: tuple[Flow, ...]) -> Values:
    """Each state's inflows less its outflows."""
    terms: dict[sp.Symbol | None, list[sp.Expr]] = {}
    for source, target, rate in flows:
        terms.setdefault(source, []).append(-rate)
        terms.setdefault(target, []).append(rate)
    return {x: sp.Add(*rates) for x, rates in terms.items() if x is not None}
