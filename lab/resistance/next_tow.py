"""`towlab next-tow`: the speeds most worth towing, the gaps in the curve, the runs to repeat."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from towlab.analysis.resistance.advice import QUARTER_KNOT, Advice, Gap, advise, gaps, opening
from towlab.analysis.resistance.fitted import FormFactor
from towlab.analysis.resistance.form_factor import NAMES, form_factor
from towlab.analysis.resistance.prohaska import LOW_SPEED_RANGE, PROHASKA_RANGE
from towlab.analysis.results import GRAVITY, Caveat, DataError
from towlab.daq.errors import InputError, suggest
from towlab.lab.figure import Figure
from towlab.lab.figure import Series as Drawn
from towlab.lab.procedure import Procedure
from towlab.lab.resistance.form_factor import FitSettings
from towlab.lab.resistance.hulls import named
from towlab.lab.resistance.series import Series, load_series
from towlab.lab.result import Cell, Column, Headline, Result, Table
from towlab.lab.source import Source

FN_STEP = 0.01  # between runs, where no scale gives the ship's speed
_KNOT = 1852 / 3600
_GAPS_SHOWN = 12
_SPEED, _FN = Column("V", "m/s", ".3f"), Column("Fn", "", ".3f")


class NextTowSettings(FitSettings):
    method: Literal["iso-fn", "prohaska", "low-speed"] | None = Field(
        None, description="Whose interval to narrow; else as `form-factor` would choose."
    )
    count: int = Field(3, ge=1, le=100, description="How many tows to advise.")
    model: str | None = Field(None, description="Advise tows of this model only.")


def _lengths(source: Source, series: Series, settings: NextTowSettings) -> dict[str, float]:
    """The models that may be advised: those towed, and a campaign's others."""
    subjects = source.campaign.subjects() if source.campaign and not settings.only else []
    lengths = {s.name: float(s.particulars["length"]) for s in subjects if s.kind == "model"}
    lengths |= {name: hull.length for name, hull in series.hulls.items()}
    if settings.model is None:
        return lengths
    if (name := named(settings.model, lengths)) is None:
        raise InputError(
            f"--model: there is no model {settings.model!r}; {suggest(settings.model, lengths)}"
        )
    return {name: lengths[name]}


def _opening(series: Series, lengths: dict[str, float], settings: NextTowSettings) -> list[Advice]:
    """Before there is a fit to improve: the model in hand, or for iso-Fn the two most unlike."""
    if not lengths:
        return []
    by_size, points = sorted(lengths, key=lambda name: -lengths[name]), series.points
    if settings.method == "iso-fn":
        models = [by_size[0], by_size[-1]]
    else:
        models = [r.model for r in series.readings if r.model in lengths][-1:] or by_size[:1]
    usual = LOW_SPEED_RANGE if settings.method == "low-speed" else PROHASKA_RANGE
    chosen = {name: lengths[name] for name in models}
    return opening(points, chosen, settings.fn_range or usual, settings.count)


def _gaps(series: Series, models: list[str]) -> list[Gap]:
    found = []
    for name, hull in series.hulls.items():
        step = FN_STEP * math.sqrt(GRAVITY * hull.length)
        step = QUARTER_KNOT / math.sqrt(hull.scale) if hull.scale else step
        if name in models:
            found += gaps(name, series.points.speed[series.points.model == name], step)
    return sorted(found, key=lambda gap: -len(gap.speeds))


def _repeats(series: Series, models: list[str]) -> list[dict[str, Any]]:
    points, found = series.points, []
    share = points.error / points.resistance
    noisy = share > max(3 * np.median(share), 0.005) if len(points) else share > 0
    for i, reading in enumerate(series.readings):
        reasons = ["far from its repeats or the curve"] if series.scatter.outlier[i] else []
        reasons += ["far noisier than the other tows"] if noisy[i] else []
        reasons += [caveat.message for caveat in reading.tow.caveats] if reading.tow else []
        if reasons and reading.model in models and not series.laminar[i]:
            found.append((reading.run, reading.model, reading.speed, "; ".join(reasons)))
    failed = [(run.run, run.model, math.nan, run.reason) for run in series.unreduced]
    keys = ("run", "model", "speed", "reason")
    return [dict(zip(keys, row, strict=True)) for row in sorted(found + failed)]


