"""Choosing several from a list."""

from collections.abc import Collection, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen

from towlab.tui.listing import Entry, Listing
from towlab.tui.text import keys_line


class Picker(ModalScreen[list[str] | None]):
    """Ticks are drawn as such: Textual's own list tells them apart by colour alone."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "tick", "Tick"),
        Binding("o", "only", "Only this"),
        Binding("enter", "done", "Done"),
        Binding("escape", "dismiss", "Cancel"),
    ]
    AUTO_FOCUS = "Listing"

    def __init__(self, title: str, names: Sequence[str], chosen: Collection[str]) -> None:
        super().__init__()
        self.heading, self._names, self._chosen = title, names, set(chosen)
        self._listing = Listing("names")

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = self.heading
            keys = {"space": "tick", "o": "only this", "enter": "done", "esc": "cancel"}
            dialog.border_subtitle = keys_line(keys)
            self._listing.styles.height = min(len(self._names) + 1, 15)
            yield self._listing

    def on_mount(self) -> None:
        entries = [Entry(n, ["[✓]" if n in self._chosen else "[ ]", n], n) for n in self._names]
        self._listing.show(["", "name"], entries)

    def action_tick(self) -> None:
        self._chosen ^= {self._listing.current}
        self.on_mount()

    def action_only(self) -> None:
        self._chosen = set()
        self.action_tick()

    def action_done(self) -> None:
        self.dismiss([name for name in self._names if name in self._chosen])
