"""Raw samples into chunks, and back out on one time base."""

import itertools
import json
import math
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from zlib_ng.zlib_ng import crc32  # the same CRC-32 as zlib's, many times as quickly

from towlab.daq.trace import Floats, Gap, Trace
from towlab.instruments.driver import OVERLOAD

MAX_INPUTS = 1024  # per stream: chunk ids are block id * 1024 + input


def checksum(data: Any, flags: Any | None) -> int:
    crc = crc32(data)
    return crc if flags is None else crc32(flags, crc)


def is_sound(crc: int, flags: Any, data: Any, count: int, itemsize: int) -> bool:
    return (
        isinstance(data, bytes)
        and len(data) == count * itemsize
        and (flags is None or (isinstance(flags, bytes) and len(flags) == count))
        and checksum(data, flags) == crc
    )


def write_chunks(
    db: sqlite3.Connection, block_id: int, data: NDArray[Any], flags: NDArray[np.uint8] | None
) -> None:
    columns = np.ascontiguousarray(data.T)
    lows, highs = np.fmin.reduce(columns, axis=1).tolist(), np.fmax.reduce(columns, axis=1).tolist()
    rows = []
    for place, column in enumerate(columns):
        marks, low, high = None, lows[place], highs[place]
        if flags is not None and flags[:, place].any():
            marks, good = flags[:, place].tobytes(), column[flags[:, place] == 0]
            low, high = (float(good.min()), float(good.max())) if len(good) else (None, None)
        raw = column.data
        rows.append((block_id * MAX_INPUTS + place, checksum(raw, marks), low, high, marks, raw))
    db.executemany("INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?)", rows)


@dataclass(frozen=True)
class Stretch:
    """The samples `first` to `last` (exclusive) of one input of one stream."""

    stream_id: int
    place: int
    dtype: str
    input: dict[str, Any]
    burst: bool
    origin: float  # the time of sample 0
    period: float
    first: int
    last: int

    def time(self, index: int) -> float:
        return self.origin + index * self.period

    def rows(self, db: sqlite3.Connection, columns: str) -> sqlite3.Cursor:
        """The given columns of each block (b) and chunk (c) that holds any of the samples."""
        cursor = db.cursor()
        cursor.row_factory = None
        return cursor.execute(
            f"SELECT {columns} FROM blocks b LEFT JOIN chunks c ON c.id = b.id * {MAX_INPUTS} + :p "
            "WHERE b.stream_id = :s AND b.first < :last AND b.first + b.count > :first "
            "AND b.first >= (SELECT coalesce(max(first), 0) FROM blocks "
            "WHERE stream_id = :s AND first <= :first) ORDER BY b.first",
            {"s": self.stream_id, "p": self.place, "first": self.first, "last": self.last},
        )


def _streams(
    db: sqlite3.Connection, session: int, instrument: str, start: float, stop: float
) -> list[sqlite3.Row]:
    return db.execute(
        "SELECT * FROM streams WHERE session_id = :s AND instrument = :i AND start < :stop "
        "AND start >= (SELECT coalesce(max(start), -1e18) FROM streams "
        "WHERE session_id = :s AND instrument = :i AND start <= :start) ORDER BY id",
        {"s": session, "i": instrument, "start": start, "stop": stop},
    ).fetchall()


def _stretches(
    db: sqlite3.Connection, session: int, source: str, start: float, stop: float
) -> Iterator[Stretch]:
    instrument, _, name = source.partition(".")
    for stream in _streams(db, session, instrument, start, stop):
        inputs = json.loads(stream["inputs"])
        place = next((i for i, entry in enumerate(inputs) if entry["name"] == name), None)
        # The fit as it stood at the end of the stretch: later recording never moves a run.
        anchor = db.execute(
            "SELECT first, count, time, period FROM blocks WHERE stream_id = ? AND time < ? "
            "ORDER BY time DESC LIMIT 1",
            (stream["id"], stop),
        ).fetchone()
        if anchor is None or place is None:
            continue
        period = anchor["period"]
        origin = anchor["time"] - anchor["first"] * period
        (oldest,) = db.execute(
            "SELECT min(first) FROM blocks WHERE stream_id = ?", (stream["id"],)
        ).fetchone()
        first = max(oldest, math.ceil((start - origin) / period - 1e-6))
        last = min(anchor["first"] + anchor["count"], math.ceil((stop - origin) / period - 1e-6))
        if first < last:
            yield Stretch(stream["id"], place, stream["dtype"], inputs[place], stream["burst"],
                          origin, period, first, last)  # fmt: skip


def stretches(
    db: sqlite3.Connection, session: int, source: str, start: float, stop: float
) -> list[Stretch]:
    """Where a source's samples lie between two times. Of single captures, only the last."""
    found = list(_stretches(db, session, source, start, stop))
    return found[-1:] if found and found[-1].burst else found


def reported_rate(db: sqlite3.Connection, session: int, source: str, time: float) -> float | None:
    streams = _streams(db, session, source.partition(".")[0], time - 1e-6, time)
    return streams[-1]["rate"] if streams else None


