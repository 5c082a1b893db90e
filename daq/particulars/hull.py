"""A ship model and the tank that it is towed in."""

from typing import Literal

from pydantic import Field

from towlab.daq.fields import Area, Density, Length, Number, Strict, Temperature, Viscosity, Volume


class Hull(Strict):
    """`[models.NAME]`. `length` is the one used for Fn and Rn."""

    length: Length = Field(gt=0)
    wetted_surface: Area | None = Field(None, gt=0)
    scale: Number | None = Field(None, ge=1)
    lpp: Length | None = Field(None, gt=0)
    beam: Length | None = Field(None, gt=0)
    draught: Length | None = Field(None, gt=0)
    volume: Volume | None = Field(None, gt=0)
    midship_area: Area | None = Field(None, gt=0)


class Tank(Strict):
    """`[tank]`. The water's figures serve where no channel measures its temperature."""

    length: Length | None = Field(None, gt=0)
    breadth: Length | None = Field(None, gt=0)
    depth: Length | None = Field(None, gt=0)
    water: Literal["fresh", "sea"] = "fresh"
    temperature: Temperature | None = None
    density: Density | None = Field(None, gt=0)
    viscosity: Viscosity | None = Field(None, gt=0)
