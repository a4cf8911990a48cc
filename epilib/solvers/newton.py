"""Non-negative roots by Newton's method from many starts, for when exact algebra cannot serve.

Each equation is written as gains minus losses, and log(gains/losses) = 0 is solved for the logarithms
of the states. That form has no units, and no root where a positive state vanishes, so each face of
the orthant is searched by itself.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp

from epilib.algebra.balls import least_squares
from epilib.algebra.discs import reachable
from epilib.algebra.spectra import SMALL
from epilib.model import Model
from epilib.model.bounds import size
from epilib.model.calculus import lambdified, replaced
from epilib.model.steady import held_still

DIGITS = 150  # of the arithmetic that polishes a root; enough for a triple one
_STARTS = 1200  # in each round, shared among the faces
_ROUNDS = 10  # at most; the search ends with the first that finds nothing new
_WORK = 7e6  # operations in one step from all starts, so a large system has fewer
_MAX_FACES = 128
_positive_part = sp.Function("positive_part")


@lru_cache(maxsize=50_000)
def _split(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Gains and losses: two expressions, non-negative on the orthant, whose difference is `expr`."""
    if (expr.is_Add or expr.is_Mul) and all(_split(arg) == (arg, 0) for arg in expr.args):
        return expr, sp.S.Zero
    if expr.is_Mul and expr.args[0].is_Rational and expr.args[0].p < 0:
        return _split(-expr)[::-1]
    if expr.is_Add:
        gains, losses = zip(*map(_split, expr.args), strict=True)
        return sp.Add(*gains), sp.Add(*losses)
    if expr.is_Mul:
        gain, loss = sp.S.One, sp.S.Zero
        for plus, minus in map(_split, expr.args):
            gain, loss = gain * plus + loss * minus, gain * minus + loss * plus
        return gain, loss
    if expr.is_number:
        return (sp.S.Zero, -expr) if expr.is_negative else (expr, sp.S.Zero)
    if expr.is_Symbol or isinstance(expr, sp.exp) or (expr.is_Pow and _split(expr.base)[1] == 0):
        return expr, sp.S.Zero
    if isinstance(expr, sp.log) and not expr.args[0].is_Add:
        return sp.log(1 + expr.args[0]), sp.log(1 + 1 / expr.args[0])
    return _positive_part(expr), _positive_part(-expr)


