import numpy as np
import pytest
from scipy import stats

from towlab.analysis.uncertain import Cause, Uncertain, regress


def measured(value, deviation, name="x", dof=np.inf):
    return Uncertain.of(value).with_common(Cause(name, dof), deviation)


def test_a_product_follows_the_law_of_propagation():
    power = 3 * measured(10.0, 0.1, "force") * measured(2.0, 0.04, "speed") ** 3 / 2
    assert power.value == pytest.approx(120)
    assert power.budget() == pytest.approx({"force": 1.2, "speed": 7.2})
    assert power.estimates()[0].half_width == pytest.approx(1.959964 * np.hypot(1.2, 7.2))


def test_one_cause_cancels_and_two_of_the_same_name_do_not():
    x = measured(5.0, 0.3)
    assert (np.array([2.0]) * x - x - x).budget()["x"] == pytest.approx(0)
    assert (1 - x / x).estimates() == [None]
    assert (x - measured(5.0, 0.4)).budget()["x"] == pytest.approx(0.5)


def test_a_mean_narrows_separate_errors_only():
    values = measured([1.0, 2, 3, 4], 0.2, "bias").with_separate(Cause("scatter"), 0.2)
    mean = values.mapped(np.full((1, 4), 0.25))
    assert mean.budget() == pytest.approx({"bias": 0.2, "scatter": 0.1})


def test_degrees_of_freedom_are_those_of_welch():
    a, b = np.array([1.0, 1.4, 0.7, 1.1]), np.array([2.0, 3.1, 1.2, 2.6, 2.2, 0.9])
    means = [regress(np.ones((len(x), 1)), Uncertain.of(x), "scatter") for x in (a, b)]
    (difference,) = (means[0] - means[1]).estimates()
    expected = stats.ttest_ind(a, b, equal_var=False).confidence_interval()
    assert (difference.low, difference.high) == pytest.approx(tuple(expected))


def test_a_regression_has_the_textbook_errors():
    x = np.arange(8.0)
    y = 2 + 0.5 * x + np.random.default_rng(1).normal(0, 0.1, 8)
    line, expected = regress(np.vander(x, 2), Uncertain.of(y), "y"), stats.linregress(x, y)
    assert line.value == pytest.approx([expected.slope, expected.intercept])
    assert line.budget()["y"] == pytest.approx([expected.stderr, expected.intercept_stderr])


def test_a_line_through_two_points_has_no_interval():
    line = regress(np.vander([0.0, 1.0], 2), measured([1.0, 3.0], 0.1), "y")
    assert line.value == pytest.approx([2, 1])
    assert line.estimates() == [None, None]


def test_joined_values_keep_their_causes():
    x = measured(1.0, 0.1)
    both = Uncertain.joined([x, Uncertain.of(7.0), 2 * x])
    assert both.budget()["x"] == pytest.approx([0.1, 0, 0.2])
    assert (both[2] - 2 * both[0]).budget()["x"] == pytest.approx(0)
