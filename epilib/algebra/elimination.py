"""The non-negative solutions of a polynomial system, by elimination with case splitting.

Each step keeps the solution set: a product vanishes where a factor does; c x + r = 0 gives x = -r/c
or c = r = 0; and two equations in x are replaced by one of them and their pseudo-remainder. What is
left of each case is one irreducible polynomial in one unknown, with the others as rational functions
of it. Generators of the field beyond the unknowns are parameters: positive and otherwise generic.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import lcm
from operator import itemgetter
from typing import NamedTuple

from epilib.algebra.budget import afford
from epilib.algebra.fractions import (
    Field,
    Poly,
    Ratio,
    afford_factoring,
    cleared,
    coefficients,
    one_signed,
    times,
)
from epilib.algebra.roots import has_positive_root
from epilib.errors import TooHard

_MANY = 24  # generators, among which FLINT is slow to factor


@dataclass(frozen=True)
class Component:
    """Unknown k equals `values[k]`, a function of the `free` unknowns, where the `equations` vanish."""

    free: tuple[int, ...]
    equations: tuple[Poly, ...]
    values: tuple[Ratio, ...]

    @property
    def isolated(self) -> bool:
        """Whether this is finitely many points (the roots of one equation) rather than a continuum."""
        return len(self.free) == len(self.equations)


@dataclass(frozen=True)
class _Key:
    """A polynomial as the key of a cache, which FLINT's own cannot be."""

    p: Poly

    def __hash__(self) -> int:
        ends = (int(self.p.coefficient(k).p) for k in (0, len(self.p) - 1))
        return hash((self.p.context(), len(self.p), *ends))


@lru_cache(maxsize=512)
def _factors(key: _Key) -> tuple[Poly, ...]:
    return tuple(_linear_factors(key.p) or (f for f, _ in key.p.factor()[1]))


def _linear_factors(p: Poly) -> list[Poly] | None:
    """The factors of a x + b, if it is linear in a generator x: those of gcd(a, b), and what is left."""
    if 1 not in (degrees := p.degrees()):
        return None
    common = p.gcd(p.derivative(degrees.index(1)))
    rest = p / common
    rest /= rest.leading_coefficient()
    others = [] if common.is_constant() else _linear_factors(common) or [f for f, _ in common.factor()[1]]
    return [*others, rest * lcm(*(int(c.q) for c in rest.coeffs()))]


def factors(p: Poly) -> list[Poly]:
    """The distinct irreducible factors of p."""
    if p.is_constant():
        return []
    afford_factoring(p)
    if len(p) <= 50:  # small ones recur
        return list(_factors(_Key(p)))
    return (p.context().nvars() > _MANY and _linear_factors(p)) or [f for f, _ in p.factor()[1]]


class _Case(NamedTuple):
    """Equations, each as the list of its factors, with what is known not to vanish and what is solved."""

    field: Field
    free: tuple[int, ...]
    last: int | None  # the unknown that is eliminated only where it is 0
    equations: tuple[list[Poly], ...] = ()
    nonzero: tuple[Poly, ...] = ()
    solved: tuple[tuple[int, Ratio], ...] = ()
    shears: int = 0

    def unknowns(self, p: Poly) -> list[int]:
        degrees = p.degrees()
        return [k for k in self.free if degrees[k] > 0]

    def may_vanish(self, f: Poly) -> bool:
        if not self.unknowns(f) or f in self.nonzero:
            return False
        if not one_signed(f):
            return True
        doubtful = [k for k in self.unknowns(f) if self.field.ring.gen(k) not in self.nonzero]
        return all(any(powers[k] for k in doubtful) for powers in f.monoms())

    def lacks(self, k: int) -> bool:
        """Whether unknown k is known to be 0."""
        return [self.field.ring.gen(k)] in self.equations or any(j == k and not x for j, x in self.solved)

    def vanishing(self, *polys: Poly) -> "_Case":
        return self._replace(equations=self.equations + tuple(factors(p) for p in polys if p != 0))

    def avoiding(self, *polys: Poly) -> "_Case":
        new = (f for p in polys for f in factors(p) if f not in self.nonzero and self.unknowns(f))
        return self._replace(nonzero=(*self.nonzero, *new))

    def keeping(self, equations: Sequence[Poly]) -> "_Case":
        return self._replace(equations=tuple([p] for p in equations))

    def put(self, k: int, value: Ratio) -> Iterator["_Case"]:
        """The case with `value` for unknown k, unless that contradicts what does not vanish."""
        equations = [p for (p,) in self.equations]
        moved, avoided = (
            [cleared(p, k, value.num, value.den) for p in polys if p.degrees()[k] > 0]
            for polys in (equations, self.nonzero)
        )
        if all(p != 0 for p in avoided):
            case = self.keeping([p for p in equations if p.degrees()[k] == 0])._replace(
                free=tuple(j for j in self.free if j != k or value.num.degrees()[k] > 0),
                nonzero=tuple(p for p in self.nonzero if p.degrees()[k] == 0),
                solved=(*self.solved, (k, value)),
            )
            yield case.vanishing(*moved).avoiding(*avoided)


