"""One run: its trace, the window that is reduced, and what came of it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content

from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run
from towlab.daq.units import parse_quantity
from towlab.lab.catalogue import KINDS, procedure
from towlab.lab.figure import Figure, Series, Span
from towlab.lab.plan import described, summary
from towlab.lab.result import Result
from towlab.tui.desk import Desk, Outcome
from towlab.tui.dialogs import Field
from towlab.tui.pane import Line, Watching
from towlab.tui.plot import Plot
from towlab.tui.text import (
    BAD,
    MUTED,
    WARNING,
    flowed,
    keys_line,
    labelled,
    lines,
    plain,
    spaced,
    warnings,
)

Window = tuple[float, float]
BINS = 1000
MOST_SAMPLES = 200_000  # drawn one by one; a longer trace is drawn from its envelope


@dataclass(frozen=True)
class Drawing:
    run: int
    names: list[str]
    name: str
    unit: str
    series: list[Series]
    gaps: list[Span]
    notes: list[str]


def _series(campaign: Campaign, run: Run, name: str) -> tuple[list[Series], list[Span]]:
    channels = campaign.channels(run)
    if channels.summary(name, run.start, run.stop).samples <= MOST_SAMPLES:
        trace = campaign.trace(run, name)
        time, values, overload = trace.time, trace.values, trace.overload
    else:
        envelope = channels.envelope(name, run.start, run.stop, BINS)
        time = np.repeat((np.arange(BINS) + 0.5) * run.duration / BINS, 2)
        values = np.column_stack([envelope.low, envelope.high]).ravel()
        overload = np.repeat(envelope.overload, 2)
    series = [Series(f"run {run.id}", time, values, "line" if len(time) > 1 else "points")]
    if overload is not None and overload.any():
        top = np.fmax.reduce(values, initial=0.0)
        series.append(Series("overload", time[overload], np.full(overload.sum(), top), "flagged"))
    behind = {source.partition(".")[0] for source in channels.sources(name)}
    return series, [Span("gap", g.start, g.stop) for its, g in campaign.gaps(run) if its in behind]


def _drawing(campaign: Campaign, run_id: int, wanted: str, overlay: int | None) -> Drawing:
    run = campaign.run(run_id)
    notes, channels = campaign.notes_by_run().get(run.id, []), campaign.channels(run).by_name
    if not channels:
        return Drawing(run.id, [], "", "", [], [], notes)
    name = wanted if wanted in channels else next(iter(channels))
    series, gaps = _series(campaign, run, name)
    if overlay and overlay != run.id:
        other = campaign.run(overlay)
        its = campaign.channels(other).by_name.get(name)
        if its and its.unit == channels[name].unit:
            series += _series(campaign, other, name)[0]
        else:
            notes = [f"run {overlay} has no {name} in {channels[name].unit} to overlay", *notes]
    return Drawing(run.id, list(channels), name, channels[name].unit, series, gaps, notes)


def _reduced(campaign: Campaign, run: Run, settings: dict[str, Any]) -> Outcome:
    """Of its procedures on this run alone, the first that uses a window, or else the last."""
    outcome = Outcome()
    if run.kind not in KINDS or run.excluded or run.status == "recording":
        return outcome
    for name in KINDS[run.kind].procedures:
        try:
            own = {**settings.get(name, {}), "runs": [run.id]}
            outcome = Outcome(procedure(name).run(campaign.path, **own))
        except InputError as error:
            why = str(error).removeprefix(f"{campaign.path}: ")
            outcome = outcome if outcome.result or outcome.error else Outcome(error=why)
        if outcome.result and run.id in outcome.result.windows:
            break
    return outcome


def _numbers(result: Result, width: int) -> Content:
    """The run's own row, if the result has one; or else its headlines."""
    if result.tables and len((table := result.tables[0]).rows) == 1:
        cells = zip(table.columns, table.text_rows()[0], strict=True)
        pairs = [(c.name, f"{text} {c.unit}".strip()) for c, text in cells if text not in ("", "–")]
    else:
        pairs = [(headline.label, headline.text) for headline in result.headlines]
    return flowed((labelled(*pair, "") for pair in pairs if pair[0] != "run"), width, 2)


