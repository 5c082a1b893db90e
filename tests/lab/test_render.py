import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from towlab.lab.figure import Figure, Series
from towlab.lab.render.canvas import PLAIN, Canvas
from towlab.lab.render.terminal import draw_rows


def text_of(rows):
    return ["".join(segment.text for segment in row) for row in rows]


def test_dots_are_unicode_s_braille():
    canvas = Canvas(2, 1, (0, 3), (0, 3))
    canvas.dot(*canvas.path(np.array([0.0, 3.0]), np.array([0.0, 3.0])), PLAIN)
    assert text_of(canvas.rows()) == ["\N{BRAILLE PATTERN DOTS-67}\N{BRAILLE PATTERN DOTS-24}"]


def test_no_line_crosses_a_gap():
    x = np.arange(100.0)
    figure = Figure("", "x", "y", [Series("", x, np.where(abs(x - 50) < 20, np.nan, 1))])
    (line,) = (row for row in text_of(draw_rows(figure, 80, 12)) if re.search("[⠁-⣿]", row))
    assert re.search("[⠁-⣿] {20,}[⠁-⣿]", line)


@pytest.mark.parametrize("style", ["line", "points"])
@given(
    st.lists(st.tuples(st.floats(), st.floats()), max_size=8),
    st.text(max_size=60),
    st.integers(20, 160),
    st.integers(6, 48),
)
def test_any_figure_fits_its_room(style, points, label, width, height):
    x, y = np.array(points).reshape(-1, 2).T
    rows = text_of(
        draw_rows(Figure(label, label, label, [Series(label, x, y, style)]), width, height)
    )
    assert len(rows) <= height and max(map(cell_len, rows), default=0) <= width
