"""The next-generation matrices and their spectral radius as formulas, in full and in short."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from math import gcd
from typing import Any

import sympy as sp

from epilib.algebra.budget import budget
from epilib.algebra.elimination import factors
from epilib.algebra.fractions import Field, Ratio, by_name, coefficients, factor, leaves
from epilib.algebra.matrices import charpoly, linear_solve, rows, solve
from epilib.algebra.systems import components
from epilib.errors import TooHard
from epilib.model import Model
from epilib.model.calculus import jacobian
from epilib.model.names import bracketed, exit_rates, fresh, numbered, starred
from epilib.model.steady import without_disease

Formulas = Mapping[sp.Symbol, sp.Expr]
R0 = sp.Symbol("R0")
_WORK = 1e6  # for a closed form


def split(model: Model) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """F and V in terms of the uninfected states."""
    gains = tuple(model.new_infections[x] for x in model.infected)
    return _linearised(gains, tuple(model.equations[x] for x in model.infected), model.infected)


@lru_cache(maxsize=64)
def _linearised(
    gains: tuple[sp.Expr, ...], rates: tuple[sp.Expr, ...], infected: tuple[sp.Symbol, ...]
) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    F, J = (without_disease(jacobian(exprs, infected), infected) for exprs in (gains, rates))
    return F, F - J


@lru_cache(maxsize=64)
def at_state(matrix: sp.ImmutableMatrix, state: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> sp.ImmutableMatrix:
    """The matrix with these values put in, factored if that is affordable."""
    entries = matrix.xreplace(dict(state))
    try:
        with budget(_WORK):
            return factor(entries)
    except (TooHard, ZeroDivisionError):
        return entries


def _roots(field: Field, terms: Sequence[Ratio], *, monic: bool = True) -> list[sp.Expr] | None:
    """The candidates for the largest root of Σ terms[k] z^k, if it is at most quadratic in a power of z."""
    if (power := gcd(*(k for k, term in enumerate(terms) if term))) > 1:
        roots = _roots(field, terms[::power], monic=monic)
        return roots and [sp.root(root, power) for root in roots]
    *low, lead = terms
    if len(low) != 2:
        return [field.expr(-low[0] / lead)] if len(low) == 1 else None
    c, b, a = (field.expr(term / lead if monic else term) for term in terms)
    return [-b / (2 * a) + sign * sp.sqrt(b**2 - 4 * a * c) / (2 * a) for sign in (1, -1)]


@lru_cache(maxsize=64)
def closed_forms(equations: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...]) -> list[Formulas]:
    """The solutions, for generic parameters, that are rational functions or need one radical."""
    generic = by_name(leaf for leaf in leaves(equations) if not leaf.has(*unknowns))
    options: list[Formulas] = []
    try:
        with budget(_WORK):
            field, parts = components(equations, unknowns, {}, generic)
            for part in (part for part in parts if part.isolated):
                k = part.free[0]
                terms = [Ratio(c, field.one) for c in coefficients(part.equations[0], k)]
                for root in _roots(field, terms, monic=False) or []:
                    values = (
                        field.expr(value).xreplace({field.generators[k]: root}) for value in part.values
                    )
                    options.append(dict(zip(unknowns, map(factor, values), strict=False)))
    except (TooHard, ZeroDivisionError):
        pass
    return options


@lru_cache(maxsize=64)
def spectral_radius(F: sp.ImmutableMatrix, V: sp.ImmutableMatrix) -> sp.Expr | None:
    """The largest of the Perron roots of the factors of det(z - F V⁻¹)."""
    # Exit rates stay single symbols: multiplied out, n stages would give 2^n terms.
    exits = {rate: sp.Symbol(f"({k:03})") for k, rate in enumerate(V.diagonal()) if rate.is_Add}
    V = sp.Matrix(*V.shape, lambda i, j: exits.get(V[i, j], V[i, j]) if i == j else V[i, j])
    z, born = sp.Dummy("z"), [k for k in range(F.rows) if any(F.row(k))]
    field = Field.of([*F, *V], first=[z])
    try:
        with budget(2 * _WORK):
            K = solve(field, rows(field, V.T), rows(field, F.extract(born, range(F.cols)).T))
            total = field(0)
            for c in charpoly(field, [K[k] for k in born]):
                total = total * field(z) + c
            parts = [coefficients(p, 0) for p in factors(total.num)]
            roots = [
                _roots(field, [Ratio(c, field.one) for c in part]) for part in parts if part[1:] and part[0]
            ]
    except (TooHard, ZeroDivisionError):
        return None
    if not all(roots):
        return None
    radii = [root[0].xreplace({name: rate for rate, name in exits.items()}) for root in roots if root]
    radii = [radius for radius in radii if not (radius.could_extract_minus_sign() and -radius in radii)]
    return sp.Max(*radii, evaluate=False) if len(radii) > 1 else next(iter(radii), sp.S.Zero)


class Shorthand:
    """The matrices F and V, in `names` for the values of a disease-free state and for the exit rates.

    `state` has those values, and `totals` the name of each sum of states that the file defines.
    """

    def __init__(self, model: Model, dfe: Formulas, matrices: Iterable[sp.ImmutableMatrix]):
        self.model, self.names = model, dict[sp.Symbol, sp.Expr]()
        self.state = {x: self._name(x, value) for x, value in dfe.items()}
        self.totals = {f: x for x, f in model.definitions.items() if f.is_Add and set(f.args) <= dfe.keys()}
        self.state |= {x: self._name(x, total.xreplace(self.state)) for total, x in self.totals.items()}
        self.F, V = map(self.at_rest, matrices)
        exits = {rate: name for name, rate in exit_rates(model).values()}
        spare = (name for name in numbered(model, "k", "K", "g", "q") if name not in exits.values())
        V = V.as_mutable()
        for k, rate in enumerate(map(factor, V.diagonal())):
            V[k, k] = (exits.get(rate) or exits.setdefault(rate, next(spare))) if rate.is_Add else rate
            self.names |= {V[k, k]: rate} if rate.is_Add else {}
        self.V = V.as_immutable()

    def _name(self, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
        if value.is_Atom and value != x:
            return value
        self.names |= {} if value == x else {starred(self.model, x): value}
        return starred(self.model, x)

    def at_rest(self, matrix: Any) -> sp.ImmutableMatrix:
        """A matrix, or a list of formulas, at the disease-free state, factored."""
        sick, matrix = self.model.infected, sp.ImmutableMatrix(matrix)
        sums = {total.xreplace(dict.fromkeys(sick, 0)): x for total, x in self.totals.items()}
        matrix = without_disease(matrix, sick).xreplace({f: x for f, x in sums.items() if f.is_Add})
        return bracketed(self.model, lambda matrix: at_state(matrix, tuple(self.state.items())), matrix)


def routes(short: Shorthand) -> dict[sp.Symbol, sp.Expr]:
    """R0 as the sum of the cases that each infected state causes or, failing that, from the sums in F V⁻¹."""
    F, sick, model = short.F, short.model.infected, short.model
    born = [k for k in range(F.rows) if any(F.row(k))]
    try:
        with budget(_WORK):
            times = bracketed(
                model, linear_solve, short.V, sp.eye(F.rows)[:, born]
            )  # spent in each state, by state of birth
            F, pairs = F[born, :], list(combinations(range(len(born)), 2))
            crosses = (
                F[i, j] * F[k, l] - F[i, l] * F[k, j]
                for i, k in pairs
                for j, l in combinations(range(F.cols), 2)
            )
            if not any(map(factor, crosses)):  # rank one
                shares = {
                    fresh(model, f"R_{x}", f"R0_{x}"): bracketed(model, factor, times[j, :].dot(F[:, j]))
                    for j, x in enumerate(sick)
                }
                shares = {name: share for name, share in shares.items() if share != 0}
                return shares | {R0: sp.Add(*shares)} if len(shares) > 1 else {R0: sp.Add(*shares.values())}
    except (TooHard, ZeroDivisionError):
        return {}
    K, entries = (F * times).as_mutable(), {}
    for (i, j), entry in sorted(K.todok().items()):
        entries[name := fresh(model, f"K_{sick[born[i]]}_{sick[born[j]]}")] = entry
        K[i, j] = name
    radius = spectral_radius(K.as_immutable(), sp.ImmutableMatrix.eye(K.rows))
    return {} if radius is None else entries | {R0: radius}
