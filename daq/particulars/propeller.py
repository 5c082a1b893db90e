"""A model propeller."""

from pydantic import Field

from towlab.daq.fields import Length, Strict


class Propeller(Strict):
    """`[propellers.NAME]`."""

    diameter: Length = Field(gt=0)
