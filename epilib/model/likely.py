"""A guess at the infected states, for a model that does not name them."""

import re
from collections.abc import Iterable

import sympy as sp

from epilib.errors import ModelError, TooHard
from epilib.model.admissible import Values
from epilib.model.definitions import reached
from epilib.model.terms import Term, Terms, above

_SICK = re.compile(r"[EI]([_\d]|[a-z]?$)|(?i:infect|expos|latent|a?sympt)")
_WELL = re.compile(r"[RSV]([_\d]|[a-z]?$)|(?i:susc|recov|immun|vacc)")


def is_epidemic(states: Iterable[sp.Symbol]) -> bool:
    """Whether a state is named as the infected are."""
    return any(re.search(r"^I([_\d]|[a-z]?$)|(?i:infect|symptom)", x.name) for x in states)


def likely_infected(equations: Values, parameters: Values, initial: Values) -> tuple[sp.Symbol, ...]:
    """The states on a path from being infected to infecting, and those beyond that seem to be ill.

    An infection is a gain in the product of two states. The susceptible one is drained by it, or is larger.
    """
    others = sp.Tuple(*equations.values()).free_symbols - {*equations, *parameters}  # time, or unset
    values = {**parameters, **dict.fromkeys(others, sp.Rational(1, 7))}
    terms = Terms(equations, {p: value.evalf() for p, value in values.items()})  # exact roots are slow
    try:
        rates = {x: terms.joined(terms(rate)) for x, rate in equations.items()}
    except (TooHard, ModelError):  # too many terms, or a rate that has no value at those
        return ()
    losses = {x: {term.part for term in rate if term.is_loss} for x, rate in rates.items()}
    starts = {x: value for x, formula in initial.items() if (value := formula.xreplace(parameters)).is_number}

    def factors(term: Term) -> list[sp.Symbol]:
        symbols = sp.Tuple(*(f for f in above(term.part) if not isinstance(f, sp.exp))).free_symbols
        return sorted(symbols & equations.keys(), key=str)

    gains = [(x, term) for x, rate in rates.items() for term in rate if not term.is_loss]
    susceptible, entered, infectious = set(), set(), set()
    for x, gain in gains:
        if len(meeting := factors(gain)) > 1:
            host = max(meeting, key=lambda y: (gain.part in losses[y], y != x, starts.get(y, 0)))
            if not _SICK.match(host.name):  # contact tracing drains the infected too
                susceptible.add(host)
            entered.add(x)
            infectious |= set(meeting) - {host}
    rest = [x for x in equations if x in infectious or x not in susceptible]
    after, before = ({x: set[sp.Symbol]() for x in rest} for _ in range(2))
    for x, gain in gains:
        for y in factors(gain):
            if x in after and y in after:
                after[y].add(x)
                before[x].add(y)
    beyond = reached(entered & after.keys(), after.__getitem__)
    found = beyond & reached(infectious, before.__getitem__)
    found |= {x for x in beyond if _SICK.match(x.name) or (after[x] - {x} and not _WELL.match(x.name))}
    return tuple(x for x in equations if x in found)
