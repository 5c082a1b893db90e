"""Reanalysing 1,000 runs

One campaign of one-minute tows of four models at 1 kHz is reduced to C_T and the form factor by
`towlab reanalyse`, on one core and with the results stored. The peer reads the same five channels
of each run through the Python API. Neither includes start-up. The peak memory is set beside that
for 100 runs: each run's samples are let go once it is reduced, and only its row of results stays.
"""

import towlab
from benchmarks import Measurement
from benchmarks._campaigns import simulate
from benchmarks._tools import costs, scratch, timed

NEEDED = ("drag", "speed", "sinkage_fore", "sinkage_aft", "temperature")


def measure() -> list[Measurement]:
    with scratch() as folder:
        few, many = folder / "few.db", folder / "many.db"
        simulate(few, "resistance", 100, 1000, hold=46)
        seconds = simulate(many, "resistance", 1000, 1000, hold=46)
        size = many.stat().st_size / 1e6

        def read() -> None:
            with towlab.open_campaign(many) as campaign:
                for run in range(1, 1001):
                    for name in NEEDED:
                        campaign.channel(run, name)

        reading = timed(read, 2)
        (_, before), (redoing, after) = costs(["reanalyse", few], ["reanalyse", many])
    ratio, memory = redoing / reading, f"{before:.0f} MB, then {after:.0f} MB"
    return [
        Measurement("The campaign", f"{seconds / 60:,.0f} minutes, {size:,.0f} MB"),
        Measurement("Against reading", f"{ratio:.2f} × ({redoing:.0f} s)", "3 ×", ratio <= 3),
        Measurement("Memory for 100 runs and 1,000", memory, "within 25 %", after < 1.25 * before),
    ]
