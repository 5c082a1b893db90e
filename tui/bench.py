"""The materials bench: choose a specimen, soak it, test it, type what its halves show, next."""

import time
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Digits

from towlab.daq.errors import InputError
from towlab.daq.trace import Trace
from towlab.lab.figure import Figure
from towlab.lab.fracture import bench, bench_readings
from towlab.lab.fracture.bench import BEND, CHARPY, Limits, Question, Timers
from towlab.lab.fracture.bench_readings import Listed, Register
from towlab.lab.fracture.swings import FREE_SWING
from towlab.tui.bench_steps import Steps, time_now
from towlab.tui.desk import Desk
from towlab.tui.dialogs import Field
from towlab.tui.listing import Entry, Listing
from towlab.tui.pane import Line, Pane
from towlab.tui.plot import Plot
from towlab.tui.state import State
from towlab.tui.text import WARNING, labelled, lines, plain

_TYPED = {CHARPY: Question("shear", "shear", "%"), BEND: Question("fibrous_depth", "fibrous", "mm")}


def _field(question: Question, value: Any) -> Field:
    label = f"{question.label} [{question.unit}]" if question.unit else question.label
    hint = "Another unit may follow the number." if question.unit else "yes, or leave it empty."
    return Field(question.key, label, question.shown(value), hint)


