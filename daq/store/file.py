"""Creating, recognising, locking and opening a campaign file."""

import json
import sqlite3
import uuid
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from towlab.daq.errors import InputError, RecordingError
from towlab.version import __version__

if TYPE_CHECKING:
    from filelock import BaseFileLock

FORMAT_VERSION = 1
APPLICATION_ID = 0x546F774C  # "TowL"
PAGE_SIZE = 16384

# UPGRADES[n] takes a file from format n to n + 1, inside one transaction.
UPGRADES: dict[int, Callable[[sqlite3.Connection], None]] = {}


def timestamp(seconds_ago: float = 0.0) -> str:
    return (datetime.now(UTC) - timedelta(seconds=seconds_ago)).isoformat(timespec="seconds")


def to_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, sort_keys=True)


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = path.resolve().as_uri()
    if not uri.startswith("file:///"):  # a Windows share: SQLite wants the host in the path
        uri = uri.replace("file://", "file:////", 1)
    db = sqlite3.connect(f"{uri}?{mode}", uri=True, isolation_level=None, check_same_thread=False)
    db.row_factory = sqlite3.Row
    return db


def _header(path: Path) -> tuple[int, int] | None:
    """Application id and format version, or None if this is no SQLite file. Touches nothing.

    SQLite does the reading: closing a descriptor of our own would drop this process's POSIX locks.
    """
    try:
        with closing(_connect(path, "immutable=1")) as db:
            # In mid-checkpoint the header may count pages that are still only in the WAL.
            db.execute("PRAGMA writable_schema = ON")
            (application,) = db.execute("PRAGMA application_id").fetchone()
            return application, db.execute("PRAGMA user_version").fetchone()[0]
    except sqlite3.DatabaseError:
        return None


def is_campaign(path: Path) -> bool:
    return path.is_file() and (_header(path) or (0, 0))[0] == APPLICATION_ID


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and towlab {__version__} reads up to "
            f"{FORMAT_VERSION}; install a newer towlab"
        )


def recognise(path: Path) -> None:
    """Refuse what is missing, no campaign, or too new."""
    if not path.exists():
        raise InputError(f"{path}: no such file; check the path, or record or import to create it")
    application, version = (path.is_file() and _header(path)) or (0, 0)
    if application != APPLICATION_ID:
        raise InputError(
            f"{path} is not a towlab campaign, or cannot be read; give the file that "
            "`towlab record` or `towlab import` wrote"
        )
    _check_version(path, version)


def create(path: Path) -> None:
    """Built under another name, so that a crash never leaves half a campaign."""
    draft = path.with_name(f"{path.name}-new")
    draft.unlink(missing_ok=True)
    with closing(_connect(draft, "mode=rwc")) as db:
        schema = files("towlab.daq.store").joinpath("schema.sql").read_text(encoding="utf-8")
        db.executescript(
            f"PRAGMA page_size = {PAGE_SIZE}; PRAGMA journal_mode = MEMORY; BEGIN; {schema}"
            f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};"
        )
        db.execute(
            "INSERT INTO campaign VALUES (?, ?, ?)", (uuid.uuid4().hex, timestamp(), __version__)
        )
        db.execute("COMMIT")
    for suffix in ("-wal", "-shm"):  # left by a deleted campaign, they would spoil this one
        Path(f"{path}{suffix}").unlink(missing_ok=True)
    draft.replace(path)


def open_reading(path: Path) -> sqlite3.Connection:
    recognise(path)
    db = _connect(path, "mode=ro")
    try:
        version = db.execute("PRAGMA user_version").fetchone()[0]
    except sqlite3.OperationalError:
        db.close()
        wal = Path(f"{path}-wal")
        if wal.exists() and wal.stat().st_size:
            raise
        # On read-only media SQLite cannot make its WAL index; nor can the file change there.
        return _connect(path, "immutable=1")
    _check_version(path, version)
    return db


def open_writing(path: Path) -> sqlite3.Connection:
    """The caller holds the lock."""
    db = _connect(path, "mode=rw")
    try:
        version = db.execute("PRAGMA user_version").fetchone()[0]
        _check_version(path, version)
        if db.execute("PRAGMA journal_mode = WAL").fetchone()[0] != "wal":
            raise RecordingError(f"{path}: SQLite's WAL does not work here; use a local disk")
        db.executescript(
            "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA foreign_keys = ON;"
            "PRAGMA secure_delete = OFF; PRAGMA journal_size_limit = 67108864;"
        )
        for step in range(version, FORMAT_VERSION):
            db.execute("BEGIN IMMEDIATE")
            UPGRADES[step](db)
            db.execute(f"PRAGMA user_version = {step + 1}")
            db.execute("COMMIT")
    except BaseException:
        db.close()
        raise
    return db


def _lock_path(path: Path) -> Path:
    return Path(f"{path.resolve()}-lock")


def take_lock(path: Path, patience: float) -> "BaseFileLock | None":
    """The right to write, which dies with its process; None if another holds it."""
    from filelock import FileLock, Timeout

    lock = FileLock(_lock_path(path), thread_local=False)
    try:
        lock.acquire(timeout=patience, poll_interval=min(patience / 3, 0.02))
    except Timeout:
        return None
    return lock


def is_being_written(path: Path) -> bool:
    if not _lock_path(path).exists():
        return False
    try:
        # A little patience, since another reader may be asking the same.
        lock = take_lock(path, patience=0.003)
    except OSError:  # another user's lock: a writer keeps the WAL fresh
        wal = Path(f"{path}-wal")
        return wal.exists() and datetime.now().timestamp() - wal.stat().st_mtime < 5
    if lock:
        lock.release()
    return lock is None
