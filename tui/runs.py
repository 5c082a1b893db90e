"""The Runs tab: the list to filter, and the run that is open."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.widgets import Input

from towlab.daq.errors import counted
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run
from towlab.lab.run_log import details_text
from towlab.tui.desk import Desk
from towlab.tui.dialogs import Field
from towlab.tui.listing import Entry, Listing
from towlab.tui.pane import Pane
from towlab.tui.run_view import RunView
from towlab.tui.selecting import ask_description, ask_note
from towlab.tui.state import State
from towlab.tui.text import clock, local_time

HEADINGS = ("run", "state", "kind", "subject", "started", "length", "details and notes")
STATES = {"complete": ("✓", ""), "recording": ("● recording", "good")}


def _entries(campaign: Campaign) -> list[Entry]:
    """The newest first."""
    notes, entries = campaign.notes_by_run(), []
    for run in reversed(campaign.runs()):
        state, tone = STATES.get(run.status, (f"! {run.status}", "bad"))
        if run.excluded:
            state, tone = "✗ excluded", "faint"
        remarks = [details_text(run.details), run.excluded, *notes.get(run.id, ())]
        cells = [
            str(run.id), state, run.kind, run.subject.name if run.subject else "",
            local_time(run.started), "" if run.status == "recording" else clock(run.duration),
            "; ".join(filter(None, remarks)),
        ]  # fmt: skip
        entries.append(Entry(run.id, cells, run, tone))
    return entries


def matching(entries: list[Entry], query: str) -> list[Entry]:
    """Those that hold every word. `#12` is run 12, and `-word` leaves out those that hold it."""

    def holds(entry: Entry, word: str) -> bool:
        if word.startswith("#") and word[1:].isdigit():
            return entry.cells[0] == word[1:]
        if word.startswith("-") and word[1:2].isalpha():
            return not holds(entry, word[1:])
        text = " ".join(entry.cells).casefold()
        return word in text or word.replace(",", ".") in text

    words = query.casefold().split()
    return [entry for entry in entries if all(holds(entry, word) for word in words)]


class RunList(Listing):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "pane('open')", "Open", tooltip="Open the run"),
        Binding("slash", "pane('filter')", "Filter", tooltip="Filter the runs by any words"),
    ]


class RunsPane(Pane):
    TITLE = "Runs"
    PARTS = (RunList, RunView)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("x", "exclude", "Exclude", tooltip="Exclude the run with a reason, or restore it"),
        Binding("n", "note", show=False, tooltip="Add a note to this run"),
        Binding("e", "edit", "Edit", tooltip="Correct the run's subject and details"),
        Binding("escape", "back", show=False, tooltip="Back to the list, or clear the filter"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._all: list[Entry] = []
        self.listing, self.view = RunList("list", "Runs", "Reading…"), RunView(desk)
        self._filter = Input(placeholder="words, -word or #number", compact=True, id="filter")

    def compose(self) -> ComposeResult:
        with Vertical(id="finder"):
            yield from (self.listing, self._filter)
        yield self.view

    def show(self, state: State) -> None:
        if self.changed("runs", state.revision, state.recorder):
            self.desk.read("runs", _entries, self._take)
        if self.view.display:
            self.view.show(self.listing.current)

    def _take(self, entries: list[Entry]) -> None:
        follows = self.listing.cursor == 0 and not self.has_class("-open")
        self._all = entries
        self._list()
        if follows:
            self.listing.move_to(0)

    def _list(self) -> None:
        entries, total = matching(self._all, self._filter.value), counted(len(self._all), "run")
        self.listing.empty = (
            "No run matches." if self._all else "No runs yet. Press s to start one."
        )
        self.listing.show(HEADINGS, entries, right=(0, 5))
        self.listing.border_subtitle = f"{len(entries)} of {total}" if self._filter.value else total

    def action_filter(self) -> None:
        self._filter.display = True
        self.screen.set_focus(self._filter)

    def on_input_changed(self) -> None:
        self._list()

    def on_input_submitted(self) -> None:
        self._filter.display = bool(self._filter.value)
        self.screen.set_focus(self.listing)

    def action_open(self) -> None:
        if self.listing.current:
            self.add_class("-open")
            self.screen.set_focus(self.view)

    def enter(self) -> None:
        self.screen.set_focus(self.view if self.has_class("-open") else self.listing)

    def action_back(self) -> None:
        if not self.has_class("-open") or self._filter.has_focus:
            self._filter.value, self._filter.display = "", False
        self.view.draft = None
        self.remove_class("-open")
        self.screen.set_focus(self.listing)

    def action_note(self) -> None:
        run: Run | None = self.listing.current
        ask_note(self.desk, run.id if run else None)

    def action_edit(self) -> None:
        if run := self.listing.current:
            ask_description(self.desk, run)

    def action_exclude(self) -> None:
        run: Run | None = self.listing.current
        if run:
            command = "restore" if run.excluded else "exclude"
            self.desk.ask(
                f"{command.capitalize()} run {run.id}",
                [Field("reason", "Reason")],
                lambda typed: self.desk.command(command, run=run.id, **typed),
                hint=f"It was excluded for: {run.excluded}"
                if run.excluded
                else "Its samples are kept, and results leave it out.",
            )
