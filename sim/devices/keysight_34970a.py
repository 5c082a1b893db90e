"""Keysight 34970A with 34901A multiplexers in slots 1 and 2. Inputs are in °C or V."""

import re
from collections import deque

import numpy as np

from towlab.sim.devices.device import Device
from towlab.sim.devices.scpi import OUT_OF_RANGE, UNDEFINED, Refused, ScpiDevice
from towlab.sim.world import Floats

_CHANNEL_TIME = 0.02  # s to measure one channel
_TERMINALS = 22.0  # °C; a thermocouple reads low by this much if its junction is taken as 0 °C


class Keysight34970A(ScpiDevice):
    faults = Device.faults | {"overflow"}
    reset_hangs_up = False
    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"
    noise = 0.01

    def preset(self) -> None:
        self.pacer.stop()
        self._memory: deque[str] = deque(maxlen=50_000)
        self._scan: list[int] = []
        self._uncompensated: set[int] = set()
        self._paired: set[int] = set()
        self._settings: dict[str, str] = {}
        self._overflowed = False
        self._lose = 0
        self._stamp = 0.0

    def overflow(self, samples: int) -> bytes:
        self._lose, self._overflowed = samples, True
        return b""

    def encode(self, times: Floats) -> bytes:
        # The stamps come from the instrument's own clock, so they show how fast it really sweeps.
        if self.pacer.taken == len(times):
            self._stamp = times[0]
        if self._settings.get("TRIG:COUN") != "INF":
            self.pacer.stop()
            times = times[:1]
        lost = min(self._lose, len(times))
        self._lose -= lost
        if lost == len(times):
            return b""
        times = times[lost:]
        values = np.column_stack([self.sense(str(channel), times) for channel in self._scan])
        self._overflowed |= len(self._memory) + values.size > 50_000
        for time, row in zip(times - self._stamp, values.tolist(), strict=True):
            for place, (channel, value) in enumerate(zip(self._scan, row, strict=True)):
                self._memory.append(self._reading(channel, value, time + place * _CHANNEL_TIME))
        return b""

    def _reading(self, channel: int, value: float, time: float) -> str:
        value -= _TERMINALS * (channel in self._uncompensated)
        text = f"{value if abs(value) < 1e4 else 9.9e37:+.8E}"
        if self._settings.get("FORM:READ:TIME") == "ON":
            text += f",{time:013.3f}"
        if self._settings.get("FORM:READ:CHAN") == "ON":
            text += f",{channel}"
        return text

    def obey(self, header: str, given: str) -> str | None:
        if header.endswith("?"):
            return self._query(header, given)
        if header == "ABOR":
            self.pacer.stop()
        elif self.pacer.running:
            raise Refused('+261,"Not able to execute while scan initiated"')
        elif header == "INIT":
            self._initiate()
        elif header.startswith(("FORM:READ:", "TRIG:")):
            if header == "TRIG:TIM" and not 0 <= float(given) <= 359_999:
                raise Refused(OUT_OF_RANGE)
            self._settings[header] = given.upper()
        else:
            self._configure(header, given)
        return None

    def _query(self, header: str, given: str) -> str:
        match header:
            case "DATA:POIN?":
                return f"{len(self._memory):+d}"
            case "STAT:OPER:COND?":
                return f"{256 + 16 * self.pacer.running:+d}"
            case "STAT:QUES:COND?":
                return f"{4096 * self._overflowed:+d}"
            case "R?":
                count = min(int(given or 50_000), len(self._memory))
                text = ",".join(self._memory.popleft() for _ in range(count))
                return f"#{len(str(len(text)))}{len(text)}{text}"
        raise Refused(UNDEFINED)

    def _initiate(self) -> None:
        if not self._scan:
            raise Refused('+113,"Channel list: empty scan list"')
        timed = self._settings.get("TRIG:SOUR") == "TIM"
        interval = float(self._settings.get("TRIG:TIM", 10)) if timed else 0.0
        self._memory.clear()
        self._overflowed = False
        self.pacer.start(self.clock.now(), 1 / max(interval, _CHANNEL_TIME * len(self._scan)))

    def _configure(self, header: str, given: str) -> None:
        if header in ("CONF:TEMP", "CONF:VOLT:DC"):
            self._scan = self._channels(given)
            self._settings.clear()
            if given.startswith("TC"):
                self._uncompensated.update(self._scan)
            if given.startswith("FRTD"):
                self._paired.update(channel + 10 for channel in self._scan)
        elif header == "ROUT:SCAN":
            self._scan = self._channels(given)
        elif header == "TEMP:TRAN:TC:RJUN:TYPE":
            if given.startswith("INT"):
                self._uncompensated.difference_update(self._channels(given))
        elif header not in ("TEMP:TRAN:TC:CHEC", "UNIT:TEMP"):
            raise Refused(UNDEFINED)

    def _channels(self, given: str) -> list[int]:
        channels: set[int] = set()
        for first, last in re.findall(r"(\d{3})(?::(\d{3}))?", given.partition("(@")[2]):
            channels.update(range(int(first), int(last or first) + 1))
        if any(channel // 100 not in (1, 2) for channel in channels):
            raise Refused('+302,"No module was detected in this slot"')
        if any(not 1 <= channel % 100 <= 20 for channel in channels):
            raise Refused('+112,"Channel list: channel number out of range"')
        if channels & self._paired:
            raise Refused('+306,"Part of a 4-wire pair"')
        return sorted(channels)
