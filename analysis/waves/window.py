"""Tell regular waves from irregular ones, and find the stretch of a record worth analysing.

Channels are rows, frequencies are in Hz, and windows are in seconds from the first sample.
"""

import math
from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import Floats
from towlab.analysis.waves.series import Window, detrended, periodogram, running_mean

TOLERANCES = (0.03, 0.06, 0.1)  # how far an amplitude may stray either way; the first is steady
FEWEST_CYCLES = 3
_ENOUGH_CYCLES = 5  # the overshoot behind a wave front is level for less than this
_LATE_CYCLES = 10  # from reaching full height; a plateau that begins later is not the first
_POINTS = 4  # of the envelope in a cycle
_FULL_HEIGHT = 0.55  # of the highest; below it lie the ramps, and reflections on their own


@dataclass(frozen=True)
class Envelope:
    """Each channel's amplitude at one frequency, against time. NaN where it has a gap."""

    time: Floats
    amplitude: Floats
    period: float
    duration: float

    @property
    def level(self) -> Floats:
        """The RMS over the channels, which is the same anywhere in a standing wave."""
        known = np.maximum(np.isfinite(self.amplitude).sum(axis=0), 1)
        level: Floats = np.sqrt(np.nansum(self.amplitude**2, axis=0) / known)
        return level

    @property
    def starts_still(self) -> bool:
        return bool(self.level[0] < 0.3 * self.level.max())


def envelope(channels: Floats, rate: float, frequency: float) -> Envelope:
    """By complex demodulation under a Hann window of two periods, which rejects the harmonics."""
    count = channels.shape[1]
    size = min(round(2 * rate / frequency), count)
    taper = np.hanning(size + 2)[1:-1]
    kernel = 2 * taper / taper.sum() * np.exp(-1j * math.tau * frequency * np.arange(size) / rate)
    starts = np.unique(np.arange(0, count - size + 1, rate / frequency / _POINTS).astype(int))
    slide = np.lib.stride_tricks.sliding_window_view
    amplitude = np.array([np.abs(slide(detrended(row), size)[starts] @ kernel) for row in channels])
    return Envelope((starts + size / 2) / rate, amplitude, 1 / frequency, count / rate)


def is_regular(channels: Floats, rate: float, frequency: float) -> bool:
    """Whether the energy lies at one frequency and its harmonics, in one train and not groups."""
    shares = []
    for row in channels:
        f, power = periodogram(row, rate)
        reach = max(0.12 * frequency, 1.5 * float(f[1]))
        near = np.abs(f[:, None] - frequency * np.arange(1, 4)).min(axis=1) <= reach
        waves = (f > frequency / 3) & (f < 4 * frequency)  # not drift, nor most of the noise
        shares.append(power[near & waves].sum() / max(power[waves].sum(), 1e-300))
    found = envelope(channels, rate, frequency)
    level = found.level[found.level > 0]
    if not len(level):
        return False
    high = level > 0.7 * level.max()
    states = high[high | (level < 0.4 * level.max())]
    trains = int(states[0]) + int(np.sum(states[1:] & ~states[:-1]))
    return bool(np.median(shares) > 0.85) and trains <= 2


def _reach(amplitude: Floats, first: int, allowed: Floats) -> int:
    """One past the last point up to which every channel's range stays within what is allowed."""
    ahead = 64
    while True:
        part = amplitude[:, first : first + ahead]
        spread = np.fmax.accumulate(part, axis=1) - np.fmin.accumulate(part, axis=1)
        broken = np.flatnonzero((spread > allowed[:, None]).any(axis=0))
        if len(broken) or first + ahead >= amplitude.shape[1]:
            return first + (int(broken[0]) if len(broken) else part.shape[1])
        ahead *= 4


def _jitter(amplitude: Floats) -> Floats:
    """Each channel's random scatter in amplitude, from second differences a cycle apart."""
    rough = np.abs(np.diff(amplitude[:, ::_POINTS], 2, axis=1))
    known = [row[np.isfinite(row)] for row in rough]
    return np.array([np.median(row) / 1.2 if len(row) > 8 else 0.0 for row in known])


