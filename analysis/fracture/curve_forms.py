"""The five forms of a transition curve, as in NIST's CharpyCurveFitting.

Each is Y = LS + (US - LS) F(z, s) with z = (T - T0)/C, where F rises from 0 to 1 and s sets its
asymmetry. Written so, all five share one fit and one error analysis.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from towlab.analysis.results import Floats

FormName = Literal["tanh", "asymmetric-tanh", "burr", "arctangent", "kohout"]


@dataclass(frozen=True)
class Form:
    """`skew_limit` bounds |s|, and is 0 for a symmetric form.

    `usual` turns (T0, C, s) into the parameters under which the form is published.
    """

    fraction: Callable[[Any, Any], Floats]
    inverse: Callable[[float, float], float]
    usual: Callable[[float, float, float], dict[str, float]]
    skew_limit: float = 0.0


def _asymmetric(z: Any, d: Any) -> Floats:
    # Past its pole the published formula jumps to the other shelf; this stays on the near one.
    return np.asarray((1 + np.tanh(z / np.maximum(1 + d * z, 1e-9))) / 2)


def _asymmetric_inverse(fraction: float, d: float) -> float:
    u = float(np.arctanh(2 * fraction - 1))
    return u / (1 - d * u) if d * u < 1 else u * np.inf


def _kohout(z: Any, log_p: Any) -> Floats:
    p = np.exp(log_p)
    cold = np.exp((1 + p) * np.minimum(z, 0) / 2) / (1 + p)
    warm = 1 - p / (1 + p) * np.exp(-(1 + p) * np.maximum(z, 0) / (2 * p))
    return np.asarray(np.where(z <= 0, cold, warm), float)


def _kohout_inverse(fraction: float, log_p: float) -> float:
    p = np.exp(log_p)
    if fraction <= 1 / (1 + p):
        return float(2 * np.log(fraction * (1 + p)) / (1 + p))
    return float(-2 * p * np.log((1 - fraction) * (1 + p) / p) / (1 + p))


FORMS: dict[FormName, Form] = {
    # A + B tanh((T - T0)/C)
    "tanh": Form(
        lambda z, _: (1 + np.tanh(z)) / 2,
        lambda f, _: float(np.arctanh(2 * f - 1)),
        lambda t0, c, _: {"t0": t0, "c": c},
    ),
    # A + B tanh((T - T0)/(C + D T)). At |D| = 0.5 it still comes within 2 % of both shelves.
    "asymmetric-tanh": Form(
        _asymmetric,
        _asymmetric_inverse,
        lambda t0, c, d: {"t0": t0, "c": c - d * t0, "d": d},
        skew_limit=0.5,
    ),
    # LS + S (1 + exp(-k (T - T0)))^-m, with s = ln m
    "burr": Form(
        lambda z, s: np.exp(-np.exp(s) * np.logaddexp(0, -2 * z)),
        lambda f, s: float(-np.log(np.expm1(-np.log(f) / np.exp(s))) / 2),
        lambda t0, c, s: {"t0": t0, "k": 2 / c, "m": float(np.exp(s))},
        skew_limit=3.0,
    ),
    # A + (S/π) atan(π (T - T0)/(2 C))
    "arctangent": Form(
        lambda z, _: 0.5 + np.arctan(np.pi * z / 2) / np.pi,
        lambda f, _: float(2 / np.pi * np.tan(np.pi * (f - 0.5))),
        lambda t0, c, _: {"t0": t0, "c": c},
    ),
    # Two exponentials that meet at T0 with equal slope, with s = ln p
    "kohout": Form(
        _kohout,
        _kohout_inverse,
        lambda t0, c, s: {"t0": t0, "c": c, "p": float(np.exp(s))},
        skew_limit=4.0,
    ),
}
