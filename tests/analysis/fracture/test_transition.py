import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from towlab.analysis.fracture.curve_forms import FORMS
from towlab.analysis.fracture.sub_size import full_size_temperature, size_shift
from towlab.analysis.fracture.transition import fit_transition
from towlab.analysis.results import DataError
from towlab.sim.worlds.steel import Steel

T = np.linspace(-80, 80, 17)


def tanh(t, lower=5.0, upper=150.0, t0=0.0, c=25.0):
    return (upper + lower) / 2 + (upper - lower) / 2 * np.tanh((t - t0) / c)


def kohout(t, t0, c, p):
    cold = 5 + 145 / (1 + p) * np.exp((1 + p) * (t - t0) / (2 * c))
    return np.where(
        t <= t0, cold, 150 - 145 * p / (1 + p) * np.exp(-(1 + p) * (t - t0) / (2 * p * c))
    )


PUBLISHED_FORMS = {
    "tanh": (lambda t, t0, c: tanh(t, 5, 150, t0, c), {"t0": 8, "c": 22}),
    "asymmetric-tanh": (
        lambda t, t0, c, d: 77.5 + 72.5 * np.tanh((t - t0) / (c + d * t)),
        {"t0": 8, "c": 22, "d": 0.2},
    ),
    "burr": (
        lambda t, t0, k, m: 5 + 145 * (1 + np.exp(-k * (t - t0))) ** -m,
        {"t0": -8, "k": 0.07, "m": 2.5},
    ),
    "arctangent": (
        lambda t, t0, c: 77.5 + 145 / np.pi * np.arctan(np.pi * (t - t0) / (2 * c)),
        {"t0": 8, "c": 15},
    ),
    "kohout": (kohout, {"t0": -8, "c": 18, "p": 2.0}),
}


def bars(temperature, seed=0, steel=None):
    rng = np.random.default_rng(seed)
    return np.array([(steel or Steel()).charpy(t, rng) for t in temperature]).T


def codes(reading):
    assert reading.estimate is None
    return [caveat.code for caveat in reading.caveats]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_recovers_its_published_equation(form):
    equation, truth = PUBLISHED_FORMS[form]
    fit = fit_transition(T, equation(T, **truth), form)
    assert fit.curve.parameters == pytest.approx(
        {"lower_shelf": 5, "upper_shelf": 150, **truth}, 1e-4
    )
    for level in (27, 120):
        assert equation(fit.at(level).estimate.value, **truth) == pytest.approx(level, 1e-4)
    assert equation(fit.midpoint().estimate.value, **truth) == pytest.approx(77.5, 1e-4)


def test_aicc_picks_the_form_that_made_the_data():
    t = np.linspace(-80, 120, 60)
    y = kohout(t, -8, 18, 6.0) + np.random.default_rng(1).normal(0, 0.5, t.size)
    assert min(FORMS, key=lambda form: fit_transition(t, y, form).aicc) == "kohout"


@given(st.integers(0, 10_000))
def test_no_worse_than_scipy_started_at_the_truth(seed):
    y = bars(T, seed)[0]
    best = curve_fit(tanh, T, y, [4, 150, -5, 25], bounds=([0, 0, -99, 1], np.inf))[0]
    curve = fit_transition(T, y).curve
    assert curve.lower >= 0
    assert np.sum((curve(T) - y) ** 2) <= np.sum((tanh(T, *best) - y) ** 2) * (1 + 1e-6)


@given(st.floats(-100, 300), st.floats(1e-5, 100))
def test_results_follow_a_change_of_units(offset, scale):
    y = bars(T)[0]
    plain, moved = fit_transition(T, y).at(27), fit_transition(T + offset, y * scale).at(27 * scale)
    for end in ("value", "low", "high"):
        expected = getattr(plain.estimate, end) + offset
        assert getattr(moved.estimate, end) == pytest.approx(expected, abs=0.01)


@given(
    st.lists(st.tuples(st.integers(-20, 20), st.integers(0, 30)), max_size=14),
    st.sampled_from(list(FORMS)),
)
def test_any_bars_give_a_bracketed_number_or_a_reason(pairs, form):
    t, y = 10.0 * np.array(pairs).reshape(-1, 2).T
    try:
        fit = fit_transition(t, y, form)
    except DataError:
        return
    for reading in (fit.at(27), fit.midpoint()):
        if found := reading.estimate:
            assert t.min() <= found.value <= t.max() and found.low <= found.value <= found.high
        else:
            assert reading.caveats


