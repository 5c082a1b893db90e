import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.analysis.propulsion.coefficients import HubReadings, ideal_efficiency, misplaced_ten
from towlab.analysis.propulsion.curves import OpenWaterCurves, strays
from towlab.analysis.propulsion.wageningen import b_series
from towlab.analysis.results import DataError
from towlab.analysis.uncertain import Uncertain

J = np.linspace(0, 1.05, 12)
KT, KQ = 0.5 * (1 - J), 0.07 - 0.06 * J
BEST_J = (0.07 - np.sqrt(0.07 * 0.01)) / 0.06  # where J(1 − J)/(0.07 − 0.06 J) peaks

series = st.tuples(st.integers(2, 7), st.floats(0.3, 1.05), st.floats(0.5, 1.4))


def fitted(j=J, kt=KT, kq=KQ, **options):
    return OpenWaterCurves.fit(j, Uncertain.of(kt), Uncertain.of(kq), **options)


def test_straight_curves_give_their_closed_forms():
    curves = fitted()
    assert curves.zero_thrust().value == pytest.approx(1)
    assert curves.best().value == pytest.approx(BEST_J)
    assert curves.at_thrust(Uncertain.of(0.2)).value == pytest.approx(0.6)
    assert curves.at_torque(Uncertain.of(0.04)).value == pytest.approx(0.5)
    assert curves.at_loading(Uncertain.of(1.0)).value == pytest.approx(0.5)


def test_nothing_is_read_outside_the_points():
    curves = fitted(J[2:7], KT[2:7], KQ[2:7])
    assert curves.zero_thrust() is None
    assert curves.best() is None
    assert np.isnan(curves.at_thrust(Uncertain.of([0.49, 0.05])).value).all()
    with pytest.raises(DataError, match="off the open-water curve"):
        curves.check_within([0.9])


def test_repeats_at_one_j_make_no_curve():
    with pytest.raises(DataError, match="different J"):
        fitted(np.array([0.5, 0.501, 0.502]), KT[:3], KQ[:3])


def test_intervals_hold_the_truth_95_times_in_100():
    rng, held = np.random.default_rng(4), []
    for _ in range(300):
        curves = fitted(J, KT + rng.normal(0, 1e-3, 12), KQ + rng.normal(0, 1e-4, 12), degree=3)
        found = (curves.zero_thrust(), curves.best(), curves.efficiency(0.5))
        truths = (1, BEST_J, 0.125 / (0.08 * np.pi))
        held.append([x.estimates()[0].holds(t) for x, t in zip(found, truths, strict=True)])
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=0.035)


@given(series)
def test_kq_is_told_from_ten_kq_for_any_propeller_of_the_series(propeller):
    curves = b_series(*propeller)
    j = np.linspace(0.3, 0.9, 5) * curves.high
    kt, kq = curves.kt(j).value, curves.kq(j).value
    assert [misplaced_ten(j, kt, kq * factor) for factor in (1, 10, 0.1)] == [1, 0.1, 10]
    assert np.all(curves.efficiency(j).value < ideal_efficiency(j, kt))


def test_the_ideal_efficiency_at_a_thrust_loading_of_three_is_two_thirds():
    assert ideal_efficiency(np.ones(1), np.array([3 * np.pi / 8])) == pytest.approx(2 / 3)


def test_the_series_is_not_extrapolated():
    with pytest.raises(DataError, match=r"pitch ratio 0\.5 to 1\.4"):
        b_series(5, 0.78, 1.635)


def test_every_term_of_the_series_is_the_published_one(shared):
    path = shared / "data/tank/wageningen-b/coefficients.csv"
    terms = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    each = terms["C"] * 0.7 ** terms["s"] * 1.3 ** terms["t"] * 0.9 ** terms["u"] * 5 ** terms["v"]
    curves = b_series(5, 0.9, 1.3)
    for name, curve in (("KT", curves.kt), ("KQ", curves.kq)):
        assert curve(0.7).value == pytest.approx(each[terms["quantity"] == name].sum(), abs=1e-12)


def test_a_mistyped_point_is_found():
    kt = KT + np.random.default_rng(0).normal(0, 1e-3, 12)
    assert strays(J, kt, 3) == []
    kt[5] += 0.03
    assert strays(J, kt, 3) == [5]


def test_hub_runs_give_the_standstill_force_apart_from_the_drag():
    speed, rps = np.array([0.0, 1, 2, 3]), np.array([10.0, 15, 15, 20])
    hub = HubReadings(speed, rps, 0.8 - 0.5 * speed**2, 0.02 + 0.001 * rps)
    assert hub.thrust_at(np.array([2.5])).value == pytest.approx(0.8 - 3.125)
    assert hub.thrust_at(np.array([2.5]), with_drag=False).value == pytest.approx(0.8)
    assert hub.torque_at(np.array([12.0])).value == pytest.approx(0.032)
