"""Bifurcation diagrams by exact algebra.

Elimination leaves curves P(x, p) = 0 on which every state is a rational function. Resultants give the
values of p at which a root appears or an equilibrium changes its feasibility or stability. Between two
of them nothing changes, so one exact sample decides the whole cell; floating point only draws it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
import sympy as sp

from epilib.algebra.balls import as_float, eigenvalues, is_stable
from epilib.algebra.curves import Curve, Place
from epilib.algebra.fractions import Field, Ratio
from epilib.algebra.matrices import charpoly, hurwitz_minors
from epilib.algebra.systems import components
from epilib.model import Model
from epilib.model.admissible import margin
from epilib.model.steady import healthy, on_continuum, steady, transverse
from epilib.solvers.branches import Branch, Point
from epilib.solvers.steady_states import feasible

Values = dict[sp.Symbol, sp.Expr]


class _Family:
    """The equilibria on one curve, with the functions whose zeros are its special points."""

    def __init__(self, model: Model, p: sp.Symbol, field: Field, curve: Curve, states: Sequence[Ratio]):
        self.model, self.p, self.curve, self.states = model, p, curve, states
        self.endemic = any(f for x, f in zip(model.states, states, strict=True) if x in model.infected)
        self.neutral = not self.endemic and on_continuum(model, (p,))
        self.jacobian = transverse(model, (p,)) if self.neutral else steady(model, (p,)).jacobian
        along = field.given(dict(zip(model.states, states, strict=True)))
        a = charpoly(field, [[along(entry) for entry in row] for row in self.jacobian.tolist()])
        while not curve.supports(a[-1]):  # along a continuum one eigenvalue is always 0
            a.pop()
        self.singular, self.oscillatory = a[-1], hurwitz_minors(field, a, [len(a) - 2])[0]
        self.spin = a[2] if len(a) in (3, 4) else field(1)  # ω² at a Hopf point of two or three states
        self.margins = [*states, *(along(margin(c)) for c in model.assume)]

    @cached_property
    def sketch(self) -> Callable[[np.ndarray, int], np.ndarray]:
        return self.curve.sketcher(self.states)

    def values(self, p: sp.Rational, state: Sequence[sp.Rational]) -> Values:
        return {**self.model.parameters, self.p: p, **dict(zip(self.model.states, state, strict=True))}

    def zeros(self, places: Iterable[Place]) -> Iterator[tuple[Place, Values]]:
        """The feasible equilibria at the zeros of a test function."""
        for place in places:
            state = self.curve.at(place, self.states)
            if state is not None and feasible(self.model, values := self.values(place.p, state)):
                yield place, values

    @cached_property
    def singularities(self) -> list[tuple[Place, Values]]:
        """The feasible equilibria with a zero eigenvalue."""
        return list(self.zeros(self.curve.meet(self.singular.num)))

    @cached_property
    def oscillations(self) -> list[tuple[Values, float]]:
        """The feasible equilibria with eigenvalues ±iω, and ω."""
        found, curve = [], self.curve
        places = curve.meet(self.oscillatory.num) if curve.supports(self.oscillatory) else []
        # Δ(n-1) also vanishes at a neutral saddle, where the eigenvalues that add up to 0 are real.
        for _, values in self.zeros(z for z in places if not curve.is_negative(self.spin, z)):
            pairs = [z.imag for z in eigenvalues(self.jacobian, values) if z.real == 0 and z.imag > 0]
            found += [(values, pairs[0])] if pairs else []
        return found

    def arcs(self, points: int) -> Iterator[Branch]:
        curve, whole = self.curve, _width(self.curve.lo, self.curve.hi)
        poles = [f.den for f in (*self.margins, self.singular, self.oscillatory)]
        events = curve.events([*(f.num for f in self.margins), *poles])
        events += [values[self.p] for _, values in self.singularities]
        events += [values[self.p] for values, _ in self.oscillations]
        for a, b in pairwise(sorted({curve.lo, *events, curve.hi})):
            middle = _between(a, b)
            fibre = curve.fibre(middle, self.states)
            samples = {k: self.values(middle, row[1:]) for k, row in enumerate(fibre)}
            if samples := {k: values for k, values in samples.items() if feasible(self.model, values)}:
                n = 16 + int(_width(a, b) / whole * points)
                ps, paths = self._draw(a, b, middle, fibre, [*samples], n)
                for path, values in zip(paths, samples.values(), strict=True):
                    yield Branch(ps, path, is_stable(self.jacobian, values), self.endemic, self.neutral)

    def _draw(
        self,
        a: sp.Rational,
        b: sp.Rational,
        middle: sp.Rational,
        fibre: list[tuple[sp.Rational, ...]],
        wanted: list[int],
        n: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `wanted` arcs of a cell. Points crowd towards its ends, where a branch may turn."""
        lo, hi, width = a.p / a.q, b.p / b.q, _width(a, b)
        start = lo / width if 0 < 100 * lo < hi else 1  # a wide cell also gets points at the scale of a
        share = (np.sin(np.arange(n) * (np.pi / 2 / (n - 1))) ** 2).clip(1e-10 * start, 1 - 1e-10)
        share = np.union1d(share, np.geomspace(start / 1000, share[1], 32)) if start < 1 else share
        ps = lo + width * share
        inside, ps[[0, -1]] = np.append(ps, middle.p / middle.q), (lo, hi)
        exact = np.array([[x.p / x.q for x in fibre[k][1:]] for k in wanted])
        if self.curve.keeps(self.states):
            return ps, exact[:, None].repeat(len(ps), axis=1)
        with np.errstate(all="ignore"):
            paths = self.sketch(inside, len(fibre))[wanted]
        if not (abs(paths[:, -1] - exact) <= 1e-8 * abs(exact)).all():
            paths[:] = np.nan
        for k in np.flatnonzero(~np.isfinite(paths[:, :-1]).all(axis=(0, 2))):  # rounding shows: draw exactly
            p = a + (b - a) * sp.Rational(share[k])
            row = self.curve.fibre(_between(p, p + min(b - a, p) / 10**11), self.states)
            paths[:, k] = np.array(row, float)[wanted, 1:]
        return ps, np.maximum(paths[:, : len(ps)], 0)


