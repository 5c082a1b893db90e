"""Transition curves and the Master Curve

The striker and slow-bend analyses were checked on simulated records only: no measured record of
either was to be had. What follows is measured data, run through `charpy` and `master-curve`.

**X52.** Twelve bars of pipeline steel, with the fits of NIST's CharpyCurveFitting. NIST's saved
Burr and asymmetric-tanh fits of the energy are not least-squares minima, so they are matched only
in that our RMSE must be no higher.

**Reactor steels.** Points digitised from reports by Lee et al., Scientific Data 12, 543 (2025). The
T41J of curves 1, 2 and 12 to 19 is that of a public, unrefereed re-analysis, at second hand; for
the others it is an independent SciPy refit. The upper shelves are the compilation's.

**Awkward curves.** These rows count the wrong answers: a number given where the bars support none,
or a number withheld without the warning that says why. Curve 215 stops short of its upper shelf,
and 13 of its lower. The sub-size curves 218 and 220 and NIST's four shallow curves never reach
41 J; the other reactor curves give the sound results listed.

**Euro data set.** 22NiMoCr37 compact specimens (Heerens and Hellmann, 2002, as transcribed by Maria
Yankova). The values are an independent refit of the same rows, not published ones.
"""

import csv
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.validation import Check
from towlab.analysis.fracture.master_curve import solve_t0
from towlab.lab.catalogue import procedure

# model: (midpoint, T28J, T41J, RMSE)
X52_ENERGY = {
    "tanh": (11.2719, 3.1379, 14.4418, 2.2306),
    "arctangent": (11.1166, 5.3549, 13.2951, 4.0843),
    "kohout": (11.1995, 4.5224, 13.6307, 2.8353),
}
X52_UNSOUND_RMSE = {"burr": 2.3304, "asymmetric-tanh": 5.2260}
# (model, shelves held): (midpoint, AIC)
X52_EXPANSION = {
    ("tanh", False): (14.8308, -60.336),
    ("kohout", False): (14.4254, -78.171),
    ("tanh", True): (17.9768, -59.575),
    ("arctangent", True): (16.7962, -52.275),
    ("kohout", True): (14.2280, -81.786),
    ("asymmetric-tanh", True): (15.1105, -71.659),
}
# curve: (T41J with the lower shelf free, and with it at 2.7 J)
REACTOR_T41J = {
    "1": (-8.96, -8.98), "2": (2.40, 2.08), "6": (-18.43, -19.36), "12": (14.99, 14.59),
    "13": (91.08, 91.15), "14": (-13.43, -13.25), "15": (58.44, 53.51), "16": (-13.05, -13.55),
    "17": (123.14, 120.39), "18": (-9.10, -9.39), "19": (137.12, 132.23), "215": (-85.84, -85.70),
    "216": (112.22, 112.61),
}  # fmt: skip
# Only where the compilation's fit kept its lower shelf above zero, as ours does
REACTOR_UPPER_SHELF = {
    "2": 153.60, "6": 144.06, "12": 145.51, "15": 119.27, "16": 153.15, "17": 99.08, "18": 146.86,
    "19": 82.94, "216": 63.83, "218": 4.71, "220": 13.42,
}  # fmt: skip
# (temperature, thickness in mm), None for all: (T0 in plane strain, and in plane stress)
EURO_T0 = {
    (None, None): (-96.5, -93.4),
    (-91, 12.5): (-90.4, -87.0),
    (-91, 25): (-96.7, -93.4),
    (-91, 50): (-97.3, -93.9),
    (-91, 100): (-97.5, -93.9),
    (-60, 50): (-109.9, -107.0),
}


def _curves(name: str, path: Path, **settings: Any) -> dict[str, Any]:
    return {c["group"]: c for c in procedure(name).run(path, **settings).to_dict()["curves"]}


def _value(estimate: dict[str, float] | None) -> float:
    return estimate["value"] if estimate else math.nan


def _x52(path: Path) -> Iterator[Check]:
    held = {"lower_shelf": 2, "ductile_shelf": True, "levels": "28J"}
    for model, (*temperatures, rmse) in X52_ENERGY.items():
        curve, case = _curves("charpy", path, model=model, **held)["all"], f"X52 energy, {model}"
        for key, published in zip(("midpoint", "28J", "41J"), temperatures, strict=True):
            yield Check(case, f"{key} [°C]", published, _value(curve["transitions"][key]), 0.05)
        yield Check(case, "RMSE [J]", rmse, curve["fits"]["energy"]["rmse"], 0.001)
    for model, rmse in X52_UNSOUND_RMSE.items():
        ours = _curves("charpy", path, model=model, **held)["all"]["fits"]["energy"]["rmse"]
        yield Check(f"X52 energy, {model}", "RMSE [J]", rmse, ours, at_most=True)
    for (model, fixed), (midpoint, aic) in X52_EXPANSION.items():
        shelves = {"lower_expansion": "0.04572mm", "upper_expansion": "1.5mm"} if fixed else {}
        fit = _curves("charpy", path, model=model, **shelves)["all"]["fits"]["lateral_expansion"]
        case = f"X52 expansion, {model}, shelves {'fixed' if fixed else 'free'}"
        yield Check(case, "midpoint [°C]", midpoint, _value(fit["midpoint"]), 0.05)
        in_mm = fit["aic"] + 2 * fit["count"] * math.log(1000)
        yield Check(case, "AIC, in mm", aic, in_mm, 0.01)
    shear = _curves("charpy", path, levels="85%")["all"]["transitions"]
    for key, refit in (("fatt50", 17.39), ("85%", 48.15)):
        yield Check("X52 shear (a refit)", f"{key} [°C]", refit, _value(shear[key]), 0.05)


