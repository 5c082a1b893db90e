"""Wave-by-wave statistics, from one upward crossing of the mean level to the next."""

import math
from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import Estimate, Floats
from towlab.analysis.waves.series import detrended, from_jackknife, noise_level

FEWEST_WAVES = 2
_BLOCKS = 12


@dataclass(frozen=True)
class Crossings:
    count: int
    h13: Estimate
    hmean: float
    hmax: float
    tz: Estimate


def individual_waves(values: Floats, rate: float) -> tuple[Floats, Floats]:
    """Each whole wave's height and period. A wave that holds a gap is left out."""
    level = detrended(values)
    if np.isfinite(level).sum() < 4:
        return np.empty(0), np.empty(0)
    # Noise makes false crossings only where the signal takes several samples to rise through it.
    # A crossing then counts once it has cleared a band; a wider one would drop real small waves.
    noise = noise_level(level)
    step = math.sqrt(max(float(np.mean(np.nan_to_num(np.diff(level)) ** 2)) - 2 * noise**2, 0))
    band = max(3 * noise - step, 0.0)
    clear = np.flatnonzero(np.abs(level) > band)
    above = level[clear] > 0
    risen = clear[1:][above[1:] & ~above[:-1]]
    last_below = np.maximum.accumulate(np.where(level <= 0, np.arange(len(level)), 0))
    before = last_below[risen]
    if len(before) < 2:
        return np.empty(0), np.empty(0)
    times = (before + level[before] / (level[before] - level[before + 1])) / rate
    heights = (np.maximum.reduceat(level, before + 1) - np.minimum.reduceat(level, before + 1))[:-1]
    periods = np.diff(times)
    whole = np.isfinite(heights) & np.isfinite(periods)
    return heights[whole], periods[whole]


def _highest_third(heights: Floats) -> float:
    return float(np.sort(heights)[-max(math.ceil(len(heights) / 3 - 0.5), 1) :].mean())


def crossings(values: Floats, rate: float) -> Crossings | None:
    """None where there are too few waves. High waves come in groups, so blocks are left out."""
    heights, periods = individual_waves(values, rate)
    if (count := len(heights)) < FEWEST_WAVES:
        return None
    blocks = np.array_split(np.arange(count), min(count, _BLOCKS))
    h13 = from_jackknife(
        _highest_third(heights), [_highest_third(np.delete(heights, b)) for b in blocks]
    )
    tz = from_jackknife(float(periods.mean()), [np.delete(periods, b).mean() for b in blocks])
    return Crossings(count, h13, float(heights.mean()), float(heights.max()), tz)
