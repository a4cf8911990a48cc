"""Exact analysis of compartmental epidemic models.

`load` reads a model, `analyze` reports on it, and `prove` decides its standard theorems. The single methods
are in `epilib.analysis`, the checks and verdicts in `epilib.claims`, and the figures in `epilib.display`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epilib.errors import ConvergenceError, ModelError, TooHard, VerdictError

if TYPE_CHECKING:
    from epilib.analysis import analyze
    from epilib.claims.manuscript import check
    from epilib.model import Model, exact, export, load, loads
    from epilib.theorems import prove

__all__ = [
    "ConvergenceError",
    "Model",
    "ModelError",
    "TooHard",
    "VerdictError",
    "analyze",
    "check",
    "exact",
    "export",
    "load",
    "loads",
    "prove",
]


def __getattr__(name: str) -> Any:
    """Import SymPy on first use, so that `epilib --help` answers at once."""
    if name in ("analysis", "claims", "display", "model", "theorems"):
        return import_module(f"epilib.{name}")
    if name == "check":
        return import_module("epilib.claims.manuscript").check
    if name in __all__:
        home = {"analyze": "analysis", "prove": "theorems"}.get(name, "model")
        return getattr(import_module(f"epilib.{home}"), name)
    raise AttributeError(f"module 'epilib' has no attribute {name!r}")
