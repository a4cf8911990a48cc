"""Numbers for a chapter's prose, aligned formulas and the table of parameters."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import sympy as sp

from epilib.model import Model
from epilib.model.writer import decimal
from epilib.typeset import Table, latex

_HIDDEN = "application/papermill.record/"  # MyST-NB reads outputs of this type, and no front end shows them


def glue(**values: Any) -> None:
    """Store numbers or strings, so that the prose can quote them with the role ``glue:text``."""
    from IPython.display import display

    for name, value in values.items():
        if not isinstance(value, str):
            value = int(value) if isinstance(value, Integral) else float(value)
        metadata = {"scrapbook": {"name": name, "mime_prefix": _HIDDEN}}
        display({_HIDDEN + "text/plain": repr(value)}, raw=True, metadata=metadata)


def equations(sides: Mapping[Any, Any]) -> None:
    """Display formulas, aligned at their equals signs. A side is a SymPy object, a number or LaTeX."""
    from IPython.display import display

    def side(value: Any) -> str:
        if isinstance(value, str):
            return value
        return latex(sp.Float(value, 6) if isinstance(value, float) else value)

    rows = r" \\[4pt] ".join(f"{side(left)} &= {side(right)}" for left, right in sides.items())
    plain = "\n".join(f"{left} = {right}" for left, right in sides.items())
    display({"text/latex": rf"$$\begin{{aligned}} {rows} \end{{aligned}}$$", "text/plain": plain}, raw=True)


def parameter_table(model: Model, meanings: Mapping[Any, str]) -> Table:
    """The symbol, meaning and value of each parameter, those in `meanings` first and in that order.

    >>> from epilib import loads
    >>> from epilib.display import parameter_table
    >>> model = loads("{equations: {I: b*I*(1 - I) - g*I}, infected: [I], parameters: {b: 0.3, g: 1/7}}")
    >>> parameter_table(model, {"b": "contact rate", "g": "recovery rate"})
    symbol  meaning        value
    b       contact rate   0.3
    g       recovery rate  1/7
    """
    values = {p: decimal(value) or str(value) for p, value in model.parameters.items()}
    named = {model.symbol(name): meaning for name, meaning in meanings.items()}
    named |= {p: "" for p in model.parameters if p not in named}
    rows = [[p, meaning, values.get(p, "")] for p, meaning in named.items()]
    return Table(["symbol", "meaning", "value"], rows)
