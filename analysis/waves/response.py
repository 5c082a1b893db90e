"""A model's response per unit wave: from regular waves, and from irregular ones."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import GRAVITY, Estimate, Floats
from towlab.analysis.waves.dispersion import encounter_omega, wavenumber
from towlab.analysis.waves.regular import Phasor
from towlab.analysis.waves.series import Complexes, detrended, not_negative

ANGLES = ("roll", "pitch", "yaw")  # given per wave slope k a; the other motions per amplitude a
LEAST_COHERENCE = 0.8
LEAST_ENERGY = 0.04  # of the wave spectrum's peak


@dataclass(frozen=True)
class Response:
    """The motion is `amplitude` × cos(ω_e t + `phase`) in a wave cos(ω_e t) at the model.

    `amplitude` is None where the coherence is too low, and `phase` where the wave's is unknown.
    """

    amplitude: Estimate | None
    phase: Estimate | None
    coherence: float | None = None


@dataclass(frozen=True)
class ResponsePoint:
    """The responses to one wave, by motion. Frequencies are in rad/s."""

    omega: float
    encounter: float
    wavelength: float
    responses: Mapping[str, Response]


def per_wave(motion: str, k: float) -> float:
    return 1 / k if motion in ANGLES else 1.0


def regular_response(motion: Phasor, wave: Phasor, scale: float) -> Response:
    if not motion.known:
        return Response(None, None)
    ratio = motion.over(wave).times(scale)
    return Response(ratio.amplitude, ratio.phase)


def wavenumbers_met(frequency: Floats, speed: float, heading: float, depth: float) -> Floats:
    """k against encounter frequency in Hz, in seas from the beam or ahead of it."""
    omega = np.concatenate([[0], np.geomspace(1e-3, 1.001, 4000) * math.tau * frequency.max()])
    met = encounter_omega(omega, speed, heading, depth)
    return wavenumber(np.interp(math.tau * frequency, met, omega), depth)


def carried(wave: Floats, rate: float, change: Callable[[Floats], Complexes]) -> Floats:
    """The signal with each frequency, in Hz, multiplied by `change` of it. Gaps stay.

    Done before a record is cut into segments, since a lag or a steep factor that is corrected
    afterwards biases a cross-spectrum.
    """
    size = 2 * len(wave)  # padded, so that the end does not wrap round to the start
    factor = change(np.fft.rfftfreq(size, 1 / rate).astype(np.float64))
    moved = np.fft.irfft(np.fft.rfft(np.nan_to_num(detrended(wave)), size) * factor)[: len(wave)]
    return np.where(np.isfinite(wave), moved, np.nan)


def cross_response(wave: Complexes, motion: Complexes, dof: float) -> Response:
    """H = S_xy / S_xx from one frequency's segments (Bendat and Piersol, Random Data)."""
    sxx, syy = float(np.mean(np.abs(wave) ** 2)), float(np.mean(np.abs(motion) ** 2))
    ratio = complex(np.mean(wave.conj() * motion)) / sxx
    coherence = min(abs(ratio) ** 2 * sxx / syy, 1.0) if syy else 0.0
    if coherence < LEAST_COHERENCE:
        return Response(None, None, coherence)
    error = math.sqrt((1 - coherence) / (coherence * (dof - 2)))  # relative, and in radians
    size = abs(ratio)
    return Response(
        not_negative(Estimate.from_error(size, size * error, dof - 2)),
        Estimate.from_error(float(np.angle(ratio)), error, dof - 2),
        coherence,
    )


def energetic(wave: Complexes) -> Sequence[int]:
    """The frequencies at which there are waves enough to measure a response."""
    power = np.nan_to_num(np.mean(np.abs(wave) ** 2, axis=0))
    power[0] = 0  # the taper leaks drift into the lowest
    return [int(i) for i in np.flatnonzero(power > LEAST_ENERGY * power.max())]


def added_resistance_coefficient(
    added: Estimate, amplitude: Estimate, density: float, beam: float, length: float
) -> Estimate:
    """σ_AW = R_AW / (ρ g a² B² / L)."""
    unit = density * GRAVITY * amplitude.value**2 * beam**2 / length
    half = math.hypot(added.half_width, 2 * added.value * amplitude.half_width / amplitude.value)
    return Estimate(added.value, added.value - half, added.value + half).scaled(1 / unit)
