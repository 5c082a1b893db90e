"""A ducted propeller's curves referred to the speed at its disc.

The duct is treated as an appendage of the hull, after Ruiz-Fornells, Pérez Gómez and Baquerizo,
Ingeniería Naval 531. Speeds are in units of n·D.
"""

from dataclasses import dataclass

import numpy as np

from towlab.analysis.resistance.friction import friction
from towlab.analysis.results import Floats

DRAG_FACTOR = 6.25  # empirical, from the same paper


@dataclass(frozen=True)
class Duct:
    """At the scale tested."""

    chord: float
    diameter: float
    thickness_ratio: float
    drag_factor: float = DRAG_FACTOR


def advance_at_disc(
    j: Floats, ktp: Floats, ktn: Floats, duct: Duct, diameter: float, rps: Floats, viscosity: Floats
) -> Floats:
    """J + ΔJ, where ΔJ is the speed that the duct induces; NaN where momentum theory has none.

    The duct's ideal thrust K is the measured one plus its own drag, which depends on the speed
    through it; so the two are iterated.
    """
    form = 2 * (1 + 2 * duct.thickness_ratio + 60 * duct.thickness_ratio**4)
    area = np.pi * duct.chord * duct.diameter / diameter**2
    ideal, settled = ktn, np.zeros(len(j), bool)
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(200):
            # root / (K_TP + 2K), in a form that stays finite where K_TP + 2K is zero
            per_thrust = (8 / np.pi) / (j + np.sqrt(j**2 + 8 / np.pi * (ktp + 2 * ideal)))
            at_disc = j + per_thrust * ideal
            through = at_disc + per_thrust * ktp / 2
            reynolds = through * rps * diameter * duct.chord / viscosity
            drag = form * friction(np.where(through > 0, reynolds, np.nan))
            renewed = ktn + duct.drag_factor * through**2 * area * drag / 2
            settled, ideal = np.abs(renewed - ideal) < 1e-10, renewed
            if np.all(settled | np.isnan(renewed)):
                break
    return np.where(settled, at_disc, np.nan)
