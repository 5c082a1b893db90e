import numpy as np
import pytest

from towlab.daq.control import send
from towlab.daq.errors import InputError
from towlab.daq.fields import validated
from towlab.daq.particulars.materials import Specimen
from towlab.lab.catalogue import procedure
from towlab.lab.fracture.bars import campaign_bars
from towlab.lab.settings import Settings
from towlab.lab.source import Source

from support.campaigns import add_run
from support.commands import refusal, towlab_json
from support.recording import record_day
from support.rigs import AVAILABLE, PENDULUM, RATE, SPEED, add_swing, add_typed, codes, swing


@pytest.fixture
def path(tmp_path):
    return tmp_path / "campaign.db"


def impact(path, **settings):
    return procedure("impact").run(path, **settings).to_dict()


def test_bars_through_the_real_drivers(path):
    record_day(path, "charpy", slice(7, 9), speed=5)
    bars = impact(path)["bars"]
    assert [bar["specimen"] for bar in bars] == ["C7", "C8"]
    for bar in bars:
        assert bar["temperature"] == pytest.approx(-25, abs=0.2)
        assert bar["flags"] == ["no-friction-correction"]
        assert bar["striker"]["energy_difference"] == pytest.approx(-0.5, abs=0.3)
        assert bar["shear"] is not None


def test_the_last_free_swing_before_each_bar_corrects_it(path):
    truths = []
    for number, torque in enumerate((0.06, 0.25)):
        add_swing(path, swing(bearing_torque=torque)[0])
        angle, truth, _ = swing(-20, number, bearing_torque=torque)
        add_swing(path, angle, f"A{number}", {"temperature": -20})
        truths.append(truth.energy)
    data = impact(path)
    assert [bar["energy"] for bar in data["bars"]] == pytest.approx(truths, abs=0.08)
    assert codes(data) == set()
    assert impact(path, runs="4")["bars"] == data["bars"][1:]
    assert impact(path, exclude="3")["bars"][1]["energy"] > truths[1] + 0.7


def test_a_stopped_hammer_has_no_energy_even_if_one_is_typed(path):
    add_swing(path, swing(80, upper_shelf=400.0)[0], "A", {"temperature": 80, "energy": 299})
    add_typed(path, "B", {"temperature": 80, "energy": 299, "stopped": True})
    for bar in impact(path)["bars"]:
        assert (bar["energy"], bar["flags"]) == (None, ["hammer-stopped"])
        assert bar["at_least"] == pytest.approx(AVAILABLE)


@pytest.mark.parametrize(
    ("details", "pendulum", "flags"),
    [
        ({"transfer_time": 5, "soak_time": 300, "measured_temperature": -42}, {}, []),
        ({"energy": 241}, {}, ["above-80-percent"]),
        ({"energy": 239}, {}, []),
        ({"energy": 350}, {}, ["no-energy"]),
        ({"energy": -3}, {}, ["impossible-detail", "no-energy"]),
        ({"unbroken": True}, {}, ["unbroken"]),
        ({"transfer_time": 5.5}, {}, ["transfer-too-slow"]),
        ({"transfer_time": 8, "temperature": 0}, {}, []),
        ({"transfer_time": 8, "temperature": 0}, {"standard": "astm"}, ["transfer-too-slow"]),
        ({"transfer_time": 60, "soak_time": 0, "temperature": 20}, {}, []),
        ({"soak_time": 200}, {}, ["soak-too-short"]),
        ({"measured_temperature": -37.5}, {}, ["temperature-out-of-limits"]),
        ({"measured_temperature": -38.5}, {"standard": "astm"}, ["temperature-out-of-limits"]),
        ({"shear": 140}, {}, ["impossible-detail"]),
        ({"lateral_expansion": 0.9}, {}, ["impossible-detail"]),
    ],
)
def test_flags_on_a_dial_machine(path, details, pendulum, flags):
    add_typed(path, "A", {"temperature": -40, "energy": 30} | details, pendulum=PENDULUM | pendulum)
    data = impact(path)
    assert data["bars"][0]["flags"] == flags
    assert codes(data) == set(flags)


def test_the_recorded_temperature_is_the_bars(path):
    angle = swing(-40)[0]
    add_swing(path, angle, "A", {"temperature": -40}, specimen_temperature=-35, bath=-40)
    (bar,) = impact(path)["bars"]
    assert (bar["temperature"], bar["specified_temperature"]) == (-35, -40)
    assert "temperature-out-of-limits" in bar["flags"]


