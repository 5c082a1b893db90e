import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.daq.errors import InputError
from towlab.daq.recorder.watch import TriggerWatch
from towlab.daq.rig import Trigger
from towlab.daq.trace import Trace

from support.bench import Bench

TRIGGER = """
[run]
pre_trigger = 2
post_trigger = 1
keep_idle = 5
[run.trigger]
channel = "speed"
start_above = 0.5
stop_below = 0.2
"""


def tow(start, stop):
    return lambda t: 1.0 * ((t >= start) & (t < stop))


def test_a_run_by_hand_holds_its_pre_trigger_value_for_value(tmp_path):
    with Bench(tmp_path) as bench:
        bench.play(8)
        assert bench.send("start") == 1
        bench.play(2)
        bench.send("stop")
        bench.play(0.2)
        assert bench.writer.run(1).status == "complete"
        trace = bench.trace(1)
    np.testing.assert_allclose(trace.values, 50 * np.arange(300, 1000) / 100)
    np.testing.assert_allclose(trace.time, np.arange(700) / 100, atol=1e-9)


def test_the_trigger_dates_runs_by_the_samples(tmp_path):
    with Bench(tmp_path, TRIGGER) as bench:
        bench.play(30, speed=lambda t: tow(4.03, 9.51)(t) + tow(20, 25)(t))
        spans = [(run.start, run.stop, run.status) for run in bench.writer.runs()]
    assert spans == [
        (pytest.approx(2.03), pytest.approx(10.51), "complete"),
        (pytest.approx(18), pytest.approx(26), "complete"),
    ]


def test_neither_a_spike_nor_a_tow_under_way_at_the_start_triggers(tmp_path):
    with Bench(tmp_path, TRIGGER) as bench:
        bench.play(8, speed=lambda t: tow(0, 3)(t) + tow(5, 5.05)(t))
        assert bench.writer.runs() == []


def test_a_formula_can_trigger(tmp_path):
    extra = '[channels.rate]\nformula = "ddt(drag) / 50"\nunit = "m/s"\n'
    with Bench(tmp_path, extra + TRIGGER.replace('"speed"', '"rate"')) as bench:
        bench.play(12, drag=lambda t: np.clip(t - 4, 0, 3))
        (run,) = bench.writer.runs()
        assert (run.start, run.stop) == pytest.approx((2, 8), abs=0.06)
        assert bench.trace(1, "rate").between(2.2, 4.8).values == pytest.approx(1)


@given(st.lists(st.integers(0, 400), max_size=12), st.integers(0, 99))
def test_a_trigger_does_not_depend_on_how_the_samples_arrive(cuts, seed):
    values = np.repeat(np.random.default_rng(seed).uniform(0, 1, 50), 8)
    trace = Trace("speed", "", values, 100.0)
    trigger = Trigger(channel="speed", start_above=0.5, stop_below=0.2, duration=0.5)
    edges, watch = [0, *sorted(cuts), 400], TriggerWatch(trigger)
    pieces = [trace.between(a / 100, b / 100) for a, b in itertools.pairwise(edges)]
    found = [(edge, round(time, 6)) for piece in pieces for edge, time in watch.scan(piece)]
    assert found == [(edge, round(time, 6)) for edge, time in TriggerWatch(trigger).scan(trace)]
    assert found


def test_idle_samples_roll_away_but_a_runs_stay(tmp_path):
    with Bench(tmp_path, TRIGGER) as bench:
        bench.play(60, speed=tow(10, 15))
        assert bench.trace(1).values == pytest.approx(50 * np.arange(800, 1600) / 100)
        kept = bench.writer.live_channels(1).read("drag", 0, 60)
    assert np.isnan(kept.between(18, 54).values).all()
    assert np.isfinite(kept.between(55.2, 60).values).all()


def test_all_can_be_kept(tmp_path):
    with Bench(tmp_path, '[run]\nkeep_idle = "all"\npre_trigger = 0') as bench:
        bench.play(1)
        bench.clock.time = 1e5
        bench.commit()
        assert len(bench.writer.live_channels(1).read("drag", 0, 1).values) == 100


