"""The reference temperature T0 of ASTM E1921, by its multi-temperature likelihood.

Toughness is in MPa√m here, as the standard's constants are; everything else is SI and °C.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtrc

from towlab.analysis.results import Caveat, DataError, Estimate, Floats

K_MIN = 20.0  # the Weibull threshold
ONE_T = 0.0254
REACH = 50.0  # only tests within T0 ± 50 °C count


def steel_modulus(temperature: Floats) -> Floats:
    """E1921's default for ferritic steel, 204 - T/16 GPa."""
    return (204 - temperature / 16) * 1e9


def yield_at(temperature: Floats, room_yield: float) -> Floats:
    """E1921's estimate from the yield strength at room temperature."""
    return room_yield + (1e5 / (491 + 1.8 * temperature) - 189) * 1e6


def k_from_j(j: Floats, modulus: Floats, poisson: float) -> Floats:
    return np.sqrt(j * modulus / (1 - poisson**2)) / 1e6


def capacity(ligament: Floats, strength: Floats, modulus: Floats, poisson: float) -> Floats:
    """K_Jc(limit) = √(E b0 σys / (30 (1 - ν²))), past which the crack tip loses constraint."""
    return k_from_j(ligament * strength / 30, modulus, poisson)


def to_one_t(toughness: Floats, thickness: Floats) -> Floats:
    """The weakest-link adjustment to a crack front 25.4 mm long."""
    return np.asarray(K_MIN + (toughness - K_MIN) * (thickness / ONE_T) ** 0.25)


def toughness_at(temperature: ArrayLike, t0: float, probability: float = 0.5) -> Floats:
    """The toughness below which this share of 1T specimens cleaves."""
    scale = 11 + 77 * np.exp(0.019 * (np.asarray(temperature, float) - t0))
    return np.asarray(K_MIN + (-np.log(1 - probability)) ** 0.25 * scale)


def censor(
    toughness: Floats, limit: Floats, ligament: Floats, growth: Floats, stopped: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Each result as it enters the likelihood, and whether it is only a lower bound.

    A result over its `limit` is set to that. One that tore by more than 1 mm or 5 % of its ligament
    is held to the highest uncensored result. One `stopped` before cleavage keeps its value.
    NaN stands for a limit or a growth that is not known.
    """
    torn = growth > np.minimum(1e-3, 0.05 * ligament)
    censored = (toughness > limit) | torn | stopped
    used = np.fmin(toughness, limit)
    if not censored.all():
        used = np.where(torn, np.minimum(used, toughness[~censored].max()), used)
    return used, censored


def solve_t0(temperature: Floats, one_t: Floats, censored: NDArray[np.bool_]) -> float:
    """The root of Σ δ e/(11 + 77 e) = Σ (K - 20)⁴ e/(11 + 77 e)⁵, e = exp(0.019 (T - T0))."""
    from scipy.optimize import brentq

    if censored.all():
        raise DataError("every result is censored; test colder, or thicker specimens")

    def score(t0: float) -> float:
        e = np.exp(0.019 * (temperature - t0))
        scale = 11 + 77 * e
        return float((e / scale * (~censored - (np.maximum(one_t - K_MIN, 0) / scale) ** 4)).sum())

    low, high = temperature.min() - 300, temperature.max() + 300
    if score(low) * score(high) > 0:
        raise DataError(
            "no Master Curve passes through these results; check the toughness's unit, "
            "or test warmer"
        )
    return float(brentq(score, low, high, xtol=1e-8))


@dataclass(frozen=True)
class Reference:
    """`provisional` is T0Q, which is T0 only if `valid`. `counted` marks the tests within reach."""

    provisional: Estimate
    valid: bool
    counted: NDArray[np.bool_]
    uncensored: int
    weight: float
    caveats: tuple[Caveat, ...]


def _settle(
    temperature: Floats, one_t: Floats, censored: NDArray[np.bool_]
) -> tuple[float, NDArray[np.bool_]]:
    """T0 from the tests within 50 °C of itself. Of answers that alternate, the warmest."""
    counted = np.ones(temperature.size, bool)
    tried: dict[bytes, tuple[float, NDArray[np.bool_]]] = {}
    while counted.tobytes() not in tried:
        t0 = solve_t0(temperature[counted], one_t[counted], censored[counted])
        tried[counted.tobytes()] = t0, counted
        counted = np.abs(temperature - t0) <= REACH
        if censored[counted].all():
            return t0, counted
    cycle = list(tried.values())[list(tried).index(counted.tobytes()) :]
    return max(cycle, key=lambda answer: answer[0])


def reference_temperature(
    temperature: Floats, one_t: Floats, censored: NDArray[np.bool_]
) -> Reference:
    """T0 with its validity, from results already censored and adjusted to 1T."""
    t0, counted = _settle(temperature, one_t, censored)
    sound = counted & ~censored
    above = temperature[sound] - t0
    weight = float(np.select([above >= -14.5, above >= -35.5], [1 / 6, 1 / 7], 1 / 8).sum())
    valid = weight >= 1 - 1e-9
    caveats = []
    if not valid:
        message = (
            f"T0 is provisional: the {sound.sum()} uncensored results within 50 °C of it weigh "
            f"{weight:.2f}, and 1 is needed; test more near {t0:.0f} °C"
        )
        caveats.append(Caveat("t0-not-valid", message))
    basis = sound if sound.any() else ~censored
    median = toughness_at(temperature[basis], t0).mean()
    beta = 18.0 if median >= 83 else 18.8 if median >= 66 else 20.1
    error = np.sqrt(beta**2 / basis.sum() + 4**2)  # 4 °C is the standard's experimental error
    low = int((one_t[sound] < toughness_at(temperature[sound], t0, 0.02)).sum())
    if low and bdtrc(low - 1, int(counted.sum()), 0.02) < 0.01:
        message = (
            f"{low} of {counted.sum()} results lie under the 2 % bound; the steel may be "
            "inhomogeneous, and the lower bounds unsafe"
        )
        caveats.append(Caveat("inhomogeneity-suspected", message))
    estimate = Estimate.from_error(t0, error)
    return Reference(estimate, valid, counted, int(sound.sum()), weight, tuple(caveats))
