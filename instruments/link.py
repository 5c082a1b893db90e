"""A device's wire: bytes out and in, replies found by pattern, and failures named."""

import re
import time
from abc import ABC, abstractmethod
from typing import Literal

from pydantic import Field

from towlab.instruments.driver import Context, DeviceError, Options

_LONGEST_REPLY = 1 << 16


class SerialOptions(Options):
    """The keys of an instrument that may be on a serial port."""

    baud: int = Field(default=9600, gt=0, le=20_000_000)
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    flow_control: Literal["none", "rtscts", "xonxoff"] = "none"
    timeout: float = Field(default=2.0, gt=0, le=120, description="Seconds allowed for a reply.")

    @property
    def frame_gap(self) -> float:
        """The silence between Modbus RTU frames: 3.5 characters, and at least 1.75 ms."""
        return max(0.00175, 3.5 * 11 / self.baud)


class TimedOut(DeviceError):
    """A read used up the whole timeout and dropped what it had, so the reply cannot be resumed."""


class Link(ABC):
    """An open port. Every failure is a DeviceError."""

    def __init__(self, options: SerialOptions, context: Context) -> None:
        self.options = options
        self._context = context
        self._unread = b""

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abstractmethod
    def _read(self, count: int | None) -> bytes:
        """The next bytes to arrive, or none. `count`, if known, is how many are expected."""

    @abstractmethod
    def close(self) -> None: ...

    def send(self, data: bytes) -> None:
        self._traced(">", data)
        self._write(data)

    def receive(self, bulk: bool = False) -> bytes:
        """Whatever comes next, as soon as it comes; in `bulk`, after gathering for a moment."""
        data, self._unread = self._unread, b""
        return data or self._traced("<", self._read(None))

    def discard(self) -> None:
        """Forget what has been received and not asked for."""
        self._unread = b""

    def pause(self, seconds: float) -> None:
        """Give the device time, which passes sooner on a simulated day."""
        time.sleep(seconds / self._context.clock.speed)

    def expect(self, pattern: bytes, what: str, wait: float = 0.0) -> re.Match[bytes]:
        """Skip to the next match, allowing `wait` seconds more than usual.

        Skipping is what gets past a stream left running, or a late reply to an earlier question.
        `what` completes "no answer to ...".
        """
        deadline = time.perf_counter() + self.options.timeout + wait
        heard = b""
        while True:
            # Judged before the read, so that a stalled computer is not taken for a dead device.
            expired = time.perf_counter() > deadline
            try:
                heard = heard[-_LONGEST_REPLY:] + self.receive()
            except TimedOut:
                expired = True
            if match := re.search(pattern, heard, re.DOTALL):
                self._unread = heard[match.end() :]
                return match
            if expired:
                raise self.unexpected(heard, what)

    def ask(self, request: bytes, pattern: bytes, what: str | None = None) -> re.Match[bytes]:
        """Send a request and `expect` its reply."""
        self.send(request)
        return self.expect(pattern, what or repr(request.decode("latin-1").strip()))

    def take(self, count: int, what: str) -> bytes:
        """Exactly `count` bytes, however long they take so long as they keep coming."""
        data = bytearray(self._unread)
        deadline = time.perf_counter() + self.options.timeout
        while len(data) < count:
            try:
                more = self._traced("<", self._read(count - len(data)))
            except TimedOut:
                more, deadline = b"", 0.0
            if more:
                data += more
                deadline = time.perf_counter() + self.options.timeout
            elif time.perf_counter() > deadline:
                raise DeviceError(
                    f"{self.options.port} sent {len(data)} of the {count} bytes of {what}; "
                    "check the cable"
                )
        self._unread = bytes(data[count:])
        return bytes(data[:count])

    def unexpected(self, heard: bytes, what: str) -> DeviceError:
        """The error for hearing this, or nothing, in place of the answer to `what`."""
        port = self.options.port
        baud = ""
        if "://" not in port and ("::" not in port or port.upper().startswith("ASRL")):
            baud = f", and that it is set to {self.options.baud} baud (the rig's `baud`)"
        if not heard:
            return DeviceError(
                f"no answer from {port} to {what}; check the cable, that the device is on{baud}"
            )
        if re.fullmatch(rb"[ -~\s]+", heard[-60:]):
            return self.wrong_device(f"answered {heard[-60:].decode().strip()!r} to {what}")
        return DeviceError(
            f"unreadable answer from {port} to {what} ({heard[-12:].hex(' ')}); check that this "
            f"is the right device for the driver{baud}"
        )

    def wrong_device(self, evidence: str) -> DeviceError:
        return DeviceError(
            f"wrong device on {self.options.port}: it {evidence}; "
            "check the rig's `port` and `driver`"
        )

    def _broken(self, error: Exception) -> DeviceError:
        return DeviceError(
            f"lost the connection to {self.options.port} ({error}); check its cable and power"
        )

    def _traced(self, direction: str, data: bytes) -> bytes:
        if data and self._context.trace:
            self._context.trace(direction, data)
        return data