def test_a_run_is_marked_after_the_fact_and_what_was_dropped_is_a_gap(tmp_path):
    with Bench(tmp_path, TRIGGER) as bench:
        bench.play(30, speed=tow(3, 5))
        whole = bench.send("mark", start=26, stop=29)
        holed = bench.send("mark", start=4, stop=99)
        with pytest.raises(InputError, match="no samples are stored"):
            bench.send("mark", start=12, stop=20)
        bench.play(20)
        assert bench.trace(whole).values == pytest.approx(50 * np.arange(2600, 2900) / 100)
        assert [gap.cause for gap in bench.trace(holed).gaps] == ["outside any run, and not kept"]
        assert bench.writer.run(holed).stop == pytest.approx(30)


def test_a_run_keeps_the_zero_that_it_started_with(tmp_path):
    with Bench(tmp_path, "[run]\npre_trigger = 0") as bench:
        for reading in (0.1, 0.3):
            bench.play(2, drag=lambda t, x=reading: x + 0 * t, speed=lambda t: 1 + 0 * t)
            assert bench.send("zero", seconds=1) == ["drag"]
            bench.send("start")
            bench.play(1, drag=lambda t: 1 + 0 * t, speed=lambda t: 1 + 0 * t)
            bench.send("stop")
        assert bench.trace(1).values == pytest.approx(45)
        assert bench.trace(2).values == pytest.approx(35)
        assert bench.trace(2, "speed").values == pytest.approx(1)
        new = {"unit": "N", "coefficients": [[100]], "offset": 7}
        bench.send("calibrate", channel="drag", calibration=new, reason="wrong cell", runs=[1])
        assert bench.trace(1).values == pytest.approx(90)
        assert bench.trace(2).values == pytest.approx(35)


def test_an_overload_is_flagged_and_cannot_be_a_zero(tmp_path):
    with Bench(tmp_path) as bench:
        bench.send("start")
        bench.play(1)
        bench.play(1, flags=1)
        trace = bench.trace(1)
        assert trace.overload.tolist() == [False] * 100 + [True] * 100
        assert np.isnan(trace.values[100:]).all()
        assert [alarm.message for alarm in bench.writer.alarms()] == ["overload on input 1, 2"]
        with pytest.raises(InputError, match="good samples"):
            bench.send("zero")


def test_each_excursion_past_a_limit_is_one_alarm_until_acknowledged(tmp_path):
    with Bench(tmp_path, "high = 0.5\n") as bench:
        bench.play(20, speed=lambda t: tow(1, 4)(t) + tow(15, 16)(t))
        alarms = bench.writer.alarms()
        assert [(a.source, a.time) for a in alarms] == [
            ("speed", pytest.approx(1)),
            ("speed", pytest.approx(15)),
        ]
        assert alarms[0].message == "1 m/s is above its limit of 0.5"
        bench.send("acknowledge", up_to=alarms[0].id)
        assert bench.writer.alarms() == alarms[1:]


def test_a_refused_command_does_not_take_samples_with_it(tmp_path):
    with Bench(tmp_path) as bench:
        bench.send("start")
        bench.play(1, commit=False)
        answers = [bench.ask("start"), bench.ask("note", text="\ud800"), bench.ask("sing")]
        bench.commit()
        assert all(isinstance(answer.exception(0), ValueError) for answer in answers)
        assert len(bench.trace(1).values) == 100


def test_planned_details_go_to_one_run_and_the_subject_stays(tmp_path):
    with Bench(tmp_path, "[models.A]\nlength = 2") as bench:
        with pytest.raises(InputError, match="'A'"):
            bench.send("select", subject="A1")
        bench.send("select", kind="resistance", subject="A", details={"speed": 1.5})
        for command in ("start", "stop", "start"):
            bench.send(command)
        found = [(run.kind, run.subject.name, run.details) for run in bench.writer.runs()]
    assert found == [("resistance", "A", {"speed": 1.5}), ("resistance", "A", {})]
