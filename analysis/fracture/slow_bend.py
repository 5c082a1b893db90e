"""A slow notched bend's load against deflection: its peak, its energies and its brittle drop."""

from dataclasses import dataclass, replace

import numpy as np

from towlab.analysis.fracture.integral import running_integral
from towlab.analysis.results import Caveat, DataError, Floats

_LEAST_DROP = 0.1  # of the maximum load
_SAME_TRAVEL = 0.001  # of the whole stroke
_BROKEN = 0.2  # of the maximum load: a test that ends below this has run its course
_LONGEST_STROKE = 1.0  # m


@dataclass(frozen=True)
class Unloading:
    """An unload-and-hold loop: the load and deflection at which it began, and its area.

    `hold` is the time spent unloaded, in s, where the record has times.
    """

    load: float
    deflection: float
    after_yield: bool
    hold: float | None
    energy: float


@dataclass(frozen=True)
class Bend:
    """In N, m and J. `toe` is the travel taken off as slack, and `stiffness` the bar's, in N/m.

    `drop_load` is the load from which the crack ran, and `drop_ratio` its share of the maximum.
    """

    max_load: float
    deflection_at_max_load: float
    initiation_energy: float
    propagation_energy: float
    total_energy: float
    drop_load: float | None
    drop_ratio: float | None
    deflection_at_drop: float | None
    stiffness: float
    toe: float
    unloadings: tuple[Unloading, ...]


@dataclass(frozen=True)
class BendCurve:
    """The corrected curve. `used` are the first and last of the given samples that are in it."""

    deflection: Floats
    load: Floats
    used: tuple[int, int]
    bend: Bend
    caveats: tuple[Caveat, ...]


def _noise(load: Floats) -> float:
    """From second differences, which in a sparse record would measure the curve itself."""
    return float(np.median(np.abs(np.diff(load, 2)))) / 1.65 if len(load) > 100 else 0.0


def _elastic_line(travel: Floats, load: Floats) -> tuple[float, float]:
    """Stiffness and intercept of the steepest fifth of the first loading. It ends at the peak."""
    levels = np.linspace(0.02, 0.7, 35) * load[-1]
    levels = levels[levels > load[0]]
    if len(levels) < 2:
        raise DataError("the record begins near its maximum load; give the test from its start")
    after = np.searchsorted(np.maximum.accumulate(load), levels)
    share = (levels - load[after - 1]) / (load[after] - load[after - 1])
    reached = travel[after - 1] + share * (travel[after] - travel[after - 1])
    size = min(11, len(levels))
    lines = [
        np.polyfit(levels[i : i + size], reached[i : i + size], 1)
        for i in range(len(levels) - size + 1)
    ]
    rising = [line for line in lines if line[0] * load[-1] > 1e-6 * np.ptp(travel)]
    if not rising:
        raise DataError("the deflection does not grow with the load; check which column is which")
    compliance, intercept = min(rising, key=lambda line: line[0])
    return 1 / float(compliance), float(intercept)


