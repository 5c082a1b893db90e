"""A campaign's runs, its log and its stored results, as sheets for `export.py`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from towlab.daq.details import DETAILS
from towlab.daq.files.export import Batch, Sheet, Table, sheet_of
from towlab.daq.store import samples
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.channels import Channels
from towlab.daq.store.rows import Run
from towlab.daq.trace import Floats, Trace
from towlab.daq.units import QUANTITIES, si_unit

BATCH = 250_000  # values read at a time


def _heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


class _RunChannels(Channels):
    """Any part of a run, on the clock fit of the whole run, so that the parts join exactly."""

    def __init__(self, campaign: Campaign, run: Run) -> None:
        super().__init__(campaign.db, run.session_id, run.id, run.zero_id)
        self.run = run
        sources = {source for channel in self.by_name.values() for source in channel.sources}
        self.whole = {source: self._stretches(source, run.start, run.stop) for source in sources}

    def _stretches(self, source: str, start: float, stop: float) -> list[samples.Stretch]:
        return samples.stretches(self._db, self.run.session_id, source, start, stop)

    def raw(self, source: str, start: float, stop: float) -> Trace:
        trace, parts = super().raw(source, start, stop), self._stretches(source, start, stop)
        for whole in self.whole[source]:
            if parts and whole.stream_id == parts[0].stream_id:
                first = round((trace.start - parts[0].origin) / parts[0].period)
                return replace(trace, start=whole.time(first), rate=1 / whole.period)
        return trace


@dataclass(frozen=True)
class _Span:
    """A channel's time base in a run. `start` and `stop` are those of its first and last sample."""

    name: str
    period: float
    start: float
    stop: float
    burst: bool

    def is_in_step(self, other: "_Span") -> bool:
        offset = (self.start - other.start) / self.period
        return math.isclose(self.period, other.period) and abs(offset - round(offset)) < 1e-4


def _span(channels: _RunChannels, name: str) -> _Span | None:
    found = [parts for source in channels.sources(name) if (parts := channels.whole[source])]
    if not found:
        return None
    parts = min(found, key=lambda parts: parts[0].period)
    first, last = parts[0], parts[-1]
    return _Span(name, first.period, first.time(first.first), last.time(last.last - 1), first.burst)


def _column(channels: _RunChannels, span: _Span | None, base: _Span, time: Floats) -> Floats:
    values = np.full(len(time), np.nan)
    if span is None:
        return values
    run, margin = channels.run, 2 * span.period + 0.1  # more than a clock fit ever moves
    start, stop = max(time[0] - margin, run.start), min(time[-1] + margin, run.stop)
    trace = channels.read(span.name, start, stop)
    if not span.is_in_step(base):
        return trace.at(time)
    index = np.rint((time - trace.start) * trace.rate).astype(np.int64)
    inside = (index >= 0) & (index < len(trace.values))
    values[inside] = trace.values[index[inside]]
    return values