class RunView(Vertical, Watching, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "channel(1)", "Channel", tooltip="Open run: show the next channel"),
        Binding("C", "channel(-1)", show=False, tooltip="Open run: show the previous channel"),
        Binding("i", "type_window", "Window", tooltip="Open run: type the window's ends"),
        Binding("left", "nudge(-1, -1)", show=False, tooltip="Open run: move the window earlier"),
        Binding("right", "nudge(1, 1)", show=False, tooltip="Open run: move the window later"),
        Binding("left_square_bracket", "nudge(-1, 0)", show=False, tooltip="Start it earlier"),
        Binding("right_square_bracket", "nudge(1, 0)", show=False, tooltip="Start it later"),
        Binding("comma", "nudge(0, -1)", show=False, tooltip="End it earlier"),
        Binding("full_stop", "nudge(0, 1)", show=False, tooltip="End it later"),
        Binding("enter", "keep_window", show=False, tooltip="Open run: keep the moved window"),
        Binding("u", "automatic", show=False, tooltip="Open run: find the window automatically"),
        Binding("v", "zoom", show=False, tooltip="Open run: zoom to the window, or out"),
        Binding("o", "overlay", "Overlay", tooltip="Open run: overlay another run"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(id="run", classes="box")
        self.desk = desk
        self.run: Run | None = None
        self.draft: Window | None = None
        self.channel, self.is_zoomed = "", False
        self.overlay: int | None = None
        self.drawing: Drawing | None = None
        self._outcome: tuple[int, Outcome] = 0, Outcome()
        self.plot, self._about = Plot(), Line("about")

    def compose(self) -> ComposeResult:
        yield from (self.plot, self._about)

    @property
    def outcome(self) -> Outcome:
        return self._outcome[1] if self.run and self._outcome[0] == self.run.id else Outcome()

    @property
    def window(self) -> Window | None:
        if self.run is None:
            return None
        found = self.outcome.result.windows.get(self.run.id) if self.outcome.result else None
        return self.draft or self.run.window or found

    def show(self, run: Run | None) -> None:
        if self.changed("run", run and (run.id, run.window)):
            self.draft = None
        self.run, state = run, self.desk.state
        if run is None:
            self.border_title = self.border_subtitle = ""
            self.plot.show(None, "No run to show.")
            self._about.show(Content())
            return
        growth = int(state.now) if run.status == "recording" else None
        channel, overlay = self.channel, self.overlay
        if self.changed("drawing", run, channel, overlay, state.revision, growth):
            self.desk.read("run", lambda c: _drawing(c, run.id, channel, overlay), self._take)
        if self.changed("outcome", run.id, state.revision.of_results):
            settings = dict(self.desk.settings)
            self.desk.read("one", lambda c: (run.id, _reduced(c, run, settings)), self._keep)
        looks = self.window, self.draft, self.is_zoomed, self.has_focus, self.size
        if self.changed("shown", run, id(self.drawing), self.outcome, looks):
            self._paint(run, self.drawing if self.drawing and self.drawing.run == run.id else None)

    def _take(self, drawing: Drawing) -> None:
        self.drawing = drawing
        self.changed("shown")

    def _keep(self, outcome: tuple[int, Outcome]) -> None:
        self._outcome = outcome

    def _paint(self, run: Run, drawing: Drawing | None) -> None:
        what = summary(*described(run))
        self.border_title = plain(f"Run {run.id}: {what}")
        keys = {"←→": "move", "[ ]": "start", ", .": "end", "u": "auto", "v": "zoom", "esc": "back"}
        self.border_subtitle = keys_line(keys) if self.has_focus else ""
        window, about = self.window, []
        if drawing and drawing.series:
            label = f"{drawing.name} [{drawing.unit}]" if drawing.unit else drawing.name
            spans = [*([Span("window", *window)] if window else []), *drawing.gaps]
            shown = window if self.is_zoomed else None
            self.plot.show(Figure("", "time [s]", label, drawing.series, spans, shown))
        else:
            self.plot.show(
                None, "This run was typed in; it has no trace." if drawing else "Reading…"
            )
        if run.excluded:
            about.append(plain(f"✗ Excluded: {run.excluded}", BAD))
        if window:
            how = "chosen by hand" if run.window else "found automatically"
            told = plain("moved: enter keeps it", WARNING) if self.draft else plain(how, MUTED)
            about.append(
                spaced([labelled("window", "{:.2f} to {:.2f} s".format(*window)), told], 2)
            )
        if result := self.outcome.result:
            about += [_numbers(result, self.size.width), *warnings(result)]
        elif self.outcome.error:
            about.append(plain(f"! {self.outcome.error}", WARNING))
        notes = [labelled("note", note, "") for note in drawing.notes] if drawing else []
        self._about.show(lines([*about[:3], *notes[-2:], *about[3:]]))

    def action_channel(self, step: int) -> None:
        if self.drawing and (names := self.drawing.names):
            current = self.channel if self.channel in names else self.drawing.name
            self.channel = names[(names.index(current) + step) % len(names)]

    def action_zoom(self) -> None:
        self.is_zoomed = not self.is_zoomed

    def action_nudge(self, start_by: int, stop_by: int) -> None:
        if self.run and self.run.duration > 0 and self.desk.may_change():
            length, step = self.run.duration, self.run.duration / 50
            start, stop = self.window or (length / 4, 3 * length / 4)
            start, stop = max(start + start_by * step, 0.0), min(stop + stop_by * step, length)
            if start < stop:
                self.draft = round(start, 6), round(stop, 6)

    def action_keep_window(self) -> None:
        if self.run and self.draft:
            self.desk.send("window", run=self.run.id, start=self.draft[0], stop=self.draft[1])

    def action_automatic(self) -> None:
        self.draft = None
        if self.run and self.run.window:
            self.desk.send("window", run=self.run.id)

    def action_type_window(self) -> None:
        if run := self.run:
            start, stop = (f"{end:.2f}" for end in self.window or (0, run.duration))

            def work(typed: dict[str, str]) -> None:
                ends = {key: parse_quantity(text, "time") for key, text in typed.items()}
                self.desk.command("window", run=run.id, **ends)

            fields = [Field("start", "From [s]", start), Field("stop", "To [s]", stop)]
            self.desk.ask(f"Window of run {run.id}", fields, work)

    def action_overlay(self) -> None:
        count = self.desk.state.revision.runs

        def work(typed: dict[str, str]) -> int | None:
            if typed["run"] and not (typed["run"].isdecimal() and 0 < int(typed["run"]) <= count):
                raise InputError(f"give a run's number, from 1 to {count}")
            return int(typed["run"]) if typed["run"] else None

        def take(number: int | None) -> None:
            self.overlay = number

        field = Field("run", "Run", hint="Its number. Leave it empty for no overlay.")
        self.desk.ask("Overlay another run", [field], work, take, changes=False)
