"""The steady part of a record, and its mean with an error that allows for autocorrelation.

Values are evenly spaced, with NaN where missing. Times are in seconds from the first of them.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from towlab.analysis.results import DataError, Estimate, Floats

SHORTEST = 2.0  # s: a shorter stretch is not called steady
SPEED_TOLERANCES = (0.005, 0.01, 0.02, 0.04)
DRIFT_LIMIT = 0.02  # of the mean, from one end of a window to the other
_BLOCK = 0.1  # s
_FEWEST = 8  # samples
_MOST_BLOCKS = 2048  # in a window, near enough; what is faster than these cannot move the mean


@dataclass(frozen=True)
class Mean:
    """`error` is the standard error, on `dof` degrees of freedom.

    `period` is that of the oscillation of which `start` to `stop` holds a whole number.
    `drift` is the change of a straight line over that stretch.
    """

    value: float
    error: float
    dof: float
    start: float
    stop: float
    period: float | None = None
    drift: float = 0.0
    drift_error: float = 0.0

    @property
    def estimate(self) -> Estimate:
        return Estimate.from_error(self.value, self.error, self.dof)

    def drifts(self, limit: float = DRIFT_LIMIT) -> bool:
        """Whether it changes by more than a share of its value, and by more than chance."""
        return abs(self.drift) > max(limit * abs(self.value), 4 * self.drift_error)

    def shifted(self, seconds: float) -> "Mean":
        return replace(self, start=self.start + seconds, stop=self.stop + seconds)


def _longest(mask: NDArray[np.bool_]) -> tuple[int, int]:
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False])).reshape(-1, 2)
    if not len(edges):
        return 0, 0
    first, last = edges[np.argmax(edges[:, 1] - edges[:, 0])]
    return int(first), int(last)


def _bridged(values: Floats) -> Floats:
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])


def _blocks(values: Floats, size: int) -> Floats:
    means: Floats = values[: len(values) // size * size].reshape(-1, size).mean(axis=1)
    return means


def _smoothed(values: Floats, rate: float, seconds: float) -> tuple[Floats, float]:
    """A running median of short means, which no spike moves, and its step in seconds."""
    size = max(1, round(_BLOCK * rate))
    means, step = _blocks(_bridged(values), size), size / rate
    if len(means) < 3 or not np.isfinite(means).all():
        return np.empty(0), step
    half = max(1, round(seconds / step / 2))
    windows = sliding_window_view(np.pad(means, half, mode="edge"), 2 * half + 1)
    return np.median(windows, axis=1), step


def steady_window(
    values: Floats,
    rate: float,
    tolerances: tuple[float, ...] = SPEED_TOLERANCES,
    smoothing: float = 0.5,
    floor: float = 0.3,
) -> tuple[float, float] | None:
    """The longest plateau away from zero, as of a carriage's speed; None if there is none.

    It keeps within the tightest of the relative `tolerances` that does not break it up.
    Levels under `floor` times the highest do not count, since a carriage's creep back is long.
    """
    smooth, step = _smoothed(values, rate, smoothing)
    if not len(smooth) or not np.any(smooth):
        return None
    smooth = smooth * np.sign(smooth.sum())
    moving = np.sort(smooth[smooth > floor * smooth.max()])
    if not len(moving):
        return None
    ends = np.searchsorted(moving, moving * (1 + 2 * tolerances[1]))
    densest = int(np.argmax(ends - np.arange(len(moving))))
    level = float(np.median(moving[densest : ends[densest]]))
    stretches = [_longest(np.abs(smooth / level - 1) <= share) for share in tolerances]
    widest = stretches[-1][1] - stretches[-1][0]
    first, last = next(s for s in stretches if s[1] - s[0] >= 0.75 * widest)
    if (last - first) * step < SHORTEST or last - first < 4:
        return None
    # Begin and end at the plateau's own level: what is left of a ramp is mass times acceleration.
    plateau = smooth[first:last]
    reached = np.flatnonzero(plateau >= np.median(plateau) * (1 - tolerances[0] / 50))
    quarter = len(plateau) // 4
    first, last = first + min(reached[0], quarter), max(first + reached[-1] + 1, last - quarter)
    plateau = smooth[first:last]
    along = np.linspace(-1, 1, len(plateau))
    trend = np.polyval(np.polyfit(along, plateau, min(2, len(plateau) - 1)), along)
    if np.ptp(trend) > max(1.5 * tolerances[0] * level, 2.5 * np.std(plateau - trend)):
        return None
    margin = min(0.5, 0.05 * len(plateau) * step)
    start, stop = float(first * step + margin), float(last * step - margin)
    return (start, stop) if stop - start >= SHORTEST else None


def at_rest(values: Floats, rate: float, moving: float | None = None) -> float:
    """For how many seconds a speed is zero at the record's start. `moving` is its later level."""
    smooth, step = _smoothed(values, rate, 0.5)
    if not len(smooth):
        return 0.0
    level = abs(moving) if moving else float(np.abs(smooth).max())
    first = float(np.median(smooth[: max(1, round(0.5 / step))]))
    if abs(first) > 0.03 * level:
        return 0.0
    left = np.flatnonzero(np.abs(smooth - first) > 0.01 * level)
    seconds = float(left[0] if len(left) else len(smooth)) * step
    # A ramp pushes on the model before its speed shows.
    return seconds - min(max(0.2 * seconds, 0.5), 2.0, seconds)


