"""Start-up

Whole commands, each the best of nine, taken in turn with its peer.
"""

import sys
from pathlib import Path

from benchmarks import Measurement
from benchmarks._tools import ROOT, against, run, timed

TOWLAB = Path(sys.executable).with_name("towlab")


def ratio(ours: list[object], imports: str) -> float:
    peer = [sys.executable, "-c", f"import {imports}"]
    pairs = [(timed(lambda: run(*ours)), timed(lambda: run(*peer))) for _ in range(9)]
    return min(a for a, _ in pairs) / min(b for _, b in pairs)


def measure() -> list[Measurement]:
    files = [ROOT / "examples/geosim_runs.csv", "--models", ROOT / "examples/geosim_models.csv"]
    form_factor = ratio(
        [TOWLAB, "form-factor", *files, "--line", "hughes"], "pandas, scipy.optimize"
    )
    return [
        against(
            "`towlab --help`, against importing numpy", ratio([TOWLAB, "--help"], "numpy"), 2.5, 1
        ),
        against(
            "The El Pardo form factor, against importing pandas and scipy.optimize",
            form_factor,
            2,
            1.2,
        ),
    ]
