import math

import numpy as np
import pytest

from towlab.daq.store.campaign import Campaign
from towlab.daq.trace import Trace
from towlab.lab.catalogue import procedure
from towlab.lab.record import RunRecord
from towlab.lab.waves.calm import settling
from towlab.lab.waves.live import spectrum_figure
from towlab.lab.waves.recovered import RECOVERED
from towlab.sim.world import Job

from support.campaigns import add_run
from support.commands import refusal, towlab, towlab_json
from support.waves import codes, holds, k_of, random_sea, simulate, standing, write_csv

TIME = np.arange(1500) / 25
WAVELENGTH = math.tau / k_of(1.5, 1.0)


def run(path, **settings):
    return procedure("waves").run(path, **settings).to_dict()


def record(folder, rows, names="abcd"):
    columns = dict(zip(names, rows, strict=False))
    return write_csv(folder / "waves.csv", {"time": np.arange(len(rows[0])) / 25, **columns})


@pytest.fixture(scope="module")
def flume(tmp_path_factory):
    path = tmp_path_factory.mktemp("flume") / "waves.db"
    return path, simulate(path, "waves")


@pytest.mark.parametrize("positions", [(0, 0.7), (0, 0.35, 0.9), (5.9, 5.0, 5.35, 7.0)])
def test_incident_and_reflected_waves_are_told_apart(tmp_path, positions):
    data = run(record(tmp_path, standing(TIME, positions)), positions=positions, depth=1.0)
    found = data["reflection"]
    assert (found["kr"], found["incident"]) == pytest.approx((0.2, 0.08), rel=3e-3)
    assert data["wavelength"] == pytest.approx(WAVELENGTH, rel=1e-4)
    assert data["warnings"] == []


@pytest.mark.parametrize("shares", [(0, 0.5), (0, 0.02), (0, 0.48), (0, 0.5, 1.0), (0, 0)])
def test_singular_spacing_gives_no_kr(tmp_path, shares):
    positions = [share * WAVELENGTH for share in shares]
    data = run(record(tmp_path, standing(TIME, positions)), positions=positions, depth=1.0)
    assert data["reflection"]["kr"] is None
    assert codes(data) == {"probe-spacing"}


@pytest.mark.parametrize(
    ("given", "code"), [((0.9, 0.55, 0), "probe-order"), ((0, 0.7, 0.9), "probe-misfit")]
)
def test_wrong_positions_are_noticed(tmp_path, given, code):
    path = record(tmp_path, standing(TIME, (0, 0.35, 0.9)))
    assert code in codes(run(path, positions=given, depth=1.0))


def test_harmonics_and_phase_are_reported_apart(tmp_path):
    phase = math.tau * TIME / 1.37 + 0.6
    wave = 5 + 1e-4 * TIME + 0.04 * np.cos(phase) + 0.006 * np.cos(2 * phase)
    probe = run(record(tmp_path, [wave]))["probes"][0]
    regular = probe["regular"]
    assert (probe["tp"], regular["phase"]) == pytest.approx((1.37, 0.6), rel=1e-3)
    assert regular["amplitude"]["value"] == pytest.approx(0.04, rel=1e-4)
    assert regular["harmonics"][0]["amplitude"]["value"] == pytest.approx(0.006, rel=1e-3)
    assert probe["hm0"] == pytest.approx(math.sqrt(8 * (0.04**2 + 0.006**2)), rel=2e-3)


def test_a_campaign_gives_each_wave_before_its_reflection_and_kr_after(flume):
    path, world = flume
    data = run(path)
    assert data["warnings"] == []
    for found, job in zip(data["runs"][:3], world.programme(), strict=False):
        assert found["window"][1] < found["reflection"]["window"][0]
        assert found["reflection"]["kr"] == pytest.approx(0.15, abs=0.002)
        for probe in found["probes"]:
            assert probe["regular"]["height"]["value"] == pytest.approx(job.details["height"], 0.01)
    assert data["sea"] == "irregular"
    assert data["target"] == {"shape": "jonswap", "hs": 0.08, "tp": 1.4, "gamma": 3.3}
    assert data["reflection"]["kr"] == pytest.approx(0.15, abs=0.01)
    assert holds(data["reflection"]["intervals"]["incident"], 0.08)
    recovered = {key: found.value for key, found in RECOVERED["waves"](path).items()}
    assert recovered == pytest.approx(world.truth(), rel=0.01)


def test_a_weak_reflection_is_not_diluted_by_the_time_before_it(tmp_path):
    simulate(tmp_path / "c.db", "waves", slice(1), kr=0.02)
    assert run(tmp_path / "c.db")["reflection"]["kr"] == pytest.approx(0.02, abs=0.002)