def _transient(values: Floats) -> int:
    """How many leading samples to drop, up to half, by White's marginal standard error rule."""
    values = _blocks(values, size := max(1, len(values) // _MOST_BLOCKS))
    backwards = (values - np.median(values))[::-1]
    count = np.arange(1.0, len(values) + 1)
    variance = np.cumsum(backwards**2) / count - (np.cumsum(backwards) / count) ** 2
    merit = (variance / count)[::-1][: len(values) // 2 + 1]
    best = int(np.argmin(merit))
    # The rule always finds something to drop; a small gain is only noise.
    return best * size if merit[best] < 0.8 * merit[0] else 0


def _detrended(values: Floats) -> Floats:
    x = np.linspace(-1, 1, len(values))
    centred: Floats = values - values.mean()
    return centred - x * float(x @ centred / (x @ x))


def _oscillation(values: Floats) -> float | None:
    """The period, in samples, of the spectral peak that would most disturb a mean."""
    n, pad = len(values), 8
    if n < 32:
        return None
    power = np.abs(np.fft.rfft(_detrended(values) * np.hanning(n), pad * n)) ** 2
    near = sliding_window_view(np.pad(power[::pad], 12, mode="reflect"), 25)
    floor = np.repeat(np.median(near, axis=1), pad)[: len(power)]
    i = np.arange(2 * pad, len(power) - 1)
    clear = power[i] > np.maximum(20 * floor[i], 2e-3 * power.max())  # above the side lobes
    peaks = i[clear & (power[i] > power[i - 1]) & (power[i] >= power[i + 1])]
    if not len(peaks):
        return None
    # A part cycle shifts the mean by its amplitude times its period.
    peak = int(peaks[np.argmax(power[peaks] / peaks**2)])
    before, at, after = np.sqrt(power[peak - 1 : peak + 2])
    return float(pad * n / (peak + 0.5 * (before - after) / (before - 2 * at + after)))


def _independent_samples(residual: Floats) -> float:
    n = len(residual)
    covariance = np.fft.irfft(np.abs(np.fft.rfft(residual, 2 * n)) ** 2)[:n]
    if covariance[0] <= 0:
        return float(n)
    positive = covariance[: np.argmax(np.r_[covariance, 0] <= 0)]
    return float(n / (2 * positive.sum() / covariance[0] - 1))


def _errors(values: Floats, period: float | None) -> tuple[float, float, float, float]:
    """The mean's standard error and its degrees of freedom; the drift and its standard error.

    The slowest few cosine components vary as the mean does, whatever the autocorrelation:
    the equal-weighted cosine estimator of Müller (2007).
    """
    n = len(values)
    x = (np.arange(n) + 0.5) / n
    columns = [np.ones(n)]
    if period:
        columns += [wave(math.tau * np.arange(n) / period) for wave in (np.cos, np.sin)]
    known = np.linalg.qr(np.column_stack(columns))[0]
    residual = values - known @ (known.T @ values)
    ramp = x - known @ (known.T @ x)
    drift = float(ramp @ residual / (ramp @ ramp))
    level = residual - drift * ramp
    terms = int(np.clip(_independent_samples(level) / 3, 4, min(8, n - 4)))
    cosines = math.sqrt(2 / n) * np.cos(np.pi * np.outer(np.arange(1, terms + 1), x))
    dof = max(terms - float(np.sum((cosines @ known) ** 2)), 2.0)
    error = math.sqrt(float(np.sum((cosines @ residual) ** 2)) / dof / n)
    about_line = float(np.sum((cosines @ level) ** 2)) / (dof - 1)
    return error, dof, drift, math.sqrt(about_line / float(ramp @ ramp))


def _unbroken(values: Floats) -> tuple[int, Floats]:
    """Brief gaps are bridged; past that, the longest stretch without one, and where it starts."""
    known = np.isfinite(values)
    first, last = (0, len(values)) if known.sum() >= 0.98 * len(values) else _longest(known)
    if last - first < _FEWEST:
        raise DataError(f"the window holds {last - first} samples, and a mean needs {_FEWEST}")
    return first, _bridged(values[first:last])


def steady_mean(values: Floats, rate: float) -> Mean:
    """The mean over the last whole number of periods of the main oscillation, if there is one."""
    first, values = _unbroken(values)
    size = max(1, len(values) // _MOST_BLOCKS)
    period = _oscillation(_blocks(values, size))
    if period:
        cycles = math.floor(len(values) / (period * size) + 0.01)
        dropped = max(len(values) - round(cycles * period * size), 0)
        first, values = first + dropped, values[dropped:]
    error, dof, drift, drift_error = _errors(_blocks(values, size), period)
    start, stop = first / rate, (first + len(values)) / rate
    seconds = period * size / rate if period else None
    return Mean(float(values.mean()), error, dof, start, stop, seconds, drift, drift_error)


def settled_mean(values: Floats, rate: float) -> Mean:
    """`steady_mean` without the transients at either end. Ask the result whether it `drifts`."""
    first, values = _unbroken(values)
    if len(values) >= 8 * _FEWEST:
        values = values[: len(values) - _transient(values[::-1])]
        dropped = _transient(values)
        first, values = first + dropped, values[dropped:]
    means: list[Mean] = []
    for skipped in (0, len(values) // 4, len(values) // 2):
        if means and len(values) - skipped < max(SHORTEST * rate, _FEWEST):
            break
        means.append(steady_mean(values[skipped:], rate).shifted((first + skipped) / rate))
        # A shorter window holds less of any drift, so it must show less.
        if not means[-1].drifts(DRIFT_LIMIT / 4 * (1 - skipped / len(values))):
            return means[-1]
    # Still moving. If it has slowed, the last part is best; if not, show the whole of the drift.
    return means[-1] if abs(means[-1].drift) < abs(means[0].drift) / 4 else means[0]
