"""What a procedure returns, and all that any front end shows."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np

from towlab.analysis.results import Caveat, Estimate
from towlab.lab.figure import Figure

Cell = str | float | int | Estimate | None
NO_VALUE = "–"


def format_cell(cell: Cell, spec: str = ".4g") -> str:
    """A cell for people: an estimate as `1.31 ± 0.05`, or with both ends where it is lopsided."""
    if isinstance(cell, Estimate):
        if not (math.isfinite(cell.low) and math.isfinite(cell.high)):
            return format_cell(cell.value, spec)
        if abs(cell.high + cell.low - 2 * cell.value) <= 0.1 * cell.half_width:
            spread = ".2g" if spec.endswith("g") and cell.half_width < 99 else spec
            return f"{cell.value:{spec}} ± {cell.half_width:{spread.lstrip('+')}}"
        return f"{cell.value:{spec}} ({cell.low:{spec}} to {cell.high:{spec}})"
    if cell is None or (isinstance(cell, float | np.floating) and not math.isfinite(cell)):
        return NO_VALUE
    return str(cell) if isinstance(cell, str | int | np.integer) else format(cell, spec)


@dataclass(frozen=True)
class Column:
    """A table's column. Its cells are numbers in `unit`, shown with the format `spec`."""

    name: str
    unit: str = ""
    spec: str = ".4g"

    @property
    def heading(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]

    def text_rows(self) -> list[list[str]]:
        return [
            [format_cell(cell, column.spec) for cell, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]

    def text_columns(self) -> list[bool]:
        """Which columns hold words, and so are set flush left."""
        places = range(len(self.columns))
        return [any(isinstance(row[place], str) for row in self.rows) for place in places]

    def plain(self) -> tuple[list[str], list[list[Any]]]:
        """Headings and rows for a spreadsheet. The ends of intervals are further columns."""
        estimated = [
            place
            for place in range(len(self.columns))
            if any(isinstance(row[place], Estimate) for row in self.rows)
        ]
        ends = [(place, end) for place in estimated for end in ("low", "high")]
        extra = [Column(f"{e} of {self.columns[p].name}", self.columns[p].unit) for p, e in ends]
        rows = [
            [getattr(cell, "value", cell) for cell in row]
            + [getattr(row[place], end, None) for place, end in ends]
            for row in self.rows
        ]
        return [column.heading for column in (*self.columns, *extra)], jsonable(rows)


def filled_table(title: str, columns: Sequence[Column], rows: Sequence[Sequence[Cell]]) -> Table:
    """Without the columns that are empty, as `run` is for a file."""
    kept = [i for i in range(len(columns)) if any(row[i] is not None for row in rows)]
    return Table(title, [columns[i] for i in kept], [[row[i] for i in kept] for row in rows])


@dataclass(frozen=True)
class Headline:
    """One of the few numbers or verdicts that the test was made for."""

    label: str
    value: Cell
    unit: str = ""
    spec: str = ".4g"

    @property
    def text(self) -> str:
        shown = format_cell(self.value, self.spec)
        return shown if shown == NO_VALUE else f"{shown} {self.unit}".rstrip()


@dataclass(frozen=True)
class Result:
    """The answer of a procedure.

    `data` holds the JSON keys, in SI; it may contain dataclasses and arrays. The first figure is
    the main one. `methods` name each method and its source, a sentence each. `notes` say what was
    taken for what. `windows` holds the stretch of each campaign run that was used, in seconds.
    """

    title: str
    data: Mapping[str, Any]
    headlines: Sequence[Headline] = ()
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    warnings: Sequence[Caveat] = ()
    methods: Sequence[str] = ()
    notes: Sequence[str] = ()
    windows: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        told = {"methods": self.methods, "notes": self.notes, "warnings": self.warnings}
        return {key: jsonable(value) for key, value in {**self.data, **told}.items()}


def jsonable(value: Any) -> Any:
    """Plain JSON types, with null for what is not a finite number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Estimate) and not math.isfinite(value.value):
        return None
    if dataclasses.is_dataclass(value):
        return {f.name: jsonable(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return str(value) if isinstance(value, PurePath) else value
