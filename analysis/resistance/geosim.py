"""The form factor across geosims. At one Fn they share C_W, so C_T differs by viscosity alone."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from towlab.analysis.resistance.budget import Linear
from towlab.analysis.resistance.fairing import Fair, fair
from towlab.analysis.resistance.fitted import UNRELIABLE, FormFactor, Noise, Range, spread
from towlab.analysis.resistance.friction import friction
from towlab.analysis.resistance.points import Mask, Points
from towlab.analysis.results import Caveat, DataError, Estimate, Floats

_REACH = 0.02  # the share of Fn by which a model's curve is trusted past its last run
_CHANCE = 0.01  # what is likelier than this to be scatter gets no warning
_CONTOURS = 17


class NoCommonFn(DataError):
    """No two models of different size were towed at the same Froude number."""


def shared_fn(points: Points, eligible: Mask) -> Mask:
    """The runs at an Fn that a model of another size also covers."""
    fn, shared = points.fn, np.zeros(len(points), dtype=bool)
    for model in points.models.values():
        if (own := model & eligible).any():
            other = np.abs(np.log(points.length / points.length[own][0])) > math.log(1.1)
            low, high = fn[own].min() * (1 - _REACH), fn[own].max() * (1 + _REACH)
            shared |= eligible & other & points.within(low, high)
    return shared


def require_shared_fn(points: Points, eligible: Mask, span: Range | None) -> None:
    if len(points) and points.length.max() <= 1.1 * points.length.min():
        raise DataError(
            "a slope across geosims needs models of two sizes or more; for one, use --method "
            "prohaska"
        )
    if not shared_fn(points, eligible).any():
        covered = ", ".join(
            f"{name} Fn {points.fn[mask].min():.3f} to {points.fn[mask].max():.3f}"
            for name, mask in points.models.items()
        )
        where = f" from {span[0]:g} to {span[1]:g}" if span else ""
        raise NoCommonFn(
            f"the models have no Fn in common{where} ({covered}); tow two of them at the same Fn"
            + (", or widen --fn-range" if span else "")
        )


def _noise(points: Points, used: Mask, joint: Fair) -> Noise:
    if joint.freedom.sum() < 0.9:
        raise DataError(
            f"{used.sum()} runs at a shared Fn leave nothing to judge the slope's error by; "
            "tow the models at more of the same Froude numbers"
        )
    return Noise.of(points, spread(joint.residuals, used), spread(joint.freedom, used))


def _disagreement(points: Points, used: Mask, joint: Fair, noise: Noise) -> tuple[float, str]:
    """Birge's ratio, if whole models stand off the fit by more than their scatter; and the worst.

    An error in one model's area or trip wire is shared by its runs, and does not average out.
    """
    own = points[used]
    if len(models := own.models) < 3:
        return 1.0, ""
    masks, variance = np.array(list(models.values())), noise.variance[used]
    offsets = masks @ joint.residuals / masks.sum(axis=1)
    # The scatter within each model, which the offsets do not swell.
    within = joint.residuals - offsets @ masks
    dof, between = float(joint.freedom.sum()) - len(masks) + 2, len(masks) - 2
    if dof < 3 or not np.all(variance > 0) or not (inner := float(np.sum(within**2 / variance))):
        return 1.0, ""
    ratio = float(np.sum((offsets @ masks) ** 2 / variance)) / between / (inner / dof)
    if fdtrc(between, dof, ratio) > _CHANCE:
        return 1.0, ""
    worst = int(np.argmax(np.abs(offsets)))
    share = offsets[worst] / own.ct[masks[worst]].mean()
    told = f"{list(models)[worst]} lies {share:+.1%} off the joint fit"
    return math.sqrt(ratio), told if abs(share) > 0.002 else ""


def iso_fn(points: Points, used: Mask, span: Range) -> FormFactor:
    """One fit to all models: C_T = (1+k)·C_F(Rn) + a fair curve of Fn."""
    joint = fair(points.fn[used], points.ct[used], points.cf[used], least_dof=1)
    noise = _noise(points, used, joint)
    slope, caveats = noise.linear(joint.slope, spread(joint.slope_weights, used)), []
    ratio, worst = _disagreement(points, used, joint, noise)
    if worst:
        slope = replace(slope, error=slope.error * ratio)
        caveats.append(
            Caveat(
                "models-disagree",
                f"the models do not share one slope ({worst}), so the interval is widened "
                f"{ratio:.1f} times; check wetted surfaces, trip wires and blockage",
            )
        )
    return FormFactor("iso-fn", slope, used, span, tuple(caveats), joint=joint)


@dataclass(frozen=True)
class LocalSlope:
    fn: float
    runs: int
    one_plus_k: Estimate


def local_slopes(points: Points, fit: FormFactor) -> tuple[list[LocalSlope], list[Caveat]]:
    """The slope in each band of Fn, about the joint curve; and a warning if it is not constant."""
    assert fit.joint is not None
    own, joint = points[fit.used], fit.joint
    variance = _noise(points, fit.used, joint).variance[fit.used]
    order = np.argsort(own.fn)
    size, bands, first = max(len(own) // 7, len(own.models) + 2), [], 0
    for last in range(1, len(own)):
        apart = own.fn[order[last]] > 1.01 * own.fn[order[last - 1]]
        if apart and last - first >= size and len(own) - last >= size // 2:
            bands.append(order[first:last])
            first = last
    # C_F without the part that follows Fn, which the curve has taken.
    across = own.cf - np.polyval(np.polyfit(own.fn, own.cf, int(np.ptp(own.fn) > 0.01)), own.fn)
    slopes, squares, dof = [], 0.0, float(joint.freedom.sum())
    for band in [*bands, order[first:]]:
        if np.ptp(own.length[band]) < 0.1 * own.length[band].min():
            continue
        x = across[band] - across[band].mean()
        weights = x / (x @ own.cf[band])
        shift, error = weights @ joint.residuals[band], math.sqrt(weights**2 @ variance[band])
        estimate = Estimate.from_error(joint.slope + shift, error, dof)
        slopes.append(LocalSlope(float(own.fn[band].mean()), len(band), estimate))
        squares += (shift / error) ** 2 if error else 0.0
    values = [slope.one_plus_k.value for slope in slopes]
    free = len(slopes) - 1
    if free < 1 or np.ptp(values) < 0.03 or fdtrc(free, dof, squares / free) > _CHANCE:
        return slopes, []
    message = (
        f"the iso-Fn slope is not constant: it runs from {min(values):.2f} to {max(values):.2f}"
    )
    return slopes, [Caveat("form-factor-varies", message)]


def viscous_intercept(points: Points, fit: FormFactor, slow: Mask) -> Linear:
    """n of C_V = m·C_F + n, which is zero for a constant form factor.

    m is the iso-Fn slope, and n is C_T − m·C_F of the `slow` runs, carried to Fn 0 along Fn⁴.
    """
    assert fit.joint is not None
    if slow.sum() < 3 or np.ptp(points.fn[slow]) < 0.02:
        raise DataError("the test of a constant form factor needs 3 slow runs over a range of Fn")
    x = points.fn[slow] ** 4
    at_rest = spread(np.linalg.pinv(np.column_stack([np.ones(len(x)), x / x.max()]))[0], slow)
    weights = at_rest - float(at_rest @ points.cf) * fit.one_plus_k.weights
    noise = _noise(points, fit.used, fit.joint)
    found = noise.linear(float(weights @ points.ct), weights)
    plain = noise.linear(0.0, fit.one_plus_k.weights).error
    return replace(found, error=found.error * (fit.one_plus_k.error / plain if plain else 1.0))


@dataclass(frozen=True)
class Contour:
    """Where the models' fair curves cross one Fn. Each row of `weights` gives a model's C_T."""

    fn: float
    rn: Floats
    weights: Floats


def contours(
    points: Points, eligible: Mask, levels: Floats
) -> tuple[list[Contour], Floats, Floats]:
    """The iso-Fn contours that two models or more reach; and the curves' residuals and freedom."""
    fn, curves = points.fn, []
    residuals, freedom = np.zeros((2, len(points)))
    for model in points.models.values():
        if np.sum(own := model & eligible) >= 3:
            curve = fair(fn[own], points.ct[own], least_dof=1)
            residuals[own], freedom[own] = curve.residuals, curve.freedom
            curves.append((own, curve, float(np.mean(points.rn[own] / fn[own]))))
    found = []
    for level in levels:
        reached = [
            (rn_per_fn * level, spread(curve.weights(level)[0], own))
            for own, curve, rn_per_fn in curves
            if fn[own].min() * 0.995 <= level <= fn[own].max() * 1.005
        ]
        reached.sort(key=lambda crossing: crossing[0])
        if reached and reached[-1][0] > 1.1 * reached[0][0]:
            rn, weights = zip(*reached, strict=True)
            found.append(Contour(float(level), np.array(rn), np.array(weights)))
    return found, residuals, freedom


