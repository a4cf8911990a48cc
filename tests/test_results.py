"""The manners that every result has, and the forms that every argument may take."""

import dataclasses
import doctest
import inspect
import json
import pickle
from functools import cache
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp

import epilib
from epilib import ModelError, analysis, claims, display, load, loads

MODULES = [import_module(f"epilib{part}") for part in ("", ".analysis", ".theorems", ".claims", ".display")]
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
CLASSES = {name: x for name, x in PUBLIC.items() if inspect.isclass(x) and hasattr(x, "to_dict")}
SVI, SIRW = load("fatahillah2024"), load("anggriani2023").at(alpha1=2, m=1)
b, i, v, xi = SVI.symbols("b i v xi")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


@cache
def examples():
    """One result of each public class."""
    summary, hopf = epilib.analyze(SVI, ("b", 0.3, 2.5)), analysis.bifurcation(SIRW, "alpha1", 1.9, 2)
    problem = analysis.pontryagin(SIRW.substitute({"xi": "(1 - u)*xi"}, u=0), ("u", 0, 1), "W + u^2")
    check, rivals = claims.always("x < 1"), analysis.competitive(SVI)
    found = [
        *(summary, summary.r0, summary.dfe, summary.equilibria, summary.bifurcation),
        *(summary.bifurcation.branches[-1], summary.bifurcation.points[0]),
        *(problem, problem.evaluate(10, lambda t: t / 10), rivals, *rivals.certificates.values()),
        *(check, claims.Paper("p").claim("c", "Here", "So.", expect="refuted", printed=check)),
        epilib.check(
            loads("{equations: {I: b*I - I - I^2}, infected: I, parameters: [b], claims: {r0: 2*b}}")
        ),
        analysis.centre_manifold(SVI, "b"),
        analysis.periodic_orbit(SIRW),
        analysis.cycle_branch(hopf, next(point for point in hopf.points if point.kind == "hopf")),
        analysis.descartes_table(["a", "a - b"]),
        analysis.sign_pattern([1, -1]),
        analysis.dulac(SVI, "1/i"),
        analysis.endemic_polynomial(SIRW),
        analysis.hurwitz([1, "a", "b"]),
        analysis.invariant_region(SVI),
        analysis.lyapunov(SVI, "i"),
        analysis.prcc(SVI),
        analysis.prcc_course(SIRW, "I", 5, points=3, samples=20),
        analysis.cost_effectiveness(problem, 10, strategies={"half": {"u": 0.5}}),
        analysis.regions(SVI, {"b": (0.5, 3), "u1": (0.005, 0.02)}, slices=2),
        analysis.simulate(SIRW, 100),
        *(theorems := epilib.prove(load("yuliana2021"), only=["forward"]), theorems["forward"]),
        display.explorer(SVI, {"b": (0.5, 3)}),
        display.Table(["name", xi], [["a", 1.5], [b, 2]]),
    ]
    return {type(result).__name__: result for result in found}


@pytest.mark.parametrize("name", CLASSES)
def test_a_result_is_short_plain_and_travels(name):
    result = examples()[name]
    assert len(repr(result)) <= 2500 and repr(result).count("\n") < 40
    data, copy = json.loads(json.dumps(result.to_dict())), pickle.loads(pickle.dumps(result))
    assert data and json.loads(json.dumps(copy.to_dict())) == data and repr(copy) == repr(result)
    if hasattr(result, "to_frame"):
        pytest.importorskip("pandas")
        frame = result.to_frame()
        assert len(frame) and all(isinstance(title, str) for title in frame) and frame.equals(copy.to_frame())


@pytest.mark.parametrize("name", [*CLASSES, "Model"])
def test_each_field_is_documented(name):
    cls = PUBLIC[name]
    words = " ".join(base.__doc__ or "" for base in cls.__mro__)
    names = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else cls._fields
    assert not [name for name in names if name[0] != "_" and f"`{name}" not in words]


def test_what_a_public_function_returns_is_exported():
    returned = (
        inspect.unwrap(x).__annotations__.get("return") for x in PUBLIC.values() if inspect.isfunction(x)
    )
    own = {cls.__name__ for cls in returned if inspect.isclass(cls) and cls.__module__.startswith("epilib")}
    assert own - {"Model"} <= CLASSES.keys()


