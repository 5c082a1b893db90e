"""A full or stalled disk. SQLite's page limit gives the same error as a disk with no room."""

import sqlite3
import threading

import numpy as np
import pytest

from towlab.cli.simulation import recording
from towlab.daq.errors import RecordingError
from towlab.daq.recorder import recorder as recorder_module
from towlab.daq.rig import load_rig
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.upkeep import verify

from support.bench import Bench, write_rig
from support.recording import wait_for


def fill(writer):
    writer.db.execute("PRAGMA max_page_count = 1")


def make_room(writer):
    writer.db.execute("PRAGMA max_page_count = 1000000")


def test_samples_and_commands_are_held_while_the_disk_is_full(tmp_path):
    with Bench(tmp_path, "[run]\npre_trigger = 0", rate=5000) as bench:
        bench.play(1)
        fill(bench.writer)
        started = bench.ask("start")
        bench.play(2, commit=False)
        for _ in range(2):
            with pytest.raises(sqlite3.OperationalError, match="full"):
                bench.commit()
        assert verify(bench.path).ok
        assert not started.done()
        make_room(bench.writer)
        bench.commit()
        assert started.result(0) == 1
        assert bench.trace(1).values == pytest.approx(50 * np.arange(5000, 15000) / 5000)


def test_past_the_memory_bound_samples_become_a_gap_with_its_cause(tmp_path):
    with Bench(tmp_path, rate=5000, bound=100_000) as bench:
        bench.send("start")
        bench.play(10, commit=False)
        assert bench.backlog.size < 120_000
        bench.commit()
        bench.play(1)
        trace = bench.trace(1)
    (gap,) = trace.gaps
    assert "memory" in gap.cause
    assert gap.stop == pytest.approx(10)
    good = np.isfinite(trace.values)
    assert good.tolist() == ((trace.time < gap.start - 1e-9) | (trace.time > 10 - 1e-9)).tolist()
    assert trace.values[good] == pytest.approx(50 * trace.time[good])


@pytest.fixture
def running(tmp_path):
    rig = load_rig(write_rig(tmp_path))
    return lambda: recording(tmp_path / "c.db", rig, 20)


@pytest.mark.parametrize("fault", ["full", "stalled"])
def test_a_failing_disk_alarms_and_the_run_comes_through_whole(running, monkeypatch, fault):
    monkeypatch.setattr(recorder_module, "STALL", 0.6)
    release = threading.Event()

    def stall():
        release.wait()

    with running() as (recorder, _):
        run = recorder.command("start")
        if fault == "full":
            fill(recorder.writer)
        else:
            monkeypatch.setattr(recorder._committer, "_watch", stall)
        try:
            wait_for(lambda: fault in (recorder.command("status")["disk_fault"] or ""))
            assert any(line.startswith("ALARM disk") for line in recorder.news())
        finally:
            release.set()
        make_room(recorder.writer)
        wait_for(lambda: recorder.disk_fault() is None)
        recorder.command("stop")
    with Campaign(recorder.path) as campaign:
        assert any(fault in alarm.message for alarm in campaign.alarms() if alarm.source == "disk")
        assert np.isfinite(campaign.trace(campaign.run(run), "drag").values).all()


def test_a_disk_that_stays_full_ends_in_an_error_and_a_sound_file(running, monkeypatch):
    monkeypatch.setattr(recorder_module, "LAST_TRY", 0.1)
    with pytest.raises(RecordingError, match="could not be stored"), running() as (recorder, _):
        recorder.command("start")
        fill(recorder.writer)
        wait_for(lambda: "full" in (recorder.disk_fault() or ""))
    assert verify(recorder.path).ok
    with Campaign(recorder.path) as campaign:
        assert campaign.run(1).status == "interrupted"


def test_a_stuck_reader_does_not_stop_recording(tmp_path):
    with Bench(tmp_path, rate=50_000) as bench, Campaign(bench.path) as reader:
        bench.send("start")
        reader.db.execute("BEGIN")
        assert reader.run(1).duration == 0
        bench.play(25)  # more than a checkpoint's worth
        assert reader.run(1).duration == 0
        assert len(bench.trace(1).values) == 25 * 50_000
