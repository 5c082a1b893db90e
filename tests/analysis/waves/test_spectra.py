import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.analysis.results import DataError
from towlab.analysis.waves import dispersion
from towlab.analysis.waves.crossings import crossings
from towlab.analysis.waves.spectrum import segment_length, spectrum
from towlab.analysis.waves.targets import Sea, developed_period

from support.waves import G, k_of, random_sea


@given(st.floats(0.2, 30), st.floats(0.02, 5000))
def test_wavenumber_solves_the_dispersion_relation(period, depth):
    k = dispersion.wavenumber(math.tau / period, depth)
    assert k == pytest.approx(k_of(period, depth), rel=1e-7)


def test_group_speed_has_its_deep_and_shallow_limits():
    assert dispersion.group_speed(4.0) == pytest.approx(G / 8)
    assert dispersion.group_speed(0.01, 1.0) == pytest.approx(math.sqrt(G), rel=1e-4)


def test_following_seas_have_three_waves_for_one_encounter_frequency():
    tau = 2.0 * 1.0 / G
    roots = [1 - math.sqrt(1 - 4 * tau), 1 + math.sqrt(1 - 4 * tau), 1 + math.sqrt(1 + 4 * tau)]
    assert dispersion.omegas_met_at(1.0, 2.0, 0.0) == pytest.approx(G / 4 * np.array(roots), 1e-4)
    assert dispersion.omegas_met_at(3 + 9 * 2 / G, 2.0) == pytest.approx([3.0], rel=1e-5)


def test_wall_reflections_reach_a_slow_model_and_one_in_a_narrow_tank():
    reach = dispersion.wall_reflections_reach
    assert reach(5.0, 0.0, 3.0, 100.0)
    assert reach(0.24 * G, 1.0, 3.0, 100.0)
    # The pattern of a moving pulsating source stops spreading ahead of it at τ = √(2/27) = 0.272.
    assert reach(0.271 * G, 1.0, 3.0, 1e4)
    assert not reach(0.273 * G, 1.0, 3.0, 1e4)
    # At τ = 1 the waves sent abeam, at g / 2ω, fall two breadths astern, and are nearly the worst.
    assert reach(G, 1.0, 2.0, 1.0)
    assert not reach(G, 1.0, 1.9, 1.0)


@pytest.mark.parametrize("length", [256, 255])
def test_spectrum_is_welchs(length):
    from scipy.signal import detrend, welch

    values = random_sea(5000, 10.0) + np.linspace(3, 4, 5000)
    frequency, density = welch(detrend(values), 10.0, nperseg=length)
    found = spectrum(values, 10.0, length)
    assert found.frequency == pytest.approx(frequency[1:])
    assert found.density == pytest.approx(density[1:], rel=1e-6)


def test_a_long_sea_has_the_parameters_of_its_spectrum():
    values = random_sea(150_000, 20.0, hs=0.1, tp=1.5)
    found = spectrum(values, 20.0, segment_length(values, 20.0, 1.5))
    assert found.hm0.value == pytest.approx(0.1, rel=0.02)
    assert found.tp.value == pytest.approx(1.5, rel=0.05)
    assert found.te.value == pytest.approx(1.5 * math.gamma(1.25) / 1.25**0.25, rel=0.01)
    waves = crossings(values, 20.0)
    assert waves.tz.value == pytest.approx(1.5 * (1.25 * math.pi) ** -0.25, rel=0.03)
    assert waves.h13.value == pytest.approx(0.095, rel=0.03)  # 0.95 Hm0 in a broad sea


def test_intervals_hold_the_truth_about_19_times_in_20():
    sea, held = Sea("ittc", 0.1, 1.5), []
    for seed in range(150):
        values = random_sea(3000, 10.0, seed=seed)
        found = spectrum(values, 10.0, segment_length(values, 10.0, 1.5))
        low, high = found.within(0.7, 1.5).band
        true = sea.density(found.within(0.7, 1.5).frequency)
        band = np.mean((low < true) & (true < high))
        held.append([found.hm0.holds(0.1), found.te.holds(0.8572 * 1.5), band])
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=0.04)


def test_a_gap_is_stepped_over_and_not_closed_up():
    time = np.arange(4000) / 20
    values = np.sin(math.tau * time / 2)
    values[1500:1513] = np.nan
    found = spectrum(values, 20.0, 400)
    assert found.within(0.44, 0.56).moment(0) == pytest.approx(0.5, rel=1e-4)
    waves = crossings(values, 20.0)
    assert (waves.tz.value, waves.hmax) == pytest.approx((2, 2), rel=1e-3)
    values[::300] = np.nan
    with pytest.raises(DataError, match="longest unbroken stretch"):
        spectrum(values, 20.0, 400)


def test_noise_at_the_mean_level_makes_no_waves():
    time = np.arange(20_000) / 500
    values = np.sin(math.tau * time / 2 + 1) + np.random.default_rng(0).normal(0, 0.02, len(time))
    assert crossings(values, 500.0).count == 19


@given(st.sampled_from(["ittc", "jonswap"]), st.floats(0.01, 15), st.floats(0.5, 20))
def test_targets_have_their_height_and_peak_in_hertz(shape, hs, tp):
    frequency = np.linspace(0, 20, 4001) / tp
    density = Sea(shape, hs, tp).density(frequency)
    assert 4 * math.sqrt(np.trapezoid(density, frequency)) == pytest.approx(hs, rel=1e-3)
    assert frequency[np.argmax(density)] == pytest.approx(1 / tp)


def test_a_developed_sea_has_phillips_constant():
    frequency = np.array([1.0])
    density = Sea("pierson-moskowitz", 4.0, developed_period(4.0)).density(frequency)
    assert density * math.tau**4 / G**2 == pytest.approx(0.0081, rel=0.005)
