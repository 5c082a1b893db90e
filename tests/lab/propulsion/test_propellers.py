import math
from pathlib import Path

import numpy as np
import pytest

from support.commands import refusal, towlab, towlab_json
from support.recording import record_day
from support.waves import codes, write_csv

EXAMPLES = Path(__file__).parents[3] / "examples"
J = np.linspace(0.1, 0.9, 9)
KT, KQ = 0.4 - 0.4 * J, 0.05 - 0.04 * J


@pytest.fixture
def curves(tmp_path):
    return write_csv(tmp_path / "curves.csv", {"J": J, "KT": KT, "10KQ": 10 * KQ})


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    path = tmp_path_factory.mktemp("propulsion") / "day.db"
    return path, record_day(path, "propulsion")


def test_straight_curves_have_their_closed_form_landmarks(curves):
    found = towlab_json("open-water", curves)
    best = (1 - math.sqrt(0.2)) / 0.8  # where J(1 - J)/(1 - 0.8 J) is greatest
    assert found["best_j"] == pytest.approx(best, abs=1e-3)
    eta = best * (0.4 - 0.4 * best) / (math.tau * (0.05 - 0.04 * best))
    assert found["best_eta0"] == pytest.approx(eta, abs=1e-4)
    assert found["zero_thrust_j"] is None and "zero-thrust-not-reached" in codes(found)
    assert "not extrapolated" in refusal("open-water", curves, "--at", 1.2)


def test_readings_lose_their_idle_torque_and_hub_drag(tmp_path):
    speed, force = J * 10 * 0.25, 1000 * 10**2 * 0.25**4
    columns = {"V [m/s]": speed, "n [rpm]": np.full(9, 600), "T [N]": KT * force - 0.3 * speed**2}
    path = write_csv(tmp_path / "raw.csv", {**columns, "Q [Nm]": KQ * force * 0.25 + 0.05})
    options = "--diameter", "250mm", "--density", 1000, "--idle-torque", 0.05, "--hub-drag", 0.3
    points = towlab_json("open-water", path, *options)["points"]
    np.testing.assert_allclose([[p["j"], p["kt"], p["kq"]] for p in points], np.c_[J, KT, KQ], 1e-5)
    assert "--diameter" in refusal("open-water", path)


@pytest.mark.parametrize(("heading", "times"), [("KQ", 10), ("10KQ", 1)])
def test_a_misplaced_ten_is_mended_and_told(tmp_path, heading, times):
    found = towlab_json(
        "open-water", write_csv(tmp_path / "a.csv", {"J": J, "KT": KT, heading: times * KQ})
    )
    assert "kq-rescaled" in codes(found)
    assert [point["kq"] for point in found["points"]] == pytest.approx(KQ)


def test_an_impossible_efficiency_is_flagged(tmp_path):
    path = write_csv(
        tmp_path / "a.csv", {"J": J, "KT": KT, "KQ": KQ * np.where(np.arange(9) == 4, 0.6, 1)}
    )
    assert {"efficiency-above-ideal", "outlier"} <= codes(towlab_json("open-water", path))


@pytest.mark.parametrize("screws", [1, 2])
def test_powering_finds_a_chosen_operating_point(tmp_path, curves, screws):
    j, rps, diameter = 0.5, 2.0, 6.0
    speed, thrust = j * rps * diameter / 0.75, 0.2 * 1025 * rps**2 * diameter**4
    power = screws * thrust * 0.8 * speed
    ship = write_csv(tmp_path / "ship.csv", {"speed [m/s]": [speed], "PE [kW]": [power / 1000]})
    options = ("--open-water", curves, "--one-minus-w", 0.75, "--one-minus-t", 0.8, "--eta-r", 1.02)
    options += ("--ship-density", 1025, "--screws", screws)
    (row,) = towlab_json("powering", ship, *options, "--diameter", diameter)["speeds"]
    delivered = screws * math.tau * 0.03 * 1025 * rps**3 * diameter**5 / 1.02
    assert (row["rps"], row["delivered_power"]) == pytest.approx((rps, delivered), rel=1e-5)
    assert "off the open-water curve" in refusal("powering", ship, *options, "--diameter", 0.25)


def test_the_saving_over_a_baseline(tmp_path):
    ship = EXAMPLES / "powering_tanker.csv", "--open-water", EXAMPLES / "open_water_tanker.csv"
    ship, first = (*ship, "--diameter", 8.8), tmp_path / "first.csv"
    assert towlab("powering", *ship, "--eta-r", 0.95, "--output", first).code == 0
    rows = towlab_json("powering", *ship, "--eta-r", 1, "--baseline", first)["speeds"]
    assert [row["saving"] for row in rows] == pytest.approx([0.05] * 3, abs=1e-4)


@pytest.mark.parametrize("identity", ["thrust", "torque"])
def test_a_recorded_day_gives_the_simulated_factors(day, identity):
    path, truth = day
    points = towlab_json("propulsion", path, "--identity", identity)["points"]
    assert len(points) == 3
    for point in points:
        assert point["tow_force"] == pytest.approx(point["skin_friction_correction"], abs=1e-6)
        for key in truth if identity == "thrust" else ["one_minus_t"]:
            assert point[key] == pytest.approx(truth[key], abs=0.008)
        # η_D is the useful power over the delivered, whichever identity splits it up.
        useful = (point["resistance"] - point["tow_force"]) * point["speed"]
        assert point["eta_d"] == pytest.approx(useful / (math.tau * point["rps"] * point["torque"]))


def test_a_chain_of_tables_gives_the_campaign_s_power(day, tmp_path):
    (path, _), speeds = day, ("--speeds", "15kn,17kn")
    tables = {
        name: tmp_path / f"{name}.csv" for name in ("extrapolate", "open-water", "propulsion")
    }
    for name, table in tables.items():
        more = {"extrapolate": speeds, "open-water": ("--scale", 32)}.get(name, ())
        assert towlab(name, path, *more, "--output", table).code == 0
    chained = towlab_json(
        "powering", tables["extrapolate"], "--open-water", tables["open-water"],
        "--propulsion", tables["propulsion"], "--diameter", 0.22 * 32,
    )  # fmt: skip
    whole = towlab_json("powering", path, *speeds)
    for ours, theirs in zip(chained["speeds"], whole["speeds"], strict=True):
        assert ours["delivered_power"] == pytest.approx(theirs["delivered_power"], rel=0.002)
        assert ours["one_minus_w"] > ours["model_one_minus_w"]
    assert "not extrapolated" in refusal("powering", path, "--speeds", "25kn")
