"""A self-propulsion test reduced to its points, with the two tests that it leans on."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from towlab.analysis.propulsion import coefficients
from towlab.analysis.propulsion.self_propulsion import (
    Interaction,
    Loading,
    at_towing_force,
    interaction,
    load_is_varied,
)
from towlab.analysis.resistance.extrapolation_errors import speed_groups
from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.uncertain import Uncertain
from towlab.daq import fields as q
from towlab.daq.errors import InputError, suggest
from towlab.lab.propulsion import roles
from towlab.lab.propulsion.hull_forces import HullForces, hull_forces
from towlab.lab.propulsion.open_water_points import OpenWaterPoints, load_points
from towlab.lab.propulsion.open_water_settings import CurveSettings, OpenWaterSettings
from towlab.lab.propulsion.readings import (
    Readings,
    from_records,
    from_table,
    has_runs,
    named,
    required,
    tank_water,
)
from towlab.lab.resistance.extrapolate_settings import ShipSettings, changed, flags
from towlab.lab.resistance.hulls import named as meant
from towlab.lab.settings import Settings
from towlab.lab.source import Source, other_test

KIND = "propulsion"
_OFF_POINT = 0.05  # of the thrust, by which a run's towing force may miss F_D without remark
_USUAL = {"one_minus_w": (0.3, 1.1), "one_minus_t": (0.6, 1.02), "eta_r": (0.85, 1.15)}

SettingsT = TypeVar("SettingsT", bound=Settings)


class ScrewSettings(CurveSettings, ShipSettings):
    """For `propulsion` and `powering`."""

    open_water: Path | None = Field(
        None, description="The open-water table or campaign; else this campaign's own runs."
    )
    screws: int = Field(1, ge=1, le=4, description="How many; thrust and torque are of one.")
    identity: Literal["thrust", "torque"] = Field("thrust", description="For the wake fraction.")


class PropulsionSettings(ScrewSettings):
    diameter: q.Length | None = Field(None, gt=0, description="The model propeller's diameter.")
    resistance_table: Path | None = Field(
        None, description="The model's tows, if SOURCE has no resistance of its own."
    )


def narrowed(settings: Settings, kind: type[SettingsT], **values: Any) -> SettingsT:
    """The settings of another test, less those that choose runs and columns in this one."""
    shared = set(kind.model_fields) - set(Settings.model_fields)
    return kind(**{**settings.model_dump(include=shared, exclude_defaults=True), **values})


def open_water_test(
    source: Source, path: Path | None, settings: OpenWaterSettings
) -> OpenWaterPoints:
    if path is None and not has_runs(source, "open-water"):
        raise InputError(f"{source.name} has no open-water runs; give --open-water FILE")
    if path:
        own = ("j", "kt", "kq", "ktn")
        columns = {role: name for role, name in source.settings.column.items() if role in own}
        settings = settings.model_copy(update={"column": columns})
    with other_test(source, path, settings) as other:
        points = load_points(other, settings)
        points.curves()  # so that a fault names this file
    return points


@dataclass(frozen=True)
class PropulsionPoints:
    """A point is a load variation read at F_D, or else one run. `members` are its rows of `runs`.

    Forces are in N; `loading` has them over `unit_force`.
    """

    settings: PropulsionSettings
    runs: Readings
    open_water: OpenWaterPoints
    hull: HullForces
    diameter: float
    members: list[list[int]]
    speed: Floats
    unit_force: Floats
    loading: Loading
    resistance: Uncertain
    wanted_force: Uncertain
    factors: Interaction

    @property
    def windows(self) -> Mapping[int, tuple[float, float]]:
        return {**self.hull.windows, **self.runs.windows}

    def named(self, mask: NDArray[np.bool_]) -> str:
        rows = [row for i in np.flatnonzero(mask) for row in self.members[i]]
        return named(self.runs.noun, self.runs.numbers[rows])


def _recorded(
    source: Source, settings: PropulsionSettings
) -> tuple[PropulsionSettings, Readings, Mapping[str, Any]]:
    """One model's runs with one propeller, the last tested unless chosen, and its particulars."""
    records = list(source.records(KIND))
    if not records:
        raise InputError(f"{source.name} has no self-propulsion runs yet; record some")
    models = [record.subject.name if record.subject else "" for record in records]
    model = meant(settings.only[0], models) if settings.only else models[-1]
    if model is None or len(settings.only) > 1:
        mend = suggest(settings.only[0], dict.fromkeys(models))
        raise InputError(f"--only: give one model that was self-propelled; {mend}")
    records = [record for record, name in zip(records, models, strict=True) if name == model]
    screws = [record.details.get("propeller") for record in records]
    screw = settings.propeller or screws[-1]
    if len(set(models)) > 1 or len(set(screws)) > 1:
        chosen = " with ".join(filter(None, (model, screw)))
        source.notes.append(f"these are the runs of {chosen}; choose with --only and --propeller")
    if any(screws):
        records = [record for record, name in zip(records, screws, strict=True) if name == screw]
    if not records:
        raise InputError(f"--propeller: no self-propulsion run was made with {screw!r}")
    loads, optional = (roles.THRUST, roles.TORQUE), (roles.TOW_FORCE, roles.DUCT_THRUST)
    runs = required(source, from_records(source, records, loads, optional))
    update = {"propeller": screw, "only": (model,) if model else settings.only}
    subject = records[-1].subject
    return settings.model_copy(update=update), runs, subject.particulars if subject else {}


