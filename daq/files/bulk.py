"""A table's columns of numbers into a spool, by a compiled parser wherever the text is plain."""

import importlib.util
import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from towlab.daq.errors import InputError
from towlab.daq.files.cells import Clock, is_missing
from towlab.daq.files.grid import Grid, Numbered
from towlab.daq.files.report import quoted
from towlab.daq.files.spool import Spool
from towlab.daq.files.text import SPACES
from towlab.daq.trace import Floats
from towlab.daq.units import conversion, quantity_of

LARGE = 20 * 10**6  # bytes from which a parser that is slow to load pays for itself
_ARROW_BLOCK = 1 << 18  # bytes for each of its threads to take at a time; above the longest line

# (text, separator, decimal mark, cells in a row, the columns wanted) -> a row per column
Parser = Callable[[bytes, str, str, int, list[int]], Floats]


def _by_numpy(piece: bytes, separator: str, mark: str, width: int, columns: list[int]) -> Floats:
    if mark == ",":
        piece = piece.translate(bytes.maketrans(b",.", b".,"))
    delimiter = None if separator == SPACES else separator
    with warnings.catch_warnings(action="error"):
        values = np.loadtxt(io.BytesIO(piece), delimiter=delimiter, comments=None, ndmin=2,
                            usecols=None if len(columns) == width else columns,
                            encoding="latin-1")  # fmt: skip
    cells = piece.count(separator.encode()) + len(values) if delimiter else len(piece.split())
    if values.shape[1] != len(columns) or cells != width * len(values):
        raise ValueError("rows of another width")
    if len(values) != piece.count(b"\n"):
        raise ValueError("empty lines")
    return values.T


def _floats(chunk: Any) -> Floats:
    """Through the buffers, since to_numpy() loads pandas."""
    valid, data = chunk.buffers()
    values = np.frombuffer(data, np.float64, len(chunk))
    if not chunk.null_count:
        return values
    known = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[: len(chunk)]
    return np.where(known, values, np.nan)


def _by_arrow(piece: bytes, separator: str, mark: str, width: int, columns: list[int]) -> Floats:
    import pyarrow
    from pyarrow import csv

    wanted = list(map(str, columns))
    table = csv.read_csv(
        pyarrow.py_buffer(piece),
        csv.ReadOptions(column_names=list(map(str, range(width))), block_size=_ARROW_BLOCK),
        csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=dict.fromkeys(wanted, pyarrow.float64()), null_values=[""],
                           include_columns=wanted, decimal_point=mark),
    )  # fmt: skip
    values = np.empty((len(columns), table.num_rows))
    for row, column in zip(values, table.columns, strict=True):
        np.concatenate(list(map(_floats, column.chunks)), out=row)
    if all(column.null_count for column in table.columns) and np.isnan(values).all(axis=0).any():
        raise ValueError("empty lines")
    return values


def _parser(grid: Grid) -> Parser:
    is_large = grid.path.stat().st_size > LARGE and grid.separator != SPACES
    return _by_arrow if is_large and importlib.util.find_spec("pyarrow") else _by_numpy


class _Reader:
    """`columns` go to the spool in that order. Those in `clocks` hold time stamps."""

    def __init__(self, grid: Grid, columns: list[int], clocks: Sequence[int]) -> None:
        self.grid, self.columns = grid, columns
        self.clocks = {column: Clock() for column in clocks}
        self.units: dict[int, str] = {}  # of columns that give theirs only beside the numbers
        self._parse = _parser(grid)

    def quickly(self, piece: bytes) -> Floats | None:
        """None unless every line is a whole row of plain numbers."""
        grid, separator = self.grid, self.grid.separator or ""
        mark = grid.mark or ("," if b"," in piece and separator != "," else ".")
        is_open = grid.mark is None and (mark == "," or b"." in piece)
        if self.clocks or is_open or mark == separator or not grid.body.is_settled:
            return None
        width = len(grid.layout.headings)
        if separator != SPACES:  # a last column of comments may be absent, or a separator spare
            width = piece[: piece.find(b"\n")].count(separator.encode()) + 1
        inside = [column for column in self.columns if column < width]
        spare = width - len(grid.layout.headings)
        ends = (piece.count(separator.encode() + end) for end in (b"\n", b"\r"))
        if not inside or not piece.endswith(b"\n") or spare > 1:
            return None
        try:
            values = self._parse(piece, separator, mark, width, inside)
        except (ValueError, UserWarning):
            return None
        if (spare == 1 and sum(ends) != values.shape[1]) or (inside[0] and _has_label(piece)):
            return None
        grid.passed(piece, values.shape[1])
        return np.pad(values, ((0, len(self.columns) - len(inside)), (0, 0)),
                      constant_values=np.nan) if inside != self.columns else values  # fmt: skip

    def _column(self, rows: list[Numbered], column: int) -> Floats:
        grid, heading = self.grid, self.grid.layout.headings[column]
        cells = [row[column] for _, row in rows]
        if clock := self.clocks.get(column):
            values = np.array([clock.seconds(cell) for cell in cells])
            unread = (i for i in np.flatnonzero(np.isnan(values)) if not is_missing(cells[i]))
            faults = {int(i): f"{quoted(cells[i])} is not a time" for i in unread}
        else:
            numbers = grid.numbers(cells)
            values, faults = numbers.values, numbers.faults
            for index, unit in numbers.units.items():
                usual = heading.unit or self.units.setdefault(column, unit)
                if unit != usual and not _is_same(unit, usual):
                    faults[index] = f"{quoted(cells[index])} is not in {usual}; convert it"
        if faults and column in grid.layout.numeric + list(self.clocks):
            index = min(faults)
            raise grid.report.error(
                f"row {rows[index][0]}, column {heading.text!r}: {faults[index]}"
            )
        return values

    def slowly(self, rows: list[Numbered]) -> Floats:
        return np.array([self._column(rows, column) for column in self.columns])


def _has_label(piece: bytes) -> bool:
    """A row of totals, which a first column of text would hide from a compiled parser."""
    return any(word in piece.lower() for word in (b"total", b"sum", b"mean", b"average", b"mittel"))


def _is_same(unit: str, other: str) -> bool:
    quantity = quantity_of(other)
    try:
        return quantity is not None and conversion(unit, quantity) == conversion(other, quantity)
    except InputError:
        return False


def fill(spool: Spool, grid: Grid, columns: list[int], clocks: Sequence[int]) -> dict[int, str]:
    """Returns the units of the columns that give theirs only beside the numbers."""
    reader = _Reader(grid, columns, clocks)
    if rows := grid.sheet_rows():
        spool.append(reader.slowly(rows))
    for piece in grid.pieces():
        waiting = [piece]
        while waiting and not grid.body.ended:
            part = waiting.pop()
            if (values := reader.quickly(part)) is not None:
                spool.append(values)
            elif len(part) > 1 << 16 and (half := 1 + part.find(b"\n", len(part) // 2, -1)):
                waiting += [part[half:], part[:half]]  # closes in on the odd line
            elif rows := grid.rows_in(part):
                spool.append(reader.slowly(rows))
    grid.body.finish()
    return reader.units
