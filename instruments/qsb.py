"""US Digital QSB: a quadrature counter that streams time-stamped lines of hexadecimal."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Literal

import numpy as np
from pydantic import Field

from towlab.instruments.base import Decoder, Lapse, StreamDriver
from towlab.instruments.driver import Block, DeviceError, Input, Layout
from towlab.instruments.lines import split_lines
from towlab.instruments.link import SerialOptions

_TICKS = 512  # to a second
_LONGEST_GAP = 60 * _TICKS  # a longer step is more likely a damaged time stamp
# Searched for at the end of a line, so noise in front of one costs nothing.
_LINE = re.compile(rb"s ?0E ?([0-9A-F]{8}) ?([0-9A-F]{8}) ?!$")
_BANNER = re.compile(rb"QSB-[DMS]")


class QsbOptions(SerialOptions):
    rate: float = Field(default=512.0, ge=0.01, le=512)
    baud: int = Field(default=230_400, gt=0, le=256_000)
    quadrature: Literal[1, 2, 4] = Field(default=4, description="Counts to an encoder line.")
    reverse: bool = False


class QsbDecoder(Decoder):
    """Lines `interval` ticks apart. Their stamps tell exactly how many went missing."""

    def __init__(self, interval: int) -> None:
        self._interval = interval
        self._stamp: int | None = None

    def feed(self, data: bytes) -> list[Block | Lapse | DeviceError]:
        lines, self.pending = split_lines(self.pending + data)
        items: list[Block | Lapse | DeviceError] = []
        for was_reset, group in groupby(lines, lambda line: bool(_BANNER.search(line))):
            if was_reset:
                return [*items, DeviceError("the QSB was reset and has lost its count")]
            digits = b"".join(m[1] + m[2] for line in group if (m := _LINE.search(line)))
            if digits:
                items += self._blocks(bytes.fromhex(digits.decode()))
        return items

    def _blocks(self, words: bytes) -> Iterator[Block | Lapse]:
        table = np.frombuffer(words, ">i4").reshape(-1, 2)
        stamps = table[:, 1].astype(np.int64)
        before = stamps[0] - self._interval if self._stamp is None else self._stamp
        ticks = np.diff(stamps, prepend=before) % 2**32
        self._stamp = int(stamps[-1])
        steps = np.round(ticks / self._interval).astype(np.int64)
        edges = sorted({0, *np.flatnonzero(steps != 1).tolist(), len(steps)})
        for first, last in pairwise(edges):
            lost = int(steps[first]) - 1
            if lost < 0 or (lost and ticks[first] > _LONGEST_GAP + 2 * self._interval):
                lost = 0
                yield Lapse("the QSB's time stamps jumped")
            cause = "lines from the QSB were lost or garbled" if lost else ""
            yield Block(table[first:last, :1].astype(np.int32), None, lost, cause)


class Qsb(StreamDriver[QsbOptions]):
    options_type = QsbOptions
    input_names = ("1",)

    def start(self) -> Layout:
        self._register("W161")  # a saved set-up may be streaming
        self._register("W15F")  # replies with spaces, a time stamp and CR LF
        version = self._register("R14")
        model = {"0": "D", "1": "M", "2": "S"}.get(version[5], "?")
        interval = round(_TICKS / self.options.rate)
        self._register("W000")
        # Free-running: from the factory it counts modulo 500.
        self._register(f"W03{(1, 2, 4).index(self.options.quadrature) + 1:02X}")
        self._register("W04100" if self.options.reverse else "W040")
        self._register("W0B0")  # report every interval, moving or not
        self._register(f"W0C{interval:X}")
        self._register("S0E")  # its reply looks like a sample but is off the stream's beat
        self.decoder = QsbDecoder(interval)
        return Layout(
            f"US Digital QSB-{model}, serial {version[:5]}, firmware {version[6:]}",
            _TICKS / interval,
            [Input("1", "count")],
            {"quadrature": self.options.quadrature, "reverse": self.options.reverse},
        )

    def stop(self) -> None:
        self.link.send(b"W161\r")

    def _register(self, command: str) -> str:
        """The eight digits of data in the reply."""
        form = f"([{command[0].lower()}ex]) ?{command[1:3]} ?([0-9A-F]{{8}})[ 0-9A-F]{{0,10}}!"
        reply = self.link.ask(f"{command}\r".encode(), form.encode())
        # Not every model has the mode register; those that lack it only count.
        if reply[1] in b"ex" and command != "W000":
            raise DeviceError(f"the QSB refused {command}; unplug it and plug it in again")
        return reply[2].decode()
