"""A propeller on an open-water dynamometer, with shaft friction and the drag of its hub.

Signals: `speed`, `rps`, `thrust`, `torque`, `duct_thrust` and `temperature`. A job's details are
`speed`, `rps`, and `hub` for a run without blades.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from towlab.sim.world import Floats, Job, Properties, Setup, World
from towlab.sim.worlds.carriage import Timeline, Trip, Wander, fresh_water

LEAD_IN, TAIL, HOLD = 6.0, 3.0, 10.0  # s
RPS, TOP_RPS = 15.0, 60.0
ANY_PROPELLER = {"diameter": 0.25}
LOADS = ("thrust", "duct_thrust", "torque", "resistance")
NOISE = {"speed": 5e-4, "rps": 2e-3, "thrust": 0.03, "duct_thrust": 0.03, "torque": 1e-3,
         "temperature": 0.01}  # fmt: skip


@dataclass(frozen=True)
class Truth:
    """The keys of `[simulation.truth]`."""

    temperature: float = 17.0  # °C
    scatter: float = 0.0015  # of thrust and torque from run to run
    idle_torque: float = 0.03  # N·m, of the open-water dynamometer's bearings
    hub_drag: float = 0.25  # N at 1 m/s


TruthT = TypeVar("TruthT", bound=Truth)


def read_truth(kind: type[TruthT], given: Properties) -> TruthT:
    keys = [field.name for field in fields(kind)]
    if unknown := set(given) - set(keys):
        raise ValueError(f"this rig has no truth {min(unknown)!r}; choose from {', '.join(keys)}")
    return kind(**{key: float(value) for key, value in given.items()})


@dataclass(frozen=True)
class Screw:
    """Curves shaped like those of a four-bladed merchant propeller."""

    diameter: float
    pitch_ratio: float
    ducted: bool

    @classmethod
    def of(cls, particulars: Properties) -> "Screw":
        pitch = particulars.get("pitch_ratio") or 0.9
        return cls(particulars["diameter"], pitch, bool(particulars.get("duct_chord")))

    @property
    def idle_j(self) -> float:
        """Where the blades' thrust is zero."""
        return 1.08 * self.pitch_ratio

    def coefficients(self, j: Floats) -> dict[str, Floats]:
        """By signal: K_T, K_TN and K_Q."""
        x = j / self.idle_j
        kt = 0.42 * self.pitch_ratio * (1 - x) * (1 + 0.28 * x)
        ktn = 0.1 * self.pitch_ratio * (1 - 2.4 * x + 0.9 * x**2) * self.ducted
        kq = 0.062 * self.pitch_ratio**2 * (1 - 0.45 * x - 0.44 * x**2)
        return {"thrust": kt, "duct_thrust": ktn, "torque": kq}

    def loads(self, inflow: Floats, rps: Floats, density: float) -> dict[str, Floats]:
        j = np.clip(inflow / (np.maximum(rps, 1e-6) * self.diameter), 0, 1.5 * self.idle_j)
        force = density * rps**2 * self.diameter**4
        loads = {name: force * k for name, k in self.coefficients(j).items()}
        return {**loads, "torque": loads["torque"] * self.diameter}


@dataclass(frozen=True)
class Spin:
    """One run. The shaft comes up to its rate as the carriage does to its speed."""

    trip: Trip
    rps: float
    screw: Screw
    luck: dict[str, float]  # by signal, this run's load over the true one
    turbulence: Wander

    def motion(self, t: Floats) -> tuple[Floats, Floats]:
        """Speed and rate."""
        shaft = replace(self.trip, speed=self.rps, surge_period=0.7)
        return self.trip.motion(t)[0], shaft.motion(t)[0]

    def unsteady(self, name: str, t: Floats) -> Floats:
        return self.luck[name] * (1 + 0.003 * self.turbulence(t))


