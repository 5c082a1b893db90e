"""Columns of results in SI, from which the JSON rows and the tables are both made."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from towlab.analysis.resistance.extrapolation_froude import KNOT
from towlab.analysis.results import Floats
from towlab.analysis.uncertain import Uncertain
from towlab.lab.figure import Series
from towlab.lab.result import Cell, Column, Table

# A key, its heading, and the factor from SI to the heading's unit
Shown = tuple[str, Column] | tuple[str, Column, float]

SHIP_SPEED: Shown = ("speed", Column("speed", "kn", ".2f"), 1 / KNOT)


def knots(speeds: Floats) -> str:
    """For a message."""
    shown = [f"{speed / KNOT:.2f}" for speed in speeds]
    return ", ".join(shown if len(shown) <= 6 else [*shown[:3], "…", shown[-1]]) + " kn"


def decimals(values: Floats) -> str:
    """The format that shows the largest to four figures, and never as a power of ten."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=1e-6)
    return f".{max(0, 3 - int(np.floor(np.log10(largest))))}f"


def cells(values: Uncertain) -> list[Cell]:
    """Estimates, or plain numbers where there is no interval."""
    pairs = zip(values.estimates(), values.value.tolist(), strict=True)
    return [estimate or (value if np.isfinite(value) else None) for estimate, value in pairs]


def one(value: Uncertain) -> Cell:
    return cells(value)[0]


def covered_by(values: Uncertain) -> str:
    """The sentence that says what the intervals of these values stand for."""
    if not any(values.estimates()):
        return "There are no intervals: the data show no scatter, and no uncertainty was stated."
    causes = ", ".join(n.replace("_", " ") if n.islower() else n for n in values.budget())
    return f"Intervals cover these errors, and not that of the method itself: {causes}."


def _ends(values: Uncertain) -> tuple[Floats, Floats] | tuple[None, None]:
    """Of the intervals, for a band or error bars."""
    found = [(e.low, e.high) if e else (np.nan, np.nan) for e in values.estimates()]
    low, high = np.array(found).reshape(-1, 2).T
    return (low, high) if np.isfinite(low).any() else (None, None)


def banded(label: str, x: Floats, y: Uncertain, group: str | None = None) -> Series:
    low, high = _ends(y)
    return Series(label, x, y.value, "line", low, high, group)


def barred(label: str, x: Floats, y: Uncertain, group: str | None = None) -> Series:
    return replace(banded(label, x, y, group), style="points")


@dataclass(frozen=True)
class Sheet:
    columns: Mapping[str, Uncertain | NDArray[Any]]

    def __getitem__(self, key: str) -> Uncertain:
        return Uncertain.of(self.columns[key])

    def rows(self, index: NDArray[Any]) -> "Sheet":
        return Sheet({key: column[index] for key, column in self.columns.items()})

    def only(self, *keys: str) -> "Sheet":
        return Sheet({key: self.columns[key] for key in keys})

    def plain(self, *but: str) -> "Sheet":
        """Without the intervals, except those of the keys named."""
        return Sheet(
            {
                key: column.value if isinstance(column, Uncertain) and key not in but else column
                for key, column in self.columns.items()
            }
        )

    def records(self) -> list[dict[str, Any]]:
        """A plain number under each key, and an uncertain one's interval under KEY_interval."""
        listed: dict[str, list[Any]] = {}
        for key, column in self.columns.items():
            if isinstance(column, Uncertain):
                listed |= {key: column.value.tolist(), f"{key}_interval": column.estimates()}
            else:
                listed[key] = column.tolist()
        return [dict(zip(listed, row, strict=True)) for row in zip(*listed.values(), strict=True)]

    def table(self, title: str, *shown: Shown) -> Table:
        """A key that is absent, or has no value in any row, gets no column."""
        headings, columns = [], []
        for key, heading, *factor in shown:
            if (column := self.columns.get(key)) is None:
                continue
            if isinstance(column, Uncertain) or column.dtype.kind == "f":
                found = cells(Uncertain.of(column) * (factor[0] if factor else 1.0))
            else:
                found = column.tolist()
            if any(cell not in (None, "") for cell in found):
                headings.append(heading)
                columns.append(found)
        return Table(title, headings, list(zip(*columns, strict=True)))
