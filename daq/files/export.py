"""Tables out, as CSV, xlsx, Parquet or TDMS by the file's extension."""

import csv
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from towlab.daq.errors import InputError
from towlab.daq.files.headings import parse_heading
from towlab.daq.files.tdms import nptdms
from towlab.daq.store.file import is_campaign

Table = tuple[str, Sequence[str], Sequence[Sequence[Any]]]  # title, headings, rows
Batch = Sequence[Any]  # some rows, as a float array or a list of text for each column
XLSX_ROWS = 1_048_575  # under the headings


@dataclass(frozen=True)
class Sheet:
    """`slug` tells its file from the others, in a format that holds one table.

    With a `rate`, the first column is evenly spaced time, which begins at `start`.
    """

    title: str
    headings: Sequence[str]
    batches: Iterable[Batch]
    rows: int
    slug: str = ""
    properties: Mapping[str, str] = field(default_factory=dict)
    rate: float | None = None
    start: float = 0.0


def _is_figure(cell: Any) -> bool:
    return isinstance(cell, int | float | np.number) and not isinstance(cell, bool)


def sheet_of(table: Table) -> Sheet:
    title, headings, rows = table
    columns: list[Any] = []
    for cells in zip(*rows, strict=True) if rows else [()] * len(headings):
        if all(cell is None or _is_figure(cell) for cell in cells):
            is_whole = all(isinstance(cell, int) for cell in cells)
            columns.append(np.array(cells, np.int64 if is_whole else float))
        else:
            columns.append([c if c is None or _is_figure(c) else str(c) for c in cells])
    return Sheet(title, headings, [columns], len(rows), re.sub(r"\W+", "-", title.lower())[:40])


def _as_text(cell: Any) -> str:
    """A leading apostrophe is what keeps a spreadsheet from running a CSV cell as a formula."""
    if isinstance(cell, str):
        return "'" + cell if cell.lstrip()[:1] in tuple("=+-@") else cell
    return "" if cell is None or not math.isfinite(cell) else str(cell)


def _write_csv(path: Path, sheets: Sequence[Sheet]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, sheets[0].headings))
        for batch in sheets[0].batches:
            if len(batch) > 1 and all(isinstance(column, np.ndarray) for column in batch):
                rows = zip(*(map(repr, column.tolist()) for column in batch), strict=True)
                file.write("".join([",".join(row) + "\r\n" for row in rows]).replace("nan", ""))
            else:
                writer.writerows(zip(*(map(_as_text, column) for column in batch), strict=True))


def _distinct(names: Iterable[str], longest: int = 1000) -> list[str]:
    taken: dict[str, str] = {}
    for wanted in names:
        name, copy = wanted[:longest], 1
        while name.casefold() in taken:
            name = f"{wanted[: longest - 6]} ({(copy := copy + 1)})"
        taken[name.casefold()] = name
    return list(taken.values())


def _write_xlsx(path: Path, sheets: Sequence[Sheet]) -> None:
    import xlsxwriter

    if long := next((sheet for sheet in sheets if sheet.rows > XLSX_ROWS), None):
        raise InputError(f"{long.title} has {long.rows:,} rows, and an xlsx sheet holds "
                         f"{XLSX_ROWS:,}; write .csv, .parquet or .tdms instead")  # fmt: skip
    titles = (re.sub(r"[][:*?/\\'\x00-\x1f]", " ", sheet.title).strip() for sheet in sheets)
    names = _distinct((title or "table" for title in titles), 31)
    # Streaming keeps a temporary file open for each sheet, so it is only for the long ones.
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"use_zip64": True}) as book:
        bold = book.add_format({"bold": True})
        for name, sheet in zip(names, sheets, strict=True):
            book.constant_memory = sheet.rows > 1000
            page, row = book.add_worksheet(name), 0
            page.freeze_panes(1, 0)
            for place, heading in enumerate(sheet.headings):
                page.set_column(place, place, min(max(len(heading) + 2, 12), 40))
                page.write_string(0, place, heading, bold)
            for batch in sheet.batches:
                lists = (c.tolist() if isinstance(c, np.ndarray) else c for c in batch)
                for cells in zip(*lists, strict=True):
                    row += 1
                    for place, cell in enumerate(cells):
                        if isinstance(cell, str):
                            page.write_string(row, place, cell)
                        elif cell is not None and math.isfinite(cell):
                            page.write_number(row, place, cell)


