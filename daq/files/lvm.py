"""LabVIEW measurement files: a file header, then segments with a header and a table each."""

import datetime
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from towlab.daq.files.body import Body
from towlab.daq.files.cells import as_text, is_number, is_word
from towlab.daq.files.grid import Grid, Numbered
from towlab.daq.files.headings import distinct, parse_heading
from towlab.daq.files.layout import Layout, Row, cell_at, filled
from towlab.daq.files.recording import Recording
from towlab.daq.files.sampled import add_by_rate, read_sampled, spooled
from towlab.daq.files.timebase import Timebase, simplest_rate

SIGNATURE = "LabVIEW Measurement"
Segment = dict[str, Row]  # its header's rows, by their first cell


def _number(segment: Segment, key: str, column: int) -> float | None:
    text = as_text(cell_at(segment.get(key, ()), column))
    return (
        float(text.replace(",", "."))
        if re.fullmatch(r"-?\d+([.,]\d*)?([eE][-+]?\d\d?)?", text)
        else None
    )


def _moment(segment: Segment) -> datetime.datetime | None:
    date, time = (as_text(cell_at(segment.get(key, ()), 1)) for key in ("Date", "Time"))
    try:
        return datetime.datetime.fromisoformat(f"{date.replace('/', '-')} {time}")
    except ValueError:
        return None


def _rate(segment: Segment, column: int) -> float | None:
    """Delta_X is written to six decimals, so 1024 Hz comes as 0.000977."""
    step = _number(segment, "Delta_X", column)
    if not step or step < 0:
        return None
    digits, _, power = as_text(segment["Delta_X"][column]).upper().partition("E")
    places = max(len(re.split("[.,]", digits + ".")[1]), 6) - int(power or 0)
    return simplest_rate(step, 0.5 * 10.0**-places)


class _Segments(Body):
    """Sets each further segment's header aside."""

    segments: list[Segment]

    def _data(self, rows: Iterable[Numbered]) -> Iterator[Numbered]:
        for number, row in rows:
            if not row or not is_word(row[0]):
                yield number, row
                continue
            if "X_Value" in self.segments[-1]:
                self.segments.append({})
            key, first = str(row[0]), self.segments[0]
            self.segments[-1][key] = row
            if key in ("X_Value", "Y_Unit_Label", "Delta_X") and filled(row) != filled(
                first.get(key, row)
            ):
                self._report.warn("second-table", f"other channels, units or rates begin at row "
                                  f"{number} and are not read")  # fmt: skip
                self.segments.pop()
                self.ended = True
                return

    def sift(self, rows: Iterable[Numbered]) -> Iterator[Numbered]:
        return super().sift(self._data(rows))


class LvmGrid(Grid):
    segments: list[Segment]

    def _find_separator(self, lines: Sequence[str]) -> tuple[str, int]:
        return ("," if any(line.startswith("Separator,") for line in lines[:20]) else "\t"), 0

    def _find_layout(self, head: Sequence[Row]) -> Layout:
        at = next((i for i, row in enumerate(head) if cell_at(row, 0) == "X_Value"), None)
        if at is None:
            raise self.report.error("has no row of channel names (X_Value); save it with headers")
        segment = {str(row[0]): row for row in head[: at + 1] if row}
        self.segments = [segment]
        for key, row in segment.items():
            if len(filled(row)) > 1 and key != "X_Value":
                self.report.metadata[key] = ", ".join(dict.fromkeys(map(as_text, filled(row[1:]))))
        headings = []
        for column, name in enumerate(map(as_text, head[at])):
            heading = parse_heading(name or f"column {column + 1}")
            if name == "X_Value":
                heading = replace(
                    heading, text="time", bare="time", name="time", stated="s", unit="s"
                )
            elif unit := as_text(cell_at(segment.get("Y_Unit_Label", ()), column)):
                heading = parse_heading(heading.text, unit)
            headings.append(heading)
        numeric = [i for i, heading in enumerate(headings) if heading.text != "Comment"]
        return Layout(distinct(headings), [], at + 1, numeric)

    def _make_body(self) -> Body:
        body = _Segments(self.layout, self.separator, self.report)
        body.segments = self.segments
        return body

    def _is_sample(self, row: Row) -> bool:
        return any(map(is_number, row)) and not is_word(row[0])


def _gaps(segments: list[Segment], rate: float) -> tuple[tuple[int, int], ...]:
    """The pauses between segments, by their X0 or else by the clock."""
    gaps, row = [], 0
    for before, after in itertools.pairwise(segments):
        count = int(max(_number(before, "Samples", c) or 0 for c in range(1, 1000)))
        lapse = (_number(after, "X0", 1) or 0) - (_number(before, "X0", 1) or 0)
        first, second = _moment(before), _moment(after)
        if lapse <= 0 and first and second:
            lapse = (second - first).total_seconds()
        row += count
        if count and (missing := round(lapse * rate) - count) > max(0.001 * count, 0.5):
            gaps.append((row, missing))
    return tuple(gaps)


def read_lvm(record: Recording) -> None:
    grid = LvmGrid(record.path, record.options, record.report)
    first, headings = grid.segments[0], grid.layout.headings
    if (dimension := cell_at(first.get("X_Dimension", ()), 1)) not in ("Time", ""):
        raise record.report.error(f"is a record against {dimension}, not time; save the waveform")
    if moment := _moment(first):
        record.started = moment.isoformat(timespec="seconds")
    rates = {h.name: rate for i, h in enumerate(headings) if i and (rate := _rate(first, i))}
    # X values that start again with each segment say less than the segments' headers do.
    counts_on = first.get("Multi_Headings", ["", "No"])[1:2] != ["Yes"]
    is_waveform = (_number(first, "Samples", 1) or 0) > 1
    if any(cell_at(row, 0) != "" for row in grid.sample[:3]) and (counts_on or not is_waveform):
        read_sampled(record, grid, rates)
        return
    whole = spooled(record, grid, [])
    columns = {i: h for i, h in whole.columns.items() if h.text not in ("time", "Comment")}
    rate = max(
        (rates.get(h.name, 0) for i, h in columns.items() if whole.spool.readings[i]), default=0
    )
    gaps = tuple(gap for gap in _gaps(grid.segments, rate) if gap[0] < whole.rows)
    add_by_rate(record, replace(whole, columns=columns, base=Timebase(rate, gaps=gaps)), rates)
