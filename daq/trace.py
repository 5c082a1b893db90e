"""One channel over time, the same whether it was recorded here or read from a user's file."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from towlab.daq.units import si_unit, to_si

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Gap:
    """Missing data, in the trace's seconds."""

    start: float
    stop: float
    cause: str

    def shifted(self, seconds: float) -> "Gap":
        return Gap(self.start + seconds, self.stop + seconds, self.cause)


@dataclass(frozen=True)
class Trace:
    """Evenly spaced, calibrated values. Missing and overloaded samples are NaN.

    `start` is the time of the first, in seconds from the start of the run. `rate` is in Hz.
    `overload` marks which NaNs were overloads, and is None where there were none.
    """

    name: str
    unit: str
    values: Floats
    rate: float
    start: float = 0.0
    overload: NDArray[np.bool_] | None = None
    gaps: tuple[Gap, ...] = ()
    position: float | None = None

    @property
    def time(self) -> Floats:
        return self.start + np.arange(len(self.values), dtype=np.float64) / self.rate

    @property
    def duration(self) -> float:
        return len(self.values) / self.rate

    def in_si(self, quantity: str) -> "Trace":
        return replace(self, unit=si_unit(quantity), values=to_si(self.values, self.unit, quantity))

    def between(self, start: float, stop: float) -> "Trace":
        """The samples from `start` up to, but not including, `stop`."""
        edges = np.ceil((np.array([start, stop]) - self.start) * self.rate - 1e-6)
        first, last = np.clip(edges, 0, len(self.values)).astype(int).tolist()
        return replace(
            self,
            values=self.values[first:last],
            start=self.start + first / self.rate,
            overload=None if self.overload is None else self.overload[first:last],
            gaps=tuple(gap for gap in self.gaps if gap.stop > start and gap.start < stop),
        )

    def at(self, time: Floats) -> Floats:
        """Values at other times, interpolated. The ends hold for one step; gaps stay NaN."""
        if not len(self.values):
            return np.full(len(time), np.nan)
        index = (time - self.start) * self.rate
        # Rounding must not let a NaN spread to its neighbours on a shared time base.
        index = np.where(np.abs(index - np.rint(index)) < 1e-6, np.rint(index), index)
        values: Floats = np.interp(index, np.arange(len(self.values)), self.values)
        values[(index < -1) | (index > len(self.values))] = np.nan
        return values
