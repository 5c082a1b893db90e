"""Load-cell calibrations

Three cells of the University of New Hampshire tow tank (P. Bachant and UNH-CORE, MIT licence), ten
loads up and ten down, against the authors' own fits.
"""

import json
from pathlib import Path

from benchmarks.validation import Check
from towlab.daq.calibration_fit import fit_calibration
from towlab.daq.calibration_table import read_points
from towlab.daq.files.options import ReadOptions


def checks(shared: Path) -> list[Check]:
    folder, found = shared / "data/tank/unh-calibration", []
    for cell, unit in {"drag_left": "N", "drag_right": "N", "torque_arm": "N m"}.items():
        tables = [folder / f"{cell}_{way}.csv" for way in ("ascending", "descending")]
        points = read_points(tables, [cell], [], ReadOptions(unit={"applied": unit})).points[cell]
        fit = fit_calibration(points, unit)
        theirs = json.loads((folder / f"{cell}_expected.json").read_text())["linear regression all"]
        for quantity, key, ours in (
            (f"slope [{unit} per V/V]", "slope", fit.calibration.coefficients[0][0]),
            (f"intercept [{unit}]", "intercept", fit.calibration.offset),
            ("standard error of the slope", "std_err", fit.errors[1]),
        ):
            found.append(Check(cell, quantity, theirs[key], ours, 1e-8, relative=True))
    return found
