"""Fitting a calibration to known loads."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towlab.daq.calibration import Calibration, Point
from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.daq.trace import Floats, Trace
from towlab.daq.units import from_si, parse_quantity, quantity_of

ADVISED_POINTS = 7  # ITTC 7.5-02-07-02.1, as the Kelvin Hydrodynamics Laboratory cites it


@dataclass(frozen=True)
class Fit:
    """`errors` are the standard errors of the offset and then of each coefficient.

    `residuals` are applied less fitted. `warnings` are pairs of code and message.
    """

    calibration: Calibration
    errors: Floats
    residuals: Floats
    dof: int
    warnings: list[tuple[str, str]]


def _hysteresis(applied: Floats, residuals: Floats) -> float | None:
    """The widest gap between the way up and the way down, in the order of loading."""
    steps = np.sign(np.diff(applied))
    if not steps.any():
        return None
    # A repeated load belongs to the leg that it begins, and the first to the first leg.
    moves = np.flatnonzero(steps)
    arriving = steps[
        moves[np.minimum(np.searchsorted(moves, np.arange(len(steps))), len(moves) - 1)]
    ]
    direction = np.concatenate([arriving[:1], arriving])
    legs = []
    for sign in (1, -1):
        loads, index = np.unique(applied[direction == sign], return_inverse=True)
        legs.append((loads, np.bincount(index, residuals[direction == sign]) / np.bincount(index)))
    if min(len(loads) for loads, _ in legs) < 2:
        return None
    both = applied[
        (applied >= max(x[0] for x, _ in legs)) & (applied <= min(x[-1] for x, _ in legs))
    ]
    gaps = np.abs(np.interp(both, *legs[0]) - np.interp(both, *legs[1]))
    return float(gaps.max()) if len(gaps) else None


def fit_calibration(
    points: Sequence[Point],
    unit: str,
    degree: int = 1,
    certificate: str = "",
    date: datetime.date | None = None,
) -> Fit:
    """Least squares of the applied values on the readings. Give the points in loading order."""
    applied = np.array([point.applied for point in points])
    if not len(points) or np.ptp(applied) == 0:
        raise InputError("a calibration needs points at two different loads at least")
    readings = np.array([point.readings for point in points])
    powers = [x**power for x in readings.T for power in range(1, degree + 1)]
    design = np.column_stack([np.ones(len(applied)), *powers])
    size = np.abs(design).max(axis=0)  # bridge readings are about 1e-4, and their cubes 1e-12
    dof = len(applied) - design.shape[1]
    if dof < 0:
        raise InputError(f"this fit needs {design.shape[1]} points, and there are {len(applied)}")
    if not size.all() or np.linalg.matrix_rank(design / size, tol=1e-9) < design.shape[1]:
        raise InputError(
            "the readings do not change enough, or independently enough, to fit; check that the "
            "sensor responds, and load each component on its own"
        )
    inverse = np.linalg.pinv(design / size) / size[:, None]
    solution = inverse @ applied
    residuals = applied - design @ solution
    # SEE = sqrt(sum of squared residuals / (N - 2)) for a line: ITTC 7.5-01-03-01.
    see = float(np.sqrt(residuals @ residuals / dof)) if dof else None
    calibration = Calibration(
        unit=unit,
        offset=solution[0],
        coefficients=solution[1:].reshape(-1, degree).tolist(),
        see=see,
        hysteresis=_hysteresis(applied, residuals) if readings.shape[1] == 1 else None,
        date=date or datetime.date.today(),
        certificate=certificate,
        points=tuple(points),
    )
    warnings = []
    if len(points) < ADVISED_POINTS or not dof:
        told = f"{len(points)} points; take {max(ADVISED_POINTS, design.shape[1] + 1)} or more"
        warnings.append(("few-calibration-points", f"only {told}, going up and coming down"))
    if see and see > 0.02 * np.ptp(applied):
        worst = int(np.abs(residuals).argmax()) + 1
        told = f"the SEE is {see / np.ptp(applied):.0%} of the range; look first at point {worst}"
        warnings.append(("poor-calibration", told))
    errors = (np.nan if see is None else see) * np.linalg.norm(inverse, axis=1)
    return Fit(calibration, errors, residuals, dof, warnings)


def parse_applied(text: str, unit: str) -> float:
    """A typed load in a channel's unit. It may carry another: `2 kg` is a weight."""
    quantity = quantity_of(unit)
    if quantity is None or text.strip()[-1:].isdigit():
        return parse_quantity(text, "number")
    return from_si(parse_quantity(text, quantity), unit, quantity)


def mean_reading(trace: Trace) -> float:
    if trace.overload is not None:
        raise InputError(f"{trace.name} is overloaded; take off some load")
    if not np.isfinite(trace.values).any():
        raise InputError(f"{trace.name} gives no readings; check the instrument")
    return float(np.nanmean(trace.values))


def take_point(campaign: Campaign, channel: str, seconds: float = 3.0) -> tuple[float, ...]:
    """The mean of each of a live channel's sources over the last seconds: a Point's readings."""
    if (status := campaign.status()) is None or not campaign.is_being_written():
        raise InputError("nothing is recording, so there is no reading to take")
    channels = campaign.live_channels(status.session_id)
    if not (sources := channels[channel].sources):
        raise InputError(f"{channel} is a formula; calibrate the channels that it is made from")
    start = max(status.time - seconds, 0.0)
    return tuple(mean_reading(channels.raw(source, start, status.time)) for source in sources)
