"""Writing and reading the campaign file

The load is 16 float32 channels in 50 ms blocks. They go the recorder's own way from its timeline
to the disk: checked, queued, and committed with the recorder's status every 200 ms of data under
`synchronous=FULL`. Raw append syncs as often. QCoDeS has array parameters with its cache off and is
flushed as often; PyMeasure formats rows for its CSV and does not sync. Reading gives calibrated
float64 with every CRC checked; h5py reads float32 from one 2-D dataset with no check. Each figure
is the best of three or more, with the file in the page cache.

SQLite's WAL writes each page twice, to the log and then to the file. That bounds the three ratios
of writing: three quarters of the time is in COMMIT, and other page sizes and checkpoint intervals
gain nothing. Filling twice as much memory, as float64, bounds the reading of all channels.
"""

import logging
import os
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path

import h5py
import numpy as np

from benchmarks import Measurement
from benchmarks._tools import against, scratch, timed
from towlab.daq.recorder.backlog import Backlog
from towlab.daq.recorder.committer import Command, Committer
from towlab.daq.recorder.recorder import COMMIT_INTERVAL
from towlab.daq.recorder.timeline import Timeline
from towlab.daq.rig import load_rig
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.writer import Writer
from towlab.instruments import Block, Clock, Input, Layout

CHANNELS, BLOCK = 16, 0.05
PER_COMMIT = round(COMMIT_INTERVAL / BLOCK)
NAMES = [f"c{n}" for n in range(CHANNELS)]


class DataClock(Clock):
    """Keeps pace with samples that come faster than real time."""

    time = 0.0

    def now(self) -> float:
        return self.time


def load(rate: int, seconds: float) -> np.ndarray:
    shape = (round(seconds / BLOCK), round(rate * BLOCK), CHANNELS)
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def ours(path: Path, blocks: np.ndarray) -> float:
    rig = '[run]\nkeep_idle = "all"\n[instruments.d]\ndriver = "34970a"\nport = "sim"\n' + "".join(
        f'[channels.{name}]\nsource = "d.{101 + n}"\nunit = "N"\ngain = 50.0\n'
        for n, name in enumerate(NAMES)
    )
    path.with_suffix(".toml").write_text(rig)
    backlog, clock, rate = Backlog(), DataClock(), blocks.shape[1] / BLOCK
    with Writer(path, create=True) as writer:
        committer = Committer(writer, load_rig(path.with_suffix(".toml")), backlog, clock)
        committer.commands.append(Command("start", {}, 0.0))
        timeline = Timeline("d", backlog, clock)
        timeline.begin(Layout("d", rate, [Input(str(101 + n)) for n in range(CHANNELS)]))

        def write() -> None:
            for n, block in enumerate(blocks, start=1):
                clock.time = n * BLOCK
                timeline.add(Block(block), n * BLOCK - 1 / rate)
                if n % PER_COMMIT == 0:
                    committer.commit({}, last=n == len(blocks))

        return timed(write)


def raw(path: Path, blocks: np.ndarray) -> float:
    with path.open("wb", buffering=0) as file:

        def write() -> None:
            for n, block in enumerate(blocks, start=1):
                file.write(block)
                if n % PER_COMMIT == 0:
                    os.fsync(file.fileno())

        return timed(write)


