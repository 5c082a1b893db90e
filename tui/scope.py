"""The live channels' envelopes and present values. Each sample is read once, as it arrives."""

import math
from dataclasses import dataclass

import numpy as np

from towlab.daq.store import samples
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.channels import Channels, Envelope
from towlab.daq.trace import Gap
from towlab.tui.state import State

MOST_SAMPLES = 1_000_000  # in memory at once, however far the view is zoomed out
READOUT_SECONDS, READOUT_SAMPLES = 0.25, 500


@dataclass(frozen=True)
class Bins:
    """`count` bins of `width` seconds, from number `first` of a grid fixed to the session's clock.

    On a fixed grid a trace scrolls without changing shape, and a full bin is never read again.
    """

    first: int
    count: int
    width: float

    @classmethod
    def ending(cls, end: float, span: float, count: int) -> "Bins":
        return cls(math.ceil(end * count / span) - count, count, span / count)

    @property
    def start(self) -> float:
        return self.first * self.width

    @property
    def stop(self) -> float:
        return (self.first + self.count) * self.width


@dataclass(frozen=True)
class Reading:
    """The mean of a channel's newest samples. `age` is in real seconds."""

    name: str
    unit: str
    value: float
    overload: bool
    stale: bool
    age: float | None


@dataclass(frozen=True)
class _Known:
    bins: Bins
    envelope: Envelope
    final: int  # the first bin that may yet gain samples


class Scope:
    """For one session, zero and set of calibrations."""

    def __init__(self, campaign: Campaign, session: int) -> None:
        self._campaign, self._session = campaign, session
        self.channels: Channels = campaign.live_channels(session)
        self._rates = {each["name"]: each["rate"] for each in campaign.instruments(session)}
        self._known: dict[str, _Known] = {}
        zeros = list(map(self.channels.zero, self.channels.by_name))
        self.basis = session, self.channels.by_name, zeros, self._rates

    def instruments(self, name: str) -> list[str]:
        return list(dict.fromkeys(s.partition(".")[0] for s in self.channels.sources(name)))

    def rates(self, name: str) -> tuple[float, float]:
        """Of the slowest and the fastest instrument behind a channel."""
        if not set(self.instruments(name)) <= set(self._rates):  # it may have connected since
            self._rates = {i["name"]: i["rate"] for i in self._campaign.instruments(self._session)}
        rates = [self._rates.get(instrument) or 1.0 for instrument in self.instruments(name)]
        return min(rates), max(rates)

    def newest(self, name: str) -> float:
        return min(self._campaign.newest_time(self._session, i) for i in self.instruments(name))

    def gaps(self, name: str, bins: Bins) -> list[Gap]:
        db, within = self._campaign.db, (bins.start, bins.stop)
        return [
            g for i in self.instruments(name) for g in samples.gaps(db, self._session, i, *within)
        ]

    def envelope(self, name: str, bins: Bins) -> Envelope:
        slowest, _ = self.rates(name)
        # Taken before reading, so that a block stored meanwhile is not thought to have been seen.
        final = math.floor((self.newest(name) - 1 / slowest) / bins.width)
        low, high = np.full((2, bins.count), np.nan)
        envelope = Envelope(low, high, np.zeros(bins.count, bool))
        end = bins.first + bins.count
        kept_from = kept_to = bins.first
        if (old := self._known.get(name)) and old.bins.width == bins.width:
            start = max(bins.first, old.bins.first)
            stop = min(end, old.bins.first + old.bins.count, old.final)
            if start < stop:
                kept_from, kept_to = start, stop
                _copy(
                    old.envelope, start - old.bins.first, envelope, start - bins.first, stop - start
                )
        self._read(name, bins, envelope, bins.first, kept_from)
        self._read(name, bins, envelope, kept_to, end)
        self._known[name] = _Known(bins, envelope, final)
        return envelope

    def _read(self, name: str, bins: Bins, into: Envelope, start: int, stop: int) -> None:
        slowest, fastest = self.rates(name)
        # A channel made from a slow and a fast input needs the slow one's samples on both sides.
        lead = math.ceil(1 / slowest / bins.width) if slowest < fastest else 0
        step = max(int(MOST_SAMPLES / (fastest * bins.width)), 1)
        for first in range(max(start, -1), stop, step):
            count = min(step, stop - first)
            times = (first - lead) * bins.width, (first + count + lead) * bins.width
            part = self.channels.envelope(name, *times, count + 2 * lead)
            _copy(part, lead, into, first - bins.first, count)

    def reading(self, name: str, state: State) -> Reading:
        slowest, fastest = self.rates(name)
        stop, seconds = self.newest(name), min(READOUT_SECONDS, READOUT_SAMPLES / fastest)
        trace = self.channels.read(name, stop - max(seconds, 1.5 / slowest), stop)
        values = trace.values[np.isfinite(trace.values)]
        ages = [age for age in map(state.age, self.instruments(name)) if age is not None]
        return Reading(
            name,
            self.channels[name].unit,
            float(values.mean()) if len(values) else math.nan,
            trace.overload is not None and bool(trace.overload.any()),
            any(map(state.is_stale, self.instruments(name))),
            max(ages, default=None),
        )


def _copy(source: Envelope, start: int, target: Envelope, at: int, count: int) -> None:
    target.low[at : at + count] = source.low[start : start + count]
    target.high[at : at + count] = source.high[start : start + count]
    target.overload[at : at + count] = source.overload[start : start + count]
