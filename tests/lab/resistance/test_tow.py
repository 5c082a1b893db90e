import numpy as np
import pytest

from towlab.daq.errors import InputError
from towlab.daq.trace import Trace
from towlab.lab.catalogue import procedure
from towlab.lab.record import FileRecord
from towlab.lab.resistance.live import progress
from towlab.lab.resistance.tow import Unusable, reduce_tow
from towlab.lab.settings import Settings

from support.campaigns import add_run
from support.geosims import codes, raw_tow

HULL = {"length": 4.0, "wetted_surface": 3.0}
WATER = {"density": 1000, "viscosity": 1e-6}
CT = 20 / (0.5 * 1000 * 3 * 1.5**2)


def record(t, speed, force, overload=None):
    rate = 1 / (t[1] - t[0])
    traces = [Trace("speed", "m/s", speed, rate), Trace("drag", "N", force, rate, 0, overload)]
    return FileRecord("tow", traces, Settings(), [])


def reduced(folder, t, speed, force, /, **options):
    columns = {"time [s]": t, "speed [m/s]": speed, "drag [N]": force}
    columns = {name: values for name, values in columns.items() if values is not None}
    np.savetxt(folder / "tow.csv", np.column_stack([*columns.values()]), "%.5f", ",",
               header=",".join(columns), comments="")  # fmt: skip
    return procedure("resistance").run(folder / "tow.csv", **HULL, **WATER, **options)


@pytest.mark.parametrize(
    "case",
    [{}, {"rate": 10}, {"rate": 2000}, {"surge": 0.02}, {"speed_noise": 0.03}, {"hold": 10},
     {"ramp": 15}, {"ramp": 1, "rest": 2}, {"zero": -60}, {"ringing": 15, "noise": 2},
     {"mass": 3000, "surge": 0.0005},
     {"noise": 0, "speed_noise": 0, "surge": 0, "ringing": 0}],
    ids=str,
)  # fmt: skip
def test_tows_of_many_kinds_give_their_resistance(case):
    for seed in range(5):
        tow = reduce_tow(record(*raw_tow(**case, seed=seed)))
        assert tow.speed == pytest.approx(1.5, rel=1.5e-3)
        assert tow.force.value == pytest.approx(20, abs=max(4 * tow.force.error, 0.02))
        assert tow.caveats or tow.force.value == pytest.approx(20, rel=0.01)
        assert not tow.caveats or case.get("hold") or case.get("noise") or case.get("surge")


def test_a_raw_file_and_a_chosen_window(tmp_path):
    found = reduced(tmp_path, *raw_tow())
    (run,) = found.to_dict()["runs"]
    assert run["ct"] == pytest.approx(CT, rel=0.003) and not found.warnings
    assert run["ct_interval"]["low"] < CT < run["ct_interval"]["high"]
    assert run["zero"] == pytest.approx(1.7, abs=0.05)
    start, stop = reduced(tmp_path, *raw_tow(), window=(15, 27)).data["runs"][0]["window"]
    assert start >= 15 and stop == pytest.approx(27, abs=0.02)
    assert codes(reduced(tmp_path, *raw_tow(), window=(5, 14))) >= {"no-steady-window"}
    with pytest.raises(InputError, match="not within the record"):
        reduced(tmp_path, *raw_tow(), window=(100, 120))


def test_a_tow_that_never_settles_gives_no_point(tmp_path):
    t, speed, force = raw_tow()
    for tow in (raw_tow(hold=0.5, ramp=12), (t, speed, force + 0.2 * t)):
        found = reduced(tmp_path, *tow)
        assert found.data["runs"] == [] and codes(found) == {"no-steady-window"}


def test_a_record_that_starts_at_speed_has_no_zero(tmp_path):
    found = reduced(tmp_path, *(column[1500:3000] for column in raw_tow()))
    assert codes(found) == {"no-zero"}
    assert found.data["runs"][0]["resistance"] == pytest.approx(21.7, rel=0.005)


def test_with_no_speed_channel_the_force_shows_the_window(tmp_path):
    for case in ({}, {"rest": 60}, {"mass": 10}):
        t, _, force = raw_tow(**case)
        found = reduced(tmp_path, t, None, force, speed=1.5)
        assert found.data["runs"][0]["ct"] == pytest.approx(CT, rel=0.005) and not found.warnings
    found = reduced(tmp_path, t[1500:], None, force[1500:], speed=1.5)
    assert found.data["runs"][0]["resistance"] == pytest.approx(21.7, rel=0.005)
    assert codes(found) == {"no-zero"}


def test_an_overload_or_a_wrong_sign_is_no_number():
    t, speed, force = raw_tow()
    clipped = (t > 20) & (t < 20.05)
    for tow, code in (
        ((t, speed, np.where(clipped, np.nan, force), clipped), "overload"),
        ((t, -speed, force), "bad-speed"),
        ((t, speed, -force), "bad-resistance"),
    ):
        with pytest.raises(Unusable) as refusal:
            reduce_tow(record(*tow))
        assert refusal.value.code == code


def test_a_campaign_goes_on_past_bad_runs(tmp_path):
    path, model = tmp_path / "day.db", ("model", "A", HULL)
    for hold in (25, 0.5, 0.5):
        _, speed, force = raw_tow(hold=hold)
        signals = {"speed": ("m/s", speed), "drag": ("N", force)}
        add_run(path, signals, 100, "resistance", model, facility={"tank": {"temperature": 4}})
    noted = {"speed": 1.5, "temperature": 25}
    add_run(path, {"drag": ("N", raw_tow()[2])}, 100, "resistance", model, noted)
    add_run(path, {"other": ("V", force)}, 100, "resistance", model)
    found = procedure("resistance").run(path)
    assert [(r["run"], r["temperature"]) for r in found.data["runs"]] == [(1, 4), (4, 25)]
    assert [r["ct"] for r in found.data["runs"]] == pytest.approx([CT, CT / 0.99705], rel=0.004)
    assert [w.message[:9] for w in found.warnings] == ["runs 2, 3", "run 5: fo"]
    assert set(found.windows) == {1, 4}
    assert [row["run"] for row in procedure("next-tow").run(path).data["repeat"]] == [2, 3, 5]


def test_progress_converges_as_the_tow_goes_on():
    tow = raw_tow()
    early, soon, late = (progress(record(*(c[:end] for c in tow))) for end in (800, 1300, 3300))
    assert early is None and not (soon and soon.converged)
    assert late.converged and late.resistance.holds(20) and late.window[0] > 9
