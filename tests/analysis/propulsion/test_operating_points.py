import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.analysis.propulsion.duct import Duct, advance_at_disc
from towlab.analysis.propulsion.powering import Demand, operating_points, scaled_wake
from towlab.analysis.propulsion.scale_effect import (
    Blades,
    blade_correction,
    end_plate_correction,
    model_section_drag,
)
from towlab.analysis.propulsion.self_propulsion import (
    Loading,
    at_towing_force,
    interaction,
)
from towlab.analysis.propulsion.wageningen import b_series
from towlab.analysis.resistance.extrapolation_errors import speed_groups
from towlab.analysis.uncertain import Uncertain

exact = Uncertain.of
CURVES = b_series(4, 0.55, 0.9)
BLADES = Blades(count=4, diameter=0.25, chord=0.08, thickness_ratio=0.05, pitch_ratio=0.9)


def behind(j_hull, one_minus_w=0.7, one_minus_t=0.8, eta_r=1.02, resistance=0.5):
    j = np.asarray(j_hull) * one_minus_w
    kt = CURVES.kt(j)
    force = resistance - one_minus_t * kt / np.asarray(j_hull) ** 2
    return Loading(exact(j_hull), kt, CURVES.kq(j) / eta_r, force)


@given(st.floats(0.5, 0.95), st.floats(0.7, 0.95), st.floats(0.95, 1.05), st.floats(0.5, 0.85))
def test_powering_undoes_the_thrust_identity(one_minus_w, one_minus_t, eta_r, j_hull):
    point = behind([j_hull], one_minus_w, one_minus_t, eta_r)
    found = interaction(point, exact(0.5), CURVES, "thrust", 1)
    factors = (found.one_minus_w, found.one_minus_t, found.eta_r)
    assert [x.value[0] for x in factors] == pytest.approx([one_minus_w, one_minus_t, eta_r])

    resistance = (0.5 - point.force) * 1000 * 2.0**2 * 0.25**2
    ship = operating_points(Demand(np.array([2.0]), resistance, *factors), CURVES, 0.25, 1000, 1)
    assert ship.rps.value == pytest.approx(2.0 / (j_hull * 0.25))
    assert (resistance * 2.0 / ship.delivered_power).value == pytest.approx(found.eta_d.value)


def test_both_identities_give_one_propulsive_efficiency():
    thrust, torque = (
        interaction(behind([0.8]), exact(0.5), CURVES, identity, 1)
        for identity in ("thrust", "torque")
    )
    assert torque.eta_d.value == pytest.approx(thrust.eta_d.value)
    assert torque.one_minus_w.value > thrust.one_minus_w.value


def test_a_load_variation_is_read_between_its_loads_and_not_beyond():
    runs, wanted = behind([0.76, 0.79, 0.82, 0.85] * 2), behind([0.8, 0.65])
    point = at_towing_force(runs, [[0, 1, 2, 3], [4, 5, 6, 7]], wanted.force)
    assert point.j.value[0] == pytest.approx(0.8, rel=2e-4)
    assert point.kq.value[0] == pytest.approx(wanted.kq.value[0], rel=1e-3)
    assert np.isnan(point.j.value[1])


def test_runs_are_grouped_by_speed():
    assert speed_groups(np.array([2.0, 1.5, 2.004, 1.499, 2.03])) == [[3, 1], [0, 2], [4]]


def test_the_viscous_wake_shrinks_and_the_wake_never_grows():
    scaled = scaled_wake(exact([0.6, 0.85]), exact([0.8, 0.8]), exact(0.5), 0.04)
    assert scaled.value == pytest.approx([1 - (0.24 + 0.16 * 0.5), 0.85])


def test_the_model_section_drag_is_holtrop_and_mennens_at_two_million():
    assert model_section_drag(np.array([2e6]), 0.0) / 2 == pytest.approx(0.003605, abs=1e-6)


def test_full_scale_adds_thrust_and_takes_off_torque():
    # By hand: C_DM = 2.2 × 0.0041451, C_DS = 2.2 × 9.8329^−2.5 and c·Z/D = 1.28.
    relief = 2.2 * (0.0041451 - 0.0032983)
    kt, kq = blade_correction(BLADES, np.array([5e5]), 30)
    assert kt == pytest.approx(0.3 * relief * 0.9 * 1.28, rel=1e-3)
    assert kq == pytest.approx(-0.25 * relief * 1.28, rel=1e-3)


def test_end_plates_save_the_power_that_their_friction_took():
    n, d, j, area, relief = 15.0, 0.25, 0.6, 4e-4, 0.075 / 16 - 0.075 / 36
    kt, kq = end_plate_correction(BLADES, area, np.array([j]), np.array([1e6]), np.array([1e8]))
    saved = kt * n**2 * d**4 * (j * n * d) - kq * n**2 * d**5 * 2 * np.pi * n
    assert saved == pytest.approx(4 * np.hypot(j * n * d, np.pi * n * d) ** 3 * area * relief)


def test_a_duct_with_neither_thrust_nor_drag_induces_nothing():
    j, each = np.array([0.0, 0.3, 0.6]), np.ones(3)
    duct = Duct(0.1, 0.25, 0.15, drag_factor=0.0)
    found = advance_at_disc(j, 0.2 * each, 0 * each, duct, 0.25, 20 * each, 1e-6 * each)
    assert found == pytest.approx(j)
