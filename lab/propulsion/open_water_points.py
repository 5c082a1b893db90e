"""An open-water test from a table, a record or a campaign, as points and faired curves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from towlab.analysis.propulsion import coefficients
from towlab.analysis.propulsion.coefficients import HubReadings
from towlab.analysis.propulsion.curves import OpenWaterCurves, distinct_points, strays
from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.uncertain import Uncertain
from towlab.daq.errors import InputError, suggest
from towlab.lab.propulsion import roles
from towlab.lab.propulsion.open_water_settings import OpenWaterSettings
from towlab.lab.propulsion.readings import (
    Readings,
    check_count,
    from_records,
    from_table,
    named,
    required,
    tank_water,
)
from towlab.lab.settings import Settings
from towlab.lab.source import Source, other_test

KIND = "open-water"
_LOADS = (roles.THRUST, roles.TORQUE)


@dataclass(frozen=True)
class OpenWaterPoints:
    """`settings` are the user's, filled in from the campaign's particulars of the propeller.

    `rps` is NaN where it is not known, and `readings` None for a table of coefficients.
    `at_ship` holds K_T and K_Q at full scale, where the table has them.
    """

    settings: OpenWaterSettings
    noun: str
    numbers: NDArray[np.int64]
    j: Floats
    kt: Uncertain
    kq: Uncertain
    ktn: Uncertain | None
    rps: Floats
    readings: Readings | None = None
    at_ship: tuple[Floats, Floats] | None = None
    windows: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    @property
    def thrust(self) -> Uncertain:
        """Of the whole unit."""
        return self.kt if self.ktn is None else self.kt + self.ktn

    @property
    def eta0(self) -> Floats:
        return coefficients.efficiency(self.j, self.thrust.value, self.kq.value).value

    @property
    def above_ideal(self) -> NDArray[np.bool_]:
        too_good = self.eta0 > coefficients.ideal_efficiency(self.j, self.kt.value)
        return too_good | ((self.thrust.value > 0) & (self.kq.value <= 0))

    def named(self, mask: NDArray[np.bool_]) -> str:
        return named(self.noun, self.numbers[mask])

    def viscosity(self, source: Source) -> Floats:
        return tank_water(source, self.settings, self.readings, len(self.j), "viscosity")

    def curves(self) -> OpenWaterCurves:
        return OpenWaterCurves.fit(self.j, self.kt, self.kq, self.ktn, self.settings.degree)


def _chosen_propeller(source: Source, settings: OpenWaterSettings) -> str | None:
    """The one that was asked for, or else the one tested last."""
    subjects = [record.subject for record in source.records(KIND)]
    tested = [s.name for s in subjects if s and s.kind == "propeller"]
    names = list(dict.fromkeys(tested))
    if settings.propeller and settings.propeller not in names:
        raise InputError(
            f"{source.name} has no open-water runs of {settings.propeller!r}; "
            f"{suggest(settings.propeller, names)}"
        )
    if len(names) > 1 and not settings.propeller:
        source.notes.append(
            f"of {', '.join(names)}, this is {tested[-1]}; choose another with --propeller"
        )
    return settings.propeller or (tested[-1] if tested else None)


def _recorded(
    source: Source, settings: OpenWaterSettings
) -> tuple[OpenWaterSettings, Readings, Readings | None]:
    """The propeller's particulars, its runs, and those of its bladeless hub."""
    name = _chosen_propeller(source, settings)
    records = [
        r for r in source.records(KIND) if not name or (r.subject and r.subject.name == name)
    ]
    hubs = [record for record in records if record.details.get("hub")]
    bladed = [record for record in records if not record.details.get("hub")]
    if not bladed:
        raise InputError(f"{source.name} has no open-water runs of a propeller yet; record some")
    if name and (subject := bladed[-1].subject):
        unset = {k: v for k, v in subject.particulars.items() if getattr(settings, k) is None}
        settings = settings.model_copy(update={**unset, "propeller": name})
    runs = required(source, from_records(source, bladed, _LOADS, (roles.DUCT_THRUST,), True))
    return settings, runs, from_records(source, hubs, _LOADS, (), standstill=True)


def _hub(source: Source, table: Path | None, runs: Readings | None) -> HubReadings | None:
    if table:
        with other_test(source, table, Settings()) as other:
            runs = from_table(other, (), standstill=True)
    if runs is None:
        return None
    return HubReadings(*(runs.values[name] for name in ("speed", "rps", "thrust", "torque")))


