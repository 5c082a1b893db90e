"""A press that bends notched bars of full plate thickness at 20 mm/min."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towlab.sim.world import Floats, Job, Properties, Setup, World
from towlab.sim.worlds.steel import Bath, Steel, Timeline, noise, step

_SPEED, _RETURN = 0.02 / 60, 0.01  # m/s, of the ram
_APPROACH, _TOE = 1e-3, 2e-4  # m: to the bar, and over which the supports bed in
_LEAD_IN, _TAIL = 8.0, 8.0  # s
_LIGAMENT = 0.067  # m
_BRITTLE, _DUCTILE = 1.5e-3, 10.5e-3  # m, the shelves of the deflection at maximum load
_TEARING = 0.036  # m of deflection that would tear the whole ligament
_STIFFNESS, _YIELD, _MAXIMUM = 1e10, 7e6, 11e6  # N/m and N, for each metre of thickness
_PLAN = (-70, -55, -42, -35, -28, -20, -8, 0, 5, 12, 25, 45)  # °C


@dataclass(frozen=True)
class BendTest:
    """The ram's travel and the load in time, and what the bar truly did, in SI."""

    time: Floats
    travel: Floats
    load: Floats
    max_load: float = 0.0
    deflection_at_max_load: float = 0.0
    initiation_energy: float = 0.0
    total_energy: float = 0.0
    drop_load: float | None = None


def _bar_curve(thickness: float, at_peak: float, torn: float) -> tuple[Floats, Floats]:
    """Load against the bar's own deflection, until the share `torn` of the ligament is gone."""
    at_yield = _YIELD / _STIFFNESS
    rising = np.unique([*np.linspace(0, at_peak, 400), at_yield])
    hardening = np.sin(np.pi / 2 * np.clip((rising - at_yield) / (_DUCTILE - at_yield), 0, 1))
    load = np.minimum(_STIFFNESS * rising, _YIELD + (_MAXIMUM - _YIELD) * hardening)
    share = np.linspace(0, torn, 400)[1:] if torn else np.empty(0)
    deflection = np.concatenate([rising, at_peak + _TEARING * share ** (2 / 3)])
    return deflection, thickness * np.concatenate([load, load[-1] * (1 - share) ** 2])


class BendRig(World):
    """A job with the detail `hold_time` unloads after yield, waits that long, and goes on."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.steel = Steel.from_truth(setup.truth)
        self._compliance = setup.facility.get("press", {}).get("compliance", 0.0)
        self._bath = Bath()
        self.tests = Timeline(BendTest(np.zeros(1), np.zeros(1), np.zeros(1)))
        self._jobs = 0

    def signal(self, name: str, t: Floats, position: float | None = None) -> Floats:
        if name in ("bath_temperature", "specimen_temperature", "temperature"):
            return self._bath.temperature(t) + noise(t, 0.02, self.setup.seed)
        values = np.zeros(len(t))
        if name in ("load", "deflection"):
            for part, test in self.tests.during(t):
                known = test.load if name == "load" else test.travel
                values[part] = np.interp(t[part], test.time, known)
        return values + noise(t, 40.0, self.setup.seed) if name == "load" else values

    def control(self, name: str, value: float, at: float) -> None:
        if name == "setpoint":
            self._bath.set(value, at)

    def programme(self) -> Sequence[Job]:
        return [
            Job("van-der-veen", name, {"temperature": float(_PLAN[number % len(_PLAN)])})
            for number, name in enumerate(self.setup.subjects)
        ]

    def truth(self) -> dict[str, float]:
        """Where the median bar deflects 6 mm, and is fibrous for 32 mm."""
        steel = self.steel.of(next(iter(self.setup.subjects.values()), {}))

        def offset(share: float) -> float:
            return steel.bend_half_width * math.atanh(2 * share - 1)

        return {
            "t_deflection": steel.ductility_midpoint
            + offset((6e-3 - _BRITTLE) / (_DUCTILE - _BRITTLE)),
            "t_fibrous": steel.fibrous_midpoint + offset(0.032 / _LIGAMENT),
        }

    def _draw(self, specimen: Properties, temperature: float) -> tuple[float, float]:
        """A bar's deflection at maximum load, and the share of its ligament that tears."""
        rng = np.random.default_rng([self.setup.seed, self._jobs])
        steel = self.steel.of(specimen)
        # Each bar's own transition is a little off, which scatters most where the curve is steep.
        felt = temperature + steel.scatter * rng.normal(0, 2.0)
        ductility = step(felt, steel.ductility_midpoint, steel.bend_half_width)
        at_peak = _BRITTLE + (_DUCTILE - _BRITTLE) * ductility
        torn = step(felt, steel.fibrous_midpoint, steel.bend_half_width)
        return at_peak * (1 + 0.015 * steel.scatter * rng.normal()), torn if torn > 0.01 else 0.0

    def perform(self, job: Job, at: float) -> float:
        hold = job.details.get("hold_time")
        if hold is not None and hold < 0:
            raise ValueError("hold_time cannot be negative")
        self._jobs += 1
        self._bath.bring_to(job.details.get("temperature"), at)
        specimen = self.setup.subjects.get(job.subject or "", {})
        thickness = specimen.get("thickness") or specimen.get("plate_thickness") or 0.02
        at_peak, torn = self._draw(specimen, self._bath.at(at))
        deflection, load = _bar_curve(thickness, at_peak, min(torn, 0.9))
        peak, drop_load = int(np.argmax(load)), float(load[-1])
        # When the crack runs, the ram stands still and the frame springs back into the bar.
        deflection = np.append(deflection, deflection[-1] + self._compliance * drop_load + 1e-6)
        load = np.append(load, 0.0)
        work = np.cumsum(np.diff(deflection) * (load[1:] + load[:-1]) / 2)
        truth = (float(load[peak]), float(deflection[peak]), float(work[peak - 1]), float(work[-1]))

        bedding = _TOE * (1 - np.exp(-load / (0.03 * load.max())))
        bedding[peak:] = _TOE
        travel = _APPROACH + bedding + deflection + self._compliance * load
        pause = np.zeros(len(load))
        if hold is not None:
            turn = int(np.searchsorted(deflection, 0.8 * at_peak))
            back = travel[turn] - load[turn] * (1 / (_STIFFNESS * thickness) + self._compliance)
            travel = np.insert(travel, turn + 1, [back, back, travel[turn]])
            pause = np.insert(pause, turn + 1, [0.0, hold, 0.0])
            load = np.insert(load, turn + 1, [0.0, 0.0, load[turn]])
        travel = np.concatenate([[0.0], travel, [travel[-1] + 3e-4]])
        taken = np.abs(np.diff(travel)) / _SPEED + np.append(pause, 0.0)
        time = at + _LEAD_IN + np.cumsum([0.0, *taken, travel[-1] / _RETURN])
        test = BendTest(time, np.append(travel, 0.0), np.pad(load, (1, 2)), *truth, drop_load)
        self.tests.add(time[0], test)
        job.typed["fibrous_depth"] = round(torn * _LIGAMENT, 3)
        return float(time[-1]) + _TAIL
