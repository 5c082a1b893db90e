"""The ship's operating point (ITTC 7.5-02-03-01.4)."""

from dataclasses import dataclass

import numpy as np

from towlab.analysis.propulsion.curves import OpenWaterCurves
from towlab.analysis.results import Floats
from towlab.analysis.uncertain import Uncertain

RUDDER_WAKE = 0.04


def scaled_wake(
    one_minus_w: Uncertain, one_minus_t: Uncertain, viscous_ratio: Uncertain, rudder: float
) -> Uncertain:
    """The ship's 1−w from the model's. The ship's wake is never taken as the larger.

    w_S = (t + rudder) + (w_M − t − rudder)·viscous_ratio, where the ratio is the ship's viscous
    resistance coefficient over the model's.
    """
    viscous_wake = one_minus_t - rudder - one_minus_w
    relief = viscous_wake * (1.0 - viscous_ratio)
    return one_minus_w + relief * (relief.value > 0).astype(float)


@dataclass(frozen=True)
class Demand:
    """What the hull asks of its propellers at each speed, all at full scale."""

    speed: Floats
    resistance: Uncertain
    one_minus_w: Uncertain
    one_minus_t: Uncertain
    eta_r: Uncertain


@dataclass(frozen=True)
class OperatingPoints:
    """Thrust and torque are one screw's; the power is that of all. NaN where off the curves."""

    loading: Uncertain  # K_T/J²
    j: Uncertain
    kt: Uncertain
    kq: Uncertain
    eta0: Uncertain
    rps: Uncertain
    thrust: Uncertain
    torque: Uncertain
    delivered_power: Uncertain


def operating_points(
    demand: Demand, curves: OpenWaterCurves, diameter: float, density: float, screws: int
) -> OperatingPoints:
    thrust = demand.resistance / (screws * demand.one_minus_t)
    advance = demand.one_minus_w * demand.speed
    loading = thrust / (density * diameter**2 * advance**2)
    j = curves.at_loading(loading)
    rps, kq = advance / (j * diameter), curves.kq(j)
    torque = density * diameter**5 * rps**2 * kq / demand.eta_r
    power = screws * 2 * np.pi * rps * torque
    return OperatingPoints(
        loading, j, curves.thrust(j), kq, curves.efficiency(j), rps, thrust, torque, power
    )
