"""An instrumented striker's force in time, to force against deflection (ISO 14556, ASTM E2298)."""

from dataclasses import dataclass

import numpy as np

from towlab.analysis.fracture.integral import running_integral
from towlab.analysis.results import Caveat, DataError, Floats

RINGING = 60e-6  # s, the usual period of a steel bar's oscillation on the striker
_LEAST_RATE = 250e3  # Hz
_LEAST_DROP = 0.1  # of the greatest force, within one period: less is not told from ringing
_ZERO = 0.02  # of the greatest force


@dataclass(frozen=True)
class Blow:
    """In N, m and J. A force that the record's shape does not have is None.

    The energy to F_m is the `initiation_energy`, and the rest is `propagation_energy`.
    """

    f_gy: float | None
    f_m: float
    f_iu: float | None
    f_a: float | None
    deflection_at_f_m: float
    initiation_energy: float
    propagation_energy: float | None
    total_energy: float | None

    def shear(self, k: float = 0.5) -> float:
        """100 [1 - (F_iu - F_a) / (F_m + k (F_m - F_gy))], an empirical estimate in %."""
        if self.f_iu is None:
            return 100.0
        hardening = 0.0 if self.f_gy is None else self.f_m - self.f_gy
        return max(0.0, 100 * (1 - (self.f_iu - (self.f_a or 0.0)) / (self.f_m + k * hardening)))


@dataclass(frozen=True)
class Diagram:
    """From first contact. `marks` are the deflections at which the blow's forces were read."""

    deflection: Floats
    force: Floats
    smooth: Floats
    marks: dict[str, float]
    blow: Blow
    caveats: tuple[Caveat, ...]


def integrate(force: Floats, rate: float, mass: float, speed: float) -> tuple[Floats, Floats]:
    """Deflection and work: v = v0 - ∫F dt / m, s = ∫v dt, W = ∫F ds = m (v0² - v²) / 2."""
    velocity = speed - running_integral(force, 1 / rate) / mass
    return running_integral(velocity, 1 / rate), mass * (speed**2 - velocity**2) / 2


