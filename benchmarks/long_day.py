"""Ten times the usual day

One recorder process takes 2,000 runs of 8 channels at 1 kHz, each started, stopped and noted by
command, while the idle record rolls. A command is answered once it is committed, so the time to
its answer is that of a commit. The first 200 runs, after 100 to warm up, are set against the last.
"""

import statistics
import time

import psutil

from benchmarks import Measurement
from benchmarks._counting import amplifiers, recorder, wrong_samples
from benchmarks._tools import scratch, timed
from towlab.daq.control import send
from towlab.daq.store.campaign import Campaign

RUNS = 2000


def measure() -> list[Measurement]:
    commits, memory = [], []
    with scratch() as folder, amplifiers(folder, 1, 1000, run="keep_idle = 3"):
        path = folder / "campaign.db"
        with recorder(path) as process:
            for run in range(1, RUNS + 1):
                commits.append(timed(lambda: send(path, "start")))
                time.sleep(0.02)
                send(path, "stop")
                send(path, "note", run=run, text="a note")
                memory.append(psutil.Process(process.pid).memory_info().rss / 1e6)
        with Campaign(path) as campaign:
            runs = campaign.runs()
            sound = sum(r.status == "complete" and not wrong_samples(campaign, r)[1] for r in runs)
    slowing = statistics.median(commits[-200:]) / statistics.median(commits[100:300])
    growth = f"{memory[299]:.0f} MB, then {memory[-1]:.0f} MB"
    return [
        Measurement("Runs complete and right", f"{sound:,}", f"{RUNS:,}", sound == RUNS),
        Measurement("Memory", growth, "flat (within 10 %)", memory[-1] < 1.1 * memory[299]),
        Measurement("Last commits against the first", f"{slowing:.2f} ×", "1.2 ×", slowing < 1.2),
    ]
