"""A compartmental model dx/dt = f(x, p), with exact parameter values."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache, partial, wraps
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from epilib import typeset
from epilib.errors import ModelError
from epilib.model import calculus
from epilib.model.admissible import Values, amount, check_condition, check_rate, is_strict, margin
from epilib.model.bounds import size, substituted
from epilib.model.definitions import meanings
from epilib.model.expression import exact, formula_of, inequalities, symbol_among
from epilib.model.flows import Flow
from epilib.model.likely import likely_infected
from epilib.model.settling import frozen, origin, rewritten
from epilib.model.steps import STEPS, steps
from epilib.results import Named, screenful
from epilib.spelling import quoted, spelled

column = lru_cache(maxsize=64)(sp.ImmutableMatrix)  # copies of a model share one
_mentions = lru_cache(maxsize=256)(lambda expr, names: bool(names) and expr.has(*names))
_IN_TIME = "the rates depend on time: to analyse them, freeze them with --at-time T, or model.at_time(T)"
_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """The system dx/dt = f(x, p) for non-negative states x and parameters p. Get one from `load` or `loads`.

    `equations` maps each state to its right-hand side, and `new_infections` each of the `infected` states to
    its part of that. `parameters` has exact values, `assume` the inequalities that they and the states meet,
    and `initial` a value for every state or for none. `flows` is empty if the file gave equations. `name` is
    its title, and `warnings` lists what looked amiss in the file. `definitions` has the file's named
    quantities as it gives them, which all other formulas have written out: `named` puts the names back.
    `unset` are the parameters that have no value yet, which `prove` and `check` can do without. `time` is the
    symbol of time, if a formula has it. Rates that depend on it can be simulated; all else needs `at_time`.

    A model never changes: `at`, `at_time`, `starting`, `assuming`, `without` and `substitute` return copies.

    >>> from epilib import load
    >>> model = load("yuliana2021").at(beta="1/2")
    >>> model.states, model.value(model.new_infections[model.symbol("I")])
    ((S, V, I), I*S/(2*(I + S + V)) + I*V/(5*(I + S + V)))
    """

    name: str
    equations: Values
    infected: tuple[sp.Symbol, ...]
    new_infections: Values
    parameters: Values
    assume: tuple[Relational, ...] = ()
    initial: Values = field(default_factory=dict)
    flows: tuple[Flow, ...] = ()
    warnings: tuple[str, ...] = ()
    definitions: Values = field(default_factory=dict)
    unset: tuple[sp.Symbol, ...] = ()
    _typed: Values = field(default_factory=dict)  # rates, as the file has them
    time: sp.Symbol | None = None
    _signed: bool = False  # whether a solution may be negative, as in SBML
    _reported: tuple[sp.Symbol, ...] = ()  # parameters that a time course lists, such as constant species
    _claims: tuple[str, Any] | None = None  # the file's name and its `claims`, still unread

    def __post_init__(self) -> None:
        for key in ("equations", "new_infections", "parameters", "initial", "definitions"):
            object.__setattr__(self, key, MappingProxyType(Named(getattr(self, key).copy())))

    def __reduce__(self) -> tuple[Any, ...]:
        values = (getattr(self, item.name) for item in fields(self))
        return Model, tuple(dict(value) if isinstance(value, Mapping) else value for value in values)

    @cached_property
    def states(self) -> tuple[sp.Symbol, ...]:
        """The states x, in the order in which the file first names them."""
        return tuple(self.equations)

    @cached_property
    def field(self) -> sp.ImmutableMatrix:
        """The right-hand sides f, as a column."""
        return column(tuple(self.equations.values()))

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        """The matrix of the derivatives df_i/dx_j."""
        require_smooth(self)
        return calculus.jacobian(tuple(self.equations.values()), self.states)

    @cached_property
    def _meanings(self) -> dict[sp.Symbol, sp.Expr]:
        """The definitions in states and parameters alone. Each uses only those before it."""
        return meanings(self.definitions)

    @property
    def vector(self) -> np.ndarray:
        """The parameter values p as floats, in order."""
        require_set(self)
        return np.array([v.p / v.q if v.is_Rational else float(v) for v in self.parameters.values()], float)

    def symbol(self, name: str | sp.Symbol) -> sp.Symbol:
        """The state or parameter of this name."""
        self._refuse_named(name)
        return symbol_among(name, [*self.equations, *self.parameters, *self.unset], "state or parameter")

    def symbols(self, names: str) -> tuple[sp.Symbol, ...]:
        """The states and parameters whose names are given, with spaces or commas between them."""
        return tuple(map(self.symbol, names.replace(",", " ").split()))

    def at(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "Model":
        """The model at other parameter values, which must be non-negative and meet `assume`.

        >>> from epilib import load
        >>> load("yuliana2021").at(beta=0.25).value("2*beta")
        1/2
        """
        source, given = origin(self), {}
        switches = [p for p in self.definitions if p in source.names] if source else []
        for name, value in {**(values or {}), **named}.items():
            self._refuse_named(name, switches)
            symbol = symbol_among(name, [*self.parameters, *self.unset, *switches], "parameter")
            given[symbol] = exact(value) if symbol in switches else amount(symbol, value)
        source = source and replace(source, given={**source.given, **given})
        if source and not (given.keys().isdisjoint(switches) and given.keys().isdisjoint(self.unset)):
            return source.model()
        parameters = self.parameters.copy()  # type: ignore[attr-defined]
        unset = tuple(p for p in self.unset if p not in given)
        model = replace(self, parameters=parameters | given, unset=unset)._checked()
        return source.of(model) if source else model

    def at_time(self, time: Any) -> "Model":
        """The model with its rates frozen at this time, and a warning that says so.

        A named quantity that steps between numbers becomes a parameter. Set the times of steps first.

        >>> from epilib import loads
        >>> model = loads('''
        ... define: {beta: "piecewise(0.4, t < 30, 0.1)"}
        ... equations: {I: beta*I*(1 - I) - I/5}
        ... infected: I
        ... ''')
        >>> dict(model.at_time(45).parameters)
        {beta: 1/10}
        """
        time = amount("the time", time)
        return self if self.time is None else frozen(self, time)._checked()

    def starting(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "Model":
        """The model with other initial values. States left out keep theirs, or 0 if there was none."""
        initial = {x: self.initial.get(x, sp.S.Zero) for x in self.states}
        for name, value in {**(values or {}), **named}.items():
            formula = formula_of(
                value, lambda name: symbol_among(name, [*self.parameters, *self.unset], "parameter")
            )
            initial[symbol_among(name, self.equations, "state")] = formula
        return replace(self, initial=initial)._checked(start=True)

    def assuming(self, *conditions: Relational | str) -> "Model":
        """The model with further inequalities, which its parameter values must meet."""
        return replace(self, assume=tuple(dict.fromkeys([*self.assume, *self._read(conditions)])))._checked()

    def without(self, *conditions: Relational | str) -> "Model":
        """The model without some of its inequalities, to show what they are needed for."""
        kept = {(margin(c), is_strict(c)): c for c in self.assume}
        for condition in self._read(conditions):
            if kept.pop((margin(condition), is_strict(condition)), None) is None:
                raise ModelError(f"the model does not assume {condition}")
        return replace(self, assume=tuple(kept.values()))

    def substitute(self, changes: Mapping[Any, Any], /, **new: Any) -> "Model":
        """The model with formulas in place of some parameters; `new` gives the values of new ones.

        A state may be replaced too, as by S = N - I. Its equation is then dropped.

        >>> from epilib import load
        >>> list(load("kamalia2025").substitute({"a": 0, "b2": "xi*b1"}, xi=2.5).parameters)
        [b1, c1, c2, d, m, xi]
        """
        added = {sp.Symbol(spelled(name)): amount(name, value) for name, value in new.items()}
        if clash := added.keys() & self.equations.keys():
            raise ModelError(f"{clash.pop()} is a state, so it cannot be a new parameter")
        known = [*self.equations, *self.parameters, *self.unset, *added]
        rules = {
            self.symbol(name): formula_of(value, lambda name: symbol_among(name, known, "state or parameter"))
            for name, value in changes.items()
        }
        used = set().union(*(formula.free_symbols for formula in rules.values()))
        if circular := used & rules.keys() & self.equations.keys():
            raise ModelError(f"the state {circular.pop()} cannot be both replaced and used")
        gone = rules.keys() - used
        model = rewritten(self, partial(substituted, values=rules), gone)
        if added.keys() & self.definitions.keys():
            model = replace(model, definitions={}, _typed={})
        return replace(
            model,
            unset=tuple(p for p in self.unset if p not in gone and p not in added),
            infected=tuple(x for x in self.infected if x not in gone),
            parameters={p: value for p, value in self.parameters.items() if p not in gone} | added,
            flows=() if gone & self.equations.keys() else model.flows,
        )._checked()

    def named(self, expr: Any) -> Any:
        """The expression or matrix with the names of `definitions` put back, as the file would write it.

        >>> from epilib import load
        >>> model = load("yuliana2021")
        >>> model.named(model.new_infections["I"])
        I*S*beta/N + I*V*beta*sigma/N
        """
        if (expr := as_expression(self, expr)) in self._typed:
            return self._typed[expr]
        compound = [
            (meaning, name) for name, meaning in self._meanings.items() if len(meaning.free_symbols) > 1
        ]
        return expr.subs(sorted(compound, key=lambda pair: -size(pair[0])))

    def value(self, expr: Any) -> Any:
        """The expression or matrix with the exact parameter values put in."""
        expr = as_expression(self, expr)
        risky = (power for power in expr.atoms(sp.Pow) if not power.exp.is_number)  # these may become huge
        powers = {power: substituted(power, self.parameters) for power in risky}
        return expr.xreplace(powers | dict(self.parameters))

    def function(self, expr: Any) -> Callable[[Any, Any], Any]:
        """The expression or matrix as a NumPy function f(x, p) of the states and parameters, in order.

        A column gives a one-dimensional array, but `jacobian` is square even for one state. Entries of x
        and p may be arrays: their axes come last.

        >>> from epilib import load
        >>> model = load("yuliana2021")
        >>> model.function(model.field)([50, 0, 0], model.vector)
        array([-6.,  6.,  0.])
        """
        require_set(self)
        expr = as_expression(self, expr)
        if self.time and expr.has(self.time):
            raise ModelError(_IN_TIME)
        shape = expr.shape if expr.is_Matrix else ()
        if shape[1:] == (1,) and not (len(self.states) == 1 and expr is self.jacobian):
            shape = shape[:1]
        return calculus.compiled(expr, (*self.states, *self.parameters), shape)

    def _refuse_named(self, name: str | sp.Symbol, but: Collection[sp.Symbol] = ()) -> None:
        if name in self.definitions and sp.Symbol(spelled(str(name))) not in but:
            formula = self.definitions[name]
            advice = "use one of the names in that" if formula.free_symbols else "it is fixed here"
            raise ModelError(
                f"{name} is no state or free parameter, but stands for {quoted(formula)}: {advice}"
            )

    def _read(self, conditions: tuple[Relational | str, ...]) -> list[Relational]:
        result = []
        for c in conditions:
            if isinstance(c, str):
                result += inequalities(c, partial(meaning, self))
            elif isinstance(c, sp.Lt | sp.Le | sp.Gt | sp.Ge):
                result.append(
                    c.func(*(formula_of(side, partial(meaning, self)) for side in c.args), evaluate=False)
                )
            else:
                raise ModelError(f"{quoted(c)} is not an inequality")
        return result

    def _checked(self, *, start: bool = False) -> "Model":
        """The model itself, if its values are admissible. With `start`, `initial` must meet `assume` too."""
        for rate in self.equations.values():
            check_rate(rate, self.parameters)
        starts = {x: substituted(value, self.parameters) for x, value in self.initial.items()}
        initial = {x: v if self._signed else amount(x, v) for x, v in starts.items() if v.is_number}
        for condition in self.assume:
            check_condition(condition, {**self.parameters, **initial} if start else self.parameters)
        return self

    def __repr__(self) -> str:
        lines = [self.name, *(f"d{x}/dt = {self.named(f)}" for x, f in self.equations.items())]
        return screenful("\n".join([*lines, *(f"{x} = {f}" for x, f in self.definitions.items())]).strip())

    def _repr_html_(self) -> str:
        latex = typeset.latex
        rows = [rf"\frac{{d{latex(x)}}}{{dt}} &= {latex(self.named(f))}" for x, f in self.equations.items()]
        rows += [f"{latex(x)} &= {latex(f)}" for x, f in self.definitions.items()]
        system = typeset.math(r"\begin{aligned}" + r" \\[4pt] ".join(rows) + r"\end{aligned}")
        return f'<div class="epilib-model" style="overflow-x: auto">{system}</div>'


def once(function: _Function) -> _Function:
    """Keep the results of function(model, ...) with the model, which never changes."""

    @wraps(function)
    def kept(model: Model, *args: Any) -> Any:
        known, key = vars(model).setdefault("_known", {}), (function, *(arg for arg in args if arg != ()))
        if key not in known:
            known[key] = function(model, *args)
        return known[key]

    return kept  # type: ignore[return-value]


def inherit(model: Model, source: Model, *functions: Callable[..., Any]) -> None:
    """Give the model the results of `once` functions for a source, where they are known to be the same."""
    known = vars(model).setdefault("_known", {})
    known |= {(vars(function)["__wrapped__"],): function(source) for function in functions}


def require_smooth(model: Model) -> None:
    """Refuse a model whose rates depend on time, or step."""
    if model.time and _mentions(model.field, (model.time,)):
        raise ModelError(_IN_TIME)
    if _mentions(model.field, STEPS):
        raise ModelError(
            f"a rate steps with {typeset.plain(sorted(steps(model.field)[0].free_symbols, key=str))}, so the "
            "model can be simulated but not analysed; write a rate that only has a corner with min or max"
        )


def require_analysable(model: Model) -> None:
    """Refuse a model that can only be simulated. Its parameters need have no values."""
    if not model.infected:
        guess = ",".join(map(str, likely_infected(model.equations, model.parameters, model.initial)))
        raise ModelError(
            f"the infected states are missing: choose them from {', '.join(map(str, model.states)) or 'none'}"
            ", with --infected, load(..., infected=...) or the key 'infected' of a model file"
            + (f". The rates suggest --infected {guess}" if guess else "")
            + (f". Also, {_IN_TIME}" if model.time and model.field.has(model.time) else "")
        )
    require_smooth(model)
    for x, start in model.initial.items() if model._signed else ():
        if substituted(start, model.parameters).is_negative:
            raise ModelError(f"{x} starts below 0, so the model can be simulated but not analysed")


def require_values(model: Model) -> None:
    """Refuse a model that can only be simulated, or in which a parameter has no value."""
    require_set(model)
    require_analysable(model)


def require_set(model: Model) -> None:
    """Refuse a model in which a parameter has no value."""
    if model.unset:
        raise ModelError(
            f"this needs a value for {typeset.plain(model.unset)}: give it under 'parameters', or set it"
        )


def meaning(model: Model, name: str | sp.Symbol) -> sp.Expr:
    """The state or parameter of this name, or the named quantity written out."""
    if name in model.definitions:
        return Named(model._meanings)[name]
    return model.time if model.time and str(name) == model.time.name else model.symbol(name)


def as_expression(model: Model, expr: Any) -> Any:
    """A formula, text in the model's names, or a sequence of those, in states and parameters alone."""
    if isinstance(expr, list | tuple):
        expr = [list(e) if e.is_Matrix else e for e in (as_expression(model, entry) for entry in expr)]
    if isinstance(expr, sp.MatrixBase | list):
        expr = expr if isinstance(expr, sp.ImmutableMatrix) else sp.ImmutableMatrix(expr)
    if not isinstance(expr, sp.Basic):
        return formula_of(expr, partial(meaning, model))
    return expr.xreplace(model._meanings) if _mentions(expr, tuple(model.definitions)) else expr
