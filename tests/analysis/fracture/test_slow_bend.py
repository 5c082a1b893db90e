import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.analysis.fracture.slow_bend import read_bend
from towlab.analysis.results import DataError

from support.rigs import bend

# mm and kN, so that areas are in J: 50 + 9 × 150 to the peak, and 10 × 175 after it.
CORNERS = [(0, 0), (1, 100), (10, 200), (20, 150), (20, 0)]


def polygon(corners=CORNERS, points=50):
    x, y = np.array(corners, float).T
    steps = np.linspace(0, len(x) - 1, (len(x) - 1) * points + 1)
    return tuple(np.interp(steps, range(len(x)), v) * size for v, size in ((x, 1e-3), (y, 1e3)))


def figures(found):
    return (found.max_load / 1e3, found.deflection_at_max_load * 1e3, found.initiation_energy,
            found.propagation_energy, found.total_energy)  # fmt: skip


@pytest.mark.parametrize("points", [1, 3, 50])
@pytest.mark.parametrize(("travel_sign", "load_sign"), [(1, 1), (-1, -1), (1, -1), (-1, 1)])
def test_areas_in_any_sign_convention(points, travel_sign, load_sign):
    travel, load = polygon(points=points)
    curve = read_bend(0.05 + travel_sign * travel, load_sign * load)
    assert figures(curve.bend) == pytest.approx((200, 10, 1400, 1750, 3150))
    assert (curve.bend.drop_load, curve.bend.drop_ratio) == pytest.approx((150e3, 0.75))
    assert curve.caveats == curve.bend.unloadings == ()


def test_a_smooth_curve_is_left_alone():
    travel = np.linspace(0, 0.03, 601)
    found = read_bend(travel, 2e5 * np.sin(np.pi * travel / 0.03)).bend
    half = 2e5 * 0.03 / np.pi
    assert figures(found) == pytest.approx((200, 15, half, half, 2 * half), rel=1e-3)
    assert found.drop_load is None


def test_the_toe_is_taken_off():
    travel, load = polygon([(0, 0), (2, 0), (2.6, 10), *[(x + 2.5, y) for x, y in CORNERS[1:]]])
    found = read_bend(travel, load).bend
    assert (found.toe, *figures(found)) == pytest.approx((2.5e-3, 200, 10, 1400, 1750, 3150))
    kept = read_bend(travel, load, correct_toe=False).bend
    assert kept.deflection_at_max_load == pytest.approx(12.5e-3)


def test_a_preload_is_carried_back_to_zero():
    found = read_bend(*polygon([(0.1, 10), *CORNERS[1:]])).bend
    assert figures(found) == pytest.approx((200, 10, 1400, 1750, 3150))


def test_the_frames_compliance_is_taken_off():
    deflection, load = polygon([*CORNERS[:-1], (20.75, 0)])
    found = read_bend(deflection + 5e-9 * load, load, compliance=5e-9).bend
    assert figures(found)[:3] == pytest.approx((200, 10, 1400))
    assert (found.stiffness, found.drop_ratio) == pytest.approx((1e8, 0.75))
    with pytest.raises(DataError, match="compliance"):
        read_bend(deflection, load, compliance=1e-6)


@pytest.mark.parametrize(
    ("corners", "after_yield", "area"),
    [
        ([(0, 0), (0.8, 80), (0, 0), (0, 0), *CORNERS[1:]], False, 0),
        ([*CORNERS[:2], (5.5, 150), (4.7, 55), (4, 0), (4, 0), (4.7, 85), (5.5, 150), *CORNERS[2:]],
         True, 22.5),
    ],
)  # fmt: skip
def test_energy_is_integrated_round_an_unloading(corners, after_yield, area):
    travel, load = polygon(corners)
    found = read_bend(travel, load, np.arange(len(load)) * 2.4).bend
    assert figures(found) == pytest.approx((200, 10, 1400 + area, 1750, 3150 + area))
    (loop,) = found.unloadings
    assert (loop.after_yield, loop.energy) == (after_yield, pytest.approx(area, abs=0.1))
    assert 120 <= loop.hold < 145
    assert found.drop_ratio == pytest.approx(0.75)


def test_a_bar_may_break_on_being_loaded_again():
    corners = [*CORNERS[:3], (8, 0), (9.8, 180), (9.8, 0)]
    found = read_bend(*polygon(corners)).bend
    assert (found.drop_ratio, len(found.unloadings)) == (pytest.approx(0.9), 1)


def test_backing_off_an_unbroken_bar_is_no_drop():
    curve = read_bend(*polygon([*CORNERS[:4], (18.5, 0), (0, 0)]))
    assert (curve.bend.drop_load, curve.bend.total_energy) == (None, pytest.approx(3150))
    assert [caveat.code for caveat in curve.caveats] == ["ends-under-load"]


def test_a_record_that_is_still_rising_says_so():
    assert [c.code for c in read_bend(*polygon(CORNERS[:3])).caveats] == ["ends-at-maximum"]


def test_a_gap_is_told():
    travel, load = polygon()
    load[60:70] = np.nan
    assert [caveat.code for caveat in read_bend(travel, load).caveats] == ["gap-bridged"]


@given(st.floats(-80, 50), st.integers(0, 1000), st.sampled_from([None, 120.0]))
def test_the_simulated_bar(temperature, seed, hold):
    travel, load, time, truth, _ = bend(temperature, seed, 2e-9, hold_time=hold)
    found = read_bend(travel, load, time, 2e-9).bend
    assert found.max_load == pytest.approx(truth.max_load, rel=0.002)
    assert found.deflection_at_max_load == pytest.approx(truth.deflection_at_max_load, rel=0.02)
    assert found.initiation_energy == pytest.approx(truth.initiation_energy, rel=0.025)
    assert found.total_energy == pytest.approx(truth.total_energy, rel=0.001, abs=2)
    assert [loop.hold for loop in found.unloadings] == pytest.approx([hold] * bool(hold), abs=1)
    if truth.drop_load > 0.11 * truth.max_load:
        assert found.drop_load == pytest.approx(truth.drop_load, abs=400)


@pytest.mark.parametrize(
    ("travel", "load", "message"),
    [
        ([0, 1], [0, 1], "no curve"),
        (range(10), [0] * 10, "never rises"),
        (range(500), np.random.default_rng(0).normal(size=500), "never rises"),
        ([0] * 10, range(10), "does not grow"),
        (range(10), range(10, 0, -1), "begins near its maximum"),
    ],
)
def test_no_test_no_number(travel, load, message):
    with pytest.raises(DataError, match=message):
        read_bend(np.array(travel) / 1000, np.array(load, float))
