"""Killing the recorder

A recorder of 8 channels at 2 kHz is killed with SIGKILL at a random instant in a run, and started
again on the same file. Each simulated sample carries its own number. After each kill the file is
verified and the run is compared, value for value, with what a reader saw just before. This tests
the death of the process; a power cut was not tested, and rests on SQLite's `synchronous=FULL`.
"""

import random
import time

import numpy as np

from benchmarks import Measurement
from benchmarks._counting import WRAP, amplifiers, counts, recorder, wrong_samples
from benchmarks._tools import scratch
from towlab.daq.control import send
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.upkeep import verify

KILLS, RATE = 200, 2000


def measure() -> list[Measurement]:
    chance, damaged, lost, unmarked, tails = random.Random(0), 0, 0, 0, []
    with scratch() as folder, amplifiers(folder, 1, RATE) as (clock, _):
        for kill in range(KILLS):
            path = folder / f"{kill // 20}.db"
            with recorder(path) as process, Campaign(path) as reader:
                run = send(path, "start")
                time.sleep(chance.uniform(0.25, 0.65))
                seen = counts(reader, reader.run(run), "a0_1")
                process.kill()
                killed = clock.now()
                process.wait()
            damaged += not verify(path).ok
            with Campaign(path) as campaign:
                left = counts(campaign, campaign.run(run), "a0_1")
                # The clock fit may move the run's first sample by a little, so go by number.
                lost += len(np.setdiff1d(seen[seen >= left[0]], left))
                lost += wrong_samples(campaign, campaign.run(run))[1]
                unmarked += campaign.run(run).status != "interrupted"
            tails.append((killed * RATE - left[-1]) % WRAP / RATE)
    return [
        Measurement(f"Damaged files after {KILLS} kills", str(damaged), "0", not damaged),
        Measurement("Committed samples lost or changed", str(lost), "0", not lost),
        Measurement("Runs not marked interrupted", str(unmarked), "0", not unmarked),
        Measurement(
            "Most time missing at the end", f"{max(tails):.2f} s", "0.5 s", max(tails) <= 0.5
        ),
    ]
