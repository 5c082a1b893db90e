"""Changes to a campaign other than recording. None of them touches a sample.

Send them with `control.send`, which goes through the recorder when there is one. Their arguments
are JSON values. What a change replaces stays on record as an event.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from towlab.daq.calibration import Calibration
from towlab.daq.errors import InputError, suggest
from towlab.daq.fields import validated
from towlab.daq.particulars import SUBJECTS
from towlab.daq.store import samples
from towlab.daq.store.file import timestamp, to_json
from towlab.daq.store.rows import TYPED, UNSPECIFIED, Subject
from towlab.daq.store.writer import Writer
from towlab.version import __version__


def note(writer: Writer, text: str, run: int | None = None) -> None:
    """Add a note to a run, or to the campaign."""
    if not text.strip():
        raise InputError("the note is empty")
    run_id = None if run is None else writer.run(run).id
    writer.insert("notes", run_id=run_id, made=timestamp(), text=text)


def exclude(writer: Writer, run: int, reason: str) -> None:
    if not reason.strip():
        raise InputError(f"give a reason for excluding run {run}")
    writer.db.execute("UPDATE runs SET excluded = ? WHERE id = ?", (reason, writer.run(run).id))
    writer.add_event(f"run {run}", f"excluded: {reason}")


def restore(writer: Writer, run: int, reason: str = "") -> None:
    writer.db.execute("UPDATE runs SET excluded = NULL WHERE id = ?", (writer.run(run).id,))
    writer.add_event(f"run {run}", f"restored: {reason}" if reason else "restored")


def window(writer: Writer, run: int, start: float | None = None, stop: float | None = None) -> None:
    """Choose the stretch to reduce, in seconds from the run's start. With none, it is found."""
    duration, told = writer.run(run).duration, "window found automatically"
    if start is not None or stop is not None:
        if start is None or stop is None or not 0 <= start < stop <= duration + 0.05:
            raise InputError(f"a window must run forwards, within 0 to {duration:.1f} s")
        told = f"window set to {start:g} to {stop:g} s"
    writer.db.execute(
        "UPDATE runs SET window_start = ?, window_stop = ? WHERE id = ?", (start, stop, run)
    )
    writer.add_event(f"run {run}", told)


def describe(
    writer: Writer,
    run: int,
    kind: str | None = None,
    subject: str | None = None,
    details: dict[str, Any] | None = None,
) -> None:
    """Change what a run was. `details` are merged in, and a null removes one."""
    old = writer.run(run)
    merged = {k: v for k, v in {**old.details, **(details or {})}.items() if v is not None}
    writer.db.execute(
        "UPDATE runs SET kind = ?, subject_id = coalesce(?, subject_id), details = ? WHERE id = ?",
        (kind or old.kind, writer.subject_id(subject), to_json(merged), run),
    )
    before = {**old.details, "kind": old.kind, "subject": old.subject and old.subject.name}
    after = {**merged, "kind": kind or old.kind, "subject": subject or before["subject"]}
    for key in sorted(before | after):
        if before.get(key) != after.get(key):
            writer.add_event(f"run {run}", f"{key}: {before.get(key)} -> {after.get(key)}")


def register(writer: Writer, kind: str, subjects: dict[str, dict[str, Any]]) -> None:
    """Enter models, propellers or specimens by name. Correcting one corrects all its runs."""
    if kind not in SUBJECTS:
        raise InputError(f"there is no kind of subject {kind!r}; {suggest(kind, SUBJECTS)}")
    for name, values in subjects.items():
        particulars = validated(SUBJECTS[kind], values, f"{kind} {name}: ")
        plain = particulars.model_dump(mode="json", exclude_unset=True)
        version = writer.add_subject(Subject(kind, name, plain))
        changed = writer.db.execute(
            "UPDATE runs SET subject_id = :v WHERE subject_id IN "
            "(SELECT id FROM subjects WHERE name = :name AND id != :v)",
            {"v": version, "name": name},
        ).rowcount
        if changed:
            writer.add_event(name, f"particulars corrected for {changed} runs")


