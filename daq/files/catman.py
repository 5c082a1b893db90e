"""HBK catman's ASCII export and its binary files.

The binary layout is as APReader (github.com/leonbohmann/APReader) reads it, and the ASCII one as
github.com/Vebjorn-Steinsholt/hydrolab_rigs describes it.
"""

import datetime
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from towlab.daq.files import limits
from towlab.daq.files.cells import as_text, is_number, is_word
from towlab.daq.files.grid import Grid
from towlab.daq.files.headings import Heading, distinct, parse_heading
from towlab.daq.files.layout import Layout, Row, cell_at, filled, read_metadata
from towlab.daq.files.recording import Recording, Stream
from towlab.daq.files.sampled import read_sampled, timed
from towlab.daq.files.spool import BATCH
from towlab.daq.files.text import decode
from towlab.daq.files.timebase import Timebase, simplest_rate
from towlab.daq.roles import TIME, rank_of
from towlab.daq.trace import Floats
from towlab.daq.units import conversion, tabled

SIGNATURE = "HBM_CATMAN_DATAFILE"
_STEP = re.compile(r"dt\s*=\s*(\d+(?:[.,]\d*)?)\s*(\S+)")
_DTYPES = {0: "<f8", 1: "<f4", 2: "<u2"}  # by the export format in a channel's header


class CatmanGrid(Grid):
    rates: dict[str, float]

    def _find_separator(self, lines: Sequence[str]) -> tuple[str, int]:
        told = re.search(r"^SEPARATOR:\s*(9|32|44|59|124)\b", "\n".join(lines), re.MULTILINE)
        return chr(int(told[1])) if told else "\t", 0

    def _find_layout(self, head: Sequence[Row]) -> Layout:
        keys = [
            i
            for i, row in enumerate(head)
            if re.match(r"(CHANNELS|SEPARATOR|MAXLINES):", str(cell_at(row, 0)))
        ]
        rest = [i for i in range(keys[-1] + 1 if keys else 1, len(head)) if filled(head[i])]
        # The last row of a file that was cut off may be no number either.
        words = [
            i for i in rest[:-1][:100] if is_word(head[i][0]) or not any(map(is_number, head[i]))
        ]
        if len(words) < 2:
            raise self.report.error("has no channel names and units; export it again")
        read_metadata(head[1 : rest[0]], self.report)
        names, units = filled(head[rest[0]]), head[rest[0] + 1]
        headings = distinct(
            [
                parse_heading(as_text(name), as_text(cell_at(units, i)))
                for i, name in enumerate(names)
            ]
        )
        self.rates = {}
        for at in words:
            for heading, cell in zip(headings, map(as_text, head[at]), strict=False):
                if (step := _STEP.fullmatch(cell)) and tabled(step[2], "time"):
                    seconds = float(step[1].replace(",", ".")) * conversion(step[2], "time")[0]
                    if seconds:
                        self.rates[heading.name] = simplest_rate(seconds, seconds * 2e-4)
                elif re.match(r"T0\s*=", cell):
                    self.report.metadata.setdefault("T0", cell.partition("=")[2].strip())
        return Layout(headings, [], words[-1] + 1, list(range(len(headings))))


def read_catman_text(record: Recording) -> None:
    grid = CatmanGrid(record.path, record.options, record.report)
    read_sampled(record, grid, grid.rates)


def is_catman_binary(head: bytes) -> bool:
    """It begins with its version, 5010 and up, and the offset of its data."""
    return len(head) >= 8 and 5000 <= int.from_bytes(head[:2], "little") < 5100 and not head[5]


