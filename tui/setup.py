"""The Set-up tab: what is being tested, the channels' zeros and calibrations, the instruments."""

from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from towlab.daq.errors import InputError, counted
from towlab.daq.fields import field_parts, quantity_of_field
from towlab.daq.particulars import SUBJECTS
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Channel, Subject
from towlab.daq.units import si_unit
from towlab.tui.calibration import Calibrating
from towlab.tui.desk import Desk
from towlab.tui.dialogs import Field
from towlab.tui.listing import Entry, Listing
from towlab.tui.pane import Pane
from towlab.tui.selecting import UNITS, as_typed, label_of, typed_path
from towlab.tui.state import State
from towlab.tui.traces import number


def _particulars(subject: Subject) -> str:
    def one(key: str, value: Any) -> str:
        field = SUBJECTS[subject.kind].model_fields.get(key)
        quantity = quantity_of_field(field) if field else None
        shown = f"{value:.5g} {si_unit(quantity)}".rstrip() if quantity else value
        return f"{key.replace('_', ' ')} {shown}"

    return ", ".join(
        one(*pair) for pair in subject.particulars.items() if pair[1] not in (None, "")
    )


def _channel_entries(campaign: Campaign, session: int) -> list[Entry]:
    channels, entries = campaign.live_channels(session), []
    for name, channel in channels.by_name.items():
        zero = channels.zero(name)
        zeroed = "none yet" * channel.zero if zero is None else f"{number(zero)} {channel.unit}"
        made = channel.calibration.describe() if channel.calibration else f"= {channel.formula}"
        entries.append(Entry(name, [name, ", ".join(channel.sources), zeroed, made], channel))
    return entries


class Subjects(Listing):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "pane('choose')", "Choose", tooltip="Test this subject next"),
        Binding("e", "pane('edit')", "Edit", tooltip="Correct the subject's particulars"),
    ]


class Channels(Listing):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "pane('calibrate')", "Calibrate", tooltip="Calibrate this channel"),
    ]


class SetupPane(Pane):
    TITLE = "Set-up"
    PARTS = (Subjects, Channels)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("plus", "add", "Add", tooltip="Add a model, propeller or specimen"),
        Binding(
            "l", "load", show=False, tooltip="Add models, propellers or specimens from a table"
        ),
        Binding("c", "channels", "Channels", tooltip="Go to the channels, to calibrate one"),
        Binding("z", "app.zero", "Zero"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.subjects = Subjects("subjects", "Under test", "None yet. Press + to add one.")
        self.channels = Channels("channels", "Channels", "None yet.")
        self._instruments = Listing("instruments", "Instruments", "Nothing is recording.")

    def compose(self) -> ComposeResult:
        yield from (self.subjects, self.channels, self._instruments)

    def show(self, state: State) -> None:
        chosen = state.selection.subject
        if self.changed("subjects", state.subjects, chosen, state.subject_kind):
            ordered = sorted(state.subjects, key=lambda subject: subject.kind != state.subject_kind)
            entries = [
                Entry(s.name, ["▶" * (s.name == chosen), s.name, s.kind, _particulars(s)], s)
                for s in ordered
            ]
            self.subjects.show(["", "name", "kind", "particulars"], entries)
        if state.session and self.changed("channels", state.revision):
            self.desk.read(
                "set-up",
                lambda campaign: _channel_entries(campaign, state.revision.session),
                lambda found: self.channels.show(["name", "source", "zero", "calibration"], found),
            )
        rows = []
        for name, each in state.status.instruments.items() if state.status else ():
            is_well = state.is_live and each.state == "ok"
            health = "✓ ok" if is_well else f"✗ {each.state}" if state.is_live else "? unknown"
            rate = f"{each.rate:.4g}" if each.rate else ""
            cells = [name, health, each.driver, rate, each.message or each.identity]
            rows.append(Entry(name, cells, tone="" if is_well else "bad"))
        if self.changed("instruments", rows):
            self._instruments.show(
                ["name", "state", "driver", "rate [Hz]", "says"], rows, right=[3]
            )

    def action_choose(self) -> None:
        if subject := self.subjects.current:
            details = self.state.selection.details
            self.desk.send("select", f"Next: {subject.name}", subject=subject.name, details=details)

    def action_edit(self) -> None:
        if subject := self.subjects.current:
            self._ask(subject.kind, subject)

    def action_add(self) -> None:
        self._ask(self.state.subject_kind or "model", None)

    def _ask(self, kind: str, old: Subject | None) -> None:
        was, taken = old.particulars if old else {}, self.state.subject_names()
        fields = [] if old else [Field("name", "Name")]
        for key, field in SUBJECTS[kind].model_fields.items():
            quantity = quantity_of_field(field)
            choices = [part for part in field_parts(field) if isinstance(part, str)]
            label, hint = label_of(key, quantity), UNITS if quantity else ""
            fields.append(Field(key, label, as_typed(was.get(key)), hint, choices))

        def work(typed: dict[str, str]) -> None:
            name = old.name if old else typed.pop("name")
            if not old and (not name or name in taken):
                raise InputError("give it a name that nothing else has")
            values = {k: was[k] if v == as_typed(was.get(k)) else v for k, v in typed.items() if v}
            self.desk.command("register", kind=kind, subjects={name: values})

        hint = "A correction holds for the runs already made with it." if old else ""
        self.desk.ask(f"The {kind} {old.name}" if old else f"A new {kind}", fields, work, hint=hint)

    def action_load(self) -> None:
        def work(typed: dict[str, str]) -> str:
            from towlab.daq.files.subjects import read_subjects

            if (kind := typed["kind"]) not in SUBJECTS:
                raise InputError(f"choose from {', '.join(SUBJECTS)}")
            found = read_subjects(typed_path(typed["file"]), kind)
            self.desk.command("register", kind=kind, subjects=found)
            return f"Entered {counted(len(found), kind)}."

        fields = [
            Field("file", "File", hint="CSV or xlsx, with a row for each."),
            Field("kind", "Each row is a", self.state.subject_kind or "model", choices=[*SUBJECTS]),
        ]
        self.desk.ask("Add from a table", fields, work, self.desk.tell)

    def action_channels(self) -> None:
        self.screen.set_focus(self.subjects if self.channels.has_focus else self.channels)

    def action_calibrate(self) -> None:
        channel: Channel | None = self.channels.current
        if channel is None or not self.desk.may_change():
            return
        if not self.state.is_live or self.state.run:
            self.desk.complain("A calibration needs the recorder running, and no run in hand.")
        elif len(channel.sources) != 1:
            self.desk.complain(
                f"{channel.name} is not made from one input. Calibrate the channels of a formula "
                "here, and a dynamometer's matrix with `towlab calibrate`."
            )
        else:
            self.app.push_screen(Calibrating(self.desk, channel))
