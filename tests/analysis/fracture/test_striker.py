import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.analysis.fracture.striker import Blow, integrate, read_blow
from towlab.analysis.results import DataError

from support.rigs import SPEED, swing


def blow_of(force, rate=1e6):
    return read_blow(force, rate, 20.5, SPEED).blow


def test_a_steady_force_decelerates_evenly():
    deflection, work = integrate(np.full(2001, 10e3), 1e6, 20.0, 5.0)
    assert deflection[-1] == pytest.approx(5 * 0.002 - 500 * 0.002**2 / 2)
    assert work[-1] == pytest.approx(10e3 * deflection[-1])


@given(st.floats(-45, 60), st.integers(0, 1000))
def test_forces_and_energy_of_the_simulated_bar(temperature, seed):
    _, truth, force = swing(temperature, seed)
    blow, known = blow_of(force), truth.strike
    assert blow.total_energy == pytest.approx(truth.energy, abs=0.4)
    if truth.energy < 12:  # broken within three oscillations
        return
    assert blow.f_m == pytest.approx(known.f_m, rel=0.02)
    assert blow.f_gy == pytest.approx(known.f_gy, rel=0.04)
    assert blow.initiation_energy == pytest.approx(known.initiation_energy, rel=0.08)
    if known.f_iu is None:
        assert (blow.f_iu, blow.f_a, blow.shear()) == (None, None, 100)
    elif known.f_iu - known.f_a > 0.15 * known.f_m:
        assert blow.f_iu == pytest.approx(known.f_iu, rel=0.02)
        assert blow.f_a == pytest.approx(known.f_a, abs=0.045 * known.f_m)


def test_an_elastic_break_has_no_general_yield():
    time = np.arange(-300e-6, 700e-6, 1e-6)
    force = np.interp(time, [0, 240e-6, 248e-6], [0, 20e3, 0])
    force += (time > 0) * 1500 * np.exp(-np.abs(time) / 2e-4) * np.sin(2 * np.pi * time / 60e-6)
    blow = blow_of(force)
    assert (blow.f_gy, blow.f_a) == (None, 0)
    assert blow.f_m == pytest.approx(20e3, rel=0.03)
    assert blow.shear() < 1


def test_a_deep_inertia_peak_is_not_the_crack():
    _, truth, force = swing(60)
    time = np.arange(len(force)) * 1e-6 - 1e-3
    force = force + np.interp(time, [0, 15e-6, 30e-6, 45e-6, 60e-6], [0, 7000, 0, -4000, 0])
    blow = blow_of(force)
    assert blow.f_iu is None
    assert blow.f_gy == pytest.approx(truth.strike.f_gy, rel=0.04)


def test_sign_offset_and_rate_do_not_matter():
    force = swing(-10)[2]
    plain, other = blow_of(force), blow_of(500 - force[::2], 5e5)
    assert other.total_energy == pytest.approx(plain.total_energy, abs=0.2)
    assert other.f_iu == pytest.approx(plain.f_iu, rel=0.01)


def test_a_record_that_ends_under_load_has_no_total():
    diagram = read_blow(swing(60)[2][:2500], 1e6, 20.5, SPEED)
    assert (diagram.blow.total_energy, diagram.blow.propagation_energy) == (None, None)
    assert [caveat.code for caveat in diagram.caveats] == ["striker-record-short"]


@pytest.mark.parametrize(("k", "shear"), [(0, 50), (0.5, 100 * (1 - 10 / 22.5)), (1, 60)])
def test_shear_from_forces(k, shear):
    assert Blow(15, 20, 18, 8, 0, 0, 0, 0).shear(k) == pytest.approx(shear)


@pytest.mark.parametrize(
    ("spoil", "rate", "message"),
    [
        (lambda f: np.where(f > 15e3, np.nan, f), 1e6, "clipped"),
        (lambda f: f[:900], 1e6, "blow"),
        (lambda f: f[1100:], 1e6, "blow"),
        (lambda f: f * 0, 1e6, "quiet start"),
        (lambda f: f[:50], 1e6, "too short"),
        (lambda f: f[::50], 2e4, "250 kHz"),
    ],
)
def test_a_spoilt_record_gives_no_number(spoil, rate, message):
    with pytest.raises(DataError, match=message):
        blow_of(spoil(swing(60)[2]), rate)