def test_intervals_hold_the_truth_about_as_often_as_they_say():
    steel, t = Steel(), np.repeat(np.arange(-60.0, 61, 20), 2)
    held = []
    for seed in range(250):
        energy, shear = bars(t, seed)
        fit, fibrous = fit_transition(t, energy), fit_transition(t, shear, lower=0, upper=100)
        held.append([
            fit.at(27).estimate.holds(steel.temperature_at(27)),
            fit.at(100).estimate.holds(steel.temperature_at(100)),
            fibrous.at(50).estimate.holds(steel.midpoint),
        ])  # fmt: skip
    assert np.mean(held, axis=0) == pytest.approx([0.95] * 3, abs=0.04)


def test_a_series_cut_short_has_no_upper_shelf_but_keeps_what_it_brackets():
    t = np.repeat([-70.0, -50, -30, -15, 0], 3)
    fits = [fit_transition(t, bars(t, seed)[0]) for seed in range(40)]
    for fit in fits:
        assert codes(fit.upper_shelf()) == codes(fit.midpoint()) == ["upper-shelf-not-reached"]
    assert np.mean([fit.at(27).estimate.holds(Steel().temperature_at(27)) for fit in fits]) > 0.85


def test_shear_is_evidence_for_and_against_the_upper_shelf():
    t = np.repeat([-60.0, -35, -15, 5, 60], 2)
    energy, shear = bars(t)
    assert fit_transition(t, energy).upper_shelf().estimate is None
    assert fit_transition(t, energy, shear=shear).upper_shelf().estimate.holds(150)
    energy, shear = bars(T)
    assert fit_transition(T, energy, shear=0.6 * shear).upper_shelf().estimate is None


def test_the_shelf_of_ductile_bars_is_their_mean_and_carries_their_scatter():
    energy, shear = bars(T)
    shelf = fit_transition(T, energy, shear=shear, upper_from_ductile=True).upper_shelf().estimate
    assert shelf.value == pytest.approx(energy[shear >= 95].mean())
    assert 2 < shelf.half_width < 15
    with pytest.raises(DataError, match="95 % shear"):
        fit_transition(T, energy, shear=shear / 2, upper_from_ductile=True)


@pytest.mark.parametrize("level", [1, 200])
def test_a_level_outside_the_bars_has_no_temperature(level):
    assert codes(fit_transition(T, bars(T)[0]).at(level)) == ["level-not-crossed"]


@pytest.mark.parametrize("values", [bars(T + 200)[0], np.full(17, 30.0), np.zeros(17)])
def test_bars_on_one_shelf_show_no_transition(values):
    fit = fit_transition(T, values)
    assert "upper-shelf-not-reached" in codes(fit.midpoint())
    assert codes(fit.at(values.mean())) == ["level-not-crossed"]


def test_a_jump_between_two_temperatures_is_not_given_a_place():
    t = np.repeat([-80.0, -60, -40, 40, 60], 2)
    reading = fit_transition(t, np.where(t < 0, 5, 150) + np.tile([-1, 1], 5)).at(27)
    assert codes(reading) == ["transition-not-resolved"]
    assert "between -40 and 40" in reading.caveats[0].message


@pytest.mark.parametrize(
    ("t", "y", "cause"),
    [
        ([20, 20.4, 19.8, 20, 20, 20], [50, 60, 55, 58, 49, 51], "single temperature"),
        ([-20, 0, 20, 40], [5, 30, 90, 120], "at least 5 results at 4"),
        (T, bars(T)[0][::-1], "falls"),
    ],
)
def test_bars_that_allow_no_curve_name_the_cause(t, y, cause):
    with pytest.raises(DataError, match=cause):
        fit_transition(t, y)


def test_sub_size_shifts_are_twis():
    assert [round(size_shift(mm / 1e3)) for mm in (10, 7.5, 5, 2.5)] == [0, -8, -20, -45]
    half_size = fit_transition(T, tanh(T + 19.7) / 2)
    assert tanh(full_size_temperature(half_size, 27, 0.005).value) == pytest.approx(27, abs=0.1)
