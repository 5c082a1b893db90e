"""How much C_T varies from tow to tow: repeats pooled, and outliers flagged but kept."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from towlab.analysis.resistance.fairing import fair
from towlab.analysis.resistance.points import Mask, Points
from towlab.analysis.results import Floats

SAME_SPEED = 0.005  # tows within this share of one another's speed are repeats
_LEAST_DOF = 3
_LEAST_OUTLIER = 0.005  # of C_T: nearer than this, no run is worth a second look

Basis = Literal["repeats", "curve", "within-tow", "none"]
# Repeats assume nothing of the curve's shape, but a dense curve says more than a few of them.
_PREFERENCE: tuple[tuple[Basis, int], ...] = (
    ("repeats", 9), ("curve", 30), ("repeats", _LEAST_DOF), ("curve", _LEAST_DOF)
)  # fmt: skip


@dataclass(frozen=True)
class Scatter:
    """`sigma` is the standard deviation of each point's C_T, on `dof` degrees of freedom.

    It is NaN where the `basis` is "none". Repeats share a number in `group`.
    """

    sigma: Floats
    dof: float
    basis: Basis
    group: NDArray[np.int64]
    outlier: Mask

    @property
    def repeats(self) -> list[Mask]:
        return [self.group == n for n in np.flatnonzero(np.bincount(self.group) > 1)]


@dataclass(frozen=True)
class _Residuals:
    """Shares of C_T, each with its share of a degree of freedom; zero where it tells nothing."""

    values: Floats
    freedom: Floats

    @property
    def dof(self) -> float:
        return float(self.freedom.sum())


def repeat_groups(points: Points) -> NDArray[np.int64]:
    group, count = np.zeros(len(points), dtype=np.int64), -1
    for mask in points.models.values():
        slowest = 0.0
        for i in np.flatnonzero(mask)[np.argsort(points.speed[mask], kind="stable")]:
            if points.speed[i] > slowest * (1 + SAME_SPEED):
                slowest, count = points.speed[i], count + 1
            group[i] = count
    return group


def _group_mean(values: Floats, group: NDArray[np.int64]) -> Floats:
    totals = np.bincount(group, values) / np.maximum(np.bincount(group), 1)
    return np.asarray(totals[group], dtype=np.float64)


def _residuals(points: Points, group: NDArray[np.int64], kept: Mask) -> dict[Basis, _Residuals]:
    """About each model's fair curve, and about the mean of each set of repeats."""
    fn, ct = points.fn, points.ct
    residuary = ct - points.cf  # so that repeats on a warmer day agree
    curve, curve_freedom, repeats, repeat_freedom = np.zeros((4, len(points)))
    for model in points.models.values():
        if not (mask := model & kept).any():
            continue
        sets = group[mask]
        fit = fair(_group_mean(fn[mask], sets), residuary[mask])
        about = residuary[mask] - fit(fn[mask])
        repeats[mask] = about - _group_mean(about, sets)
        repeat_freedom[mask] = 1 - 1 / np.bincount(sets)[sets]
        if len(np.unique(sets)) >= 6:  # with fewer speeds, humps cannot be told from scatter
            curve[mask], curve_freedom[mask] = about, fit.freedom
    return {
        "repeats": _Residuals(repeats / ct, repeat_freedom),
        "curve": _Residuals(curve / ct, curve_freedom),
    }


def _shape(found: _Residuals, force: Floats) -> Floats:
    """Relative variance 1 + (R₀/R)²: a share of the force, and a floor if the data show one."""
    knees = np.r_[0.0, np.geomspace(force.min(), force.max(), 9)]
    shapes: Floats = 1 + (knees[:, None] / force) ** 2
    spread = np.sum(found.values**2 / shapes, axis=1) + 1e-300
    deviance = found.dof * np.log(spread) + np.log(shapes) @ found.freedom + 2.0 * (knees > 0)
    best: Floats = shapes[np.argmin(deviance)]
    return best


def _worst(found: _Residuals, force: Floats) -> Mask:
    """The point furthest out, if it fails Grubbs's test at 5 % over the whole series."""
    tested = found.freedom > 0.2
    if found.dof < _LEAST_DOF or not tested.any():
        return np.zeros(len(force), dtype=bool)
    scaled = found.values**2 / _shape(found, force)
    squares = np.where(tested, scaled / np.maximum(found.freedom, 0.2), 0)
    others = max(scaled.sum() - squares.max(), 0.02 * scaled.sum() / found.dof**2) / (found.dof - 1)
    limit = stdtrit(found.dof - 1, 1 - 0.025 / tested.sum()) ** 2 * others
    # Of two repeats that disagree, either may be the wrong one.
    furthest = squares >= 0.9 * squares.max() if found.freedom[squares.argmax()] == 0.5 else None
    worst = squares == squares.max() if furthest is None else furthest
    return np.asarray(worst & (squares > limit) & (np.abs(found.values) > _LEAST_OUTLIER))


def scatter(points: Points) -> Scatter:
    """From repeats where there are enough, else about the fair curves, else within each tow."""
    group, outlier = repeat_groups(points), np.zeros(len(points), dtype=bool)
    found = remaining = _residuals(points, group, ~outlier)
    for _ in range(min(len(points) // 4, 10)):
        worst = _worst(remaining["repeats"], points.resistance)
        if not worst.any() and remaining["curve"].dof >= 2 * _LEAST_DOF:
            worst = _worst(remaining["curve"], points.resistance)
        if not worst.any():
            break
        outlier |= worst
        remaining = _residuals(points, group, ~outlier)
    within = points.error / points.resistance * points.ct
    enough = [basis for basis, dof in _PREFERENCE if found[basis].dof >= dof - 1e-9]
    if not enough and found["repeats"].dof and not np.isfinite(within).all():
        enough = ["repeats"]
    if not enough:
        known = len(points) and np.isfinite(within).all()
        sigma = within if known else np.full(len(points), np.nan)
        return Scatter(sigma, 6.0, "within-tow" if known else "none", group, outlier)
    chosen = found[enough[0]]
    shape = _shape(chosen, points.resistance)
    sigma = np.sqrt(np.sum(chosen.values**2 / shape) / chosen.dof * shape) * points.ct
    # A tow that was plainly noisier than the series keeps its own error.
    return Scatter(
        np.where(within > 2 * sigma, within, sigma), chosen.dof, enough[0], group, outlier
    )