def test_a_copy_can_still_be_asked_at_other_values():
    for name, at in ("Trajectory", 7.5), ("CycleBranch", 1.99):
        result = examples()[name]
        assert repr(pickle.loads(pickle.dumps(result)).at(at)) == repr(result.at(at))
    path = examples()["OptimalControl"].trajectory
    assert pickle.loads(pickle.dumps(path)).at(3) == path.at(3)


def test_a_relation_deep_in_a_result_is_not_decided_by_pickling():
    proved = epilib.prove(load(Path(__file__).parent / "models" / "seir.yml"), only=["dfe-global"])
    assert pickle.loads(pickle.dumps(proved)).as_text() == proved.as_text()
    plain = analysis.Certificate(b > 0, (sp.Ge(0, 0, evaluate=False),), (), True)
    assert pickle.loads(pickle.dumps(plain)).given == plain.given


def test_parts_are_reached_by_name_or_symbol():
    r, I = examples(), sp.Symbol("I")
    for mapping, symbol in [
        *((r["Trajectory"].final, I), (r["Trajectory"].at(1), I), (r["Cycle"].low, I)),
        *((r["Prcc"].values, b), (r["Prcc"].intervals, b), (r["Reproduction"].elasticities, b)),
        *((r["Reproduction"].dfe, v), (r["Equilibrium"].state, v), (r["Point"].state, v)),
        *((r["Check"].witness, sp.Symbol("x")), (r["Dulac"].witness["positive"], i)),
        *((r["EndemicPolynomial"].states, I), (SVI.parameters, xi), (SVI.equations, i)),
    ]:
        assert mapping[symbol.name] == mapping[symbol] == mapping.get(symbol.name) and symbol.name in mapping
        assert "nothing" not in mapping and mapping.get("nothing") is None
    assert r["Prcc"].values["ξ"] == r["Prcc"].values[xi] and r["Point"]["i"] == r["Point"].state[i]
    assert (r["Branch"]["i"] == r["Branch"].states[:, 1]).all()
    assert (r["CycleBranch"]["I"][1] == r["CycleBranch"].high[:, 1]).all()
    assert (r["CycleBranch"]["α1"] == r["CycleBranch"].values).all()
    assert r["OptimalControl"]["u"][-1] == 1 and r["OptimalControl"]["I"][0] == pytest.approx(60)


def test_a_face_is_reached_by_its_text():
    region = pickle.loads(pickle.dumps(analysis.invariant_region(SVI)))
    assert region.rates["1 - i - v"] == region.rates[1 - v - i] and "1 - v" not in region.rates


def test_an_undefined_value_is_null_in_json():
    model = loads("{define: {share: I/R}, equations: {I: -I, R: I}, initial: {I: 1, R: 0}}")
    assert "null" in json.dumps(analysis.simulate(model, 1, points=3).to_dict(), allow_nan=False)


def test_frames_hold_the_data_of_the_figures():
    pytest.importorskip("pandas")
    diagram, path = examples()["Diagram"], examples()["Trajectory"]
    frame = diagram.to_frame()
    assert list(frame) == ["branch", "b", "v", "i", "stable", "endemic"]
    assert frame[frame.endemic].b.min() == pytest.approx(diagram.folds[0])
    assert (path.to_frame()[["t", "I"]].to_numpy() == np.column_stack([path.t, path["I"]])).all()
    clash = loads("{equations: {t: b*t*(1 - t) - t}, infected: t, parameters: {b: 2}}")
    frame = analysis.simulate(clash, 50, [0.1]).to_frame()
    assert list(frame) == ["t_", "t"] and frame.iloc[-1].tolist() == pytest.approx([50, 0.5])


