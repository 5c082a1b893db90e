"""How a tow is going, while it is still being recorded."""

from dataclasses import dataclass

from towlab.analysis.results import GRAVITY, DataError, Estimate
from towlab.analysis.water import water
from towlab.daq.errors import InputError
from towlab.lab.record import Record
from towlab.lab.resistance import roles
from towlab.lab.resistance.tow import Tow, reduce_tow

CONVERGED = 0.005  # the half width of the 95 % interval, as a share of the resistance
_LEAST_WINDOW = 5.0  # s


@dataclass(frozen=True)
class TowProgress:
    """`window` is the steady stretch so far, in seconds from the run's start.

    `fn` and `ct` are None where the run does not know its model or its water. The intervals hold
    only the error within this tow.
    """

    window: tuple[float, float]
    speed: float
    resistance: Estimate
    fn: float | None
    ct: Estimate | None
    converged: bool


def _density(record: Record) -> float | None:
    tank, measured = record.facility.get("tank", {}), record.level(roles.TEMPERATURE)
    temperature = record.details.get("temperature") if measured is None else measured
    if temperature is None and (tank.get("density") or tank.get("temperature") is None):
        return tank.get("density")
    known = tank["temperature"] if temperature is None else temperature
    return water(known, tank.get("water", "fresh")).density


def _converged(tow: Tow) -> bool:
    force = tow.force
    long_enough = force.stop - force.start >= _LEAST_WINDOW
    return long_enough and force.estimate.half_width <= CONVERGED * force.value


def progress(record: Record) -> TowProgress | None:
    """None until the carriage has held its speed for a moment, or if the run is no tow."""
    try:
        tow, density = reduce_tow(record), _density(record)
    except (DataError, InputError):
        return None
    hull = record.subject.particulars if record.subject else {}
    force, fn, ct = tow.force.estimate, None, None
    if length := hull.get("length"):
        fn = tow.speed / (GRAVITY * length) ** 0.5
    if density and (area := hull.get("wetted_surface")):
        ct = force.scaled(2 / (density * area * tow.speed**2))
    return TowProgress((tow.force.start, tow.force.stop), tow.speed, force, fn, ct, _converged(tow))
