"""The Live tab: readouts and traces, and beside them the run in hand and the result so far."""

import time
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from towlab.daq.store.campaign import Campaign
from towlab.daq.units import parse_quantity
from towlab.lab.catalogue import KINDS
from towlab.lab.plan import summary
from towlab.lab.render.canvas import Row
from towlab.lab.render.terminal import draw_rows
from towlab.tui.desk import Desk
from towlab.tui.dialogs import Field
from towlab.tui.outlook import Outlook, look_out
from towlab.tui.pane import Line, Pane
from towlab.tui.picker import Picker
from towlab.tui.plot import Picture, Plot
from towlab.tui.scope import Scope
from towlab.tui.state import State
from towlab.tui.text import flowed, headlines, lines
from towlab.tui.traces import Painter, View, room_for

SPANS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600)  # s
USUAL_TRACES = 5
OUTLOOK_EVERY = 0.7  # real s
SPECTRUM_SAMPLES = 2**17


def _channels(campaign: Campaign, state: State) -> tuple[list[str], list[str]]:
    """All the channels, and those worth a trace at first: the streaming ones, slow ones last."""
    scope = Scope(campaign, state.revision.session)
    instruments = state.status.instruments if state.status else {}
    bursts = {name for name, each in instruments.items() if each.burst}
    names = list(scope.channels.by_name)
    streaming = [name for name in names if not bursts & set(scope.instruments(name))]
    return names, sorted(streaming, key=lambda name: scope.rates(name)[1] < 2) or names


