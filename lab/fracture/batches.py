"""Charpy bars from a campaign or a user's table, sorted into batches of one material and size."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from towlab.analysis.results import Caveat, Floats
from towlab.daq.errors import InputError, suggest
from towlab.daq.fields import validated
from towlab.daq.files.report import listed
from towlab.daq.files.subjects import filled_rows, subject_roles
from towlab.daq.files.table import Columns
from towlab.daq.particulars.materials import Specimen
from towlab.daq.roles import Role, plain, rank_of
from towlab.lab.fracture.bars import Bar, campaign_bars
from towlab.lab.source import Source

FULL_SIZE = 0.010  # m


def _optional(name: str, quantity: str | None, names: str, unit: str | None = None) -> Role:
    return Role(name, quantity, tuple(names.split(", ")), required=False, unit=unit)


TEMPERATURE = Role(
    "temperature",
    "temperature",
    ("test temperature", "temp", "test temp", "temperatura*", "temperatur", "prüftemperatur", "t"),
    unit="°C",
)
ENERGY = _optional(
    "energy",
    "energy",
    "absorbed energy, impact energy, charpy energy, kv, kv2, kv8, ku, ku2, cvn, cv, energy *, "
    "energía*, resiliencia, kerbschlagarbeit, schlagarbeit, energie, av, e",
    "J",
)
GROUP = _optional(
    "group", None, "curve, series, set, material, steel, alloy, lot, batch, grupo, serie, acero, "
    "gruppe, werkstoff, stahl"
)  # fmt: skip
RESULTS = (
    ENERGY,
    _optional("shear", "percent", "shear *, sfa, percent shear, fibrous*, ductile*, fibrosidad, "
              "fractura dúctil, fractura fibrosa, scherbruch*, mattbruch*", "%"),
    _optional("crystalline", "percent", "crystallin*, cleavage*, brittle*, cristalin*, kristallin*",
              "%"),
    _optional("lateral_expansion", "length", "le, lat exp*, expansion, expansión lateral, "
              "laterale breitung, breitung", "mm"),
)  # fmt: skip
# The register's own columns, with lengths in mm where a file gives no unit
PARTICULARS = (
    GROUP,
    _optional("size", None, "specimen size, bar size, tamaño, probengröße"),
    *(
        replace(role, unit="mm" if role.quantity == "length" else None)
        for role in subject_roles("specimen")
        if role.name not in ("specimen", "certified_energy", "notch_depth")
    ),
)
_NAME = _optional("specimen", None, "specimen id, id, bar, sample, probeta, probe")
Limits = tuple[float, float, float, str]  # least and most in SI; the factor and unit to show
_POSSIBLE = {
    "temperature": (-273.15, 1200.0, 1.0, "°C"),
    "energy": (0.0, 2000.0, 1.0, "J"),
    "shear": (0.0, 100.0, 1.0, "%"),
    "crystalline": (0.0, 100.0, 1.0, "%"),
    "lateral_expansion": (0.0, 0.01, 1e3, "mm"),
}


@dataclass(frozen=True)
class Batch:
    """Bars that belong on one curve.

    `variant` tells its type, notch and size, and is empty for full-size Charpy V. Batches of one
    `material` differ only in that. `stock` is the plate, or whatever stands for it.
    """

    name: str
    material: str
    variant: str
    stock: str
    specimen: Specimen
    bars: tuple[Bar, ...]

    def values(self, quantity: str) -> Floats:
        """A field of each bar, NaN where it is not known."""
        return np.array([getattr(bar, quantity) for bar in self.bars], float)


def is_charpy_v(specimen: Specimen) -> bool:
    usual = ("", "v", "v2", "vnotch", "isov", "charpy", "charpyv", "charpyvnotch", "cvn", "kv")
    return plain(specimen.type) in usual and plain(specimen.notch) in usual


def is_sub_size(specimen: Specimen) -> bool:
    return (specimen.thickness or FULL_SIZE) < 0.98 * FULL_SIZE


def _variant(specimen: Specimen) -> str:
    parts = []
    if not is_charpy_v(specimen):
        parts = [specimen.type, specimen.notch and f"{specimen.notch} notch"]
    if specimen.thickness and is_sub_size(specimen):
        # Measured thicknesses differ by hundredths, and still make one size.
        parts.append(f"{round(specimen.thickness * 1e4 / 2.5) / 4:.2g} mm")
    return ", ".join(filter(None, parts))


def _joined(*parts: str) -> str:
    return ", ".join(dict.fromkeys(filter(None, parts)))


def sort_into_batches(bars: Iterable[tuple[str, Bar]]) -> list[Batch]:
    """From each bar with its entry in a `group` column. Unlike bars never share a batch."""
    found: dict[tuple[str, str, str], list[Bar]] = {}
    for group, bar in bars:
        told = bar.specimen.model_copy(update={"type": ""}).group
        if not bar.specimen.plate:
            told = _joined(bar.specimen.grade, told)
        found.setdefault((group, told, _variant(bar.specimen)), []).append(bar)
    group_suffices = len({group for group, _, _ in found}) == len(found)
    told_suffices = len({key[1:] for key in found}) == len(found)
    batches = []
    for (group, told, variant), members in found.items():
        specimen = members[0].specimen
        name = group if group and group_suffices else _joined(group, told, variant)
        material = told if specimen.plate and told_suffices else _joined(group, told)
        stock = specimen.plate or _joined("" if group_suffices else group, specimen.grade)
        batches.append(
            Batch(name or "all", material or "all", variant, stock, specimen, tuple(members))
        )
    return batches


def _section(size: str, where: str) -> dict[str, float]:
    """A bar's thickness and depth from a size such as `10x7.5`, `55x10x5`, `7.5 mm` or `3/4`."""
    if plain(size) in ("full", "fullsize", "standard"):
        return {"thickness": FULL_SIZE}
    if share := re.fullmatch(r"([1-3])/([1-4])", size):
        return {"thickness": FULL_SIZE * int(share[1]) / int(share[2])}
    sides = sorted(float(n.replace(",", ".")) / 1e3 for n in re.findall(r"\d+(?:[.,]\d+)?", size))
    if not sides or not 0.002 <= sides[0] <= 0.011:
        raise InputError(f"{where}size {size!r} is not understood; write it in mm, as in 10x7.5")
    return dict(zip(("thickness", "depth"), sides, strict=False))


