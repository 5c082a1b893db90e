"""Incident and reflected waves from a line of probes, by linear theory.

At each frequency a_I exp(-ikx) + a_R exp(ikx) is fitted to the probes' complex amplitudes. With two
probes that is Goda and Suzuki's (1976) solution, and with more Mansard and Funke's (1980).
Positions rise in the direction in which the incident waves travel.
"""

import math
from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import Caveat, Estimate, Floats
from towlab.analysis.waves.dispersion import wavenumber
from towlab.analysis.waves.regular import HarmonicFit, Phasor
from towlab.analysis.waves.series import Complexes, from_jackknife, not_negative
from towlab.analysis.waves.spectrum import Segments

# Two probes 0.05 or 0.45 of a wavelength apart, Goda and Suzuki's limits.
LEAST_SEPARATION = math.sin(0.1 * math.pi) ** 2
_MOST_MISFIT = 0.1  # of the probes' RMS amplitude


@dataclass(frozen=True)
class Reflection:
    """Heights are 2a for a regular wave's fundamental, and Hm0 for irregular waves."""

    kr: Estimate
    incident: Estimate
    reflected: Estimate


@dataclass(frozen=True)
class SplitSpectra:
    """Densities in m²/Hz; NaN at the frequencies that the spacing cannot resolve."""

    frequency: Floats
    incident: Floats
    reflected: Floats


def separation(k: Floats, positions: Floats) -> Floats:
    """The fit's determinant, from 0 (singular) to 1. For two probes it is sin²(k Δx)."""
    found: Floats = 1 - np.abs(np.exp(2j * np.multiply.outer(k, positions)).mean(axis=-1)) ** 2
    return found


def _split(amplitudes: Complexes, k: Floats, positions: Floats) -> tuple[Complexes, Complexes]:
    """a_I and a_R at x = 0. The last axes of `amplitudes` are those of `k`, then the probes."""
    turn = np.exp(1j * np.multiply.outer(k, positions))
    overlap = (turn**2).mean(axis=-1)
    along, against = (amplitudes * turn).mean(axis=-1), (amplitudes / turn).mean(axis=-1)
    determinant = 1 - np.abs(overlap) ** 2
    return (along - overlap * against) / determinant, (
        against - overlap.conj() * along
    ) / determinant


def _misfit(amplitudes: Complexes, k: Floats, positions: Floats) -> list[Caveat]:
    incident, reflected = _split(amplitudes, k, positions)
    turn = np.exp(1j * np.multiply.outer(k, positions))
    left = amplitudes - incident[..., None] / turn - reflected[..., None] * turn
    share = float(np.linalg.norm(left) / np.linalg.norm(amplitudes))
    caveats = []
    if share > _MOST_MISFIT:
        message = (
            f"two opposed waves leave {share:.0%} of the probes' amplitude unexplained; check the "
            "depth and the probes' positions and calibrations"
        )
        caveats.append(Caveat("probe-misfit", message))
    if np.linalg.norm(reflected) > 1.1 * np.linalg.norm(incident):
        message = (
            "more comes back than goes out; positions must rise in the direction of the incident "
            "waves, and be in the order of the probes"
        )
        caveats.append(Caveat("probe-order", message))
    return caveats


def _spacing(k: float, positions: Floats, outcome: str) -> Caveat:
    wavelength = math.tau / k
    gaps = ", ".join(f"{gap / wavelength:.3f}" for gap in np.diff(np.sort(positions)))
    return Caveat(
        "probe-spacing",
        f"the probes are {gaps} wavelengths apart, {outcome}; set two of them "
        f"{0.05 * wavelength:.2f} to {0.45 * wavelength:.2f} m apart",
    )


def _beyond_range(k: float, positions: Floats) -> list[Caveat]:
    if len(positions) == 2 and k * np.ptp(positions) > math.pi:
        return [_spacing(k, positions, "beyond the range for two probes, so Kr is in doubt")]
    return []