def _diameter(source: Source, settings: PropulsionSettings, tested: OpenWaterPoints) -> float:
    """Of the propeller behind the model. It must be clear which of a campaign's that was."""
    known = source.campaign.subjects() if source.campaign else []
    screws = {s.name: s.particulars["diameter"] for s in known if s.kind == "propeller"}
    if (
        len(screws) > 1
        and not settings.propeller
        and not (settings.open_water and settings.diameter)
    ):
        raise InputError(
            f"{source.name}: the runs do not say which of {', '.join(screws)} drove the model; "
            "give --propeller"
        )
    stored = screws.get(settings.propeller or next(iter(screws), ""))
    if (diameter := settings.diameter or stored or tested.settings.diameter) is None:
        raise InputError(f"{source.name}: give the model propeller's --diameter")
    return float(diameter)


def _rows(loading: Loading, rows: Any) -> Loading:
    return Loading(*(getattr(loading, field.name)[rows] for field in fields(Loading)))


def _points(
    source: Source, runs: Readings, each: Loading, wanted: Uncertain
) -> tuple[list[list[int]], Loading]:
    """The runs behind each point, and its loading. Nothing is read beyond the loads tested."""
    groups, miss = speed_groups(runs.values["speed"]), np.abs((each.force - wanted).value)
    varied = [g for g in groups if np.isfinite(miss[g]).all() and load_is_varied(each.j.value[g])]
    found = [([row], _rows(each, row)) for g in groups if g not in varied for row in g]
    thrust = each.kt.value / each.j.value**2
    missed = [rows[0] for rows, _ in found if miss[rows[0]] > _OFF_POINT * thrust[rows[0]]]
    if varied:
        forces = [wanted[g].mapped(np.full((1, len(g)), 1 / len(g))) for g in varied]
        read = at_towing_force(each, varied, Uncertain.joined(forces))
        for i, group in enumerate(varied):
            if np.isfinite(read.j.value[i]):
                found.append((group, _rows(read, i)))
            else:
                missed.append(group[int(np.argmin(miss[group]))])
                found.append((missed[-1:], _rows(each, missed[-1])))
    if missed:
        message = (
            f"{named(runs.noun, runs.numbers[missed])}: the loads at this speed do not reach the "
            "skin-friction towing force, so the factors are those of the nearest run; vary the "
            "rate until the towing force passes F_D"
        )
        source.warnings.append(Caveat("self-propulsion-point-missed", message))
    found.sort(key=lambda point: runs.values["speed"][point[0]].mean())
    joined = (Uncertain.joined([getattr(p, f.name) for _, p in found]) for f in fields(Loading))
    return [rows for rows, _ in found], Loading(*joined)


