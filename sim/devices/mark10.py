"""Mark-10 M5I, left showing pounds. The input is in N."""

import re

import numpy as np

from towlab.sim.devices.device import Device
from towlab.sim.world import Floats

_UNITS = {"N": ("N", 1.0), "KN": ("kN", 1e3), "LB": ("lbF", 4.4482216), "KG": ("kgF", 9.80665)}
_RATES = {1: 50, 2: 2, 5: 5, 10: 10, 25: 25, 50: 50, 125: 125, 250: 250}
_LARGEST = {"FLTC": 10, "FLTP": 10, "AOUT": 250, "AOFF": 30, "IPOL": 1, "OPOL": 1}


class Mark10(Device):
    noise = 0.02

    def power_on(self) -> None:
        self._unit, self._mode, self._form = "LB", "CUR", "FULL"
        self._numbers = {"FLTC": 8, "FLTP": 1, "AOUT": 0, "AOFF": 5, "IPOL": 0, "OPOL": 0}

    def answer(self, command: str) -> bytes:
        if len(command) > 25:
            return b"*51\r\n"
        if command in ("?", "?C"):
            return self.encode(np.array([self.clock.now()]))
        if command == "LIST":
            return self._list()
        if command in _UNITS:
            self._unit = command
        elif command in ("CUR", "PC", "PT"):
            self._mode = command
        elif command in ("FULL", "NUM"):
            self._form = command
        elif (match := re.fullmatch(r"([A-Z]{4})([0-9]+)", command)) and match[1] in _LARGEST:
            return self._set(match[1], int(match[2]))
        else:
            return b"*10\r\n"
        return b""

    def encode(self, times: Floats) -> bytes:
        name, size = _UNITS[self._unit]
        suffix = f" {name}\r\n" if self._form == "FULL" else "\r\n"
        limit = 1.1 * (self.options.get("capacity") or 1e7)
        return "".join(
            # What the real one sends in overload is unknown; its display shows this word.
            "OVER\r\n" if abs(force) > limit else f"{force / size:.4f}{suffix}"
            for force in self.sense("1", times).tolist()
        ).encode()

    def _set(self, name: str, number: int) -> bytes:
        if number > _LARGEST[name]:
            return b"*22\r\n"
        if name == "AOUT":
            if number and number not in _RATES:
                return b"*21\r\n"
            self.pacer.stop()
            if number:
                self.pacer.start(self.clock.now(), _RATES[number])
        self._numbers[name] = number
        return b""

    def _list(self) -> bytes:
        return (
            "V1.00;{unit};{mode};FLTC{FLTC};FLTP{FLTP};AOUT{AOUT:02d};AOFF{AOFF};{form};"
            "IPOL{IPOL};OPOL{OPOL};MIT;POL;B0\r\n".format(
                unit=_UNITS[self._unit][0].upper(),
                mode=self._mode,
                form=self._form,
                **self._numbers,
            )
        ).encode()
