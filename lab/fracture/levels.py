"""The criteria by which a transition temperature is read."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator

from towlab.analysis.fracture.grades import FOOT_POUND
from towlab.daq.errors import InputError
from towlab.daq.units import parse_quantity, tabled


@dataclass(frozen=True)
class Quantity:
    """What a bar gives: its name in messages, and the unit and factor in which it is shown."""

    name: str
    unit: str
    factor: float = 1.0


QUANTITIES = {
    "energy": Quantity("energy", "J"),
    "shear": Quantity("shear", "%"),
    "lateral_expansion": Quantity("lateral expansion", "mm", 1e3),
}


@dataclass(frozen=True)
class Level:
    """`value` is in SI, and None for half-way between the shelves."""

    key: str
    label: str
    quantity: str
    value: float | None


MIDPOINT = Level("midpoint", "midpoint", "energy", None)
FATT50 = Level("fatt50", "50 % shear", "shear", 50.0)
USUAL = (
    Level("27J", "27 J", "energy", 27.0),
    Level("41J", "41 J", "energy", 41.0),
    Level("15ftlb", "15 ft·lbf", "energy", 15 * FOOT_POUND),
    Level("20ftlb", "20 ft·lbf", "energy", 20 * FOOT_POUND),
    MIDPOINT,
    FATT50,
    Level("0.9mm", "0.9 mm", "lateral_expansion", 0.9e-3),
)


def level_of(text: str) -> Level:
    """A typed level. Its unit tells the quantity, and a bare number is in joules."""
    unit = re.sub(r"^[-+\d.,\s]+", "", text)
    kinds = {"shear": "percent", "lateral_expansion": "length"}
    quantity = next((name for name, kind in kinds.items() if tabled(unit, kind)), "energy")
    value = parse_quantity(text, kinds.get(quantity, "energy"))
    if value <= 0 or (quantity == "shear" and value >= 100):
        raise InputError(f"{text!r} cannot be crossed; give a level such as 50J, 85% or 1mm")
    number = text.removesuffix(unit).strip()
    label = f"{number} {unit or 'J'}"
    return Level(label.replace(" ", ""), label, quantity, value)


def _checked(text: str) -> str:
    level_of(text)
    return text


LevelText = Annotated[str, AfterValidator(_checked)]
