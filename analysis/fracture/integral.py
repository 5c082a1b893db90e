"""The running trapezoid rule, without the half second that scipy.integrate takes to import."""

import numpy as np

from towlab.analysis.results import Floats


def running_integral(values: Floats, steps: Floats | float) -> Floats:
    """From zero at the first value. A step may be negative, as on the way round a loop."""
    return np.concatenate([[0.0], np.cumsum(steps * (values[1:] + values[:-1]) / 2)])