def decompose(
    field: Field,
    equations: Sequence[Ratio],
    n: int,
    last: int | None = None,
    poles: Sequence[Poly] = (),
    solved: Mapping[int, Ratio] | None = None,
    some: Sequence[int] = (),
) -> list[Component]:
    """Disjoint components that hold every non-negative solution in the field's first n generators.

    A component may hold other solutions too, but none at which a denominator or one of `poles` vanishes.
    Unknown `last`, if given, remains wherever it determines the others. Those that are `solved` already
    must not occur in the equations. Components on which all of `some` unknowns are 0 are left out.

    >>> import sympy as sp
    >>> x, y = sp.symbols("x y")
    >>> field = Field([x, y])
    >>> [part] = decompose(field, [field(x * y - 1), field(x + y - 3)], 2, last=1)
    >>> field.expanded(part.equations[0])
    y**2 - 3*y + 1
    """
    solved = dict(solved or {})
    if len(solved) == n:  # a component has a free unknown, if only with a linear equation
        k, value = solved.popitem()
        equations = [*equations, Ratio(field.ring.gen(k), field.one) - value]
    start = _Case(field, tuple(k for k in range(n) if k not in solved), last, solved=tuple(solved.items()))
    stack = [start.vanishing(*(f.num for f in equations)).avoiding(*poles, *(f.den for f in equations))]
    components = []
    while stack:
        case = stack.pop()
        if some and all(map(case.lacks, some)):
            continue
        afford(100 + 10 * n * len(case.equations))
        if isinstance(result := _step(case), _Case):
            components.append(_component(result, n))
        else:
            stack += reversed(list(result))
    return [part for part in components if not some or any(part.values[k] for k in some)]


def _step(case: _Case) -> Iterator[_Case] | _Case:
    """Simpler cases that together equal this one or, if it is solved, the case itself."""
    products = sorted(([f for f in product if case.may_vanish(f)] for product in case.equations), key=len)
    if any(len(product) != 1 for product in products):
        return _split_product(case, products)
    equations: list[Poly] = []
    for (p,) in products:
        equations += [] if p in equations else [p]
    case = case.keeping(equations)
    for p in equations:
        if len(p) > 1 and one_signed(p):  # non-negative terms add up to zero only if each is zero
            terms = (case.field.ring.from_dict({powers: 1}) for powers in p.monoms())
            return iter([case.keeping([q for q in equations if q is not p]).vanishing(*terms)])
        if len(p) > 1 and not has_positive_root(p):
            return iter([])
    if len(case.free) == 1 and len(equations) < 2:
        return case
    if len(case.free) > 1 and (pivot := _pivot(case, equations)):
        return _eliminate(case, *pivot)
    if tangled := _tangled(case):
        pairs = [(p, k) for p in tangled for k in case.unknowns(p)]
        p, k = min(pairs, key=lambda pair: (pair[1] == case.last, pair[0].degrees()[pair[1]], len(pair[0])))
        return _eliminate(case, p, k, tangled)
    return _shear(case) if len(equations) == len(case.free) and (case.last is None or case.shears) else case


