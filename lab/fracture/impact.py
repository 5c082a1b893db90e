"""`towlab impact`: each Charpy bar's energy, its striker's forces, and what is amiss with it."""

import math
from collections import Counter
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from towlab.analysis.fracture.pendulum import Friction
from towlab.analysis.fracture.striker import RINGING, Blow, Diagram, read_blow
from towlab.analysis.results import GRAVITY, Caveat, DataError, Estimate
from towlab.daq.errors import InputError
from towlab.daq.fields import Duration, Energy, Number, Speed
from towlab.daq.particulars.materials import Pendulum
from towlab.daq.roles import Role
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.bars import Bar, broken_bars
from towlab.lab.fracture.conditions import merged
from towlab.lab.fracture.swings import ANGLE, PendulumSettings
from towlab.lab.procedure import Procedure
from towlab.lab.record import Record
from towlab.lab.result import Column, Headline, Result, Table
from towlab.lab.source import Source

FORCE = Role(
    "force", "force", ("striker", "striker force", "load", "f", "fuerza", "carga", "kraft"), False
)
_SYMBOLS = {"f_gy": "F_gy", "f_m": "F_m", "f_iu": "F_iu", "f_a": "F_a"}
_PENDULUM_METHOD = (
    "Energy is M (cos β − cos α), less the free swing's loss in proportion to the angle swept "
    "(ISO 148-1); a typed energy is taken as it stands."
)
_STRIKER_METHODS = (
    "The striker's force is integrated twice for deflection, and its forces are read from a curve "
    "through the ringing (ISO 14556).",
    "Shear from forces is the empirical 100 [1 − (F_iu − F_a)/(F_m + k (F_m − F_gy))].",
)


class ImpactSettings(PendulumSettings):
    friction_loss: Energy | None = Field(
        None, ge=0, description="The loss in a free half swing, in place of a recorded one."
    )
    speed: Speed | None = Field(
        None, gt=0, description="The speed at impact, where the release angle does not give it."
    )
    ringing: Duration = Field(
        RINGING, gt=0, le=0.01, description="The period of the force's oscillation."
    )
    shear_k: Number = Field(0.5, ge=0, le=1, description="k of the estimate of shear from forces.")
    agreement: Energy | None = Field(
        None, gt=0, description="How far the striker's energy may be from the pendulum's."
    )


@dataclass(frozen=True)
class Impact:
    """`reading` holds the arguments with which `_diagram` reads the record."""

    bar: Bar
    record: Record
    speed: float | None
    striker_radius: float | None
    blow: Blow | None = None
    reading: tuple[float, float, float] | None = None

    @property
    def difference(self) -> float | None:
        if self.blow is None or self.blow.total_energy is None or self.bar.energy is None:
            return None
        return self.blow.total_energy - self.bar.energy


def _diagram(record: Record, mass: float, speed: float, ringing: float) -> Diagram:
    trace = record.trace(FORCE)
    trace = trace.between(*record.window) if record.window else trace
    if not len(trace.values):
        raise DataError("the oscilloscope caught no blow; check its trigger level")
    return read_blow(trace.values, trace.rate, mass, speed, ringing)


def _blow(record: Record, *reading: float) -> tuple[Blow, tuple[Caveat, ...]]:
    diagram = _diagram(record, *reading)
    return diagram.blow, diagram.caveats


def _speed(pendulum: Pendulum, bar: Bar) -> float | None:
    release = bar.swing.release if bar.swing else pendulum.release_angle
    if not (release and pendulum.length):
        return None
    return math.sqrt(2 * GRAVITY * pendulum.length * (1 - math.cos(release)))


def _agreement(impact: Impact, pendulum: Pendulum, allowed: float | None) -> tuple[Caveat, ...]:
    if impact.difference is None or impact.bar.energy is None:
        return ()
    allowed = allowed or (5.0 if pendulum.standard == "iso" else max(1.0, 0.15 * impact.bar.energy))
    if abs(impact.difference) <= allowed:
        return ()
    message = (
        f"the striker's energy is {impact.difference:+.1f} J from the pendulum's, and "
        f"{allowed:.3g} J is the limit; check the striker's calibration"
    )
    return (Caveat("striker-disagrees", message),)


