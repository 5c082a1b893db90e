"""US Digital QSB-D. The input is in counts, whatever the quadrature and direction."""

import re

import numpy as np

from towlab.sim.devices.device import Device
from towlab.sim.world import Floats

_MODE, _PRESET, _INTERVAL, _COUNT, _VERSION, _LAYOUT, _COMMAND = 3, 8, 12, 14, 0x14, 0x15, 0x16
_FACTORY = {0: 0, _MODE: 0x4F, 4: 0, _PRESET: 499, 11: 0, _INTERVAL: 0xFFFF, _LAYOUT: 0xB}


class Qsb(Device):
    faults = Device.faults - {"overload"} | {"overflow"}

    def power_on(self) -> None:
        self._registers = dict(_FACTORY)
        self._first_tick = self._lose = 0

    def overflow(self, samples: int) -> bytes:
        self._lose = samples  # assumed: whole lines are dropped when the link is full
        return b""

    def answer(self, command: str) -> bytes:
        if not (match := re.fullmatch(r"([RWS])([0-9A-Fa-f]{2})([0-9A-Fa-f]{0,8})", command)):
            return self._line("x", 0, 0, self._tick())
        action, register, value = match[1], int(match[2], 16), int(match[3] or "0", 16)
        letter = action.lower()
        if register == _COUNT and action != "W":
            self._stream(action == "S")
            value = self._counts(np.array([self.clock.now()]))[0]
        elif (action, register, value) == ("W", _COMMAND, 1):
            self.pacer.stop()
        elif (action, register) == ("R", _VERSION):
            value = 0x00001013
        elif action == "R" and register in self._registers:
            value = self._registers[register]
        elif action == "W" and register in self._registers:
            if value > 0xFFFF and register != _PRESET:
                letter = "e"
            else:
                self._registers[register] = value
        else:
            letter = "x"
        return self._line(letter, register, value, self._tick())

    def encode(self, times: Floats) -> bytes:
        lost = min(self._lose, len(times))
        self._lose -= lost
        interval = max(1, self._registers[_INTERVAL])
        ticks = self._first_tick + (self.pacer.taken + np.arange(-len(times), 0)) * interval
        form = self._form("s", _COUNT)
        lines = zip(self._counts(times)[lost:], (ticks[lost:] % 2**32).tolist(), strict=True)
        return "".join(form.format(*line) for line in lines).encode()

    def _stream(self, on: bool) -> None:
        self.pacer.stop()
        if on and self._registers[_INTERVAL] != 0xFFFF:
            self._first_tick = self._tick() + 1
            self.pacer.start(self.clock.now(), 512 / max(1, self._registers[_INTERVAL]))

    def _tick(self) -> int:
        return int(self.clock.now() * 512) % 2**32

    def _counts(self, times: Floats) -> list[int]:
        modulo = self._registers[_MODE] >> 2 & 3 == 3
        counts = np.round(self.sense("1", times)).astype(np.int64)
        return list((counts % (self._registers[_PRESET] + 1 if modulo else 2**32)).tolist())

    def _line(self, letter: str, register: int, value: int, tick: int) -> bytes:
        return self._form(letter, register).format(value, tick).encode()

    def _form(self, letter: str, register: int) -> str:
        layout = self._registers[_LAYOUT]
        fields = [letter, f"{register:02X}", "{0:08X}", *(["{1:08X}"] if layout & 4 else []), "!"]
        ending = ("\r" if layout & 2 else "") + ("\n" if layout & 1 else "")
        return (" " if layout & 8 else "").join(fields) + ending
