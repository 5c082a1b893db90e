"""A flume with a wavemaker at x = 0 and a beach that reflects a known share of each wave.

The signal is `wave`, at a probe's position. A job's details are `period` and `height`; with a
`spectrum` they are Tp and Hs. The wavemaker absorbs what comes back to it.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towlab.sim.world import Floats, Job, Setup, World
from towlab.sim.worlds import sea
from towlab.sim.worlds.carriage import Timeline, Wander

LEAD_IN = 6.0  # s of still water
REGULAR = ((1.4, 0.06), (1.1, 0.05), (1.8, 0.06))  # period, height
_RAMP = 4  # periods
_STEPS = 100  # to a peak period, in an irregular train's table


@dataclass(frozen=True)
class Truth:
    """The keys of `[simulation.truth]`."""

    kr: float = 0.15
    noise: float = 1e-4  # m
    waves: float = 200  # peak periods in an irregular train
    settling: float = 25.0  # s in which the slop left by a train falls by a factor of e


@dataclass(frozen=True)
class _Regular:
    start: float
    length: float
    omega: float
    amplitude: float
    k: float
    depth: float

    def at(self, t: Floats, path: float, bound: bool) -> Floats:
        """After travelling `path`: the front moves at the group speed."""
        since, k = t - self.start, self.k
        delay = path / sea.group_speed(k, self.depth)
        size = self.amplitude * sea.gate(since - delay, _RAMP * math.tau / self.omega, self.length)
        phase, tanh = self.omega * since - k * path, math.tanh(k * self.depth)
        stokes = k * (3 - tanh**2) / (4 * tanh**3) if bound else 0.0
        return size * np.cos(phase) + stokes * size**2 * np.cos(2 * phase)


@dataclass(frozen=True)
class _Irregular:
    start: float
    length: float
    span: float
    period: float
    height: float
    spectrum: str
    depth: float
    seed: int

    def at(self, t: Floats, path: float, bound: bool) -> Floats:
        time, elevation = _table(self, path)
        return np.interp(t - self.start, time, elevation, left=0, right=0)


@functools.lru_cache(maxsize=32)
def _table(train: _Irregular, path: float) -> tuple[Floats, Floats]:
    """The wavemaker's ramped signal, each frequency of it carried at its own speed."""
    step = train.period / _STEPS
    count = 2 ** math.ceil(math.log2(1.5 * train.span / step))
    time, omega = np.arange(count) * step, math.tau * np.fft.rfftfreq(count, step).astype(float)
    shape = sea.variance_shape(omega, train.period, train.spectrum)
    parts = sea.components(shape, train.height, np.random.default_rng(train.seed))
    paddle = np.fft.irfft(parts) * count / 2
    paddle *= train.height / 4 / paddle[time < train.length].std()  # as a calibrated wavemaker is
    paddle *= sea.gate(time, _RAMP * train.period, train.length)
    made = omega < 5 * math.tau / train.period
    carried = np.fft.rfft(paddle)[made] * np.exp(-1j * sea.k_of(omega[made], train.depth) * path)
    return time, np.fft.irfft(carried, count)


class WaveTank(World):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.known = sea.truth_from(Truth, setup.truth)
        tank = setup.facility.get("tank", {})
        self.length, self.depth = tank.get("length") or 30.0, tank.get("depth") or 1.0
        self._rng, self._noise = np.random.default_rng(setup.seed).spawn(2)
        self._slop = Wander(self._rng, 1.5, 6)
        self._trains: Timeline[_Regular | _Irregular] = Timeline()
        self._last_ends: list[tuple[float, float]] = []  # when a train stopped, and its height

    def truth(self) -> dict[str, float]:
        return {"kr": self.known.kr, "height": REGULAR[0][1], "period": REGULAR[0][0]}

    def programme(self) -> Sequence[Job]:
        jobs = [Job("waves", None, {"period": t, "height": h}) for t, h in REGULAR]
        return [*jobs, Job("waves", None, {"period": 1.4, "height": 0.08, "spectrum": "jonswap"})]

    def perform(self, job: Job, at: float) -> float:
        period, height = job.details.get("period", 1.4), job.details.get("height", 0.06)
        spectrum = job.details.get("spectrum")
        sea.check_wave(period, height, self.depth, spectrum)
        start, omega = at + LEAD_IN, math.tau / period
        k = float(sea.k_of(np.array(omega), self.depth))
        crossing = self.length / sea.group_speed(k, self.depth)
        train: _Regular | _Irregular
        if spectrum:
            length, seed = self.known.waves * period, int(self._rng.integers(2**31))
            span = length + 4 * crossing
            train = _Irregular(start, length, span, period, height, spectrum, self.depth, seed)
        else:
            # Long enough for a steady standing wave wherever the probes are.
            length = 1.5 * crossing + (2 * _RAMP + 12) * period
            span = length + 2 * crossing
            train = _Regular(start, length, omega, height / 2, k, self.depth)
        self._trains.add(start, start + span, train)
        self._last_ends = [*self._last_ends[-2:], (start + length + crossing, height)]
        return float(start + span)

    def signal(self, name: str, t: Floats, position: float | None = None) -> Floats:
        if name != "wave":
            return np.zeros(len(t))
        x = self.length / 2 if position is None else position
        values = self._noise.normal(0, self.known.noise, len(t))
        for mask, train in self._trains.during(t):
            values[mask] += train.at(t[mask], x, bound=True)
            values[mask] += self.known.kr * train.at(t[mask], 2 * self.length - x, bound=False)
        slop = np.zeros(len(t))
        for end, height in self._last_ends:
            age = np.maximum(t - end, 0) / self.known.settling
            slop += 0.02 * height * np.exp(-age) * -np.expm1(-10 * age)
        return values + slop * self._slop(t - 7 * x) if slop.any() else values
