"""What a procedure reads: a campaign, or a table or record that a user saved."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from towlab.analysis.results import Caveat, DataError
from towlab.daq.errors import InputError, suggest
from towlab.daq.files.options import ReadOptions
from towlab.daq.roles import ROLE_NAMES, Role, plain
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.file import is_campaign
from towlab.daq.store.rows import UNSPECIFIED
from towlab.lab.record import FileRecord, Record, RunRecord
from towlab.lab.settings import Settings

if TYPE_CHECKING:
    from towlab.daq.files.table import Columns, FileTable


class Source:
    """Gathers `notes` on what was taken for what, and `warnings`; the result gets both."""

    def __init__(self, path: str | Path, settings: Settings) -> None:
        self.path, self.settings = Path(path), settings
        self.name = str(path)
        self.notes: list[str] = []
        self.warnings: list[Caveat] = []
        self._names: set[str] = set()  # of the columns and channels that have been read
        if not self.path.is_file():
            what = (
                "is a folder; give a file" if self.path.is_dir() else "no such file; check the path"
            )
            raise InputError(f"{path}: {what}")
        self.campaign = Campaign(self.path) if is_campaign(self.path) else None
        if not self.campaign and (settings.runs or settings.windows or settings.calibration):
            raise InputError(f"{path} is no campaign, as --runs, --windows and --calibration need")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.campaign:
            self.campaign.close()

    def _tell(self, notes: Iterable[str], warnings: Iterable[tuple[str, str]]) -> None:
        self.notes += notes
        self.warnings += [Caveat(*warning) for warning in warnings]

    def check_keys(self) -> None:
        """After a reduction, refuse a `--column` or `--unit` that can have reached nothing."""
        if self.campaign and self.settings.unit:
            for session in self.campaign.sessions():
                self._names.update(self.campaign.live_channels(session.id).by_name)
        for option, names in (("column", set()), ("unit", self._names)):
            for key in getattr(self.settings, option):
                if key not in ROLE_NAMES and plain(key) not in map(plain, names):
                    mend = suggest(key, sorted(ROLE_NAMES | names))
                    raise InputError(f"--{option} {key}=...: there is no role {key!r}; {mend}")

    def _heard_of(self, table: "FileTable") -> "FileTable":
        for heading in table.headings:
            self._names |= {heading.text, *(name for name, _, _ in heading.readings(None))}
        return table

    @functools.cached_property
    def has_traces(self) -> bool:
        """Whether it holds signals in time (see `records`) and not a row per test (`table`)."""
        if self.campaign:
            return True
        from towlab.daq.files.record import is_record

        return is_record(self.path, self.settings)

    @functools.cached_property
    def file_table(self) -> "FileTable":
        if self.campaign:
            raise InputError(f"{self.name} is a campaign, and this command needs a table")
        from towlab.daq.files.table import read_table

        return read_table(self.path, self.settings)

    def table(self, roles: Sequence[Role], named: Mapping[str, str] | None = None) -> "Columns":
        """The user's table by role, in SI, less the rows that `--exclude` names."""
        columns = self._heard_of(self.file_table).take(roles, self.settings.exclude, named)
        self._tell(columns.notes, columns.warnings)
        return columns

    def other_table(self, path: Path, roles: Sequence[Role]) -> "Columns":
        """A second file, such as `--models`. `--column` and `--unit` reach its roles too."""
        from towlab.daq.files.table import read_table

        shared = self.settings.model_dump(include={"column", "unit", "decimal", "encoding"})
        columns = self._heard_of(read_table(path, ReadOptions(**shared))).take(roles)
        self._tell((f"{path.name}: {note}" for note in columns.notes), columns.warnings)
        return columns

    def require_kind(self, kind: str) -> None:
        """A new campaign may have no such run yet, but one of other tests is the wrong file."""
        kinds = {run.kind for run in self.campaign.runs()} if self.campaign else set()
        if kinds and not self.settings.runs and kinds.isdisjoint((kind, UNSPECIFIED)):
            raise InputError(f"{self.name} has no {kind} runs, only {', '.join(sorted(kinds))}")

    def records(self, *kinds: str) -> Iterator[Record]:
        """The file's one record, or a campaign's finished runs of these kinds, less the excluded.

        Runs of no stated kind are taken where the campaign has none of the first kind.
        """
        if not self.campaign:
            from towlab.daq.files.record import read_record

            found = read_record(self.path, self.settings)
            self._tell(found.notes, found.warnings)
            self._names |= {*found.time_names, *(trace.name for trace in found.traces)}
            yield FileRecord(self.name, found.traces, self.settings, self.notes)
            return
        chosen = self.settings.runs
        runs = [self.campaign.run(n) for n in chosen] if chosen else self.campaign.runs()
        if not any(run.kind == kinds[0] for run in runs):
            kinds += (UNSPECIFIED,)
        for run in runs:
            if not (chosen or run.kind in kinds) or run.status == "recording":
                continue
            if run.excluded or run.id in self.settings.exclude:
                self.notes.append(f"run {run.id} is excluded: {run.excluded or 'by --exclude'}")
                continue
            if run.status == "interrupted":
                message = f"run {run.id} was interrupted; what was stored of it is used"
                self.warnings.append(Caveat("run-interrupted", message))
            yield RunRecord(self.campaign, run, self.settings, self.notes)


@contextmanager
def other_test(source: Source, path: Path | None, settings: Settings) -> Iterator[Source]:
    """Another of the user's files, or other runs of the same campaign.

    What is said of it is added to what is said of `source`.
    """
    mine = source.settings
    kept = {"decimal", "encoding"} if path else {"exclude", "windows", "calibration"}
    settings = settings.model_copy(update={key: getattr(mine, key) for key in kept})
    where = f"{path.name}: " if path else ""
    with Source(path or source.path, settings) as other:
        try:
            yield other
        except DataError as error:
            raise InputError(f"{other.name}: {error}") from error
    source.notes += [where + note for note in other.notes]
    source.warnings += [replace(w, message=where + w.message) for w in other.warnings]
