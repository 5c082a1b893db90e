"""A serial port or pyserial URL."""

import errno
import sys
import threading
from contextlib import suppress

import serial

from towlab.instruments.driver import Context, DeviceError
from towlab.instruments.link import Link, SerialOptions

_WAIT = 0.02  # s; never changed on a real port, where that would reconfigure the UART
_BULK = 1 << 18

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _FAILURES = (OSError, termios.error)


def open_failure(port: str, error: BaseException) -> DeviceError:
    """Why a port would not open. On Windows pyserial keeps only the text of the cause."""
    number, text = getattr(error, "errno", None), str(error)
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:
        return DeviceError(
            f"port {port} is in use; close the program that has it, such as another recorder"
        )
    if number in (errno.EACCES, errno.EPERM):
        return DeviceError(
            f"no permission to open {port}; join the group that owns it "
            "(`sudo usermod -aG dialout $USER`) and log in again"
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError(" in text:
        return DeviceError(
            f"no such port as {port}; plug the device in, or find its port with "
            "`python -m serial.tools.list_ports`"
        )
    if isinstance(error, ConnectionRefusedError) or "refused" in text:
        return DeviceError(
            f"nothing is listening at {port}; check the address, and that the device is on"
        )
    return DeviceError(f"cannot open {port} ({text}); check the rig's `port` and its settings")


class SerialLink(Link):
    def __init__(self, options: SerialOptions, context: Context, url: str = "") -> None:
        """`url` is what to open, if that is not the port as the rig spells it."""
        super().__init__(options, context)
        url = url or options.port
        self._on_socket = url.lower().startswith("socket://")
        try:
            self._port = serial.serial_for_url(
                url,
                baudrate=options.baud,
                bytesize=options.data_bits,
                parity=options.parity[0].upper(),
                stopbits=options.stop_bits,
                rtscts=options.flow_control == "rtscts",
                xonxoff=options.flow_control == "xonxoff",
                timeout=_WAIT,
                # pyserial's RFC 2217 client refuses a write timeout.
                write_timeout=None if url.startswith("rfc2217") else options.timeout,
                exclusive=True,
            )
            if hasattr(self._port, "set_buffer_size"):  # Windows keeps only 4 kB by default
                self._port.set_buffer_size(rx_size=1 << 20)
        except (*_FAILURES, ValueError) as error:
            raise open_failure(options.port, error) from error

    def receive(self, bulk: bool = False) -> bytes:
        # Even in bulk the wait ends on an arrival, since that moment dates the samples.
        gathered = self._traced("<", self._read(_BULK)) if bulk and not self._unread else b""
        try:
            return gathered + super().receive()
        except DeviceError:
            if gathered:  # the next call will fail in its turn
                return gathered
            raise

    def discard(self) -> None:
        super().discard()
        try:
            self._traced("<", self._waiting())
        except _FAILURES as error:
            raise self._broken(error) from error

    def close(self) -> None:
        if self._on_socket:  # pyserial sleeps 0.3 s after closing a socket
            closing = threading.Thread(target=self._port.close, daemon=True)
            closing.start()
            closing.join(0.005)
        else:
            with suppress(*_FAILURES):
                self._port.close()

    def _write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialTimeoutException as error:
            raise DeviceError(
                f"no answer from {self.options.port}, which takes no data; check the cable, "
                "that the device is on, and the rig's `flow_control`"
            ) from error
        except _FAILURES as error:
            raise self._broken(error) from error

    def _read(self, count: int | None) -> bytes:
        try:
            data = self._port.read(min(count or 1, _BULK))
            return data + self._waiting() if data and not count else data
        except _FAILURES as error:
            raise self._broken(error) from error

    def _waiting(self) -> bytes:
        if not self._on_socket:
            return self._port.read(self._port.in_waiting)
        self._port.timeout = 0  # a socket's `in_waiting` is only ever 0 or 1
        try:
            return self._port.read(_BULK)
        finally:
            self._port.timeout = _WAIT