def _impact(record: Record, pendulum: Pendulum, bar: Bar, settings: ImpactSettings) -> Impact:
    speed = settings.speed or _speed(pendulum, bar)
    impact = Impact(bar, record, speed, bar.specimen.striker or pendulum.striker)
    if not record.find(FORCE):
        return impact
    try:
        if not (speed and pendulum.striking_mass):
            raise DataError(
                "the striker's record needs --mass, and --speed or --length and --release-angle"
            )
        reading = (pendulum.striking_mass, speed, settings.ringing)
        blow, flags = record.reduced(_blow, *reading)
    except (DataError, InputError) as error:
        if not record.run and bar.energy is None:
            raise
        flags = (Caveat("no-striker-record", str(error)),)
    else:
        if bar.at_least:
            blow = replace(blow, total_energy=None, propagation_energy=None)
        impact = replace(impact, blow=blow, reading=reading)
        flags += _agreement(impact, pendulum, settings.agreement)
    # A striker's file makes no claim to hold the pendulum's energy.
    kept = (f for f in bar.flags if record.run or record.find(ANGLE) or f.code != "no-energy")
    return replace(impact, bar=replace(bar, flags=(*kept, *flags)))


def impacts(source: Source, settings: ImpactSettings) -> list[Impact]:
    friction = None
    if settings.friction_loss is not None:
        loss = settings.friction_loss
        friction = Friction(Estimate(loss, math.nan, math.nan), None, loss, 1)
    found = [_impact(*broken, settings) for broken in broken_bars(source, friction)]
    breaks = Counter(impact.bar.label for impact in found)
    twice = Caveat("specimen-reused", "the specimen is in more than one run; check their subjects")
    return [
        replace(impact, bar=replace(impact.bar, flags=(*impact.bar.flags, twice)))
        if breaks[impact.bar.label] > 1
        else impact
        for impact in found
    ]


def _entry(impact: Impact, shear_k: float) -> dict[str, Any]:
    bar, blow, swing = impact.bar, impact.blow, impact.bar.swing
    striker = blow and {
        **asdict(blow),
        "shear": blow.shear(shear_k),
        "energy_difference": impact.difference,
    }
    return {
        "specimen": bar.label,
        "run": bar.run,
        "group": bar.specimen.group,
        "temperature": bar.temperature,
        "specified_temperature": bar.specified_temperature,
        "transfer_time": bar.transfer_time,
        "energy": bar.energy,
        "at_least": bar.at_least,
        "release_angle": swing and swing.release,
        "rise_angle": swing.turns[0] if swing and swing.turns else None,
        "friction": bar.friction,
        "speed": impact.speed,
        "striker_radius": impact.striker_radius,
        "shear": bar.shear,
        "lateral_expansion": bar.lateral_expansion,
        "striker": striker,
        "flags": [flag.code for flag in bar.flags],
    }


def energy_cell(bar: Bar) -> str | float | None:
    return f"> {bar.at_least:.0f}" if bar.at_least else bar.energy


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def _bar_table(found: list[Impact]) -> Table:
    columns = [Column("run"), Column("specimen"), Column("T", "°C", ".1f"),
               Column("energy", "J", ".1f"), Column("shear", "%", ".0f"),
               Column("expansion", "mm", ".2f"), Column("flags")]  # fmt: skip
    rows = [
        (bar.run, bar.label, bar.temperature, energy_cell(bar), bar.shear,
         _scaled(bar.lateral_expansion, 1e3), ", ".join(flag.code for flag in bar.flags))
        for bar in (impact.bar for impact in found)
    ]  # fmt: skip
    return Table("Bars", columns, rows)


