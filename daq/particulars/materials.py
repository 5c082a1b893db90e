"""A specimen and the machines that break it."""

from towlab.daq.fields import Strict


class Specimen(Strict):
    """`[specimens.NAME]`."""

    plate: str = ""


class Pendulum(Strict):
    """`[pendulum]`."""


class Press(Strict):
    """`[press]`."""
