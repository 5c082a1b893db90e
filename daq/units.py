"""Units, at the edges only: everything inside is SI, with °C, rev/s and radians.

A unit is always read for a known quantity, which tells `kn` (a speed) from `kN` (a force) in any
letter case. The spellings that labs use are tabled, since pint takes 0.7 s to load and reads some
of them otherwise (`kt`, `C`, `ft-lb`, `rpm`); pint reads all the rest.
"""

import functools
import math
import re
import unicodedata
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from towlab.daq.errors import InputError

_G, _FT, _IN, _LB = 9.80665, 0.3048, 0.0254, 0.45359237
_LBF = _LB * _G
_MOMENTS = {
    "n*m nm": 1.0,
    "kgf*m kgfm kg*m kgm kp*m kpm": _G,
    "ft*lbf ft*lb ft*lbs ftlb ftlbf lbf*ft lb*ft": _FT * _LBF,
    "in*lbf in*lb lbf*in lb*in": _IN * _LBF,
}

# quantity: (its SI unit, {spellings in lower case: size in that unit})
_TABLE: dict[str, tuple[str, dict[str, float]]] = {
    "number": ("", {"- 1 / none": 1.0, "%": 0.01}),
    "percent": ("%", {"% pct percent": 1.0}),
    "length": ("m", {"m meter meters metre metres": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6,
                     "ft feet": _FT, "in inch inches": _IN, "mil mils": _IN / 1000}),
    "area": ("m²", {"m2": 1, "cm2": 1e-4, "mm2": 1e-6, "ft2 sqft": _FT**2, "in2": _IN**2}),
    "volume": ("m³", {"m3": 1, "l dm3": 1e-3, "ml cm3": 1e-6, "ft3": _FT**3}),
    "time": ("s", {"s sec secs seg sek second seconds": 1, "ms msec": 1e-3, "us": 1e-6,
                   "min": 60, "h": 3600}),
    "speed": ("m/s", {"m/s mps m*s m*s-1 ms-1 ms m/sec m/seg": 1,
                      "kn kt kts knot knots nudos knoten": 1852 / 3600, "ft/s fps ft/sec": _FT,
                      "km/h": 1 / 3.6, "cm/s": 1e-2, "mm/s": 1e-3, "mm/min": 1e-3 / 60}),
    "acceleration": ("m/s²", {"m/s2": 1, "g": _G}),
    "mass": ("kg", {"kg": 1, "g": 1e-3, "t": 1e3, "lb lbs": _LB}),
    "force": ("N", {"n newton newtons": 1, "dan": 10, "kn": 1e3, "kgf kg kp": _G,
                    "gf g": _G / 1000, "tf t": _G * 1000, "lbf lb lbs": _LBF,
                    "kip kips": _LBF * 1000}),
    "torque": ("N·m", {**_MOMENTS, "n*cm ncm": 1e-2, "n*mm nmm": 1e-3, "kn*m knm": 1e3,
                       "kgf*cm kg*cm kp*cm": _G / 100}),
    "energy": ("J", {**_MOMENTS, "j joule joules julios": 1, "kj": 1e3}),
    "energy-per-area": ("J/m²", {"j/m2 n/m": 1, "kj/m2 kj*per*m2 n/mm kn/m": 1e3, "j/cm2": 1e4,
                                 "in*lb/in2 in*lbf/in2 lbf/in": _LBF / _IN}),
    "compliance": ("m/N", {"m/n": 1, "mm/n": 1e-3, "mm/kn": 1e-6, "in/lbf": _IN / _LBF}),
    "power": ("W", {"w": 1, "kw": 1e3, "hp": 550 * _FT * _LBF, "metric*hp ps cv": 75 * _G}),
    "pressure": ("Pa", {"pa": 1, "kpa": 1e3, "bar": 1e5, "mpa n/mm2": 1e6, "gpa": 1e9,
                        "psi": _LBF / _IN**2, "ksi": 1000 * _LBF / _IN**2}),
    "toughness": ("Pa·m^0.5", {"mpa√m mpa*√m mpa*m0.5 mpa*m1/2 mpa*sqrt*m mpa*sqrt(m) mpasqrtm "
                               "mpa*sqrtm": 1e6, "pa*m0.5": 1,
                               "ksi√in ksi*√in ksi*in0.5": 1000 * _LBF / _IN**1.5}),
    "density": ("kg/m³", {"kg/m3 kg*m3 kg*m-3": 1, "t/m3 g/cm3": 1e3}),
    "viscosity": ("m²/s", {"m2/s m2*s": 1, "mm2/s cst": 1e-6, "ft2/s": _FT**2}),
    "rotation": ("rev/s", {"rev/s rps r/s 1/s s-1 hz u/s": 1, "rad/s": 1 / math.tau,
                           "deg/s °/s": 1 / 360,
                           "rpm r*p*m. rev/min r/min 1/min min-1 u/min": 1 / 60}),
    "frequency": ("Hz", {"hz 1/s s-1": 1, "khz": 1e3, "1/min": 1 / 60, "rad/s": 1 / math.tau}),
    "angle": ("rad", {"rad radians": 1, "mrad": 1e-3,
                      "deg ° degree degrees grad grados": math.pi / 180}),
    "voltage": ("V", {"v volt volts": 1, "mv": 1e-3}),
    "temperature": ("°C", {}),
}  # fmt: skip

# To pint an angle is a plain number, so it would take `%` for one, and kHz for 159 rev/s.
_TABLE_ONLY = {"number", "percent", "rotation", "frequency", "angle"}

# unit -> (scale, offset) to the SI unit
_SPELLINGS = {
    quantity: {name: (float(size), 0.0) for names, size in sizes.items() for name in names.split()}
    for quantity, (_, sizes) in _TABLE.items()
}
_SPELLINGS["temperature"] = {
    **dict.fromkeys(["c", "°c", "degc", "deg*c", "oc", "celsius"], (1.0, 0.0)),
    **dict.fromkeys(["f", "°f", "degf", "deg*f", "of", "fahrenheit"], (5 / 9, -160 / 9)),
    **dict.fromkeys(["k", "kelvin"], (1.0, -273.15)),
}

QUANTITIES = tuple(_TABLE)
_NUMBER = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)

ValueT = TypeVar("ValueT", float, NDArray[np.float64])


def si_unit(quantity: str) -> str:
    return _TABLE[quantity][0]


@functools.lru_cache(maxsize=4096)
def _normal(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.strip().replace("º", "°").replace("˚", "°"))
    text = text.replace("μ", "u").replace("−", "-").replace("–", "-").replace("⁄", "/")
    text = re.sub(r"\s*/\s*", "/", text.replace("**", "").replace("^", "")).replace("° ", "°")
    return re.sub(r"[\s·⋅_*]+|(?<=[a-zA-Z])[-.](?=[a-zA-Z])", "*", text).lower()


def tabled(unit: str, quantity: str) -> bool:
    """Whether this is a usual spelling of a unit of the quantity. Quick: pint is not asked."""
    return _normal(unit) in _SPELLINGS[quantity]


def quantity_of(unit: str) -> str | None:
    """The likeliest quantity for a usual unit, where nothing else tells it."""
    if unit == "kN":
        return "force"
    return next((quantity for quantity in QUANTITIES if tabled(unit, quantity)), None)


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.cache
def conversion(unit: str, quantity: str) -> tuple[float, float]:
    """`(scale, offset)` such that `value * scale + offset` is in the quantity's SI unit."""
    target = si_unit(quantity)
    if unit.strip() == target:
        return 1.0, 0.0
    if known := _SPELLINGS[quantity].get(_normal(unit)):
        return known
    try:
        # A ton may be any of three, and pint would take the short one.
        if quantity in _TABLE_ONLY or re.search(r"\btons?\b", unit):
            raise ValueError(unit)
        # pint evaluates powers, so a long or nested expression could take for ever.
        if len(unit) > 40 or re.search(r"\d\s*(\^|\*\*)|\)\s*(\^|\*\*)|\d{3}", unit):
            raise ValueError(unit)
        zero, one = (float(_registry().Quantity(x, unit).to(target).magnitude) for x in (0.0, 1.0))
    except Exception as error:  # pint's parser raises a dozen unrelated types
        raise InputError(
            f"{unit!r} is not a unit of {quantity}; use one such as {target or '-'}"
        ) from error
    return one - zero, zero


def to_si(value: ValueT, unit: str, quantity: str) -> ValueT:
    scale, offset = conversion(unit, quantity)
    return value if (scale, offset) == (1.0, 0.0) else value * scale + offset


def from_si(value: ValueT, unit: str, quantity: str) -> ValueT:
    scale, offset = conversion(unit, quantity)
    return (value - offset) / scale


def parse_quantity(text: str | float, quantity: str) -> float:
    """A typed value such as `10.5ft` or `1,5`, in SI. A bare number is already SI."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError(f"{text!r} is not a number")
    if not isinstance(text, str):
        value = float(text)
    elif match := _NUMBER.fullmatch(text.replace("−", "-")):
        value = float(match[1].replace(",", "."))
        value = to_si(value, match[2], quantity) if match[2] else value
    else:
        raise InputError(f"{text!r} is not a number, with or without a unit")
    if not math.isfinite(value):
        raise InputError(f"{text!r} is not a finite number")
    return value
