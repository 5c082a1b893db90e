"""A resistance test on a geosim family whose form factor and wave resistance are known.

Signals: `speed`, `resistance`, `sinkage` (downwards), `sinkage_fore`, `sinkage_aft`, `trim`
(bow up), `wave` and `temperature`. A job's details are `speed`, or else `fn`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towlab.sim.world import Floats, Job, Properties, Setup, World
from towlab.sim.worlds.carriage import GRAVITY, Timeline, Trip, Wander, fresh_water, ring_down
from towlab.sim.worlds.sea import truth_from

FROUDE_NUMBERS = (0.10, 0.12, 0.14, 0.16, 0.18, 0.20, 0.215, 0.23, 0.245, 0.26, 0.14)
LEAD_IN, TAIL = 6.0, 3.0  # s at rest
CLAMP = 0.1  # the share of the ramps' inertia force that gets past the clamp
_HUMPS = ((0.236, 0.014, 0.40e-3), (0.31, 0.028, 1.2e-3), (0.5, 0.08, 1.5e-3))  # Fn, width, C_W
_ANY_MODEL = {"length": 5.0}


@dataclass(frozen=True)
class Truth:
    """The keys of `[simulation.truth]`."""

    one_plus_k: float = 1.25  # on the ITTC-57 line
    temperature: float = 17.0  # °C
    scatter: float = 0.0015  # of the resistance from tow to tow: currents left by the last one
    drift: float = 0.01  # N, the slow wander of the dynamometer's zero
    laminar_below: float = 0.0  # the Rn under which part of the hull stays laminar
    hold: float = 22.0  # s at speed


def wave_coefficient(fn: Floats) -> Floats:
    """C_W: Prohaska's Fn⁴ at low speed, then the humps of bow and stern waves in phase."""
    humps = sum(height * np.exp(-(((fn - at) / width) ** 2)) for at, width, height in _HUMPS)
    return np.asarray(0.22 * fn**4 / (1 + (fn / 0.42) ** 8) + humps, dtype=np.float64)


@dataclass(frozen=True)
class Model:
    length: float
    wetted_surface: float
    volume: float
    lpp: float

    @classmethod
    def of(cls, particulars: Properties) -> "Model":
        """What the rig file leaves out is that of a full merchant hull."""
        length = particulars["length"]
        surface = particulars.get("wetted_surface") or 0.18 * length**2
        volume = particulars.get("volume") or 0.0046 * length**3
        return cls(length, surface, volume, particulars.get("lpp") or length)

    def froude(self, speed: Floats) -> Floats:
        return speed / math.sqrt(GRAVITY * self.length)

    def resistance(self, speed: Floats, truth: Truth) -> Floats:
        """In steady motion, in N."""
        density, viscosity = fresh_water(truth.temperature)
        rn = np.maximum(speed * self.length / viscosity, 1e4)
        viscous = truth.one_plus_k * 0.075 / (np.log10(rn) - 2) ** 2
        if truth.laminar_below:
            # As in Prandtl's transition line, the loss goes as 1/Rn.
            viscous *= 1 - np.clip(0.15 * (truth.laminar_below / rn - 1), 0, 0.4)
        coefficient = viscous + wave_coefficient(self.froude(speed))
        force: Floats = 0.5 * density * self.wetted_surface * speed**2 * coefficient
        return force


@dataclass(frozen=True)
class _Tow:
    trip: Trip
    model: Model
    luck: float  # this tow's resistance over the true one
    turbulence: Wander