def _dittoed(source: Source, columns: Columns) -> list[tuple[int, dict[str, Any]]]:
    """Each row's particulars. People often write a set's on its first row only."""
    known = {role.name for role in PARTICULARS}
    rows: list[tuple[int, dict[str, Any]]] = []
    completed = []
    for row, cells in filled_rows(columns):
        given = {name: cell for name, cell in cells.items() if name in known}
        above = rows[-1][1] if rows else {}
        names, before = ([each.get(key) for key in ("group", "plate")] for each in (given, above))
        if names == before:
            above = {key: above[key] for key in ("grade", "plate_thickness") if key in above}
        if (names == before or not any(names)) and above.keys() - given.keys():
            given = above | given
            completed.append(row)
        rows.append((row, given))
    if completed:
        message = f"{listed(completed)}: empty particulars are taken from the row above"
        source.warnings.append(Caveat("taken-from-above", message))
    return rows


def row_specimens(source: Source, columns: Columns) -> list[tuple[str, Specimen]]:
    """Each row's group and particulars."""
    of_plate = "plate_thickness" not in columns and np.any(columns.get("thickness", 0.0) > 0.011)
    if of_plate:
        source.notes.append("the thickness exceeds a Charpy bar's, and is taken for the plate's")
    rows = []
    for row, given in _dittoed(source, columns):
        group, where = str(given.pop("group", "")), f"{source.name}, row {row}: "
        if of_plate:
            given["plate_thickness"] = given.pop("thickness", None)
        if size := given.pop("size", ""):
            given = _section(size, where) | given
        rows.append((group, validated(Specimen, given, where)))
    return rows


def check_possible(columns: Columns, limits: Mapping[str, Limits]) -> None:
    """Refuse the first cell that no test could have given."""
    for role, (least, most, factor, unit) in limits.items():
        values = columns.get(role, np.zeros(0))
        for i in np.flatnonzero((values < least - 1e-9) | (values > most + 1e-9))[:1]:
            under = f"under {least * factor:g} {unit}" if least else "negative"
            fault = under if values[i] < least else f"over {most * factor:g} {unit}"
            raise InputError(
                f"{columns.where}, row {columns.rows[i]}: {role.replace('_', ' ')} of "
                f"{values[i] * factor:g} {unit} is {fault}; correct the cell or its unit, "
                f"or leave it out with --exclude {columns.rows[i]}"
            )


