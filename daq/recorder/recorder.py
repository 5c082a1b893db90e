"""The recorder: its threads, its commands, and how it starts and stops."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

from towlab.daq.control import PATIENCE, ControlServer
from towlab.daq.errors import InputError, RecordingError, suggest
from towlab.daq.recorder.backlog import Backlog
from towlab.daq.recorder.committer import Command, Committer
from towlab.daq.recorder.feed import Feed
from towlab.daq.rig import Rig
from towlab.daq.store.status import InstrumentStatus, Status
from towlab.daq.store.writer import Writer
from towlab.instruments.driver import Clock, Context

COMMIT_INTERVAL = 0.2  # real s
STALL = 2.0  # real s without a commit before the disk counts as stalled
LAST_TRY = 5.0  # real s for which a failing disk is tried again at the end


class Recorder:
    """Records from `__enter__` to `__exit__`. `stopping` is set when it has been told to quit.

    `simulate`, on a simulated rig, does the selected tow or break.
    """

    def __init__(
        self,
        path: Path,
        rig: Rig,
        *,
        speed: float = 1.0,
        allow_missing: bool = False,
        simulate: Callable[..., None] | None = None,
        backlog: Backlog | None = None,
    ) -> None:
        self.path, self.rig, self.clock = path, rig, Clock(speed)
        self.stopping = threading.Event()
        self._allow_missing, self._simulate = allow_missing, simulate
        self._backlog = backlog or Backlog()
        self._feeds = {
            name: Feed(instrument, self._backlog, Context(self.clock))
            for name, instrument in rig.instruments.items()
        }
        self._wake, self._ending = threading.Event(), threading.Event()
        self._committed = time.monotonic()
        self._error: str | None = None
        self._told_fault = False

    def __enter__(self) -> Self:
        is_new = not self.path.exists()
        with ExitStack() as stack:
            # The lock comes first, so that a second recorder never disturbs the first's devices.
            self.writer = stack.enter_context(Writer(self.path, create=True))
            stack.callback(self._stop_feeds)
            server = ControlServer(self._handle)
            stack.callback(server.close)
            try:
                self._connect()
                self._committer = Committer(
                    self.writer, self.rig, self._backlog, self.clock, str(server.folder)
                )
            except (InputError, RecordingError):
                stack.close()
                if is_new:
                    self.path.unlink()
                raise
            self._committer.status.simulated = self._simulate is not None
            self._committer.commit(self._instruments())
            self._committed = time.monotonic()
            self._thread = threading.Thread(target=self._write, name="writer", daemon=True)
            self._thread.start()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self._stop_feeds()
        self._ending.set()
        self._wake.set()
        self._thread.join()
        self._cleanup.close()
        if self._error:
            raise RecordingError(
                f"{self.path}: {self._error}; the last {self._backlog.size / 1e6:.1f} MB of "
                "samples could not be stored, and what was stored before is sound"
            )

    def _connect(self) -> None:
        for feed in self._feeds.values():
            feed.start()
        for feed in self._feeds.values():
            feed.tried.wait()
        failed = [f"{n}: {s.message}" for n, s in self._instruments().items() if s.state != "ok"]
        if failed and not self._allow_missing:
            raise RecordingError("\n".join([*failed, "(--allow-missing records the others)"]))
        # So that a run which starts at once has its first samples.
        deadline = time.monotonic() + 1.0
        while time.monotonic() < deadline and any(
            s.state == "ok" and s.newest is None and not s.burst
            for s in self._instruments().values()
        ):
            time.sleep(0.01)

    def _stop_feeds(self) -> None:
        for feed in self._feeds.values():
            feed.stop()
        for feed in self._feeds.values():
            feed.join()

    def _instruments(self) -> dict[str, InstrumentStatus]:
        return {name: feed.status for name, feed in self._feeds.items()}

    def _write(self) -> None:
        due, give_up = time.monotonic(), None
        while True:
            self._wake.wait(max(0.0, due - time.monotonic()))
            self._wake.clear()
            last = self._ending.is_set()
            due = time.monotonic() + COMMIT_INTERVAL
            try:
                is_level = self._committer.commit(self._instruments(), last)
            except Exception as error:
                is_disk = isinstance(error, sqlite3.Error | OSError)
                self._error = f"cannot write: {error if is_disk else repr(error)}"
                give_up = give_up or (time.monotonic() + LAST_TRY if last else None)
                if give_up and time.monotonic() > give_up:
                    return
                continue
            if self.disk_fault():
                lasted = time.monotonic() - self._committed
                cause = self._error or "it stalled"
                self._committer.alarms.append(
                    ("disk", f"nothing was stored for {lasted:.1f} s ({cause})")
                )
            self._error, self._committed = None, time.monotonic()
            if last and is_level:
                return
            due = due if is_level else 0.0

    def disk_fault(self) -> str | None:
        waited = time.monotonic() - self._committed
        if not self._error and waited < STALL:
            return None
        held = f"{self._backlog.size / 1e6:.1f} of {self._backlog.bound / 1e6:.0f} MB"
        fate = "held in memory" if self._backlog.has_room() else "being LOST"
        return f"{self._error or f'stalled for {waited:.0f} s'}; samples are {fate} ({held})"

    @property
    def status(self) -> Status:
        stored = self._committer.status
        return replace(stored, instruments=self._instruments(), disk_fault=self.disk_fault())

    def news(self) -> Iterator[str]:
        """New lines for a log. The caller prints them, so a blocked pipe stops nothing."""
        fault = self.disk_fault()
        if fault and not self._told_fault:
            yield f"ALARM disk: {fault}"
        self._told_fault = fault is not None
        while self._committer.events:
            event = self._committer.events.popleft()
            yield f"{'ALARM ' if event.alarm else ''}{event.source}: {event.message}"

    def settle(self, patience: float = 3.0) -> None:
        """Wait, for some real seconds at most, until all up to now is stored and no run is open."""
        now, deadline = self.clock.now(), time.monotonic() + patience
        while time.monotonic() < deadline and not self.stopping.is_set():
            stored = self._committer.status
            streaming = (s for s in stored.instruments.values() if s.state == "ok" and not s.burst)
            if stored.run is None and all((s.newest or 0.0) >= now for s in streaming):
                return
            self._wake.set()
            time.sleep(0.03)

    def command(self, name: str, /, **arguments: Any) -> Any:
        """One of those that `control.py` lists. Returns when its effect is on disk."""
        return self._handle(name, arguments)

    def _handle(self, name: str, arguments: dict[str, Any]) -> Any:
        if name == "status":
            return asdict(self.status)
        if name == "quit":
            return self.stopping.set()
        if name == "instrument":
            return self._instrument(**arguments)
        if name == "simulate":
            if self._simulate is None:
                raise InputError('this rig is not simulated with operator = "manual"')
            return self._simulate(**arguments)
        command = Command(name, arguments, self.clock.now())
        self._committer.commands.append(command)
        self._wake.set()
        try:
            return command.answer.result(PATIENCE - 2)
        except TimeoutError:
            raise RecordingError(f"{name} waits for the disk: {self.disk_fault()}") from None

    def _instrument(self, name: str, action: str, value: float | None = None) -> None:
        if name not in self._feeds:
            raise InputError(f"there is no instrument {name!r}; {suggest(name, self._feeds)}")
        self._feeds[name].command(action, None if value is None else float(value))
