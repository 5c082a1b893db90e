"""The recorder's parts without threads or wires, on a clock that the test turns."""

import numpy as np

from towlab.daq.recorder.backlog import Backlog
from towlab.daq.recorder.committer import Command, Committer
from towlab.daq.recorder.timeline import Timeline
from towlab.daq.rig import load_rig
from towlab.daq.store.status import InstrumentStatus
from towlab.daq.store.writer import Writer
from towlab.instruments.driver import Block, Input, Layout

RIG = """
[instruments.dyno]
driver = "gsv8"
port = "sim"

[channels.drag]
source = "dyno.1"
unit = "N"
gain = 50.0

[channels.speed]
source = "dyno.2"
unit = "m/s"
"""


def write_rig(folder, extra="", text=RIG):
    path = folder / "rig.toml"
    path.write_text(text + extra, encoding="utf-8")
    return path


class HandClock:
    speed, time = 1.0, 0.0

    def now(self):
        return self.time


class Bench:
    def __init__(self, folder, extra="", rate=100.0, bound=10**8):
        self.path, self.rate = folder / "campaign.db", rate
        self.rig = load_rig(write_rig(folder, extra))
        self.clock, self.backlog = HandClock(), Backlog(bound)
        self.writer = Writer(self.path, create=True)
        self.writer.db.execute("PRAGMA synchronous = OFF")
        self.committer = Committer(self.writer, self.rig, self.backlog, self.clock)
        self.timelines = {}
        for name, instrument in self.rig.instruments.items():
            self.timelines[name] = Timeline(name, self.backlog, self.clock)
            self.timelines[name].begin(Layout(name, rate, [Input(i) for i in instrument.inputs]))
        self.count = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.writer.close()

    def play(self, seconds, drag=lambda t: t, speed=lambda t: 0 * t, commit=True, flags=None):
        """Feed `dyno` in fifths of a second; its inputs read the given functions of time."""
        size = round(self.rate / 5)
        for _ in range(round(seconds * 5)):
            t = (self.count + np.arange(size)) / self.rate
            self.count += size
            self.clock.time = t[-1]
            marks = None if flags is None else np.full((size, 2), flags, np.uint8)
            self.timelines["dyno"].add(Block(np.column_stack([drag(t), speed(t)]), marks), t[-1])
            self.clock.time = self.count / self.rate
            if commit:
                self.commit()

    def commit(self, last=False):
        statuses = {name: InstrumentStatus("test", "ok") for name in self.timelines}
        return self.committer.commit(statuses, last)

    def ask(self, name, **arguments):
        command = Command(name, arguments, self.clock.now())
        self.committer.commands.append(command)
        return command.answer

    def send(self, name, **arguments):
        answer = self.ask(name, **arguments)
        self.commit()
        return answer.result(0)

    def trace(self, run, channel="drag"):
        return self.writer.trace(self.writer.run(run), channel)
