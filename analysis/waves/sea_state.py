"""A ship's response in a long-crested sea in deep water, by linear superposition."""

import math
from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import Estimate, Floats
from towlab.analysis.waves.dispersion import encounter_omega, wavenumber
from towlab.analysis.waves.response import ANGLES
from towlab.analysis.waves.targets import Sea


@dataclass(frozen=True)
class Transfer:
    """Response per wave amplitude, or per wave slope, against the ship's wave frequency in Hz."""

    motion: str
    frequency: Floats
    amplitude: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class SeaResponse:
    """Amplitudes are single, in m or rad. `density` is per Hz of wave frequency.

    `beyond` is the share of the response's energy that the frequencies outside the transfer
    function could hold. `period` is the mean between upward zero crossings, as met on board.
    """

    significant: Estimate
    most_probable_maximum: float
    period: float
    beyond: float
    frequency: Floats
    density: Floats


def _curves(transfer: Transfer, frequency: Floats) -> tuple[Floats, Floats, Floats]:
    """The likeliest, least and greatest transfer function over every frequency.

    In longer waves than were tested it lies between the last point and 1, where a ship follows the
    surface. In shorter ones it lies between the last point and 0, and falls as 1/f⁴ at a guess.
    """
    known, where = np.unique(np.round(np.log(transfer.frequency), 3), return_inverse=True)
    known = np.exp(known)
    value, low, high = (
        np.interp(frequency, known, np.bincount(where, part) / np.bincount(where))
        for part in (transfer.amplitude, transfer.low, transfer.high)
    )
    longer, shorter = frequency < known[0], frequency > known[-1]
    value[longer] = 1 + (value[longer] - 1) * (frequency[longer] / known[0]) ** 2
    low[longer], high[longer] = np.minimum(low[longer], 1), np.maximum(high[longer], 1)
    fall = (known[-1] / frequency[shorter]) ** 2
    value[shorter] *= fall**2
    low[shorter] = 0
    if transfer.motion in ANGLES:  # the slope of ever shorter waves has no finite variance
        high[shorter] *= fall
    return value, low, high


def sea_response(
    transfer: Transfer, sea: Sea, speed: float, heading: float, duration: float
) -> SeaResponse:
    """S_r = |H|² S; the significant amplitude is 2√m0, and the largest of N √(2 m0 ln N)."""
    frequency = np.geomspace(0.3, 10, 1200) / sea.tp
    omega = math.tau * frequency
    waves = sea.density(frequency) * (wavenumber(omega) ** 2 if transfer.motion in ANGLES else 1)
    density, least, most = (curve**2 * waves for curve in _curves(transfer, frequency))

    def area(values: Floats) -> float:
        return float(np.trapezoid(values, frequency))

    m0 = area(density)
    met = encounter_omega(omega, speed, heading) / math.tau
    period = math.sqrt(m0 / area(density * met**2)) if m0 else math.nan
    largest = math.sqrt(2 * m0 * math.log(max(duration / period, math.e))) if m0 else 0.0
    outside = (frequency < transfer.frequency.min()) | (frequency > transfer.frequency.max())
    significant = Estimate(*(2 * math.sqrt(area(part)) for part in (density, least, most)))
    beyond = area(most * outside) / area(most)
    return SeaResponse(significant, largest, period, beyond, frequency, density)
