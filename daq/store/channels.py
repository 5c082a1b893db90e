"""Calibrated, zeroed and derived channels, read from a session's raw samples."""

import functools
import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from towlab.daq.calibration import Calibration
from towlab.daq.errors import InputError, suggest
from towlab.daq.formula import SLOPE_SPAN, Formula
from towlab.daq.store import samples
from towlab.daq.store.rows import Channel, ChannelSummary
from towlab.daq.trace import Floats, Trace
from towlab.daq.units import quantity_of

_formula = functools.lru_cache(maxsize=256)(Formula)
_calibration = functools.lru_cache(maxsize=256)(Calibration.model_validate_json)


@dataclass(frozen=True)
class Envelope:
    """The least and greatest value in each of some equal bins of time; NaN where there is none."""

    low: Floats
    high: Floats
    overload: NDArray[np.bool_]


class Channels:
    """The channels as they hold for one run, or with no run, for the session from now on.

    Times given to it are on the session's clock.
    """

    def __init__(
        self, db: sqlite3.Connection, session: int, run: int | None, zero_id: int | None
    ) -> None:
        self._db, self._session = db, session
        self.by_name: dict[str, Channel] = {}
        rows = db.execute(
            "SELECT *, (SELECT definition FROM calibration_uses u JOIN calibrations k "
            "ON k.id = u.calibration_id WHERE u.channel_id = c.id AND u.run_id IS ? "
            "ORDER BY u.id DESC LIMIT 1) AS definition FROM channels c WHERE session_id = ? "
            "ORDER BY id",
            (run, session),
        )
        for row in rows.fetchall():
            calibration = _calibration(row["definition"]) if row["definition"] else None
            self.by_name[row["name"]] = Channel(
                row["name"],
                calibration.unit if calibration else row["unit"],
                tuple(json.loads(row["sources"])),
                calibration,
                row["formula"],
                row["role"],
                row["position"],
                bool(row["zero"]),
            )
        zero = db.execute("SELECT readings FROM zeros WHERE id = ?", (zero_id,)).fetchone()
        self._zero: dict[str, float] = json.loads(zero[0]) if zero else {}

    def __getitem__(self, name: str) -> Channel:
        if name not in self.by_name:
            raise InputError(f"there is no channel {name!r}; {suggest(name, self.by_name)}")
        return self.by_name[name]

    def recalibrate(self, name: str, calibration: Calibration) -> Calibration:
        """Read a channel through another calibration, returned as it fits. Nothing is stored."""
        channel = self[name]
        if len(channel.sources) != len(calibration.coefficients):
            raise InputError(
                f"{name} is made from {len(channel.sources)} inputs, but the calibration is for "
                f"{len(calibration.coefficients)}"
            )
        # Only a channel of bare readings takes on a new unit.
        if quantity_of(channel.unit) not in (None, "number", "voltage"):
            calibration = calibration.in_unit(channel.unit)
        self.by_name[name] = replace(channel, unit=calibration.unit, calibration=calibration)
        return calibration

    def sources(self, name: str) -> list[str]:
        """Every input that a channel depends on."""
        channel = self[name]
        if channel.formula is None:
            return list(channel.sources)
        used = _formula(channel.formula).channels
        return list(dict.fromkeys(source for part in used for source in self.sources(part)))

    def zero(self, name: str) -> float | None:
        """What is subtracted from the channel, in its unit; None if it was not zeroed."""
        channel = self[name]
        if not (channel.zero and channel.calibration and set(channel.sources) <= set(self._zero)):
            return None
        readings = [np.array([self._zero[source]]) for source in channel.sources]
        return float(channel.calibration.apply(readings)[0])

    def raw(self, source: str, start: float, stop: float) -> Trace:
        """An input before calibration, in the device's unit."""
        return samples.read_source(self._db, self._session, source, start, stop)

    def _calibrated(self, channel: Channel, readings: Sequence[Floats]) -> Floats:
        values = channel.calibration.apply(readings) if channel.calibration else readings[0]
        zero = self.zero(channel.name)
        return values - zero if zero else values

    def read(self, name: str, start: float, stop: float, origin: float = 0.0) -> Trace:
        """A channel between two times. The trace's times count from `origin`."""
        channel = self[name]
        if channel.calibration and channel.calibration.is_line:
            gain = channel.calibration.coefficients[0][0]
            offset = channel.calibration.offset - (self.zero(name) or 0.0)
            source = channel.sources[0]
            trace = samples.read_source(self._db, self._session, source, start, stop, gain, offset)
        else:
            trace = self._combined(channel, start, stop)
        trace = trace.between(start, stop)
        shifted = (gap.shifted(-origin) for gap in trace.gaps)
        return Trace(name, channel.unit, trace.values, trace.rate, trace.start - origin,
                     trace.overload, tuple(shifted), channel.position)  # fmt: skip

    def _combined(self, channel: Channel, start: float, stop: float) -> Trace:
        """A formula, a curve or a matrix row, at the times of its fastest part."""
        formula = _formula(channel.formula) if channel.formula else None
        if formula:  # with a lead-in, for ddt()
            parts = [self.read(part, start - SLOPE_SPAN, stop) for part in formula.channels]
        else:
            parts = [self.raw(source, start, stop) for source in channel.sources]
        base = max(parts, key=lambda part: part.rate)
        aligned = [part.values if part is base else part.at(base.time) for part in parts]
        if formula:
            values = formula.evaluate(dict(zip(formula.channels, aligned, strict=True)), base.rate)
        else:
            values = self._calibrated(channel, aligned)
        missing = tuple(dict.fromkeys(gap for part in parts for gap in part.gaps))
        return replace(base, values=values, overload=_overload(parts, base), gaps=missing)

    def summary(self, name: str, start: float, stop: float) -> ChannelSummary:
        """Counted from the blocks' headers, without reading the samples."""
        db, session, sources = self._db, self._session, self.sources(name)
        found = [samples.stretches(db, session, source, start, stop) for source in sources]
        fastest = min(found, key=lambda parts: parts[0].period if parts else np.inf)
        count = sum(
            min(first + size, part.last) - max(first, part.first)
            for part in fastest
            for first, size in part.rows(db, "first, count")
        )
        rate = samples.reported_rate(db, session, sources[found.index(fastest)], stop)
        if rate and fastest and abs(rate * fastest[0].period - 1) > 0.005:
            rate = 1 / fastest[0].period
        gaps = {gap for source in sources for gap in samples.gaps(db, session, source, start, stop)}
        return ChannelSummary(name, self[name].unit, rate, count, len(gaps))

    def envelope(self, name: str, start: float, stop: float, bins: int) -> Envelope:
        """For drawing. A long stretch is taken from the chunks' stored extremes."""
        channel = self[name]
        is_line = channel.calibration is not None and channel.calibration.is_line
        if is_line and (stop - start) / bins >= 0.2:  # a bin holds a block or more
            found = samples.stretches(self._db, self._session, channel.sources[0], start, stop)
            if found and not found[0].burst and found[0].period < 0.002:
                return self._stored_envelope(channel, found, start, stop, bins)
        trace = self.read(name, start, stop)
        edges = np.linspace(start, stop, bins + 1)
        index = np.clip(np.ceil((edges - trace.start) * trace.rate - 1e-6), 0, len(trace.values))
        filled = np.flatnonzero(np.diff(index) > 0)
        envelope = Envelope(np.full(bins, np.nan), np.full(bins, np.nan), np.zeros(bins, bool))
        if len(filled):
            firsts = index[filled].astype(np.intp)
            envelope.low[filled] = np.fmin.reduceat(trace.values, firsts)
            envelope.high[filled] = np.fmax.reduceat(trace.values, firsts)
            if trace.overload is not None:
                envelope.overload[filled] = np.logical_or.reduceat(trace.overload, firsts)
        return envelope

    def _stored_envelope(
        self, channel: Channel, found: list[samples.Stretch], start: float, stop: float, bins: int
    ) -> Envelope:
        envelope = Envelope(np.full(bins, np.nan), np.full(bins, np.nan), np.zeros(bins, bool))
        for part in found:
            rows = part.rows(self._db, "first, count, min, max, coalesce(instr(flags, x'01'), 0)")
            table = np.array(rows.fetchall(), dtype=float).reshape(-1, 5)
            readings = table[:, 2:4] * part.input["scale"] + part.input["offset"]
            ends = np.sort(self._calibrated(channel, [readings]), axis=1)
            index = np.array([table[:, 0], table[:, 0] + table[:, 1] - 1])
            place = (part.origin + index * part.period - start) / (stop - start) * bins
            first, last = np.clip(place + 1e-9, 0, bins - 1).astype(np.intp)
            for step in range(int((last - first).max(initial=0)) + 1):  # each bin that it touches
                at = np.minimum(first + step, last)
                np.fmin.at(envelope.low, at, ends[:, 0])
                np.fmax.at(envelope.high, at, ends[:, 1])
                envelope.overload[at[table[:, 4] > 0]] = True
        return envelope


def _overload(parts: Sequence[Trace], base: Trace) -> NDArray[np.bool_] | None:
    marks = [
        part.overload
        if part is base
        else replace(part, values=part.overload.astype(np.float64)).at(base.time) > 0
        for part in parts
        if part.overload is not None
    ]
    return np.any(marks, axis=0) if marks else None
