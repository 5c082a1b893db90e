"""The form factor from slow runs, where waves matter little: Prohaska's line, or a plain mean."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from towlab.analysis.resistance.budget import Linear
from towlab.analysis.resistance.fitted import UNRELIABLE, FormFactor, Range, spread
from towlab.analysis.resistance.points import Mask, Points
from towlab.analysis.results import Caveat, DataError, Floats

PROHASKA_RANGE = (0.10, 0.20)  # ITTC 7.5-02-02-01
LOW_SPEED_RANGE = (0.10, 0.15)
EXPONENTS = (3.0, 9.0)  # between which one is fitted
ENOUGH = 5  # runs; with fewer, a bend cannot be seen
_MATERIAL = 0.015  # a smaller change in 1+k is not worth a warning, however certain


@dataclass(frozen=True)
class _Line:
    coefficients: Floats
    errors: Floats
    intercept: Linear

    def significant(self, term: int, level: float = 0.975) -> bool:
        limit = float(stdtrit(self.intercept.dof, level)) * self.errors[term]
        return bool(abs(self.coefficients[term]) > limit)


def _least_squares(points: Points, used: Mask, *terms: Floats) -> _Line:
    """C_T/C_F of the used runs against a constant and the terms."""
    cf = points.cf[used]
    design, ratio = np.column_stack([np.ones(len(cf)), *terms]), points.ct[used] / cf
    operator = np.linalg.pinv(design)
    coefficients, dof = operator @ ratio, len(cf) - design.shape[1]
    sigma = math.sqrt(float(np.sum((ratio - design @ coefficients) ** 2)) / dof)
    errors = sigma * np.linalg.norm(operator, axis=1)
    weights = spread(operator[0] / cf, used)
    return _Line(coefficients, errors, Linear(float(coefficients[0]), weights, errors[0], dof))


def abscissa(fn: Floats, cf: Floats, exponent: float) -> Floats:
    return fn**exponent / cf


def _speeds(points: Points, used: Mask) -> int:
    fn = np.sort(points.fn[used])
    return int(np.sum(np.diff(fn) > 0.01 * fn[1:])) + bool(len(fn))


def _require(points: Points, used: Mask, span: Range, runs: int, speeds: int, what: str) -> None:
    if used.sum() < runs or _speeds(points, used) < speeds:
        at = f" at {speeds} speeds" if speeds > 1 else ""
        raise DataError(
            f"{what} needs {runs} runs{at} from Fn {span[0]:g} to {span[1]:g}, and has "
            f"{used.sum()}; tow more there, or widen --fn-range"
        )


def _best_exponent(fn: Floats, cf: Floats, ratio: Floats) -> float:
    exponents = np.linspace(*EXPONENTS, 601)
    x = fn ** exponents[:, None] / cf
    x -= x.mean(axis=1, keepdims=True)
    return float(exponents[np.argmax((x @ ratio) ** 2 / np.sum(x**2, axis=1))])


def _few(count: int) -> list[str]:
    return [f"it rests on only {count} runs, and wants {ENOUGH} or more"] if count < ENOUGH else []


def _faults(points: Points, used: Mask, line: _Line, x: Floats, fitted: bool) -> list[str]:
    faults = _few(int(used.sum()))
    if line.coefficients[1] < 0 and line.significant(1, 0.9):
        faults.append("the line falls with speed, as behind a wet transom or with separated flow")
    if not fitted and used.sum() > 3 and _speeds(points, used) > 2:
        bent = _least_squares(points, used, x, x**2)
        shift = bent.intercept.value - line.intercept.value
        if bent.significant(2) and abs(shift) > _MATERIAL:
            faults.append(
                f"the line is bent, and a curve through the same runs moves 1+k by {shift:+.3f}; "
                "try another --fn-range or --exponent fit"
            )
    return faults


def prohaska(points: Points, used: Mask, span: Range, exponent: float | None = 4.0) -> FormFactor:
    """C_T/C_F = (1+k) + a·Fnⁿ/C_F by least squares. With no exponent given, n is fitted too."""
    fn, cf, fitted = points.fn[used], points.cf[used], exponent is None
    _require(points, used, span, 3 + fitted, 2 + fitted, "Prohaska's line")
    n = _best_exponent(fn, cf, points.ct[used] / cf) if exponent is None else exponent
    x = abscissa(fn, cf, n)
    scaled = x / x.max()
    line = straight = _least_squares(points, used, scaled)
    faults = _faults(points, used, straight, scaled, fitted)
    intercept = line.intercept
    if fitted:
        # The derivative by n as a further term widens the interval for not knowing n.
        line = _least_squares(points, used, scaled, scaled * np.log(fn))
        intercept = Linear(intercept.value, line.intercept.weights, line.errors[0], used.sum() - 3)
        if n in EXPONENTS:
            faults.append(f"the fitted exponent is at its limit of {n:g}")
    caveats = tuple(Caveat(UNRELIABLE, fault) for fault in faults)
    gradient = float(straight.coefficients[1] / x.max())
    return FormFactor("prohaska", intercept, used, span, caveats, n, gradient)


def low_speed(points: Points, used: Mask, span: Range) -> FormFactor:
    """The mean of C_T/C_F, with wave resistance taken as nil (Hughes, 1954)."""
    _require(points, used, span, 2, 1, "the low-speed mean")
    mean, faults = _least_squares(points, used).intercept, _few(int(used.sum()))
    if used.sum() > 2 and _speeds(points, used) > 1:
        x = abscissa(points.fn, points.cf, 4)[used]
        line = _least_squares(points, used, x / x.max())
        if line.significant(1) and abs(excess := mean.value - line.intercept.value) > _MATERIAL:
            faults.append(
                f"C_T/C_F is not level over these runs, and the mean lies {excess:+.3f} from "
                "Prohaska's line at rest"
            )
    return FormFactor("low-speed", mean, used, span, tuple(Caveat(UNRELIABLE, f) for f in faults))


def by_range(points: Points, eligible: Mask, exponent: float = 4.0) -> list[FormFactor]:
    """Prohaska's 1+k over several ranges of Fn, to show how much the choice matters."""
    spans = [(low, 0.20) for low in (0.05, 0.10, 0.12, 0.15)]
    spans += [(0.10, high) for high in (0.16, 0.18, 0.22)]
    fits: dict[bytes, FormFactor] = {}
    for span in sorted(spans, key=lambda span: span != PROHASKA_RANGE):
        used = eligible & points.within(*span, margin=5e-4)
        if used.tobytes() not in fits and used.sum() >= 3 and _speeds(points, used) > 1:
            fits[used.tobytes()] = prohaska(points, used, span, exponent)
    return sorted(fits.values(), key=lambda fit: fit.fn_range)


def moves_with_range(points: Points, fit: FormFactor) -> Caveat | None:
    """A warning if the faster half of the runs alone gives another 1+k, beyond its own error."""
    faster = fit.used & (points.fn >= np.median(points.fn[fit.used]))
    if faster.sum() < ENOUGH or _speeds(points, faster) < 3:
        return None
    part = prohaska(points, faster, fit.fn_range, fit.exponent).one_plus_k
    shift = part.value - fit.one_plus_k.value
    if abs(shift) <= max(2 * _MATERIAL, float(stdtrit(part.dof, 0.99)) * part.error):
        return None
    low = points.fn[faster].min()
    return Caveat(UNRELIABLE, f"the runs from Fn {low:.3f} up alone move 1+k by {shift:+.3f}")
