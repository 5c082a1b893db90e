"""What is known of each file before it is imported: its subject's particulars, and the water."""

from pathlib import Path
from typing import Any

from towlab.daq.errors import InputError, suggest
from towlab.daq.fields import validated
from towlab.daq.files.importing import Job
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.runsheet import Description
from towlab.daq.files.subjects import filled_rows, subjects_in, take_subjects
from towlab.daq.files.table import Columns
from towlab.daq.particulars.hull import Tank
from towlab.daq.roles import Role
from towlab.daq.store.rows import Subject

_WATER = (
    Role("temperature", "temperature", ("water temperature", "water temp", "water t", "temp",
         "temperatura*", "wassertemperatur", "temperatur"), False, "°C"),
    Role("density", "density", ("rho", "ρ", "water density", "densidad", "dichte"), False),
    Role("viscosity", "viscosity", ("nu", "ν", "kinematic viscosity", "viscosidad",
         "viskosität"), False),
)  # fmt: skip


class Register:
    """The campaign's subjects, and over them those of a table."""

    def __init__(self, subjects: list[Subject]) -> None:
        self._subjects = {subject.name: subject for subject in subjects}
        self._water: dict[str, dict[str, Any]] = {}
        self.tabled: list[str] = []

    def read(self, path: Path, kind: str, options: ReadOptions) -> Columns:
        """A table of models may give the water that each was towed in."""
        water = _WATER if kind == "model" else ()
        columns = take_subjects(path, kind, options, water)
        for name, particulars in subjects_in(columns, kind).items():
            self._subjects[name] = Subject(kind, name, particulars)
            self.tabled.append(name)
        for number, cells in filled_rows(columns):
            given = {role.name: cells[role.name] for role in water if role.name in cells}
            validated(Tank, given, f"{path}: row {number}: ")
            self._water[cells[kind]] = given
        return columns

    def job(self, path: Path, told: Description) -> Job:
        """A specimen needs no particulars, so one that is not known yet is entered by name."""
        name, subject = told.subject, None
        if name is not None and (subject := self._subjects.get(name)) is None:
            if told.subject_kind != "specimen":
                raise InputError(
                    f"{path}: {name!r} has no particulars, so give them with "
                    f"--models FILE"
                    + (f"; or {suggest(name, self._subjects)}" if self._subjects else "")
                )
            subject = Subject("specimen", name, {})
        if subject and told.subject_kind not in (None, subject.kind):
            raise InputError(f"{path}: this run needs a {told.subject_kind}, but {name!r} is a "
                             f"{subject.kind}; correct the name or the kind")  # fmt: skip
        water = self._water.get(name or "", {})
        temperature = told.details.get("temperature")
        is_wet = (subject.kind if subject else told.subject_kind) != "specimen"
        if is_wet and temperature not in (None, water.get("temperature")):
            water = {"temperature": temperature}  # another day's density would not go with it
        return Job(path, told, subject, {"tank": water} if water else {})
