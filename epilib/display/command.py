"""The `epilib analyze` command that reproduces a model, whether or not it has a file."""

import shlex
from dataclasses import replace
from typing import Any

from epilib.model import Model, exact, load
from epilib.model.reader import BUNDLED
from epilib.model.steady import steady
from epilib.model.writer import model_file, typed


def bare_file(model: Model) -> str:
    """The text of a file with the equations written out, and no more than an analysis needs."""
    return model_file(replace(model, flows=(), definitions={}, _typed={}))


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
        tail += f" <<'END'\n{bare_file(model)}END"
    return {
        "head": f"epilib analyze {name or '/dev/stdin'}",
        "tail": tail,
        "filed": (load(BUNDLED[name]) if name else model).vector.tolist(),
        "exact": [shlex.quote(typed(value)) for value in model.parameters.values()],
    }
