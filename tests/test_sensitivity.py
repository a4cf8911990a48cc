import numpy as np
import pytest
import sympy as sp
from scipy import stats

from epilib.analysis.reproduction import reproduction
from epilib.analysis.sensitivity import prcc
from epilib.errors import ModelError
from epilib.model import load, loads

b, g, m, q, z = sp.symbols("b g m q z")
SIS = loads("""
name: SIS
equations: {I: b*(1 - q)*I*(1 - I) - (g + m + z)*I}
infected: [I]
assume: [q <= 1]
parameters: {b: 3, q: 0.5, g: 1, m: 0.1, z: 0}
""")


def residual_correlation(study, parameter):
    others = [stats.rankdata(x) for p, x in study.inputs.items() if p != parameter]
    design = np.column_stack([np.ones(len(study.outputs)), *others])
    ranks = [stats.rankdata(x) for x in (study.inputs[parameter], study.outputs)]
    return stats.pearsonr(*(x - design @ np.linalg.lstsq(design, x)[0] for x in ranks)).statistic


@pytest.mark.parametrize("output", [None, b * m - g**2, sp.Max(b * q, 1.5 * g)])
def test_against_the_correlation_of_residuals(output):
    study = prcc(SIS, output, samples=200, seed=1)
    error = stats.norm.ppf(0.975) / np.sqrt(200 - 3 - (len(study.inputs) - 1))
    for p, r in study.values.items():
        assert r == pytest.approx(residual_correlation(study, p), abs=1e-10)
        assert study.intervals[p] == pytest.approx(np.tanh(np.arctanh(r) + np.array([-error, error])))


def test_the_sample_is_a_seeded_latin_hypercube():
    study = prcc(SIS, ranges={"b": (1, "5/2")}, samples=50)
    assert sorted(((study.inputs[b] - 1) / 1.5 * 50).astype(int)) == list(range(50))
    x = study.inputs
    assert study.outputs == pytest.approx(x[b] * (1 - x[q]) / (x[g] + x[m]))
    assert prcc(SIS, seed=3).values == prcc(SIS, seed=3).values != prcc(SIS, seed=4).values


def test_an_output_with_fixed_and_irrational_parts():
    study = prcc(SIS, sp.sqrt(b + z) * sp.exp(-m) / (sp.pi + g + 0.5), ranges={m: (0.2, 0.2)}, samples=50)
    x = study.inputs
    assert study.outputs == pytest.approx(np.sqrt(x[b]) * np.exp(-0.2) / (np.pi + x[g] + 0.5))


def test_what_does_not_vary_or_matter_is_left_out():
    assert set(prcc(SIS).values) == {b, q, g, m}
    assert set(prcc(SIS, b / g, ranges={g: (1, 1), z: (0, 1)}).values) == {b, z}
    assert set(prcc(SIS, spread=0, ranges={b: (1, 2), g: (1, 2)}).values) == {b, g}


def test_one_decisive_parameter():
    study = prcc(SIS, -b, ranges={g: (1, 2)})
    assert study.values == pytest.approx({b: -1, g: 0}, abs=1e-6)


def test_intervals_cover_a_null_effect_as_often_as_they_say():
    studies = [prcc(SIS, b / g, ranges={z: (0, 1)}, samples=60, seed=seed) for seed in range(200)]
    assert 0.9 <= np.mean([s.intervals[z][0] < 0 < s.intervals[z][1] for s in studies]) <= 0.99


def test_inadmissible_samples_are_dropped_and_counted():
    study = prcc(SIS, ranges={q: (0, 2)}, samples=100)
    assert study.dropped == len(study.outputs) == 50 and study.inputs[q].max() <= 1
    assert study.values == pytest.approx({p: residual_correlation(study, p) for p in study.inputs}, abs=1e-10)
    assert "50 more dropped" in repr(study) and "<table>" in study._repr_html_()


def test_a_function_of_the_model_agrees_with_the_formula():
    study = prcc(SIS, lambda sample: reproduction(sample).value, samples=30)
    assert study.values == pytest.approx(prcc(SIS, samples=30).values)


def test_r0_without_a_formula():
    model = loads("""
name: births that limit themselves
equations: {S: exp(-k*S) - S - b*S*I, I: b*S*I - I}
infected: [I]
parameters: {b: 2, k: 1}
""")
    study = prcc(model, samples=10)
    susceptible = study.outputs / study.inputs[b]
    assert susceptible == pytest.approx(np.exp(-study.inputs[sp.Symbol("k")] * susceptible))


def test_a_narrow_study_ranks_as_the_elasticities_do():
    model = load("kamalia2025").at(b1=0.2, c1=0.5, m=0.3)
    study, elasticities = prcc(model, spread=0.01, samples=10_000), reproduction(model).elasticities
    sizes = [abs(elasticities[p]) for p in study.ranking]
    assert len(sizes) == 6 and (np.diff(np.log(sizes)) < 0.1).all()  # near ties may swap
    assert all(r * elasticities[p] > 0 for p, r in study.values.items())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"spread": 2}, "fraction"),
        ({"spread": 0}, "varies"),
        ({"samples": 5}, "too few"),
        ({"samples": 0.5}, "whole"),
        ({"ranges": {"b": (2, 1)}}, "range of b"),
        ({"ranges": {"b": 2}}, "range of b"),
        ({"ranges": {"q": (2, 3)}}, "0 admissible"),
        ({"output": sp.Symbol("I")}, "not a parameter"),
        ({"output": 3}, "formula"),
        ({"output": sp.log(b - 3)}, "finite"),
        ({"output": lambda sample: 1, "samples": 10}, "same"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ModelError, match=cause):
        prcc(SIS, **options)


@pytest.mark.parametrize(
    ("births", "treatment", "values", "ranges"),
    [
        ("1 - S", "a*I/(h + I)", "a: 0, h: 0", {"a": (1, 2), "h": (0.5, 1)}),
        ("a*S*(1 - S/10) - h*S", "0", "a: 1, h: 0.8", {}),
        ("1 - S", "min(a, h)*I", "a: 0.9, h: 1", {}),
        ("a*(h - S)", "0", "a: 0, h: 5", {"a": (0.01, 0.1)}),
    ],
)
def test_r0_where_its_formula_changes_within_the_ranges(births, treatment, values, ranges):
    model = loads(f"""
equations:
  S: {births} - b*S*I
  I: b*S*I - I - {treatment}
infected: I
parameters: {{b: 3, {values}}}
initial: {{S: 1, I: 1}}
""")
    study = prcc(model, ranges=ranges, samples=30)
    samples = (model.at({p: column[k] for p, column in study.inputs.items()}) for k in range(30))
    assert study.outputs == pytest.approx([reproduction(sample).value for sample in samples])
    assert sorted(map(str, study.values)) == ["a", "b", "h"]
