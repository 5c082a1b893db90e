"""Widgets that paint rows of segments."""

import textwrap
from collections.abc import Sequence

from rich.segment import Segment
from textual.strip import Strip
from textual.widget import Widget

from towlab.lab.figure import Figure
from towlab.lab.render.canvas import FAINT, INKS, Row
from towlab.lab.render.curves import one_line
from towlab.lab.render.terminal import draw_rows
from towlab.tui.jobs import explain


class Picture(Widget):
    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self.rows: Sequence[Row] = ()

    def paint(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.refresh()

    def say(self, message: str) -> None:
        """A sentence in the middle, in place of a picture."""
        width, height = self.size
        text = textwrap.wrap(one_line(message), max(min(width - 4, 70), 10))
        above: list[Row] = [[]] * max((height - len(text)) // 2, 0)
        self.paint([*above, *([Segment(line.center(width), INKS[FAINT])] for line in text)])

    def render_line(self, y: int) -> Strip:
        style = self.rich_style
        row = self.rows[y] if y < len(self.rows) else []
        return Strip(Segment.apply_style(row, style)).adjust_cell_length(self.size.width, style)


class Plot(Picture):
    """A figure, redrawn to fit."""

    figure: Figure | None = None
    message = ""

    def show(self, figure: Figure | None, otherwise: str = "") -> None:
        if figure is not self.figure or otherwise != self.message:
            self.figure, self.message = figure, otherwise
            self.on_resize()

    def on_resize(self) -> None:
        try:
            if self.figure:
                self.paint(draw_rows(self.figure, *self.size))
            else:
                self.say(self.message)
        except Exception as error:
            self.say(explain(error))
