"""Charpy bars from a campaign or a user's table, sorted into batches of one material and size."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from towlab.analysis.results import Caveat, Floats
from towlab.daq.errors import InputError, suggest
from towlab.daq.fields import validated
from towlab.daq.files.report import listed
from towlab.daq.particulars.materials import Specimen
from towlab.daq.roles import Role, plain
from towlab.lab.fracture.bars import Bar, campaign_bars
from towlab.lab.source import Source

if TYPE_CHECKING:
    from towlab.daq.files.table import Columns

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
    "group", None, "curve, series, set, material, steel, lot, batch, grupo, serie, acero, "
    "gruppe, werkstoff, stahl"
)  # fmt: skip
RESULTS = (
    ENERGY,
    _optional("shear", "percent", "shear *, sfa, percent shear, fibrous*, ductile*, fibrosidad, "
              "fractura dúctil, scherbruch*, mattbruch*", "%"),
    _optional("crystalline", "percent", "crystallin*, cleavage*, brittle*, cristalin*, kristallin*",
              "%"),
    _optional("lateral_expansion", "length", "le, lat exp*, expansion, expansión lateral, "
              "laterale breitung, breitung", "mm"),
)  # fmt: skip
PARTICULARS = (
    GROUP,
    _optional("plate", None, "heat, plate id, heat no, chapa, plancha, colada, blech, schmelze"),
    _optional("condition", None, "treatment, heat treatment, estado, tratamiento, zustand"),
    _optional("orientation", None, "direction, orientación, dirección, probenlage, richtung"),
    _optional("position", None, "notch position, posición"),
    _optional("weld_distance", "length", "distance from weld, distance to weld, distance, "
              "distancia*, abstand*", "mm"),
    _optional("type", None, "specimen type, tipo, tipo de probeta, probenform"),
    _optional("notch", None, "notch type, entalla, kerbe, kerbform"),
    _optional("grade", None, "grado, calidad, güte"),
    _optional("plate_thickness", "length", "espesor de chapa, blechdicke", "mm"),
    _optional("thickness", "length", "specimen thickness, bar thickness, espesor, dicke", "mm"),
    _optional("size", None, "specimen size, bar size, tamaño, probengröße"),
)  # fmt: skip
# role: (least, most, the factor and unit in which a message shows it)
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


def row_specimens(source: Source, columns: "Columns") -> list[tuple[str, Specimen]]:
    """Each row's group and particulars."""
    taken = {role.name: columns[role.name] for role in PARTICULARS if role.name in columns}
    if "plate_thickness" not in taken and (taken.get("thickness", np.zeros(0)) > 0.011).any():
        taken["plate_thickness"] = taken.pop("thickness")
        source.notes.append("the thickness exceeds a Charpy bar's, and is taken for the plate's")
    rows = []
    for i, row in enumerate(columns.rows):
        cells = {name: values[i] for name, values in taken.items()}
        given = {name: cell for name, cell in cells.items() if cell == cell and cell != ""}
        group, where = str(given.pop("group", "")), f"{source.name}, row {row}: "
        if size := given.pop("size", ""):
            given = _section(size, where) | given
        rows.append((group, validated(Specimen, given, where)))
    return rows


def _check_possible(source: Source, columns: "Columns") -> None:
    for role, (least, most, factor, unit) in _POSSIBLE.items():
        values = columns.get(role, np.zeros(0))
        for i in np.flatnonzero((values < least - 1e-9) | (values > most + 1e-9))[:1]:
            negative = least == 0 and values[i] < 0
            fault = "negative" if negative else f"over {most * factor:g} {unit}"
            raise InputError(
                f"{source.name}, row {columns.rows[i]}: {role.replace('_', ' ')} of "
                f"{values[i] * factor:g} {unit} is "
                f"{'below absolute zero' if values[i] < least < 0 else fault}; correct the cell or "
                f"its unit, or leave it out with --exclude {columns.rows[i]}"
            )


def _table_bars(source: Source) -> list[tuple[str, Bar]]:
    columns = source.table([TEMPERATURE, *RESULTS, *PARTICULARS])
    if not any(role.name in columns for role in RESULTS):
        raise InputError(
            f"{source.name}: found no energy among {', '.join(source.file_table.names)}; "
            "name it with --column energy=NAME"
        )
    _check_possible(source, columns)
    blank = np.full(len(columns.rows), np.nan)
    shear = columns.get("shear", blank)
    shear = np.where(np.isnan(shear), 100 - columns.get("crystalline", blank), shear)
    energy, expansion = columns.get("energy", blank), columns.get("lateral_expansion", blank)
    if "energy" in columns and (empty := np.asarray(columns.rows)[np.isnan(energy)]).size:
        message = f"there is no energy in {listed(empty.tolist())}"
        source.warnings.append(Caveat("energy-missing", message))
    bars = []
    for i, (group, specimen) in enumerate(row_specimens(source, columns)):
        cells = (columns["temperature"][i], energy[i], shear[i], expansion[i])
        t, e, s, x = (None if np.isnan(cell) else float(cell) for cell in cells)
        bars.append((group, Bar(f"row {columns.rows[i]}", None, specimen, t, e, s, x, t)))
    return bars


def read_batches(source: Source, only: Sequence[str] = (), **overrides: Any) -> list[Batch]:
    """The source's bars. `overrides` that are not None replace each specimen's particulars."""
    bars = [("", bar) for bar in campaign_bars(source)] if source.campaign else _table_bars(source)
    if given := {name: value for name, value in overrides.items() if value is not None}:
        bars = [(g, replace(b, specimen=b.specimen.model_copy(update=given))) for g, b in bars]
    return chosen(sort_into_batches(bars), only)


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
