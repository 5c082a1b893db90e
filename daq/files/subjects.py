"""A table of models, propellers or specimens, with a column for each of their particulars."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from towlab.daq.errors import InputError
from towlab.daq.fields import field_parts, quantity_of_field, validated
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.table import Columns, read_table
from towlab.daq.particulars import SUBJECTS
from towlab.daq.roles import Role

# A field that is not here goes by its own name only.
USUAL_NAMES = {
    "model": "hull, modelo, carena, modell",
    "propeller": "hélice, prop, schraube",
    "specimen": "sample, bar, specimen id, specimen no, probeta, muestra, probe, proben nr",
    "length": "lwl, waterline length, model length, l, lm, eslora, longitud, länge",
    "wetted_surface": "wetted area, wetted surface area, wsa, s, sm, sc, superficie mojada, "
    "benetzte oberfläche, benetzte fläche",
    "scale": "scale ratio, lambda, λ, escala, maßstab",
    "lpp": "lbp, length between perpendiculars, eslora entre perpendiculares",
    "beam": "breadth, bwl, b, manga, breite",
    "draught": "draft, tc, calado, tiefgang",
    "volume": "displacement volume, displaced volume, vol, volumen, verdrängung",
    "midship_area": "midship section area, am, área de la maestra, hauptspantfläche",
    "diameter": "d, diámetro, durchmesser",
    "blades": "z, number of blades, palas, flügelzahl",
    "pitch_ratio": "p/d, steigungsverhältnis",
    "area_ratio": "ae/a0, ear, flächenverhältnis",
    "chord": "cuerda, sehnenlänge",
    "plate": "heat, chapa, plancha, colada, blech, schmelze, charge",
    "condition": "state, treatment, estado, condición, zustand",
    "orientation": "direction, orientación, orientierung, richtung, probenlage",
    "position": "location, posición, lage",
    "weld_distance": "distance from weld, distancia a la soldadura, nahtabstand",
    "grade": "steel grade, grado, calidad, güte, stahlsorte",
    "plate_thickness": "espesor de chapa, blechdicke",
    "thickness": "espesor, dicke",
    "depth": "height, altura, höhe",
    "type": "specimen type, tipo, typ, probenform",
    "notch": "entalla, kerbe, kerbform",
    "notch_depth": "profundidad de entalla, kerbtiefe",
    "striker": "striker radius, percutor, hammerfinne",
    "certified_energy": "certified, reference energy, energía certificada, referenzwert",
}


def usual_names(field: str) -> tuple[str, ...]:
    return tuple(filter(None, USUAL_NAMES.get(field, "").split(", ")))


def subject_roles(kind: str) -> list[Role]:
    """The name's role, which is called `kind`, and then one for each particular."""
    roles = [Role(kind, None, (*usual_names(kind), "name", "id", "subject", "nombre"))]
    for name, field in SUBJECTS[kind].model_fields.items():
        is_count = any(part is int for part in field_parts(field))
        quantity = "number" if is_count else quantity_of_field(field)
        roles.append(Role(name, quantity, usual_names(name), required=False))
    return roles


def filled_rows(columns: Columns) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each row's number, and its cells that are not empty, by role."""
    lists = {role: values.tolist() for role, values in columns.items()}
    for place, number in enumerate(columns.rows.tolist()):
        cells = {role: values[place] for role, values in lists.items()}
        yield number, {role: cell for role, cell in cells.items() if cell == cell and cell != ""}


def subjects_in(columns: Columns, kind: str) -> dict[str, dict[str, Any]]:
    """Checked, and in SI. Columns that are no particulars of the kind are passed over."""
    model = SUBJECTS[kind]
    subjects: dict[str, dict[str, Any]] = {}
    for number, cells in filled_rows(columns):
        name, where = cells[kind], f"{columns.where}: row {number}: "
        given = {key: cell for key, cell in cells.items() if key in model.model_fields}
        particulars = validated(model, given, where).model_dump(mode="json", exclude_unset=True)
        if subjects.setdefault(name, particulars) != particulars:
            raise InputError(f"{where}{kind} {name!r} is already there with other particulars; "
                             "rename or remove one")  # fmt: skip
    return subjects


def take_subjects(
    path: Path, kind: str, options: ReadOptions | None = None, more: Sequence[Role] = ()
) -> Columns:
    """For `subjects_in`, where the notes and warnings or `more` columns are wanted as well."""
    return read_table(path, options).take([*subject_roles(kind), *more])


def read_subjects(
    path: Path, kind: str, options: ReadOptions | None = None
) -> dict[str, dict[str, Any]]:
    """Particulars by name. With nowhere to put a warning, a row that would be lost is an error."""
    columns = take_subjects(path, kind, options)
    for code, message in columns.warnings:
        if code in ("rows-skipped", "second-table", "file-cut-off"):
            raise InputError(f"{message}; complete or remove it")
    return subjects_in(columns, kind)
