"""Forms and questions, which open over the panes and leave the status bar in view."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.suggester import SuggestFromList
from textual.widgets import Input, Static

from towlab.tui.jobs import Jobs
from towlab.tui.text import KEY, MUTED, keys_line, lines, plain


@dataclass(frozen=True)
class Field:
    """Always text, since Textual's number input would turn a typed `1,5` into 15.

    The start of one of `choices` is enough, if no other starts the same.
    """

    key: str
    label: str
    value: str = ""
    hint: str = ""
    choices: Sequence[str] = ()

    def completed(self, typed: str) -> str:
        text = typed.strip()
        begun = [choice for choice in self.choices if choice.casefold().startswith(text.casefold())]
        return begun[0] if text and len(begun) == 1 else text

    @property
    def help(self) -> str:
        listed = ", ".join(self.choices[:12]) + (", …" if len(self.choices) > 12 else "")
        return " ".join(filter(None, [self.hint, listed and f"One of: {listed}"]))


class Form(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss", "Cancel"),
        Binding("ctrl+s", "submit", "Done"),
        Binding("down", "app.focus_next", "Next", priority=True),
        Binding("up", "app.focus_previous", "Previous", priority=True),
    ]
    AUTO_FOCUS = "Input"

    def __init__(
        self,
        title: str,
        fields: Sequence[Field],
        hint: str,
        jobs: Jobs,
        work: Callable[[dict[str, str]], Any],
        then: Callable[[Any], object],
    ) -> None:
        super().__init__()
        self.heading, self.fields, self._hint = title, fields, hint
        self._jobs, self._work, self._then = jobs, work, then
        self._busy = False
        self._inputs = [
            Input(
                field.value,
                compact=True,
                suggester=SuggestFromList(field.choices, case_sensitive=False),
            )
            for field in fields
        ]

    def compose(self) -> ComposeResult:
        width = max(len(field.label) for field in self.fields) + 2
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = plain(self.heading)
            more = {"enter": "next", "^s": "done"} if len(self.fields) > 1 else {"enter": "done"}
            dialog.border_subtitle = keys_line({**more, "esc": "cancel"})
            if self._hint:
                yield Static(plain(self._hint), classes="intro")
            with VerticalScroll(classes="fields", can_focus=False):
                for field, entry in zip(self.fields, self._inputs, strict=True):
                    with Horizontal(classes="field"):
                        yield Static(plain(field.label.ljust(width)), classes="label")
                        yield entry
            yield Static(id="message")

    def _say(self, content: Content) -> None:
        self.query_one("#message", Static).update(content)

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if isinstance(event.widget, Input) and event.widget in self._inputs:
            self._say(plain(self.fields[self._inputs.index(event.widget)].help, MUTED))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        if event.input is self._inputs[-1]:
            self.action_submit()
        else:
            self.focus_next()

    def action_submit(self) -> None:
        if not self._busy:
            self._busy = True
            self._say(plain("Working…", MUTED))
            pairs = zip(self.fields, self._inputs, strict=True)
            typed = {field.key: field.completed(entry.value) for field, entry in pairs}
            self._jobs.do(lambda: self._work(typed), self._done, self._refused)

    def _done(self, value: Any) -> None:
        if self.is_active:
            self.dismiss()
        self._then(value)

    def _refused(self, why: str) -> None:
        self._busy = False
        if self.is_active:
            self._say(lines(plain(f"✗ {line}", "$text-error") for line in why.splitlines()))
        else:
            self.app.notify(why, severity="error", markup=False)


class Question(ModalScreen[str | None]):
    """Answered by one of the keys of `answers`, or None for escape."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]

    def __init__(self, title: str, text: str, answers: Mapping[str, str]) -> None:
        super().__init__()
        self.heading, self._text, self._answers = title, text, answers

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = plain(self.heading)
            dialog.border_subtitle = keys_line({"esc": "cancel"})
            yield Static(plain(self._text), classes="intro")
            answers = self._answers.items()
            yield Static(lines(plain(f" {key}  ", KEY) + plain(text) for key, text in answers))

    def on_key(self, event: events.Key) -> None:
        if event.key in self._answers and self.is_active:
            event.stop()
            self.dismiss(event.key)
