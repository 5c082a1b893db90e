"""The hull's resistance and its skin-friction towing force at each self-propulsion run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from towlab.analysis.resistance.extrapolation import Extrapolator, Flow
from towlab.analysis.resistance.extrapolation_errors import speed_groups
from towlab.analysis.results import Caveat, DataError
from towlab.analysis.uncertain import Uncertain
from towlab.daq.errors import InputError
from towlab.lab.propulsion.readings import Readings, has_runs, named, tank_water
from towlab.lab.resistance import extrapolate_ship as ships
from towlab.lab.resistance.extrapolate_settings import ShipSettings
from towlab.lab.resistance.extrapolate_ship import Ship
from towlab.lab.resistance.hulls import Register
from towlab.lab.source import Source, other_test


@dataclass(frozen=True)
class HullForces:
    """In N at each run, and NaN where not known. `ship` is there if the model's tows are."""

    resistance: Uncertain
    towing_force: Uncertain
    scale: float | None
    ship: Ship | None = None
    method: str | None = None

    @property
    def windows(self) -> Mapping[int, tuple[float, float]]:
        return self.ship.series.windows if self.ship else {}


def _towed(source: Source, settings: ShipSettings, table: Path | None) -> Ship:
    with other_test(source, table, settings) as other:
        series, scale = ships.load_scaled(other, settings)
        if len(series.hulls) > 1:
            raise DataError(f"the tows are of {', '.join(series.hulls)}; pick one with --only")
        try:
            return ships.to_ship(other, settings, settings.method, series, scale)
        except DataError as error:
            # The resistance itself needs no form factor, so the test can still be reduced.
            other.warnings.append(Caveat("no-form-factor", f"ITTC-57 stands in for {error}"))
            return ships.to_ship(other, settings, "ittc57", series, scale)


def _described(
    source: Source, settings: ShipSettings, particulars: Mapping[str, Any]
) -> tuple[Flow, float | None, Extrapolator] | None:
    """The hull by its options and particulars alone, if it is described at all."""
    if not (particulars or settings.models or settings.length or settings.wetted_surface):
        return None
    register = Register(source, settings)
    hull = register.hull(register.name(""), particulars)
    constant = ships.given_constant(settings, settings.method)
    if constant is None and settings.method in (*ships.WITH_FORM_FACTOR, *ships.WITH_SLOPE):
        if particulars:
            return None
        raise InputError(
            f"the towing force by {ships.NAMES[settings.method]} needs the model's tows or their "
            "constant; give --resistance-table, --form-factor, or --method ittc57"
        )
    figures = (0.0, hull.length, hull.wetted_surface or np.nan, 0.0, 0.0)
    speed, length, surface, density, viscosity = (np.array([each]) for each in figures)
    method = ships.extrapolator(settings, settings.method, constant)
    return Flow(speed, length, surface, density, viscosity), hull.scale, method


def _given(runs: Readings, role: str, otherwise: Uncertain) -> Uncertain:
    """A table's own column. One cell will do for all the runs at a speed."""
    if (column := runs.values.get(role)) is None:
        return otherwise
    speed, filled = runs.values["speed"], column.copy()
    for group in speed_groups(speed):
        if known := [row for row in group if np.isfinite(column[row])]:
            empty = [row for row in group if row not in known]
            filled[empty] = np.mean(column[known] / speed[known] ** 2) * speed[empty] ** 2
    return Uncertain.of(filled)


def hull_forces(
    source: Source,
    settings: ShipSettings,
    runs: Readings,
    particulars: Mapping[str, Any],
    table: Path | None,
) -> HullForces:
    """From SOURCE's own columns, or else from the tows and the method of extrapolation."""
    speed, ship = runs.values["speed"], None
    resistance = force = Uncertain.of(np.full(len(speed), np.nan))
    if table or has_runs(source, "resistance"):
        ship = _towed(source, settings, table)
        known = float(ship.scale[0]) if np.isfinite(ship.scale[0]) else None
        hull: tuple[Flow, float | None, Extrapolator] | None = (
            ship.model,
            known,
            ship.extrapolator,
        )
    else:
        hull = _described(source, settings, particulars)
    scale, told = settings.scale or particulars.get("scale"), None
    if hull:
        (flow, scale, method), keys = hull, ("density", "viscosity")
        density, viscosity = (tank_water(source, settings, runs, len(speed), key) for key in keys)
        model = replace(flow.at(speed), density=density, viscosity=viscosity)
        resistance = ship.model_resistance(model) if ship else resistance
        if scale and "skin_friction_correction" not in runs.values:
            sea = settings.sea
            force = method.towing_force(model, model.scaled(scale, sea.density, sea.viscosity))
            told = ships.describe(
                settings, ship.method if ship else settings.method, method.allowances
            )
    resistance = _given(runs, "resistance", resistance)
    force = _given(runs, "skin_friction_correction", force)
    if (unknown := np.isnan(resistance.value)).any():
        cause = "the tows do not cover this speed" if ship else "the resistance is not known"
        mend = "tow the model there" if ship or source.campaign else "add it, or --resistance-table"
        message = f"{named(runs.noun, runs.numbers[unknown])}: {cause}, so there is no t; {mend}"
        source.warnings.append(Caveat("no-resistance", message))
    if np.isnan(force.value).all():
        source.notes.append(
            "each run is its own point; to read a load variation at the skin-friction towing "
            "force, give --length, --wetted-surface, --scale and --form-factor"
        )
    return HullForces(resistance, force, scale, ship, told)
