"""From sub-size Charpy bars to full size, by Wallin's correlation as TWI gives it."""

import math

from towlab.analysis.fracture.transition import Transition
from towlab.analysis.results import Estimate


def size_shift(thickness: float) -> float:
    """How much colder the transition of a thinner bar is: 51.4 ln(2 (t/10 mm)^¼ - 1) °C."""
    return 51.4 * math.log(2 * (thickness / 0.01) ** 0.25 - 1)


def full_size_temperature(fit: Transition, level: float, thickness: float) -> Estimate | None:
    """Where full-size bars would take `level`: read at equal energy per area, then shifted."""
    found, shift = fit.at(level * thickness / 0.01).estimate, size_shift(thickness)
    return found and Estimate(found.value - shift, found.low - shift, found.high - shift)
