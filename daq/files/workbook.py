"""A sheet of an xlsx, xls or ods workbook, as rows of text and numbers."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

from towlab.daq.errors import InputError, suggest
from towlab.daq.files import limits
from towlab.daq.files.cells import Cell
from towlab.daq.files.report import Report

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ADDRESS = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')


def is_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP, _OLE))


def _xlsx_span(member: IO[bytes]) -> Iterator[int]:
    """The cells that the sheet spans, so far."""
    rows = columns = 0
    while data := member.read(1 << 22):
        if found := _ADDRESS.findall(data):
            letters = max({c for c, _ in found}, key=lambda c: (len(c), c))
            place = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
            rows, columns = max(rows, int(found[-1][1])), max(columns, place)
        yield rows * columns


def _ods_span(member: IO[bytes]) -> Iterator[int]:
    """Likewise. Empty cells are repeated out to the sheet's edge, and cost nothing there."""
    rows = columns = 0
    for _, element in ElementTree.iterparse(member):
        if element.tag == f"{_ODS}table":
            rows = columns = 0
        elif element.tag == f"{_ODS}table-row":
            rows += int(element.get(f"{_ODS}number-rows-repeated", 1))
            place = used = 0
            for cell in element:
                place += int(cell.get(f"{_ODS}number-columns-repeated", 1))
                used = place if any(key.endswith("}value-type") for key in cell.attrib) else used
            element.clear()
            if used:
                yield rows * (columns := max(columns, used))


def _check_size(path: Path, report: Report) -> None:
    """A sheet is read as one dense block, so two cells far apart could fill the memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise report.error(
                f"unpacks to over {limits.WORKBOOK_BYTES // 10**6} MB, which is the limit; "
                "save the sheet as CSV"
            )
        for name in archive.namelist():
            if name != "content.xml" and not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            with archive.open(name) as member:
                spans = _ods_span(member) if name == "content.xml" else _xlsx_span(member)
                if any(span > limits.SHEET_CELLS for span in spans):
                    raise report.error(
                        f"a sheet spans over {limits.SHEET_CELLS:,} cells, which is the "
                        "limit; delete stray cells, or save the sheet as CSV"
                    )


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value).strip()


def _choose(book: Any, wanted: str | None, report: Report) -> Any:
    names: list[str] = book.sheet_names
    if wanted is not None:
        same = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        if not same and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            same = [names[int(wanted) - 1]]
        if not same:
            raise report.error(f"has no sheet {wanted!r}; {suggest(wanted, names)}")
        return book.get_sheet_by_name(same[0])
    shown = [s.name for s in book.sheets_metadata if str(s.visible).endswith(".Visible")] or names
    first = None
    for name in shown:  # past a cover sheet, to the first with numbers in two rows
        sheet = book.get_sheet_by_name(name)
        first = first or (sheet if sheet.height else None)
        rows = sheet.to_python(nrows=limits.HEAD_ROWS)
        if sum(any(isinstance(value, int | float) for value in row) for row in rows) > 1:
            first = sheet
            break
    if first is None:
        raise report.error("is empty; save or export it again")
    if others := [name for name in shown if name != first.name]:
        report.note(
            told := f"sheet {first.name!r} is read; --sheet chooses among {', '.join(others)}"
        )
        report.hint = f" ({told})"
    return first


def read_sheet(path: Path, wanted: str | None, report: Report) -> list[list[Cell]]:
    """From row 1 and column A. A cell merged down several rows counts in each."""
    from python_calamine import CalamineWorkbook

    try:
        _check_size(path, report)
        with path.open("rb") as file:  # by its content, whatever its extension
            sheet = _choose(CalamineWorkbook.from_filelike(file), wanted, report)
            rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
        report.sheet = sheet.name
        merged = sheet.merged_cell_ranges or ()
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise report.error(
            f"cannot be read as a workbook ({error}); save it again as xlsx, with no password"
        ) from None
    for (top, left), (bottom, _) in merged:
        if top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows
