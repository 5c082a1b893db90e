"""The Results tab: whatever the procedures return, worked out again after every run."""

from collections.abc import Sequence
from typing import Any, ClassVar, get_args, get_origin

from pydantic.fields import FieldInfo
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content

from towlab.daq.errors import counted
from towlab.daq.fields import field_parts, quantity_of_field
from towlab.daq.store.campaign import Campaign
from towlab.lab import stored
from towlab.lab.catalogue import KINDS, procedure
from towlab.lab.figure import Figure
from towlab.lab.result import Result, Table
from towlab.lab.settings import Settings
from towlab.lab.source import Source
from towlab.tui import text
from towlab.tui.desk import Desk, Outcome
from towlab.tui.dialogs import Field
from towlab.tui.listing import Listing
from towlab.tui.pane import Line, Pane
from towlab.tui.plot import Plot
from towlab.tui.selecting import label_of
from towlab.tui.state import State
from towlab.tui.text import KEY, MUTED, WARNING, lines, plain, spaced


def _is_pair(field: FieldInfo) -> bool:
    return any(get_origin(p) is tuple and get_args(p)[-1] is not ... for p in field_parts(field))


def _options(name: str) -> dict[str, FieldInfo]:
    """A procedure's settings that can be typed on one line, its own first."""
    model = procedure(name).settings
    order = [key for kind in model.__mro__ for key in vars(kind).get("__annotations__", ())]
    return {
        key: field
        for key in dict.fromkeys(order)
        if (field := model.model_fields.get(key))
        and (key == "runs" or key not in Settings.model_fields)
        and not any(get_origin(part) is dict for part in field_parts(field))
    }


def _remarks(result: Result) -> Content:
    parts = {
        result.title: text.headlines(result),
        "Warnings": text.warnings(result),
        "Methods": [plain(method, MUTED) for method in result.methods],
        "Notes": [plain(note, MUTED) for note in result.notes],
    }
    blocks = (lines([plain(title, KEY), *body]) for title, body in parts.items() if body)
    return Content("\n\n").join(blocks)


