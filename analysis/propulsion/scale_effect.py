"""From a model propeller's K_T and K_Q to the ship's (ITTC 7.5-02-03-01.4)."""

from dataclasses import dataclass

import numpy as np

from towlab.analysis.resistance.friction import friction
from towlab.analysis.results import Floats

BLADE_ROUGHNESS = 30e-6  # m
SECTION = 0.75  # the radius at which one section stands for the blade


@dataclass(frozen=True)
class Blades:
    """A model's blades, by their section at 0.75 R."""

    count: int
    diameter: float
    chord: float
    thickness_ratio: float
    pitch_ratio: float


def model_section_drag(reynolds: Floats, thickness_ratio: float) -> Floats:
    drag: Floats = 0.044 * reynolds ** (-1 / 6) - 5 * reynolds ** (-2 / 3)
    return 2 * (1 + 2 * thickness_ratio) * drag


def ship_section_drag(chord: float, thickness_ratio: float, roughness: float) -> float:
    return float(
        2 * (1 + 2 * thickness_ratio) * (1.89 + 1.62 * np.log10(chord / roughness)) ** -2.5
    )


def blade_correction(
    blades: Blades, reynolds: Floats, scale: float, roughness: float = BLADE_ROUGHNESS
) -> tuple[Floats, Floats]:
    """What full scale adds to K_T and to K_Q, at each of the model's Reynolds numbers."""
    at_ship = ship_section_drag(blades.chord * scale, blades.thickness_ratio, roughness)
    relief = model_section_drag(reynolds, blades.thickness_ratio) - at_ship
    solidity = blades.chord * blades.count / blades.diameter
    return 0.3 * relief * blades.pitch_ratio * solidity, -0.25 * relief * solidity


def end_plate_correction(
    blades: Blades, area: float, j: Floats, model_reynolds: Floats, ship_reynolds: Floats
) -> tuple[Floats, Floats]:
    """The same for a plate of one-side `area` on each tip.

    Its friction is ρ·V²·S·C_F (Ingeniería Naval 531). Here V is the tip's speed through the
    water, n·D·√(J² + π²), and the force is resolved along that path.
    """
    relief = friction(model_reynolds) - friction(ship_reynolds)
    force = blades.count * area / blades.diameter**2 * np.hypot(j, np.pi) * relief
    return force * j, -force * np.pi / 2
