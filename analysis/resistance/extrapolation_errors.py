"""A series' C_T with the errors of its budget attached, and values read between its speeds."""

from dataclasses import dataclass

import numpy as np

from towlab.analysis.resistance.budget import Budget, Linear
from towlab.analysis.resistance.fairing import fair
from towlab.analysis.resistance.scatter import SAME_SPEED
from towlab.analysis.results import Floats
from towlab.analysis.uncertain import Cause, Uncertain

_FEWEST_TO_FAIR = 8  # speeds; with fewer, a hump cannot be told from scatter


@dataclass(frozen=True)
class Measured:
    """Each run's `ct`, and the `area` of its model over the stated one. `fit` is 1+k or a slope."""

    ct: Uncertain
    area: Uncertain
    fit: Uncertain | None


def measured(budget: Budget, fit: Linear | None = None) -> Measured:
    """The three share their causes, so an error in the runs moves the fit as well."""
    points, scatter = budget.points, budget.scatter
    causes = {source: Cause(source) for source in budget.shifts}
    ct = Uncertain(points.ct, {causes[name]: each.T for name, each in budget.shifts.items()})
    area = Uncertain(np.ones(len(points)))
    if budget.stated.wetted_surface is not None:
        models = np.array(list(points.models.values()), ndmin=2).T
        area = Uncertain(
            area.value, {causes["wetted_surface"]: models * budget.stated.wetted_surface}
        )
    known = scatter.basis != "none"
    repeats = Cause("repeats", min(scatter.dof if known else np.inf, fit.dof if fit else np.inf))
    if known:
        ct = ct.with_separate(repeats, scatter.sigma)
    if fit is None:
        return Measured(ct, area, None)
    moved = dict(ct.mapped(fit.weights[None, :]).errors)
    # The fit's own residuals say how far it is out; its weights, with which runs.
    if size := float(np.linalg.norm(moved.get(repeats, 0.0))):
        moved[repeats] = moved[repeats] * fit.error / size
    else:
        moved[Cause("repeats", fit.dof)] = np.array([[fit.error]])
    return Measured(ct, area, Uncertain(np.array([fit.value]), moved))


def speed_groups(speed: Floats) -> list[list[int]]:
    """The indices of the runs at each speed, slowest first."""
    groups: list[list[int]] = []
    for i in np.argsort(speed, kind="stable").tolist():
        if groups and speed[i] <= speed[groups[-1][0]] * (1 + SAME_SPEED):
            groups[-1].append(i)
        else:
            groups.append([i])
    return groups


def covered(tested: Floats, wanted: Floats) -> Floats:
    """1 for a speed within those tested, give or take the carriage's precision; else NaN."""
    low, high = tested.min() * (1 - SAME_SPEED), tested.max() * (1 + SAME_SPEED)
    return np.where((wanted >= low) & (wanted <= high), 1.0, np.nan)


def read_between(tested: Floats, values: Uncertain, wanted: Floats) -> Uncertain:
    """On the fair curve against speed or Fn; NaN outside it. Few points are joined, not faired."""
    groups, inside = speed_groups(tested), np.clip(wanted, tested.min(), tested.max())
    if len(groups) >= _FEWEST_TO_FAIR:
        return values.mapped(fair(tested, values.value).weights(inside)) * covered(tested, wanted)
    means = np.array([np.isin(np.arange(len(tested)), rows) / len(rows) for rows in groups])
    knots, levels = means @ tested, values.mapped(means)
    found = levels.mapped(np.array([np.interp(inside, knots, e) for e in np.eye(len(knots))]).T)
    if len(knots) > 2:
        from scipy.interpolate import PchipInterpolator

        found = Uncertain(PchipInterpolator(knots, levels.value)(inside), found.errors)
    return found * covered(tested, wanted)
