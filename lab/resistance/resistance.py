"""`towlab resistance`: tows to Fn, Rn, C_T and C_F."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from towlab.analysis.resistance.budget import SOURCES, Carried
from towlab.analysis.resistance.corrections import at_viscosity
from towlab.analysis.resistance.fitted import UNRELIABLE, FormFactor
from towlab.analysis.resistance.form_factor import form_factor
from towlab.analysis.results import Caveat, DataError, Estimate
from towlab.analysis.water import water
from towlab.daq.fields import Number
from towlab.lab.figure import Figure
from towlab.lab.procedure import Procedure
from towlab.lab.resistance import figures, roles
from towlab.lab.resistance.hulls import HullSettings
from towlab.lab.resistance.readings import Reading
from towlab.lab.resistance.series import Series, load_series
from towlab.lab.result import Cell, Column, Headline, Result, Table
from towlab.lab.source import Source

Row = dict[str, Any]

_BASES = {
    "repeats": "pooled from the repeats",
    "curve": "that about each model's fair curve, since there are few repeats",
    "within-tow": "only that within each tow, since there are too few runs to compare",
    "none": "not known from so few runs",
}


class ResistanceSettings(HullSettings):
    form_factor: Number | None = Field(
        None, gt=0, le=3, description="1+k for the correction to 15 °C; else the series' own, or 1."
    )


def interval(carried: Carried) -> Estimate | None:
    return carried.estimate if math.isfinite(carried.estimate.low) else None


def _sound_fit(series: Series) -> FormFactor | None:
    try:
        fit = form_factor(series.points, series.laminar)
    except DataError:
        return None
    return None if any(caveat.code == UNRELIABLE for caveat in fit.caveats) else fit


def _attitude(reading: Reading, upwards: bool) -> tuple[float, float]:
    """Sinkage, positive downwards, and trim, positive bow up."""
    sign, told = -1 if upwards else 1, reading.attitude
    fore, aft = (sign * told.get(end, math.nan) for end in ("sinkage_fore", "sinkage_aft"))
    sinkage = sign * told["sinkage"] if "sinkage" in told else (fore + aft) / 2
    span = reading.hull.lpp or reading.hull.length
    return sinkage, told.get("trim", math.atan((aft - fore) / span))


def _runs(series: Series, settings: ResistanceSettings, one_plus_k: float) -> list[Row]:
    points, rows = series.points, []
    salt = len(points) and np.median(points.density) > 1012
    ct15 = at_viscosity(points, water(15, "sea" if salt else "fresh").viscosity, one_plus_k)
    names = ("speed", "resistance", "fn", "rn", "ct", "cf", "density", "viscosity", "blockage")
    for i, reading in enumerate(series.readings):
        carried = series.budget.of_mean(np.eye(1, len(points), i)[0])
        sinkage, trim = _attitude(reading, settings.sinkage_up)
        force = reading.tow.force if reading.tow else None
        tare = reading.resistance - points.resistance[i]
        rows.append(
            {"run": reading.run, "model": reading.model}
            | {name: float(getattr(points, name)[i]) for name in names}
            | {
                "ct_interval": interval(carried),
                "uncertainty": carried.shares,
                "ct15": ct15[i],
                "temperature": reading.temperature,
                "tare": tare,
                "sinkage": sinkage,
                "trim": trim,
                "resistance_interval": force
                and Estimate.from_error(force.value - tare, force.error, force.dof),
                "zero": reading.tow and reading.tow.zero,
                "window": force and (force.start, force.stop),
                "laminar": bool(series.laminar[i]),
                "outlier": bool(series.scatter.outlier[i]),
            }
        )
    return rows


def _repeats(series: Series) -> list[Row]:
    points, rows = series.points, []
    for mask in series.scatter.repeats:
        carried = series.budget.of_mean(mask / mask.sum())
        rows.append(
            {
                "model": str(points.model[mask][0]),
                "runs": points.run[mask],
                "speed": points.speed[mask].mean(),
                "fn": points.fn[mask].mean(),
                "ct": carried.estimate,
                "standard_deviation": points.ct[mask].std(ddof=1),
                "uncertainty": carried.shares,
            }
        )
    return rows


def _thousand_ct(run: Row) -> Cell:
    found: Estimate | None = run["ct_interval"]
    return found.scaled(1000) if found else float(1000 * run["ct"])


def _run_tables(series: Series, runs: Sequence[Row]) -> list[Table]:
    which = [Column(series.noun), Column("model")]
    columns = [*which, Column("V", "m/s", ".3f"), Column("R_T", "N"), Column("Fn", "", ".4f"),
               Column("Rn/10⁶", "", ".3f"), Column("1000 C_T", "", ".3f"),
               Column("at 15 °C", "", ".3f"), Column("1000 C_F", "", ".3f"),
               Column("flag")]  # fmt: skip
    rows = [
        [r["run"], r["model"], r["speed"], r["resistance"], r["fn"], r["rn"] / 1e6, _thousand_ct(r),
         1000 * r["ct15"], 1000 * r["cf"], "laminar" if r["laminar"] else "outlier" * r["outlier"]]
        for r in runs
    ]  # fmt: skip
    tables = [Table("Runs", columns, rows)]
    extras = {
        "tare": (Column("tare", "N"), 1.0),
        "blockage": (Column("ΔV/V", "%", ".3f"), 100.0),
        "sinkage": (Column("sinkage", "mm", ".2f"), 1000.0),
        "trim": (Column("trim", "deg", ".3f"), 180 / math.pi),
    }
    if shown := {k: v for k, v in extras.items() if any(abs(run[k]) > 0 for run in runs)}:
        columns = [*which, Column("Fn", "", ".4f"), *(column for column, _ in shown.values())]
        rows = [
            [r["run"], r["model"], r["fn"], *(r[key] * size for key, (_, size) in shown.items())]
            for r in runs
        ]
        tables.append(Table("Corrections and running attitude", columns, rows))
    return tables


def _repeat_table(series: Series, repeats: Sequence[Row]) -> Table:
    columns = [Column("model"), Column(f"{series.noun}s"), Column("V", "m/s", ".3f"),
               Column("mean 1000 C_T", "", ".3f"), Column("deviation", "%", ".2f")]  # fmt: skip
    rows = [
        [r["model"], series.points.listed(mask), r["speed"], r["ct"].scaled(1000),
         100 * r["standard_deviation"] / r["ct"].value]
        for r, mask in zip(repeats, series.scatter.repeats, strict=True)
    ]  # fmt: skip
    return Table("Repeats", columns, rows)


def _budget_table(series: Series, runs: Sequence[Row]) -> Table:
    """For the slowest and the fastest run of each model; the JSON has every run's."""
    known = [s for s in SOURCES if runs[0]["uncertainty"][s] is not None]
    rows: list[list[Cell]] = []
    for name in series.hulls:
        own = sorted((run for run in runs if run["model"] == name), key=lambda run: run["speed"])
        for run in own[:: max(len(own) - 1, 1)]:
            shares = [run["uncertainty"][source] for source in known]
            shares.append(run["ct_interval"].half_width)
            rows.append([name, run["fn"], *(100 * share / run["ct"] for share in shares)])
    sources = [Column(name.replace("_", " "), "%", ".2f") for name in [*known, "95 % total"]]
    columns = [Column("model"), Column("Fn", "", ".3f"), *sources]
    return Table("Standard uncertainty of C_T by source", columns, rows)


