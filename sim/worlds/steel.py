"""A ship plate whose transition curves are known, and the bath that cools its specimens."""

import bisect
import math
from dataclasses import dataclass, fields, replace
from typing import Any, Generic, TypeVar

import numpy as np

from towlab.sim.world import Floats, Properties

ROOM = 20.0  # °C
# K, by which a condition moves every transition of the plate as rolled
_SHIFTS = {"normalised": -15.0, "normalized": -15.0, "aged": 50.0, "strain-aged": 50.0}

T = TypeVar("T")
TruthT = TypeVar("TruthT", bound="Steel")


def step(temperature: float, middle: float, half_width: float) -> float:
    """From 0 when cold to 1 when warm."""
    return (1 + math.tanh((temperature - middle) / half_width)) / 2


@dataclass(frozen=True)
class Steel:
    """The keys of `[simulation.truth]`, in J, °C, K and m.

    The mean Charpy energy is a tanh about `midpoint`. `scatter` multiplies the usual scatter.
    The slow bend's deflection and fibrous depth are tanh curves about their own midpoints.
    """

    lower_shelf: float = 4.0
    upper_shelf: float = 150.0
    midpoint: float = -5.0
    half_width: float = 25.0
    scatter: float = 1.0
    ductility_midpoint: float = -35.0
    fibrous_midpoint: float = 5.0
    bend_half_width: float = 14.0

    @classmethod
    def from_truth(cls: type[TruthT], truth: Properties) -> TruthT:
        known = [field.name for field in fields(cls)]
        for key, value in truth.items():
            if key not in known:
                raise ValueError(f"simulation.truth has no key {key!r}; use {', '.join(known)}")
            if not isinstance(value, int | float):
                raise ValueError(f"simulation.truth.{key} must be a number, in SI")
        steel = cls(**truth)
        if not 0 < steel.lower_shelf < steel.upper_shelf:
            raise ValueError("simulation.truth: lower_shelf must lie between 0 and upper_shelf")
        if min(steel.half_width, steel.bend_half_width) <= 0:
            raise ValueError("simulation.truth: a half width must be above 0")
        return steel

    def of(self: TruthT, specimen: Properties) -> TruthT:
        """The steel in a specimen's condition. A weld harms it most 12 mm away."""
        shift = _SHIFTS.get(str(specimen.get("condition", "")).lower(), 0.0)
        if (distance := specimen.get("weld_distance")) is not None:
            shift += 25 * math.exp(-(((distance - 0.012) / 0.008) ** 2))
        return replace(
            self,
            midpoint=self.midpoint + shift,
            ductility_midpoint=self.ductility_midpoint + shift,
            fibrous_midpoint=self.fibrous_midpoint + shift,
        )

    def mean_energy(self, temperature: float) -> float:
        rise = self.upper_shelf - self.lower_shelf
        return self.lower_shelf + rise * step(temperature, self.midpoint, self.half_width)

    def temperature_at(self, energy: float) -> float | None:
        share = (energy - self.lower_shelf) / (self.upper_shelf - self.lower_shelf)
        return (
            self.midpoint + self.half_width * math.atanh(2 * share - 1) if 0 < share < 1 else None
        )

    def charpy(self, temperature: float, rng: np.random.Generator) -> tuple[float, float]:
        """One full-size bar's energy and its shear in %. The scatter peaks in mid-transition."""
        mean, rise = self.mean_energy(temperature), self.upper_shelf - self.lower_shelf
        share = step(temperature, self.midpoint, self.half_width)
        deviation = max(self.scatter, 1e-6) * (
            0.5 + 0.03 * mean + 0.24 * rise * share * (1 - share)
        )
        energy = float(rng.gamma((mean / deviation) ** 2, deviation**2 / mean))
        # A bar that takes more energy tears more; on the shelves the appearance does not vary.
        mixed = 4 * share * (1 - share)
        shear = share + mixed * ((energy - mean) / rise + 0.03 * self.scatter * rng.normal())
        return energy, 100 * min(max(shear, 0.0), 1.0)


class Timeline(Generic[T]):
    """Things that begin at rising times; each holds until the next. Readers need no lock."""

    def __init__(self, first: T) -> None:
        self._items = [first]
        self._starts = [-math.inf]

    def add(self, at: float, item: T) -> None:
        self._items.append(item)
        self._starts.append(max(at, self._starts[-1]))

    @property
    def last(self) -> T:
        return self._items[-1]

    def during(self, t: Floats) -> list[tuple[slice, T]]:
        """The items that hold at these rising times, each with its slice of them."""
        if not len(t):
            return []
        first, last = (bisect.bisect_right(self._starts, time) - 1 for time in (t[0], t[-1]))
        edges = [0, *np.searchsorted(t, self._starts[first + 1 : last + 1]).tolist(), len(t)]
        return [
            (slice(edges[i], edges[i + 1]), self._items[first + i]) for i in range(last - first + 1)
        ]


class Bath:
    """A circulator's bath, with a thermocouple in a dummy specimen."""

    LAG = 20.0  # s; a real bath takes far longer

    def __init__(self) -> None:
        self._changes = Timeline((0.0, ROOM, ROOM))  # time, from, towards

    def temperature(self, t: Floats) -> Floats:
        values = np.empty(len(t))
        for part, (at, start, target) in self._changes.during(t):
            values[part] = target + (start - target) * np.exp(
                -np.maximum(t[part] - at, 0) / self.LAG
            )
        return values

    def at(self, time: float) -> float:
        return float(self.temperature(np.array([time]))[0])

    def set(self, target: float, at: float) -> None:
        self._changes.add(at, (at, self.at(at), target))

    def bring_to(self, target: Any, at: float) -> None:
        """For a job at another temperature than the bath is set to, the wait is left out."""
        if target is not None and abs(target - self._changes.last[2]) > 0.05:
            self._changes.add(at, (at, target, target))


def noise(t: Floats, size: float, seed: int) -> Floats:
    """White noise that threads can draw at once."""
    key = int(abs(t[0]) * 1e6) if len(t) else 0
    return np.random.default_rng([seed, key]).normal(0.0, size, len(t))
