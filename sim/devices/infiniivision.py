"""Keysight InfiniiVision, with 12-bit words. Inputs are in V.

It takes twice as many points as the rig asks for, since a real one samples faster than needed.
"""

import re

import numpy as np

from towlab.sim.devices.device import LINK_FAULTS
from towlab.sim.devices.scpi import OUT_OF_RANGE, UNDEFINED, Refused, ScpiDevice
from towlab.sim.world import Floats

_SEARCH = np.arange(-0.002, 0.02, 2e-6)  # s from a shot, within which the level may be crossed
_NUMBERS = r"CHAN[1-4]:(RANG|OFFS)|TIM:(RANG|POS)|TRIG:EDGE:LEV"
_WORDS = r"CHAN[1-4]:DISP|TIM:REF|TRIG:(MODE|SLOP|EDGE:SOUR)|WAV:(SOUR|FORM|UNS|BYT|POIN(:MODE)?)"


class InfiniiVision(ScpiDevice):
    faults = LINK_FAULTS | {"overload"}
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 2004A,MY00000001,02.65.2021030741"
    full_scale = 1e3
    noise = 2e-3

    def preset(self) -> None:
        self._numbers = {"TIM:RANG": 1e-3, "TIM:POS": 0.0, "TRIG:EDGE:LEV": 0.0}
        self._words = {"TRIG:EDGE:SOUR": "CHAN1", "TRIG:SLOP": "POS", "WAV:SOUR": "CHAN1"}
        self._running = True
        self._searched: float | None = None  # while armed, the time up to which shots are past
        self._trigger: float | None = None
        self._events = {"AER?": 0, "TER?": 0}
        self._codes: dict[str, bytes] = {}

    def tick(self) -> bytes:
        now = self.clock.now()
        if self._searched is not None and self._trigger is None:
            until = now - _SEARCH[-1]
            shots = [shot for shot in self.world.shots() if self._searched < shot <= until]
            self._searched = max(self._searched, until)
            crossings = (self._crossing(shot) for shot in sorted(shots))
            self._trigger = next((time for time in crossings if time is not None), None)
            self._events["TER?"] |= self._trigger is not None
        if self._running and self._trigger is not None:
            first, interval, points = self._time_base()
            if now >= self._trigger + first + points * interval:
                times = self._trigger + first + np.arange(points) * interval
                self._codes = {name: self._digitised(name, times) for name in "1234"}
                self._running, self._searched = False, None
        return b""

    def obey(self, header: str, given: str) -> str | bytes | None:
        if header.endswith("?"):
            return self._query(header)
        if header == "STOP":
            self._running, self._searched = False, None
        elif header in ("SING", "RUN"):
            self._running, self._trigger, self._codes = True, None, {}
            self._searched = self.clock.now() if header == "SING" else None
            self._events["AER?"] = 1
        elif re.fullmatch(_NUMBERS, header):
            if not (1e-9 if header.endswith("RANG") else -1e3) <= float(given) <= 1e3:
                raise Refused(OUT_OF_RANGE)
            self._numbers[header] = float(given)
        elif re.fullmatch(_WORDS, header):
            self._words[header] = given.upper()
        else:
            raise Refused(UNDEFINED)
        return None

    def _query(self, header: str) -> str | bytes:
        source = self._words["WAV:SOUR"][-1:]
        data = self._codes.get(source, b"")
        if header in self._events:
            event, self._events[header] = self._events[header], 0
            return f"{event:+d}"
        if header == "OPER:COND?":
            return f"{4096 + 8 * self._running:+d}"
        if header == "WAV:PRE?":
            first, interval, _ = self._time_base()
            span, centre = self._screen(source)
            return (
                f"+1,+0,{len(data) // 2:+d},+1,{interval:+.8E},{first:+.8E},+0,"
                f"{span / 65_536:+.8E},{centre:+.8E},+32768"
            )
        if header == "WAV:DATA?":
            if [self._words.get(f"WAV:{key}") for key in ("FORM", "UNS")] != ["WORD", "1"]:
                raise Refused('-221,"Settings conflict"')  # only unsigned words are simulated
            order = "<u2" if self._words.get("WAV:BYT") == "LSBF" else ">u2"
            return b"#8%08d" % len(data) + np.frombuffer(data, "<u2").astype(order).tobytes()
        raise Refused(UNDEFINED)

    def _time_base(self) -> tuple[float, float, int]:
        """The first point's time from the trigger, the interval and the number of points."""
        duration = self._numbers["TIM:RANG"]
        points = int(np.clip(round(2 * self.options.get("rate", 1e6) * duration), 100, 8e6))
        return self._numbers["TIM:POS"] - duration / 2, duration / points, points

    def _screen(self, name: str) -> tuple[float, float]:
        numbers = self._numbers
        return numbers.get(f"CHAN{name}:RANG", 40.0), numbers.get(f"CHAN{name}:OFFS", 0.0)

    def _crossing(self, shot: float) -> float | None:
        if self.overloaded:
            return shot
        volts = self.sense(self._words["TRIG:EDGE:SOUR"][-1:], shot + _SEARCH)
        past = volts > self._numbers["TRIG:EDGE:LEV"]
        if self._words["TRIG:SLOP"] == "NEG":
            past = ~past
        edges = np.flatnonzero(past[1:] & ~past[:-1])
        return shot + float(_SEARCH[edges[0] + 1]) if len(edges) else None

    def _digitised(self, name: str, times: Floats) -> bytes:
        if self._words.get(f"CHAN{name}:DISP") != "1":
            return b""
        span, centre = self._screen(name)
        codes = np.round((self.sense(name, times) - centre) / span * 4096) * 16 + 32_768
        return np.clip(codes, 1, 0xFFFF).astype("<u2").tobytes()
