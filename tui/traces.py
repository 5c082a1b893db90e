"""Stacked live traces, each beside its large readout, as rows of segments."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.cells import set_cell_size
from rich.segment import Segment
from textual.renderables.digits import Digits

from towlab.daq.store.campaign import Campaign
from towlab.daq.store.channels import Envelope
from towlab.daq.trace import Floats, Gap
from towlab.lab.figure import Span
from towlab.lab.render.canvas import ALARM, FAINT, INKS, PLAIN, STRONG, Canvas, Row, ink_of
from towlab.lab.render.curves import LARGEST, Range, one_line, ticks, widened
from towlab.lab.render.terminal import draw_span
from towlab.tui.scope import Bins, Reading, Scope
from towlab.tui.state import State
from towlab.tui.text import ago

READOUT, MARGIN = 20, 9  # cells for the large figures, and for the tick labels
LEAST_HEIGHT = 4
OVERLOAD, MISSING = "▲", "░"


@dataclass(frozen=True)
class View:
    """`end` is None while the traces follow the recording, or the time at which they are frozen."""

    names: tuple[str, ...]
    span: float
    end: float | None
    width: int
    height: int
    spans: tuple[Span, ...] = ()


def room_for(height: int) -> int:
    """How many traces fit."""
    return max((height - 2) // LEAST_HEIGHT, 1)


def number(value: float, scale: float = 0.0) -> str:
    """Four figures of the scale, so that the decimal point stays put."""
    size = max(abs(value), scale)
    if not math.isfinite(value):
        return "–"
    if size >= 1e5 or 0 < size < 1e-4:
        return f"{value:.3g}"
    return f"{value:z.{min(max(3 - math.floor(math.log10(size or 1)), 0), 4)}f}"


@functools.lru_cache(maxsize=64)
def _large(text: str) -> list[str]:
    if "e" in text:
        return ["", text, ""]
    parts = Digits(text).render(INKS[PLAIN])
    return [part.text for part in parts if isinstance(part, Segment) and part.text != "\n"]


def _readout(reading: Reading, state: State, extent: Range | None, pen: int) -> list[Segment]:
    """A segment for each row. A value that is not current is never shown large."""
    title = f"{reading.name} [{reading.unit}]" if reading.unit else reading.name
    value = number(reading.value, max(map(abs, extent or [0.0])))
    if state.recorder == "absent":
        body = [("not recording", FAINT), (f"last {value}", FAINT)]
    elif reading.stale:
        since = f" for {ago(reading.age)}" if reading.age else ""
        body = [("", PLAIN), (f"✗ STALE{since}", ALARM), (f"last {value}", FAINT)]
    elif reading.overload:
        body = [("", PLAIN), (f"{OVERLOAD} OVERLOAD", ALARM)]
    elif not math.isfinite(reading.value):
        body = [("", PLAIN), ("no reading", ALARM)]
    else:
        body = [(line.rjust(READOUT - 1), ink_of(pen)) for line in _large(value)]
        if extent:
            low, high = (number(end, max(map(abs, extent))) for end in extent)
            body.append((f"{low} to {high}".rjust(READOUT - 1), FAINT))
    rows = [(one_line(title), STRONG), *body]
    return [Segment(set_cell_size(text, READOUT), INKS[ink]) for text, ink in rows]


def joined(envelope: Envelope, bins_per_sample: float) -> tuple[Floats, Floats]:
    """An unbroken line from sample to sample, but never across missing ones."""
    low, high = (np.where(np.abs(v) < LARGEST, v, np.nan) for v in (envelope.low, envelope.high))
    filled = np.flatnonzero(~np.isnan(low))
    if bins_per_sample > 0.9 and len(filled) > 1:
        places = np.arange(filled[0], filled[-1])
        apart = np.diff(filled)[np.searchsorted(filled, places, "right") - 1]
        places = places[apart <= bins_per_sample + 1.1]
        low[places], high[places] = (np.interp(places, filled, v[filled]) for v in (low, high))
    before_low, before_high = np.append(np.nan, low[:-1]), np.append(np.nan, high[:-1])
    return (
        np.where(before_high < low, before_high, low),
        np.where(before_low > high, before_low, high),
    )


def _mark_faults(canvas: Canvas, envelope: Envelope, gaps: Sequence[Gap]) -> None:
    for gap in gaps:
        ends = np.clip(canvas.across(np.array([gap.start, gap.stop])) // 2, 0, canvas.width - 1)
        first, last = int(ends[0]), int(ends[1]) + 1
        for label in (f" gap: {one_line(gap.cause)} ", " gap "):
            start = (first + last - len(label)) // 2
            if len(label) < last - first and canvas.write(canvas.height // 2, start, label, PLAIN):
                break
        free = canvas.chars[:, first:last] == 0
        canvas.chars[:, first:last][free], canvas.inks[:, first:last][free] = ord(MISSING), FAINT
    over = np.flatnonzero(envelope.overload)
    canvas.mark(over, np.zeros_like(over), OVERLOAD, ALARM)


class Painter:
    """Makes frames. It keeps what it has read, so use it from one thread."""

    def __init__(self) -> None:
        self._scope: Scope | None = None
        self._key: object = None
        self._ranges: dict[str, Range] = {}

    def scope(self, campaign: Campaign, state: State) -> Scope:
        """What was read is kept until a zero, a calibration or a reconnection changes it."""
        key = state.revision.session, state.revision.zero, state.revision.events
        if self._scope is None or key != self._key:
            fresh, self._key = Scope(campaign, state.revision.session), key
            if self._scope is None or self._scope.basis != fresh.basis:
                self._scope = fresh
        return self._scope

    def frame(self, campaign: Campaign, state: State, view: View) -> list[Row]:
        scope = self.scope(campaign, state)
        names = [name for name in view.names if name in scope.channels.by_name]
        cells = view.width - READOUT - MARGIN
        if not names or cells < 10 or view.height < 2 + len(names):
            return []
        bins = Bins.ending(state.now if view.end is None else view.end, view.span, 2 * cells)
        edges = np.linspace(0, view.height - 2, len(names) + 1).round().astype(int)
        rows: list[Row] = []
        for place, (name, height) in enumerate(zip(names, np.diff(edges).tolist(), strict=True)):
            if place and height > LEAST_HEIGHT + 1:
                rule = "╌" * (READOUT + MARGIN - 1) + "┤" + "╌" * cells
                rows.append([Segment(rule, INKS[FAINT])])
                height -= 1
            spans = [Span("" if place else s.label, s.start, s.stop) for s in view.spans]
            rows += self._trace(scope, state, name, bins, height, spans)
        shown = (-view.span, 0.0) if view.end is None else (bins.start, bins.stop)
        line, labels = Canvas(cells, 0, shown, (0, 1)).x_axis(MARGIN)
        blank = Segment(" " * READOUT)
        if view.end is None:
            axis = Segment(f"time [s], last {view.span:g}".ljust(READOUT), INKS[FAINT])
            return [*rows, [blank, *line], [axis, *labels]]
        behind = f"‖ FROZEN {ago(state.now - view.end)} ago".ljust(READOUT)[:READOUT]
        axis = Segment("session time [s]".ljust(READOUT), INKS[FAINT])
        return [*rows, [Segment(behind, INKS[ALARM]), *line], [axis, *labels]]

    def _range(self, name: str, extent: Range | None) -> Range:
        """Kept for as long as it suits, since an axis that never rests cannot be read."""
        old = self._ranges.get(name, (0.0, 1.0))
        if extent is None:
            return old
        least = 5e-4 * max(map(abs, extent))  # so that the labels fit their margin
        low, high = widened(extent[0] - least, extent[1] + least, 0.12)
        fits = old[0] <= extent[0] and extent[1] <= old[1]
        if name not in self._ranges or not fits or high - low < 0.6 * (old[1] - old[0]):
            self._ranges[name] = low, high
        return self._ranges[name]

    def _trace(
        self, scope: Scope, state: State, name: str, bins: Bins, height: int, spans: Sequence[Span]
    ) -> list[Row]:
        pen = list(scope.channels.by_name).index(name) % 5  # red is kept for faults
        envelope = scope.envelope(name, bins)
        low, high = joined(envelope, 1 / (scope.rates(name)[1] * bins.width))
        seen = ~np.isnan(low + high)
        extent = (float(low[seen].min()), float(high[seen].max())) if seen.any() else None
        canvas = Canvas(bins.count // 2, height, (bins.start, bins.stop), self._range(name, extent))
        canvas.fill(low, high, ink_of(pen))
        _mark_faults(canvas, envelope, scope.gaps(name, bins))
        for span in spans:
            draw_span(canvas, span, bar=bool(span.label))
        marks = ticks(*canvas.y_range, min(height // 2, 5)) if extent else []
        rows = canvas.with_y_axis([mark for mark in marks if len(mark[1]) < MARGIN], MARGIN)
        readout = _readout(scope.reading(name, state), state, extent, pen)
        readout += [Segment(" " * READOUT)] * height
        return [[left, *row] for left, row in zip(readout, rows, strict=False)]
