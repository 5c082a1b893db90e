"""A figure's series as clean arrays, and the ranges and ticks that every renderer shares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from towlab.lab.figure import Figure, Series

Array = NDArray[np.float64]
Range = tuple[float, float]
# Anything larger is drawn as missing, so that differences and products cannot overflow.
LARGEST = 1e100
LONGEST_LINE = 4000


@dataclass(frozen=True)
class Curve:
    """A series with NaN wherever it cannot be drawn. `pen` numbers its colour and marker."""

    label: str
    style: str
    pen: int
    x: Array
    y: Array
    band: tuple[Array, Array] | None

    @property
    def is_points(self) -> bool:
        return self.style in ("points", "flagged")


def one_line(text: str) -> str:
    """Users' text without the control characters that would act on a terminal or break XML."""
    return "".join(char if char.isprintable() else " " for char in text)


def _numbers(values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=np.float64).ravel()
    return np.where(np.abs(array) <= LARGEST, array, np.nan)


def _extremes(y: Array) -> NDArray[np.intp]:
    """The lowest, the highest and any missing point of each stretch, so peaks and gaps stay."""
    size = math.ceil(3 * len(y) / LONGEST_LINE)
    rows = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    missing = np.isnan(rows)
    picks = [
        np.where(missing, np.inf, rows).argmin(axis=1),
        np.where(missing, -np.inf, rows).argmax(axis=1),
        missing.argmax(axis=1),
    ]
    places = (np.array(picks) + np.arange(len(rows)) * size).ravel()
    return np.unique(np.minimum(np.append(places, len(y) - 1), len(y) - 1))


def _curve(series: Series, pen: int, x_range: Range | None) -> Curve:
    ends = [] if series.low is None or series.high is None else [series.low, series.high]
    arrays = list(np.broadcast_arrays(*map(_numbers, [series.x, series.y, *ends])))
    if len(arrays[0]) > LONGEST_LINE and x_range:
        inside = np.flatnonzero((arrays[0] >= min(x_range)) & (arrays[0] <= max(x_range)))
        if len(inside):
            arrays = [array[max(inside[0] - 1, 0) : inside[-1] + 2] for array in arrays]
    if len(arrays[0]) > LONGEST_LINE and series.style not in ("points", "flagged"):
        kept = _extremes(arrays[1])
        arrays = [array[kept] for array in arrays]
    x, y, *band = arrays
    y = np.where(np.isnan(x), np.nan, y)
    limits = (band[0], band[1]) if band else None
    return Curve(one_line(series.label), series.style, pen, x, y, limits)


def curves_of(figure: Figure) -> list[Curve]:
    """Pens are dealt in order, one to a group. Guides, and flagged points of no group, get -1."""
    pens: dict[str | int, int] = {}
    curves = []
    for place, series in enumerate(figure.series):
        if series.style == "guide" or (series.style == "flagged" and series.group is None):
            pen = -1
        else:
            pen = pens.setdefault(series.group or series.label or place, len(pens))
        curves.append(_curve(series, pen, figure.x_range))
    return curves


def legend_of(curves: Sequence[Curve]) -> list[Curve]:
    """One entry for each label and style that has something to show."""
    entries: dict[tuple[str, str], Curve] = {}
    for curve in curves:
        if curve.label and curve.style != "guide" and not np.isnan(curve.y).all():
            entries.setdefault((curve.label, curve.style), curve)
    return list(entries.values())


def widened(low: float, high: float, margin: float) -> Range:
    """A range with some room at each end, and never of no width."""
    size = max(abs(low), abs(high))
    if high - low <= max(1e-10 * size, 1 / LARGEST):
        room = 0.05 * size if size > 1 / LARGEST else 1.0
    else:
        room = margin * (high - low)
    return low - room, high + room


def _extent(arrays: Sequence[Array]) -> Range | None:
    values = np.concatenate([np.empty(0), *arrays])
    values = values[~np.isnan(values)]
    return (float(values.min()), float(values.max())) if len(values) else None


def _given(wanted: Range | None) -> Range | None:
    if wanted is None or np.isnan(_numbers(wanted)).any():
        return None
    return widened(min(wanted), max(wanted), 0)


def ranges_of(figure: Figure, curves: Sequence[Curve]) -> tuple[Range, Range]:
    """The figure's own ranges, or ones that hold its data."""
    x_range = _given(figure.x_range)
    if x_range is None:
        margin = 0.04 if any(curve.is_points for curve in curves) else 0
        left, right = _extent([c.x[~np.isnan(c.y)] for c in curves]) or (0, 1)
        x_range = widened(left, right, margin)
    if y_range := _given(figure.y_range):
        return x_range, y_range
    seen = [(curve, (curve.x >= x_range[0]) & (curve.x <= x_range[1])) for curve in curves]
    low, high = _extent([curve.y[inside] for curve, inside in seen]) or (0, 1)
    if bands := _extent([end[inside] for curve, inside in seen for end in curve.band or ()]):
        # One very wide interval runs off the figure, and does not flatten all the rest.
        reach = 2 * (high - low) or math.inf
        low, high = max(min(low, bands[0]), low - reach), min(max(high, bands[1]), high + reach)
    return x_range, widened(low, high, 0.05)


def ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Up to about `most` round values in the range, with labels that tell them apart."""
    rough = (high - low) / max(most, 2)
    power = math.floor(math.log10(rough))
    steps = [(m, p) for p in (power - 1, power, power + 1) for m in (1, 2, 5)]
    place = next(i for i, (m, p) in enumerate(steps) if m * 10.0**p >= rough)
    for multiple, power in steps[place::-1]:
        step = multiple * 10.0**power
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(counts) >= 2:
            break
    size = math.floor(math.log10(max(abs(low), abs(high))))
    spec = f".{max(0, -power)}f" if -5 < size < 6 else f".{max(size - power, 0)}e"
    return [(n * step, format(n * step, spec) if n or "f" in spec else "0") for n in counts]
