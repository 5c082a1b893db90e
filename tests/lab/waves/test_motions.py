import cmath
import math

import numpy as np
import pytest

from towlab.lab.catalogue import procedure
from towlab.lab.waves.recovered import RECOVERED
from towlab.sim.world import Job

from support.commands import refusal, towlab, towlab_json
from support.waves import G, codes, holds, k_of, random_sea, simulate, standing, write_csv

TIME = np.arange(1000) / 25
OMEGA = math.tau / 1.5
K = OMEGA**2 / G


def run(path, name="motions", **settings):
    return procedure(name).run(path, **settings).to_dict()


@pytest.fixture(scope="module")
def towed(tmp_path_factory):
    path = tmp_path_factory.mktemp("towed") / "motions.db"
    world = simulate(path, "motions")
    return path, world, run(path)


def true_response(world, point, motion):
    k = np.array(k_of(point["period"], 6.5))
    encounter = math.tau / point["period"] + k * point["speed"]
    return complex(world.hulls["1/40"].response(motion, k, encounter))


@pytest.mark.parametrize("motion", ["heave", "pitch"])
def test_responses_are_the_models_own(towed, motion):
    _, world, data = towed
    points = [point for point in data["points"] if point[motion]]
    assert len(points) > 25
    for point in points:
        found = cmath.rect(point[motion]["value"], point[f"{motion}_phase"]["value"])
        tolerance = 0.01 if point[f"{motion}_coherence"] is None else 0.08
        assert found == pytest.approx(true_response(world, point, motion), abs=tolerance)


def test_added_resistance_is_against_the_calm_run(towed):
    path, world, data = towed
    assert [each["sea"] for each in data["runs"]] == ["calm", *["regular"] * 9, "irregular"]
    recovered = {key: found.value for key, found in RECOVERED["motions"](path).items()}
    assert recovered == pytest.approx(world.truth(), rel=0.01)
    unit = 999.1 * G * 0.03**2 * 0.43**2 / 3
    coefficient = data["runs"][1]["added_resistance_coefficient"]["value"]
    assert coefficient == pytest.approx(world.truth()["added_resistance"] / unit, rel=0.01)
    alone = run(path, runs=[2])
    assert codes(alone) == {"no-calm-run"}
    assert alone["runs"][0]["added_resistance"] is None
    assert codes(run(path, runs=[1])) == {"no-waves"}


def test_a_slow_model_is_warned_of_the_walls(towed, tmp_path):
    assert "wall-reflections" not in codes(towed[2])
    simulate(tmp_path / "c.db", "motions", [Job("motions", "1/40", {"speed": 0.3, "period": 2.0})])
    assert "wall-reflections" in codes(run(tmp_path / "c.db"))


def test_at_rest_the_models_own_reflection_is_taken_out(tmp_path):
    probes = standing(TIME, (2, 2.35, 2.9), kr=0.6)
    at_model = OMEGA * TIME - k_of(1.5, 1.0) * 5
    columns = {"t": TIME, **{f"wp{i}": row for i, row in enumerate(probes)}}
    roll = np.degrees(0.04 * k_of(1.5, 1.0) * 3 * np.cos(at_model - 0.5))
    path = write_csv(tmp_path / "a.csv", {**columns, "Roll [deg]": roll})
    point = run(path, positions=(2, 2.35, 2.9), model_position=5, depth=1)["points"][0]
    assert (point["roll"]["value"], point["roll_phase"]["value"]) == pytest.approx((3, -0.5), 0.01)
    assert "probes-disagree" in codes(run(path, depth=1))


def test_a_probe_on_the_tanks_side_gives_no_false_response(tmp_path):
    heave = 0.02 * np.cos((OMEGA + K) * TIME)
    path = write_csv(
        tmp_path / "a.csv", {"t": TIME, "wave": 0.04 * np.cos(OMEGA * TIME), "z": heave}
    )
    assert "does not travel with the model" in refusal("motions", path, "--speed", 1)
    point = run(path, speed=1, wave_height=0.08)["points"][0]
    assert (point["heave"]["value"], point["period"]) == pytest.approx((0.5, 1.5), rel=1e-3)
    assert point["heave_phase"] is None


