import numpy as np
import pytest
from benchmarks.validation.seakeeping import half_circle, ursell
from hypothesis import given, settings
from hypothesis import strategies as st

from towlab.analysis.results import GRAVITY
from towlab.analysis.waves.strip.hull import hull_from
from towlab.analysis.waves.strip.motions import Strips

from support.commands import refusal, towlab, towlab_json

L, B, T = 3.0, 0.3, 0.1875


def wigley(scale=1.0):
    """Rows of x, z and half-breadth. Its volume is 4/9 LBT, and its waterplane 2/3 LB."""
    x, z = (each.ravel() for each in np.meshgrid(np.linspace(0, L, 21), np.linspace(0, T, 9)))
    return scale * np.c_[x, z, B / 2 * (1 - (2 * x / L - 1) ** 2) * (1 - (1 - z / T) ** 2)]


@pytest.fixture
def save(tmp_path):
    def save(rows, head="x [m],z [m],half_breadth [m]"):
        np.savetxt(path := tmp_path / "hull.csv", rows, "%.8f", ",", header=head, comments="")
        return path

    return save


def test_the_half_circle_is_smooth_through_its_irregular_frequencies():
    ka = np.r_[0.05, np.arange(1.7, 1.95, 0.01), np.arange(4.6, 5.0, 0.02)]
    np.testing.assert_allclose(np.transpose(half_circle(ka)), list(map(ursell, ka)), rtol=0.015)


def test_hydrostatics_of_a_parabolic_hull(save):
    found = towlab_json("seakeeping", save(wigley()), "--draught", T)["hydrostatics"]
    exact = {"cb": 4 / 9, "cwp": 2 / 3, "cm": 2 / 3, "lcb": L / 2, "bml": 3 * L**2 / (40 * T)}
    assert {key: found[key] for key in exact} == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize("theory", ["ordinary", "stf"])
def test_the_hull_follows_a_long_wave(save, theory):
    options = "--draught", T, "--fn", "0,0.2", "--wavelengths", 200, "--theory", theory
    for point in towlab_json("seakeeping", save(wigley()), *options)["points"]:
        assert (point["heave"], point["pitch"]) == pytest.approx((1, 1), abs=0.02)
        # The bow is down a quarter of a period after the crest has passed amidships.
        assert (point["heave_phase"], point["pitch_phase"]) == pytest.approx(
            (0, -np.pi / 2), abs=0.1
        )


def test_the_coupling_of_a_symmetric_hull_obeys_timman_and_newman():
    strips = Strips(hull_from(*wigley().T, T), np.array([0, 1.5]), np.array([L, L]))
    found = strips.motions(L / 4, "stf")
    for matrix in (found.added_mass, found.damping):
        assert matrix[0, 0, 1] == pytest.approx(0, abs=1e-6)
        assert matrix[1, 0, 1] == pytest.approx(-matrix[1, 1, 0], rel=1e-4)
    # B35 = U A33 and A35 = -U B33 / ω², as Salvesen, Tuck and Faltinsen give them.
    assert found.damping[1, 0, 1] == pytest.approx(1.5 * found.added_mass[1, 0, 0], rel=1e-4)
    expected = -1.5 * found.damping[1, 0, 0] / strips.encounter[1] ** 2
    assert found.added_mass[1, 0, 1] == pytest.approx(expected, rel=1e-4)
    assert strips.motions(L / 4, "ordinary").heave[0] == pytest.approx(found.heave[0])


@settings(max_examples=8)
@given(st.floats(0.2, 80), st.floats(-100, 100), st.integers(0, 99))
def test_scale_origin_and_row_order_change_nothing(scale, origin, seed):
    def motions(rows, scale):
        speed, length = np.array([0.25 * np.sqrt(GRAVITY * L * scale)]), np.array([1.2 * L * scale])
        strips = Strips(hull_from(*rows.T, T * scale), speed, length)
        found = strips.motions(L * scale / 4, "ordinary")
        return found.heave[0], found.pitch[0]

    moved = np.random.default_rng(seed).permutation(wigley(scale) + np.array([origin, 0, 0]))
    assert motions(moved, scale) == pytest.approx(motions(wigley(), 1), rel=1e-5)


def test_its_own_table_overlays_it_exactly_and_feeds_a_sea_state(save, tmp_path):
    hull = save(1000 * wigley(), "X (mm),Height (mm),Y (mm)"), "--draught", f"{1000 * T}mm"
    table = tmp_path / "rao.csv"
    assert towlab("seakeeping", *hull, "--fn", "0.1,0.3", "--output", table).code == 0
    again = towlab_json("seakeeping", *hull, "--measured", table)
    assert {point["fn"] for point in again["points"]} == {0.1, 0.3}
    assert again["rms_error"] == pytest.approx({"heave": 0, "pitch": 0}, abs=1e-6)
    sea = towlab_json("sea-state", table, "--hs", 1, "--tp", 60, "--ship-length", 100)
    # So long a swell lifts the ship with it: the significant amplitude is Hs / 2.
    heave = next(each for each in sea["responses"] if each["motion"] == "heave")
    assert (
        heave["significant_amplitude"]["low"] < 0.51 < 1.03 * heave["significant_amplitude"]["high"]
    )


def without(keep):
    rows = wigley()
    return rows[~np.isclose(rows[:, 0], 1.5) | keep(rows[:, 1])]


@pytest.mark.parametrize(
    ("rows", "draught", "message"),
    [
        (without(lambda z: z > T / 3), T, "x = 1.5 m is open below"),
        (without(lambda z: z < T / 2), T, "x = 1.5 m is open above"),
        (wigley() * [1, -1, 1] + [0, T, 0], T, "is inverted"),
        (wigley() * [1, 1, -1], T, "negative half-breadth"),
        (wigley() * [1, 1, 1000], T, "check the units"),
        (wigley(), 1, "outside the hull"),
    ],
)
def test_a_faulty_hull_is_named(save, rows, draught, message):
    assert message in refusal("seakeeping", save(rows), "--draught", draught)


def test_doubtful_conditions_are_flagged(save):
    data = towlab_json(
        "seakeeping", save(wigley()), "--draught", T, "--fn", 0.6, "--gyradius", 0.25
    )
    assert [each["code"] for each in data["warnings"]] == [
        "beyond-strip-theory",
        "unusual-gyradius",
    ]


def test_a_grid_of_waterlines_is_the_same_hull(save):
    rows = wigley()
    listed = towlab_json("seakeeping", save(rows), "--draught", T)
    head = "x [m]," + ",".join(f"WL {1000 * z:g}" for z in np.unique(rows[:, 1]))
    grid = save(np.c_[rows[:21, 0], rows[:, 2].reshape(9, 21).T], head)
    found = towlab_json("seakeeping", grid, "--draught", T, "--unit", "z=mm")
    assert found["hydrostatics"] == pytest.approx(listed["hydrostatics"], rel=1e-5)


def test_a_raked_barge_ends_where_its_bottom_leaves_the_water(save):
    stations = np.linspace(0, 80, 21)
    keel = np.interp(stations, [68, 80], [0, 5])
    rows = [(x, *p) for x, z in zip(stations, keel, strict=True) for p in ((z, 0), (z, 6), (6, 6))]
    found = towlab_json("seakeeping", save(rows), "--draught", 3)["hydrostatics"]
    exact = {"length": 75.2, "volume": 12 * 3 * (68 + 7.2 / 2), "cwp": 1}
    assert {key: found[key] for key in exact} == pytest.approx(exact, rel=0.005)
