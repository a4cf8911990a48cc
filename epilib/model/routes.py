"""Who passes from which state to which, as far as the terms of the rates show it."""

import sympy as sp

from epilib.errors import TooHard
from epilib.model.model import Model
from epilib.model.terms import Term, Terms, above


def _terms(model: Model, rate: sp.Expr) -> list[Term]:
    terms = Terms(model.states, model.parameters)
    try:
        return terms.joined(terms(rate))
    except TooHard:
        return []


def sinks(model: Model) -> list[sp.Symbol]:
    """The states that nobody leaves, at the model's values."""

    def loses(rate: sp.Expr) -> bool:
        return any(t.is_loss and model.value(t.coefficient) != 0 for t in _terms(model, rate))

    return [x for x, rate in model.equations.items() if not loses(rate)]


def origins(model: Model, x: sp.Symbol) -> set[sp.Symbol]:
    """The uninfected states that the members of an infected state once left.

    A gain comes from a state that loses at least as much by a like term. So a pathogen that is shed has none.
    """

    def gives(y: sp.Symbol, gain: Term) -> bool:
        losses = [t for t in rates[y] if t.is_loss and t.part == gain.part and gain.is_akin(t)]
        rest = (t.coefficient for t in (gain, *losses))
        return bool(losses) and bool(model.value(sp.Add(*rest)) <= 0)

    rates = {y: _terms(model, rate) for y, rate in model.equations.items()}
    reached, stack = {x}, [x]
    while stack:
        gains = [term for term in rates[stack.pop()] if not term.is_loss]
        sources = {y for y in rates if y not in reached and any(gives(y, gain) for gain in gains)}
        reached |= sources
        stack += sources.intersection(model.infected)
    return reached.difference(model.infected)


def forgotten(model: Model) -> list[sp.Symbol]:
    """The states that `infected` lacks, if with them at 0 too nobody would become infected."""
    empty = set(model.infected)

    def gains(x: sp.Symbol) -> list[Term]:
        rate = model.equations[x].xreplace(dict.fromkeys(empty, sp.S.Zero))
        return [t for t in _terms(model, rate) if not t.is_loss and model.value(t.coefficient) != 0]

    def is_drained(y: sp.Symbol, gain: Term) -> bool:
        return any(t.is_loss and t.part == gain.part for t in _terms(model, model.equations[y]))

    fed = [x for x in model.states if any(not t.is_loss for t in _terms(model, model.equations[x]))]
    while seed := next((gain for x in model.states if x in empty for gain in gains(x)), None):
        factors = [y for y in fed if y not in empty and any(f.has(y) for f in above(seed.part))]
        if not factors:
            return []
        empty.add(min(factors, key=lambda y: is_drained(y, seed)))  # of S and I in b S I, it is I
    return [
        x for x in model.states if x in empty and x not in model.infected and len(empty) < len(model.states)
    ]
