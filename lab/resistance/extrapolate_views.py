"""The tables and figures of `extrapolate`. The first ship and sheet are the chosen method's."""

import numpy as np

from towlab.analysis.resistance.extrapolation_froude import FOOT, KNOT
from towlab.analysis.results import GRAVITY, Floats
from towlab.lab.figure import Figure, Series
from towlab.lab.propulsion.sheet import SHIP_SPEED, Sheet, banded, decimals
from towlab.lab.resistance.extrapolate_ship import NAMES, WITH_SLOPE, Ship
from towlab.lab.result import Column, Table

_POUNDS_PER_TON = 2240


def spec(sheet: Sheet) -> str:
    return decimals(sheet["effective_power"].value / 1000)


def _terms(ship: Ship, sheet: Sheet) -> Table:
    headings = {
        "model_ct": "C_TM",
        "model_cv": "C_VM",
        "cr": "C_T∞" if ship.method in WITH_SLOPE else "C_R",
        "cv": "C_VS",
        "delta_cf": "ΔC_F",
        "ca": "C_A",
        "caa": "C_AA",
        "c_bilge_keels": "keels",
        "ct": "C_TS",
    }
    shown = [
        (key, Column(heading, spec=".3f"), 1000.0)
        for key, heading in headings.items()
        if sheet[key].value.any()
    ]
    return sheet.plain().table("Its terms, times 1000", SHIP_SPEED, *shown)


def _budget(sheet: Sheet) -> list[Table]:
    """At five of the speeds; the JSON has them all."""
    power = sheet["effective_power"]
    shares = {name: share / np.abs(power.value) for name, share in power.budget().items()}
    rows = np.unique(np.linspace(0, len(power) - 1, 5).round().astype(int))
    shown = [(name, Column(name.replace("_", " "), "%", ".2f"), 100.0) for name in shares]
    title = "Standard uncertainty of the effective power, by source"
    budget = Sheet({"speed": sheet["speed"], **shares}).rows(rows)
    return [budget.table(title, SHIP_SPEED, *shown)] if shares else []


def tables(ships: list[Ship], sheets: list[Sheet], trials: Sheet | None) -> list[Table]:
    ship, sheet, kilowatts = ships[0], sheets[0], spec(sheets[0])
    several = len(ship.series.points.models) > 1 and "run" in sheet.columns
    main = sheet.plain("effective_power").table(
        "Resistance and effective power",
        *([("model", Column("model"))] if several else []),
        SHIP_SPEED,
        ("fn", Column("Fn", spec=".3f")),
        ("ct", Column("1000·C_T", spec=".3f"), 1000),
        (
            "resistance",
            Column("resistance", "kN", decimals(sheet["resistance"].value / 1000)),
            1e-3,
        ),
        ("effective_power", Column("effective power", "kW", kilowatts), 1e-3),
        ("viscous_ratio", Column("viscous ratio", spec=".3f")),
    )
    found = [main, _terms(ship, sheet), *_budget(sheet)]
    if len(ships) > 1:
        pairs = zip(ships, sheets, strict=True)
        powers = {str(each.method): its["effective_power"] for each, its in pairs}
        shown = [(method, Column(method, spec=kilowatts), 1e-3) for method in powers]
        together = Sheet({"speed": sheet["speed"], **powers}).plain()
        found.append(together.table("Effective power by method, in kW", SHIP_SPEED, *shown))
    if trials:
        found.append(
            trials.table(
                "Against the trials",
                ("method", Column("method")),
                SHIP_SPEED,
                ("effective_power", Column("trial", "kW", kilowatts), 1e-3),
                ("predicted", Column("predicted", "kW", kilowatts), 1e-3),
                ("ratio", Column("trial/predicted", spec=".3f")),
                ("ca", Column("1000·C_A to match", spec=".3f"), 1000),
            )
        )
    return found


def _runs(sheet: Sheet, x: Floats, y: Floats) -> list[Series]:
    models = np.asarray(sheet.columns["model"])
    laminar = np.asarray(sheet.columns.get("laminar", np.zeros(len(x), bool)))
    masks = {name: (models == name) & ~laminar for name in dict.fromkeys(models.tolist())}
    label = "runs" if "run" in sheet.columns else "chosen speeds"
    series = [
        Series(name if len(masks) > 1 else label, x[mask], y[mask], "points")
        for name, mask in masks.items()
    ]
    if laminar.any():
        series.append(Series("laminar?", x[laminar], y[laminar], "flagged"))
    return series


def figures(ships: list[Ship], sheets: list[Sheet], trials: Sheet | None) -> list[Figure]:
    sheet, speed = sheets[0], sheets[0]["speed"].value / KNOT
    power = _runs(sheet, speed, sheet["effective_power"].value / 1000)
    ct = _runs(sheet, speed, sheet["ct"].value * 1000)
    for ship in ships if ships[0].is_one_hull else []:
        curve, name = ship.at_speeds(np.linspace(*ship.speed_range, 100)), NAMES[ship.method]
        x = curve.ship.speed / KNOT
        for drawn, y in ((power, curve.effective_power / 1000), (ct, curve.ct * 1000)):
            first = ship is ships[0]
            drawn.append(banded(name, x, y) if first else Series(name, x, y.value, "dashed"))
    if trials:
        tried = (trials["speed"].value / KNOT, trials["effective_power"].value / 1000)
        power.append(Series("trials", *tried, "points"))
    found = [
        Figure("Effective power", "ship speed [kn]", "effective power [kW]", power),
        Figure("The ship's C_T", "ship speed [kn]", "1000·C_T", ct),
    ]
    if np.isfinite(per_weight := sheet["residual_per_weight"].value).any():
        speed_length = sheet["fn"].value * np.sqrt(GRAVITY * FOOT) / KNOT
        residual = _runs(sheet, speed_length, per_weight * _POUNDS_PER_TON)
        title = "Residual resistance per ton of displacement"
        found.append(Figure(title, "V/√L [kn/√ft]", "R_R/Δ [lbf/long ton]", residual))
    return found
