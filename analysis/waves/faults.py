"""Find what a probe or a motion sensor got wrong: spikes, lost echoes, clipping, freezing."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from towlab.analysis.results import Floats
from towlab.analysis.waves.series import dominant_frequency, noise_level, stretches

Mask = NDArray[np.bool_]
Kind = Literal["spikes", "lost-echo", "clipping", "frozen-channel", "gap"]

LONGEST_BRIDGE = 0.125  # of the dominant period


@dataclass(frozen=True)
class Fault:
    """Every occurrence of one kind. Times are seconds from the first sample.

    `bridged` of the `count` were short enough to interpolate.
    """

    kind: Kind
    count: int
    seconds: float
    first: float
    bridged: int


def _size(values: Floats) -> float:
    """The amplitude of the signal's larger waves."""
    low, high = np.nanpercentile(values, [2, 98])
    return float(high - low) / 2


def _held(values: Floats) -> list[tuple[int, int]]:
    """Stretches of one repeated value, longer than a slow sensor's own repeats."""
    edges = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan) != 0)
    lengths = np.diff(edges)
    usual = np.median(lengths) if len(lengths) > 20 else 1
    return [(int(edges[i]), int(edges[i + 1])) for i in np.flatnonzero(lengths > 2 * usual)]


def _lost_echoes(values: Floats, rate: float) -> Mask:
    """Where the reading leaps away and holds one value, or leaps back within a second."""
    lost = np.zeros(len(values), np.bool_)
    steps = np.nan_to_num(np.diff(values, prepend=values[0], append=values[-1]))
    if not (moving := np.abs(steps[steps != 0])).size:
        return lost
    held = _held(values)
    rest = values.copy()
    for start, stop in held:
        rest[start + 1 : stop] = np.nan
    leap = max(8 * float(np.percentile(moving, 80)), 0.7 * _size(rest))
    for start, stop in held:
        # A sensor that merely sticks comes back with a leap too, but goes without one.
        lost[start:stop] = abs(steps[start] if start else steps[stop]) > leap
    leaps = np.flatnonzero(np.abs(steps) > leap).tolist()
    done = 0
    for away, back in pairwise(leaps):
        if away >= done and steps[away] * steps[back] < 0 and back - away <= max(rate, 2):
            lost[away:back] |= back - away > 2  # shorter ones are spikes
            done = back + 1
    return lost


def _spikes(values: Floats) -> Mask:
    """One or two samples far from the median of five: beyond noise and the signal's own curve."""
    known = np.flatnonzero(np.isfinite(values))
    filled = np.interp(np.arange(len(values)), known, values[known])
    padded = np.pad(filled, 2, mode="reflect")
    smooth = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)[:, 2]
    bend = float(np.percentile(np.abs(np.diff(smooth, 2)), 99))
    steps = np.abs(np.diff(filled))
    quantum = float(steps[steps > 0].min()) if steps.any() else 0.0
    limit = max(8 * noise_level(values), 4 * bend, 0.2 * _size(smooth), 3 * quantum)
    limits = np.full(len(values), limit)
    limits[[0, 1, -2, -1]] += 2 * np.percentile(np.abs(np.diff(smooth)), 99)  # one-sided there
    return np.abs(values - smooth) > limits


def _stuck(values: Floats, cycle: float) -> tuple[Mask, Mask]:
    """Clipped and frozen samples: held where the signal was moving too fast for rounding."""
    clipped, frozen = np.zeros((2, len(values)), np.bool_)
    steps = np.abs(np.diff(values))
    if not (steps > 0).any():
        return clipped, np.isfinite(values)
    floor = max(20 * float(steps[steps > 0].min()), 10 * noise_level(values))
    size, limits = _size(values), (np.nanmin(values), np.nanmax(values))
    leap = 2 * float(np.nanpercentile(steps[steps > 0], 99))
    for start, stop in _held(values):
        before = values[max(start - min(stop - start, round(cycle)), 0) : start + 1]
        moved = np.nanmax(before) - np.nanmin(before)
        if moved > floor and values[start] in limits and stop - start < 0.6 * cycle:
            clipped[start:stop] = True
        elif moved > max(floor, 0.4 * size):
            # A rounded signal can pause by chance, but not for long, and it moves on gently.
            leaps_back = stop < len(values) and steps[stop - 1] > leap
            frozen[start + 1 : stop] = leaps_back or stop - start > max(0.5 * cycle, 6)
    return clipped, frozen


def _bridge(values: Floats, longest: int) -> None:
    """Fill short gaps with a cubic fitted to the samples on both sides."""
    source = values.copy()
    for start, stop in stretches(np.isnan(source)):
        if stop - start > longest or start == 0 or stop == len(values):
            continue
        reach = max(stop - start, longest // 2, 2)
        near = np.arange(max(start - reach, 0), min(stop + reach, len(values)))
        near = near[np.isfinite(source[near])]
        terms = min(4, len(near))
        fit = np.linalg.lstsq(np.vander((near - start) / reach, terms), source[near])[0]
        values[start:stop] = np.polyval(fit, np.arange(stop - start) / reach)


def screen(values: Floats, rate: float, overload: Mask | None = None) -> tuple[Floats, list[Fault]]:
    """The signal with its faults taken out, and what they were.

    Bad samples become NaN, and the shortest gaps are then interpolated. Nothing moves in time.
    Clipped samples stay, as a lower bound on the crest.
    """
    clean = np.where(np.isfinite(values), values, np.nan)
    over = np.zeros(len(clean), np.bool_) if overload is None else overload
    found: dict[Kind, Mask] = {"gap": np.isnan(clean) & ~over, "clipping": over}
    if np.isfinite(clean).sum() >= 16:
        found["lost-echo"] = _lost_echoes(clean, rate)
        clean[found["lost-echo"]] = np.nan
    if np.isfinite(clean).sum() >= 16:
        found["spikes"] = _spikes(clean)
        clean[found["spikes"]] = np.nan
        cycle = rate / dominant_frequency(clean, rate)
        clipped, found["frozen-channel"] = _stuck(clean, cycle)
        found["clipping"] = over | clipped
        clean[found["frozen-channel"]] = np.nan
        # Drift can dominate a quiet channel, and must not license a long bridge.
        _bridge(clean, max(int(LONGEST_BRIDGE * min(cycle, len(clean) / 10)), 1))
    faults = []
    for kind, mask in found.items():
        if places := stretches(mask):
            bridged = sum(bool(np.isfinite(clean[a]) and clean[a] != values[a]) for a, _ in places)
            seconds = int(mask.sum()) / rate
            faults.append(Fault(kind, len(places), seconds, places[0][0] / rate, bridged))
    return clean, faults
