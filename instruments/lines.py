"""Streams of text, a line to a sample."""

import re
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Annotated

from pydantic import AfterValidator

from towlab.instruments.base import Decoder, Lapse, block_of
from towlab.instruments.driver import Block

LONGEST_LINE = 1024
NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LINE_END = re.compile(rb"[\r\n]+")


def _one_line(text: str) -> str:
    if not re.fullmatch(r"[ -~]{1,250}", text):
        raise ValueError("should be one line of plain ASCII, with no line ending")
    return text


# A user's own command for a device. A line break would smuggle in a second, with its reply.
Command = Annotated[str, AfterValidator(_one_line)]


def split_lines(data: bytes) -> tuple[list[bytes], bytes]:
    """The complete lines, ended by CR, LF or both, and the tail. An endless tail is cut short."""
    *lines, tail = _LINE_END.split(data)
    return [line for line in lines if line], tail[: LONGEST_LINE + 1]


class LineDecoder(Decoder):
    """`parse` turns a line into a value per input, or raises ValueError.

    It gives infinity for an overload and NaN for no reading. With `cut`, the stream was joined
    midway and the first line is dropped: the tail of a number is a plausible number.
    """

    def __init__(self, parse: Callable[[str], Sequence[float]], cut: bool = True) -> None:
        self._parse = parse
        self._cut = cut
        self._garbled = False

    def feed(self, data: bytes) -> list[Block | Lapse]:
        if self._cut:
            if not (end := _LINE_END.search(data)):
                return []
            data, self._cut = data[end.end() :], False
        lines, self.pending = split_lines(self.pending + data)
        items: list[Block | Lapse] = []
        for good, group in groupby(map(self._row, lines), bool):
            rows = list(group)
            if not good:
                if not self._garbled:
                    items.append(Lapse("a garbled line was received"))
            # Noise can cut a line in two, so the one after it may be only a tail.
            elif rows := rows[self._garbled :]:
                items.append(block_of(rows))
            self._garbled = not good
        return items

    def _row(self, line: bytes) -> Sequence[float]:
        try:
            return self._parse(line.decode("latin-1")) if len(line) <= LONGEST_LINE else ()
        except ValueError:
            return ()