class Balance:
    """Equations in the form log(gains/losses), as functions of u = log x. A zero state has u = -inf."""

    def __init__(self, equations: Sequence[sp.Expr], variables: Sequence[sp.Symbol]):
        sides, positive = chain(*map(_split, equations)), lambda x: np.where(np.real(x) > 0, x, 0)
        self._sides = lambdified(sides, [variables], "numpy", positive_part=positive)
        self._equations, self._variables = equations, variables
        self.cost = len(variables) * sum(map(size, equations))  # of a Jacobian, in operations

    @cached_property
    def _precise(self) -> Callable[..., list[Any]]:
        return lambdified(self._equations, [self._variables], "mpmath")

    def sides(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gains and the losses, along the last axis, at the states along the last axis of x."""
        values = self._sides(np.moveaxis(x, -1, 0))
        table = np.empty((*x.shape[:-1], len(values)), x.dtype)
        for k, value in enumerate(values):
            table[..., k] = value
        return table[..., ::2], table[..., 1::2]

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian, which a complex step gives to rounding error."""
        gains, losses = self.sides(np.exp(u)[..., None, :] * (1 + 1e-30j * np.eye(u.shape[-1])))
        idle = (gains == 0) & (losses == 0)
        slopes = np.where(idle, 0, gains.imag / gains.real - losses.imag / losses.real) * 1e30
        return np.where(idle, 0, np.log(gains.real / losses.real))[..., 0, :], slopes.swapaxes(-1, -2)

    def _rough(self, x: Sequence[Any], free: Sequence[int]) -> Callable[[Sequence[Any]], list[Any]] | None:
        """Newton's step by the Jacobian in floating point, where that is well conditioned."""
        point = np.array(x, float)
        gains, J = self.sides(point)[0], self(np.log(point))[1][:, free]
        if not np.isfinite(J).all() or not np.linalg.cond(J) < 1e8:
            return None
        inverse = np.linalg.pinv(J) / np.where(gains > 0, gains, np.inf)
        return lambda f: (inverse @ np.array(f, float)).tolist()

    def polish(self, start: Iterable[Any], free: Sequence[int]) -> list[Any] | None:
        """The root near `start`, moving only the `free` variables. Call it under mp.workdps(DIGITS)."""
        x, h = [mp.mpf(value) for value in start], mp.mpf(10) ** -70
        length, slow = 1, True
        with suppress(ZeroDivisionError, ValueError, TypeError):  # singular, or outside the domain
            for count in range(200):
                if not any(f := self._precise(x)):
                    return x
                if slow:  # the old Jacobian serves for as long as it gains six digits a step
                    solve = self._rough(x, free) if len(free) > SMALL and count < 20 else None
                if not solve:
                    moved = (self._precise([*x[:k], x[k] * (1 + h), *x[k + 1 :]]) for k in free)
                    slopes = [[(b - a) / h for a, b in zip(f, g, strict=True)] for g in moved]
                    solve = partial(least_squares, slopes)
                step = [mp.mpf(change) for change in solve(f)]
                length, slow = max(map(abs, step)), max(map(abs, step)) > 1e-6 * length
                if length > 0.9:
                    break
                for k, change in zip(free, step, strict=True):
                    x[k] *= 1 - change
                if length < (1e-32 if slow and count > 20 else 1e-58):
                    return x
        return None


_balance = lru_cache(maxsize=4)(Balance)


class Faces:
    """The faces of the orthant that a vector field does not leave, as masks of their positive states."""

    def __init__(self, field: Sequence[sp.Expr], variables: Sequence[sp.Symbol]):
        self._balance = _balance(tuple(field), tuple(variables))
        self._generic = np.exp(np.random.default_rng(0).uniform(-8, 8, (8, len(variables))))

    def _fed(self, faces: np.ndarray) -> np.ndarray:
        """The states that change on each face."""
        gains, losses = self._balance.sides(faces[..., None, :] * self._generic)
        return (abs(gains - losses) > 1e-14 * (gains + losses)).any(axis=-2)

    def closures(self, faces: np.ndarray) -> list[np.ndarray]:
        """The least invariant faces that contain these, each once."""
        while ((fed := self._fed(faces := np.array(_once_each(faces)))) & ~faces).any():
            faces = faces | fed
        return list(faces)

    def above(self, face: np.ndarray) -> list[np.ndarray]:
        """The faces reached by introducing one absent state."""
        if face.all():
            return []
        reach = face | np.eye(len(face), dtype=bool)
        reach[~face] |= self._fed(reach[~face])
        return self.closures(reachable(reach)[~face])

    def all(self) -> list[np.ndarray]:
        """The faces, small ones first. Past a bound, only the interior is added."""
        interior = np.ones(self._generic.shape[1], bool)
        faces = self.closures(~interior[None])
        seen, most = {faces[0].tobytes()}, min(_MAX_FACES, 2 + 20 * _WORK / (1 + self._balance.cost))
        for face in faces:
            for larger in self.above(face) if len(faces) < most else [interior]:
                if larger.tobytes() not in seen:
                    seen.add(larger.tobytes())
                    faces.append(larger)
        return faces


def _once_each(masks: Iterable[np.ndarray]) -> list[np.ndarray]:
    return list({mask.tobytes(): mask for mask in masks}.values())


def _descend(balance: Balance, u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Levenberg-Marquardt from every row of u at once. Returns the rows that reach a root."""
    n, roots = u.shape[1], [u[:0]]
    damping = 10 ** rng.uniform(-2.5, -0.5, len(u))  # a step is at most 1/(2 damping) long
    damping *= min(SMALL / n, 1)
    before = np.full(len(u), np.inf)
    for _ in range(80):
        r, J = balance(u)
        norm = np.linalg.norm(r, axis=1)
        done = (norm < 1e-14) | ((norm < 1e-9) & (norm > 0.9 * before))  # or stalled by rounding errors
        roots.append(u[done])
        going = ~done & np.isfinite(norm + J.sum(axis=(1, 2))) & (u.max(axis=1) < 100)
        u, r, J, norm, damping = (array[going] for array in (u, r, J, norm, damping))
        if not len(u):
            break
        brake = (damping * norm)[:, None, None] * np.eye(n, n + 1)
        R: Any = np.linalg.qr(np.hstack([np.dstack([J, r]), brake]), mode="r")
        step = np.linalg.solve(R[:, :n, :n], R[:, :n, n:])[..., 0]
        u = u - step * (4 / np.maximum(abs(step).max(axis=1, keepdims=True), 4))
        moving = (abs(step).max(axis=1) > 1e-4 * np.minimum(norm, 1)) | (norm < 1e-9)
        u, damping, before = u[moving], damping[moving], norm[moving]
    return np.vstack(roots)


def distance(u: np.ndarray, v: np.ndarray) -> Any:
    """The largest difference of logarithms, along the last axis; infinite between different faces."""
    return np.where(u == v, 0, abs(u - v)).max(axis=-1)


def _distinct(balance: Balance, u: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The isolated roots among the rows of u, each with the direction and size of its rounding error."""
    found: list[tuple[np.ndarray, np.ndarray]] = []
    while len(u) and len(found) < 2 * _MAX_FACES:
        root, face, error = u[0], np.isfinite(u[0]), np.zeros(u.shape[1])
        if face.any():
            r, J = balance(root)
            _, sigma, directions = np.linalg.svd(J[:, face])
            error[face] = directions[-1] * 2 * max(np.linalg.norm(r), 1e-14) / sigma[-1]
            if not np.linalg.norm(error) < 0.2:  # on a continuum, or a limit at the boundary
                u = u[1:]
                continue
        found.append((root, error))
        u = u[distance(u, root) > 1e-11 + 4 * abs(error).max()]
    return found


def _starts(
    faces: list[np.ndarray], roots: list[np.ndarray], most: int, rng: np.random.Generator
) -> np.ndarray:
    """Random points, about `most` in all: of any magnitude at first, and later around the roots so far."""
    masks = np.repeat(faces, min(max(_STARTS // len(faces), 12), 300), axis=0)
    masks = masks[np.linspace(len(masks) - 1, 0, min(most, len(masks))).round().astype(int)[::-1]]
    count, n = masks.shape
    u = rng.uniform(-12, 20, (count, 1)) + rng.normal(size=(count, n)) * rng.uniform(0, 4, (count, 1))
    if roots:
        near = np.array(roots)[rng.integers(len(roots), size=count)]
        rare = np.maximum(near.max(axis=1, keepdims=True), 0) - rng.uniform(0, 16, (count, 1))
        near = np.where(np.isfinite(near), near, rare)
        u = near + rng.normal(size=(count, n)) * rng.choice([0.1, 1, 2, 4], (count, 1))
    return np.where(masks, u, -np.inf)


def _crosses(roots: list[np.ndarray], most: int, rng: np.random.Generator) -> np.ndarray:
    """Roots with some states taken from another: those in which that differs most from a third.

    Weakly coupled parts have a root near every combination of their own, which chance alone would miss.
    """
    a, b, c = np.array(roots)[rng.integers(len(roots), size=(3, most))]
    gaps = np.nan_to_num(abs(b - c), nan=0, posinf=20)
    u = np.where(gaps > 10 ** rng.uniform(-2, 0, (most, 1)) * gaps.max(axis=1, keepdims=True), b, a)
    return np.unique(u, axis=0)


def numerical_roots(
    model: Model, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], *, endemic: bool = False
) -> list[dict[sp.Symbol, sp.Rational]]:
    """The isolated non-negative roots that a seeded search finds, with the model's other states at 0.

    Simple roots have some 60 correct digits and multiple ones 30. Nothing certifies that none is missing.
    If `endemic`, those without infection are not sought.

    >>> from epilib.model import load
    >>> model = load("kamalia2025")
    >>> roots = numerical_roots(model, list(model.equations.values()), model.states)
    >>> sum(root[model.symbol("x3")] == 0 for root in roots)
    1
    """
    if not unknowns:
        return [{}]
    absent = {x: sp.S.Zero for x in model.states if x not in unknowns}
    rates = held_still(model)
    numeric = replaced([*equations, *(rates[x] for x in unknowns)], {**model.parameters, **absent})
    sick = tuple(x in model.infected for x in unknowns) if endemic else ()
    roots = _search(tuple(numeric[: len(equations)]), tuple(numeric[len(equations) :]), tuple(unknowns), sick)
    return [dict(zip(unknowns, x, strict=True)) for x in roots]


@lru_cache(maxsize=64)  # along a diagram, the disease-free equations seldom change
@np.errstate(all="ignore")
def _search(
    equations: tuple[sp.Expr, ...],
    field: tuple[sp.Expr, ...],
    unknowns: tuple[sp.Symbol, ...],
    sick: tuple[bool, ...],
) -> list[list[sp.Rational]]:
    balance, faces = _balance(equations, unknowns), Faces(field, unknowns).all()
    gains, losses = balance.sides(np.array(faces) * np.linspace(0.3, 0.7, len(unknowns)))
    faces = [face for face, total in zip(faces, (gains + losses).sum(axis=1), strict=True) if total >= 0]
    faces = [face for face in faces if not sick or (face & sick).any()]
    most = max(int(_WORK / (1 + balance.cost + len(unknowns) ** 3 / 4)), 4)

    rng, found = np.random.default_rng(0), []  # type: ignore[var-annotated]
    for attempt in range((_ROUNDS if most > 100 else 4) if faces else 0):
        known = [root for root, _ in found]
        starts = [_starts(faces, known, most, rng)]
        starts += [_crosses(known, min(most, _STARTS), rng)] if len(known) > 3 else []
        reached = _descend(balance, np.vstack(starts), rng)
        found = _distinct(balance, np.vstack([*known, reached]))
        if attempt and len(found) == len(known):
            break

    roots = {}
    with mp.workdps(DIGITS):
        for root, error in found:
            # Two roots may hide within the rounding error; Newton's method finds one from each side.
            reach = (8 * error).clip(-0.01, 0.01)
            for u in [root - reach, root + reach] if abs(error).max() > 1e-9 else [root]:
                if x := balance.polish(np.exp(u), np.flatnonzero(np.isfinite(u)).tolist()):
                    roots[tuple(mp.nstr(value, 25) for value in x)] = [
                        sp.Rational(mp.nstr(value, 64)) for value in x
                    ]
    return sorted(roots.values())
