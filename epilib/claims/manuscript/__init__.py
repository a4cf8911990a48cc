"""The claims of a model file: reading them, judging each kind, and naming the slips."""

from epilib.claims.manuscript.judging import check

__all__ = ["check"]
