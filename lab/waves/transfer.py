"""A transfer function from a campaign in waves or from a table, brought to the ship's scale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from towlab.analysis.results import GRAVITY, DataError, Floats
from towlab.analysis.waves.dispersion import wave_omega
from towlab.analysis.waves.sea_state import Transfer
from towlab.daq.roles import Role
from towlab.lab.resistance.roles import SPEED
from towlab.lab.settings import Settings
from towlab.lab.source import Source
from towlab.lab.waves import motions
from towlab.lab.waves.channels import MOTIONS
from towlab.lab.waves.motion_run import MotionsSettings
from towlab.lab.waves.towing import speed_groups

_AXES = (
    Role("wavelength_over_l", "number", ("lambda/l", "λ/l", "lambda/lpp", "λ/lpp"), False),
    Role("period", "time", ("wave period", "t", "periodo", "periode"), False, "s"),
    Role("frequency", "frequency", ("wave frequency", "f", "frecuencia", "frequenz"), False, "Hz"),
    Role("omega", "frequency", ("ω", "w", "kreisfrequenz"), False, "rad/s"),
)
_ROLES = (
    *_AXES,
    Role("fn", "number", ("fr", "froude", "froude number"), False),
    Role("speed", "speed", SPEED.names, False, "m/s"),
    Role("model", None, ("modelo", "modell"), False),
    *(Role(n, "number", (f"{n} rao", f"rao {n}", f"{n} measured"), False) for n in MOTIONS),
    *(Role(f"{end} of {n}", "number", (), False) for n in MOTIONS for end in ("low", "high")),
)


@dataclass(frozen=True)
class Condition:
    """The transfer functions at one speed of the ship, in m/s."""

    model: str | None
    speed: float
    transfers: list[Transfer]


def _from_campaign(source: Source, heading: float) -> tuple[dict[str, Any], Floats, Floats]:
    """The columns that a table would have, and each point's model length and scale."""
    reading = {key: getattr(source.settings, key) for key in Settings.model_fields}
    settings = MotionsSettings(**reading, heading=heading)
    with Source(source.path, settings) as again:
        result = motions.reduce(again, settings)

        source.warnings += [*again.warnings, *result.warnings]
        runs = again.campaign.runs() if again.campaign else []
    points = result.data["points"]
    if not points:
        raise DataError("it has no run in waves yet")
    columns: dict[str, Any] = {"model": np.array([p["model"] or "" for p in points], object)}
    for key in ("wavelength_over_l", "fn", "period", "speed"):
        columns[key] = np.array([p[key] for p in points], np.float64)
    for name in MOTIONS:
        for key, end in ((name, "value"), (f"low of {name}", "low"), (f"high of {name}", "high")):
            columns[key] = np.array([getattr(p.get(name), end, None) for p in points], np.float64)
    hulls = {run.id: run.subject.particulars for run in runs if run.subject}
    length, scale = (
        np.array([hulls.get(p["run"], {}).get(key) for p in points], np.float64)
        for key in ("length", "scale")
    )
    return columns, length, scale


def _at_ship_scale(
    columns: Mapping[str, Any], length: Floats, scale: Floats
) -> tuple[Floats, Floats]:
    """Each row's wave frequency and speed, for a ship of this length or scale. NaN is unknown."""

    def column(name: str) -> Floats:
        return np.asarray(columns.get(name, np.full(len(length), np.nan)), np.float64)

    if not any(role.name in columns for role in _AXES):
        raise DataError(
            "found no wavelength_over_l, period, frequency or omega; name one with --column"
        )
    if any((column(role.name) <= 0).any() for role in _AXES):
        raise DataError("a wavelength, period or frequency is zero or negative; mend that row")
    # λ/L first: it carries over from a tank that is shallow for its longest waves.
    frequency = wave_omega(math.tau / (column("wavelength_over_l") * length)) / math.tau
    for model in (1 / column("period"), column("frequency"), column("omega")):
        frequency = np.where(np.isnan(frequency), model / np.sqrt(scale), frequency)
    speed = column("fn") * np.sqrt(GRAVITY * length)
    speed = np.where(np.isnan(speed), column("speed") * np.sqrt(scale), speed)
    if "fn" not in columns and "speed" not in columns:
        speed = np.zeros(len(length))
    if not np.isfinite(frequency + speed).any():
        by_length = (
            np.isfinite(column("wavelength_over_l")).any() or np.isfinite(column("fn")).any()
        )
        mend = (
            "--ship-length"
            if by_length and np.isnan(length).all()
            else "--scale (1 for ship's values)"
        )
        raise DataError(f"the ship's size is not known; give {mend}")
    return frequency, np.abs(speed)


def _transfers(columns: Mapping[str, Any], frequency: Floats, rows: Any) -> list[Transfer]:
    found = []
    for name in (name for name in MOTIONS if name in columns):
        known = rows[np.isfinite(columns[name][rows])]
        value = columns[name][known]
        if (value < 0).any():
            raise DataError(f"the {name} has a negative amplitude; is that column a phase?")
        ends = (columns.get(f"{end} of {name}", columns[name])[known] for end in ("low", "high"))
        low, high = (np.where(np.isfinite(end), end, value) for end in ends)
        if len(known):
            found.append(Transfer(name, frequency[known], value, low, high))
    return found


def conditions(
    source: Source, ship_length: float | None, scale: float | None, heading: float
) -> list[Condition]:
    columns: Mapping[str, Any]
    if source.campaign:
        columns, lengths, scales = _from_campaign(source, heading)
    else:
        columns = table = source.table(_ROLES)
        lengths = scales = np.full(len(table.rows), np.nan)
    scales = np.full(len(lengths), scale) if scale else scales
    lengths = np.full(len(lengths), ship_length) if ship_length else lengths * scales
    frequency, speed = _at_ship_scale(columns, lengths, scales)
    models = columns.get("model", np.full(len(speed), "", object))
    found = []
    for model in dict.fromkeys(models):
        own = np.flatnonzero((models == model) & np.isfinite(frequency + speed))
        for members in speed_groups(speed[own].tolist()):
            if transfers := _transfers(columns, frequency, own[members]):
                found.append(Condition(model or None, float(speed[own[members]].mean()), transfers))
    if not found:
        raise DataError(
            "found no response, such as heave or pitch; name one with --column heave=NAME"
        )
    return found
