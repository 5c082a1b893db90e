"""Free decay: x'' + B1 x' + B2 x'|x'| + ω0² x = 0, fitted to the motion after the release."""

import math
from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import Caveat, DataError, Estimate, Floats
from towlab.analysis.waves.series import Window, from_jackknife, noise_level, running_mean

FEWEST_PEAKS = 4
_SMALLEST = 0.05  # of the first swing; below it friction and reflected waves take over
_BLOCKS = 10
_MOST_SAMPLES = 6000
_POOR_FIT = 0.05  # of the motion's RMS


@dataclass(frozen=True)
class Decay:
    """`linear` is B1 in 1/s; `quadratic` is B2, per unit of the motion.

    `ratio` is the fraction of critical damping that dissipates as much at `amplitude`, the mean of
    the peaks. `peaks` holds the size of each swing, and `decrements` its measured damping ratio.
    """

    omega: Estimate
    linear: Estimate
    quadratic: Estimate
    ratio: Estimate
    amplitude: float
    offset: float
    residual: float
    peaks: Floats
    decrements: Floats
    time: Floats
    fitted: Floats
    caveats: tuple[Caveat, ...]

    @property
    def period(self) -> Estimate:
        ends = self.omega.value, self.omega.high, max(self.omega.low, 1e-9)
        return Estimate(*(math.tau / omega for omega in ends))

    def ratio_at(self, amplitude: Floats) -> Floats:
        return _ratio(self.omega.value, self.linear.value, self.quadratic.value, amplitude)


def _ratio(omega: float, linear: float, quadratic: float, amplitude: Floats) -> Floats:
    """Equal energy lost in a cycle: B_e = B1 + (8 / 3π) ω A B2, and ζ = B_e / 2ω."""
    return (linear + 8 / (3 * math.pi) * omega * amplitude * quadratic) / (2 * omega)


def _turns(values: Floats) -> tuple[Floats, Floats]:
    """The index and value of each peak and trough from which the motion comes back clearly."""
    known = np.flatnonzero(np.isfinite(values))
    x = values[known]
    if len(x) < 3:
        return np.empty(0), np.empty(0)
    least = max(10 * noise_level(values), 0.015 * float(np.ptp(x)))
    moving = np.flatnonzero(np.diff(x))
    rising = np.diff(x)[moving] > 0
    candidates = [0, *moving[1:][rising[1:] != rising[:-1]].tolist(), len(x) - 1]
    turns, high, low, direction = [], 0, 0, 0
    for i in candidates:
        high, low = (i if x[i] > x[high] else high), (i if x[i] < x[low] else low)
        if direction >= 0 and x[high] - x[i] > least:
            turns.append(high)
            direction, low = -1, i
        elif direction <= 0 and x[i] - x[low] > least:
            turns.append(low)
            direction, high = 1, i
    return known[turns].astype(np.float64), x[turns]


def _too_few(count: int) -> DataError:
    return DataError(
        f"found no free decay, or it is too short: {count} clear peaks and troughs, where it takes "
        f"{FEWEST_PEAKS}; record from before the release until the motion dies away"
    )


def find_release(values: Floats, rate: float) -> Window:
    """The free decay, in seconds from the first sample.

    It starts at the end of the widest swing, since the swing's start may be the hand that held the
    model. It ends where the motion is small, loses its rhythm or is disturbed.
    """
    index, peaks = _turns(values)
    if len(peaks) <= FEWEST_PEAKS:
        raise _too_few(max(len(peaks) - 1, 0))
    swings, halves = np.abs(np.diff(peaks)), np.diff(index)
    first = int(np.argmax(swings)) + 1
    # A heel from rest is never the widest swing, but a heel from the far side can be.
    while first + 3 < len(halves) and halves[first] > 1.25 * np.median(halves[first : first + 4]):
        first += 1
    last, usual = first, np.median(halves[first : first + 4]) if first < len(halves) else 0.0
    jitter = 6 * noise_level(values)
    while last < len(swings):
        bridged = not np.isfinite(values[int(index[last]) : int(index[last + 1])]).all()
        off_beat = abs(halves[last] / usual - 1) > 0.35 and not bridged
        grown = last > first and swings[last] > 1.1 * swings[max(last - 2, first)] + jitter
        small = swings[last] < _SMALLEST * swings[first] and last - first >= FEWEST_PEAKS
        if (
            off_beat
            or (grown and not bridged)
            or small
            or _checked(swings[first : last + 1], jitter)
        ):
            break
        last += 1
    if last - first + 1 < FEWEST_PEAKS:
        raise _too_few(last - first + 1)
    return float(index[first]) / rate, float(index[last] + 1) / rate


def _checked(swings: Floats, jitter: float) -> bool:
    """Whether the last swing lost far more than those before, as when a carriage stops.

    Free damping falls with the amplitude, so it never doubles late in a decay.
    """
    if len(swings) < 10:
        return False
    kept = float(np.median(swings[2:-1] / swings[:-3]))  # over a whole cycle
    return bool(swings[-1] < swings[-3] * min(kept**2, kept - 0.05) - jitter)