def _trimmed(amplitude: Floats, first: int, last: int, allowed: Floats) -> tuple[int, int]:
    """Without the ends that are still on a ramp."""
    part = amplitude[:, first:last]
    middle = np.array([np.median(r[np.isfinite(r)]) if np.isfinite(r).any() else 0 for r in part])
    close = np.flatnonzero(~(np.abs(part - middle[:, None]) > allowed[:, None] / 3).any(axis=0))
    return (first + int(close[0]), first + int(close[-1]) + 1) if len(close) else (first, last)


def plateaus(found: Envelope, tolerance: float) -> list[Window]:
    """The stretches at full height in which every channel's amplitude is steady, in order."""
    level = found.level
    full = level >= _FULL_HEIGHT * level.max()
    # Noise may widen the band, but only so far: a beating train must not pass for a noisy one.
    jitter = _jitter(found.amplitude[:, full])
    spans, first = [], 0
    while first < len(level):
        band = 2 * tolerance * level[first]
        allowed = band + np.minimum(4 * jitter, band)
        last = _reach(found.amplitude, first, allowed) if full[first] else first
        if last - first >= (FEWEST_CYCLES - 1) * _POINTS:
            # Begun on the ramp, the band is off centre: begin again from its level part.
            first = _trimmed(found.amplitude, first, last, allowed)[0]
            last = _reach(found.amplitude, first, allowed)
            spans.append(_trimmed(found.amplitude, first, last, allowed))
            first = last
        else:
            first += 1
    windows = [
        (
            float(found.time[a]) - found.period / 2 if a else 0.0,
            float(found.time[b - 1]) + found.period / 2 if b < len(level) else found.duration,
        )
        for a, b in spans
    ]
    for cycles in (_ENOUGH_CYCLES, FEWEST_CYCLES):
        if long := [(a, b) for a, b in windows if b - a >= cycles * found.period]:
            return long
    return []


@dataclass(frozen=True)
class Steady:
    """`first` lies between the ramp-up and the first reflection, and `last` after any reflection.

    They are one where the height never changes. `tolerance` is None where there is no plateau, and
    they merely span the highest waves.
    """

    first: Window
    last: Window
    tolerance: float | None


def _is_late(found: Envelope, window: Window) -> bool:
    level = found.level
    height = np.median(level[(found.time >= window[0]) & (found.time <= window[1])])
    reached = float(found.time[np.argmax(level >= 0.9 * height)])
    return found.starts_still and window[0] - reached > _LATE_CYCLES * found.period


def steady_windows(found: Envelope) -> Steady:
    """By the tightest tolerance that finds a plateau soon after the ramp, or else at all."""
    late = None
    for tolerance in TOLERANCES:
        if windows := plateaus(found, tolerance):
            if not found.starts_still:  # the ramp and the first reflection are already past
                windows = [max(windows, key=lambda window: window[1] - window[0])]
            steady = Steady(windows[0], windows[-1], tolerance)
            if not _is_late(found, windows[0]):
                return steady
            late = late or steady
    near = found.time[found.level >= 0.8 * found.level.max()]
    margin = 1.5 * found.period
    highest = max(float(near[0]) - margin, 0.0), min(float(near[-1]) + margin, found.duration)
    return late or Steady(highest, highest, None)


def active_stretch(channels: Floats, rate: float, frequency: float) -> Window:
    """Irregular waves without the still water before and after them, nor the ramps."""
    period, duration = 1 / frequency, channels.shape[1] / rate
    level = np.nan_to_num([row - np.nanmedian(row) for row in channels])
    energy = running_mean((level**2).mean(axis=0), round(6 * period * rate))
    usual = float(np.median(energy[energy > 0.05 * np.percentile(energy, 95)]))
    active = np.flatnonzero(energy > 0.5 * usual) / rate
    start = float(active[0]) + 3 * period if energy[0] < 0.05 * usual else 0.0
    stop = float(active[-1]) - 3 * period if energy[-1] < 0.15 * usual else duration
    return (start, stop) if stop - start > 5 * period else (0.0, duration)