def _withheld(case: str, curve: dict[str, Any], code: str, *keys: str) -> Check:
    given = sum((curve | curve["transitions"])[key] is not None for key in keys)
    unexplained = code not in [warning["code"] for warning in curve["warnings"]]
    return Check(case, f"wrong answers: no {', '.join(keys)}; {code}", 0, given + unexplained, 0)


def _reactor(path: Path) -> Iterator[Check]:
    free, held = _curves("charpy", path), _curves("charpy", path, lower_shelf=2.7)
    for name, published in REACTOR_T41J.items():
        for curves, t41j, how in zip((free, held), published, ("free", "2.7 J"), strict=True):
            ours = _value(curves[name]["transitions"]["41J"])
            yield Check(f"Reactor curve {name}", f"T41J, lower shelf {how} [°C]", t41j, ours, 0.1)
    for name, shelf in REACTOR_UPPER_SHELF.items():
        ours = _value(free[name]["upper_shelf"])
        yield Check(f"Reactor curve {name}", "upper shelf [J]", shelf, ours, 0.02)
    for name, *expected in (
        ("215", "upper-shelf-not-reached", "upper_shelf", "midpoint"),
        ("13", "lower-shelf-not-reached", "lower_shelf", "midpoint"),
        ("218", "level-not-crossed", "27J", "41J"),
        ("220", "level-not-crossed", "27J", "41J"),
    ):
        yield _withheld(f"Reactor curve {name}", free[name], *expected)


def _shallow(folder: Path) -> Iterator[Check]:
    for number in range(1, 5):
        curve = _curves("charpy", folder / f"dat{number}.csv", column={"energy": "Y"})["all"]
        case = f"NIST shallow curve {number}"
        yield _withheld(case, curve, "level-not-crossed", "41J")
        yield _withheld(case, curve, "lower-shelf-not-reached", "lower_shelf", "midpoint")


def _euro(path: Path, scratch: Path) -> Iterator[Check]:
    with path.open(newline="") as file:
        rows = [[float(cell) for cell in row[:3]] for row in list(csv.reader(file))[1:]]
    for (temperature, thickness), refits in EURO_T0.items():
        # The modulus and yield strength are the transcriber's fits, which the refit used.
        lines = ["thickness [mm],temperature [degC],J [kJ/m2],modulus [MPa],yield strength [MPa]"]
        lines += [
            f"{b},{t},{j},{206000 - 90 * t},{421.18 + 63.9 * math.exp(-t / 91)}"
            for b, t, j in rows
            if temperature is None or (t, b) == (temperature, thickness)
        ]
        scratch.write_text("\n".join(lines))
        case = f"Euro, {temperature} °C, {thickness} mm" if temperature else "Euro, within ± 50 °C"
        for poisson, refit in zip((0.3, 0.0), refits, strict=True):
            curve = _curves("master-curve", scratch, poisson=poisson)["all"]
            yield Check(case, f"T0, ν = {poisson:g} [°C]", refit, _value(curve["t0"]), 0.5)
            if temperature is None and poisson:
                yield from _euro_pooled(case, curve)


def _euro_pooled(case: str, curve: dict[str, Any]) -> Iterator[Check]:
    yield Check(case, "uncensored results", 227, curve["uncensored"], 0)
    # E1921 allows no such range, so this one calls the likelihood directly.
    cold = [test for test in curve["specimens"] if test["temperature"] <= -40]
    t, k, censored = (
        np.array([test[key] for test in cold])
        for key in ("temperature", "toughness_1t", "censored")
    )
    yield Check("Euro, -154 to -40 °C", "T0 [°C]", -92.4, solve_t0(t, k / 1e6, censored), 0.5)


def checks(shared: Path) -> list[Check]:
    data = shared / "data" / "materials"
    with tempfile.TemporaryDirectory() as scratch:
        return [
            *_x52(data / "nist-x52-charpy" / "x52.csv"),
            *_reactor(data / "rpv-steels-charpy" / "specimens.csv"),
            *_shallow(data / "nist-unlabelled-curves"),
            *_euro(data / "euro-master-curve" / "euro_ct.csv", Path(scratch) / "euro.csv"),
        ]
