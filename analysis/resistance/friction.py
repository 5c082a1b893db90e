"""Friction lines: a flat plate's C_F against Reynolds number."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from towlab.analysis.results import DataError, Floats

Line = Literal[
    "ittc57", "hughes", "schoenherr", "prandtl-schlichting", "schultz-grunow", "kempf-karhan"
]

LEAST_RN = 1e3  # the logarithmic lines have their poles near Rn 100


def _schoenherr(rn: Floats) -> Floats:
    # With y = 1/√C_F the line is y = (log Rn − 2 log y) / 0.242, a contraction.
    y = np.full_like(rn, 18.0)
    for _ in range(40):
        y = (np.log10(rn) - 2 * np.log10(y)) / 0.242
    return 1 / y**2


class FrictionLine(NamedTuple):
    name: str
    formula: str
    cf: Callable[[Floats], Floats]


LINES: dict[Line, FrictionLine] = {
    "ittc57": FrictionLine(
        "ITTC-57", "C_F = 0.075/(log Rn − 2)²", lambda rn: 0.075 / (np.log10(rn) - 2) ** 2
    ),
    "hughes": FrictionLine(
        "Hughes", "C_F = 0.066/(log Rn − 2.03)²", lambda rn: 0.066 / (np.log10(rn) - 2.03) ** 2
    ),
    "schoenherr": FrictionLine("Schoenherr", "0.242/√C_F = log(Rn·C_F)", _schoenherr),
    "prandtl-schlichting": FrictionLine(
        "Prandtl-Schlichting", "C_F = 0.455/(log Rn)^2.58", lambda rn: 0.455 / np.log10(rn) ** 2.58
    ),
    "schultz-grunow": FrictionLine(
        "Schultz-Grunow",
        "C_F = 0.427/(log Rn − 0.407)^2.64",
        lambda rn: 0.427 / (np.log10(rn) - 0.407) ** 2.64,
    ),
    "kempf-karhan": FrictionLine(
        "Kempf-Karhan", "C_F = 0.055/Rn^0.182", lambda rn: 0.055 / rn**0.182
    ),
}


def friction(rn: ArrayLike, line: Line = "ittc57") -> Floats:
    """C_F on a line, in the shape of `rn`."""
    numbers = np.asarray(rn, dtype=np.float64)
    if np.any(numbers < LEAST_RN):
        raise DataError(
            f"no friction line reaches down to Rn {numbers.min():.3g}; "
            "check the speed, the length and the viscosity, and their units"
        )
    return LINES[line].cf(numbers)
