"""A procedure turns a source and its settings into a result.

The command's options, the Python keywords, the TOML file and what is stored with a result are all
the one settings class, and every front end shows the one result.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from towlab.analysis.results import DataError
from towlab.daq.errors import InputError
from towlab.daq.fields import validated
from towlab.lab.result import Result
from towlab.lab.settings import Settings
from towlab.lab.source import Source

SettingsT = TypeVar("SettingsT", bound=Settings)


@dataclass(frozen=True)
class Procedure(Generic[SettingsT]):
    """`reduce` does the work; the first paragraph of its docstring is the command's help."""

    settings: type[SettingsT]
    reduce: Callable[[Source, SettingsT], Result]

    def settle(self, values: Mapping[str, Any]) -> SettingsT:
        return validated(self.settings, values, options=True)

    def apply(self, source: Source, settings: SettingsT) -> Result:
        try:
            result = self.reduce(source, settings)
        except DataError as error:
            raise InputError(f"{source.name}: {error}") from error
        source.check_keys()
        return replace(
            result,
            notes=list(dict.fromkeys([*source.notes, *result.notes])),
            warnings=list(dict.fromkeys([*source.warnings, *result.warnings])),
        )

    def run(self, path: str | Path, **values: Any) -> Result:
        settings = self.settle(values)
        with Source(path, settings) as source:
            return self.apply(source, settings)
