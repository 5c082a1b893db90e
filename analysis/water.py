"""Density and viscosity of fresh and standard sea water, as tabled in ITTC 7.5-02-01-03."""

from dataclasses import dataclass
from typing import Literal

from towlab.analysis.results import DataError

WaterKind = Literal["fresh", "sea"]

COLDEST, WARMEST = 0.0, 40.0  # °C, the range of the density formula
_SALINITY = 35.16504e-3  # kg/kg, absolute; 35 on the practical scale


@dataclass(frozen=True)
class Water:
    """`density` in kg/m³ and kinematic `viscosity` in m²/s."""

    density: float
    viscosity: float


def _fresh_density(t: float) -> float:
    # Tanaka and others (2001), Metrologia 38, which follows IAPWS-95 to 0.001 kg/m³.
    return 999.97495 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))


def _fresh_dynamic_viscosity(t: float) -> float:
    # Pátek and others (2009): the IAPWS formulation at atmospheric pressure.
    terms = ((280.68, -1.9), (511.45, -7.7), (61.131, -19.6), (0.45903, -40.0))
    return 1e-6 * float(sum(a * ((t + 273.15) / 300) ** b for a, b in terms))


def _salt_density(t: float) -> float:
    # The salinity terms of UNESCO's EOS-80 at 35. The ITTC table lies 0.048 kg/m³ above them.
    linear = 0.824493 - 4.0899e-3 * t + 7.6438e-5 * t**2 - 8.2467e-7 * t**3 + 5.3875e-9 * t**4
    root = -5.72466e-3 + 1.0227e-4 * t - 1.6546e-6 * t**2
    return float(35 * linear + 35**1.5 * root + 35**2 * 4.8314e-4 + 0.048)


def _salt_viscosity_ratio(t: float) -> float:
    # Sharqawy, Lienhard and Zubair (2010).
    a = 1.541 + 1.998e-2 * t - 9.52e-5 * t**2
    b = 7.974 - 7.561e-2 * t + 4.724e-4 * t**2
    return 1 + a * _SALINITY + b * _SALINITY**2


def water(temperature: float, kind: WaterKind = "fresh") -> Water:
    """The water at a temperature in °C."""
    if not COLDEST <= temperature <= WARMEST:
        raise DataError(
            f"a water temperature of {temperature:g} °C is outside {COLDEST:g} to {WARMEST:g} °C; "
            "check its unit, or give the density and viscosity"
        )
    density, dynamic = _fresh_density(temperature), _fresh_dynamic_viscosity(temperature)
    if kind == "sea":
        density += _salt_density(temperature)
        dynamic *= _salt_viscosity_ratio(temperature)
    return Water(density, dynamic / density)
