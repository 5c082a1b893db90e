"""From one raw tow to its means: the zero before it, the steady window, whole oscillations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from towlab.analysis import steady, stuck
from towlab.analysis.results import Caveat, DataError
from towlab.analysis.steady import Mean
from towlab.daq.errors import InputError
from towlab.daq.trace import Trace
from towlab.lab.record import Record
from towlab.lab.resistance import roles

Window = tuple[float, float]

NO_WINDOW = "no-steady-window"
_LEAST_REST = 1.0  # s
_FORCE_TOLERANCES = (0.05, 0.1, 0.2)  # of the plateau, where no speed was recorded
_IMPRECISE = 0.02  # the half width of the 95 % interval, as a share of the resistance


class Unusable(DataError):
    """A tow that gives no point. The message follows the run's name."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Tow:
    """`force` is less the `zero`, whose error it includes. `attitude` is by role, as read."""

    speed: float
    force: Mean
    zero: float | None
    rest: Window | None
    attitude: Mapping[str, float] = field(default_factory=dict)
    caveats: tuple[Caveat, ...] = ()


def steady_stretch(record: Record, speed: Trace) -> Window:
    """The user's window, or else that in which the carriage held its speed."""
    if record.window:
        return record.window
    if (found := steady.steady_window(speed.values, speed.rate)) is None:
        raise Unusable(NO_WINDOW, f"the speed never held steady for {steady.SHORTEST:g} s")
    return speed.start + found[0], speed.start + found[1]


def rest_stretch(speed: Trace, moving: float) -> Window | None:
    """The stretch at rest with which a record begins, if it does."""
    seconds = steady.at_rest(speed.values, speed.rate, moving)
    return (speed.start, speed.start + seconds) if seconds >= _LEAST_REST else None


def zero_of(trace: Trace, rest: Window | None) -> Mean | None:
    """A channel's reading at rest."""
    try:
        return steady.steady_mean(trace.between(*rest).values, trace.rate) if rest else None
    except DataError:
        return None


def _level(trace: Trace, window: Window) -> float:
    values = trace.between(*window).values
    return float(np.nanmean(values)) if np.isfinite(values).any() else math.nan


def _plateau(force: Trace, less: float) -> Window | None:
    # The ramps' inertia may be many times the resistance, so low levels count too.
    above = np.maximum(force.values - less, 0)
    found = steady.steady_window(above, force.rate, _FORCE_TOLERANCES, smoothing=2.0, floor=0.02)
    return (force.start + found[0], force.start + found[1]) if found else None


def _by_force(record: Record, force: Trace) -> tuple[Window, Window | None]:
    """With no speed to go by, the force's own plateau, and the quiet before it."""
    opening = force.between(force.start, force.start + _LEAST_REST).values
    first, noise = (np.mean(opening), np.std(opening)) if len(opening) else (math.nan, math.nan)
    if window := record.window or _plateau(force, float(first + 5 * noise)):
        step = _level(force, window) - first
        if step > 5 * noise:
            # A force is noisier than a speed, so it must move further to count as moving.
            rest = rest_stretch(replace(force, values=force.values - first), float(5 * step))
            if rest:
                return window, rest
    if window := record.window or _plateau(force, 0.0):
        return window, None
    raise Unusable(NO_WINDOW, "the resistance never held steady")


def check_sound(trace: Trace, window: Window, what: str) -> None:
    """A recorded channel has its device's overload flag. A foreign file has only its values."""
    for start, stop in stuck.frozen_stretches(trace.values, trace.rate):
        if trace.start + start < window[1] and trace.start + stop > window[0]:
            raise Unusable("frozen-channel", f"the {what} froze at {trace.start + start:.1f} s")
    if stuck.is_clipped(trace.between(*window).values):
        raise Unusable("overload", f"the {what} is clipped, so its mean would be too low")


def _mean_force(record: Record, force: Trace, window: Window) -> Mean:
    part = force.between(*window)
    if record.window and (window[0] >= window[1] or part.duration < 0.5 * (window[1] - window[0])):
        raise InputError(
            f"{record.label}: the window {window[0]:g} to {window[1]:g} s is not within the "
            f"record; give a start and a stop from 0 to {force.start + force.duration:.1f} s"
        )
    if part.overload is not None and part.overload.any():
        raise Unusable("overload", "the dynamometer was overloaded at speed")
    try:
        mean = (steady.steady_mean if record.window else steady.settled_mean)(
            part.values, part.rate
        )
    except DataError:
        raise Unusable(NO_WINDOW, "too few samples of the resistance were kept at speed") from None
    mean = mean.shifted(part.start)
    check_sound(force, (mean.start, mean.stop), "resistance")
    return mean


def _caveats(record: Record, mean: Mean, zeroed: bool, speed_drifts: bool) -> list[Caveat]:
    caveats = []
    if mean.drifts() and not record.window:
        raise Unusable(NO_WINDOW, "the resistance never settled")
    if mean.drifts() or speed_drifts:
        caveats.append(Caveat(NO_WINDOW, "the chosen window is not steady, but is used"))
    if not zeroed:
        caveats.append(
            Caveat("no-zero", "there is no rest before the tow, so no zero is taken off")
        )
    if mean.estimate.half_width > _IMPRECISE * mean.value:
        message = f"the mean is uncertain by over {_IMPRECISE:.0%}; hold the speed for longer"
        caveats.append(Caveat("imprecise-tow", message))
    return caveats


def _attitude(record: Record, window: Window, rest: Window | None) -> dict[str, float]:
    traces = {role.name: record.trace(role) for role in roles.ATTITUDE if record.find(role)}
    return {
        name: _level(trace, window) - (_level(trace, rest) if rest else 0.0)
        for name, trace in traces.items()
    }


def reduce_tow(record: Record, speed_given: float | None = None) -> Tow:
    """The tow's means. The speed is that given, or its channel's, or that noted on the run."""
    force, drifts = record.trace(roles.RESISTANCE), False
    noted = speed_given or record.details.get("speed")
    if speed_given or (noted is not None and not record.find(roles.SPEED)):
        window, rest = _by_force(record, force)
        mean, speed = _mean_force(record, force, window), float(noted or 0.0)
    else:
        carriage = record.trace(roles.SPEED)
        mean = _mean_force(record, force, steady_stretch(record, carriage))
        speed, middle = _level(carriage, (mean.start, mean.stop)), (mean.start + mean.stop) / 2
        rest = rest_stretch(carriage, speed)
        rise = _level(carriage, (middle, mean.stop)) - _level(carriage, (mean.start, middle))
        drifts = abs(rise) > steady.SPEED_TOLERANCES[0] * abs(speed)
    if not speed > 0:
        raise Unusable("bad-speed", "the speed is zero or negative; check its channel's sign")
    if zero := zero_of(force, rest):
        mean = replace(
            mean, value=mean.value - zero.value, error=math.hypot(mean.error, zero.error)
        )
    if mean.value <= 0:
        raise Unusable(
            "bad-resistance", "the resistance is not above zero; check its sign and zero"
        )
    caveats = _caveats(record, mean, bool(zero) or record.is_zeroed(roles.RESISTANCE), drifts)
    attitude = _attitude(record, (mean.start, mean.stop), rest)
    return Tow(speed, mean, zero.value if zero else None, rest, attitude, tuple(caveats))


def tow_or_cause(record: Record, speed_given: float | None = None) -> Tow | Caveat:
    """As `reduce_tow`, with a failure as a value, so that `Record.reduced` remembers it too."""
    try:
        return reduce_tow(record, speed_given)
    except Unusable as error:
        return Caveat(error.code, str(error))
