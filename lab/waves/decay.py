"""`decay`: the natural period and the damping, from a free decay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.waves.decay import Decay, find_release, fit_decay
from towlab.analysis.waves.series import Window, detrended
from towlab.daq.roles import Role
from towlab.daq.units import tabled
from towlab.lab.figure import Figure, Series, Span
from towlab.lab.procedure import Procedure
from towlab.lab.record import Record
from towlab.lab.result import Cell, Column, Headline, Result, Table, filled_table
from towlab.lab.settings import Settings
from towlab.lab.source import Source
from towlab.lab.waves.channels import (
    MOTIONS,
    Signals,
    has_readings,
    motion_of,
    refuse_short,
    screened,
)
from towlab.lab.waves.runs import by_run, reduce_runs

_RESTORED = ("roll", "pitch", "heave")  # the motions that a free model has a natural period in


class DecaySettings(Settings):
    motion: Literal["roll", "pitch", "heave", "surge", "sway", "yaw"] | None = Field(
        None, description="The motion that was released, if not the one that swings the most."
    )


@dataclass(frozen=True)
class DecayRun:
    run: int | None
    model: str | None
    motion: str
    angular: bool
    scale: float | None
    window: Window
    decay: Decay
    outline: tuple[Floats, Floats]
    warnings: list[Caveat]


def _swing(record: Record, role: Role) -> float:
    """How far a motion moves the model, in m at an arm of one metre."""
    trace = motion_of(record, role, [])
    return float(np.nanstd(detrended(trace.values))) if has_readings(trace) else 0.0


def _role(record: Record, motion: str | None) -> Role:
    chosen = motion or next((name for name in MOTIONS if name in record.settings.column), None)
    roles = [MOTIONS[name] for name in ([chosen] if chosen else _RESTORED)]
    if found := [role for role in roles if record.find(role)]:
        return max(found, key=lambda role: _swing(record, role))
    if len(record.names) != 1:
        raise DataError(
            f"found no {chosen or 'roll, pitch or heave'} among {', '.join(record.names)}; "
            f"name it, as in --column {chosen or 'roll'}=NAME"
        )
    name = record.names[0]
    unit = record.settings.unit.get(name) or record.channel(name).unit
    like = MOTIONS[chosen or ("heave" if tabled(unit, "length") else "roll")]
    return replace(like, name=chosen or name, names=(name,))


def _reduce_run(record: Record, motion: str | None) -> DecayRun:
    warnings: list[Caveat] = []
    role = _role(record, motion)
    trace = motion_of(record, role, warnings)
    refuse_short([trace])
    whole = Signals.of([screened(trace, warnings)])
    if record.window:
        part = whole.between(*record.window)
    else:
        part = whole.part(find_release(whole.values[0], whole.rate))
    decay = fit_decay(part.values[0], part.rate)
    subject = record.subject
    return DecayRun(
        record.run.id if record.run else None, subject.name if subject else None, role.name,
        role.quantity == "angle", subject.particulars.get("scale") if subject else None,
        part.window, decay, whole.outline(0, centred=False), [*warnings, *decay.caveats],
    )  # fmt: skip


def _data(run: DecayRun) -> dict[str, Any]:
    decay = run.decay
    return {
        "run": run.run,
        "model": run.model,
        "motion": run.motion,
        "window": run.window,
        "natural_period": decay.period,
        "omega0": decay.omega,
        "linear_damping": decay.linear,
        "quadratic_damping": decay.quadratic,
        "damping_ratio": decay.ratio,
        "amplitude": decay.amplitude,
        "offset": decay.offset,
        "residual": decay.residual,
        "ship_period": decay.period.scaled(math.sqrt(run.scale)) if run.scale else None,
    }


def _shown_unit(run: DecayRun) -> tuple[str, float]:
    return ("deg", math.degrees(1)) if run.angular else ("mm", 1000.0)


def _figures(run: DecayRun) -> list[Figure]:
    (unit, size), decay = _shown_unit(run), run.decay
    title = f", run {run.run}" if run.run else ""
    motion = [
        Series("measured", run.outline[0], size * run.outline[1]),
        Series("fitted", run.window[0] + decay.time, size * decay.fitted, "dashed"),
    ]
    ends = np.array([0, decay.peaks.max(initial=decay.amplitude)])
    damping = [
        Series("from swing to swing", size * decay.peaks, 100 * decay.decrements, "points"),
        Series("fitted", size * ends, 100 * decay.ratio_at(ends)),
    ]
    spans = [Span("free decay", *run.window)]
    return [
        Figure(f"Free decay{title}", "time [s]", f"{run.motion} [{unit}]", motion, spans),
        Figure(f"Damping{title}", f"amplitude [{unit}]", "share of critical [%]", damping),
    ]


def _tables(runs: Sequence[DecayRun]) -> list[Table]:
    tables = []

    for model, motion in dict.fromkeys((run.model, run.motion) for run in runs):
        own = [run for run in runs if (run.model, run.motion) == (model, motion)]
        unit, size = _shown_unit(own[0])
        columns = [
            Column("run"),
            Column("period", "s", ".4f"),
            Column("B1", "1/s", ".4f"),
            Column("B2", "1/rad" if own[0].angular else "1/m", ".3f"),
            Column("damping", "%", ".2f"),
            Column("at", unit, ".1f"),
        ]
        rows: list[list[Cell]] = [
            [run.run, d.period, d.linear, d.quadratic, d.ratio.scaled(100), size * d.amplitude]
            for run in own
            for d in [run.decay]
        ]
        title = f"Decay in {motion}" + (f", {model}" if model else "")
        tables.append(filled_table(title, columns, rows))
    return tables


def _headlines(run: DecayRun) -> list[Headline]:
    (unit, size), decay = _shown_unit(run), run.decay
    which = f"{run.motion}, run {run.run}" if run.run else run.motion
    at = f"{size * decay.amplitude:.3g} {unit}"
    lines = [
        Headline(f"Natural period ({which})", decay.period, "s", ".5g"),
        Headline("Linear damping B1", decay.linear, "1/s", ".3g"),
        Headline("Quadratic damping B2", decay.quadratic, "1/rad" if run.angular else "1/m", ".3g"),
        Headline(f"Damping at {at}", decay.ratio.scaled(100), "% of critical", ".3g"),
    ]
    if run.scale:
        lines.append(Headline("Ship's period", decay.period.scaled(math.sqrt(run.scale)), "s"))
    return lines


def reduce(source: Source, settings: DecaySettings) -> Result:
    """The natural period, and linear and quadratic damping, with the release found automatically.

    The headlines, and the keys beside `runs`, are those of the last run.
    """
    runs, warnings = reduce_runs(source, ["decay"], _reduce_run, settings.motion)
    every = [_data(run) for run in runs]
    return Result(
        "Free decay",
        {**every[-1], "runs": every if source.campaign else []},
        _headlines(runs[-1]),
        _tables(runs),
        _figures(runs[-1]),
        by_run(warnings),
        [
            "The solution of x'' + B1 x' + B2 x'|x'| + ω0² x = 0 is fitted to the motion by least "
            "squares, with a free offset; intervals by a jackknife over ten blocks of it.",
            "The share of critical damping is (B1 + 8 ω0 A B2 / 3π) / 2ω0 at the mean amplitude A.",
        ],
        windows={run.run: run.window for run in runs if run.run},
    )


PROCEDURE = Procedure(DecaySettings, reduce)
