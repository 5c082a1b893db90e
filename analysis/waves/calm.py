"""Whether the water has settled, and how long it will take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import DataError, Estimate, Floats
from towlab.analysis.waves.series import running_mean

BLOCK = 8.0  # s: several periods of the waves that a tow leaves
_RECENT = 15  # blocks; the short waves die first, so older ones promise too quick a decay
_SMOOTHING = 0.08  # s: takes out sensor noise, and 1 % of a 1 Hz wave


@dataclass(frozen=True)
class Settling:
    """`level` is the height of a regular wave with the energy of the roughest probe, in m.

    `wait` is the seconds until it is below `limit`: zero when calm, None when it is not falling.
    `times` (s before the end, negative) and `levels` are its history; `decay_rate` is in 1/s.
    """

    calm: bool
    level: Estimate
    limit: float
    wait: Estimate | None
    decay_rate: float | None
    times: Floats
    levels: Floats


def _levels(values: Floats, rate: float, count: int) -> Floats:
    """By block, about the mean of the whole record, so that a slow seiche counts too."""
    size = int(BLOCK * rate)
    if not size or len(values) < size or not np.isfinite(values).any():
        return np.full(count, np.nan)
    smooth = running_mean(values - np.nanmean(values), int(_SMOOTHING * rate))
    blocks = np.pad(smooth, (count * size, 0), constant_values=np.nan)[-count * size :]
    blocks = blocks.reshape(count, size)
    known = np.isfinite(blocks).sum(axis=1)
    variance = np.nansum(blocks**2, axis=1) / np.maximum(known, 1)
    return np.where(known >= size / 2, np.sqrt(8 * variance), np.nan)


def _trend(times: Floats, levels: Floats) -> tuple[Estimate, float, int] | None:
    """The decay rate since the level was highest, the scatter of its logarithm, and their dof."""
    known = np.flatnonzero(levels > 0)[-_RECENT:]
    if len(known) < 4:
        return None
    # The last disturbance ends with the last block that is near the highest.
    since = np.flatnonzero(levels[known] >= 0.9 * levels[known].max())[-1]
    known = known[min(int(since), len(known) - 4) :]
    x, y, dof = times[known] - times[known].mean(), np.log(levels[known]), len(known) - 2
    slope = float(x @ y / (x @ x))
    scatter = math.sqrt(np.sum((y - y.mean() - slope * x) ** 2) / dof)
    return Estimate.from_error(-slope, scatter / math.sqrt(x @ x), dof), scatter, dof


def settle(probes: Sequence[tuple[Floats, float]], limit: float) -> Settling:
    """From each probe's elevations and rate, all ending now. The decay is taken as exponential."""
    count = int(max(len(values) / rate for values, rate in probes) / BLOCK + 1e-9)
    if not count:
        raise DataError(f"the record is too short to judge the water; it takes {BLOCK:g} s")
    levels = np.fmax.reduce([_levels(values, rate, count) for values, rate in probes])
    if math.isnan(now := float(levels[-1])):
        raise DataError(f"no probe gave readings in the last {BLOCK:g} s; check the probes")
    times = (np.arange(count, dtype=np.float64) - count + 0.5) * BLOCK
    level, wait, decay_rate = Estimate(now, math.nan, math.nan), None, None
    if trend := _trend(times, levels):
        rate, scatter, dof = trend
        spread = Estimate.from_error(0, scatter, dof).high
        level = Estimate(now, now * math.exp(-spread), now * math.exp(spread))
        if rate.low > 0 and now > limit:
            decay_rate, fall = rate.value, math.log(now / limit)
            slack = math.hypot(spread, fall * rate.half_width / rate.value)
            ends = ((fall + e) / rate.value - BLOCK / 2 for e in (0, -slack, slack))
            wait = Estimate(*(max(end, 0.0) for end in ends))
    if now <= limit:
        wait = Estimate(0.0, 0.0, 0.0)
    return Settling(now <= limit, level, limit, wait, decay_rate, times, levels)