def _unit_thrust(runs: Readings, tested: OpenWaterPoints) -> Uncertain:
    if (runs.duct_thrust is None) != (tested.ktn is None):
        has, lacks = ("open-water", "self-propulsion")[:: 1 if runs.duct_thrust is None else -1]
        raise DataError(f"the {has} test has a duct's thrust and the {lacks} test has none; add it")
    thrust = runs.uncertain("thrust")
    return thrust if runs.duct_thrust is None else thrust + runs.uncertain("duct_thrust")


def _check(source: Source, points: PropulsionPoints) -> None:
    if (off := np.isnan(points.factors.j.value)).any():
        by_thrust = points.settings.identity == "thrust"
        name, values = ("K_T", points.loading.kt) if by_thrust else ("K_Q", points.loading.kq)
        message = (
            f"{points.named(off)}: {name} {values.value[off][0]:.4g} is off the open-water curve, "
            f"which runs over {points.open_water.curves().extent} and is not extrapolated; check "
            "the diameter and the units, or test a wider range of J"
        )
        if off.all():
            raise DataError(message)
        source.warnings.append(Caveat("off-curve", message))
    for key, (low, high) in _USUAL.items():
        found = getattr(points.factors, key).value
        if (odd := (found < low) | (found > high)).any():
            message = (
                f"{points.named(odd)}: {key} is {found[odd][0]:.3g}, outside the {low} to {high} "
                "of ships; check the units, the towing force's sign, and --screws"
            )
            source.warnings.append(Caveat("implausible-factors", message))


def load_propulsion(source: Source, settings: PropulsionSettings) -> PropulsionPoints:
    """Notes and warnings go to the source."""
    if unfit := changed(settings, ("tare", "tare_table", "speed")):
        raise InputError(f"{flags(unfit)}: not for a self-propulsion test; correct the table first")
    particulars: Mapping[str, Any] = {}
    if source.has_traces:
        settings, runs, particulars = _recorded(source, settings)
    else:
        forces = (roles.TOW_FORCE, roles.RESISTANCE, roles.FRICTION_CORRECTION, roles.DUCT_THRUST)
        runs = from_table(source, forces)
    alone = narrowed(settings, OpenWaterSettings, scale=None)
    tested = open_water_test(source, settings.open_water, alone)
    diameter = _diameter(source, settings, tested)
    speed, rps = runs.values["speed"], runs.values["rps"]
    density = tank_water(source, settings, runs, len(speed), "density")
    hull = hull_forces(
        source, narrowed(settings, ShipSettings), runs, particulars, settings.resistance_table
    )
    unit = density * speed**2 * diameter**2
    if "tow_force" not in runs.values:
        source.notes.append("there is no towing force, and so no thrust deduction")
        runs = replace(runs, values={**runs.values, "tow_force": np.full(len(speed), np.nan)})
    each = Loading(
        Uncertain.of(coefficients.advance_ratio(speed, rps, diameter)),
        coefficients.thrust_coefficient(_unit_thrust(runs, tested), rps, diameter, density),
        coefficients.torque_coefficient(runs.uncertain("torque"), rps, diameter, density),
        runs.uncertain("tow_force") / unit,
    )
    if (idle := (each.kt.value <= 0) | (each.kq.value <= 0)).all():
        raise DataError("the thrust or the torque is not above zero; check their signs and zeros")
    members, loading = _points(source, runs, each, hull.towing_force / unit)
    loading = replace(
        loading, kq=loading.kq * np.where([idle[m].all() for m in members], np.nan, 1)
    )

    def mean(values: Uncertain | Floats) -> Uncertain:
        parts = [(Uncertain.of(values)[rows], len(rows)) for rows in members]
        return Uncertain.joined([part.mapped(np.full((1, n), 1 / n)) for part, n in parts])

    speeds, resistance = mean(speed).value, mean(hull.resistance / unit)
    unit_force = mean(density).value * speeds**2 * diameter**2
    factors = interaction(loading, resistance, tested.curves(), settings.identity, settings.screws)
    points = PropulsionPoints(settings, runs, tested, hull, diameter, members, speeds, unit_force,
                              loading, resistance * unit_force,
                              mean(hull.towing_force / unit) * unit_force, factors)  # fmt: skip
    _check(source, points)
    return points
