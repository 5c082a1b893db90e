"""What every form-factor method gives, and the parts that they share."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from towlab.analysis.resistance.budget import Linear, welch
from towlab.analysis.resistance.fairing import Fair
from towlab.analysis.resistance.points import Mask, Points
from towlab.analysis.results import Caveat, Floats

Method = Literal["prohaska", "low-speed", "iso-fn", "telfer"]
Range = tuple[float, float]

UNRELIABLE = "form-factor-unreliable"


@dataclass(frozen=True)
class FormFactor:
    """Masks and weights run over the whole series. `fn_range` is that from which runs were taken.

    Prohaska's line has an `exponent` and a `gradient`. Iso-Fn has its `joint` fit, whose curve is
    C_T − (1+k)·C_F. `telfer_slope` is that of 1000·C_T against Rn^(−1/3).
    """

    method: Method
    one_plus_k: Linear
    used: Mask
    fn_range: Range
    caveats: tuple[Caveat, ...] = ()
    exponent: float | None = None
    gradient: float | None = None
    joint: Fair | None = None
    telfer_slope: Linear | None = None


def spread(values: Floats, used: Mask) -> Floats:
    """Values of the used runs, with zeros for the rest of the series."""
    everywhere = np.zeros(len(used))
    everywhere[used] = values
    return everywhere


@dataclass(frozen=True)
class Noise:
    """The variance of each run's C_T, found from a fit's residuals for each model alone.

    A small model scatters more than a large one, and also weighs most in a slope across them.
    `groups` are the runs that share an estimate, with its degrees of freedom.
    """

    variance: Floats
    groups: tuple[tuple[Mask, float], ...]

    @classmethod
    def of(cls, points: Points, residuals: Floats, freedom: Floats) -> "Noise":
        squares, ct = (residuals / points.ct) ** 2, points.ct
        variance = ct**2 * squares.sum() / freedom.sum()
        pooled, groups = np.ones(len(points), dtype=bool), []
        for mask in points.models.values():
            if (dof := float(freedom[mask].sum())) >= 3:
                variance[mask] = ct[mask] ** 2 * squares[mask].sum() / dof
                pooled &= ~mask
                groups.append((mask, dof))
        return cls(variance, (*groups, (pooled, float(freedom.sum()))))

    def linear(self, value: float, weights: Floats) -> Linear:
        terms = weights**2 * self.variance
        parts = [(math.sqrt(terms[mask].sum()), dof) for mask, dof in self.groups]
        most = self.groups[-1][1]
        return Linear(value, weights, math.sqrt(terms.sum()), min(welch(parts), most))
