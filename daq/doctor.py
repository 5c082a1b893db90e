"""Checks to make before a test day: each instrument on its own, and the disk."""

import shutil
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from towlab.daq.errors import InputError, RecordingError
from towlab.daq.formula import Formula
from towlab.daq.recorder.backlog import Backlog, Message, Samples
from towlab.daq.recorder.committer import LOW_DISK
from towlab.daq.recorder.feed import Feed
from towlab.daq.rig import Instrument
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Channel
from towlab.daq.store.writer import Writer
from towlab.instruments.driver import Clock, Context

RATE_TOLERANCE = 0.05  # a few seconds of arrivals tell the rate no better


@dataclass
class Diagnosis:
    """`rate` is what the device reports and `true_rate` what arrived. `readings` are by source."""

    name: str
    driver: str
    port: str
    identity: str = ""
    rate: float | None = None
    true_rate: float | None = None
    readings: dict[str, float] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    bytes_per_second: float = 0.0


@contextmanager
def wire_log(path: Path | None) -> Iterator[Callable[[str], Callable[[str, bytes], None] | None]]:
    """Gives each instrument a function that logs its bytes, a line each: time, name, way, hex."""
    if path is None:
        yield lambda name: None
        return
    began = time.monotonic()
    with path.open("w", encoding="utf-8") as file:

        def for_instrument(name: str) -> Callable[[str, bytes], None]:
            def log(direction: str, data: bytes) -> None:
                file.write(f"{time.monotonic() - began:.4f} {name} {direction} {data.hex(' ')}\n")

            return log

        yield for_instrument


def _true_rate(blocks: list[Samples]) -> float | None:
    later = blocks[len(blocks) // 4 :]  # the first may hold what the device had saved up
    if len(later) < 4 or any(block.first == 0 for block in later[1:]):
        return None
    ends = [block.first + len(block.data) for block in later]
    return float(1 / np.polyfit(ends, [block.host_time for block in later], 1)[0])


def examine(
    instrument: Instrument, seconds: float, trace: Callable[[str, bytes], None] | None = None
) -> Diagnosis:
    """Connect, and listen for some seconds; for a slow device, until its first reading."""
    backlog = Backlog()
    feed = Feed(instrument, backlog, Context(Clock(), trace))
    feed.start()
    feed.tried.wait()
    if feed.status.state == "ok":
        time.sleep(seconds)
    while (status := feed.status).state == "ok" and status.newest is None and not status.burst:
        time.sleep(0.05)  # the feed gives up on a silent device
    feed.stop()
    feed.join()
    found = Diagnosis(instrument.name, instrument.driver, instrument.options.port, status.identity)
    items = backlog.peek(backlog.bound)
    found.faults = [item.text for item in items if isinstance(item, Message) and item.alarm]
    if not (blocks := [item for item in items if isinstance(item, Samples)]):
        return found
    layout = feed.layout
    found.rate, found.true_rate = layout.rate, _true_rate(blocks)
    found.bytes_per_second = 0.0 if layout.burst else layout.rate * blocks[0].data[0].nbytes
    data = np.concatenate(
        [b.data if b.flags is None else np.where(b.flags, np.nan, b.data) for b in blocks[-5:]]
    ).astype(float)
    for entry, column in zip(layout.inputs, data.T, strict=True):
        if len(good := column[np.isfinite(column)]):
            reading = float(good.mean()) * entry.scale + entry.offset
            found.readings[f"{instrument.name}.{entry.name}"] = reading
        else:
            found.faults.append(f"input {entry.name} gives no valid reading")
    if found.true_rate and abs(found.true_rate / layout.rate - 1) > RATE_TOLERANCE + 1 / len(
        blocks
    ):
        found.faults.append(
            f"it sends {found.true_rate:.4g} samples a second, not {layout.rate:g}; check its "
            "`rate` in the rig file"
        )
    return found


def channel_value(
    name: str, channels: Mapping[str, Channel], readings: Mapping[str, float]
) -> float:
    """A channel's present value from mean readings; NaN where an instrument gave none."""
    channel = channels[name]
    if channel.calibration:
        values = [np.array([readings.get(source, np.nan)]) for source in channel.sources]
        return float(channel.calibration.apply(values)[0])
    formula = Formula(channel.formula or "")
    parts = {n: np.array([channel_value(n, channels, readings)]) for n in formula.channels}
    return float(formula.evaluate(parts, 1.0)[0])


def examine_folder(folder: Path) -> tuple[int, list[str]]:
    """Free bytes, and what would keep a campaign from being recorded there."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; give the one that the campaign will be in")
    free, faults = shutil.disk_usage(folder).free, []
    if free < LOW_DISK:
        faults.append(f"only {free / 1e6:.0f} MB are free; make room")
    try:
        with tempfile.TemporaryDirectory(prefix="towlab-doctor-", dir=folder) as scratch:
            path = Path(scratch) / "trial.db"
            with Writer(path, create=True) as writer, Campaign(path) as reader:
                with writer.transaction():
                    writer.add_event("doctor", "trial")
                if not (reader.events() and reader.is_being_written()):
                    faults.append("WAL or file locks do not work here; use a local disk")
    except (OSError, sqlite3.Error, RecordingError) as error:
        faults.append(
            f"a campaign cannot be written here ({error}); use a local folder of your own"
        )
    return free, faults
