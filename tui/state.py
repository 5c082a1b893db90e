"""What the console knows of a campaign at one moment."""

import time
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import UNSPECIFIED, Event, Run, Session, Subject
from towlab.daq.store.status import Selection, Status
from towlab.lab.catalogue import KINDS

STALE = 2.0  # real s without news, after which nothing may pass for current
Recorder = Literal["alive", "stalled", "dead", "absent"]


class Revision(NamedTuple):
    """Counters that move when something other than samples is stored."""

    runs: int
    open_runs: int
    events: int
    subjects: int
    notes: int
    zero: int
    plan: str
    session: int
    alarms: int

    @property
    def of_results(self) -> tuple[int, ...]:
        """Moves when a run ends or is edited, for every edit leaves an event."""
        return self.runs - self.open_runs, self.events, self.subjects


_REVISION = """SELECT
    (SELECT max(id) FROM runs), (SELECT count(*) FROM runs WHERE status = 'recording'),
    (SELECT max(id) FROM events), (SELECT max(id) FROM subjects), (SELECT max(id) FROM notes),
    (SELECT max(id) FROM zeros),
    (SELECT count(*) || ' ' || total(id * length(details)) || ' ' ||
        (SELECT kind || coalesce(subject, '') || details FROM plan ORDER BY id DESC) FROM plan),
    (SELECT max(session_id) FROM channels),
    (SELECT count(*) FROM events WHERE alarm AND acknowledged IS NULL)"""


@dataclass(frozen=True)
class State:
    """`now` is the end of the stored samples, on the session's clock.

    `silence` is the real time since the recorder last stored anything. `last_run` is the newest
    run, and `run` is that one while it is being recorded.
    """

    revision: Revision
    session: Session | None
    last_run: Run | None
    subjects: tuple[Subject, ...]
    alarms: tuple[Event, ...]
    status: Status | None = None
    recorder: Recorder = "absent"
    now: float = 0.0
    silence: float = 0.0

    @property
    def is_live(self) -> bool:
        return self.recorder == "alive"

    @property
    def run(self) -> Run | None:
        if self.status and self.last_run and self.status.run == self.last_run.id:
            return self.last_run
        return None

    @property
    def selection(self) -> Selection:
        """What the next run will be; with no recorder, what the last one was."""
        if self.status:
            return self.status.selection
        if run := self.last_run:
            return Selection(run.kind, run.subject.name if run.subject else None)
        return Selection(UNSPECIFIED)

    @property
    def subject_kind(self) -> str | None:
        kind = KINDS.get(self.selection.kind)
        return kind.subject if kind else None

    @property
    def has_bench(self) -> bool:
        """With no recorder too, since a dial machine's bars are all typed in."""
        if self.subject_kind == "specimen" or self.selection.kind == "free-swing":
            return True
        return self.status is None and bool(self.subject_names("specimen"))

    def aged(self) -> "State":
        """The same, later on, for when the file cannot be read."""
        if self.status is None:
            return self
        silence = time.time() - self.status.written
        return replace(
            self, silence=silence, recorder="stalled" if silence > STALE else self.recorder
        )

    def subject_names(self, kind: str | None = None) -> list[str]:
        return [subject.name for subject in self.subjects if kind in (None, subject.kind)]

    def age(self, instrument: str | None = None) -> float | None:
        """Real seconds since an instrument's newest stored sample, or since anyone's."""
        if self.status is None:
            return None
        times = [
            each.newest
            for name, each in self.status.instruments.items()
            if instrument in (None, name) and each.newest is not None
        ]
        if not times:
            return None
        return max(self.status.time - max(times), 0.0) / self.status.speed + self.silence

    def is_stale(self, instrument: str) -> bool:
        """Whether its last value may no longer be taken for the present one."""
        each = self.status.instruments.get(instrument) if self.status else None
        if not (self.status and self.is_live and each and each.state == "ok"):
            return True
        if each.burst:
            return False
        allowed = STALE + (2.5 / each.rate / self.status.speed if each.rate else 0.0)
        age = self.age(instrument)
        return age is None or age > allowed


def _end_of(campaign: Campaign, session: int) -> float:
    """The time of the last sample. A slow instrument's is not held to last until its next."""
    ends = (
        campaign.newest_time(session, each["name"]) - 1 / each["rate"]
        for each in campaign.instruments(session)
    )
    return max([0.0, *ends])


def read_state(campaign: Campaign, before: State | None = None) -> State:
    """Cheap enough to call twenty times a second: what has not moved is taken from `before`."""
    status = campaign.status()
    revision = Revision._make(value or 0 for value in campaign.db.execute(_REVISION).fetchone())
    if before is None or before.revision != revision:
        last_run = campaign.run(revision.runs) if revision.runs else None
        subjects, alarms = tuple(campaign.subjects()), tuple(campaign.alarms())
        before = State(revision, campaign.last_session(), last_run, subjects, alarms)
    if status is None:
        now = _end_of(campaign, before.session.id) if before.session else 0.0
        return replace(before, status=None, recorder="absent", now=now, silence=0.0)
    silence = max(time.time() - status.written, 0.0)
    recorder: Recorder = "alive" if silence < STALE else "stalled"
    # A recorder that has just stopped cleanly has also let go of the lock, but left no status.
    if silence > STALE / 4 and not campaign.is_being_written() and campaign.status():
        recorder = "dead"
    return replace(before, status=status, recorder=recorder, now=status.time, silence=silence)