def test_following_seas_are_ambiguous(tmp_path):
    wave = 0.04 * np.cos((OMEGA - 0.5 * K) * TIME)
    path = write_csv(tmp_path / "a.csv", {"t": TIME, "wave": wave, "heave": 0.7 * wave})
    data = run(path, speed=0.5, heading=0, depth=50)
    assert codes(data) == {"encounter-ambiguous"}
    assert data["points"][0]["period"] == pytest.approx(1.5, rel=1e-3)


def test_a_motion_that_the_waves_do_not_cause_has_no_response(tmp_path):
    wave, other = (random_sea(6000, 20.0, seed=seed) for seed in (0, 1))
    path = write_csv(tmp_path / "a.csv", {"wave": wave, "heave": 0.5 * wave, "sway": other})
    data = run(path, rate=20, depth=9)
    assert codes(data) == {"low-coherence"}
    assert {point["sway"] for point in data["points"]} == {None}
    assert [p["heave"]["value"] for p in data["points"]] == pytest.approx(
        [0.5] * len(data["points"]), 0.01
    )


def test_a_ship_that_follows_the_surface_heaves_as_the_sea(tmp_path):
    ratios = np.geomspace(0.05, 30, 40)
    path = write_csv(tmp_path / "a.csv", {"wavelength_over_l": ratios, "heave": 0 * ratios + 1})
    data = run(path, "sea-state", hs=4, tp=10, ship_length=100)
    (heave,) = data["responses"]
    assert heave["significant_amplitude"]["value"] == pytest.approx(2, rel=0.003)
    assert heave["tz"] == pytest.approx(10 * (1.25 * math.pi) ** -0.25, rel=0.03)
    assert heave["most_probable_maximum"] == pytest.approx(math.sqrt(2 * math.log(1500)), rel=0.01)
    assert data["warnings"] == []
    assert "--ship-length" in refusal("sea-state", path, "--hs", 4)


def test_periods_frequencies_and_wavelengths_give_one_sea_state(tmp_path):
    period = np.linspace(0.6, 3.5, 30)  # at 1/25 of a 100 m ship
    pitch = np.exp(-((1.2 / period) ** 4))
    axes = {
        "period [s]": period,
        "f [Hz]": 1 / period,
        "omega": math.tau / period,
        "wavelength_over_l": G * period**2 / math.tau / 4,
    }
    omega = np.linspace(0.2, 3, 3000)
    sea = 5 / 16 * 9 * (math.tau / 9) ** 4 / omega**5 * np.exp(-1.25 * (math.tau / 9 / omega) ** 4)
    slope = omega**2 / G * np.exp(-((1.2 * 5 * omega / math.tau) ** 4))
    for name, values in axes.items():
        path = write_csv(tmp_path / "a.csv", {name: values, "pitch": pitch})
        found = run(path, "sea-state", hs=3, tp=9, scale=25, ship_length=100)["responses"][0]
        assert found["rms"] == pytest.approx(math.sqrt(np.trapezoid(sea * slope**2, omega)), 0.01)


def test_a_narrow_transfer_function_says_what_it_cannot_know(tmp_path):
    path = write_csv(tmp_path / "a.csv", {"wavelength_over_l": [0.6, 0.7, 0.8], "heave": [0.1] * 3})
    data = run(path, "sea-state", hs=4, tp=14, ship_length=100)
    assert codes(data) == {"beyond-transfer-function"}
    assert holds(data["responses"][0]["significant_amplitude"], 0.25)
    assert holds(data["responses"][0]["significant_amplitude"], 1.8)


def test_sea_state_reads_a_campaign_and_what_motions_wrote_alike(towed, tmp_path):
    assert towlab("motions", towed[0], "--output", tmp_path / "rao.csv").code == 0
    sea = "--hs", 3, "--tp", 9
    direct = towlab_json("sea-state", towed[0], *sea)["responses"]
    saved = towlab_json("sea-state", tmp_path / "rao.csv", *sea, "--ship-length", 120)["responses"]
    assert [each["motion"] for each in direct] == ["heave", "pitch"]
    assert direct[0]["speed"] == pytest.approx(0.2 * math.sqrt(G * 120), rel=1e-3)
    for one, other in zip(direct, saved, strict=True):
        assert one["significant_amplitude"] == pytest.approx(other["significant_amplitude"])