def telfer(points: Points, eligible: Mask, span: Range) -> FormFactor:
    """Telfer's (1927) construction: parallel straight contours of C_T against Rn^(−1/3).

    As he drew it, each model is faired alone, so runs beyond `span` shape the curves too. The
    1+k is that which falls as fast with Rn over these models.
    """
    near = eligible & points.within(0.75 * span[0], span[1] / 0.75)
    found, residuals, freedom = contours(points, near, np.linspace(*span, _CONTOURS))
    if not found or freedom.sum() < 0.9:
        raise DataError(
            f"Telfer's method needs two models with 4 runs or more about Fn {span[0]:.3g} to "
            f"{span[1]:.3g}; tow more, or use --method iso-fn"
        )
    x = np.concatenate([c.rn ** (-1 / 3) - np.mean(c.rn ** (-1 / 3)) for c in found])
    weights = 1000 * x @ np.concatenate([c.weights for c in found]) / (x @ x)
    slope = Noise.of(points, residuals, freedom).linear(float(weights @ points.ct), weights)
    cf = friction(np.concatenate([c.rn for c in found]), points.line)
    factor = float(x @ x / (x @ cf)) / 1000
    one_plus_k = Linear(slope.value * factor, weights * factor, slope.error * factor, slope.dof)
    caveats = () if slope.value > 0 else (Caveat(UNRELIABLE, "C_T does not fall as Rn rises"),)
    return FormFactor("telfer", one_plus_k, weights != 0, span, caveats, telfer_slope=slope)
