"""What several benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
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


_PEAK = (
    "import atexit, sys\n"
    "from towlab.cli.main import main\n"
    "atexit.register(lambda: print(open('/proc/self/status').read(), file=sys.stderr))\n"
    "main()"
)


def cost(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of a towlab command. Linux only."""
    began = time.perf_counter()
    command = [sys.executable, "-P", "-c", _PEAK, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - began, int(done.stderr.split("VmHWM:")[1].split()[0]) / 1000


def against(name: str, value: float, must: float, aim: float, unit: str = " ×") -> Measurement:
    """The aim lies beyond the must, which tells whether more or less is better."""
    reached = value >= aim if aim > must else value <= aim
    met = value >= must if aim > must else value <= must
    target = f"must {must:g}{unit}; aim {aim:g}{unit}, {'reached' if reached else 'not reached'}"
    return Measurement(name, f"{value:.3g}{unit}", target, met)
