"""The eigenvalues of a large matrix of balls: proposed in floating point, proved by Gershgorin's discs."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat, ctx

_WORK = 6e7  # a change of basis in n dimensions costs n³
_ROUNDS = 12  # of which a well-conditioned matrix needs one
_BITS = 256
_TIGHT, _LOOSE = 1e-9, 1e-6  # relative radii: the one aimed at, and the one that will do
_ROUNDING = 4e-16


class Discs(NamedTuple):
    """Each connected group of k discs holds k eigenvalues. Without a proof, the radii are infinite."""

    centres: np.ndarray
    radii: np.ndarray

    @property
    def decisive(self) -> bool:
        """Whether each disc is small and lies on one side of the imaginary axis."""
        return bool((self.radii < np.minimum(_LOOSE * abs(self.centres), abs(self.centres.real))).all())


def reachable(arrows: np.ndarray) -> np.ndarray:
    """Whether a path, perhaps of no steps, leads from i to j along the arrows of a Boolean matrix."""
    reach = (arrows | np.eye(len(arrows), dtype=bool)).astype(np.float32)
    for _ in range(len(arrows).bit_length()):  # paths of twice the length
        reach = np.sign(reach @ reach)
    return reach > 0


def blocks(m: Any) -> list[Any]:
    """The irreducible diagonal blocks of a square matrix, which have its eigenvalues between them."""
    rows = m.tolist()
    reach = reachable(np.array([[not x.is_zero() for x in row] for row in rows]))
    leaders = (reach & reach.T).argmax(axis=1)
    groups = (np.flatnonzero(leaders == k).tolist() for k in np.unique(leaders))
    return [arb_mat([[rows[i][j] for j in group] for i in group]) for group in groups]


def _floats(m: Any) -> np.ndarray:
    return np.reshape([float(x) for x in m.entries()], (m.nrows(), m.ncols()))


def _gershgorin(m: Any, floats: np.ndarray, pairs: np.ndarray) -> Discs:
    """The discs of a nearly diagonal matrix, with a block [[a, b], [-b, a]] for a ± ib at each of `pairs`."""
    i, j = pairs, pairs + 1
    normal, centres = np.diag(np.diag(floats)), np.diag(floats).astype(complex)
    a, b = (floats[i, i] + floats[j, j]) / 2, (floats[i, j] - floats[j, i]) / 2
    normal[i, i], normal[i, j], normal[j, i], normal[j, j] = a, b, -b, a
    centres[i], centres[j] = a + 1j * b, a - 1j * b
    widths = np.reshape([float(x.rad()) for x in m.entries()], floats.shape)
    rest = (abs(floats - normal) + _ROUNDING * abs(floats) + widths + 1e-300).sum(axis=1)
    rest[i] = rest[j] = rest[i] + rest[j]
    return Discs(centres, 3 * rest)  # to make the blocks diagonal doubles a row's sum at most


@np.errstate(all="ignore")
def discs(m: Any, *, largest: bool = False) -> Discs:
    """The eigenvalues of m; with `largest`, only those of the greatest modulus need be accurate.

    The matrix is taken to the basis X of its floating-point eigenvectors, as X⁻¹ m X in balls. That is
    repeated while the discs are wide, since each round leaves a better conditioned matrix.
    """
    values, vectors = np.linalg.eig(np.nan_to_num(_floats(m)))
    found = Discs(values.astype(complex), np.full(len(values), np.inf))
    with ctx.workprec(_BITS), suppress(ZeroDivisionError, np.linalg.LinAlgError):
        rounds = min(int(_WORK / len(values) ** 3), _ROUNDS)
        for _ in range(rounds if rounds > 5 or np.linalg.cond(vectors) < 1e12 else 0):  # else too few to help
            real = np.where(values.imag < 0, -vectors.imag, vectors.real)
            basis = arb_mat((real + np.diag(1e-15 * abs(real).max(axis=1))).tolist())  # never singular
            m = basis.solve(m * basis)
            floats = _floats(m)
            if not np.isfinite((new := _gershgorin(m, floats, np.flatnonzero(values.imag > 0))).radii).all():
                break
            found = new
            scale = abs(found.centres).max() if largest else abs(found.centres.real)
            if (found.radii <= np.maximum(_TIGHT * scale, 100 * _ROUNDING * abs(found.centres))).all():
                break
            values, vectors = np.linalg.eig(floats)
    return found
