"""A pendulum with an encoder and an instrumented striker, its bath, and a technician."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towlab.sim.world import Floats, Job, Setup, World
from towlab.sim.worlds.steel import Bath, Steel, Timeline, noise
from towlab.sim.worlds.striker import Strike, strike

_GRAVITY = 9.80665
_STEP = 0.002  # s
_LEAD_IN, _LIFT, _TAIL = 2.5, 1.0, 3.5  # s
# Of the half width from the midpoint: both shelves, and most bars where 27 J is crossed.
_PLAN = (-2.6, -2.2, -1.4, -1.2, -1.0, -1.0, -0.8, -0.8, -0.6, -0.4, 0, 0.6, 1.4, 2.2, 2.8, 3.2)


@dataclass(frozen=True)
class Machine(Steel):
    """Adds to the steel's truth the bearings' torque (N·m) and the air's drag (N·m·s²)."""

    bearing_torque: float = 0.06
    air_drag: float = 0.002


@dataclass(frozen=True)
class Break:
    """One release, timed from `released`. A free swing has no `strike`."""

    released: float
    angle: Floats
    contact: float = 0.0
    energy: float = 0.0
    strike: Strike | None = None


class CharpyRig(World):
    """The hammer is latched at a negative angle. After each swing a motor lifts it back."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.steel = Machine.from_truth(setup.truth)
        given = setup.facility.get("pendulum", {})
        self._length = given.get("length") or 0.8
        self._moment = given.get("moment") or (given.get("mass") or 20.5) * _GRAVITY * self._length
        self._mass = self._moment / (_GRAVITY * self._length)
        self._latch = -(given.get("release_angle") or math.radians(150))
        self._bath = Bath()
        self.breaks = Timeline(Break(0.0, np.array([self._latch])))
        self._shots: list[float] = []
        self._jobs = 0

    def signal(self, name: str, t: Floats, position: float | None = None) -> Floats:
        if name in ("bath_temperature", "specimen_temperature", "temperature"):
            return self._bath.temperature(t) + noise(t, 0.02, self.setup.seed)
        values = np.zeros(len(t))
        for part, done in self.breaks.during(t):
            if name == "angle":
                steps = (t[part] - done.released) / _STEP
                values[part] = np.interp(steps, np.arange(len(done.angle)), done.angle)
            elif name == "force" and done.strike:
                since = t[part] - done.contact
                values[part] = np.interp(since, done.strike.time, done.strike.force, 0.0, 0.0)
        return values + noise(t, 30.0, self.setup.seed) if name == "force" else values

    def control(self, name: str, value: float, at: float) -> None:
        if name == "setpoint":
            self._bath.set(value, at)

    def shots(self) -> Sequence[float]:
        return self._shots

    def _bars(self) -> dict[str, Machine]:
        subjects = self.setup.subjects.items()
        return {name: self.steel.of(s) for name, s in subjects if not s.get("certified_energy")}

    def programme(self) -> Sequence[Job]:
        jobs, bars = [Job("free-swing")], self._bars()
        for number, name in enumerate(self.setup.subjects):
            details = {}
            if steel := bars.get(name):
                wanted = steel.midpoint + steel.half_width * _PLAN[number % len(_PLAN)]
                details["temperature"] = 5.0 * round(wanted / 5)
            jobs.append(Job("charpy", name, details))
        return jobs

    def truth(self) -> dict[str, float]:
        t27j = next(iter(self._bars().values()), self.steel).temperature_at(27.0)
        return {} if t27j is None else {"t27j": t27j}

    def _swing(self, angle: float, speed: float, turns: int) -> tuple[list[float], float]:
        """Angles at each step, by Runge-Kutta, up to the bar (0 turns) or past the last turn."""
        inertia = self._mass * self._length**2

        def acceleration(angle: float, speed: float) -> float:
            drag = self.steel.bearing_torque + self.steel.air_drag * speed**2
            return -(self._moment * math.sin(angle) + math.copysign(drag, speed)) / inertia

        path, turned, after = [angle], 0, 0
        while (after < 0.2 / _STEP if turns else angle < 0) and len(path) < 60 / _STEP:
            a1 = acceleration(angle, speed)
            a2 = acceleration(angle + _STEP / 2 * speed, speed + _STEP / 2 * a1)
            a3 = acceleration(angle + _STEP / 2 * (speed + _STEP / 2 * a1), speed + _STEP / 2 * a2)
            a4 = acceleration(angle + _STEP * (speed + _STEP / 2 * a2), speed + _STEP * a3)
            angle += _STEP * (speed + _STEP / 6 * (a1 + a2 + a3))
            was, speed = speed, speed + _STEP / 6 * (a1 + 2 * a2 + 2 * a3 + a4)
            turned += was * speed < 0
            after += turned >= turns
            path.append(angle)
        return path, speed

    def _bar(self, job: Job, at: float, speed: float) -> tuple[float, Strike]:
        """Draw the bar's toughness, and fill in what the technician reads from its halves."""
        rng = np.random.default_rng([self.setup.seed, self._jobs])
        specimen = self.setup.subjects.get(job.subject or "", {})
        steel, size = self.steel.of(specimen), (specimen.get("thickness") or 0.01) / 0.01
        if certified := specimen.get("certified_energy"):
            energy = certified * (1 + 0.025 * rng.normal())
            shelf = max(energy, steel.upper_shelf)
            shear = 100 * energy / shelf
        else:
            # A thinner bar behaves as a full one would when warmer.
            warmer = -51.4 * math.log(max(2 * size**0.25 - 1, 0.05))
            full, shear = steel.charpy(self._bath.at(at) + warmer, rng)
            energy, shelf = size * full, size * steel.upper_shelf
            expansion = 2.6e-3 * (1 - math.exp(-full / 130)) * (1 + 0.04 * rng.normal())
            job.typed.update(shear=5.0 * round(shear / 5), lateral_expansion=round(expansion, 5))
        job.typed["transfer_time"] = round(rng.uniform(2.5, 4.0), 1)
        if energy > 220 * size:
            job.typed["unbroken"] = True
        return energy, strike(energy, shear, shelf, size, self._mass, speed)

    def perform(self, job: Job, at: float) -> float:
        self._jobs += 1
        self._bath.bring_to(job.details.get("temperature"), at)
        released = at + _LEAD_IN
        if job.kind == "free-swing":
            path, contact, energy, blow = self._swing(self._latch, 0.0, 11)[0], 0.0, 0.0, None
        else:
            path, speed = self._swing(self._latch, 0.0, 0)
            contact = released + (len(path) - 1) * _STEP - path[-1] / speed
            energy, blow = self._bar(job, released, speed * self._length)
            left = speed**2 - 2 * energy / (self._mass * self._length**2)
            if left > 0:
                path += self._swing(path[-1], math.sqrt(left), 1)[0][1:]
            else:
                path += [path[-1]] * round(1 / _STEP)
        # Unlike a real motor, this one is quick.
        ease = (1 - np.cos(np.linspace(0, np.pi, round(_LIFT / _STEP)))) / 2
        angle = np.concatenate([path, path[-1] + (self._latch - path[-1]) * ease])
        self.breaks.add(released, Break(released, angle, contact, energy, blow))
        if blow:
            self._shots.append(contact)
        return released + len(angle) * _STEP + _TAIL
