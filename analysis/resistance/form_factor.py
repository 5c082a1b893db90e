"""The form factor by any method: which runs it takes, and whether its answer can be believed."""

from dataclasses import replace

import numpy as np

from towlab.analysis.resistance import geosim
from towlab.analysis.resistance.fitted import UNRELIABLE, FormFactor, Method, Range
from towlab.analysis.resistance.friction import friction
from towlab.analysis.resistance.points import Mask, Points
from towlab.analysis.resistance.prohaska import (
    LOW_SPEED_RANGE,
    PROHASKA_RANGE,
    low_speed,
    moves_with_range,
    prohaska,
)
from towlab.analysis.results import Caveat, DataError, Estimate

NAMES: dict[Method, str] = {
    "iso-fn": "iso-Fn",
    "prohaska": "Prohaska",
    "low-speed": "low speed",
    "telfer": "Telfer",
}
ROUNDING = 5e-4  # a run aimed at Fn 0.100 belongs to a default range that starts there
HIGHEST = 1.4  # on the ITTC-57 line; the fullest ships stay below it
WIDEST = 0.15  # a wider 95 % interval spans most ships' form factors


def _across_geosims(
    points: Points, laminar: Mask, method: Method, span: Range | None
) -> FormFactor:
    eligible = points.within(*span) if span else ~laminar
    geosim.require_shared_fn(points, eligible, span)
    used = eligible
    if span is None:
        used = geosim.shared_fn(points, eligible)
        # Slower than Prohaska's range, forces are too small for any method.
        if (fast := geosim.shared_fn(points, used & (points.fn > 0.1 - ROUNDING))).any():
            used = fast
        span = (float(points.fn[used].min()), float(points.fn[used].max()))
    if method == "telfer":
        return geosim.telfer(points, eligible | ~laminar, span)
    return geosim.iso_fn(points, used, span)


def _from_slow_runs(
    points: Points, laminar: Mask, method: Method, span: Range | None, exponent: float | None
) -> FormFactor:
    if not points.similar:
        raise DataError(
            "the models are different hulls, each with a form factor of its own; pick one with "
            "--only"
        )
    usual = PROHASKA_RANGE if method == "prohaska" else LOW_SPEED_RANGE
    used = points.within(*span) if span else points.within(*usual, margin=ROUNDING) & ~laminar
    if method == "low-speed":
        return low_speed(points, used, span or usual)
    fit = prohaska(points, used, span or usual, exponent)
    moves = None if fit.caveats else moves_with_range(points, fit)
    return replace(fit, caveats=(moves,)) if moves else fit


def _doubts(points: Points, fit: FormFactor) -> list[str]:
    found, rn = fit.one_plus_k, np.median(points.rn[fit.used])
    doubts = []
    if not points.similar:
        doubts.append("the models are not geosims, since their S/L² differ by over 3 %")
    if found.value < 1:
        doubts.append(f"1+k is {found.value:.3f}, below a flat plate's; look for laminar flow")
    if found.value * friction(rn, points.line) > HIGHEST * friction(rn):
        doubts.append(
            f"1+k is {found.value:.3f}, above that of the fullest ships; look for a wet transom, "
            "separation or tare drag"
        )
    if (half := Estimate.from_error(found.value, found.error, found.dof).half_width) > WIDEST:
        doubts.append(f"its interval of ± {half:.2f} is too wide to be of use")
    return doubts


def _default(points: Points, laminar: Mask, span: Range | None, n: float | None) -> FormFactor:
    if not points.geosims:
        return form_factor(points, laminar, "prohaska", span, n)
    try:
        return form_factor(points, laminar, "iso-fn", span)
    except DataError as error:
        try:
            fit = form_factor(points, laminar, "prohaska", span, n)
        except DataError:
            raise error from None
        code = "no-common-fn" if isinstance(error, geosim.NoCommonFn) else "too-few-runs"
        told = Caveat(code, f"Prohaska's method stands in for iso-Fn: {error}")
        return replace(fit, caveats=(told, *fit.caveats))


def form_factor(
    points: Points,
    laminar: Mask,
    method: Method | None = None,
    fn_range: Range | None = None,
    exponent: float | None = 4.0,
) -> FormFactor:
    """1+k; with no method, by iso-Fn for geosims and by Prohaska for one model.

    A given `fn_range` is taken whole. Without one, `laminar` runs are left out, and the range is
    the method's usual one, or for geosims all from Fn 0.1 up that two sizes of model share.
    """
    if method is None:
        return _default(points, laminar, fn_range, exponent)
    if method in ("iso-fn", "telfer"):
        fit = _across_geosims(points, laminar, method, fn_range)
    else:
        fit = _from_slow_runs(points, laminar, method, fn_range, exponent)
    faults = [c.message for c in fit.caveats if c.code == UNRELIABLE] + _doubts(points, fit)
    caveats = [caveat for caveat in fit.caveats if caveat.code != UNRELIABLE]
    if faults:
        caveats.append(Caveat(UNRELIABLE, f"{NAMES[method]}: {'; '.join(faults)}"))
    return replace(fit, caveats=tuple(caveats))
