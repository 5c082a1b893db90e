"""Faults injected into the simulators, behind the real drivers and the real recorder."""

import numpy as np
import pytest

from towlab.cli.simulation import recording
from towlab.daq.recorder import feed
from towlab.daq.rig import load_rig
from towlab.daq.store.campaign import Campaign

from support.bench import write_rig
from support.recording import wait_for

CARRIAGE = """
[instruments.carriage]
driver = "di2108"
port = "sim"
rate = 200
[channels.wave]
source = "carriage.1"
unit = "mm"
[run]
pre_trigger = 0
"""


@pytest.fixture
def live(tmp_path, monkeypatch):
    monkeypatch.setattr(feed, "RETRY", 0.05)
    path = tmp_path / "c.db"
    with recording(path, load_rig(write_rig(tmp_path, CARRIAGE))) as (recorder, operator):
        recorder.command("start")
        with Campaign(path) as campaign:
            wait_for(lambda: campaign.run(1).duration > 0.3)
            yield recorder, operator.simulation.devices, campaign


def go_on(campaign, instrument):
    """Wait until the instrument has more samples stored, past its gap."""
    wait_for(
        lambda: any(
            g.stop < campaign.newest_time(1, instrument) - campaign.run(1).start - 0.3
            for _, g in campaign.gaps(campaign.run(1))
        )
    )
    return campaign.run(1)


@pytest.mark.parametrize(
    ("instrument", "fault", "value", "cause"),
    [
        ("dyno", "unplug", 0.5, "cable"),
        ("dyno", "reset", None, "cable"),
        ("dyno", "overflow", None, "broken frame"),
        ("dyno", "garbage", None, "broken frame"),
        ("carriage", "overflow", None, "overflow"),
        ("carriage", "silence", 3, "silent"),
    ],
)
def test_a_fault_is_a_gap_with_its_cause_and_the_others_go_on(
    live, instrument, fault, value, cause
):
    recorder, devices, campaign = live
    devices[instrument].inject(fault, value)
    run = go_on(campaign, instrument)
    hit, other = ("drag", "wave") if instrument == "dyno" else ("wave", "drag")
    trace, spared = campaign.trace(run, hit), campaign.trace(run, other)
    assert cause in trace.gaps[0].cause
    assert np.isnan(
        trace.between(trace.gaps[0].start + 0.02, trace.gaps[0].stop - 0.02).values
    ).all()
    assert np.isfinite(trace.values[-10:]).all()
    assert np.isfinite(spared.values).all()
    assert not spared.gaps
    assert instrument in [alarm.source for alarm in campaign.alarms()]
    # A reset device is back at its factory rate until it is set up again.
    assert (
        recorder.status.instruments[instrument].rate == {"dyno": 100, "carriage": 200}[instrument]
    )


def test_the_true_rate_is_stored_and_shown(live):
    recorder, devices, campaign = live
    devices["dyno"].inject("rate", 0.5)
    wait_for(lambda: any("not 100 Hz" in alarm.message for alarm in campaign.alarms()))
    wait_for(lambda: campaign.summaries(campaign.run(1))[0].rate == pytest.approx(50, rel=0.05))
    assert recorder.status.instruments["dyno"].rate == pytest.approx(50, rel=0.1)
