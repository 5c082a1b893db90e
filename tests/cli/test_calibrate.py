import io
import json

import numpy as np
import pytest

from towlab import open_campaign
from towlab.daq.calibration import Calibration, Point, read_calibrations
from towlab.daq.calibration_fit import fit_calibration
from towlab.daq.errors import InputError
from towlab.daq.rig import load_rig

from support.bench import RIG, Bench, write_rig
from support.campaigns import add_run
from support.commands import refusal, towlab, towlab_json


def points(applied, readings):
    return [Point(applied=a, readings=(r,)) for a, r in zip(applied, readings, strict=True)]


def test_a_cubic_in_tiny_readings_is_recovered():
    x = np.linspace(0, 3e-3, 9)
    fit = fit_calibration(points(2 + 7e5 * x - 3e6 * x**2 + 1e8 * x**3, x), "N", degree=3)
    assert fit.calibration.coefficients[0] == pytest.approx((7e5, -3e6, 1e8))
    assert fit.calibration.apply([x]) == pytest.approx([p.applied for p in fit.calibration.points])


def test_hysteresis_is_the_width_of_the_loop():
    applied = [0, 10, 20, 30, 40, 40, 30, 20, 10, 0]
    lag = [0, 0, 0, 0, 0, 0, 0.01, 0.02, 0.01, 0]
    fit = fit_calibration(points(applied, np.array(applied) / 10 + lag), "N")
    assert fit.calibration.hysteresis == pytest.approx(0.2, rel=1e-3)
    assert fit_calibration(points(applied[:5], range(5)), "N").calibration.hysteresis is None


def test_a_dead_sensor_is_refused():
    with pytest.raises(InputError, match="responds"):
        fit_calibration(points([0, 1, 2], [0.5, 0.5, 0.5]), "N")


def test_a_matrix_from_a_table_undoes_cross_talk_in_a_recording(tmp_path):
    sensitivity = np.array([[0.02, 0.001], [-0.003, 0.05]])  # reading per N
    loads = np.array([[0, 0], [50, 0], [100, 0], [0, 20], [0, 40], [50, 20], [100, 40]])
    table = np.column_stack([loads, loads @ sensitivity.T])
    np.savetxt(tmp_path / "m.csv", table, delimiter=",", header="fx [N],fy [N],a,b", comments="")
    options = ["--channel", "fx,fy", "--readings", "a,b", "--certificate", "K-17"]
    towlab_json("calibrate", tmp_path / "m.csv", *options, "--output", tmp_path / "m.toml")
    assert read_calibrations(tmp_path / "m.toml")["fy"].certificate == "K-17"
    channel = '[channels.{}]\nsource = ["dyno.1", "dyno.2"]\ncalibration = "m.toml"\n'
    a, b = sensitivity @ [70, -10]
    with Bench(tmp_path, channel.format("fx") + channel.format("fy")) as bench:
        bench.send("start")
        bench.play(1, drag=lambda t: a + 0 * t, speed=lambda t: b + 0 * t)
        assert bench.trace(1, "fx").values == pytest.approx(70)
        assert bench.trace(1, "fy").values == pytest.approx(-10)
    again = refusal("calibrate", tmp_path / "m.csv", *options, "--output", tmp_path / "m.toml")
    assert "already" in again


def test_a_load_with_no_unit_is_refused(tmp_path):
    (tmp_path / "c.csv").write_text("load,reading [mV/V]\n0,0\n10,0.2\n20,0.4\n")
    assert "--unit applied=UNIT" in refusal("calibrate", tmp_path / "c.csv")
    (found,) = towlab_json("calibrate", tmp_path / "c.csv", "--unit", "applied=kgf")["channels"]
    assert (found["gain"]["value"], found["unit"]) == (pytest.approx(50), "kgf")


def test_live_calibration_finds_the_sensors_true_gain(tmp_path, monkeypatch):
    rig = write_rig(tmp_path, "[simulation.gains]\ndrag = 53.0")
    monkeypatch.setattr("sys.stdin", io.StringIO("0\n5 kg\nfive\n7\nundo\n100,0\n0\n\n"))
    options = ["--channel", "drag", "--seconds", 0.2, "--output", tmp_path / "drag.toml"]
    ran = towlab("calibrate", "--rig", rig, *options, "--json")
    (found,) = json.loads(ran.out)["channels"]
    assert [point["applied"] for point in found["points"]] == pytest.approx([0, 49.03325, 100, 0])
    rig.write_text(RIG.replace("gain = 50.0", 'calibration = "drag.toml"'))
    assert load_rig(rig).channels["drag"].calibration.coefficients[0][0] == pytest.approx(
        53, rel=0.01
    )


@pytest.fixture
def two_days(tmp_path):
    for _ in range(2):
        add_run(path := tmp_path / "a.db", {"drag": ("N", [2.0, 2.0])}, 1)
    return path


def drags(path):
    with open_campaign(path) as campaign:
        return [(c.values[0], c.unit) for c in (campaign.channel(run, "drag") for run in (1, 2))]


def recalibrate(path, runs, *options):
    return towlab(
        "recalibrate", path, "--channel", "drag", "--runs", runs, "--reason", "x", *options
    )


def test_a_new_gain_keeps_each_run_s_own_offset(two_days):
    recalibrate(two_days, 1, "--gain", 1, "--offset", 0.5)
    assert "1·x +0.5 N is now 10·x +0.5 N" in recalibrate(two_days, "all", "--gain", 10).out
    assert drags(two_days) == [(20.5, "N"), (20, "N")]


def test_a_calibration_is_brought_to_its_channel_s_unit(two_days, tmp_path):
    (file := tmp_path / "c.toml").write_text('[drag]\nunit = "kg"\ncoefficients = [[5]]\n')
    assert recalibrate(two_days, 2, "--calibration", file).code == 0
    file.write_text('[drag]\nunit = "mm"\n')
    assert "does not fit" in recalibrate(two_days, "all", "--calibration", file).err
    assert drags(two_days) == [(2, "N"), (pytest.approx(98.0665), "N")]
    fahrenheit = Calibration(unit="degF", coefficients=((90.0,),), offset=32)
    assert fahrenheit.in_unit("degC").apply([np.array([0, 2.0])]) == pytest.approx([0, 100])


def test_what_a_correction_moved_is_shown_though_nothing_was_saved(tmp_path):
    time = np.arange(0, 20, 0.05)
    speed = np.clip(time - 3, 0, 1)
    signals = {"speed": ("m/s", speed), "drag": ("N", 10 * speed)}
    model = ("model", "A", {"length": 4.0, "wetted_surface": 4.0})
    add_run(path := tmp_path / "a.db", signals, 20, "resistance", model, {"temperature": 15})
    recalibrate(path, "all", "--gain", 1.02)
    assert "+2" in towlab("reanalyse", path).out