def _striker_table(found: list[Impact], shear_k: float) -> Table:
    columns = [
        Column("specimen"),
        *(Column(symbol, "kN", ".1f") for symbol in _SYMBOLS.values()),
        *(Column(symbol, "J", ".1f") for symbol in ("W_i", "W_p", "W_t")),
        Column("−K", "J", "+.1f"),
        Column("shear", "%", ".0f"),
    ]
    rows = [
        (impact.bar.label, *(_scaled(getattr(blow, name), 1e-3) for name in _SYMBOLS),
         blow.initiation_energy, blow.propagation_energy, blow.total_energy, impact.difference,
         blow.shear(shear_k))
        for impact in found
        if (blow := impact.blow)
    ]  # fmt: skip
    return Table("Striker (−K: its total energy less the pendulum's)", columns, rows)


def force_figure(impact: Impact) -> Figure | None:
    if not impact.reading:
        return None
    diagram = _diagram(impact.record, *impact.reading)
    mm = diagram.deflection * 1e3
    series = [
        Series("striker", mm, diagram.force / 1e3),
        Series("smoothed", mm[: len(diagram.smooth)], diagram.smooth / 1e3, "dashed"),
        *(
            Series(
                symbol, [diagram.marks[name] * 1e3], [getattr(diagram.blow, name) / 1e3], "points"
            )
            for name, symbol in _SYMBOLS.items()
            if name in diagram.marks
        ),
    ]
    return Figure(f"Force on {impact.bar.label}", "deflection [mm]", "force [kN]", series)


def _figures(found: list[Impact]) -> list[Figure]:
    figures = []
    if struck := [impact for impact in found if impact.reading]:
        figures.append(force_figure(struck[-1]))
    if len(usable := [impact.bar for impact in found if impact.bar.usable]) > 1:
        points = np.array([(bar.temperature, bar.energy, bool(bar.flags)) for bar in usable], float)
        sound, doubtful = points[points[:, 2] == 0], points[points[:, 2] == 1]
        series = [Series("bars", sound[:, 0], sound[:, 1], "points")] if len(sound) else []
        if len(doubtful):
            series.append(Series("flagged", doubtful[:, 0], doubtful[:, 1], "flagged"))
        figures.append(Figure("Absorbed energy", "temperature [°C]", "energy [J]", series))
    elif not struck and found[-1].bar.swing:
        angle = found[-1].record.trace(ANGLE)
        series = [Series("", angle.time, np.degrees(angle.values))]
        figures.append(Figure(f"Swing of {found[-1].bar.label}", "time [s]", "angle [°]", series))
    return [figure for figure in figures if figure]


def reduce(source: Source, settings: ImpactSettings) -> Result:
    """Each Charpy bar's energy from the pendulum's angles, its striker's forces, and its flags.

    The source is a campaign, or one record of the angle or of the striker's force in time.
    """
    if not source.has_traces:
        raise DataError(
            "this is no record in time; give --rate if it is one, or use `towlab charpy` "
            "for a table of energies"
        )
    if not (found := impacts(source, settings)):
        raise DataError("no bar has been broken yet; record or enter a run of kind charpy")
    last = found[-1]
    if not source.campaign and not (last.record.find(ANGLE) or last.blow):
        raise DataError(
            f"found no angle or force among {', '.join(last.record.names)}; "
            "name one with --column angle=NAME or --column force=NAME"
        )
    if not source.campaign and last.bar.flagged("no-energy") and not last.blow:
        raise DataError(next(flag.message for flag in last.bar.flags if flag.code == "no-energy"))
    headlines, tables, methods = [], [], []
    if source.campaign or last.bar.swing:
        headlines.append(Headline(f"{last.bar.label} energy", energy_cell(last.bar), "J", ".1f"))
        tables.append(_bar_table(found))
        methods.append(_PENDULUM_METHOD)
    if last.blow:
        headlines.append(Headline("by the striker", last.blow.total_energy, "J", ".1f"))
    if any(impact.blow for impact in found):
        tables.append(_striker_table(found, settings.shear_k))
        methods += _STRIKER_METHODS
    return Result(
        "Charpy impacts",
        {"bars": [_entry(impact, settings.shear_k) for impact in found]},
        headlines,
        tables,
        _figures(found),
        merged((impact.bar.title, impact.bar.flags) for impact in found),
        methods,
        windows={i.bar.run: i.record.window for i in found if i.bar.run and i.record.window},
    )


PROCEDURE = Procedure(ImpactSettings, reduce)
