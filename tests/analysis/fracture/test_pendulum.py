import math

import numpy as np
import pytest
from scipy.special import ellipj, ellipk

from towlab.analysis.fracture.pendulum import absorbed_energy, friction_of, read_swing
from towlab.analysis.results import DataError

from support.rigs import AVAILABLE, MOMENT, RATE, swing

LATCH = math.radians(150)


def exact_swing(release, rise, rate=500.0):
    """A pendulum with no friction, by Jacobi's elliptic functions."""

    def path(amplitude, start, stop):
        m = math.sin(amplitude / 2) ** 2
        phase = np.arange(start * ellipk(m), stop * ellipk(m), 3.5 / rate)
        return 2 * np.arcsin(math.sqrt(m) * ellipj(phase, m)[0])

    return np.concatenate([np.full(int(rate), -release), path(release, -1, 0), path(rise, 0, 2)])


@pytest.fixture(scope="module")
def free():
    return swing()[0]


@pytest.mark.parametrize(("release", "rise"), [(160, 155), (150, 90), (120, 30), (90, 8)])
@pytest.mark.parametrize("sign", [1, -1])
def test_energy_is_the_loss_of_height(release, rise, sign):
    found = read_swing(sign * exact_swing(math.radians(release), math.radians(rise)), 500.0)
    expected = 100 * (math.cos(math.radians(rise)) - math.cos(math.radians(release)))
    assert absorbed_energy(100, found, None) == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("temperature", [-80, -25, 0, 60])
def test_friction_correction_recovers_the_bar(free, temperature):
    angle, truth, _ = swing(temperature)
    found, friction = read_swing(angle, RATE), friction_of(MOMENT, read_swing(free, RATE))
    assert absorbed_energy(MOMENT, found, friction) == pytest.approx(truth.energy, abs=0.05)
    assert absorbed_energy(MOMENT, found, None) > truth.energy + 0.3
    assert found.strike == pytest.approx(truth.contact, abs=0.002)


def test_bearing_loss_is_torque_times_angle():
    found = read_swing(swing(bearing_torque=0.1, air_drag=0.0)[0], RATE)
    friction = friction_of(MOMENT, found)
    assert friction.half_swings == 11
    assert friction.loss.value == pytest.approx(0.1 * 2 * np.mean(found.turns), rel=0.01)


def test_a_brake_ends_the_free_swing(free):
    time = np.arange(len(free)) / RATE
    braked = free * np.exp(-np.maximum(time - 10.5, 0) / 5)
    whole, cut = (friction_of(MOMENT, read_swing(a, RATE)) for a in (free, braked))
    assert 1 < cut.half_swings < 11
    assert cut.loss.value == pytest.approx(whole.loss.value, rel=0.04)


def test_a_bar_is_no_free_swing():
    with pytest.raises(DataError, match="no free swing"):
        friction_of(MOMENT, read_swing(swing(0)[0], RATE))


def test_a_stopped_hammer_has_no_rise():
    angle, truth, _ = swing(80, upper_shelf=400.0)
    assert truth.energy > AVAILABLE
    assert read_swing(angle, RATE).turns == ()


def test_the_latch_is_the_datum_when_its_angle_is_known():
    angle = swing(0)[0]
    assert read_swing(angle + 1.0, RATE, LATCH).turns[0] == pytest.approx(
        read_swing(angle, RATE).turns[0], abs=2e-4
    )


def test_lifting_and_noise_do_not_matter():
    angle = swing(0)[0]
    lift = np.linspace(0, -LATCH - 0.03, int(3 * RATE))
    noisy = np.concatenate([np.zeros(100), lift, angle])
    noisy += np.random.default_rng(0).normal(0, math.radians(0.05), len(noisy))
    energies = [absorbed_energy(MOMENT, read_swing(a, RATE), None) for a in (angle, noisy)]
    assert energies[1] == pytest.approx(energies[0], abs=0.15)


def _without(angle, start, stop):
    angle[int(start * RATE) : int(stop * RATE)] = np.nan
    return angle


@pytest.mark.parametrize(
    ("spoil", "release", "message"),
    [
        (lambda a: a + math.radians(2), None, "from the zero"),
        (lambda a: a * 1.03, LATCH, "from the zero"),
        (lambda a: a, math.radians(147), "from the zero"),
        (np.degrees, None, "gain"),
        (lambda a: a[: int(2 * RATE)], None, "does not swing"),
        (lambda a: a[int(2.6 * RATE) :], None, "latch"),
        (lambda a: a[: int(3.6 * RATE)], None, "top of the hammer's rise"),
        (lambda a: _without(a, 3.7, 4.2), None, "top of the hammer's rise"),
        (lambda a: _without(a, 3.1, 3.2), None, "missing"),
        (lambda a: a * np.nan, None, "does not swing"),
    ],
)
def test_a_spoilt_record_gives_no_number(spoil, release, message):
    with pytest.raises(DataError, match=message):
        read_swing(spoil(swing(0)[0]), RATE, release)
