"""A foreign record as streams of evenly spaced samples, one for each rate."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from towlab.daq.errors import counted
from towlab.daq.files import limits
from towlab.daq.files.headings import Heading
from towlab.daq.files.matching import given_unit
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.report import Report
from towlab.daq.files.spool import Spool
from towlab.daq.files.timebase import Timebase
from towlab.daq.trace import Floats, Gap, Trace

MISSING_ROWS = "rows missing from the file"


@dataclass(frozen=True)
class Stream:
    """`columns` of a spool, by heading. Rows with no value in the column `where` are not its."""

    spool: Spool
    columns: dict[int, Heading]
    base: Timebase
    where: int | None = None

    @property
    def rows(self) -> int:
        return self.spool.rows if self.where is None else int(self.spool.readings[self.where])

    @property
    def length(self) -> int:
        """In samples, the missing ones included."""
        return self.rows + sum(count for _, count in self.base.gaps)

    def time(self, index: int) -> float:
        return self.base.start + index / self.base.rate

    @property
    def gaps(self) -> tuple[Gap, ...]:
        gaps, shift = [], 0
        for row, count in self.base.gaps:
            gaps.append(Gap(self.time(row + shift), self.time(row + shift + count), MISSING_ROWS))
            shift += count
        return tuple(gaps)

    def blocks(self) -> Iterator[tuple[int, Floats]]:
        """Unbroken stretches: the index of the first sample, and a row for each channel."""
        gaps = iter(self.base.gaps)
        row, shift, gap = 0, 0, next(gaps, None)
        for batch in self.spool.batches(list(self.columns), self.where):
            while gap and gap[0] < row + batch.shape[1]:
                if count := gap[0] - row:
                    yield row + shift, batch[:, :count]
                batch, row, shift, gap = batch[:, count:], gap[0], shift + gap[1], next(gaps, None)
            yield row + shift, batch
            row += batch.shape[1]


def _every_nth_row(stream: Stream, place: int) -> Timebase | None:
    """The time base of a column that a logger fills at a fraction of the rows' rate."""
    count = int(stream.spool.readings[place])
    if not 3 <= count <= (stream.rows + 1) / 2:
        return None
    blocks = replace(stream, columns={place: stream.columns[place]}).blocks()
    index = np.concatenate([first + np.flatnonzero(~np.isnan(b[0])) for first, b in blocks])
    steps = np.unique(np.diff(index))
    if len(index) != count or len(steps) != 1 or steps[0] < 2:
        return None
    return Timebase(stream.base.rate / int(steps[0]), stream.time(int(index[0])))


class Recording:
    """What a reader fills. Close it when its streams have been read; `traces` stay."""

    def __init__(self, path: Path, options: ReadOptions, scratch: Path | None = None) -> None:
        self.path, self.options, self._scratch = path, options, scratch
        self.report = Report(str(path))
        self.notes, self.warnings = self.report.notes, self.report.warnings
        self.metadata = self.report.metadata
        self.format = "table"
        self.started: str | None = None  # ISO 8601, where the file says
        self.streams: list[Stream] = []
        self.time_names: set[str] = set()  # of the columns that became time bases
        self._spools: list[Spool] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for spool in self._spools:
            spool.close()

    def spool(self, width: int) -> Spool:
        self._spools.append(Spool(width, self._scratch))
        return self._spools[-1]

    def add(self, stream: Stream) -> None:
        """Less its empty columns, with what is missing from the others reported."""
        spool, columns, report, slower = stream.spool, {}, self.report, []
        for place, heading in stream.columns.items():
            lacking = stream.rows - int(spool.readings[place])
            unread = f"{heading.name!r} has no reading in {lacking} of {stream.rows} samples"
            if place in spool.markers:
                report.warn("no-reading", f"{unread}, marked by {spool.markers[place]:.7g}")
            elif not spool.readings[place]:
                if not heading.name.startswith("column "):
                    report.note(f"{heading.name!r} holds no numbers and is left out")
                continue
            elif lacking > 0 and (base := _every_nth_row(stream, place)):
                slower.append(Stream(spool, {place: heading}, base, place))
                continue
            elif lacking > 0:
                report.warn("no-reading", unread)
            elif lacking < 0:
                report.warn("rows-skipped", f"{-lacking} values of {heading.name!r} have no time")
            columns[place] = replace(heading, unit=given_unit(heading, None, self.options)
                                     or heading.unit)  # fmt: skip
        if columns:
            self.streams.append(replace(stream, columns=columns))
        for own in slower:
            self.add(own)

    def finish(self) -> None:
        """Count time from the first sample, and say what was found."""
        if not self.streams:
            raise self.report.error("holds no channel with numbers; export it again")
        if origin := min(stream.base.start for stream in self.streams):
            self.report.note(f"times count from the first sample, at {origin:.10g} s in the file")
        self.streams = [
            replace(stream, base=replace(stream.base, start=stream.base.start - origin))
            for stream in self.streams
        ]
        for stream in self.streams:
            self.report.note(f"{stream.rows} samples at {stream.base.rate:.7g} Hz: "
                             f"{_some([h.name for h in stream.columns.values()])}")  # fmt: skip
            if gaps := stream.gaps:
                where = _some([f"{gap.start:.6g} to {gap.stop:.6g} s" for gap in gaps])
                lost = counted(stream.length - stream.rows, "row")
                self.report.warn("rows-missing", f"{lost} missing, and left as gaps: {where}")

    @functools.cached_property
    def traces(self) -> list[Trace]:
        if sum(s.length * len(s.columns) for s in self.streams) > limits.SAMPLES_IN_MEMORY:
            raise self.report.error(
                f"holds over {limits.SAMPLES_IN_MEMORY:,} samples, the limit for reading it whole; "
                "put it in a campaign with `towlab import`"
            )
        traces = []
        for stream in self.streams:
            values = np.full((len(stream.columns), stream.length), np.nan)
            for first, block in stream.blocks():
                values[:, first : first + block.shape[1]] = block
            gaps, base = stream.gaps, stream.base
            traces += [
                Trace(heading.name, heading.unit, row, base.rate, base.start, gaps=gaps)
                for heading, row in zip(stream.columns.values(), values, strict=True)
            ]
        return traces


def _some(items: Sequence[str], most: int = 8) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
