"""Branches of equilibria by pseudo-arclength continuation, for when exact algebra cannot serve.

A point z holds the logarithms of the states and, last, of the parameter. A branch thus stays on one
face of the orthant: where it meets the boundary, it runs off to infinity and the parameter settles.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from math import isclose
from typing import Any, NamedTuple

import mpmath as mp
import numpy as np
import sympy as sp

from epilib.algebra.balls import entries
from epilib.model import Model
from epilib.model.admissible import slack
from epilib.model.bounds import size
from epilib.model.calculus import lambdified, replaced
from epilib.model.steady import held_still, steady
from epilib.solvers.branches import Branch, Point
from epilib.solvers.newton import DIGITS, Balance, Faces, distance

_WORK = 6e6  # after which `follow` returns what it has; a unit is about a microsecond
_STEPS = 4000  # that a large model may take nevertheless, within ten times that work
_NOISE = 3e-15  # in an eigenvalue, relative to the largest
_ROUNDING = 1e-14  # a residual that cannot be bettered
_RESIDUAL, _STEP = 1e-9, 1e-8  # at which Newton's method has converged
_SINGULAR = 1e-13  # the ratio of singular values at which a matrix has lost rank
_SAME, _SAME_STATE = 1e-5, 1e-3  # the distances within which two points, and two special ones, are one
_NEAR = 1e-2  # the distance within which a sign change must be confirmed in many digits
_NUDGE = 1e-4  # a share that is small, but well above rounding
_JUMP = 1e-6  # a real part that is not on its way through 0
_VANISHING = 1e-3  # the slope at which a state is on its way to 0
_LEAST = 1e-13  # the share of its upper end down to which a range from 0 is followed
_EDGE = 1e-12  # the distance within which a parameter is at an end of its range, or at another value
_SHORTEST = 1e-11  # step along a branch
_CORNER = 1e-10  # the step that passes a corner
_STRAIGHT, _PARALLEL = 0.99, 0.999  # cosines between tangents
_MOST_POINTS, _FARTHEST = 1500, 200  # on an arc; and the logarithm at which it has left all bounds


class _Node(NamedTuple):
    """A point of a branch, and the unit tangent there."""

    z: np.ndarray
    tangent: np.ndarray


class _Event(NamedTuple):
    """A change of sign: its kind, if that has a name; its place, unless it is noise; a Hopf frequency."""

    kind: Any
    z: Any
    frequency: float | None = None


def _chord(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(a), b - a, 0)


class _Curve:
    """The equilibria of a model as a curve in the space of states and one parameter."""

    def __init__(self, model: Model, parameter: sp.Symbol, lo: float, hi: float):
        system, variables = steady(model, (parameter,)), [*model.states, parameter]
        values = {p: value for p, value in model.parameters.items() if p != parameter}
        limits = [slack(rule) for rule in model.assume if rule.has(*model.states)]
        self.balance = Balance(replaced(system.equations, values), variables)
        self.limits = Balance([f.xreplace(values) for f in limits], variables)
        rates = held_still(model, (parameter,)).values()
        self.faces = Faces([*replaced(rates, values), sp.S.Zero], variables)
        known, self.rows, self.variables = entries(system.jacobian), system.jacobian.rows, variables
        self._places, self._entries = np.array([*known], int).reshape(-1, 2), replaced(known.values(), values)
        self._jacobian = lambdified(self._entries, [variables], "numpy")
        self._spectra: dict[bytes, np.ndarray] = {}
        self.ends, self.width = np.log([lo or hi * _LEAST, hi]), hi - lo
        self._work, self._cost = 0.0, 100 + sum(map(size, system.equations)) + len(variables) ** 3 / 100

    @cached_property
    def _precise(self) -> Callable[..., list[Any]]:
        return lambdified(self._entries, [self.variables], "mpmath")

    def spent(self, grace: float = 0) -> bool:
        """Whether the work is used up, and a further share `grace` of it."""
        return self._work > np.clip(_STEPS * self._cost, _WORK, 10 * _WORK) * (1 + grace)

    def inside(self, z: np.ndarray) -> bool:
        return bool(self.ends[0] - _EDGE < z[-1] < self.ends[1] + _EDGE)

    def correct(self, z: np.ndarray, normal: np.ndarray, *, steps: int = 7) -> _Node | None:
        """Where the curve cuts the hyperplane through z, by Newton's method; the tangent follows `normal`."""
        face, z, tangent = np.isfinite(z), z.copy(), np.zeros(len(z))
        for _ in range(steps):
            self._work += self._cost
            r, J = self.balance(z)
            if not np.isfinite(r.sum() + J.sum()):
                return None
            bordered = np.vstack([J, normal / np.linalg.norm(normal)])[:, face]
            sides = np.column_stack([np.append(r, 0), np.eye(len(r) + 1)[-1]])
            solution, _, rank, _ = np.linalg.lstsq(bordered, sides, rcond=_SINGULAR)
            step, tangent[face] = solution.T
            z[face] -= step / max(abs(step).max() / 4, 1)
            if abs(r).max() < _ROUNDING or (abs(r).max() < _RESIDUAL and abs(step).max() < _STEP):
                return _Node(z, tangent / np.linalg.norm(tangent)) if rank == face.sum() else None
        return None

    def between(self, a: np.ndarray, b: np.ndarray, s: float) -> np.ndarray:
        """The point of the curve at the fraction s of the way between two neighbouring ones."""
        chord = _chord(a, b)
        node = self.correct(a + s * chord, chord)
        return node.z if node else a + s * chord

    def passes(self, path: np.ndarray, z: np.ndarray) -> bool:
        """Whether z lies on the arc through the rows of `path`."""
        if np.isinf(distance(path[0], z)):
            return False
        chords, offsets = _chord(path[:-1], path[1:]), _chord(path[:-1], z)
        s = ((chords * offsets).sum(axis=1) / (chords**2).sum(axis=1)).clip(0, 1)
        k = np.linalg.norm(offsets - s[:, None] * chords, axis=1).argmin()
        return bool(distance(self.between(path[k], path[k + 1], s[k]), z) < _SAME)

    def advance(self, z: np.ndarray, t: np.ndarray, h: float) -> tuple[_Node | None, float]:
        """The next node, at most h further on and never past an end of the range, and the step taken."""
        while h > _SHORTEST:
            guess, normal = z + h * t, t
            if (end := guess[-1].clip(*self.ends)) != guess[-1]:
                guess, normal = z + (end - z[-1]) / t[-1] * t, np.sign(t[-1]) * np.eye(len(z))[-1]
            node = self.correct(guess, normal)
            if (
                node
                and self.inside(node.z)
                and node.tangent @ t > _STRAIGHT
                and distance(node.z, guess) < h / 10
            ):
                return node, h
            h /= 3
        # A corner, from min or max: carry on along whichever half of the new tangent is real.
        face, beyond = np.isfinite(z), np.zeros(len(z))
        if np.isfinite(J := self.balance(z + _CORNER * t)[1]).all():
            beyond[face] = np.linalg.svd(J[:, face])[2][-1]
        for way in (beyond, -beyond) if abs(beyond @ t) < _PARALLEL else ():
            if (node := self.correct(z + 2 * _CORNER * way, way)) and node.tangent @ way > _PARALLEL:
                return node, 2 * _CORNER
        return None, h

    def trace(self, z: np.ndarray, t: np.ndarray) -> tuple[list[np.ndarray], np.ndarray | None]:
        """The points from z on, and the last one's limit if the arc closes or meets the boundary."""
        path, h, scale, still = [z], 0.05, np.exp(z), 0
        while not self.spent() and len(path) < _MOST_POINTS and abs(z[np.isfinite(z)]).max() < _FARTHEST:
            if (self.ends[int(t[-1] > 0)] - z[-1]) * np.sign(t[-1]) < _EDGE and abs(t[-1]) > _EDGE:
                break
            scale = np.append(np.maximum(scale, np.exp(z))[:-1], self.width / 4)
            visible = 0.08 / np.nanmax(abs(t) * np.exp(z) / scale)  # so that a plot looks smooth
            node, h = self.advance(z, t, min(2 * h, visible, 1))
            if node is None:
                break
            returning = len(path) > 3 and distance(z, path[0]) < 2 * h
            if returning and self.passes(np.array([z, node.z]), path[0]):
                return [*path, path[0]], path[0]
            z, t = node
            path.append(z)
            vanishing = t < -_VANISHING
            still = still + 1 if not vanishing[-1] and abs(t[~vanishing]).max() < _SHORTEST else 0
            if still == 2:
                return path, np.where(vanishing, -np.inf, z)
        return path, None

    def eigenvalues(self, z: np.ndarray) -> np.ndarray:
        """The eigenvalues, by descending real part."""
        if (key := z.tobytes()) not in self._spectra:
            self._spectra[key] = np.sort_complex(np.linalg.eigvals(np.nan_to_num(self._linearised(z))))[::-1]
        return self._spectra[key]

    def _linearised(self, z: np.ndarray) -> np.ndarray:
        self._work += self._cost
        J = np.zeros((self.rows, self.rows))
        J[*self._places.T] = self._jacobian(np.exp(z))
        return J

    def signs(self, z: np.ndarray) -> np.ndarray:
        """What must keep its sign along a branch: the real parts, then the margins of `assume`."""
        rates, (gains, losses) = self.eigenvalues(z), self.limits.sides(np.exp(z))
        margins = np.nan_to_num((gains - losses) / (gains + losses))
        return np.append(rates.real / (abs(rates).max(initial=0) or 1), margins)

    def refine(self, z: np.ndarray, chord: np.ndarray, rate: complex) -> np.ndarray | None:
        """The point near z, if any, where this eigenvalue has no real part: a secant step in many digits."""
        rates, right = np.linalg.eig(self._linearised(z))
        k, held = abs(rates - rate).argmin(), abs(chord).argmax()
        v, w = right[:, k].tolist(), np.linalg.pinv(right, rcond=0)[k].tolist()
        free = [j for j in np.flatnonzero(np.isfinite(z)).tolist() if j != held]
        samples = []
        with mp.workdps(DIGITS):
            for shift in (0, _STEP):
                if (x := self.balance.polish(np.exp(z + shift * chord / chord[held]), free)) is None:
                    return z
                weights = (mp.mpc(w[i]) * v[j] for i, j in self._places)  # w J v errs to second order only
                samples.append((mp.matrix(x), mp.fdot(self._precise(x), weights).real))
            (x0, g0), (x1, g1) = samples
            if abs(g0) * _STEP >= _NEAR * abs(g1 - g0):  # the change of sign was a rounding error
                return None
            return np.log(np.array(list(x0 + (x1 - x0) * g0 / (g0 - g1)), float))


