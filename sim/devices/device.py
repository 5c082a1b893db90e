"""What every simulated device is: commands in, replies and a stream out. No I/O here."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from towlab.sim.world import Floats, SimClock, Wire, World

LINK_FAULTS = frozenset({"unplug", "replug", "reset", "silence", "garbage", "late"})
PACE_FAULTS = frozenset({"rate", "clock"})
_MOST_SAMPLES = 50_000  # in one tick, so that catching up after a stall takes bounded memory


class Pacer:
    """A device's sample clock. While it runs true, sample times are whole multiples of 1/rate."""

    def __init__(self) -> None:
        self.running = False
        self.taken = 0  # samples since the start
        self._rate = self._factor = 1.0
        self._origin, self._index = 0.0, 0

    def start(self, now: float, rate: float) -> None:
        self.running, self.taken, self._rate = True, 0, rate
        self._origin, self._index = 0.0, math.ceil(now * rate * self._factor)

    def stop(self) -> None:
        self.running = False

    def skew(self, factor: float) -> None:
        """Run at this multiple of the nominal rate from the next sample on."""
        self._origin += self._index / (self._rate * self._factor)
        self._index, self._factor = 0, factor

    def due(self, now: float) -> Floats:
        """The times of the samples taken since the last call."""
        rate = self._rate * self._factor
        count = math.floor((now - self._origin) * rate) + 1 - self._index if self.running else 0
        count = min(max(count, 0), _MOST_SAMPLES)
        times = self._origin + np.arange(self._index, self._index + count) / rate
        self._index += count
        self.taken += count
        return times


class Device(ABC):
    """Its methods are called under the simulator's lock."""

    faults = LINK_FAULTS | PACE_FAULTS | {"overload"}
    address = "socket://127.0.0.1:{}"
    reset_hangs_up = True  # as USB and LAN do; an RS-232 line stays up
    full_scale = math.inf  # where an overload is injected, inputs read twice this
    noise = 1e-4  # of an unwired input

    def __init__(
        self, world: World, wiring: Mapping[str, Wire], clock: SimClock, options: Mapping[str, Any]
    ) -> None:
        self.world, self.wiring, self.clock, self.options = world, wiring, clock, options
        self.pacer = Pacer()
        self.overloaded = self.silent = False
        self.received = b""
        self._random = np.random.default_rng(0)
        self.power_on()

    @abstractmethod
    def power_on(self) -> None:
        """Take the factory settings."""

    def answer(self, command: str) -> bytes:
        """The reply to one line."""
        return b""

    def encode(self, times: Floats) -> bytes:
        """The stream for samples taken at these times."""
        return b""

    def overflow(self, samples: int) -> bytes:
        """Lose that many samples as the device would, and return what it sends about it."""
        raise NotImplementedError

    def receive(self, data: bytes) -> bytes:
        """The replies to whatever commands these bytes complete."""
        *lines, tail = re.split(rb"[\r\n]", self.received + data)
        self.received = tail[-4096:]
        return b"".join(self.answer(line.decode("latin-1")) for line in lines if line)

    def tick(self) -> bytes:
        """The stream since the last tick."""
        times = self.pacer.due(self.clock.now())
        return self.encode(times) if len(times) else b""

    def sense(self, name: str, times: Floats) -> Floats:
        """What an input sees, in the device's unit."""
        if self.overloaded:
            return np.full(len(times), 2 * self.full_scale)
        if name in self.wiring:
            return self.world.sample(self.wiring[name], times)
        return self._random.normal(0.0, self.noise, len(times))

    def sense_now(self, name: str) -> float:
        return float(self.sense(name, np.array([self.clock.now()]))[0])
