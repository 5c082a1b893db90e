"""The recorder as a process."""

import signal
import socket
import sys

import numpy as np
import pytest

from towlab.daq.store.campaign import Campaign

from support.bench import RIG, write_rig
from support.commands import refusal, towlab, towlab_json
from support.recording import recorder_process, status_of, wait_for


@pytest.fixture
def live(tmp_path):
    with recorder_process(tmp_path / "c.db", write_rig(tmp_path, "[run]\npre_trigger = 0")) as live:
        assert towlab_json("send", live.path, "start")["run"] == 1
        wait_for(lambda: towlab_json("runs", live.path)["runs"][0]["duration"] > 0.5)
        yield live


def test_a_duration_is_one_run_of_that_length(tmp_path):
    rig = write_rig(tmp_path, text=RIG.replace('"sim"', '"sim"\nrate = 1000'))
    (run,) = towlab_json("record", tmp_path / "c.db", "--rig", rig, "--duration", 0.5)["runs"]
    assert (run["id"], run["kind"], run["status"]) == (1, "record", "complete")
    assert run["channels"][0] == {
        "name": "drag",
        "unit": "N",
        "rate": 1000,
        "samples": 500,
        "gaps": 0,
    }
    assert towlab_json("verify", tmp_path / "c.db")["ok"]


def test_a_kill_leaves_a_sound_file_and_an_interrupted_run(live, tmp_path):
    (seen,) = towlab_json("runs", live.path)["runs"]
    assert seen["status"] == "recording"
    live.process.kill()
    live.process.wait()
    (left,) = towlab_json("runs", live.path)["runs"]
    assert left["status"] == "interrupted"
    assert left["channels"][0]["samples"] >= seen["channels"][0]["samples"]
    assert towlab_json("verify", live.path)["ok"]
    after = towlab_json("record", live.path, "--rig", tmp_path / "rig.toml", "--duration", 0.1)
    assert after["runs"][0] == left
    assert after["runs"][1]["status"] == "complete"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to a process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_the_run_cleanly(live, number):
    live.process.send_signal(number)
    assert live.process.wait(30) == 0
    assert [run["status"] for run in towlab_json("runs", live.path)["runs"]] == ["complete"]
    assert status_of(live.path) is None


def test_while_recording(live, tmp_path):
    second = refusal("record", live.path, "--rig", tmp_path / "rig.toml", "--duration", 1, code=1)
    assert f"process id {status_of(live.path).pid}" in second

    note = "'); DROP TABLE runs; -- [/bold] =1+1"
    assert towlab("edit", live.path, "--run", 1, "--note", note, "--exclude", "weed").code == 0
    assert live.send("save_result", procedure="resistance", settings={}, inputs={}, result={}) == 1
    assert note in towlab("runs", live.path).out
    assert "has no run 9" in refusal("edit", live.path, "--run", 9, "--note", "x")
    assert towlab_json("send", live.path, "zero")["zeroed"] == ["drag"]
    assert towlab_json("send", live.path, "status")["instruments"]["dyno"]["state"] == "ok"

    copy = tmp_path / "copy.db"
    assert towlab("backup", live.path, copy).code == 0
    assert "exists" in refusal("backup", live.path, copy)
    assert towlab("send", live.path, "quit").code == 0
    assert live.process.wait(30) == 0
    assert towlab_json("verify", copy)["ok"]
    with Campaign(copy) as part, Campaign(live.path) as whole:
        assert (part.run(1).status, part.run(1).excluded) == ("interrupted", "weed")
        copied = part.channels(part.run(1)).raw("dyno.1", 0, 1e3).values
        recorded = whole.channels(whole.run(1)).raw("dyno.1", 0, 1e3).values
    np.testing.assert_array_equal(copied, recorded[: len(copied)])
    assert "nothing is recording" in refusal("send", live.path, "start", code=1)


@pytest.fixture
def dead_port():
    with socket.socket() as held:  # bound by us, and never listening
        held.bind(("127.0.0.1", 0))
        yield f"socket://127.0.0.1:{held.getsockname()[1]}"


def test_a_dead_port_is_named_and_leaves_no_campaign(tmp_path, dead_port):
    rig = write_rig(tmp_path, text=RIG.replace('"sim"', f'"{dead_port}"'))
    message = refusal("record", tmp_path / "c.db", "--rig", rig, "--duration", 1, code=1)
    assert "dyno" in message
    assert dead_port in message
    assert not (tmp_path / "c.db").exists()


def test_doctor_shows_what_works_and_why_the_rest_does_not(tmp_path, dead_port):
    extra = f'[instruments.b]\ndriver = "di2108"\nport = "{dead_port}"\n'
    extra += '[channels.b]\nsource = "b.1"\nunit = "V"'
    trace = tmp_path / "wire.txt"
    options = ["--rig", write_rig(tmp_path, extra), "--seconds", 0.5, "--trace", trace]
    found = towlab_json("doctor", tmp_path / "c.db", *options, code=1)
    dyno, dead = found["instruments"]
    assert "GSV-8" in dyno["identity"]
    assert (dyno["rate"], dead["ok"], found["disk"]["faults"]) == (100, False, [])
    assert dead_port in dead["faults"][0]
    assert [c["value"] is None for c in found["channels"]] == [False, False, True]
    assert "dyno > aa 90 23 85" in trace.read_text()
