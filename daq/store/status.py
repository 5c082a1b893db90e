"""What a running recorder says of itself, with every commit."""

import json
from dataclasses import dataclass, field
from typing import Any


@dataclass
class InstrumentStatus:
    """`state` is connecting, ok, silent or lost; `message` says why it is not well.

    `newest` is the time of its last sample, and `rate` the true one.
    """

    driver: str
    state: str = "connecting"
    message: str = ""
    identity: str = ""
    rate: float | None = None
    newest: float | None = None
    burst: bool = False


@dataclass
class Selection:
    """What the next run will be."""

    kind: str
    subject: str | None = None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass
class Status:
    """`time` is on the session's clock, which runs `speed` times as fast as the wall's.

    `written` is the wall time of the commit, in Unix seconds. `control` is the folder of the
    control channel. `disk_fault` can only be learnt through that channel, for a failing disk
    stores nothing. `run` is the one being recorded, and `last_run` the last begun.
    `trigger` is waiting, armed or fired. `simulated` says that the `simulate` command is on offer.
    """

    session_id: int
    pid: int
    host: str
    control: str
    selection: Selection
    instruments: dict[str, InstrumentStatus]
    speed: float = 1.0
    time: float = 0.0
    written: float = 0.0
    run: int | None = None
    last_run: int | None = None
    trigger: str | None = None
    free_bytes: int = 0
    disk_fault: str | None = None
    simulated: bool = False

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "Status":
        instruments = {n: InstrumentStatus(**v) for n, v in values["instruments"].items()}
        selection = Selection(**values["selection"])
        return cls(**{**values, "instruments": instruments, "selection": selection})

    @classmethod
    def from_json(cls, text: str) -> "Status":
        return cls.from_dict(json.loads(text))
