"""A table with a cursor. Unlike DataTable it costs only its visible rows, however long it is."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from towlab.lab.render.curves import one_line
from towlab.lab.result import Table
from towlab.tui.pane import Pane


@dataclass(frozen=True)
class Entry:
    """`key` keeps the cursor on the entry when the list changes. `tone` is faint, good or bad."""

    key: Hashable
    cells: Sequence[str]
    item: Any = None
    tone: str = ""


class Listing(ScrollView, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", "Up", show=False),
        Binding("down", "move(1)", "Down", show=False),
        Binding("pageup", "page(-1)", "Page up", show=False),
        Binding("pagedown", "page(1)", "Page down", show=False),
        Binding("greater_than_sign,shift+right", "slide(1)", "Right", show=False),
        Binding("less_than_sign,shift+left", "slide(-1)", "Left", show=False),
        Binding("home", "move(-1000000000)", "First", show=False),
        Binding("end", "move(1000000000)", "Last", show=False),
    ]
    COMPONENT_CLASSES: ClassVar[set[str]] = {
        f"listing--{part}" for part in ("heading", "cursor", "faint", "good", "bad")
    }

    def __init__(self, id: str, title: str = "", empty: str = "") -> None:
        super().__init__(id=id, classes="box" if title else None)
        self.border_title = title
        self.entries: Sequence[Entry] = ()
        self.cursor, self.empty = 0, empty
        self._headings: Sequence[str] = ()
        self._widths: list[int] = []
        self._right: Collection[int] = ()

    @property
    def current(self) -> Any:
        """The item under the cursor, or None."""
        return self.entries[self.cursor].item if self.entries else None

    def show(
        self, headings: Sequence[str], entries: Sequence[Entry], right: Collection[int] = ()
    ) -> None:
        """`right` holds the places of the columns to align on the right."""
        key = self.entries[self.cursor].key if self.entries else None
        self._headings, self.entries, self._right = headings, entries, right
        columns = zip(headings, *(entry.cells for entry in entries), strict=True)
        self._widths = [max(map(cell_len, set(column))) for column in columns]
        self.virtual_size = Size(sum(self._widths) + 2 * len(self._widths), len(entries) + 1)
        kept = (place for place, entry in enumerate(entries) if entry.key == key)
        self.move_to(next(kept, self.cursor))

    def show_table(self, table: Table) -> None:
        places = range(len(table.columns))
        self.show(
            [column.heading for column in table.columns],
            [Entry(place, row) for place, row in enumerate(table.text_rows())],
            [p for p in places if not any(isinstance(row[p], str) for row in table.rows)],
        )

    def move_to(self, place: int) -> None:
        self.cursor = max(min(place, len(self.entries) - 1), 0)
        # Two rows high, since the headings cover the top one.
        row = Region(self.scroll_offset.x, self.cursor, 1, 2)
        self.call_after_refresh(self.scroll_to_region, row, animate=False, immediate=True)
        self.refresh()

    def action_move(self, step: int) -> None:
        self.move_to(self.cursor + step)

    def action_page(self, direction: int) -> None:
        self.action_move(direction * max(self.size.height - 2, 1))

    def action_slide(self, direction: int) -> None:
        self.scroll_relative(x=direction * self.size.width // 2, animate=False)

    async def action_pane(self, action: str) -> None:
        """For a key that means something only in this list, but is the pane's business."""
        await self.app.run_action(action, self.query_ancestor(Pane))

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) and offset.y:
            self.move_to(offset.y - 1 + self.scroll_offset.y)

    def _text(self, cells: Sequence[str]) -> str:
        padded = []
        for place, (cell, width) in enumerate(zip(cells, self._widths, strict=True)):
            room = " " * (width - cell_len(cell))
            padded.append(room + cell if place in self._right else cell + room)
        return one_line("  ".join(padded))

    def _style(self, part: str) -> Style:
        return self.get_component_rich_style(f"listing--{part}") if part else self.rich_style

    def render_line(self, y: int) -> Strip:
        left, top = self.scroll_offset
        place, mark = y - 1 + top, " "
        if y == 0:
            text, style = self._text(self._headings), self._style("heading")
        elif place < len(self.entries):
            entry, is_cursor = self.entries[place], place == self.cursor and self.can_focus
            text, style = (
                self._text(entry.cells),
                self._style("cursor" if is_cursor else entry.tone),
            )
            mark = "›" if is_cursor else " "
        else:
            text, style = (
                self.empty if place == 1 and not self.entries else "",
                self._style("faint"),
            )
        line, width = Strip([Segment(f"{mark} {text}".rstrip(), style)]), self.size.width
        width -= self.scrollbar_size_vertical
        if line.cell_length <= left + width:
            return line.crop_extend(left, left + width, style)
        # Marked, since a number cut short would be a wrong number.
        return line.crop(left, left + width - 1) + Strip([Segment("…", style)])
