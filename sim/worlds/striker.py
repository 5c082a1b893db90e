"""The force on a Charpy striker, for a bar that takes a given energy."""

from dataclasses import dataclass

import numpy as np

from towlab.sim.world import Floats

_STIFFNESS = 22e6  # N/m, of bar and machine
_YIELD, _MAXIMUM = 13e3, 18e3  # N, of a full-size bar
_CRACK_TIME = 8e-6  # s, that a cleavage crack takes
_RINGING = 17e3  # Hz


@dataclass(frozen=True)
class Strike:
    """Force against time from first contact, with the true characteristic forces."""

    time: Floats
    force: Floats
    f_gy: float | None
    f_m: float
    f_iu: float | None
    f_a: float | None
    initiation_energy: float


def _work(s: Floats, force: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.diff(s) * (force[1:] + force[:-1]) / 2)])


def _ductile(s: Floats, energy: float, size: float) -> Floats:
    """Elastic, hardening to a maximum, then tearing at the pace that uses up the energy."""
    at_yield = _YIELD / _STIFFNESS
    at_peak = max(0.3 * energy / (size * _MAXIMUM), 1.5 * at_yield)
    hardening = np.sin(np.pi / 2 * np.clip((s - at_yield) / (at_peak - at_yield), 0, 1))
    rising = size * np.minimum(_STIFFNESS * s, _YIELD + (_MAXIMUM - _YIELD) * hardening)
    left = energy - float(np.interp(at_peak, s, _work(s, rising)))
    length = max(left / (size * _MAXIMUM * np.sqrt(np.pi) / 2), 1e-4)
    return np.asarray(rising * np.exp(-((np.maximum(s - at_peak, 0) / length) ** 2)))


def strike(
    energy: float, shear: float, shelf: float, size: float, mass: float, speed: float
) -> Strike:
    """`shelf` is what the bar would take if ductile, and `size` its share of full thickness."""
    s = np.concatenate([np.arange(0, 2e-3, 2e-6), np.arange(2e-3, 0.06, 1e-5)])
    ductile = shear >= 97 or energy >= 0.95 * shelf
    force = _ductile(s, energy if ductile else shelf, size)
    work, cut, f_iu, f_a = _work(s, force), len(s) - 1, None, None
    if not ductile:
        # The crack runs where the work so far and that of the shear lips add up to the energy.
        kept, lips = 0.7 * shear / 100, 2e-3
        run = _CRACK_TIME * speed
        cut = int(np.argmax(work + force * (kept * lips + (1 + kept) * run / 2) >= energy))
        f_iu, f_a = float(force[cut]), float(kept * force[cut])
        falling = np.interp(s[cut:], [s[cut], s[cut] + run], [f_iu, f_a])
        force[cut:] = falling * np.exp(-np.maximum(s[cut:] - s[cut] - run, 0) / lips)
        work = _work(s, force)
    peak = int(np.argmax(force))
    moving = (work < 0.999 * mass * speed**2 / 2) & (work < (1 - 1e-6) * work[-1])
    moving[: cut + 30] |= not ductile and bool(moving[cut])
    pace = 1 / np.sqrt(np.maximum(speed**2 - 2 * work[moving] / mass, 1e-3))
    time = _work(s[moving], pace)

    even = np.arange(0, time[-1] + 5e-4, 1e-6)
    even = even[(even < 1.5e-3) | (np.arange(len(even)) % 2 == 0)]
    values = np.interp(even, time, force[moving], right=0.0)
    values += 1500 * size * np.exp(-even / 2e-4) * np.sin(2 * np.pi * _RINGING * even)
    if f_iu is not None and f_a is not None and cut < len(time):
        since = np.maximum(even - time[cut] - _CRACK_TIME, 0)
        values += 0.04 * (f_iu - f_a) * np.exp(-since / 1e-4) * np.sin(2 * np.pi * _RINGING * since)
    f_gy = size * _YIELD if force[peak] > size * _YIELD else None
    return Strike(even, values, f_gy, float(force[peak]), f_iu, f_a, float(work[peak]))
