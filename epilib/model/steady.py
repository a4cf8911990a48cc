"""What a model knows of its steady states: conserved totals, counters and the disease-free system.

Each is worked out once for a model. `free` names parameters for all of whose values it must hold.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import product

import sympy as sp

from epilib.algebra.balls import evaluate
from epilib.algebra.matrices import relations
from epilib.errors import ModelError
from epilib.model import calculus
from epilib.model.model import Model, once, require_values
from epilib.model.routes import origins, sinks

Laws = Mapping[sp.Symbol, sp.Expr]
_INFINITE = (sp.nan, sp.zoo, sp.oo, -sp.oo)
_diagonal = lru_cache(maxsize=64)(sp.ImmutableMatrix.diag)


@dataclass(frozen=True)
class Steady:
    """Equations for the `unknowns`, and the Jacobian within the plane on which conserved totals are fixed.

    `laws` maps a state to a conserved total in which it has weight 1; no other total involves that state.
    A state that only counts, and that no total fixes, is `held` at its start, as if it were a total itself.
    """

    unknowns: tuple[sp.Symbol, ...]
    equations: tuple[sp.Expr, ...]
    jacobian: sp.ImmutableMatrix
    laws: Laws
    held: tuple[sp.Symbol, ...]


@lru_cache(maxsize=64)
def _hazards(rates: sp.ImmutableMatrix, infected: tuple[sp.Symbol, ...]) -> tuple[set[sp.Expr], Laws]:
    """The denominators in the absence of disease, and each min(a I, b I) with its form I min(a, b)."""
    bases = {power.base for power in rates.atoms(sp.Pow) if power.exp.is_negative}
    ties = {
        part: x * part.func(*(arg / x for arg in part.args))
        for part, x in product(rates.atoms(sp.Min, sp.Max), infected)
        if all(arg == 0 or x in sp.Mul.make_args(arg) for arg in part.args)
    }
    return {base.xreplace(dict.fromkeys(infected, sp.S.Zero)) for base in bases}, ties


@once
def regular(model: Model, free: tuple[sp.Symbol, ...] = ()) -> Model:
    """The same model, written so that its rates have values and derivatives in the absence of disease.

    A parameter at 0 is replaced by 0 if it would give 0/0, as m does in m/(m + I). An infected state that
    neither infects nor is ever left is no longer listed: disease dies out without it reaching 0.
    """
    require_values(model)
    bases, ties = _hazards(model.field, model.infected)
    zeros = {p: value for p, value in model.parameters.items() if not value and p not in free}
    poles = [base for base in bases if zeros and base.xreplace(zeros) == 0]
    zeros = {p: value for p, value in zeros.items() if any(pole.has(p) for pole in poles)}

    def rewritten(rates: Laws) -> Laws:
        return {x: f.xreplace(ties).xreplace(zeros) for x, f in rates.items()}

    if zeros or ties:
        equations, new_infections = rewritten(model.equations), rewritten(model.new_infections)
        model = replace(model, equations=equations, new_infections=new_infections)
    active = tuple(x for x in model.infected if not _is_inert(model, x, free))
    if active in ((), model.infected):
        return model
    return replace(model, infected=active, new_infections={x: model.new_infections[x] for x in active})


def _is_inert(model: Model, x: sp.Symbol, free: Sequence[sp.Symbol]) -> bool:
    """Whether all infected states are at rest when only x is present."""
    others = tuple(y for y in model.infected if y != x)

    def rests(y: sp.Symbol) -> bool:
        return _vanish(model, list(without_disease(sp.ImmutableMatrix([model.equations[y]]), others)), free)

    return bool(others) and rests(x) and all(map(rests, others))


@once
def counters(model: Model, free: tuple[sp.Symbol, ...] = ()) -> tuple[sp.Symbol, ...]:
    """The states that only count, such as all cases or the dead: nothing but other counts depends on them."""
    require_values(model)
    zeros = tuple(p for p, value in model.parameters.items() if not value and p not in free)
    found = _unused(model.field, model.states, zeros)
    return tuple(x for x in found if x not in model.infected) if set(model.infected) <= set(found) else found


@lru_cache(maxsize=64)
def _unused(
    rates: sp.ImmutableMatrix, states: tuple[sp.Symbol, ...], zeros: tuple[sp.Symbol, ...]
) -> tuple[sp.Symbol, ...]:
    uses = dict(zip(states, (f.free_symbols for f in without_disease(rates, zeros)), strict=True))
    while unused := uses.keys() - set().union(*uses.values()):
        uses = {x: used for x, used in uses.items() if x not in unused}
    return tuple(x for x in states if x not in uses)


def moved(model: Model, values: Laws) -> Model:
    """The model at parameter values that may lie outside the admissible ones."""
    kept = tuple(condition for condition in model.assume if condition.has(*model.states))
    return replace(model, parameters={**model.parameters, **values}, assume=kept)


def _totals(model: Model, rates: Laws, free: Sequence[sp.Symbol], first: Collection[sp.Symbol] = ()) -> Laws:
    """The totals w · x with w · f = 0 at the model's values, for every value of the `free` parameters.

    Each belongs to one state: if possible one of `first`, and otherwise an uninfected one.
    """
    states = sorted(rates, key=lambda x: (x not in first, x in model.infected))
    values = {p: value for p, value in model.parameters.items() if p not in free}
    rows = relations([rates[x] for x in states], values) if states else []
    totals = ([w * x for w, x in zip(weights, states, strict=True) if w] for weights in rows)
    return {terms[0]: sp.Add(*terms) for terms in totals}


def _laws(
    model: Model,
    rates: Mapping[sp.Symbol, sp.Expr],
    free: tuple[sp.Symbol, ...],
    members: Collection[sp.Symbol],
) -> tuple[Laws, tuple[sp.Symbol, ...]]:
    """The conserved totals, and the counters to hold at their start.

    A total fixes a counter only if it is a population, with positive weights and one of the `members`:
    S + I + R is one, but not S + C for a count C of all cases.
    """
    counts = [x for x in counters(model, free) if x in rates]
    laws = {
        x: total
        for x, total in _totals(model, rates, free, first=counts).items()
        if x not in counts
        or (total.args and total.has(*members) and not any(t.could_extract_minus_sign() for t in total.args))
    }
    if not model.initial:  # then nothing fixes a counter, and nothing needs it
        laws = {x: total for x, total in laws.items() if x not in counts}
    if laws and not model.initial:
        totals = " and ".join(map(str, laws.values()))
        totals = "several totals" if "-" in totals else totals  # differences of populations would not help
        where = "" if len(rates) == len(model.states) else " in the absence of disease"
        raise ModelError(
            f"the model conserves {totals}{where}, so the equations do not fix that amount: "
            f"add `initial`, with a starting value for each of {', '.join(map(str, model.states))}"
        )
    return laws, tuple(x for x in counts if x not in laws)


def _restricted(
    rates: Mapping[sp.Symbol, sp.Expr],
    jacobian: sp.MatrixBase,
    totals: Laws,
    held: tuple[sp.Symbol, ...],
    start: Laws,
) -> Steady:
    states, start = tuple(rates), start or dict.fromkeys(held, sp.S.Zero)
    laws = {x: total.xreplace(dict.fromkeys(held, sp.S.Zero)) for x, total in totals.items()}
    laws |= {x: x for x in held}
    equations = tuple(laws[x] - laws[x].xreplace(start) if x in laws else rates[x] for x in states)
    if laws:  # each total is solved for its own state
        place = {x: k for k, x in enumerate(x for x in states if x not in laws)}
        plane = {x: {x: sp.S.One} for x in place}
        plane |= {x: {y: -law.coeff(y) for y in law.free_symbols - {x}} for x, law in laws.items()}
        terms = defaultdict(list)
        for (i, j), entry in jacobian.todok().items():
            for y, weight in plane[states[j]].items() if states[i] in place else ():
                terms[place[states[i]], place[y]].append(entry if weight == 1 else entry * weight)
        sums = {key: sp.Add(*parts) for key, parts in terms.items()}
        jacobian = sp.ImmutableMatrix.from_dok(len(place), len(place), sums)
    return Steady(states, equations, sp.ImmutableMatrix(jacobian), laws, held)


@once
def steady(model: Model, free: tuple[sp.Symbol, ...] = ()) -> Steady:
    """The equations f(x) = 0, with each conserved total at the value that `initial` gives it."""
    totals, held = _laws(model, model.equations, free, model.infected)
    return _restricted(model.equations, model.jacobian, totals, held, model.initial)


@lru_cache(maxsize=256)
def without_disease(exprs: sp.ImmutableMatrix, infected: tuple[sp.Symbol, ...]) -> sp.ImmutableMatrix:
    """The expressions with every infected state at 0."""
    absent = set(infected)

    @cache
    def put(expr: sp.Expr) -> sp.Expr:
        args = tuple(map(put, expr.args))
        if expr in absent:
            return sp.S.Zero
        if expr.is_Mul and sp.S.Zero in args and not any(arg.has(*_INFINITE) for arg in args):
            return sp.S.Zero  # SymPy would first ask, slowly, whether each factor is finite
        return expr if args == expr.args else expr.func(*args)

    return sp.ImmutableMatrix.from_dok(*exprs.shape, {k: put(entry) for k, entry in exprs.todok().items()})


def _vanish(model: Model, rates: Sequence[sp.Expr], free: Sequence[sp.Symbol]) -> bool:
    """Whether the rates are zero at an arbitrary positive point."""
    if all(rate == 0 for rate in rates):
        return True
    point = {x: sp.Rational(1009, 1013 + 97 * k) for k, x in enumerate([*free, *model.states])}
    try:
        return not any(evaluate(rates, {**model.parameters, **point}))
    except ZeroDivisionError:
        return False


@once
def healthy(model: Model, free: tuple[sp.Symbol, ...] = ()) -> Steady | None:
    """The steady-state equations in the absence of disease, or None if infection arises from nothing."""
    field = without_disease(model.field, model.infected)
    rates = dict(zip(model.states, field, strict=True))
    seeds = [rates.pop(x) for x in model.infected]
    if field.has(sp.nan, sp.zoo) or not _vanish(model, seeds, free):
        return None
    members = set().union(*(total.free_symbols for total in steady(model, free).laws.values() if total.args))
    totals, held = _laws(model, rates, free, members)
    jacobian = calculus.jacobian(tuple(rates.values()), tuple(rates))
    start = cured(model, free) if totals else model.initial
    return _restricted(rates, jacobian, totals, held, start)


@once
def held_still(model: Model, free: tuple[sp.Symbol, ...] = ()) -> Laws:
    """The rates, with that of each held counter replaced by one that draws it to its start."""
    system = steady(model, free)
    return {**model.equations, **{x: -system.equations[model.states.index(x)] for x in system.held}}


def on_continuum(model: Model, free: tuple[sp.Symbol, ...] = ()) -> bool:
    """Whether the disease-free state has neighbours with its totals, as in an outbreak with no births."""
    system, whole = healthy(model, free), steady(model, free)
    return system is not None and system.jacobian.rows + len(model.infected) < whole.jacobian.rows


@once
def transverse(model: Model, free: tuple[sp.Symbol, ...] = ()) -> sp.ImmutableMatrix:
    """A matrix with the eigenvalues of a disease-free state, less the zeros along its continuum."""
    system, rates = healthy(model, free), tuple(model.equations[x] for x in model.infected)
    growth = without_disease(calculus.jacobian(rates, model.infected), model.infected)
    return _diagonal(growth, system.jacobian) if system else growth


@once
def cured(model: Model, free: tuple[sp.Symbol, ...] = ()) -> Laws:
    """`initial` with the infected back among the susceptibles, where they came from."""
    start = {x: sp.S.Zero if x in model.infected else value for x, value in model.initial.items()}
    if not start:
        return start
    # The susceptible classes are those that the presence of disease drains.
    probe = {**model.parameters, **{x: value + 1 for x, value in model.initial.items()}}
    drains = evaluate(model.field - without_disease(model.field, model.infected), probe)
    susceptible = [x for x, d in zip(model.states, drains, strict=True) if d < 0 and x not in model.infected]

    def share(amount: sp.Expr, classes: list[sp.Symbol], total: sp.Expr) -> None:
        """Raise a total by this amount, in proportion to the sizes of the classes."""
        present = sp.Add(*(total.coeff(x) * start[x] for x in classes))
        if model.value(present) != 0:
            start.update({x: start[x] + amount * (start[x] / present) for x in classes})
        elif classes:
            start[classes[0]] += amount / total.coeff(classes[0])

    # A state that only gains, such as the dead, must make no difference to the totals.
    ends = {*counters(model, free), *sinks(model)} - set(model.infected)
    totals = _totals(model, {x: f for x, f in model.equations.items() if x not in ends}, free)
    uses = Counter(x for total in totals.values() for x in total.free_symbols)
    for pivot, total in totals.items():
        own = [x for x in susceptible if uses[x] == 1 and total.has(x)]
        missing = total.xreplace(model.initial) - total.xreplace(start)
        share(missing, own or ([] if pivot in model.infected else [pivot]), total)
    for x in model.infected:
        if model.initial[x] != 0 and not uses[x]:
            wider = (total.free_symbols for total in steady(model, free).laws.values() if total.has(x))
            kin = origins(model, x) or set().union(*wider)
            classes = [y for y in susceptible if y in kin]
            share(model.initial[x], classes, sp.Add(*classes))
    return start
