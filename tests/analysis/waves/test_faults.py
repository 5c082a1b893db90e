import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from towlab.analysis.waves.calm import settle
from towlab.analysis.waves.faults import screen

from support.waves import random_sea

RATE = 50.0
TIME = np.arange(3000) / RATE


def waves(regular=True):
    clean = 0.04 * np.sin(math.tau * TIME / 1.53) if regular else random_sea(len(TIME), RATE)
    return 0.3 + clean + np.random.default_rng(1).normal(0, 1e-4, len(TIME))


def kinds(faults):
    return {fault.kind: fault.count for fault in faults}


@given(
    st.booleans(),
    st.floats(5, 400),
    st.sampled_from([0, 1e-4, 3e-3]),
    st.sampled_from([1e-9, 1e-4, 1e-3]),
    st.integers(0, 99),
)
@example(False, 20.0, 1e-4, 1e-3, 55)  # rounding repeats a reading at a crest or a shoulder
@example(False, 319.5, 0, 1e-3, 45)
@example(True, 15.0, 3e-3, 1e-3, 26)
def test_sound_records_are_left_alone(regular, per_wave, noise, quantum, seed):
    index = np.arange(3000)
    sine = 0.04 * np.sin(math.tau * index / per_wave + seed)
    values = sine if regular else random_sea(3000, per_wave / 1.5, seed=seed)
    values = values + np.random.default_rng(seed).normal(0, noise, 3000)
    values = np.round(values / quantum) * quantum
    clean, faults = screen(values, RATE)
    assert faults == []
    assert np.array_equal(clean, values)


@pytest.mark.parametrize("regular", [True, False])
def test_spikes_are_found_and_bridged(regular):
    values = waves(regular)
    values[[100, 900, 901, 2500]] += [0.03, -0.5, -0.5, 9999]
    clean, faults = screen(values, RATE)
    assert kinds(faults) == {"spikes": 3}
    assert clean == pytest.approx(waves(regular), abs=2e-3)


@pytest.mark.parametrize(("reading", "length"), [(0.0, 4), (0.0, 400), (-9999.0, 2000), (None, 30)])
def test_a_lost_echo_is_no_wave(reading, length):
    values = waves()
    noisy = 0.9 + np.random.default_rng(0).normal(0, 1e-3, length)
    values[500 : 500 + length] = noisy if reading is None else reading
    clean, faults = screen(values, RATE)
    assert kinds(faults) == {"lost-echo": 1}
    assert (faults[0].first, faults[0].seconds) == (10.0, length / RATE)
    assert np.nanmax(np.abs(clean - waves())) < 1e-3
    assert np.isnan(clean).sum() == (length if length > 10 else 0)


def test_clipping_is_reported_and_kept():
    values = np.minimum(waves(), 0.335)
    clean, faults = screen(values, RATE)
    assert kinds(faults) == {"clipping": 40}
    assert np.array_equal(clean, values)


def test_an_overload_is_clipping_and_not_a_gap():
    over = waves() > 0.33
    assert set(kinds(screen(np.where(over, np.nan, waves()), RATE, over)[1])) == {"clipping"}


@pytest.mark.parametrize("stop", [1100, 3000])
def test_a_frozen_channel_is_left_out(stop):
    values = waves()
    values[1000:stop] = values[1000]
    clean, faults = screen(values, RATE)
    assert kinds(faults) == {"frozen-channel": 1}
    assert np.isnan(clean[1001:stop]).all()


def test_a_short_freeze_is_known_by_its_leap_back():
    values = waves()
    values[1000:1015] = values[1000]
    assert kinds(screen(values, RATE)[1]) == {"frozen-channel": 1}


def test_a_dead_channel_is_frozen_but_still_water_and_a_slow_camera_are_not():
    assert kinds(screen(np.full(500, 0.2), RATE)[1]) == {"frozen-channel": 1}
    assert screen((waves() - 0.3) * np.clip(TIME / 5 - 8, 0, 1), RATE)[1] == []
    assert screen(np.repeat(waves()[::2], 10), 250.0)[1] == []


def test_the_wait_is_that_of_the_decay():
    def probe(seconds):
        time = np.arange(0, seconds, 1 / RATE)
        return 0.02 * np.exp(-time / 60) * np.sin(5 * time), RATE

    found = settle([probe(100)], 0.002)
    assert not found.calm
    assert found.wait.value == pytest.approx(60 * math.log(20) - 100, abs=2)
    assert settle([probe(190)], 0.002).calm


def test_steady_waves_get_no_forecast_and_a_seiche_is_not_calm():
    assert settle([(waves(), RATE)], 0.002).wait is None
    assert not settle([(0.003 * np.cos(math.tau * TIME / 60), RATE)], 0.002).calm
