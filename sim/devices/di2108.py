"""DATAQ DI-2108, or a DI-4108 if the rig asks for a range. Inputs are in V, Hz and counts."""

import numpy as np

from towlab.sim.devices.device import Device
from towlab.sim.world import Floats

_VOLTS = (10, 5, 2, 1, 0.5, 0.2)
_HERTZ = (50_000, 20_000, 10_000, 5000, 2000, 1000, 500, 200, 100, 50, 20, 10)
_LIMITS = {"srate": (375, 65_535), "dec": (1, 512), "deca": (1, 40_000), "ps": (0, 7)}


class Di2108(Device):
    # USB checks its own packets, and this stream has no markers by which noise could be found.
    faults = Device.faults - {"garbage"} | {"overflow"}
    full_scale = 50_000.0
    noise = 1e-3

    def power_on(self) -> None:
        self._entries = [0]
        self._settings = {"srate": 60_000, "dec": 1, "deca": 1, "ps": 0}
        self._packet = b""

    def overflow(self, samples: int) -> bytes:
        # Assumed, from reports on a sister model.
        scanning = self.pacer.running
        self.pacer.stop()
        return b"stop 01" if scanning else b""

    def answer(self, command: str) -> bytes:
        name, *given = command.split() or [""]
        if name == "stop":
            self.pacer.stop()
            rest, self._packet = self._packet, b""
            return rest + b"stop\r"
        if self.pacer.running:
            return b""
        if name == "start":
            divisor = self._settings["srate"] * self._settings["dec"] * self._settings["deca"]
            self.pacer.start(self.clock.now(), 60e6 / divisor)
            return b""
        if name == "info":
            model = "2108" if self.options.get("volt_range", 10) == 10 else "4108"
            facts = {"0": "DATAQ", "1": model, "2": "8B", "6": "5C0F73C6", "9": "60000000"}
            command += " " + facts.get("".join(given), "")
        elif given and all(word.isdecimal() for word in given):
            self._set(name, [int(word) for word in given])
        return command.encode("latin-1") + b"\r"  # assumed for bad commands too

    def _set(self, name: str, numbers: list[int]) -> None:
        if name in _LIMITS and _LIMITS[name][0] <= numbers[0] <= _LIMITS[name][1]:
            self._settings[name] = numbers[0]
        elif name == "slist" and len(numbers) == 2 and numbers[0] <= min(len(self._entries), 10):
            self._entries[numbers[0] :] = [numbers[1]]

    def encode(self, times: Floats) -> bytes:
        if self.silent:  # whole scans go missing: USB does not lose part of one
            return b""
        words = np.column_stack([self._words(entry, times) for entry in self._entries])
        data = self._packet + np.clip(np.round(words), -32_768, 32_767).astype("<i2").tobytes()
        whole = len(data) - len(data) % (16 << self._settings["ps"])
        self._packet = data[whole:]
        return data[:whole]

    def _words(self, entry: int, times: Floats) -> Floats:
        source, code = entry & 0x0F, entry >> 8
        if source == 9:
            return np.abs(self.sense("rate", times)) / _HERTZ[(code - 1) % 12] * 65_535 - 32_768
        if source == 10:
            return np.round(self.sense("counter", times)) % 65_536 - 32_768
        return self.sense(str(source), times) / _VOLTS[code % 6] * 32_768
