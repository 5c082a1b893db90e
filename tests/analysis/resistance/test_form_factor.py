from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from towlab.analysis.resistance import geosim
from towlab.analysis.resistance.form_factor import form_factor
from towlab.analysis.resistance.laminar import laminar_runs
from towlab.analysis.results import DataError, Estimate

from support.geosims import FN, LENGTHS, scaled, series

ONE = {"only": 6.0}


def fit(points, *arguments, **options):
    return form_factor(points, laminar_runs(points), *arguments, **options)


def told(found):
    return " ".join(f"{caveat.code} {caveat.message}" for caveat in found.caveats)


def humps(fn):
    return 0.2 * fn**4 * (1 + 0.5 * np.sin(120 * fn))


@settings(max_examples=15)
@given(st.floats(1.02, 1.38), st.integers(0, 1000))
def test_iso_fn_sees_through_humps_at_unmatched_speeds(one_plus_k, seed):
    rng = np.random.default_rng(seed)
    fn = {name: FN + rng.uniform(-0.004, 0.004, len(FN)) for name in LENGTHS}
    found = fit(series(fn=fn, one_plus_k=one_plus_k, waves=humps, seed=seed))
    assert found.method == "iso-fn"
    assert found.one_plus_k.value == pytest.approx(one_plus_k, abs=0.012)


@pytest.mark.parametrize("method", ["iso-fn", "prohaska", "low-speed", "telfer"])
def test_exact_data_gives_the_exact_answer_by_the_weights_too(method):
    points = series(noise=0, waves=lambda fn: (method != "low-speed") * 0.2 * fn**4)
    found = fit(points, method).one_plus_k
    assert found.value == pytest.approx(1.2, abs=5e-4)
    assert found.weights @ points.ct == pytest.approx(found.value)


def test_telfers_slope_is_that_of_his_own_law():
    points = series(noise=0)
    ct = 1.2e-3 + 0.35 * points.rn ** (-1 / 3) + 0.2 * points.fn**4
    assert fit(scaled(points, ct / points.ct), "telfer").telfer_slope.value == pytest.approx(
        350, abs=1
    )


def test_prohaskas_exponent_is_fitted():
    found = fit(series(ONE, noise=1e-4, waves=lambda fn: 6 * fn**6), exponent=None)
    assert found.exponent == pytest.approx(6, abs=0.15)
    assert found.one_plus_k.value == pytest.approx(1.2, abs=0.001)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (series(ONE, [0.1, 0.15, 0.2]), "only 3 runs"),
        (series(ONE, one_plus_k=0.9), "below a flat plate"),
        (series(ONE, one_plus_k=1.5), "above that of the fullest"),
        (series(ONE, waves=lambda fn: -0.2 * fn**4), "falls with speed"),
        (series(ONE, waves=lambda fn: 400 * fn**8), "bent"),
    ],
)
def test_a_doubtful_prohaska_line_says_why(points, words):
    assert "form-factor-unreliable" in told(fit(points)) and words in told(fit(points))


def test_sound_series_raise_no_alarm():
    for seed in range(20):
        for points in (series(seed=seed, noise=0.002), series(ONE, seed=seed, noise=0.002)):
            assert not laminar_runs(points).any()
            assert "unreliable" not in told(fit(points))


def test_laminar_runs_are_left_out_unless_a_range_is_given():
    points = series()
    laminar = points.rn < 2.0e6
    points = scaled(points, np.where(laminar, 0.88, 1))
    assert laminar.sum() == 4 and (laminar_runs(points) == laminar).all()
    assert fit(points).one_plus_k.value == pytest.approx(1.2, abs=0.01)
    assert fit(points, fn_range=(0.09, 0.25)).used.all()


def test_models_with_no_fn_in_common():
    points = series({"a": 3.0, "b": 6.0}, {"a": FN[9:], "b": FN[:7]})
    for method in ("iso-fn", "telfer"):
        with pytest.raises(DataError, match=r"no Fn in common \(a Fn 0.190 to 0.240, b Fn 0.100"):
            fit(points, method)
    assert fit(points).method == "prohaska" and "no-common-fn" in told(fit(points))


def test_unlike_hulls_share_no_form_factor():
    points = series()
    points = replace(points, wetted_surface=points.wetted_surface * (1 + 0.1 * (points.length > 6)))
    with pytest.raises(DataError, match="different hulls"):
        fit(points)
    assert "not geosims" in told(fit(points, "iso-fn"))


def test_an_error_in_one_model_widens_the_interval():
    points = series({**LENGTHS, "fourth": 5.5})
    off = fit(scaled(points, np.where(points.model == "middle", 1.015, 1)))
    assert "models-disagree" in told(off) and "middle lies +" in told(off)
    assert Estimate.from_error(off.one_plus_k.value, off.one_plus_k.error).holds(1.2)


@pytest.mark.parametrize("n", [0.0, 3e-4])
def test_the_viscous_intercept(n):
    points = series(n=n)
    found = geosim.viscous_intercept(points, fit(points), points.fn < 0.201)
    assert found.value == pytest.approx(n, abs=3 * found.error) and found.error < 2e-5


def test_a_slope_that_changes_with_fn_is_told():
    points = series()
    assert not geosim.local_slopes(points, fit(points))[1]
    points = scaled(points, 1 + 1.5 * (points.fn - 0.1) * points.cf / points.ct)
    slopes, caveats = geosim.local_slopes(points, fit(points))
    assert [caveat.code for caveat in caveats] == ["form-factor-varies"]
    for slope in slopes:
        assert slope.one_plus_k.value == pytest.approx(1.2 + 1.5 * (slope.fn - 0.1), abs=0.03)
