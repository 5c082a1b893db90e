"""The top of the materials bench: where the technician is in the round, and what to do next."""

import time
from dataclasses import dataclass

from textual.content import Content

from towlab.lab.fracture.bench import BEND, Limits, Timers
from towlab.lab.fracture.bench_readings import Listed
from towlab.lab.fracture.swings import FREE_SWING
from towlab.tui.state import State
from towlab.tui.text import BAD, GOOD, MUTED, WARNING, clock, labelled, lines, plain, spaced

_OLD = 60.0  # s, after which a temperature is no longer shown as the present one


def time_now(state: State) -> float:
    """The recording's clock, carried on from its last commit."""
    if not (state.status and state.is_live):
        return state.now
    return state.status.time + max(time.time() - state.status.written, 0.0) * state.status.speed


@dataclass(frozen=True)
class Steps:
    """`line` is the specimen in hand."""

    state: State
    kind: str
    timers: Timers
    limits: Limits
    line: Listed | None

    @property
    def _soak_left(self) -> float:
        return max(self.limits.soak - (self.timers.soaked(time_now(self.state)) or 0.0), 0.0)

    @property
    def _is_free_swing(self) -> bool:
        return self.state.is_live and self.state.selection.kind == FREE_SWING

    def text(self) -> Content:
        return lines([self._specimen(), self._bath(), labelled("Step", self._prompt(), "")])

    def _specimen(self) -> Content:
        if self._is_free_swing:
            return labelled("Next", "free swing, with no bar on the anvils")
        if not (line := self.line):
            return labelled("Next", "no specimen is chosen")
        target = self.timers.target if self.state.is_live else None
        name = line.name if target is None or line.run else f"{line.name} at {target:g} °C"
        word = "Done" if line.run else "Now " if self.state.run else "Next"
        return spaced([labelled(word, name), plain(line.group, MUTED)])

    def _bath(self) -> Content:
        timers, needed = self.timers, self.limits.soak
        if not self.state.is_live:
            return labelled("Bath", "nothing is recording", MUTED)
        is_known = timers.reading is not None and self.state.now - timers.read_at < _OLD
        if timers.is_measured and not is_known:
            return labelled("Bath", "✗ no temperature is coming in", BAD)
        reading = labelled("Bath", f"{timers.reading:.1f} °C" if is_known else "not measured")
        if not needed:
            return reading
        if (soaked := timers.soaked(time_now(self.state))) is None:
            return spaced([reading, plain(f"not yet at {timers.target:g} °C", WARNING)])
        if soaked < needed:
            return spaced([reading, plain(f"soaking, {clock(needed - soaked)} to go", WARNING)])
        return spaced([reading, plain(f"✓ soaked for {clock(soaked)}", GOOD)])

    def _prompt(self) -> str:
        state, line, is_bend = self.state, self.line, self.kind == BEND
        if state.run and state.is_live:
            return "recording until the " + ("ram is home" if is_bend else "hammer is latched")
        if self._is_free_swing:
            return "release the hammer, then choose a bar with enter"
        if line and line.run:
            return "press enter to type what the fracture shows"
        if not state.is_live:
            return "start `towlab record` to bend it" if is_bend else "enter types a dial's result"
        if not line or "temperature" not in state.selection.details:
            return "choose a bar and its temperature with enter"
        if self.timers.left_bath is not None:
            return "start the press" if is_bend else "release the hammer"
        if self._soak_left:
            return "wait for the soak; enter sets the bath"
        return "press space as the bar leaves the bath"

    def figure(self, last: Listed | None) -> tuple[str, str, bool]:
        """The one number that must be read from beside the machine: title, value, and if late."""
        state, limit, now = self.state, self.limits.transfer, time_now(self.state)
        if state.run:
            return "recording", clock(now - state.run.start), False
        if state.is_live and not (self.line and self.line.run):
            if self.timers.left_bath is not None and limit:
                taken = now - self.timers.left_bath
                title = "✗ too slow [s]" if taken > limit else f"transfer, of {limit:g} s"
                return title, f"{taken:.1f}" if taken < 1000 else clock(taken), taken > limit
            if self._soak_left:
                return "soak to go", clock(self._soak_left), False
        return "energy [J]", last.energy if last else "", False
