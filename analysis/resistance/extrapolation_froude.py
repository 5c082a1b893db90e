"""Froude's skin friction f·S·V^n, in the pounds, square feet and knots in which f is published."""

import numpy as np

from towlab.analysis.resistance.extrapolation import Flow, Viscous
from towlab.analysis.results import GRAVITY, DataError, Floats
from towlab.analysis.uncertain import Uncertain
from towlab.analysis.water import water

FOOT, POUND_FORCE, KNOT = 0.3048, 0.45359237 * GRAVITY, 1852 / 3600
EXPONENT = 1.825

# R. E. Froude's 1000·f by length in feet, for salt water at 15 °C.
# From Tupper, Introduction to Naval Architecture, table 8.4.
_SALT_WATER = {
    5: 12.585, 10: 11.579, 15: 10.925, 20: 10.524, 25: 10.269, 30: 10.068, 35: 9.908, 40: 9.791,
    45: 9.691, 50: 9.607, 60: 9.475, 70: 9.382, 80: 9.309, 90: 9.252, 100: 9.207, 200: 8.992,
    300: 8.902, 400: 8.832, 500: 8.776, 600: 8.726, 700: 8.680, 800: 8.639, 1000: 8.574,
    1200: 8.524,
}  # fmt: skip


def _coefficient(flow: Flow, f: Floats | float, exponent: float) -> Uncertain:
    force = f * flow.wetted_surface / FOOT**2 * (flow.speed / KNOT) ** exponent * POUND_FORCE
    return Uncertain.of(force / flow.unit_force)


def power_law(f: float, exponent: float) -> Viscous:
    """A user's own f and n, for the water in which they are used."""
    return lambda flow: _coefficient(flow, f, exponent)


def tabled(flow: Flow) -> Uncertain:
    """With R. E. Froude's f for the length, corrected for the water."""
    feet, lengths = flow.length / FOOT, list(_SALT_WATER)
    if len(outside := flow.length[(feet < lengths[0]) | (feet > lengths[-1])]):
        raise DataError(
            f"R. E. Froude's coefficients cover lengths of {lengths[0] * FOOT:.2f} to "
            f"{lengths[-1] * FOOT:.0f} m, not {outside[0]:.4g} m; give your own with "
            "--model-friction F N and --ship-friction F N"
        )
    f = np.interp(np.log(feet), np.log(lengths), list(_SALT_WATER.values())) / 1000
    fresh, sea = water(15.0), water(15.0, "sea")
    is_sea = flow.density > (fresh.density + sea.density) / 2
    # Friction in V^1.825 goes as ν^0.175, which is the customary 4.3 % for each 10 °C.
    warmth = (flow.viscosity / np.where(is_sea, sea.viscosity, fresh.viscosity)) ** (2 - EXPONENT)
    return _coefficient(flow, f * warmth * flow.density / sea.density, EXPONENT)