class LivePane(Pane, can_focus=True):
    TITLE = "Live"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "choose", "Channels", tooltip="Choose the channels to trace"),
        Binding("plus,equals_sign", "zoom(-1)", "Zoom", key_display="+-", tooltip="Zoom in"),
        Binding("minus", "zoom(1)", show=False, tooltip="Zoom out"),
        Binding("f,space", "freeze", "Freeze", tooltip="Freeze the traces, or follow them again"),
        Binding("left", "scroll_time(-1)", show=False, tooltip="Scroll back in time"),
        Binding("right", "scroll_time(1)", show=False, tooltip="Scroll forward in time"),
        Binding("end,escape", "follow", show=False, tooltip="Follow the recording again"),
        Binding("down", "shift(1)", show=False, tooltip="Show the next channel"),
        Binding("up", "shift(-1)", show=False, tooltip="Show the previous channel"),
        Binding("v", "spectrum", "Spectrum", tooltip="Spectrum of the top channel, or traces"),
        Binding("k", "keep", show=False, tooltip="Keep the frozen stretch as a run"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.names: list[str] = []
        self.chosen: list[str] = []
        self.first, self.span, self.is_spectrum = 0, 60.0, False
        self._has_chosen = False
        self.end: float | None = None
        self.outlook = Outlook()
        self.picture, self._painter = Picture("traces"), Painter()
        self._others, self._remarks = Line("others"), Line("remarks")
        self._side = Vertical(id="side")
        self._values, self._now = Line("values", "box"), Line("now", "box")
        self._plot, self._answer = Plot("so-far"), Line("answer")

    def compose(self) -> ComposeResult:
        self._values.border_title = "Other channels"
        with Horizontal():
            with Vertical():
                yield from (self.picture, self._others, self._remarks)
            with self._side:
                yield from (self._now, self._values)
                with Vertical(classes="box") as box:
                    box.border_title = "Result so far"
                    yield from (self._plot, self._answer)

    @property
    def _room(self) -> int:
        """Until the operator has chosen, a few tall traces are better than many low ones."""
        room = room_for(self.picture.size.height)
        return room if self._has_chosen else min(room, USUAL_TRACES)

    @property
    def in_view(self) -> tuple[str, ...]:
        count = 1 if self.is_spectrum else self._room
        first = min(self.first, max(len(self.chosen) - count, 0))
        return tuple(self.chosen[first : first + count])

    def show(self, state: State) -> None:
        if state.session is None:
            if self.changed("frame", self.picture.size):
                self.picture.say("This campaign has no samples yet. `towlab record` adds them.")
            return
        if self.changed("session", state.session.id):
            self.end, self.outlook = None, Outlook()
            self.desk.read("channels", lambda campaign: _channels(campaign, state), self._offer)
        spans = self.outlook.spans if self.outlook.session == state.session.id else ()
        view = View(self.in_view, self.span, self.end, *self.picture.size, spans)
        moment = state.now, state.revision, state.recorder, int(state.silence)
        if view.names and self.changed("frame", view, self.is_spectrum, moment):
            draw = self._spectrum if self.is_spectrum else self._painter.frame
            self.desk.read(
                "frame", lambda campaign: draw(campaign, state, view), self.picture.paint
            )
        tick = time.monotonic() // OUTLOOK_EVERY if state.status else 0
        if self.changed("outlook", tick, state.revision, state.recorder):
            self.desk.read("outlook", lambda campaign: look_out(campaign, state), self._take)
        self._show_outlook()
        if self._side.display and state.selection.kind in KINDS:
            self._show_result(state)

    def _offer(self, found: tuple[list[str], list[str]]) -> None:
        if found[0] != self.names:
            (self.names, self.chosen), self.first, self._has_chosen = found, 0, False
        self.show(self.state)

    def _take(self, outlook: Outlook) -> None:
        self.outlook = outlook
        self._show_outlook()

    def _show_outlook(self) -> None:
        outlook, width = self.outlook, self.size.width - 2
        if not self.changed("remarks", outlook, self.in_view, self._side.display):
            return
        if self._side.display:
            self._now.border_title = outlook.title
            self._now.show(
                lines(flowed(row, self._now.size.width, 3, 3) for row in outlook.remarks)
            )
            self._values.show(lines(outlook.table(but=self.in_view)))
        else:
            self._others.show(flowed(outlook.values(but=self.in_view), width, 1))
            self._remarks.show(lines(flowed(row, width, 1) for row in outlook.remarks))

    def _show_result(self, state: State) -> None:
        if not state.revision.of_results[0]:
            self._plot.show(None, "It gains a point after each run.")
            return
        outcomes = [self.desk.outcome(name) for name in KINDS[state.selection.kind].procedures]
        if self.changed("result", outcomes):
            results = [outcome.result for outcome in outcomes if outcome and outcome.result]
            figure = next((result.figures[0] for result in results if result.figures), None)
            self._plot.show(figure, outcomes[0].error if outcomes[0] else "Working…")
            self._answer.show(lines([line for each in results for line in headlines(each)[:2]]))

    def _spectrum(self, campaign: Campaign, state: State, view: View) -> list[Row]:
        from towlab.lab.waves.live import spectrum_figure

        scope, name = self._painter.scope(campaign, state), view.names[0]
        stop = state.now if view.end is None else view.end
        seconds = min(view.span, SPECTRUM_SAMPLES / scope.rates(name)[1])
        figure = spectrum_figure(scope.channels.read(name, stop - seconds, stop))
        return draw_rows(figure, view.width, view.height)

    def action_choose(self) -> None:
        def take(chosen: list[str] | None) -> None:
            if chosen:
                self.chosen, self.first, self._has_chosen = chosen, 0, True

        if self.names:
            self.app.push_screen(Picker("Channels to trace", self.names, self.chosen), take)

    def action_zoom(self, step: int) -> None:
        self.span = SPANS[min(max(SPANS.index(self.span) + step, 0), len(SPANS) - 1)]

    def action_freeze(self) -> None:
        self.end = self.state.now if self.end is None else None

    def action_follow(self) -> None:
        self.end = None

    def action_scroll_time(self, direction: int) -> None:
        now = self.state.now
        end = (now if self.end is None else self.end) + direction * self.span / 4
        self.end = None if end >= now else max(end, min(self.span / 4, now))

    def action_shift(self, step: int) -> None:
        self.first = max(min(self.first + step, len(self.chosen) - len(self.in_view)), 0)

    def action_spectrum(self) -> None:
        self.is_spectrum = not self.is_spectrum

    def action_keep(self) -> None:
        """The rescue of a run that nobody started."""
        if self.end is None:
            self.desk.tell("Freeze the traces on the stretch to keep, with f or ←.", "warning")
            return
        chosen, session = self.state.selection, self.state.revision.session

        def keep(typed: dict[str, str]) -> int:
            start, stop = (parse_quantity(typed[end], "time") for end in ("start", "stop"))
            run: int = self.desk.command(
                "mark", start=start, stop=stop, session=session, kind=chosen.kind,
                subject=chosen.subject, details=chosen.details,
            )  # fmt: skip
            return run

        fields = [
            Field("start", "From [s]", f"{max(self.end - self.span, 0):.1f}"),
            Field("stop", "To [s]", f"{self.end:.1f}"),
        ]
        self.desk.ask(
            "Keep this stretch as a run", fields, keep,
            lambda run: self.desk.tell(f"Kept as run {run}."),
            hint=f"It will be: {summary(chosen.kind, chosen.subject, chosen.details)}",
        )  # fmt: skip
