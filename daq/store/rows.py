"""A campaign's rows as frozen values."""

import json
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from towlab.daq.calibration import Calibration

UNSPECIFIED = "record"  # the kind of a run that was given none; any procedure may read it
TYPED = "typed in"  # the origin of a session that holds one run and no samples


@dataclass(frozen=True)
class Session:
    id: int
    started: str
    towlab: str
    origin: str
    rig: str | None
    digest: str | None
    facility: Mapping[str, Mapping[str, Any]]
    metadata: Mapping[str, Any]


@dataclass(frozen=True)
class Channel:
    """Made from `sources` by a calibration, or from other channels by a `formula`."""

    name: str
    unit: str
    sources: tuple[str, ...] = ()
    calibration: Calibration | None = None
    formula: str | None = None
    role: str | None = None
    position: float | None = None
    zero: bool = False


@dataclass(frozen=True)
class Subject:
    """A model, propeller or specimen, with its particulars in SI."""

    kind: str
    name: str
    particulars: Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    """A named stretch of a recording. `start` and `stop` are on its session's clock.

    While it is being recorded, `stop` is the time of the newest stored sample.
    `window` is a stretch chosen by hand, in seconds from the start; `excluded` is the reason.
    """

    id: int
    session_id: int
    kind: str
    status: str
    started: str
    start: float
    stop: float
    subject: Subject | None
    zero_id: int | None
    details: Mapping[str, Any]
    excluded: str | None
    window: tuple[float, float] | None

    @property
    def duration(self) -> float:
        return self.stop - self.start


@dataclass(frozen=True)
class ChannelSummary:
    name: str
    unit: str
    rate: float | None
    samples: int
    gaps: int


@dataclass(frozen=True)
class Note:
    id: int
    run_id: int | None
    made: str
    text: str


@dataclass(frozen=True)
class Event:
    id: int
    session_id: int | None
    time: float | None
    made: str
    source: str
    message: str
    alarm: bool
    acknowledged: str | None


@dataclass(frozen=True)
class PlanItem:
    id: int
    kind: str
    subject: str | None
    details: Mapping[str, Any]


@dataclass(frozen=True)
class StoredResult:
    id: int
    made: str
    towlab: str
    procedure: str
    settings: Mapping[str, Any]
    inputs: Mapping[str, Any]
    result: Mapping[str, Any]


RowT = TypeVar("RowT", Session, Subject, Note, Event, PlanItem, StoredResult)
_JSON = {"facility", "metadata", "particulars", "details", "settings", "inputs", "result"}


def from_row(kind: type[RowT], row: sqlite3.Row) -> RowT:
    names = (field.name for field in fields(kind))
    return kind(*(json.loads(row[name]) if name in _JSON else row[name] for name in names))