def extent(db: sqlite3.Connection, stretch: Stretch) -> tuple[float, float]:
    """When the blocks that hold a stretch begin and end."""
    blocks = stretch.rows(db, "first, first + count").fetchall()
    return stretch.time(blocks[0][0]), stretch.time(blocks[-1][1])


def holes(db: sqlite3.Connection, stretch: Stretch) -> list[tuple[float, float]]:
    """The times between a stretch's blocks for which there is no block."""
    blocks = itertools.pairwise(stretch.rows(db, "first, first + count").fetchall())
    return [(stretch.time(a[1]), stretch.time(b[0])) for a, b in blocks if b[0] > a[1]]


def gaps(db: sqlite3.Connection, session: int, source: str, start: float, stop: float) -> list[Gap]:
    rows = db.execute(
        "SELECT max(start, :start), min(coalesce(stop, :stop), :stop), cause FROM gaps "
        "WHERE session_id = :s AND instrument = :i AND start < :stop "
        "AND coalesce(stop, 1e18) > :start ORDER BY start",
        {"s": session, "i": source.partition(".")[0], "start": start, "stop": stop},
    )
    return [Gap(*row) for row in rows]


def newest_time(db: sqlite3.Connection, session: int, instrument: str | None = None) -> float:
    """When the stored samples of an instrument end, or of whichever ends last."""
    (newest,) = db.execute(
        "SELECT max((SELECT time + count * period FROM blocks WHERE stream_id = s.id "
        "ORDER BY first DESC LIMIT 1)) FROM (SELECT max(id) AS id FROM streams "
        "WHERE session_id = :s AND instrument = coalesce(:i, instrument) GROUP BY instrument) s",
        {"s": session, "i": instrument},
    ).fetchone()
    return float(newest or 0.0)


def _decode(db: sqlite3.Connection, stretch: Stretch, gain: float, offset: float) -> Trace:
    size, dtype = stretch.last - stretch.first, np.dtype(stretch.dtype)
    values = np.empty(size)
    overload, damaged, filled = None, [], 0
    for first, count, crc, flags, data in stretch.rows(db, "first, count, crc, flags, data"):
        at = first - stretch.first
        if not is_sound(crc, flags, data, count, dtype.itemsize):
            damaged.append(Gap(stretch.time(first), stretch.time(first + count), "damaged chunk"))
            continue
        low, high = max(at, 0), min(at + count, size)
        values[filled:low] = np.nan
        values[low:high] = np.frombuffer(data, dtype)[low - at : high - at]
        filled = high
        if flags is not None:
            marks = np.frombuffer(flags, np.uint8)[low - at : high - at]
            values[low:high][marks != 0] = np.nan
            overload = np.zeros(size, bool) if overload is None else overload
            overload[low:high] = marks == OVERLOAD
    values[filled:] = np.nan
    if (scale := gain * stretch.input["scale"]) != 1:
        values *= scale
    if shift := gain * stretch.input["offset"] + offset:
        values += shift
    start = stretch.time(stretch.first)
    return Trace("", stretch.input["unit"], values, 1 / stretch.period, start, overload,
                 tuple(damaged))  # fmt: skip


def _join(pieces: list[Trace], start: float, stop: float) -> Trace:
    """Lay the streams of a reconnected instrument on the time base of the first."""
    base = pieces[0]
    start = base.start - math.floor((base.start - start) * base.rate + 1e-6) / base.rate
    time = start + np.arange(math.ceil((stop - start) * base.rate - 1e-6)) / base.rate
    values: Floats = np.full(len(time), np.nan)
    overload = np.zeros(len(time), bool)
    for piece in pieces:
        # The nearest sample, so that every value is one that the device gave.
        index = np.rint((time - piece.start) * piece.rate).astype(np.int64)
        inside = (index >= 0) & (index < len(piece.values))
        values[inside] = piece.values[index[inside]]
        if piece.overload is not None:
            overload[inside] = piece.overload[index[inside]]
    return Trace("", base.unit, values, base.rate, start, overload if overload.any() else None)


def read_source(
    db: sqlite3.Connection,
    session: int,
    source: str,
    start: float,
    stop: float,
    gain: float = 1.0,
    offset: float = 0.0,
) -> Trace:
    """An input's readings times `gain` plus `offset`, timed on the session's clock.

    A straight-line calibration is applied here, in place, since copies cost more than the reading.
    """
    found = stretches(db, session, source, start, stop)
    missing = gaps(db, session, source, start, stop)
    if not found:
        return Trace(source, "", np.empty(0), 1.0, start, gaps=tuple(missing))
    pieces = [_decode(db, stretch, gain, offset) for stretch in found]
    trace = pieces[0]
    if not found[0].burst and (missing or len(pieces) > 1):
        begin = min([trace.start, *(gap.start for gap in missing)])
        last = pieces[-1].start + pieces[-1].duration - 0.5 / pieces[-1].rate
        end = max([last, *(gap.stop for gap in missing)])
        trace = _join(pieces, begin, end)
    missing += [gap for piece in pieces for gap in piece.gaps]
    overload = trace.overload if trace.overload is not None and trace.overload.any() else None
    return Trace(source, trace.unit, trace.values, trace.rate, trace.start, overload,
                 tuple(sorted(missing, key=lambda gap: gap.start)))  # fmt: skip