def _from_readings(
    source: Source, settings: OpenWaterSettings, runs: Readings, hub_runs: Readings | None
) -> OpenWaterPoints:
    if (diameter := settings.diameter) is None:
        raise InputError(f"{source.name}: thrust and torque need the propeller's --diameter")
    speed, rps = runs.values["speed"], runs.values["rps"]
    thrust, torque = (Uncertain.of(runs.values[name]) for name in ("thrust", "torque"))
    hub = _hub(source, settings.hub_table, hub_runs)
    if settings.idle_torque is not None:
        torque -= settings.idle_torque
    elif hub:
        torque -= hub.torque_at(rps)
    if settings.hub_drag is not None:
        thrust += settings.hub_drag * speed**2
    elif hub:
        thrust -= hub.thrust_at(speed, with_drag=not settings.keep_hub)
        if not settings.keep_hub and speed.max() > 1.25 * hub.speed.max() + 0.05:
            message = (
                f"the hub was run up to {hub.speed.max():.3g} m/s only, and the propeller up to "
                f"{speed.max():.3g} m/s; run the hub faster, since its drag there is not known"
            )
            source.warnings.append(Caveat("hub-drag-extrapolated", message))
    if not hub and settings.idle_torque is None and settings.hub_drag is None:
        source.notes.append("thrust and torque are taken as already corrected for hub and idle")

    scales = (rps, diameter, tank_water(source, settings, runs, len(rps), "density"))
    duct = runs.duct_thrust
    return OpenWaterPoints(
        settings,
        runs.noun,
        runs.numbers,
        coefficients.advance_ratio(speed, rps, diameter),
        coefficients.thrust_coefficient(thrust, *scales),
        coefficients.torque_coefficient(torque, *scales),
        None if duct is None else coefficients.thrust_coefficient(duct, *scales),
        rps,
        runs,
        windows={**runs.windows, **(hub_runs.windows if hub_runs else {})},
    )


def _from_coefficients(source: Source, settings: OpenWaterSettings) -> OpenWaterPoints:
    if settings.hub_table or settings.idle_torque is not None or settings.hub_drag is not None:
        raise InputError(
            f"{source.name} holds coefficients, and idle and hub corrections are made on readings; "
            "give a table of speed, rps, thrust and torque"
        )
    wanted = [roles.J, roles.KT, roles.KQ, roles.KTN, roles.SHIP_KT, roles.SHIP_KQ]
    ducted = source.file_table.has(roles.KTN)
    table = source.table([replace(r, required=ducted) if r is roles.KTN else r for r in wanted])
    check_count(source, len(table.rows))
    j, kt, kq = table["j"], table["kt"], table["kq"]
    if np.any(j < 0):
        raise InputError(
            f"{source.name}: {named('row', table.rows[j < 0])}: J is negative, and only running "
            "ahead is handled; correct it, or leave it out with --exclude"
        )
    if (factor := coefficients.misplaced_ten(j, kt, kq)) != 1:
        message = (
            f"no propeller has these K_Q for its K_T, so {table.headers['kq']!r} is taken as "
            f"{'10·K_Q' if factor < 1 else 'K_Q'}; head the column {'10KQ' if factor < 1 else 'KQ'}"
        )
        source.warnings.append(Caveat("kq-rescaled", message))
    at_ship = None
    if all(name in table and np.isfinite(table[name]).all() for name in ("ship_kt", "ship_kq")):
        at_ship = (table["ship_kt"], table["ship_kq"])
    return OpenWaterPoints(
        settings,
        "row",
        table.rows,
        j,
        Uncertain.of(kt),
        Uncertain.of(kq * factor),
        Uncertain.of(table["ktn"]) if ducted else None,
        np.full(len(j), settings.rps or np.nan),
        at_ship=at_ship,
    )


def _warn(source: Source, points: OpenWaterPoints) -> None:
    if points.above_ideal.any():
        message = (
            f"{points.named(points.above_ideal)}: the efficiency is above that of an ideal "
            "actuator disc, which no propeller reaches; check the torque, its zero and its unit"
        )
        source.warnings.append(Caveat("efficiency-above-ideal", message))
    if distinct_points(points.j) < 6:
        return
    stray, degree = np.zeros(len(points.j), bool), points.curves().degree
    for values in (points.kt.value, points.kq.value):
        stray[strays(points.j, values, degree)] = True
    if stray.any():
        message = (
            f"{points.named(stray)}: far from the curve through the other points, but kept; "
            "repeat it, or leave it out with --exclude"
        )
        source.warnings.append(Caveat("outlier", message))


def load_points(source: Source, settings: OpenWaterSettings) -> OpenWaterPoints:
    """Notes and warnings go to the source."""
    if source.has_traces:
        points = _from_readings(source, *_recorded(source, settings))
    elif all(map(source.file_table.has, (roles.J, roles.KT, roles.KQ))) or not any(
        map(source.file_table.has, _LOADS)
    ):
        points = _from_coefficients(source, settings)
    else:
        runs = from_table(source, (roles.DUCT_THRUST,), standstill=True)
        points = _from_readings(source, settings, runs, None)
    if points.kq.value.max() <= 0 or np.abs(points.kt.value).max() > 5 or points.j.max() > 10:
        raise DataError(
            f"J up to {points.j.max():.3g}, K_T up to {points.kt.value.max():.3g} and K_Q up to "
            f"{points.kq.value.max():.3g} are no propeller's; check the diameter, the units and "
            "the signs"
        )
    _warn(source, points)
    return points
