"""A console process on a pseudo-terminal of 160 × 48, and what it writes there."""

import os
import pty
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from benchmarks._tools import TOWLAB


class Terminal:
    def __init__(self, process: subprocess.Popen, descriptor: int) -> None:
        self.process, self._descriptor = process, descriptor
        self._wanted, self._seen = b"", threading.Event()
        threading.Thread(target=self._drain, daemon=True).start()

    def _drain(self) -> None:
        tail = b""
        with suppress(OSError):
            while data := os.read(self._descriptor, 65536):
                if self._wanted and self._wanted in tail + data:
                    self._seen.set()
                tail = data[-len(self._wanted) + 1 :] if self._wanted else b""

    def wait_for(self, text: str, seconds: float = 60) -> float | None:
        """The seconds until the text is next written, or None."""
        began, self._wanted = time.perf_counter(), text.encode()
        self._seen.clear()
        return time.perf_counter() - began if self._seen.wait(seconds) else None

    def press(self, keys: str) -> None:
        os.write(self._descriptor, keys.encode())


@contextmanager
def terminal(*arguments: object) -> Iterator[Terminal]:
    ours, theirs = pty.openpty()
    size = {"COLUMNS": "160", "LINES": "48", "TERM": "xterm-256color"}
    command = [*TOWLAB, *map(str, arguments)]
    process = subprocess.Popen(
        command, stdin=theirs, stdout=theirs, stderr=theirs, env=os.environ | size
    )
    os.close(theirs)
    try:
        yield Terminal(process, ours)
        if process.poll() is not None:
            raise RuntimeError("the console did not stay open")
    finally:
        process.terminate()
        process.wait()