def _width(a: sp.Rational, b: sp.Rational) -> float:
    return (b.p * a.q - a.p * b.q) / (a.q * b.q)


def _between(a: sp.Rational, b: sp.Rational) -> sp.Rational:
    """A rational of few digits near the middle of (a, b)."""
    lo, hi, unit = a.p * b.q, b.p * a.q, a.q * b.q
    scale = 2 ** (8 * unit // (hi - lo)).bit_length()
    return sp.Rational((lo + hi) * scale // (2 * unit), scale)


def _families(model: Model, p: sp.Symbol, lo: sp.Rational, hi: sp.Rational) -> tuple[list[_Family], bool]:
    families, complete, without = [], True, healthy(model, (p,))
    solve = partial(components, unknowns=model.states, values=model.parameters, generic=[p])
    # The whole system goes first: if it is too hard, no work has been spent on the rest.
    whole = solve(steady(model, (p,)).equations, some=model.infected if without else ())
    for field, parts in [solve([*without.equations, *model.infected]), whole] if without else [whole]:
        for part in parts:
            if part.isolated:
                curve = Curve(part.equations[0], part.free[0], field.generators.index(p), lo, hi)
                states = [f if curve.supports(f) else field(0) for f in part.values[: len(model.states)]]
                sick = any(states[model.states.index(x)] for x in model.infected)
                if without and parts is whole[1] and not sick:
                    continue  # found among the disease-free states
                with suppress(ZeroDivisionError):  # as at N = 0, where standard incidence has no value
                    families.append(_Family(model, p, field, curve, states))
            complete &= part.isolated and field.exact
    return families, complete


def _joined(arcs: Iterator[Branch]) -> list[Branch]:
    """The arcs of one curve, with those that continue one another made one."""
    branches: list[Branch] = []
    for arc in arcs:
        touching = [b for b in branches if b.stable == arc.stable and b.values[-1] == arc.values[0]]
        scale = np.maximum(arc.states.max(axis=0), 1e-300)
        gaps = [abs((b.states[-1] - arc.states[0]) / scale).max() for b in touching]
        if gaps and min(gaps) < 1e-3:
            left = touching[int(np.argmin(gaps))]
            branches.remove(left)
            values, states = np.append(left.values, arc.values[1:]), np.vstack([left.states, arc.states[1:]])
            arc = replace(arc, values=values, states=states)
        branches.append(arc)
    return branches


def exact_diagram(
    model: Model, p: sp.Symbol, lo: sp.Rational, hi: sp.Rational, points: int
) -> tuple[list[Branch], list[Point], list[Values], bool]:
    """Branches, special points, the disease-free states with a zero eigenvalue, and whether that is all."""
    families, complete = _families(model, p, lo, hi)

    def point(kind: str, values: Values, frequency: float | None = None) -> Point:
        return Point(kind, as_float(values[p]), {x: as_float(values[x]) for x in model.states}, frequency)  # type: ignore[arg-type]

    singular = [(family, *zero) for family in families for zero in family.singularities]
    marks = [point("branch", values) for _, _, values in singular]
    special, candidates = [], []
    for (family, place, values), mark in zip(singular, marks, strict=True):
        infected = any(values[x] for x in model.infected)
        if marks.count(mark) == 1 and family.curve.turns(place):
            special += [point("fold", values)] if infected else []
        elif mark not in special:
            special.append(mark)
            candidates += [] if infected else [values]
    for values, frequency in (hopf for family in families for hopf in family.oscillations):
        special += [point("hopf", values, frequency)] if any(values[x] for x in model.infected) else []
    return (
        [branch for family in families for branch in _joined(family.arcs(points))],
        special,
        candidates,
        complete,
    )
