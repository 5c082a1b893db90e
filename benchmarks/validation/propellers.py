"""Propellers and powering

The ducted propeller's model scale was not printed; 36 is assumed, in fresh water at 15 °C. KCS and
PPTC figures are quoted at second hand. The PPTC's published polynomials were fitted to the whole
test, and ours to the six points that are quoted.

No published wake or η_R of the KCS was seen. The figures here are an independent calculation, on a
straight line between the two nearest rows of the KP505's table. Given only those rows, towlab
returns them. By default it fairs all 15 rows with a quartic, which passes 0.0002 to 0.0003 over the
K_Q of those two, and so gives an η_R that is 0.6 % higher. That η_R is only listed; its own 95 %
interval, from the rows' scatter about the quartic, is ± 0.007.
"""

import csv
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from towlab.analysis.propulsion.wageningen import b_series
from towlab.lab.catalogue import procedure

from . import Check  # noqa: TID252

METRIC_HP, TONNE_FORCE = 735.49875, 9806.65


def _run(name: str, path: Path, **options: Any) -> dict[str, Any]:
    return procedure(name).run(path, **options).to_dict()


def _printed(path: Path, column: str) -> list[float]:
    with path.open(encoding="utf-8") as file:
        return [float(row[column]) for row in csv.DictReader(file)]


def _worst(case: str, name: str, theirs: list[float], ours: list[float], limit: float) -> Check:
    pair = max(zip(theirs, ours, strict=True), key=lambda pair: abs(pair[0] - pair[1]))
    return Check(case, f"{name}, worst of {len(ours)}", pair[0], pair[1], limit)


def _container_ship(reference: Path) -> list[Check]:
    path = reference / "open_water_container_ship.csv"
    (point,) = _run("open-water", path, degree=2, at=0.6863)["faired"]
    return [
        Check("Container ship", "K_T at J 0.6863", 0.256, point["kt"], 0.001),
        Check("Container ship", "K_Q at J 0.6863", 0.0472, point["kq"], 0.0001),
    ]


def _tanker(reference: Path) -> list[Check]:
    path, curves = reference / "powering_tanker.csv", reference / "open_water_tanker.csv"
    ship = {"diameter": 8.8, "ship_density": 1025, "delta_kt": 0.00061, "delta_kq": -0.00076}
    ours = _run("powering", path, open_water=curves, shaft_efficiency=0.98, **ship)["speeds"]
    return [
        Check("Tanker's powering", f"{name.replace('_', ' ')} at {knots} kn", theirs,
              row[key] / unit, tolerance, relative=True)
        for name, key, unit, tolerance in (
            ("thrust [tf]", "thrust", TONNE_FORCE, 0.001),
            ("rpm", "rps", 1 / 60, 0.0015),
            ("brake_power [metric_hp]", "brake_power", METRIC_HP, 0.001),
        )
        for knots, theirs, row in zip(
            (14, 15, 16), _printed(path, f"printed_{name}"), ours, strict=True
        )
    ]  # fmt: skip


def _ducted(reference: Path) -> list[Check]:
    path = reference / "open_water_ducted.csv"
    lengths = {"diameter": 8.615 / 36, "duct_chord": 3.057 / 36, "duct_diameter": 8.655 / 36}
    found = _run("open-water", path, duct_thickness_ratio=0.15, rps=20, temperature=15, **lengths)
    ours = [point["j_disc"] for point in found["points"]]
    printed = _printed(path, "printed_J_at_disc")
    return [_worst("Ducted propeller", "J at the disc", printed, ours, 0.003)]


def _kcs(folder: Path) -> list[Check]:
    curves, case = folder / "kp505_open_water.csv", "KCS with KP505"
    eta0 = {point["j"]: point["eta0"] for point in _run("open-water", curves)["points"]}
    force = 999.5 * 9.5**2 * 0.25**4  # ρ·n²·D⁴, to turn the published K_T and K_Q into readings
    with tempfile.TemporaryDirectory() as scratch:
        (table := Path(scratch) / "kcs.csv").write_text(
            "speed [m/s],rps,thrust [N],torque [N*m]\n"
            f"2.196,9.5,{0.170 * force},{0.0288 * force * 0.25}\n"
        )
        header, *rows = curves.read_text(encoding="utf-8").splitlines()
        (nearest := Path(scratch) / "nearest.csv").write_text(
            "\n".join([header, *(row for row in rows if row.startswith(("0.7,", "0.75,")))])
        )
        straight, faired = (
            _run("propulsion", table, open_water=each, diameter=0.25, density=999.5)["points"][0]
            for each in (nearest, curves)
        )
    return [
        Check(case, "η0 at J 0.7", 0.665, eta0[0.7], 0.003),
        Check(case, "η0 at J 0.8", 0.705, eta0[0.8], 0.003),
        Check(case, "J by thrust identity, between two rows", 0.731, straight["j"], 0.001),
        Check(case, "1−w, between two rows", 0.791, straight["one_minus_w"], 0.001),
        Check(case, "η_R, between two rows", 1.008, straight["eta_r"], 0.001),
        Check(case, "J by thrust identity, on the quartic", 0.731, faired["j"], 0.003),
        Check(case, "1−w, on the quartic", 0.791, faired["one_minus_w"], 0.003),
        Check(case, "η_R, on the quartic", 1.008, faired["eta_r"]),
    ]


def _pptc(folder: Path) -> list[Check]:
    path, case = folder / "open_water.csv", "PPTC VP1304"
    j = _printed(path, "J")
    found = _run(
        "open-water", path, diameter=0.25, chord=0.10417, rps=14.974, viscosity=1.124e-6, at=j
    )
    points, faired = found["points"], found["faired"]
    kt = np.polynomial.Polynomial([0.955438, -0.346932, -0.629537, 0.586304, -0.175174])
    ten_kq = np.polynomial.Polynomial([2.076022, -0.949651, -0.719299, 0.873861, -0.306054])
    return [
        _worst(case, "η0", _printed(path, "eta0"), [p["eta0"] for p in points], 0.0005),
        Check(case, "Re at 0.7 R / 1e6, J 1.2021", 0.870, points[3]["reynolds"] / 1e6, 0.001),
        _worst(case, "faired K_T", kt(j).tolist(), [p["kt"] for p in faired], 0.0034),
        _worst(case, "faired 10·K_Q", ten_kq(j).tolist(), [10 * p["kq"] for p in faired], 0.0085),
    ]


def _b_series() -> list[Check]:
    curves, case = b_series(6, 0.65, 1.4), "Wageningen B6-65, P/D 1.4 (xdyn's test values)"
    return [
        Check(case, "K_T at J 0.3", 0.544592, curves.kt(0.3).value[0], 1e-6),
        Check(case, "10·K_Q at J 1.2", 0.420257, 10 * curves.kq(1.2).value[0], 1e-6),
    ]


def checks(shared: Path) -> list[Check]:
    reference, tank = shared / "reference", shared / "data/tank"
    return [
        *_container_ship(reference),
        *_tanker(reference),
        *_ducted(reference),
        *_kcs(tank / "kcs"),
        *_pptc(tank / "pptc-vp1304"),
        *_b_series(),
    ]
