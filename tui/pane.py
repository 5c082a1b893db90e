"""A tab of the console."""

from typing import Any, ClassVar

from textual.containers import Vertical
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Static

from towlab.tui.desk import Desk
from towlab.tui.state import State


class Line(Static):
    """A few lines of text that may be set many times a second: only a change is painted."""

    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(markup=False, id=id, classes=classes)
        self.shown = Content()

    def show(self, content: Content) -> None:
        if not content.is_same(self.shown):
            self.shown = content
            height = self.styles.height
            self.update(content, layout=height is None or height.is_auto)
        self.set_class(not content.plain, "-empty")


class Watching:
    def changed(self, name: str, *value: Any) -> bool:
        """Whether this differs from what was last given under the name."""
        seen = vars(self).setdefault("_seen", {})
        same = seen.get(name) == value
        seen[name] = value
        return not same


class Pane(Vertical, Watching):
    """Built when first opened. Its `BINDINGS` go into the footer, the help and the palette."""

    TITLE: ClassVar[str]
    PARTS: ClassVar[tuple[type[Widget], ...]] = ()  # widgets in it that have keys of their own

    def __init__(self, desk: Desk) -> None:
        super().__init__(id=type(self).__name__.removesuffix("Pane").lower())
        self.desk = desk

    @property
    def state(self) -> State:
        return self.desk.state

    def show(self, state: State) -> None:
        """Called up to twenty times a second while the pane is in view."""

    def enter(self) -> None:
        """Take the keyboard."""
        widgets = [*self.walk_children(Widget), self]
        shown = (
            w for w in widgets if w.can_focus and all(a.display for a in w.ancestors_with_self)
        )
        self.screen.set_focus(next(shown, None))
