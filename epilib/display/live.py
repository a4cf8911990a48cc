"""The explorer: a model's formulas as JavaScript, with the page that the scripts in web/ bring to life."""

import base64
import hashlib
import io
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_DOWN, Context
from html import escape
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import sympy as sp
from sympy.printing.conventions import split_super_sub
from sympy.printing.pretty.pretty_symbology import greek_unicode

from epilib.analysis.bifurcation import Diagram, bifurcation
from epilib.analysis.endemic import endemic_polynomial
from epilib.analysis.reproduction import reproduction
from epilib.analysis.simulation import Trajectory, simulate
from epilib.display.command import bare_file, command
from epilib.display.diagrams import plot_diagram
from epilib.display.orbits import plot_series
from epilib.display.style import STYLE, panels
from epilib.errors import ModelError
from epilib.model import Model, exact
from epilib.model.admissible import FLOAT, is_strict, margin, slack
from epilib.model.calculus import jacobian
from epilib.model.inputs import as_ranges, so_many_ranges
from epilib.model.steady import counters, steady
from epilib.model.writer import typed
from epilib.results import Result

_WEB = Path(__file__).with_name("web")
_SCRIPTS = ["equilibria.js", "outbreaks.js", "panels.js", "readout.js", "controls.js"]
_CAUTION = (
    "This model also has equilibria in which only some infected states are present. They are not drawn or "
    "counted here, but the command lists them."
)
_ADVICE = " On Windows, save the model between the two ENDs as a file, and name that in place of /dev/stdin."


@dataclass(frozen=True, repr=False)
class Explorer(Result):
    """A live figure, with a `description` in words. Its `html` can be saved as a page of its own."""

    html: str
    description: str

    def _text(self) -> str:
        return self.description

    def _repr_html_(self) -> str:
        return self.html