def test_one_bad_run_is_a_warning_and_a_dial_stands_in(path):
    angle = swing(0)[0]
    add_swing(path, swing()[0])
    add_swing(path, angle[:900], "cut", {"temperature": 0})
    add_swing(path, angle[:900], "typed", {"temperature": 0, "energy": 80})
    add_swing(path, swing()[0], "missing", {"temperature": 0})
    add_swing(path, angle, "typed", {"temperature": 0, "energy": 1})
    assert [(bar["energy"] is None, bar["flags"]) for bar in impact(path)["bars"]] == [
        (True, ["no-energy"]),
        (False, ["dial-used", "specimen-reused"]),
        (True, ["no-energy"]),
        (False, ["dial-disagrees", "specimen-reused"]),
    ]


def test_curves_get_test_bars_only(path):
    add_swing(path, swing()[0])
    add_typed(path, "R1", {"temperature": -40, "energy": 16}, {"certified_energy": 16.2})
    add_typed(path, "A1", {"temperature": -40, "energy": 30, "shear": 20}, {"plate": "A"})
    add_typed(path, "A2", {"energy": 30}, {"plate": "A"})
    with Source(path, Settings()) as source:
        bars = campaign_bars(source)
    assert [(bar.label, bar.usable) for bar in bars] == [("A1", True), ("A2", False)]
    assert [warning.code for warning in source.warnings] == ["no-temperature"]


def test_a_typed_correction_is_seen_at_once(path):
    add_swing(path, swing(0)[0], "A", {"temperature": 0, "shear": 40})
    assert impact(path)["bars"][0]["shear"] == 40
    send(path, "describe", run=1, details={"shear": 55})
    assert impact(path)["bars"][0]["shear"] == 55


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.8g", ",", header=header, comments="")
    return path


def test_a_users_record_of_the_angle(tmp_path):
    angle, truth, _ = swing(-20)
    file = save(tmp_path / "a.csv", "Zeit [s],Winkel [°]", np.arange(len(angle)) / RATE,
                np.degrees(angle))  # fmt: skip
    data = towlab_json("impact", file, "--moment", "160.83", "--friction-loss", "0.58")
    assert data["bars"][0]["energy"] == pytest.approx(truth.energy, abs=0.05)
    assert "moment" in refusal("impact", file)


def test_a_users_record_of_the_striker(tmp_path):
    _, truth, force = swing(-20)
    file = save(
        tmp_path / "f.csv", "time [ms],force [kN]", np.arange(len(force)) / 1e3, force / 1e3
    )
    data = towlab_json("impact", file, "--mass", "20.5", "--speed", SPEED)
    assert data["bars"][0]["striker"]["total_energy"] == pytest.approx(truth.energy, abs=0.3)
    assert (data["bars"][0]["energy"], data["warnings"]) == (None, [])
    assert "--mass" in refusal("impact", file)


def test_a_striker_out_of_calibration_is_caught(tmp_path):
    _, truth, force = swing(60)
    details, facility = {"energy": truth.energy, "temperature": 60}, {"pendulum": PENDULUM}
    for gain in (1.0, 1.1):
        add_run(tmp_path / "c.db", {"force": ("N", gain * force)}, 1e6, "charpy", None, details,
                facility)  # fmt: skip
    assert [bar["flags"] for bar in impact(tmp_path / "c.db")["bars"]] == [
        [],
        ["striker-disagrees"],
    ]


def test_what_is_no_impact_is_refused(tmp_path, path):
    table = save(tmp_path / "t.csv", "temperature [C],energy [J]", [0, -20], [50, 20])
    assert "towlab charpy" in refusal("impact", table)
    other = save(tmp_path / "o.csv", "time [s],wave [m]", range(50), range(50))
    assert "--column angle=NAME" in refusal("impact", other)
    add_swing(path, swing()[0])
    assert "no bar has been broken" in refusal("impact", path)


def test_the_register_reads_what_people_write():
    specimen = validated(Specimen, {"plate": 7, "orientation": "T-L", "weld_distance": "12 mm"})
    assert specimen.group == "7, transverse, 12 mm from weld"
    for wrong in ({"orientation": "sideways"}, {"thickness": 10}):
        with pytest.raises(InputError, match=next(iter(wrong))):
            validated(Specimen, wrong)
