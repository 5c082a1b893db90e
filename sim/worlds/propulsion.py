"""A model with its propeller: towed, in open water, and self-propelled under varied load.

Signals are those of the tank and open-water worlds. `resistance`, or `tow_force`, is the force
with which the carriage pulls the model. A propulsion job's details are `speed` and `rps`.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace

import numpy as np

from towlab.sim.world import Floats, Job, Setup, World
from towlab.sim.worlds import open_water
from towlab.sim.worlds.carriage import GRAVITY, Timeline, fresh_water
from towlab.sim.worlds.open_water import TAIL, OpenWater, Spin, read_truth
from towlab.sim.worlds.tank import Model, Tank

TOWED_AT = (0.10, 0.115, 0.13, 0.145, 0.16, 0.17, 0.18, 0.19, 0.20, 0.21)  # Fn
PROPELLED_AT = (0.16, 0.18, 0.20)
LOADS = (0.75, 0.92, 1.08, 1.25)  # thrust, over that at the ship's self-propulsion point
HOLD = 14.0  # s


@dataclass(frozen=True)
class Truth(open_water.Truth):
    """The keys of `[simulation.truth]`."""

    one_plus_k: float = 1.25
    one_minus_w: float = 0.62
    one_minus_t: float = 0.81
    eta_r: float = 1.02


class SelfPropulsion(World):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.known = read_truth(Truth, setup.truth)
        truth = asdict(self.known)
        hull = {key: truth[key] for key in ("one_plus_k", "temperature", "scatter")}
        shaft = {field.name: truth[field.name] for field in fields(open_water.Truth)}
        self._tank = Tank(replace(setup, truth=hull))
        self._open_water = OpenWater(replace(setup, truth=shaft))
        self._runs: Timeline[tuple[Spin, Model]] = Timeline()
        self._count = 0

    def truth(self) -> dict[str, float]:
        return {key: getattr(self.known, key) for key in ("one_minus_w", "one_minus_t", "eta_r")}

    def programme(self) -> Sequence[Job]:
        """Resistance, then open water, then four loads at each of three speeds."""
        towed, propelled = [], []
        for name, model in self._tank.models.items():
            unit = math.sqrt(GRAVITY * model.length)
            towed += [Job("resistance", name, {"speed": round(fn * unit, 3)}) for fn in TOWED_AT]
            propelled += [
                Job("propulsion", name, {"speed": speed, "rps": self._rate(name, speed, load)})
                for speed in (round(fn * unit, 3) for fn in PROPELLED_AT)
                for load in LOADS
            ]
        alone = self._open_water.jobs(np.linspace(0.15, 0.9, 3), np.linspace(0.15, 0.9, 9))
        return [*towed, *alone, *propelled]

    def _model(self, name: str | None) -> Model:
        return self._tank.models.get(name or "") or Model.of({"length": 7.0})

    def _rate(self, name: str | None, speed: float, load: float) -> float:
        """The rate that an operator would choose, from a rough idea of the ship's friction."""
        model, screw, known = self._model(name), self._open_water.screw(), self.known
        scale = self.setup.subjects.get(name or "", {}).get("scale") or 30.0
        density, viscosity = fresh_water(known.temperature)
        rn = speed * model.length * np.array([1 / viscosity, scale**1.5 / 1.19e-6])
        at_model, at_ship = known.one_plus_k * 0.075 / (np.log10(rn) - 2) ** 2
        relief = 0.5 * density * model.wetted_surface * speed**2 * (at_model - at_ship - 3e-4)
        resistance = model.resistance(np.array(speed), self._tank.known)
        inflow = np.array(speed * known.one_minus_w)
        rates = inflow / (screw.diameter * screw.idle_j) * np.linspace(1, 6, 500)
        loads = screw.loads(inflow, rates, density)
        wanted = load * (resistance - relief) / known.one_minus_t
        return round(float(np.interp(wanted, loads["thrust"] + loads["duct_thrust"], rates)), 2)

    def perform(self, job: Job, at: float) -> float:
        if job.kind == "resistance":
            return self._tank.perform(job, at)
        if job.kind == "open-water":
            return self._open_water.perform(job, at)
        model, (turn, step) = self._model(job.subject), divmod(self._count, len(LOADS))
        usual = PROPELLED_AT[turn % len(PROPELLED_AT)] * math.sqrt(GRAVITY * model.length)
        if (speed := job.details.get("speed", usual)) <= 0:
            raise ValueError(f"a self-propulsion run needs a speed above 0: {speed:g}")
        rps = job.details.get("rps") or self._rate(job.subject, speed, LOADS[step])
        spin = self._open_water.spin(self._open_water.screw(), speed, rps, at, HOLD)
        self._runs.add(spin.trip.start, spin.trip.stop, (spin, model))
        self._count += 1
        return spin.trip.stop + TAIL

    def signal(self, name: str, t: Floats, position: float | None = None) -> Floats:
        name = "resistance" if name == "tow_force" else name
        values = self._tank.signal(name, t, position)
        if name == "temperature":
            return values
        values += self._open_water.signal(name, t)
        for mask, (spin, model) in self._runs.during(t):
            values[mask] += self._propelled(name, t[mask], spin, model)
        return values

    def _propelled(self, name: str, t: Floats, spin: Spin, model: Model) -> Floats:
        speed, rps = spin.motion(t)
        loads = spin.screw.loads(speed * self.known.one_minus_w, rps, self._open_water.density)
        if name == "resistance":
            pushed = self.known.one_minus_t * (loads["thrust"] + loads["duct_thrust"])
            hull = model.resistance(speed, self._tank.known)
            return hull * spin.unsteady(name, t) - pushed
        if name in loads:
            behind = self.known.eta_r if name == "torque" else 1.0
            return loads[name] / behind * spin.unsteady(name, t)
        return {"speed": speed, "rps": rps}.get(name, np.zeros(len(t)))
