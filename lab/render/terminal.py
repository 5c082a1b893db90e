"""A figure in characters, for the command line and the console."""

from collections.abc import Sequence

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.text import Text

from towlab.lab.figure import Figure, Span
from towlab.lab.render.canvas import FAINT, INKS, PLAIN, STRONG, Canvas, Row, Whole, ink_of
from towlab.lab.render.curves import Array, Curve, curves_of, legend_of, one_line, ranges_of, ticks

# Seven shapes against six colours: a pair comes round again only after 42 groups.
MARKERS = "●▲■◆▼◀▶"
LINE_MARKERS = "○△□◇▽◁▷"
FLAGGED = "×"
SMALLEST = (24, 6)


def draw(figure: Figure, width: int, height: int) -> Text:
    """The figure with its title, axes and legend, in at most `width` × `height` cells."""
    lines = [
        Text.assemble(*((part.text, part.style or "") for part in row))
        for row in draw_rows(figure, width, height)
    ]
    for line in lines:
        line.rstrip()
    return Text("\n", no_wrap=True, overflow="crop").join(lines)


def draw_rows(figure: Figure, width: int, height: int) -> list[Row]:
    """The same as rows of segments, which the console paints as they are."""
    if width < SMALLEST[0] or height < SMALLEST[1]:
        return [[Segment("(no room to plot)"[: max(width, 0)], INKS[FAINT])]][: max(height, 0)]
    curves = curves_of(figure)
    x_range, y_range = ranges_of(figure, curves)
    marked = _lines_to_mark(curves)
    head = _head(figure, width, height)
    keys = [_key(curve, curve.pen in marked) for curve in legend_of(curves)]
    foot = _foot(one_line(figure.x_label), keys, width, max((height - 5) // 4, 0))
    rows = height - len(head) - len(foot) - 2
    marks = ticks(*y_range, min(rows * 2 // 3, 8))
    margin = min(max(len(label) for _, label in marks) + 1, width - 4)
    canvas = Canvas(width - margin, rows, x_range, y_range)
    _paint(canvas, curves, figure.spans, marked)
    drawn = [*head, *canvas.with_y_axis(marks, margin), *canvas.x_axis(margin), *foot]
    return [Segment.adjust_line_length(row, width, pad=False) for row in drawn]


def _lines_to_mark(curves: Sequence[Curve]) -> set[int]:
    """The pens of lines that only their colour would tell apart."""
    with_points = {curve.pen for curve in curves if curve.style == "points"}
    marked: set[int] = set()
    for style in ("line", "dashed"):
        pens = {c.pen for c in legend_of(curves) if c.style == style} - with_points
        marked |= pens if len(pens) > 1 else set()
    return marked


def _paint(
    canvas: Canvas, curves: Sequence[Curve], spans: Sequence[Span], marked: set[int]
) -> None:
    """From the back to the front, so that measured points are never hidden."""
    for curve in curves:
        if curve.band:
            _interval(canvas, curve, *curve.band)
    lines = [(c, *canvas.path(c.x, c.y)) for c in curves if not c.is_points]
    for curve, across, down in sorted(lines, key=lambda line: line[0].style != "guide"):
        period, inked = {"dashed": (7, 4), "guide": (2, 1)}.get(curve.style, (1, 1))
        shown = np.arange(len(across)) % period < inked
        canvas.dot(across[shown], down[shown], ink_of(curve.pen))
    for curve, across, down in lines:
        if curve.pen in marked and len(across):
            places = ((np.arange(4) + (0.3 + 0.37 * curve.pen) % 1) / 4 * len(across)).astype(int)
            canvas.mark(across[places], down[places], _marker(curve), ink_of(curve.pen))
    for curve in sorted(curves, key=lambda curve: curve.style == "points"):
        if curve.is_points:
            points = canvas.visible(canvas.across(curve.x), canvas.down(curve.y))
            canvas.mark(*points, _marker(curve), ink_of(curve.pen))
    for span in spans:
        draw_span(canvas, span)
    for curve, across, down in lines:
        if curve.style == "guide" and curve.label and len(across):
            _name(canvas, curve.label, down // 4, across // 2)


def _interval(canvas: Canvas, curve: Curve, low: Array, high: Array) -> None:
    """Error bars through points, or the dotted edges of a band about a line."""
    if curve.is_points:
        ends = np.column_stack([low, high, np.full(len(low), np.nan)]).ravel()
        canvas.dot(*canvas.path(np.repeat(curve.x, 3), ends), ink_of(curve.pen))
    else:
        for edge in (low, high):
            across, down = canvas.path(curve.x, edge)
            canvas.dot(across[::3], down[::3], ink_of(curve.pen))


def draw_span(canvas: Canvas, span: Span, bar: bool = True) -> None:
    """A dotted edge at each end, and a bar with the label along the top."""
    ends = np.sort(np.rint(canvas.across(np.array([span.start, span.stop], dtype=float))) // 2)
    if np.isnan(ends).any() or ends[1] < 0 or ends[0] >= canvas.width:
        return
    first, last = (int(end) for end in np.clip(ends, 0, canvas.width - 1))
    free = ~canvas.dots.reshape(canvas.height, 4, canvas.width, 2).any(axis=(1, 3))
    free &= canvas.chars == 0
    label = f" {one_line(span.label)} " if span.label else ""
    if len(label) < last - first:
        for row in (0, canvas.height - 1):
            middle = (first + last + 1 - len(label)) // 2
            if free[row, middle : middle + len(label)].all():
                canvas.write(row, middle, label, PLAIN)
                break
    elif not canvas.write(0, last + 1, label, PLAIN):
        canvas.write(0, first - len(label), label, PLAIN)
    outline = np.zeros_like(canvas.chars)
    outline[0, first : last + 1] = ord("─") if bar else 0
    for end, corner in zip(ends, "┌┐" if bar else "┊┊", strict=True):
        if 0 <= end < canvas.width:
            outline[:, int(end)], outline[0, int(end)] = ord("┊"), ord(corner)
    drawn = free & (outline > 0) & (canvas.chars == 0)
    canvas.chars[drawn], canvas.inks[drawn] = outline[drawn], PLAIN


def _name(canvas: Canvas, label: str, rows: Whole, columns: Whole) -> None:
    """In line with one end of a guide. With no room there it stays unnamed, not misnamed."""
    row, column, inside = int(rows[-1]), int(columns[-1]), canvas.width - len(label)
    places = [(row, column + 1), (row, column + 2), (row, column + 3)]
    if column >= inside:
        places += [(row, inside), (row - 1, inside), (row + 1, inside)]
    places += [(int(rows[0]), int(columns[0]) - len(label) - room) for room in (1, 2)]
    for place in places:
        if canvas.write(*place, label, FAINT):
            return


def _marker(curve: Curve) -> str:
    if curve.style == "flagged":
        return FLAGGED
    return (MARKERS if curve.is_points else LINE_MARKERS)[curve.pen % len(MARKERS)]


def _key(curve: Curve, marked: bool) -> Row:
    stroke = "╌" if curve.style == "dashed" else "─"
    sign = _marker(curve) if curve.is_points else stroke + (_marker(curve) if marked else stroke)
    return [Segment(sign, INKS[ink_of(curve.pen)]), Segment(f" {curve.label}  ", INKS[PLAIN])]


def _head(figure: Figure, width: int, height: int) -> list[Row]:
    """The y label stands over its axis. The title shares that row if it can."""
    title, label = one_line(figure.title), one_line(figure.y_label)
    gap = max((width - cell_len(title)) // 2, cell_len(label) + 3)
    if gap + cell_len(title) <= width or height < 12:
        return [[Segment(set_cell_size(label, gap), INKS[PLAIN]), Segment(title, INKS[STRONG])]]
    return [[Segment(title, INKS[STRONG])], [Segment(label, INKS[PLAIN])]]


def _foot(label: str, keys: Sequence[Row], width: int, spare: int) -> list[Row]:
    """The x label, and the legend: beside it if it fits, or else in up to `spare` more rows."""
    legend = [part for key in keys for part in key]
    room = width - Segment.get_line_length(legend) - cell_len(label)
    labelled = [Segment(" " * (width - cell_len(label)) + label, INKS[PLAIN])]
    if room >= 0:
        return [[*legend, Segment(" " * room + label, INKS[PLAIN])]]
    rows: list[Row] = [[]]
    for place, key in enumerate(keys):
        reserve = 8 if len(rows) == spare and place < len(keys) - 1 else 0
        if rows[-1] and Segment.get_line_length(rows[-1] + key) - 2 + reserve > width:
            if len(rows) == spare:
                rows[-1].append(Segment(f"+{len(keys) - place} more", INKS[FAINT]))
                break
            rows.append([])
        rows[-1] += key
    return [labelled, *rows[:spare]]
