import numpy as np
import pytest

from towlab.sim.world import Job, Setup
from towlab.sim.worlds.charpy import CharpyRig
from towlab.sim.worlds.steel import Steel


def test_bars_scatter_about_the_known_curve_and_most_in_the_transition():
    steel, rng = Steel(), np.random.default_rng(0)
    t27j = steel.temperature_at(27.0)
    cold, knee, middle, warm = (
        np.array([steel.charpy(t, rng)[0] for _ in range(2000)]) for t in (-100, t27j, -5, 100)
    )
    assert [e.mean() for e in (cold, knee, middle, warm)] == pytest.approx([4, 27, 77, 150], 0.03)
    assert middle.std() > 2 * warm.std() > 2 * cold.std()


def test_ageing_and_a_weld_raise_the_transition():
    steel = Steel()
    assert steel.of({"condition": "aged"}).midpoint == steel.midpoint + 50
    shifts = [steel.of({"weld_distance": d}).midpoint for d in (0.0, 0.012, 0.05)]
    assert shifts[1] > shifts[0] > shifts[2]


@pytest.mark.parametrize("truth", [{"midpiont": 1}, {"midpoint": "cold"}, {"upper_shelf": 1}])
def test_a_wrong_truth_is_named(truth):
    with pytest.raises(ValueError, match=r"simulation\.truth"):
        CharpyRig(Setup(truth=truth))


def test_a_bar_struck_too_soon_is_not_yet_cold():
    world = CharpyRig(Setup())
    world.control("setpoint", -60.0, 0.0)
    world.perform(Job("charpy", None, {"temperature": -60.0}), 1.0)
    early, late = world.signal("specimen_temperature", np.array([3.0, 300.0]))
    assert (early > 0, late) == (True, pytest.approx(-60, abs=0.1))
    assert world.breaks.last.energy > 60
