"""Harmonic analysis of regular waves and of a model's response to them."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from towlab.analysis.results import DataError, Estimate, Floats
from towlab.analysis.waves.series import Complexes, dominant_frequency, from_repeats, not_negative

HARMONICS = 3
_MOST_BLOCKS = 8
_BLOCK_CYCLES = 5  # stray waves come in groups about this long, so shorter blocks err alike


@dataclass(frozen=True)
class Phasor:
    """A complex amplitude A, for Re(A exp(iωt)), and its repeats over blocks of whole cycles."""

    value: complex
    blocks: Complexes

    @property
    def known(self) -> bool:
        return bool(np.isfinite(self.value))

    @property
    def _aligned(self) -> Complexes:
        aligned: Complexes = self.blocks * np.exp(-1j * np.angle(self.value))
        return aligned

    @property
    def amplitude(self) -> Estimate:
        return not_negative(from_repeats(abs(self.value), self._aligned.real))

    @property
    def phase(self) -> Estimate:
        return from_repeats(float(np.angle(self.value)), np.angle(self._aligned))

    def times(self, factor: complex) -> "Phasor":
        return Phasor(self.value * factor, self.blocks * factor)

    def over(self, other: "Phasor") -> "Phasor":
        with np.errstate(invalid="ignore"):  # a block that a gap spoilt stays NaN
            return Phasor(self.value / other.value, self.blocks / other.blocks)


@dataclass(frozen=True)
class Oscillation:
    """One channel: its mean, its fundamental and the higher harmonics below the Nyquist limit."""

    mean: Estimate
    harmonics: tuple[Phasor, ...]

    @property
    def fundamental(self) -> Phasor:
        return self.harmonics[0]

    @property
    def energy_period_ratio(self) -> float:
        """Te over the fundamental's period."""
        energy = np.abs([harmonic.value for harmonic in self.harmonics]) ** 2
        return float(np.average(1 / np.arange(1, len(energy) + 1), weights=energy))


@dataclass(frozen=True)
class HarmonicFit:
    """Phases are those at the first sample."""

    period: Estimate
    channels: tuple[Oscillation, ...]

    @property
    def omega(self) -> float:
        return math.tau / self.period.value


def _solve(basis: Floats, values: Floats, share: float) -> Floats:
    """Least squares over the samples that are there; NaN with less than `share` of them."""
    known = np.isfinite(values)
    if known.sum() < max(share * len(values), basis.shape[1]):
        return np.full(basis.shape[1], np.nan)
    rows = basis[known]
    return np.asarray(np.linalg.lstsq(rows.T @ rows, rows.T @ values[known])[0], np.float64)


def _fit(channels: Floats, rate: float, frequency: float) -> tuple[Floats, Floats, Floats]:
    """Terms (mean, cosines, sines) by channel, the same by block, and each block's middle."""
    count = channels.shape[1]
    time = np.arange(count) / rate
    orders = np.arange(1, max(min(HARMONICS, int(0.45 * rate / frequency)), 1) + 1)
    angles = math.tau * frequency * np.outer(time, orders)
    drift = np.linspace(-1, 1, count)
    basis = np.column_stack([np.ones(count), np.cos(angles), np.sin(angles), drift])
    cycles = count * frequency / rate
    whole = np.array([_solve(basis, row, min(2 / cycles, 0.9)) for row in channels])
    level = channels - np.outer(whole[:, -1], drift)
    wanted = min(max(int(cycles / _BLOCK_CYCLES), 3), _MOST_BLOCKS)
    edges = np.linspace(0, count, min(max(int(cycles), 2), wanted) + 1).astype(int)
    blocks = [
        [_solve(basis[a:b, :-1], row[a:b], 0.8 / max(cycles / len(edges), 1)) for row in level]
        for a, b in pairwise(edges)
    ]
    return whole[:, :-1], np.array(blocks), (edges[:-1] + edges[1:]) / (2 * rate)


def _complex(terms: Floats) -> Complexes:
    orders = terms.shape[-1] // 2
    amplitudes: Complexes = terms[..., 1 : orders + 1] - 1j * terms[..., orders + 1 :]
    return amplitudes


def _phase_drift(whole: Floats, blocks: Floats, middles: Floats) -> tuple[float, float, int]:
    """The fundamental's drift in phase, in Hz: the error in the frequency. Its error and dof."""
    turned = np.nansum(_complex(blocks)[..., 0] * _complex(whole)[:, 0].conj(), axis=1)
    known = turned != 0
    if known.sum() < 2:
        return 0.0, math.nan, 1
    x, y = middles[known] - middles[known].mean(), np.unwrap(np.angle(turned[known])) / math.tau
    slope, dof = float(x @ y / (x @ x)), len(x) - 2
    squares = float(np.sum((y - y.mean() - slope * x) ** 2))
    return slope, math.sqrt(squares / dof / (x @ x)) if dof else math.nan, max(dof, 1)


def fit_harmonics(channels: Floats, rate: float, leaders: int | None = None) -> HarmonicFit:
    """Fit one frequency and its harmonics to every channel, across any gaps.

    The first `leaders` channels set the frequency. Intervals come from the scatter between blocks
    of the window, so they hold unsteadiness as well as noise.
    """
    lead = channels[:leaders]
    strengths = np.nansum(np.diff(lead, axis=1) ** 2, axis=1)
    frequency = dominant_frequency(lead[np.argmax(strengths)], rate)
    if (cycles := channels.shape[1] * frequency / rate) < 1.9:
        raise DataError(
            f"the record or its window is too short: about {cycles:.1f} waves or fewer; "
            "it takes two whole ones, and ten are better"
        )
    for _ in range(2):
        slope, error, dof = _phase_drift(*_fit(lead, rate, frequency))
        frequency += slope
    whole, blocks, _ = _fit(channels, rate, frequency)
    found = tuple(
        Oscillation(
            from_repeats(terms[0], repeats[:, 0]),
            tuple(map(Phasor, _complex(terms).tolist(), _complex(repeats).T)),
        )
        for terms, repeats in zip(whole, blocks.swapaxes(0, 1), strict=True)
    )
    return HarmonicFit(Estimate.from_error(1 / frequency, error / frequency**2, dof), found)
