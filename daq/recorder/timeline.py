"""Counts and dates one instrument's samples, and names the cause of each gap."""

import math

import numpy as np

from towlab.daq.recorder.backlog import Backlog, GapBegins, GapEnds, Message, Samples, StreamBegins
from towlab.daq.recorder.clock_fit import ClockFit
from towlab.daq.store.file import to_json
from towlab.instruments.driver import OVERLOAD, Block, Clock, DeviceError, Layout

QUIET = 10.0  # real s without a message before the same one is told again
RATE_TOLERANCE = 0.01


class Timeline:
    def __init__(self, instrument: str, backlog: Backlog, clock: Clock) -> None:
        self._instrument, self._backlog, self._clock = instrument, backlog, clock
        self._told: dict[str, float] = {}
        self._in_gap = False
        self.newest: float | None = None  # where the accepted samples end

    def tell(self, text: str, alarm: bool = False, topic: str = "") -> None:
        """A fault that goes on is told once."""
        now = self._clock.now()
        self._told = {t: at for t, at in self._told.items() if now - at < QUIET * self._clock.speed}
        if (topic or text) not in self._told and self._backlog.has_room():
            self._backlog.put(Message(self._instrument, now, text, alarm))
        self._told[topic or text] = now

    def interrupt(self, cause: str) -> None:
        """A gap begins, unless one is open: the first cause is the true one."""
        if not self._in_gap:
            self._in_gap = True
            self._backlog.put(GapBegins(self._instrument, self.newest or 0.0, cause))

    def begin(self, layout: Layout, cause: str = "") -> None:
        """A new stream. It is stored when its first samples come."""
        if not (math.isfinite(layout.rate) and layout.rate > 0):
            raise DeviceError(f"the device reports a rate of {layout.rate} Hz")
        to_json(dict(layout.settings))  # a driver's fault must not reach the writer
        if self.newest is not None and not layout.burst:
            self.interrupt(cause or "the device was restarted")
        self.layout = layout
        self.fit = ClockFit(layout.rate, self._clock.speed)
        self._count = 0
        self._dtype: np.dtype[np.generic] | None = None

    def add(self, block: Block, arrival: float) -> None:
        if self.fit.slip:
            cause = f"about {self.fit.slip:.2g} s of samples went missing in the last few seconds"
            self.tell(f"{cause}; its buffer may have overflowed", alarm=True, topic="slip")
            self.begin(self.layout, cause)
        data = self._checked(block)
        if block.lost:
            self._count += int(block.lost)
            self.interrupt(block.cause or "lost by the device")
            cause = block.cause or "cause unknown"
            self.tell(f"{block.lost} samples lost: {cause}", alarm=True, topic=cause)
        if not len(data):
            return
        first, self._count = self._count, self._count + len(data)
        # A capture can take a while to fetch, and its driver says how long.
        age = float(self.layout.settings.get("age", 0.0)) if self.layout.burst else 0.0
        self.fit.add(self._count - 1, arrival - age)
        if not self._backlog.has_room():
            self.interrupt("the disk failed for longer than memory could hold")
            return
        start = self.fit.time(first)
        if self._dtype is None:
            self._dtype = data.dtype
            self._backlog.put(StreamBegins(self._instrument, self.layout, data.dtype, start))
        if self._in_gap:
            self._in_gap = False
            self._backlog.put(GapEnds(self._instrument, start))
        flags = None if block.flags is None or not block.flags.any() else block.flags.astype("u1")
        self._backlog.put(
            Samples(self._instrument, first, data, flags, arrival, self.fit.origin, self.fit.period)
        )
        self.newest = self.fit.time(self._count)
        if flags is not None and (over := (flags == OVERLOAD).any(axis=0)).any():
            names = (i.name for i, is_over in zip(self.layout.inputs, over, strict=True) if is_over)
            self.tell(f"overload on input {', '.join(names)}", alarm=True)
        if abs(self.fit.period * self.layout.rate - 1) > RATE_TOLERANCE:
            true = f"runs at {1 / self.fit.period:.4g} Hz, not {self.layout.rate:g} Hz"
            self.tell(f"{true}; times follow the true rate", alarm=True, topic="rate")

    def _checked(self, block: Block) -> np.typing.NDArray[np.generic]:
        data = np.array(block.data)  # a copy, in case the driver reuses its buffer
        if not data.size:
            return data[:0]
        if (
            data.shape[1:] != (len(self.layout.inputs),)
            or data.dtype.kind not in "iuf"
            or (self._dtype is not None and data.dtype != self._dtype)
            or (block.flags is not None and block.flags.shape != data.shape)
        ):
            raise DeviceError(f"its driver gave a block of {data.shape} {data.dtype} out of turn")
        return data
