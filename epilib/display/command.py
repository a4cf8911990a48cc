"""The `epilib analyze` command that reproduces a model, whether or not it has a file."""

import shlex
from functools import partial
from typing import Any

import sympy as sp
import yaml
from sympy.printing.str import StrPrinter

from epilib.model import Model, exact, load
from epilib.model.reader import BUNDLED
from epilib.model.steady import steady


class _FilePrinter(StrPrinter):
    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"  # in a model file, E is a name like any other


def typed(expr: sp.Basic) -> str:
    """A formula as a model file or the command line reads it, exactly. A short decimal stays one.

    >>> [typed(exact(value)) for value in (0.25, "1/52", 3, "exp(1)/2")]
    ['0.25', '1/52', '3', 'exp(1)/2']
    """
    if expr.is_Rational and exact(float(expr)) == expr:
        return repr(float(expr)).removesuffix(".0")
    return _FilePrinter().doprint(expr)


def model_file(model: Model) -> str:
    """The text of a file that gives this model."""
    sections: dict[str, Any] = {"name": model.name, "infected": [x.name for x in model.infected]}
    for key in "equations", "new_infections", "parameters", "initial":
        sections[key] = {x.name: typed(value) for x, value in getattr(model, key).items()}
    sections["assume"] = [typed(rule) for rule in model.assume]
    dump = partial(yaml.dump, Dumper=_Dumper, sort_keys=False, width=10**6, allow_unicode=True)
    in_lines = ("name", "equations", "new_infections")  # the others fit one line each
    return "".join(
        dump({key: value}, default_flow_style=False if key in in_lines else None)
        for key, value in sections.items()
        if value
    )


class _Dumper(yaml.SafeDumper):
    """Writes numbers without quotes, since a model file reads every value as text."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012


def _form(model: Model) -> tuple[Any, ...]:
    """All that decides an analysis, apart from the parameter values."""
    start = model.initial if steady(model).laws else None
    return [*model.equations.items()], model.new_infections, {*model.assume}, [*model.parameters], start


def _bundled(model: Model) -> str | None:
    """The name of the bundled model that differs from this one only in its values, if there is one."""
    return next((name for name, path in BUNDLED.items() if _form(load(path)) == _form(model)), None)


def command(model: Model, vary: tuple[Any, Any, Any]) -> dict[str, Any]:
    """The command's `head` and `tail`. Between them belongs a -p for each value that is not the `filed` one.

    A bundled model goes by its name. Any other is written out in the command, since its file may be
    elsewhere, or say something else. `exact` has the model's own values, ready for a shell.
    """
    tail = " " + shlex.join(["--vary", model.symbol(vary[0]).name, *(typed(exact(end)) for end in vary[1:])])
    name = _bundled(model)
    if not name:
        tail += f" <<'END'\n{model_file(model)}END"
    return {
        "head": f"epilib analyze {name or '/dev/stdin'}",
        "tail": tail,
        "filed": (load(BUNDLED[name]) if name else model).vector.tolist(),
        "exact": [shlex.quote(typed(value)) for value in model.parameters.values()],
    }
