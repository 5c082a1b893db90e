"""The backlog into the campaign, and old idle samples out of it."""

from collections.abc import Iterable, Mapping

import numpy as np

from towlab.daq.recorder.backlog import GapBegins, GapEnds, Item, Samples, StreamBegins
from towlab.daq.store.samples import MAX_INPUTS
from towlab.daq.store.writer import Writer

BLOCK_BYTES = 1_000_000  # after a stall, the backlog is not merged into blocks larger than this


def _write(writer: Writer, stream: int, parts: list[Samples]) -> None:
    first, last = parts[0].first, parts[-1]
    flags = None
    if any(part.flags is not None for part in parts):
        flags = np.concatenate(
            [np.zeros(p.data.shape, np.uint8) if p.flags is None else p.flags for p in parts]
        )
    # Straight into the order of the chunks, so that the samples are copied once.
    data = np.empty((sum(len(p.data) for p in parts), last.data.shape[1]), last.data.dtype, "F")
    for part in parts:
        data[part.first - first :][: len(part.data)] = part.data
    time = last.origin + first * last.period
    writer.add_block(
        stream, first, data, flags, time=time, period=last.period, host_time=last.host_time
    )


def store(
    writer: Writer, session: int, streams: Mapping[str, int], items: Iterable[Item]
) -> dict[str, int]:
    """Write the items, an instrument's adjoining samples as one block.

    Returns each instrument's present stream, to be passed in again if the commit succeeds.
    """
    streams = dict(streams)
    waiting: dict[str, list[Samples]] = {}

    def flush(instrument: str) -> None:
        if parts := waiting.pop(instrument, None):
            _write(writer, streams[instrument], parts)

    for item in items:
        name = item.instrument
        if isinstance(item, Samples):
            if (parts := waiting.get(name)) and (
                parts[-1].first + len(parts[-1].data) != item.first
                or (item.first - parts[0].first) * item.data[0].nbytes > BLOCK_BYTES
            ):
                flush(name)
            waiting.setdefault(name, []).append(item)
        elif isinstance(item, StreamBegins):
            flush(name)
            streams[name] = writer.add_stream(session, name, item.layout, item.dtype, item.time)
        elif isinstance(item, GapBegins):
            writer.add_gap(session, name, item.time, None, item.cause)
        elif isinstance(item, GapEnds):
            writer.db.execute(
                "UPDATE gaps SET stop = max(start + 1e-6, ?) "
                "WHERE session_id = ? AND instrument = ? AND stop IS NULL",
                (item.time, session, name),
            )
        else:
            writer.add_event(name, item.text, item.alarm, session, item.time)
    for name in list(waiting):
        flush(name)
    return streams


def prune(writer: Writer, session: int, after: int, before: float) -> int:
    """Drop the blocks past id `after` that arrived before a time and belong to no run or zero.

    Returns the last id looked at, so that the cost does not grow through the day.
    """
    rows = writer.db.execute(
        "SELECT id, host_time, time - 1 - 2 * period, time + (count + 2) * period + 1 "
        "FROM blocks WHERE id > ? AND id < (SELECT max(id) FROM blocks) ORDER BY id LIMIT 64",
        (after,),
    )
    for block, host_time, start, stop in rows.fetchall():
        if host_time >= before:
            break
        (is_needed,) = writer.db.execute(
            "SELECT EXISTS (SELECT 1 FROM runs WHERE session_id = :s AND stop > :a AND start < :b) "
            "OR EXISTS (SELECT 1 FROM runs WHERE session_id = :s AND stop IS NULL AND start < :b) "
            "OR EXISTS (SELECT 1 FROM zeros WHERE session_id = :s AND stop > :a AND start < :b)",
            {"s": session, "a": start, "b": stop},
        ).fetchone()
        if not is_needed:
            low = block * MAX_INPUTS
            writer.db.execute(
                "DELETE FROM chunks WHERE id >= ? AND id < ?", (low, low + MAX_INPUTS)
            )
            writer.db.execute("DELETE FROM blocks WHERE id = ?", (block,))
        after = block
    return after
