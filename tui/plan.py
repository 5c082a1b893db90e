"""The Plan tab: the test matrix, ticked off as runs arrive, and the advice on what to run next."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from towlab.daq.errors import InputError, counted
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import PlanItem, Run
from towlab.lab import plan
from towlab.lab.catalogue import KINDS, RUN_KINDS
from towlab.lab.result import Table
from towlab.lab.run_log import details_text
from towlab.tui.desk import Desk
from towlab.tui.dialogs import Field, Question
from towlab.tui.listing import Entry, Listing
from towlab.tui.pane import Line, Pane
from towlab.tui.plot import Plot
from towlab.tui.selecting import detail_fields, select_item, typed_path
from towlab.tui.state import State
from towlab.tui.text import MUTED, headlines, lines, plain, warnings

LISTS = "Such as: 0.8 1,0 1.2   or: 0.8 to 1.6 by 0.2   or: 2 3 4 kn"
NO_TABLE = Table("", [], [])
Progress = tuple[list[PlanItem], dict[int, Run]]


def _progress(campaign: Campaign) -> Progress:
    items = campaign.plan()
    return items, plan.ticked(items, campaign.runs() if items else [])


class PlanPane(Pane):
    TITLE = "Plan"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "select", "Run next", tooltip="Make this item the next run"),
        Binding("t", "type", "Type", tooltip="Type in runs to add to the plan"),
        Binding("l", "load", "Load", tooltip="Add runs to the plan from a table"),
        Binding("v", "adopt", "Advised", tooltip="Add the advised runs to the plan"),
        Binding("x,delete", "remove", "Remove", tooltip="Remove this item from the plan"),
        Binding("X", "clear", show=False, tooltip="Remove every item still to do"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.items: list[PlanItem] = []
        self.done: dict[int, Run] = {}
        empty = "Nothing is planned. Press t to type a matrix, or l to load a table."
        self.listing = Listing("matrix", "Test matrix", empty)
        self._box = Vertical(id="advice", classes="box")
        self._advice, self._plot = Line(), Plot()
        self._advised = Listing("advised")
        self._advised.can_focus = False

    def compose(self) -> ComposeResult:
        self._box.border_title = "Advice"
        yield self.listing
        with self._box:
            yield from (self._advice, self._advised, self._plot)

    @property
    def _adviser(self) -> str | None:
        kind = KINDS.get(self.state.selection.kind)
        return kind.advice if kind else None

    def show(self, state: State) -> None:
        if self.changed("plan", state.revision):
            self.desk.read("plan", _progress, self._take)
        if self.changed("selection", state.selection, state.recorder):
            self._list()
        self._box.display = self._adviser is not None
        if self._adviser and self.changed("advice", outcome := self.desk.outcome(self._adviser)):
            if result := outcome and outcome.result:
                self._advice.show(lines([*headlines(result), *warnings(result)]))
            else:
                self._advice.show(plain(outcome.error if outcome else "Working…", MUTED))
            self._advised.show_table(result.tables[0] if result and result.tables else NO_TABLE)
            self._plot.show(result.figures[0] if result and result.figures else None)

    def _take(self, progress: Progress) -> None:
        current = self.listing.current
        was_waiting = current is None or current.id not in self.done
        self.items, self.done = progress
        self._list()
        if was_waiting and (current is None or current.id in self.done):
            waiting = [n for n, item in enumerate(self.items) if item.id not in self.done]
            ahead = [n for n in waiting if n >= self.listing.cursor]
            self.listing.move_to((ahead or waiting or [self.listing.cursor])[0])

    def _list(self) -> None:
        chosen, entries, has_next = self.state.selection, [], not self.state.is_live
        for place, item in enumerate(self.items, 1):
            if run := self.done.get(item.id):
                mark, tone = f"{'●' if run.status == 'recording' else '✓'} run {run.id}", "good"
            elif not has_next and plan.fulfils(chosen.kind, chosen.subject, chosen.details, item):
                mark, tone, has_next = "▶ next", "", True
            else:
                mark, tone = "·", ""
            cells = [str(place), mark, item.kind, item.subject or "", details_text(item.details)]
            entries.append(Entry(item.id, cells, item, tone))
        self.listing.show(["", "state", "kind", "subject", "details"], entries, right=[0])
        self.listing.border_subtitle = f"{len(self.done)} of {len(entries)} done" if entries else ""

    def action_select(self) -> None:
        if item := self.listing.current:
            select_item(self.desk, item)

    def _add(self, items: list[plan.Item]) -> str:
        if not items:
            raise InputError("that makes no runs")
        self.desk.command("plan", add=items)
        return f"Added {counted(len(items), 'run')} to the plan."

    def action_type(self) -> None:
        chosen, known = self.state.selection, self.state.subject_names()
        several = Field("subject", "Subjects", chosen.subject or "", "Put ; between them.", known)

        def work(typed: dict[str, str]) -> str:
            names = [several.completed(name) for name in typed.pop("subject").split(";")]
            kind, repeats = typed.pop("kind"), typed.pop("repeats")
            return self._add(plan.matrix(kind, [name for name in names if name], typed, repeats))

        fields = [
            *detail_fields(plan.PLANNED.get(chosen.kind, ()), {}, LISTS),
            several,
            Field("repeats", "Runs of each", "1"),
            Field("kind", "Kind of test", chosen.kind, choices=RUN_KINDS),
        ]
        self.desk.ask("Add every combination of", fields, work, self.desk.tell)

    def action_load(self) -> None:
        chosen = self.state.selection

        def work(typed: dict[str, str]) -> str:
            path = typed_path(typed["file"])
            return self._add(plan.read_plan(path, chosen.kind, chosen.subject))

        hint = "CSV or xlsx, a row for each run, with columns such as model, speed [kn], repeats."
        self.desk.ask("Add from a table", [Field("file", "File", hint=hint)], work, self.desk.tell)

    def action_adopt(self) -> None:
        chosen = self.state.selection
        outcome = self.desk.outcome(self._adviser) if self._adviser else None
        if outcome and outcome.result and (items := plan.advised(chosen.kind, outcome.result)):
            self.desk.do(lambda: self._add(items), self.desk.tell)
        else:
            self.desk.tell("There is no advice to add yet.", "warning")

    def action_remove(self) -> None:
        if item := self.listing.current:
            self.desk.send("plan", remove=[item.id])

    def action_clear(self) -> None:
        waiting = [item.id for item in self.items if item.id not in self.done]

        def clear(answer: str | None) -> None:
            if answer:
                self.desk.send("plan", remove=waiting)

        if waiting and self.desk.may_change():
            text = f"{counted(len(waiting), 'item')} still to do will go. No run is touched."
            self.app.push_screen(Question("Clear the plan?", text, {"y": "Remove them"}), clear)
