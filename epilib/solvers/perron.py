"""How the spectral radius of a large F V⁻¹ moves with every parameter at once, in floating point."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from epilib.algebra.balls import entries, floats
from epilib.model.calculus import lambdified

_STEP = 1e-30  # along the imaginary axis, where no difference loses digits
_BATCH = 256  # symbols that move in one evaluation


@np.errstate(all="ignore")
def radius_elasticities(
    F: sp.ImmutableMatrix,
    V: sp.ImmutableMatrix,
    radius: float,
    values: Mapping[sp.Symbol, sp.Expr],
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
) -> dict[sp.Symbol, float]:
    """(p/ρ) dρ/dp to nine decimals, where the `unknowns` follow the parameters so that the `equations` hold.

    With the null vectors u and v of F - ρ V, dρ = uᵀ (dF - ρ dV) v / uᵀ V v. If ρ is not a simple eigenvalue,
    it has no derivatives, and the result is empty.
    """
    f, v = floats(F, values), floats(V, values)
    roots = np.linalg.eigvals(np.linalg.solve(v, f))
    if (abs(roots - radius) < 1e-7 * radius).sum() != 1:
        return {}
    pencil, left, right = f - radius * (1 + 1e-13) * v, np.ones(len(v)), np.ones(len(v))
    for _ in range(4):  # inverse iteration
        left, right = np.linalg.solve(pencil.T, v.T @ left), np.linalg.solve(pencil, v @ right)
        left, right = left / abs(left).max(), right / abs(right).max()
    weights = [scale * left[i] * right[j] for m, scale in ((F, 1 / radius), (V, -1)) for i, j in entries(m)]

    symbols, point = list(values), np.array([float(x) for x in values.values()])
    function = lambdified([*equations, *entries(F).values(), *entries(V).values()], [symbols], "numpy")
    slopes = np.zeros((len(equations) + 1, len(symbols)))  # by the logarithm of each symbol
    for start in range(0, len(symbols), _BATCH):
        steps = np.eye(len(symbols), min(_BATCH, len(symbols) - start), -start)
        rows = np.imag(np.broadcast_arrays(steps[0], *function(point[:, None] * (1 + 1j * _STEP * steps))))[
            1:
        ]
        slopes[:, start : start + _BATCH] = [*rows[: len(equations)], weights @ rows[len(equations) :]]
    moving = [symbols.index(x) for x in unknowns if values[x]]
    slopes[:-1] /= np.maximum(abs(slopes[:-1, moving]).max(axis=1, initial=0), 1e-250)[:, None]
    shifts = np.linalg.lstsq(np.nan_to_num(slopes[:-1, moving]).T, slopes[-1, moving], rcond=1e-15)[0]
    total = (slopes[-1] - shifts @ slopes[:-1]) / _STEP / (left @ v @ right)
    return {p: round(x, 9) + 0.0 for p, x in zip(symbols, total.tolist(), strict=True) if np.isfinite(x)}
