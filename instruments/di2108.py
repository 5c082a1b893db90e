"""DATAQ DI-2108 and DI-4108: 8 voltages, a pulse rate and a counter, as bare 16-bit words."""

import math
import re
from collections.abc import Sequence

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from towlab.instruments.base import Decoder, StreamDriver
from towlab.instruments.driver import OVERLOAD, Block, DeviceError, Input, Layout
from towlab.instruments.link import SerialOptions

_ANALOG = tuple("01234567")
_RANGES = {  # in the order of their codes
    "volt_range": (10, 5, 2, 1, 0.5, 0.2),
    "rate_range": (50_000, 20_000, 10_000, 5000, 2000, 1000, 500, 200, 100, 50, 20, 10),
}
_OVERFLOW = b"stop 01"


class Di2108Options(SerialOptions):
    rate: float = Field(default=100.0, ge=0.01, le=160_000)
    volt_range: float = Field(default=10, description="± volts; only a DI-4108 has a choice.")
    rate_range: float = Field(default=5000, description="Full scale of the rate input, in Hz.")

    @field_validator("volt_range", "rate_range")
    @classmethod
    def _offered(cls, value: float, info: ValidationInfo) -> float:
        offered = _RANGES[str(info.field_name)]
        if value not in offered:
            raise ValueError(f"should be one of {', '.join(map(str, offered))}")
        return value


def divisors(total: float, entries: int) -> tuple[int, int, int]:
    """`srate`, `dec` and `deca` whose product is nearest `total`.

    Among equals the largest `dec` wins, since it averages most, as long as the entries together
    stay within the converter's 160 kHz.
    """
    deca = math.ceil(total / (65_535 * 512))
    dec = np.arange(512, 0, -1)
    fastest = max(375, min(375 * entries, int(total)))
    srate = np.clip(np.round(total / deca / dec), fastest, 65_535)
    best = np.abs(srate * dec * deca - total).argmin()
    return int(srate[best]), int(dec[best]), deca


class Di2108Decoder(Decoder):
    """Scans of `width` words, of which the first are the named inputs."""

    def __init__(self, inputs: Sequence[str], width: int) -> None:
        self._width = width
        self._analog = np.array([name in _ANALOG for name in inputs])
        self._rate = np.array([name == "rate" for name in inputs])
        self._counter = inputs.index("counter") if "counter" in inputs else None
        self._count = 0

    def feed(self, data: bytes) -> list[Block | DeviceError]:
        data = self.pending + data
        end = data.find(_OVERFLOW)
        overflowed = end >= 0
        if not overflowed:  # the start of that text must not be taken for samples
            partial = (n for n in range(6, 1, -1) if data.endswith(_OVERFLOW[:n]))
            end = len(data) - next(partial, 0)
        scans = end // (2 * self._width)
        self.pending = b"" if overflowed else data[scans * 2 * self._width :]
        items: list[Block | DeviceError] = [self._block(data, scans)] if scans else []
        if overflowed:
            advice = "lower `rate`, or give it a USB port of its own"
            items.append(DeviceError(f"the DI-2108's buffer overflowed and it stopped; {advice}"))
        return items

    def _block(self, data: bytes, scans: int) -> Block:
        words = np.frombuffer(data, "<i2", scans * self._width).reshape(scans, self._width)
        words = words[:, : len(self._analog)]
        clipped = (words == 32_767) & (self._analog | self._rate)
        clipped |= (words == -32_768) & self._analog
        flags = clipped.astype(np.uint8) * np.uint8(OVERLOAD) if clipped.any() else None
        if self._counter is None:
            return Block(words.copy(), flags)
        # The counter has 16 bits. Carrying it on keeps a distance from jumping back to zero.
        wide = words.astype(np.int64)
        steps = np.diff(wide[:, self._counter] + 32_768, prepend=self._count) % 65_536
        wide[:, self._counter] = self._count + steps.cumsum()
        self._count = int(wide[-1, self._counter])
        return Block(wide, flags)


class Di2108(StreamDriver[Di2108Options]):
    options_type = Di2108Options
    input_names = (*_ANALOG, "rate", "counter")

    def start(self) -> Layout:
        identity, dividend = self._identify()
        entries = list(self.inputs)
        if self.options.rate < 50:  # only whole packets of 8 words are sent, so fill one a scan
            entries += [name for name in _ANALOG if name not in entries][: -len(entries) % 8]
        srate, dec, deca = divisors(dividend / self.options.rate, len(entries))
        rate = dividend / (srate * dec * deca)
        packet = int(np.clip(math.log2(rate * len(entries) * 2 * 0.01 / 16), 0, 7))  # 10 ms
        for command in (
            "encode 0",
            *(f"slist {place} {self._word(name)}" for place, name in enumerate(entries)),
            "filter * 1",  # averaging while decimating, against aliasing
            f"srate {srate}",
            f"dec {dec}",
            f"deca {deca}",
            f"ps {packet}",
            "reset 1",
        ):
            self.link.ask(f"{command}\r".encode(), re.escape(command).encode() + rb" ?\r")
        # The stream has no markers: one stray LF or NUL after an echo would shift every word.
        self.link.pause(0.05)
        self.link.discard()
        self.decoder = Di2108Decoder(self.inputs, len(entries))
        self.link.send(b"start 0\r")
        settings = {"srate": srate, "dec": dec, "deca": deca}
        return Layout(identity, rate, [self._input(name) for name in self.inputs], settings)

    def stop(self) -> None:
        self.link.send(b"stop\r")

    def _identify(self) -> tuple[str, int]:
        self.link.ask(b"stop\r", rb"stop ?\r")
        maker, model = self._info(0, rb"\w+"), self._info(1, rb"[\w-]+")
        if maker != "DATAQ" or model not in ("2108", "4108"):
            raise self.link.wrong_device(f"is a {maker} {model}, not a DI-2108 or DI-4108")
        if model == "2108" and self.options.volt_range != 10:
            raise DeviceError("a DI-2108 has only the ±10 V range; remove `volt_range`")
        firmware = int(self._info(2, rb"[0-9A-Fa-f]{1,4}"), 16) / 100
        serial = self._info(6, rb"\w+")[:8]
        identity = f"DATAQ DI-{model}, serial {serial}, firmware {firmware:.2f}"
        return identity, int(self._info(9, rb"[1-9]\d{5,9}"))

    def _info(self, item: int, form: bytes) -> str:
        return self.link.ask(b"info %d\r" % item, rb"info %d (%s) ?\r" % (item, form))[1].decode()

    def _word(self, name: str) -> int:
        if name == "counter":
            return 10
        if name == "rate":
            return 9 + 256 * (_RANGES["rate_range"].index(self.options.rate_range) + 1)
        return int(name) + 256 * _RANGES["volt_range"].index(self.options.volt_range)

    def _input(self, name: str) -> Input:
        if name == "counter":
            return Input(name, "count")
        if name == "rate":
            step = self.options.rate_range / 65_535
            return Input(name, "Hz", step, 32_768 * step)
        return Input(name, "V", self.options.volt_range / 32_768)
