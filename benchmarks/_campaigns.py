"""Campaigns of any size from a template's simulated world, written to the store with no wire."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

from towlab.cli.init import template_path
from towlab.cli.simulation import si_factors
from towlab.daq.recorder.recorder import COMMIT_INTERVAL
from towlab.daq.rig import load_rig
from towlab.daq.store.rows import Channel
from towlab.daq.store.writer import Writer
from towlab.instruments import Input, Layout
from towlab.sim.world import Setup, Wire
from towlab.sim.worlds import make_world


def _wire(channel: Channel) -> Wire:
    scale, shift = si_factors(channel.unit)
    return Wire(channel.role or channel.name, scale, shift, channel.position)


def simulate(path: Path, template: str, runs: int, rate: float, **truth: Any) -> float:
    """The template's programme, over and over, in blocks as the recorder makes them.

    A thermometer is read once a second. Returns the seconds that the runs last in all.
    """
    rig = load_rig(template_path(template))
    subjects = {subject.name: subject.particulars for subject in rig.subjects}
    setup = Setup(subjects, rig.facility, {**rig.simulation.truth, **truth})
    world = make_world(rig.simulation.world, setup)
    measured = [channel for channel in rig.channels.values() if channel.sources]
    devices = {
        "fast": (rate, [c for c in measured if c.unit != "degC"]),
        "slow": (1.0, [c for c in measured if c.unit == "degC"]),
    }
    channels = [
        Channel(c.name, c.unit, (f"{device}.{c.name}",), role=c.role, position=c.position)
        for device, (_, wired) in devices.items()
        for c in wired
    ]
    channels += [channel for channel in rig.channels.values() if channel.formula]
    with Writer(path, create=True) as writer:
        with writer.transaction():
            session = writer.add_session("benchmark", channels, facility=rig.facility)
            for subject in rig.subjects:
                writer.add_subject(subject)
            streams = [
                (writer.add_stream(session, name, layout, np.dtype("<f4"), 0.0), hertz, wired)
                for name, (hertz, wired) in devices.items()
                if wired and (layout := Layout(name, hertz, [Input(c.name) for c in wired]))
            ]
        start = 0
        for job in itertools.islice(itertools.cycle(world.programme()), runs):
            stop = round(world.perform(job, start))
            with writer.transaction():
                for stream, hertz, wired in streams:
                    index = np.arange(round(start * hertz), round(stop * hertz))
                    data = np.column_stack([world.sample(_wire(c), index / hertz) for c in wired])
                    size = max(1, round(hertz * COMMIT_INTERVAL))
                    for at in range(0, len(index), size):
                        block, time = data[at : at + size].astype("<f4"), index[at] / hertz
                        timing = {"time": time, "period": 1 / hertz, "host_time": time}
                        writer.add_block(stream, index[at], block, None, **timing)
                run = writer.begin_run(session, start, job.kind, job.subject, job.details)
                writer.end_run(run, stop)
            start = stop
    return start