def test_text_serves_wherever_sympy_does():
    pairs = [
        (claims.always("b*xi <= b", model=SVI), claims.always(b * xi <= b, model=SVI)),
        (claims.always("b < 1 or (b >= 1 and xi > 0)"), claims.always((b < 1) | ((b >= 1) & (xi > 0)))),
        (claims.identity({"r": "b/xi"}, {"r": "b"}), claims.identity({"r": b / xi}, {"r": b})),
        (claims.holds_at(SVI, {"so": "xi = 1/10"}), claims.holds_at(SVI, {"so": sp.Eq(xi, sp.S(1) / 10)})),
        (claims.close("1/3", "1/3"), claims.close(1 / 3, 1 / 3)),
        (analysis.invariant_region(SVI, "v + i <= 2"), analysis.invariant_region(SVI, v + i <= 2)),
        (analysis.lyapunov(SVI, "v", "0 < b < 1"), analysis.lyapunov(SVI, v, [sp.Lt(0, b), b < 1])),
        (analysis.prcc(SVI, "b/xi"), analysis.prcc(SVI, b / xi)),
        (analysis.sign_pattern(["b - 1", "xi - 1"], SVI), analysis.sign_pattern([b - 1, xi - 1], SVI)),
    ]
    assert [repr(text) for text, _ in pairs] == [repr(formula) for _, formula in pairs]
    assert SVI.value(["10*xi", "v"]) == sp.Matrix([1, v])
    assert display.plot_curve(SVI, "2*b", ("b", 0, 1)).lines[0].get_ydata()[-1] == 2


@pytest.mark.parametrize(
    "span", [("b", 0.5, 3), (b, ("1/2", "3")), {"b": [0.5, 3]}, [("b", 0.5, 3)], {b: np.array([0.5, 3])}]
)
def test_a_range_takes_the_same_forms_everywhere(span):
    for diagram in analysis.bifurcation(SVI, span), epilib.analyze(SVI, span).bifurcation:
        assert (diagram.parameter, diagram.lo, diagram.hi) == (b, 0.5, 3)
    drawn = analysis.prcc(SVI, ranges=span).inputs["b"]
    assert (drawn.min(), drawn.max()) == pytest.approx((0.5, 3), abs=0.01)
    assert 2 <= claims.search(SVI, {}, {"small": "b < 2"}, ranges=span).witness["b"] <= 3
    assert analysis.pontryagin(SVI, span, "i + b^2").bounds["b"] == (0.5, 3)
    assert display.plot_contour(SVI, "b*xi", span, ("xi", 0, 1)).get_xlim() == (0.5, 3)


def test_the_limits_of_a_phase_plane_may_be_named():
    ax = display.plot_phase(SVI, limits={"i": (0, "1/2"), "v": (0, 1)}, separatrix=False)
    assert (ax.get_xlabel(), ax.get_xlim(), ax.get_ylim()) == ("$i$", (0, 0.5), (0, 1))


def test_typed_names_and_numbers_serve_in_figures_and_weights():
    model = load("kamalia2025")
    assert display.plot_phase(model, x="x₃", separatrix=False).get_ylabel() == "$x_{2}$"
    assert display.plot_phase(model, limits=[("x₂", 0, 1), ("x₃", 0, 2)]).get_ylim() == (0, 2)
    with pytest.raises(ModelError, match="both axes"):
        display.plot_phase(model, x="x3", y="x₃")
    assert "ill" in [t.get_text() for t in display.plot_flows(SIRW, labels={"S → I": "ill"}).texts]
    assert display.plot_bars({"a": "1/2"}).patches[0].get_width() == 0.5
    assert display.plot_curve(SVI, "b", ("b", 0, 1), level="1/2").lines[1].get_ydata()[0] == 0.5
    ax = display.plot_contour(SVI, "b*xi", {"b": (0, 1), "ξ": (0, 1)}, level="1/2")
    assert ax.collections[1].get_paths()[0].vertices.prod(axis=1) == pytest.approx(0.5, abs=1e-3)
    problem = analysis.pontryagin(SVI, ("b", 0, 2), "ω*b^2", weights={"ω": 3})
    assert problem.evaluate(5, 2, [0.1, 0.1]).cost == pytest.approx(3 * 2**2 * 5)


@pytest.mark.parametrize("span", ["b", ("b", 1), ("b", 1, 2, 3), (1, 2), ("b", "x", 2), {"b": 1}, {}])
def test_what_is_no_range_is_refused(span):
    with pytest.raises(ModelError, match="range"):
        analysis.bifurcation(SVI, span)


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if callable(item)])
def test_the_examples_run_as_pasted(name):
    item = PUBLIC[name]
    runner, parser = doctest.DocTestRunner(), doctest.DocTestParser()
    for part in [item, *(filter(inspect.isfunction, vars(item).values()) if inspect.isclass(item) else ())]:
        assert not runner.run(parser.get_doctest(part.__doc__ or "", {}, name, None, None)).failed