class OpenWater(World):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.known = read_truth(Truth, setup.truth)
        self.screws = {name: Screw.of(p) for name, p in setup.subjects.items() if "diameter" in p}
        self.density = fresh_water(self.known.temperature)[0]
        self._rng, self._noise = np.random.default_rng([setup.seed, 1]).spawn(2)
        self._offsets = {n: self._rng.normal(0, 10 * NOISE[n]) for n in LOADS if n in NOISE}
        self._runs: Timeline[tuple[Spin, bool]] = Timeline()
        self._count = 0

    def screw(self, name: str | None = None) -> Screw:
        """The named one, or else the rig file's last."""
        return self.screws.get(name or "") or [Screw.of(ANY_PROPELLER), *self.screws.values()][-1]

    def truth(self) -> dict[str, float]:
        j = np.linspace(0, self.screw().idle_j, 20001)
        k = self.screw().coefficients(j)
        thrust = k["thrust"] + k["duct_thrust"]
        eta0 = j * thrust / (math.tau * k["torque"])
        return {
            "best_eta0": float(eta0.max()),
            "best_j": float(j[eta0.argmax()]),
            "zero_thrust_j": float(np.interp(0, -thrust, j)),
        }

    def programme(self) -> Sequence[Job]:
        """For each propeller the hub alone, then from standstill to past zero thrust."""
        return self.jobs(np.linspace(0, 1.04, 4), np.linspace(0, 1.04, 14))

    def jobs(self, hub: Floats, bladed: Floats) -> list[Job]:
        """Runs at these fractions of the speed of zero thrust."""
        return [
            Job("open-water", name, {"speed": round(x * top, 3), "rps": RPS, **extra})
            for name, screw in self.screws.items()
            for top in [screw.idle_j * RPS * screw.diameter]
            for fractions, extra in ((hub, {"hub": True}), (bladed, {}))
            for x in fractions.tolist()
        ]

    def spin(self, screw: Screw, speed: float, rps: float, at: float, hold: float = HOLD) -> Spin:
        if not 0 < rps <= TOP_RPS:
            raise ValueError(f"the shaft turns at above 0 and up to {TOP_RPS:g} rev/s: {rps:g}")
        start = at + LEAD_IN
        trip = (
            Trip.planned(start, speed, hold, self._rng) if speed else Trip(start, 0, 2.5, hold, 2)
        )
        luck = {name: 1 + self.known.scatter * self._rng.normal() for name in LOADS}
        return Spin(trip, rps, screw, luck, Wander(self._rng, 0.2, 20))

    def perform(self, job: Job, at: float) -> float:
        screw, rps = self.screw(job.subject), job.details.get("rps", RPS)
        usual = 0.08 * (self._count % 14) * screw.idle_j * rps * screw.diameter
        spin = self.spin(screw, job.details.get("speed", usual), rps, at)
        self._runs.add(spin.trip.start, spin.trip.stop, (spin, bool(job.details.get("hub"))))
        self._count += 1
        return spin.trip.stop + TAIL

    def signal(self, name: str, t: Floats, position: float | None = None) -> Floats:
        if name not in NOISE:
            return np.zeros(len(t))
        if name == "temperature":
            return self._noise.normal(self.known.temperature, NOISE[name], len(t))
        values = self._noise.normal(self._offsets.get(name, 0.0), NOISE[name], len(t))
        for mask, (spin, hub_only) in self._runs.during(t):
            values[mask] += self._running(name, t[mask], spin, hub_only)
        return values

    def _running(self, name: str, t: Floats, spin: Spin, hub_only: bool) -> Floats:
        speed, rps = spin.motion(t)
        if name in ("speed", "rps"):
            return speed if name == "speed" else rps
        tares = {
            "thrust": -self.known.hub_drag * speed**2,
            "torque": self.known.idle_torque * np.tanh(rps),
        }
        blades = spin.screw.loads(speed, rps, self.density)[name] * (not hub_only)
        return (blades + tares.get(name, 0.0)) * spin.unsteady(name, t)