def _sheet(channels: _RunChannels, spans: Mapping[str, _Span | None], gaps: list[float]) -> Sheet:
    """On the time base of the fastest channel. `gaps` are further times that it must reach."""
    run, timed = channels.run, [span for span in spans.values() if span]
    base = min(timed, key=lambda span: round(math.log(span.period), 2))
    ends = [time for span in timed for time in (span.start, span.stop)]
    ends += [] if base.burst else [min(time, run.stop - 1e-4 * base.period) for time in gaps]
    first = math.ceil((min(ends) - base.start) / base.period - 1e-6)
    last = math.floor((max(ends) - base.start) / base.period + 1e-6) + 1
    origin, size = base.start - run.start, max(BATCH // len(spans), 1)
    places = 6 - math.floor(math.log10(base.period))  # 0.3, not 0.30000000000000004

    def batches() -> Iterator[Batch]:
        for at in range(first, last, size):
            steps = np.arange(at, min(at + size, last), dtype=np.float64) * base.period
            columns = (_column(channels, span, base, base.start + steps) for span in spans.values())
            yield [np.round(origin + steps, places) + 0.0, *columns]

    headings = ["time [s]", *(_heading(name, channels[name].unit) for name in spans)]
    interpolated = [span.name for span in timed if not span.is_in_step(base)]
    properties = {"interpolated": ", ".join(interpolated)} if interpolated else {}
    return Sheet(base.name, headings, batches(), last - first, "", properties, 1 / base.period,
                 origin + first * base.period)  # fmt: skip


def _groups(spans: dict[str, _Span | None], own_rates: bool) -> list[dict[str, _Span | None]]:
    """The continuous channels, then each capture; or with `own_rates`, each time base."""
    main: dict[str, _Span | None] = {}
    others: list[dict[str, _Span | None]] = []
    for name, span in spans.items():
        if span and (span.burst or own_rates):
            alike = (g for g in others if any(s and s.is_in_step(span) for s in g.values()))
            if (group := next(alike, None)) is None:
                others.append(group := {})
            group[name] = span
        else:
            main[name] = span
    return [group for group in (main, *others) if any(group.values())]


def run_sheets(
    campaign: Campaign, run: Run, names: Sequence[str] = (), own_rates: bool = False
) -> list[Sheet]:
    """Calibrated and zeroed values, read as the sheets are written. None if it has no samples."""
    channels = _RunChannels(campaign, run)
    spans = {name: _span(channels, name) for name in names or channels.by_name}
    about = {
        "run": str(run.id), "kind": run.kind, "subject": run.subject.name if run.subject else "",
        "started": run.started, "excluded": run.excluded or "",
        "notes": "\n".join(note.text for note in campaign.notes() if note.run_id == run.id),
    }  # fmt: skip
    sheets: list[Sheet] = []
    for group in _groups(spans, own_rates):
        used = {source.partition(".")[0] for name in group for source in channels.sources(name)}
        gaps = [gap.shifted(run.start) for device, gap in campaign.gaps(run) if device in used]
        sheet = _sheet(channels, group, [time for gap in gaps for time in (gap.start, gap.stop)])
        part = f"{sheet.rate:.6g} Hz" if sheets else ""
        sheets.append(replace(
            sheet, title=f"run {run.id} {part}".strip(), slug=part.replace(" ", ""),
            properties={**{key: text for key, text in about.items() if text}, **sheet.properties},
        ))  # fmt: skip
    return sheets


def log_sheet(campaign: Campaign, runs: Sequence[Run]) -> Sheet:
    """A row for each run, and one more for the notes on the campaign as a whole."""
    notes = campaign.notes_by_run()
    keys = list(dict.fromkeys(key for run in runs for key in run.details))
    units = [si_unit(DETAILS[key]) if DETAILS.get(key) in QUANTITIES else "" for key in keys]
    headings = ["run", "kind", "subject", "status", "started", "duration [s]",
                *map(_heading, keys, units), "excluded", "notes"]  # fmt: skip
    rows: list[list[Any]] = [
        [run.id, run.kind, run.subject and run.subject.name, run.status, run.started, run.duration,
         *map(run.details.get, keys), run.excluded, "\n".join(notes.get(run.id, [])) or None]
        for run in runs
    ]  # fmt: skip
    if None in notes:
        rows.append([None] * (len(headings) - 1) + ["\n".join(notes[None])])
    return sheet_of(("log", headings, rows))


def _leaves(value: Any, key: str) -> Iterator[list[Any]]:
    """Key, value, low, high and text of everything in a result's JSON."""
    if isinstance(value, dict) and set(value) == {"value", "low", "high"}:
        yield [key, value["value"], value["low"], value["high"], None]
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for place, item in enumerate(value):
            yield from _leaves(item, f"{key}[{place}]")
    elif isinstance(value, str | bool):
        yield [key, None, None, None, str(value)]
    else:
        yield [key, value, None, None, None]


def result_sheets(campaign: Campaign) -> list[Sheet]:
    """Every stored value in one long table, and then each result's own tables."""
    results = campaign.results()
    rows = [
        [result.id, result.procedure, result.made, *leaf]
        for result in results
        for leaf in _leaves({**result.result, "settings": result.settings}, "")
    ]
    headings = ["result", "procedure", "made", "key", "value [SI]", "low [SI]", "high [SI]", "text"]
    tables: list[Table] = [
        (f"{result.id} {title or result.procedure}", its_headings, its_rows)
        for result in results
        for title, its_headings, its_rows in result.inputs.get("tables", ())
    ]
    every = replace(sheet_of(("results", headings, rows)), slug="")
    return [every, *map(sheet_of, tables)] if results else []
