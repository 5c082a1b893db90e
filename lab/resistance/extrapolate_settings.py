"""The options that say how a model's resistance becomes its ship's."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from towlab.analysis.resistance.fitted import Method as FormFactorMethod
from towlab.analysis.water import Water, WaterKind, water
from towlab.daq import fields as q
from towlab.lab.resistance.hulls import HullSettings
from towlab.lab.settings import Settings

Method = Literal[
    "froude", "ittc57", "hughes", "telfer", "telfer-rough", "ittc78", "ittc78-original"
]


class ShipSettings(HullSettings):
    method: Method = Field("ittc78", description="How the resistance is extrapolated.")
    form_factor: q.Number | None = Field(
        None, ge=0.8, le=3, description="1+k on the method's line; else it is fitted to the runs."
    )
    form_factor_uncertainty: q.Number | None = Field(
        None, ge=0, le=1, description="The standard uncertainty of a given 1+k."
    )
    form_factor_method: FormFactorMethod | None = Field(None, description="How 1+k is fitted.")
    fn_range: tuple[q.Number, q.Number] | None = Field(
        None, description="The runs to which 1+k or Telfer's slope is fitted."
    )
    telfer_slope: q.Number | None = Field(
        None, ge=50, le=2000, description="Of 1000·C_T against Rn^(-1/3); else it is fitted."
    )
    model_friction: tuple[q.Number, q.Number] | None = Field(
        None, description="Froude's f and n for the model, in lbf, ft² and knots."
    )
    ship_friction: tuple[q.Number, q.Number] | None = Field(
        None, description="The same for the ship; else both are R. E. Froude's."
    )
    ca: q.Number | None = Field(
        None, gt=-0.005, lt=0.005, description="C_A, as in 0.0004; else ITTC-78's, or none."
    )
    roughness: q.Length | None = Field(
        None, ge=0, le=0.02, description="The hull's, as in 150um, which rough methods assume."
    )
    frontal_area: q.Area = Field(0.0, ge=0, description="The ship's, above water, for air drag.")
    air_drag: q.Number = Field(0.8, ge=0, le=3, description="The drag coefficient of that area.")
    air_density: q.Density = Field(1.225, gt=0.8, lt=1.6, description="For the air drag.")
    bilge_keels: q.Area = Field(0.0, ge=0, description="Their wetted surface, on the ship.")
    ship_water: WaterKind = Field("sea", description="The water that the ship sails in.")
    ship_temperature: q.Temperature = Field(15.0, ge=0, le=40, description="Of that water.")
    ship_density: q.Density | None = Field(None, ge=900, le=1300, description="Of that water.")
    ship_viscosity: q.Viscosity | None = Field(None, ge=2e-7, le=1e-5, description="Of that water.")

    @property
    def sea(self) -> Water:
        usual = water(self.ship_temperature, self.ship_water)
        return Water(self.ship_density or usual.density, self.ship_viscosity or usual.viscosity)


# The options of a resistance test and of its extrapolation, less those that every command has.
SHIP_OPTIONS = frozenset(ShipSettings.model_fields) - frozenset(Settings.model_fields)


def flags(names: Iterable[str]) -> str:
    return ", ".join("--" + name.replace("_", "-") for name in names)


def changed(settings: Settings, names: Iterable[str]) -> list[str]:
    """Which of these options the user moved from their defaults."""
    fields = type(settings).model_fields
    return sorted(name for name in names if getattr(settings, name) != fields[name].default)