class Tank(World):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.known = truth_from(Truth, setup.truth)
        self.models = {name: Model.of(p) for name, p in setup.subjects.items() if "length" in p}
        self._rng, self._noise = np.random.default_rng(setup.seed).spawn(2)
        self._offset = self._rng.normal(0, 0.3)
        self._drift = Wander(self._rng, 600, 6000)
        self._tows: Timeline[_Tow] = Timeline()
        self._count = 0

    def truth(self) -> dict[str, float]:
        return {"one_plus_k": self.known.one_plus_k}

    def programme(self) -> Sequence[Job]:
        """Each model through the same Froude numbers and one repeat, the largest first."""
        return [
            Job("resistance", name, {"speed": round(fn * math.sqrt(GRAVITY * model.length), 3)})
            for name, model in sorted(self.models.items(), key=lambda item: -item[1].length)
            for fn in FROUDE_NUMBERS
        ]

    def perform(self, job: Job, at: float) -> float:
        model = self.models.get(job.subject or "") or Model.of(_ANY_MODEL)
        fn = job.details.get("fn", FROUDE_NUMBERS[self._count % len(FROUDE_NUMBERS)])
        speed = job.details.get("speed", fn * math.sqrt(GRAVITY * model.length))
        trip = Trip.planned(at + LEAD_IN, speed, self.known.hold, self._rng)
        luck = 1 + self.known.scatter * self._rng.standard_normal()
        tow = _Tow(trip, model, luck, Wander(self._rng, 0.4, 60))
        self._tows.add(trip.start, trip.stop + TAIL, tow)
        self._count += 1
        return trip.stop + TAIL

    def signal(self, name: str, t: Floats, position: float | None = None) -> Floats:
        if name == "temperature":
            return self.known.temperature + self._noise.normal(0, 0.01, len(t))
        if name not in _NOISE:
            return np.zeros(len(t))
        values = self._noise.normal(0, _NOISE[name], len(t))
        if name == "resistance":
            values += self._offset + self.known.drift * self._drift(t)
        for mask, tow in self._tows.during(t):
            values[mask] += self._towed(name, t[mask], tow)
        return values

    def _towed(self, name: str, t: Floats, tow: _Tow) -> Floats:
        speed, acceleration = tow.trip.motion(t)
        if name == "speed":
            return speed
        if name == "resistance":
            return self._force(t, tow, speed, acceleration)
        head = speed**2 / (2 * GRAVITY)
        if name == "wave":
            # Transverse waves pass a fixed probe at g/V rad/s, once the model has gone by.
            since = t - tow.trip.steady_from - 0.3 * tow.trip.hold
            return 0.1 * head * ring_down(since, math.tau * tow.trip.speed / GRAVITY, 6.0)
        sinkage, trim = 0.055 * head, -0.06 * head / tow.model.length
        arm = {"sinkage": 0.0, "sinkage_fore": 0.5, "sinkage_aft": -0.5}
        return trim if name == "trim" else sinkage - trim * arm[name] * tow.model.lpp

    def _force(self, t: Floats, tow: _Tow, speed: Floats, acceleration: Floats) -> Floats:
        trip, model = tow.trip, tow.model
        mass = 1.05 * 1000 * model.volume  # with the added mass in surge
        free = (t >= trip.steady_from) & (t < trip.steady_to)
        inertia = mass * acceleration * np.where(free, 1.0, CLAMP)
        since = t - trip.steady_from
        # The model rings on the dynamometer when the clamp opens, and the rails keep it going.
        period = math.tau * math.sqrt(mass / 2e5)
        ringing = 0.5 * ring_down(since, period, 1.0) + 0.03 * np.sin(math.tau * since / period)
        # After a start, wave resistance swings with period 8πV/g (Wehausen, 1964).
        swing = 0.02 * ring_down(since, 8 * math.pi * trip.speed / GRAVITY, 8.0)
        unsteady = 1 + ringing + swing + 0.004 * tow.turbulence(t)
        return model.resistance(speed, self.known) * tow.luck * unsteady + inertia


# White noise of each signal, in SI.
_NOISE = {"speed": 5e-4, "resistance": 0.01, "sinkage": 5e-5, "sinkage_fore": 5e-5,
          "sinkage_aft": 5e-5, "trim": 2e-5, "wave": 1e-4}  # fmt: skip
