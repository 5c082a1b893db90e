"""Ten times the usual size

Each command runs on a usual input and then on one ten times as large, in one process that has
already done the same work once, so that start-up hides nothing. A campaign is a template's day at
200 Hz, or ten such days; a table or record has ten times the rows. Memory is the process's peak.
Timing is noisy, so up to twelve times as long passes for ten.
"""

from pathlib import Path

import numpy as np

from benchmarks import Measurement
from benchmarks._campaigns import simulate
from benchmarks._tools import ROOT, costs, scratch

DAYS = {"resistance": 44, "open-water": 15, "motions": 12, "decay": 4}  # runs
COMMANDS = [
    "runs {resistance.db} --json",
    "verify {resistance.db}",
    "backup {resistance.db} {copy.db}",
    "resistance {resistance.db}",
    "form-factor {resistance.db}",
    "next-tow {resistance.db}",
    "extrapolate {resistance.db}",
    "report {resistance.db} {report.html}",
    "open-water {open-water.db}",
    "motions {motions.db}",
    "decay {decay.db}",
    "waves {waves.csv}",
    "import {imported.db} {waves.csv}",
    "export {imported.db} {exported.csv} --run 1",
    "charpy {charpy.csv}",
    "van-der-veen {bend.csv}",
]


def _table(path: Path, header: str, *columns: np.ndarray) -> None:
    np.savetxt(path, np.column_stack(columns), "%.8g", ",", header=header, comments="")


def inputs(folder: Path, times: int) -> Path:
    folder.mkdir()
    rng = np.random.default_rng(0)
    for template, runs in DAYS.items():
        simulate(folder / f"{template}.db", template, times * runs, 200)
    time = np.arange(times * 60_000) / 100
    waves = sum(np.sin(rng.normal(4, 0.6) * time + rng.uniform(0, 7)) for _ in range(100))
    _table(folder / "waves.csv", "time [s],wave [mm]", time, 3 * waves)
    celsius = np.linspace(-80, 40, times * 18)
    joules = (80 + 75 * np.tanh((celsius + 15) / 22)) * rng.lognormal(0, 0.1, len(celsius))
    _table(folder / "charpy.csv", "temperature [degC],energy [J]", celsius, joules)
    header, *rows = (ROOT / "examples/slow_bend.csv").read_text("utf-8").splitlines()
    bend = np.loadtxt(rows, delimiter=",")
    time = np.linspace(0, bend[-1, 0], times * 10_000)
    _table(folder / "bend.csv", header, *(np.interp(time, bend[:, 0], each) for each in bend.T))
    return folder


def measure() -> list[Measurement]:
    found = []
    with scratch() as folder:
        folders = [inputs(folder / name, n) for name, n in (("warm", 1), ("usual", 1), ("ten", 10))]
        for command in COMMANDS:
            words = command.split()
            lines = ([each / w[1:-1] if w[0] == "{" else w for w in words] for each in folders)
            _, (short, less), (long, more) = costs(*lines)
            value = f"{short:.2g} s, then {long / short:.1f} ×; {less:.0f} MB, then {more:.0f} MB"
            is_linear = long <= 12 * short and more <= 10 * less
            found.append(Measurement(f"`{words[0]}`", value, "10 ×", is_linear))
    return found
