"""The `propulsion` command."""

import numpy as np

from towlab.analysis.resistance.extrapolation_errors import speed_groups
from towlab.analysis.resistance.extrapolation_froude import KNOT
from towlab.analysis.uncertain import Uncertain
from towlab.lab.figure import Figure, Series
from towlab.lab.procedure import Procedure
from towlab.lab.propulsion.propulsion_points import (
    PropulsionPoints,
    PropulsionSettings,
    load_propulsion,
)
from towlab.lab.propulsion.readings import named
from towlab.lab.propulsion.sheet import Sheet, barred, covered_by, one
from towlab.lab.result import Column, Headline, Result, Table
from towlab.lab.source import Source

LABELS = {"one_minus_w": "1−w", "one_minus_t": "1−t", "eta_r": "η_R", "eta0": "η0",
          "eta_h": "η_H", "eta_d": "η_D"}  # fmt: skip
_SPEED = ("speed", Column("speed", "m/s", ".3f"))


def _sheet(points: PropulsionPoints) -> Sheet:
    loading, unit = points.loading, points.unit_force
    j, kt, kq = loading.j.value, loading.kt.value, loading.kq.value
    return Sheet(
        {
            "speed": points.speed,
            "ship_speed": points.speed * np.sqrt(points.hull.scale or np.nan),
            "rps": points.speed / (j * points.diameter),
            "thrust": kt / j**2 * unit,
            "torque": kq / j**2 * unit * points.diameter,
            "tow_force": loading.force.value * unit,
            "skin_friction_correction": points.wanted_force.value,
            "resistance": points.resistance.value,
            "kt": kt,
            "kq": kq,
            "j": points.factors.j,
            **{key: getattr(points.factors, key) for key in LABELS},
        }
    )


def _tables(points: PropulsionPoints, sheet: Sheet) -> list[Table]:
    factors = sheet.plain("one_minus_w", "one_minus_t", "eta_r", "eta_d").table(
        "The model's propulsion factors",
        _SPEED,
        ("ship_speed", Column("ship speed", "kn", ".2f"), 1 / KNOT),
        *((key, Column(label, spec=".3f")) for key, label in LABELS.items() if key != "eta0"),
    )
    noun, numbers = points.runs.noun, points.runs.numbers
    runs = np.array([named(noun, numbers[rows]).partition(" ")[2] for rows in points.members])
    state = Sheet({**sheet.plain().columns, "runs": runs}).table(
        "At each point",
        ("runs", Column(f"{noun}s")),
        _SPEED,
        ("rps", Column("n", "rev/s", ".3f")),
        ("thrust", Column("T", "N")),
        ("torque", Column("Q", "N·m")),
        ("tow_force", Column("F", "N")),
        ("skin_friction_correction", Column("F_D", "N")),
        ("resistance", Column("R", "N")),
        ("j", Column("J", spec=".4f")),
        ("eta0", Column("η0", spec=".3f")),
    )
    return [factors, state]


def _figures(points: PropulsionPoints, sheet: Sheet) -> list[Figure]:
    known = [key for key in LABELS if np.isfinite(sheet[key].value).any()]
    factors = [barred(LABELS[key], points.speed, sheet[key]) for key in known]
    found = [Figure("Propulsion factors", "model speed [m/s]", "factor", factors)]
    values = points.runs.values
    thrust, force = values["thrust"] + values.get("duct_thrust", 0.0), values["tow_force"]
    loads = []
    for group in speed_groups(values["speed"]):
        if np.ptp(thrust[group]) > 0 and np.isfinite(force[group]).all():
            name, ends = f"{values['speed'][group].mean():.3f} m/s", np.sort(thrust[group])[[0, -1]]
            line = np.polyval(np.polyfit(thrust[group], force[group], 1), ends)
            loads += [
                Series("", ends, line, "line", group=name),
                Series(name, thrust[group], force[group], "points", group=name),
            ]
    if loads:
        if (read := np.array([len(rows) > 1 for rows in points.members])).any():
            at = (sheet[key].value[read] for key in ("thrust", "tow_force"))
            loads.append(Series("at F_D", next(at), next(at), "points"))
        found.append(Figure("Load variation", "thrust [N]", "towing force [N]", loads))
    return found


def methods_of(points: PropulsionPoints) -> list[str]:
    methods = [
        f"{points.settings.identity.title()} identity on open-water polynomials of degree "
        f"{points.open_water.curves().degree}, and t = (T + F − R)/T (ITTC 7.5-02-03-01.4)."
    ]
    if any(len(rows) > 1 for rows in points.members):
        methods.append("Each load variation is read on straight lines at the towing force F_D.")
    if points.hull.method:
        methods.append(f"F_D follows from {points.hull.method}")
    return methods


def reduce(source: Source, settings: PropulsionSettings) -> Result:
    """Wake, thrust deduction and efficiencies from a self-propulsion test.

    SOURCE is a campaign, or a table of speed, rps, thrust, torque, tow_force and resistance. The
    table that --output writes is one that `powering --propulsion` reads.
    """
    points = load_propulsion(source, settings)
    sheet, numbers = _sheet(points), points.runs.numbers
    rows = [
        {"runs": numbers[members], **row}
        for members, row in zip(points.members, sheet.records(), strict=True)
    ]
    last = int(np.flatnonzero(np.isfinite(points.factors.j.value))[-1])
    headlines = [
        Headline(
            f"{LABELS[key]} at {points.speed[last]:.3f} m/s", one(sheet[key][last]), spec=".3f"
        )
        for key in ("one_minus_w", "one_minus_t", "eta_r", "eta_d")
    ]
    return Result(
        "Self-propulsion",
        {"identity": settings.identity, "points": rows},
        headlines,
        _tables(points, sheet),
        _figures(points, sheet),
        methods=[*methods_of(points), covered_by(Uncertain.joined([sheet[key] for key in LABELS]))],
        windows=points.windows,
    )


PROCEDURE = Procedure(PropulsionSettings, reduce)
