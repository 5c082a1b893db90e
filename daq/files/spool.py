"""A record's columns, held in memory while small and in a temporary file beyond that."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from towlab.daq.files.cells import mask_markers
from towlab.daq.trace import Floats

BATCH = 1 << 20  # values read at a time from a binary file


class Spool:
    """Batches have a row per column. `markers` are each column's stand-in for "no reading"."""

    def __init__(self, width: int, folder: Path | None = None) -> None:
        self.width, self.rows = width, 0
        self.markers: dict[int, float] = {}
        self.readings = np.zeros(width, np.int64)  # how many values are not NaN
        where = str(folder) if folder else None
        self._file = tempfile.SpooledTemporaryFile(1 << 25, dir=where)  # noqa: SIM115
        self._batches: list[tuple[int, int]] = []

    def close(self) -> None:
        self._file.close()

    def append(self, batch: Floats) -> None:
        batch = np.ascontiguousarray(batch, np.float64)
        if not (count := batch.shape[1]):
            return
        for place, column in enumerate(batch):
            for marker in mask_markers(column):
                self.markers[place] = marker
        self.readings += count - np.count_nonzero(np.isnan(batch), axis=1)
        self._batches.append((self._file.seek(0, 2), count))
        self._file.write(batch.data.cast("B"))
        self.rows += count

    def batches(self, columns: list[int], where: int | None = None) -> Iterator[Floats]:
        """With `where`, only the rows that have a value in that column."""
        is_sparse = where is not None and self.readings[where] < self.rows
        wanted = [*columns, where or 0] if is_sparse else columns
        for offset, count in self._batches:
            batch = np.empty((len(wanted), count))
            for row, column in zip(batch, wanted, strict=True):
                self._file.seek(offset + column * count * 8)
                self._file.readinto(row.data.cast("B"))
            batch = batch[:-1, ~np.isnan(batch[-1])] if is_sparse else batch
            if batch.shape[1]:
                yield batch
