"""Triggers and alarm limits: finding the moment at which a channel passes a level."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from towlab.daq.rig import Trigger
from towlab.daq.trace import Floats, Trace


def beyond(values: Floats, low: float | None, high: float | None) -> NDArray[np.bool_]:
    return (values < (-np.inf if low is None else low)) | (
        values > (np.inf if high is None else high)
    )


@dataclass
class Hold:
    """Finds when a condition has been true for some time, across successive pieces of a trace."""

    since: float | None = None

    def find(
        self, time: Floats, true: NDArray[np.bool_], seconds: float
    ) -> tuple[float, int] | None:
        """When it became true, and the index at which it had been so for long enough."""
        if not len(time):
            return None
        before = np.concatenate([[self.since is not None], true[:-1]])
        carried = -np.inf if self.since is None else self.since
        began = np.maximum.accumulate(np.where(true & ~before, time, carried))
        held = np.flatnonzero(true & (time - began >= seconds - 1e-9))
        self.since = float(began[-1]) if true[-1] and not len(held) else None
        return (float(began[held[0]]), int(held[0])) if len(held) else None


class TriggerWatch:
    """It arms only once the channel is on the near side of the starting level."""

    def __init__(self, trigger: Trigger) -> None:
        self._trigger, self._hold = trigger, Hold()
        self.state: Literal["waiting", "armed", "fired"] = "waiting"
        self._fired = 0.0

    def scan(self, trace: Trace) -> list[tuple[Literal["start", "stop"], float]]:
        """The starts and stops in the next piece of the channel."""
        trigger, time, values = self._trigger, trace.time, trace.values
        found: list[tuple[Literal["start", "stop"], float]] = []
        while len(time):
            starting = beyond(values, trigger.start_below, trigger.start_above)
            if self.state == "waiting":
                hit = self._hold.find(time, ~starting & np.isfinite(values), 0.0)
            elif self.state == "armed":
                hit = self._hold.find(time, starting, trigger.hold)
            else:
                hit = self._stop(time, values)
            if hit is None:
                break
            if self.state == "waiting":
                self.state = "armed"
            elif self.state == "armed":
                self.state, self._fired = "fired", hit[0]
                found.append(("start", hit[0]))
            else:
                self.state, self._hold = "waiting", Hold()
                found.append(("stop", hit[0]))
            time, values = time[hit[1] + 1 :], values[hit[1] + 1 :]
        return found

    def _stop(self, time: Floats, values: Floats) -> tuple[float, int] | None:
        trigger = self._trigger
        stopping = beyond(values, trigger.stop_below, trigger.stop_above)
        hit = self._hold.find(time, stopping, trigger.hold)
        if trigger.duration is not None and time[-1] >= (end := self._fired + trigger.duration):
            timed = (end, int(np.searchsorted(time, end)))
            return timed if hit is None or timed[1] < hit[1] else hit
        return hit


@dataclass
class LimitWatch:
    """One alarm for each excursion. It ends after some seconds back inside the limits."""

    low: float | None
    high: float | None
    last_outside: float = -1e18

    CALM = 5.0  # s

    def scan(self, trace: Trace) -> list[tuple[float, str]]:
        outside = np.flatnonzero(beyond(trace.values, self.low, self.high))
        if not len(outside):
            return []
        times = trace.start + outside / trace.rate
        is_new = np.diff(times, prepend=self.last_outside) > self.CALM + 2 / trace.rate
        self.last_outside = float(times[-1])
        alarms = []
        for time, value in zip(times[is_new], trace.values[outside][is_new], strict=True):
            is_high = self.high is not None and value > self.high
            limit = (
                f"above its limit of {self.high}" if is_high else f"below its limit of {self.low}"
            )
            alarms.append((float(time), f"{value:.4g} {trace.unit} is {limit}"))
        return alarms
