"""Non-negative roots by Newton's method from many starts, for when exact algebra cannot serve.

Each equation is written as gains minus losses, and log(gains/losses) = 0 is solved for the logarithms
of the states. That form has no units, and no root where a positive state vanishes, so each face of
the orthant is searched by itself.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp

from epilib.algebra.balls import least_squares
from epilib.model import Model
from epilib.model.calculus import lambdified
from epilib.model.steady import held_still

DIGITS = 150  # of the arithmetic that polishes a root; enough for a triple one
_STARTS = 1200  # in each round, shared among the faces
_MAX_FACES = 128
_positive_part = sp.Function("positive_part")


@lru_cache(maxsize=4096)
def _split(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Gains and losses: two expressions, non-negative on the orthant, whose difference is `expr`."""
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
        self._precise = lambdified(equations, [variables], "mpmath")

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

    def polish(self, start: Iterable[Any], free: Sequence[int]) -> list[Any] | None:
        """The root near `start`, moving only the `free` variables. Call it under mp.workdps(DIGITS)."""
        x, h = [mp.mpf(value) for value in start], mp.mpf(10) ** -70
        size, slow = 1, True
        with suppress(ZeroDivisionError, ValueError, TypeError):  # singular, or outside the domain
            for count in range(200):
                if not any(f := self._precise(x)):
                    return x
                if slow:  # the old Jacobian serves for as long as it gains six digits a step
                    moved = (self._precise([*x[:k], x[k] * (1 + h), *x[k + 1 :]]) for k in free)
                    slopes = [[(b - a) / h for a, b in zip(f, g, strict=True)] for g in moved]
                step = [mp.mpf(change) for change in least_squares(slopes, f)]
                size, slow = max(map(abs, step)), max(map(abs, step)) > 1e-6 * size
                if size > 0.9:
                    break
                for k, change in zip(free, step, strict=True):
                    x[k] *= 1 - change
                if size < (1e-32 if slow and count > 20 else 1e-58):
                    return x
        return None


class Faces:
    """The faces of the orthant that a vector field does not leave, as masks of their positive states."""

    def __init__(self, field: Sequence[sp.Expr], variables: Sequence[sp.Symbol]):
        self._balance = Balance(field, variables)
        self._generic = np.exp(np.random.default_rng(0).uniform(-8, 8, (8, len(variables))))

    def closure(self, face: np.ndarray) -> np.ndarray:
        """The least invariant face that contains this one."""
        while True:
            gains, losses = self._balance.sides(face * self._generic)
            fed = (abs(gains - losses) > 1e-14 * (gains + losses)).any(axis=0)
            if not (fed & ~face).any():
                return face
            face = face | fed

    def above(self, face: np.ndarray) -> list[np.ndarray]:
        """The faces reached by introducing one absent state."""
        larger = (self.closure(face | new) for new in np.eye(len(face), dtype=bool)[~face])
        return list({mask.tobytes(): mask for mask in larger}.values())

    def all(self) -> list[np.ndarray]:
        """The faces, small ones first. Past a bound, only the interior is added."""
        interior = np.ones(self._generic.shape[1], bool)
        faces = [self.closure(~interior)]
        seen = {faces[0].tobytes()}
        for face in faces:
            for larger in self.above(face) if len(faces) < _MAX_FACES else [interior]:
                if larger.tobytes() not in seen:
                    seen.add(larger.tobytes())
                    faces.append(larger)
        return faces


def _descend(balance: Balance, u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Levenberg-Marquardt from every row of u at once. Returns the rows that reach a root."""
    n, roots = u.shape[1], [u[:0]]
    damping = 10 ** rng.uniform(-2.5, -0.5, len(u))  # a step is at most 1/(2 damping) long
    before = np.full(len(u), np.inf)
    for _ in range(80):
        r, J = balance(u)
        size = np.linalg.norm(r, axis=1)
        done = (size < 1e-14) | ((size < 1e-9) & (size > 0.9 * before))  # or stalled by rounding errors
        roots.append(u[done])
        going = ~done & np.isfinite(size + J.sum(axis=(1, 2))) & (u.max(axis=1) < 100)
        u, r, J, size, damping = (array[going] for array in (u, r, J, size, damping))
        if not len(u):
            break
        brake = (damping * size)[:, None, None] * np.eye(n, n + 1)
        R: Any = np.linalg.qr(np.hstack([np.dstack([J, r]), brake]), mode="r")
        step = np.linalg.solve(R[:, :n, :n], R[:, :n, n:])[..., 0]
        u = u - step * (4 / np.maximum(abs(step).max(axis=1, keepdims=True), 4))
        moving = (abs(step).max(axis=1) > 1e-4 * np.minimum(size, 1)) | (size < 1e-9)
        u, damping, before = u[moving], damping[moving], size[moving]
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


def _starts(faces: list[np.ndarray], roots: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Random points on every face: of any magnitude at first, later also around the roots so far."""
    masks = np.repeat(faces, min(max(_STARTS // len(faces), 12), 300), axis=0)
    count, n = masks.shape
    u = rng.uniform(-12, 20, (count, 1)) + rng.normal(size=(count, n)) * rng.uniform(0, 4, (count, 1))
    if roots:
        near = np.array(roots)[rng.integers(len(roots), size=count)]
        rare = np.maximum(near.max(axis=1, keepdims=True), 0) - rng.uniform(0, 16, (count, 1))
        near = np.where(np.isfinite(near), near, rare)
        u = near + rng.normal(size=(count, n)) * rng.choice([0.1, 1, 2, 4], (count, 1))
    return np.where(masks, u, -np.inf)


def numerical_roots(
    model: Model, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]
) -> list[dict[sp.Symbol, sp.Rational]]:
    """The isolated non-negative roots that a seeded search finds, with the model's other states at 0.

    Simple roots have some 60 correct digits and multiple ones 30. Nothing certifies that none is missing.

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
    field = tuple(model.value(rates[x]).xreplace(absent) for x in unknowns)
    roots = _search(tuple(map(model.value, equations)), field, tuple(unknowns))
    return [dict(zip(unknowns, x, strict=True)) for x in roots]


@lru_cache(maxsize=64)  # along a diagram, the disease-free equations seldom change
@np.errstate(all="ignore")
def _search(
    equations: tuple[sp.Expr, ...], field: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...]
) -> list[list[sp.Rational]]:
    balance, faces = Balance(equations, unknowns), Faces(field, unknowns).all()
    gains, losses = balance.sides(np.array(faces) * np.linspace(0.3, 0.7, len(unknowns)))
    faces = [face for face, total in zip(faces, (gains + losses).sum(axis=1), strict=True) if total >= 0]

    rng, found = np.random.default_rng(0), []  # type: ignore[var-annotated]
    for attempt in range(4 if faces else 0):
        known = [root for root, _ in found]
        reached = _descend(balance, _starts(faces, known, rng), rng)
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
