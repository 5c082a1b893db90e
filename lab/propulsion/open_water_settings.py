"""The options of an open-water test, which a campaign's particulars fill in."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from towlab.analysis.propulsion.duct import DRAG_FACTOR
from towlab.analysis.propulsion.scale_effect import BLADE_ROUGHNESS
from towlab.daq.fields import (
    Area,
    Density,
    Length,
    Number,
    Rotation,
    Scale,
    Several,
    Temperature,
    Torque,
    Viscosity,
)
from towlab.lab.settings import Settings


class CurveSettings(Settings):
    """For every command that reads open-water curves."""

    propeller: str | None = Field(None, description="Which of a campaign's propellers.")
    degree: int | None = Field(
        None, ge=1, le=6, description="Of the open-water polynomials; by default 2 to 4."
    )


class SeriesSettings(Settings):
    """What picks a propeller of the Wageningen B-series."""

    blades: int | None = Field(None, ge=1, le=30, description="The number of blades.")
    pitch_ratio: Number | None = Field(None, gt=0, le=5, description="P/D at 0.7 R.")
    area_ratio: Number | None = Field(None, gt=0, le=3, description="A_E/A_0.")


class OpenWaterSettings(SeriesSettings, CurveSettings):
    diameter: Length | None = Field(None, gt=0, description="The model propeller's diameter.")
    density: Density | None = Field(None, gt=0, description="Of the tank's water.")
    viscosity: Viscosity | None = Field(None, gt=0, description="Kinematic, of the tank's water.")
    temperature: Temperature | None = Field(None, description="Of the tank's water.")
    water: Literal["fresh", "sea"] | None = Field(None, description="In the tank; else fresh.")
    rps: Rotation | None = Field(None, gt=0, description="The test's rate, for a table of J.")
    at: Several[Number] = Field((), description="Also read the faired curves at these J.")
    wageningen: bool = Field(False, description="Compare with the Wageningen B-series.")

    idle_torque: Torque | None = Field(None, description="Shaft friction, taken off the torque.")
    hub_drag: Number | None = Field(
        None, ge=0, description="The hub's drag in N at 1 m/s; times V², it is added to the thrust."
    )
    hub_table: Path | None = Field(
        None, description="Speed, rps, thrust and torque of runs with a bladeless hub."
    )
    keep_hub: bool = Field(False, description="Give blades and hub, not the blades alone.")

    chord: Length | None = Field(None, gt=0, description="The model's blade chord at 0.7-0.75 R.")
    least_reynolds: Number = Field(2e5, gt=0, description="Warn below this blade Reynolds number.")
    scale: Scale | None = Field(None, gt=0, description="Also give the ship's curves, by ITTC-78.")
    thickness_ratio: Number | None = Field(None, gt=0, lt=0.5, description="t/c of that section.")
    blade_roughness: Length = Field(BLADE_ROUGHNESS, gt=0, description="Of the ship's blades.")
    end_plate_area: Area | None = Field(None, gt=0, description="One side of one model end plate.")
    end_plate_chord: Length | None = Field(None, gt=0, description="Of a model end plate.")
    ship_rps: Rotation | None = Field(
        None, gt=0, description="The ship's rate, for the end plates; else Froude-scaled."
    )

    duct_chord: Length | None = Field(None, gt=0, description="At the scale tested.")
    duct_diameter: Length | None = Field(None, gt=0, description="At the scale tested.")
    duct_thickness_ratio: Number | None = Field(None, gt=0, lt=0.5, description="The duct's t/c.")
    duct_drag_factor: Number = Field(
        DRAG_FACTOR, ge=0, description="The empirical factor on the duct's drag."
    )