def bare_sqlite(path: Path, blocks: np.ndarray) -> float:
    """Ready-made chunks and nothing else: the most that the format allows."""
    commits = blocks.reshape(len(blocks) // PER_COMMIT, CHANNELS, -1)
    with Writer(path, create=True) as writer:

        def write() -> None:
            for chunks in commits:
                with writer.transaction():
                    rows = [(chunk.data,) for chunk in chunks]
                    writer.db.executemany("INSERT INTO chunks (crc, data) VALUES (0, ?)", rows)

        return timed(write)


def qcodes(path: Path, blocks: np.ndarray) -> float:
    from qcodes import dataset

    dataset.initialise_or_create_database_at(path)
    measurement = dataset.Measurement(dataset.load_or_create_experiment("bench", "sample"))
    for name in NAMES:
        measurement.register_custom_parameter(name, paramtype="array")
    with redirect_stdout(None), measurement.run(in_memory_cache=False) as saver:

        def write() -> None:
            for n, block in enumerate(blocks, start=1):
                saver.add_result(*zip(NAMES, block.T, strict=True))
                if n % PER_COMMIT == 0:
                    saver.flush_data_to_database(block=True)

        return timed(write)


def pymeasure(path: Path, blocks: np.ndarray) -> float:
    from pymeasure.experiment.results import CSVFormatter

    # What its recorder does with each emitted row, less the queue between them.
    handler = logging.FileHandler(path)
    handler.setFormatter(CSVFormatter(columns=NAMES))
    rows = blocks.reshape(-1, CHANNELS).tolist()
    seconds = timed(lambda: [handler.emit(dict(zip(NAMES, row, strict=True))) for row in rows])
    handler.close()
    return seconds


def speed(write: Callable[[Path, np.ndarray], float], blocks: np.ndarray) -> float:
    times = []
    for _ in range(3):
        with scratch() as folder:
            times.append(write(folder / "file.db", blocks))
    return blocks.size / min(times)


def reading(folder: Path, blocks: np.ndarray) -> list[Measurement]:
    with h5py.File(folder / "file.h5", "w") as file:
        file["samples"] = blocks.reshape(-1, CHANNELS)

    def read(names: list[str]) -> list[np.ndarray]:
        with Campaign(folder / "fast.db") as campaign:
            return [campaign.trace(campaign.run(1), name).values for name in names]

    def read_h5(columns: int | slice) -> np.ndarray:
        with h5py.File(folder / "file.h5") as file:
            return file["samples"][:, columns]

    np.testing.assert_allclose(read(["c3"])[0], 50 * read_h5(3).astype(float))
    one = timed(lambda: read_h5(3), 7) / timed(lambda: read(["c3"]), 7)
    ours_all = timed(lambda: read(NAMES), 5)
    every = timed(lambda: read_h5(slice(None)), 5) / ours_all
    alike = timed(lambda: np.multiply(read_h5(slice(None)), 50.0, dtype=float), 5) / ours_all
    filling = timed(lambda: [np.ones(blocks.size // CHANNELS) for _ in NAMES], 5)
    return [
        against("Reading one channel, against h5py", one, 2, 4),
        against("Reading all channels, against h5py", every, 0.3, 1),
        Measurement("The same, with h5py's also calibrated to float64", f"{alike:.2g} ×"),
        Measurement("Only filling the float64 arrays", f"{every * ours_all / filling:.2g} ×"),
    ]


def measure() -> list[Measurement]:
    fast, slow = load(50_000, 30), load(1000, 600)
    rate, floor = speed(ours, fast), speed(raw, fast)
    bound = speed(bare_sqlite, fast) / floor
    found = [
        Measurement("Durable write at 50 kHz", f"{rate / 1e6:.0f} M samples/s"),
        against("The same, against raw append with fsync", rate / floor, 0.45, 0.8),
        against("The same, against QCoDeS", rate / speed(qcodes, fast), 2.5, 5),
        against("The same, against PyMeasure's CSV", rate / speed(pymeasure, fast[:10]), 100, 200),
        Measurement("Bare SQLite inserts of the same bytes, against raw append", f"{bound:.2g} ×"),
    ]
    with scratch() as folder:
        for name, label, blocks, limits in (
            ("fast.db", "50 kHz", fast, (4.2, 4.05)),
            ("slow.db", "1 kHz", slow, (4.6, 4.2)),
        ):
            ours(folder / name, blocks)
            size = (folder / name).stat().st_size / blocks.size
            found.append(against(f"Bytes per sample at {label}", size, *limits, unit=""))
        return found + reading(folder, fast)
