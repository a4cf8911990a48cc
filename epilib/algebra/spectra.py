"""Eigenvalues and stability of a matrix of balls.

A large matrix falls into irreducible blocks. A small block is decided by its characteristic polynomial, and
a large one by Gershgorin's discs. Where both are too dear, floating point serves and certifies nothing.
"""

import sys
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from math import hypot, ulp
from typing import Any

import numpy as np
from flint import acb_mat, arb, ctx

from epilib.algebra.discs import Discs, blocks, discs
from epilib.algebra.roots import BITS, midpoint

FLOATS = (ulp(0.0), sys.float_info.max)  # the least and the greatest positive float
PRECISION = BITS + 384
ORDINARY = 64  # octaves from 1 that the least precision allows for
SMALL = 12  # rows, up to which the polynomial is the quicker way
_MOST_ROWS = 48  # for the eigenvalues in many digits
_ROUTH_ROWS, _ROUTH_WORK = 200, 4e7  # for the polynomial, which costs rows² for each entry that is not 0


def as_float(x: Any) -> float:
    """The nearest float with the sign of the rational x: one of `FLOATS`, if x is beyond their range."""
    try:
        size = abs(int(x.p)) / int(x.q)
    except OverflowError:
        size = FLOATS[1]
    return (max(size, FLOATS[0]) if x.p else 0.0) * (-1 if x.p < 0 else 1)


class _Block:
    """A square matrix, with the working precision at which it was made."""

    def __init__(self, m: Any):
        self.m, self.precision = m, ctx.prec

    @cached_property
    def discs(self) -> Discs | None:
        """The discs, unless the polynomial is to serve."""
        if (n := self.m.nrows()) <= SMALL:
            return None
        found = discs(self.m)
        return found if found.decisive or n > _MOST_ROWS else None

    @cached_property
    def rising(self) -> list[Any]:
        """The coefficients of the characteristic polynomial, from the constant one up."""
        with ctx.workprec(self.precision):
            return self.m.charpoly().coeffs()

    @cached_property
    def verdict(self) -> bool | None:
        """Whether the matrix is stable; None if that is too dear to prove."""
        n, found = self.m.nrows(), self.discs
        if found and found.decisive:
            return bool(found.centres.real.max() < 0)
        if found and (
            n > _ROUTH_ROWS or n * n * sum(not x.is_zero() for x in self.m.entries()) > _ROUTH_WORK
        ):
            return None
        with ctx.workprec(self.precision):
            column = list(routh(self.rising[::-1]))
        if all(entry > 0 for entry in column):
            return True
        return False if not found or any(entry < 0 for entry in column) else None

    def is_stable(self) -> bool:
        return all(z.real < 0 for z in self.eigenvalues()) if self.verdict is None else self.verdict

    def eigenvalues(self) -> list[complex]:
        if self.discs:
            return _rounded(self.discs)
        with ctx.workprec(self.precision):
            return _roots(self.m, self.rising)


