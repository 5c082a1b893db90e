"""Linear waves for the worlds that have a wavemaker. Frequencies are in rad/s."""

import math
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from towlab.sim.world import Floats, Properties
from towlab.sim.worlds.carriage import GRAVITY

SPECTRA = {"jonswap": 3.3, "ittc": 1.0, "pierson-moskowitz": 1.0}  # peak enhancement
TruthT = TypeVar("TruthT", bound=Any)


def truth_from(kind: type[TruthT], values: Properties) -> TruthT:
    """A world's dataclass of numbers from `[simulation.truth]`."""
    keys = [field.name for field in fields(kind)]
    if unknown := set(values) - set(keys):
        raise ValueError(f"this world has no truth {min(unknown)!r}; choose from {', '.join(keys)}")
    known: TruthT = kind(**{key: float(value) for key, value in values.items()})
    return known


def bisect(rising: Any, target: Floats, high: Floats) -> Floats:
    """Where a rising function meets each target, between zero and `high`."""
    low = np.zeros_like(high)
    for _ in range(50):
        middle = (low + high) / 2
        over = rising(middle) > target
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return (low + high) / 2


def omega_of(k: Floats, depth: float) -> Floats:
    return np.sqrt(GRAVITY * k * np.tanh(k * depth))


def k_of(omega: Floats, depth: float) -> Floats:
    high = 2 * (omega**2 / GRAVITY + omega / math.sqrt(GRAVITY * depth))
    return bisect(lambda k: omega_of(k, depth), omega, high)


def group_speed(k: float, depth: float) -> float:
    below, above = omega_of(k * np.array([0.999, 1.001]), depth)
    return float(above - below) / (0.002 * k)


def check_wave(period: float, height: float, depth: float, spectrum: str | None) -> None:
    if spectrum is not None and spectrum not in SPECTRA:
        raise ValueError(f"there is no spectrum {spectrum!r}; choose from {', '.join(SPECTRA)}")
    if not 0.4 <= period <= 5:
        raise ValueError(f"the wavemaker makes periods of 0.4 to 5 s, not {period:g}")
    k = float(k_of(np.array(math.tau / period), depth))
    if not 0 <= height <= (breaking := 0.88 / k * math.tanh(k * depth)):  # Miche's limit
        raise ValueError(
            f"a wave of {period:g} s breaks at {breaking:.3g} m; {height:g} m will not do"
        )


def variance_shape(omega: Floats, period: float, spectrum: str) -> Floats:
    """JONSWAP's form, unscaled, within the wavemaker's reach of 0.4 to 3.5 times the peak."""
    x = np.clip(omega * period / math.tau, 0.4, 3.5)
    peak = SPECTRA[spectrum] ** np.exp(-0.5 * ((x - 1) / np.where(x < 1, 0.07, 0.09)) ** 2)
    return np.where(x < 3.5, peak * np.exp(-1.25 * x**-4) / x**5, 0.0)


def components(shape: Floats, height: float, rng: np.random.Generator) -> Any:
    """Complex amplitudes of random phase whose significant height is `height`."""
    amplitude = np.sqrt(2 * shape / shape.sum()) * height / 4
    return amplitude * np.exp(1j * rng.uniform(0, math.tau, len(shape)))


def gate(t: Floats, ramp: float, length: float) -> Floats:
    """From 0 at t = 0 up to 1, and back to 0 at `length`, by half cosines."""
    return np.sin(np.pi / 2 * np.clip(np.minimum(t, length - t) / ramp, 0, 1)) ** 2
