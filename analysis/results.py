"""The words in which every analysis answers."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

GRAVITY = 9.80665  # m/s², standard


class DataError(ValueError):
    """The data or settings allow no answer at all. The message names the cause and the mend."""


@dataclass(frozen=True)
class Estimate:
    """A value and its 95 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def from_error(cls, value: float, standard_error: float, dof: float = np.inf) -> "Estimate":
        """The interval of Student's t with `dof` degrees of freedom."""
        from scipy.special import stdtrit  # scipy.stats takes a second to import

        half = float(stdtrit(min(dof, 1e9), 0.975)) * float(standard_error)
        return cls(float(value), float(value) - half, float(value) + half)

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def holds(self, truth: float) -> bool:
        return self.low <= truth <= self.high

    def less(self, other: "Estimate") -> "Estimate":
        """The difference from an independent estimate, with a symmetric interval."""
        value, half = self.value - other.value, math.hypot(self.half_width, other.half_width)
        return Estimate(value, value - half, value + half)

    def scaled(self, factor: float) -> "Estimate":
        low, high = sorted((self.low * factor, self.high * factor))
        return Estimate(self.value * factor, low, high)


@dataclass(frozen=True)
class Caveat:
    """A warning on a result. Scripts match the `code`, so it never changes."""

    code: str
    message: str
