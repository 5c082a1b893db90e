"""NI TDMS files, through npTDMS."""

import logging
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from towlab.daq.errors import InputError
from towlab.daq.files import limits
from towlab.daq.files.headings import Heading, distinct, parse_heading
from towlab.daq.files.recording import Recording, Stream
from towlab.daq.files.sampled import timed
from towlab.daq.files.spool import BATCH
from towlab.daq.files.timebase import Timebase, simplest_rate
from towlab.daq.roles import TIME, plain, rank_of
from towlab.daq.units import conversion, tabled

SIGNATURE = b"TDSm"


def nptdms() -> Any:
    try:
        import nptdms
    except ImportError:
        raise InputError("TDMS needs npTDMS; install it with: pip install nptdms") from None
    return nptdms


@contextmanager
def _quietly() -> Iterator[None]:
    """npTDMS prints its own warnings; the one that matters is reported from the file's status."""
    from nptdms.log import log_manager

    level = log_manager.log_level
    log_manager.set_level(logging.CRITICAL)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        log_manager.set_level(level)


def _start(channel: Any, first: Any) -> float:
    offset = float(channel.properties.get("wf_start_offset", 0.0))
    began = _began(channel)
    return offset + (0.0 if began is None else float((began - first) / np.timedelta64(1, "s")))


def _began(channel: Any) -> Any:
    """LabVIEW's zero of time, in 1904, stands for "not known"."""
    began = channel.properties.get("wf_start_time")
    return began if isinstance(began, np.datetime64) and began > np.datetime64("1971") else None


def _is_time(heading: Heading, record: Recording) -> bool:
    if named := record.options.column.get(TIME.name):
        return plain(named) in (plain(heading.name), plain(heading.text))
    is_named = rank_of(TIME, heading.name.rpartition("/")[2]) is not None
    return is_named and tabled(heading.unit or "s", "time")


def _add(record: Recording, members: list[tuple[Heading, Any]], step: float, start: float) -> None:
    spool, length = record.spool(len(members)), max(len(channel) for _, channel in members)
    for first in range(0, length, size := max(BATCH // len(members), 1)):
        batch = np.full((len(members), min(size, length - first)), np.nan)
        for row, (_, channel) in zip(batch, members, strict=True):
            if first < len(channel):
                data = channel.read_data(first, len(row))
                if data.dtype.kind == "M":
                    data = (data - channel[0]) / np.timedelta64(1, "s")
                row[: len(data)] = data
        spool.append(batch)
    columns = dict(enumerate(heading for heading, _ in members))
    place = next((i for i, heading in columns.items() if _is_time(heading, record)), None)
    # LabVIEW gives a plain array a step of 1, so a channel of times counts for more.
    if place is not None and step in (0, 1):
        time = columns.pop(place)
        scale = conversion(record.options.unit.get(TIME.name) or time.unit or "s", "time")[0]
        record.add(timed(record, Stream(spool, columns, Timebase(1.0), place), time, scale, None))
    elif rate := (simplest_rate(step, step * 1e-9) if step else None) or record.options.rate:
        rate = record.options.rate or rate if step == 1 else rate
        record.add(Stream(spool, columns, Timebase(rate, start)))
    else:
        raise record.report.error(f"states no rate for {columns[0].name!r}; give --rate HZ")


def _read(record: Recording, file: Any) -> None:
    record.metadata.update({key: str(value) for key, value in file.properties.items()})
    channels = []
    for group in file.groups():
        record.metadata.update({f"{group.name}/{k}": str(v) for k, v in group.properties.items()})
        for channel in group.channels():
            is_stamps = channel.dtype.kind == "M" and rank_of(TIME, channel.name) is not None
            if len(channel) and (channel.dtype.kind in "fiub" or is_stamps):
                channels.append(channel)
            else:
                record.report.note(f"{channel.name!r} holds no numbers and is left out")
    if len(channels) > limits.COLUMNS or sum(map(len, channels)) > 8 * record.path.stat().st_size:
        raise record.report.error(f"has over {limits.COLUMNS} channels, or a damaged header")
    counts = Counter(channel.name for channel in channels)
    headings = []
    for channel in channels:
        name = channel.name if counts[channel.name] == 1 else f"{channel.group_name}/{channel.name}"
        unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
        headings.append(parse_heading(name or "unnamed", str(unit or "")))
    first = min((began for c in channels if (began := _began(c)) is not None), default=None)
    if first is not None:
        record.started = f"{np.datetime_as_string(first, 's')}+00:00"
    streams: dict[tuple[str, float, float], list[tuple[Heading, Any]]] = {}
    for heading, channel in zip(distinct(headings), channels, strict=True):
        step, start = float(channel.properties.get("wf_increment", 0.0)), _start(channel, first)
        key = (
            channel.group_name,
            step if 1e-12 < step < 1e9 else 0.0,
            start if math.isfinite(start) else 0.0,
        )
        streams.setdefault(key, []).append((heading, channel))
    for (_, step, start), members in streams.items():
        _add(record, members, step, start)
    if file.file_status.incomplete_final_segment:
        record.report.warn("file-cut-off", "its last segment is incomplete; what is whole is kept")


def read_tdms(record: Recording) -> None:
    library = nptdms()
    try:
        # From an open file, so that a stale .tdms_index beside it is not believed.
        with _quietly(), record.path.open("rb") as raw, library.TdmsFile.open(raw) as file:
            _read(record, file)
    except InputError:
        raise
    except Exception as error:  # npTDMS has no error of its own
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise
        raise record.report.error(f"is damaged as TDMS ({error}); export it again") from None
