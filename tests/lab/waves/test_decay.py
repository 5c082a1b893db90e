import math

import numpy as np
import pytest

from towlab.lab.catalogue import procedure
from towlab.lab.waves.recovered import RECOVERED

from support.commands import refusal
from support.waves import codes, simulate, write_csv

TIME = np.arange(2000) / 50


def run(path, **settings):
    return procedure("decay").run(path, **settings).to_dict()


def released(ratio, period=2.0, at=8.0, noise=1e-3):
    """Heeled to 1, held, and let go with linear damping: the closed form."""
    omega, since = math.tau / period, np.maximum(TIME - at, 0)
    turn = omega * math.sqrt(1 - ratio**2) * since
    free = np.cos(turn) + ratio / math.sqrt(1 - ratio**2) * np.sin(turn)
    held = np.clip(TIME / 2 - 1, 0, 1) if at else 1
    return held * np.exp(-ratio * omega * since) * free + np.random.default_rng(0).normal(
        0, noise, 2000
    )


@pytest.mark.parametrize(
    ("ratio", "at", "noise"),
    [(0.005, 8, 1e-3), (0.04, 0, 0), (0.03, 8, 0.02), (0.15, 8, 1e-3), (0.25, 8, 1e-3)],
)
def test_linear_damping_is_recovered_in_the_motion_that_was_released(tmp_path, ratio, at, noise):
    heave = 0.2 + 0.05 * released(ratio, at=at, noise=noise)
    data = run(
        write_csv(tmp_path / "a.csv", {"t": TIME, "roll": 1e-4 * np.sin(TIME), "heave": heave})
    )
    assert data["motion"] == "heave"
    assert data["window"][0] >= at
    assert data["natural_period"]["value"] == pytest.approx(2, rel=5e-3)
    assert data["damping_ratio"]["value"] == pytest.approx(ratio, rel=0.02)
    assert data["offset"] == pytest.approx(0.2, abs=2e-4)
    assert data["warnings"] == []


def test_both_dampings_are_recovered_from_the_simulated_model(tmp_path):
    world = simulate(tmp_path / "c.db", "decay", slice(2, 3))
    recovered = {key: found.value for key, found in RECOVERED["decay"](tmp_path / "c.db").items()}
    assert recovered == pytest.approx(world.truth(), rel=0.03)
    assert run(tmp_path / "c.db")["ship_period"]["value"] == pytest.approx(2 * 40**0.5, rel=1e-4)


def test_pumping_a_gap_and_a_second_push_are_kept_out(tmp_path):
    roll = released(0.03)
    roll[:400] = TIME[:400] / 8 * np.cos(math.pi * TIME[:400])
    roll[700:760] = np.nan
    roll[1500:] += 0.4 * np.sin(math.pi * TIME[:500])
    data = run(write_csv(tmp_path / "a.csv", {"t": TIME, "angle": 10 * roll}))
    assert 8 <= data["window"][0] < 10
    assert 25 < data["window"][1] < 30.5
    assert data["damping_ratio"]["value"] == pytest.approx(0.03, rel=0.02)
    assert codes(data) >= {"gap", "unit-assumed"}


def test_coupled_motions_are_a_poor_fit(tmp_path):
    roll = released(0.02) + 0.15 * released(0.02, period=1.7)
    path = write_csv(tmp_path / "a.csv", {"t": TIME, "roll [deg]": roll})
    assert "poor-fit" in codes(run(path, window=(9, 40)))


@pytest.mark.parametrize("roll", [released(0.9), released(0.02)[:500], released(0.02, at=99)])
def test_what_is_no_decay_is_refused(tmp_path, roll):
    path = write_csv(tmp_path / "a.csv", {"t": TIME[: len(roll)], "roll [deg]": roll})
    assert "no free decay" in refusal("decay", path)
