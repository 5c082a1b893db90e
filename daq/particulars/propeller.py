"""A model propeller."""

from pydantic import Field

from towlab.daq.fields import Area, Length, Number, Strict


class Propeller(Strict):
    """`[propellers.NAME]`, at the scale tested.

    `chord`, `thickness_ratio` (over the chord) and `pitch_ratio` (over the diameter) are those of
    the section at 0.7 to 0.75 of the radius. `end_plate_area` is one side of one blade's plate.
    """

    diameter: Length = Field(gt=0)
    scale: Number | None = Field(None, gt=0)
    blades: int | None = Field(None, ge=1, le=30)
    pitch_ratio: Number | None = Field(None, gt=0, le=5)
    area_ratio: Number | None = Field(None, gt=0, le=3)
    chord: Length | None = Field(None, gt=0)
    thickness_ratio: Number | None = Field(None, gt=0, lt=0.5)
    duct_chord: Length | None = Field(None, gt=0)
    duct_diameter: Length | None = Field(None, gt=0)
    duct_thickness_ratio: Number | None = Field(None, gt=0, lt=0.5)
    end_plate_area: Area | None = Field(None, gt=0)
    end_plate_chord: Length | None = Field(None, gt=0)
