"""Resistance and form factor

The El Pardo geosims are Acevedo's 96 runs of 1955. Where a row says "independent", the figure is
not the paper's but that of a separate calculation from the same numbers. The standard error of the
iso-Fn slope is listed and not compared: the independent fit took one scatter for all four models,
while towlab finds each model's own, and the smallest model, which weighs most, scatters most.

The Delft, DTMB 5415 and KCS form factors and the blockage figures are independent calculations too.
"""

from pathlib import Path

import numpy as np

from benchmarks.validation import Check
from towlab.analysis.resistance.friction import friction
from towlab.analysis.water import water
from towlab.lab.catalogue import procedure


def _table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def _worst(case, quantity, limit, ours, published):
    error = 100 * float(np.max(np.abs(np.asarray(ours) / published - 1)))
    return Check(case, f"{quantity}, largest difference in %", limit, error, at_most=True)


def _water(tank):
    table, checks = _table(tank / "ittc-water/properties.csv"), []
    for kind in ("fresh", "sea"):
        found, case = [water(float(t), kind) for t in table["T_C"]], f"ITTC {kind} water, 1–40 °C"
        density, viscosity = table[f"rho_{kind}_kg_m3"], table[f"nu_{kind}_m2_s"]
        checks.append(_worst(case, "density", 0.001, [w.density for w in found], density))
        checks.append(_worst(case, "viscosity", 0.01, [w.viscosity for w in found], viscosity))
    return checks


def _lines(reference):
    table, checks = _table(reference / "friction_lines.csv"), []
    for name in table.dtype.names[1:]:
        printed = table[name]
        if name == "schoenherr":
            printed = np.where(table["rn"] == 6e6, 3.193, printed)  # misprinted as 3.134
        error = np.abs(1000 * friction(table["rn"], name.replace("_", "-")) - printed).max()
        quantity = f"{name.replace('_', '-').title()}: largest difference in 1000 C_F"
        checks.append(Check("Friction lines", quantity, 0.0015, float(error), at_most=True))
    return checks


def _el_pardo(reference):
    def run(name, **options):
        models = reference / "geosim_models.csv"
        return procedure(name).run(reference / "geosim_runs.csv", models=models, **options).data

    def fit(method, span, only="", line="hughes"):
        return run("form-factor", method=method, fn_range=span, only=only, line=line)

    case, printed = "El Pardo geosims", _table(reference / "geosim_printed.csv")
    runs = run("resistance")["runs"]
    rn_errors = np.sort(np.abs(np.log10([r["rn"] for r in runs]) - printed["log10_rn"]))
    default = run("form-factor", line="hughes")["one_plus_k"]
    fast, slow = fit("iso-fn", (0.15, 0.235)), fit("iso-fn", (0.10, 0.235))
    checks = [
        _worst(case, "96 C_T", 0.3, [1000 * r["ct"] for r in runs], printed["ct_x1000"]),
        Check(case, "log Rn, largest difference but for a misprint", 0.0013, rn_errors[-2],
              at_most=True),
        Check(case, "1+k, Hughes line, default options, within its own interval", 1.312,
              default.value, default.half_width),
        Check(case, "1+k, iso-Fn, Fn 0.15–0.235 (independent)", 1.32,
              fast["one_plus_k"].value, 0.01),
        Check(case, "its standard error (independent)", 0.05, fast["standard_error"]),
        Check(case, "1+k, iso-Fn, Fn 0.10–0.235 (independent)", 1.17,
              slow["one_plus_k"].value, 0.01),
    ]  # fmt: skip
    for method, span, line, values in (
        ("low-speed", (0.10, 0.15), "hughes", (1.315, 1.317)),
        ("prohaska", (0.10, 0.20), "hughes", (1.279, 1.268)),
        ("prohaska", (0.10, 0.20), "ittc57", (1.140, 1.130)),
    ):
        for model, value in zip(("1/40", "1/32"), values, strict=True):
            ours = fit(method, span, model, line)["one_plus_k"].value
            quantity = f"1+k, {method}, {line} line, {model} (independent)"
            checks.append(Check(case, quantity, value, ours, 0.001))
    for who, value, only in (("Telfer, without 1/80", 365, "1/60,1/40,1/32"), ("Acevedo", 401, "")):
        ours = fit("telfer", (0.186, 0.231), only)["telfer_slope"].value
        checks.append(Check(case, f"Telfer's slope, 17–21 kn ({who})", value, ours, 0.03, True))
    return checks


