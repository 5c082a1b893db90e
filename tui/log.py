"""The Log tab: alarms, events and notes, the newest first."""

from textual.app import ComposeResult
from textual.content import Content

from towlab.daq.store.campaign import Campaign
from towlab.tui.desk import Desk
from towlab.tui.listing import Entry, Listing
from towlab.tui.pane import Line, Pane
from towlab.tui.state import State
from towlab.tui.text import local_time, plain


def _entries(campaign: Campaign) -> list[Entry]:
    dated = []
    for event in campaign.events():
        is_standing = event.alarm and not event.acknowledged
        mark = "▲ ALARM" if is_standing else "△ seen" if event.alarm else ""
        cells = [local_time(event.made), mark, event.source, event.message]
        entry = Entry(("event", event.id), cells, event.message, "bad" if is_standing else "")
        dated.append((event.made, entry))
    for note in campaign.notes():
        about = f"run {note.run_id}" if note.run_id else "campaign"
        cells = [local_time(note.made), "note", about, note.text]
        dated.append((note.made, Entry(("note", note.id), cells, note.text)))
    dated.sort(key=lambda pair: pair[0])
    return [entry for _, entry in reversed(dated)]


class LogPane(Pane):
    TITLE = "Log"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.listing = Listing("events", "Alarms, events and notes", "Nothing has happened yet.")
        self._whole = Line("whole")

    def compose(self) -> ComposeResult:
        yield from (self.listing, self._whole)

    def show(self, state: State) -> None:
        if self.changed("log", state.revision):
            self.desk.read("log", _entries, self._take)
        self._whole.show(plain(self.listing.current) if self.listing.current else Content())

    def _take(self, entries: list[Entry]) -> None:
        follows = self.listing.cursor == 0
        self.listing.show(["time", "", "about", "message"], entries)
        if follows:
            self.listing.move_to(0)