def _mean(values: Floats, size: int) -> Floats:
    """The centred running mean. The ends are held."""
    total = np.cumsum(np.pad(values, (size // 2 + 1, (size - 1) // 2), mode="edge"))
    return np.asarray((total[size:] - total[:-size]) / size)


def _line(values: Floats, at: float) -> float:
    """A straight line through the values, read at an index."""
    if len(values) < 3:
        return float(values.mean())
    return float(np.polyval(np.polyfit(np.arange(len(values)), values, 1), at))


def _from_contact(force: Floats, period: int) -> Floats:
    """The force from first contact on, less its level before, and positive."""
    if len(force) < 4 * period:
        raise DataError("the striker's record is too short to hold a blow")
    force = force - np.median(force[:period])
    force = force if force.max() >= -force.min() else -force
    peak = force.max()
    loaded = int(np.argmax(force > 0.2 * peak))
    if loaded < period:
        raise DataError(
            "the striker's record shows no quiet start and then a blow; "
            "check the oscilloscope's trigger level and keep a tenth of the record before it"
        )
    quiet = force[: max(loaded - period, period // 2)]
    if quiet.std() > 0.05 * peak:
        raise DataError("the striker's record holds no blow that stands clear of its noise")
    force = force - quiet.mean()
    return np.asarray(force[np.flatnonzero(force[:loaded] <= quiet.std())[-1] :])


def _drop(force: Floats, period: int) -> tuple[int, int] | None:
    """Where the sudden fall of an unstable crack begins and ends."""
    padded = np.pad(force, period, mode="edge")
    total = np.concatenate([[0.0], np.cumsum(padded)])
    means = (total[period:] - total[:-period]) / period
    step = means[: len(force)] - means[period : period + len(force)]  # before, less after
    middle = int(np.argmax(step))
    # Stable tearing falls as fast before and after; a crack's step stands alone.
    beside = step[[max(middle - 2 * period, 0), min(middle + 2 * period, len(step) - 1)]]
    if step[middle] - max(beside.min(), 0.0) < _LEAST_DROP * _mean(force, period).max():
        return None
    fall = -np.gradient(_mean(force, max(period // 20, 1)))
    low = max(middle - period // 2, 0)
    steepest = low + int(np.argmax(fall[low : middle + period // 2 + 1]))
    gentle = np.flatnonzero(fall < 0.3 * fall[steepest])
    before, after = gentle[gentle < steepest], gentle[gentle > steepest]
    return (int(before[-1]), int(after[0])) if len(before) and len(after) else None


def _smooth(force: Floats, period: int) -> Floats:
    """A curve through the ringing, which keeps its slope to the last sample."""
    span = min(3 * period // 2, len(force))
    end, reach = _line(force[-span:], span - 1), min(period, len(force) - 1)
    mirrored = np.concatenate([-force[reach:0:-1], force, 2 * end - force[-2 : -reach - 2 : -1]])
    return _mean(_mean(mirrored, period), period)[reach : reach + len(force)]


def _general_yield(deflection: Floats, force: Floats, period: int) -> tuple[int, float] | None:
    """Where the elastic line meets a curve through the plastic part, if there is such a knee."""
    s, f = deflection[: 7 * period], force[: 7 * period]
    best: tuple[float, int, Floats] | None = None
    for knee in range(period, len(s) - period, max(period // 30, 1)):
        beyond = np.maximum(s / s[knee] - 1, 0)
        terms = [np.minimum(s / s[knee], 1), beyond, beyond**2]
        design = np.column_stack(terms if len(s) - knee > 3 * period else terms[:2])
        fit = np.linalg.lstsq(design, f)[0]
        misfit = float(np.sum((design @ fit - f) ** 2))
        if best is None or misfit < best[0]:
            best = misfit, knee, fit
    if best is None or best[2][1] > 0.5 * best[2][0]:
        return None
    return best[1], float(best[2][0])


def _crest(smooth: Floats) -> int:
    """The middle of the flat top, which noise moves less than it does the highest sample."""
    top = np.flatnonzero(smooth > 0.9993 * smooth.max())
    return int(np.argmax(smooth) if top[-1] == len(smooth) - 1 else (top[0] + top[-1]) // 2)


def read_blow(
    force: Floats, rate: float, mass: float, speed: float, ringing: float = RINGING
) -> Diagram:
    """`mass` is the effective striking mass, and `speed` its speed at contact."""
    if np.isnan(force).any():
        raise DataError("the striker's record is clipped or has gaps; check the scope's range")
    if (period := round(ringing * rate)) < 5:
        raise DataError(f"the striker was read at {rate / 1e3:g} kHz; it needs 250 kHz or more")
    caveats = []
    if rate < _LEAST_RATE * 0.999:
        caveats.append(Caveat("striker-rate-low", "the striker was read at less than 250 kHz"))
    force = _from_contact(force, period)
    level = _mean(force, period)
    peak = int(np.argmax(level))
    unloaded = peak + np.flatnonzero(level[peak:] < 0.1 * _ZERO * level[peak])
    ended = len(unloaded) > 0 or level[-1] < _ZERO * level[peak]
    if len(unloaded):  # the ringing after it does no net work, and an offset would
        force = force[: unloaded[0] + 3 * period]
    if not ended:
        message = "the striker's record ends under load, so it gives no total energy"
        caveats.append(Caveat("striker-record-short", message))
    if force.sum() / rate > 2 * mass * speed:  # more than a wholly elastic rebound takes
        raise DataError(
            f"a force of up to {force.max() / 1e3:.4g} kN would throw the hammer back faster than "
            "it came; check the units of the force and the time, and the mass"
        )
    deflection, work = integrate(force, rate, mass, speed)

    drop = _drop(force, period)
    smooth = _smooth(force[: drop[0] + 1] if drop else force, period)
    crest = _crest(smooth)
    knee = _general_yield(deflection[: crest + 1], force[: crest + 1], period)
    forces: dict[str, tuple[int, float]] = {"f_m": (crest, float(smooth.max()))}
    if knee:
        forces["f_gy"] = (knee[0], min(knee[1], forces["f_m"][1]))
    if drop:
        tail = force[drop[1] : drop[1] + 3 * period]
        arrest = _line(tail, 0)
        forces["f_iu"] = (drop[0], float(smooth[-1]))
        forces["f_a"] = (drop[1], arrest if arrest > 2 * _ZERO * smooth.max() else 0.0)
    if crest < 3 * period:
        message = "the bar broke within three oscillations, so its forces are approximate"
        caveats.append(Caveat("striker-early-fracture", message))

    found = {name: value for name, (_, value) in forces.items()}
    total = float(work[-1]) if ended else None
    initiation = float(work[crest])
    blow = Blow(found.get("f_gy"), found["f_m"], found.get("f_iu"), found.get("f_a"),
                float(deflection[crest]), initiation,
                None if total is None else max(total - initiation, 0.0), total)  # fmt: skip
    marks = {name: float(deflection[index]) for name, (index, _) in forces.items()}
    return Diagram(deflection, force, smooth, marks, blow, tuple(caveats))
