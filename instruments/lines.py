"""Streams of text, a line to a sample."""

import re
from collections.abc import Callable, Sequence
from itertools import groupby

from towlab.instruments.base import Decoder, Lapse, block_of
from towlab.instruments.driver import Block

LONGEST_LINE = 1024
_LINE_END = re.compile(rb"[\r\n]+")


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
        for good, rows in groupby(map(self._row, lines), bool):
            if good:
                items.append(block_of(list(rows)))
            elif not self._garbled:
                items.append(Lapse("a garbled line was received"))
            self._garbled = not good
        return items

    def _row(self, line: bytes) -> Sequence[float]:
        # Noise that holds a line end cuts a line in two, and its first half may well parse;
        # `parse` should therefore insist on as much of the line's form as it can.
        try:
            return self._parse(line.decode("latin-1")) if len(line) <= LONGEST_LINE else ()
        except ValueError:
            return ()
