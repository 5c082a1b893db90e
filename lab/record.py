"""One run's traces by role, the same from a campaign as from a user's file."""

import functools
import hashlib
import threading
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from towlab.daq.calibration import Calibration, read_calibrations
from towlab.daq.errors import InputError
from towlab.daq.roles import Role, candidates, find_named, find_role, plain
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.channels import Channels
from towlab.daq.store.rows import Run, Subject
from towlab.daq.trace import Trace
from towlab.lab.settings import Settings

T = TypeVar("T")

# Reduced runs are remembered, so that after a tow the console reduces only that tow.
_MEMO: OrderedDict[Hashable, tuple[Any, list[str]]] = OrderedDict()
_MEMO_LOCK = threading.Lock()
_MEMO_SIZE = 5000


class Record(ABC):
    """Traces are read when asked for, in SI, timed from the record's start.

    `run` is None for a user's file. `window` is the stretch that the user chose, if any.
    """

    run: Run | None = None
    subject: Subject | None = None
    details: Mapping[str, Any] = {}

    def __init__(self, label: str, settings: Settings, notes: list[str]) -> None:
        self.label, self.settings, self._notes = label, settings, notes
        self.window = settings.window

    @property
    @abstractmethod
    def names(self) -> Sequence[str]:
        """Its channels."""

    @abstractmethod
    def channel(self, name: str) -> Trace:
        """A channel by its own name, in its own unit."""

    @property
    def facility(self) -> Mapping[str, Mapping[str, Any]]:
        """The rig file's `tank`, `pendulum` and `press`, in SI."""
        return {}

    def _given_role(self, role: Role) -> list[str]:
        """The channels to which the rig file gave this role."""
        return []

    def find(self, role: Role) -> str | None:
        """The name of the channel that plays the role, or None."""
        given = self._given_role(role)
        if len(given) == 1 and role.name not in self.settings.column:
            return given[0]
        optional = replace(role, required=False)
        index = find_role(optional, self.names, self.settings.column, self.label)
        return None if index is None else self.names[index]

    def _name(self, role: Role) -> str:
        if (name := self.find(role)) is None:
            find_role(replace(role, required=True), self.names, {}, self.label)  # raises
        return str(name)

    def _in_si(self, trace: Trace, role: Role) -> Trace:
        units = self.settings.unit
        unit = units.get(role.name) or units.get(trace.name) or trace.unit
        note = f"{role.name}: {trace.name!r} in {unit or role.unit or '-'}"
        if not unit and role.unit is None and role.quantity != "number":
            raise InputError(
                f"{self.label}: {trace.name!r} has no unit; give it with --unit {role.name}=UNIT"
            )
        self._notes.append(note if unit else f"{note} (assumed)")
        try:
            return replace(trace, unit=unit or role.unit or "").in_si(role.quantity or "number")
        except InputError as error:
            raise InputError(f"{self.label}: {trace.name!r}: {error}") from None

    def trace(self, role: Role) -> Trace:
        return self._in_si(self.channel(self._name(role)), role)

    def traces(self, role: Role, names: Sequence[str] = ()) -> list[Trace]:
        """Every channel of a role that several share, as wave probes do; or else those named."""
        if role.name in self.settings.column:
            names = self.settings.column[role.name].split(",")
        if names:
            names = [self.names[find_named(n.strip(), self.names, self.label)] for n in names]
        else:
            usual = {i for rank in candidates(role, self.names) for i in rank}
            names = self._given_role(role) or [self.names[i] for i in sorted(usual)]
        return [self._in_si(self.channel(name), role) for name in names]

    def level(self, role: Role) -> float | None:
        """The mean of a slow channel such as temperature; None where there is none."""
        name = self.find(role)
        values = self._in_si(self._slow(name), role).values if name else np.empty(0)
        return float(np.nanmean(values)) if np.isfinite(values).any() else None

    def _slow(self, name: str) -> Trace:
        return self.channel(name)

    def calibration(self, role: Role) -> Calibration | None:
        return None

    def is_zeroed(self, role: Role) -> bool:
        """Whether the operator's zero has been subtracted from the channel."""
        return False

    def reduced(self, reduce: Callable[..., T], *arguments: Hashable) -> T:
        """`reduce(self, *arguments)`, remembered while the run is unchanged. Keep it small."""
        return reduce(self, *arguments)


