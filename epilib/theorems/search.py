"""A directed search for parameter values at which a theorem fails. It only proposes: `witness` verifies.

Points move in the logarithms of a chart's coordinates, by a seeded evolution that climbs a score.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from epilib.algebra.charts import Chart, best_chart
from epilib.analysis.reproduction import reproduction
from epilib.model.calculus import compiled, jacobian
from epilib.model.names import needed, shares
from epilib.theorems import bounded, forward
from epilib.theorems.setting import Setting, Unproved, first, lemma, rel

Score = Callable[[np.ndarray], np.ndarray]  # of rows of logarithms; positive where the theorem fails
Point = dict[sp.Symbol, float]

_BROOD, _PARENTS = 160, 16
_REACHES = 16, 10, 6, 4  # the largest logarithm, by seed
_PULLS = 0, 0.01, 0.002  # towards the origin, by seed: a score may creep towards 0 as the values run away
_MOST_TERMS = 30_000  # of a chart, times the number of searches in it
_ENOUGH = 0.2  # a score that rounding will not undo
_OUTSIDE = -3  # the most that a point scores which breaks a hypothesis


@np.errstate(all="ignore")
def climb(
    score: Score, size: int, generations: int, seed: int, start: np.ndarray | None = None
) -> np.ndarray:
    """The points found with a positive score, best first. Those near the origin are preferred."""
    rng, reach = np.random.default_rng(seed), _REACHES[seed % len(_REACHES)]

    def fitness(u: np.ndarray) -> np.ndarray:
        value = np.nan_to_num(score(u), nan=-99, posinf=-99, neginf=-99)
        far = abs(u).mean(axis=1)
        failing = 1 + np.minimum(value, _ENOUGH) - _ENOUGH * far / 8
        value = np.where(value > 1e-6, failing, value.clip(max=0) - _PULLS[seed % len(_PULLS)] * far)
        return value.astype(np.float32)  # so that the last digits of a library's arithmetic decide nothing

    u = (
        rng.normal(size=(4 * _BROOD, size)) * rng.choice([1, 2, 4], (4 * _BROOD, 1))
        if start is None
        else start
    )
    values, polish = fitness(u), 8
    for _ in range(generations):
        best = np.argsort(-values, kind="stable")[:_PARENTS]
        u, values = u[best], values[best]
        if (polish := polish - (values[0] > 0)) < 0:
            break
        a, b, c = u[rng.integers(len(u), size=(3, _BROOD))]
        jumps = (
            rng.normal(size=a.shape) * rng.choice([0.1, 0.5, 2], (_BROOD, 1)) * (rng.random(a.shape) < 0.4)
        )
        brood = (
            (a * rng.choice([0.9, 1, 1], (_BROOD, 1)) + 0.5 * (b - c) + jumps).clip(-reach, reach).round(3)
        )
        u, values = np.vstack([u, brood]), np.append(values, fitness(brood))
    return u[[k for k in np.argsort(-values, kind="stable")[:_PARENTS] if values[k] > 0]]


def _sensible(s: Setting) -> list[sp.Basic]:
    """The hypotheses, the totals that the file gives, and that brackets such as (1 - p) are positive."""
    sizes = [rel(x, "==", amount) for x, amount in s.totals.items()]
    sizes += [rel(start, ">") for start in s.source.initial.values() if start.is_Add]
    return [
        *s.hypotheses,
        *(rel(share, ">") for share in shares(s.model) if not s.shows(rel(share, ">="))),
        *sizes,
    ]


def _function(formula: Any, symbols: Sequence[sp.Symbol]) -> Callable[[np.ndarray], np.ndarray]:
    """A matrix as a function of the symbols' values in rows, with a first axis for the columns of those."""
    f = compiled(sp.ImmutableMatrix(formula), tuple(symbols), sp.ImmutableMatrix(formula).shape)
    return lambda values: np.moveaxis(f(values, []), -1, 0)


@lemma
def _radius(s: Setting) -> Callable[[np.ndarray], np.ndarray]:
    """R0 from the parameters' values; NaN where the formula of the disease-free state is negative."""
    if not s.parameters:
        raise Unproved("no parameter is free")
    r0 = reproduction(s.model)
    if any(value.has(*s.model.states) for value in r0.dfe.values()):
        raise Unproved("the disease-free state has no closed form")
    F, V, dfe = (_function(formula, s.parameters) for formula in (r0.F, r0.V, list(r0.dfe.values())))

    def radius(p: np.ndarray) -> np.ndarray:
        gains, losses = F(p), V(p)
        valid = np.isfinite(gains + losses).all(axis=(1, 2)) & (dfe(p) >= 0).all(axis=(1, 2))
        valid &= np.linalg.det(np.nan_to_num(losses)) > 0
        result = np.full(p.shape[1], np.nan)
        result[valid] = abs(
            np.linalg.eigvals(np.nan_to_num(np.linalg.solve(losses[valid], gains[valid])))
        ).max(axis=1)
        return result

    return radius


