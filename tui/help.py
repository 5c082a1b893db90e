"""The help screen. Like the command palette, it is made from the bindings' own tooltips."""

from collections.abc import Iterable, Iterator
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.keys import format_key
from textual.screen import ModalScreen
from textual.widgets import Static

from towlab.tui.pane import Pane
from towlab.tui.text import KEY, keys_line, lines, plain

SIGNS = {
    "● REC": "A run is being recorded",
    "○ IDLE": "Samples are stored, but in no run; armed: a trigger will start one",
    "✗": "Dead, lost, stale or excluded",
    "▲": "An alarm; on a trace, an overload",
    "░": "A gap: there are no samples",
}


def explained(bindings: Iterable[BindingType]) -> Iterator[Binding]:
    return (each for each in bindings if isinstance(each, Binding) and each.tooltip)


def key_name(binding: Binding) -> str:
    return format_key(binding.key.split(",")[0]).replace("ctrl+", "^")


def bindings_of(pane: type[Pane]) -> list[Binding]:
    owners = (*pane.PARTS, pane)
    return [each for owner in owners for each in explained(vars(owner).get("BINDINGS", ()))]


def _section(title: str, rows: Iterable[tuple[str, str]]) -> Content:
    body = [plain(f"{key:>8}  ", KEY) + plain(does) for key, does in rows]
    return lines([plain(title, "bold underline"), *body]) if body else Content()


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q,f1", "dismiss")]
    AUTO_FOCUS = "VerticalScroll"

    def __init__(self, everywhere: Iterable[BindingType], panes: Iterable[type[Pane]]) -> None:
        """The first of `panes` is the one in view."""
        super().__init__()
        first, *others = (
            _section(pane.TITLE, ((key_name(b), b.tooltip) for b in bindings_of(pane)))
            for pane in panes
        )
        general = [("1 to 7", "Go to a tab"), ("^p", "Find any command by name")]
        general += [("tab", "Go to the next list"), ("< >", "Scroll a wide list sideways")]
        general += [(key_name(each), each.tooltip) for each in explained(everywhere)]
        parts = [first, _section("Everywhere", general), _section("Signs", SIGNS.items()), *others]
        self._text = Content("\n\n").join(part for part in parts if part.plain)

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog help") as dialog:
            dialog.border_title = "Keys"
            dialog.border_subtitle = keys_line({"↑↓": "scroll", "esc": "close"})
            yield Static(self._text)
