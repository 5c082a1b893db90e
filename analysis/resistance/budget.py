"""The uncertainty of C_T by source (ITTC 7.5-02-02-02), and of whatever is made from it.

Means, fair curves and form factors are all weighted sums of the runs' C_T. Their weights carry each
source through, so that an error which all runs share neither averages out nor counts twice.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from towlab.analysis.resistance.friction import friction
from towlab.analysis.resistance.points import Points
from towlab.analysis.resistance.scatter import Scatter
from towlab.analysis.results import Estimate, Floats
from towlab.analysis.water import water

SOURCES = ("dynamometer", "speed", "wetted_surface", "temperature", "repeats")


@dataclass(frozen=True)
class Linear:
    """A `value` that moves by `weights` times the runs' C_T, and its fit's own standard error."""

    value: float
    weights: Floats
    error: float
    dof: float


@dataclass(frozen=True)
class Uncertainties:
    """Standard uncertainties: N for each run, shares of the speed and the area, and kelvin."""

    dynamometer: Floats | None = None
    speed: float | None = None
    wetted_surface: float | None = None
    temperature: float | None = None


@dataclass(frozen=True)
class Carried:
    """`shares` are standard uncertainties by source; None for one that is not known.

    With no source known, `estimate` has NaN for its ends.
    """

    estimate: Estimate
    shares: Mapping[str, float | None]


@dataclass(frozen=True)
class Budget:
    """`shifts[source]` has a row for each independent error: what one sigma does to each C_T."""

    points: Points
    scatter: Scatter
    stated: Uncertainties
    shifts: Mapping[str, Floats]

    def carry(
        self,
        value: float,
        weights: Floats,
        through: Sequence[tuple[float, Linear]] = (),
        area_of: str | None = None,
    ) -> Carried:
        """The uncertainty of a value that moves by `weights` times the runs' C_T.

        `through` pairs each fit that it also depends on, such as 1+k, with the derivative by it.
        `area_of` names the model to whose wetted surface it is proportional, as a power is.
        """
        total = weights + sum(slope * fit.weights for slope, fit in through)
        shares: dict[str, float | None] = dict.fromkeys(SOURCES)
        for source, shifts in self.shifts.items():
            moved = shifts @ total
            if source == "wetted_surface" and area_of is not None:
                own = np.array(list(self.points.models)) == area_of
                moved = moved + own * value * (self.stated.wetted_surface or 0.0)
            shares[source] = float(np.linalg.norm(moved))
        random, dof = self._random(weights, through)
        shares["repeats"] = random
        known = [share for share in shares.values() if share is not None]
        error = math.hypot(*known) if known else math.nan
        # Welch-Satterthwaite; the stated sources count as exactly known.
        dof = dof * (error / random) ** 4 if random else math.inf
        return Carried(Estimate.from_error(value, error, dof), shares)

    def _random(
        self, weights: Floats, through: Sequence[tuple[float, Linear]]
    ) -> tuple[float | None, float]:
        known = self.scatter.basis != "none"
        if not known and not through:
            return None, math.inf
        sigma = self.scatter.sigma if known else np.zeros(len(weights))
        moved, apart = weights * sigma, 0.0
        parts = [(float(np.linalg.norm(moved)), self.scatter.dof)]
        for slope, fit in through:
            # The fit's own residuals say how far it is out; its weights, what it is out with.
            pattern = fit.weights * sigma
            if size := float(np.linalg.norm(pattern)):
                moved = moved + slope * fit.error * pattern / size
            else:
                apart = math.hypot(apart, slope * fit.error)
            parts.append((abs(slope) * fit.error, fit.dof))
        return math.hypot(float(np.linalg.norm(moved)), apart), welch(parts)

    def of_fit(self, fit: Linear) -> Carried:
        return self.carry(fit.value, np.zeros(len(self.points)), [(1.0, fit)])

    def of_mean(self, share: Floats) -> Carried:
        """C_T of one run, or the mean of several: `share` is 1/n for each of them."""
        return self.carry(float(share @ self.points.ct), share)


def welch(parts: Sequence[tuple[float, float]]) -> float:
    """The degrees of freedom of a root sum of squares of (error, dof) pairs."""
    below = sum(error**4 / dof for error, dof in parts if error and dof > 0)
    return sum(error**2 for error, _ in parts) ** 2 / below if below > 0 else math.inf


def budget(points: Points, scatter: Scatter, stated: Uncertainties) -> Budget:
    """One dynamometer, speed wheel and thermometer serve all runs; each model has its own area."""
    ct, shifts = points.ct, {}
    if stated.dynamometer is not None:
        shifts["dynamometer"] = np.array([ct * stated.dynamometer / points.resistance])
    if stated.speed is not None:
        shifts["speed"] = np.array([-2 * stated.speed * ct])
    if stated.wetted_surface is not None:
        models = np.array(list(points.models.values()), ndmin=2)
        shifts["wetted_surface"] = -stated.wetted_surface * ct * models
    if stated.temperature is not None:
        # Water taken too warm is too light, and has too little friction set against its C_T.
        # Both rates change little over a tank's temperatures.
        cool, warm = water(17.0), water(18.0)
        thinner = friction(points.rn * cool.viscosity / warm.viscosity, points.line)
        one_plus_k = np.clip(np.min(ct / points.cf, initial=1.4), 1.0, None)  # near enough
        per_kelvin = ct * (cool.density / warm.density - 1) + one_plus_k * (points.cf - thinner)
        shifts["temperature"] = np.array([stated.temperature * per_kelvin])
    return Budget(points, scatter, stated, shifts)
