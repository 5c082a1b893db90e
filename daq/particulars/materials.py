"""A specimen and the machines that break it."""

import math
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from towlab.daq.fields import (
    Angle,
    Compliance,
    Duration,
    Energy,
    Length,
    Mass,
    Number,
    Strict,
    Torque,
)

_GRAVITY = 9.80665

# In a two-letter code such as T-L, the first is the bar's long axis against the rolling direction.
_ORIENTATIONS = {
    "longitudinal": ("l", "lt", "ls", "long", "längs", "laengs"),
    "transverse": ("t", "tl", "ts", "trans", "transversal", "quer"),
    "through-thickness": ("s", "z", "sl", "st", "throughthickness"),
}


class Specimen(Strict):
    """`[specimens.NAME]`.

    `plate` names the plate or heat, and `condition` its state (as rolled, normalised, aged).
    `type` is for bars other than Charpy's, such as Mesnager or Schnadt.
    `thickness` is measured along the notch, and `depth` from the notched face to the back: a
    full-size Charpy bar is 10 by 10 mm, and a Van der Veen bar the plate's thickness by 70 mm.
    `striker` is the radius of the striker's edge. A reference bar has a `certified_energy`.
    """

    plate: str = ""
    condition: str = ""
    orientation: Literal["longitudinal", "transverse", "through-thickness"] | None = None
    position: str = ""
    weld_distance: Length | None = None
    grade: str = ""
    plate_thickness: Length | None = Field(None, gt=0, lt=1)
    thickness: Length | None = Field(None, gt=0, lt=1)
    depth: Length | None = Field(None, gt=0, lt=1)
    type: str = ""
    notch: str = ""
    notch_depth: Length | None = Field(None, ge=0, lt=1)
    striker: Length | None = Field(None, gt=0, lt=0.1)
    certified_energy: Energy | None = Field(None, gt=0)

    @field_validator("orientation", mode="before")
    @classmethod
    def _spelled_out(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        word = "".join(filter(str.isalpha, value.casefold()))
        names = (name for name, others in _ORIENTATIONS.items() if word in (name, *others))
        return next(names, value or None)

    @model_validator(mode="after")
    def _has_a_ligament(self) -> Self:
        if self.depth and self.notch_depth and self.notch_depth >= self.depth:
            raise ValueError("notch_depth must be less than depth")
        return self

    @property
    def bend_ligament(self) -> float:
        """Below the notch of a Van der Veen bar, which is 70 mm deep with a 3 mm notch if usual."""
        return (self.depth or 0.070) - (0.003 if self.notch_depth is None else self.notch_depth)

    @property
    def group(self) -> str:
        """Names the material: specimens that share it lie on one transition curve."""
        weld = "" if self.weld_distance is None else f"{self.weld_distance * 1e3:g} mm from weld"
        parts = (self.plate, self.condition, self.orientation, self.position, weld, self.type)
        return ", ".join(filter(None, parts))


class Pendulum(Strict):
    """`[pendulum]`.

    `moment` is its weight times the distance from the pivot to its centre of gravity, and `length`
    runs from the pivot to the strike. `mass` is the effective mass there: with `length` it gives
    the moment. With `release_angle`, angles count from the latch and the encoder needs no
    zero. `capacity` is the nominal energy. The limits left out are those of the `standard`;
    `temperature_tolerance` is in kelvin, and `friction_limit` a fraction of the capacity.
    """

    moment: Torque | None = Field(None, gt=0)
    mass: Mass | None = Field(None, gt=0)
    length: Length | None = Field(None, gt=0)
    release_angle: Angle | None = Field(None, gt=0, lt=math.pi)
    capacity: Energy | None = Field(None, gt=0)
    striker: Length | None = Field(None, gt=0, lt=0.1)
    standard: Literal["iso", "astm"] = "iso"
    temperature_tolerance: Number | None = Field(None, gt=0)
    transfer_limit: Duration | None = Field(None, gt=0)
    soak: Duration = Field(300.0, ge=0)
    friction_limit: Number | None = Field(None, gt=0, lt=0.1)

    @property
    def weight_moment(self) -> float | None:
        if self.moment or not (self.mass and self.length):
            return self.moment
        return self.mass * _GRAVITY * self.length

    @property
    def striking_mass(self) -> float | None:
        if self.mass or not (self.moment and self.length):
            return self.mass
        return self.moment / (_GRAVITY * self.length)

    @property
    def tolerance(self) -> float:
        """How far a bar may be from its specified temperature, in K."""
        return self.temperature_tolerance or {"iso": 2.0, "astm": 1.0}[self.standard]

    @property
    def room(self) -> float:
        return {"iso": 23.0, "astm": 20.0}[self.standard]

    def is_ambient(self, temperature: float) -> bool:
        """Whether a test is at room temperature, and so needs no bath."""
        return abs(temperature - self.room) <= 5

    def transfer_limit_at(self, temperature: float) -> float:
        """The seconds allowed from bath to blow. ISO allows more within 25 K of the room."""
        mild = self.standard == "iso" and abs(temperature - self.room) < 25
        return self.transfer_limit or (10.0 if mild else 5.0)


class Press(Strict):
    """`[press]`.

    `compliance` is the frame's own deflection per load, in m/N; it is 0 where deflection is
    measured on the bar. `soak` is the time that a bar must spend at its temperature.
    """

    compliance: Compliance = Field(0.0, ge=0, lt=1e-3)
    soak: Duration = Field(900.0, ge=0)
