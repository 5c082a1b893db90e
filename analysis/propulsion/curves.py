"""Faired open-water curves, and points on them. Nothing is read outside the J that was tested."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from towlab.analysis.propulsion.coefficients import efficiency
from towlab.analysis.results import DataError, Floats
from towlab.analysis.uncertain import Operand, Uncertain, regress


def _powers(j: Floats, terms: int) -> Floats:
    return np.vander(j, terms, increasing=True)


def distinct_points(j: Floats) -> int:
    """Repeats at nearly one J count once."""
    return int(np.sum(np.diff(np.sort(j)) > 0.01)) + 1 if len(j) < 50 else len(set(j.round(2)))


def usual_degree(j: Floats) -> int:
    """As high as the points can bear, up to the quartic that tanks commonly publish."""
    count = distinct_points(j)
    return 4 if count >= 10 else 3 if count >= 6 else 2 if count >= 3 else 1


@dataclass(frozen=True)
class Curve:
    """A polynomial in J, lowest power first."""

    coefficients: Uncertain

    @classmethod
    def fit(cls, j: Floats, values: Uncertain, degree: int) -> "Curve":
        if (count := distinct_points(j)) <= degree:
            raise DataError(
                f"a curve of degree {degree} needs points at {degree + 1} different J, and there "
                f"{'is' if count == 1 else 'are'} {count}; test more speeds"
                + (" or lower --degree" if degree > 1 else "")
            )
        return cls(regress(_powers(j, degree + 1), values, "open-water scatter"))

    @property
    def polynomial(self) -> Polynomial:
        return Polynomial(self.coefficients.value)

    def __call__(self, j: Operand) -> Uncertain:
        at = Uncertain.of(j)
        on_curve = self.coefficients.mapped(_powers(at.value, len(self.coefficients)))
        return on_curve + (at - at.value) * self.polynomial.deriv()(at.value)

    def __add__(self, other: "Curve") -> "Curve":
        size = max(len(self.coefficients), len(other.coefficients))
        a, b = (c.coefficients.mapped(np.eye(size, len(c.coefficients))) for c in (self, other))
        return Curve(a + b)

    def shifted(self, j: Floats, change: Floats) -> "Curve":
        """Moved by a smooth, exactly known amount."""
        design = _powers(j, len(self.coefficients))
        return Curve(self.coefficients + Uncertain.of(np.linalg.pinv(design) @ change))


@dataclass(frozen=True)
class OpenWaterCurves:
    """`kt` is the propeller's own thrust, and `ktn` its duct's. They hold from `low` to `high`."""

    kt: Curve
    kq: Curve
    low: float
    high: float
    ktn: Curve | None = None

    @classmethod
    def fit(
        cls,
        j: Floats,
        kt: Uncertain,
        kq: Uncertain,
        ktn: Uncertain | None = None,
        degree: int | None = None,
    ) -> "OpenWaterCurves":
        degree = degree or usual_degree(j)
        duct = None if ktn is None else Curve.fit(j, ktn, degree)
        thrust, torque = Curve.fit(j, kt, degree), Curve.fit(j, kq, degree)
        return cls(thrust, torque, float(j.min()), float(j.max()), duct)

    @property
    def degree(self) -> int:
        return len(self.kt.coefficients) - 1

    @property
    def thrust(self) -> Curve:
        """Of the whole unit."""
        return self.kt + self.ktn if self.ktn else self.kt

    @property
    def extent(self) -> str:
        """For messages."""
        first, last = self.thrust.polynomial(np.array([self.low, self.high]))
        return f"J {self.low:.3g} to {self.high:.3g} (K_T {first:.3f} to {last:.3f})"

    def efficiency(self, j: Operand) -> Uncertain:
        return efficiency(j, self.thrust(j), self.kq(j))

    def _roots(self, polynomial: Polynomial) -> Floats:
        roots = polynomial.trim(1e-14).roots()
        real: Floats = np.sort(roots[np.abs(roots.imag) < 1e-9].real)
        return real[(real >= self.low - 1e-9) & (real <= self.high + 1e-9)]

    def _meet(self, curve: Curve, level: Uncertain, power: int) -> Uncertain:
        """Where the curve falls through `level`·J^`power`. NaN where it does not, or twice."""
        j, slope = np.full(len(level), np.nan), np.full(len(level), np.nan)
        for i in np.flatnonzero(np.isfinite(level.value)):
            gap = curve.polynomial - level.value[i] * Polynomial.basis(power)
            roots = self._roots(gap)
            falling = roots[gap.deriv()(roots) < 0]
            if len(falling) == 1:
                j[i], slope[i] = falling[0], gap.deriv()(falling[0])
        return _newton(j, curve(j) - level * j**power, slope)

    def at_thrust(self, kt: Uncertain) -> Uncertain:
        return self._meet(self.thrust, kt, 0)

    def at_torque(self, kq: Uncertain) -> Uncertain:
        return self._meet(self.kq, kq, 0)

    def at_loading(self, kt_over_j2: Uncertain) -> Uncertain:
        return self._meet(self.thrust, kt_over_j2, 2)

    def zero_thrust(self) -> Uncertain | None:
        j = self.at_thrust(Uncertain.of(0.0))
        return j if np.isfinite(j.value[0]) else None

    def best(self) -> Uncertain | None:
        """The J of the highest efficiency; None if that is at an end of the curves."""
        useful, kq = self.thrust.polynomial * Polynomial.basis(1), self.kq.polynomial
        rise = useful.deriv() * kq - useful * kq.deriv()
        peaks = [j for j in self._roots(rise) if rise.deriv()(j) < 0 < min(useful(j), kq(j))]
        if not peaks:
            return None
        j = np.array([max(peaks, key=lambda at: useful(at) / kq(at))])
        thrust, torque = self.thrust(j), self.kq(j)
        rising = (thrust + j * _slope(self.thrust, j)) * torque - j * thrust * _slope(self.kq, j)
        return _newton(j, rising, rise.deriv()(j))

    def check_within(self, j: Sequence[float]) -> None:
        if outside := [f"{at:g}" for at in j if not self.low <= at <= self.high]:
            raise DataError(
                f"J {', '.join(outside)} is off the open-water curve, which runs over "
                f"{self.extent}; it is not extrapolated"
            )


def _newton(root: Floats, gap: Uncertain, slope: Floats) -> Uncertain:
    """A root with the errors of its equation, which one step of Newton's method carries over."""
    return Uncertain(root) - gap / Uncertain.of(slope)


def _slope(curve: Curve, j: Floats) -> Uncertain:
    terms = len(curve.coefficients)
    return curve.coefficients[1:].mapped(_powers(j, terms - 1) * np.arange(1, terms))


def strays(j: Floats, values: Floats, degree: int) -> list[int]:
    """The worst point, if the curve through the others misses it beyond their scatter.

    The test is on the studentised deleted residual, at 1 % over all the points. A miss under 1 %
    of the largest value is let pass, since a polynomial is no better than that.
    """
    from scipy.special import stdtrit

    design, dof = _powers(j, degree + 1), len(j) - degree - 2
    if dof < 2:
        return []
    hat = design @ np.linalg.pinv(design)
    residuals, free = values - hat @ values, np.maximum(1 - np.diag(hat), 1e-9)
    worst = int(np.argmax(residuals**2 / free))
    own = residuals[worst] ** 2 / free[worst]
    others = max(residuals @ residuals - own, 0.0) / dof
    beyond = own > others * stdtrit(dof, 1 - 0.005 / len(j)) ** 2
    return [worst] if beyond and abs(residuals[worst]) > 0.01 * np.abs(values).max() else []
