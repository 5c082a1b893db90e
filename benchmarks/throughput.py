"""From the wire to the disk

Simulated GSV-8s of 8 channels each send numbered samples over loopback to a recorder process, and
every stored value is checked. For the two-minute run a console is attached, on a pseudo-terminal.
For the highest rate, amplifiers at 48 kHz are added until, in 10 s, a sample is lost or the disk
falls a second behind. The simulators share the same cores, so that figure is a floor.
"""

import time
from contextlib import nullcontext, suppress

import psutil

from benchmarks import Measurement
from benchmarks._counting import amplifiers, recorder, wrong_samples
from benchmarks._terminal import terminal
from benchmarks._tools import scratch
from towlab.daq.control import send
from towlab.daq.errors import RecordingError
from towlab.daq.store.campaign import Campaign


def trial(count: int, rate: int, seconds: float, watched: bool) -> dict[str, float]:
    with scratch() as folder, amplifiers(folder, count, rate):
        path = folder / "campaign.db"
        with recorder(path) as process, terminal("monitor", path) if watched else nullcontext():
            watch, memory, behind = psutil.Process(process.pid), 0, 0.0
            time.sleep(3)
            send(path, "start", duration=seconds)
            watch.cpu_percent()
            with Campaign(path) as campaign:
                while (status := campaign.status()).run:
                    memory = max(memory, watch.memory_info().rss)
                    now = status.time + time.time() - status.written
                    stored = min(campaign.newest_time(1, name) for name in status.instruments)
                    behind = max(behind, now - stored)
                    time.sleep(0.25)
            cores = watch.cpu_percent() / 100
        with Campaign(path) as campaign:
            total, wrong = wrong_samples(campaign, campaign.run(1))
            faults = wrong + len(campaign.gaps(campaign.run(1)))
    # A run is cut by time, so the clock fit may move its ends by a few milliseconds.
    is_whole = not faults and abs(total / (count * 8 * rate) - seconds) < 0.02
    return {"total": total, "whole": is_whole, "cores": cores, "mb": memory / 1e6, "behind": behind}


def measure() -> list[Measurement]:
    day, highest = trial(4, 24_000, 120, watched=True), 0
    with suppress(RuntimeError, RecordingError):
        for count in (4, 8, 12, 16, 24, 32):
            found = trial(count, 48_000, 10, watched=False)
            if not found["whole"] or found["behind"] > 1:
                break
            highest = count
    stored = f"{day['total']:,} samples, {'all right' if day['whole'] else 'SOME WRONG OR LOST'}"
    return [
        Measurement("4 × 8 channels at 24 kHz for two minutes", stored, "all", bool(day["whole"])),
        Measurement("The recorder's CPU", f"{day['cores']:.2f} cores", "0.5", day["cores"] < 0.5),
        Measurement("The recorder's memory", f"{day['mb']:.0f} MB", "250 MB", day["mb"] < 250),
        Measurement(
            "Highest rate tried that lost nothing",
            f"{highest * 8 * 48_000 / 1e6:.1f} M samples/s ({highest} amplifiers)",
        ),
    ]
