"""A model as an .ode file for XPPAUT, whose names are short and blind to case, and whose lines are short."""

import re
from collections.abc import Iterator
from functools import reduce
from itertools import count

import sympy as sp

from epilib.errors import ModelError
from epilib.model.model import Model, require_set
from epilib.model.steps import Cases, Comparison
from epilib.model.writer import with_names
from epilib.spelling import in_ascii, quoted

_LONGEST_NAME = 9
_LONGEST_PART = 120  # characters of a formula, beyond which it gets a line of its own
_MOST_PARAMETERS = 250  # XPPAUT has room for few more; the rest are written as fixed quantities
_MOST_LINES = 1900  # of equations and fixed quantities
_RESERVED = """
    abs acos asin atan atan2 besseli besselj bessely ceil cos cosh del_shft delay else end erf erfc exp flr
    heav hom_bcs if int ishift lgamma ln log log10 max min mod mouse_vx mouse_vy mouse_x mouse_y normal not
    nxxqq of pi poisson ran set shift sign sin sinh sqrt start sum t tan tanh then
"""
_FUNCTIONS = {sp.log: "ln", sp.floor: "flr"}
_FUNCTIONS |= {f: f.__name__ for f in (sp.exp, sp.sin, sp.cos, sp.tanh, sp.asin, sp.acos, sp.atan)}


class _Writer:
    def __init__(self, model: Model):
        self.taken = {*_RESERVED.split(), *(f"arg{k}" for k in range(1, 21))}
        self.fixed: list[str] = []
        symbols = [*model.states, *model.parameters, *model.definitions]
        self.names = {
            x: self.fresh(x.name) for x in sorted(symbols, key=lambda x: len(x.name) > _LONGEST_NAME)
        }
        self.renamed = {x: self.names[x] for x in symbols if self.names[x] != x.name}
        self.names |= {model.time: "t"} if model.time else {}

    def fresh(self, wanted: str) -> str:
        stem = re.sub(r"^(?![A-Za-z])", "x", in_ascii(wanted))
        endings = (f"_{k}" if k > 1 else "" for k in count(1))
        names = (stem[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
        name = next(name for name in names if name.lower() not in self.taken)
        self.taken.add(name.lower())
        return name

    def short(self, text: str) -> str:
        """The text, or if it is long the name of a new fixed quantity."""
        if len(text) <= _LONGEST_PART:
            return text
        name = self.fresh(f"z{len(self.fixed)}")
        self.fixed.append(f"{name}={text}")
        return name

    def joined(self, pattern: str, parts: list[str]) -> str:
        return reduce(lambda a, b: pattern.format(self.short(a), b), parts)

    def part(self, expr: sp.Expr) -> str:
        """A formula that can stand beside any operator."""
        text = self.short(self.formula(expr))
        return text if re.fullmatch(r"[\w.]+", text) or expr.func in _FUNCTIONS else f"({text})"

    def formula(self, expr: sp.Expr) -> str:
        if expr.is_Symbol:
            return self.names[expr]
        if expr.is_number:
            return repr(float(expr)).removesuffix(".0")
        if expr.is_Add:
            gains, losses = sp.sift(expr.args, lambda term: not term.as_coeff_Mul()[0] < 0, binary=True)
            first = self.joined("{}+{}", [self.short(self.formula(term)) for term in gains] or ["0"])
            return self.joined("{}-{}", [first, *(self.term(-term) for term in losses)])
        if expr.is_Mul or (expr.is_Pow and expr.exp == -1):
            below, above = sp.sift(sp.Mul.make_args(expr), lambda f: f.is_Pow and f.exp == -1, binary=True)
            top = self.joined("{}*{}", [*map(self.part, above)] or ["1"])
            return self.joined("{}/{}", [top, *(self.part(f.base) for f in below)])
        return self.function(expr, [*map(self.part, expr.args)] if expr.func not in _FUNCTIONS else [])

    def term(self, expr: sp.Expr) -> str:
        return self.short(self.formula(expr)) if expr.is_Mul else self.part(expr)

    def function(self, expr: sp.Expr, args: list[str]) -> str:
        if expr.func in _FUNCTIONS:
            return f"{_FUNCTIONS[expr.func]}({self.short(self.formula(expr.args[0]))})"
        if expr.is_Pow:
            return "^".join(args)
        if isinstance(expr, Comparison):
            return "not({}=={})".format(*args) if expr.sign == "!=" else expr.sign.join(args)
        if isinstance(expr, sp.Min | sp.Max):
            return self.joined(expr.func.__name__.lower() + "({},{})", args)
        if isinstance(expr, sp.factorial):
            return f"exp(lgamma({args[0]}+1))"
        if not isinstance(expr, Cases):
            raise ModelError(f"{quoted(expr)} cannot be written for XPPAUT")
        text = args[-1] if len(args) % 2 else "sqrt(-1)"
        for value, condition in reversed(list(zip(args[::2], args[1::2], strict=False))):
            text = f"if({condition})then({value})else({self.short(text)})"
        return text

    def define(self, x: sp.Symbol, formula: sp.Expr) -> None:
        text = self.formula(formula)  # first, since it may add lines
        self.fixed.append(f"{self.names[x]}={text}")


def _comments(model: Model, writer: _Writer) -> Iterator[str]:
    yield re.sub(r"[^\w ,.:;()-]", " ", model.name, flags=re.ASCII)[:200]
    yield from (f"{name} stands for {in_ascii(x.name)[:200]}" for x, name in writer.renamed.items())
    infected = [writer.names[x] for x in model.infected]
    yield from (f"Infected: {', '.join(infected[k : k + 10])}" for k in range(0, len(infected), 10))
    if not model.initial:
        yield "The model gives no start, so every state starts at 0."


def xpp_file(model: Model) -> str:
    """The text of an .ode file that gives this model."""
    require_set(model)
    if not model.states:
        raise ModelError("XPPAUT needs a state, and this model has none")
    writer, named = _Writer(model), with_names(model)
    names, values = writer.names, list(model.parameters.items())
    for x, formula in (*values[_MOST_PARAMETERS:], *model.definitions.items()):
        writer.define(x, formula)
    equations = [f"{names[x]}'={writer.formula(f)}" for x, f in named.equations.items()]
    if len(equations) + len(writer.fixed) > _MOST_LINES:
        raise ModelError(f"the model is too large for XPPAUT (limit: {_MOST_LINES} lines of formulas)")
    lines = [
        *(f"# {comment}" for comment in _comments(model, writer) if comment.strip()),
        *(f"par {names[p]}={writer.formula(value)}" for p, value in values[:_MOST_PARAMETERS]),
        *writer.fixed,
        *equations,
        *(f"init {names[x]}={writer.formula(model.value(start))}" for x, start in model.initial.items()),
        "@ meth=83dp, tol=1e-10, atol=1e-16, total=100, dt=0.1, bound=1e30, maxstor=100000",
        "done",
    ]
    return "\n".join(lines) + "\n"
