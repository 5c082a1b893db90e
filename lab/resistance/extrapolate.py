"""The `extrapolate` command."""

from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from pydantic import Field

from towlab.analysis.resistance.extrapolation import Prediction
from towlab.analysis.resistance.extrapolation_froude import KNOT
from towlab.analysis.results import GRAVITY, Caveat, DataError, Estimate, Floats
from towlab.daq import fields as q
from towlab.daq.errors import InputError
from towlab.lab.procedure import Procedure
from towlab.lab.propulsion import roles
from towlab.lab.propulsion.sheet import Sheet, covered_by, knots, one
from towlab.lab.resistance import extrapolate_views as views
from towlab.lab.resistance.extrapolate_settings import Method, ShipSettings
from towlab.lab.resistance.extrapolate_ship import (
    NAMES,
    WITH_FORM_FACTOR,
    WITH_SLOPE,
    Ship,
    describe,
    load_scaled,
    to_ship,
    warn_of_idle_options,
)
from towlab.lab.result import Cell, Headline, Result
from towlab.lab.source import Source


class ExtrapolateSettings(ShipSettings):
    speeds: q.Several[q.Speed] = Field(
        (), max_length=500, description="Read the fair curve at these ship speeds, as in 14kn,15kn."
    )
    compare: q.Several[Literal[Method, "all"]] = Field((), description="Other methods to show.")
    trials: Path | None = Field(
        None, description="A table of the ship's speed, and its effective power or resistance."
    )
    displacement: q.Mass | None = Field(
        None, gt=0, description="The model's mass, for the residual per ton; else from --volume."
    )


def _predict(ship: Ship, speeds: tuple[float, ...]) -> Prediction:
    if not speeds:
        return ship.at_runs()
    if min(speeds) <= 0:
        raise InputError("--speeds: a speed is zero or negative, and must be above zero")
    found = ship.at_speeds(np.array(speeds))
    if (outside := np.isnan(found.residual.value)).any():
        low, high = ship.speed_range
        raise DataError(
            f"the runs cover {low / KNOT:.2f} to {high / KNOT:.2f} kn of ship speed, and are not "
            f"extrapolated to {knots(found.ship.speed[outside])}; a bare number in --speeds is m/s"
        )
    return found


def _weights(ship: Ship, settings: ExtrapolateSettings) -> Floats:
    """The weight of each run's model, or NaN."""
    points, hulls = ship.series.points, ship.series.hulls
    if settings.displacement and len(points.models) > 1:
        raise InputError("--displacement is of one model; pick it with --only, or give volumes")
    if settings.displacement:
        return np.full(len(points), settings.displacement * GRAVITY)
    volumes: Floats = np.array([hulls[name].volume or np.nan for name in points.model.tolist()])
    return volumes * points.density * GRAVITY


def _sheet(ship: Ship, settings: ExtrapolateSettings) -> Sheet:
    """A row for each speed that was asked for, or else for each run, slowest first."""
    found, points = _predict(ship, settings.speeds), ship.series.points
    model = ship.model_at(found.ship.speed) if settings.speeds else ship.model
    rows = np.full(len(model.speed), ship.largest) if settings.speeds else np.arange(len(points))
    faired = found.residual + ship.extrapolator.model_viscous(model)
    model_ct = faired.value if settings.speeds else points.ct
    sheet = Sheet(
        {
            **({} if settings.speeds else {"run": points.run, "laminar": ship.series.laminar}),
            "model": points.model[rows],
            "speed": found.ship.speed,
            "fn": found.ship.fn,
            "rn": found.ship.rn,
            "ct": found.ct,
            "resistance": found.resistance,
            "effective_power": found.effective_power,
            "model_speed": model.speed,
            "model_ct": model_ct,
            "model_cv": model_ct - found.residual.value,
            "cr": found.residual.value,
            "cv": found.viscous.value,
            "delta_cf": found.roughness,
            "ca": found.correlation,
            "caa": found.air,
            "c_bilge_keels": found.bilge_keels.value,
            "viscous_ratio": ship.viscous_ratio(model, found.ship).value,
            "residual_per_weight": (
                found.residual.value * model.unit_force / _weights(ship, settings)[rows]
            ),
        }
    )
    return sheet.rows(np.argsort(found.ship.speed, kind="stable"))


def _others(source: Source, settings: ExtrapolateSettings, ship: Ship) -> list[Ship]:
    """With `all`, a method that these runs cannot support is a note."""
    everything, others = "all" in settings.compare, []
    for method in get_args(Method):
        if method == ship.method or not (everything or method in settings.compare):
            continue
        try:
            other = to_ship(source, settings, method, ship.series, ship.scale)
            other.at_runs()
        except DataError as error:
            if method in settings.compare:
                raise
            source.notes.append(f"not compared: {error}")
        else:
            others.append(other)
    return others


