"""The settings of every resistance procedure, and each run's hull and water from all who tell."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from towlab.analysis.resistance.corrections import Blockage
from towlab.analysis.resistance.friction import Line
from towlab.analysis.water import Water, WaterKind, water
from towlab.daq import fields as q
from towlab.daq.errors import InputError, suggest
from towlab.daq.fields import validated
from towlab.daq.files.subjects import filled_rows, subject_roles
from towlab.daq.particulars.hull import Hull
from towlab.daq.roles import plain
from towlab.lab.resistance import roles
from towlab.lab.settings import Settings
from towlab.lab.source import Source

Told = Mapping[str, Any]

UNNAMED = "model"
_FROM_OPTIONS = {"length", "wetted_surface", "scale", "lpp", "volume", "midship_area"}
# Past these a figure is not water's, and most likely in another unit.
_LIMITS = {"density": (900.0, 1300.0, "kg/m³"), "viscosity": (2e-7, 1e-5, "m²/s")}


class HullSettings(Settings):
    """An option overrides the `--models` table, and that overrides a campaign's own figures."""

    models: Path | None = Field(None, description="A table of the models' particulars and water.")
    only: q.Several[str] = Field((), description="Use only these models.")
    length: q.Length | None = Field(None, gt=0, description="The model's length, for Fn and Rn.")
    wetted_surface: q.Area | None = Field(None, gt=0, description="The model's, at rest.")
    scale: q.Scale | None = Field(None, ge=1, description="Ship's length over model's.")
    lpp: q.Length | None = Field(None, gt=0, description="The span of the two sinkage gauges.")
    volume: q.Volume | None = Field(None, gt=0, description="The model's displaced volume.")
    temperature: q.Temperature | None = Field(None, description="The tank water's temperature.")
    density: q.Density | None = Field(None, gt=0, description="The tank water's density.")
    viscosity: q.Viscosity | None = Field(None, gt=0, description="Its kinematic viscosity.")
    water: WaterKind | None = Field(None, description="The tank's water; fresh unless told.")
    line: Line = Field("ittc57", description="The friction line.")
    speed: q.Speed | None = Field(None, gt=0, description="The speed of a raw tow that has none.")
    sinkage_up: bool = Field(False, description="The sinkage gauges read positive upwards.")
    tare: q.Force | None = Field(None, description="A tare drag to take off every run.")
    tare_table: Path | None = Field(None, description="A table of tare drag against speed.")
    blockage: Blockage | None = Field(None, description="Correct for the tank's walls and floor.")
    midship_area: q.Area | None = Field(None, gt=0, description="The model's largest section.")
    tank_breadth: q.Length | None = Field(None, gt=0, description="For a blockage correction.")
    tank_depth: q.Length | None = Field(None, gt=0, description="For a blockage correction.")
    dynamometer_see: q.Force | None = Field(
        None, ge=0, description="Its calibration's standard error of estimate."
    )
    speed_uncertainty: q.Number | None = Field(
        None, ge=0, le=0.05, description="Standard and relative, as in 0.1%."
    )
    wetted_surface_uncertainty: q.Number | None = Field(
        None, ge=0, le=0.05, description="Standard and relative, as in 0.2%."
    )
    temperature_uncertainty: float | None = Field(
        None, ge=0, le=10, description="Standard, in kelvin."
    )


def _given(values: Told) -> dict[str, Any]:
    return {k: v for k, v in values.items() if v is not None and v == v}  # NaN is an empty cell


def named(name: str, names: Mapping[str, Any] | list[str]) -> str | None:
    """The one of `names` that is meant, whatever its case and punctuation."""
    alike = [other for other in names if plain(other) == plain(name)]
    return name if name in names else alike[0] if len(alike) == 1 else None


class Register:
    """What the options and the `--models` table say of each model."""

    def __init__(self, source: Source, settings: HullSettings) -> None:
        self.settings, self.listed = settings, dict[str, Told]()
        if settings.models is None:
            return
        label, *particulars = subject_roles("model")
        wanted = [replace(role, required=role.name == "length") for role in (label, *particulars)]
        table = source.other_table(settings.models, (*wanted, *roles.WATER))
        for row, cells in filled_rows(table):
            if (name := cells.pop("model", UNNAMED)) in self.listed:
                raise InputError(
                    f"{settings.models}: row {row} is a second model {name!r}; give each its own "
                    "name, in a column `model` or the one that --column model=NAME names"
                )
            self.listed[name] = cells

    def name(self, told: str) -> str:
        """The model that a run's label stands for. An empty label can mean only one."""
        if told:
            return named(told, self.listed) or told
        if self.settings.only and not self.listed:
            raise InputError(
                "--only: the runs do not say which model was towed; name the column that does "
                "with --column model=NAME"
            )
        choice = [named(name, self.listed) or name for name in self.settings.only] or self.listed
        if len(choice) > 1:
            raise InputError(
                f"the runs do not say which of {', '.join(choice)} was towed; add a column "
                "`model`, name one with --column model=NAME, or give the model with --only"
            )
        return next(iter(choice), UNNAMED)

    def hull(self, name: str, stored: Told) -> Hull:
        options = _given(self.settings.model_dump(include=_FROM_OPTIONS))
        listed = {k: v for k, v in self.listed.get(name, {}).items() if k in Hull.model_fields}
        values = {**_given(stored), **listed, **options}
        if missing := [key for key in ("length", "wetted_surface") if key not in values]:
            if self.listed and name not in self.listed:
                raise InputError(
                    f"{self.settings.models} has no model {name!r}; {suggest(name, self.listed)}"
                )
            what = " and ".join(key.replace("_", " ") for key in missing)
            flags = " and ".join("--" + key.replace("_", "-") for key in missing)
            which = "the model" if name == UNNAMED else f"model {name}"
            raise InputError(f"{which} has no {what}; give {flags}, or --models FILE")
        return validated(Hull, values, f"model {name}: ")

    def water(self, name: str, measured: Told, tank: Told) -> tuple[Water, float]:
        """The water and its temperature (or NaN): by option, by run, by model, then by tank."""
        options = self.settings.model_dump(include={"temperature", "density", "viscosity"})
        layers = [_given(told) for told in (options, measured, self.listed.get(name, {}), tank)]
        found = {}
        for key, (least, most, unit) in _LIMITS.items():
            layer = next((told for told in layers if key in told or "temperature" in told), None)
            if layer is None:
                raise InputError(
                    "the water is not known; give --temperature, or --density with --viscosity"
                )
            if key in layer:
                found[key] = float(layer[key])
            else:
                found[key] = getattr(water(layer["temperature"], self.kind(tank)), key)
            if not least <= found[key] <= most:
                raise InputError(f"a {key} of {found[key]:g} {unit} is not water's; check its unit")
        temperature = next((t["temperature"] for t in layers if "temperature" in t), math.nan)
        return Water(**found), float(temperature)

    def kind(self, tank: Told) -> WaterKind:
        return self.settings.water or ("sea" if tank.get("water") == "sea" else "fresh")