def _motion(parameters: Floats, time: Floats) -> Floats:
    """The solution in units of the first amplitude, with time in radians of the motion."""
    from scipy.integrate import odeint

    omega, linear, quadratic, start, speed, offset = parameters.tolist()

    def rates(state: Floats, _: float) -> tuple[float, float]:
        x, v = state.tolist()
        # A trial with negative damping must not run away.
        return v, -(linear + quadratic * min(abs(v), 3.0)) * v - omega**2 * x

    solution: Floats = odeint(rates, [start, speed], time, rtol=1e-9, atol=1e-10, mxstep=20000)
    return solution[:, 0] + float(offset)


def _fit(time: Floats, values: Floats, guess: Floats) -> tuple[Floats, Floats, Floats]:
    """The parameters, the same with each block of the record left out, and the fitted motion."""
    from scipy.optimize import least_squares

    def residuals(shifted: Floats, count: int) -> Floats:
        return _motion(shifted - 1, time[:count]) - values[:count]

    # Shifted by one, so that a relative step is a useful one for a parameter near zero.
    found, bounds = guess + 1, (1 + np.array([0.3, -0.2, -1, -9, -9, -9]), 10.0)
    # The first cycles set the frequency, lest a long record be fitted a whole cycle out.
    for count in sorted({int(np.searchsorted(time, 8 * math.tau)), len(time)}):
        fit = least_squares(
            residuals, found, bounds=bounds, diff_step=[1e-5], args=(count,),
            max_nfev=25, xtol=1e-7, ftol=1e-6,
        )  # fmt: skip
        found = fit.x
    # Residuals of real records run in long waves, which the usual covariance takes for noise.
    jacobian = np.asarray(fit.jac)
    blocks = np.array_split(np.arange(len(time)), _BLOCKS)
    steps = [np.linalg.lstsq(np.delete(jacobian, b, 0), np.delete(fit.fun, b))[0] for b in blocks]
    return found - 1, found - 1 - np.array(steps), values + fit.fun


def _caveats(residual: float, linear: Estimate, quadratic: Estimate) -> tuple[Caveat, ...]:
    caveats = []
    if residual > _POOR_FIT:
        message = (
            f"the fit misses the motion by {residual:.0%} of its RMS; the model was disturbed, or "
            "this motion is coupled to another. Look at the figure, and try --window"
        )
        caveats.append(Caveat("poor-fit", message))
    if linear.high < 0 or quadratic.high < 0:
        message = (
            f"the {'linear' if linear.high < 0 else 'quadratic'} damping is negative, so the two "
            "terms describe these amplitudes only; use the damping ratio"
        )
        caveats.append(Caveat("negative-damping", message))
    return tuple(caveats)


def fit_decay(values: Floats, rate: float) -> Decay:
    """Fit a stretch that is all free decay. Gaps are stepped over."""
    index, peaks = _turns(values)
    if len(peaks) < FEWEST_PEAKS - 1:  # the last is not seen to turn
        raise _too_few(len(peaks))
    swings = np.abs(np.diff(peaks)) / 2
    inner = slice(1 if len(peaks) > 3 else 0, None)  # the stretch may begin between two peaks
    omega = math.pi * rate / float(np.median(np.diff(index)[inner]))
    size, middle = float(swings.max()), float(np.median(peaks[1:] + peaks[:-1])) / 2
    decrements = np.log(swings[:-1] / swings[1:]) / math.pi
    stride = max(min(math.ceil(len(values) / _MOST_SAMPLES), int(rate / omega / 3)), 1)
    known = np.flatnonzero(np.isfinite(values))[::stride]
    time, scaled = (known - known[0]) * omega / rate, (values[known] - middle) / size
    opening = time < math.pi
    waves = np.column_stack([np.cos(time[opening]), np.sin(time[opening])])
    start = np.linalg.lstsq(waves, scaled[opening])[0]
    guess = np.array([1, np.clip(2 * np.median(decrements), 0, 1), 0, *start, 0])
    best, others, fitted = _fit(time, scaled, guess)
    physical = np.vstack([best, others])[:, :3] * [omega, omega, 1 / size]
    amplitude = float(swings.mean())
    ratios = np.array([_ratio(w, b1, b2, np.array(amplitude)) for w, b1, b2 in physical])
    natural, linear, quadratic, ratio = (from_jackknife(v[0], v[1:]) for v in (*physical.T, ratios))
    misfit = running_mean(
        fitted - scaled, int(rate / omega / stride)
    )  # noise is no fault of the fit
    residual = float(misfit.std() / scaled.std())
    return Decay(
        natural, linear, quadratic, ratio, amplitude, middle + size * float(best[5]), residual,
        (swings[:-1] + swings[1:]) / 2, decrements, known / rate, middle + size * fitted,
        _caveats(residual, linear, quadratic),
    )  # fmt: skip
