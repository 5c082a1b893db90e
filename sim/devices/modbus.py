"""A Modbus device with just the registers that the rig names. It speaks Modbus TCP."""

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from towlab.sim.devices.device import LINK_FAULTS, Device

_TABLES = {3: "holding", 4: "input"}


class Modbus(Device):
    faults = LINK_FAULTS | {"overload"}
    address = "tcp://127.0.0.1:{}"

    def power_on(self) -> None:
        pass

    def receive(self, data: bytes) -> bytes:
        data, replies = self.received + data, b""
        while len(data) >= 12:  # every read request is that long
            if data[2:6] == b"\0\0\0\x06" and (reply := self.reply(data[6:12])):
                replies += data[:4] + struct.pack(">H", len(reply)) + reply
            data = data[12:]
        self.received = data
        return replies

    def reply(self, request: bytes) -> bytes:
        device, function, address, count = struct.unpack(">BBHH", request)
        if device != self.options.get("device_id", 1):
            return b""
        for name, register in self.options["registers"].items():
            place = register["address"], register.get("table", "holding")
            if place == (address, _TABLES.get(function)):
                data = self._contents(name, register)
                if len(data) == 2 * count:
                    return bytes([device, function, len(data)]) + data
        return bytes([device, function | 0x80, 2 if function in _TABLES else 1])

    def _contents(self, name: str, register: Mapping[str, Any]) -> bytes:
        kind, value = np.dtype(register.get("type", "int16")), self.sense_now(name)
        whole = kind.kind in "iu"
        least, most = (np.iinfo(kind).min, np.iinfo(kind).max) if whole else (-3e38, 3e38)
        if not least <= value <= most:
            limit = least if value < 0 else most
            value = (register.get("overload") or [limit if whole else np.inf])[0]
        words = np.array([round(value) if whole else value], kind.newbyteorder(">")).view(">u2")
        return words[:: -1 if register.get("word_order") == "little" else 1].tobytes()
