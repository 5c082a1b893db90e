"""A table whose rows are samples in time."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from towlab.daq.errors import InputError
from towlab.daq.files import limits
from towlab.daq.files.bulk import fill
from towlab.daq.files.cells import Clock, is_word
from towlab.daq.files.grid import Grid
from towlab.daq.files.headings import Heading
from towlab.daq.files.layout import cell_at
from towlab.daq.files.matching import Match, assign, matches
from towlab.daq.files.recording import Recording, Stream
from towlab.daq.files.report import listed
from towlab.daq.files.timebase import Timebase, Times, UnevenError, fit_timebase
from towlab.daq.roles import TIME, Role, plain
from towlab.daq.trace import Floats
from towlab.daq.units import conversion, tabled

TRUE_TIME = "true time"
_ELAPSED = Role(TIME.name, TIME.quantity, TIME.names, required=False)
_TRAVEL = ("weg", "extension", "displacement", "deflection", "stroke", "crosshead", "position",
           "travel", "maschine", "traverse", "durchbiegung", "desplazamiento",
           "flecha")  # fmt: skip


def _sample_times(grid: Grid, column: int) -> Floats:
    cells = [cell_at(row, column) for row in grid.sample]
    if _is_clock(grid, column):
        times = np.array(list(map(Clock().seconds, cells)))
    else:
        times = grid.numbers(cells).values
    finite: Floats = times[np.isfinite(times)]
    return finite


def _is_clock(grid: Grid, column: int) -> bool:
    return any(Clock.reads(cell_at(row, column)) for row in grid.sample[:3])


def _rises(times: Floats) -> bool:
    return len(times) > 1 and bool(times[-1] > times[0] and np.mean(np.diff(times) < 0) < 0.05)


def time_columns(grid: Grid, has_rates: bool = False) -> list[Match]:
    """One, or one for each rate: ahead of its channels, or anywhere if the rates are stated."""
    headings = grid.layout.headings
    if TIME.name in grid.options.column:
        return [assign([TIME], headings, grid.options, grid.report)[TIME.name]]
    found = matches(_ELAPSED, headings, grid.options)
    rising = [match for match in found if _rises(_sample_times(grid, match.column))]
    numeric = [match for match in rising if not _is_clock(grid, match.column)]
    places = sorted(match.column for match in numeric)
    are_apart = all(b - a > 1 for a, b in itertools.pairwise([*places, len(headings)]))
    if places and (has_rates or (places[0] == 0 and are_apart)):
        return sorted(numeric, key=lambda match: match.column)
    return (numeric or rising or [m for m in found if m.unit or not m.rank])[:1]


def _seconds(grid: Grid, match: Match) -> float:
    if _is_clock(grid, match.column):
        return 1.0
    try:
        return conversion(match.unit.strip("-") or "s", "time")[0]
    except InputError as error:
        raise grid.report.error(f"the time column: {error}, with --unit time=UNIT") from None


def is_sampled(grid: Grid) -> bool:
    """False for a row per test, even with a column `T` or one that says when each was made."""
    if not (found := time_columns(grid)):
        return False
    times = _sample_times(grid, found[0].column) * _seconds(grid, found[0])
    if len(grid.sample) >= 200 or len(times) < 5 or not _rises(times):
        return len(grid.sample) >= 200
    is_vague = not found[0].unit and plain(grid.layout.headings[found[0].column].name) == "t"
    return float(np.median(np.diff(times))) < (1 if is_vague else 5)


def _is_machine_export(headings: list[Heading]) -> bool:
    """Load against travel, where the order of the rows matters and their timing does not."""
    is_tow = any(tabled(h.unit, "speed") and not h.unit.startswith("mm") for h in headings)
    travels = (h.unit.lower() for h in headings if any(word in plain(h.name) for word in _TRAVEL))
    has_load = any(tabled(heading.unit, "force") for heading in headings)
    return has_load and not is_tow and not {"mm", "in", "µm", "um"}.isdisjoint(travels)


def _resampled(record: Recording, stream: Stream, times: Floats, rate: float) -> Stream:
    """Interpolated, except across a pause of over five usual steps."""
    steps = np.diff(times)
    count = (times[-1] - times[0]) * rate + 1e-6
    if (
        (steps < 0).any()
        or not steps.any()
        or count * len(stream.columns) > limits.SAMPLES_IN_MEMORY
    ):
        raise record.report.error(f"its times cannot be laid out at {rate:g} Hz; see that they "
                                  "rise, or give a lower --rate")  # fmt: skip
    grid = times[0] + np.arange(int(count) + 1) / rate
    after = np.clip(np.searchsorted(times, grid, "right"), 1, len(steps))
    paused = (steps[after - 1] > 5 * np.median(steps[steps > 0])) & (grid > times[after - 1])
    old = np.concatenate([block for _, block in stream.blocks()], axis=1)
    spool = record.spool(len(old))
    spool.append(np.array([np.where(paused, np.nan, np.interp(grid, times, row)) for row in old]))
    return Stream(spool, dict(enumerate(stream.columns.values())), Timebase(rate, float(times[0])))


def _uneven(record: Recording, stream: Stream, times: Times, time: Heading, cause: str) -> Stream:
    report, rate = record.report, record.options.rate
    is_log = record.format != "table" and stream.rows < 100
    keeps_rows = is_log or _is_machine_export(list(stream.columns.values()))
    if not (rate or keeps_rows) or stream.rows < 2:
        raise report.error(f"{time.text!r} is not evenly spaced: {cause}; correct it, or give "
                           "--rate HZ to have the rows interpolated to that rate")  # fmt: skip
    every = np.concatenate(list(times()))
    if rate:
        report.warn("uneven-time", f"{cause}, so the rows are interpolated to {rate:g} Hz")
        return _resampled(record, stream, every, rate)
    span = float(np.ptp(every))
    mean = (len(every) - 1) / (span if span > 1e-9 else 1.0)
    report.warn("uneven-time", f"{cause}. Every row is kept, as if at the mean rate; the true "
                f"times are in {TRUE_TIME!r}, and --rate HZ interpolates instead")  # fmt: skip
    columns = {stream.where or 0: replace(time, name=TRUE_TIME), **stream.columns}
    return replace(stream, columns=columns, base=Timebase(mean, float(every[0])))


def timed(
    record: Recording, stream: Stream, time: Heading, scale: float, declared: float | None
) -> Stream:
    """The stream on the time base of its column `where`, which is in units of `scale` seconds."""
    place, report, rate = stream.where or 0, record.report, record.options.rate
    record.time_names |= {time.name, time.text}

    def times() -> Iterator[Floats]:
        return (batch[0] * scale for batch in stream.spool.batches([place], place))

    try:
        base = fit_timebase(times, rate or declared)
    except UnevenError as error:
        return _uneven(record, stream, times, time, str(error))
    if base.jitter:
        report.note(f"times lie up to {base.jitter:.2f} of a step off an even rate, which is used")
    if rate and rate != base.rate:
        if abs(rate / base.rate - 1) > 1e-3:
            report.warn("rate-differs", f"--rate {rate:g} is used, though {time.text!r} gives "
                        f"{base.rate:g} Hz")  # fmt: skip
        base = replace(base, rate=rate)
    return replace(stream, base=base)


def spooled(record: Recording, grid: Grid, times: list[int]) -> Stream:
    """Every column of numbers, on no time base yet. The spool's order is the table's."""
    headings = grid.layout.headings
    columns = []
    for column, heading in enumerate(headings):
        has_words = any(is_word(cell_at(row, column)) for row in grid.sample[:100])
        if column in grid.layout.numeric or column in times or not has_words:
            columns.append(column)
        else:
            record.report.note(f"{heading.name!r} is text and is left out")
    spool = record.spool(len(columns))
    units = fill(spool, grid, columns, [c for c in times if _is_clock(grid, c)]) if columns else {}
    if not spool.rows:
        raise record.report.error("has no rows of numbers; export it again")
    named = [replace(headings[c], unit=headings[c].unit or units.get(c, "")) for c in columns]
    return Stream(spool, dict(enumerate(named)), Timebase(1.0))


def _owners(whole: Stream, times: list[int], rates: dict[str, float]) -> dict[int, int | None]:
    """Each channel's time column: the last before it, unless the stated rates say otherwise."""
    stated = {place: rates.get(heading.name) for place, heading in whole.columns.items()}
    of_time = {time: stated[time] or stated.get(time + 1) for time in times}
    owners = {}
    for place, rate in stated.items():
        if place not in times:
            nearest = sorted(times, key=lambda time: (time > place, abs(place - time)))
            owners[place] = next(
                (t for t in nearest if not rate or of_time[t] in (None, rate)), None
            )
    return owners


