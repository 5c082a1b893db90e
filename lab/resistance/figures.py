"""The figures of a resistance test."""

from collections.abc import Sequence

import numpy as np

from towlab.analysis.resistance.fairing import fair
from towlab.analysis.resistance.fitted import FormFactor
from towlab.analysis.resistance.friction import LINES, friction
from towlab.analysis.resistance.geosim import LocalSlope, contours
from towlab.analysis.resistance.points import Mask, Points
from towlab.analysis.resistance.prohaska import abscissa
from towlab.analysis.results import Floats
from towlab.daq.trace import Trace
from towlab.lab.figure import Figure, Series, Span
from towlab.lab.resistance.tow import Tow

CT = "1000·C_T"
_MOST_SAMPLES = 20_000


def _marks(points: Points, x: Floats, y: Floats, doubted: Mask, why: str = "") -> list[Series]:
    """Each model's points, the doubted ones crossed."""
    marks, crosses = [], []
    for name, own in points.models.items():
        sound, crossed = own & ~doubted, own & doubted
        marks.append(Series(name, x[sound], y[sound], "points", group=name))
        if crossed.any():
            crosses.append(Series(why, x[crossed], y[crossed], "flagged", group=name))
            why = ""
    return marks + crosses


def _levels(low: float, high: float) -> Floats:
    """Round Froude numbers, eight or so."""
    step = next((s for s in (0.005, 0.01, 0.02, 0.05) if (high - low) / s <= 9), 0.1)
    return np.arange(np.ceil(low / step - 0.05), np.floor(high / step + 0.05) + 1) * step


def _fn_label(fn: float) -> str:
    return f"Fn {fn:.3f}".removesuffix("0")


def _joint_lines(points: Points, fit: FormFactor) -> list[Series]:
    """Each model's curve and the iso-Fn contours across them, all from the one fit."""
    assert fit.joint is not None
    joint, used, lines = fit.joint, points[fit.used], []

    def line(fn: Floats, rn: Floats) -> tuple[Floats, Floats]:
        return np.log10(rn), 1000 * (joint.slope * friction(rn, points.line) + joint(fn))

    rn_per_fn = used.rn / used.fn
    for name, own in used.models.items():
        fn = np.linspace(used.fn[own].min(), used.fn[own].max(), 80)
        lines.append(Series("", *line(fn, fn * rn_per_fn[own].mean()), group=name))
    across = np.geomspace(0.93 * rn_per_fn.min(), 1.1 * rn_per_fn.max(), 20)
    levels = _levels(used.fn.min(), used.fn.max())
    waves = joint(levels)
    last = min(waves, default=0.0)
    for level, height in zip(levels, waves, strict=True):
        # Where there are no waves yet the contours all lie on (1+k)·C_F.
        if height - last > 0.08 * np.ptp(waves):
            lines.append(
                Series(_fn_label(level), *line(np.full(20, level), level * across), "guide")
            )
            last = height
    return lines


def _own_lines(points: Points, sound: Mask, x: Floats, y: Floats) -> list[Series]:
    lines = []
    for name, own in points.models.items():
        if np.sum(kept := own & sound) >= 4 and np.ptp(x[kept]) > 0.02 * x[kept].max():
            along = np.linspace(x[kept].min(), x[kept].max(), 80)
            lines.append(Series("", along, fair(x[kept], y[kept])(along), group=name))
    return lines


def classic(points: Points, doubted: Mask, fit: FormFactor | None, why: str) -> Figure:
    """C_T against log Rn, with the friction line and (1+k)·C_F. `why` names the crossed points."""
    x, y = np.log10(points.rn), 1000 * points.ct
    series = _marks(points, x, y, doubted, why)
    if fit and fit.joint:
        series += _joint_lines(points, fit)
    else:
        series += [
            Series("", np.log10(line.x), line.y, group=line.group)
            for line in _own_lines(points, ~doubted, points.rn, y)
        ]
    low, high = (x.min() - 0.04, x.max() + 0.16) if len(points) else (6.0, 7.3)
    along = np.linspace(low, high, 60)
    cf, name = 1000 * friction(10**along, points.line), LINES[points.line].name
    if fit:
        factor = fit.one_plus_k.value
        series.append(Series(f"{factor:.3f}·C_F", along, factor * cf, "dashed"))
    series.append(Series(f"C_F, {name}", along, cf))
    title = "Total resistance against Reynolds number"
    return Figure(title, "log Rn", CT, series, x_range=(low, high))


