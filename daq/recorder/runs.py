"""Starting and ending runs, by command or by trigger, and taking zeros."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from towlab.daq.errors import InputError
from towlab.daq.recorder.watch import LimitWatch, TriggerWatch
from towlab.daq.rig import Rig
from towlab.daq.store.file import timestamp, to_json
from towlab.daq.store.status import InstrumentStatus, Selection
from towlab.daq.store.writer import Writer
from towlab.daq.trace import Trace

LATE = 3.0  # real s that a stopped run waits for an instrument's last samples


@dataclass
class RunState:
    """All that a failed commit must take back."""

    selection: Selection
    trigger: TriggerWatch | None
    limits: dict[str, LimitWatch]
    run: int | None = None
    last_run: int | None = None
    is_triggered: bool = False
    closing: dict[int, float] = field(default_factory=dict)  # run: its stop
    watched: dict[str, float] = field(default_factory=dict)  # channel: up to when


class RunKeeper:
    """Called by the writer, inside its transaction. `now` is when the operator acted."""

    def __init__(self, writer: Writer, session: int, rig: Rig, speed: float) -> None:
        self._writer, self._session, self._rig, self._speed = writer, session, rig, speed
        self.state = RunState(
            Selection(rig.run.kind, rig.run.subject),
            TriggerWatch(rig.run.trigger) if rig.run.trigger else None,
            {name: LimitWatch(*limits) for name, limits in rig.limits.items()},
        )

    def snapshot(self) -> RunState:
        return copy.deepcopy(self.state)

    def _tell(self, source: str, message: str, time: float, alarm: bool = False) -> None:
        self._writer.add_event(source, message, alarm, self._session, time)

    def select(
        self,
        now: float,
        kind: str | None = None,
        subject: str | None = None,
        details: dict[str, Any] | None = None,
    ) -> None:
        """An empty subject is none."""
        old = self.state.selection
        self._writer.subject_id(subject or None)
        to_json(details)
        subject = old.subject if subject is None else subject or None
        self.state.selection = Selection(kind or old.kind, subject, dict(details or {}))

    def start(self, now: float, duration: float | None = None) -> int:
        """With a duration, the run is just that long, from now."""
        if self.state.run is not None:
            raise InputError(f"run {self.state.run} is already being recorded; stop it first")
        lead = 0.0 if duration else min(now, self._rig.run.pre_trigger)
        chosen = self.state.selection
        run = self._writer.begin_run(
            self._session, now - lead, chosen.kind, chosen.subject, chosen.details,
            timestamp(lead / self._speed),
        )  # fmt: skip
        # A planned speed or temperature was for this run, and is not carried to the next.
        self.state.selection = replace(chosen, details={})
        self.state.run, self.state.last_run, self.state.is_triggered = run, run, False
        self._tell(f"run {run}", "started", now)
        if duration:
            self.stop(now + duration)
        return run

    def stop(self, now: float) -> int:
        if (run := self.state.run) is None:
            raise InputError("no run is being recorded")
        self._writer.end_run(run, now, "recording")
        self.state.run, self.state.closing[run] = None, now
        return run

    def zero(self, now: float, seconds: float = 5.0) -> list[str]:
        """Returns the channels that were zeroed."""
        if not seconds > 0:
            raise InputError("a zero needs a time above 0 s")
        channels = self._writer.live_channels(self._session)
        wanted = [channel for channel in channels.by_name.values() if channel.zero]
        start, readings = max(now - seconds, 0.0), {}
        for source in {source for channel in wanted for source in channel.sources}:
            trace = channels.raw(source, start, now)
            if np.isfinite(trace.values).any() and trace.overload is None:
                readings[source] = float(np.nanmean(trace.values))
        done = [channel.name for channel in wanted if set(channel.sources) <= set(readings)]
        if not done:
            raise InputError("no channel with `zero = true` has good samples to take a zero from")
        self._writer.insert(
            "zeros", session_id=self._session, start=start, stop=now, readings=to_json(readings)
        )
        self._tell("zero", f"taken for {', '.join(done)}", now)
        for channel in wanted:
            if channel.name not in done:
                self._tell(channel.name, "has no good samples, so it has no zero", now, alarm=True)
        return done

    def _fresh(self, name: str) -> Trace:
        """The stored samples of a channel that have not been looked at yet."""
        channels = self._writer.live_channels(self._session)
        instruments = {source.partition(".")[0] for source in channels.sources(name)}
        start = self.state.watched.get(name, 0.0)
        stop = min(self._writer.newest_time(self._session, each) for each in instruments)
        self.state.watched[name] = max(start, stop)
        return channels.read(name, start, max(start, stop))

    def watch(self) -> None:
        """Triggers and limits see what was stored, calibrated as any reader would get it."""
        state, settings = self.state, self._rig.run
        names = {*state.limits, *([settings.trigger.channel] if settings.trigger else [])}
        traces = {name: self._fresh(name) for name in names}
        for name, limit in state.limits.items():
            for time, message in limit.scan(traces[name]):
                self._tell(name, message, time, alarm=True)
        if state.trigger and settings.trigger:
            for edge, time in state.trigger.scan(traces[settings.trigger.channel]):
                if edge == "start" and state.run is None:
                    self.start(time)
                    state.is_triggered = True
                elif edge == "stop" and state.run is not None and state.is_triggered:
                    self.stop(time + settings.post_trigger)

    def complete(self, now: float, instruments: Mapping[str, InstrumentStatus]) -> None:
        """A stopped run is complete once every working instrument is stored up to its end."""
        if not self.state.closing:
            return
        working = (
            n for n, status in instruments.items() if status.state == "ok" and not status.burst
        )
        stored = min((self._writer.newest_time(self._session, n) for n in working), default=now)
        for run, stop in list(self.state.closing.items()):
            if stop <= min(stored, now) or now > stop + LATE * self._speed:
                self._finish(run, stop)

    def finish_all(self, now: float) -> None:
        """Recording is ending, and there will be no more samples."""
        if self.state.run is not None:
            self.stop(now)
        for run in list(self.state.closing):
            self._finish(run, self._writer.run(run).stop)

    def _finish(self, run: int, stop: float) -> None:
        self._writer.end_run(run, stop)
        self._tell(f"run {run}", "complete", stop)
        del self.state.closing[run]