class Spectrum:
    """The eigenvalues of a square matrix of balls. Each property is worked out when it is first needed."""

    def __init__(self, m: Any):
        self._blocks = [_Block(part) for part in (blocks(m) if m.nrows() > SMALL else [m])]

    @cached_property
    def values(self) -> tuple[complex, ...]:
        """The eigenvalues, by increasing real part."""
        found = (z for block in self._blocks for z in block.eigenvalues())
        return tuple(sorted(found, key=lambda z: (float(f"{z.real:.12e}"), z.imag)))

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has a negative real part. That is certain if `certified`."""
        return all(block.is_stable() for block in self._blocks)

    @property
    def certified(self) -> bool:
        """Whether `stable` is proved, and not only what floating point suggests."""
        verdicts = [block.verdict for block in self._blocks]
        return False in verdicts or None not in verdicts

    @property
    def accurate(self) -> bool:
        """False if some of the `values` are only what floating point gave."""
        return all(block.discs is None or block.discs.decisive for block in self._blocks)

    @property
    def radius(self) -> tuple[float, bool]:
        """The largest modulus of an eigenvalue, and whether it is certified."""
        sizes, certified = [0.0], True
        for block in self._blocks:
            if (n := block.m.nrows()) > SMALL:
                centres, radii = discs(block.m, largest=True)
                tight = bool(radii.max() < 1e-8 * abs(centres).max())
                if tight or n > _MOST_ROWS:
                    sizes, certified = [*sizes, float(abs(centres).max())], certified and tight
                    continue
            sizes += [hypot(z.real, z.imag) for z in block.eigenvalues()]
        return max(sizes), certified


def _rounded(found: Discs) -> list[complex]:
    """The centres, without the digits in which machines may differ. A part lost in the noise is 0."""
    digits, noise = (12, found.radii) if found.decisive else (6, 1e-14 * abs(found.centres).max())
    parts = (np.where(abs(x) > noise, x, 0) for x in (found.centres.real, found.centres.imag))
    return [complex(float(f"{x:.{digits}e}"), float(f"{y:.{digits}e}")) for x, y in zip(*parts, strict=True)]


def routh(coefficients: Sequence[Any]) -> Iterator[Any]:
    """The first column of Routh's array after its leading 1, as far as the first entry that may be zero."""
    upper, lower = list(coefficients[0::2]), list(coefficients[1::2])
    while lower:
        yield lower[0]
        if 0 in lower[0]:
            return
        upper, lower = (
            lower,
            [a - upper[0] / lower[0] * b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)],
        )


def _roots(m: Any, rising: Sequence[Any]) -> list[complex]:
    """The eigenvalues of m, whose characteristic polynomial has the `rising` coefficients.

    The precision grows with the size, so that a repeated eigenvalue is as accurate as a simple one, and with
    the spread of scales, so that a slow one is as accurate as a fast one.
    """
    if len(rising) == 2:
        return [complex(as_float(midpoint(-rising[0])))]
    zeros = next(k for k, c in enumerate(rising) if 0 not in c)
    column = list(routh(rising[zeros:][::-1]))
    off_axis = not any(0 in entry for entry in column)  # then no other eigenvalue is imaginary
    n, spread = m.nrows(), _spread(m, rising[zeros:], column if off_axis else [])

    def part(x: Any, z: Any, noise: float) -> float:
        return as_float(x.mid().fmpq()) if abs(x.mid()) > noise * abs(z).mid() else 0.0

    with ctx.workprec(min(160 + 48 * n, PRECISION) + min(n, 4) * max(spread - ORDINARY, 0)):
        # With its own limit on steps, FLINT stops in silence short of a repeated eigenvalue.
        roots = sorted(acb_mat(m).eig(algorithm="approx", maxiter=20 * ctx.prec), key=lambda z: abs(z).mid())[
            zeros:
        ]
        clean = [complex(part(z.real, z, 0 if off_axis else 1e-40), part(z.imag, z, 1e-13)) for z in roots]
    return [0j] * zeros + clean


def _spread(m: Any, rising: Sequence[Any], column: Sequence[Any]) -> int:
    """Roughly, the octaves from the largest entry of m down to its least eigenvalue or real part but 0.

    The roots of the polynomial with the `rising` coefficients are at least half of min |c_0/c_k|^(1/k).
    The ratios of successive entries in Routh's `column` are of the size of the real parts.
    """

    def octave(x: Any) -> int:
        mantissa, exponent = x.mid().man_exp()
        return int(mantissa.bit_length() + exponent)

    sizes = [(octave(rising[0]) - octave(c)) // k for k, c in enumerate(rising) if k and 0 not in c]
    sizes += [octave(b) - octave(a) for a, b in pairwise([arb(1), *column])]
    return max(octave(x) for x in m.entries() if 0 not in x) - min(sizes) if sizes else 0
