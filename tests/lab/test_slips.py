"""Slips that would give a wrong number in silence."""

from pathlib import Path

import numpy as np
import pytest

from support.campaigns import add_run
from support.commands import refusal, towlab_json
from support.waves import codes, random_sea, write_csv

EXAMPLES = Path(__file__).parents[2] / "examples"
HULL = "--length", 5, "--wetted-surface", 5, "--temperature", 20
TIME = np.arange(0, 40, 0.02)
SPEED = 1.5 * np.clip((TIME - 5) / 4, 0, 1)
RINGING = 3 * np.sin(11 * TIME) * (SPEED > 0)
NOISE = np.random.default_rng(0).normal(0, 0.05, len(TIME))
FORCE = 10 * SPEED**2 + RINGING + NOISE


@pytest.fixture
def tow(tmp_path):
    def tow(force):
        columns = {"time [s]": TIME, "speed [m/s]": SPEED, "drag [N]": force}
        return towlab_json("resistance", write_csv(tmp_path / "tow.csv", columns), *HULL)

    return tow


@pytest.mark.parametrize(
    ("force", "code"),
    [
        (np.where(TIME < 20, FORCE, FORCE[1000]), "frozen-channel"),
        (np.minimum(FORCE, 24), "overload"),
    ],
)
def test_a_stuck_dynamometer_gives_no_point(tow, force, code):
    found = tow(force)
    assert found["runs"] == [] and code in codes(found)


@pytest.mark.parametrize(
    "force",
    [
        FORCE,
        np.round(FORCE, 1),
        10 * SPEED**2,
        np.round(10 * SPEED**2 + RINGING, 2),
        np.round(10 * SPEED**2 + RINGING * np.exp(-np.maximum(TIME - 9, 0)), 3),
        np.round(10 * SPEED**2 + NOISE / 3, 1),
        np.repeat((10 * SPEED**2 + NOISE)[::50], 50),
    ],
)
def test_a_coarse_quiet_or_slow_one_does(tow, force):
    assert tow(force)["runs"][0]["resistance"] == pytest.approx(22.5, rel=0.003)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (("--unit", "temprature=degF"), "did you mean 'temperature'"),
        (("--column", "drg=RT"), "no role 'drg'"),
        (("--only", "B"), "--column model=NAME"),
        (("--scale", 0.025), "--scale"),
    ],
)
def test_an_option_that_reaches_nothing_is_refused(tmp_path, option, message):
    (path := tmp_path / "a.csv").write_text("variant,V [m/s],RT [N]\nA,1,10\nB,1,12\n")
    assert message in refusal("resistance", path, *HULL, *option)
    found = towlab_json("resistance", path, *HULL, "--unit", "RT=kgf")
    assert "not used: variant" in found["notes"]
    assert found["runs"][0]["resistance"] == pytest.approx(98.0665)


@pytest.mark.parametrize(
    ("last", "forces", "warned"),
    [("1.9,40", [40], True), ("Total,400", [], False), ("1.9", [], True)],
)
def test_a_typed_table_needs_no_last_line_end(tmp_path, last, forces, warned):
    rows = "".join(f"1.{n},{10.5 + 3 * n}\n" for n in range(9))
    (path := tmp_path / "a.csv").write_text(f"V [m/s],RT [N]\n{rows}{last}")
    found = towlab_json("resistance", path, *HULL)
    assert [run["resistance"] for run in found["runs"][9:]] == forces
    assert ("file-cut-off" in codes(found)) == warned


def test_mixed_line_ends(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(b"V,RT\nm/s,N\r1,10\r1.2,15\r")
    assert [run["speed"] for run in towlab_json("resistance", path, *HULL)["runs"]] == [1, 1.2]


def test_a_unit_that_is_out_by_a_thousand(tmp_path):
    striker = EXAMPLES / "striker.csv", "--mass", 20.5, "--speed", 5.411
    assert "throw the hammer back" in refusal("impact", *striker, "--unit", "force=MN")
    bend = EXAMPLES / "slow_bend.csv", "--unit", "deflection=m"
    assert "no press travels" in refusal("van-der-veen", *bend)
    sea = write_csv(tmp_path / "a.csv", {"wave": 1000 * random_sea(4000, 20)})
    assert "implausible-height" in codes(towlab_json("waves", sea, "--rate", 20))
    hull = "--length", 3200, "--wetted-surface", 1.9, "--temperature", 15
    assert "implausible-hull" in codes(
        towlab_json("resistance", EXAMPLES / "river_steamer.csv", *hull)
    )


def test_a_campaign_of_another_test_is_the_wrong_file(tmp_path):
    add_run(path := tmp_path / "a.db", {"roll": ("deg", np.sin(TIME))}, 50, "decay")
    assert "no resistance runs, only decay" in refusal("form-factor", path)


def test_a_model_s_tows_are_not_taken_for_the_ship_s():
    screw = "--open-water", EXAMPLES / "open_water_tanker.csv", "--diameter", 4
    factors = "--one-minus-w", 0.7, "--one-minus-t", 0.8, "--eta-r", 1
    told = refusal("powering", EXAMPLES / "river_steamer.csv", *screw, *factors)
    assert "extrapolate --output" in told


def test_one_fit_has_one_interval(kept_campaign):
    fitted = towlab_json("form-factor", kept_campaign)["one_plus_k"]
    assert towlab_json("extrapolate", kept_campaign)["form_factor_interval"] == pytest.approx(
        fitted
    )


def test_a_scale_may_be_a_ratio():
    found = [
        towlab_json("extrapolate", EXAMPLES / "river_steamer.csv", *HULL, "--method", "ittc57",
                    "--scale", scale)["speeds"]
        for scale in ("20", "1:20", "1/20")
    ]  # fmt: skip
    assert found[0] == found[1] == found[2]


def test_a_set_of_bars_may_be_one_row(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "plate,grade,temperature,KV 1,KV 2,KV 3,KV 4,Average\nP1,D,-20,30,20,31,,27\n"
    )
    (row,) = towlab_json("grade", path)["sets"]
    assert (row["status"], row["energies"]) == ("passed", [30, 20, 31])


def test_look_alike_characters_change_nothing(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "model,V （m/s）,RT ［kgf］\nCasco ñ,1,1\nCasco\xa0n\u0303,1.2,2\n", encoding="utf-8"
    )
    runs = towlab_json("resistance", path, *HULL)["runs"]
    assert [run["model"] for run in runs] == ["Casco ñ"] * 2
    assert runs[0]["resistance"] == pytest.approx(9.80665)