def _trials(source: Source, path: Path, ships: list[Ship]) -> Sheet:
    """Each method against each trial point."""
    table = source.other_table(
        path, (roles.SHIP_SPEED, roles.EFFECTIVE_POWER, roles.SHIP_RESISTANCE)
    )
    if not ("effective_power" in table or "resistance" in table):
        raise InputError(f"{path} has no effective_power or resistance; add one, with its unit")
    speed = table["speed"]
    power = table["effective_power"] if "effective_power" in table else table["resistance"] * speed
    if (wrong := ~((speed > 0) & (power > 0))).any():
        raise InputError(f"{path}: row {table.rows[wrong][0]}: speed and power must be above zero")
    found = [ship.at_speeds(speed) for ship in ships]
    if (outside := np.isnan(found[0].residual.value)).any():
        message = f"the runs do not cover the trial at {knots(speed[outside])}; it is not compared"
        source.warnings.append(Caveat("trial-out-of-range", message))
    predicted = np.concatenate([each.effective_power.value for each in found])
    tried, unit_power = np.tile(power, len(ships)), found[0].ship.unit_force * speed
    shortfall = (tried - predicted) / np.tile(unit_power, len(ships))
    return Sheet(
        {
            "method": np.repeat([ship.method for ship in ships], len(speed)),
            "speed": np.tile(speed, len(ships)),
            "effective_power": tried,
            "predicted": predicted,
            "ratio": tried / predicted,
            "ca": np.concatenate([each.correlation for each in found]) + shortfall,
        }
    )


def _shown(ship: Ship) -> Cell:
    return ship.fitted or (one(ship.constant) if ship.constant else None)


def _constants(ship: Ship) -> dict[str, Any]:
    """As plain numbers, with the interval beside each."""
    found: dict[str, Any] = {}
    for key, methods in (("form_factor", WITH_FORM_FACTOR), ("slope", WITH_SLOPE)):
        cell = _shown(ship) if ship.method in methods else None
        found[key] = getattr(cell, "value", cell)
        found[f"{key}_interval"] = cell if isinstance(cell, Estimate) else None
    return found


def _headlines(ship: Ship, sheet: Sheet) -> list[Headline]:
    at = f"effective power at {knots(sheet['speed'].value[-1:])}"
    headlines = [Headline(at, one(sheet["effective_power"][-1] / 1000), "kW", views.spec(sheet))]
    if ship.constant:
        name, spec = ("Telfer's slope", ".0f") if ship.method in WITH_SLOPE else ("1+k", ".3f")
        headlines.append(Headline(f"{name}, {ship.basis}", _shown(ship), spec=spec))
    return headlines


def reduce(source: Source, settings: ExtrapolateSettings) -> Result:
    """The ship's resistance and effective power, term by term.

    Each run is carried to the ship, or the fair curve is at --speeds. The table that --output
    writes is one that `powering` reads.
    """
    series, scale = load_scaled(source, settings)
    if np.isnan(scale).any():
        raise InputError(f"{source.name}: the model's scale is not known; give --scale")
    ship = to_ship(source, settings, settings.method, series, scale)
    ships = [ship, *_others(source, settings, ship)]
    warn_of_idle_options(source, settings, [each.method for each in ships])
    sheets = [_sheet(each, settings) for each in ships]
    sheet, power = sheets[0], sheets[0]["effective_power"]
    if (negative := power.value <= 0).any():
        message = (
            f"at {knots(sheet['speed'].value[negative])} the ship's resistance is not above zero; "
            "look for laminar flow, too large a form factor, or a wrong unit"
        )
        source.warnings.append(Caveat("implausible-ct", message))
    if ship.basis == "given" and ship.constant and not ship.constant.errors:
        mend = "; or give --form-factor-uncertainty" * (ship.method in WITH_FORM_FACTOR)
        source.notes.append(f"the given constant is taken as exact{mend}")
    trials = _trials(source, settings.trials, ships) if settings.trials else None
    budget = power.budget()
    speeds = [
        {**row, "budget": {name: shares[i] for name, shares in budget.items()}}
        for i, row in enumerate(sheet.records())
    ]
    kept = ("speed", "ct", "resistance", "effective_power")
    compared = [
        {"method": each.method, **_constants(each), "speeds": its.only(*kept).records()}
        for each, its in zip(ships[1:], sheets[1:], strict=True)
    ]
    methods = [describe(settings, each.method, each.extrapolator.allowances) for each in ships]
    sea = settings.sea
    return Result(
        f"The ship by {NAMES[ship.method]}",
        {
            "method": ship.method,
            **_constants(ship),
            "density": sea.density,
            "viscosity": sea.viscosity,
            "speeds": speeds,
            "compared": compared,
            "trials": trials.records() if trials else [],
        },
        _headlines(ship, sheet),
        views.tables(ships, sheets, trials),
        views.figures(ships, sheets, trials),
        methods=[*series.methods, *methods, covered_by(power)],
        notes=[f"the ship's water is {sea.density:.2f} kg/m³ and {sea.viscosity:.5g} m²/s"],
        windows=series.windows,
    )


PROCEDURE = Procedure(ExtrapolateSettings, reduce)
