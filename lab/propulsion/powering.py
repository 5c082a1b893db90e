"""The `powering` command."""

from pathlib import Path

import numpy as np

from towlab.analysis.propulsion.powering import OperatingPoints, operating_points
from towlab.analysis.resistance.extrapolation_errors import read_between
from towlab.analysis.resistance.extrapolation_froude import KNOT
from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.uncertain import Uncertain
from towlab.daq.errors import InputError
from towlab.lab.figure import Figure, Series
from towlab.lab.procedure import Procedure
from towlab.lab.propulsion import roles
from towlab.lab.propulsion.powering_inputs import (
    Inputs,
    PoweringSettings,
    from_campaign,
    from_tables,
    with_interval,
)
from towlab.lab.propulsion.readings import check_count
from towlab.lab.propulsion.self_propulsion import LABELS
from towlab.lab.propulsion.sheet import SHIP_SPEED, Sheet, barred, covered_by, decimals, knots, one
from towlab.lab.result import Column, Headline, Result, Table
from towlab.lab.source import Source

_LIGHTEST = 0.02  # K_T/J²; a fast warship's is about 0.15


def _check_on_curve(source: Source, inputs: Inputs, found: OperatingPoints) -> None:
    if (load := found.loading.value.max()) < _LIGHTEST:
        raise DataError(
            f"the load K_T/J² is only {load:.2g}, which is no ship's; a model's tows go through "
            "`towlab extrapolate --output` first, and --diameter is the ship's"
        )
    if (off := np.isnan(found.j.value)).any():
        message = (
            f"at {knots(inputs.demand.speed[off])} the load K_T/J² of "
            f"{found.loading.value[off][0]:.3g} is off the open-water curve, which runs over "
            f"{inputs.curves.extent} and is not extrapolated; check that --diameter is the ship's, "
            "or test a wider range of J"
        )
        if off.all():
            raise DataError(message)
        source.warnings.append(Caveat("off-curve", message))
    elif found.loading.value.max() > 100:
        message = (
            f"the load K_T/J² is {found.loading.value.max():.3g}, near a bollard pull's; check "
            "that --diameter is the ship's"
        )
        source.warnings.append(Caveat("implausible-load", message))


def _against(source: Source, path: Path, speed: Floats, power: Uncertain) -> dict[str, Uncertain]:
    """The saving at equal speed, and the gain of speed at equal power."""
    wanted = (roles.SHIP_SPEED, roles.DELIVERED_POWER, roles.upper_end(roles.DELIVERED_POWER))
    table = source.other_table(path, wanted)
    check_count(source, len(table.rows))
    tested, delivered = table["speed"], with_interval(table, "delivered_power", "baseline")
    if (wrong := (tested <= 0) | (delivered.value <= 0)).any():
        raise InputError(f"{path}: row {table.rows[wrong][0]}: speed and power must be above zero")
    # Power goes roughly as V³, so what is interpolated is nearly level.
    before = read_between(tested, delivered / tested**3, speed) * speed**3
    if (outside := np.isnan(before.value)).any():
        message = f"{path.name} does not cover {knots(speed[outside])}, so there is no saving there"
        source.warnings.append(Caveat("baseline-out-of-range", message))
    known, asked = np.cbrt(delivered.value), np.cbrt(np.nan_to_num(power.value, nan=-1.0))
    reached = read_between(known, Uncertain.of(tested / known), asked) * asked
    return {"baseline_power": before, "saving": 1.0 - power / before, "speed_gain": speed - reached}


def _sheet(source: Source, settings: PoweringSettings, inputs: Inputs) -> Sheet:
    demand = inputs.demand
    found = operating_points(
        demand, inputs.curves, inputs.diameter, settings.sea.density, settings.screws
    )
    _check_on_curve(source, inputs, found)
    effective, delivered = demand.resistance * demand.speed, found.delivered_power * settings.cp
    path = settings.baseline
    return Sheet(
        {
            "speed": demand.speed,
            "effective_power": effective,
            "rps": found.rps * settings.cn,
            "thrust": found.thrust,
            "torque": found.torque * (settings.cp / settings.cn),
            "delivered_power": delivered,
            "brake_power": delivered / settings.shaft_efficiency,
            **{key: getattr(found, key).value for key in ("j", "kt", "kq", "eta0")},
            "model_one_minus_w": inputs.model_wake,
            "one_minus_w": demand.one_minus_w.value,
            "one_minus_t": demand.one_minus_t.value,
            "eta_r": demand.eta_r.value,
            "eta_h": (demand.one_minus_t / demand.one_minus_w).value,
            "eta_d": effective.value / delivered.value,
            **(_against(source, path, demand.speed, delivered) if path else {}),
        }
    )


