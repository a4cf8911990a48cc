"""Bounds on exact algebra. They count work, never time, so an answer is the same on every machine.

A unit of work is about a microsecond on a machine of today.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf

from epilib.errors import TooHard

MAX_TERMS = 200_000  # in the result of one step
_left: ContextVar[float] = ContextVar("left", default=inf)


@contextmanager
def budget(work: float) -> Iterator[None]:
    """Make the algebra inside raise TooHard after this much work.

    Budgets do not nest: each stands alone, so what is cached under one does not depend on its caller.
    """
    token = _left.set(work)
    try:
        yield
    finally:
        _left.reset(token)


def afford(work: float, terms: float = 0) -> None:
    """Pay for a step that may give so many terms, or raise TooHard before it: FLINT cannot be interrupted."""
    _left.set(left := _left.get() - work)
    if left < 0 or terms > MAX_TERMS:
        raise TooHard("the exact computation outgrew its bound")
