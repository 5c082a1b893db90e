"""Transition temperatures set against each other: shifts, ranks and their agreement."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import Estimate, Floats


def shift(reference: Estimate | None, other: Estimate | None) -> Estimate | None:
    """`other - reference` of independent curves; each side's errors add in quadrature."""
    if reference is None or other is None:
        return None
    value = other.value - reference.value
    down = float(np.hypot(other.value - other.low, reference.high - reference.value))
    up = float(np.hypot(other.high - other.value, reference.value - reference.low))
    return Estimate(value, value - down, value + up)


def _ranks(values: Floats) -> Floats:
    return np.asarray(
        (values[:, None] > values).sum(1) + ((values[:, None] == values).sum(1) + 1) / 2
    )


def ranks(temperatures: Mapping[str, float]) -> dict[str, float]:
    """1 for the coldest transition, and so in order. Ties share the mean of their ranks."""
    found = _ranks(np.array(list(temperatures.values())))
    return dict(sorted(zip(temperatures, found.tolist(), strict=True), key=lambda pair: pair[1]))


@dataclass(frozen=True)
class Agreement:
    """Spearman's ρ and Kendall's τ-b over the `count` plates that two rankings share."""

    count: int
    spearman: float
    kendall: float


def agreement(first: Mapping[str, float], second: Mapping[str, float]) -> Agreement | None:
    """None with under three plates in common, or where a criterion ties them all."""
    common = [name for name in first if name in second]
    a, b = (np.array([values[name] for name in common]) for values in (first, second))
    if len(common) < 3 or not (np.ptp(a) and np.ptp(b)):
        return None
    order_a, order_b = np.sign(a[:, None] - a), np.sign(b[:, None] - b)
    tau = (order_a * order_b).sum() / np.sqrt((order_a**2).sum() * (order_b**2).sum())
    return Agreement(len(common), float(np.corrcoef(_ranks(a), _ranks(b))[0, 1]), float(tau))