def _delft(tank):
    folder, checks = tank / "delft-yachts", []
    options = {"models": folder / "particulars.csv", "column": {"model": "sysser"}}
    options["unit"] = {"speed": "m/s"}
    found = procedure("form-factor").run(
        folder / "resistance.csv", fn_range=(0.095, 0.205), **options
    )
    published = {"1": 1.004, "3": 1.128, "12": 0.844, "23": 1.048, "47": 1.112, "60": 1.085}
    for hull in found.data["models"]:
        name, ours = hull["model"], hull["one_plus_k"].value
        checks.append(Check("Delft yachts", f"1+k of hull {name}", published[name], ours, 0.001))
    return checks


def _dtmb(tank):
    # The area and the density cancel, since the table holds C_T.
    hull = {"length": 5.72, "wetted_surface": 4.8, "density": 998, "viscosity": 1.005e-6}
    checks = []
    for low, value, error in ((0.10, 1.148, 0.013), (0.15, 1.226, 0.018)):
        path, span = tank / "dtmb5415/resistance.csv", (low, 0.2)
        found = procedure("form-factor").run(path, fn_range=span, **hull).data
        quantity = f"1+k, Fn {low:.2f}–0.20"
        checks.append(Check("DTMB 5415", quantity, value, found["one_plus_k"].value, 0.002))
        checks.append(
            Check("DTMB 5415", "its standard error", error, found["standard_error"], 0.001)
        )
    return checks


def _kcs(tank):
    path = tank / "kcs/resistance.csv"
    hull = {"length": 7.2786, "wetted_surface": 9.5531, "density": 999.5, "viscosity": 1.27e-6}
    design = procedure("resistance").run(path, **hull).data["runs"][4]
    ours = procedure("form-factor").run(path, **hull).data["one_plus_k"].value
    return [
        Check("KCS", "R_T at Fn 0.26 from C_T, N", 85.44, design["resistance"], 0.01),
        Check("KCS", "Rn at Fn 0.26, millions", 12.6, design["rn"] / 1e6, 0.05),
        Check("KCS", "1+k from the 3 runs below Fn 0.2", 1.133, ours, 0.002),
    ]


def _amc(tank):
    options = {"length": 4.3, "wetted_surface": 1.501, "density": 998.5048, "viscosity": 1.0411e-6,
               "midship_area": 0.024, "tank_breadth": 3.5, "tank_depth": 1.45,
               "column": {"resistance": "RT_demihull_N"}}  # fmt: skip
    path, checks = tank / "amc-catamaran/model_resistance.csv", []
    for method, value in (("tamura", 0.00705), ("schuster", 0.0178)):
        runs = procedure("resistance").run(path, blockage=method, **options).data["runs"]
        ours = min(runs, key=lambda run: abs(run["fn"] - 0.4))["blockage"]
        quantity = f"{method.title()}'s ΔV/V at Fn 0.40"
        checks.append(Check("AMC catamaran", quantity, value, ours, 0.01, relative=True))
    return checks


def checks(shared: Path) -> list[Check]:
    tank, reference = shared / "data/tank", shared / "reference"
    return [*_el_pardo(reference), *_lines(reference), *_water(tank), *_delft(tank), *_dtmb(tank),
            *_kcs(tank), *_amc(tank)]  # fmt: skip
