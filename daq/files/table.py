"""A user's table, however it was saved, by column role and in SI."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from towlab.daq.errors import InputError
from towlab.daq.files import limits
from towlab.daq.files.cells import Cell, as_text, mask_markers
from towlab.daq.files.grid import Grid, Numbered
from towlab.daq.files.matching import Match, assign, matches
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.record import open_grid
from towlab.daq.files.report import Report, listed
from towlab.daq.roles import Role
from towlab.daq.trace import Floats
from towlab.daq.units import to_si


@dataclass(frozen=True, eq=False)
class Columns(Mapping[str, NDArray[Any]]):
    """By role name: float64 in SI, or str for a text role. An empty cell is NaN or "".

    `rows` are numbered as a spreadsheet shows them, and `headers` are as the file has them.
    """

    where: str
    arrays: dict[str, NDArray[Any]]
    rows: NDArray[np.int64]
    headers: dict[str, str]
    notes: list[str]
    warnings: list[tuple[str, str]]

    def __getitem__(self, role: str) -> NDArray[Any]:
        return self.arrays[role]

    def __iter__(self) -> Iterator[str]:
        return iter(self.arrays)

    def __len__(self) -> int:
        return len(self.arrays)

    def _only(self, keep: NDArray[np.bool_]) -> "Columns":
        arrays = {role: values[keep] for role, values in self.arrays.items()}
        return replace(self, arrays=arrays, rows=self.rows[keep])

    def without(self, rows: Collection[int]) -> "Columns":
        if not len(rows):
            return self
        keep = _kept(self.rows, rows, self.where)
        return replace(self._only(keep), notes=[*self.notes, f"{listed(rows)}: excluded"])


def _label(cell: Cell) -> str:
    """Labels that look alike must be alike, or one group would be taken for two."""
    return unicodedata.normalize("NFC", as_text(cell)).replace("\N{NO-BREAK SPACE}", " ")


def _kept(rows: NDArray[np.int64], excluded: Collection[int], where: str) -> NDArray[np.bool_]:
    if unknown := set(excluded) - set(rows.tolist()):
        raise InputError(f"{where}: there is no data to exclude in {listed(unknown)}; "
                         f"the data is in {listed(rows.tolist())}")  # fmt: skip
    keep = ~np.isin(rows, list(excluded))
    if not keep.any():
        raise InputError(f"{where}: every row is excluded; keep at least one")
    return keep


class FileTable:
    """`names` are its columns' names, without their units."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._options = grid, grid.options
        self.headings = grid.layout.headings
        self.names = [heading.name for heading in self.headings]
        self.metadata = grid.report.metadata
        rows = self._less_bare_total(grid.rows())
        if not rows:
            raise grid.report.error("has column names but no rows of data; export it again")
        self._rows = np.array([number for number, _ in rows], np.int64)
        self._cells: list[Sequence[Cell]] = list(zip(*(row for _, row in rows), strict=True))

    def _less_bare_total(self, rows: list[Numbered]) -> list[Numbered]:
        """A last row with no label, that stands apart or has gaps and holds the columns' sums."""
        if not 4 <= len(rows) <= 10_000:
            return rows
        number, last = rows[-1]
        given = [i for i, cell in enumerate(last) if cell != ""]
        stands_out = number > rows[-2][0] + 1 or len(given) < sum(c != "" for c in rows[-2][1])
        if not stands_out or not set(given) <= set(self._grid.layout.numeric):
            return rows
        for column in given:
            values = self._grid.numbers([row[column] for _, row in rows]).values
            if not values[-1] or not np.isclose(np.nansum(values[:-1]), values[-1], 1e-4, 0):
                return rows
        self._grid.report.warn("rows-skipped", f"row {number} skipped, being the sum of the others")
        return rows[:-1]

    def has(self, role: Role) -> bool:
        if role.name in self._options.column:
            return True
        found = matches(role, self.headings, self._options)
        return any(cell != "" for match in found for cell in self._cells[match.column])

    def _in_si(
        self, role: Role, match: Match, keep: NDArray[np.bool_], report: Report
    ) -> tuple[Floats, str]:
        """The values, and the unit as it is to be noted."""
        text, quantity = self.headings[match.column].text, role.quantity or "number"
        numbers = self._grid.numbers(self._cells[match.column])
        for index, fault in numbers.faults.items():
            if keep[index]:
                raise report.error(f"row {self._rows[index]}, column {text!r}: {fault}")
        values = numbers.values / match.factor
        for marker in mask_markers(values):
            report.warn("no-reading", f"{marker:g} in {text!r} is taken to mean no reading")
        given = "" if match.unit == "-" and quantity != "number" else match.unit
        beside = set(numbers.units.values())
        unit = given or (min(beside) if len(beside) == 1 and quantity != "number" else "")
        shown = unit or (f"{role.unit} (assumed)" if role.unit else "")
        bare = np.isfinite(values)
        bare[list(numbers.units)] = False
        if not unit and role.unit is None and quantity != "number" and bare.any():
            raise report.error(f"{text!r} has no unit; put it in the header, as in "
                               f"'{text} [UNIT]', or give --unit {role.name}=UNIT")  # fmt: skip
        try:
            assumed = unit or role.unit
            converted = to_si(values, assumed, quantity) if assumed else values
            for index, own in numbers.units.items():
                converted[index] = to_si(float(numbers.values[index]), own, quantity)
        except InputError as error:
            raise report.error(f"{text!r}: {error}, with --unit {role.name}=UNIT") from None
        shown = f" in {shown}" if shown else ""
        return converted, shown + (f", divided by {match.factor:g}" if match.factor != 1 else "")

    def take(
        self,
        roles: Sequence[Role],
        exclude: Collection[int] = (),
        named: Mapping[str, str] | None = None,
    ) -> Columns:
        """A row that lacks a required value is left out, with a warning.

        The rows in `exclude` are left out first, so they may hold anything. `named` gives
        roles their columns, as `--column` does, for a caller that takes the columns in turn.
        """
        report = Report(self._grid.report.where, hint=self._grid.report.hint)
        keep = _kept(self._rows, exclude, report.where)
        column = {**self._options.column, **(named or {})}
        found = assign(
            roles, self.headings, self._options.model_copy(update={"column": column}), report
        )
        arrays: dict[str, NDArray[Any]] = {}
        headers = {name: self.headings[match.column].text for name, match in found.items()}
        for role in (role for role in roles if role.name in found):
            if role.quantity is None:
                texts = [_label(cell) for cell in self._cells[found[role.name].column]]
                values, how = np.array(texts, dtype=object), ""
                empty = values == ""
            else:
                values, how = self._in_si(role, found[role.name], keep, report)
                empty = np.isnan(values)
            header = headers[role.name]
            if empty.all() and not role.required:
                report.note(f"{header!r} is empty")
                del headers[role.name]
                continue
            arrays[role.name] = values
            report.note(f"{role.name}: {header!r}{how}")
            if role.required and (lacking := self._rows[empty & keep].tolist()):
                if not (keep := keep & ~empty).any():
                    raise report.error(
                        f"no row has a value in {header!r}; fill it in, or name "
                        f"another column with --column {role.name}=NAME"
                    )
                report.warn("rows-skipped", f"{listed(lacking)} skipped: no value in {header!r}")
        used = {match.column for match in found.values()}
        idle = [
            h.text for i, h in enumerate(self.headings) if i not in used and any(self._cells[i])
        ]
        if idle and not named:
            report.note(f"not used: {', '.join(idle[:30])}")
        if len(exclude):
            report.note(f"{listed(exclude)}: excluded")
        read = self._grid.report
        return Columns(report.where, arrays, self._rows, headers, read.notes + report.notes,
                       read.warnings + report.warnings)._only(keep)  # fmt: skip


def read_table(path: str | Path, options: ReadOptions | None = None) -> FileTable:
    path = Path(path)
    report = Report(str(path))
    if path.is_file() and path.stat().st_size > limits.TABLE_BYTES:
        raise report.error(f"is over {limits.TABLE_BYTES // 10**6} MB, the limit for a table; "
                           "if it is a record in time, use `towlab import`")  # fmt: skip
    return FileTable(open_grid(path, options or ReadOptions()))
