"""A VISA resource, through pyvisa."""

import threading
from contextlib import suppress
from typing import Any

import pyvisa
from pyvisa.constants import ControlFlow, Parity, ResourceAttribute, StatusCode, StopBits

from towlab.instruments.driver import Context, DeviceError
from towlab.instruments.link import Link, SerialOptions, TimedOut
from towlab.instruments.serial_link import open_failure

_OPENING = threading.Lock()  # pyvisa shares one resource manager, and builds it without a lock
_FLOW = {"none": ControlFlow.none, "rtscts": ControlFlow.rts_cts, "xonxoff": ControlFlow.xon_xoff}


# pyvisa lets its backends' own errors through, bare Exception among them, hence the wide catches.
class VisaLink(Link):
    def __init__(self, options: SerialOptions, context: Context, backend: str) -> None:
        super().__init__(options, context)
        settings: dict[str, Any] = {"timeout": options.timeout * 1000, "read_termination": "\n"}
        if options.port.upper().startswith("ASRL"):
            settings |= {
                "baud_rate": options.baud,
                "data_bits": options.data_bits,
                "parity": Parity[options.parity],
                "stop_bits": StopBits.one if options.stop_bits == 1 else StopBits.two,
                "flow_control": _FLOW[options.flow_control],
            }
        try:
            with _OPENING:
                manager = pyvisa.ResourceManager(f"@{backend}")
            self._resource: Any = manager.open_resource(
                options.port, open_timeout=round(options.timeout * 1000), **settings
            )
        except Exception as error:
            raise open_failure(options.port, error) from error

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()

    def _write(self, data: bytes) -> None:
        try:
            self._resource.write_raw(data)
        except Exception as error:
            raise self._failure(error) from error

    def _read(self, count: int | None) -> bytes:
        try:
            # Binary data is full of line feeds, and stopping at each is slow.
            self._resource.set_visa_attribute(ResourceAttribute.termchar_enabled, not count)
            size = min(count or 4096, 1 << 20)
            return bytes(self._resource.read_bytes(size, break_on_termchar=not count))
        except Exception as error:
            if getattr(error, "error_code", None) != StatusCode.error_timeout:
                raise self._failure(error) from error
            raise TimedOut from error

    def _failure(self, error: Exception) -> DeviceError:
        # A socket resource opens even where nothing listens; the first use finds that out.
        if isinstance(error, ConnectionRefusedError):
            return open_failure(self.options.port, error)
        return self._broken(error)