class BenchPane(Pane):
    TITLE = "Bench"
    DEFAULT_CSS = """
    BenchPane #bench-top { height: 5; }
    BenchPane #bench-steps { width: 1fr; height: 5; text-wrap: nowrap; text-overflow: ellipsis; }
    BenchPane #bench-figure { width: 23; height: 5; text-align: center; }
    BenchPane #bench-figure.-late { color: $text-error; }
    BenchPane #bench-middle { height: 1fr; }
    BenchPane #bench-register { width: 2fr; min-width: 41; max-width: 76; height: 1fr; }
    BenchPane #bench-plot { width: 3fr; height: 1fr; }
    BenchPane #bench-last { height: auto; max-height: 5; padding: 0 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "go_on", "Bar",
                tooltip="Test this specimen next; or, once it is broken, type what it shows"),
        Binding("space", "take_out", "Take out",
                tooltip="The bar leaves the bath now: start the transfer timer"),
        Binding("b", "put_in", "Bath",
                tooltip="A bar goes into the bath now: start the soak again"),
        Binding("t", "type", "Dial", tooltip="Type a Charpy result that was read from a dial"),
        Binding("f", "free_swing", "Free swing",
                tooltip="Make the next release the friction check"),
    ]  # fmt: skip

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.register, self.timers = Register(), Timers()
        self._timed_after: int | None = None  # the next run beyond this one gets the timers' times
        self._live: Figure | None = None
        self._steps = Line("bench-steps", "box")
        self._figure = Digits("", id="bench-figure", classes="box")
        self._listing = Listing("bench-register", "Register", "No specimens: see `towlab register`")
        self._plot = Plot("bench-plot", "box")
        self._last = Line("bench-last")

    def compose(self) -> ComposeResult:
        yield Horizontal(self._steps, self._figure, id="bench-top")
        yield Horizontal(self._listing, self._plot, id="bench-middle")
        yield self._last

    @property
    def kind(self) -> str:
        return BEND if self.state.selection.kind == BEND else CHARPY

    @property
    def _now(self) -> float:
        return time_now(self.state)

    @property
    def _limits(self) -> Limits:
        facility = self.state.session.facility if self.state.session else {}
        return Limits.of(self.kind, facility, self.timers.target)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return self.kind == CHARPY or action not in ("type", "free_swing")

    def show(self, state: State) -> None:
        kind = self.kind
        if self.changed("session", state.revision.session):
            self.timers, self._timed_after = Timers(), None
        if self.changed("kind", kind):
            self.refresh_bindings()
        if (target := (state.run or state.selection).details.get("temperature")) is not None:
            self.timers.aim(target, self._now)
        if self.changed("register", kind, state.revision.of_results, state.revision.plan):
            self.desk.read("bench", lambda c: bench_readings.read_register(c, kind), self._listed)
        if state.is_live and self.changed("tick", int(time.monotonic() * 4)):
            self._read_live(state)
        # With no recorder the selection is the bar just typed, and to go back there would have
        # the next result typed over it.
        if state.is_live and self.changed("bar", state.selection.subject, len(self.register.lines)):
            self._point_at(state.selection.subject)
        figure = self._live if state.run and self._live else self.register.figure
        self._plot.border_title = plain(figure.title if figure else "Diagram")
        self._plot.show(figure, "The last test's diagram is shown here.")
        self._show_steps()

    def _read_live(self, state: State) -> None:
        timers, target = self.timers, self.timers.target
        seconds = timers.look_back(state.now, self._limits.soak)

        def follow(trace: Trace | None) -> None:
            if timers.target == target:  # or else it does not look back far enough
                timers.follow(trace)

        self.desk.read("bath", lambda campaign: bench.temperature_trace(campaign, seconds), follow)
        if (run := state.run) and run.kind == BEND:
            self.desk.read(
                "bend",
                lambda campaign: bench_readings.live_diagram(campaign, run.id),
                lambda figure: setattr(self, "_live", figure),
            )
        else:
            self._live = None

    def _listed(self, register: Register) -> None:
        is_first = not self.register.lines
        self.register, typed = register, _TYPED[self.kind]
        entries = []
        for place, line in enumerate(register.lines):
            temperature = "" if line.temperature is None else f"{round(line.temperature)}"
            read = typed.shown(line.run.details.get(typed.key)) or "?" if line.run else ""
            cells = (line.name, temperature, line.energy, read, "!" * bool(line.flags), line.group)
            tone = "bad" if line.flags else "faint" if line.run else ""
            entries.append(Entry(place, cells, line, tone))
        headings = ("bar", "°C", "J", f"{typed.label} {typed.unit}", "", "material")
        self._listing.show(headings, entries, right=(1, 2, 3))
        if is_first and not self.state.is_live:
            whole = register.after(self.state.selection.subject or "")
            self._point_at(whole.name if whole else self.state.selection.subject)
        if not ((last := register.last) and last.run):
            self._last.show(Content())
            return
        heading = labelled(f"Run {last.run.id}, {last.name}:", last.summary)
        self._last.show(lines([heading, *(plain(f"! {f.message}", WARNING) for f in last.flags)]))
        if self._timed_after is not None and last.run.id > self._timed_after:
            self._timed_after = None
            if times := self.timers.finish(last.run, last.strike):
                self.desk.send("describe", run=last.run.id, details=times)

    def _point_at(self, name: str | None) -> None:
        if places := [i for i, line in enumerate(self.register.lines) if line.name == name]:
            self._listing.move_to(places[-1])

    @property
    def _in_hand(self) -> Listed | None:
        """The recorder's next specimen; with no recorder, the one under the cursor."""
        line: Listed | None = self._listing.current
        if self.state.is_live:
            name = self.state.selection.subject
            line = next((each for each in self.register.lines[::-1] if each.name == name), None)
        return line

    def _show_steps(self) -> None:
        steps = Steps(self.state, self.kind, self.timers, self._limits, self._in_hand)
        self._steps.border_title = "Van der Veen" if self.kind == BEND else "Charpy"
        self._steps.show(steps.text())
        title, value, is_late = steps.figure(self.register.last)
        if self.changed("figure", title, value, is_late):
            self._figure.border_title = plain(title)
            self._figure.update(value if value[:1].isdigit() else "-")
            self._figure.set_class(is_late, "-late")

    def _time_the_next_run(self) -> None:
        if self._timed_after is None:
            self._timed_after = self.state.revision.runs - self.state.revision.open_runs

    def _choose(self, name: str, temperature: float | None) -> None:
        """Runs off the screen's thread. The bath goes first, as it may refuse."""
        status = self.state.status
        if temperature is not None and status and (bath := bench.bath_of(status)):
            self.desk.command("instrument", name=bath, action="setpoint", value=temperature)
        details = {} if temperature is None else {"temperature": temperature}
        self.desk.command("select", kind=self.kind, subject=name, details=details)

    def _chosen(self, temperature: float | None) -> None:
        self.timers.aim(temperature, self._now)
        self._time_the_next_run()

    def action_go_on(self) -> None:
        if not (line := self._listing.current):
            self.desk.tell("The register is empty: fill it with `towlab register`.", "warning")
        elif line.run or not self.state.is_live:
            self.action_type()
        else:
            asked = bench.TEMPERATURE
            usual = self.timers.target if line.temperature is None else line.temperature

            def choose(typed: dict[str, str]) -> float | None:
                temperature: float | None = bench.answers((asked,), typed)[asked.key]
                self._choose(line.name, temperature)
                return temperature

            hint = "The bath is set to it. Leave it empty to test without the bath."
            self.desk.ask(f"Test {line.name} next", [_field(asked, usual)], choose, self._chosen,
                          hint=hint)  # fmt: skip

    def action_type(self) -> None:
        line, kind = self._listing.current, self.kind
        if not line or (kind == BEND and not line.run):
            self.desk.tell("There is no test of this specimen to type results for.", "warning")
            return
        asked, run = bench.questions(kind, line.dial), line.run
        planned = self.timers.target if line.temperature is None else line.temperature
        known = run.details if run else {"temperature": planned}

        def store(typed: dict[str, str]) -> None:
            details = bench.answers(asked, typed)
            if run:
                self.desk.command("describe", run=run.id, details=details)
            elif details["energy"] is None and not details["stopped"]:
                raise InputError("give the dial's energy, or say that the hammer was stopped")
            else:
                given = {key: value for key, value in details.items() if value is not None}
                self.desk.command("enter", kind=kind, subject=line.name, details=given)

        fields = [_field(question, known.get(question.key)) for question in asked]
        self.desk.ask(line.name, fields, store, lambda _: self._advance(line), hint=line.summary)

    def _advance(self, done: Listed) -> None:
        """On to the next whole bar, unless an earlier result was only being corrected."""
        if not (line := self.register.after(done.name)):
            self.desk.tell("Every specimen in the register has been tested.")
        elif not self.state.is_live:
            self._point_at(line.name)
        elif done.name == self.state.selection.subject and not self.state.run:
            temperature = self.timers.target if line.temperature is None else line.temperature
            self.desk.jobs.do(
                lambda: self._choose(line.name, temperature),
                lambda _: self._chosen(temperature),
                self.desk.complain,
            )

    def action_take_out(self) -> None:
        if self.state.is_live and self.desk.may_change():
            self.timers.take_out(self._now)
            self._time_the_next_run()

    def action_put_in(self) -> None:
        self.timers.put_in(self._now)

    def action_free_swing(self) -> None:
        self.desk.send("select", kind=FREE_SWING, subject="")
