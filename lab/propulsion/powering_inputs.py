"""What the hull asks of its propellers, and their curves, from a campaign or from tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from towlab.analysis.propulsion.curves import OpenWaterCurves
from towlab.analysis.propulsion.powering import RUDDER_WAKE, Demand, scaled_wake
from towlab.analysis.resistance.extrapolation_errors import read_between, speed_groups
from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.uncertain import Cause, Uncertain
from towlab.daq import fields as q
from towlab.daq.errors import InputError
from towlab.daq.files.table import Columns
from towlab.daq.roles import Role
from towlab.lab.propulsion import roles
from towlab.lab.propulsion.open_water_extras import scale_correction, series_curves
from towlab.lab.propulsion.open_water_points import OpenWaterPoints
from towlab.lab.propulsion.open_water_settings import OpenWaterSettings, SeriesSettings
from towlab.lab.propulsion.propulsion_points import (
    PropulsionSettings,
    ScrewSettings,
    load_propulsion,
    narrowed,
    open_water_test,
)
from towlab.lab.propulsion.readings import check_count, named
from towlab.lab.propulsion.self_propulsion import LABELS, methods_of
from towlab.lab.propulsion.sheet import knots
from towlab.lab.resistance.extrapolate_settings import SHIP_OPTIONS, changed, flags
from towlab.lab.source import Source

FACTORS = ("one_minus_w", "one_minus_t", "eta_r")
_ANY_SOURCE = {"scale", "ship_water", "ship_temperature", "ship_density"}
_SHIP_SPEED = Role("ship_speed", "speed", ("vs",), required=False)


class PoweringSettings(SeriesSettings, ScrewSettings):
    diameter: q.Length | None = Field(None, gt=0, description="The ship's propeller's diameter.")
    propulsion: Path | None = Field(None, description="The model's factors, from `propulsion`.")
    one_minus_w: q.Number | None = Field(None, ge=0.2, le=1.3, description="The ship's 1−w.")
    one_minus_t: q.Number | None = Field(None, ge=0.4, le=1.1, description="The ship's 1−t.")
    eta_r: q.Number | None = Field(None, ge=0.7, le=1.3, description="The ship's η_R.")
    wake_scaling: Literal["ittc78", "none"] = Field("ittc78", description="Of a model's wake.")
    rudder_wake: q.Number = Field(
        RUDDER_WAKE, ge=0, le=0.2, description="The rudder's share of w; 0 with none in the race."
    )
    wageningen: bool = Field(False, description="Take the curves from the Wageningen B-series.")
    delta_kt: q.Number | None = Field(None, ge=-0.05, le=0.05, description="Full scale's, to K_T.")
    delta_kq: q.Number | None = Field(None, ge=-0.01, le=0.01, description="Full scale's, to K_Q.")
    shaft_efficiency: q.Number = Field(
        0.98, ge=0.5, le=1, description="Delivered over brake power."
    )
    cp: q.Number = Field(1.0, ge=0.7, le=1.3, description="The trial factor C_P on the power.")
    cn: q.Number = Field(1.0, ge=0.7, le=1.3, description="The trial factor C_N on the rate.")
    speeds: q.Several[q.Speed] = Field(
        (), max_length=500, description="The ship's speeds, as in 14kn,15kn; else SOURCE's."
    )
    baseline: Path | None = Field(
        None, description="Another propulsor's powering table, against which to give the saving."
    )


@dataclass(frozen=True)
class Inputs:
    """`model_wake` is 1−w before scaling, or NaN. `curves` and `diameter` are the ship's."""

    demand: Demand
    model_wake: Floats
    curves: OpenWaterCurves
    diameter: float
    methods: list[str]
    windows: Mapping[int, tuple[float, float]] = field(default_factory=dict)


def _ship_curves(
    source: Source, settings: PoweringSettings, tested: OpenWaterPoints | None, diameter: float
) -> tuple[OpenWaterCurves, str]:
    if tested is None:
        curves, told = series_curves(settings), "The curves are the Wageningen B-series' at Re 2e6"
    else:
        curves = tested.curves()
        told = f"The open-water curves are polynomials of degree {curves.degree}"
    if settings.delta_kt is not None or settings.delta_kq is not None:
        j, kt, kq = np.linspace(0, 1, 10), settings.delta_kt or 0.0, settings.delta_kq or 0.0
        shifted = curves.kt.shifted(j, np.full(10, kt)), curves.kq.shifted(j, np.full(10, kq))
        return replace(curves, kt=shifted[0], kq=shifted[1]), f"{told}, plus {kt:g} and {kq:g}."
    if tested and tested.settings.diameter:
        scale = diameter / tested.settings.diameter
        tested = replace(tested, settings=tested.settings.model_copy(update={"scale": scale}))
    if tested and (effect := scale_correction(source, tested, asked=False)):
        return effect.on(curves, tested.j), f"{told}, corrected to full scale."
    return curves, f"{told}, with no correction for scale."


