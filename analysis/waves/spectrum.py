"""Welch spectra that step over gaps, and the sea's parameters. Frequencies are in Hz."""

import math
from dataclasses import dataclass, replace

import numpy as np

from towlab.analysis.results import DataError, Estimate, Floats
from towlab.analysis.waves.series import Complexes, detrended, stretches

SHORTEST_SEGMENT = 8  # samples


@dataclass(frozen=True)
class Spectrum:
    """One-sided density in unit²/Hz. `dof` is that of each ordinate; `duration` what was used."""

    frequency: Floats
    density: Floats
    step: float
    dof: float
    duration: float

    @property
    def band(self) -> tuple[Floats, Floats]:
        """The 95 % limits of each ordinate, from the χ² distribution."""
        from scipy.special import chdtri

        low, high = (self.dof / float(chdtri(self.dof, p)) for p in (0.025, 0.975))
        return self.density * low, self.density * high

    def within(self, low: float, high: float) -> "Spectrum":
        keep = (self.frequency >= low) & (self.frequency <= high)
        if not keep.any():
            raise DataError(
                f"the spectrum has nothing from {low:g} to {high:g} Hz; widen the band, in Hz"
            )
        return replace(self, frequency=self.frequency[keep], density=self.density[keep])

    def moment(self, order: int) -> float:
        return float(self.density @ self.frequency**order) * self.step

    def _error(self, weight: Floats | float) -> float:
        """The standard error of ∫ w S df for a Gaussian sea: √(∫ w² S² df / T)."""
        squares = float(np.sum((weight * self.density) ** 2)) / (1 + 2 / self.dof)  # unbiased
        return math.sqrt(squares * self.step / self.duration)

    @property
    def hm0(self) -> Estimate:
        from scipy.special import chdtri

        m0 = self.moment(0)
        dof = 2 * (m0 / self._error(1.0)) ** 2
        low, high = (4 * math.sqrt(m0 * dof / float(chdtri(dof, p))) for p in (0.025, 0.975))
        return Estimate(4 * math.sqrt(m0), low, high)

    @property
    def te(self) -> Estimate:
        m0 = self.moment(0)
        period = self.moment(-1) / m0
        return Estimate.from_error(period, self._error(1 / self.frequency - period) / m0)

    @property
    def tp(self) -> Estimate:
        """At the highest ordinate. The interval spans those that cannot be told from it."""
        top = int(np.argmax(self.density))
        # The logarithm of a ratio of two ordinates has the variance 4 / dof.
        rivals = self.frequency[self.density >= self.density[top] * math.exp(-3.92 / self.dof**0.5)]
        low, high = rivals[0] - self.step / 2, rivals[-1] + self.step / 2
        return Estimate(1 / float(self.frequency[top]), 1 / float(high), 1 / float(low))


@dataclass(frozen=True)
class Segments:
    """Fourier coefficients by channel, segment and frequency. Their mean square is a density."""

    frequency: Floats
    coefficients: Complexes
    dof: float
    duration: float

    def spectrum(self, channel: int = 0) -> Spectrum:
        own = self.coefficients[channel]
        density = (own.real**2 + own.imag**2).mean(axis=0)
        return Spectrum(self.frequency, density, float(self.frequency[0]), self.dof, self.duration)


def _unbroken(channels: Floats) -> list[tuple[int, int]]:
    return stretches(np.asarray(np.isfinite(np.atleast_2d(channels)).all(axis=0)))


def segment_length(channels: Floats, rate: float, period: float, cycles: float = 24) -> int:
    """Samples in a segment of about `cycles` periods, or fewer so that there are seven segments.

    Half-overlapping segments then fill the longest unbroken stretch.
    """
    whole = _unbroken(channels)
    lengths = [stop - start for start, stop in whole] or [0]
    wanted = min(cycles * period * rate, max(sum(lengths) / 4, 8 * period * rate))
    # Most of the record must lie in stretches that hold a segment.
    ordered = np.sort(lengths)
    wanted = min(wanted, ordered[np.searchsorted(np.cumsum(ordered), 0.25 * ordered.sum())])
    halves = max(math.ceil(2 * max(lengths) / max(wanted, 1)), 2)
    return 2 * (max(lengths) // halves)


def segments(channels: Floats, rate: float, length: int) -> Segments:
    """Hann segments that overlap by half (Welch, 1967), taken only where no channel has a gap."""
    rows = np.array([detrended(row) for row in np.atleast_2d(channels)])
    hop = max(length - length // 2, 1)
    whole = _unbroken(rows)
    starts = np.array([i for a, b in whole for i in range(a, b - length + 1, hop)], np.intp)
    if length < SHORTEST_SEGMENT or not len(starts):
        longest = max((b - a for a, b in whole), default=0) / rate
        raise DataError(
            f"the longest unbroken stretch, {longest:.3g} s, gives no spectrum in segments of "
            f"{length / rate:.3g} s; record for longer or choose another segment length"
        )
    taper = np.hanning(length + 1)[:-1]
    pieces = np.lib.stride_tricks.sliding_window_view(rows, length, axis=1)[:, starts]
    pieces -= pieces.mean(axis=2, keepdims=True)
    pieces *= taper * math.sqrt(2 / (rate * (taper @ taper)))
    coefficients = np.fft.rfft(pieces)[..., 1:]
    if length % 2 == 0:
        coefficients[..., -1] /= math.sqrt(2)  # the Nyquist frequency has no mirror image
    count, overlaps = len(starts), int(np.sum(np.diff(starts) == hop))
    dof = 2 * count**2 / (count + 2 * overlaps / 36)  # overlapping neighbours correlate by 1/6
    # The taper wastes some of each segment: 35/18 is its mean fourth power over its mean square².
    duration = count**2 * length / rate / (count * 35 / 18 + overlaps / 6)
    frequency = np.arange(1, length // 2 + 1, dtype=np.float64) * rate / length
    return Segments(frequency, coefficients, dof, duration)


def spectrum(values: Floats, rate: float, length: int) -> Spectrum:
    """The spectrum of one channel, in segments of `length` samples."""
    return segments(values, rate, length).spectrum()