def _tables(sheet: Sheet, kilowatts: str) -> list[Table]:
    power = sheet.plain("rps", "delivered_power").table(
        "The ship's power",
        SHIP_SPEED,
        ("rps", Column("rate", "rpm", ".1f"), 60),
        ("thrust", Column("thrust", "kN", decimals(sheet["thrust"].value / 1000)), 1e-3),
        ("effective_power", Column("P_E", "kW", kilowatts), 1e-3),
        ("delivered_power", Column("delivered power", "kW", kilowatts), 1e-3),
        ("brake_power", Column("brake power", "kW", kilowatts), 1e-3),
    )
    factors = sheet.table(
        "Its operating points",
        SHIP_SPEED,
        ("j", Column("J", spec=".4f")),
        ("kt", Column("K_T", spec=".4f")),
        ("kq", Column("10·K_Q", spec=".4f"), 10),
        ("model_one_minus_w", Column("model 1−w", spec=".3f")),
        *((key, Column(label, spec=".3f")) for key, label in LABELS.items()),
    )
    if "saving" not in sheet.columns:
        return [power, factors]
    saving = sheet.plain("saving").table(
        "Against the baseline",
        SHIP_SPEED,
        ("baseline_power", Column("baseline", "kW", kilowatts), 1e-3),
        ("delivered_power", Column("this", "kW", kilowatts), 1e-3),
        ("saving", Column("saving", "%", ".2f"), 100),
        ("speed_gain", Column("gain at equal power", "kn", ".2f"), 1 / KNOT),
    )
    return [power, factors, saving]


def _figures(sheet: Sheet) -> list[Figure]:
    speed = sheet["speed"].value / KNOT

    def drawn(name: str, y: Uncertain) -> list[Series]:
        return [Series("", speed, y.value, "line", group=name), barred(name, speed, y, name)]

    keys = ("effective_power", "delivered_power", "baseline_power")
    powers = [
        series
        for key in keys
        if key in sheet.columns
        for series in drawn(key.removesuffix("_power"), sheet[key] / 1000)
    ]
    return [
        Figure("Power", "ship speed [kn]", "power [kW]", powers),
        Figure("Propeller rate", "ship speed [kn]", "rate [rpm]", drawn("rate", sheet["rps"] * 60)),
    ]


def reduce(source: Source, settings: PoweringSettings) -> Result:
    """The ship's rpm, thrust, delivered and brake power by speed.

    SOURCE is a campaign with resistance, open-water and self-propulsion runs, or a table of the
    ship's speed and effective power, such as `extrapolate --output` writes.
    """
    inputs = (from_campaign if source.campaign else from_tables)(source, settings)
    sheet = _sheet(source, settings, inputs)
    kilowatts = decimals(sheet["brake_power"].value / 1000)
    top = sheet.rows(np.flatnonzero(np.isfinite(sheet["j"].value))[-1:])
    at = f"at {knots(top['speed'].value)}"
    headlines = [
        Headline(f"delivered power {at}", one(top["delivered_power"] / 1000), "kW", kilowatts),
        Headline(f"brake power {at}", one(top["brake_power"] / 1000), "kW", kilowatts),
        Headline(f"rate {at}", one(top["rps"] * 60), "rpm", ".1f"),
    ]
    if settings.baseline:
        headlines.append(Headline(f"saving {at}", one(top["saving"] * 100), "%", ".2f"))
    trial = f", and C_P {settings.cp:g}, C_N {settings.cn:g}" * (
        (settings.cp, settings.cn) != (1, 1)
    )
    method = (
        f"The operating point is where K_T/J² meets the curve (ITTC 7.5-02-03-01.4), for "
        f"{settings.screws} × {inputs.diameter:.4g} m in water of {settings.sea.density:.2f} "
        f"kg/m³, with a shaft efficiency of {settings.shaft_efficiency:g}{trial}."
    )
    return Result(
        "Powering",
        {"diameter": inputs.diameter, "screws": settings.screws, "speeds": sheet.records()},
        headlines,
        _tables(sheet, kilowatts),
        _figures(sheet),
        methods=[*inputs.methods, method, covered_by(sheet["delivered_power"])],
        windows=inputs.windows,
    )


PROCEDURE = Procedure(PoweringSettings, reduce)
