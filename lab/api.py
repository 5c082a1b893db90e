"""The Python API. Import these from `towlab`; docs/python.md describes them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from towlab.daq.errors import InputError, suggest
from towlab.daq.store import campaign as store
from towlab.daq.trace import Floats
from towlab.lab import catalogue, result
from towlab.lab.run_log import describe_run

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Channel:
    """One channel of one run, calibrated and zeroed, in `unit`. Missing samples are NaN.

    `time` is in seconds from the run's start. Each of `gaps` is (start, stop, cause).
    """

    name: str
    unit: str
    rate: float
    time: Floats = field(repr=False)
    values: Floats = field(repr=False)
    gaps: list[tuple[float, float, str]]


class Result:
    """What a procedure found. `data` is the object that its command prints with `--json`."""

    def __init__(self, found: result.Result) -> None:
        self._found = found
        self.data: dict[str, Any] = found.to_dict()

    def __getitem__(self, key: str) -> Any:
        return self.data[key]

    def __repr__(self) -> str:
        lines = [f"  {line.label}: {line.text}" for line in self._found.headlines]
        lines += [f"  Warning [{each.code}]: {each.message}" for each in self._found.warnings]
        return "\n".join([self._found.title, *lines])

    def frame(self, key: str) -> "pd.DataFrame":
        """A list of `data`, such as "runs", with a column for each key: `ct`, `ct_interval.low`."""
        import pandas as pd

        lists = [name for name, value in self.data.items() if isinstance(value, list)]
        if key not in lists:
            raise InputError(f"the result has no list {key!r}; {suggest(key, lists)}")
        return pd.json_normalize(self.data[key])

    def plot(self, path: str | Path) -> None:
        """Write the figures as PNG, SVG or PDF."""
        from towlab.lab.render.image import save

        save(self._found.figures, Path(path))


def analyse(procedure: str, source: str | Path, /, **settings: Any) -> Result:
    """Run an analysis command on a campaign or a file. `fn_range=(0.1, 0.2)` is `--fn-range`."""
    return Result(catalogue.procedure(procedure.replace("_", "-")).run(source, **settings))


class Campaign:
    """A campaign, opened for reading. It may be being recorded."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._store = store.Campaign(path)

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def runs(self) -> list[dict[str, Any]]:
        """As `towlab runs --json` lists them."""
        notes = self._store.notes_by_run()
        listed = [describe_run(self._store, r, notes.get(r.id, [])) for r in self._store.runs()]
        return [result.jsonable(run) for run in listed]

    def channel(self, run: int, name: str) -> Channel:
        trace = self._store.trace(self._store.run(run), name)
        gaps = [(gap.start, gap.stop, gap.cause) for gap in trace.gaps]
        return Channel(trace.name, trace.unit, trace.rate, trace.time, trace.values, gaps)

    def frame(self, run: int, channels: list[str] | None = None) -> "pd.DataFrame":
        """A run's channels at the times of the fastest, to which slower ones are interpolated.

        The index is `time`, and `attrs["units"]` has each column's unit.
        """
        import pandas as pd

        chosen = self._store.run(run)
        names = channels or list(self._store.channels(chosen).by_name)
        traces = [self._store.trace(chosen, name) for name in names]
        time = max(traces, key=lambda trace: len(trace.values)).time if traces else np.empty(0)
        frame = pd.DataFrame({t.name: t.at(time) for t in traces}, pd.Index(time, name="time"))
        frame.attrs["units"] = {trace.name: trace.unit for trace in traces}
        return frame


def open_campaign(path: str | Path) -> Campaign:
    return Campaign(path)
