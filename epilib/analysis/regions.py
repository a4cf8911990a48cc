"""The plane of two parameters, divided by the R0 = 1, fold and Hopf curves."""

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from epilib.analysis.bifurcation import Diagram, bifurcation
from epilib.analysis.equilibria import equilibria
from epilib.errors import ModelError
from epilib.model import Model
from epilib.model.inputs import so_many_ranges, whole
from epilib.results import Tabular
from epilib.typeset import Table, as_data

_HALVINGS = 5  # of the gap between two slices that differ


class _Slice(NamedTuple):
    """The line q = value: regions[k] lies between edges[k] and edges[k + 1]; `kinds` name the inner edges."""

    value: float
    edges: tuple[float, ...]
    kinds: tuple[str, ...]
    regions: tuple[str, ...]

    @property
    def pattern(self) -> tuple[tuple[str, ...], ...]:
        return self.kinds, self.regions

    def crossings(self, kind: str) -> list[tuple[float, float]]:
        """The points (p, q) at which the curves of one kind cross this line."""
        return [(p, self.value) for p, k in zip(self.edges[1:-1], self.kinds, strict=True) if k == kind]


@dataclass(frozen=True, eq=False, repr=False)
class Regions(Tabular):
    """The plane of two `parameters` of a `model`, by its stable equilibria.

    Each of the `bands` is a run of slices that cross the same curves in order. A slice has a `value` of the
    second parameter, the `edges` of its `regions` in the first, and the `kinds` of curve at the inner edges.
    `to_frame` has a row for each region of each slice.
    """

    model: Model
    parameters: tuple[sp.Symbol, sp.Symbol]
    bands: tuple[tuple[_Slice, ...], ...]

    @property
    def names(self) -> list[str]:
        """The kinds of region that were found."""
        return sorted({name for band in self.bands for name in band[0].regions})

    def at(self, p: Any, q: Any) -> str:
        """The kind of region at a point, from the equilibria there."""
        model = self.model.at(dict(zip(self.parameters, (p, q), strict=True)))
        return _name([e.endemic for e in equilibria(model) if e.stable])

    def curves(self, kind: str) -> list[np.ndarray]:
        """The arcs of the "threshold" (R0 = 1), "fold", "hopf" or other "branch" curves, as rows (p, q)."""
        if kind not in (kinds := ("threshold", "fold", "hopf", "branch")):
            raise ModelError(f"the kinds of curve are {', '.join(kinds)}, not {kind!r}")
        arcs: list[list[tuple[float, float]]] = []
        crossings = [s.crossings(kind) for band in self.bands for s in band]
        for _, run in groupby(crossings, len):  # while their number stays, the k-th crossings form an arc
            arcs += map(list, zip(*run, strict=True))
        return [np.array(arc) for arc in arcs]

    def to_dict(self) -> dict[str, Any]:
        """The parameters, and each slice with the `regions` between its `edges`."""
        slices = [line._asdict() for band in self.bands for line in band]
        return as_data({"parameters": self.parameters, "slices": slices})

    def _columns(self) -> Table:
        (p, q), lines = self.parameters, [line for band in self.bands for line in band]
        rows = [[s.value, *s.edges[k : k + 2], name] for s in lines for k, name in enumerate(s.regions)]
        return Table([q, f"{p} from", f"{p} to", "region"], rows)

    def _table(self) -> Table:
        p, q = self.parameters
        rows = [[band[0].value, band[-1].value, band[0].regions] for band in self.bands]
        return Table([f"{q} from", "to", f"regions as {p} grows"], rows)


def regions(model: Model, first: Any, second: Any = None, *, slices: int = 25) -> Regions:
    """Divide the rectangle of two parameters, each given as (name, lo, hi), by its stable equilibria.

    A region is "disease-free", "endemic", "bistable" (one of each), "several endemic", "multistable" (the
    disease-free state and several endemic ones), or has "no stable equilibrium", so that bounded orbits
    typically oscillate. Cycles are not sought, and may coexist with stable equilibria.

    Each slice is a bifurcation diagram in the first parameter. More are added where neighbours differ,
    but a region that lies wholly between two slices is missed, as is a curve that runs parallel to them.

    >>> from epilib import load
    >>> from epilib.analysis import regions
    >>> result = regions(load("fatahillah2024"), ("b", 0.5, 3), ("u1", 0.005, 0.02), slices=3)
    >>> result.names, result.at(1.3, 0.01)
    (['bistable', 'disease-free', 'endemic'], 'bistable')
    """
    (p, *across), (q, lo, hi) = so_many_ranges(2, model, first, second)
    if p == q or not lo < hi:
        raise ModelError("regions need two different parameters, each with lo < hi")
    slices = whole(slices, "slices", 2)

    def between(a: Any, b: Any, below: _Slice, above: _Slice, halvings: int) -> list[_Slice]:
        """The slices after `below`, up to `above`."""
        if not halvings or _near(below, above, above, 1 / 25):
            return [above]
        middle = cut(c := (a + b) / 2)
        if _near(middle, below, above, 1 / 250):  # the curves are straight enough
            return [middle, above]
        return between(a, c, below, middle, halvings - 1) + between(c, b, middle, above, halvings - 1)

    def cut(value: sp.Expr) -> _Slice:
        return _slice(bifurcation(model.at({q: value}), p, *across, points=2), float(value))

    found = [cut(lo)]
    for a, b in pairwise(lo + (hi - lo) * k / (slices - 1) for k in range(slices)):
        found += between(a, b, found[-1], cut(b), _HALVINGS)
    return Regions(model, (p, q), tuple(tuple(band) for _, band in groupby(found, lambda s: s.pattern)))


def _near(one: _Slice, first: _Slice, second: _Slice, share: float) -> bool:
    """Whether a slice crosses the same curves as two others, within a share of its width of their mean."""
    if not one.pattern == first.pattern == second.pattern:
        return False
    mean = np.add(first.edges, second.edges) / 2
    return bool(np.abs(mean - one.edges).max() <= share * (one.edges[-1] - one.edges[0]))


def _slice(diagram: Diagram, value: float) -> _Slice:
    """Read the stable branches between the special points of a diagram."""
    special = {point.value: str(point.kind) for point in diagram.points}
    special = {p: kind for p, kind in special.items() if not np.isclose(p, diagram.thresholds, 1e-9, 0).any()}
    special |= dict.fromkeys(diagram.thresholds, "threshold")
    inner = sorted(p for p in special if diagram.lo < p < diagram.hi)
    edges, stable = (diagram.lo, *inner, diagram.hi), [branch for branch in diagram.branches if branch.stable]
    middles = [(a + b) / 2 for a, b in pairwise(edges)]
    names = [_name([b.endemic for b in stable if b.values.min() < p < b.values.max()]) for p in middles]
    return _Slice(value, edges, tuple(special[p] for p in inner), tuple(names))


def _name(endemic: list[bool]) -> str:
    """The kind of region, given for each stable equilibrium whether it is endemic."""
    count = min(sum(endemic), 2)
    if all(endemic):
        return ("no stable equilibrium", "endemic", "several endemic")[count]
    return ("disease-free", "bistable", "multistable")[count]
