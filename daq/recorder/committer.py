"""The writer's work: samples, commands and the recorder's status, a transaction at a time."""

import os
import shutil
import socket
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

from towlab.daq.errors import InputError, suggest
from towlab.daq.recorder import storing
from towlab.daq.recorder.backlog import Backlog
from towlab.daq.recorder.runs import RunKeeper
from towlab.daq.rig import Rig
from towlab.daq.store.edits import EDITS
from towlab.daq.store.file import to_json
from towlab.daq.store.rows import Event
from towlab.daq.store.status import InstrumentStatus, Status
from towlab.daq.store.writer import Writer
from towlab.instruments.driver import Clock

COMMIT_BYTES = 16_000_000
LOW_DISK = 500_000_000  # bytes free, below which there is an alarm
RUN_COMMANDS = ("start", "stop", "select", "zero")


@dataclass
class Command:
    name: str
    arguments: dict[str, Any]
    time: float
    answer: "Future[Any]" = field(default_factory=Future)


class Committer:
    """Other threads add to `commands` and `alarms`, and read `status` and `events`."""

    def __init__(
        self, writer: Writer, rig: Rig, backlog: Backlog, clock: Clock, control: str = ""
    ) -> None:
        self._writer, self._rig, self._backlog, self._clock = writer, rig, backlog, clock
        self.commands: deque[Command] = deque()
        self.alarms: deque[tuple[str, str]] = deque()
        self.events: deque[Event] = deque(maxlen=1000)
        self._streams: dict[str, int] = {}
        self._told: set[str] = set()
        self._pruned, self._last_event = writer.last_id("blocks"), writer.last_id("events")
        with writer.transaction():
            for subject in rig.subjects:
                writer.add_subject(subject)
            try:
                writer.subject_id(rig.run.subject)
            except InputError as error:
                raise InputError(f"{rig.path}: run.subject: {error}") from None
            self.session = writer.add_session(
                rig.path.name, rig.channels.values(), rig=rig.text, facility=rig.facility
            )
        self._runs = RunKeeper(writer, self.session, rig, clock.speed)
        self.status = Status(self.session, os.getpid(), socket.gethostname(), control,
                             self._runs.state.selection, {}, clock.speed)  # fmt: skip

    def commit(self, instruments: Mapping[str, InstrumentStatus], last: bool = False) -> bool:
        """Returns whether the backlog was emptied. If it raises, all is as it was before."""
        writer, now = self._writer, self._clock.now()
        commands, alarms = list(self.commands), list(self.alarms)
        held = self._backlog.size
        items = self._backlog.peek(COMMIT_BYTES)
        is_level = held < COMMIT_BYTES
        commands = commands if is_level else []  # they wait for the samples that came before them
        before = self._runs.snapshot()
        try:
            with writer.transaction():
                streams = storing.store(writer, self.session, self._streams, items)
                for source, message in alarms:
                    writer.add_event(source, message, True, self.session, now)
                self._watch()
                answers = [self._obey(command) for command in commands]
                pruned = self._settle(now, instruments) if is_level else self._pruned
                status = self._status(now, instruments)
                if last and is_level:
                    self._runs.finish_all(now)
                    writer.db.execute("DELETE FROM recorder")
                else:
                    writer.db.execute(
                        "REPLACE INTO recorder VALUES (1, ?)", (to_json(asdict(status)),)
                    )
                events = writer.events(after=self._last_event)
        except BaseException:
            self._runs.state = before
            raise
        self._backlog.release(len(items))
        self._streams, self._pruned, self.status = streams, pruned, status
        self.events.extend(events)
        self._last_event = events[-1].id if events else self._last_event
        for _ in alarms:
            self.alarms.popleft()
        for answer in answers:
            self.commands.popleft()
            answer()
        return is_level

    @contextmanager
    def _apart(self) -> Iterator[None]:
        """What fails in here is undone, and does not take the samples with it."""
        db = self._writer.db
        db.execute("SAVEPOINT part")
        try:
            yield
        except sqlite3.OperationalError:  # the disk: the whole commit will be tried again
            raise
        except Exception:
            db.execute("ROLLBACK TO part")
            raise
        db.execute("RELEASE part")

    def _obey(self, command: Command) -> Callable[[], None]:
        """Returns what answers the command, for when it is on disk."""
        try:
            with self._apart():
                if command.name in RUN_COMMANDS:
                    value = getattr(self._runs, command.name)(command.time, **command.arguments)
                elif command.name in EDITS:
                    value = EDITS[command.name](self._writer, **command.arguments)
                else:
                    mend = suggest(command.name, [*RUN_COMMANDS, *EDITS])
                    raise InputError(f"the recorder has no command {command.name!r}; {mend}")
        except sqlite3.OperationalError:
            raise
        except Exception as error:
            return partial(command.answer.set_exception, error)
        return partial(command.answer.set_result, value)

    def _alarm_once(self, source: str, message: str) -> None:
        if source not in self._told:
            self._told.add(source)
            self.alarms.append((source, message))

    def _watch(self) -> None:
        before = self._runs.snapshot()
        try:
            with self._apart():
                self._runs.watch()
        except sqlite3.OperationalError:
            raise
        except Exception as error:
            self._runs.state = before
            self._alarm_once("trigger", f"failed, so start runs by hand: {error!r}")

    def _settle(self, now: float, instruments: Mapping[str, InstrumentStatus]) -> int:
        self._runs.complete(now, instruments)
        settings = self._rig.run
        if settings.keep_idle is None:
            return self._pruned
        keep = max(settings.keep_idle, settings.pre_trigger + self._clock.speed)
        return storing.prune(self._writer, self.session, self._pruned, now - keep)

    def _status(self, now: float, instruments: Mapping[str, InstrumentStatus]) -> Status:
        free = shutil.disk_usage(self._writer.path.parent).free
        if free < LOW_DISK:
            self._alarm_once("disk", f"only {free / 1e6:.0f} MB are free; make room")
        state = self._runs.state
        return replace(
            self.status,
            selection=state.selection,
            instruments=dict(instruments),
            time=now,
            written=time.time(),
            run=state.run or max(state.closing, default=None),
            last_run=state.last_run,
            trigger=state.trigger.state if state.trigger else None,
            free_bytes=free,
        )
