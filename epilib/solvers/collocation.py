"""The boundary value problem of a periodic orbit, by collocation in the logarithms of the states.

Each arc is one Radau IIA step of order 11. The arcs are solved together, stiff or not, and they are short
where the orbit turns fast.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # its slow submodules load on first use
import sympy as sp

from epilib.errors import ConvergenceError
from epilib.model import Model, calculus
from epilib.model.steady import steady

_STAGES = 6
_POWERS = np.arange(1, _STAGES + 1)
_NODES = (1 + np.polynomial.legendre.legroots([0] * (_STAGES - 1) + [-1, 1])) / 2
_BUTCHER = _NODES[:, None] ** _POWERS / _POWERS @ np.linalg.inv(np.vander(_NODES, increasing=True))
_FIT = np.linalg.inv(np.vander([0, *_NODES]))
_FEWEST_ARCS, _MOST_ARCS = 16, 3000
_FLAT = 1e-4  # the amplitude below which a loop is an equilibrium
_STEP = 1e-6  # at which Newton's method has converged
_COARSE, _FINE = (1e-5, 1e-7), 1e-9  # the errors on an arc that the mesh allows, in turn
_LOGARITHMS = -690, 200  # of states that a float can hold and multiply
_PERIOD, _PARAMETER = -2, -1  # their places among the unknowns


class Correction(NamedTuple):
    """A cycle, and the unit tangent of its branch."""

    loop: "Loop"
    tangent: "Loop"


def stages(mesh: np.ndarray) -> np.ndarray:
    """The phases, from 0 to 1, of the stages of each arc. The last stage is the end of the arc."""
    return mesh[:-1, None] + np.diff(mesh)[:, None] * _NODES


@dataclass(frozen=True, eq=False)
class Loop:
    """A closed curve, or a change in one: `u` lists log x at each stage, log T and the scaled parameter."""

    mesh: np.ndarray
    u: np.ndarray

    @property
    def y(self) -> np.ndarray:
        return self.u[:-2].reshape(len(self.mesh) - 1, _STAGES, -1)

    @cached_property
    def weights(self) -> np.ndarray:
        """Those of the inner product ∫ y·z + the products of the last two unknowns."""
        return np.append(np.outer(np.diff(self.mesh), _BUTCHER[-1]).repeat(self.y.shape[2]), [1, 1])

    @cached_property
    def curve(self) -> "scipy.interpolate.PPoly":
        """y as a function of the phase."""
        values = np.concatenate([np.roll(self.y[:, -1:], 1, axis=0), self.y], axis=1)
        scales = np.diff(self.mesh)[:, None] ** np.arange(_STAGES, -1, -1)
        coefficients = (_FIT @ values / scales[..., None]).swapaxes(0, 1)
        return scipy.interpolate.PPoly(coefficients, self.mesh, "periodic")

    @cached_property
    def swing(self) -> np.ndarray:
        """u less its mean over the period."""
        mean = np.diff(self.mesh) @ (_BUTCHER[-1] @ self.y)
        return np.append(self.y - mean, [0, 0])

    def dot(self, u: np.ndarray, v: np.ndarray) -> float:
        return float(u * self.weights @ v)

    def on(self, mesh: np.ndarray) -> "Loop":
        return Loop(mesh, np.append(self.curve(stages(mesh)), self.u[-2:]))

    def adapted(self, tolerance: float) -> np.ndarray:
        """A mesh on each of whose arcs the highest term of the polynomial contributes the tolerance."""
        term = np.abs(self.curve.c[0]).max(axis=1) / 2 ** (2 * _STAGES - 1)
        density = (term / (tolerance * min(1, np.abs(self.swing).max()))) ** (1 / _STAGES)
        counts = np.diff(self.mesh) * (density + _FEWEST_ARCS)
        total = np.append(0, np.cumsum(np.roll(counts, 1) + 2 * counts + np.roll(counts, -1)) / 4)
        if not total[-1] < _MOST_ARCS:
            raise ConvergenceError("the cycle needs too many arcs")
        return np.interp(np.linspace(0, total[-1], int(total[-1]) + 2), total, self.mesh)


class Collocation:
    """The equations of the cycles of a model. States that are not `present` stay at zero.

    Conserved totals are solved for one state each. The unknown parameter is measured in units of `span`.
    """

    def __init__(self, model: Model, present: np.ndarray, parameter: sp.Symbol | None, span: float) -> None:
        system = steady(model, (parameter,) if parameter else ())
        solved = {x: x - e for x, e in zip(model.states, system.equations, strict=True) if x in system.laws}
        self.model, self.parameter, self.span = model, parameter, span
        self.kept = [k for k, x in enumerate(model.states) if x not in solved]
        self.present = present[self.kept]
        states = tuple(model.states[k] for k in self.kept)
        field = tuple(model.equations[x].xreplace(solved) for x in states)
        slopes = calculus.jacobian(field, (*states, parameter or sp.Symbol("_none")))
        table = slopes.row_join(sp.ImmutableMatrix(field))
        whole, symbols = sp.ImmutableMatrix(model.states).xreplace(solved), (*states, *model.parameters)
        self.table = calculus.compiled(table, symbols, table.shape)
        self.whole = calculus.compiled(whole, symbols, (len(whole),))

    def loop(self, mesh: np.ndarray, x: np.ndarray, period: float, value: float = 0) -> Loop:
        """The loop with the states x at its stages."""
        y = np.log(x[..., self.kept].clip(1e-300)) * self.present
        return Loop(mesh, np.append(y, [np.log(period), value / self.span]))

    def _arguments(self, loop: Loop, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        varied = [p == self.parameter for p in self.model.parameters]
        x = np.exp(y.clip(*_LOGARITHMS)) * self.present
        p = np.where(varied, loop.u[_PARAMETER] * self.span, self.model.vector)
        return x.reshape(-1, x.shape[-1]).T, p

    def states(self, loop: Loop, phases: np.ndarray) -> np.ndarray:
        """All states of the model, a row for each phase."""
        return self.whole(*self._arguments(loop, loop.curve(phases))).T

    def _arcs(self, loop: Loop) -> tuple[np.ndarray, np.ndarray]:
        """The flow at each stage, and its response to its arc's start, log T, the parameter and errors."""
        y, (arcs, _, n) = loop.y, loop.y.shape
        x, p = self._arguments(loop, y)
        unit = np.where(self.present, x.T, 1)
        table = self.table(x, p).transpose(2, 0, 1) / unit[..., None]
        A = table[..., :n] * unit[:, None] - table[..., -1:] * np.eye(n)
        g, by_parameter = table[..., -1].reshape(y.shape), table[..., -2].reshape(y.shape) * self.span
        steps = np.exp(loop.u[_PERIOD]) * np.diff(loop.mesh)[:, None, None] * _BUTCHER
        implicit = np.einsum("kij,kjab->kiajb", steps, A.reshape(*y.shape, n)).reshape(arcs, _STAGES * n, -1)
        error = np.roll(y[:, -1:], 1, axis=0) + steps @ g - y
        sources = np.stack([steps @ g, steps @ by_parameter, error], axis=-1)
        sources = np.concatenate([np.broadcast_to(np.eye(n), (*y.shape, n)), sources], axis=-1)
        return g, np.linalg.solve(np.eye(_STAGES * n) - implicit, sources.reshape(arcs, _STAGES * n, -1))

    def _newton(self, loop: Loop, normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Newton's step across the flow and across `normal`, and the tangent of the branch."""
        (g, response), (arcs, _, n) = self._arcs(loop), loop.y.shape
        response *= np.tile(self.present, _STAGES)[:, None]
        starts, size = np.arange(arcs * n).reshape(arcs, n), arcs * n + 2
        inputs = np.hstack([starts, np.tile([size - 2, size - 1], (arcs, 1))])  # what each arc depends on
        ends = np.roll(starts, -1, axis=0)
        rows, columns = np.broadcast_arrays(ends[..., None], inputs[:, None])
        entries = [(-response[:, -n:, :-1], rows, columns), (np.ones(ends.size), ends, ends)]
        right = np.zeros((size, 2))
        right[ends, 0], right[-1, 1] = response[:, -n:, -1], 1
        for row, direction in enumerate([np.append(g / np.abs(g).max(), [0, 0]), normal], size - 2):
            direction = direction * loop.weights
            effect = np.einsum("ki,kij->kj", direction[:-2].reshape(arcs, -1), response)
            effect[0, -3:-1] += direction[-2:]
            entries.append((effect[:, :-1], np.full_like(inputs, row), inputs))
            right[row, 0] = -effect[:, -1].sum()
        values, *where = (np.concatenate(parts, axis=None) for parts in zip(*entries, strict=True))
        change = scipy.sparse.linalg.splu(scipy.sparse.csc_array((values, where), (size, size))).solve(right)
        inner = response[..., :-1] @ change[inputs] + response[..., -1:] * [1, 0]
        return np.append(inner[..., 0], change[-2:, 0]), np.append(inner[..., 1], change[-2:, 1])

    def corrected(self, loop: Loop, normal: np.ndarray | None, tolerance: float, steps: int) -> Correction:
        """The cycle on the plane across `normal`, or at the loop's parameter, and the unit tangent."""
        normal = np.append(0 * loop.y, [0, 1]) if normal is None else normal
        for _ in range(steps):
            if not (amplitude := np.abs(loop.swing).max()) > _FLAT:
                raise ConvergenceError("the search for a cycle ended at an equilibrium")
            try:
                with np.errstate(all="ignore"):
                    change, tangent = self._newton(loop, normal)
            except (RuntimeError, np.linalg.LinAlgError):  # a singular system
                break
            if not np.isfinite(size := np.abs(change).max()):
                break
            loop = replace(loop, u=loop.u + change / max(1, 2 * abs(change[_PERIOD]), size / amplitude))
            if size < tolerance * min(amplitude, 1):
                return Correction(loop, replace(loop, u=tangent / loop.dot(tangent, tangent) ** 0.5))
        raise ConvergenceError("Newton's method found no isolated cycle near this start and period")

    def refined(self, loop: Loop) -> Loop:
        """The cycle near a loop, at its parameter, on a mesh that is fine enough for about nine digits."""
        for tolerance in *_COARSE, *[_FINE] * 5:
            loop = self.corrected(loop, None, _STEP, 40).loop
            mesh = loop.adapted(tolerance)
            if tolerance == _FINE and len(mesh) < 1.1 * len(loop.mesh):
                return loop
            loop = loop.on(mesh)
        raise ConvergenceError("the cycle does not settle as its mesh is refined")

    def multipliers(self, loop: Loop) -> np.ndarray:
        """The eigenvalues, largest first, of the composed maps between sections across the flow."""
        (g, response), n = self._arcs(loop), len(self.kept)
        sections = np.linalg.svd(g[:, -1:])[2][:, 1:]  # rows that are normal to the flow at each arc's end
        product = np.eye(n - 1)
        for arc in sections @ response[:, -n:, :n] @ np.roll(sections, 1, axis=0).swapaxes(1, 2):
            product = arc @ product
            product /= max(1, 1e-200 * np.abs(product).max())
        values = np.linalg.eigvals(product)
        return values[np.argsort(-np.abs(values))]
