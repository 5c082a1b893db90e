"""A grid of character cells, each holding 2 × 4 braille dots or one character, and one ink."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style

from towlab.lab.render.curves import Array, Range, ticks

Row = list[Segment]
Whole = NDArray[np.intp]
BRAILLE = 0x2800
DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]], dtype=np.uint8)

# The terminal's own colours suit its background, light or dark. The console maps them to its theme.
PEN_COLOURS = ("blue", "yellow", "green", "magenta", "cyan", "red")
PLAIN, FAINT, STRONG, ALARM, FIRST_PEN = range(5)
INKS = (
    Style(),
    Style(color="bright_black"),
    Style(bold=True),
    Style(color="red", bold=True),
    *(Style(color=colour) for colour in PEN_COLOURS),
)


def ink_of(pen: int) -> int:
    return FAINT if pen < 0 else FIRST_PEN + pen % len(PEN_COLOURS)


def _dots(fraction: Array, count: int) -> Array:
    """Held to what an integer can carry, however far off the canvas."""
    return np.clip(fraction * (count - 1), -1e9, 1e9)


def _braille_bits(dots: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """By slices, since a reduction over such short axes is several times slower."""
    bits = np.zeros((len(dots) // 4, dots.shape[1] // 2), np.uint8)
    for (row, column), bit in np.ndenumerate(DOT_BITS):
        bits |= dots[row::4, column::2] * bit
    return bits


def _clipped(start: Array, step: Array, size: tuple[int, int]) -> tuple[Array, Array]:
    """The parts of line segments that lie on the canvas (Liang and Barsky's method)."""
    edge = np.array(size)[:, None] - 0.5
    safe = np.where(np.abs(step) < 1e-9, 1e-9, step)
    near, far = (-0.5 - start) / safe, (edge - start) / safe
    enter = np.maximum(np.minimum(near, far).max(axis=0), 0)
    leave = np.minimum(np.maximum(near, far).min(axis=0), 1)
    seen = enter <= leave
    return (start + enter * step)[:, seen], ((leave - enter) * step)[:, seen]


class Canvas:
    """Positions are in dots from the top left; `across` and `down` convert from the axes' units."""

    def __init__(self, width: int, height: int, x_range: Range, y_range: Range) -> None:
        self.width, self.height = width, height
        self.x_range, self.y_range = x_range, y_range
        self.dots = np.zeros((4 * height, 2 * width), dtype=np.bool_)
        self.chars = np.zeros((height, width), dtype="<u4")
        self.inks = np.zeros((height, width), dtype=np.uint8)

    def across(self, x: Array | float) -> Array:
        low, high = self.x_range
        return _dots((np.asarray(x) - low) / (high - low), 2 * self.width)

    def down(self, y: Array | float) -> Array:
        low, high = self.y_range
        return _dots((high - np.asarray(y)) / (high - low), 4 * self.height)

    def visible(self, across: Array, down: Array) -> tuple[Whole, Whole]:
        """The nearest dots to those of the positions that are on the canvas."""
        x, y = np.rint(across), np.rint(down)
        seen = (x >= 0) & (x < 2 * self.width) & (y >= 0) & (y < 4 * self.height)
        return x[seen].astype(np.intp), y[seen].astype(np.intp)

    def path(self, x: Array, y: Array) -> tuple[Whole, Whole]:
        """The dots along a line through the points, in order. A NaN breaks it."""
        points = np.array([self.across(x), self.down(y)])
        # Each point is a segment of no length too, so that one between two gaps is seen.
        step = np.diff(points, axis=1, append=np.nan)
        step[:, np.isnan(step).any(axis=0)] = 0
        drawn = ~np.isnan(points).any(axis=0)
        start, step = _clipped(points[:, drawn], step[:, drawn], (2 * self.width, 4 * self.height))
        counts = np.ceil(np.abs(step).max(axis=0)).astype(np.intp) + 1
        segment = np.repeat(np.arange(len(counts)), counts)
        along = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
        dots = start[:, segment] + step[:, segment] * along / np.maximum(counts - 1, 1)[segment]
        across, down = self.visible(dots[0], dots[1])
        moved = (np.diff(across, prepend=-1) != 0) | (np.diff(down, prepend=-1) != 0)
        return across[moved], down[moved]

    def dot(self, across: Whole, down: Whole, ink: int) -> None:
        self.dots[down, across] = True
        self.inks[down // 4, across // 2] = ink

    def fill(self, low: Array, high: Array, ink: int) -> None:
        """Fill each column of dots between its two values; a NaN leaves it empty."""
        rows = np.arange(4 * self.height)[:, None]
        filled = (rows >= np.rint(self.down(high))) & (rows <= np.rint(self.down(low)))
        self.dots |= filled
        self.inks[_braille_bits(filled) > 0] = ink

    def mark(self, across: Whole, down: Whole, char: str, ink: int) -> None:
        self.chars[down // 4, across // 2] = ord(char)
        self.inks[down // 4, across // 2] = ink

    def write(self, row: int, column: int, text: str, ink: int) -> bool:
        """Put text where it fits whole and hides no other character. Says whether it did."""
        cells = np.s_[row, column : column + len(text)]
        fits = 0 <= row < self.height and 0 <= column <= self.width - len(text)
        if not fits or self.chars[cells].any():
            return False
        self.chars[cells] = [ord(char) if cell_len(char) == 1 else ord("?") for char in text]
        self.inks[cells] = ink
        return True

    def rows(self) -> list[Row]:
        bits = _braille_bits(self.dots).astype(np.uint32)
        codes = np.where(self.chars, self.chars, np.where(bits, bits + BRAILLE, ord(" ")))
        text = codes.astype("<u4").tobytes().decode("utf-32-le")
        # Blanks take the ink to their left, which leaves far fewer segments to paint.
        source = np.maximum.accumulate((codes != ord(" ")) * np.arange(self.width), axis=1)
        inks = np.take_along_axis(self.inks, source, axis=1)
        rows = []
        for number, row in enumerate(inks):
            line = text[number * self.width : (number + 1) * self.width]
            edges = [0, *(np.flatnonzero(row[1:] != row[:-1]) + 1).tolist(), self.width]
            rows.append([Segment(line[a:b], INKS[row[a]]) for a, b in pairwise(edges)])
        return rows

    def with_y_axis(self, marks: Sequence[tuple[float, str]], margin: int) -> list[Row]:
        """The rows behind a margin of tick labels, whose last cell is the axis."""
        labels = {round(float(self.down(value))) // 4: label for value, label in marks}
        return [
            [
                Segment(labels.get(number, "").rjust(margin - 1), INKS[PLAIN]),
                Segment("┤" if number in labels else "│", INKS[FAINT]),
                *row,
            ]
            for number, row in enumerate(self.rows())
        ]

    def x_axis(self, margin: int) -> list[Row]:
        """The axis and, under it, as many labels as fit."""
        line, labels = ["─"] * self.width, ""
        for value, label in ticks(*self.x_range, self.width // 9):
            column = min(max(round(float(self.across(value))) // 2, 0), self.width - 1)
            start = min(margin + column - len(label) // 2, margin + self.width - len(label))
            if start > len(labels):
                line[column] = "┬"
                labels = labels.ljust(start) + label
        return [
            [Segment("└".rjust(margin) + "".join(line), INKS[FAINT])],
            [Segment(labels, INKS[PLAIN])],
        ]
