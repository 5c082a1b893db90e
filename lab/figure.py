"""A figure as data. The terminal, the console, image files and reports all draw from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Series:
    """Values in the units of the figure's axes. A NaN breaks a line.

    `low` and `high` are error bars on points and a band about a line. Series of one `group` share
    a colour and a marker. A `guide` is a thin grey line, named at its end, not in the legend.
    `flagged` points are those left out or in doubt. An empty label keeps it out of the legend.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["points", "flagged", "line", "dashed", "guide"] = "line"
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    group: str | None = None


@dataclass(frozen=True)
class Span:
    """A shaded stretch of the x axis, such as a steady window."""

    label: str
    start: float
    stop: float


@dataclass(frozen=True)
class Figure:
    """Axis labels carry their unit, as in `speed [m/s]`. For a log axis, plot the logarithm."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    spans: Sequence[Span] = ()
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