def residuary(points: Points, doubted: Mask, one_plus_k: float) -> Figure:
    """What is left for the waves, on which geosims should agree."""
    y = 1000 * (points.ct - one_plus_k * points.cf)
    less = "C_F" if one_plus_k == 1 else f"{one_plus_k:.3f}·C_F"
    series = _marks(points, points.fn, y, doubted)
    return Figure("Residuary resistance", "Fn", f"1000·(C_T − {less})", series)


def against_fn(points: Points, title: str, label: str, values: Floats) -> Figure:
    return Figure(title, "Fn", label, _marks(points, points.fn, values, ~np.isfinite(values)))


def prohaska(points: Points, fit: FormFactor, own: Mask) -> Figure:
    """Prohaska's plot of the `own` points, as far as a little past the fit's range."""
    exponent = fit.exponent or 4.0
    shown = own & (points.fn <= 1.08 * fit.fn_range[1])
    x = abscissa(points.fn, points.cf, exponent)
    series = _marks(points[shown], x[shown], (points.ct / points.cf)[shown], ~fit.used[shown])
    along = np.array([0, x[fit.used].max()])
    line = fit.one_plus_k.value + (fit.gradient or 0.0) * along
    series.append(Series(f"1+k = {fit.one_plus_k.value:.3f}", along, line, "dashed"))
    power = "⁴" if exponent == 4 else f"^{exponent:.3g}"
    return Figure("Prohaska's plot", f"Fn{power}/C_F", "C_T/C_F", series)


def slopes(local: Sequence[LocalSlope], joint: float) -> Figure:
    fn, found = [slope.fn for slope in local], [slope.one_plus_k for slope in local]
    low, high = [each.low for each in found], [each.high for each in found]
    series = [
        Series("in a band of Fn", fn, [each.value for each in found], "points", low, high),
        Series("joint fit", [min(fn), max(fn)], [joint, joint], "dashed"),
    ]
    return Figure("Iso-Fn slope, which is level if 1+k is constant", "Fn", "1+k", series)


def telfer(points: Points, fit: FormFactor) -> Figure:
    """Telfer's diagram: straight contours against Rn^(−1/3)."""
    assert fit.telfer_slope is not None
    used = points[fit.used]
    series = _marks(used, 1000 * used.rn ** (-1 / 3), 1000 * used.ct, ~used.within(*fit.fn_range))
    for contour in contours(points, fit.used, _levels(*fit.fn_range))[0]:
        x, y = contour.rn ** (-1 / 3), 1000 * contour.weights @ points.ct
        ends = np.array([0.95 * x.min(), 1.03 * x.max()])
        line = y.mean() + fit.telfer_slope.value * (ends - x.mean())
        series.append(Series(_fn_label(contour.fn), 1000 * ends, line, "guide"))
    return Figure("Telfer's diagram", "1000·Rn^(−1/3)", CT, series)


def _trace(trace: Trace, less: float = 0.0) -> Series:
    step = max(1, len(trace.values) // _MOST_SAMPLES)
    return Series("", trace.time[::step], trace.values[::step] - less)


def raw_tow(force: Trace, speed: Trace | None, tow: Tow | None) -> list[Figure]:
    """The record, with the stretches that gave the zero and the mean."""
    series, spans, y_range = [_trace(force, tow.zero or 0.0 if tow else 0.0)], [], None
    if tow:
        window, mean = (tow.force.start, tow.force.stop), tow.force.value
        spans = [Span("zero and steady window", *each) for each in (tow.rest, window) if each]
        series.append(Series(f"mean {mean:.4g} N", window, [mean, mean], "dashed"))
        # The ramps' inertia may be many times the resistance.
        top = float(np.nanmax(force.between(*window).values)) - (tow.zero or 0.0)
        y_range = (-0.3 * mean, max(1.8 * mean, 1.1 * top))
    figures = [Figure("The tow", "time [s]", "resistance [N]", series, spans, y_range=y_range)]
    if speed:
        figures.append(Figure("Carriage speed", "time [s]", "speed [m/s]", [_trace(speed)], spans))
    return figures
