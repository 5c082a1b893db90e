"""A pendulum's records: its swings, and the free swings that give its friction."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from towlab.analysis.fracture.pendulum import (
    Friction,
    Swing,
    friction_of,
    potential_energy,
    read_swing,
)
from towlab.analysis.results import DataError
from towlab.daq.errors import InputError
from towlab.daq.fields import Angle, Energy, Length, Mass, Torque, validated
from towlab.daq.particulars.materials import Pendulum
from towlab.daq.roles import Role
from towlab.lab.record import Record, RunRecord
from towlab.lab.settings import Settings
from towlab.lab.source import Source

FREE_SWING = "free-swing"
ANGLE = Role(
    "angle",
    "angle",
    ("pendulum angle", "pendulum", "theta", "ángulo", "péndulo", "pendelwinkel", "winkel"),
    required=False,
)


class PendulumSettings(Settings):
    """Each takes the place of the rig file's `[pendulum]` key."""

    moment: Torque | None = Field(
        None, gt=0, description="The pendulum's weight times its distance from the pivot."
    )
    mass: Mass | None = Field(None, gt=0, description="The effective mass at the striker.")
    length: Length | None = Field(None, gt=0, description="From the pivot to the strike.")
    release_angle: Angle | None = Field(
        None, gt=0, lt=math.pi, description="The latch's angle from hanging, such as 150deg."
    )
    capacity: Energy | None = Field(None, gt=0, description="The machine's nominal energy.")
    standard: Literal["iso", "astm"] | None = Field(
        None, description="Whose limits apply; ISO's by default."
    )


def pendulum_of(facility: Mapping[str, Mapping[str, Any]], settings: Settings) -> Pendulum:
    values = dict(facility.get("pendulum", {}))
    if isinstance(settings, PendulumSettings):
        given = settings.model_dump(include=set(Pendulum.model_fields), exclude_none=True)
        # The moment and the mass each follow from the other, so the one given must prevail.
        for key, other in (("mass", "moment"), ("moment", "mass")):
            if key in given and "length" in values | given:
                values.pop(other, None)
        values |= given
    return validated(Pendulum, values, "pendulum.")


def moment_of(pendulum: Pendulum) -> float:
    if pendulum.weight_moment is None:
        raise DataError(
            "the pendulum's moment is not known; give its moment, or its mass and length, "
            "in the rig file's [pendulum] or as options"
        )
    return pendulum.weight_moment


def available_energy(pendulum: Pendulum, swing: Swing | None = None) -> float | None:
    """The potential energy on the latch, or else the nominal capacity."""
    release = swing.release if swing else pendulum.release_angle
    if release and pendulum.weight_moment:
        return potential_energy(pendulum.weight_moment, release)
    return pendulum.capacity


def _swing(record: Record, release: float | None) -> Swing | str:
    trace = record.trace(ANGLE)
    trace = trace.between(*record.window) if record.window else trace
    if not len(trace.values):
        return "no angle was recorded"
    try:
        swing = read_swing(trace.values, trace.rate, release)
    except DataError as error:
        return str(error)
    return Swing(swing.release, swing.turns, trace.start + swing.strike)


def swing_of(record: Record, pendulum: Pendulum) -> Swing:
    """Its strike is timed from the record's start."""
    swing = record.reduced(_swing, pendulum.release_angle)
    if isinstance(swing, str):
        raise DataError(swing)
    return swing


@dataclass(frozen=True)
class FreeSwing:
    run: int
    started: datetime
    moment: float
    friction: Friction


def free_swings(source: Source) -> list[FreeSwing]:
    """The campaign's sound free swings, whichever runs `--runs` chose."""
    found = []
    for run in source.campaign.runs() if source.campaign else ():
        left_out = run.excluded or run.id in source.settings.exclude
        if not source.campaign or run.kind != FREE_SWING or run.status == "recording" or left_out:
            continue
        record = RunRecord(source.campaign, run, source.settings, source.notes)
        record.window = run.window
        try:
            pendulum = pendulum_of(record.facility, source.settings)
            moment = moment_of(pendulum)
            friction = friction_of(moment, swing_of(record, pendulum))
        except (DataError, InputError):
            continue  # `pendulum-check` says why
        found.append(FreeSwing(run.id, datetime.fromisoformat(run.started), moment, friction))
    return found