def _numbered_columns(source: Source) -> list[dict[str, str]]:
    """For each bar of a set that has one row, its columns by role: `Energy 1`, `Energy 2`, ..."""
    bars: dict[int, dict[str, str]] = {}
    for heading in source.file_table.headings:
        if found := re.fullmatch(r"(.*?)[\s#_]*(\d)", heading.name):
            for role in (r for r in RESULTS if rank_of(r, found[1]) is not None):
                bars.setdefault(int(found[2]), {})[role.name] = heading.text
    is_set = len(bars) > 1 and sorted(bars) == list(range(1, len(bars) + 1))
    if not is_set or any(role.name in source.settings.column for role in RESULTS):
        return []
    return [bars[number] for number in sorted(bars)]


def _table_bars(source: Source) -> list[tuple[str, Bar]]:
    if not (sets := _numbered_columns(source)):
        columns = source.table([TEMPERATURE, *RESULTS, *PARTICULARS, _NAME])
        if not any(role.name in columns for role in RESULTS):
            raise InputError(
                f"{source.name}: found no energy among {', '.join(source.file_table.names)}; "
                "name it with --column energy=NAME"
            )
        if "energy" in columns and (empty := columns.rows[np.isnan(columns["energy"])]).size:
            message = f"there is no energy in {listed(empty.tolist())}"
            source.warnings.append(Caveat("energy-missing", message))
        return _row_bars(source, columns)
    by_place = []
    for named in sets:
        results = [
            role for role in RESULTS if role.name in named or not any(role.name in s for s in sets)
        ]
        columns = source.table([TEMPERATURE, *results, *PARTICULARS, _NAME], named)
        by_place.append(_row_bars(source, columns))
    return [
        (group, replace(bar, label=f"{bar.label}, bar {place}"))
        for row in zip(*by_place, strict=True)
        for place, (group, bar) in enumerate(row, 1)
        if bar.energy is not None  # a set may have fewer bars than there are columns
    ]


def _row_bars(source: Source, columns: Columns) -> list[tuple[str, Bar]]:
    check_possible(columns, _POSSIBLE)
    blank = np.full(len(columns.rows), np.nan)
    shear = columns.get("shear", blank)
    shear = np.where(np.isnan(shear), 100 - columns.get("crystalline", blank), shear)
    energy, expansion = columns.get("energy", blank), columns.get("lateral_expansion", blank)
    bars, names = [], columns.get(_NAME.name, [""] * len(blank))
    for i, (group, specimen) in enumerate(row_specimens(source, columns)):
        cells = (columns["temperature"][i], energy[i], shear[i], expansion[i])
        t, e, s, x = (None if np.isnan(cell) else float(cell) for cell in cells)
        name = f" ({names[i]})" if names[i] else ""
        bars.append((group, Bar(f"row {columns.rows[i]}{name}", None, specimen, t, e, s, x, t)))
    return bars


def read_batches(source: Source, only: Sequence[str] = (), **overrides: Any) -> list[Batch]:
    """The source's bars. `overrides` that are not None replace each specimen's particulars."""
    bars = [("", bar) for bar in campaign_bars(source)] if source.campaign else _table_bars(source)
    given = {name: value for name, value in overrides.items() if value is not None}
    # Sorted first, so that an override never pools bars that the source keeps apart.
    return [
        replace(
            batch,
            specimen=batch.specimen.model_copy(update=given),
            bars=tuple(
                replace(b, specimen=b.specimen.model_copy(update=given)) for b in batch.bars
            ),
        )
        for batch in chosen(sort_into_batches(bars), only)
    ]


def chosen(batches: Sequence[Batch], only: Sequence[str]) -> list[Batch]:
    """Those that `--only` names, by the whole name or by any part of it, such as the plate."""
    parts = [{batch.name, *batch.name.split(", ")} for batch in batches]
    for name in only:
        if not any(name in known for known in parts):
            names = sorted({part for known in parts for part in known})
            raise InputError(f"--only: there is no group {name!r}; {suggest(name, names)}")
    return [b for b, known in zip(batches, parts, strict=True) if not only or known & set(only)]


def merged(caveats: Iterable[tuple[str, Caveat]], named: bool = True) -> list[Caveat]:
    """One warning for each message, after the names of all that it concerns."""
    whom: dict[Caveat, dict[str, None]] = {}
    for name, caveat in caveats:
        whom.setdefault(caveat, {})[name] = None
    return [
        Caveat(caveat.code, f"{'; '.join(names)}: {caveat.message}") if named else caveat
        for caveat, names in whom.items()
    ]