@dataclass
class _Channel:
    heading: Heading
    length: int
    day: float  # as in a spreadsheet: days since 30 December 1899
    step: float
    dtype: str
    offset: int = 0

    def read(self, file: BinaryIO, first: int, count: int) -> Floats:
        """NaN where the file ends sooner."""
        size, scale, low = np.dtype(self.dtype).itemsize, 1.0, 0.0
        file.seek(self.offset)
        if size == 2 and len(ends := file.read(16)) == 16:  # scaled between its extremes
            low, high = struct.unpack("<dd", ends)
            scale = (high - low) / 32767
        file.seek(first * size, 1)
        data = file.read(count * size)
        values = np.full(count, np.nan)
        with np.errstate(all="ignore"):
            raw = np.frombuffer(data, self.dtype, len(data) // size).astype(float)
            values[: len(raw)] = raw * scale + low
        return values


def _take(file: BinaryIO, layout: str) -> Any:
    values = struct.unpack("<" + layout, file.read(struct.calcsize("<" + layout)))
    return values if len(values) > 1 else values[0]


def _field(file: BinaryIO, counted_by: str = "H") -> bytes:
    if (size := _take(file, counted_by)) > 1 << 20:
        raise ValueError("an overlong field")
    return file.read(size)


def _channel(file: BinaryIO) -> _Channel:
    _, length = _take(file, "hI")
    name, unit, _ = (decode(_field(file)).strip() for _ in range(3))
    kind, _, day = _take(file, "hhd")
    header = _field(file, "I")
    file.seek(8 * _take(file, "2xB") + 2, 1)  # linearisation points, thermocouple type
    _field(file), _field(file, "I")  # formula, sensor
    if kind and length:
        raise ValueError(f"{name!r} does not hold numbers")
    began, milliseconds = struct.unpack_from("<dd", header)
    dtype = _DTYPES[header[140] if len(header) > 140 else 0]
    return _Channel(
        parse_heading(name or "unnamed", unit), length, began or day, milliseconds / 1e3, dtype
    )


def _channels(file: BinaryIO, record: Recording) -> list[_Channel]:
    try:
        _, offset = _take(file, "hI")
        if comment := decode(_field(file)).strip():
            record.metadata["comment"] = comment
        for _ in range(32):
            _field(file)
        if (count := _take(file, "H")) > limits.COLUMNS:
            raise ValueError(f"over {limits.COLUMNS} channels")
        file.seek(4 + 4 * count + 4, 1)  # greatest length, each header's offset, reduction
        channels = [_channel(file) for _ in range(count)]
    except (struct.error, ValueError, KeyError) as error:
        raise record.report.error(f"its catman header is damaged or cut off ({error}); "
                                  "export it again") from None  # fmt: skip
    size, cut = record.path.stat().st_size, []
    for channel, heading in zip(channels, distinct([c.heading for c in channels]), strict=True):
        width = np.dtype(channel.dtype).itemsize
        channel.heading, channel.offset = heading, offset
        offset += 16 * (width == 2 and channel.length > 0)
        there = max(size - offset, 0) // width
        offset += channel.length * width
        if there < channel.length:
            channel.length = there
            cut.append(f"{heading.name!r} ({there} samples left)")
    if cut:
        record.report.warn("file-cut-off", f"it ends early, which shortens {', '.join(cut)}")
    return [channel for channel in channels if channel.length]


def _is_time(channel: _Channel) -> bool:
    heading = channel.heading
    return rank_of(TIME, heading.name) is not None and bool(tabled(heading.unit, "time"))


def _add(record: Recording, file: BinaryIO, group: list[_Channel]) -> None:
    group = sorted(group, key=lambda channel: not _is_time(channel))
    has_time = _is_time(group[0])
    if not (lengths := [channel.length for channel in group[has_time:]]):
        return
    spool, length = record.spool(len(group)), max(lengths)
    for first in range(0, length, batch := max(BATCH // len(group), 1)):
        spool.append(np.array([c.read(file, first, min(batch, length - first)) for c in group]))
    columns, step = dict(enumerate(c.heading for c in group)), group[0].step
    # The step is kept in single precision.
    rate = simplest_rate(step, step * 1e-6) if 1e-12 < step < 1e9 else None
    time = group[0].heading
    if has_time:
        del columns[0]
    if has_time and (group[0].dtype == "<f8" or not rate):  # fewer bytes blur the times
        stream = Stream(spool, columns, Timebase(1.0), 0)
        record.add(timed(record, stream, time, conversion(time.unit, "time")[0], rate))
    elif rate := record.options.rate or rate:
        record.add(Stream(spool, columns, Timebase(rate)))
    else:
        raise record.report.error(f"states no rate for {time.name!r}; give --rate HZ")


def read_catman_binary(record: Recording) -> None:
    with record.path.open("rb") as file:
        groups: dict[str, list[_Channel]] = {}
        for channel in (channels := _channels(file, record)):
            groups.setdefault(f"{channel.step:.6g}", []).append(channel)
        for group in groups.values():
            _add(record, file, group)
    if channels and 1 < channels[0].day < 1e5:
        began = datetime.datetime(1899, 12, 30) + datetime.timedelta(channels[0].day)
        record.started = record.metadata["T0"] = began.isoformat(timespec="seconds")
