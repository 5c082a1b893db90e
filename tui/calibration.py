"""The guided calibration: apply a load, type it, and see the fit grow."""

import re
import time
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from towlab.daq import toml
from towlab.daq.calibration import Point
from towlab.daq.calibration_fit import Fit, fit_calibration, parse_applied, take_point
from towlab.daq.errors import InputError, counted
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Channel
from towlab.lab.calibration import calibration_result
from towlab.lab.result import Column, Table
from towlab.tui.desk import Desk
from towlab.tui.dialogs import Field, Question
from towlab.tui.listing import Listing
from towlab.tui.pane import Line
from towlab.tui.plot import Plot
from towlab.tui.text import BAD, MUTED, headlines, keys_line, lines, plain, warnings

SECONDS = 3.0  # over which each point is averaged
GUIDE = "Apply a load, let it settle, then type it. Start at 0, go up, come down."


class Calibrating(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+s", "apply", "Apply"),
        Binding("ctrl+z", "undo", "Undo", priority=True),
        Binding("escape", "leave", "Leave"),
    ]
    AUTO_FOCUS = "Input"

    def __init__(self, desk: Desk, channel: Channel) -> None:
        super().__init__()
        self.desk, self.channel = desk, channel
        self.points: list[Point] = []
        self.fit: Fit | None = None
        self._busy = False
        self._is_simulated = bool(desk.state.status and desk.state.status.simulated)
        self._entry, self._message, self._verdict = Input(compact=True), Line("step"), Line("fit")
        self._table, self._plot = Listing("points", empty="No points yet."), Plot()
        self._table.can_focus = False

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog large") as dialog:
            dialog.border_title = plain(f"Calibrate {self.channel.name}")
            keys = {"enter": "take point", "^z": "undo", "^s": "apply", "esc": "leave"}
            dialog.border_subtitle = keys_line(keys)
            with Horizontal(classes="field"):
                yield Static(plain(f"Applied [{self.channel.unit}]  "), classes="label")
                yield self._entry
            yield self._message
            yield Horizontal(self._table, self._plot, id="progress")
            yield self._verdict

    def on_mount(self) -> None:
        self._refit()

    def _refit(self) -> None:
        unit, name = self.channel.unit, self.channel.name
        self._message.show(plain(GUIDE, MUTED))
        try:
            self.fit = fit_calibration(self.points, unit)
        except InputError as error:
            self.fit = None
            rows = [[n, point.applied, *point.readings] for n, point in enumerate(self.points, 1)]
            columns = [
                Column("point"),
                Column("applied", unit, ".6g"),
                Column("reading", "", ".6g"),
            ]
            self._table.show_table(Table("", columns, rows))
            self._plot.show(None, "Residuals appear here.")
            self._verdict.show(plain(str(error) if len(self.points) > 1 else "", MUTED))
        else:
            result = calibration_result({name: self.fit})
            self._table.show_table(result.tables[0])
            self._plot.show(result.figures[0] if self.fit.dof else None, "Residuals appear here.")
            self._verdict.show(lines([*headlines(result)[:2], *warnings(result)]))
        self._table.move_to(len(self.points))

    def on_input_submitted(self) -> None:
        if not self._busy:
            typed, self._busy = self._entry.value, True
            self._message.show(plain(f"Averaging for {SECONDS:g} s: leave the load alone…", "bold"))
            self.desk.read("point", lambda c: self._measure(c, typed), self._take, self._refuse)

    def _measure(self, campaign: Campaign, typed: str) -> Point:
        applied = parse_applied(typed, self.channel.unit)
        if self._is_simulated:
            self.desk.command("simulate", channel=self.channel.name, applied=applied)
        # Only samples that were stored after the key press count.
        asked, begun = time.time(), None
        instrument = self.channel.sources[0].partition(".")[0]
        while (status := campaign.status()) and self.desk.state.is_live:
            if self.desk.state.is_stale(instrument):
                break
            if begun is None and status.written > asked:
                begun = status.time
            if begun is not None and status.time > begun + SECONDS:
                readings = take_point(campaign, self.channel.name, SECONDS)
                return Point(applied=applied, readings=readings)
            time.sleep(0.05)
        raise InputError(f"no readings are coming from {instrument}; the point was not taken")

    def _take(self, point: Point) -> None:
        self._busy, self._entry.value = False, ""
        self.points.append(point)
        self._refit()

    def _refuse(self, why: str) -> None:
        self._busy = False
        self._message.show(plain(f"✗ {why}", BAD))

    def action_undo(self) -> None:
        self.points = self.points[:-1]
        self._refit()

    def action_apply(self) -> None:
        if self.fit is None:
            self._refuse("there is no fit to apply yet; take points at two loads at least")
            return
        name, campaign = self.channel.name, self.desk.path
        safe = re.sub(r"\W+", "-", name)
        path = campaign.with_name(f"{safe}-{time.strftime('%Y-%m-%d-%H%M%S')}.toml")

        def work(typed: dict[str, str]) -> None:
            made = fit_calibration(self.points, self.channel.unit, 1, typed["certificate"])
            toml.write(path, {name: made.calibration.model_dump(exclude_none=True)})
            plainly = made.calibration.model_dump(mode="json")
            self.desk.command("calibrate", channel=name, calibration=plainly, reason="calibrated")

        def done(_: None) -> None:
            self.desk.tell(f"{name} has its new calibration. A copy is in {path}.")
            self._close()

        self.desk.ask(
            f"Use this calibration for {name}",
            [Field("certificate", "Certificate", hint="Of the weights or the cell, if any.")],
            work,
            done,
            hint="It holds from the next run until the recorder stops. To keep it after that, "
            f'give the channel calibration = "{path.name}" in the rig file.',
        )

    def _close(self) -> None:
        if self._is_simulated:
            self.desk.send("simulate", channel=self.channel.name, applied=None)
        self.dismiss()

    def action_leave(self) -> None:
        if not self.points:
            self._close()
            return
        text = f"The {counted(len(self.points), 'point')} will be lost."
        question = Question("Leave without applying?", text, {"y": "Leave"})
        self.app.push_screen(question, lambda answer: self._close() if answer else None)
