"""A text file in any usual encoding, as pieces of UTF-8 that end with whole lines."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from towlab.daq.files import limits
from towlab.daq.files.report import Report

SPACES = " "  # as a separator: any run of white space
_HEAD, _PIECE = 1 << 20, 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[\[(][^\])]*[\])](?!\S))?)')


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("towlab-cp1252", _as_windows)


def decode(data: bytes) -> str:
    """UTF-8, with any byte that is not UTF-8 taken from Windows' western code page."""
    return data.decode("utf-8", "towlab-cp1252")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the zero in every other byte."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0 and not letters.count(0):
            return name
    return None


def _transcoded(path: Path, encoding: str | None, report: Report) -> Iterator[bytes]:
    with path.open("rb") as file:
        data = file.read(_HEAD)
        encoding = wide_encoding(data) or encoding
        if encoding is None or data.startswith(codecs.BOM_UTF8):
            data = data.removeprefix(codecs.BOM_UTF8)
            if not data.isascii() and decode(data)[:-3] != data.decode(errors="replace")[:-3]:
                report.note("not UTF-8, so read as Windows-1252; --encoding names another")
            while data:
                yield data
                report.progress(file.tell() / path.stat().st_size)
                data = file.read(_PIECE)
            return
        try:
            "".encode(encoding)  # refuses codecs that are not of text, such as zip
            decoder = codecs.getincrementaldecoder(encoding)()
            while data:
                yield decoder.decode(data).encode()
                data = file.read(_PIECE)
        except LookupError:
            raise report.error(f"--encoding {encoding} is unknown; try cp1252 or utf-8") from None
        except UnicodeError:
            raise report.error(f"is not in {encoding}; name another with --encoding") from None


def _check_line_lengths(data: bytes, report: Report) -> None:
    at = 0
    while len(data) - at > limits.LINE_BYTES:
        stop = at + limits.LINE_BYTES + 1
        at = 1 + (data.rfind(b"\n", at, stop) if b"\n" in data[at:stop] else -1) or (
            1 + data.rfind(b"\r", at, stop)
        )
        if not at:
            raise report.error(
                f"has a line of over {limits.LINE_BYTES:,} bytes, which is the limit; "
                "save it with a row per line"
            )


def pieces(path: Path, encoding: str | None, report: Report) -> Iterator[bytes]:
    """Only the last may lack a line end. Zeros that a power cut left at the end are dropped."""
    rest, is_first, zeros = b"", True, False
    for read in _transcoded(path, encoding, report):
        data = read.rstrip(b"\0\x1a")
        if (zeros and data) or (is_first and b"\0" in data):
            raise report.error(
                "is not text, a workbook or a known recorder's file; save it as CSV or xlsx"
            )
        zeros, is_first = zeros or len(data) < len(read), False
        # A CR at the very end may be half of a CRLF.
        end = 1 + data.rfind(b"\n")
        end = max(end, 1 + data.rfind(b"\r", end, len(data) - 1))
        whole, rest = (rest + data[:end], data[end:]) if end else (b"", rest + data)
        _check_line_lengths(whole, report)
        _check_line_lengths(rest, report)
        if whole:
            yield whole
    if rest:
        yield rest


def lines_of(piece: bytes) -> list[str]:
    text = decode(piece).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\n").split("\n")


def split_line(line: str, separator: str, width: int = 0) -> list[str]:
    """One line's cells. Between spaces, `width` tells whether `Probe 1` is one cell or two."""
    if separator != SPACES:
        if '"' not in line:
            return [cell.strip() for cell in line.split(separator)]
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    words = [inside or word for inside, word in _WORD.findall(line)]
    if width and len(words) != width:
        for other in (re.split(r"\s{2,}|\t", line.strip()), line.split()):
            if len(other) == width:
                return other
    return words


def split_lines(
    lines: Sequence[str], separator: str, width: int, report: Report
) -> Iterator[tuple[list[str], int]]:
    """Each row's cells, and how many lines have been used: a quoted cell may span several."""
    if separator == SPACES:
        yield from ((split_line(line, SPACES, width), i + 1) for i, line in enumerate(lines))
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    used = 0
    try:
        for cells in reader:
            swallowed = "".join(cell.partition("\n")[2] for cell in cells if "\n" in cell)
            if swallowed and re.search(rf"\d{re.escape(separator)} ?[-+]?\d", swallowed):
                raise csv.Error
            used = reader.line_num
            yield [cell.strip() for cell in cells], used
    except csv.Error:
        raise report.error(
            f"a quotation mark is never closed in the line {lines[used][:60]!r}; remove it"
        ) from None