class FileRecord(Record):
    def __init__(
        self, label: str, traces: Sequence[Trace], settings: Settings, notes: list[str]
    ) -> None:
        super().__init__(label, settings, notes)
        self._traces = {trace.name: trace for trace in traces}

    @property
    def names(self) -> Sequence[str]:
        return list(self._traces)

    def channel(self, name: str) -> Trace:
        return self._traces[name]


class RunRecord(Record):
    """A campaign's run. For a stretch that is no run, see `latest`."""

    run: Run

    def __init__(
        self,
        campaign: Campaign,
        run: Run,
        settings: Settings | None = None,
        notes: list[str] | None = None,
    ) -> None:
        super().__init__(f"run {run.id}", settings or Settings(), [] if notes is None else notes)
        self._campaign, self.run = campaign, run
        self.subject, self.details = run.subject, run.details
        chosen = self.settings.windows.get(run.id)
        self.window = (chosen[0], chosen[1]) if chosen else self.window or run.window

    @classmethod
    def latest(
        cls, campaign: Campaign, seconds: float, settings: Settings | None = None
    ) -> "RunRecord":
        """The newest seconds of the last session, in a run or not, as a run numbered 0."""
        if (session := campaign.last_session()) is None:
            raise InputError(f"{campaign.path} holds no samples yet")
        stop = campaign.newest_time(session.id)
        run = Run(0, session.id, "idle", "recording", session.started, max(stop - seconds, 0.0),
                  stop, None, campaign.latest_zero(session.id), {}, None, None)  # fmt: skip
        record = cls(campaign, run, settings)
        record.label = f"the last {run.duration:.0f} s"
        return record

    @functools.cached_property
    def _channels(self) -> Channels:
        if not self.run.id:
            return self._campaign.live_channels(self.run.session_id)
        channels = self._campaign.channels(self.run)
        if self.settings.calibration and channels.by_name:
            for name, calibration in read_calibrations(self.settings.calibration).items():
                channels.recalibrate(name, calibration)
        return channels

    @property
    def names(self) -> Sequence[str]:
        return list(self._channels.by_name)

    @property
    def facility(self) -> Mapping[str, Mapping[str, Any]]:
        return self._campaign.session(self.run.session_id).facility

    def channel(self, name: str) -> Trace:
        return self._channels.read(name, self.run.start, self.run.stop, origin=self.run.start)

    def _slow(self, name: str) -> Trace:
        if len((trace := self.channel(name)).values):
            return trace
        # Read more seldom than the run is long: the last reading before it stands.
        before = self._channels.read(name, self.run.start - 600, self.run.stop)
        return replace(before, values=before.values[-1:])

    def _given_role(self, role: Role) -> list[str]:
        channels = self._channels.by_name.values()
        return [c.name for c in channels if c.role and plain(c.role) == plain(role.name)]

    def calibration(self, role: Role) -> Calibration | None:
        return self._channels[self._name(role)].calibration

    def is_zeroed(self, role: Role) -> bool:
        return self._channels.zero(self._name(role)) is not None

    @property
    def fingerprint(self) -> str:
        """Changes whenever anything changes that could move this run's reduction."""
        calibrations = [c.calibration for c in self._channels.by_name.values()]
        state = (self._campaign.uid, self.run, self.window, calibrations)
        return hashlib.sha256(repr(state).encode()).hexdigest()[:32]

    def reduced(self, reduce: Callable[..., T], *arguments: Hashable) -> T:
        if self.run.status == "recording":
            return reduce(self, *arguments)
        reading = repr((self._campaign.path, self.settings.column, self.settings.unit))
        key = (self.fingerprint, reading, reduce, arguments)
        with _MEMO_LOCK:
            known = _MEMO.get(key)
        if known is None:
            before = len(self._notes)
            known = (reduce(self, *arguments), self._notes[before:])
            with _MEMO_LOCK:
                _MEMO[key] = known
                if len(_MEMO) > _MEMO_SIZE:
                    _MEMO.popitem(last=False)
        self._notes.extend(known[1])
        return cast(T, known[0])
