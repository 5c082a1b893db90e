"""How the bars scatter about a transition curve, and the intervals that follow.

A dozen bars cannot show the scatter at each temperature, nor is it even. So several patterns of
scatter are kept, each weighted by its restricted likelihood (Patterson and Thompson's REML). Under
one pattern the error of a least-squares quantity is Student's t with its sandwich variance; the
interval is that of the weighted mixture of these t's.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from towlab.analysis.fracture.curve_fit import Curve
from towlab.analysis.results import Floats

# variance ∝ floor² + (share Y/US)² + (4 f (1 - f))^power, where f is the fraction climbed.
# The last few patterns are for shear and the like, whose shelves have no scatter at all.
_FLOOR, _SHARE, _POWER = np.array(
    [
        *itertools.product((0.04, 0.08, 0.16, 0.32, 0.64), (0.125, 0.25, 0.5, 1.0), (1, 2)),
        *itertools.product((0.001, 0.005, 0.02), (0.0,), (1, 2, 3)),
    ]
).T[..., None]


def _patterns(curve: Curve, temperature: ArrayLike) -> Floats:
    f = curve.fraction(temperature)
    height = curve(temperature) / (max(abs(curve.lower), abs(curve.upper)) or 1.0)
    return np.asarray(_FLOOR**2 + (_SHARE * height) ** 2 + np.abs(4 * f * (1 - f)) ** _POWER)


@dataclass(frozen=True)
class Scatter:
    """`weights` and `scales` have an entry for each pattern; `variances` a row, over the bars."""

    curve: Curve
    weights: Floats
    scales: Floats
    variances: Floats
    dof: int

    @classmethod
    def about(cls, curve: Curve, temperature: Floats, values: Floats, free: Floats) -> "Scatter":
        """`free` is the Jacobian of the parameters that the bars had to supply."""
        dof = free.shape[0] - free.shape[1]
        patterns = _patterns(curve, temperature)
        basis = np.linalg.svd(free, full_matrices=False)[0]
        residuals = values - curve(temperature)
        weighted = basis.T / patterns[:, None, :]
        normal = weighted @ basis
        refit = np.linalg.solve(normal, (weighted @ residuals)[..., None])[..., 0]
        left = residuals - refit @ basis.T
        squares = np.maximum((left**2 / patterns).sum(1), 1e-200)
        deviance = np.log(patterns).sum(1) + np.linalg.slogdet(normal)[1] + dof * np.log(squares)
        weights = np.exp((deviance.min() - deviance) / 2)
        scales = squares / dof
        return cls(curve, weights / weights.sum(), scales, patterns * scales[:, None], dof)

    def variance(self, temperature: ArrayLike) -> Floats:
        """That of a single bar at each temperature."""
        return np.asarray((self.weights * self.scales) @ _patterns(self.curve, temperature))

    def half_widths(self, influence: Floats) -> Floats:
        """Half the 95 % interval of quantities whose change with each bar is a row's entry."""
        errors = np.sqrt(influence**2 @ self.variances.T) + 1e-300
        low, high = np.log(stdtrit(self.dof, 0.975) * np.array([errors.min(1), errors.max(1)]))
        for _ in range(14):
            middle = (low + high) / 2
            short = stdtr(self.dof, np.exp(middle)[:, None] / errors) @ self.weights < 0.975
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.asarray(np.exp((low + high) / 2))
