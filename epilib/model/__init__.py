"""Compartmental models, and the files that describe them."""

from epilib.model.exporting import export
from epilib.model.expression import exact
from epilib.model.model import Flow, Model
from epilib.model.reader import load, loads

__all__ = ["Flow", "Model", "exact", "export", "load", "loads"]
