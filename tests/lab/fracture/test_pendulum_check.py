import pytest

from support.commands import refusal, towlab_json
from support.rigs import PENDULUM, RATE, add_swing, add_typed, codes, swing

FOOT_POUND = 1.355818


@pytest.fixture
def path(tmp_path):
    return tmp_path / "campaign.db"


def test_the_latest_friction_check_decides(path):
    add_swing(path, swing(bearing_torque=0.3)[0])
    data = towlab_json("pendulum-check", path, code=1)
    assert (data["passed"], codes(data)) == (False, {"friction-too-high"})
    add_swing(path, swing()[0])
    data = towlab_json("pendulum-check", path)
    assert [(c["passed"], c["half_swings"], c["limit"]) for c in data["friction"]] == [
        (False, 11, 1.5),
        (True, 11, 1.5),
    ]


def test_a_spoilt_free_swing_does_not_pass_on_an_earlier_one(path):
    add_swing(path, swing()[0])
    add_swing(path, swing(0)[0])
    data = towlab_json("pendulum-check", path, code=1)
    assert (data["passed"], codes(data)) == (None, {"free-swing-unreadable"})


def test_a_short_check_says_so(path):
    add_swing(path, swing()[0][: int(8 * RATE)])
    assert codes(towlab_json("pendulum-check", path)) == {"friction-check-short"}


def test_a_typed_loss_is_judged_by_the_standard(path):
    add_typed(path, None, {"friction_loss": 1.3}, kind="free-swing")
    assert towlab_json("pendulum-check", path)["passed"]
    assert not towlab_json("pendulum-check", path, "--standard", "astm", code=1)["passed"]


def test_certified_bars_in_a_campaign(path):
    astm, lot = PENDULUM | {"standard": "astm"}, {"plate": "LL-1", "certified_energy": 16.0}
    add_typed(path, "A1", {"energy": 90})
    for number, energy in enumerate([17.2, 17.9, 17.5, 17.6, 17.8]):
        add_typed(path, f"R{number}", {"energy": energy}, lot, pendulum=astm)
        data = towlab_json("pendulum-check", path, code=1)
        assert codes(data) == {"too-few-certified-bars" if number < 4 else "verification-failed"}
    assert data["verification"][0]["bias"]["value"] == pytest.approx(1.6)
    assert towlab_json("pendulum-check", path, "--bias-limit", "2")["passed"]


def test_nists_four_machines(shared):
    file = shared / "data/materials/nist-four-machines/SPLETT2.DAT"
    options = ["--unit", "energy=ftlb", "--certified", "68ftlb", "--standard", "astm"]
    sets = towlab_json("pendulum-check", file, *options, code=1)["verification"]
    means = [each["mean"] / FOOT_POUND for each in sets]
    assert means == pytest.approx([67.63, 69.21, 72.58, 67.98], abs=0.006)
    assert [each["passed"] for each in sets] == [True, True, False, True]


def test_bad_input_is_named(tmp_path, path):
    table = tmp_path / "t.csv"
    table.write_text("energy [J]\n15\n-16\n")
    assert "--certified" in refusal("pendulum-check", table)
    assert "row 3" in refusal("pendulum-check", table, "--certified", "16")
    add_typed(path, "A1", {"energy": 90})
    assert "nothing to check" in refusal("pendulum-check", path)
