"""What every pane works through: the campaign's state, commands, forms and results."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from textual.app import App
from textual.notifications import SeverityLevel

from towlab.daq import control
from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.lab.catalogue import procedure
from towlab.lab.render.curves import one_line
from towlab.lab.result import Result
from towlab.tui.dialogs import Field, Form
from towlab.tui.jobs import Failed, Jobs, explain
from towlab.tui.state import State, read_state

T = TypeVar("T")
READ_ONLY = "This console is read-only: it changes nothing."


@dataclass(frozen=True, eq=False)
class Outcome:
    """A procedure's result, or the reason why there is none."""

    result: Result | None = None
    error: str = ""


def _ignore(_: object) -> None:
    pass


class Desk:
    """Callbacks (`then`, `failed`) run on the screen's thread, and `work` on another."""

    def __init__(self, app: App[None], path: Path, read_only: bool) -> None:
        self.app, self.path, self.read_only = app, path, read_only
        with Campaign(path) as campaign:
            self.state: State = read_state(campaign)
        self.jobs = Jobs(path, self._deliver)
        self.settings: dict[str, Mapping[str, Any]] = {}  # typed here, by procedure
        self._outcomes: dict[str, tuple[Hashable, Outcome]] = {}
        self._asked: dict[str, Hashable] = {}
        self._told: dict[str, str] = {}

    def _deliver(self, callback: Callable[[Any], object], value: Any) -> None:
        if self.app.is_running:
            self.app.call_later(self.guarded, callback, value)

    def guarded(self, callback: Callable[[T], object], value: T) -> None:
        """A fault in showing something is a message too."""
        try:
            if self.app.is_running:
                callback(value)
        except Exception as error:
            self.complain_once("screen", explain(error))

    def tell(
        self, message: str, severity: SeverityLevel = "information", seconds: float = 0
    ) -> None:
        seconds = seconds or (2.5 if severity == "information" else 8)
        self.app.notify(one_line(message), severity=severity, timeout=seconds, markup=False)

    def complain(self, message: str) -> None:
        self.tell(message, "error")

    def complain_once(self, about: str, message: str) -> None:
        if self._told.get(about) != message:
            self._told[about] = message
            self.complain(message)

    def read(
        self,
        lane: str,
        work: Callable[[Campaign], T],
        then: Callable[[T], object],
        failed: Failed | None = None,
    ) -> None:
        """Read the campaign. A newer job in the same lane replaces one that has not begun."""
        self.jobs.read(lane, work, then, failed or (lambda why: self.complain_once(lane, why)))

    def may_change(self) -> bool:
        if self.read_only:
            self.tell(READ_ONLY, "warning")
        return not self.read_only

    def command(self, name: str, /, **arguments: Any) -> Any:
        """The console's only way to change anything. It blocks, so call it from `work`."""
        if self.read_only:
            raise InputError(READ_ONLY)
        return control.send(self.path, name, **arguments)

    def do(self, work: Callable[[], T], then: Callable[[T], object] = _ignore) -> None:
        """Make a change, after those that were asked for before it."""
        if self.may_change():
            self.jobs.do(work, then, self.complain)

    def send(
        self, name: str, then: Callable[[Any], object] | str | None = None, /, **arguments: Any
    ) -> None:
        """Send a command. `then` gets its answer, or is a message to show once it is done."""
        done = (lambda _: self.tell(then)) if isinstance(then, str) else then or _ignore
        self.do(lambda: self.command(name, **arguments), done)

    def ask(
        self,
        title: str,
        fields: Sequence[Field],
        work: Callable[[dict[str, str]], T],
        then: Callable[[T], object] = _ignore,
        *,
        hint: str = "",
        changes: bool = True,
    ) -> None:
        """Open a form. If `work` raises, it stays open with the message and what was typed."""
        if not changes or self.may_change():
            self.app.push_screen(Form(title, fields, hint, self.jobs, work, then))

    def _wanted(self, name: str) -> Hashable:
        return self.state.revision.of_results, repr(self.settings.get(name))

    def outcome(self, name: str) -> Outcome | None:
        """A procedure's latest outcome, at once. If runs have changed, a new one is begun."""
        wanted, settings = self._wanted(name), self.settings.get(name, {})
        if self._asked.get(name) != wanted:
            self._asked[name] = wanted

            def keep(outcome: Outcome) -> None:
                self._outcomes[name] = wanted, outcome

            self.read(
                name,
                lambda _: Outcome(procedure(name).run(self.path, **settings)),
                keep,
                lambda why: keep(Outcome(error=why.removeprefix(f"{self.path}: "))),
            )
        return self._outcomes[name][1] if name in self._outcomes else None

    def is_current(self, name: str) -> bool:
        return name in self._outcomes and self._outcomes[name][0] == self._wanted(name)
