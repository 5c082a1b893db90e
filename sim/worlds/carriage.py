"""A towing carriage, and what every world that rides on one needs: a timeline and noise."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from towlab.sim.world import Floats

ItemT = TypeVar("ItemT")

GRAVITY = 9.80665
TOP_SPEED = 10.0  # m/s
ACCELERATION = 0.4  # m/s², the mean over the ramp
SURGE = 3e-4  # the drive's hunting, as a share of the speed


@dataclass(frozen=True)
class Trip:
    """One pass down the tank: from `start` it accelerates, holds `speed` and brakes. SI."""

    start: float
    speed: float
    ramp: float
    hold: float
    brake: float
    surge_period: float = 3.0
    surge_phase: float = 0.0

    @classmethod
    def planned(cls, start: float, speed: float, hold: float, rng: np.random.Generator) -> "Trip":
        """The pass that the drive makes when asked for `speed`: a little off, and hunting."""
        if not 0 < speed <= TOP_SPEED:
            raise ValueError(f"the carriage runs at above 0 and up to {TOP_SPEED:g} m/s: {speed:g}")
        ramp = max(2.5, speed / ACCELERATION)
        reached = speed * (1 + 5e-4 * rng.standard_normal())
        period, phase = rng.uniform(2.4, 3.2), rng.uniform(0, math.tau)
        return cls(start, reached, ramp, hold, 0.7 * ramp, period, phase)

    @property
    def steady_from(self) -> float:
        return self.start + self.ramp

    @property
    def steady_to(self) -> float:
        return self.steady_from + self.hold

    @property
    def stop(self) -> float:
        return self.steady_to + self.brake

    def motion(self, t: Floats) -> tuple[Floats, Floats]:
        """Speed and acceleration. The ramps are half cosines."""
        up = np.pi * np.clip((t - self.start) / self.ramp, 0, 1)
        down = np.pi * np.clip((t - self.steady_to) / self.brake, 0, 1)
        share = (np.cos(down) - np.cos(up)) / 2
        rise = np.pi / 2 * (np.sin(up) / self.ramp - np.sin(down) / self.brake)
        omega = math.tau / self.surge_period
        angle = omega * (t - self.start) + self.surge_phase
        hunting = 1 + SURGE * np.sin(angle)
        acceleration = rise * hunting + share * SURGE * omega * np.cos(angle)
        return self.speed * share * hunting, self.speed * acceleration


class Timeline(Generic[ItemT]):
    """Things that happen one after another. One thread may add while others look up."""

    def __init__(self) -> None:
        self._entries: list[tuple[float, float, ItemT]] = []

    def add(self, start: float, stop: float, item: ItemT) -> None:
        self._entries.append((start, stop, item))

    def during(self, t: Floats) -> Iterator[tuple[NDArray[np.bool_], ItemT]]:
        """Each item under way at some of these rising times, with a mask of those times."""
        if not len(t):
            return
        first = bisect.bisect_left(self._entries, t[0], key=lambda entry: entry[1])
        last = bisect.bisect_right(self._entries, t[-1], key=lambda entry: entry[0])
        for start, stop, item in self._entries[first:last]:
            yield (t >= start) & (t < stop), item


class Wander:
    """Smooth noise of unit variance, with periods between two limits in seconds.

    It is a function of time alone, so it does not matter who samples it, or in what blocks.
    """

    def __init__(self, rng: np.random.Generator, shortest: float, longest: float) -> None:
        self._omega = math.tau * rng.uniform(1 / longest, 1 / shortest, 16)
        self._phase = rng.uniform(0, math.tau, 16)

    def __call__(self, t: Floats) -> Floats:
        total: Floats = np.sin(np.outer(t, self._omega) + self._phase).sum(axis=1)
        return total * math.sqrt(2 / len(self._omega))


def ring_down(since: Floats, period: float, decay_time: float) -> Floats:
    """A unit oscillation struck at `since` = 0 that dies away; nothing before then."""
    age = np.maximum(since, 0.0)
    return np.exp(-age / decay_time) * np.sin(math.tau * age / period)


def fresh_water(temperature: float) -> tuple[float, float]:
    """Density (Kell, 1975) and kinematic viscosity (Kestin, Sokolov and Wakeham, 1978)."""
    t, below = temperature, 20 - temperature
    terms = (999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12)
    density = sum(term * t**power for power, term in enumerate(terms)) / (1 + 16.87985e-3 * t)
    series = 1.2378 - 1.303e-3 * below + 3.06e-6 * below**2 + 2.55e-8 * below**3
    return density, 1.002e-3 * 10 ** (below / (t + 96) * series) / density