def _split_product(case: _Case, products: list[list[Poly]]) -> Iterator[_Case]:
    product = next(product for product in products if len(product) != 1)
    others = tuple(other for other in products if other is not product)
    product = sorted(product, key=len)
    for k, f in enumerate(product):
        yield case._replace(equations=(*others, [f]), nonzero=(*case.nonzero, *product[:k]))


def _pivot(case: _Case, equations: Sequence[Poly]) -> tuple[Poly, int] | None:
    """The equation to solve for an unknown, if any is linear in one.

    Best is one that needs no case split, and then one that brings few new terms and degrees.
    """
    degrees = [{k: int(d[k]) for k in case.free if d[k]} for d in (p.degrees() for p in equations)]
    terms: dict[int, Counter[int]] = defaultdict(Counter)  # by unknown, and the equations' degree in it
    for p, row in zip(equations, degrees, strict=True):
        for k, d in row.items():
            terms[k][d] += len(p)
    options = []
    for p, row in zip(equations, degrees, strict=True):
        n, weight = len(p), int(p.total_degree()) ** 2
        for k in (k for k, d in row.items() if d == 1 and (k != case.last or n == 1)):
            slope, touched = p.derivative(k), sum(count * n**d for d, count in terms[k].items()) - n * n
            options.append((touched * len(slope) * weight, p, k, slope))
    options.sort(key=itemgetter(0))
    plain = ((p, k) for _, p, k, slope in options if not any(map(case.may_vanish, factors(slope))))
    return next(plain, options[0][1:3]) if options else None


def _tangled(case: _Case) -> list[Poly]:
    """The equations left after setting aside, in turn, each that has an unknown to itself."""
    rest = [p for (p,) in case.equations]
    while len(rest) > 1:
        uses = [k for p in rest for k in case.unknowns(p)]
        shared = [p for p in rest if all(uses.count(k) > 1 or k == case.last for k in case.unknowns(p))]
        if len(shared) == len(rest):
            return rest
        rest = shared
    return []


def _eliminate(case: _Case, p: Poly, k: int, tangled: Sequence[Poly] = ()) -> Iterator[_Case]:
    """Use p against unknown k: solve for it, or reduce the tangled equations modulo p."""
    x, degree, lead = case.field.ring.gen(k), int(p.degrees()[k]), coefficients(p, k)[-1]
    others, tail = [q for (q,) in case.equations if q is not p], p - lead * x**degree
    if tangled:
        high = [q for q in others if q in tangled and q.degrees()[k] >= degree]
        kept = case.keeping([p, *(q for q in others if q not in high)])
        yield kept.avoiding(lead).vanishing(*(_remainder(q, p, k) for q in high))
    else:
        yield from case.keeping(others).avoiding(lead).put(k, Ratio.of(-tail, lead))
    if any(map(case.may_vanish, factors(lead))):
        yield case.keeping(others).vanishing(lead, tail)


def _remainder(q: Poly, p: Poly, k: int) -> Poly:
    """The pseudo-remainder of q by p, as polynomials in generator k."""
    x, lead = p.context().gen(k), coefficients(p, k)[-1]
    while (excess := int(q.degrees()[k] - p.degrees()[k])) >= 0:
        q = times(q, lead) - times(coefficients(q, k)[-1] * x**excess, p)
    return q


def _shear(case: _Case) -> Iterator[_Case]:
    """Replace an unknown by a positive combination of all, which tells the solutions apart."""
    if case.shears > 2:
        raise TooHard("one unknown does not determine the others")
    last, gen = case.free[-1], case.field.ring.gen
    value = gen(last) - sum((j + 2) ** (case.shears + 1) * gen(j) for j in case.free[:-1])
    yield from case._replace(last=last, shears=case.shears + 1).put(last, Ratio(value, case.field.one))


def _component(case: _Case, n: int) -> Component:
    unknowns = case.field.ring.gens()[:n]
    known = {k: case.field(0) for k, x in enumerate(unknowns) if [x] in case.equations}
    for k, value in reversed(case.solved):
        known[k] = value.compose(sorted(known.items()))
    values = tuple(known.get(k, Ratio(x, case.field.one)) for k, x in enumerate(unknowns))
    return Component(case.free, tuple(p for (p,) in case.equations), values)