def explorer(
    model: Model,
    vary: Any,
    sliders: Any = None,
    *,
    start: Mapping[Any, Any] | None = None,
    end: Any = 100,
) -> Explorer:
    """A bifurcation diagram in `vary` = (name, lo, hi), R0 and two outbreaks, which follow sliders at once.

    The large outbreak begins at `start`. States that it leaves out come from the model's `initial`, or else
    from near the disease-free state. The small one begins at the disease-free state, with a few cases in the
    first infected state. Both are drawn up to the time `end`, and followed further to tell how they end.

    `sliders` gives further parameters, or starting values of states, as {name: (lo, hi)}. The start of the
    first infected state always has one, on a logarithmic scale unless its range begins at 0. Where a start
    would break an assumption or a conserved total, the other states make room. The figure lists every value
    that it uses, with a link to its setting and the `epilib analyze` command that gives its numbers.

    The model needs an endemic polynomial and a formula for R0.
    """
    model = model.starting(start) if model.initial else model  # the start fixes any conserved totals
    identity = repr((bare_file(model), vary, sliders, start, end))  # the same in every build, so links last
    [vary] = so_many_ranges(1, model, vary)
    diagram, ngm = bifurcation(model, vary), reproduction(model)
    if ngm.formula is None:
        raise ModelError("an explorer needs a formula for R0, and this model has none")
    seed = model.infected[0]
    peak = max([b.states[:, model.states.index(seed)].max() for b in diagram.branches]) or 1.0
    first = {x: float(model.value((model.initial or ngm.dfe)[x])) for x in model.states}
    if not model.initial:
        first[seed] = float(f"{peak / 10:.1g}")
    first |= {model.symbol(name): float(exact(value)) for name, value in (start or {}).items()}
    few = float(f"1e{math.floor(math.log10(min(peak, first[seed] or peak))) - 4}")
    near = {x: model.value(ngm.dfe[x]) for x in model.states} | {seed: few}
    large, small = simulate(model, end, first), simulate(replace(model, assume=()), end, near)

    top = max(_rounded_down(peak), first[seed])
    ranges = {name: (lo, hi) for name, lo, hi in as_ranges(model, [vary], sliders)}
    ranges.setdefault(seed, (min(float(f"{top / 1e4:.2g}"), first[seed] or top), top))
    values = [*first.values(), *model.vector, few]
    controls = [_control(model, symbol, *bounds, first) for symbol, bounds in ranges.items()]
    controls += [_control(model, seed, exact(few) / 100, top, first) | {"index": len(values) - 1}]
    symbols = [*model.states, *model.parameters]
    spec: dict[str, Any] = {
        "states": len(model.states),
        "infected": [model.states.index(x) for x in model.infected],
        "counters": [model.states.index(x) for x in counters(model)],
        "names": [*(symbol.name for symbol in symbols), "small-outbreak"],
        "labels": [_name(symbol) for symbol in symbols],
        "values": values,
        "controls": controls,
        "rules": [{"text": str(rule), "strict": is_strict(rule)} for rule in model.assume],
        "end": large.t[-1],
        "command": command(model, vary),
    }
    functions = "".join(f"{name}: {_javascript(model, f)},\n" for name, f in _formulas(model).items())
    data = json.dumps(spec).replace("<", "\\u003c")
    description = (
        f"Left: the equilibria against {diagram.parameter}. Right: the number infected against time, with "
        f"R0 = {ngm.value:.4g}. A large outbreak goes {_span(large)}, and a small one {_span(small)}."
    )
    page = _read("explorer.html").format(
        id=f"explorer-{hashlib.sha256(identity.encode()).hexdigest()[:6]}",
        css=_read("explorer.css"),
        script="\n".join(map(_read, _SCRIPTS)).encode("ascii", "backslashreplace").decode(),
        spec=f"{{{functions}...{data}}}",
        picture=_picture(diagram, large, small),
        alt=escape(description),
        setting=f"Drawn at {_listed(model.parameters)}. The large outbreak starts at {_listed(first)}, "
        f"and the small one at the disease-free state with {_listed({seed: few})}.",
        fixed=_listed({p: value for p, value in model.parameters.items() if p not in ranges}) or "nothing",
        parameter=_name(diagram.parameter),
        infected=" + ".join(map(_name, model.infected)),
        controls="".join(_row(x, "large" if x in first else "") for x in ranges) + _row(seed, "small"),
        caution=_CAUTION if _has_partial_equilibria(diagram) else "",
        advice=_ADVICE if "\n" in spec["command"]["tail"] else "",
    )
    return Explorer(page.encode("ascii", "xmlcharrefreplace").decode(), description)  # safe in any encoding


def _read(name: str) -> str:
    return (_WEB / name).read_text("utf-8")


def _rounded_down(value: float) -> float:
    """To two digits, so that a slider which ends at the largest equilibrium stays feasible."""
    return float(Context(2, ROUND_DOWN).create_decimal(f"{value:.12g}"))


def _has_partial_equilibria(diagram: Diagram) -> bool:
    """Whether an endemic branch lacks an infected state, which the endemic polynomial does not allow."""
    sick = [diagram.model.states.index(x) for x in diagram.model.infected]
    return any(b.endemic and not b.states[:, sick].any(axis=0).all() for b in diagram.branches)


def _formulas(model: Model) -> dict[str, Iterable[sp.Expr]]:
    """What the scripts need to evaluate."""
    ngm, polynomial, system = reproduction(model), endemic_polynomial(model), steady(model)
    return {
        "field": model.field,
        "jacobian": model.jacobian,
        "steady": system.equations,
        "slopes": jacobian(system.equations, model.states),
        "reduced": system.jacobian,
        "totals": [total for x, total in system.laws.items() if x not in system.held],
        "margins": [margin(rule) for rule in model.assume],
        "slacks": [slack(rule, -FLOAT if is_strict(rule) else FLOAT) for rule in model.assume],
        "r0": [ngm.formula],
        "dfe": [ngm.dfe[x] for x in model.states],
        "coefficients": polynomial.coefficients,
        "endemic": [polynomial.states.get(x, x) for x in model.states],
    }


