"""The console. It only reads the campaign and sends commands, so it can never harm a recording."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import Footer, Tab, Tabs

from towlab.daq.errors import InputError, RecordingError
from towlab.daq.store.campaign import Campaign
from towlab.tui import selecting, themes
from towlab.tui.bench import BenchPane
from towlab.tui.desk import Desk
from towlab.tui.dialogs import Question
from towlab.tui.help import Help, explained, key_name
from towlab.tui.live import LivePane
from towlab.tui.log import LogPane
from towlab.tui.pane import Pane
from towlab.tui.plan import PlanPane
from towlab.tui.results import ResultsPane
from towlab.tui.runs import RunsPane
from towlab.tui.setup import SetupPane
from towlab.tui.state import State, read_state
from towlab.tui.status_bar import StatusBar
from towlab.tui.text import MUTED, plain

PANES: tuple[type[Pane], ...] = (
    LivePane, PlanPane, RunsPane, ResultsPane, SetupPane, LogPane, BenchPane,
)  # fmt: skip
POLL = 0.04  # s between looks at a file that is being recorded
IDLE_POLL = 0.1
# Python's usual 5 ms would make each step of a frame wait that long behind a busy analysis.
SWITCH_INTERVAL = 0.0003


class Console(App[None]):
    TITLE = "towlab"
    CSS_PATH = "console.tcss"
    AUTO_FOCUS = None
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (130, "-wide")]
    VERTICAL_BREAKPOINTS = [(0, "-short"), (34, "-tall")]
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "acknowledge", "Acknowledge", tooltip="Acknowledge the alarms"),
        Binding("s", "start", "Start", tooltip="Start a run"),
        Binding("s", "stop", "Stop", tooltip="Stop the run"),
        Binding("g", "simulate", "Go", tooltip="On simulators: do the next tow or break"),
        Binding("m", "select", show=False, tooltip="Say what the next run is"),
        Binding("p", "planned", show=False, tooltip="Make the plan's next item the next run"),
        Binding("z", "zero", show=False, tooltip="Take the last 5 s as the zero"),
        Binding("n", "note", show=False, tooltip="Add a note to the newest run"),
        Binding("N", "note(True)", show=False, tooltip="Add a note to the campaign"),
        Binding("w", "report", show=False, tooltip="Write the report"),
        Binding("d", "toggle_dark", show=False, tooltip="Switch between light and dark"),
        Binding("question_mark,f1", "help", "Help", tooltip="Show every key"),
        Binding("q", "quit", "Quit", tooltip="Leave the console"),
        *(Binding(str(n + 1), f"tab({n})", show=False) for n in range(len(PANES))),
    ]

    def __init__(self, path: Path, read_only: bool, owns_recorder: bool) -> None:
        super().__init__()
        self.desk, self._owns_recorder = Desk(self, path, read_only), owns_recorder
        self.panes: dict[type[Pane], Pane] = {}
        self.pane: Pane | None = None
        self.disk_fault: str | None = None
        self._bar, self._body = StatusBar(path.name, read_only), Container(id="body")
        names = (plain(f"{n} ", MUTED) + pane.TITLE for n, pane in enumerate(PANES, 1))
        self._tabs = Tabs(
            *(Tab(name, id=f"tab{n}") for n, name in enumerate(names)),
            active=f"tab{PANES.index(self._first_pane())}",
        )
        self._tabs.can_focus, self._footer = False, Footer()
        self._offered: object = None
        self._last_alarm = max((alarm.id for alarm in self.desk.state.alarms), default=0)
        self.register_theme(themes.DARK)
        self.register_theme(themes.LIGHT)
        self.ansi_theme_dark, self.ansi_theme_light = themes.DARK_INKS, themes.LIGHT_INKS
        self.theme = themes.DARK.name

    def _first_pane(self) -> type[Pane]:
        state = self.desk.state
        if state.status is None and state.revision.runs:
            return RunsPane
        return BenchPane if state.has_bench else LivePane

    def compose(self) -> ComposeResult:
        yield from (self._bar, self._tabs, self._body, self._footer)

    async def on_mount(self) -> None:
        self._switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_INTERVAL)
        await self.action_tab(PANES.index(self._first_pane()))
        self._poll()

    def on_resize(self) -> None:
        self._footer.compact = self.size.width < 130

    def on_unmount(self) -> None:
        self.desk.jobs.close()
        sys.setswitchinterval(self._switch_interval)

    def _poll(self) -> None:
        before = self.desk.state
        self.desk.read("state", lambda c: read_state(c, before), self._take, self._lost)

    def _take(self, state: State) -> None:
        # The next look is arranged when this one ends, so looks cannot pile up.
        self.set_timer(POLL if state.is_live else IDLE_POLL, self._poll)
        if state.recorder == "dead" != self.desk.state.recorder:
            self.bell()
        self.desk.state = state
        self._show(state)

    def _lost(self, why: str) -> None:
        """What is on the screen must not go on looking current."""
        self.set_timer(0.5, self._poll)
        self.desk.complain_once("state", why)
        self.desk.state = self.desk.state.aged()
        self._show(self.desk.state)

    def _show(self, state: State) -> None:
        if state.recorder != "stalled":
            self.disk_fault = None
        elif not self.desk.read_only:
            self.desk.read("fault", self._ask_fault, partial(setattr, self, "disk_fault"))
        if state.alarms and state.alarms[-1].id > self._last_alarm:
            self._last_alarm = state.alarms[-1].id
            self.bell()
        self._bar.show(state, self.disk_fault)
        offered = [
            self.check_action(name, ()) for name in ("acknowledge", "start", "stop", "simulate")
        ]
        if (offered, state.has_bench) != self._offered:
            self._offered = offered, state.has_bench
            self.screen_stack[0].refresh_bindings()
            self._offer_bench(state.has_bench)
        if self.pane:
            self.pane.show(state)

    def _offer_bench(self, wanted: bool) -> None:
        self._tabs.query_one(f"#tab{PANES.index(BenchPane)}").display = wanted
        if not wanted and isinstance(self.pane, BenchPane):
            self.call_later(self.action_tab, 0)

    def _ask_fault(self, _: Campaign) -> str | None:
        """A failing disk stores nothing, not even that it fails, so the recorder is asked."""
        with suppress(InputError, RecordingError):
            fault: str | None = self.desk.command("status")["disk_fault"]
            return fault
        return None

    async def run_action(self, *arguments: Any, **options: Any) -> bool:
        """A key's effect is shown at once, not at the next look."""
        handled = await super().run_action(*arguments, **options)
        if self.pane:
            self.desk.guarded(self.pane.show, self.desk.state)
        return handled

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        state, may_change = self.desk.state, not self.desk.read_only
        commanding = may_change and state.recorder in ("alive", "stalled")
        return {
            "acknowledge": may_change and bool(state.alarms),
            "start": commanding and state.run is None,
            "stop": commanding and state.run is not None,
            "simulate": commanding and bool(state.status and state.status.simulated),
            "tab": parameters != (PANES.index(BenchPane),) or state.has_bench,
        }.get(action, True)

    async def action_tab(self, number: int) -> None:
        kind = PANES[number]
        if type(self.pane) is kind:
            return
        if self.pane:
            self.pane.display, self.pane = False, None
        if kind not in self.panes:
            self.panes[kind] = kind(self.desk)
            await self._body.mount(self.panes[kind])
        self.pane = self.panes[kind]
        self.pane.display = True
        self.pane.enter()
        self._tabs.active = f"tab{number}"

    async def on_tabs_tab_activated(self, event: Tabs.TabActivated) -> None:
        if event.tabs is self._tabs and event.tab.id == self._tabs.active:
            await self.action_tab(int(self._tabs.active.removeprefix("tab")))

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        owners: list[App[None] | Widget] = [self]
        if self.pane:
            parts = (widget for part in self.pane.PARTS for widget in self.pane.query(part))
            owners = [self.pane, *(widget for widget in parts if widget.has_focus), self]
        for owner in owners:
            for binding in explained(vars(type(owner)).get("BINDINGS", ())):
                if owner is not self or self.check_action(binding.action, ()):
                    run = partial(self.run_action, binding.action, owner)
                    yield SystemCommand(binding.tooltip, f"key: {key_name(binding)}", run)
        for n, pane in enumerate(PANES):
            if self.check_action("tab", (n,)):
                yield SystemCommand(
                    f"Go to {pane.TITLE}", f"key: {n + 1}", partial(self.action_tab, n)
                )
        yield SystemCommand("Choose a theme", "Of all that there are", self.action_change_theme)

    def action_start(self) -> None:
        self.desk.send("start")

    def action_stop(self) -> None:
        self.desk.send("stop")

    def action_simulate(self) -> None:
        self.desk.send("simulate", "The simulator is under way.")

    def action_acknowledge(self) -> None:
        self.desk.send("acknowledge", up_to=self.desk.state.alarms[-1].id)

    def action_zero(self) -> None:
        if self.desk.state.run:
            self.desk.complain("A zero is taken at rest. Stop the run first.")
        else:
            self.desk.send("zero", lambda names: self.desk.tell(f"Zeroed {', '.join(names)}."))

    def action_select(self) -> None:
        selecting.ask_selection(self.desk)

    def action_planned(self) -> None:
        selecting.select_planned(self.desk)

    def action_note(self, on_campaign: bool = False) -> None:
        selecting.ask_note(
            self.desk, None if on_campaign else self.desk.state.revision.runs or None
        )

    def action_report(self) -> None:
        desk, settings = self.desk, {name: s for name, s in self.desk.settings.items() if s}

        def write(_: Campaign) -> str:
            from towlab.lab.report import write_report

            out = report_path(desk.path)
            write_report(desk.path, out, changed=settings)
            return f"Wrote {out}"

        desk.tell("Writing the report…")
        desk.read("report", write, partial(desk.tell, seconds=10), desk.complain)

    def action_toggle_dark(self) -> None:
        self.theme = themes.LIGHT.name if self.current_theme.dark else themes.DARK.name

    def action_help(self) -> None:
        panes = sorted(PANES, key=lambda pane: pane is not type(self.pane))
        self.push_screen(Help(self.BINDINGS, panes))

    async def action_quit(self) -> None:
        state = self.desk.state
        if not (self._owns_recorder and state.recorder in ("alive", "stalled")):
            self.exit()
            return

        def leave(answer: str | None) -> None:
            if answer == "y":
                self.exit()
            elif answer == "n":
                self.desk.send("quit", lambda _: self.exit())

        text = f"Run {state.run.id} is being recorded." if state.run else "The recorder is running."
        answers = {"y": "Yes: leave it recording", "n": "No: stop the recorder too"}
        if not isinstance(self.screen, Question):
            self.push_screen(Question("Should recording go on?", text, answers), leave)


def report_path(campaign: Path) -> Path:
    """Beside the campaign, under a name that no earlier report has."""
    names = (
        f"{campaign.stem}-report{f'-{n}' if n > 1 else ''}.html" for n in range(1, sys.maxsize)
    )
    return next(path for name in names if not (path := campaign.with_name(name)).exists())


def make_app(path: Path, *, read_only: bool = False, owns_recorder: bool = False) -> Console:
    """With `owns_recorder`, leaving asks whether recording should go on."""
    return Console(path, read_only, owns_recorder)
