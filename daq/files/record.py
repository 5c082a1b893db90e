"""A record of signals in time, from any recorder, told by its content and not its extension."""

from collections.abc import Callable
from pathlib import Path

from towlab.daq.files import catman, lvm, tdms
from towlab.daq.files.grid import Grid, first_bytes
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.recording import Recording
from towlab.daq.files.report import Report
from towlab.daq.files.sampled import is_sampled, read_sampled
from towlab.daq.files.text import wide_encoding

TABLE, LVM, CATMAN_TEXT = "table", "LabVIEW .lvm", "catman ASCII"


def _read_table(record: Recording) -> None:
    read_sampled(record, Grid(record.path, record.options, record.report))


_READERS: dict[str, Callable[[Recording], None]] = {
    TABLE: _read_table,
    LVM: lvm.read_lvm,
    CATMAN_TEXT: catman.read_catman_text,
    "catman binary": catman.read_catman_binary,
    "NI TDMS": tdms.read_tdms,
}


def format_of(path: Path) -> str:
    head = first_bytes(path)
    if head.startswith(tdms.SIGNATURE):
        return "NI TDMS"
    if catman.is_catman_binary(head):
        return "catman binary"
    text = head.decode(wide_encoding(head) or "utf-8", "replace").lstrip('\ufeff"\r\n')
    if text.startswith(lvm.SIGNATURE):
        return LVM
    return CATMAN_TEXT if text.startswith(catman.SIGNATURE) else TABLE


def is_record(path: str | Path, options: ReadOptions | None = None) -> bool:
    """Whether it holds signals in time, and not a row per test."""
    path, options = Path(path), options or ReadOptions()
    if format_of(path) != TABLE or options.rate:
        return True
    return is_sampled(Grid(path, options, Report(str(path))))


def load(record: Recording) -> Recording:
    """Read the file as far as its streams, in bounded memory."""
    record.format = format_of(record.path)
    _READERS[record.format](record)
    record.finish()
    return record


def read_record(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """With its `traces` in memory, each in its own unit and timed from the record's start."""
    with Recording(Path(path), options or ReadOptions()) as record:
        _ = load(record).traces
    return record


def open_grid(path: Path, options: ReadOptions) -> Grid:
    """Any file as a table. Of a binary record, that is the channels at its commonest rate."""
    kind = format_of(path)
    if grid := {TABLE: Grid, LVM: lvm.LvmGrid, CATMAN_TEXT: catman.CatmanGrid}.get(kind):
        return grid(path, options, Report(str(path)))
    record = read_record(path, options)
    base = max(record.streams, key=lambda stream: len(stream.columns)).base
    traces = [t for t in record.traces if (t.rate, t.start) == (base.rate, base.start)]
    names = ["time [s]", *(f"{t.name} [{t.unit}]" if t.unit else t.name for t in traces)]
    columns = [traces[0].time.tolist(), *(trace.values.tolist() for trace in traces)]
    return Grid(path, options, record.report, [names, *map(list, zip(*columns, strict=False))])