def test_waves_that_stop_before_their_reflection_say_so(tmp_path):
    rows = standing(TIME, (0, 0.35, 0.9), kr=0) * np.clip(TIME / 5 - 2, 0, 1)
    data = run(record(tmp_path, rows), positions=(0, 0.35, 0.9), depth=1.0)
    assert codes(data) == {"reflection-not-seen"}
    assert data["window"] == pytest.approx([15, 60], abs=1.5)


def test_one_bad_run_is_a_warning(tmp_path):
    path = tmp_path / "c.db"
    simulate(path, "waves", [Job("waves", None, {"period": 1.2, "height": 0.05})])
    add_run(path, {"wp1": ("m", np.random.default_rng(0).normal(0, 1e-4, 500))}, 25.0, "waves")
    data = run(path)
    assert data["run"] == 1
    assert data["warnings"][0]["message"].startswith("run 2: found no waves")


def test_an_irregular_sea_is_set_against_its_target(tmp_path):
    path = record(tmp_path, [np.r_[np.zeros(3000), random_sea(12_000, 25.0)]])
    data = run(path, target="ittc", hs=0.1, tp=1.5)
    assert data["window"][0] == pytest.approx(125, abs=6)
    assert holds(data["probes"][0]["intervals"]["hm0"], 0.1)
    assert "off-target" in codes(run(path, hs=0.13))


def test_faults_are_reported_and_do_not_move_the_answer(tmp_path):
    rows = standing(TIME, (0, 0.35, 0.9, 1.3))
    rows[0, 300], rows[1, 600:700], rows[2, 1100:], rows[3] = 3.0, np.nan, rows[2, 1100], 0.1
    data = run(record(tmp_path, rows), positions=(0, 0.35, 0.9, 1.3), depth=1.0)
    assert codes(data) >= {"spikes", "gap", "frozen-channel"}
    assert [probe["tz"] for probe in data["probes"]] == pytest.approx([1.5] * 3, rel=1e-3)
    assert data["reflection"]["kr"] == pytest.approx(0.2, abs=0.002)


def test_probes_are_those_named_else_those_recognised_else_every_length(tmp_path):
    def names(headings, **settings):
        path = record(tmp_path, standing(TIME, (0, 1, 2)), headings)
        return [probe["name"] for probe in run(path, **settings)["probes"]]

    assert names(["north", "south [mm]", "paddle [V]"]) == ["north", "south"]
    assert names(["WP 1", "Sonda 2", "paddle"]) == ["WP 1", "Sonda 2"]
    assert names(["WP 1", "Sonda 2", "paddle"], probes="paddle") == ["paddle"]


@pytest.mark.parametrize("samples", [3, 20, 40, 60])
def test_a_record_too_short_is_refused(tmp_path, samples):
    assert "short" in refusal("waves", record(tmp_path, standing(TIME[:samples], [0])))


def test_other_bad_records_name_their_cause(tmp_path):
    wave = standing(TIME, [0])[0]
    assert "--rate" in refusal("waves", write_csv(tmp_path / "a.csv", {"eta": wave}))
    uneven = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.2, len(wave)))
    assert "step" in refusal("waves", write_csv(tmp_path / "b.csv", {"t": uneven, "eta": wave}))
    path = record(tmp_path, [wave])
    assert "2 for 1 probes" in refusal("waves", path, "--positions", "0,1")
    assert "outside the record" in refusal("waves", path, "--window", 100, 200)
    assert "no probe has readings" in refusal("waves", record(tmp_path, [0 * wave]))


def test_the_commands_print_and_plot(flume, tmp_path):
    ran = towlab("waves", flume[0], "--plot", tmp_path / "waves.svg")
    assert "Incident and reflected heights" in ran.out
    assert "JONSWAP target" in (tmp_path / "waves.svg").read_text(encoding="utf-8")
    assert towlab_json("calm", flume[0], "--limit", "5mm")["calm"]
    assert not towlab_json("calm", flume[0], "--runs", 1, "--window", 0, 60)["calm"]


def test_settling_needs_probes(tmp_path):
    wave = 0.02 * np.exp(-TIME / 30) * np.sin(5 * TIME)
    for name, wait in (("wp1", pytest.approx(30 * math.log(20) - 60, abs=3)), ("drag", None)):
        add_run(tmp_path / f"{name}.db", {name: ("m", wave)}, 25.0)
        with Campaign(tmp_path / f"{name}.db") as campaign:
            found = settling(RunRecord.latest(campaign, 120), 0.002)
        assert (found and found.wait.value) == wait


def test_the_live_spectrum_finds_a_peak_and_survives_anything():
    assert "peak at 5.0" in spectrum_figure(Trace("a", "N", np.sin(TIME * 10 * math.pi), 25)).title
    for values in (np.empty(0), np.ones(5), np.zeros(500), np.full(500, np.nan)):
        assert spectrum_figure(Trace("a", "N", values, 25)).series == []
