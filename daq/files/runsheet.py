"""A run sheet: a row for each file to import, which says what was tested in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from towlab.daq.details import DETAILS, FLAG, TEXT, parse_details
from towlab.daq.errors import InputError
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.subjects import filled_rows, usual_names
from towlab.daq.files.table import Columns, read_table
from towlab.daq.particulars import SUBJECTS
from towlab.daq.roles import Role

_NAMES = {
    "speed": ("v", "vm", "velocity", "carriage speed", "velocidad", "geschwindigkeit"),
    "rps": ("n", "rpm", "revolutions", "revoluciones", "drehzahl"),
    "temperature": ("temp", "t", "water temperature", "water temp", "test temperature",
                    "temperatura", "temperatur", "wassertemperatur"),
    "period": ("wave period", "periodo", "periode"),
    "height": ("wave height", "altura", "wellenhöhe"),
    "energy": ("absorbed energy", "kv", "energía", "schlagarbeit"),
}  # fmt: skip


@dataclass(frozen=True)
class Description:
    """What a run was. `subject_kind` is known where a column's name tells it."""

    kind: str | None = None
    subject: str | None = None
    subject_kind: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    note: str | None = None

    def over(self, default: "Description") -> "Description":
        given = {key: value for key, value in vars(self).items() if value}
        details = {**default.details, **self.details}
        return Description(**{**vars(default), **given, "details": details})


def _roles() -> list[Role]:
    return [
        Role("file", None, ("file name", "path", "record", "archivo", "fichero", "datei",
                            "dateiname")),
        Role("kind", None, ("test type", "ensayo", "versuchsart"), required=False),
        Role("note", None, ("notes", "comment*", "remark*", "nota", "notas", "observaciones",
                            "bemerkung*", "kommentar"), required=False),
        *(Role(key, None, usual_names(key), required=False) for key in (*SUBJECTS, "subject")),
        *(Role(key, None if quantity in (FLAG, TEXT) else quantity, _NAMES.get(key, ()), False,
               {"temperature": "°C", "percent": "%"}.get(quantity))
          for key, quantity in DETAILS.items()),
    ]  # fmt: skip


class RunSheet:
    """`entries` are by the file's path, which counts from the sheet's own folder."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.columns: Columns = read_table(path, options).take(_roles())
        self.entries: dict[Path, tuple[int, Description]] = {}
        for number, cells in filled_rows(self.columns):
            where = f"{path}: row {number}"
            file = path.parent / cells["file"].replace("\\", "/")
            if file in self.entries:
                raise InputError(f"{where}: {cells['file']} is in row {self.entries[file][0]} too; "
                                 "keep one")  # fmt: skip
            try:
                details = parse_details({k: cell for k, cell in cells.items() if k in DETAILS})
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            kind = cells.get("kind", "").lower().replace(" ", "-") or None
            named = next((key for key in (*SUBJECTS, "subject") if key in cells), "")
            subject_kind = named if named in SUBJECTS else None
            self.entries[file] = number, Description(
                kind, cells.get(named), subject_kind, details, cells.get("note")
            )  # fmt: skip

    def find(self, file: Path) -> Description:
        """By its path, or else by its name, with or without the extension."""
        names = {entry: PureWindowsPath(entry).name.casefold() for entry in self.entries}
        named = [entry for entry, name in names.items() if name == file.name.casefold()]
        for found in (
            [entry for entry in named if entry.resolve() == file.resolve()],
            [entry for entry in named if not entry.exists() or len(named) == 1],
            [entry for entry, name in names.items() if name == file.stem.casefold()],
        ):
            if len(found) == 1:
                return self.entries[found[0]][1]
        raise InputError(
            f"{file}: {self.path} has no row, or more than one, for it; "
            f"give it one with {file.name} under {self.columns.headers['file']!r}"
        )
