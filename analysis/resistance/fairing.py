"""A fair curve through points against Fn, with no knots or stiffness to choose.

It is a penalised cubic spline (Eilers and Marx, 1996) whose stiffness maximises the restricted
likelihood. Every fitted value is a weighted sum of the data, so errors are carried by the weights.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from towlab.analysis.results import DataError, Floats

_SEGMENTS = 20
_STIFFNESSES = np.logspace(-5, 5, 31)


def _basis(x: ArrayLike, low: float, high: float) -> Floats:
    place = (np.atleast_1d(np.asarray(x, dtype=np.float64)) - low) / (high - low) * _SEGMENTS
    away = np.abs(place[:, None] - np.arange(-2, _SEGMENTS + 3))
    splines: Floats = (np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
    return splines


@dataclass(frozen=True)
class Fair:
    """y = curve(x), plus `slope` times a term where one was given.

    `operator` turns the data into the coefficients: the spline's, and then the slope. It is
    `inverse`, that of the penalised normal matrix, times the transposed `rows`.
    `freedom` is each residual's variance as a share of its point's; they sum to the fit's dof.
    """

    low: float
    high: float
    inverse: Floats
    operator: Floats
    coefficients: Floats
    residuals: Floats
    freedom: Floats

    def rows(self, x: Floats, term: Floats) -> Floats:
        """The design matrix of a fit with a term, at any points."""
        return np.column_stack([_basis(x, self.low, self.high), term])

    def weights(self, x: ArrayLike) -> Floats:
        """A row for each x, whose product with the data is the curve there."""
        basis = _basis(x, self.low, self.high)
        return basis @ self.operator[: basis.shape[1]]

    def __call__(self, x: ArrayLike) -> Floats:
        """The curve, which holds only between `low` and `high`."""
        basis = _basis(x, self.low, self.high)
        return basis @ self.coefficients[: basis.shape[1]]

    @property
    def slope(self) -> float:
        return float(self.coefficients[-1])

    @property
    def slope_weights(self) -> Floats:
        weights: Floats = self.operator[-1]
        return weights


def fair(x: Floats, y: Floats, term: Floats | None = None, least_dof: float = 0.0) -> Fair:
    """Fit y = curve(x) + slope·term. With under four distinct x the curve goes through them.

    The curve is stiffened, if it can be, until it leaves `least_dof` to judge the scatter by.
    """
    low, high = float(x.min()), float(x.max())
    distinct = 1 + int(np.sum(np.diff(np.sort(x)) > 0.005 * high)) if len(x) < 12 else 3
    if high - low < 0.02 * high:
        low, high, distinct = 0.98 * low, 1.02 * high, 1
    design, order = _basis(x, low, high), min(3, distinct, len(np.unique(x)))
    differences = np.diff(np.eye(design.shape[1]), order, axis=0)
    scale = float(np.std(term)) if term is not None else 1.0
    if term is not None:
        if not scale or len(x) <= order:
            raise DataError("there are too few runs to fit a slope beside the curve")
        design = np.column_stack([design, term / scale])
        differences = np.pad(differences, ((0, 0), (0, 1)))
    penalty, rank = differences.T @ differences, len(differences)
    systems = design.T @ design + _STIFFNESSES[:, None, None] * penalty
    try:
        solutions = np.linalg.solve(systems, (design.T @ y)[:, None])[:, :, 0]
    except np.linalg.LinAlgError:
        raise DataError("the runs do not determine a curve; tow at more speeds") from None
    misfit = np.sum((y - solutions @ design.T) ** 2, axis=1)
    misfit += _STIFFNESSES * np.sum((solutions @ differences.T) ** 2, axis=1)
    spare = len(y) - (design.shape[1] - rank)
    deviance = spare * np.log(misfit + 1e-300) + np.linalg.slogdet(systems)[1]
    best = int(np.argmin(deviance - rank * np.log(_STIFFNESSES))) if spare > 0 else 15
    for system in systems[best:]:
        inverse = np.asarray(np.linalg.inv(system), dtype=np.float64)
        operator = inverse @ design.T
        freedom = np.maximum(1 - np.sum(design * operator.T, axis=1), 0)
        if freedom.sum() >= min(least_dof, 0.95 * spare):
            break
    residuals = y - design @ (operator @ y)
    if term is not None:
        operator[-1] /= scale
        inverse[-1] /= scale
        inverse[:, -1] /= scale
    return Fair(low, high, inverse, operator, operator @ y, residuals, freedom)
