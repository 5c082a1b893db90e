"""Two clocks, 100 ppm apart

Two simulated GSV-8s at 200 Hz, one 50 ppm fast and one 50 ppm slow, measure the same ramp in time
through the real drivers and recorder, in real time. Their difference is how far the channels fail
to line up. It runs for two minutes, or for an hour with `TOWLAB_CLOCK_SECONDS=3600`.
"""

import os

import numpy as np

from benchmarks import Measurement
from benchmarks._counting import Counter, amplifiers, recorder
from benchmarks._tools import scratch
from towlab.daq.store.campaign import Campaign

SECONDS = float(os.environ.get("TOWLAB_CLOCK_SECONDS", 120))
SCALE = 2000.0  # s for each mV/V, which float32 resolves to a quarter of a millisecond


class Ramp(Counter):
    def signal(self, name, t, position=None):
        return t / SCALE


def measure() -> list[Measurement]:
    with scratch() as folder, amplifiers(folder, 2, 200, 1, Ramp(200)) as (_, served):
        served[0].inject("clock", 50)
        served[1].inject("clock", -50)
        with recorder(folder / "campaign.db", f"--duration={SECONDS}") as process:
            process.wait()
        with Campaign(folder / "campaign.db") as campaign:
            fast, slow = (campaign.trace(campaign.run(1), name) for name in ("a0_1", "a1_1"))
    apart = 1000 * SCALE * np.nanmax(np.abs(fast.values - slow.at(fast.time))[2:-2])
    return [
        Measurement(f"Worst misalignment in {SECONDS:g} s", f"{apart:.1f} ms", "5 ms", apart < 5),
        Measurement("What it would be with no clock fit", f"{SECONDS / 10:.0f} ms"),
        Measurement("Gaps", str(len(fast.gaps + slow.gaps)), "0", not fast.gaps + slow.gaps),
    ]
