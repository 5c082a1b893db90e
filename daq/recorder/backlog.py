"""What the instruments' threads hand to the writer, and the bounded queue between them."""

import threading
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from towlab.instruments.driver import Layout

MEMORY_BOUND = 128_000_000  # bytes held while the disk is failing; later samples become a gap
_OVERHEAD = 600  # bytes of Python objects around an item


@dataclass(frozen=True)
class StreamBegins:
    instrument: str
    layout: Layout
    dtype: np.dtype[Any]
    time: float


@dataclass(frozen=True)
class Samples:
    """Sample `n` of the stream was taken at `origin + n * period`."""

    instrument: str
    first: int
    data: NDArray[Any]
    flags: NDArray[np.uint8] | None
    host_time: float
    origin: float
    period: float


@dataclass(frozen=True)
class GapBegins:
    instrument: str
    time: float
    cause: str


@dataclass(frozen=True)
class GapEnds:
    instrument: str
    time: float


@dataclass(frozen=True)
class Message:
    instrument: str
    time: float
    text: str
    alarm: bool


Item = StreamBegins | Samples | GapBegins | GapEnds | Message


def _size(item: Item) -> int:
    if not isinstance(item, Samples):
        return _OVERHEAD
    return _OVERHEAD + item.data.nbytes + (0 if item.flags is None else item.flags.nbytes)


class Backlog:
    """An item leaves only once it is on disk, so a failed commit loses nothing."""

    def __init__(self, bound: int = MEMORY_BOUND) -> None:
        self._items: deque[Item] = deque()
        self._lock = threading.Lock()
        self.bound, self.size = bound, 0

    def has_room(self) -> bool:
        return self.size < self.bound

    def put(self, item: Item) -> None:
        with self._lock:
            self._items.append(item)
            self.size += _size(item)

    def peek(self, most: int) -> list[Item]:
        """The oldest items, up to about `most` bytes."""
        found: list[Item] = []
        with self._lock:
            for item in self._items:
                if most <= 0:
                    break
                found.append(item)
                most -= _size(item)
        return found

    def release(self, count: int) -> None:
        with self._lock:
            self.size -= sum(_size(self._items.popleft()) for _ in range(count))
