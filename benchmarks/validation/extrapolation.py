"""From model to ship

The river steamer's powers were worked on a slide rule, and are held to 4 %. The supertanker's C_T
by Hughes's method was read off a chart; Telfer faired his by hand. Both are held to 6 %. Telfer's
own rule for roughness was not available, so ours is Townsin's for 150 µm. The catamaran's inputs
were published rounded. With Schuster's correction its author took another friction line for the
viscous part, which moves the result by 0.2 % more.
"""

import csv
from pathlib import Path
from typing import Any

from towlab.lab.catalogue import procedure

from . import Check  # noqa: TID252

HORSEPOWER = 745.69987  # W
CATAMARAN = {
    "length": 4.30, "wetted_surface": 3.002, "scale": 21.6, "density": 998.5048,
    "viscosity": 1.0411e-6, "ship_density": 1025.0187, "ship_viscosity": 1.0711e-6,
    "form_factor": 1.18, "frontal_area": 341.5, "air_drag": 0.446, "air_density": 1.2041,
    "midship_area": 0.024, "tank_breadth": 3.5, "tank_depth": 1.45,
    "column": {"resistance": "RT_two_hulls_N"},
}  # fmt: skip


def _speeds(path: Path, **options: Any) -> list[dict[str, Any]]:
    speeds: list[dict[str, Any]] = procedure("extrapolate").run(path, **options).to_dict()["speeds"]
    return speeds


def _river_steamer(reference: Path) -> list[Check]:
    ours = _speeds(
        reference / "river_steamer.csv",
        method="froude",
        scale=20,
        length="10.5ft",
        wetted_surface="20.21ft2",
        temperature=15,
        model_friction=(0.00928, 1.94),
        ship_friction=(0.00901, 1.83),
    )
    published = {1.0: 22.25, 1.5: 71, 2.0: 168, 2.5: 432, 2.8: 970}
    return [
        Check("River steamer, Froude's method", f"effective hp, model at {knots} kn", hp,
              row["effective_power"] / HORSEPOWER, 0.04, relative=True)
        for (knots, hp), row in zip(published.items(), ours, strict=True)
    ]  # fmt: skip


def _supertanker(reference: Path) -> list[Check]:
    def at_17_knots(**options: Any) -> dict[str, Any]:
        models = reference / "geosim_models.csv"
        return _speeds(reference / "geosim_runs.csv", models=models, speeds="17kn", **options)[0]

    case, hughes = "Supertanker at 17 kn", at_17_knots(method="hughes", form_factor=1.312)
    # Telfer took his slope from 17 to 21 knots, and set the smallest model aside.
    his = {"fn_range": (0.186, 0.231), "only": "1/60,1/40,1/32"}
    smooth, rough = (at_17_knots(method=method, **his) for method in ("telfer", "telfer-rough"))
    return [
        Check(case, "Rn / 1e9", 1.695, hughes["rn"] / 1e9, 0.03, relative=True),
        Check(case, "1000·C_F, Hughes line", 1.273, 1000 * hughes["cv"] / 1.312, 0.005),
        Check(case, "1000·C_T, Hughes", 2.20, 1000 * hughes["ct"], 0.06, relative=True),
        Check(case, "1000·C_T, Telfer", 2.60, 1000 * smooth["ct"], 0.06, relative=True),
        Check(case, "1000·C_T, Telfer rough", 2.70, 1000 * rough["ct"], 0.06, relative=True),
    ]


def _catamaran(folder: Path) -> list[Check]:
    with (folder / "expected_full_scale.csv").open(encoding="utf-8") as file:
        published = list(csv.DictReader(file))
    checks = []
    for blockage, tolerance in ((None, 0.004), ("tamura", 0.004), ("schuster", 0.006)):
        ours = _speeds(folder / "model_resistance.csv", blockage=blockage, **CATAMARAN)
        column = f"RTs_ittc57_{blockage}_N" if blockage else "RTs_ittc57_N"
        pairs = [
            (theirs["Fr"], float(theirs[column]) / 1000, row["resistance"] / 1000)
            for theirs, row in zip(published, ours, strict=True)
        ]
        fn, theirs, worst = max(pairs, key=lambda pair: abs(pair[2] / pair[1] - 1))
        case = "AMC catamaran, ITTC-78" + (f", {blockage.title()}" if blockage else "")
        quantity = f"resistance [kN], worst of {len(pairs)} speeds (Fn {fn})"
        checks.append(Check(case, quantity, theirs, worst, tolerance, relative=True))
    return checks


def checks(shared: Path) -> list[Check]:
    reference = shared / "reference"
    catamaran = _catamaran(shared / "data/tank/amc-catamaran")
    return [*_river_steamer(reference), *_supertanker(reference), *catamaran]
