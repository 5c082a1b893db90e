"""Slow-bend specimens from a campaign, a testing machine's export, or a table of results."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from towlab.analysis.fracture.slow_bend import Bend, BendCurve, read_bend
from towlab.analysis.results import Caveat, DataError, Floats
from towlab.daq.errors import InputError
from towlab.daq.fields import Compliance, Length, validated
from towlab.daq.particulars.materials import Press
from towlab.daq.roles import TIME, Role
from towlab.lab.fracture import conditions
from towlab.lab.record import Record
from towlab.lab.settings import Settings
from towlab.lab.source import Source

if TYPE_CHECKING:
    from towlab.daq.files.table import Columns

LOAD = Role(
    "load",
    "force",
    ("force", "carga", "fuerza", "kraft", "standardkraft", "standard force", "last", "ch 1 kraft",
     "axial force", "compressive load", "flexure load", "flexural load", "p", "f"),
)  # fmt: skip
DEFLECTION = Role(
    "deflection",
    "length",
    ("flecha", "durchbiegung", "displacement", "extension", "travel", "stroke", "desplazamiento",
     "deflexión", "recorrido", "standardweg", "weg", "ch 1 weg", "axial displacement",
     "compressive extension", "flexure extension", "crosshead", "traversenweg", "position",
     "maschine"),
)  # fmt: skip
_AT_MAX_LOAD = Role(
    "deflection_at_max_load",
    "length",
    ("deflection at maximum load", "flecha a carga máxima", "durchbiegung bei höchstlast"),
    required=False,
)
_FIBROUS = Role(
    "fibrous_depth", "length", ("fibrous", "profundidad fibrosa", "fibra", "sehnige tiefe"), False
)
_TEMPERATURE = Role(
    "temperature", "temperature", ("temp", "temperatura", "temperatur"), False, "°C"
)
_SPECIMEN = Role("specimen", None, ("sample", "bar", "probeta", "probe"), required=False)
_GROUP = Role("group", None, ("plate", "heat", "chapa", "plancha", "blech"), required=False)
_TOLERANCE = 2.0  # K, as for a Charpy bar
_DRAWN = 400  # stretches of a curve, of which the extremes are kept for drawing


class BendSettings(Settings):
    compliance: Compliance | None = Field(
        None, ge=0, description="The frame's own deflection per load, as in 0.002mm/kN."
    )
    keep_toe: bool = Field(False, description="Count deflection from the first reading.")
    deflection_criterion: Length = Field(
        0.006, gt=0, lt=0.2, description="The deflection at maximum load at the transition."
    )
    fibrous_criterion: Length = Field(
        0.032, gt=0, lt=0.2, description="The fibrous depth at the transition."
    )


@dataclass(frozen=True)
class BentBar:
    """In SI. A row of a table of results has no `bend`; `outline` is its curve, thinned."""

    label: str
    run: int | None = None
    group: str = ""
    temperature: float | None = None
    fibrous_depth: float | None = None
    deflection_at_max_load: float | None = None
    bend: Bend | None = None
    outline: tuple[Floats, Floats] | None = None
    window: tuple[float, float] | None = None
    flags: tuple[Caveat, ...] = ()


def outline(deflection: Floats, load: Floats) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every peak, drop and loop kept."""
    if (size := len(load) // _DRAWN) < 2:
        return deflection, load
    parts = load[: len(load) // size * size].reshape(-1, size)
    firsts = np.arange(len(parts)) * size
    steep = int(np.argmin(np.diff(load)))
    ends = [0, steep, steep + 1, len(load) - 1]
    kept = np.unique([*(firsts + parts.argmin(axis=1)), *(firsts + parts.argmax(axis=1)), *ends])
    return deflection[kept], load[kept]


def _bent(label: str, curve: BendCurve) -> BentBar:
    return BentBar(
        label,
        deflection_at_max_load=curve.bend.deflection_at_max_load,
        bend=curve.bend,
        outline=outline(curve.deflection, curve.load),
        flags=curve.caveats,
    )


def load_and_travel(record: Record) -> tuple[Floats, Floats, Floats]:
    """Travel, load and time. The travel, which changes smoothly, is read at the load's times."""
    load, travel = record.trace(LOAD), record.trace(DEFLECTION)
    load = load.between(*record.window) if record.window else load
    if load.overload is not None and load.overload.any():
        raise DataError("the load cell was overloaded, so the maximum load is not known")
    return travel.at(load.time), load.values, load.time


def _recorded(record: Record, compliance: float, correct_toe: bool) -> BentBar:
    travel, load, time = load_and_travel(record)
    curve = read_bend(travel, load, time, compliance, correct_toe)
    window = (float(time[curve.used[0]]), float(time[curve.used[1]]))
    return replace(_bent(conditions.name_of(record), curve), window=window)


def recorded_bar(record: Record, settings: BendSettings) -> BentBar:
    press = validated(Press, record.facility.get("press", {}), "press.")
    compliance = press.compliance if settings.compliance is None else settings.compliance
    try:
        bar = record.reduced(_recorded, compliance, not settings.keep_toe)
    except (DataError, InputError) as error:
        if not record.run:
            raise
        cause = (
            str(error).removeprefix(f"{record.label}: ")
            if record.names
            else "the run has no samples"
        )
        bar = BentBar(conditions.name_of(record), flags=(Caveat("no-curve", cause),))
    specimen = conditions.specimen_of(record)
    typed, flags = conditions.typed_values(record)
    temperature, warned = conditions.temperature_of(record, typed, _TOLERANCE)
    flags += warned + conditions.soak_flags(typed, press.soak)
    fibrous = typed.get("fibrous_depth")
    ligament = conditions.Range(0, specimen.bend_ligament + 1e-6, "mm", 1e-3)
    if fibrous is not None and (fault := ligament.fault("fibrous_depth", round(fibrous, 6))):
        flags.append(Caveat("impossible-detail", f"{fault}, the ligament, and is left out"))
        fibrous = None
    run, every = record.run.id if record.run else None, (*bar.flags, *flags)
    return replace(bar, run=run, group=specimen.group, temperature=temperature,
                   fibrous_depth=fibrous, flags=every)  # fmt: skip


def _value(columns: "Columns", role: Role, rows: list[int]) -> float | None:
    """One specimen's value, whether it stands in each of its rows or only in the first."""
    values = columns[role.name][rows] if role.name in columns else np.empty(0)
    if not np.isfinite(values).any():
        return None
    value = float(np.nanmedian(values))
    allowed = conditions.RANGES[role.name if role is _TEMPERATURE else _FIBROUS.name]
    if fault := allowed.fault(role.name, value):
        raise DataError(f"row {columns.rows[rows[0]]}: {fault}; check the value and its unit")
    return value


def _described(bar: BentBar, columns: "Columns", rows: list[int]) -> BentBar:
    return replace(
        bar,
        group=str(columns["group"][rows[0]]) if "group" in columns else "",
        temperature=_value(columns, _TEMPERATURE, rows),
        fibrous_depth=_value(columns, _FIBROUS, rows),
    )


def _results(source: Source) -> list[BentBar]:
    roles = [replace(_TEMPERATURE, required=True), _AT_MAX_LOAD, _FIBROUS, _SPECIMEN, _GROUP]
    columns = source.table(roles)
    names = columns["specimen"] if "specimen" in columns else [f"row {n}" for n in columns.rows]
    return [
        _described(BentBar(str(name), deflection_at_max_load=_value(columns, _AT_MAX_LOAD, [i])),
                   columns, [i])
        for i, name in enumerate(names)
    ]  # fmt: skip


def _curves(source: Source, settings: BendSettings) -> list[BentBar]:
    """Rows are taken in their order, however unevenly the machine timed them."""
    time = replace(TIME, required=bool(settings.window) and not settings.rate)
    columns = source.table([LOAD, DEFLECTION, time, _TEMPERATURE, _FIBROUS, _SPECIMEN, _GROUP])
    specimens: dict[str, list[int]] = {}
    name = source.path.stem
    for i in range(len(columns.rows)):
        name = (str(columns["specimen"][i]) if "specimen" in columns else "") or name
        specimens.setdefault(name, []).append(i)
    bars = []
    for name, rows in specimens.items():
        index, times = np.array(rows), None
        if "time" in columns or settings.rate:
            times = (
                np.arange(len(rows)) / settings.rate if settings.rate else columns["time"][index]
            )
        if settings.window and times is not None:
            since = times - times[0]
            inside = (since >= settings.window[0]) & (since <= settings.window[1])
            index, times = index[inside], times[inside]
        try:
            curve = read_bend(columns["deflection"][index], columns["load"][index], times,
                              settings.compliance or 0.0, not settings.keep_toe)  # fmt: skip
        except DataError as error:
            if len(specimens) == 1:
                raise
            bar = BentBar(name, flags=(Caveat("no-curve", str(error)),))
        else:
            bar = _bent(name, curve)
        bars.append(_described(bar, columns, rows))
    return bars


def bent_bars(source: Source, settings: BendSettings) -> list[BentBar]:
    if source.campaign or source.path.suffix.lower() == ".tdms":
        return [recorded_bar(record, settings) for record in source.records("van-der-veen")]
    has = source.file_table.has
    if has(_AT_MAX_LOAD) or (has(_FIBROUS) and not (has(LOAD) and has(DEFLECTION))):
        return _results(source)
    return _curves(source, settings)
