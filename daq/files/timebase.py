"""The sample rate and the missing rows, from a time column that may be rounded."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from towlab.daq.files import limits
from towlab.daq.trace import Floats

Times = Callable[[], Iterator[Floats]]  # the column in batches, from the top at each call
_HEAD = 20_000  # times from which the usual step and the rounding are judged
_SHORTEST_STEP = 1e-12


class UnevenError(Exception):
    """No steady rate fits the times. The message says where."""


@dataclass(frozen=True)
class Timebase:
    """`gaps` are (row, count): that many samples are missing before that row.

    `jitter` is how far, in steps, a time lay off the grid beyond what rounding explains.
    """

    rate: float
    start: float = 0.0
    gaps: tuple[tuple[int, int], ...] = ()
    jitter: float = 0.0


def _resolution(times: Floats) -> float:
    """The last decimal place in use, or 0 if the times are written in full."""
    slack = 4 * float(np.spacing(np.abs(times).max()))
    for places in range(10):
        if np.abs(times - np.round(times, places)).max() <= slack:
            return 10.0**-places
    return 0.0


def _steps(times: Times) -> Iterator[tuple[int, Floats, Floats]]:
    """Each batch's first row, its times, and the step that leads to each (NaN at the top)."""
    row, last = 0, math.nan
    for batch in times():
        yield row, batch, np.diff(batch, prepend=last)
        row, last = row + len(batch), batch[-1]


def _gaps(times: Times, longest: float) -> tuple[NDArray[np.int64], NDArray[np.int64], float]:
    """The rows after steps beyond `longest`, the samples missing there, and the usual step."""
    rows, lengths, span, count = [], [], 0.0, -1
    for row, batch, steps in _steps(times):
        found = np.flatnonzero(steps > longest)
        rows.append(row + found)
        lengths.append(steps[found])
        steps[found] = 0
        span, count = span + float(np.nansum(steps)), count + len(batch) - len(found)
        if sum(map(len, rows)) > limits.GAPS:
            raise UnevenError(f"over {limits.GAPS:,} steps are longer than {longest:.3g} s")
    if span <= 0:
        raise UnevenError("the time hardly ever moves on")
    step = span / count
    missing = np.clip(np.rint(np.concatenate(lengths) / step) - 1, 1, 1e15).astype(np.int64)
    return np.concatenate(rows), missing, step


def _fit(times: Times, longest: float) -> tuple[Timebase, float, float, int]:
    """A least-squares line through the times: the time base, the half range of the residuals,
    the time at which they are worst, and the number of steps spanned.
    """
    rows, missing, step = _gaps(times, longest)
    shifts = np.concatenate([[0], np.cumsum(missing)])
    start = float(next(times())[0])

    def residuals(step: float) -> Iterator[tuple[Floats, Floats]]:
        row = 0
        for batch in times():
            index = np.arange(row, row := row + len(batch), dtype=np.float64)
            if len(rows):
                index += shifts[np.searchsorted(rows, index, "right")]
            yield index, batch - start - index * step

    n, sx, sy, sxx, sxy = np.sum(
        [(len(x), x.sum(), y.sum(), (x * x).sum(), (x * y).sum()) for x, y in residuals(step)], 0
    )
    slope = (n * sxy - sx * sy) / (n * sxx - sx * sx)
    step, mean = float(step + slope), (sy - slope * sx) / n
    low, high, worst = math.inf, -math.inf, (0.0, start)
    for x, y in residuals(step):
        low, high, at = min(low, y.min()), max(high, y.max()), np.abs(y - mean).argmax()
        worst = max(worst, (abs(y[at] - mean), start + x[at] * step + y[at]))
    if not step > _SHORTEST_STEP:
        raise UnevenError("the time does not rise")
    base = Timebase(1 / step, start, tuple(zip(rows.tolist(), missing.tolist(), strict=True)))
    return base, float(high - low) / 2, float(worst[1]), int(n + shifts[-1]) - 1


def simplest_rate(step: float, slack: float, declared: float | None = None) -> float:
    """The roundest rate whose step is within `slack` of this one: 300 Hz, not 300.03."""
    if declared and abs(1 / declared - step) <= slack + 1e-6 * step:
        return declared
    rates = []
    for digits in range(1, 10):
        rates += [float(f"{1 / step:.{digits}g}"), 1 / float(f"{step:.{digits}g}")]
        if digits == 2:
            rates += [2.0 ** round(math.log2(1 / step / k)) * k for k in (1, 100)]
    return next((rate for rate in rates if abs(1 / rate - step) <= slack + 1e-13 * step), 1 / step)


def _check_order(times: Times) -> None:
    for _, batch, steps in _steps(times):
        if len(back := np.flatnonzero(steps < 0)):
            at = back[0]
            raise UnevenError(
                f"the time goes back from {batch[at] - steps[at]:g} to {batch[at]:g} s"
            )


def _head(times: Times) -> Floats:
    head = np.empty(0)
    for batch in times():
        if len(head := np.concatenate([head, batch])) >= _HEAD:
            break
    return head


def _are_regular(is_long: NDArray[np.bool_]) -> bool:
    """Rounding to a grain near the step makes steps that look like missing rows, but it makes
    them regularly and throughout: 80 Hz to 0.01 s goes 1, 1, 2, 1.
    """
    apart = np.diff(np.flatnonzero(is_long))
    if len(apart) < 4:
        return False
    usual = apart[np.abs(apart - np.median(apart)) <= 1]
    return bool(usual.sum() > 0.7 * len(is_long))


def fit_timebase(times: Times, declared: float | None = None) -> Timebase:
    """`declared` is a rate that the file states; it is used if the times bear it out."""
    head = _head(times)
    if len(head) < 2:
        if declared and len(head):
            return Timebase(declared, float(head[0]))
        raise UnevenError("there are fewer than two times")
    _check_order(times)
    steps = np.diff(head)
    if not (steps > 0).any():
        raise UnevenError("the time never moves on")
    usual, grain = float(np.median(steps[steps > 0])), _resolution(head)
    is_coarse = grain > usual / 2.5 and (
        np.count_nonzero(steps == 0) >= 3 or _are_regular(steps > 1.5 * usual)
    )
    trials = [math.inf, *([usual + 1.5 * grain] if is_coarse else []), 1.5 * usual]
    where = float(head[0])
    for longest in trials:
        base, scatter, where, span = _fit(times, longest)
        step, rounded = 1 / base.rate, is_coarse and longest != trials[-1]
        allowed = 0.55 * grain + 0.5 * step * bool(base.gaps) if rounded else 0.0
        if base.gaps:
            allowed = max(allowed, 0.6 * step)
        elif span >= 30 or scatter < 0.6 * grain < 0.3 * step:
            allowed = max(allowed, 0.4 * step)
        if scatter > max(allowed, 0.05 * step) or len(base.gaps) > max(
            1, 0.2 * len(steps), 0.02 * span
        ):
            continue
        missing = sum(count for _, count in base.gaps)
        if missing > 10 * (span - missing) + 100_000:
            raise UnevenError(f"the time leaps by {max(c for _, c in base.gaps) * step:g} s")
        jitter = scatter / step if scatter > max(0.6 * grain, 0.02 * step) else 0.0
        rate = simplest_rate(step, 2 * scatter / span, declared)
        return Timebase(rate, base.start, base.gaps, jitter)
    low, high = steps.min(), steps.max()
    raise UnevenError(
        f"the time steps run from {low:.3g} to {high:.3g} s, most unevenly near {where:g} s"
    )
