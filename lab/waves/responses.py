"""From a run's signals to its responses: which wave the model met, and over what stretch."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towlab.analysis.results import Caveat, DataError, Estimate, Floats
from towlab.analysis.waves import response as per
from towlab.analysis.waves.dispersion import encounter_omega, omegas_met_at, wave_omega, wavenumber
from towlab.analysis.waves.reflection import split_harmonic, split_segments
from towlab.analysis.waves.regular import HarmonicFit, Phasor, fit_harmonics
from towlab.analysis.waves.response import Response, ResponsePoint
from towlab.analysis.waves.series import Complexes, Window, dominant_frequency
from towlab.analysis.waves.spectrum import Segments, segments
from towlab.analysis.waves.window import active_stretch, envelope, steady_windows
from towlab.daq.trace import Trace
from towlab.lab.waves import train as trains
from towlab.lab.waves.channels import Signals

_STEEPEST = 100.0  # rad/m; shorter waves than this are a probe's noise
_FEWEST_DOF = 8  # with fewer segments, coherence is high by chance


@dataclass(frozen=True)
class Encounter:
    """The signals' rows are `probes`, then `motions`. `planned` is the run's wave period."""

    probes: Sequence[Trace]
    motions: Sequence[str]
    speed: float
    heading: float
    depth: float
    model_position: float
    planned: float | None
    warnings: list[Caveat]

    @property
    def array(self) -> Floats | None:
        """The probes' positions from the model, where they can separate out the incident wave."""
        positions = trains.positions_of(self.probes)
        return None if self.speed or positions is None else positions - self.model_position

    @property
    def distance(self) -> float:
        """How far the waves go from the first probe to the model."""
        position = self.probes[0].position
        return 0.0 if position is None else self.model_position - position

    def wave_omega(self, encounter: float) -> float:
        if not self.speed:
            return encounter
        found = omegas_met_at(encounter, self.speed, self.heading, self.depth)
        if not len(found):
            raise DataError("no wave is met at this frequency; check the speed and the heading")
        if self.planned:
            return float(found[np.argmin(np.abs(found - math.tau / self.planned))])
        if len(found) > 1:
            periods = ", ".join(f"{math.tau / omega:.3g}" for omega in found)
            message = f"waves of {periods} s are all met at this frequency; the first is taken"
            self.warnings.append(Caveat("encounter-ambiguous", message))
        return float(found[0])


@dataclass(frozen=True)
class Responses:
    window: Window
    height: Estimate
    points: list[ResponsePoint]


def _steady(met: Encounter, signals: Signals, frequency: float) -> Signals:
    """Where the waves and the motions are steady together. A slight motion has little say."""
    found, count = envelope(signals.values, signals.rate, frequency), len(met.probes)
    k = float(wavenumber(math.tau * frequency, met.depth))
    scales = np.array([1.0] * count + [per.per_wave(motion, k) for motion in met.motions])
    sizes = np.nan_to_num(found.amplitude).max(axis=1) * scales
    scales /= np.maximum(sizes / sizes[: count or None].max(), 1)
    if met.array is None:
        scales[1:count] = np.nan  # only the first probe is used
    steady = steady_windows(replace(found, amplitude=found.amplitude * scales[:, None]))
    met.warnings.extend(trains.unsteady(steady, "the waves and motions"))
    return signals.part(steady.first)


def _incident(met: Encounter, fit: HarmonicFit, k: float) -> Phasor:
    """The wave at the model."""
    if (array := met.array) is not None:
        waves, caveats = split_harmonic(fit, array, met.depth)
        met.warnings.extend(caveats)
        if waves:
            return waves[0]
    probes = [channel.fundamental for channel in fit.channels[: len(met.probes)]]
    if not probes[0].known:
        raise DataError(f"{met.probes[0].name!r} has no readings in the window; choose --probes")
    sizes = [abs(probe.value) for probe in probes if probe.known]
    if max(sizes) > 1.1 * min(sizes):
        message = (
            f"the probes' heights differ by {max(sizes) / min(sizes) - 1:.0%}, so the first may "
            "not show the incident wave; choose --probes and their --positions, or --wave-height"
        )
        met.warnings.append(Caveat("probes-disagree", message))
    return probes[0].times(cmath.exp(-1j * k * met.distance))


def _probes_stand_still(met: Encounter, signals: Signals, frequency: float) -> bool:
    """Whether the model moves at the frequency at which it would meet the probes' waves."""
    if not (met.speed and met.probes):
        return False
    expected = abs(encounter_omega(math.tau * frequency, met.speed, met.heading, met.depth))
    moving = [dominant_frequency(row, signals.rate) for row in signals.values[len(met.probes) :]]
    away = np.abs(np.array(moving) - expected / math.tau).min()
    return bool(away < 0.3 * np.abs(np.array(moving) - frequency).min())