def _gap_table(series: Series, found: list[Gap]) -> Table:
    rows: list[list[Cell]] = []
    for gap in found[:_GAPS_SHOWN]:
        knots = math.sqrt(series.hulls[gap.model].scale or math.nan) / _KNOT
        middle = float(gap.speeds[len(gap.speeds) // 2])
        rows.append([gap.model, gap.start, gap.stop, len(gap.speeds), middle, middle * knots])
    columns = [Column("model"), Column("from", "m/s", ".3f"), Column("to", "m/s", ".3f"),
               Column("runs lacking"), Column("middle", "m/s", ".3f"),
               Column("ship", "kn", ".2f")]  # fmt: skip
    which = f" (the widest {_GAPS_SHOWN} of {len(found)})" if len(found) > _GAPS_SHOWN else ""
    return Table(f"Gaps in the curve{which}", columns, rows)


def _figure(series: Series, advice: list[Advice]) -> Figure:
    points = series.points
    drawn = [
        Drawn(name, points.fn[own], points.length[own], "points", group=name)
        for name, own in points.models.items()
    ]
    lengths = [tow.speed**2 / tow.fn**2 / GRAVITY for tow in advice]
    drawn.append(Drawn("advised", [tow.fn for tow in advice], lengths, "flagged"))
    return Figure("Tows made and advised", "Fn", "model length [m]", drawn)


def _advised(
    series: Series, lengths: dict[str, float], settings: NextTowSettings
) -> tuple[FormFactor | None, list[Advice], list[Caveat]]:
    points = series.points
    try:
        fit = form_factor(points, series.laminar, settings.method, settings.fn_range)
    except DataError as error:
        told = Caveat("too-few-runs", f"with no 1+k yet, the tows are spread evenly: {error}")
        return None, _opening(series, lengths, settings), [told]
    if not (towed := [name for name in lengths if name in series.hulls]):
        return fit, _opening(series, lengths, settings), list(fit.caveats)
    least_rn = 1.01 * points.rn[series.laminar].max(initial=0.0)
    advice = advise(points, series.scatter, fit, towed, settings.count, least_rn)
    return fit, advice, list(fit.caveats)


def reduce(source: Source, settings: NextTowSettings) -> Result:
    """Advise the tows that would most narrow 1+k, fill the curve, or bear repeating."""
    series = load_series(source, settings)
    lengths = _lengths(source, series, settings)
    fit, advice, warnings = _advised(series, lengths, settings)
    lacking, repeats = _gaps(series, list(lengths)), _repeats(series, list(lengths))
    now = series.budget.of_fit(fit.one_plus_k).estimate if fit else None
    columns = [Column("model"), _SPEED, _FN, Column("error of 1+k falls by", "%", ".0f")]
    rows: list[list[Cell]] = [[a.model, a.speed, a.fn, 100 * a.narrowing] for a in advice]
    tables = [Table("To narrow 1+k, in this order", columns, rows), _gap_table(series, lacking)]
    columns = [Column(series.noun), Column("model"), _SPEED, Column("why")]
    tables.append(Table("Worth repeating", columns, [list(row.values()) for row in repeats]))
    first = f"{advice[0].model} at {advice[0].speed:.3f} m/s" if advice else None
    return Result(
        "What to tow next",
        {
            "method": fit and fit.method,
            "one_plus_k": now,
            "advice": advice,
            "gaps": lacking,
            "repeat": repeats,
        },
        [Headline("tow next", first), Headline("1+k so far", now, spec=".3f")],
        [table for table in tables if table.rows],
        [_figure(series, advice)],
        warnings,
        [
            *([f"Each tow advised most lowers the variance of 1+k by {NAMES[fit.method]}, given "
               "the scatter so far (a sequential c-optimal design)."] if fit else []),
            "A gap lacks a run at each quarter knot of the ship's speed, as Telfer asks, or at "
            f"each {FN_STEP} of Fn where the scale is not known.",
        ],
        windows=series.windows if source.campaign else {},
    )  # fmt: skip


PROCEDURE = Procedure(NextTowSettings, reduce)
