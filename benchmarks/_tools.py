"""What several benchmarks share."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import Measurement

TOWLAB = [sys.executable, "-P", "-m", "towlab"]
ROOT = Path(__file__).resolve().parents[1]


@contextmanager
def scratch() -> Iterator[Path]:
    """Beside the checkout, since the system's temporary folder may be in memory."""
    (ROOT / "build").mkdir(exist_ok=True)
    with TemporaryDirectory(dir=ROOT / "build") as folder:
        yield Path(folder)


def timed(work: Callable[[], object], repeats: int = 1) -> float:
    """The quickest of some tries, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def run(*command: object) -> None:
    subprocess.run([*map(str, command)], check=True, capture_output=True)


_IN_TURN = """
import contextlib, json, os, sys, time
from towlab.cli.main import towlab
costs = []
for arguments in json.loads(sys.argv[1]):
    began = time.perf_counter()
    with open(os.devnull, "w") as null, contextlib.redirect_stdout(null):
        try:
            towlab(arguments)
        except SystemExit as done:
            if done.code:
                raise
    peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
    costs.append((time.perf_counter() - began, int(peak) / 1000))
print(json.dumps(costs))
"""


def costs(*commands: Sequence[object]) -> list[tuple[float, float]]:
    """The seconds of each towlab command in one new process, and its peak megabytes so far.

    Only the first pays for the imports. Linux only.
    """
    listed = json.dumps([[*map(str, command)] for command in commands])
    done = subprocess.run([sys.executable, "-P", "-c", _IN_TURN, listed], capture_output=True)
    if done.returncode:
        raise RuntimeError(done.stderr.decode())
    return [(seconds, megabytes) for seconds, megabytes in json.loads(done.stdout)]


def against(name: str, value: float, must: float, aim: float, unit: str = " ×") -> Measurement:
    """The aim lies beyond the must, which tells whether more or less is better."""
    reached = value >= aim if aim > must else value <= aim
    met = value >= must if aim > must else value <= must
    target = f"must {must:g}{unit}; aim {aim:g}{unit}, {'reached' if reached else 'not reached'}"
    return Measurement(name, f"{value:.3g}{unit}", target, met)