def in_regular_waves(
    met: Encounter, signals: Signals, frequency: float, height: float | None, find_window: bool
) -> Responses:
    if _probes_stand_still(met, signals, frequency):
        if not height:
            raise DataError(
                "the probe does not travel with the model, which meets the waves at another "
                "frequency; measure them with `towlab waves`, and give their --wave-height"
            )
        signals = signals.rows(slice(len(met.probes), None))
        met = replace(met, probes=(), planned=1 / frequency)
        frequency = abs(
            float(encounter_omega(math.tau * frequency, met.speed, met.heading, met.depth))
        )
        frequency /= math.tau
    part = _steady(met, signals, frequency) if find_window else signals
    fit = fit_harmonics(part.values, part.rate, len(met.probes) or None)
    omega = met.wave_omega(fit.omega)
    k = float(wavenumber(omega, met.depth))
    overtaking = encounter_omega(omega, met.speed, met.heading, met.depth) < 0
    motions = [channel.fundamental for channel in fit.channels[len(met.probes) :]]
    if met.probes:
        wave = _incident(met, fit, -k if overtaking else k)
    else:
        wave = Phasor(1, np.ones_like(motions[0].blocks))
    if height:  # only the probe's phase is kept
        turn = cmath.exp(1j * cmath.phase(wave.value))
        wave = Phasor(turn, np.exp(1j * np.angle(wave.blocks))).times(height / 2)
    responses = {
        name: per.regular_response(motion, wave, per.per_wave(name, k))
        for name, motion in zip(met.motions, motions, strict=True)
    }
    if not met.probes:
        responses = {name: Response(found.amplitude, None) for name, found in responses.items()}
    point = ResponsePoint(omega, fit.omega, math.tau / k, responses)
    return Responses(part.window, wave.amplitude.scaled(2), [point])


def _segments(met: Encounter, part: Signals, length: int, slope: bool) -> Segments:
    """The wave at the model, or its slope; then the motions."""
    array = met.array

    def to_model(frequency: Floats) -> Complexes:
        k = per.wavenumbers_met(frequency, met.speed, met.heading, met.depth)
        turn = np.exp(-1j * k * (met.distance if array is None else 0.0))
        return turn * np.minimum(k, _STEEPEST) if slope else turn

    used = 1 if array is None else len(array)
    probes = [per.carried(row, part.rate, to_model) for row in part.values[:used]]
    found = segments(np.vstack([probes, part.values[len(met.probes) :]]), part.rate, length)
    if array is None:
        return found
    incident = split_segments(found, array, met.depth)[0]
    return replace(found, coefficients=np.concatenate([[incident], found.coefficients[used:]]))


def _low_coherence(points: Sequence[ResponsePoint], motions: Sequence[str]) -> list[Caveat]:
    poor = {name: sum(not p.responses[name].amplitude for p in points) for name in motions}
    where = ", ".join(f"{count} for {name}" for name, count in poor.items() if count)
    message = (
        f"of {len(points)} frequencies, some have a coherence under {per.LEAST_COHERENCE} and so "
        f"no response: {where}"
    )
    return [Caveat("low-coherence", message)] if where else []


def in_irregular_waves(
    met: Encounter, signals: Signals, frequency: float, settings: trains.TrainSettings,
    find_window: bool,
) -> Responses:  # fmt: skip
    if not met.probes:
        raise DataError("irregular waves need a probe; name it with --probes")
    if met.speed and math.cos(met.heading) > 1e-3:
        raise DataError(
            "in following seas several waves share an encounter frequency, so irregular ones give "
            "no transfer function; test in regular waves"
        )
    probes = slice(len(met.probes))
    if find_window:
        signals = signals.part(active_stretch(signals.values[probes], signals.rate, frequency))
    trains.check_length(signals.rows(probes), met.warnings)
    # Shorter segments than for a spectrum, since a response is judged at each frequency alone.
    cycles = min(max(signals.values.shape[1] / signals.rate * frequency / 8, 10), 24)
    length = trains.segment_samples(signals, frequency, settings, cycles)
    found, slope = (_segments(met, signals, length, slope) for slope in (False, True))
    if found.dof < _FEWEST_DOF:
        raise DataError("the record is too short for cross-spectra; it takes about 30 waves")
    wave, *motions = found.coefficients
    if np.isnan(wave[0, np.argmin(np.abs(found.frequency - frequency))]):
        message = "the probes' spacing cannot resolve the incident wave at the spectrum's peak"
        met.warnings.append(Caveat("probe-spacing", message))
    wavenumbers = per.wavenumbers_met(found.frequency, met.speed, met.heading, met.depth)
    inputs = [slope.coefficients[0] if name in per.ANGLES else wave for name in met.motions]
    points = []
    for i in per.energetic(wave):
        k, encounter = float(wavenumbers[i]), math.tau * float(found.frequency[i])
        responses = {
            name: per.cross_response(cause[:, i], motion[:, i], found.dof)
            for name, cause, motion in zip(met.motions, inputs, motions, strict=True)
        }
        omega = float(wave_omega(k, met.depth))
        points.append(ResponsePoint(omega, encounter, math.tau / k, responses))
    if not points:
        raise DataError("the probes resolve no incident waves; check their positions")
    met.warnings.extend(_low_coherence(points, met.motions))
    height = replace(found, coefficients=np.nan_to_num(found.coefficients)).spectrum().hm0
    return Responses(signals.window, height, points)