class ResultsPane(Pane, can_focus=True):
    TITLE = "Results"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", "turn(1)", "Page", key_display="←→", priority=True,
                tooltip="The next figure or table"),
        Binding("left", "turn(-1)", show=False, priority=True, tooltip="The one before"),
        Binding("r", "analysis(1)", "Analysis", tooltip="The next analysis"),
        Binding("R", "analysis(-1)", show=False, tooltip="The analysis before"),
        Binding("o", "options", "Options", tooltip="Change this analysis's options"),
        Binding("k", "keep", show=False, tooltip="Store this result in the campaign"),
        Binding("w", "app.report", "Report"),
    ]  # fmt: skip

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._recorded: list[str] = []
        self._chosen, self.page = "", 0
        self.outcome: Outcome | None = None
        self._names, self._place = Line("analyses"), Line("place")
        self._headlines, self._warning = Line("headlines"), Line("warning")
        self.plot, self.table = Plot("figure", "page"), Listing("table")
        self._notes, self._side = Line(), Line()
        self._notes_page = VerticalScroll(self._notes, classes="page")

    def compose(self) -> ComposeResult:
        self.table.add_class("page")
        yield Horizontal(self._names, self._place, id="chooser")
        with Horizontal():
            with Vertical():
                yield from (self._headlines, self.plot, self.table, self._notes_page, self._warning)
            yield VerticalScroll(self._side, id="remarks-side", classes="box", can_focus=False)

    @property
    def names(self) -> list[str]:
        kind = KINDS.get(self.state.selection.kind)
        return list(dict.fromkeys([*(kind.procedures if kind else ()), *self._recorded]))

    @property
    def chosen(self) -> str:
        return self._chosen if self._chosen in self.names else next(iter(self.names), "")

    @property
    def pages(self) -> Sequence[Figure | Table | None]:
        """None stands for the page of headlines, warnings and methods."""
        result = self.outcome and self.outcome.result
        return [*result.figures, *result.tables, None] if result else []

    def show(self, state: State) -> None:
        if self.changed("runs", state.revision.of_results):
            self.desk.read("analyses", self._recorded_in, self._take)
        name = self.chosen
        self.outcome = self.desk.outcome(name) if name and state.revision.runs else None
        self.page = min(self.page, len(self.pages) - 1) if self.pages else self.page
        if self.changed(
            "page", name, self.outcome, self.page, self.size, bool(state.revision.runs)
        ):
            self._paint()
        look = {name: "bold reverse $text-primary"}
        self._names.show(spaced((plain(f" {n} ", look.get(n, MUTED)) for n in self.names), 0))
        busy = "updating… " if self.outcome and not self.desk.is_current(name) else ""
        own = "own options  " if self.desk.settings.get(name) else ""
        place = f"‹ {self.page + 1}/{len(self.pages)} ›" if self.pages else ""
        self._place.show(plain(busy + own, WARNING) + plain(place, MUTED))

    def _recorded_in(self, campaign: Campaign) -> list[str]:
        return [*stored.usual_procedures(campaign), *(r.procedure for r in campaign.results())]

    def _take(self, names: list[str]) -> None:
        self._recorded = names

    def _why_nothing(self) -> str:
        if not self.state.revision.runs:
            return "Results appear here after the first run."
        if not self.chosen:
            return "No run says what kind of test it is. Press e on the Runs tab to say so."
        return self.outcome.error if self.outcome else "Working…"

    def _paint(self) -> None:
        result = self.outcome and self.outcome.result
        page = self.pages[self.page] if result else None
        is_notes = bool(result) and page is None
        self.table.display, self._notes_page.display = isinstance(page, Table), is_notes
        self.plot.display = not (self.table.display or is_notes)
        self.plot.show(page if isinstance(page, Figure) else None, self._why_nothing())
        if isinstance(page, Table):
            self.table.border_title = plain(page.title)
            self.table.show_table(page)
        for widget in (self._side, self._notes):
            widget.show(_remarks(result) if result else Content())
        shown = result if result and not is_notes else Result("", {})
        self._headlines.show(text.flowed(text.headlines(shown), self.app.size.width - 2, 2))
        first, more = text.warnings(shown)[:1], len(shown.warnings)
        count = [plain(f"{counted(more, 'warning')}, on the last page", WARNING)] * (more > 1)
        self._warning.show(spaced([*count, *first], 1))
        if self.screen.is_active:
            self.enter()

    def enter(self) -> None:
        scrolled = (page for page in (self.table, self._notes_page) if page.display)
        self.screen.set_focus(next(scrolled, self))

    def action_turn(self, step: int) -> None:
        self.page = (self.page + step) % max(len(self.pages), 1)

    def action_analysis(self, step: int) -> None:
        if names := self.names:
            self._chosen, self.page = names[(names.index(self.chosen) + step) % len(names)], 0

    def action_options(self) -> None:
        if name := self.chosen:
            self.desk.read(
                "options", lambda _: _options(name), lambda found: self._ask(name, found)
            )

    def _ask(self, name: str, options: dict[str, FieldInfo]) -> None:
        now = self.desk.settings.get(name, {})
        fields = [
            Field(
                key,
                label_of(key, quantity_of_field(field)),
                " ".join(value) if isinstance(value := now.get(key, ""), list) else value,
                field.description or "",
                [part for part in field_parts(field) if isinstance(part, str)],
            )
            for key, field in options.items()
        ]

        def check(typed: dict[str, str]) -> dict[str, Any]:
            given = {k: v.split() if _is_pair(options[k]) else v for k, v in typed.items() if v}
            procedure(name).settle(given)
            return given

        def take(settings: dict[str, Any]) -> None:
            self.desk.settings[name] = settings

        hint = "An empty option has its default. They hold for this console and its reports."
        self.desk.ask(f"Options of {name}", fields, check, take, hint=hint, changes=False)

    def action_keep(self) -> None:
        name, desk = self.chosen, self.desk

        def work() -> str:
            chosen = procedure(name)
            settings = chosen.settle(desk.settings.get(name, {}))
            with Source(desk.path, settings) as source:
                entry = stored.entry(name, source, chosen.apply(source, settings))
            return f"Stored as result {desk.command('save_result', **entry)}."

        if name and desk.may_change():
            desk.read("keep", lambda _: work(), desk.tell, desk.complain)
