"""ME-Meßsysteme GSV-8: an 8-channel bridge amplifier that streams binary frames."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from towlab.instruments.base import Decoder, Lapse, StreamDriver
from towlab.instruments.driver import GOOD, NO_READING, OVERLOAD, Block, DeviceError, Input, Layout
from towlab.instruments.link import SerialOptions

_PREFIX, _SUFFIX = 0xAA, 0x85
_IDENTIFY, _SCALE, _SERIAL, _STOP, _START, _FIRMWARE = 0x01, 0x14, 0x1F, 0x23, 0x24, 0x2B
_SAMPLE, _FRAME_SIZE, _DATA_TYPE, _RATE, _SET_RATE = 0x3B, 0x4A, 0x81, 0x8A, 0x8B
_OFFSET, _INPUT_TYPE, _SET_INPUT_TYPE = 0x9A, 0xA2, 0xA3
_BRIDGE_RANGES = (2.0, 3.5, 7.0)  # mV/V of input types 0, 1 and 2
_BATCH = 4096  # frames checked at once, which keeps a badly broken stream from costing n²
_REFUSALS = {
    0x54: "the value is too large; change it in the rig file",
    0x55: "the value is too small; change it in the rig file",
    0x64: "the data rate is too high for the link; lower `rate` or use USB",
    **dict.fromkeys((0x70, 0x71, 0x72), "it is write-protected; lift that in GSVmulti"),
    0x75: "another of its ports holds write access; close the program using that one",
}


class Gsv8Options(SerialOptions):
    rate: float = Field(default=100.0, gt=0, le=48_000)
    baud: int = Field(default=115_200, gt=0, le=20_000_000)
    bridge_range: float | None = Field(default=None, description="mV/V; by default, as stored.")

    @field_validator("bridge_range")
    @classmethod
    def _offered(cls, value: float | None) -> float | None:
        if value is not None and value not in _BRIDGE_RANGES:
            raise ValueError("should be 2, 3.5 or 7 (mV/V)")
        return value


class Gsv8Decoder(Decoder):
    """Float32 frames of `len(scales)` values, of which `columns` are kept."""

    def __init__(
        self, columns: Sequence[int], scales: Sequence[float], offsets: Sequence[float]
    ) -> None:
        self._columns = list(columns)
        self._scales, self._offsets = np.abs(scales), np.array(offsets)
        self._size = 4 + 4 * len(scales)
        self._head = bytes([_PREFIX, 0x10 + len(scales) - 1])
        self._garbled = False

    def feed(self, data: bytes) -> list[Block | Lapse]:
        data = self.pending + data
        items: list[Block | Lapse] = []
        at = 0
        while len(data) - at >= self._size:
            if len(frames := self._frames(data, at)):
                items.append(self._block(frames))
                at += frames.size
                self._garbled = False
            elif data[at : at + 4] == b"\xaa\x50\x00\x85":  # the answer to "start"
                at += 4
            else:
                if not self._garbled:
                    items.append(Lapse("a broken frame was received"))
                self._garbled = True
                found = data.find(self._head, at + 1)
                at = found if found >= 0 else len(data) - 1
        self.pending = data[at:]
        return items

    def _frames(self, data: bytes, at: int) -> NDArray[np.uint8]:
        """The unbroken frames from `at`, a row each."""
        sound = data.startswith(self._head, at) and data[at + self._size - 1] == _SUFFIX
        count = min((len(data) - at) // self._size, _BATCH) if sound else 0
        rows = np.frombuffer(data, np.uint8, count * self._size, at).reshape(count, self._size)
        good = (
            (rows[:, 0] == _PREFIX)
            & (rows[:, 1] == self._head[1])
            & (rows[:, 2] & 0xF0 == 0xB0)
            & (rows[:, -1] == _SUFFIX)
        )
        return rows if good.all() else rows[: good.argmin()]

    def _block(self, frames: NDArray[np.uint8]) -> Block:
        values = np.ascontiguousarray(frames[:, 3:-1]).view(">f4").astype(np.float32)
        data = values[:, self._columns]
        overloaded = (frames[:, 2] & 1).astype(bool)
        finite = np.isfinite(data)
        if not overloaded.any() and finite.all():
            return Block(data)
        # The frame has one flag for all inputs. It is laid on those at full scale, so that an
        # open spare input does not void the others, or on all of them if none is.
        with np.errstate(invalid="ignore"):
            blamed = np.abs(values - self._offsets) >= self._scales
        blamed |= ~blamed.any(axis=1, keepdims=True)
        blamed &= overloaded[:, None]
        flags = np.where(blamed[:, self._columns], OVERLOAD, np.where(finite, GOOD, NO_READING))
        data[~finite] = np.nan
        return Block(data, flags.astype(np.uint8) if flags.any() else None)


def _request(command: int, payload: bytes = b"") -> bytes:
    return bytes([_PREFIX, 0x90 + len(payload), command, *payload, _SUFFIX])


class Gsv8(StreamDriver[Gsv8Options]):
    options_type = Gsv8Options
    input_names = tuple("12345678")

    def start(self) -> Layout:
        identity = self._identify()
        columns = [int(name) - 1 for name in self.inputs]
        self._call(_DATA_TYPE, b"\x01\x00\x03", "float data")
        count = self._fit_frame(max(columns) + 1)
        ranges = [self._bridge_range(column + 1) for column in columns]
        scales, offsets = (
            [self._call(command, bytes([n + 1]), "its scaling", "f")[0] for n in range(count)]
            for command in (_SCALE, _OFFSET)
        )
        self._call(_SET_RATE, struct.pack(">f", self.options.rate), f"{self.options.rate:g} Hz")
        (rate,) = self._call(_RATE, b"", "its rate", "f")
        if not 0 < rate < 1e6:
            raise self.link.wrong_device(f"reported a rate of {rate} Hz")
        self.decoder = Gsv8Decoder(columns, scales, offsets)
        self.link.send(_request(_START))
        inputs, settings = [], {}
        for name, column, span in zip(self.inputs, columns, ranges, strict=True):
            # Values arrive multiplied by the stored scale, in whatever unit that was meant for.
            inputs.append(Input(name, "mV/V" if span == scales[column] else ""))
            settings[name] = {"range": span, "scale": scales[column], "offset": offsets[column]}
        return Layout(identity, rate, inputs, settings)

    def stop(self) -> None:
        self.link.send(_request(_STOP))

    def _identify(self) -> str:
        self.link.ask(_request(_STOP), rb"\xaa\x50\x00\x85", "the GSV-8's stop command")
        self.link.pause(0.1)
        self.link.discard()
        model = self._call(_IDENTIFY, b"\x00", "its identity", "4B")[0] & 0x3F
        if model != 8:
            raise self.link.wrong_device(f"is a GSV-{model}, not a GSV-8")
        (serial,) = self._call(_SERIAL, b"", "its serial number", "I")
        major, minor = self._call(_FIRMWARE, b"", "its firmware version", "2H")
        return f"ME-Meßsysteme GSV-8, serial {serial}, firmware {major}.{minor:02d}"

    def _fit_frame(self, wanted: int) -> int:
        """Shorten the frames if the firmware allows it, and return their number of values."""
        request = _request(_FRAME_SIZE, struct.pack(">BH", 0, wanted))
        self.link.ask(request, rb"\xaa\x50.\x85", "the frame size")
        sample = self.link.ask(_request(_SAMPLE), rb"\xaa([\x10-\x17])[\xb0-\xbf]", "a reading")
        count = sample[1][0] - 0x10 + 1
        self.link.take(4 * count + 1, "a reading")
        if count < wanted:
            raise DeviceError(
                f"the GSV-8 sends only inputs 1 to {count}; turn on input {wanted} in GSVmulti"
            )
        return count

    def _bridge_range(self, channel: int) -> float | None:
        """The input's range in mV/V, after any change that the rig asks for; None if no bridge."""
        kind, _ = self._call(_INPUT_TYPE, bytes([channel, 0xFF]), "an input type", "BI")
        wanted = self.options.bridge_range
        if wanted and kind != _BRIDGE_RANGES.index(wanted):  # a change resets scale and offset
            kind = _BRIDGE_RANGES.index(wanted)
            self._call(_SET_INPUT_TYPE, bytes([channel, kind]), f"a range of {wanted:g} mV/V")
        return _BRIDGE_RANGES[kind] if kind < len(_BRIDGE_RANGES) else None

    def _call(self, command: int, payload: bytes, what: str, form: str = "") -> tuple[Any, ...]:
        size = struct.calcsize(">" + form)
        answer = rb"\xaa\x%02x[\x00\x01](.{%d})\x85|\xaa\x50([\x40-\xff])\x85" % (0x50 + size, size)
        reply = self.link.ask(_request(command, payload), answer, f"the request for {what}")
        if reply[2]:
            cause = _REFUSALS.get(reply[2][0], "switch it off and on, and see its manual")
            raise DeviceError(
                f"the GSV-8 refused the request for {what} (error 0x{reply[2].hex()}): {cause}"
            )
        return struct.unpack(">" + form, reply[1])
