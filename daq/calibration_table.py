"""Calibration points from users' tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from towlab.daq.calibration import Point
from towlab.daq.errors import InputError
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.table import read_table
from towlab.daq.roles import Role
from towlab.daq.units import from_si, quantity_of, to_si

_APPLIED = (
    "applied *", "load", "force", "weight", "torque", "height", "reference", "carga", "fuerza",
    "peso", "last", "kraft", "gewicht", "mean force newtons", "mean torque",
)  # fmt: skip
_READING = (
    "reading *", "output", "signal", "raw", "volts", "voltage", "counts", "lectura", "salida",
    "anzeige", "messwert", "spannung", "mean volts*",
)  # fmt: skip


@dataclass
class TablePoints:
    """By channel: its points in the files' order, and the unit of what was applied."""

    points: dict[str, list[Point]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)


def convert(value: float, unit: str, wanted: str) -> float:
    """A hung weight may be given as its mass."""
    if unit == wanted:
        return value
    if (quantity := quantity_of(wanted)) is None:
        raise InputError(f"cannot convert {unit} to {wanted}; give the values in {wanted}")
    return from_si(to_si(value, unit, quantity), wanted, quantity)


def read_points(
    paths: Sequence[Path], channels: Sequence[str], readings: Sequence[str], options: ReadOptions
) -> TablePoints:
    """One channel has the roles `applied` and `reading`. For a matrix, each channel names its
    column of applied loads, and `readings` name the sources' columns.

    Readings are taken as they stand, so they must be in the instrument's own unit.
    """
    loads = [Role(name, "number") for name in channels]
    if len(channels) == 1:
        loads = [Role("applied", "number", (channels[0], *_APPLIED))]
    sources = [Role(name, "number") for name in readings] or [Role("reading", "number", _READING)]
    roles = [*loads, *sources]
    as_written = options.model_copy(update={"unit": {role.name: "1" for role in roles}})
    found = TablePoints()
    for path in paths:
        table = read_table(path, as_written)
        columns = table.take(roles)
        found.warnings += columns.warnings
        found.notes += [f"{path.name}: {role}: {name!r}" for role, name in columns.headers.items()]
        for channel, role in zip(channels, loads, strict=True):
            heading = next(h for h in table.headings if h.text == columns.headers[role.name])
            if not (unit := options.unit.get(role.name) or heading.unit):
                raise InputError(
                    f"{path}: {heading.text!r} has no unit; give it with --unit {role.name}=UNIT"
                )
            wanted = found.units.setdefault(channel, unit)
            found.points.setdefault(channel, []).extend(
                Point(applied=convert(applied, unit, wanted), readings=tuple(read))
                for applied, *read in zip(*(columns[r.name] for r in (role, *sources)), strict=True)
            )
    return found
