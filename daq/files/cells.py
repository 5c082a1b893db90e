"""Numbers as people write them: either decimal mark, thousands marks, a unit beside them."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from towlab.daq.files.headings import is_unit
from towlab.daq.files.report import quoted
from towlab.daq.trace import Floats

Cell = str | float  # a workbook's numbers need no parsing

_MISSING = re.compile(
    r"|[-–—.?*/]+|[-+]?(nan|inf|infinity|∞)|n[/.]? ?[ad]\.?|s/d|k\.? ?a\.?|null|none|missing"
    r"|#[\w/¡¿]+[!?]|#n/[ad]|#nv|#+|-?1\.#\w+|overflow|overload|ovl",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"([-+]?) ?(\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)([eE][-+]?\d+)?\s*(.{0,20})"
)
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_PLAIN = {mark: re.compile(rf"[-+\deE{mark}\n]*", re.ASCII) for mark in ".,"}
_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[ T]|(\d\d?[./-]\d\d?[./-]\d{2,4}) )?"
    r"(\d{1,4}):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z|[-+]\d\d:?\d\d)?"
)
# What loggers write for "no reading". SCPI's 9.9e37 and beyond are dealt with by size.
_MARKERS = (-1e6, -999999.0, -99999.0, -9999.0, -999.0)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def _parts(cell: str) -> tuple[dict[str, float], str] | None:
    """The cell's value under each decimal mark that can read it, and the unit beside it."""
    if len(cell) > 80:
        return None
    if not cell.isascii():
        # Not the whole of NFKC, which would turn 10³ into 103.
        cell = "".join(c if c in "²³º" else unicodedata.normalize("NFKC", c) for c in cell)
        cell = re.sub("[−–‒‐]", "-", cell)
    match = _NUMBER.fullmatch(cell.removeprefix("'"))
    if not match or (match[4] and (match[4] in "-/" or not is_unit(match[4]))):
        return None
    digits = re.sub("[ '’]", "", match[2])
    values = {
        mark: float(match[1] + digits.replace(other, "").replace(mark, ".") + (match[3] or ""))
        for mark, other in (".,", ",.")
        if _DIGITS[mark].fullmatch(digits) and not (match[3] and other in digits)
    }
    return (values, match[4]) if values else None


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    return cell.lstrip("-").replace(".", "", 1).isdecimal() or _parts(cell) is not None


def is_word(cell: Cell) -> bool:
    return not is_number(cell) and not is_missing(cell)


def as_text(cell: Cell) -> str:
    """As typed, less the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[-=+@])", "", cell) if isinstance(cell, str) else f"{cell:.15g}"


def decimal_marks(cells: Iterable[Cell], enough: int = 200) -> set[str]:
    """The marks of the first cells that can be read in one way only."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and (parts := _parts(cell)) and len(parts[0]) == 1:
            marks.update(parts[0])
            if not (enough := enough - 1):
                break
    return marks


@dataclass
class Numbers:
    """A column's values, NaN where it has none. Cells are known by their index."""

    values: Floats
    units: dict[int, str] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    grouped: str = ""  # a cell such as 1.234 whose mark was taken to set off thousands


def parse_numbers(cells: Sequence[Cell], mark: str | None, forced: bool = False) -> Numbers:
    """`mark` is the file's decimal mark, if known. The column's own wins unless it is `forced`."""
    if mark and all(isinstance(cell, str) for cell in cells):
        joined = "\n".join(cells)  # type: ignore[arg-type]
        if _PLAIN[mark].fullmatch(joined) and joined.count("\n") == len(cells) - 1:
            try:
                return Numbers(_finite(np.array(joined.replace(",", ".").split("\n"), float)))
            except ValueError:
                pass
    if not forced and (own := decimal_marks(cells)):
        mark = own.pop() if len(own) == 1 else None
    numbers = Numbers(np.full(len(cells), np.nan))
    for index, cell in enumerate(cells):
        if not isinstance(cell, str):
            numbers.values[index] = cell
        elif not is_missing(cell):
            _parse_cell(cell, index, mark, forced, numbers)
    _finite(numbers.values)
    return numbers


def _parse_cell(cell: str, index: int, mark: str | None, forced: bool, numbers: Numbers) -> None:
    values, unit = _parts(cell) or ({}, "")
    if not values or (forced and mark not in values):
        numbers.faults[index] = f"{quoted(cell)} is not a number" + (
            f" with --decimal {mark}" if values else "; correct it or empty the cell"
        )
    elif len(set(values.values())) == 1:
        numbers.values[index] = next(iter(values.values()))
    elif mark:
        numbers.values[index] = values[mark]
        numbers.grouped = numbers.grouped if mark in cell else cell
    else:
        low, high = sorted(values.values(), key=abs)
        numbers.faults[index] = (
            f"{quoted(cell)} may be {low:g} or {high:g}; give --decimal . or --decimal ,"
        )
    if unit:
        numbers.units[index] = unit


def _finite(values: Floats) -> Floats:
    values[np.isinf(values)] = np.nan
    return values


def mask_markers(values: Floats) -> list[float]:
    """Set markers for "no reading" to NaN, in place, and return those that were found.

    A marker such as -9999 counts only where no other value comes half way to it.
    """
    if not len(values):
        return []
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    found = []
    if max(-low, high) >= 9e37:
        found.append(high if high > -low else low)
        values[np.abs(values) >= 9e37] = np.nan
        low = float(np.fmin.reduce(values))
    if low in _MARKERS and not ((values > low) & (values < low / 2)).any():
        found.append(low)
        values[values == low] = np.nan
    return found


class Clock:
    """Reads time stamps, in order, as seconds since the first."""

    def __init__(self) -> None:
        self._first: tuple[int, float] | None = None
        self._day, self._last = 0, 0.0

    @staticmethod
    def reads(cell: Cell) -> bool:
        return isinstance(cell, str) and _CLOCK.fullmatch(cell) is not None

    def seconds(self, cell: Cell) -> float:
        if not (match := _CLOCK.fullmatch(str(cell))):
            return math.nan
        time = int(match[5]) * 3600 + int(match[6]) * 60 + float(match[7].replace(",", "."))
        if match[1]:
            try:
                self._day = datetime.date(*map(int, match.group(1, 2, 3))).toordinal()
            except ValueError:
                return math.nan
        elif time < self._last - 43200:  # midnight; 01/02 is not read, as it may be either date
            self._day += 1
        self._last = time
        self._first = self._first or (self._day, time)
        return round((self._day - self._first[0]) * 86400 + time - self._first[1], 9)
