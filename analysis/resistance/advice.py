"""What to tow next: where a run would most narrow the interval of 1+k, and the curve's gaps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from towlab.analysis.resistance.fitted import FormFactor, Range
from towlab.analysis.resistance.friction import friction
from towlab.analysis.resistance.points import Points
from towlab.analysis.resistance.prohaska import abscissa
from towlab.analysis.resistance.scatter import Scatter
from towlab.analysis.results import GRAVITY, DataError, Floats

QUARTER_KNOT = 0.25 * 1852 / 3600  # m/s; Telfer asks for a run at each, of the ship's speed
_CANDIDATES = 21


@dataclass(frozen=True)
class Advice:
    """`narrowing` is the share by which the error of 1+k should fall, with the tows before."""

    model: str
    speed: float
    fn: float
    narrowing: float


@dataclass(frozen=True)
class Gap:
    """A stretch between two of a model's runs, and the speeds that would fill it."""

    model: str
    start: float
    stop: float
    speeds: Floats


def _candidates(points: Points, fit: FormFactor, models: list[str], least_rn: float) -> Points:
    """Tows that could be made over the fit's range, with the resistance to be expected."""
    fn = np.tile(np.linspace(*fit.fn_range, _CANDIDATES), len(models))
    latest = np.repeat([np.flatnonzero(points.model == name)[-1] for name in models], _CANDIDATES)
    like = points[latest]
    speed = like.speed * fn / like.fn
    viscous = fit.one_plus_k.value * friction(like.rn * fn / like.fn, points.line)
    waves = fit.joint(fn) if fit.joint else (fit.gradient or 0.0) * fn ** (fit.exponent or 4.0)
    ct = np.maximum(viscous + waves, like.cf)
    possible = like.at(speed, like.resistance * ct / like.ct * (speed / like.speed) ** 2)
    return possible[possible.rn > least_rn]


def _rows(points: Points, fit: FormFactor) -> tuple[Floats, Floats]:
    """The fit's design matrix, with 1+k last; and what multiplies C_T to make its ordinate."""
    if fit.joint:
        return fit.joint.rows(points.fn, points.cf), np.ones(len(points))
    terms = [abscissa(points.fn / 0.2, points.cf, fit.exponent) / 300] if fit.exponent else []
    return np.column_stack([*terms, np.ones(len(points))]), 1 / points.cf


def advise(
    points: Points,
    scatter: Scatter,
    fit: FormFactor,
    models: list[str],
    count: int = 1,
    least_rn: float = 0.0,
) -> list[Advice]:
    """The best tows of these models, one after another: a sequential c-optimal design.

    The scatter expected of a tow is that of the runs so far with the same resistance.
    """
    done, possible = points[fit.used], _candidates(points, fit, models, least_rn)
    if not len(possible):
        raise DataError("every tow in the range would be at an Rn where laminar flow was seen")
    share = scatter.sigma / points.ct
    share = share if np.all(share > 0) else np.ones(len(points))
    order = np.argsort(points.resistance)
    (rows, scale), (new_rows, new_scale) = _rows(done, fit), _rows(possible, fit)
    variance = (share[fit.used] * done.ct * scale) ** 2
    expected = np.interp(possible.resistance, points.resistance[order], share[order])
    new_variance = (expected * possible.ct * new_scale) ** 2
    inverse = fit.joint.inverse if fit.joint else np.linalg.inv(rows.T @ rows)
    before, advice = float((rows @ inverse[-1]) ** 2 @ variance), []
    for _ in range(count):
        # Sherman and Morrison: the weight that each candidate would get, and take from the rest.
        pull = new_rows @ inverse
        damping = 1 + np.sum(pull * new_rows, axis=1)
        gained = pull[:, -1] / damping
        weights = rows @ inverse[-1] - gained[:, None] * (pull @ rows.T)
        after = weights**2 @ variance + gained**2 * new_variance
        best = int(np.argmin(after))
        narrowing = 1 - math.sqrt(after[best] / before)
        speed, fn = float(possible.speed[best]), float(possible.fn[best])
        advice.append(Advice(str(possible.model[best]), speed, fn, narrowing))
        inverse = inverse - np.outer(pull[best], pull[best]) / damping[best]
        rows, variance = np.vstack([rows, new_rows[best]]), np.r_[variance, new_variance[best]]
    return advice


def opening(points: Points, lengths: Mapping[str, float], span: Range, count: int) -> list[Advice]:
    """With no fit yet: each model in turn at the Fn furthest from its runs so far, ends first."""
    choice = np.linspace(span[1], max(span[0], 0.1 * span[1]), _CANDIDATES)
    inside = points.within(*span, margin=0.005)
    done, advice = {name: points.fn[inside & (points.model == name)] for name in lengths}, []
    for _ in range(count):
        name = min(done, key=lambda model: len(done[model]))
        fn = float(choice[np.argmax(np.abs(choice[:, None] - done[name]).min(axis=1, initial=1.0))])
        advice.append(Advice(name, fn * math.sqrt(GRAVITY * lengths[name]), fn, math.nan))
        done[name] = np.r_[done[name], fn]
    return advice


def gaps(model: str, speeds: Floats, step: float) -> list[Gap]:
    """Stretches of over one and a half steps with no run, the widest first."""
    ordered, found = np.sort(speeds), []
    for start, stop in zip(ordered[:-1].tolist(), ordered[1:].tolist(), strict=True):
        if (parts := min(round((stop - start) / step), 1000)) > 1:
            found.append(Gap(model, start, stop, np.linspace(start, stop, parts + 1)[1:-1]))
    return sorted(found, key=lambda gap: gap.start - gap.stop)
