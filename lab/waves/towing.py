"""The carriage's part in a test in waves: its speed, and the mean resistance at that speed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from towlab.analysis.results import DataError, Estimate, Floats
from towlab.analysis.steady import at_rest, steady_mean, steady_window
from towlab.analysis.waves.series import Window
from towlab.daq.trace import Trace
from towlab.lab.record import Record
from towlab.lab.resistance.roles import RESISTANCE, SPEED

STANDING = 0.02  # m/s; slower than this is no speed at all


def speed_of(record: Record, given: float | None) -> tuple[float, Window | None]:
    """The model's speed, and the stretch in which it holds if it does not hold throughout."""
    if not record.find(SPEED):
        return float(record.details.get("speed", 0.0) if given is None else given), record.window
    trace = record.trace(SPEED)
    if record.window:
        trace = trace.between(*record.window)
    if not np.isfinite(trace.values).any():
        raise DataError(f"{trace.name!r} has no readings; check the channel and the window")
    window = record.window
    if np.nanpercentile(np.abs(trace.values), 95) < STANDING:
        return given or 0.0, window
    if not window:
        if not (steady := steady_window(trace.values, trace.rate)):
            raise DataError("the speed is never steady; choose a stretch with --window")
        window = trace.start + steady[0], trace.start + steady[1]
    measured = abs(float(np.nanmean(trace.between(*window).values)))
    return measured if given is None else given, window


@dataclass(frozen=True)
class TowingForce:
    """`zero` is its reading at rest, where the record begins so."""

    trace: Trace
    zero: Estimate = field(default_factory=lambda: Estimate(0.0, 0.0, 0.0))

    def mean(self, window: Window | None) -> tuple[Estimate, Window]:
        """Over whole oscillations of the window, less the zero."""
        part = self.trace.between(*window) if window else self.trace
        found = steady_mean(part.values, part.rate).shifted(part.start)
        return found.estimate.less(self.zero), (found.start, found.stop)


def _zero(rest: Floats) -> Estimate:
    """Waves may already be pushing to and fro, which a taper averages out.

    That leaves the sensor's noise. Second differences show it, at six times its variance.
    """
    weights = np.hanning(len(rest)) * np.isfinite(rest)
    weights /= weights.sum()
    noise = math.sqrt(np.nanmean(np.diff(rest, 2) ** 2) / 6)
    error = noise * float(np.linalg.norm(weights))
    return Estimate.from_error(float(np.nansum(rest * weights)), error, len(rest) // 2)


def resistance_of(record: Record) -> TowingForce | None:
    if not record.find(RESISTANCE):
        return None
    force = record.trace(RESISTANCE)
    if record.find(SPEED):
        speed = record.trace(SPEED)
        rest = force.between(speed.start, speed.start + at_rest(speed.values, speed.rate)).values
        moves = np.nanpercentile(np.abs(speed.values), 95) >= STANDING
        if moves and np.isfinite(np.diff(rest, 2)).sum() >= max(force.rate, 2):
            return TowingForce(force, _zero(rest))
    return TowingForce(force)


def same_speed(one: float, other: float) -> bool:
    return abs(one - other) <= 0.02 * max(one, other)


def speed_groups(speeds: Sequence[float]) -> list[list[int]]:
    """The indices of the speeds that were meant to be the same, slowest first."""
    groups: list[list[int]] = []
    for i in sorted(range(len(speeds)), key=lambda i: speeds[i]):
        if groups and same_speed(speeds[groups[-1][0]], speeds[i]):
            groups[-1].append(i)
        else:
            groups.append([i])
    return groups
