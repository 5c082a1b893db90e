"""A fitted transition curve, and what can honestly be read from it."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import fdtrc

from towlab.analysis.fracture.curve_fit import Curve, least_squares
from towlab.analysis.fracture.curve_forms import FORMS, FormName
from towlab.analysis.fracture.curve_scatter import Scatter
from towlab.analysis.results import Caveat, DataError, Estimate, Floats

SAME_TEMPERATURE = 2.0  # °C; ISO 148-1's tolerance on one test temperature
FULLY_DUCTILE = 95.0  # % shear


@dataclass(frozen=True)
class Reading:
    """A number read from the curve, or None and the reason."""

    estimate: Estimate | None
    caveats: tuple[Caveat, ...] = ()


def _refusal(code: str, message: str) -> Reading:
    return Reading(None, (Caveat(code, message),))


def by_temperature(temperature: Floats) -> list[NDArray[np.intp]]:
    """The indices of the bars at each test temperature, coldest first."""
    sets: list[list[int]] = []
    for i in np.argsort(temperature, kind="stable"):
        if sets and temperature[i] - temperature[sets[-1][0]] <= SAME_TEMPERATURE:
            sets[-1].append(i)
        else:
            sets.append([i])
    return [np.array(indices) for indices in sets]


@dataclass(frozen=True, eq=False)
class Transition:
    """Made by `fit_transition`. `free` marks which of `Curve.gradient`'s parameters were fitted."""

    name: str
    temperature: Floats
    values: Floats
    curve: Curve
    free: NDArray[np.bool_]
    upper_bars: NDArray[np.bool_] | None  # those whose mean is the upper shelf
    shear: Floats | None

    @functools.cached_property
    def tested(self) -> Floats:
        """The distinct test temperatures, rising."""
        return np.array([self.temperature[i].mean() for i in by_temperature(self.temperature)])

    @functools.cached_property
    def _estimated(self) -> NDArray[np.bool_]:
        return np.array([self.free[0], self.free[1] or self.upper_bars is not None, *self.free[2:]])

    @functools.cached_property
    def scatter(self) -> Scatter:
        jacobian = self.curve.gradient(self.temperature)[:, self._estimated]
        return Scatter.about(self.curve, self.temperature, self.values, jacobian)

    def influence(self, added: ArrayLike = ()) -> Floats:
        """The change of each parameter (rows) with each bar, and with bars yet to be `added`."""
        jacobian = self.curve.gradient(np.append(self.temperature, added))
        count = len(jacobian)
        units = np.array([1, 1, *[self.curve.width / self._rise] * 2, 1 / self._rise])[self.free]
        left, sizes, right = np.linalg.svd(jacobian[:, self.free] * units, full_matrices=False)
        # What the bars do not fix must come out huge, where a pseudo-inverse would make it zero.
        inverse = units[:, None] * (right.T / np.maximum(sizes, 1e-9)) @ left.T
        influence = np.zeros((5, count))
        if self.upper_bars is not None:
            influence[1, : self.upper_bars.size] = self.upper_bars / self.upper_bars.sum()
        influence[self.free] = inverse - np.outer(inverse @ jacobian[:, 1], influence[1])
        return influence

    @functools.cached_property
    def _influence(self) -> Floats:
        return self.influence()

    @property
    def _rise(self) -> float:
        return abs(self.curve.upper - self.curve.lower) or 1.0

    @functools.cached_property
    def _squares(self) -> float:
        return float(((self.values - self.curve(self.temperature)) ** 2).sum())

    @property
    def rmse(self) -> float:
        return float(np.sqrt(self._squares / (self.values.size - self.free.sum())))

    @property
    def aic(self) -> float:
        """n ln(RSS/n) + 2K, where K counts the variance too, as NIST's program does."""
        n = self.values.size
        return float(n * np.log(max(self._squares / n, 1e-300)) + 2 * (self.free.sum() + 1))

    @property
    def aicc(self) -> float:
        """With the small-sample term; infinite where the bars are too few for the form."""
        n, k = self.values.size, int(self.free.sum()) + 1
        return self.aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf

    @functools.cached_property
    def flat(self) -> bool:
        """Whether a constant would do as well, by an F test at 2 %."""
        total = float(((self.values - self.values.mean()) ** 2).sum())
        extra, dof = max(int(self.free.sum()) - 1, 1), self.values.size - int(self.free.sum())
        if total <= max(self._squares, 1e-20 * float((self.values**2).sum())):
            return True
        ratio = (total - self._squares) / extra / max(self._squares / dof, 1e-20 * total)
        return bool(fdtrc(extra, dof, ratio) > 0.02)

    def _half_width(self, gradient: Floats) -> float:
        return float(self.scatter.half_widths(gradient[None] @ self._influence)[0])

    def band(self, temperature: ArrayLike) -> tuple[Floats, Floats]:
        """The 95 % interval of the curve at each temperature."""
        half = self.scatter.half_widths(self.curve.gradient(temperature) @ self._influence)
        return self.curve(temperature) - half, self.curve(temperature) + half

    def _shelf(self, index: int) -> Estimate:
        value = (self.curve.lower, self.curve.upper)[index]
        half = self._half_width(np.eye(5)[index]) if self._estimated[index] else 0.0
        return Estimate(value, max(value - half, 0.0), value + half)

    def _climbed(self, temperature: Floats) -> Floats:
        # The arctangent's tails are so long that no test would ever come near its shelves.
        fraction = self.curve.fraction(temperature)
        if self.curve.form == "arctangent":
            return np.asarray((1 + np.tanh(2 / np.pi * np.tan(np.pi * (fraction - 0.5)))) / 2)
        return fraction

    def lower_shelf(self) -> Reading:
        """Reached if the curve is within 10 % of it at the coldest bar, and it is low."""
        near = self._climbed(self.tested)[0] <= 0.1 and self.curve.lower <= self.curve.upper / 2
        if not self.free[0] or (near and not self.flat):
            return Reading(self._shelf(0))
        return _refusal(
            "lower-shelf-not-reached",
            f"the {self.name} shows no lower shelf down to {self.tested[0]:.0f} °C; "
            "test colder, or fix the shelf",
        )

    def upper_shelf(self) -> Reading:
        """Reached if the curve has levelled over two temperatures, or a fully ductile bar is on it.

        One temperature alone cannot show a plateau: a fit bends over to meet whatever came last.
        """
        shelf = self._shelf(1)
        if not self.free[1]:
            return Reading(shelf)
        climbed = self._climbed(self.tested)
        reached = climbed[-1] >= 0.95 and climbed[-2] >= 0.85
        if self.shear is not None:
            warmest = self.shear[self.temperature >= self.tested[-1] - SAME_TEMPERATURE]
            if np.isfinite(warmest).any():
                most = np.nanmax(warmest)
                if reached and most < 85:
                    message = (
                        f"the {self.name} levels off, but the warmest bars have only {most:g} % "
                        "shear; test warmer, or fix the shelf"
                    )
                    return _refusal("upper-shelf-not-reached", message)
                reached = reached or (climbed[-1] >= 0.9 and most >= FULLY_DUCTILE)
        if reached and not self.flat and shelf.half_width < self._rise / 2:
            return Reading(shelf)
        return _refusal(
            "upper-shelf-not-reached",
            f"the {self.name} shows no upper shelf up to {self.tested[-1]:.0f} °C; "
            "test warmer, or fix the shelf",
        )

    def midpoint(self) -> Reading:
        """The temperature half-way between the shelves, if both are known."""
        if missing := self.lower_shelf().caveats + self.upper_shelf().caveats:
            return Reading(None, missing)
        level = (self.curve.lower + self.curve.upper) / 2
        return self._read(level, "midpoint", np.array([0.5, 0.5, 0, 0, 0]))

    def at(self, level: float, label: str | None = None) -> Reading:
        """The temperature at which the curve crosses a level. `label` names it in messages."""
        return self._read(level, label or f"{level:g}", np.zeros(5))

    def sensitivity(self, temperature: float, level_gradient: Floats | float = 0.0) -> Floats:
        """The change of a crossing at this temperature with each parameter."""
        gradient = self.curve.gradient(temperature)
        return np.asarray((gradient - level_gradient) / gradient[2])

    def _unbracketed(self, level: float) -> str | None:
        """Why the bars do not show the level being crossed, if they do not."""
        ends = np.array([self.temperature.min(), self.temperature.max()])
        cold, warm = self.curve(ends)
        if level <= self.values.min() or (level <= cold and not self.flat):
            return f"is above it even at {ends[0]:.0f} °C"
        if level >= self.values.max() or (level >= warm and not self.flat):
            return f"is below it even at {ends[1]:.0f} °C"
        if self.flat:
            return "shows no rise beyond its scatter"
        # Nearer than about one standard error, the level may as well lie beyond the curve's end.
        doubt = (self.band(ends)[1] - self.curve(ends)) / 2
        for end, gap, limit in zip(ends, (level - cold, warm - level), doubt, strict=True):
            if gap < limit and self._sampled:
                return f"is within its scatter of it at {end:.0f} °C, where the tests end"
        return None

    @functools.cached_property
    def _sampled(self) -> bool:
        """Whether two test temperatures lie on the rise; with fewer it could be any steepness."""
        return bool((np.abs(self._climbed(self.tested) - 0.5) < 0.49).sum() >= 2)

    def _interval(self, value: float, sensitivity: Floats) -> Estimate:
        """A crossing's interval, symmetric on the scale where its error is constant.

        That error grows with the curve's width, and near a knee the two are correlated: a fit that
        is too steep is both off and too sure. To first order this stretches one side by exp(k/2)
        and shrinks the other, where k is the change of ln(width) over one half-width.
        """
        half, moves = self._half_width(sensitivity), sensitivity @ self._influence
        weighted = moves * self.scatter.variance(self.temperature)
        slope = weighted @ self._influence[3] / self.curve.width / (weighted @ moves)
        stretch = float(np.exp(np.clip(slope * half, -1, 1) / 2))
        return Estimate(value, value - half / stretch, value + half * stretch)

    def _read(self, level: float, label: str, level_gradient: Floats) -> Reading:
        if reason := self._unbracketed(level):
            return _refusal(
                "level-not-crossed", f"{label}: no temperature, as the {self.name} {reason}"
            )
        value = self.curve.crossing(level)
        if self._sampled:
            found = self._interval(value, self.sensitivity(value, level_gradient))
            if found.half_width < np.ptp(self.temperature) / 2:
                return Reading(found)
        after = int(np.clip(np.searchsorted(self.tested, value), 1, self.tested.size - 1))
        return _refusal(
            "transition-not-resolved",
            f"{label}: no temperature, as too few bars lie on the rise of the {self.name}; "
            f"test between {self.tested[after - 1]:.0f} and {self.tested[after]:.0f} °C",
        )