def _texts(column: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell) for cell in column]


def _write_parquet(path: Path, sheets: Sequence[Sheet]) -> None:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow; install it with: pip install pyarrow") from None

    sheet, writer = sheets[0], None
    try:
        for batch in sheet.batches:
            arrays = [pyarrow.array(c if isinstance(c, np.ndarray) else _texts(c), from_pandas=True)
                      for c in batch]  # fmt: skip
            fields = [
                pyarrow.field(name, array.type, metadata={"unit": parse_heading(name).stated})
                for name, array in zip(_distinct(sheet.headings), arrays, strict=True)
            ]
            schema = pyarrow.schema(fields, metadata=dict(sheet.properties))
            writer = writer or parquet.ParquetWriter(path, schema)
            writer.write_table(pyarrow.Table.from_arrays(arrays, schema=schema))
    finally:
        if writer:
            writer.close()


def _write_tdms(path: Path, sheets: Sequence[Sheet]) -> None:
    """A group for each sheet. Time is in the waveform properties, as LabVIEW and DIAdem expect."""
    library = nptdms()
    with library.TdmsWriter(str(path)) as writer:
        for group, sheet in zip(_distinct(s.title or "table" for s in sheets), sheets, strict=True):
            writer.write_segment([library.GroupObject(group, dict(sheet.properties))])
            skip = 1 if sheet.rate else 0
            headings = [parse_heading(text) for text in sheet.headings[skip:]]
            names = _distinct(heading.bare for heading in headings)
            timing = {"wf_increment": 1 / sheet.rate, "wf_start_offset": sheet.start,
                      "wf_xname": "Time", "wf_xunit_string": "s"} if sheet.rate else {}  # fmt: skip
            for batch in sheet.batches:
                writer.write_segment([
                    library.ChannelObject(
                        group, name, column if isinstance(column, np.ndarray) else _texts(column),
                        {"unit_string": heading.stated, **timing},
                    )
                    for name, heading, column in zip(names, headings, batch[skip:], strict=True)
                ])  # fmt: skip


# extension: (its writer, whether one file holds several sheets)
_FORMATS: dict[str, tuple[Callable[[Path, Sequence[Sheet]], None], bool]] = {
    ".csv": (_write_csv, False),
    ".xlsx": (_write_xlsx, True),
    ".parquet": (_write_parquet, False),
    ".tdms": (_write_tdms, True),
}


def extension(path: Path) -> str:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the extension gives the format; use {', '.join(_FORMATS)}")
    return path.suffix.lower()


def destinations(path: Path, sheets: Sequence[Sheet]) -> dict[Path, list[Sheet]]:
    """Where a format holds one table, each sheet with a slug goes to a file named after it."""
    if _FORMATS[extension(path)][1] or len(sheets) == 1:
        return {path: list(sheets)}
    stems = _distinct(f"{path.stem}-{sheet.slug}".rstrip("-") for sheet in sheets)
    return {path.with_stem(stem): [sheet] for stem, sheet in zip(stems, sheets, strict=True)}


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A failure or Ctrl-C leaves no half-written file, and the old one as it was."""
    partial = path.with_name(f".{os.getpid()}.partial{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_sheets(path: Path, sheets: Sequence[Sheet]) -> list[Path]:
    """Returns the files written."""
    files = destinations(path, sheets)
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}; create it first")
    for target in files:
        if target.is_dir() or (target.exists() and is_campaign(target)):
            raise InputError(f"{target} is a folder or a campaign; write to another file")
    for target, its in files.items():
        with _replacing(target) as partial:
            _FORMATS[extension(path)][0](partial, its)
    return list(files)


def write_tables(path: str | Path, tables: Sequence[Table]) -> list[Path]:
    """Cells are text, numbers or None. Returns the files written."""
    return write_sheets(Path(path), [sheet_of(table) for table in tables])
