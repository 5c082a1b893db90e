"""What stands behind the simulated devices: physical signals whose truth is known."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Properties = Mapping[str, Any]


class SimClock:
    """Simulated seconds, `speed` of them to a real one."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._origin = time.perf_counter()

    def now(self) -> float:
        return (time.perf_counter() - self._origin) * self.speed


@dataclass(frozen=True)
class Wire:
    """A sensor on a device's input. The device sees `(signal - offset) / gain`.

    `signal` names a quantity of the world, in SI; `position` is where a wave probe stands, in m.
    """

    signal: str
    gain: float = 1.0
    offset: float = 0.0
    position: float | None = None


@dataclass(frozen=True)
class Job:
    """One tow, wave train or broken specimen. `details` are noted on the run beforehand.

    `typed` is what a technician would type in afterwards; `perform` fills it.
    """

    kind: str
    subject: str | None = None
    details: Properties = field(default_factory=dict)
    typed: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Setup:
    """The rig file's particulars as plain SI values, and its `[simulation.truth]` table."""

    subjects: Mapping[str, Properties] = field(default_factory=dict)
    facility: Mapping[str, Properties] = field(default_factory=dict)
    truth: Properties = field(default_factory=dict)
    seed: int = 0


class World(ABC):
    """Devices sample it from their own threads while an operator performs jobs in it."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._held: dict[str, float] = {}

    @abstractmethod
    def signal(self, name: str, t: Floats, position: float | None = None) -> Floats:
        """A quantity in SI at the given times, with its noise. An unknown name is zero."""

    @abstractmethod
    def programme(self) -> Sequence[Job]:
        """A good day's work."""

    @abstractmethod
    def perform(self, job: Job, at: float) -> float:
        """Do the job from time `at`, and return the time when the next may begin.

        Details that the job lacks get a sensible value; ValueError refuses an impossible one.
        """

    @abstractmethod
    def truth(self) -> dict[str, float]:
        """The numbers that an analysis should recover, by their JSON keys."""

    def control(self, name: str, value: float, at: float) -> None:  # noqa: B027
        """A device acts on the world, as a bath does with "setpoint"."""

    def shots(self) -> Sequence[float]:
        """The times of brief events, on which an oscilloscope may trigger."""
        return ()

    def hold(self, signal: str, value: float | None) -> None:
        """Add a steady amount to a signal, as a calibration weight does; None takes it off."""
        self._held[signal] = value or 0.0

    def sample(self, wire: Wire, t: Floats) -> Floats:
        """What a device's input sees, in the device's own unit."""
        signal = self.signal(wire.signal, t, wire.position) + self._held.get(wire.signal, 0.0)
        return (signal - wire.offset) / wire.gain
