"""Simulated GSV-8s whose every sample says which one it is, and a recorder process on them."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from benchmarks._tools import TOWLAB
from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run
from towlab.sim import devices
from towlab.sim.world import Setup, SimClock, Wire, World

WRAP = 2**22  # counts are exact in float32, and scaled to lie within the amplifier's range


class Counter(World):
    """Input n reads the number of the sample, plus n."""

    def __init__(self, rate: float) -> None:
        super().__init__(Setup())
        self.rate = rate

    def signal(self, name, t, position=None):
        return ((np.rint(t * self.rate).astype(np.int64) + int(name)) & (WRAP - 1)) / WRAP

    def programme(self):
        return []

    def perform(self, job, at):
        return at

    def truth(self):
        return {}


@contextmanager
def amplifiers(
    folder: Path,
    count: int,
    rate: float,
    inputs: int = 8,
    world: World | None = None,
    run: str = "",
) -> Iterator[tuple[SimClock, list[devices.Simulator]]]:
    """Serves them from this process, and writes `rig.toml` for them."""
    clock, rig, served = SimClock(), f"[run]\npre_trigger = 0\n{run}\n", []
    wiring = {str(n): Wire(str(n)) for n in range(1, inputs + 1)}
    with ExitStack() as stack:
        for name in (f"a{n}" for n in range(count)):
            served.append(devices.start("gsv8", world or Counter(rate), wiring, clock, {}))
            stack.callback(served[-1].close)
            rig += f'[instruments.{name}]\ndriver = "gsv8"\nrate = {rate}\n'
            rig += f'port = "{served[-1].port}"\n'
            rig += "".join(
                f'[channels.{name}_{n}]\nsource = "{name}.{n}"\nunit = ""\n' for n in wiring
            )
        (folder / "rig.toml").write_text(rig)
        yield clock, served


@contextmanager
def recorder(path: Path, *options: str) -> Iterator[subprocess.Popen]:
    command = [*TOWLAB, "record", str(path), "--rig", str(path.with_name("rig.toml")), *options]
    began = time.time()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        while True:
            if process.poll() is not None:
                raise RuntimeError("the recorder did not start")
            with suppress(InputError), Campaign(path) as campaign:
                if (status := campaign.status()) and status.written > began:
                    break
            time.sleep(0.01)
        yield process
    finally:
        process.terminate()
        process.wait()


def counts(campaign: Campaign, run: Run, channel: str) -> np.ndarray:
    return campaign.trace(run, channel).values * WRAP - int(channel.split("_")[1])


def wrong_samples(campaign: Campaign, run: Run) -> tuple[int, int]:
    """How many samples a run holds, and how many do not follow from their instrument's first."""
    total = wrong = 0
    firsts: dict[str, float] = {}
    for name in campaign.channels(run).by_name:
        if len(values := counts(campaign, run, name)):
            first = firsts.setdefault(name.split("_")[0], values[0])
            wrong += int(np.count_nonzero((values - first - np.arange(len(values))) % WRAP))
            total += len(values)
    return total, wrong