def _control(
    model: Model, symbol: sp.Symbol, lo: Any, hi: Any, first: Mapping[sp.Symbol, float]
) -> dict[str, Any]:
    """A slider. If it moves a part of a conserved total, other states, the donors, make that up in turn."""
    lo, hi = float(exact(lo)), float(exact(hi))
    if not 0 <= lo < hi:
        raise ModelError(f"the slider for {symbol} needs 0 <= lo < hi")
    totals, donors = sp.Matrix(list(steady(model).laws.values())), []
    if totals.xreplace(model.initial).has(symbol):
        raise ModelError(f"{symbol} fixes a conserved total, so it cannot have a slider")
    if totals.has(symbol):
        alike = [x for x in model.states if x != symbol and totals.diff(x) == totals.diff(symbol)]
        if not alike:
            raise ModelError(f"no other state can make up the conserved total when {symbol} moves")
        donors = [model.states.index(x) for x in sorted(alike, key=first.__getitem__, reverse=True)]
    index = [*model.states, *model.parameters].index(symbol)
    return {"index": index, "lo": lo, "hi": hi, "log": symbol in model.infected and lo > 0, "donors": donors}


def _javascript(model: Model, exprs: Iterable[sp.Expr]) -> str:
    """The expressions as a function (x, p) => [...]. No name from the model reaches the code."""
    names = {symbol: sp.Symbol(f"x[{k}]") for k, symbol in enumerate(model.states)}
    names |= {symbol: sp.Symbol(f"p[{k}]") for k, symbol in enumerate(model.parameters)}
    return f"(x, p) => [{', '.join(sp.jscode(sp.S(expr).xreplace(names)) for expr in exprs)}]"


def _name(symbol: sp.Symbol) -> str:
    """A symbol as HTML that needs no typesetter."""
    head, _, tail = split_super_sub(symbol.name)
    head, *tail = (escape(greek_unicode.get(word, word)) for word in (head, *tail))
    return f"<i>{head}<sub>{','.join(tail)}</sub></i>"


def _listed(values: Mapping[sp.Symbol, Any]) -> str:
    """Names with their values, as HTML. Exact values are given in full."""
    texts = {x: f"{v:.6g}" if isinstance(v, float) else typed(v) for x, v in values.items()}
    return ", ".join(f"<span>{_name(x)} = {escape(text)}</span>" for x, text in texts.items())


def _span(course: Trajectory) -> str:
    first, last = (sum(course[x][k] for x in course.model.infected) for k in (0, -1))
    return f"from {first:.3g} to {f'{last:.3g}' if last > 1e-6 * first else 'almost none'}"


def _row(symbol: sp.Symbol, outbreak: str) -> str:
    """The slider and box of a parameter, or of a state at the start of the large or the small outbreak."""
    words = {"": symbol.name, "large": f"starting value of {symbol}", "small": "size of the small outbreak"}
    label, title = f"{outbreak} {_name(symbol)}(0)" if outbreak else _name(symbol), escape(words[outbreak])
    return (
        f'<div class="explorer-control"><span>{label}</span>'
        f'<input type="range" max="200" autocomplete="off" aria-label="{title}">'
        f'<input type="number" min="0" step="any" autocomplete="off" aria-label="{title}, as a number"></div>'
    )


def _picture(diagram: Diagram, large: Trajectory, small: Trajectory) -> str:
    """The still figure for print and for readers without scripts, as SVG in base 64."""
    with plt.rc_context(STYLE):
        left, right = panels(2, titles=["equilibria", "two outbreaks"])
        plot_diagram(diagram, ax=left)
        plot_series([large, small], labels=["large", "small"], ax=right)
        for ax in left, right:
            ax.locator_params(axis="x", nbins=4)  # these narrow panels have no room for more long numbers
        figure: Any = left.figure
        file = io.BytesIO()
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    plt.close(figure)
    return base64.b64encode(file.getvalue()).decode()
