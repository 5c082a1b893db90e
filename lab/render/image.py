"""Figures as PNG, SVG and PDF, through matplotlib's objects: no pyplot, so no window opens."""

import io
import math
import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Sheet
from matplotlib.transforms import Bbox

from towlab.daq.errors import InputError
from towlab.lab.figure import Figure
from towlab.lab.render.curves import Curve, curves_of, legend_of, one_line, ranges_of

# Okabe and Ito's colours, which colour-blind readers can tell apart, without the faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222")
MARKERS = "o^sDv<>P"
DASHES = ("-", (0, (7, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (7, 1.5, 1, 1.5, 1, 1.5)), (0, (11, 2)))
GREY = "#777777"
# Without dates, the same figures give the same file.
METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}
STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#ececec",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "mathtext.default": "regular",
    "text.usetex": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "towlab",
}
SYMBOL = re.compile(r"(?<![\w.])(Δ?[A-Za-zα-ωΔ])_([A-Z][A-Z0-9]{0,2}|[a-z]{1,2}0?|max|\d)(?![\w])")
# matplotlib's settings are global, and the console writes reports from a thread.
_drawing = threading.Lock()


def save(figures: Sequence[Figure], path: Path) -> None:
    """Write the figures on one sheet: the first across the top, the rest in pairs below."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in METADATA:
        raise InputError(f"{path}: a figure is written as .png, .svg or .pdf; end the name so")
    if not figures:
        raise InputError(f"{path}: there is no figure to write")
    content = _rendered(figures, kind, STYLE)
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from error


def svg(figure: Figure) -> str:
    """An `<svg>` element to put in an HTML page. Its text can be searched and copied."""
    document = _rendered([figure], "svg", {**STYLE, "svg.fonttype": "none"}).decode()
    # The groups' ids would repeat from one figure of a page to the next, and nothing uses them.
    return re.sub(r'<g id="[^"]*"', "<g", document[document.index("<svg") :])


def _rendered(figures: Sequence[Figure], kind: str, style: dict[Any, Any]) -> bytes:
    rest = figures[1:]
    heights = [5.0] + [3.7] * math.ceil(len(rest) / 2)
    content = io.BytesIO()
    with _drawing, matplotlib.rc_context(style):
        sheet = Sheet(figsize=(10 if rest else 8.5, sum(heights)), layout="constrained")
        grid = sheet.add_gridspec(len(heights), 2, height_ratios=heights)
        places = [grid[0, :], *(grid[1 + n // 2, n % 2] for n in range(len(rest)))]
        if len(rest) % 2:
            places[-1] = grid[-1, :]
        names = []
        for figure, place in zip(figures, places, strict=True):
            axes = sheet.add_subfigure(place).add_subplot()
            names.append(_draw(axes, figure, wide=len(place.colspan) == 2))
        if any(len(each) > 1 for each in names):
            sheet.draw_without_rendering()
            for each in names:
                _thin(each)
        sheet.savefig(content, format=kind, dpi=150, metadata=METADATA[kind])
    return content.getvalue()


def _text(text: str) -> str:
    """Symbols such as C_T get real subscripts. Nothing else is ever read as mathematics."""
    text = one_line(text)
    if "$" in text or "\\" in text:
        return text.replace("$", r"\$")
    return SYMBOL.sub(r"$\1_{\2}$", text)


def _draw(axes: Axes, figure: Figure, wide: bool) -> list[Artist]:
    """Returns the names of the guides, which may need thinning once the layout is known."""
    curves = curves_of(figure)
    x_range, y_range = ranges_of(figure, curves)
    axes.set(xlim=x_range, ylim=y_range, xlabel=_text(figure.x_label), ylabel=_text(figure.y_label))
    axes.set_title(_text(figure.title), fontsize=11 if wide else 9.5, wrap="$" not in figure.title)
    with_points = {curve.pen for curve in curves if curve.style == "points"}
    bare = list(dict.fromkeys(c.pen for c in curves if c.style == "line"))
    bare = [pen for pen in bare if pen not in with_points]
    handles = {id(curve): _plot(axes, curve, bare) for curve in curves}
    entries = [(curve.label, handles[id(curve)]) for curve in legend_of(curves)]
    shaded = {
        span.label: axes.axvspan(span.start, span.stop, color="#56B4E9", alpha=0.16, linewidth=0)
        for span in figure.spans
        if math.isfinite(span.start) and math.isfinite(span.stop)
    }
    entries += [(label, patch) for label, patch in shaded.items() if label]
    if entries:
        _legend(axes, entries, wide)
    return [name for curve in curves if curve.style == "guide" for name in _name(axes, curve)]


def _plot(axes: Axes, curve: Curve, bare: Sequence[int]) -> Artist:
    """`bare` holds the pens of lines with no points to know them by: they differ in dash too."""
    colour = GREY if curve.pen < 0 else COLOURS[curve.pen % len(COLOURS)]
    look: dict[str, Any]
    if curve.style == "points":
        size = 5 if len(curve.x) < 300 else 2
        look = {"ls": "", "marker": MARKERS[curve.pen % len(MARKERS)], "ms": size, "zorder": 4}
        look |= {"mec": "white", "mew": 0.3}
    elif curve.style == "flagged":
        look = {"ls": "", "marker": "x", "ms": 5, "mew": 1.1, "zorder": 3}
    elif curve.style == "guide":
        look = {"lw": 0.6, "zorder": 1.8}
    elif curve.style == "dashed":
        look = {"lw": 1.2, "ls": (0, (4, 2.5))}
    elif len(curve.x) > 1000:
        look = {"lw": 0.7}
    else:
        look = {"lw": 1.4, "ls": DASHES[bare.index(curve.pen) % 5] if curve.pen in bare else "-"}
    if curve.band and curve.is_points:
        axes.vlines(curve.x, *curve.band, color=colour, linewidth=0.9)
    elif curve.band:
        axes.fill_between(curve.x, *curve.band, color=colour, alpha=0.16, linewidth=0)
    return axes.plot(curve.x, curve.y, color=colour, **look)[0]


def _legend(axes: Axes, entries: Sequence[tuple[str, Artist]], wide: bool) -> None:
    """Outside the axes, so never over the data: beside a wide figure and under a narrow one."""
    most = 22 if wide else 12
    shown = [label if len(label) <= 48 else label[:47] + "…" for label, _ in entries[:most]]
    longest = max(map(len, shown))
    beside = wide and (longest <= 30 or len(shown) > 8)
    columns = 1 if beside else max((110 if wide else 60) // (longest + 8), 1)
    legend = axes.figure.legend(
        [handle for _, handle in entries[:most]],
        ["label"] * len(shown),  # set below, since matplotlib drops one that starts with "_"
        loc="outside right center" if beside else "outside lower center",
        ncols=columns,
        title=f"first {most} of {len(entries)}" if len(entries) > most else None,
    )
    for text, label in zip(legend.get_texts(), shown, strict=True):
        text.set_text(_text(label))


def _name(axes: Axes, curve: Curve) -> list[Artist]:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    along = np.linspace(0, len(curve.x) - 1, 20 * max(len(curve.x) - 1, 0) + 1)
    if not curve.label or not len(curve.x):
        return []
    x, y = (np.interp(along, np.arange(len(values)), values) for values in (curve.x, curve.y))
    seen = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
    if not len(seen):
        return []
    end = (x[seen[-1]], y[seen[-1]])
    look: dict[str, Any] = {"textcoords": "offset points", "fontsize": 7.5, "color": "#555555"}
    return [axes.annotate(_text(curve.label), end, (5, 0), va="center", **look)]


def _thin(names: Sequence[Artist]) -> None:
    """Hide each name that would be printed over an earlier one."""
    taken: list[Bbox] = []
    for name in names:
        box = name.get_window_extent()
        if box.count_overlaps(taken):
            name.set_visible(False)
        else:
            taken.append(box)
