"""The one writer of a campaign file."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from towlab.daq.calibration import Calibration
from towlab.daq.errors import InputError, RecordingError, suggest
from towlab.daq.store import file, samples
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.file import timestamp, to_json
from towlab.daq.store.rows import Channel, Subject
from towlab.instruments.driver import Layout
from towlab.version import __version__


def _holder(path: Path) -> str:
    with suppress(InputError, sqlite3.Error), Campaign(path) as campaign:
        if status := campaign.status():
            return f"the recorder with process id {status.pid} on {status.host}"
    return "another towlab process"


class Writer(Campaign):
    """Holds the campaign's lock until closed. Make changes inside `transaction()`."""

    def __init__(self, path: str | Path, create: bool = False) -> None:
        path = Path(path)
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}; create it first")
        if path.exists() or not create:
            file.recognise(path)
        lock = file.take_lock(path, patience=2.0)
        if lock is None:
            raise RecordingError(
                f"{path} is being written by {_holder(path)}; stop it, or use another file"
            )
        self._lock = lock
        try:
            if not path.exists():
                file.create(path)
            super().__init__(path, file.open_writing(path))
            self._recover()
        except BaseException:
            lock.release()
            raise

    def _recover(self) -> None:
        """Close what a killed recorder left open."""
        with self.transaction():
            open_runs = self.db.execute("SELECT id FROM runs WHERE status = 'recording'").fetchall()
            for (run_id,) in open_runs:
                self.end_run(run_id, self.run(run_id).stop, "interrupted")
                self.add_event(f"run {run_id}", "interrupted: the recorder died", alarm=True)
            self.db.execute("DELETE FROM recorder")

    def is_being_written(self) -> bool:
        return True

    def close(self) -> None:
        try:
            # Leaves the whole campaign in the one file, unless a reader is in the way.
            with suppress(sqlite3.Error):
                self.db.execute("PRAGMA busy_timeout = 500")
                self.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            self.db.close()
        finally:
            self._lock.release()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing, and on disk when it ends."""
        self.db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self.db.execute("COMMIT")
        finally:
            if self.db.in_transaction:
                self.db.execute("ROLLBACK")

    def insert(self, table: str, **values: Any) -> int:
        marks = ", ".join("?" * len(values))
        sql = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({marks})"
        return self.db.execute(sql, tuple(values.values())).lastrowid or 0

    def add_session(
        self,
        origin: str,
        channels: Iterable[Channel],
        *,
        rig: str | None = None,
        digest: str | None = None,
        facility: Mapping[str, Any] | None = None,
        metadata: Mapping[str, Any] | None = None,
    ) -> int:
        session = self.insert(
            "sessions", started=timestamp(), towlab=__version__, origin=origin, rig=rig,
            digest=digest, facility=to_json(facility or {}), metadata=to_json(metadata or {}),
        )  # fmt: skip
        for c in channels:
            self.insert(
                "channels", session_id=session, name=c.name, unit=c.unit, formula=c.formula,
                sources=to_json(c.sources), role=c.role, position=c.position, zero=c.zero,
            )  # fmt: skip
            if c.formula is None:
                calibration = c.calibration or Calibration(unit=c.unit)
                self.use_calibration(session, None, c.name, calibration, f"from {origin}")
        return session

    def use_calibration(
        self, session: int, run: int | None, channel: str, calibration: Calibration, reason: str
    ) -> None:
        definition = calibration.model_dump_json()
        self.db.execute("INSERT OR IGNORE INTO calibrations (definition) VALUES (?)", (definition,))
        self.db.execute(
            "INSERT INTO calibration_uses (channel_id, run_id, calibration_id, made, reason) "
            "SELECT c.id, ?, k.id, ?, ? FROM channels c, calibrations k "
            "WHERE c.session_id = ? AND c.name = ? AND k.definition = ?",
            (run, timestamp(), reason, session, channel, definition),
        )

    def add_subject(self, subject: Subject) -> int:
        """A new version, unless the latest is the same."""
        values = {**asdict(subject), "particulars": to_json(subject.particulars)}
        latest = self.db.execute(
            "SELECT * FROM subjects WHERE name = ? ORDER BY id DESC LIMIT 1", (subject.name,)
        ).fetchone()
        if latest and all(latest[key] == value for key, value in values.items()):
            return int(latest["id"])
        return self.insert("subjects", **values)

    def subject_id(self, name: str | None) -> int | None:
        latest = self.db.execute("SELECT max(id) FROM subjects WHERE name = ?", (name,))
        found: int | None = latest.fetchone()[0]
        if name is not None and found is None:
            known = (subject.name for subject in self.subjects())
            raise InputError(f"no model, propeller or specimen is named {name!r}; "
                             f"{suggest(name, known)}")  # fmt: skip
        return found

    def add_stream(
        self, session: int, instrument: str, layout: Layout, dtype: np.dtype[Any], start: float
    ) -> int:
        """A source is `instrument.input`, so the instrument's name has no dot."""
        if len(layout.inputs) > samples.MAX_INPUTS:
            raise InputError(f"{instrument} has more than {samples.MAX_INPUTS} inputs")
        return self.insert(
            "streams", session_id=session, instrument=instrument, identity=layout.identity,
            settings=to_json(dict(layout.settings)), rate=float(layout.rate), burst=layout.burst,
            dtype=dtype.str, inputs=to_json([asdict(i) for i in layout.inputs]), start=float(start),
        )  # fmt: skip

    def add_block(
        self,
        stream: int,
        first: int,
        data: NDArray[Any],
        flags: NDArray[np.uint8] | None,
        *,
        time: float,
        period: float,
        host_time: float,
    ) -> None:
        """`data` has a row per sample and the stream's dtype; `time` is that of the first."""
        block = self.insert(
            "blocks", stream_id=stream, first=int(first), count=len(data),
            host_time=float(host_time), time=float(time), period=float(period),
        )  # fmt: skip
        samples.write_chunks(self.db, block, data, flags)

    def add_gap(
        self, session: int, instrument: str, start: float, stop: float | None, cause: str
    ) -> int:
        return self.insert(
            "gaps", session_id=session, instrument=instrument, start=start, stop=stop, cause=cause
        )

    def add_event(
        self,
        source: str,
        message: str,
        alarm: bool = False,
        session: int | None = None,
        time: float | None = None,
    ) -> None:
        self.insert(
            "events", session_id=session, time=time, made=timestamp(), source=source,
            message=message, alarm=alarm,
        )  # fmt: skip

    def begin_run(
        self,
        session: int,
        start: float,
        kind: str,
        subject: str | None = None,
        details: Mapping[str, Any] | None = None,
        started: str | None = None,
        zero_before: float = 1e18,
    ) -> int:
        """The run takes the session's present calibrations, and its latest zero."""
        run = self.insert(
            "runs", session_id=session, kind=kind, status="recording", start=float(start),
            started=started or timestamp(), subject_id=self.subject_id(subject),
            zero_id=self.latest_zero(session, zero_before), details=to_json(details or {}),
        )  # fmt: skip
        self.db.execute(
            "INSERT INTO calibration_uses (channel_id, run_id, calibration_id, made, reason) "
            "SELECT channel_id, ?, calibration_id, made, reason FROM calibration_uses WHERE id IN "
            "(SELECT (SELECT max(id) FROM calibration_uses WHERE channel_id = c.id "
            "AND run_id IS NULL) FROM channels c WHERE session_id = ?)",
            (run, session),
        )
        return run

    def end_run(self, run: int, stop: float, status: str = "complete") -> None:
        self.db.execute(
            "UPDATE runs SET stop = ?, status = ? WHERE id = ?", (float(stop), status, run)
        )