def _figures(
    source: Source, series: Series, runs: list[Row], fit: FormFactor | None
) -> list[Figure]:
    points, doubted = series.points, series.laminar | series.scatter.outlier
    drawn = [figures.classic(points, doubted, fit, "laminar or outlier")]
    if len(points) > 1:
        drawn.append(figures.residuary(points, doubted, fit.one_plus_k.value if fit else 1.0))
        drawn.append(figures.against_fn(points, "Resistance", "R_T [N]", points.resistance))
        for key, label, size in (("sinkage", "mm", 1000), ("trim", "deg", 180 / math.pi)):
            if np.isfinite(values := np.array([run[key] for run in runs])).any():
                drawn.append(
                    figures.against_fn(points, key.title(), f"{key} [{label}]", size * values)
                )
    one_tow = not source.campaign or len(source.settings.runs) == 1
    if source.has_traces and one_tow and (record := next(source.records("resistance"), None)):
        speed = record.trace(roles.SPEED) if record.find(roles.SPEED) else None
        tow = series.readings[0].tow if series.readings else None
        return figures.raw_tow(record.trace(roles.RESISTANCE), speed, tow)
    return drawn


def _headlines(series: Series, runs: Sequence[Row]) -> list[Headline]:
    if not runs or (series.noun == "row" and len(runs) > 1):
        return [Headline("runs", len(runs)), Headline("models", len(series.hulls))]
    last = runs[-1]
    which = f"run {last['run']}: " if len(runs) + len(series.unreduced) > 1 else ""
    return [
        Headline(f"{which}1000 C_T", _thousand_ct(last), spec=".3f"),
        Headline("R_T", last["resistance_interval"] or last["resistance"], "N"),
        Headline("V", last["speed"], "m/s", ".3f"),
        Headline("Fn", last["fn"], spec=".4f"),
    ]


def _methods(series: Series, one_plus_k: float, shares: Row) -> list[str]:
    unstated = [s.replace("_", " ") for s in SOURCES[:-1] if shares.get(s) is None]
    lacking = f" They leave out what was not stated: {', '.join(unstated)}." if unstated else ""
    return [
        *series.methods,
        f"C_T at 15 °C is C_T + (1+k)(C_F15 − C_F), with 1+k = {one_plus_k:.3f}.",
        "Intervals are 95 %, after ITTC 7.5-02-02-02 and the GUM. The scatter from tow to tow is "
        f"{_BASES[series.scatter.basis]}.{lacking}",
    ]


def reduce(source: Source, settings: ResistanceSettings) -> Result:
    """Reduce tows to Fn, Rn, C_T and C_F, each with its uncertainty.

    SOURCE is a campaign, a table of run means (speed, resistance, model), or one raw tow (time,
    speed, resistance).
    """
    source.require_kind("resistance")
    series = load_series(source, settings)
    fit = _sound_fit(series)
    one_plus_k = settings.form_factor or (fit.one_plus_k.value if fit else 1.0)
    runs, repeats = _runs(series, settings, one_plus_k), _repeats(series)
    tables = _run_tables(series, runs)
    if repeats:
        tables.append(_repeat_table(series, repeats))
    if runs and runs[0]["ct_interval"]:
        tables.append(_budget_table(series, runs))
    nothing = not runs and not series.unreduced
    return Result(
        "Resistance",
        {
            "line": settings.line,
            "runs": runs,
            "repeats": repeats,
            "scatter_from": series.scatter.basis,
            "unreduced": series.unreduced,
        },
        _headlines(series, runs),
        tables if runs else [],
        _figures(source, series, runs, fit),
        [Caveat("no-runs", "there is no finished tow yet")] if nothing else [],
        _methods(series, one_plus_k, runs[0]["uncertainty"] if runs else {}),
        windows=series.windows if source.campaign else {},
    )


PROCEDURE = Procedure(ResistanceSettings, reduce)