def fit_transition(
    temperature: ArrayLike,
    values: ArrayLike,
    form: FormName = "tanh",
    lower: float | None = None,
    upper: float | None = None,
    *,
    name: str = "value",
    shear: ArrayLike | None = None,
    upper_from_ductile: bool = False,
) -> Transition:
    """Fit values that rise with temperature, by unweighted least squares. NaNs are left out.

    A shelf that is given is held; a free lower shelf stays at or above zero. Each bar's `shear`,
    in per cent, is evidence for the upper shelf, and with `upper_from_ductile` the mean of the
    fully ductile bars is that shelf.
    """
    t, y = np.asarray(temperature, float), np.asarray(values, float)
    known = np.isfinite(t) & np.isfinite(y)
    t, y = t[known], y[known]
    shears = None if shear is None else np.asarray(shear, float)[known]
    upper_bars = None
    if upper_from_ductile:
        upper_bars = np.zeros(y.size, bool) if shears is None else shears >= FULLY_DUCTILE
        if not upper_bars.any():
            raise DataError(
                f"no bar has {FULLY_DUCTILE:.0f} % shear or more to give the upper shelf of the "
                f"{name}; test warmer, or leave the shelf free"
            )
        upper = float(y[upper_bars].mean())
    if lower is not None and upper is not None and lower >= upper:
        raise DataError(f"the lower shelf of the {name} must be below the upper shelf")
    free = np.array([lower is None, upper is None, True, True, FORMS[form].skew_limit > 0])
    _check_enough(t, int(free.sum()), upper_from_ductile, name)
    curve = least_squares(t, y, form, lower, upper)
    fit = Transition(name, t, y, curve, free, upper_bars, shears)
    if curve.upper < curve.lower / 2 and not fit.flat:
        raise DataError(f"the {name} falls as the temperature rises; check the columns and signs")
    return fit


def _check_enough(temperature: Floats, parameters: int, mean_shelf: bool, name: str) -> None:
    distinct, bars = len(by_temperature(temperature)), parameters + mean_shelf + 1
    need = f"a curve of the {name} needs at least {bars} results at {parameters} temperatures"
    if distinct == 1 and temperature.size > 1:
        raise DataError(
            f"every result is at a single temperature, {temperature.mean():.0f} °C; {need}"
        )
    if distinct < parameters or temperature.size < bars:
        raise DataError(f"{need}, and has {temperature.size} at {distinct}; test more")
