"""Results and their settings, kept in a campaign or in a TOML file."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from towlab.daq import toml
from towlab.daq.errors import InputError, suggest
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.file import to_json
from towlab.daq.store.rows import UNSPECIFIED, StoredResult
from towlab.lab.catalogue import KINDS, PROCEDURES, area
from towlab.lab.result import Result, jsonable
from towlab.lab.settings import Settings
from towlab.lab.source import Source


def files_of(settings: Settings) -> dict[str, Path]:
    """The settings that name other files."""
    return {name: value for name, value in settings if isinstance(value, Path)}


def plain_settings(settings: Settings) -> dict[str, Any]:
    """Those that were given, in SI, so that a default improved later reaches a reanalysis."""
    values = settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return values | {name: str(path.resolve()) for name, path in files_of(settings).items()}


def read_settings(path: Path) -> dict[str, dict[str, Any]]:
    """A table for each procedure, such as `[form-factor]`, with its options as keys."""
    tables = toml.read(path)
    for name, table in tables.items():
        if name not in PROCEDURES or not isinstance(table, dict):
            raise InputError(
                f"{path}: {name!r} is not a procedure's table, such as [form-factor]; "
                f"{suggest(name, PROCEDURES)}"
            )
    return {n: {k.replace("-", "_"): v for k, v in table.items()} for n, table in tables.items()}


def gather_settings(path: Path | None, typed: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """A file's tables, and on top of them `--set form-factor.line=hughes`."""
    tables = read_settings(path) if path else {}
    for key, value in typed.items():
        name, _, option = key.partition(".")
        if name not in PROCEDURES or not option:
            raise InputError(
                f"--set {key}: write PROCEDURE.OPTION=VALUE, as in form-factor.line=hughes; "
                f"{suggest(name, PROCEDURES)}"
            )
        tables.setdefault(name, {})[option.replace("-", "_")] = value
    return tables


def write_settings(path: Path, tables: Mapping[str, Mapping[str, Any]]) -> None:
    """Other procedures' tables in an existing file are kept."""
    toml.write(path, {**(read_settings(path) if path.exists() else {}), **tables})


def _could_bear_on(name: str, kind: str) -> bool:
    """The tank's procedures read one another's runs, but never the materials lab's."""
    if kind not in KINDS:
        return True
    return (area(name) == "fracture") == (area(KINDS[kind].procedures[0]) == "fracture")


def inputs_of(name: str, campaign: Campaign, settings: Settings) -> dict[str, Any]:
    """The state of every run and other file: with the settings, all that a result rests on."""
    files = {}
    for key, path in files_of(settings).items():
        with path.open("rb") as file:
            files[key] = hashlib.file_digest(file, "sha256").hexdigest()
    states = campaign.run_states().items()
    runs = {n: state for n, state in states if settings.runs or _could_bear_on(name, state["kind"])}
    return {"runs": runs, "files": files}


def entry(name: str, source: Source, result: Result) -> dict[str, Any]:
    """The arguments of the `save_result` edit."""
    if source.campaign is None:
        raise InputError(f"{source.name} is not a campaign; --save stores a result in a campaign")
    used = {
        "windows": result.windows,
        "settings": source.settings.model_dump(mode="json"),
        "tables": [(table.title, *table.plain()) for table in result.tables],  # for `export`
    }
    return {
        "procedure": name,
        "settings": plain_settings(source.settings),
        "inputs": inputs_of(name, source.campaign, source.settings) | jsonable(used),
        "result": result.to_dict(),
    }


def save(name: str, source: Source, result: Result) -> int:
    """Store a result in its campaign, through the recorder if one is running."""
    from towlab.daq.control import send

    stored: int = send(source.path, "save_result", **entry(name, source, result))
    return stored


def current(campaign: Campaign) -> list[StoredResult]:
    """The stored results that no later one has redone, oldest first."""
    results = campaign.results()
    redone = {result.inputs.get("redoes") for result in results}
    newest = {(r.procedure, to_json(r.settings)): r for r in results}
    return sorted((r for r in newest.values() if r.id not in redone), key=lambda r: r.id)


def usual_procedures(campaign: Campaign) -> list[str]:
    """Those that reduce the kinds of run which it holds."""
    kinds = dict.fromkeys(run.kind for run in campaign.runs() if run.kind in KINDS)
    return [name for kind in kinds for name in KINDS[kind].procedures]


def applies_to(name: str, campaign: Campaign) -> bool:
    """Whether the campaign has runs from the procedure's field, or runs of no stated kind."""
    kinds = {run.kind for run in campaign.runs()}
    return UNSPECIFIED in kinds or area(name) in map(area, usual_procedures(campaign))


def with_choices(settings: Mapping[str, Any], campaign: Campaign | None) -> dict[str, Any]:
    """Settings together with the exclusions and windows that were chosen in the campaign."""
    runs = campaign.runs() if campaign else []
    windows = {str(run.id): list(run.window) for run in runs if run.window}
    choices = {
        "exclude": sorted({*settings.get("exclude", ()), *(r.id for r in runs if r.excluded)}),
        "windows": ({} if "window" in settings else windows) | settings.get("windows", {}),
    }
    return {**settings, **{key: value for key, value in choices.items() if value}}