def split_harmonic(
    fit: HarmonicFit, positions: Floats, depth: float, order: int = 1
) -> tuple[tuple[Phasor, Phasor] | None, list[Caveat]]:
    """The incident and reflected phasors at x = 0, from the fit's first channels.

    A higher harmonic is split as if it were a free wave, which one bound to the fundamental is not.
    """
    phasors = [channel.harmonics[order - 1] for channel in fit.channels[: len(positions)]]
    positions = positions[[phasor.known for phasor in phasors]]
    phasors = [phasor for phasor in phasors if phasor.known]
    if len(phasors) < 2:
        return None, [Caveat("no-reflection", "fewer than two probes have readings in the window")]
    k = wavenumber(order * fit.omega, depth)
    if separation(k, positions) < LEAST_SEPARATION:
        outcome = "too near a multiple of a half to tell incident from reflected waves"
        return None, [_spacing(float(k), positions, outcome)]
    values = np.array([phasor.value for phasor in phasors])
    blocks = _split(np.array([phasor.blocks for phasor in phasors]).T, k, positions)
    incident, reflected = map(Phasor, map(complex, _split(values, k, positions)), blocks)
    return (incident, reflected), _beyond_range(float(k), positions) + _misfit(values, k, positions)


def regular_reflection(incident: Phasor, reflected: Phasor) -> Reflection:
    heights = (wave.amplitude.scaled(2) for wave in (incident, reflected))
    return Reflection(reflected.over(incident).amplitude, *heights)


def _wave_band(found: Segments, limits: tuple[float, float]) -> tuple[Floats, slice]:
    """The probes' mean spectrum, and the part of it that stands above 1 % of the peak."""
    mean = (np.abs(found.coefficients) ** 2).mean(axis=(0, 1))
    mean[(found.frequency < limits[0]) | (found.frequency > limits[1])] = 0
    strong = np.flatnonzero(mean >= 0.01 * mean.max())
    return mean, slice(strong[0], strong[-1] + 1)


def split_segments(found: Segments, positions: Floats, depth: float) -> tuple[Complexes, Complexes]:
    """Incident and reflected coefficients at x = 0 from the first channels; NaN where singular."""
    k = wavenumber(math.tau * found.frequency, depth)
    usable = separation(k, positions) >= LEAST_SEPARATION
    probes = np.moveaxis(found.coefficients[: len(positions)], 0, -1)
    waves = np.full((2, *probes.shape[:2]), np.nan, np.complex128)
    waves[:, :, usable] = _split(probes[:, usable], k[usable], positions)
    return waves[0], waves[1]


def irregular_reflection(
    found: Segments, positions: Floats, depth: float, limits: tuple[float, float]
) -> tuple[Reflection | None, SplitSpectra, list[Caveat]]:
    """Kr = √(m0 reflected / m0 incident) over the frequencies in `limits` that are resolved."""
    mean, band = _wave_band(found, limits)
    k = wavenumber(math.tau * found.frequency, depth)
    incident, reflected = (np.abs(w[:, band]) ** 2 for w in split_segments(found, positions, depth))
    spectra = SplitSpectra(found.frequency[band], incident.mean(axis=0), reflected.mean(axis=0))
    usable = np.isfinite(spectra.incident)
    share, peak = float(mean[band][usable].sum() / mean[band].sum()), float(k[np.argmax(mean)])
    lost = f"which cannot resolve {1 - share:.0%} of the waves' energy"
    if share < 0.5:
        return None, spectra, [_spacing(peak, positions, lost)]
    caveats = [_spacing(peak, positions, lost)] if share < 0.9 else _beyond_range(peak, positions)
    probes = np.moveaxis(found.coefficients, 0, -1)[:, band][:, usable]
    caveats += _misfit(probes, k[band][usable], positions)
    # What the spacing cannot resolve is taken to divide as the rest does.
    scale = float(found.frequency[0]) / share
    m0 = np.array([np.nansum(wave, axis=1) * scale for wave in (incident, reflected)])
    blocks = np.array_split(np.arange(m0.shape[1]), min(m0.shape[1], 12))
    means = [
        m0.mean(axis=1),
        *(np.delete(m0, b, 1).mean(axis=1) for b in blocks if len(blocks) > 1),
    ]
    heights = 4 * np.sqrt(np.array(means)).T
    estimates = (from_jackknife(row[0], row[1:]) for row in (heights[1] / heights[0], *heights))
    return Reflection(*map(not_negative, estimates)), spectra, caveats
