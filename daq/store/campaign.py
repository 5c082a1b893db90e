"""Reading a campaign. Nothing here writes, so it is safe beside a running recorder."""

import json
import sqlite3
from pathlib import Path
from typing import Any, Self

from towlab.daq.calibration import Calibration
from towlab.daq.errors import InputError
from towlab.daq.store import file, samples
from towlab.daq.store.channels import Channels
from towlab.daq.store.rows import (
    ChannelSummary,
    Event,
    Note,
    PlanItem,
    RowT,
    Run,
    Session,
    StoredResult,
    Subject,
    from_row,
)
from towlab.daq.store.status import Status
from towlab.daq.trace import Gap, Trace

_RUNS = (
    "SELECT r.*, s.kind AS subject_kind, s.name AS subject, s.particulars FROM runs r "
    "LEFT JOIN subjects s ON s.id = r.subject_id "
)


class Campaign:
    """Every call sees the newest commit. Use one from one thread at a time."""

    def __init__(self, path: str | Path, db: sqlite3.Connection | None = None) -> None:
        self.path = Path(path)
        self.db = db or file.open_reading(self.path)

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _all(self, kind: type[RowT], sql: str, *values: Any) -> list[RowT]:
        return [from_row(kind, row) for row in self.db.execute(sql, values).fetchall()]

    @property
    def uid(self) -> str:
        return str(self.db.execute("SELECT uid FROM campaign").fetchone()[0])

    def is_being_written(self) -> bool:
        return file.is_being_written(self.path)

    def status(self) -> Status | None:
        """The recorder's last word; None after a clean stop. It died if nothing is writing."""
        row = self.db.execute("SELECT status FROM recorder").fetchone()
        return Status.from_json(row[0]) if row else None

    def sessions(self) -> list[Session]:
        return self._all(Session, "SELECT * FROM sessions ORDER BY id")

    def last_session(self) -> Session | None:
        """The one being recorded, or else the newest that has channels."""
        found = self._all(
            Session, "SELECT * FROM sessions WHERE id = (SELECT max(session_id) FROM channels)"
        )
        return found[0] if found else None

    def session(self, session_id: int) -> Session:
        return self._all(Session, "SELECT * FROM sessions WHERE id = ?", session_id)[0]

    def instruments(self, session_id: int) -> list[dict[str, Any]]:
        """Each instrument's identity, rate and settings, as it last connected."""
        rows = self.db.execute(
            "SELECT instrument AS name, identity, rate, burst, settings, max(id) AS stream "
            "FROM streams WHERE session_id = ? GROUP BY instrument ORDER BY stream",
            (session_id,),
        )
        return [{**row, "settings": json.loads(row["settings"])} for row in rows]

    def subjects(self) -> list[Subject]:
        """The latest version of each, in the order in which they were first entered."""
        latest = {s.name: s for s in self._all(Subject, "SELECT * FROM subjects ORDER BY id")}
        return list(latest.values())

    def _run(self, row: sqlite3.Row) -> Run:
        status, stop, subject = row["status"], row["stop"], None
        if status == "recording":
            newest = max(row["start"], self.newest_time(row["session_id"]))
            stop = newest if stop is None else min(stop, newest)
            status = status if self.is_being_written() else "interrupted"
        if row["subject"] is not None:
            subject = Subject(row["subject_kind"], row["subject"], json.loads(row["particulars"]))
        window = None if row["window_start"] is None else (row["window_start"], row["window_stop"])
        return Run(row["id"], row["session_id"], row["kind"], status, row["started"], row["start"],
                   stop, subject, row["zero_id"], json.loads(row["details"]), row["excluded"],
                   window)  # fmt: skip

    def last_id(self, table: str) -> int:
        return int(self.db.execute(f"SELECT coalesce(max(id), 0) FROM {table}").fetchone()[0])

    def run_count(self) -> int:
        return self.last_id("runs")

    def runs(self, after: int = 0, limit: int = -1) -> list[Run]:
        rows = self.db.execute(_RUNS + "WHERE r.id > ? ORDER BY r.id LIMIT ?", (after, limit))
        return [self._run(row) for row in rows.fetchall()]

    def run(self, run_id: int) -> Run:
        count = self.run_count()
        found = self.runs(after=int(run_id) - 1, limit=1) if 1 <= run_id <= count else []
        if not found or found[0].id != run_id:
            there = f"its runs are 1 to {count}" if count else "it has no runs yet"
            raise InputError(f"{self.path} has no run {run_id}; {there}")
        return found[0]

    def run_states(self) -> dict[str, dict[str, Any]]:
        """For each finished run, all that can be changed about it after it was recorded."""
        rows = self.db.execute(
            "SELECT id, kind, subject_id, details, excluded, window_start, window_stop, "
            "(SELECT json_group_object(name, (SELECT calibration_id FROM calibration_uses "
            "WHERE channel_id = c.id AND run_id = r.id ORDER BY id DESC LIMIT 1)) "
            "FROM channels c WHERE session_id = r.session_id) AS calibrations "
            "FROM runs r WHERE status != 'recording'"
        )
        return {
            str(row["id"]): {
                key: json.loads(row[key]) if key in ("details", "calibrations") else row[key]
                for key in row.keys()[1:]
            }
            for row in rows.fetchall()
        }

    def newest_time(self, session_id: int, instrument: str | None = None) -> float:
        return samples.newest_time(self.db, session_id, instrument)

    def channels(self, run: Run) -> Channels:
        return Channels(self.db, run.session_id, run.id, run.zero_id)

    def latest_zero(self, session_id: int, before: float = 1e18) -> int | None:
        zero: int | None = self.db.execute(
            "SELECT max(id) FROM zeros WHERE session_id = ? AND stop <= ?", (session_id, before)
        ).fetchone()[0]
        return zero

    def live_channels(self, session_id: int) -> Channels:
        """With the calibrations and the zero that the next run would get."""
        return Channels(self.db, session_id, None, self.latest_zero(session_id))

    def trace(self, run: Run, channel: str) -> Trace:
        return self.channels(run).read(channel, run.start, run.stop, origin=run.start)

    def summaries(self, run: Run) -> list[ChannelSummary]:
        channels = self.channels(run)
        return [channels.summary(name, run.start, run.stop) for name in channels.by_name]

    def gaps(self, run: Run) -> list[tuple[str, Gap]]:
        """Each instrument's gaps in a run, in seconds from its start."""
        names = self.db.execute(
            "SELECT DISTINCT instrument FROM gaps WHERE session_id = ?", (run.session_id,)
        )
        return [
            (name, gap.shifted(-run.start))
            for (name,) in names.fetchall()
            for gap in samples.gaps(self.db, run.session_id, name, run.start, run.stop)
        ]

    def calibration_history(self, run: Run) -> list[tuple[str, str, str, Calibration]]:
        """Channel, date, reason and calibration of every version that the run has had."""
        rows = self.db.execute(
            "SELECT c.name, u.made, u.reason, k.definition FROM channels c "
            "JOIN calibration_uses u ON u.channel_id = c.id AND u.run_id = ? "
            "JOIN calibrations k ON k.id = u.calibration_id WHERE c.session_id = ? ORDER BY u.id",
            (run.id, run.session_id),
        )
        return [(c, made, why, Calibration.model_validate_json(k)) for c, made, why, k in rows]

    def notes(self) -> list[Note]:
        return self._all(Note, "SELECT * FROM notes ORDER BY id")

    def notes_by_run(self) -> dict[int | None, list[str]]:
        found: dict[int | None, list[str]] = {}
        for note in self.notes():
            found.setdefault(note.run_id, []).append(note.text)
        return found

    def events(self, after: int = 0) -> list[Event]:
        return self._all(Event, "SELECT * FROM events WHERE id > ? ORDER BY id", after)

    def alarms(self) -> list[Event]:
        """Those not yet acknowledged."""
        return self._all(
            Event, "SELECT * FROM events WHERE alarm AND acknowledged IS NULL ORDER BY id"
        )

    def plan(self) -> list[PlanItem]:
        return self._all(PlanItem, "SELECT * FROM plan ORDER BY id")

    def results(self) -> list[StoredResult]:
        return self._all(StoredResult, "SELECT * FROM results ORDER BY id")
