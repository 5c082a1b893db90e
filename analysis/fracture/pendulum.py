"""Absorbed energy and friction from a pendulum's angle in time.

Angles are in radians from the hanging position. A pendulum of moment M at angle θ holds the
energy M (1 - cos θ).
"""

import math
from dataclasses import dataclass

import numpy as np

from towlab.analysis.fracture.integral import running_integral
from towlab.analysis.results import DataError, Estimate, Floats

CHECK_SWINGS = 11  # half swings of the friction check: the first, and ten more
_STOPPED = math.radians(3)  # a bar is through the anvils, or has held, within this angle
_APEX = 0.05  # s either side of a turning point, over which its parabola is fitted
_ZERO_LIMIT = math.radians(0.5)


@dataclass(frozen=True)
class Swing:
    """`turns` are the sizes of the turning angles after release; none if the hammer was stopped.

    `strike` is the time at which it first reached the hanging position.
    """

    release: float
    turns: tuple[float, ...]
    strike: float


@dataclass(frozen=True)
class Friction:
    """The `loss` in J for each half swing, from a free swing that covered the angle `arc` in each.

    `first_loss` is that of the first half swing alone, and `half_swings` the number used. With
    no `arc`, the free swing is taken to have risen as high as it began.
    """

    loss: Estimate
    arc: float | None
    first_loss: float
    half_swings: int

    def over(self, swing: Swing) -> float:
        """Bearing and air loss in proportion to the angle swept, as in ISO 148-1."""
        return self.loss.value * (swing.release + swing.turns[0]) / (self.arc or 2 * swing.release)


def potential_energy(moment: float, angle: float) -> float:
    return moment * (1 - math.cos(angle))


def absorbed_energy(moment: float, swing: Swing, friction: Friction | None) -> float:
    """M (cos β - cos α), less the losses."""
    rise = swing.turns[0]
    lost = friction.over(swing) if friction else 0.0
    return moment * (math.cos(rise) - math.cos(swing.release)) - lost


def _first_fall(angle: Floats, rate: float) -> tuple[int, float]:
    """A sample early in the first free fall, and the sign of the side that it falls from."""
    step = max(1, round(0.05 * rate))
    speed = (angle[step:] - angle[:-step]) * rate / step
    fast = np.flatnonzero(np.abs(speed) > 2.5)  # rad/s: no hand or motor lifts a hammer so fast
    if not len(fast):
        raise DataError("the hammer does not swing in this record; check the angle and its unit")
    return int(fast[0]), -float(np.sign(speed[fast[0]]))