def _dip(curve: _Curve, a: np.ndarray, b: np.ndarray, k: int, sign: float) -> np.ndarray:
    """The point between a and b at which sign k comes closest to changing."""
    from scipy.optimize import minimize_scalar

    def height(s: float) -> float:
        return float(sign * curve.signs(curve.between(a, b, s))[k])

    return curve.between(a, b, minimize_scalar(height, bounds=(0, 1), options={"xatol": _STEP}).x)


def _sampled(curve: _Curve, path: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The path, with a further point wherever a sign may change twice between neighbours."""
    signs = np.array([curve.signs(z) for z in path])
    g = np.pad(abs(signs), ((1, 1), (0, 0)), mode="reflect")
    dips = (g[1:-1] <= np.minimum(g[:-2], g[2:])) & (2 * g[1:-1] < np.maximum(g[:-2], g[2:]))
    for j, (a, b) in enumerate(pairwise(path)):
        suspects = (dips[j] | dips[j + 1]) & (signs[j] * signs[j + 1] > 1e3 * _NOISE**2)
        suspects[1:] &= signs[j, 1:] != signs[j, :-1]  # one of a conjugate pair will do
        suspects &= not curve.spent()
        extra = [(k, _dip(curve, a, b, k, np.sign(signs[j, k]))) for k in np.flatnonzero(suspects).tolist()]
        yield a
        hidden = [z for k, z in extra if curve.signs(z)[k] * signs[j, k] < 0]
        yield from sorted(hidden, key=lambda z: distance(a, z))
    yield path[-1]


def _crossings(curve: _Curve, path: list[np.ndarray]) -> dict[float, tuple[np.ndarray, int]]:
    """The points at which a sign changes, with its index, keyed by their position along the path."""
    from scipy.optimize import brentq

    def height(s: float, a: np.ndarray, b: np.ndarray, k: int) -> float:
        return float(curve.signs(a if s == 0 else b if s == 1 else curve.between(a, b, s))[k])

    found: dict[float, tuple[np.ndarray, int]] = {}
    for k, g in enumerate(np.transpose([curve.signs(z) for z in path])):
        for i, j in pairwise(np.flatnonzero(abs(g) > _NOISE).tolist()):
            if g[i] * g[j] < 0 and not curve.spent(0.2):
                i += int(np.argmax(g[i + 1 :] * g[i] <= 0))
                s = brentq(height, 0, 1, (path[i], path[i + 1], k), xtol=_EDGE / 10, disp=False)
                if all(abs(i + s - known) > _RESIDUAL for known in found):
                    found[i + s] = curve.between(path[i], path[i + 1], s), k
    return dict(sorted(found.items()))


def _segment(path: list[np.ndarray], position: float) -> tuple[np.ndarray, np.ndarray]:
    """The point at this position on the polygon through the path, and the side on which it lies."""
    j = min(max(int(position), 0), len(path) - 2)
    chord = _chord(path[j], path[j + 1])
    return path[j] + (position - j) * chord, chord


def _event(curve: _Curve, path: list[np.ndarray], position: float, z: np.ndarray, k: int) -> _Event:
    """What happens at z, where sign k changes."""
    rates, chord = curve.eigenvalues(z), _segment(path, position)[1]
    if k >= len(rates) or (curve.signs(z)[len(rates) :] < 0).any():
        return _Event(None, z)
    if abs(rates[k].imag) > max(abs(rates[k].real) / _NUDGE, _SINGULAR * abs(rates).max()):
        return _Event("hopf", curve.refine(z, chord, rates[k]), float(abs(rates[k].imag)))
    corner = abs(chord).max() < 10 * _CORNER
    shift = 1.5 if corner else _NUDGE
    before, after = (curve.correct(*_segment(path, position + s)) for s in (-shift, shift))
    turns = before and after and before.tangent[-1] * after.tangent[-1] < 0
    if corner:
        return _Event("fold" if turns else None, z)
    if (root := curve.refine(z, chord, rates[k])) is not None:
        return _Event("fold" if turns else "branch", root)
    # No eigenvalue passes through 0. Either it jumps, as where the exponent of I passes 1, or this is noise.
    jumps = all(abs(curve.signs(y)[k]) > _JUMP for y in path[int(position) : int(position) + 2])
    return _Event(None, z if jumps else None)


def _arcs(
    curve: _Curve, path: list[np.ndarray], cuts: Mapping[float, np.ndarray]
) -> Iterator[tuple[Any, bool]]:
    """The feasible parts of the path between changes of stability, each with its stability."""
    n, arc, stable = curve.rows, [], None  # type: ignore[var-annotated]
    for (s, first), (t, last) in pairwise([(0.0, path[0]), *cuts.items(), (len(path) - 1.0, path[-1])]):
        inner = path[int(s) + 1 : int(np.ceil(t))] or [curve.between(first, last, 0.5)]
        signs = np.array([curve.signs(z) for z in inner])
        clearest = signs[abs(signs).argmax(axis=0), range(signs.shape[1])]
        now = None if (clearest[n:] < 0).any() else bool((clearest[:n] < -_NOISE).all())
        if now != stable and stable is not None:
            yield np.exp(arc), stable
        arc, stable = [*(arc if now == stable else [first]), *inner, last], now
    if stable is not None:
        yield np.exp(arc), stable


def _offshoots(curve: _Curve, z: np.ndarray) -> Iterator[np.ndarray]:
    """Points on the branches that leave the face of z at the branch point z."""
    face = np.isfinite(z)
    for larger in curve.faces.above(face):
        new = larger & ~face
        guess = np.where(new, z[:-1][face[:-1]].min(initial=0) - 12, z)
        if node := curve.correct(guess, new, steps=25):
            yield node.z


def _merged(points: list[Point]) -> list[Point]:
    """Each point once, ascending. A branch that turns where it crosses another has no fold there."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point.kind != "branch"):
        level = [other for other in kept if isclose(other.value, point.value, rel_tol=_EDGE)]
        if not any(
            np.allclose([*other.state.values()], [*point.state.values()], _SAME_STATE, 0) for other in level
        ):
            kept.append(replace(point, value=level[0].value) if level else point)
    return sorted(kept, key=lambda point: point.value)


@np.errstate(all="ignore")
def follow(
    model: Model,
    parameter: sp.Symbol | str,
    lo: float,
    hi: float,
    seeds: Sequence[tuple[float, Mapping[sp.Symbol, float]]],
) -> tuple[list[Branch], list[Point]]:
    """The feasible branches through the seeds, those that leave them, and their special points.

    A seed is a parameter value with an equilibrium. Folds and Hopf points are those of endemic
    branches. A branch that holds no seed and meets no other at the boundary is missed, and a range
    that starts at 0 is followed down to 1e-13 `hi`.

    >>> from epilib.model import loads
    >>> model = loads("equations: {I: b*(1 + 3*I)*(1 - I)*I - I}\\ninfected: [I]\\nparameters: {b: 1}")
    >>> branches, points = follow(model, "b", 0.5, 2, [(2, {model.symbol("I"): 0})])
    >>> [(point.kind, round(point.value, 9)) for point in points]
    [('fold', 0.75), ('branch', 1.0)]
    """
    curve = _Curve(model, model.symbol(parameter), lo, hi)
    infected = np.array([x in model.infected for x in curve.variables])
    queue = [np.log([*(float(x[s]) for s in model.states), max(p, np.exp(curve.ends[0]))]) for p, x in seeds]
    paths: list[np.ndarray] = []
    branches, points = [], []
    for seed in queue:
        face, tangent = np.isfinite(seed), np.zeros(len(seed))
        if curve.spent() or not np.isfinite(J := curve.balance(seed)[1]).all():
            continue
        tangent[face] = np.linalg.svd(J[:, face])[2][-1]
        node = curve.correct(seed, np.eye(len(seed))[-1] if abs(tangent[-1]) > _NUDGE else tangent)
        if not node or not curve.inside(node.z) or any(curve.passes(path, node.z) for path in paths):
            continue
        ahead, end = curve.trace(*node)
        behind, start = ([node.z], None) if end is node.z else curve.trace(node.z, -node.tangent)
        path = behind[:0:-1] + ahead
        if len(path) < 2 or any(curve.passes(known, path[len(path) // 2]) for known in paths):
            continue
        paths.append(np.array(path))
        path, endemic, cuts = list(_sampled(curve, path)), bool((face & infected).any()), {}
        for position, (z, k) in _crossings(curve, path).items():
            kind, z, frequency = _event(curve, path, position, z, k)
            if z is None:
                continue
            cuts[position] = z
            if kind == "branch":
                queue += _offshoots(curve, z)
            if kind == "branch" or (kind and endemic):
                *state, value = np.exp(z).tolist()
                points.append(Point(kind, value, dict(zip(model.states, state, strict=True)), frequency))
        queue += [z for z in (start, end) if z is not None]
        branches += [Branch(x[:, -1], x[:, :-1], stable, endemic) for x, stable in _arcs(curve, path, cuts)]
    return branches, _merged(points)
