"""Runs on which part of the boundary layer seems to have stayed laminar.

Wave resistance is never negative, so a turbulent run cannot lie under the line (1+k)·C_F. One that
does, by more than the scatter allows, has lost friction. Transition comes and goes from tow to tow
and is governed by Rn, so every run at that Rn or below is then in doubt, high or low.
"""

import numpy as np

from towlab.analysis.resistance.points import Mask, Points
from towlab.analysis.resistance.prohaska import PROHASKA_RANGE

TURBULENT_RN = 5e6  # above it, a model's boundary layer is taken to be turbulent
_SIGMAS, _LEAST_DEFICIT, _FEWEST = 3.0, 0.02, 5


def _floor(points: Points) -> float:
    """The least C_T/C_F that scatter explains, from a Prohaska line that stray runs do not move."""
    slow = points.within(*PROHASKA_RANGE, margin=0.005)
    if np.sum(turbulent := slow & (points.rn >= TURBULENT_RN)) >= _FEWEST:
        slow = turbulent
    if slow.sum() < _FEWEST:
        return 0.0
    x, y = (points.fn**4 / points.cf)[slow][:500], (points.ct / points.cf)[slow][:500]
    run, rise = x[:, None] - x, y[:, None] - y
    apart = run > 0.05 * x.max()
    slope = max(float(np.median(rise[apart] / run[apart])), 0.0) if apart.any() else 0.0  # Theil
    level = float(np.median(y - slope * x))
    sigma = 1.4826 * float(np.median(np.abs(y - slope * x - level)))
    return level - max(_SIGMAS * sigma, _LEAST_DEFICIT * level)


def laminar_runs(points: Points) -> Mask:
    """Geosims are judged together, and unlike hulls each alone."""
    suspect = np.zeros(len(points), dtype=bool)
    for hull in [~suspect] if points.similar else points.models.values():
        own = points[hull]
        low = (own.ct / own.cf < _floor(own)) & (own.rn < TURBULENT_RN)
        if low.any():
            suspect[hull] = own.rn <= own.rn[low].max() * 1.005
    return suspect
