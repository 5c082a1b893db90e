"""`motions`: a model's responses in waves, and its added resistance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from towlab.analysis.results import GRAVITY, Caveat, Estimate
from towlab.analysis.waves.response import ANGLES, ResponsePoint, added_resistance_coefficient
from towlab.lab.figure import Figure, Series
from towlab.lab.procedure import Procedure
from towlab.lab.result import Cell, Column, Headline, Result, Table, filled_table
from towlab.lab.source import Source
from towlab.lab.waves.channels import MOTIONS
from towlab.lab.waves.motion_run import MotionRun, MotionsSettings, reduce_run
from towlab.lab.waves.runs import by_run, reduce_runs
from towlab.lab.waves.towing import same_speed, speed_groups
from towlab.lab.waves.train import remembered


@dataclass(frozen=True)
class Point:
    run: MotionRun
    met: ResponsePoint

    @property
    def fn(self) -> float | None:
        return self.run.length and self.run.speed / math.sqrt(GRAVITY * self.run.length)

    @property
    def wavelength_over_l(self) -> float | None:
        return self.run.length and self.met.wavelength / self.run.length

    @property
    def period(self) -> float:
        return math.tau / self.met.omega

    @property
    def coherence(self) -> float | None:
        """The least, of the motions that have a response."""
        known = [r.coherence for r in self.met.responses.values() if r.amplitude and r.coherence]
        return min(known, default=None)

    def amplitude(self, motion: str) -> Estimate | None:
        return found.amplitude if (found := self.met.responses.get(motion)) else None

    def phase(self, motion: str) -> Estimate | None:
        return found.phase if (found := self.met.responses.get(motion)) else None


@dataclass(frozen=True)
class Added:
    calm: Estimate
    resistance: Estimate
    coefficient: Estimate | None


def calm_resistance(
    run: MotionRun, runs: Sequence[MotionRun], given: float | None
) -> Estimate | None:
    """From the calm-water runs at this speed, each brought to it as V²."""
    if given is not None or not run.speed:
        return None if given is None else Estimate(given, given, given)
    found = [
        other.resistance.scaled((run.speed / other.speed) ** 2)
        for other in runs
        if other.sea == "calm" and other.model == run.model and other.resistance
        if same_speed(other.speed, run.speed)
    ]
    if not found:
        return None
    values = np.array([each.value for each in found])
    within = math.hypot(*(each.half_width for each in found)) / len(found)
    half = max(within, 2 * float(values.std(ddof=1)) / len(found) ** 0.5 if len(found) > 1 else 0)
    return Estimate(*(float(values.mean()) + side * half for side in (0, -1, 1)))


def added_resistance(run: MotionRun, calm: Estimate | None) -> Added | None:
    if not (run.resistance and calm):
        return None
    added, coefficient = run.resistance.less(calm), None
    if run.sea == "regular" and run.wave_height and run.beam and run.length:
        amplitude = run.wave_height.scaled(0.5)
        coefficient = added_resistance_coefficient(
            added, amplitude, run.density, run.beam, run.length
        )
    return Added(calm, added, coefficient)


def _point_data(point: Point) -> dict[str, Any]:
    data: dict[str, Any] = {
        "run": point.run.run,
        "model": point.run.model,
        "speed": point.run.speed,
        "fn": point.fn,
        "period": point.period,
        "encounter_period": math.tau / point.met.encounter,
        "wavelength": point.met.wavelength,
        "wavelength_over_l": point.wavelength_over_l,
    }
    for name, found in point.met.responses.items():
        data |= {name: found.amplitude, f"{name}_phase": found.phase}
        data[f"{name}_coherence"] = found.coherence
    return data


def _run_data(run: MotionRun, added: Added | None) -> dict[str, Any]:
    keys = "run", "model", "sea", "speed", "window", "wave_height", "resistance", "wall_reflections"
    return {
        **{key: getattr(run, key) for key in keys},
        "added_resistance": added and added.resistance,
        "added_resistance_coefficient": added and added.coefficient,
    }


def _response_tables(points: Sequence[Point], motions: Sequence[str]) -> list[Table]:
    points = [point for point in points if any(map(point.amplitude, motions))]
    several = len({point.run.model for point in points}) > 1
    columns = [
        Column("run"), Column("model"), Column("speed", "m/s", ".3f"), Column("fn", "", ".3f"),
        Column("period", "s", ".3f"), Column("wavelength_over_l", "", ".3f"),
        *(Column(name, "", ".3f") for name in motions),
    ]  # fmt: skip
    rows: list[list[Cell]] = [
        [
            p.run.run, p.run.model if several else None, None if p.run.length else p.run.speed,
            p.fn, p.period, p.wavelength_over_l, *map(p.amplitude, motions),
        ]
        for p in points
    ]  # fmt: skip
    phase_columns = [Column("run"), Column("period", "s", ".3f"), Column("met every", "s", ".3f")]
    phase_columns += [Column(name, "deg", ".1f") for name in motions]
    phase_columns.append(Column("least coherence", "", ".2f"))
    phases: list[list[Cell]] = [
        [
            p.run.run, p.period, math.tau / p.met.encounter,
            *(found and found.scaled(math.degrees(1)) for found in map(p.phase, motions)),
            p.coherence,
        ]
        for p in points
    ]  # fmt: skip
    return [
        filled_table("Responses per wave amplitude; angles per wave slope", columns, rows),
        filled_table("Phase leads on the wave's crest", phase_columns, phases),
    ]


def _runs_table(runs: Sequence[MotionRun], added: Sequence[Added | None]) -> Table:
    columns = [
        Column("run"), Column("sea"), Column("speed", "m/s", ".3f"), Column("height", "mm", ".1f"),
        Column("resistance", "N", ".2f"), Column("added", "N", ".2f"), Column("σ_AW", "", ".2f"),
    ]  # fmt: skip
    rows: list[list[Cell]] = [
        [
            run.run, run.sea, run.speed, run.wave_height and 1000 * run.wave_height.value,
            run.resistance and run.resistance.value,
            *((extra.resistance, extra.coefficient) if extra else (None, None)),
        ]
        for run, extra in zip(runs, added, strict=True)
    ]  # fmt: skip
    return filled_table("Runs", columns, rows)


def _figure(
    title: str, y_label: str, points: Sequence[Point], value: Callable[[Point], Estimate | None]
) -> list[Figure]:
    by_length = all(point.run.length for point in points)
    series = []
    for model in (models := dict.fromkeys(point.run.model for point in points)):
        own = [point for point in points if point.run.model == model]
        for members in speed_groups([point.run.speed for point in own]):
            first = own[members[0]]
            group = f"Fn {first.fn:.2f}" if by_length else f"{first.run.speed:.2f} m/s"
            group = f"{model}, {group}" if len(models) > 1 else group
            for sea in ("regular", "irregular"):
                rows = sorted(
                    (p.wavelength_over_l if by_length else p.period, y.value, y.low, y.high)
                    for p in (own[i] for i in members)
                    if p.run.sea == sea and (y := value(p))
                )
                if rows:
                    x, middle, low, high = np.array(rows).T
                    label, style = f"{group}, {sea}", "points" if sea == "regular" else "line"
                    series.append(Series(label, x, middle, style, low, high, group))  # type: ignore[arg-type]
    x_label = "wavelength / model length" if by_length else "wave period [s]"
    return [Figure(title, x_label, y_label, series)] if series else []


def _per(motion: str) -> str:
    return f"{motion} / wave {'slope' if motion in ANGLES else 'amplitude'}"


def _headlines(
    points: Sequence[Point], motions: Sequence[str], added: Sequence[Added]
) -> list[Headline]:
    lines = []
    for name in motions:
        if known := [(found, p) for p in points if (found := p.amplitude(name))]:
            found, point = max(known, key=lambda pair: pair[0].value)
            label = f"Greatest {_per(name)}" if len(known) > 1 else _per(name).capitalize()
            lines.append(Headline(f"{label} (at {point.period:.3g} s)", found, spec=".3f"))
    if added:
        label = "Greatest added resistance" if len(added) > 1 else "Added resistance"
        lines.append(
            Headline(label, max((a.resistance for a in added), key=lambda e: e.value), "N")
        )
    return lines


def _methods(runs: Sequence[MotionRun]) -> list[str]:
    seas = {run.sea for run in runs}
    told = {
        "Regular waves: the ratio of fundamentals fitted at the encounter frequency, with "
        "intervals from the scatter between blocks of the steady window.": "regular" in seas,
        "Irregular waves: the cross-spectrum over the wave's spectrum, by Welch's method, with "
        "intervals from the coherence.": "irregular" in seas,
        "Added resistance: the mean in waves less that in calm water at the same speed; "
        "σ_AW = R_AW / (ρ g a² B² / L).": any(run.resistance for run in runs),
    }
    return [method for method, used in told.items() if used]


def reduce(source: Source, settings: MotionsSettings) -> Result:
    """A model's response amplitudes and phases in regular or irregular waves, and added resistance.

    Translations are per wave amplitude and angles per wave slope. At speed, the probe travels
    with the carriage.
    """
    runs, warnings = reduce_runs(
        source, ["motions", "resistance"], reduce_run, remembered(settings)
    )
    in_waves = [run for run in runs if run.sea != "calm"]
    added = [
        None
        if run.sea == "calm"
        else added_resistance(run, calm_resistance(run, runs, settings.calm_resistance))
        for run in runs
    ]
    message = "no added resistance without a calm-water run at this speed, or --calm-resistance"
    warnings += [
        (run.run, Caveat("no-calm-run", message))
        for run, extra in zip(runs, added, strict=True)
        if run.sea != "calm" and run.speed and run.resistance and not extra
    ]
    if not in_waves:
        warnings.append((None, Caveat("no-waves", "there is no run in waves yet")))
    notes = []
    if any(run.wall_reflections is None for run in in_waves):
        notes.append("for the check on wall reflections, give --length and the tank's --breadth")
    if not (source.campaign or settings.positions):
        notes.append("phases refer to the wave at the probe; otherwise give --positions")
    if not source.campaign and not runs[0].speed and settings.speed is None:
        notes.append("the model is taken to have no speed; otherwise give --speed")
    if settings.positions and "model_position" not in settings.model_fields_set:
        notes.append("phases refer to the wave at position 0; otherwise give --model-position")
    points = [Point(run, met) for run in runs for met in run.points]
    motions = [name for name in MOTIONS if any(name in p.met.responses for p in points)]
    coefficients = {id(run): a.coefficient for run, a in zip(runs, added, strict=True) if a}
    figures = [
        figure
        for name in motions
        for figure in _figure(name.capitalize(), _per(name), points, lambda p: p.amplitude(name))  # noqa: B023
    ] + _figure("Added resistance", "σ_AW", points, lambda p: coefficients.get(id(p.run)))
    return Result(
        "Motions in waves",
        {"points": list(map(_point_data, points)), "runs": list(map(_run_data, runs, added))},
        _headlines(points, motions, [extra for extra in added if extra]),
        [
            *(
                _response_tables(points, motions)
                if any(p.amplitude(m) for p in points for m in motions)
                else []
            ),
            _runs_table(runs, added),
        ],
        figures,
        by_run(warnings),
        _methods(runs),
        notes,
        {run.run: run.window for run in runs if run.run},
    )


PROCEDURE = Procedure(MotionsSettings, reduce)
