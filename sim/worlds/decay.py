"""A model that is heeled, held and let go, with known linear and quadratic damping.

The signal is `roll`. A job's detail is the `angle` of heel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towlab.sim.world import Floats, Job, Setup, World
from towlab.sim.worlds import sea
from towlab.sim.worlds.carriage import Timeline

ANGLES = (6.0, 9.0, 12.0)  # degrees
LEAD_IN, HEELING, HELD = 4.0, 3.0, 1.5  # s
_CYCLES, _STEPS = 24, 200  # of a decay, and in a cycle


@dataclass(frozen=True)
class Truth:
    """The keys of `[simulation.truth]`: x'' + B1 x' + B2 x'|x'| + ω0² x = 0."""

    natural_period: float = 2.0  # s
    linear_damping: float = 0.08  # 1/s
    quadratic_damping: float = 0.25  # 1/rad
    noise: float = 2e-4  # rad


def released(angle: float, known: Truth) -> tuple[Floats, Floats]:
    """Time and roll from the release, by fourth-order Runge-Kutta."""
    step, stiffness = known.natural_period / _STEPS, (math.tau / known.natural_period) ** 2

    def rate(state: complex) -> complex:  # the angle is the real part, its rate the imaginary
        x, v = state.real, state.imag
        return complex(
            v, -(known.linear_damping + known.quadratic_damping * abs(v)) * v - stiffness * x
        )

    states = [complex(angle)]
    for _ in range(_CYCLES * _STEPS):
        a = rate(state := states[-1])
        b = rate(state + step / 2 * a)
        c = rate(state + step / 2 * b)
        states.append(state + step / 6 * (a + 2 * b + 2 * c + rate(state + step * c)))
    return np.arange(len(states), dtype=np.float64) * step, np.array(states).real


class FreeDecay(World):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.known = known = sea.truth_from(Truth, setup.truth)
        if known.natural_period <= 0 or min(known.linear_damping, known.quadratic_damping) < 0:
            raise ValueError("the natural period must be positive, and no damping negative")
        self._noise = np.random.default_rng(setup.seed)
        self._list = self._noise.normal(0, 0.003)
        self._decays: Timeline[tuple[Floats, Floats]] = Timeline()

    def truth(self) -> dict[str, float]:
        keys = "natural_period", "linear_damping", "quadratic_damping"
        return {key: getattr(self.known, key) for key in keys}

    def programme(self) -> Sequence[Job]:
        model = next(iter(self.setup.subjects), None)
        return [Job("decay", model, {"angle": math.radians(angle)}) for angle in ANGLES]

    def perform(self, job: Job, at: float) -> float:
        angle = job.details.get("angle", math.radians(ANGLES[1]))
        if not 0 < abs(angle) <= math.radians(40):
            raise ValueError(f"heel the model by up to 40°, not {math.degrees(angle):.3g}°")
        time, roll = released(angle, self.known)
        # At the end a hand steadies the model for the next.
        roll *= sea.gate(time + 10 * time[-1], 1.5 * self.known.natural_period, 11 * time[-1])
        heeling = np.linspace(0, HEELING, 60)
        time = at + LEAD_IN + np.concatenate([heeling, HEELING + HELD + time])
        roll = np.concatenate([angle * sea.gate(heeling, HEELING, math.inf), roll])
        self._decays.add(time[0], time[-1], (time, roll))
        return float(time[-1]) + 2

    def signal(self, name: str, t: Floats, position: float | None = None) -> Floats:
        if name != "roll":
            return np.zeros(len(t))
        values = self._noise.normal(self._list, self.known.noise, len(t))
        for mask, (time, roll) in self._decays.during(t):
            values[mask] += np.interp(t[mask], time, roll)
        return values
