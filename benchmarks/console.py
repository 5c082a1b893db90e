"""The console

- A frame is four traces over the last minute at 160 × 48, read from the campaign and made into
  rows for the screen, 0.2 s of new samples on from the last. textual-plot gets the same samples
  ready in memory, and draws them in braille in one widget. The first frame, which reads the whole
  minute, is given apart.
- Wire to screen runs from a simulated amplifier's overload until a console process has written
  OVERLOAD to its pseudo-terminal, through a recorder process, at 200 random instants.
- The eight-hour day is a campaign of tows that `towlab replay` plays 100 times as fast as real
  time, with the results worked out again after every run. 200 runs are a usual day. What grows is
  the results, which have a row for each run.
- Opening runs from the process's start until the Runs tab is listed, the quickest of three.
"""

import asyncio
import random
import time
from pathlib import Path

import numpy as np
import psutil
from textual.app import App, ComposeResult
from textual_plot import HiResMode, PlotWidget

from benchmarks import Measurement
from benchmarks._campaigns import simulate
from benchmarks._counting import amplifiers, recorder
from benchmarks._terminal import terminal
from benchmarks._tools import scratch, timed
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.writer import Writer
from towlab.tui.plot import Picture
from towlab.tui.state import read_state
from towlab.tui.traces import Painter, View

SIZE, SPAN, FRAMES = (160, 48), 60.0, 20
TRIALS, REPLAY_SPEED = 200, 100


class Stage(App):
    def __init__(self, widget: Picture | PlotWidget) -> None:
        super().__init__()
        self.widget = widget
        widget.styles.height = "1fr"

    def compose(self) -> ComposeResult:
        yield self.widget


async def _frames(path: Path) -> tuple[float, float, float]:
    """The seconds of our usual frame, of our first, and of textual-plot's."""
    with Campaign(path) as campaign:
        state, painter = read_state(campaign), Painter()
        channels = campaign.live_channels(state.revision.session)
        names = tuple(channels.by_name)[:4]
        ends = state.now - 0.2 * np.arange(FRAMES, -1, -1)
        traces = [channels.read(name, state.now - SPAN, state.now) for name in names]

        async with Stage(picture := Picture()).run_test(size=SIZE):

            def ours(end: float) -> None:
                view = View(names, SPAN, end, *SIZE)
                picture.paint(painter.frame(campaign, state, view))
                picture.render_lines(picture.size.region)

            first, *usual = [timed(lambda end=end: ours(end)) for end in ends]

    async with Stage(plot := PlotWidget()).run_test(size=SIZE) as pilot:
        await pilot.pause()
        canvas = plot.query_one("#plot")

        def theirs() -> None:
            plot.clear()
            for trace in traces:
                plot.plot(trace.time, trace.values, hires_mode=HiResMode.BRAILLE)
            plot._render_plot()
            canvas.render_lines(canvas.size.region)

        return float(np.median(usual)), first, timed(theirs, 2)


def _frame_costs(folder: Path) -> list[Measurement]:
    found = []
    for runs, rate in ((3, 50), (100, 50), (3, 1000), (3, 10_000)):
        seconds = simulate(path := folder / f"{runs}-{rate}.db", "resistance", runs, rate)
        usual, first, peer = asyncio.run(_frames(path))
        name = f"A frame against textual-plot's, {rate:,} Hz after {seconds / 60:.0f} min"
        value = f"{usual / peer:.2g} × ({1000 * usual:.1f} ms; the first {first / peer:.2g} ×)"
        found.append(Measurement(name, value, "0.1 ×", usual <= 0.1 * peer))
    return found


def _wire_to_screen(folder: Path) -> Measurement:
    delays, rng = [], random.Random(1)
    with (
        amplifiers(folder, 1, 1000, 4) as (_, (device,)),
        recorder(folder / "live.db"),
        terminal("monitor", folder / "live.db") as screen,
    ):
        screen.wait_for("a0_1")
        time.sleep(3)
        for _ in range(TRIALS):
            device.inject("overload", 1)
            delays.append(screen.wait_for("OVERLOAD", 5) or 5)
            device.inject("overload", 0)
            while screen.wait_for("OVERLOAD", 0.9) is not None:
                pass
            time.sleep(rng.uniform(0, 0.2))
    middle, worst = 1000 * np.percentile(delays, [50, 99])
    value = f"{worst:.0f} ms (median {middle:.0f} ms)"
    return Measurement("Wire to screen, 99th percentile", value, "400 ms", worst < 400)


def _long_day(folder: Path, runs: int, hold: float) -> Measurement:
    path, memory = folder / f"day-{runs}.db", []
    seconds = simulate(path, "resistance", runs, 50, hold=hold)
    with terminal("replay", path, "--speed", REPLAY_SPEED) as screen:
        for _ in range(8):
            time.sleep(seconds / 8 / REPLAY_SPEED)
            memory.append(psutil.Process(screen.process.pid).memory_info().rss / 1e6)
    name = f"Memory over {seconds / 3600:.1f} h and {runs} runs, from a quarter of it to its end"
    value = f"{memory[1]:.0f} MB, then {memory[-1]:.0f} MB"
    return Measurement(name, value, "flat (within 10 %)", memory[-1] < 1.1 * memory[1])


def _opening(folder: Path) -> Measurement:
    def open_runs(name: str, listed: str) -> None:
        with terminal("monitor", folder / name) as screen:
            if name == "empty.db":
                screen.wait_for("no samples yet")
                screen.press("3")
            if screen.wait_for(listed) is None:
                raise RuntimeError(f"{name} did not open")

    with Writer(folder / "empty.db", create=True):
        simulate(folder / "full.db", "resistance", 2000, 10)
    full = timed(lambda: open_runs("full.db", "speed "), 3)
    ratio = full / timed(lambda: open_runs("empty.db", "No runs yet"), 3)
    return Measurement("Opening 2,000 runs, against none", f"{ratio:.2f} ×", "2 ×", ratio <= 2)


def measure() -> list[Measurement]:
    with scratch() as folder:
        found = [*_frame_costs(folder), _wire_to_screen(folder)]
        return [*found, _long_day(folder, 200, 130), _long_day(folder, 810, 22), _opening(folder)]