def read_sampled(record: Recording, grid: Grid, rates: dict[str, float] | None = None) -> None:
    """`rates` are those that the file's header states, by column name."""
    found, headings, rates = time_columns(grid, bool(rates)), grid.layout.headings, rates or {}
    if not grid.sample:
        raise record.report.error("has column names but no rows of data; export it again")
    if not (found or rates or record.options.rate):
        raise record.report.error(
            f"has no time column among {', '.join(h.text for h in headings[:30])}; give the "
            "sample rate with --rate HZ, or name the column with --column time=NAME"
        )
    whole = spooled(record, grid, [match.column for match in found])
    if not found:
        if empty := [row for row in grid.body.empty_rows if row > grid.layout.first + 1]:
            message = "empty, and with no time column a lost sample cannot be told from a spacer"
            record.report.warn("empty-rows", f"{listed(empty)}: {message}; they are closed up")
        add_by_rate(record, whole, rates)
        return
    places = {heading.name: place for place, heading in whole.columns.items()}
    firsts = [places[headings[match.column].name] for match in found]
    owners = _owners(whole, firsts, rates)
    for match, first in zip(found, firsts, strict=True):
        columns = {place: whole.columns[place] for place in owners if owners[place] == first}
        time = whole.columns[first]
        match = replace(match, unit=match.unit or time.unit)
        is_told = match.unit or _is_clock(grid, match.column)
        record.report.note(
            f"time: {time.text!r} in {match.unit or 's'}{'' if is_told else ' (assumed)'}"
        )
        declared = next((rates[h.name] for h in columns.values() if h.name in rates), None)
        stream = replace(whole, columns=columns, where=first)
        if columns:
            record.add(timed(record, stream, time, _seconds(grid, match), declared))
    if others := {place: whole.columns[place] for place in owners if owners[place] is None}:
        start = min((stream.base.start for stream in record.streams), default=0.0)
        add_by_rate(record, replace(whole, columns=others, base=Timebase(1.0, start)), rates)


def add_by_rate(record: Recording, whole: Stream, rates: dict[str, float]) -> None:
    """A stream for each stated rate. A slower channel's column just ends sooner."""
    groups: dict[float, dict[int, Heading]] = {}
    for place, heading in whole.columns.items():
        rate = record.options.rate or rates.get(heading.name)
        if rate is None and whole.spool.readings[place]:
            raise record.report.error(f"states no rate for {heading.name!r}; give --rate HZ")
        groups.setdefault(rate or 0.0, {})[place] = heading
    for rate, columns in groups.items():
        fullest = max(columns, key=lambda place: whole.spool.readings[place])
        is_short = rate < max(0, *groups, *rates.values()) and fullest not in whole.spool.markers
        gaps = whole.base.gaps if not is_short else ()
        record.add(
            Stream(
                whole.spool,
                columns,
                Timebase(rate, whole.base.start, gaps),
                fullest if is_short else None,
            )
        )
