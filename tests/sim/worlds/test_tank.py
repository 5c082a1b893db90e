import numpy as np
import pytest

from towlab.daq.trace import Trace
from towlab.lab.record import FileRecord
from towlab.lab.resistance.tow import reduce_tow
from towlab.lab.settings import Settings
from towlab.sim.world import Job, Setup
from towlab.sim.worlds.carriage import Trip
from towlab.sim.worlds.tank import Tank

MODELS = {"A": {"length": 5.0, "wetted_surface": 4.5}}


def test_the_acceleration_is_the_speeds_derivative():
    trip, t = Trip.planned(2, 1.5, 10, np.random.default_rng(0)), np.arange(0, 25, 0.001)
    speed, acceleration = trip.motion(t)
    assert acceleration == pytest.approx(np.gradient(speed, t), abs=2e-3)
    assert speed[0] == speed[-1] == 0 and speed[10_000] == pytest.approx(1.5, rel=0.003)


def test_a_slow_tow_reduces_to_the_form_factor():
    tank = Tank(Setup(MODELS, truth={"one_plus_k": 1.31, "temperature": 20, "scatter": 0}))
    t = np.arange(0, tank.perform(Job("resistance", "A", {"speed": 0.6}), 0), 0.02)
    units = {"speed": "m/s", "resistance": "N"}
    traces = [Trace(name, unit, tank.signal(name, t), 50) for name, unit in units.items()]
    tow = reduce_tow(FileRecord("tow", traces, Settings(), []))
    ct = tow.force.value / (0.5 * 998.2 * 4.5 * tow.speed**2)
    cf = 0.075 / (np.log10(tow.speed * 5 / 1.0034e-6) - 2) ** 2
    assert ct / cf == pytest.approx(1.31, abs=0.008)


def test_what_is_impossible_is_refused():
    with pytest.raises(ValueError, match="carriage runs at above 0"):
        Tank(Setup(MODELS)).perform(Job("resistance", "A", {"speed": -1}), 0)
    with pytest.raises(ValueError, match="one_plus_k"):
        Tank(Setup(MODELS, truth={"k": 0.2}))
