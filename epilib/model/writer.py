"""A model as a file in YAML, and its formulas as such a file has them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp
import yaml
from sympy.printing.str import StrPrinter

from epilib.errors import ModelError
from epilib.model.expression import exact
from epilib.model.flows import Flow
from epilib.model.model import Model
from epilib.spelling import unused


class _FilePrinter(StrPrinter):
    def __init__(self, names: Mapping[sp.Symbol, str]):
        super().__init__()
        self.names = names

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return self.names.get(expr, expr.name)

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"  # in a model file, E is a name like any other

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "acos(-1)"


def decimal(expr: sp.Basic) -> str | None:
    """The decimal of a number that a float holds exactly as it prints."""
    if expr.is_Rational and (expr == 0 or 1e-300 < abs(expr) < 1e300) and exact(float(expr)) == expr:
        return repr(float(expr)).removesuffix(".0")
    return None


def typed(expr: sp.Basic, names: Mapping[sp.Symbol, str] | None = None) -> str:
    """A formula as a model file or the command line reads it, exactly. A short decimal stays one.

    >>> [typed(exact(value)) for value in (0.25, "1/52", 3, "exp(1)/2")]
    ['0.25', '1/52', '3', 'exp(1)/2']
    """
    return decimal(expr) or _FilePrinter(names or {}).doprint(expr)


def with_names(model: Model) -> Model:
    """A copy for writing out, whose rates use the named quantities as the file did."""
    flows = tuple(flow._replace(rate=model._typed.get(flow.rate, flow.rate)) for flow in model.flows)
    equations, new = (
        {x: model._typed.get(f, f) for x, f in rates.items()}
        for rates in (model.equations, model.new_infections)
    )
    return replace(model, equations=equations, new_infections=new, flows=flows)


def _in_order(model: Model) -> Sequence[Flow]:
    """The flows, in an order that first names the states in theirs; none if that cannot be found."""

    def latest(flow: Flow) -> int:
        return max(model.states.index(x) for x in flow[:2] if x)

    for flows in model.flows, sorted(model.flows, key=latest):
        if tuple(dict.fromkeys(x for flow in flows for x in flow[:2] if x)) == model.states:
            return flows
    return ()


def model_file(model: Model) -> str:
    """The text of a file that gives this model."""
    if not model.states:
        raise ModelError("a model file in YAML needs a state, and this model has none")
    model, names = with_names(model), {}
    if model.time and model.time.name not in ("t", "time"):  # then the model has its own t and time
        taken = {*map(str, (*model.states, *model.parameters, *model.unset, *model.definitions))}
        names = {model.time: "time", sp.Symbol("time"): unused("time", taken)}
    text = partial(typed, names=names)

    def table(formulas: Mapping[sp.Symbol, sp.Expr]) -> dict[str, str]:
        return {text(x): text(formula) for x, formula in formulas.items()}

    flows = {
        " -> ".join(text(x) if x else "" for x in flow[:2]).strip(): text(flow.rate)
        for flow in _in_order(model)
    }
    values = table(model.parameters)
    sections: dict[str, Any] = {
        "name": model.name,
        "infected": [*map(text, model.infected)],
        "define": table(model.definitions),
        "flows": flows,
        "equations": {} if flows else table(model.equations),
        "new_infections": table(model.new_infections),
        "parameters": [*map(text, model.unset), *filter(None, [values])] if model.unset else values,
        "initial": table(model.initial),
        "assume": [*map(text, model.assume)],
    }
    dump = partial(yaml.dump, Dumper=_Dumper, sort_keys=False, width=10**6, allow_unicode=True)
    in_lines = ("name", "define", "flows", "equations", "new_infections")  # the others fit one line each
    return "".join(
        dump({key: value}, default_flow_style=False if key in in_lines else None)
        for key, value in sections.items()
        if value
    )


class _Dumper(yaml.SafeDumper):
    """Writes numbers without quotes, since a model file reads every value as text."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012
