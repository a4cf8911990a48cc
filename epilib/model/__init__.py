"""Compartmental models, and the files that describe them."""

from epilib.model.exporting import export
from epilib.model.expression import exact
from epilib.model.flows import Flow
from epilib.model.model import Model
from epilib.model.reader import load, loads

__all__ = ["Flow", "Model", "exact", "export", "load", "loads"]
