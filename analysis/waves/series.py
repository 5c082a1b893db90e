"""Small tools for evenly sampled signals in which NaN marks what is missing."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from towlab.analysis.results import Estimate, Floats

Complexes = NDArray[np.complex128]
Window = tuple[float, float]


def stretches(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first index, and the one past the last, of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def detrended(values: Floats) -> Floats:
    """Less the least-squares line through the samples that are there."""
    known = np.isfinite(values)
    if known.sum() < 2:
        return values - values
    index = np.arange(len(values), dtype=np.float64)
    x, y = (index, values) if known.all() else (index[known], values[known])
    middle, mean = x.mean(), y.mean()
    slope = (x - middle) @ (y - mean) / ((x - middle) @ (x - middle))
    line: Floats = mean + slope * (index - middle)
    return values - line


def running_mean(values: Floats, count: int) -> Floats:
    """Centred, over the odd number of samples at or just above `count`. A gap stays a gap."""
    known, half = np.isfinite(values), count // 2
    if half < 1:
        return values
    sums, counts = (
        np.cumsum(np.pad(part, (half + 1, half))) for part in (np.where(known, values, 0.0), known)
    )
    width = 2 * half + 1
    mean = (sums[width:] - sums[:-width]) / np.maximum(counts[width:] - counts[:-width], 1)
    return np.where(known, mean, np.nan)


def noise_level(values: Floats) -> float:
    """The standard deviation of white noise on a smooth signal, from its third differences."""
    rough = np.abs(np.diff(values, 3))
    rough = rough[np.isfinite(rough)]
    if not rough.any():
        return 0.0
    # A reading that mostly stands still has only the noise of its rounding.
    rounding = float(rough[rough > 0].min()) / math.sqrt(12)
    return float(np.median(rough)) / (0.6745 * math.sqrt(20)) or rounding


def periodogram(values: Floats, rate: float, padding: int = 1) -> tuple[Floats, Floats]:
    """Frequencies in Hz and unscaled power, to locate a peak. Gaps count as still water."""
    from scipy.fft import next_fast_len

    size = next_fast_len(padding * len(values), real=True)
    power = np.abs(np.fft.rfft(np.nan_to_num(detrended(values)), size)) ** 2
    return np.arange(len(power), dtype=np.float64) * rate / size, power


def dominant_frequency(values: Floats, rate: float) -> float:
    """The strongest frequency of which the record holds a cycle and a half, in Hz."""
    frequency, power = periodogram(values, rate, 4 if len(values) < 100_000 else 2)
    return float(frequency[np.argmax(np.where(frequency >= 1.5 * rate / len(values), power, -1))])


def from_repeats(value: float, repeats: ArrayLike) -> Estimate:
    """`value` with the interval of a mean of these independent repeats of it."""
    found = np.asarray(repeats, np.float64)
    found = found[np.isfinite(found)]
    if len(found) < 2:
        return Estimate(float(value), math.nan, math.nan)
    return Estimate.from_error(value, float(found.std(ddof=1)) / len(found) ** 0.5, len(found) - 1)


def from_jackknife(value: float, without_each: ArrayLike) -> Estimate:
    """`value` with the interval given by its values when each block in turn is left out."""
    found = np.asarray(without_each, np.float64)
    return from_repeats(value, found * (len(found) - 1))


def not_negative(estimate: Estimate) -> Estimate:
    return Estimate(estimate.value, max(estimate.low, 0.0), estimate.high)
