"""A foreign record into a campaign: a session for the file, and one run that spans it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from towlab.daq.files.matching import find_column, matches
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.record import load
from towlab.daq.files.recording import MISSING_ROWS, Recording, Stream
from towlab.daq.files.runsheet import Description
from towlab.daq.roles import TIME, Role, find_named
from towlab.daq.store import edits
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import UNSPECIFIED, Channel, Subject
from towlab.daq.store.writer import Writer
from towlab.instruments.driver import Input, Layout

_BLOCK = 1 << 15  # samples; the console draws a long run from each block's extremes


@dataclass(frozen=True)
class Job:
    """`subject` is entered with the run, unless the campaign has it as it is."""

    path: Path
    description: Description = field(default_factory=Description)
    subject: Subject | None = None
    facility: Mapping[str, Any] = field(default_factory=dict)


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def run_with(campaign: Campaign, digest: str) -> int | None:
    """The run that was imported from a file with this digest."""
    found: int | None = campaign.db.execute(
        "SELECT min(r.id) FROM runs r JOIN sessions s ON s.id = r.session_id WHERE s.digest = ?",
        (digest,),
    ).fetchone()[0]
    return found


def is_source(campaign: Campaign, path: Path) -> bool:
    """Whether a run was imported from this file, or from a sheet of it."""
    if not path.is_file() or not (digests := [s.digest for s in campaign.sessions() if s.digest]):
        return False
    return digest_of(path) in {digest.partition(":")[0] for digest in digests}


def _channels(record: Recording, roles_named: Callable[[str], Sequence[Role]]) -> list[Channel]:
    """With the roles and units of `--column` and `--unit`, so that these need not be repeated."""
    options, headings, channels = record.options, [], []
    for number, stream in enumerate(record.streams, start=1):
        for place, heading in enumerate(stream.columns.values(), start=1):
            headings.append(heading)
            channels.append(Channel(heading.name, heading.unit, (f"file{number}.{place}",)))
    names = [channel.name for channel in channels]
    for role, wanted in options.column.items():
        if role != TIME.name:
            for name in [wanted] if find_column(wanted, headings) else wanted.split(","):
                at = find_named(name.strip(), names, record.report.where)
                channels[at] = replace(channels[at], role=role)
    for key, unit in options.unit.items():
        found = [at for at, channel in enumerate(channels) if channel.role == key]
        found = found or find_column(key, headings)
        for meant in () if found or key == TIME.name else roles_named(key):
            found += [match.column for match in matches(meant, headings, options)]
            # Beyond the likeliest, only channels with no unit of their own, as probes may be.
            found = found[:1] + [at for at in found[1:] if not headings[at].unit]
        if not found and key != TIME.name and key not in record.time_names:
            raise record.report.error(
                f"--unit {key}={unit} fits none of {', '.join(names)}; "
                "give a channel's name, or add --column ROLE=NAME"
            )
        for at in found:
            channels[at] = replace(channels[at], unit=unit)
    return channels


def _write(writer: Writer, session: int, number: int, stream: Stream, identity: str) -> None:
    instrument, rate = f"file{number}", stream.base.rate
    inputs = [Input(str(i), h.unit) for i, h in enumerate(stream.columns.values(), start=1)]
    stored = writer.add_stream(
        session, instrument, Layout(identity, rate, inputs), np.dtype("<f8"), stream.base.start
    )
    for begin, values in stream.blocks():
        for at in range(0, values.shape[1], _BLOCK):
            block, first = values[:, at : at + _BLOCK].T, begin + at
            writer.add_block(stored, first, block, None, time=stream.time(first), period=1 / rate,
                             host_time=stream.time(first + len(block)))  # fmt: skip
    for gap in stream.gaps:
        writer.add_gap(session, instrument, gap.start, gap.stop, MISSING_ROWS)


def _started(record: Recording) -> str | None:
    """A time with no zone is taken to be this computer's."""
    try:
        return datetime.fromisoformat(record.started or "").astimezone(UTC).isoformat()
    except (ValueError, OverflowError, OSError):
        return None


@dataclass(frozen=True)
class Imported:
    """`is_new` is False where the file was there already, as `run`."""

    run: int
    is_new: bool
    notes: Sequence[str] = ()
    warnings: Sequence[tuple[str, str]] = ()


class Importer:
    """Creates the campaign only once a file has been read, so that a mistake leaves nothing.

    `roles_named` gives the roles that a key of `--unit` may stand for.
    """

    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        roles_named: Callable[[str], Sequence[Role]] = lambda _: (),
    ) -> None:
        self._path, self._options, self._roles_named = path, options, roles_named
        self.writer = Writer(path) if path.exists() else None

    def close(self) -> None:
        if self.writer:
            self.writer.close()

    def _known(self, digest: str, job: Job) -> Imported | None:
        if not self.writer or not (number := run_with(self.writer, digest)):
            return None
        run, told = self.writer.run(number), job.description
        stored = {"kind": run.kind, "subject": run.subject and run.subject.name, **run.details}
        asked = {"kind": told.kind, "subject": told.subject, **told.details}
        if differing := [
            key for key, value in asked.items() if value not in (None, stored.get(key))
        ]:
            message = (
                f"{job.path}: run {number} keeps its own {', '.join(differing)}; change it with "
                "`towlab edit`"
            )
            return Imported(number, False, warnings=[("description-differs", message)])
        return Imported(number, False)

    def add(self, job: Job, progress: Callable[[float], None] = lambda _: None) -> Imported:
        """All of the file goes in, or none. `progress` is told the share that has been read."""
        with Recording(job.path, self._options, scratch=self._path.parent) as record:
            record.report.progress = progress
            digest = digest_of(job.path)
            if known := self._known(digest, job):
                return known
            load(record)
            if sheet := record.report.sheet:
                digest = f"{digest}:{sheet}"
            channels = _channels(record, self._roles_named)
            self.writer = self.writer or Writer(self._path, create=True)
            if known := self._known(digest, job):
                return known
            with self.writer.transaction():
                run = _store(self.writer, job, record, channels, digest)
        return Imported(run, True, record.notes, record.warnings)


def _store(
    writer: Writer, job: Job, record: Recording, channels: list[Channel], digest: str
) -> int:
    told = job.description
    # A name that the file system could not decode must still be storable.
    origin = job.path.name.encode(errors="replace").decode()
    metadata = {**record.metadata, "format": record.format, "reading": record.notes}
    session = writer.add_session(
        origin, channels, digest=digest, facility=job.facility, metadata=metadata
    )
    for number, stream in enumerate(record.streams, start=1):
        _write(writer, session, number, stream, f"{origin} ({record.format})")
    if job.subject:
        writer.add_subject(job.subject)
    details = {key: value for key, value in told.details.items() if value is not None}
    run = writer.begin_run(
        session, 0.0, told.kind or UNSPECIFIED, told.subject, details, _started(record)
    )
    writer.end_run(run, max(stream.time(stream.length) for stream in record.streams))
    if told.note:
        edits.note(writer, told.note, run)
    for _, message in record.warnings:
        edits.note(writer, origin + message.removeprefix(record.report.where), run)
    return run
