"""A simulated device on a loopback socket, and the faults of its cable."""

import math
import select
import socket
import struct
import sys
import threading
import time
from contextlib import suppress

from towlab.sim.devices.device import Device

_TICK = 0.015  # real seconds between sends of a stream
_MOST_BACKLOG = 64_000_000  # bytes kept for a host that has stopped reading
_GARBAGE = b"\x00\xff\xaa\x17\x85#\xfe9\r\n\x80~\xaa"
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


class Simulator:
    """Serves one host at a time, as a serial port does. `port` goes in the rig file."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = device.address.format(self._listener.getsockname()[1])
        self._host: socket.socket | None = None
        self._backlog = bytearray()
        self._unplugged_until = self._silent_until = self._held_until = 0.0
        self._delay = 0.0
        self._must_hang_up = self._closing = False
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._serve, name=self.port, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._thread.join()

    def inject(self, fault: str, value: float | None = None) -> None:
        """Make something go wrong. Durations are in real seconds.

        unplug, silence: for `value` seconds, or until "replug".  reset: a power cut.
        garbage: `value` bytes of noise.  late: the next output waits `value` seconds (3).
        overflow: `value` samples (100) are lost.  overload: every input, until given 0.
        rate: the true rate as a factor of the reported one.  clock: the same, in ppm.
        """
        device = self.device
        if fault not in device.faults:
            raise ValueError(
                f"this device cannot have the fault {fault!r}; "
                f"it can have {', '.join(sorted(device.faults))}"
            )
        if fault in ("rate", "clock"):
            factor = math.nan if value is None else value if fault == "rate" else 1 + value * 1e-6
            if not 0.001 <= factor <= 1000:
                raise ValueError(f"{fault!r} needs a value that leaves 0.001 to 1000 of the rate")
            with self._lock:
                device.pacer.skew(factor)
        elif value is not None and not 0 <= value <= 1e6:
            raise ValueError(f"the value of {fault!r} must be from 0 to 1000000")
        else:
            with self._lock:
                self._suffer(fault, value)

    def _suffer(self, fault: str, value: float | None) -> None:
        until = time.perf_counter() + (math.inf if value is None else value)
        match fault:
            case "unplug":
                self._unplugged_until, self._must_hang_up = until, True
            case "silence":
                self._silent_until = until
            case "replug":
                self._unplugged_until = self._silent_until = 0.0
            case "reset":
                self.device.pacer.stop()
                self.device.power_on()
                self._must_hang_up |= self.device.reset_hangs_up
            case "garbage":
                count = len(_GARBAGE) if value is None else int(value)
                self._queue((_GARBAGE * (count // len(_GARBAGE) + 1))[:count])
            case "late":
                self._delay = 3.0 if value is None else value
            case "overflow":
                self._queue(self.device.overflow(100 if value is None else int(value)))
            case "overload":
                self.device.overloaded = value != 0

    def _serve(self) -> None:
        next_tick = 0.0
        try:
            while not self._closing:
                wait = max(0.0, next_tick - time.perf_counter())
                sending = self._backlog and time.perf_counter() >= self._held_until
                writers = [self._host] if self._host and sending else []
                readable, _, _ = select.select([self._host or self._listener], writers, [], wait)
                with self._lock:
                    if self._must_hang_up:
                        self._hang_up()
                        continue
                    self.device.silent = time.perf_counter() < self._silent_until
                    if readable or time.perf_counter() >= next_tick:
                        next_tick = time.perf_counter() + _TICK
                        self._queue(self.device.tick())
                    try:
                        self._exchange(bool(readable))
                    except OSError:
                        self._hang_up()
        finally:
            self._hang_up()
            self._listener.close()

    def _exchange(self, readable: bool) -> None:
        now = time.perf_counter()
        if self._host is None:
            if readable:
                self._host, _ = self._listener.accept()
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._must_hang_up = now < self._unplugged_until
            return
        if readable:
            if not (data := self._host.recv(65_536)):
                raise ConnectionResetError
            if not self.device.silent:
                self._queue(self.device.receive(data))
        if self._backlog and now >= self._held_until:
            with suppress(BlockingIOError):
                del self._backlog[: self._host.send(self._backlog)]

    def _queue(self, data: bytes) -> None:
        now = time.perf_counter()
        if not data or self._host is None or self.device.silent:
            return
        if self._delay:
            self._held_until, self._delay = now + self._delay, 0.0
        self._backlog += data
        if len(self._backlog) > _MOST_BACKLOG:
            self._must_hang_up = True

    def _hang_up(self) -> None:
        if self._host:
            # A reset and not an orderly close, which pyvisa would mistake for a slow reply.
            with suppress(OSError):
                self._host.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
            self._host.close()
        # A reply that is being held back outlives the connection, as it would on a serial line.
        if self._must_hang_up or time.perf_counter() >= self._held_until:
            self._backlog.clear()
        self._host, self._must_hang_up, self.device.received = None, False, b""
