"""Figures, tables and live explorers. Each module loads on first use, since Matplotlib is slow to import."""

from importlib import import_module
from typing import Any

_MODULES = {
    "style": ["setup", "panels", "legend", "COLORS"],
    "notebook": ["glue", "equations", "parameter_table", "Table"],
    "diagrams": ["plot_diagram", "plot_regions"],
    "orbits": ["plot_series", "plot_phase", "plot_basins"],
    "charts": ["plot_bars", "plot_prcc", "plot_frontier", "plot_curve", "plot_contour"],
    "flows": ["plot_flows"],
    "live": ["explorer", "Explorer"],
    "answers": ["answer", "check_answer"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
__all__ = list(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
