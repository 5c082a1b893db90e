"""Importing a 500 MB CSV

The file has a time column and eight channels of noise at 1 kHz, to six decimals. `towlab import`
and `pandas.read_csv` each run as a process of their own, twice, and the quicker run counts; the
import includes start-up, the file's digest and the synced commit, while the time of pandas is that
of the call alone. Memory is the process's peak resident size. The import is measured again without
pyarrow, which is an extra.

pandas parses on every core and stores nothing. The import also writes 390 MB to the WAL and again
to the file, each with a sync, and that alone takes longer than pandas does.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import Measurement
from towlab.daq.store.campaign import Campaign

SIZE, CHANNELS = 500 * 10**6, 8
_PANDAS = """
import os, sys
if sys.argv[2] == "one":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
import time, pandas
began = time.perf_counter()
pandas.read_csv(sys.argv[1])
print(time.perf_counter() - began)
"""
_IMPORT = """
import psutil, sys
if sys.argv.pop(1) == "without":
    sys.modules["pyarrow"] = None
from towlab.cli.main import main
try:
    main()
finally:
    if sys.platform == "win32":
        print(psutil.Process().memory_info().peak_wset)
    else:
        import resource
        print(resource.getrusage(0).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def _write(path: Path) -> int:
    """Returns the number of rows."""
    noise = np.random.default_rng(1).normal(0, 10, (20_000, CHANNELS))
    tails = [",".join(f"{value:.6f}" for value in row) for row in noise.tolist()]
    rows = 0
    with path.open("w") as file:
        file.write(",".join(["time [s]", *(f"force {n} [N]" for n in range(CHANNELS))]) + "\n")
        while file.tell() < SIZE:
            file.writelines(f"{i / 1000:.3f},{tail}\n" for i, tail in enumerate(tails, rows))
            rows += len(tails)
    return rows


def _last_number(script: str, *arguments: object) -> float:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])


def _import(table: Path, rows: int, arrow: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory(dir=table.parent) as folder:
        path, began = Path(folder, "big.db"), time.perf_counter()
        memory = _last_number(_IMPORT, arrow, "import", path, table)
        seconds = time.perf_counter() - began
        with Campaign(path) as campaign:
            assert [c.samples for c in campaign.summaries(campaign.run(1))] == [rows] * CHANNELS
    return seconds, memory


def measure() -> list[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "big.csv")
        rows = _write(table)
        pandas, alone = (
            min(_last_number(_PANDAS, table, cores) for _ in range(2)) for cores in ("all", "one")
        )
        found = [Measurement("pandas.read_csv", f"{pandas:.1f} s, or {alone:.1f} s on one core")]
        for arrow in ("with", "without"):
            seconds, memory = min(_import(table, rows, arrow) for _ in range(2))
            found += [
                Measurement(f"import {arrow} pyarrow", f"{seconds:.1f} s, {seconds / pandas:.2f} × "
                            "pandas", "1.5 × pandas", seconds <= 1.5 * pandas),
                Measurement(f"its memory {arrow} pyarrow", f"{memory / 1e6:.0f} MB", "400 MB",
                            memory < 400e6),
            ]  # fmt: skip
    return found
