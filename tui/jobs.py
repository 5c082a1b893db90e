"""Work off the screen's thread, so that nothing which fails or takes long can freeze it."""

import queue
import sqlite3
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

from towlab.daq.errors import InputError, RecordingError
from towlab.daq.store.campaign import Campaign

T = TypeVar("T")
Failed = Callable[[str], object]
UNEXPECTED = "Unexpected"


def explain(error: Exception) -> str:
    if isinstance(error, InputError | RecordingError):
        return str(error)
    if isinstance(error, OSError | sqlite3.Error):
        return f"cannot use the file: {error}"
    return f"{UNEXPECTED} {type(error).__name__}: {error}. The recording is not affected."


class Jobs:
    """`deliver(callback, value)` must call it on the screen's thread."""

    def __init__(self, path: Path, deliver: Callable[[Callable[[Any], object], Any], None]) -> None:
        self._path, self._deliver = path, deliver
        self._lanes: dict[str, queue.SimpleQueue[Any]] = {}
        self._commands = ThreadPoolExecutor(1, "command")

    def _attempt(self, work: Callable[[], T], then: Callable[[T], object], failed: Failed) -> None:
        try:
            value = work()
        except Exception as error:
            self._deliver(failed, explain(error))
        else:
            self._deliver(then, value)

    def do(self, work: Callable[[], T], then: Callable[[T], object], failed: Failed) -> None:
        """For changes. They are made in order, and are finished even if the console closes."""
        self._commands.submit(self._attempt, work, then, failed)

    def read(
        self, lane: str, work: Callable[[Campaign], T], then: Callable[[T], object], failed: Failed
    ) -> None:
        """For reading. A lane does one job at a time, and of those that wait, only the newest."""
        if lane not in self._lanes:
            waiting = self._lanes[lane] = queue.SimpleQueue()
            # A daemon, unlike Textual's workers, so that a long analysis never delays leaving.
            threading.Thread(target=self._serve, args=(waiting,), name=lane, daemon=True).start()
        self._lanes[lane].put((work, then, failed))

    def _serve(self, waiting: queue.SimpleQueue[Any]) -> None:
        opened: list[Campaign] = []

        def campaign() -> Campaign:
            if not opened:
                opened.append(stack.enter_context(Campaign(self._path)))
            return opened[0]

        with ExitStack() as stack:
            while job := waiting.get():
                if waiting.empty():
                    self._attempt(lambda: job[0](campaign()), *job[1:])

    def close(self) -> None:
        for waiting in self._lanes.values():
            waiting.put(None)
        self._commands.shutdown(wait=False)
