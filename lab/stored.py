"""Results and their settings, kept in a campaign or in a TOML file."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from towlab.daq import toml
from towlab.daq.errors import InputError, suggest
from towlab.daq.store.campaign import Campaign
from towlab.lab.catalogue import PROCEDURES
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


def write_settings(path: Path, tables: Mapping[str, Mapping[str, Any]]) -> None:
    """Other procedures' tables in an existing file are kept."""
    toml.write(path, {**(read_settings(path) if path.exists() else {}), **tables})


def inputs_of(campaign: Campaign, settings: Settings) -> dict[str, Any]:
    """The state of every run and other file: with the settings, all that a result rests on."""
    files = {}
    for name, path in files_of(settings).items():
        with path.open("rb") as file:
            files[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return {"runs": campaign.run_states(), "files": files}


def save(name: str, source: Source, result: Result) -> int:
    """Store a result in its campaign, through the recorder if one is running."""
    from towlab.daq.control import send

    if source.campaign is None:
        raise InputError(f"{source.name} is not a campaign; --save stores a result in a campaign")
    inputs = {**inputs_of(source.campaign, source.settings), "windows": jsonable(result.windows)}
    stored: int = send(
        source.path,
        "save_result",
        procedure=name,
        settings=plain_settings(source.settings),
        inputs=inputs,
        result=result.to_dict(),
    )
    return stored