@lemma
def parameters(s: Setting) -> Chart:
    return Chart(s.parameters, _sensible(s))


class Threshold:
    """The parameters at which a strain has R0 = 1, scored by the sign of a."""

    def __init__(self, s: Setting, strain: int):
        self.s, self.strain, self.chart, form = s, strain, parameters(s), forward.forms(s)[strain]
        self.handle, critical = forward.handle(s, strain)
        self.critical, self.radius = _function([critical], s.parameters), _radius(s)
        steps = needed(form.steps, form.a)
        steps[form.a], known = list(sp.Add.make_args(sp.expand(steps[form.a]))), list(s.parameters)
        self.steps = []
        for name, formula in steps.items():
            self.steps.append(_function(formula if name == form.a else [formula], known))
            known.append(name)
        self.margins = _function([1, *(h.gts - h.lts for h in s.hypotheses)], s.parameters)

    def values(self, u: np.ndarray, zeros: Collection[sp.Symbol] = ()) -> tuple[np.ndarray, np.ndarray]:
        """The parameters' values, and whether they are admissible and at the threshold."""
        p, margin = self.chart.at(u)
        p[[x in zeros for x in self.s.parameters]] = 0
        p[self.s.parameters.index(self.handle)] = critical = self.critical(p)[:, 0, 0]
        valid = (margin > 0) & (critical > 0) & (self.margins(p) >= 0).all(axis=(1, 2))
        return p, valid & (abs(self.radius(p) - 1) < 1e-6)

    def score(self, u: np.ndarray, zeros: Collection[sp.Symbol] = ()) -> np.ndarray:
        """The sum of the terms of a, over the sum of their sizes."""
        values, valid = self.values(u, zeros)
        for step in self.steps[:-1]:
            values = np.vstack([values, step(values)[:, 0, 0]])
        terms = self.steps[-1](values)[:, :, 0]
        return np.where(valid, np.nan_to_num(terms.sum(axis=1) / abs(terms).sum(axis=1), nan=-1), _OUTSIDE)


@lemma
def backward(s: Setting) -> tuple[Threshold, np.ndarray]:
    """A threshold, and points on it at which a > 0."""
    for strain in range(len(forward.forms(s))):
        threshold = Threshold(s, strain)
        for seed in range(2):
            if len(found := climb(threshold.score, len(s.parameters), 30, seed)):
                return threshold, found
    raise Unproved("a search found no backward bifurcation")


def _endemic(s: Setting) -> tuple[Chart, Callable[[np.ndarray], np.ndarray]]:
    """Coordinates for the parameters with a positive equilibrium, and the Jacobian there."""
    return first(s, lambda s: _coordinates(s, False), lambda s: _coordinates(s, bool(s.model.definitions)))


@lemma
def _coordinates(s: Setting, named: bool) -> tuple[Chart, Callable[[np.ndarray], np.ndarray]]:
    """If `named`, the file's names, such as the force of infection, are unknowns too. That is shorter."""
    rates, solved = dict(s.rates), {}
    for total in bounded.conserved(s):
        x = next(
            x
            for x in sorted(s.states, key=lambda x: x in s.model.infected)
            if total.sum.has(x) and x in rates
        )
        solved[x] = total.rest(x)
        del rates[x]
    balances = dict(rates)
    with suppress(Unproved):  # the rate of a total is simpler than those of its members
        for total in (t for t in bounded.totals(s) if not t.conserved and t.sum.is_Add):
            untouched = [
                x for x in rates if total.sum.has(x) and x not in s.model.infected and balances[x] is rates[x]
            ]
            balances |= dict.fromkeys(untouched[:1], total.rate)
    names = s.model.definitions if named else {}
    equations = [rel(s.model.named(f) if named else f, "==") for f in balances.values()]
    equations += [rel(x, "==", f) for x, f in (*solved.items(), *names.items())]
    symbols, walls = [*s.parameters, *s.states, *names], [rel(h.lhs, "<", h.rhs) for h in s.walls]
    chart = best_chart(symbols, [*_sensible(s), *walls, *equations], last=s.states)
    return chart, _function(
        jacobian(tuple(f.xreplace(solved) for f in rates.values()), tuple(rates)), symbols
    )


