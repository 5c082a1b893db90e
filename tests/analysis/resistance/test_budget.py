from dataclasses import replace

import numpy as np
import pytest

from towlab.analysis.resistance.budget import Uncertainties, budget
from towlab.analysis.resistance.form_factor import form_factor
from towlab.analysis.resistance.scatter import scatter

from support.geosims import FN, scaled, series

ONE = {"only": 6.0}


def test_repeats_follow_the_textbook():
    points = series(ONE, [0.2] * 9, noise=0.004)
    found = budget(points, scatter(points), Uncertainties()).of_mean(np.full(9, 1 / 9)).estimate
    assert found.half_width == pytest.approx(2.306 * points.ct.std(ddof=1) / 3, rel=1e-3)


def test_stated_errors_do_not_average_out():
    points = series(ONE, [0.2] * 9)
    stated = Uncertainties(np.full(9, 0.05), speed=0.001, wetted_surface=0.003)
    shares = budget(points, scatter(points), stated).of_mean(np.full(9, 1 / 9)).shares
    relative = [shares[s] / points.ct.mean() for s in ("dynamometer", "speed", "wetted_surface")]
    assert relative == pytest.approx([0.05 / points.resistance.mean(), 0.002, 0.003], rel=1e-3)
    assert shares["temperature"] is None


def test_the_area_cancels_in_a_force_scaled_from_c_t():
    points = series(ONE)
    errors = budget(points, scatter(points), Uncertainties(wetted_surface=0.01))
    weights = 7.0 * np.eye(len(points))[3]
    found = errors.carry(weights @ points.ct, weights, area_of="only")
    assert found.shares["wetted_surface"] == pytest.approx(0, abs=1e-12)


def test_a_temperature_error_reaches_the_form_factor():
    points, none = series(ONE), np.zeros(len(FN), dtype=bool)
    warmer = replace(points, viscosity=points.viscosity * 0.975, density=points.density - 0.18)
    fit, moved = (form_factor(p, none).one_plus_k for p in (points, warmer))
    share = budget(points, scatter(points), Uncertainties(temperature=1)).of_fit(fit).shares
    assert share["temperature"] == pytest.approx(moved.value - fit.value, rel=0.05)


def test_an_outlier_is_flagged_among_repeats_and_on_a_curve():
    for fn in (np.repeat([0.12, 0.16, 0.2], 5), np.linspace(0.1, 0.24, 25)):
        points = series(ONE, fn, noise=0.002)
        assert not scatter(points).outlier.any()
        stray = np.arange(len(fn)) == 7
        assert (scatter(scaled(points, 1 + 0.04 * stray)).outlier == stray).all()


def test_small_forces_get_the_wider_intervals_that_they_show():
    points = series(ONE, np.repeat([0.05, 0.1, 0.2, 0.3], 10), noise=0.001)
    noisy = points.at(
        points.speed, points.resistance + np.random.default_rng(3).normal(0, 0.05, 40)
    )
    expected = np.hypot(0.001, 0.05 / points.resistance)
    assert scatter(noisy).sigma / noisy.ct == pytest.approx(expected, rel=0.4)


def test_two_runs_tell_no_scatter():
    assert scatter(series(ONE, [0.1, 0.2])).basis == "none"
