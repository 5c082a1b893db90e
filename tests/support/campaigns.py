"""Campaigns written straight through the store, for tests that need no wire."""

import numpy as np

from towlab.daq.store.rows import Channel, Subject
from towlab.daq.store.writer import Writer
from towlab.instruments import driver


def add_run(path, signals, rate, kind="record", subject=None, details=None, facility=None):
    """Add one run and return its number.

    `signals` is {name: (unit, values)} or {name: (unit, values, {"role": ..., "position": ...})},
    and `subject` is (kind, name, particulars).
    """
    channels = [
        Channel(name, entry[0], (f"device.{name}",), **(entry[2] if len(entry) > 2 else {}))
        for name, entry in signals.items()
    ]
    data = np.column_stack([np.asarray(entry[1], float) for entry in signals.values()])
    layout = driver.Layout("test device", rate, [driver.Input(name) for name in signals])
    with Writer(path, create=True) as writer, writer.transaction():
        session = writer.add_session("test", channels, rig="", facility=facility)
        if subject:
            writer.add_subject(Subject(*subject))
        stream = writer.add_stream(session, "device", layout, data.dtype, 0.0)
        for first in range(0, len(data), 1000):
            block, time = data[first : first + 1000], first / rate
            writer.add_block(stream, first, block, None, time=time, period=1 / rate, host_time=time)
        run = writer.begin_run(session, 0.0, kind, subject and subject[1], details)
        writer.end_run(run, len(data) / rate)
    return run
