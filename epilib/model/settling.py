"""Deciding between the cases of a model's formulas, where the parameters or a given time decide.

A parameter that decides is a switch. Its value is written into the formulas, so that no method can move it
across a step unawares. Setting it settles the model anew. Here a `model` is a Model, which imports this.
"""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from epilib.model.admissible import Values, holds
from epilib.model.bounds import substituted
from epilib.model.steps import Cases, Comparison, steps


@dataclass(frozen=True)
class Origin:
    """How to settle a model again: `general` takes values for its `names`, and returns it with all cases."""

    general: Callable[[Values], Any]
    names: frozenset[sp.Symbol]
    fixed: frozenset[sp.Symbol] = frozenset()  # switches, although no condition shows it
    given: Values = field(default_factory=dict)  # every value that was set since the file was read

    def whole(self) -> Any:
        """The model with all its cases."""
        return self.general({p: value for p, value in self.given.items() if p in self.names})

    def model(self) -> Any:
        """The settled model, which remembers this origin."""
        model = settled(self.whole(), self.fixed)
        model = model.at({p: value for p, value in self.given.items() if p not in self.names})
        return self.of(model)

    def of(self, model: Any) -> Any:
        vars(model)["_origin"] = self  # not a field, since it does not hold for a copy with other formulas
        return model


def origin(model: Any) -> Origin | None:
    """The origin of a model that has changed in nothing but its values since it was read."""
    return vars(model).get("_origin")


def first_value(name: sp.Symbol) -> sp.Symbol:
    """The parameter for the value that a quantity has until its first step."""
    return sp.Symbol(f"{name}_0")


def _rates(model: Any) -> list[sp.Expr]:
    return [*model.equations.values(), *model.new_infections.values(), *model.initial.values()]


def _symbols(model: Any) -> set[sp.Symbol]:
    return sp.Tuple(*_rates(model), *model.definitions.values(), *model.assume).free_symbols


def _chosen(model: Any, values: Values) -> dict[sp.Symbol, sp.Expr]:
    """The named quantities whose cases come down to a non-negative number, or to their first value."""
    present = sp.Tuple(*_rates(model)).atoms(Cases, Comparison)
    meanings = model._meanings
    own = [name for name, formula in model.definitions.items() if isinstance(formula, Cases | Comparison)]
    count = Counter(meanings[name] for name in own)
    found = {
        x: substituted(meanings[x], values) for x in own if meanings[x] in present and count[meanings[x]] == 1
    }
    return {
        name: value
        for name, value in found.items()
        if (value.is_number and value >= 0) or (value == first_value(name) and value in model.parameters)
    }


def rewritten(model: Any, put: Callable[[sp.Expr], sp.Expr], gone: Collection[sp.Symbol]) -> Any:
    """The model with `put` applied to each formula, and without the formulas of the names that are gone."""
    tables = {
        key: {x: put(f) for x, f in getattr(model, key).items() if x not in gone}
        for key in ("equations", "new_infections", "initial", "definitions")
    }
    assume = (c.func(*map(put, c.args), evaluate=False) for c in model.assume)
    flows = (flow._replace(rate=put(flow.rate)) for flow in model.flows)
    return replace(
        model,
        **tables,
        assume=tuple(c for c in assume if c.free_symbols or not holds(c, {})),
        flows=tuple(flow for flow in flows if flow.rate != 0),
        _typed={put(rate): put(typed) for rate, typed in model._typed.items()},
    )


def settled(model: Any, fixed: Collection[sp.Symbol] = (), time: sp.Expr | None = None) -> Any:
    """The model with the values of its switches, of the `fixed` parameters and of the time written in.

    A named quantity that had cases and now is a number becomes a parameter.
    """
    values = {} if time is None else {model.time: time}
    known = {*model.parameters, *values}
    deciding = {*fixed}.union(*(s.free_symbols for s in steps(_rates(model)) if s.free_symbols <= known))
    switches = {p: value for p, value in model.parameters.items() if p in deciding}
    if not (values := values | switches):
        return model
    chosen = _chosen(model, values)
    names = {model._meanings[name]: name for name in chosen}
    values |= {value: name for name, value in chosen.items() if value.is_Symbol}
    result = rewritten(model, lambda formula: substituted(formula.xreplace(names), values), chosen)
    held = ", ".join(f"{p} = {float(value):.15g}" for p, value in switches.items() if p not in fixed)
    warnings = (f"the results hold only for {held}, which decides between cases",) if held else ()
    gone = (_symbols(model) - _symbols(result)) | switches.keys()
    parameters = {p: value for p, value in model.parameters.items() if p not in gone}
    parameters |= {name: model.parameters.get(value, value) for name, value in chosen.items()}
    return replace(
        result,
        parameters=parameters,
        unset=tuple(p for p in model.unset if p not in gone),
        definitions=switches | dict(result.definitions),
        warnings=model.warnings + warnings,
        time=model.time if time is None else None,
    )


def frozen(model: Any, time: sp.Expr) -> Any:
    """The model settled at a time, with a warning if its rates depend on that."""
    warning = f"the rates are frozen at time {float(time):.15g}: the results hold as if they stayed so"
    moment = {**model.parameters, model.time: time}
    gaps = (c.args[0] - c.args[1] for c in model.field.atoms(Comparison) if c.has(model.time))
    if any(gap.xreplace(moment) == 0 for gap in gaps):
        warning += "; a rate steps at this very time, so they may differ just before or after"
    warnings = model.warnings + (warning,) * model.field.has(model.time)
    return settled(replace(model, warnings=warnings), time=time)
