import numpy as np
import pytest

from towlab.analysis.fracture import master_curve as e1921
from towlab.analysis.results import DataError


def draw(temperature, t0, rng):
    return 20 + (11 + 77 * np.exp(0.019 * (temperature - t0))) * rng.weibull(4, temperature.size)


def test_one_temperature_gives_the_closed_form():
    k = np.array([80.0, 95, 102, 110, 125, 140])
    scale = np.mean((k - 20) ** 4) ** 0.25
    found = e1921.reference_temperature(np.full(6, -60.0), k, np.zeros(6, bool))
    assert found.provisional.value == pytest.approx(-60 - np.log((scale - 11) / 77) / 0.019)
    assert found.provisional.half_width == pytest.approx(1.96 * np.sqrt(18**2 / 6 + 16), 1e-3)
    assert found.valid
    assert e1921.toughness_at(-60, -60) == pytest.approx(100, abs=0.5)


def test_censoring_keeps_t0_unbiased_and_far_tests_do_not_count():
    t = np.repeat([-160.0, -90, -70, -40], 500)
    k = draw(t, -70, np.random.default_rng(0))
    found = e1921.reference_temperature(t, np.minimum(k, 120), k > 120)
    assert found.provisional.value == pytest.approx(-70, abs=1)
    assert (found.counted == (t > -160)).all()
    assert not found.caveats


@pytest.mark.parametrize(("below", "needed"), [(0, 6), (25, 7), (43, 8)])
def test_colder_tests_need_more_specimens(below, needed):
    k = 31 + 77 * np.exp(-0.019 * below)
    for n in (needed - 1, needed):
        found = e1921.reference_temperature(np.full(n, -below), np.full(n, k), np.zeros(n, bool))
        assert found.provisional.value == pytest.approx(0, abs=1e-6)
        assert found.valid == (n == needed)


def test_each_kind_of_censoring():
    used, censored = e1921.censor(
        np.array([90.0, 110, 190, 140, 70]),
        np.array([150, np.nan, 150, 150, 150]),
        np.full(5, 0.01),
        np.array([0, np.nan, 0, 0.0006, 0]),
        np.array([0, 0, 0, 0, 1], bool),
    )
    assert used.tolist() == [90, 110, 150, 110, 70]
    assert censored.tolist() == [False, False, True, True, True]


def test_a_mixture_of_two_steels_is_suspected():
    t, rng = np.full(30, -50.0), np.random.default_rng(0)
    k = np.append(draw(t[:20], -80, rng), draw(t[20:], 0, rng))
    found = e1921.reference_temperature(t, k, np.zeros(30, bool))
    assert [caveat.code for caveat in found.caveats] == ["inhomogeneity-suspected"]


@pytest.mark.parametrize(("k", "censored"), [(25.0, False), (200.0, True)])
def test_results_that_fix_no_curve(k, censored):
    with pytest.raises(DataError):
        e1921.reference_temperature(np.zeros(6), np.full(6, k), np.full(6, censored))
