"""The names that a person would give: to exit rates, conserved totals and the force of infection."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import sympy as sp

from epilib.algebra.fractions import factor
from epilib.model.admissible import Values
from epilib.model.definitions import used
from epilib.model.model import Model, once
from epilib.model.steady import cured, healthy, steady
from epilib.model.terms import Terms


def fresh(model: Model, *stems: str, taken: Collection[sp.Symbol] = ()) -> sp.Symbol:
    """The first of these names that is free, or else the last with a letter added."""
    names = {x.name.replace("_", "") for x in (*model.states, *model.parameters, *model.definitions, *taken)}
    options = (*stems, *(f"{stems[-1]}_{letter}" for letter in "abcdefgh"))
    return next(
        (sp.Symbol(name) for name in options if name.replace("_", "") not in names), sp.Dummy(stems[0])
    )


def numbered(model: Model, *letters: str) -> Iterator[sp.Symbol]:
    """k1, k2, ..., with the first of the letters that the model does not number itself."""
    stems = {x.name.rstrip("0123456789_") for x in (*model.states, *model.parameters) if x.name[-1].isdigit()}
    letter = next((letter for letter in letters if letter not in stems), letters[0])
    return (fresh(model, f"{letter}{k}") for k in count(1))


def starred(model: Model, x: sp.Symbol) -> sp.Symbol:
    """The name of a value at an equilibrium, which is typeset with a star."""
    return fresh(model, f"{x}_star")


def bracketed(model: Model, function: Callable[..., Any], *formulas: Any) -> Any:
    """The function of the formulas, worked out with brackets such as (1 - p) left whole."""
    hidden = shares(model)
    return function(*(f.xreplace(hidden) for f in formulas)).xreplace({x: f for f, x in hidden.items()})


@once
def shares(model: Model) -> dict[sp.Expr, sp.Symbol]:
    """The brackets such as (1 - p) in the rates, each with a symbol to stand for it."""
    sums = (f for f in model.field.atoms(sp.Add) if sp.S.One in f.args and not f.has(*model.states))
    found = sorted((f for f in sums if any(t.could_extract_minus_sign() for t in f.args)), key=str)
    return {f: sp.Symbol(f"({f})") for f in found}


def written_out(formula: sp.Basic, steps: Values) -> sp.Basic:
    """A formula without the names of `steps`, each of which uses only those before it."""
    meanings: dict[sp.Symbol, sp.Expr] = {}
    for name, meaning in steps.items():
        meanings[name] = meaning.xreplace(meanings)
    return formula.xreplace(meanings)


def needed(steps: Values, *formulas: sp.Basic) -> dict[sp.Symbol, sp.Expr]:
    """Those of the steps that the formulas use, at first hand or not."""
    wanted = used(formulas, steps)
    return {name: meaning for name, meaning in steps.items() if name in wanted}


def parts(rate: sp.Expr, states: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """The rate as a sum of coefficients times parts in the states: each part, with its coefficient.

    >>> S, I, b, m = sp.symbols("S I b m")
    >>> parts(I * (b * S - m) - I, [S, I])
    {I: -m - 1, I*S: b}
    """
    found: dict[sp.Expr, sp.Expr] = {}
    for term in Terms(states, {})(rate):
        found[term.part] = found.get(term.part, sp.S.Zero) + term.coefficient
    return {part: found[part] for part in sorted(found, key=str) if found[part] != 0}


@once
def exit_rates(model: Model) -> dict[sp.Symbol, tuple[sp.Symbol, sp.Expr]]:
    """For each state whose constant rate of exit is a sum, a name and that sum. The infected come first."""
    names, known, found = numbered(model, "k", "K", "g", "q"), dict[sp.Expr, sp.Symbol](), {}
    for x in dict.fromkeys([*model.infected, *model.states]):
        rate = -parts(model.equations[x], model.states).get(x, sp.S.Zero)
        if rate.is_Add and not any(term.could_extract_minus_sign() for term in rate.args):
            found[x] = known[rate] if rate in known else known.setdefault(rate, next(names)), rate
    return found


def forces(model: Model) -> list[sp.Expr]:
    """The forces of infection: of each rate of new infections, the factors that the infected enter."""

    def force(rate: sp.Expr) -> sp.Expr:
        factors = sp.Mul.make_args(factor(rate))
        return sp.Mul(*(f for f in factors if f.has(*model.infected) or not f.has(*model.states)))

    found = {
        f.as_independent(*model.states)[1]: f for f in map(force, [*model.new_infections.values()][::-1])
    }
    return [f for f in reversed(found.values()) if f.has(*model.infected)]


def in_terms_of(rate: sp.Expr, states: Collection[sp.Symbol], force: sp.Expr, name: sp.Symbol) -> sp.Expr:
    """The rate with a name for the force, if that makes it linear in the states."""
    linear = sp.Add(*(c * part for part, c in parts(rate, states).items() if part == 1 or part in states))
    share = factor((rate - linear) / force)
    return (
        linear + name * share if all(part == 1 or part in states for part in parts(share, states)) else rate
    )


def in_force(model: Model, x: sp.Symbol, force: sp.Expr, name: sp.Symbol) -> sp.Expr:
    """The rate of x with names for its exit rate, its brackets and the force."""
    rate, hidden = model.equations[x].xreplace(shares(model)), force.xreplace(shares(model))
    if x in exit_rates(model):
        rate -= (parts(rate, model.states).get(x, 0) + exit_rates(model)[x][0]) * x
    return in_terms_of(rate, model.states, hidden, name)


@once
def with_totals(model: Model) -> Model:
    """The same model, with a new parameter for each conserved total that is not plainly 0, 1 or a formula."""
    system = healthy(model)
    if system is None or not set(system.laws) - set(system.held):
        return model
    start, whole = dict.fromkeys(model.states, sp.S.Zero), steady(model).laws.values()
    added: dict[sp.Symbol, sp.Expr] = {}
    titles = {formula: name for name, formula in model.definitions.items()}
    for x, law in system.laws.items():
        start[x] = amount = factor(law.xreplace(cured(model)))
        if amount not in (0, 1) and not amount.is_Symbol and x not in system.held:
            is_whole = [total for total in whole if total.xreplace(dict.fromkeys(model.infected, 0)) == law]
            stems = ["N"] * bool(is_whole and len(whole) == 1) + [f"N_{x}" if is_whole else f"{x}_0"]
            start[x] = titles.get(is_whole[0] if is_whole else None) or fresh(model, *stems, taken=added)
            added[start[x]] = model.value(amount)
    kept = {} if added.keys() & model.definitions.keys() else model.definitions
    return replace(
        model, parameters={**model.parameters, **added}, initial=start, definitions=kept, _typed={}
    )