def _latched(angle: Floats, rate: float, fall: int) -> float:
    """The angle of the last stillness before the fall."""
    size = max(3, round(0.15 * rate))
    before = angle[max(fall - round(2 * rate), 0) : fall]
    if len(before) >= 2 * size:
        windows = np.lib.stride_tricks.sliding_window_view(before, 2 * size)[:: max(1, size // 8)]
        still = np.flatnonzero(windows.std(axis=1) < math.radians(0.15))
        if len(still):
            return float(np.median(windows[still[-1], :size]))
    raise DataError(
        "the record does not show the hammer on its latch; start it a second before the release"
    )


def _zero_error(angle: Floats, rate: float) -> float:
    """Where the fall itself says that the hammer hangs.

    θ'' = -ω² sin(θ - δ), integrated twice, is linear in ω² cos δ and ω² sin δ.
    """
    time = np.arange(len(angle)) / rate
    terms = [
        running_integral(running_integral(f(angle), 1 / rate), 1 / rate) for f in (np.sin, np.cos)
    ]
    design = np.column_stack([np.ones_like(time), time, *terms])
    *_, sine, cosine = np.linalg.lstsq(design, angle)[0]
    return math.atan2(cosine, -sine)


def _apex(size: Floats, rate: float) -> float | None:
    """The top of one excursion, or None if the record does not hold all of it."""
    if not np.isfinite(size).any():
        return None
    top, reach = int(np.nanargmax(size)), max(2, round(_APEX * rate))
    near = size[max(top - reach, 0) : top + reach + 1]
    if len(near) < 2 * reach + 1 or np.isnan(near).any():
        return None
    curve, slope, level = np.polyfit(np.linspace(-1, 1, len(near)), near, 2)
    return float(level - slope**2 / (4 * curve)) if abs(slope) < -2 * curve else None


def _turns(angle: Floats, rate: float) -> list[float]:
    """`angle` starts at the strike, rising."""
    clear = np.flatnonzero(np.abs(angle) > _STOPPED / 2)
    changes = clear[1:][np.diff(np.sign(angle[clear])) != 0]
    turns: list[float] = []
    for excursion in np.split(np.abs(angle), changes)[:CHECK_SWINGS]:
        if (apex := _apex(excursion, rate)) is None:
            break
        turns.append(apex)
    return turns


def read_swing(angle: Floats, rate: float, release: float | None = None) -> Swing:
    """Find the release and the turning points, whichever way the encoder counts.

    Given the `release` angle, the latch is the datum and the record's own zero does not matter.
    """
    if rate < 50:
        raise DataError(f"the angle was read {rate:.3g} times a second; a swing needs 50 or more")
    fall, side = _first_fall(angle, rate)
    latched = _latched(angle, rate, fall)
    angle = -side * angle if release is None else -side * (angle - latched) - release
    release = side * latched if release is None else release
    mend = "check the encoder's gain and zero, and the release angle"
    if not math.radians(20) < release < math.pi:
        raise DataError(f"the hammer is latched at {math.degrees(release):.0f}°; {mend}")
    down = np.flatnonzero(angle[fall:] > -_STOPPED)
    if not len(down):
        raise DataError(f"the record ends before the hammer is down; if it does not, {mend}")
    strike = fall + int(down[0])
    start = max(fall - round(0.1 * rate), 0)
    if np.isnan(angle[start:strike]).any():
        raise DataError("angles are missing from the hammer's fall")
    if abs(error := _zero_error(angle[start:strike], rate)) > _ZERO_LIMIT:
        raise DataError(
            f"by its fall the hammer hangs {math.degrees(abs(error)):.1f}° from the zero; {mend}"
        )
    speed = (angle[strike] - angle[strike - 2]) * rate / 2
    time = strike / rate - float(angle[strike] / speed)
    soon = angle[strike : strike + round(0.6 * rate)]
    if len(soon) == round(0.6 * rate) and soon.max() < _STOPPED:
        return Swing(release, (), time)
    through = np.flatnonzero(angle[strike:] > 0)
    turns = _turns(angle[strike + through[0] :], rate) if len(through) else []
    if not turns:
        raise DataError("the top of the hammer's rise is missing from the record")
    return Swing(release, tuple(turns), time)


def friction_of(moment: float, swing: Swing) -> Friction:
    """From a swing with no bar. Whole swings are compared, so that an error of zero cancels."""
    if not swing.turns:
        raise DataError("the hammer was stopped, so this is no free swing")
    held = np.array([potential_energy(moment, angle) for angle in swing.turns])
    first = potential_energy(moment, swing.release) - float(held[0])
    if first > 0.05 * held[0]:
        raise DataError(f"the first half swing lost {first:.1f} J, so this is no free swing")
    losses = -np.diff(held[::2]) / 2
    # A brake or the lifting motor ends the free swing.
    usual = losses[0] if 0 < losses[:1].sum() < 3 * abs(first) + 0.001 * held[0] else 0.0
    losses = losses[np.logical_and.accumulate(np.abs(losses - usual) < 0.5 * usual)]
    if len(losses) > 1:
        error = losses.std(ddof=1) / math.sqrt(len(losses))
        loss = Estimate.from_error(losses.mean(), error, len(losses) - 1)
    else:
        loss = Estimate(float(losses[0]) if len(losses) else first, math.nan, math.nan)
    return Friction(loss, swing.release + swing.turns[0], first, 1 + 2 * len(losses))
