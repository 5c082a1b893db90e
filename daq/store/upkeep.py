"""Checking a campaign, and copying it safely."""

import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.samples import MAX_INPUTS, is_sound

_BATCH = 50  # blocks a query: a long read would keep the recorder from checkpointing


@dataclass(frozen=True)
class Damage:
    """A chunk that cannot be trusted. `start` and `stop` are on its session's clock."""

    chunk: int
    source: str
    session: int
    start: float
    stop: float
    runs: list[int]
    cause: str


@dataclass
class Verdict:
    chunks: int = 0
    samples: int = 0
    damaged: list[Damage] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # of the file as a whole

    @property
    def ok(self) -> bool:
        return not (self.damaged or self.faults)


def _fault(db: sqlite3.Connection, chunk: int, count: int, itemsize: int) -> str | None:
    try:
        row = db.execute("SELECT crc, flags, data FROM chunks WHERE id = ?", (chunk,)).fetchone()
    except sqlite3.DatabaseError:
        return "it cannot be read"
    if row is None:
        return "it is missing"
    return None if is_sound(row[0], row[1], row[2], count, itemsize) else "its CRC is wrong"


def _check_stream(db: sqlite3.Connection, stream: sqlite3.Row, verdict: Verdict) -> None:
    inputs, itemsize, after = json.loads(stream["inputs"]), np.dtype(stream["dtype"]).itemsize, -1
    while blocks := db.execute(
        "SELECT id, first, count, time, time + count * period FROM blocks "
        "WHERE stream_id = ? AND first > ? ORDER BY first LIMIT ?",
        (stream["id"], after, _BATCH),
    ).fetchall():
        after = blocks[-1]["first"]
        for block, _, count, start, stop in blocks:
            for place, entry in enumerate(inputs):
                chunk = block * MAX_INPUTS + place
                cause = _fault(db, chunk, count, itemsize)
                # The recorder may just have dropped an idle block.
                if cause and db.execute("SELECT 1 FROM blocks WHERE id = ?", (block,)).fetchone():
                    runs = db.execute(
                        "SELECT id FROM runs WHERE session_id = ? AND start < ? "
                        "AND coalesce(stop, 1e18) > ? ORDER BY id",
                        (stream["session_id"], stop, start),
                    )
                    source = f"{stream['instrument']}.{entry['name']}"
                    verdict.damaged.append(Damage(chunk, source, stream["session_id"], start, stop,
                                                  [run for (run,) in runs], cause))  # fmt: skip
            verdict.chunks += len(inputs)
            verdict.samples += count * len(inputs)


def verify(path: Path) -> Verdict:
    verdict = Verdict()
    try:
        with Campaign(path) as campaign:
            db = campaign.db
            for stream in db.execute("SELECT * FROM streams").fetchall():
                _check_stream(db, stream, verdict)
            verdict.faults += [
                r[0] for r in db.execute("PRAGMA integrity_check(20)") if r[0] != "ok"
            ]
            orphans = {row[0] for row in db.execute("PRAGMA foreign_key_check")}
            verdict.faults += [f"rows of {table} point at rows that are gone" for table in orphans]
    except sqlite3.DatabaseError as error:
        verdict.faults.append(f"{error}; restore a backup, or try the sqlite3 shell's .recover")
    return verdict


def backup(path: Path, copy: Path) -> None:
    """One consistent state, in a single file. A run being recorded is interrupted in the copy."""
    if copy.exists():
        raise InputError(f"{copy} exists already; give a new name")
    if not copy.parent.is_dir():
        raise InputError(f"{copy}: there is no folder {copy.parent}; create it first")
    draft = copy.with_name(f"{copy.name}-new")
    try:
        with Campaign(path) as campaign, closing(sqlite3.connect(draft)) as target:
            campaign.db.backup(target)
            with target:
                target.execute("DELETE FROM recorder")
        draft.replace(copy)
    finally:
        draft.unlink(missing_ok=True)
