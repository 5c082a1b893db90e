"""The self-propulsion point, and how hull and propeller act on each other there."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from towlab.analysis.propulsion.coefficients import efficiency
from towlab.analysis.propulsion.curves import OpenWaterCurves
from towlab.analysis.results import Floats
from towlab.analysis.uncertain import Uncertain, regress

Identity = Literal["thrust", "torque"]
LEAST_VARIATION = 0.01  # of n/V; less than this is a repeat, and gives no slope
REACH = 0.1  # how far past the loads tested a point may lie, as a fraction of their span


@dataclass(frozen=True)
class Loading:
    """A propeller behind its hull, in terms that small changes of speed leave alone.

    `j` is V/(n·D) with the hull's speed. `force` is the towing force over ρ·V²·D², in which
    unit the thrust is K_T/J².
    """

    j: Uncertain
    kt: Uncertain
    kq: Uncertain
    force: Uncertain


def load_is_varied(j: Floats) -> bool:
    return bool(np.ptp(j) > LEAST_VARIATION * j.mean())


def _lines(x: Floats, y: Floats, groups: list[list[int]]) -> tuple[Floats, Uncertain, Uncertain]:
    """Each group's mean x, and its line's level there and slope. The scatter is pooled."""
    member = np.zeros((len(x), len(groups)))
    for column, rows in enumerate(groups):
        member[rows, column] = 1.0
    centre = x @ member / member.sum(axis=0)
    design = np.hstack([member, member * (x[:, None] - centre)])
    used = member.any(axis=1)
    fitted = regress(design[used], Uncertain.of(y[used]), "load-variation scatter")
    return centre, fitted[: len(groups)], fitted[len(groups) :]


def at_towing_force(runs: Loading, groups: list[list[int]], force: Uncertain) -> Loading:
    """Each group's load variation read at its `force`; NaN where the loads do not reach it.

    Force is a straight line in thrust, and K_T and K_Q are straight in J over so short a range.
    """
    j, kt, kq = runs.j.value, runs.kt.value, runs.kq.value
    thrusts = kt / j**2
    middle, level, slope = _lines(thrusts, runs.force.value, groups)
    centre, kt_level, kt_slope = _lines(j, kt, groups)
    _, kq_level, kq_slope = _lines(j, kq, groups)

    low, high = (np.array([end(thrusts[rows]) for rows in groups]) for end in (np.min, np.max))
    with np.errstate(invalid="ignore", divide="ignore"):
        thrust = middle + (force - level) / slope
        inside = np.abs(thrust.value - (low + high) / 2) <= (0.5 + REACH) * (high - low)
        thrust = thrust * np.where(inside & (slope.value < 0), 1.0, np.nan)
        # thrust·J² = kt_level + kt_slope·(J − centre), in the form that holds at zero thrust too
        at_rest = kt_level - kt_slope * centre
        found = 2 * at_rest / ((kt_slope * kt_slope + 4 * thrust * at_rest) ** 0.5 - kt_slope)
    return Loading(found, thrust * found * found, kq_level + kq_slope * (found - centre), force)


@dataclass(frozen=True)
class Interaction:
    """The propulsion factors. `j` and `eta0` are the open-water propeller's at the identity."""

    j: Uncertain
    one_minus_w: Uncertain
    one_minus_t: Uncertain
    eta_r: Uncertain
    eta0: Uncertain

    @property
    def eta_h(self) -> Uncertain:
        return self.one_minus_t / self.one_minus_w

    @property
    def eta_d(self) -> Uncertain:
        return self.eta0 * self.eta_h * self.eta_r


def interaction(
    point: Loading, resistance: Uncertain, curves: OpenWaterCurves, identity: Identity, screws: int
) -> Interaction:
    """Thrust or torque identity (ITTC 7.5-02-03-01.4); NaN for a point off the curves.

    `resistance` is in the unit of `point.force`. K_T and K_Q are those of one of the screws.
    """
    j = curves.at_thrust(point.kt) if identity == "thrust" else curves.at_torque(point.kq)
    kt, kq = curves.thrust(j), curves.kq(j)
    return Interaction(
        j=j,
        one_minus_w=j / point.j,
        one_minus_t=(resistance - point.force) * point.j**2 / (screws * point.kt),
        eta_r=(point.kt / kt) * (kq / point.kq),
        eta0=efficiency(j, kt, kq),
    )