def mark(
    writer: Writer,
    start: float,
    stop: float,
    session: int | None = None,
    kind: str = UNSPECIFIED,
    subject: str | None = None,
    details: dict[str, Any] | None = None,
) -> int:
    """Make a run of a stretch that is still stored, by the clock of the (last) session."""
    recorded = {s.id: s for s in writer.sessions() if s.rig is not None}
    session = max(recorded, default=0) if session is None else session
    if session not in recorded:
        raise InputError("there is no such recording session in which to mark a run")
    channels = writer.live_channels(session)
    found = [
        (source, part)
        for source in {source for c in channels.by_name.values() for source in c.sources}
        for part in samples.stretches(writer.db, session, source, start, stop)
        if part.rows(writer.db, "first").fetchall()
    ]
    if not found:
        raise InputError(
            f"no samples are stored from {start:g} to {stop:g} s; the session ends at "
            f"{writer.newest_time(session):.1f} s, and only its last minutes are kept outside runs"
        )
    start = max(start, min(samples.extent(writer.db, part)[0] for _, part in found))
    stop = min(stop, max(samples.extent(writer.db, part)[1] for _, part in found))
    began = datetime.fromisoformat(recorded[session].started) + timedelta(seconds=round(start))
    run = writer.begin_run(session, start, kind, subject, details, began.isoformat(), stop)
    writer.end_run(run, stop)
    for instrument, part in {source.partition(".")[0]: part for source, part in found}.items():
        for hole in samples.holes(writer.db, part):
            middle = (hole[0] + hole[1]) / 2
            if not samples.gaps(writer.db, session, instrument, middle, middle):
                writer.add_gap(session, instrument, *hole, "outside any run, and not kept")
    writer.add_event(f"run {run}", "marked after the fact")
    return run


def enter(
    writer: Writer, kind: str, subject: str | None = None, details: dict[str, Any] | None = None
) -> int:
    """Add a run with no samples, such as a bar whose energy was read from a dial."""
    facility = next((s.facility for s in reversed(writer.sessions()) if s.facility), {})
    session = writer.add_session(TYPED, [], facility=facility)
    run = writer.begin_run(session, 0.0, kind, subject, details)
    writer.end_run(run, 0.0)
    return run


def calibrate(
    writer: Writer,
    channel: str,
    calibration: dict[str, Any],
    reason: str,
    runs: list[int] | None = None,
) -> None:
    """Replace a channel's calibration in the given runs; with none, in runs yet to be recorded."""
    new = validated(Calibration, calibration, "calibration: ")
    if runs:
        targets = [(r.session_id, r.id, writer.channels(r)) for r in map(writer.run, runs)]
    elif status := writer.status():
        targets = [(status.session_id, 0, writer.live_channels(status.session_id))]
    else:
        raise InputError("nothing is recording; name the runs whose calibration is to be replaced")
    for session, run, channels in targets:
        fitted = channels.recalibrate(channel, new)  # refuses one that does not fit
        writer.use_calibration(session, run or None, channel, fitted, reason)
    writer.add_event(channel, f"calibration replaced in {runs or 'runs to come'}: {reason}")


def acknowledge(writer: Writer, up_to: int) -> None:
    """Acknowledge the alarms up to an event, so that one which nobody has seen stays."""
    writer.db.execute(
        "UPDATE events SET acknowledged = ? WHERE alarm AND acknowledged IS NULL AND id <= ?",
        (timestamp(), up_to),
    )


def plan(
    writer: Writer, add: list[dict[str, Any]] | None = None, remove: list[int] | None = None
) -> None:
    """Add items (kind, subject, details) to the test matrix, or remove them by id."""
    for item in add or []:
        writer.subject_id(item.get("subject"))
        details = to_json(item.get("details", {}))
        writer.insert("plan", kind=item["kind"], subject=item.get("subject"), details=details)
    writer.db.executemany("DELETE FROM plan WHERE id = ?", [(item,) for item in remove or []])


def save_result(
    writer: Writer,
    procedure: str,
    settings: dict[str, Any],
    inputs: dict[str, Any],
    result: dict[str, Any],
) -> int:
    return writer.insert(
        "results", made=timestamp(), towlab=__version__, procedure=procedure,
        settings=to_json(settings), inputs=to_json(inputs), result=to_json(result),
    )  # fmt: skip


EDITS: dict[str, Callable[..., Any]] = {
    edit.__name__: edit
    for edit in (note, exclude, restore, window, describe, register, mark, enter, calibrate,
                 acknowledge, plan, save_result)
}  # fmt: skip
