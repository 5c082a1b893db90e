"""A pendulum's indirect verification: a set of certified bars against their certified energy."""

import math
from dataclasses import dataclass
from typing import Literal

from towlab.analysis.results import Estimate, Floats

Standard = Literal["iso", "astm"]
SET_SIZE = 5


@dataclass(frozen=True)
class Verification:
    """In J. `spread` is the largest energy less the least. With too few bars, `passed` is None."""

    certified: float
    count: int
    mean: float
    bias: Estimate
    bias_limit: float
    spread: float
    spread_limit: float | None
    passed: bool | None


def limits(standard: Standard, certified: float) -> tuple[float, float | None]:
    """The greatest bias and spread allowed by ISO 148-2 or ASTM E23."""
    if standard == "astm":
        return max(1.4, 0.05 * certified), None
    return (4.0, 6.0) if certified < 40 else (0.10 * certified, 0.15 * certified)


def verify(
    energies: Floats, certified: float, bias_limit: float, spread_limit: float | None
) -> Verification:
    """The interval of the bias comes from the bars' scatter; the certificate's own is not in it."""
    count, mean = len(energies), float(energies.mean())
    bias = Estimate(mean - certified, math.nan, math.nan)
    if count > 1:
        bias = Estimate.from_error(bias.value, energies.std(ddof=1) / math.sqrt(count), count - 1)
    spread, slack = float(energies.max() - energies.min()), 1e-9  # a result on its limit passes
    within = abs(bias.value) <= bias_limit + slack and spread <= (spread_limit or math.inf) + slack
    passed = within if count >= SET_SIZE else None
    return Verification(certified, count, mean, bias, bias_limit, spread, spread_limit, passed)
