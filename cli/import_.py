"""`towlab import`: other recorders' files, each as a run."""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from towlab.cli import output
from towlab.cli.options import given, options_for
from towlab.daq.details import parse_details
from towlab.daq.errors import InputError
from towlab.daq.fields import validated
from towlab.daq.files.grid import first_bytes
from towlab.daq.files.importing import Imported, Importer
from towlab.daq.files.jobs import Register
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.runsheet import Description, RunSheet
from towlab.daq.files.table import Columns
from towlab.daq.roles import Role
from towlab.lab.catalogue import KINDS, PROCEDURES, check_kind, procedure


@functools.cache
def _roles_named(name: str) -> list[Role]:
    """The procedures' roles of a name, by which `--unit resistance=N` finds a channel `drag`."""
    for each in PROCEDURES:
        procedure(each)
    modules = [module for key, module in sys.modules.items() if key.startswith("towlab.lab.")]
    values = (value for module in modules for value in vars(module).values())
    return list(dict.fromkeys(v for v in values if isinstance(v, Role) and v.name == name))


@contextmanager
def _progress(files: list[Path]) -> Iterator[Callable[[int, float], None]]:
    """Yields what to call with a file's place and the share of it that has been read."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn())
    with Progress(*columns, console=output.console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=len(files))
        yield lambda place, share: bar.update(
            task,
            completed=place + share,
            description=f"{place + 1}/{len(files)} {files[place].name}",
        )


def _settled(told: Description) -> Description:
    """The kind of run tells the kind of its subject."""
    kind = KINDS.get(told.kind or "")
    return replace(told, subject_kind=told.subject_kind or (kind.subject if kind else None))


class _Outcome:
    """What became of each file, for people or as JSON."""

    def __init__(self) -> None:
        self.files: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.warnings: list[dict[str, str]] = []

    def _warn(self, warnings: Any) -> None:
        self.warnings += [{"code": code, "message": message} for code, message in warnings]

    def read(self, columns: Columns) -> None:
        self.notes += [f"{columns.where}: {note}" for note in columns.notes]
        self._warn(columns.warnings)

    def add(self, path: Path, done: Imported | None, error: str | None = None) -> None:
        status = "failed" if done is None else "imported" if done.is_new else "duplicate"
        self.files.append({"file": path, "status": status, "run": done and done.run,
                           "notes": done.notes if done else [], "error": error})  # fmt: skip
        self._warn(done.warnings if done else ())

    def show(self, as_json: bool) -> None:
        if as_json:
            output.print_json({"files": self.files, "notes": self.notes, "warnings": self.warnings})
            return
        for note in dict.fromkeys([*self.notes, *(n for f in self.files for n in f["notes"])]):
            output.notice(note)
        said = {"imported": "run {}", "duplicate": "already there as run {}", "failed": "failed"}
        for entry in self.files:
            click.echo(f"{entry['file']}: {said[entry['status']].format(entry['run'])}")
        for warning in self.warnings:
            output.notice(f"Warning [{warning['code']}]: {warning['message']}")


def _run_sheet(path: Path, options: ReadOptions) -> RunSheet:
    sheet = RunSheet(path, options)
    for number, told in sheet.entries.values():
        check_kind(told.kind, f"{path}: row {number}")
    return sheet


@click.command("import", params=options_for(ReadOptions))
@output.campaign_argument
@click.argument("files", nargs=-1, type=output.FILE)
@click.option("--kind", help="The kind of run, such as resistance or waves.")
@click.option("--subject", help="The model, propeller or specimen.")
@click.option("--set", "details", multiple=True, metavar="KEY=VALUE",
              help="A detail of each run, such as temperature=15.2.")  # fmt: skip
@click.option("--note", help="A note for each run.")
@click.option(
    "--models",
    type=output.FILE,
    help="A table of the particulars of the models, propellers or specimens.",
)
@click.option(
    "--run-sheet",
    type=output.FILE,
    help="A table with a row for each file: its kind, subject, details and note.",
)
@output.json_option
def command(
    campaign: Path,
    files: tuple[Path, ...],
    kind: str | None,
    subject: str | None,
    details: tuple[str, ...],
    note: str | None,
    models: Path | None,
    run_sheet: Path | None,
    as_json: bool,
    **values: Any,
) -> None:
    """Add each of FILES to CAMPAIGN as a run, creating the campaign if need be.

    It reads tables, workbooks, LabVIEW .lvm, TDMS, catman and testing machines' exports. A file
    goes in whole or not at all, and only once. With no FILES, the run sheet's are taken.
    """
    options = validated(ReadOptions, given(ReadOptions, values), options=True)
    check_kind(kind)
    default = Description(kind, subject, None, parse_details(output.pairs(details, "--set")), note)
    beside = ReadOptions(decimal=options.decimal, encoding=options.encoding)
    sheet = _run_sheet(run_sheet, beside) if run_sheet else None
    if not (paths := list(files or (sheet.entries if sheet else ()))):
        raise InputError("nothing to import; give the files after the campaign, or --run-sheet")
    outcome = _Outcome()
    if sheet:
        outcome.read(sheet.columns)
    with closing(Importer(campaign, options, _roles_named)) as importer:
        register = Register(importer.writer.subjects() if importer.writer else [])
        if models:
            first = next(iter(sheet.entries.values()))[1].over(default) if sheet else default
            outcome.read(register.read(models, _settled(first).subject_kind or "model", beside))
            if len(register.tabled) == 1:
                default = replace(default, subject=subject or register.tabled[0])
            elif not (subject or sheet):
                raise InputError(f"{models} has {', '.join(register.tabled)}; say which was "
                                 "tested with --subject NAME or --run-sheet FILE")  # fmt: skip
        with _progress(paths) as show:
            for place, path in enumerate(paths):
                show(place, 0.0)
                try:
                    first_bytes(path)
                    told = _settled(sheet.find(path).over(default) if sheet else default)
                    job = register.job(path, told)
                    outcome.add(path, importer.add(job, functools.partial(show, place)))
                except InputError as error:
                    outcome.add(path, None, str(error))
    errors = [entry["error"] for entry in outcome.files if entry["error"]]
    if len(errors) < len(paths) or as_json:
        outcome.show(as_json)
    if errors:
        raise InputError("\n".join(errors))
