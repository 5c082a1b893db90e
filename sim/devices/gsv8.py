"""ME-Meßsysteme GSV-8. Inputs are in mV/V."""

import struct

import numpy as np

from towlab.sim.devices.device import Device
from towlab.sim.world import Floats

_RANGES = (2.0, 3.5, 7.0)
_UNKNOWN, _BAD_INDEX, _TOO_SMALL, _BAD_COUNT, _TOO_FAST = 0x40, 0x51, 0x55, 0x5B, 0x64
# Command number: length of its parameters.
_LENGTHS = {0x01: 1, 0x14: 1, 0x1F: 0, 0x23: 0, 0x24: 0, 0x2B: 0, 0x3B: 0}
_LENGTHS |= {0x4A: 3, 0x81: 3, 0x8A: 0, 0x8B: 4, 0x9A: 1, 0xA2: 2, 0xA3: 2}


def _reply(payload: bytes = b"", error: int = 0) -> bytes:
    return bytes([0xAA, 0x50 + len(payload), error]) + payload + b"\x85"


class Gsv8(Device):
    faults = Device.faults | {"overflow"}
    full_scale = 7.0

    def power_on(self) -> None:
        self._rate, self._count = 10.0, 8
        self._types = [1] * 8
        self._lose = 0
        self.pacer.start(self.clock.now(), self._rate)  # it streams from power-on

    def overflow(self, samples: int) -> bytes:
        # What the real one drops is unknown. Assumed: a stretch that ends within a frame.
        self._lose = samples * (4 + 4 * self._count) - 3
        return b""

    def encode(self, times: Floats) -> bytes:
        values = np.column_stack([self.sense(str(n + 1), times) for n in range(self._count)])
        limits = 1.05 * np.array([_RANGES[kind] for kind in self._types[: self._count]])
        frames = np.empty((len(times), 4 + 4 * self._count), np.uint8)
        frames[:, :2] = 0xAA, 0x10 + self._count - 1
        frames[:, 2] = 0xB0 + (np.abs(values) > limits).any(axis=1)
        frames[:, 3:-1] = np.clip(values, -limits, limits).astype(">f4").view(np.uint8)
        frames[:, -1] = 0x85
        lost = min(max(self._lose, 0), frames.size)
        self._lose -= lost
        return frames.tobytes()[lost:]

    def receive(self, data: bytes) -> bytes:
        data, replies = self.received + data, b""
        while len(data) >= 4:
            size = 4 + (data[1] & 0x0F)
            request = data[0] == 0xAA and data[1] & 0xF0 == 0x90
            if request and len(data) < size:
                break
            if request and data[size - 1] == 0x85:
                replies += self._obey(data[2], data[3 : size - 1])
                data = data[size:]
            else:
                data = data[1:]
        self.received = data
        return replies

    def _obey(self, command: int, given: bytes) -> bytes:
        if command not in _LENGTHS:
            return _reply(error=_UNKNOWN)
        if len(given) != _LENGTHS[command]:
            return _reply(error=_BAD_COUNT)
        if command in (0x14, 0x9A, 0xA2, 0xA3):
            return self._channel(command, given)
        if command == 0x3B:
            return self.encode(np.array([self.clock.now()]))
        facts = {
            0x01: bytes([0x48, self._count << 4 | self.pacer.running << 3 | 3, 0, 0]),
            0x1F: struct.pack(">I", 12_345_678),
            0x2B: struct.pack(">2H", 1, 45),
            0x8A: struct.pack(">f", self._rate),
        }
        return _reply(facts[command]) if command in facts else self._set(command, given)

    def _set(self, command: int, given: bytes) -> bytes:
        if command == 0x23:
            self.pacer.stop()
        elif command == 0x24:
            self.pacer.start(self.clock.now(), self._rate)
        elif command == 0x4A:
            if not 1 <= given[2] <= 8:
                return _reply(error=_BAD_INDEX)
            self._count = given[2]
        elif command == 0x81 and given != b"\x01\x00\x03":
            return _reply(error=0x41)  # only float data is simulated
        elif command == 0x8B:
            (rate,) = struct.unpack(">f", given)
            if not 0.1 <= rate <= 48_000:
                return _reply(error=_TOO_FAST if rate > 1 else _TOO_SMALL)
            self._rate = rate
        return _reply()

    def _channel(self, command: int, given: bytes) -> bytes:
        if not 1 <= given[0] <= 8 or (command == 0xA3 and given[1] > 2):
            return _reply(error=_BAD_INDEX)
        if command == 0xA3:
            self._types[given[0] - 1] = given[1]
            return _reply()
        kind = self._types[given[0] - 1]
        if command == 0xA2:
            return _reply(struct.pack(">BI", kind, round(100 * _RANGES[kind])))
        return _reply(struct.pack(">f", _RANGES[kind] if command == 0x14 else 0.0))
