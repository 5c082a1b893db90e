"""A load cell's reading that froze or hit a limit, and so looks steadier than a sound one."""

import numpy as np

from towlab.analysis.results import Floats

_HELD = 1.0  # s
_FEWEST = 10  # samples, to judge by


def _is_lively(values: Floats, step: float) -> bool:
    """Whether it jitters by more than rounding does. A smooth ramp into a level does not."""
    bends = np.diff(values, 2)
    return bool(np.mean(bends[1:] * bends[:-1] < 0) > 0.2 and np.median(np.abs(bends)) > 2 * step)


def frozen_stretches(values: Floats, rate: float) -> list[tuple[float, float]]:
    """In seconds: where one value repeats for a second or more, straight after a lively second."""
    count = max(round(_HELD * rate), _FEWEST)
    if np.count_nonzero(values[1:] == values[:-1]) < count - 1:
        return []
    steps = np.abs(np.diff(values))
    edges = np.flatnonzero(np.r_[True, steps != 0, True])
    held = [edges[i : i + 2] for i in np.flatnonzero(np.diff(edges) >= count)]
    if not held or not (steps > 0).any():
        return []
    step = float(steps[steps > 0].min())
    return [
        (start / rate, stop / rate)
        for start, stop in held
        if start >= count and _is_lively(values[start - count : start], step)
    ]


def is_clipped(values: Floats) -> bool:
    """Whether it returns again and again to a highest value, far more often than to those below."""
    if not np.isfinite(values).any():
        return False
    at_top = values == np.nanmax(values)
    if at_top.mean() < 0.02 or np.count_nonzero(at_top[1:] & ~at_top[:-1]) < 3:
        return False
    counts = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    return len(counts) > 2 * _FEWEST and bool(counts[-1] > 5 * counts[-4:-1].mean())
