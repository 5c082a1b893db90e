import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.analysis.results import DataError
from towlab.analysis.steady import at_rest, settled_mean, steady_mean, steady_window

T = np.arange(0, 40, 0.02)


def correlated(rng, count, length, memory):
    """Rows of first-order autoregressive noise of unit variance."""
    keep, rows = np.exp(-1 / memory), rng.standard_normal((length, count))
    for i in range(1, length):
        rows[i] = keep * rows[i - 1] + np.sqrt(1 - keep**2) * rows[i]
    return rows.T


@given(st.floats(0.3, 12), st.floats(0, 6.28))
def test_a_part_cycle_does_not_move_the_mean(period, phase):
    mean = steady_mean(10 + 3 * np.sin(2 * np.pi * T / period + phase), 50)
    assert mean.period == pytest.approx(period, rel=0.01)
    assert mean.value == pytest.approx(10, abs=0.02)


def test_the_slow_oscillation_is_the_one_counted():
    values = 5 * np.sin(2 * np.pi * T / 0.3) + np.sin(2 * np.pi * T / 6.1)
    assert steady_mean(values, 50).period == pytest.approx(6.1, rel=0.02)


@pytest.mark.parametrize("memory", [0.01, 10, 40])
def test_the_interval_holds_the_truth_whatever_the_autocorrelation(memory):
    rows = correlated(np.random.default_rng(1), 400, 1000, memory)
    assert 0.91 <= np.mean([steady_mean(row, 50).estimate.holds(0) for row in rows]) <= 0.98


def test_a_transient_is_dropped_and_a_drift_is_told():
    noise = np.random.default_rng(2).normal(0, 0.05, len(T))
    settled = settled_mean(10 + 5 * np.exp(-T / 1.5) + noise, 50)
    assert settled.value == pytest.approx(10, abs=0.01)
    assert settled.start > 4 and not settled.drifts()
    assert settled_mean(10 + 0.03 * T + noise, 50).drifts()


def test_a_long_gap_is_not_averaged_across():
    values = np.where(T < 10, 99.0, 10.0)
    values[(T >= 10) & (T < 15)] = np.nan
    mean = steady_mean(values, 50)
    assert (mean.value, mean.start) == (10, pytest.approx(15))
    with pytest.raises(DataError, match="holds 0 samples"):
        steady_mean(np.full(100, np.nan), 50)


def test_the_window_is_the_tow_and_not_the_slow_return():
    t = np.arange(0, 140, 0.02)
    speed = np.interp(t, [5, 9, 29, 32, 36, 38, 135, 137], [0, 2, 2, 0, 0, -0.4, -0.4, 0])
    start, stop = steady_window(speed, 50)
    assert 9 <= start < 10.5 and 27.5 < stop <= 29
    assert 3 < at_rest(speed, 50) < 5


@pytest.mark.parametrize(
    "speed",
    [
        0.05 * T,
        1 + 0.002 * T,
        np.sin(np.pi * T / 40),
        1 + 0.1 * np.sin(T),
        0 * T,
        T[:3],
        np.nan * T,
    ],
    ids=["ramp", "creep", "arch", "hunting", "rest", "brief", "missing"],
)
def test_there_is_no_window_without_a_plateau(speed):
    assert steady_window(speed, 50) is None
