"""Coverage of the intervals in waves

How often each 95 % interval holds the truth, on simulated records with every window found
automatically. A record that gets no estimate counts as a miss. With 200 records a true 95 % reads
as 92 to 98 %.

- Irregular waves: Gaussian JONSWAP seas of 200 peak periods at three probes, with Kr 0.2. The true
  H1/3, Tz, Hm0 and Te at the first probe are those of one record 500 times as long.
- Regular waves and responses: 20 periods, disturbed by a random sea of 4 % of their height.
- Irregular responses: a resonant model, with unrelated motion of 10 % of the sea's height.
- Added resistance: the simulated rig's tow in waves and its calm-water tow.
- Decay: the simulated roll decay from 9°, with sensor noise and a random sea's 0.03°.
- Calm: random waves that die away with a time constant of 60 s, judged after two minutes.

The disturbances are all random. A probe's calibration error is in no interval.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from benchmarks import Measurement
from towlab.analysis.results import Estimate, Floats
from towlab.analysis.waves.calm import settle
from towlab.analysis.waves.decay import find_release, fit_decay
from towlab.daq.trace import Trace
from towlab.lab.record import FileRecord
from towlab.lab.settings import Settings
from towlab.lab.waves import motion_run, wave_run
from towlab.lab.waves.motions import added_resistance, calm_resistance
from towlab.sim.world import Job, Setup
from towlab.sim.worlds import decay, sea
from towlab.sim.worlds.motions import ModelInWaves

RECORDS = 200
RATE, PERIOD, HEIGHT, KR, DEPTH = 20.0, 1.5, 0.1, 0.2, 1.0
POSITIONS = (0.0, 0.3, 0.8)
OMEGA = math.tau / PERIOD
Random = np.random.Generator
Trials = Iterator[tuple[str, Estimate | None, float]]


def _sea(rng: Random, count: int, height: float, *changes: Callable[[Floats], Any]) -> list[Floats]:
    """One Gaussian sea, through each of some transfer functions of ω."""
    omega = math.tau * np.fft.rfftfreq(2 * count, 1 / RATE).astype(float)
    shape = sea.variance_shape(omega, PERIOD, "jonswap")
    size = np.sqrt(shape / shape.sum()) * height / 4 * count
    parts = size * (rng.normal(size=len(omega)) + 1j * rng.normal(size=len(omega)))
    return [np.fft.irfft(parts * change(omega))[:count] for change in changes or [np.ones_like]]


def _at(x: float) -> Callable[[Floats], Any]:
    def change(omega: Floats) -> Any:
        k = sea.k_of(omega, DEPTH)
        return np.exp(-1j * k * x) + KR * np.exp(-1j * k * (16 - x))

    return change


def _resonant(omega: Any) -> Any:
    return 1 / (1 - (omega / 4.6) ** 2 + 0.4j * omega / 4.6)


def _record(settings: Settings, signals: Mapping[str, Floats]) -> FileRecord:
    units = {"speed": "m/s", "resistance": "N"}
    traces = [Trace(name, units.get(name, "m"), row, RATE) for name, row in signals.items()]
    return FileRecord("simulated", traces, settings, [])


def _waves(rows: list[Floats]) -> wave_run.WaveRun:
    settings = wave_run.WavesSettings(positions=POSITIONS[: len(rows)], depth=DEPTH)
    return wave_run.reduce_run(_record(settings, {f"wp{i}": r for i, r in enumerate(rows)}), None)


def _motions(signals: Mapping[str, Floats]) -> motion_run.MotionRun:
    return motion_run.reduce_run(_record(motion_run.MotionsSettings(depth=DEPTH), signals), None)


def _statistics(probe: wave_run.Probe) -> dict[str, Estimate]:
    return {"Hm0": probe.hm0, "Te": probe.te, "H1/3": probe.waves.h13, "Tz": probe.waves.tz}


def irregular(rng: Random) -> Trials:
    long = _statistics(_waves(_sea(rng, 3_000_000, HEIGHT, _at(0))).probes[0])
    for _ in range(RECORDS):
        run = _waves(_sea(rng, 6000, HEIGHT, *map(_at, POSITIONS)))
        for name, found in _statistics(run.probes[0]).items():
            yield name, found, long[name].value
        yield "Tp", run.probes[0].tp, PERIOD
        yield "Kr", run.reflection.main.kr if run.reflection else None, KR


def regular(rng: Random) -> Trials:
    turn = HEIGHT / 2 * np.exp(1j * OMEGA * np.arange(600) / RATE)
    gains = [complex(_at(x)(np.array(OMEGA))) for x in POSITIONS]
    for _ in range(RECORDS):
        run = _waves([(gain * turn).real + _sea(rng, 600, 0.04 * HEIGHT)[0] for gain in gains])
        found = run.probes[0].oscillation
        yield "height", found.fundamental.amplitude if found else None, abs(gains[0]) * HEIGHT / 2
        yield "period", run.probes[0].tp, PERIOD
        yield "Kr", run.reflection.main.kr if run.reflection else None, KR
        signals = {"wave": turn.real, "heave": (_resonant(OMEGA) * turn).real}
        signals = {name: row + _sea(rng, 600, 0.04 * HEIGHT)[0] for name, row in signals.items()}
        heave = _motions(signals).points[0].responses["heave"]
        yield "response", heave.amplitude, abs(_resonant(OMEGA))
        yield "phase", heave.phase, float(np.angle(_resonant(OMEGA)))


def irregular_responses(rng: Random) -> Trials:
    for _ in range(RECORDS):
        wave, heave = _sea(rng, 6000, HEIGHT, np.ones_like, _resonant)
        run = _motions({"wave": wave, "heave": heave + _sea(rng, 6000, 0.1 * HEIGHT)[0]})
        for point in run.points:
            found, true = point.responses["heave"], _resonant(point.omega)
            yield "amplitude", found.amplitude, abs(true)
            yield "phase", found.phase, float(np.angle(true))


def towing(rng: Random) -> Trials:
    for _ in range(RECORDS):
        world, means = ModelInWaves(Setup(seed=int(rng.integers(2**31)))), []
        for at, details in ((0.0, {"height": 0.0}), (100.0, {})):
            time = np.arange(at, world.perform(Job("motions", None, details), at), 1 / RATE)
            signals = {
                name: world.signal(name, time) for name in ("speed", "resistance", "wave", "heave")
            }
            record = _record(motion_run.MotionsSettings(depth=5.0), signals)
            record.details = details
            means.append(motion_run.reduce_run(record, None))
        found = added_resistance(means[1], calm_resistance(means[1], means, None))
        yield (
            "added resistance",
            found.resistance if found else None,
            world.truth()["added_resistance"],
        )


def free_decay(rng: Random) -> Trials:
    known = decay.Truth()
    time, roll = decay.released(math.radians(9), known)
    clean = np.interp(
        np.arange(-4, time[-1], 1 / RATE), np.r_[-3, -1, time], np.r_[0, roll[0], roll]
    )
    for _ in range(RECORDS):
        values = clean + rng.normal(0, known.noise, len(clean)) + _sea(rng, len(clean), 2e-3)[0]
        start, stop = (round(edge * RATE) for edge in find_release(values, RATE))
        found = fit_decay(values[start:stop], RATE)
        yield "period", found.period, known.natural_period
        yield "B1", found.linear, known.linear_damping
        yield "B2", found.quadratic, known.quadratic_damping


def calm(rng: Random) -> Trials:
    fall, limit = np.exp(-np.arange(2400) / RATE / 60), 0.002
    level = HEIGHT / math.sqrt(2) * math.exp(-2)
    for _ in range(RECORDS):
        found = settle([(_sea(rng, 2400, HEIGHT)[0] * fall, RATE)], limit)
        yield "level", found.level, level * math.exp(4 / 60)  # in the middle of the last 8 s
        yield "wait", found.wait, 60 * math.log(level / limit)


def measure() -> list[Measurement]:
    held: dict[str, list[bool]] = defaultdict(list)
    for trials in (irregular, regular, irregular_responses, towing, free_decay, calm):
        for name, found, truth in trials(np.random.default_rng(6)):
            label = f"{trials.__name__.replace('_', ' ').capitalize()}: {name}"
            held[label].append(found is not None and found.holds(truth))
    shares = {label: float(np.mean(each)) for label, each in held.items()}
    return [
        Measurement(k, f"{share:.1%}", "90 % or more", share >= 0.9) for k, share in shares.items()
    ]
