"""What the two materials rigs share: a run's specimen, its temperature and its typed details."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from towlab.analysis.results import Caveat
from towlab.daq.fields import validated
from towlab.daq.particulars.materials import Specimen
from towlab.daq.roles import Role
from towlab.lab.record import Record

SPECIMEN_TEMPERATURE = Role(
    "specimen_temperature",
    "temperature",
    ("temperature", "temperatura probeta", "temperatura", "probentemperatur", "temperatur"),
    required=False,
)
BATH_TEMPERATURE = Role(
    "bath_temperature", "temperature", ("bath", "baño", "badtemperatur", "bad"), required=False
)
_NAMED = 6  # specimens in one warning


@dataclass(frozen=True)
class Range:
    """What a typed detail can be, in SI, and how it is shown."""

    low: float
    high: float
    unit: str
    size: float = 1.0

    def fault(self, key: str, value: object) -> str | None:
        if isinstance(value, int | float) and self.low <= value <= self.high:
            return None
        shown = f"{value / self.size:g} {self.unit}" if isinstance(value, int | float) else value
        return (
            f"{key} of {shown} is outside {self.low / self.size:g} to "
            f"{self.high / self.size:g} {self.unit}"
        )


RANGES = {
    "temperature": Range(-273.15, 1200, "°C"),
    "measured_temperature": Range(-273.15, 1200, "°C"),
    "energy": Range(0, 1e5, "J"),
    "friction_loss": Range(0, 100, "J"),
    "shear": Range(0, 100, "%"),
    "lateral_expansion": Range(0, 0.01, "mm", 1e-3),
    "fibrous_depth": Range(0, 0.2, "mm", 1e-3),
    "transfer_time": Range(0, 1e6, "s"),
    "soak_time": Range(0, 1e7, "s"),
}


def typed_values(record: Record) -> tuple[dict[str, float], list[Caveat]]:
    """The run's numeric details, less the impossible ones."""
    values, flags = {}, []
    for key, value in record.details.items():
        if key not in RANGES:
            continue
        if fault := RANGES[key].fault(key, value):
            message = f"{fault} and is left out; type it again with its unit"
            flags.append(Caveat("impossible-detail", message))
        else:
            values[key] = float(value)
    return values, flags


def specimen_of(record: Record) -> Specimen:
    if not record.subject or record.subject.kind != "specimen":
        return Specimen()
    return validated(Specimen, record.subject.particulars, f"{record.subject.name}: ")


def name_of(record: Record) -> str:
    if record.subject:
        return record.subject.name
    return record.label if record.run else PurePath(record.label).stem


def _recorded_temperature(record: Record) -> float | None:
    for role in (SPECIMEN_TEMPERATURE, BATH_TEMPERATURE):
        if record.find(role):
            values = record.trace(role).values
            # The median, since the bath may be sent on to the next temperature within the run.
            if np.isfinite(values).any():
                return float(np.nanmedian(values))
            if (level := record.level(role)) is not None:
                return level
    return None


def temperature_of(
    record: Record, typed: dict[str, float], tolerance: float
) -> tuple[float | None, list[Caveat]]:
    """A thermometer's typed reading, or else the recorded one, or else the specified one."""
    specified, measured = typed.get("temperature"), typed.get("measured_temperature")
    if measured is None:
        measured = record.reduced(_recorded_temperature)
    if measured is None or specified is None or abs(measured - specified) <= tolerance + 1e-9:
        return specified if measured is None else measured, []
    message = f"tested at {measured:.1f} °C, more than {tolerance:g} K from {specified:g} °C"
    return measured, [Caveat("temperature-out-of-limits", message)]


def soak_flags(typed: dict[str, float], needed: float) -> list[Caveat]:
    if (soaked := typed.get("soak_time", needed)) >= needed:
        return []
    return [Caveat("soak-too-short", f"soaked for {soaked:.0f} s of the {needed:g} s needed")]


def merged(flagged: Iterable[tuple[str, Sequence[Caveat]]]) -> list[Caveat]:
    """One warning for each code, naming the specimens that have it."""
    names: dict[str, dict[str, list[str]]] = {}
    for name, flags in flagged:
        for flag in flags:
            names.setdefault(flag.code, {}).setdefault(flag.message, []).append(name)

    def listed(items: list[str], joint: str) -> str:
        more = f" and {len(items) - _NAMED} more" if len(items) > _NAMED else ""
        return joint.join(items[:_NAMED]) + more

    return [
        Caveat(code, listed([f"{listed(who, ', ')}: {text}" for text, who in texts.items()], "; "))
        for code, texts in names.items()
    ]