def _growth(J: np.ndarray, oscillating: bool) -> np.ndarray:
    """The greatest real part of a complex, or a real, eigenvalue, as a share of the terms that make it up.

    A real one counts only while it is alone on the right, so that the state lies between two others.
    An eigenvalue is Σ v_i J_ij w_j. Like a Hurwitz determinant over the sizes of its terms, this has no
    units, and is not drawn to where damping is merely weak.
    """
    rates, w = np.linalg.eig(J)
    try:
        v = np.linalg.inv(w)
    except np.linalg.LinAlgError:
        v = np.linalg.pinv(w, rcond=0)
    terms = np.einsum("nki,nij,njk->nkij", v, J, w).real
    share = rates.real / abs(terms).sum(axis=(2, 3))
    clear = abs(rates.real) > 1e-10 * abs(rates).max(axis=1, keepdims=True)
    ranked = np.sort(np.where(clear & ((rates.imag != 0) == oscillating), np.nan_to_num(share, nan=-1), -2))
    return ranked[:, -1] if oscillating or J.shape[1] == 1 else np.minimum(ranked[:, -1], -ranked[:, -2])


def _instability(s: Setting, kind: str, side: int) -> Score:
    """How far right an eigenvalue of this `kind` lies, where R0 is on this `side` of 1, if that is not 0."""
    (chart, linearised), n = _endemic(s), len(s.parameters)
    radius = _radius(s) if side else None

    def score(u: np.ndarray) -> np.ndarray:
        values, margin = chart.at(u)
        J = linearised(values)
        valid = (margin > 0) & np.isfinite(J).all(axis=(1, 2)) & (values > 0).all(axis=0)
        result = _OUTSIDE - 2 + np.nan_to_num(margin, nan=-1)
        if radius:
            excess = np.tanh(side * np.log(radius(values[:n])) - 0.01)
            result[valid] = _OUTSIDE + np.nan_to_num(excess[valid], nan=-1)
            valid &= excess > 0
        result[valid] = _growth(J[valid], kind == "complex") if valid.any() else []
        return result

    return score


@lemma
def _unstable(s: Setting, kind: str, side: int) -> np.ndarray:
    chart = _endemic(s)[0]
    terms = sum(len(f.num) + len(f.den) for f in chart.values) + sum(len(p) for p, _ in chart.rest)
    seeds = range(min(6, _MOST_TERMS // terms))
    searches = (climb(_instability(s, kind, side), len(chart.values), 40, seed) for seed in seeds)
    if (found := next(filter(len, searches), None)) is None:
        raise Unproved("a search found no unstable endemic state")
    return found


def unstable(s: Setting, kind: str, side: int) -> Iterator[Point]:
    """Parameters with an endemic state that has a "complex" or a "real" eigenvalue right of the axis."""
    for row in _endemic(s)[0].at(_unstable(s, kind, side)[:1])[0].T.tolist():
        yield dict(zip(s.parameters, row, strict=False))


@np.errstate(all="ignore")
def crosses(s: Setting) -> bool:
    """Whether complex eigenvalues are followed across the axis, by bisection from where they grow."""
    rng = np.random.default_rng(0)
    for side in (1, 0) if s.source.parameters else ():
        with suppress(Unproved):
            score = _instability(s, "complex", 0)
            growing = np.repeat(_unstable(s, "complex", side)[:1], _BROOD, axis=0)
            other = growing + rng.normal(size=growing.shape) * rng.choice([0.5, 2, 4], (_BROOD, 1))
            for _ in range(16):
                middle = (growing + other) / 2
                grows = score(middle)[:, None] > 0
                growing, other = np.where(grows, middle, growing), np.where(grows, other, middle)
            if ((score(other) > -1e-3) & (score(other) < 0) & (score(growing) < 1e-3)).any():
                return True
    return False


@lemma
def ordinary(s: Setting) -> list[Point]:
    """A few points with R0 > 1, for theorems that fail nearly everywhere."""
    chart, radius = parameters(s), _radius(s)

    def score(u: np.ndarray) -> np.ndarray:
        values, margin = chart.at(u)
        return np.minimum(np.log(radius(values) / 1.5), margin)

    u = np.random.default_rng(0).normal(size=(200, len(s.parameters))) * 1.5
    with np.errstate(all="ignore"):
        found = np.vstack([climb(score, u.shape[1], 20, 0)[:1], u[score(u) > 0][:6]])
    return [dict(zip(s.parameters, row, strict=True)) for row in chart.at(found)[0].T.tolist()]
