"""Unweighted least squares of a transition curve, with no starting values.

For a given shape the shelves follow by linear least squares (variable projection), so only two or
three parameters are searched: over a grid first, then by Levenberg-Marquardt from its best cell.
"""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from towlab.analysis.fracture.curve_forms import FORMS, FormName
from towlab.analysis.results import Floats


@dataclass(frozen=True)
class Curve:
    """One curve of a form; `centre`, `width` and `skew` are T0, C and s of `curve_forms`."""

    lower: float
    upper: float
    centre: float
    width: float
    skew: float
    form: FormName = "tanh"

    def __call__(self, temperature: ArrayLike) -> Floats:
        return self.lower + (self.upper - self.lower) * self.fraction(temperature)

    def _z(self, temperature: ArrayLike) -> Floats:
        return np.asarray((np.asarray(temperature, float) - self.centre) / self.width)

    def fraction(self, temperature: ArrayLike) -> Floats:
        """How far the curve has climbed, from 0 on the lower shelf to 1 on the upper."""
        return FORMS[self.form].fraction(self._z(temperature), self.skew)

    def temperature_of(self, fraction: float) -> float:
        """Where it has climbed so far; NaN if it never does."""
        if not 1e-9 < fraction < 1 - 1e-9:
            return np.nan
        return self.centre + self.width * FORMS[self.form].inverse(fraction, self.skew)

    def crossing(self, level: float) -> float:
        return self.temperature_of((level - self.lower) / (self.upper - self.lower))

    def gradient(self, temperature: ArrayLike) -> Floats:
        """dY/d(lower, upper, centre, width, skew), a row for each temperature."""
        shape, z, step = FORMS[self.form].fraction, self._z(temperature), 1e-5
        rise = (self.upper - self.lower) / (2 * step)
        slope = rise * (shape(z + step, self.skew) - shape(z - step, self.skew)) / self.width
        skew = rise * (shape(z, self.skew + step) - shape(z, self.skew - step))
        fraction = shape(z, self.skew)
        return np.stack([1 - fraction, fraction, -slope, -slope * z, skew], axis=-1)

    @property
    def parameters(self) -> dict[str, float]:
        """Under the names by which the form is published."""
        shelves = {"lower_shelf": self.lower, "upper_shelf": self.upper}
        return shelves | FORMS[self.form].usual(*astuple(self)[2:5])


def _shelves(f: Floats, y: Floats, lower: float | None, upper: float | None) -> tuple[Any, Any]:
    """The best shelves for fractions `f` (bars on the last axis), the lower not below zero."""
    tiny, low = 1e-300, np.asarray(lower)
    if lower is None and upper is None:
        mean = f.sum(-1) / y.size
        spread = f - mean[..., None]
        rise = (spread @ y) / ((spread * spread).sum(-1) + 1e-20)
        low = np.maximum(y.sum() / y.size - rise * mean, 0)
    elif lower is None and upper is not None:
        low = np.maximum(((1 - f) * (y - upper * f)).sum(-1) / (((1 - f) ** 2).sum(-1) + tiny), 0)
    if upper is not None:
        return low, np.asarray(upper)
    return low, (f * (y - low[..., None] * (1 - f))).sum(-1) / ((f * f).sum(-1) + 1e-20)


def least_squares(
    temperature: Floats,
    values: Floats,
    form: FormName = "tanh",
    lower: float | None = None,
    upper: float | None = None,
) -> Curve:
    """The best curve of the form. A shelf that is given is held there."""
    from scipy.optimize import leastsq

    shape, skew_limit = FORMS[form].fraction, FORMS[form].skew_limit
    coldest, span = float(temperature.min()), float(np.ptp(temperature))
    x = (temperature - coldest) / span
    scale = float(np.abs(values).max()) or 1.0
    y = values / scale
    held = [None if shelf is None else shelf / scale for shelf in (lower, upper)]

    def unpack(u: Any) -> tuple[Any, Any, Any]:
        # The sines bound the search: the centre to within a span of the tested range, and the
        # width to between 1/400 of the span and 2.7 spans.
        sines = np.sin(u)
        skew = skew_limit * sines[2] if skew_limit else 0.0
        return 0.5 + 1.5 * sines[0], np.exp(-2.5 + 3.5 * sines[1]), skew

    def residuals(u: Any) -> Floats:
        centre, width, skew = unpack(u)
        f = shape((x - centre) / width, skew)
        low, high = _shelves(f, y, *held)
        return np.asarray(low[..., None] + (high - low)[..., None] * f - y)

    centres = np.append(np.linspace(-0.1, 1.1, 17), np.quantile(x, np.linspace(0.1, 0.9, 8)))
    axes = np.arcsin((centres - 0.5) / 1.5), np.linspace(-0.4, 0.7, 8)
    solutions = []
    for skew in ([-0.6], [0.01], [0.6]) if skew_limit else ([],):
        grid = np.array(np.meshgrid(*axes, *skew)).reshape(2 + len(skew), -1)
        start = grid[:, (residuals(grid[..., None]) ** 2).sum(-1).argmin()]
        # MINPACK's difference step is relative, so the search keeps a turn away from zero.
        with np.errstate(over="ignore"):  # in its covariance, which is not used
            found = leastsq(residuals, start + 2 * np.pi, ftol=1e-11, full_output=True, factor=0.1)
        solutions.append(found[0])
    centre, width, best_skew = unpack(min(solutions, key=lambda u: (residuals(u) ** 2).sum()))
    low, high = _shelves(shape((x - centre) / width, best_skew), y, *held)
    return Curve(
        float(low * scale) if lower is None else lower,
        float(high * scale) if upper is None else upper,
        float(coldest + centre * span),
        float(width * span),
        float(best_skew),
        form,
    )
