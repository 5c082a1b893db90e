"""What is always in view: the recorder, the run, the instruments, the disk and the alarms."""

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content

from towlab.daq.errors import counted
from towlab.lab.plan import described, summary
from towlab.tui.pane import Line
from towlab.tui.state import State
from towlab.tui.text import BAD, GOOD, MUTED, ago, clock, labelled, plain, spaced

LOW_DISK = 1e9  # bytes


def _badge(state: State, fault: str | None) -> tuple[str, str]:
    """The words, and the class that colours them."""
    if state.recorder == "dead":
        return "✗ RECORDER DEAD", "-fault"
    if state.recorder == "stalled":
        return "✗ DISK FAULT" if fault else "✗ RECORDER STALLED", "-fault"
    if state.recorder == "absent":
        return "■ NOT RECORDING", "-absent"
    if run := state.run:
        return f"● REC run {run.id}  {clock(state.now - run.start)}", "-run"
    return "○ IDLE, armed" if state.status and state.status.trigger else "○ IDLE", "-idle"


def _doing(state: State, fault: str | None) -> Content:
    if state.recorder == "dead":
        return plain("Nothing is being stored. Start `towlab record` again.", "bold")
    if state.recorder == "stalled":
        return plain(fault or f"Nothing has been stored for {ago(state.silence)}.", "bold")
    if state.recorder == "absent":
        return plain(counted(state.revision.runs, "run"))
    if run := state.run:
        return plain(summary(*described(run)), "bold")
    chosen = state.selection
    return labelled("next", summary(chosen.kind, chosen.subject, chosen.details))


def _instruments(state: State, room: int) -> Content:
    """The unwell come first, and where room is short the well are only counted."""
    if state.status is None:
        return plain("No instrument is connected.", MUTED)
    well, unwell = [], []
    for name, each in state.status.instruments.items():
        if not state.is_live:
            unwell.append(plain(f"? {name}", "bold"))
        elif each.state != "ok" or state.is_stale(name):
            word = "stale" if each.state == "ok" else each.state
            unwell.append(plain(f"✗ {name} {word.upper()}", BAD))
        else:
            well.append(plain("✓ ", GOOD) + plain(name))
    line = spaced([*unwell, *well], 2)
    if line.cell_length > room and well:
        line = spaced([*unwell, plain(f"✓ {len(well)} well", GOOD)], 2)
    return line


def _figures(state: State) -> Content:
    if state.status is None:
        return Content()
    age, free = state.age(), state.status.free_bytes
    space = f"{free / 1e9:.{0 if free > 1e10 else 1}f} GB"
    return spaced(
        [
            plain(f"×{state.status.speed:g}" if state.status.speed != 1 else "", MUTED),
            labelled("sample", "none" if age is None else f"{ago(age)} old", ""),
            labelled("disk", f"{space} LOW", BAD)
            if free < LOW_DISK
            else labelled("disk", space, ""),
        ],
        2,
    )


class StatusBar(Vertical):
    def __init__(self, name: str, read_only: bool) -> None:
        super().__init__()
        self._campaign, self._read_only = name, read_only
        self._badge, self._doing, self._file = Line("badge"), Line("doing"), Line("file")
        self._health, self._figures, self._alarm = Line("health"), Line("figures"), Line("alarm")

    def compose(self) -> ComposeResult:
        yield Horizontal(self._badge, self._doing, self._file)
        yield Horizontal(self._health, self._figures)
        yield self._alarm

    def show(self, state: State, fault: str | None) -> None:
        words, look = _badge(state, fault)
        if not self.has_class(look):
            self.set_classes(look)
        width = self.app.size.width
        name = plain(self._campaign[-30:] if width >= 100 or not state.status else "", MUTED)
        self._fit(self._badge, plain(words))
        figures = _figures(state)
        if look == "-fault":  # no colour but white can be read on its red
            name, figures = Content(name.plain), Content(figures.plain)
        self._fit(self._figures, figures)
        self._fit(self._file, spaced([plain("READ-ONLY" if self._read_only else "", "bold"), name]))
        self._doing.show(_doing(state, fault))
        self._health.show(_instruments(state, width - figures.cell_length - 4))
        self._alarm.show(self._alarm_line(state))

    def _fit(self, line: Line, content: Content) -> None:
        """Widths are set, not automatic, so that a ticking figure does not lay out the screen."""
        if content.cell_length != line.shown.cell_length:
            line.styles.width = content.cell_length + 2
        line.show(content)

    def _alarm_line(self, state: State) -> Content:
        if not state.alarms:
            return Content()
        newest, count = state.alarms[-1], len(state.alarms)
        head = "▲ ALARM" if count == 1 else f"▲ {count} ALARMS"
        return plain(f"{head}  ", "bold") + plain(f"{newest.source}: {newest.message}")
