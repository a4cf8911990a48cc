"""The standard theorems of a paper, for all parameter values: a module for each, and shared lemmas."""

from epilib.theorems.prover import prove
from epilib.theorems.results import Theorem, Theorems

__all__ = ["Theorem", "Theorems", "prove"]
