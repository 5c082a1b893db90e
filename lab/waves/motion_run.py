"""One run of a model in waves, reduced to its responses and its mean resistance."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
from pydantic import Field

from towlab.analysis.results import Caveat, DataError, Estimate
from towlab.analysis.water import water
from towlab.analysis.waves.dispersion import HEAD_SEAS, wall_reflections_reach
from towlab.analysis.waves.response import ResponsePoint
from towlab.analysis.waves.series import Window
from towlab.daq.fields import Angle, Density, Force, Length, Speed
from towlab.daq.trace import Trace
from towlab.lab.record import Record
from towlab.lab.waves import train as trains
from towlab.lab.waves.channels import (
    MOTIONS,
    Signals,
    has_readings,
    motion_of,
    placed,
    probes_of,
    refuse_short,
    screened,
)
from towlab.lab.waves.responses import Encounter, in_irregular_waves, in_regular_waves
from towlab.lab.waves.towing import resistance_of, speed_of

CALM = 0.003  # m: a tow in waves lower than this is a calm-water run
_IMPLAUSIBLE = 25.0


class MotionsSettings(trains.TrainSettings):
    speed: Speed | None = Field(None, ge=0, description="The model's speed, if it is not recorded.")
    heading: Angle = Field(HEAD_SEAS, description="180deg is head seas, 90deg beam, 0 following.")
    model_position: Length = Field(0.0, description="Where the model is on the probes' scale.")
    wave_height: Length | None = Field(
        None, gt=0, description="A regular wave's height as calibrated without the model."
    )
    length: Length | None = Field(None, gt=0, description="The model's length.")
    beam: Length | None = Field(None, gt=0, description="The model's beam.")
    breadth: Length | None = Field(None, gt=0, description="The tank's breadth.")
    calm_resistance: Force | None = Field(
        None, ge=0, description="The resistance in calm water at the same speed."
    )
    density: Density | None = Field(None, gt=0, description="The water's density.")


@dataclass(frozen=True)
class MotionRun:
    """`sea` is regular, irregular or calm. `wave_height` is 2a, or else Hm0."""

    run: int | None
    model: str | None
    length: float | None
    beam: float | None
    density: float
    speed: float
    window: Window
    sea: str = "calm"
    wave_height: Estimate | None = None
    points: Sequence[ResponsePoint] = ()
    resistance: Estimate | None = None
    wall_reflections: bool | None = None
    warnings: Sequence[Caveat] = field(default_factory=list)


def _density(tank: Mapping[str, Any]) -> float:
    usual = water(tank.get("temperature") or 15.0, tank.get("water", "fresh"))
    return float(tank.get("density") or usual.density)


def _motions(record: Record, warnings: list[Caveat]) -> dict[str, Trace]:
    traces = {
        n: motion_of(record, role, warnings) for n, role in MOTIONS.items() if record.find(role)
    }
    if not traces:
        raise DataError(
            f"found no motion among {', '.join(record.names)}; name one, as in --column heave=NAME"
        )
    refuse_short(traces.values())
    clean = {name: screened(trace, warnings) for name, trace in traces.items()}
    if not (clean := {name: trace for name, trace in clean.items() if has_readings(trace)}):
        raise DataError("no motion has readings that change; check the sensors")
    return clean


def _is_calm(record: Record, probes: Sequence[Trace], window: Window | None) -> bool:
    if record.details.get("height") == 0 or (record.run and record.run.kind == "resistance"):
        return True
    if not record.run:
        return False
    parts = [probe.between(*window) if window else probe for probe in probes]
    heights = [8**0.5 * np.nanstd(part.values) for part in parts if has_readings(part)]
    return bool(heights) and max(heights) < CALM and not record.details.get("height")


def _walls(run: MotionRun, breadth: float | None) -> MotionRun:
    if not (breadth and run.length):
        return run
    reached = [
        point.encounter
        for point in run.points
        if wall_reflections_reach(point.encounter, run.speed, run.length, breadth)
    ]
    message = "the model's own waves can come back to it from the tank's walls"
    if reached and run.sea == "irregular":
        message += f" at encounter frequencies up to {max(reached) / math.tau:.2f} Hz"
    caveats = [Caveat("wall-reflections", message)] if reached else []
    return replace(run, wall_reflections=bool(reached), warnings=[*run.warnings, *caveats])


def _implausible(points: Sequence[ResponsePoint]) -> list[Caveat]:
    names = {
        name: None
        for point in points
        for name, response in point.responses.items()
        if response.amplitude and response.amplitude.value > _IMPLAUSIBLE
    }
    message = "is over 25 times the wave's; check its unit and the probe's"
    return [Caveat("response-implausible", f"the {name} {message}") for name in names]


def reduce_run(record: Record, _: object) -> MotionRun:
    settings = cast(MotionsSettings, record.settings)
    warnings: list[Caveat] = []
    tank = record.facility.get("tank", {})
    hull = record.subject.particulars if record.subject else {}
    speed, steady = speed_of(record, settings.speed)
    run = MotionRun(
        record.run.id if record.run else None, record.subject.name if record.subject else None,
        settings.length or hull.get("length"), settings.beam or hull.get("beam"),
        settings.density or _density(tank), speed, steady or (0.0, 0.0),
    )  # fmt: skip
    force = resistance_of(record)
    probes = placed(probes_of(record, settings.probes), settings.positions)
    if _is_calm(record, probes, steady):
        if not force:
            raise DataError("it is in calm water, and has no resistance to set the others against")
        mean, window = force.mean(steady)
        return replace(run, window=window, resistance=mean)
    motions = _motions(record, warnings)
    probes = [p for p in (screened(p, warnings) for p in probes) if has_readings(p)]
    if not (probes or settings.wave_height):
        raise DataError("found no working wave probe; name it with --probes, or give --wave-height")
    signals = Signals.of([*probes, *motions.values()])
    signals = signals.between(*steady) if steady else signals
    train = trains.find_train(signals.rows(slice(len(probes) or None)), settings, warnings)
    met = Encounter(
        probes, list(motions), speed, settings.heading, trains.depth_of(record, settings),
        settings.model_position, record.details.get("period"), warnings,
    )  # fmt: skip
    if train.regular:
        found = in_regular_waves(
            met, signals, train.frequency, settings.wave_height, not record.window
        )
    else:
        found = in_irregular_waves(met, signals, train.frequency, settings, not record.window)
    resistance = force.mean(found.window)[0] if force else None
    if math.isinf(met.depth):
        warnings.append(trains.deep_water_caveat(max(p.wavelength for p in found.points)))
    run = replace(
        run, window=found.window, sea="regular" if train.regular else "irregular",
        wave_height=found.height, points=found.points, resistance=resistance,
        warnings=warnings + _implausible(found.points),
    )  # fmt: skip
    return _walls(run, settings.breadth or tank.get("breadth"))
