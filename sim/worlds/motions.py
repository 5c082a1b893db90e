"""A model towed in head seas, whose heave and pitch are two damped oscillators.

Signals: `speed`, `wave` (at a position on the carriage, negative ahead of the model), `heave`,
`pitch` and `resistance`. A job's details are `speed`, `period`, `height` (0 for calm water) and,
for irregular waves, `spectrum`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from towlab.sim.world import Floats, Job, Properties, Setup, World
from towlab.sim.worlds import sea, tank
from towlab.sim.worlds.carriage import GRAVITY, Timeline, Trip, Wander, fresh_water

FROUDE_NUMBER = 0.2
WAVELENGTHS = (1.2, 0.6, 0.8, 1.0, 1.1, 1.35, 1.6, 2.0, 2.8)  # in model lengths
LEAD_IN, TAIL = 6.0, 3.0  # s at rest
_COMPONENTS = 300
_NOISE = {"speed": 5e-4, "wave": 2e-4, "heave": 1e-4, "pitch": 1e-4, "resistance": 0.05}
_ANY_MODEL = {"length": 3.0}


@dataclass(frozen=True)
class Truth:
    """The keys of `[simulation.truth]`. Natural periods are in units of √(L/g)."""

    heave_period: float = 1.95
    pitch_period: float = 1.85
    heave_damping: float = 0.16  # of critical
    pitch_damping: float = 0.2
    hold: float = 25.0  # s at speed in regular waves
    waves: float = 130  # peak periods at speed in irregular ones, as if the tank had no end


@dataclass(frozen=True)
class Hull:
    length: float
    beam: float
    calm: tank.Model
    known: Truth

    @classmethod
    def of(cls, particulars: Properties, known: Truth) -> "Hull":
        length = particulars["length"]
        return cls(length, particulars.get("beam") or length / 7, tank.Model.of(particulars), known)

    def response(self, motion: str, k: Floats, encounter: Floats) -> Any:
        """Complex heave per wave amplitude, or pitch per wave slope."""
        known, heave = self.known, motion == "heave"
        period = (known.heave_period if heave else known.pitch_period) * (
            self.length / GRAVITY
        ) ** 0.5
        tuning = encounter * period / math.tau
        damping = known.heave_damping if heave else known.pitch_damping
        # Short waves cancel along the hull.
        force = np.exp(-((k * self.length / (5.6 if heave else 6.2)) ** 2))
        return (1 if heave else -1j) * force / (1 - tuning**2 + 2j * damping * tuning)

    def added_resistance(self, k: Floats, encounter: Floats, amplitude: Floats) -> float:
        """The energy that the motions radiate, and a little for the waves that the bow reflects."""
        motions = sum(np.abs(self.response(m, k, encounter)) ** 2 for m in ("heave", "pitch"))
        shortness = (k * self.length / math.tau) ** 2
        coefficient = 3.5 * shortness * motions + 1.5 * shortness / (1 + shortness)
        unit = fresh_water(15.0)[0] * GRAVITY * self.beam**2 / self.length
        return float(unit * np.sum(coefficient * amplitude**2))


@dataclass(frozen=True)
class _Run:
    trip: Trip
    hull: Hull
    k: Floats
    encounter: Floats
    waves: Any  # complex amplitudes at the model
    added: float
    turbulence: Wander

    def sum(self, t: Floats, transfer: Any) -> Floats:
        parts = self.waves * transfer
        phases = np.outer(t - self.trip.start, self.encounter) + np.angle(parts)
        total: Floats = np.cos(phases) @ np.abs(parts)
        return total


class ModelInWaves(World):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.known = sea.truth_from(Truth, setup.truth)
        self.depth = setup.facility.get("tank", {}).get("depth") or 5.0
        self.hulls = {n: Hull.of(p, self.known) for n, p in setup.subjects.items() if "length" in p}
        self._rng, self._noise = np.random.default_rng(setup.seed).spawn(2)
        self._offset = self._rng.normal(0, 0.3)
        self._runs: Timeline[_Run] = Timeline()

    def _hull(self, name: str | None) -> Hull:
        return self.hulls.get(name or "") or Hull.of(_ANY_MODEL, self.known)

    def _usual(self, hull: Hull, wavelength: float = WAVELENGTHS[0]) -> dict[str, Any]:
        omega = float(sea.omega_of(np.array(math.tau / (wavelength * hull.length)), self.depth))
        speed = FROUDE_NUMBER * math.sqrt(GRAVITY * hull.length)
        exact = {"speed": speed, "period": math.tau / omega, "height": hull.length / 50}
        return {key: round(value, 3) for key, value in exact.items()}

    def _met(self, omega: Floats, speed: float) -> tuple[Floats, Floats]:
        k = sea.k_of(omega, self.depth)
        return k, omega + k * speed

    def truth(self) -> dict[str, float]:
        """In the programme's first waves."""
        hull = self._hull(next(iter(self.hulls), None))
        first = self._usual(hull)
        met = self._met(np.array([math.tau / first["period"]]), first["speed"])
        found = {m: float(abs(hull.response(m, *met)[0])) for m in ("heave", "pitch")}
        return {
            **found,
            "added_resistance": hull.added_resistance(*met, np.array(first["height"] / 2)),
        }

    def programme(self) -> Sequence[Job]:
        """Calm water, regular waves through resonance, and one irregular sea."""
        name = next(iter(self.hulls), None)
        hull = self._hull(name)
        details = [
            {"speed": self._usual(hull)["speed"], "height": 0.0},
            *(self._usual(hull, wavelength) for wavelength in WAVELENGTHS),
            {**self._usual(hull, 1.5), "spectrum": "ittc"},
        ]
        return [Job("motions", name, each) for each in details]

    def perform(self, job: Job, at: float) -> float:
        hull = self._hull(job.subject)
        details = {**self._usual(hull), **job.details}
        period, height, spectrum = details["period"], details["height"], details.get("spectrum")
        sea.check_wave(period, height, self.depth, spectrum)
        hold = self.known.waves * period if spectrum else self.known.hold
        # The drive is set to the speed exactly, so that the truth holds for every seed.
        trip = Trip.planned(at + LEAD_IN, details["speed"], hold, self._rng)
        trip = Trip(trip.start, details["speed"], trip.ramp, hold, trip.brake, trip.surge_period)
        omega, waves = np.array([math.tau / period]), np.array([height / 2], complex)
        if spectrum:
            omega = omega * (
                0.55 + 2 * (np.arange(_COMPONENTS) + self._rng.random(_COMPONENTS)) / _COMPONENTS
            )
            waves = sea.components(sea.variance_shape(omega, period, spectrum), height, self._rng)
        k, encounter = self._met(omega, trip.speed)
        added = hull.added_resistance(k, encounter, np.abs(waves))
        run = _Run(trip, hull, k, encounter, waves, added, Wander(self._rng, 0.3, 20))
        self._runs.add(trip.start, trip.stop + TAIL, run)
        return trip.stop + TAIL

    def signal(self, name: str, t: Floats, position: float | None = None) -> Floats:
        if name not in _NOISE:
            return np.zeros(len(t))
        values = self._noise.normal(self._offset * (name == "resistance"), _NOISE[name], len(t))
        for mask, run in self._runs.during(t):
            values[mask] += self._towed(name, t[mask], run, position or 0.0)
        return values

    def _towed(self, name: str, t: Floats, run: _Run, position: float) -> Floats:
        trip, hull = run.trip, run.hull
        speed = trip.motion(t)[0]
        if name == "speed":
            return speed
        # The carriage runs into the train of waves as it gathers speed.
        inside = sea.gate(t - trip.start, trip.ramp + 2, trip.stop + 2 - trip.start)
        if name == "wave":
            return inside * run.sum(t, np.exp(-1j * run.k * position))
        if name == "resistance":
            calm = hull.calm.resistance(speed, tank.Truth()) * (1 + 0.01 * run.turbulence(t))
            surge = 2000 * hull.beam**2 * 1j * hull.response("heave", run.k, run.encounter)
            return calm + inside**2 * run.added + inside * run.sum(t, surge)
        transfer = hull.response(name, run.k, run.encounter) * (run.k if name == "pitch" else 1)
        return inside * run.sum(t, transfer)
