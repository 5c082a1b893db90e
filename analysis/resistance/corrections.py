"""Corrections to a tow: the tank's blockage, and the water's temperature (ITTC 7.5-02-02-01)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from towlab.analysis.resistance.friction import friction
from towlab.analysis.resistance.points import Points
from towlab.analysis.results import GRAVITY, DataError, Floats

Blockage = Literal["schuster", "tamura"]

DEPTH_FROUDE_LIMIT = 0.7  # both formulae are for well below the critical speed


@dataclass(frozen=True)
class Section:
    """The tank's breadth and depth, in m."""

    breadth: float
    depth: float

    def froude(self, speed: Floats) -> Floats:
        return speed / float(np.sqrt(GRAVITY * self.depth))


def blockage(points: Points, midship_area: Floats, tank: Section, method: Blockage) -> Floats:
    """ΔV/V: how much faster the model would go in open water against the same resistance."""
    share, depth_froude = midship_area / (tank.breadth * tank.depth), tank.froude(points.speed)
    room = 1 - share - depth_froude**2
    if np.any(room < 0.1):
        raise DataError(
            f"at {points.speed[room < 0.1].min():.3g} m/s the flow past the model is near "
            "critical, and no blockage correction holds; check the tank's and the section's size, "
            f"or leave out those runs with --exclude ({points.listed(room < 0.1)})"
        )
    if method == "tamura":
        return 0.67 * share * (points.length / tank.breadth) ** 0.75 / (1 - depth_froude**2)
    # Schuster. The viscous share of the resistance is taken as plain friction.
    return share / room + (1 - points.cf / points.ct) * 2 / 3 * depth_froude**10


def at_viscosity(points: Points, viscosity: float, one_plus_k: float = 1.0) -> Floats:
    """C_T at the same speed in other water: C_T + (1+k)(C_F' − C_F)."""
    other = friction(points.rn * points.viscosity / viscosity, points.line)
    return points.ct + one_plus_k * (other - points.cf)
