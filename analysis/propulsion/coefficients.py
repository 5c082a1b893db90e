"""A propeller's readings as coefficients (ITTC 7.5-02-03-02.1). Rotation is in rev/s."""

from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import Floats
from towlab.analysis.uncertain import Operand, Uncertain, regress


def advance_ratio(speed: Floats, rps: Floats, diameter: float) -> Floats:
    return speed / (rps * diameter)


def thrust_coefficient(thrust: Operand, rps: Floats, diameter: float, density: Floats) -> Uncertain:
    return Uncertain.of(thrust) / (density * rps**2 * diameter**4)


def torque_coefficient(torque: Operand, rps: Floats, diameter: float, density: Floats) -> Uncertain:
    return Uncertain.of(torque) / (density * rps**2 * diameter**5)


def efficiency(j: Operand, kt: Operand, kq: Operand) -> Uncertain:
    """η0 = J·K_T / (2π·K_Q). NaN where the water turns the propeller."""
    torque = Uncertain.of(kq)
    driven = Uncertain(np.where(torque.value > 0, torque.value, np.nan), torque.errors)
    return Uncertain.of(j) * kt / (2 * np.pi * driven)


def ideal_efficiency(j: Floats, kt: Floats) -> Floats:
    """The actuator disc's 2 / (1 + √(1 + C_Th)), with C_Th = 8·K_T / (π·J²); NaN without thrust.

    With the propeller's own share of K_T it is also the limit for a ducted unit.
    """
    ideal: Floats = 2 * j / (j + np.sqrt(j**2 + 8 * np.where(kt > 0, kt, np.nan) / np.pi))
    return ideal


def blade_reynolds(
    j: Floats,
    rps: Floats,
    diameter: float,
    chord: float,
    viscosity: Floats | float,
    radius: float = 0.7,
) -> Floats:
    """Of the section at `radius`, a fraction of the tip's."""
    reynolds: Floats = chord * rps * diameter * np.hypot(j, radius * np.pi) / viscosity
    return reynolds


def misplaced_ten(j: Floats, kt: Floats, kq: Floats) -> float:
    """The factor, 0.1, 1 or 10, by which these K_Q become a propeller's.

    Under load K_T/K_Q is roughly 2π over the pitch ratio, which for any screw is between 2 and 20.
    """
    at = [int(np.argmax(kt))]
    if kt[at][0] < 0.05 or kq[at][0] <= 0:
        return 1.0  # too near zero thrust to tell
    ratio = float((kt[at] / kq[at])[0])
    too_good = efficiency(j[at], kt[at], kq[at] / 10).value[0] > ideal_efficiency(j[at], kt[at])[0]
    if 0.2 < ratio < 2 and not too_good:
        return 0.1
    return 10.0 if 20 < ratio < 200 else 1.0


@dataclass(frozen=True)
class HubReadings:
    """Runs with a bladeless hub of the propeller's weight."""

    speed: Floats
    rps: Floats
    thrust: Floats
    torque: Floats

    def thrust_at(self, speed: Floats, with_drag: bool = True) -> Uncertain:
        """A force at standstill, less the hub's drag, which goes as V².

        Taking off both leaves the blades alone; taking off the first leaves blades and hub.
        """
        if np.ptp(self.speed) > 0.1 * self.speed.max():
            design = np.column_stack([np.ones(len(self.speed)), self.speed**2])
            wanted = np.column_stack([np.ones(len(speed)), speed**2 * with_drag])
        elif self.speed.max() > 0.05:  # at one speed, all of it must be put down to drag
            design, wanted = self.speed[:, None] ** 2, speed[:, None] ** 2 * with_drag
        else:
            design, wanted = np.ones((len(self.speed), 1)), np.ones((len(speed), 1))
        return _fitted(design, self.thrust, wanted)

    def torque_at(self, rps: Floats) -> Uncertain:
        """The bearings' and seals' friction: linear in the rate, if that was varied."""
        terms = 2 if np.ptp(self.rps) > 0.1 * self.rps.max() else 1
        return _fitted(np.vander(self.rps, terms), self.torque, np.vander(rps, terms))


def _fitted(design: Floats, measured: Floats, wanted: Floats) -> Uncertain:
    found = regress(design, Uncertain.of(measured), "hub runs").mapped(wanted)
    # Too few hub runs to show a scatter should not take away the intervals of the whole test.
    return found if len(design) > design.shape[1] else Uncertain(found.value)
