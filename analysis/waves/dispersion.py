"""Linear waves in water of any depth, and as a moving model meets them. `omega` is in rad/s."""

import math

import numpy as np
from numpy.typing import ArrayLike

from towlab.analysis.results import GRAVITY, Floats

DEEP = math.inf
HEAD_SEAS = math.pi  # the waves' direction of travel from the model's course


def wavenumber(omega: ArrayLike, depth: float = DEEP) -> Floats:
    """The k of ω² = g k tanh(k h), in rad/m."""
    deep = np.asarray(omega, np.float64) ** 2 / GRAVITY
    if math.isinf(depth):
        return deep
    target = np.maximum(deep * depth, 1e-300)
    kh = target / np.sqrt(np.tanh(target))  # within 5 %, so four Newton steps reach rounding error
    for _ in range(4):
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - target) / (tanh + kh * (1 - tanh**2))
    return np.where(deep > 0, kh / depth, 0.0)


def wave_omega(k: ArrayLike, depth: float = DEEP) -> Floats:
    k = np.asarray(k, np.float64)
    omega: Floats = np.sqrt(GRAVITY * k * (1.0 if math.isinf(depth) else np.tanh(k * depth)))
    return omega


def group_speed(omega: float, depth: float = DEEP) -> float:
    k = float(wavenumber(omega, depth))
    twice = min(2 * k * depth, 700.0)
    return omega / k * (1 + twice / math.sinh(twice)) / 2


def encounter_omega(
    omega: ArrayLike, speed: float | Floats, heading: float = HEAD_SEAS, depth: float = DEEP
) -> Floats:
    """ω - k U cos μ, which is negative where the model overtakes the waves."""
    return np.asarray(omega, np.float64) - wavenumber(omega, depth) * speed * math.cos(heading)


def omegas_met_at(
    encounter: float, speed: float, heading: float = HEAD_SEAS, depth: float = DEEP
) -> Floats:
    """The waves that are met at this frequency, longest first: up to three in following seas."""
    omega = encounter * np.geomspace(0.02, 50, 4000)
    excess = np.abs(encounter_omega(omega, speed, heading, depth)) - encounter
    i = np.flatnonzero((excess[:-1] < 0) != (excess[1:] < 0))
    return omega[i] - excess[i] * (omega[i + 1] - omega[i]) / (excess[i + 1] - excess[i])


def wall_reflections_reach(encounter: float, speed: float, length: float, breadth: float) -> bool:
    """Whether waves that the model radiates come back from the side walls ahead of its stern.

    In deep water, with τ = U ω_e / g, waves sent at θ from the course have the group speed
    U (1 + √(1 - 4 τ cos θ)) / 4τ. Seen from the model they fall astern while they cross the tank's
    breadth, out and back; they clear it if even the slowest to do so fall back a model length.
    """
    tau = abs(speed * encounter) / GRAVITY
    if tau <= 0.25:  # some waves outrun the model
        return True
    cos = np.linspace(-0.99, 1 / (4 * tau), 400)
    ratio = (1 + np.sqrt(np.maximum(1 - 4 * tau * cos, 0))) / (4 * tau)
    astern = (1 - ratio * cos) / (ratio * np.sqrt(1 - cos**2))
    return bool(breadth * astern.min() < length)
