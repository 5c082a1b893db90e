"""A campaign written again to a scratch one, at any speed, as if it were being recorded."""

import os
import shutil
import threading
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from towlab.daq.recorder.recorder import COMMIT_INTERVAL
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.file import to_json
from towlab.daq.store.samples import MAX_INPUTS
from towlab.daq.store.status import InstrumentStatus, Selection, Status
from towlab.daq.store.writer import Writer


class Replay:
    """Rows keep their ids, so the scratch campaign ends as a copy, less the stored results."""

    def __init__(self, campaign: Campaign, scratch: Path, speed: float) -> None:
        self._from, self._to, self._speed = campaign, Writer(scratch, create=True), speed
        self._to.db.executescript("PRAGMA synchronous = OFF; PRAGMA foreign_keys = OFF;")
        self.stopping = threading.Event()
        with self._to.transaction():
            for table in ("subjects", "calibrations", "calibration_uses", "plan", "notes"):
                self._copy(table, "1")

    def _copy(self, table: str, condition: str, **values: Any) -> list[Any]:
        rows = self._from.db.execute(f"SELECT * FROM {table} WHERE {condition}", values).fetchall()
        if rows:
            marks = ", ".join("?" * len(rows[0]))
            self._to.db.executemany(f"REPLACE INTO {table} VALUES ({marks})", map(tuple, rows))
        return rows

    def play(self) -> None:
        try:
            for session in self._from.sessions():
                self._play_session(session.id)
        finally:
            self._to.db.execute("DELETE FROM recorder")
            self._to.close()

    def _next_block(self, session: int, after: float) -> float | None:
        found: float | None = self._from.db.execute(
            "SELECT min((SELECT min(time) FROM blocks WHERE stream_id = s.id AND time > ?)) "
            "FROM streams s WHERE session_id = ?",
            (after, session),
        ).fetchone()[0]
        return found

    def _play_session(self, session: int) -> None:
        with self._to.transaction():
            self._copy("sessions", "id = :s", s=session)
            for table in ("channels", "streams", "gaps"):
                self._copy(table, "session_id = :s", s=session)
        now = -1e18
        # Straight to the next block: most of the time between runs was not kept.
        while not self.stopping.is_set() and (ahead := self._next_block(session, now)) is not None:
            step = COMMIT_INTERVAL * self._speed
            before, now = now, now + step if ahead < now + step + 2 else ahead
            self._advance(session, before, now)
            self.stopping.wait(COMMIT_INTERVAL)
        if not self.stopping.is_set():
            self._advance(session, now, 1e18)

    def _advance(self, session: int, before: float, now: float) -> None:
        span = {"s": session, "a": before, "b": now}
        with self._to.transaction():
            streams = "stream_id IN (SELECT id FROM streams WHERE session_id = :s)"
            for block in self._copy("blocks", f"{streams} AND time > :a AND time <= :b", **span):
                low = block["id"] * MAX_INPUTS
                self._copy("chunks", "id >= :low AND id < :high", low=low, high=low + MAX_INPUTS)
            self._copy("zeros", "session_id = :s AND stop > :a AND stop <= :b", **span)
            self._copy("events", "session_id = :s AND time > :a AND time <= :b", **span)
            self._copy(
                "runs", "session_id = :s AND coalesce(stop, 1e18) > :a AND start <= :b", **span
            )
            self._to.db.execute(
                "UPDATE runs SET status = iif(:b < 1e18, 'recording', 'interrupted'), "
                "stop = iif(:b < 1e18, stop, :end) "
                "WHERE session_id = :s AND coalesce(stop, 1e19) > :b",
                {**span, "end": self._from.newest_time(session)},
            )
            if now < 1e18:
                status = to_json(asdict(self._status(session, now)))
                self._to.db.execute("REPLACE INTO recorder VALUES (1, ?)", (status,))

    def _status(self, session: int, now: float) -> Status:
        instruments = {
            each["name"]: InstrumentStatus(
                "replay", "ok", "", each["identity"], each["rate"],
                self._to.newest_time(session, each["name"]), each["burst"],
            )
            for each in self._to.instruments(session)
        }  # fmt: skip
        count = self._to.run_count()
        last = self._to.run(count) if count else None
        selection = (
            Selection(last.kind, last.subject.name if last.subject else None)
            if last
            else Selection("record")
        )
        return Status(
            session, os.getpid(), "replay", "", selection, instruments, self._speed, now,
            time.time(), run=last.id if last and last.status == "recording" else None,
            free_bytes=shutil.disk_usage(self._to.path.parent).free,
        )  # fmt: skip
