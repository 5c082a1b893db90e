"""A text file or a sheet, opened as far as its first row of data."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from towlab.daq.errors import InputError
from towlab.daq.files import limits, text
from towlab.daq.files.body import Body, is_cut_off
from towlab.daq.files.cells import Cell, Numbers, decimal_marks, is_number, parse_numbers
from towlab.daq.files.layout import Layout, Row, cell_at, filled, find_layout, find_separator
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.report import Report
from towlab.daq.files.workbook import is_workbook, read_sheet

Numbered = tuple[int, Row]
_MOST_TYPED = 50  # rows


def first_bytes(path: Path) -> bytes:
    """Enough to tell a format by."""
    if not path.is_file():
        what = "is a folder; give a file" if path.is_dir() else "no such file; check the path"
        raise InputError(f"{path}: {what}")
    if path.stat().st_size > limits.FILE_BYTES:
        raise InputError(f"{path}: is over {limits.FILE_BYTES // 10**9} GB, the limit; split it")
    with path.open("rb") as file:
        return file.read(512)


class Grid:
    """`sample` holds the first rows of data. The body is gone through once: by `rows`, or piece
    by piece, so that a piece of plain numbers can go to a quicker parser.
    """

    def __init__(
        self, path: Path, options: ReadOptions, report: Report, sheet: Sequence[Row] = ()
    ) -> None:
        self.path, self.options, self.report = path, options, report
        self.separator: str | None = None
        self._sheet = sheet
        self._pieces: Iterator[bytes] = iter(())
        self._recent: list[Row] = []
        head: Sequence[Row]
        if sheet or is_workbook(first_bytes(path)):
            self._sheet = sheet or read_sheet(path, options.sheet, report)
            head = self._sheet[: limits.HEAD_ROWS]
            self.layout = self._find_layout(head)
        else:
            head = self._open_text()
        self.body = self._make_body()
        self.next_row = self.layout.first + 1
        self.sample = [row for row in head[self.layout.first :] if self._is_sample(row)]
        self.mark = options.decimal or self._decimal_mark()

    def _find_separator(self, lines: Sequence[str]) -> tuple[str, int]:
        return find_separator(lines)

    def _find_layout(self, head: Sequence[Row]) -> Layout:
        return find_layout(head, self.report)

    def _make_body(self) -> Body:
        return Body(self.layout, self.separator, self.report)

    def _is_sample(self, row: Row) -> bool:
        return bool(filled(row))

    def _open_text(self) -> list[list[str]]:
        pieces = text.pieces(self.path, self.options.encoding, self.report)
        piece = next(pieces, b"")
        lines = text.lines_of(piece)
        self.separator, self._width = self._find_separator(lines[: limits.HEAD_ROWS])
        split = text.split_lines(lines, self.separator, self._width, self.report)
        found = list(itertools.islice(split, limits.HEAD_ROWS))
        head = [cells for cells, _ in found]
        self.layout = self._find_layout(head)
        rest = lines[found[self.layout.first - 1][1] if self.layout.first else 0 :]
        end = "\n" if piece.endswith((b"\n", b"\r")) else ""
        self._pieces = itertools.chain([("\n".join(rest) + end).encode()] if rest else [], pieces)
        return head

    def _decimal_mark(self) -> str | None:
        """None where the first rows leave it open; a column may still settle its own."""
        cells = [cell_at(row, column) for row in self.sample for column in self.layout.numeric]
        marks = decimal_marks(cells)
        if len(marks) == 1:
            if marks == {","}:
                self.report.note("numbers have a decimal comma")
            return marks.pop()
        has_commas = any("," in cell for cell in cells if isinstance(cell, str))
        return None if marks or has_commas or self.separator == ";" else "."

    def pieces(self) -> Iterator[bytes]:
        """The text of the body. Each goes to `rows_in`, or else is counted by `passed`."""
        for piece in self._pieces:
            if self.body.ended:
                return
            yield piece

    def passed(self, piece: bytes, rows: int) -> None:
        self.next_row += rows
        self._recent = [text.split_line(line, self.separator or "", self._width)
                        for line in text.lines_of(piece[-20_000:])[1:][-20:]]  # fmt: skip

    def rows_in(self, piece: bytes) -> list[Numbered]:
        split = text.split_lines(text.lines_of(piece), self.separator or "", self._width,
                                 self.report)  # fmt: skip
        rows: list[Numbered] = list(enumerate((cells for cells, _ in split), self.next_row))
        self.next_row += len(rows)
        before = [*self._recent, *(row for _, row in rows[-21:] if filled(row))]
        is_open = rows and filled(rows[-1][1]) and not piece.endswith((b"\n", b"\r"))
        if is_open and is_cut_off(rows[-1][1], before[-21:-1]):
            self._settle_last(rows, before[-2])
        self._recent = before[-20:]
        return list(self.body.sift(rows))

    def _settle_last(self, rows: list[Numbered], above: Row) -> None:
        """A last row that looks cut off. In a short table it is more likely typed that way."""
        number, last = rows[-1]
        is_short, is_typed = len(last) < len(above), number < _MOST_TYPED
        lacks_only_text = is_short and len(last) > max(self.layout.numeric, default=0)
        if self.body.kind(last) == "totals" or (is_typed and lacks_only_text):
            return
        if is_typed and not is_short and is_number(last[-1]):
            self.report.warn("file-cut-off", f"row {number} is kept, but its last number is "
                             "shorter than those above; if it is whole, end the line")  # fmt: skip
            return
        self.report.warn("file-cut-off", f"it ends in the middle of row {rows.pop()[0]}, which is "
                         "left out; if that row is whole, end the line")  # fmt: skip

    def sheet_rows(self) -> list[Numbered]:
        return list(self.body.sift(enumerate(self._sheet[self.layout.first :], self.next_row)))

    def rows(self) -> list[Numbered]:
        rows = self.sheet_rows()
        for piece in self.pieces():
            rows += self.rows_in(piece)
        self.body.finish()
        return rows

    def numbers(self, cells: Sequence[Cell]) -> Numbers:
        numbers = parse_numbers(cells, self.mark, forced=self.options.decimal is not None)
        if numbers.grouped:
            self.report.note(f"the mark in numbers such as {numbers.grouped} sets off thousands")
        return numbers
