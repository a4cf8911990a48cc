"""The PRCC of a time course, against residuals of ranks of closed-form solutions."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import rankdata

from epilib import ConvergenceError, ModelError, loads
from epilib.analysis import prcc_course
from epilib.display import plot_prcc

SIS = loads("""
equations: {S: -b*S*I + g*I, I: b*S*I - g*I}
define: {N: S + I, cases: b*S*I}
infected: [I]
parameters: {b: 3, g: 1, seed: 0.01}
initial: {S: 1 - seed, I: seed}
""")


def by_residuals(inputs, output):
    ranks, y = rankdata(inputs, axis=0), rankdata(output)
    for j in range(ranks.shape[1]):
        others = np.column_stack([np.ones(len(y)), np.delete(ranks, j, axis=1)])
        pair = np.column_stack([ranks[:, j], y])
        yield np.corrcoef((pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]).T)[0, 1]


@pytest.mark.parametrize("output", ["I", "cases", "I/N"])
def test_it_is_the_prcc_of_the_logistic_curve(output):
    course = prcc_course(SIS, output, 4, points=5, samples=60)
    b, g, seed = inputs = np.array([*course.inputs.values()])
    for k, t in list(enumerate(course.t))[1:]:
        I = (1 - g / b) / (1 + ((1 - g / b) / seed - 1) * np.exp((g - b) * t))
        expected = np.array([*by_residuals(inputs.T, b * (1 - I) * I if output == "cases" else I)])
        assert [r[k] for r in course.values.values()] == pytest.approx(expected)
        band = np.tanh(np.arctanh(expected[0]) + np.array([-1.959964, 1.959964]) / np.sqrt(60 - 3 - 2))
        assert course.intervals["b"][:, k] == pytest.approx(band)


def test_each_sample_has_its_own_start():
    course = prcc_course(SIS, "I", 1, points=2, samples=30)
    assert [r[0] for r in course.values.values()] == pytest.approx([0, 0, 1], abs=1e-6)


def test_a_fixed_start_has_no_coefficients_in_any_form():
    course = prcc_course(SIS, "I", 2, [0.9, 0.1], points=3, samples=30)
    assert np.isnan(course.values["b"]).tolist() == [True, False, False]
    data = json.loads(json.dumps(course.to_dict(), allow_nan=False))
    assert data["values"]["b"][0] is data["intervals"]["b"][1][0] is None and "none" in repr(course)
    curve = plot_prcc(course).lines[0]
    assert np.array_equal(curve.get_ydata(), course.values["b"], equal_nan=True)
    plt.close("all")
    pytest.importorskip("pandas")
    row = course.to_frame().set_index(["t", "parameter"]).loc[2, "g"]
    assert row.tolist() == [course.values["g"][2], *course.intervals["g"][:, 2]]


@pytest.mark.parametrize("output", ["N", "N - 1", "1/(N - 1)"])
def test_the_error_of_the_solver_is_not_ranked(output):
    with pytest.raises(ModelError, match="at every time"):
        prcc_course(SIS, output, 5, points=4, samples=20)


def test_a_dying_disease_is_ranked_for_longer_than_the_susceptibles():
    S, I = (prcc_course(SIS.at(b=0.1), x, 100, points=11, samples=30, spread=0.1).values["g"] for x in "SI")
    assert S[1] > 0.9 and np.isnan(S[4:]).all() and (I[1:] < -0.9).all()


def test_a_time_at_which_the_output_is_undefined_is_left_out():
    course = prcc_course(SIS, "I/S", 1, [0, 1], points=2, samples=20)
    assert np.isnan(course.values["g"][0]) and course.values["g"][1] < -0.9


def test_samples_against_the_assumptions_are_dropped():
    course = prcc_course(SIS.assuming("b > 2.5*g"), "I", 1, points=2, samples=40)
    assert 0 < course.dropped == 40 - len(course.outputs)
    assert (course.inputs["b"] > 2.5 * course.inputs["g"]).all()


def test_an_error_names_its_cause():
    for output, cause in ("J", "no state or parameter"), (len, "a state, a named quantity or a formula"):
        with pytest.raises(ModelError, match=cause):
            prcc_course(SIS, output, 1)
    explosive = loads("{equations: {I: b*I*(1 + I) - I}, infected: I, parameters: {b: 3}}")
    with pytest.raises(ConvergenceError, match="at the sample b = "):
        prcc_course(explosive, "I", 10, [1], samples=10)
