"""Each run's means as they were read, from a campaign, a raw tow or a table of means."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from towlab.analysis.results import GRAVITY, Caveat, DataError
from towlab.analysis.water import Water
from towlab.daq.errors import InputError, suggest
from towlab.daq.particulars.hull import Hull
from towlab.daq.roles import Role
from towlab.daq.units import to_si
from towlab.lab.record import Record
from towlab.lab.resistance import roles
from towlab.lab.resistance.hulls import Register, named
from towlab.lab.resistance.tow import NO_WINDOW, Tow, tow_or_cause
from towlab.lab.source import Source


@dataclass(frozen=True)
class Reading:
    """In SI, before any correction. `see` is that of the dynamometer's calibration."""

    run: int
    model: str
    hull: Hull
    speed: float
    resistance: float
    water: Water
    temperature: float
    attitude: Mapping[str, float]
    tank: Mapping[str, Any] = field(default_factory=dict)
    see: float | None = None
    tow: Tow | None = None


@dataclass(frozen=True)
class Unreduced:
    """A run that gave no point, and why."""

    run: int
    model: str
    code: str
    reason: str


def _wanted(register: Register, names: list[str]) -> set[str]:
    """The models that `--only` keeps."""
    kept = set()
    for name in register.settings.only:
        if (found := named(name, names)) is None:
            raise InputError(f"--only: no run is of a model {name!r}; {suggest(name, names)}")
        kept.add(found)
    kept = kept or set(names)
    settings = register.settings
    if len(kept) > 1 and (settings.length or settings.wetted_surface):
        raise InputError(
            f"--length and --wetted-surface describe one model, and the runs are of "
            f"{', '.join(sorted(kept))}; give --models FILE, or pick one with --only"
        )
    return kept


def _either(source: Source, usual: Role, other: Role) -> Role:
    return other if not source.file_table.has(usual) and source.file_table.has(other) else usual


def from_table(source: Source, register: Register) -> list[Reading]:
    """Fn may stand in for the speed, and C_T for the resistance."""
    pace, drag = _either(source, roles.SPEED, roles.FN), _either(source, roles.RESISTANCE, roles.CT)
    table = source.table((pace, drag, roles.MODEL, *roles.WATER, *roles.ATTITUDE))
    labels = [str(label) for label in table.get("model", [""] * len(table.rows))]
    if any(labels) and not all(labels):
        row = table.rows[labels.index("")]
        raise InputError(f"{source.name}: row {row} names no model; fill in its cell")
    names = [register.name(label) for label in labels]
    wanted = _wanted(register, list(dict.fromkeys(names)))
    hulls, readings = {name: register.hull(name, {}) for name in wanted}, []
    for i, (row, name) in enumerate(zip(table.rows.tolist(), names, strict=True)):
        if name not in wanted:
            continue
        cells, hull = {k: float(v[i]) for k, v in table.items() if k != "model"}, hulls[name]
        for role in (pace, drag):
            if cells[role.name] <= 0:
                raise InputError(
                    f"{source.name}: row {row}: the {role.name} is zero or negative, and must be "
                    f"above zero; mend it, or leave the row out with --exclude {row}"
                )
        try:
            water, temperature = register.water(name, cells, {})
        except DataError as error:
            raise DataError(f"row {row}: {error}") from None
        speed = cells.get("speed") or cells["fn"] * math.sqrt(GRAVITY * hull.length)
        head = 0.5 * water.density * speed**2 * (hull.wetted_surface or math.nan)
        force = cells.get("resistance") or cells["ct"] * head
        attitude = {role.name: cells[role.name] for role in roles.ATTITUDE if role.name in cells}
        readings.append(Reading(row, name, hull, speed, force, water, temperature, attitude))
    return readings


def _conditions(record: Record) -> tuple[float | None, float | None]:
    """The water's temperature, and the dynamometer's SEE in N."""
    calibration = record.calibration(roles.RESISTANCE)
    see = None
    if calibration and calibration.see is not None:
        see = to_si(calibration.see, calibration.unit, "force")
    measured = record.level(roles.TEMPERATURE)
    return record.details.get("temperature") if measured is None else measured, see


def from_record(record: Record, register: Register, name: str) -> Reading | Caveat:
    """One tow's reading, or why it has none."""
    tow = record.reduced(tow_or_cause, register.settings.speed)
    if isinstance(tow, Caveat):
        return tow
    temperature, see = record.reduced(_conditions)
    tank = record.facility.get("tank", {})
    water, temperature = register.water(name, {"temperature": temperature}, tank)
    hull = register.hull(name, record.subject.particulars if record.subject else {})
    run = record.run.id if record.run else 1
    return Reading(run, name, hull, tow.speed, tow.force.value, water, temperature, tow.attitude,
                   tank, see, tow)  # fmt: skip


def _tell(source: Source, told: Mapping[Caveat, list[int]]) -> None:
    """One warning for each cause, with the runs that it touches."""
    for caveat, runs in told.items():
        who = f"run{'s' * (len(runs) > 1)} {', '.join(map(str, runs))}: " if source.campaign else ""
        source.warnings.append(replace(caveat, message=who + caveat.message))


def from_records(source: Source, register: Register) -> tuple[list[Reading], list[Unreduced]]:
    """A run that cannot be read is a warning, unless that is so of them all."""
    records = list(source.records("resistance"))
    names = [register.name(record.subject.name if record.subject else "") for record in records]
    wanted = _wanted(register, list(dict.fromkeys(names)))
    readings, unreduced, errors = [], [], []
    told: dict[Caveat, list[int]] = defaultdict(list)
    for record, name in zip(records, names, strict=True):
        if name not in wanted:
            continue
        run = record.run.id if record.run else 1
        try:
            found = from_record(record, register, name)
        except (InputError, DataError) as error:
            errors.append(error)
            found = Caveat("run-unreadable", str(error).removeprefix(f"{record.label}: "))
        if isinstance(found, Caveat):
            if not source.campaign and found.code in ("bad-speed", "bad-resistance"):
                raise DataError(found.message)
            unreduced.append(Unreduced(run, name, found.code, found.message))
            option = "--windows RUN=START,STOP" if source.campaign else "--window START STOP"
            mend = (
                f" unless a stretch is chosen with {option}"
                if found.code in (NO_WINDOW, "frozen-channel")
                else ""
            )
            told[replace(found, message=f"{found.message}; left out{mend}")].append(run)
            continue
        readings.append(found)
        for caveat in found.tow.caveats if found.tow else ():
            told[caveat].append(run)
    if errors and len(errors) == len(unreduced) and not readings:
        raise errors[0]
    _tell(source, told)
    return readings, unreduced
