"""Where the next Charpy bar is best spent."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from towlab.analysis.fracture.transition import SAME_TEMPERATURE, Transition, by_temperature
from towlab.analysis.results import Floats

COLDEST, WARMEST = -196.0, 300.0  # liquid nitrogen; the usual end of an oil bath
STRIDE = 20.0  # °C between the temperatures of a usual series
SPREAD_LIMIT = 0.3  # Villanueva, Ingeniería Naval 246 (1955)

Reason = Literal["explore", "lower-shelf", "upper-shelf", "narrow", "spread"]


@dataclass(frozen=True)
class Suggestion:
    """`narrowing` is the share by which the bar should shrink the level's standard error."""

    temperature: float
    reason: Reason
    why: str
    narrowing: float | None = None


def _settable(temperature: float) -> float:
    return float(np.clip(5 * round(temperature / 5), COLDEST, WARMEST))


def narrowing(fit: Transition, crossing: float) -> tuple[Floats, Floats]:
    """Temperatures, and the share by which one more bar at each cuts a crossing's error.

    The fit is unweighted, so a bar where the scatter is wide can add to the error.
    """
    low, high = _settable(fit.tested[0]), _settable(fit.tested[-1])
    candidates = np.arange(low, high + 1, 5.0)
    sensitivity = fit.sensitivity(crossing)
    present = fit.scatter.variance(fit.temperature)
    now = (sensitivity @ fit.influence()) ** 2 @ present
    then = [
        (sensitivity @ fit.influence(t)) ** 2 @ np.append(present, variance)
        for t, variance in zip(candidates, fit.scatter.variance(candidates), strict=True)
    ]
    return candidates, 1 - np.sqrt(np.array(then) / now)


def _explore(temperature: Floats, values: Floats, level: float) -> Suggestion:
    """With no crossing to refine: bracket the level, then fill in around it."""
    if not temperature.size:
        return Suggestion(0.0, "explore", "nothing is tested yet")
    sets = by_temperature(temperature)
    tested = np.array([temperature[i].mean() for i in sets])
    above = np.array([values[i].mean() > level for i in sets])
    colder = Suggestion(_settable(tested[0] - STRIDE), "explore", "find bars well under the level")
    warmer = Suggestion(_settable(tested[-1] + STRIDE), "explore", "find bars well over the level")
    if above.all() or not above.any():
        return colder if above.all() else warmer
    if values[sets[0]].mean() > 0.6 * level and tested[0] > COLDEST + STRIDE:
        return colder
    if values[sets[-1]].mean() < 1.5 * level and tested[-1] < WARMEST - STRIDE:
        return warmer
    first = max(int(above.argmax()), 1)
    if tested.size < 4 and first == tested.size - 1:
        return warmer
    # The widest gap at or just above the crossing is where the rise is least known.
    gaps = np.diff(tested)[first - 1 : first + 1]
    start = first - 1 + int(gaps.argmax())
    middle = _settable(tested[start] + gaps.max() / 2)
    return Suggestion(middle, "explore", "put more bars on the rise of the curve")


def _missing_shelves(fit: Transition) -> list[Suggestion]:
    coldest, warmest = fit.tested[[0, -1]]
    found = []
    if fit.upper_shelf().estimate is None and warmest < WARMEST - SAME_TEMPERATURE:
        beyond = np.clip(fit.curve.temperature_of(0.98) - warmest, STRIDE, 2 * STRIDE)
        why = "the upper shelf is not reached"
        found.append(Suggestion(_settable(warmest + beyond), "upper-shelf", why))
    if fit.lower_shelf().estimate is None and coldest > COLDEST + SAME_TEMPERATURE:
        beyond = np.clip(coldest - fit.curve.temperature_of(0.02), STRIDE, 2 * STRIDE)
        why = "the lower shelf is not reached"
        found.append(Suggestion(_settable(coldest - beyond), "lower-shelf", why))
    return found


def _wide_triples(temperature: Floats, values: Floats) -> list[Suggestion]:
    found = []
    for bars in by_temperature(temperature):
        spread = np.ptp(values[bars]) / (values[bars].mean() or 1.0)
        if bars.size == 3 and spread > SPREAD_LIMIT + 1e-9:
            why = f"the three bars here spread by {100 * spread:.0f} % of their mean"
            found.append(Suggestion(float(round(temperature[bars].mean())), "spread", why))
    return found


def advise(
    temperature: Floats, values: Floats, level: float, fit: Transition | None
) -> list[Suggestion]:
    """What to test next, most pressing first. `fit` is None while the bars allow no curve."""
    crossing = fit.at(level).estimate if fit else None
    shelves = _missing_shelves(fit) if fit and not fit.flat else []
    if fit and crossing:
        candidates, gains = narrowing(fit, crossing.value)
        best = int(gains.argmax())
        why = f"it narrows the interval most, by about {100 * gains[best]:.0f} %"
        advice = [*shelves, Suggestion(float(candidates[best]), "narrow", why, float(gains[best]))]
    else:
        advice = [_explore(temperature, values, level), *shelves]
    return advice + _wide_triples(temperature, values)
