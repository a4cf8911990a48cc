"""A model as SBML level 3 version 2. States are amounts, flows are reactions and equations are rate rules."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, indent, tostring

import sympy as sp

from epilib.errors import ModelError
from epilib.model import split
from epilib.model.model import Model
from epilib.model.steps import Cases, Comparison, as_condition
from epilib.model.writer import decimal, typed, with_names
from epilib.spelling import in_ascii, quoted, unused

NAMESPACE = "urn:epilib:sbml:1"  # of the annotation with what SBML does not say

_CORE = "http://www.sbml.org/sbml/level3/version2/core"
_MATHML = "http://www.w3.org/1998/Math/MathML"
_TIME = "http://www.sbml.org/sbml/symbols/time"
_RELATIONS = {"<": "lt", "<=": "leq", "==": "eq", "!=": "neq"}
_OPERATORS = {sp.Add: "plus", sp.Mul: "times", sp.Pow: "power", sp.log: "ln", sp.Min: "min", sp.Max: "max"}
_OPERATORS |= {sp.asin: "arcsin", sp.acos: "arccos", sp.atan: "arctan"}
_OPERATORS |= {f: f.__name__ for f in (sp.exp, sp.sin, sp.cos, sp.tanh, sp.floor, sp.factorial)}


def _element(tag: str, /, *children: Element | str, **attributes: str | None) -> Element:
    element = Element(tag, {key: value for key, value in attributes.items() if value is not None})
    for child in children:
        if isinstance(child, str):
            element.text = child
        else:
            element.append(child)
    return element


def _apply(operator: str, *args: Element) -> Element:
    return _element("apply", _element(operator), *args)


def _number(text: str) -> Element:
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return _element("cn", text)
    separator = _element("sep")
    separator.tail = str(int(exponent))
    return _element("cn", mantissa, separator, type="e-notation")


class _Writer:
    def __init__(self, model: Model):
        self.model, self.taken = model, set[str]()
        symbols = [*model.states, *model.parameters, *model.unset, *model.definitions]
        self.ids = {
            x: self.fresh(in_ascii(x.name)) for x in sorted(symbols, key=lambda x: not x.name.isascii())
        }

    def fresh(self, name: str) -> str:
        self.taken.add(name := unused(name, self.taken))
        return name

    def condition(self, expr: sp.Expr) -> Element:
        if isinstance(expr := as_condition(expr), Comparison):
            return _apply(_RELATIONS[expr.sign], *map(self.formula, expr.args))
        return _apply("or" if expr.is_Add else "and", *map(self.condition, expr.args))

    def formula(self, expr: sp.Expr) -> Element:
        if expr == self.model.time:
            return _element("csymbol", "time", encoding="text", definitionURL=_TIME)
        if expr.is_Symbol:
            return _element("ci", self.ids[expr])
        if expr in (sp.E, sp.pi):
            return _element("pi" if expr == sp.pi else "exponentiale")
        if expr.is_Number:
            if expr.is_Rational and expr.q > 1 and not decimal(expr) and max(abs(expr.p), expr.q) < 2**53:
                return _apply("divide", _number(str(expr.p)), _number(str(expr.q)))
            return _number(decimal(expr) or repr(float(expr)))
        if isinstance(expr, Cases | Comparison):
            cases = expr if isinstance(expr, Cases) else Cases(1, expr, 0)
            pieces = [_element("piece", self.formula(value), self.condition(c)) for value, c in cases.pieces]
            rest = [_element("otherwise", self.formula(cases.otherwise))] if len(cases.args) % 2 else []
            return _element("piecewise", *pieces, *rest)
        below, above = sp.sift(sp.Mul.make_args(expr), lambda f: f.is_Pow and f.exp == -1, binary=True)
        if below:
            return _apply("divide", self.product(above), self.product([f.base for f in below]))
        if expr.func not in _OPERATORS:
            raise ModelError(f"{quoted(expr)} cannot be written in SBML")
        return _apply(_OPERATORS[expr.func], *map(self.formula, expr.args))

    def product(self, factors: list[sp.Expr]) -> Element:
        parts = [*map(self.formula, factors or [sp.S.One])]
        return _apply("times", *parts) if parts[1:] else parts[0]

    def math(self, expr: sp.Expr) -> Element:
        return _element("math", self.formula(expr), xmlns=_MATHML)

    def value(self, formula: sp.Expr | None) -> str | None:
        """The number for an attribute. Where it is not exact, an initial assignment follows."""
        known = formula is not None and (number := self.model.value(formula)).is_number
        return repr(float(number)) if known else None

    def annotation(self) -> list[Element]:
        model = self.model
        notes = [_element("infected", states=" ".join(map(self.ids.__getitem__, model.infected)))]
        notes = notes if model.infected else []
        if model.infected and not _is_evident(model):
            new = with_names(model).new_infections.items()
            notes += [_element("newInfections", into=self.ids[x], rate=typed(f, self.ids)) for x, f in new]
        notes += [_element("assume", that=typed(condition, self.ids)) for condition in model.assume]
        return [_element("annotation", _element("epilib", *notes, xmlns=NAMESPACE))] if notes else []

    def reaction(self, source: sp.Symbol | None, target: sp.Symbol | None, rate: sp.Expr) -> Element:
        def side(tag: str, kind: str, states: list[Any], **more: str) -> list[Element]:
            shares = [_element(kind, species=self.ids[x], **more) for x in states if x]
            return [_element(tag, *shares)] if shares else []

        one = {"stoichiometry": "1", "constant": "true"}
        others = [x for x in self.model.states if x in rate.free_symbols and x not in (source, target)]
        name = "_to_".join(self.ids[x] if x else "outside" for x in (source, target))
        return _element(
            "reaction",
            *side("listOfReactants", "speciesReference", [source], **one),
            *side("listOfProducts", "speciesReference", [target], **one),
            *side("listOfModifiers", "modifierSpeciesReference", others),
            _element("kineticLaw", self.math(rate)),
            id=self.fresh(name),
            reversible="false",
        )

    def lists(self) -> Mapping[str, list[Element]]:
        model, ids, place = with_names(self.model), self.ids, self.fresh("population")
        amounts = {"hasOnlySubstanceUnits": "true", "boundaryCondition": "false", "constant": "false"}
        rules = [("assignmentRule", x, formula) for x, formula in model.definitions.items()]
        rules += [] if model.flows else [("rateRule", x, formula) for x, formula in model.equations.items()]
        moved = {x for flow in model.flows for x in flow[:2]}
        rules += [("rateRule", x, sp.S.Zero) for x in model.states if model.flows and x not in moved]
        starts = {x: self.value(model.initial.get(x)) for x in model.states}
        values = {p: self.value(model.parameters.get(p)) for p in (*model.parameters, *model.unset)}
        return {
            "Compartments": [
                _element("compartment", id=place, size="1", spatialDimensions="3", constant="true")
            ],
            "Species": [
                _element("species", id=ids[x], compartment=place, initialAmount=start, **amounts)
                for x, start in starts.items()
            ],
            "Parameters": [
                *(
                    _element("parameter", id=ids[p], value=value, constant="true")
                    for p, value in values.items()
                ),
                *(_element("parameter", id=ids[x], constant="false") for x in model.definitions),
            ],
            "InitialAssignments": [
                _element("initialAssignment", self.math(formula), symbol=ids[x])
                for x, formula in (*model.parameters.items(), *model.initial.items())
                if not decimal(formula)
            ],
            "Rules": [_element(kind, self.math(formula), variable=ids[x]) for kind, x, formula in rules],
            "Reactions": [self.reaction(*flow) for flow in model.flows],
        }


def _is_evident(model: Model) -> bool:
    """Whether a reader finds the new infections by itself, as it should if the rates are edited."""
    doubts: list[str] = []
    with suppress(ModelError):
        return split.in_reactions(model, doubts.append) == model.new_infections and not doubts
    return False


def sbml_file(model: Model) -> str:
    """The text of an SBML file that gives this model."""
    writer = _Writer(model)
    if model.time:
        writer.ids[model.time] = writer.fresh(model.time.name)
    lists = [_element(f"listOf{kind}", *parts) for kind, parts in writer.lists().items() if parts]
    name = re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", model.name) or None
    root = _element(
        "sbml",
        _element("model", *writer.annotation(), *lists, name=name),
        xmlns=_CORE,
        level="3",
        version="2",
    )
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'
