"""Senix ToughSonic ultrasonic distance sensors: an ASCII stream, or polled by Modbus RTU."""

import math
import re
from collections.abc import Sequence

from pydantic import Field

from towlab.instruments.base import StreamOrPolledDriver, require_inputs
from towlab.instruments.driver import Context, DeviceError, Input, Layout
from towlab.instruments.lines import LineDecoder
from towlab.instruments.link import SerialOptions

_ADDRESSES = frozenset(str(address) for address in range(1, 248))
_STREAM = rb"\d{5}\r\d{5}\r"


class ToughSonicOptions(SerialOptions):
    rate: float = Field(default=20.0, ge=0.01, le=1000)
    count_mm: float = Field(default=0.0859536, gt=0, description="Distance of one count.")
    distance_register: int = Field(default=0x0208, ge=0, le=0xFFFF)


def with_crc(frame: bytes) -> bytes:
    """The frame and its Modbus CRC-16."""
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


def counts(line: str) -> list[float]:
    """A streamed line. Zero is taken for a lost echo: no target is at no distance."""
    if not re.fullmatch(r"[0-9]{5}", line):
        raise ValueError(f"{line!r} is not five digits")
    return [int(line) or math.nan]


class ToughSonic(StreamOrPolledDriver[ToughSonicOptions]):
    """Inputs are Modbus addresses on one bus; a streaming sensor is input 1."""

    options_type = ToughSonicOptions

    def __init__(self, options: ToughSonicOptions, inputs: Sequence[str], context: Context) -> None:
        super().__init__(options, inputs, context)
        require_inputs(inputs, _ADDRESSES, "1, or each sensor's Modbus address from 1 to 247")

    def start(self) -> Layout:
        # The mode is stored in the sensor, so ask by Modbus and see which kind of answer comes.
        first = self.inputs[0]
        self.link.send(self._request(first))
        heard = self.link.expect(
            _STREAM + b"|" + self._reply_form(first),
            "a request for its distance",
            wait=3 / self.options.rate / self.context.clock.speed,
        )
        self.streaming = bool(re.fullmatch(_STREAM, heard[0]))
        if not self.streaming:
            self._distance(heard[0])
        elif self.inputs != ("1",):
            raise DeviceError(
                "this ToughSonic streams, so its only input is 1; "
                "set it to Modbus in SenixVIEW to share a bus"
            )
        self.decoder = LineDecoder(counts, cut=False)
        return Layout(
            "Senix ToughSonic",
            self.options.rate,
            [Input(name, "mm", self.options.count_mm) for name in self.inputs],
            {"protocol": "ascii" if self.streaming else "modbus"},
        )

    def poll(self) -> list[float]:
        return [self._poll(address) for address in self.inputs]

    def _poll(self, address: str) -> float:
        self.link.pause(self.options.frame_gap)
        self.link.discard()
        what = f"the request to address {address}"
        reply = self.link.ask(self._request(address), self._reply_form(address), what)
        return self._distance(reply[0])

    def _request(self, address: str) -> bytes:
        register = self.options.distance_register.to_bytes(2, "big")
        return with_crc(bytes([int(address), 3, *register, 0, 1]))

    def _reply_form(self, address: str) -> bytes:
        return rb"\x%02x(?:\x03\x02....|\x83...)" % int(address)

    def _distance(self, reply: bytes) -> float:
        if with_crc(reply[:-2]) != reply:
            raise self.link.unexpected(reply, "a request for its distance")
        if reply[1] == 0x83:
            raise self.link.wrong_device(f"has no register {self.options.distance_register}")
        return int.from_bytes(reply[3:5], "big") or math.nan
