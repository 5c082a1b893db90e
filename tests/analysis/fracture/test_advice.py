import numpy as np
import pytest

from towlab.analysis.fracture.next_bar import advise
from towlab.analysis.fracture.transition import fit_transition
from towlab.analysis.results import DataError
from towlab.sim.worlds.steel import Steel


def advice_for(t, y):
    t, y = np.array(t, float), np.array(y, float)
    try:
        fit = fit_transition(t, y)
    except DataError:
        fit = None
    return advise(t, y, 27, fit), fit


def means(t):
    return [Steel().mean_energy(each) + 0.5 * (-1) ** i for i, each in enumerate(t)]


def test_a_whole_curve_is_narrowed_near_its_crossing():
    t = range(-80, 81, 20)
    (only,), _ = advice_for(t, means(t))
    assert only.reason == "narrow" and 0.05 < only.narrowing < 0.5
    assert only.temperature == pytest.approx(Steel().temperature_at(27), abs=5)


def test_a_missing_shelf_comes_first():
    for t, reason in ((range(-70, 1, 10), "upper-shelf"), (range(-28, 81, 9), "lower-shelf")):
        advice, _ = advice_for(t, means(t))
        assert reason in [each.reason for each in advice]
        assert not min(t) <= advice[0].temperature <= max(t)


@pytest.mark.parametrize(("three", "wide"), [([42.5, 50, 57.5], False), ([42, 50, 58], True)])
def test_three_bars_that_spread_over_30_percent(three, wide):
    advice, _ = advice_for([-20, -20.5, -19.5], three)
    assert [each.temperature for each in advice if each.reason == "spread"] == [-20] * wide


@pytest.mark.parametrize(("midpoint", "width"), [(-70, 25), (-5, 25), (75, 30), (10, 10)])
def test_following_it_from_nothing_finds_the_whole_curve(midpoint, width):
    steel, rng, t, y = Steel(midpoint=midpoint, half_width=width), np.random.default_rng(0), [], []
    for _ in range(16):
        advice, fit = advice_for(t, y)
        t.append(advice[0].temperature)
        y.append(steel.charpy(t[-1], rng)[0])
    assert fit.at(27).estimate.value == pytest.approx(steel.temperature_at(27), abs=5)
    assert fit.upper_shelf().estimate.value == pytest.approx(150, abs=15)