def _runs(marked: np.typing.NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and the exclusive end of each stretch of True."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _brittle_drop(travel: Floats, load: Floats, stiffness: float) -> tuple[int, int] | None:
    """The first large fall with the ram all but still, from which the load never recovers."""
    fall, advance = -np.diff(load), np.diff(travel)
    # Backing off unloads along the elastic line. Tearing is far less steep than that, and takes
    # more than a tenth of the stroke.
    tearing = max(0.25 * stiffness, 10 * load.max() / np.ptp(travel))
    stable = np.where(advance < 0, -3 * stiffness * advance, tearing * advance)
    steep = (fall > stable) & (fall > max(0.002 * load.max(), 4 * _noise(load)))
    later = np.maximum.accumulate(load[::-1])[::-1]
    for start, stop in _runs(steep):
        size = load[start] - load[stop]
        if size >= _LEAST_DROP * load.max() and later[stop] < load[start] - size / 2:
            return start, stop
    return None


def _end_of_test(
    travel: Floats, load: Floats, drop: tuple[int, int] | None
) -> tuple[int, tuple[int, int] | None]:
    """The last sample of the test, and the drop if it belongs to it."""
    top = int(np.argmax(load))
    # The ram's way home is no part of it, but a bar may break while it is being loaded again.
    farthest = travel[top:] >= travel[top:].max() - _SAME_TRAVEL * np.ptp(travel)
    returns = top + _runs(farthest)[-1][0]
    end = returns + int(np.argmax(travel[returns:]))
    if drop and drop[0] > end and load[drop[0]] < load[end : drop[0]].min() + 0.1 * load[top]:
        drop = None if travel[drop[0]] < travel[end] else drop
    end = max(end, drop[1]) if drop else end
    # Nor is its way on after the break, where an offset of the load would count as work.
    spent = np.flatnonzero(np.maximum.accumulate(load[end::-1])[::-1] < 0.002 * load[top])
    return int(spent[0]) if len(spent) else end, drop


def _peak(travel: Floats, load: Floats, drop: tuple[int, int] | None) -> int:
    """On a flat top the highest sample is chance, so take the middle of those within the noise."""
    top = np.flatnonzero(load >= load.max() - 6 * _noise(load))
    if top[-1] == len(load) - 1 or (drop and top[-1] == drop[0]):
        return int(top[-1])
    middle = (travel[top[0]] + travel[top[-1]]) / 2
    return int(top[np.argmin(np.abs(travel[top] - middle))])


def _unloadings(
    deflection: Floats, load: Floats, work: Floats, time: Floats | None, stiffness: float
) -> tuple[Unloading, ...]:
    loops = []
    behind = np.maximum.accumulate(deflection) - deflection
    for start, stop in _runs(behind > _SAME_TRAVEL * np.ptp(deflection)):
        while start > 1 and deflection[start - 2] > deflection[start - 1]:
            start -= 1
        stop, again = min(stop, len(load) - 1), start + int(np.argmax(behind[start:stop]))
        again += int(np.argmax(load[again : stop + 1]))
        before, least = float(load[start - 1]), load[start : again + 1].min()
        if before - least < max(0.25 * before, 0.05 * load.max()):
            continue
        if load[again] - least < (before - least) / 2:
            continue
        resting = start + np.flatnonzero(load[start : again + 1] < least + 0.02 * load.max())
        hold = None if time is None else float(time[resting[-1]] - time[resting[0]])
        reached = float(deflection[start - 1])
        yielded = reached > 1.15 * before / stiffness
        closing = (reached - deflection[again]) * (before + load[again]) / 2
        energy = float(work[again] - work[start - 1] + closing)
        loops.append(Unloading(before, reached, yielded, hold, energy))
    return tuple(loops)


def _positive(travel: Floats, load: Floats) -> tuple[Floats, Floats]:
    """Travel from the first sample, and both growing into the test, whatever their signs."""
    if len(load) < 5:
        raise DataError(f"{len(load)} readings of load and deflection are no curve; give 5 or more")
    load = load if load.max() >= -load.min() else -load
    if np.ptp(load) <= 20 * _noise(load):
        raise DataError("the load never rises clear of its noise; check the load's channel")
    # Judged under load, since a gauge may be zeroed after the record has begun.
    loaded = int(np.argmax(load > 0.2 * load.max()))
    loaded = loaded if loaded < np.argmax(load) else 0
    sign = 1.0 if travel[np.argmax(load)] >= travel[loaded] else -1.0
    return sign * (travel - travel[0]), load


def _ending(load: Floats) -> list[Caveat]:
    left = load[-1] / load.max()
    if left > 0.98:
        message = (
            "the record ends at its highest load: unless the bar broke there, the maximum was "
            "not reached and the figures are lower limits"
        )
        return [Caveat("ends-at-maximum", message)]
    if left > _BROKEN:
        message = "the test ends under load, so propagation and total energy are lower limits"
        return [Caveat("ends-under-load", message)]
    return []


def read_bend(
    travel: Floats,
    load: Floats,
    time: Floats | None = None,
    compliance: float = 0.0,
    correct_toe: bool = True,
) -> BendCurve:
    """Samples are in the order of the test, so that work is integrated round any loop.

    The frame's `compliance` in m/N is taken off the travel. The toe correction moves the origin
    to where the elastic line meets zero load, and puts that line in the toe's place.
    """
    index = np.flatnonzero(np.isfinite(travel) & np.isfinite(load))
    travel, load = _positive(travel[index], load[index])
    if time is not None and time[index[-1]] < time[index[0]]:
        raise DataError("the time runs backwards; put the rows in the order of the test")
    if np.ptp(travel) > _LONGEST_STROKE:
        raise DataError(f"no press travels {np.ptp(travel):.3g} m; check the deflection's unit")
    top = int(np.argmax(load))
    stiffness, toe = _elastic_line(travel[: top + 1], load[: top + 1])
    if compliance * stiffness >= 1:
        raise DataError(
            f"a compliance of {compliance:g} m/N is more than that of bar and frame together, "
            f"{1 / stiffness:.3g} m/N; check its unit"
        )
    end, drop = _end_of_test(travel, load, _brittle_drop(travel, load, stiffness))
    travel, load, index = travel[: end + 1], load[: end + 1], index[: end + 1]
    peak = _peak(travel, load, drop)

    first, toe = 0, toe if correct_toe else 0.0
    if correct_toe:
        on_line = (load > 0.02 * load[top]) & (travel - toe - load / stiffness >= 0)
        first = int(np.argmax(on_line[: peak + 1]))
    travel = travel - toe
    travel[:first] = load[:first] / stiffness
    deflection = travel - compliance * load
    work = running_integral(load, np.diff(deflection))
    if correct_toe:  # the elastic line, up to a preload
        work += load[0] * deflection[0] / 2

    caveats = _ending(load)
    if np.any((np.diff(index) > 1) & (np.abs(np.diff(travel)) > 0.01 * abs(travel[peak]))):
        message = "readings are missing while the ram moved; the curve is bridged by a line"
        caveats.append(Caveat("gap-bridged", message))
    loops = _unloadings(travel, load, work, None if time is None else time[index], stiffness)
    bend = Bend(
        max_load=float(load[top]),
        deflection_at_max_load=float(deflection[peak]),
        initiation_energy=float(work[peak]),
        propagation_energy=float(work[-1] - work[peak]),
        total_energy=float(work[-1]),
        drop_load=float(load[drop[0]]) if drop else None,
        drop_ratio=float(load[drop[0]] / load[top]) if drop else None,
        deflection_at_drop=float(deflection[drop[0]]) if drop else None,
        stiffness=1 / (1 / stiffness - compliance),
        toe=toe,
        unloadings=tuple(
            replace(loop, deflection=loop.deflection - compliance * loop.load) for loop in loops
        ),
    )
    return BendCurve(deflection, load, (int(index[0]), int(index[-1])), bend, tuple(caveats))