def _at_speeds(source: Source, tested: Floats, values: Uncertain, speed: Floats) -> Uncertain:
    """A factor at the ship's speeds. Where it is known at one speed only, it is held."""
    known = np.isfinite(values.value)
    if not known.any():
        return Uncertain.of(np.full(len(speed), np.nan))
    tested, values = tested[known], values[known]
    if len(speed_groups(tested)) > 1:
        return read_between(tested, values, speed)
    if np.abs(speed / tested[0] - 1).max() > 0.01:
        message = (
            f"the factors were measured at {knots(tested[:1])} only, and are held at all speeds"
        )
        source.warnings.append(Caveat("factors-held", message))
    return values.mapped(np.full((len(speed), len(values)), 1 / len(values)))


def _demand(
    source: Source,
    settings: PoweringSettings,
    speed: Floats,
    resistance: Uncertain,
    of_ship: Mapping[str, Uncertain],
    of_model: Mapping[str, Uncertain],
    viscous_ratio: Uncertain | None,
) -> tuple[Demand, Floats, list[str]]:
    """An option overrides the ship's factors, and those the model's. Only a model's wake scales."""
    options = {key: Uncertain.of(np.full(len(speed), given)) for key in FACTORS
               if (given := getattr(settings, key))}  # fmt: skip
    factors, methods = {**of_model, **of_ship, **options}, []
    if lacking := [k for k in FACTORS if k not in factors or np.isnan(factors[k].value).all()]:
        if all(key in factors for key in lacking) and "one_minus_w" in lacking:
            raise DataError(
                f"the self-propulsion test does not cover {knots(speed)}, and is not extrapolated; "
                "check --speeds and --scale"
            )
        raise InputError(
            f"{source.name}: {', '.join(LABELS[key] for key in lacking)} is not known; give "
            f"{flags(lacking)}, such columns, or --propulsion FILE"
        )
    model_wake = np.full(len(speed), np.nan)
    if "one_minus_w" not in {**of_ship, **options}:
        model_wake = factors["one_minus_w"].value
        if settings.wake_scaling == "ittc78":
            if viscous_ratio is None:
                raise InputError(
                    f"{source.name} has no viscous ratio by which to scale the model's wake; make "
                    "it with `extrapolate --output`, or give --wake-scaling none"
                )
            one_minus_w, one_minus_t = factors["one_minus_w"], factors["one_minus_t"]
            rudder = settings.rudder_wake
            factors["one_minus_w"] = scaled_wake(one_minus_w, one_minus_t, viscous_ratio, rudder)
            methods.append(f"The wake is scaled by ITTC-78, with {rudder:g} for the rudder.")
    columns = [resistance, *(factors[key] for key in FACTORS)]
    known = np.isfinite([column.value for column in columns]).all(axis=0)
    if not known.all():
        message = (
            f"the resistance or the propulsion factors do not cover {knots(speed[~known])}, and "
            "are not extrapolated"
        )
        if settings.speeds or not known.any():
            raise DataError(f"{message}; a bare number in --speeds is m/s")
        source.warnings.append(Caveat("speed-out-of-range", f"{message}; left out"))
    return Demand(speed[known], *(c[known] for c in columns)), model_wake[known], methods


def _wanted(settings: PoweringSettings, otherwise: Floats) -> Floats:
    if settings.speeds and min(settings.speeds) <= 0:
        raise InputError("--speeds: a speed is zero or negative, and must be above zero")
    return np.sort(np.array(settings.speeds) if settings.speeds else otherwise)


def from_campaign(source: Source, settings: PoweringSettings) -> Inputs:
    """The three tests in one chain, so that errors which they share cancel as they do in fact."""
    if settings.propulsion or settings.wageningen:
        raise InputError(
            "--propulsion and --wageningen go with a table from `extrapolate --output`"
        )
    points = load_propulsion(source, narrowed(settings, PropulsionSettings, diameter=None))
    if (ship := points.hull.ship) is None or (scale := points.hull.scale) is None:
        lacking = "resistance runs of this model" if ship is None else "scale; give --scale"
        raise InputError(f"{source.name} has no {lacking}")
    if ship.method != settings.method:
        raise DataError("the tows give no form factor or slope; give one, or another --method")
    tested = points.speed * np.sqrt(scale)
    speed = _wanted(settings, np.array([tested[rows].mean() for rows in speed_groups(tested)]))
    found, diameter = ship.at_speeds(speed), settings.diameter or points.diameter * scale
    factors = {k: _at_speeds(source, tested, getattr(points.factors, k), speed) for k in FACTORS}
    ratio = ship.viscous_ratio(ship.model_at(speed), found.ship)
    demand, wake, told = _demand(source, settings, speed, found.resistance, {}, factors, ratio)
    curves, about = _ship_curves(source, settings, points.open_water, diameter)
    methods = [*methods_of(points), *told, about]
    return Inputs(demand, wake, curves, diameter, methods, points.windows)


def with_interval(table: Columns, role: str, cause: str) -> Uncertain:
    """With the interval that `--output` wrote beside it, taken as common to all the rows."""
    values = Uncertain.of(table[role])
    if (high := table.get(f"high_of_{role}")) is None:
        return values
    return values.with_common(Cause(cause), np.nan_to_num(high - values.value) / 1.96)


_FACTOR_ROLES = (*roles.FACTORS, *map(roles.upper_end, roles.FACTORS), *roles.FRACTIONS.values())


def _factors(table: Columns) -> dict[str, Uncertain]:
    found = {key: 1.0 - Uncertain.of(table[role.name])
             for key, role in roles.FRACTIONS.items() if role.name in table}  # fmt: skip
    found |= {key: with_interval(table, key, LABELS[key]) for key in FACTORS if key in table}
    for key, values in found.items():
        if (wrong := (values.value < 0.2) | (values.value > 1.3)).any():
            raise InputError(
                f"{table.where}: {named('row', table.rows[wrong])}: {LABELS[key]} is "
                f"{values.value[wrong][0]:g}, which is no ship's; mend it"
            )
    return found


def _model_factors(
    source: Source, settings: PoweringSettings, path: Path, speed: Floats
) -> dict[str, Uncertain]:
    table = source.other_table(
        path, (replace(roles.SPEED, required=False), _SHIP_SPEED, *_FACTOR_ROLES)
    )
    if "ship_speed" in table:
        tested = table["ship_speed"]
    elif "speed" in table and settings.scale:
        tested = table["speed"] * np.sqrt(settings.scale)
    else:
        raise InputError(f"{path} needs a ship speed, or the model's speed and --scale")
    if not np.all(tested > 0):
        raise InputError(f"{path}: a speed is empty, zero or negative, and must be above zero")
    return {key: _at_speeds(source, tested, each, speed) for key, each in _factors(table).items()}


def _resistance(table: Columns) -> Uncertain:
    if "effective_power" not in table and "resistance" not in table:
        raise InputError(
            f"{table.where} has no effective_power or resistance of the ship; name it with "
            "--column effective_power=NAME, or make the table with `extrapolate --output`"
        )
    role = "effective_power" if "effective_power" in table else "resistance"
    if (wrong := ~((table["speed"] > 0) & (table[role] > 0))).any():
        raise InputError(
            f"{table.where}: {named('row', table.rows[wrong])}: the speed or the {role} is empty, "
            "zero or negative; mend it, or leave it out with --exclude"
        )
    found = with_interval(table, role, "effective power")
    return found / table["speed"] if role == "effective_power" else found


def from_tables(source: Source, settings: PoweringSettings) -> Inputs:
    if idle := changed(settings, SHIP_OPTIONS - _ANY_SOURCE | {"identity"}):
        raise InputError(
            f"{flags(idle)}: only for a campaign. A table must hold the ship's figures, so put a "
            "model's tows through `towlab extrapolate --output` first"
        )
    if settings.diameter is None:
        raise InputError("give the --diameter of the ship's propeller")
    if bool(settings.open_water) == settings.wageningen:
        raise InputError(
            "give the propeller's curves with one of --open-water FILE and --wageningen"
        )
    powers = (roles.EFFECTIVE_POWER, roles.upper_end(roles.EFFECTIVE_POWER), roles.SHIP_RESISTANCE)
    table = source.table((roles.SHIP_SPEED, *powers, roles.VISCOUS_RATIO, *_FACTOR_ROLES))
    check_count(source, len(table.rows))
    tested, resistance = table["speed"], _resistance(table)
    speed = _wanted(settings, tested)

    if (far := np.abs(speed[:, None] / tested - 1).min(axis=1) > 0.06).any():
        message = f"the table has no speed near {knots(speed[far])}, so a hump there is not seen"
        source.warnings.append(Caveat("coarse-table", message))

    def read(values: Uncertain) -> Uncertain:
        if settings.speeds:
            return read_between(tested[known := np.isfinite(values.value)], values[known], speed)
        return values[np.argsort(tested)]

    of_ship = {key: read(values) for key, values in _factors(table).items()}
    path = settings.propulsion
    of_model = _model_factors(source, settings, path, speed) if path else {}
    ratio = read(Uncertain.of(table["viscous_ratio"])) if "viscous_ratio" in table else None
    resistance = read(resistance / tested**2) * speed**2
    demand, wake, told = _demand(source, settings, speed, resistance, of_ship, of_model, ratio)
    alone = None
    if settings.open_water:
        chosen = OpenWaterSettings(propeller=settings.propeller, degree=settings.degree)
        alone = open_water_test(source, settings.open_water, chosen)
    curves, about = _ship_curves(source, settings, alone, settings.diameter)
    return Inputs(demand, wake, curves, settings.diameter, [*told, about])
