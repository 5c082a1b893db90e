"""A run's details: what was planned for it, and what was typed in after it."""

from collections.abc import Mapping
from typing import Any

from towlab.daq.errors import InputError, suggest
from towlab.daq.units import parse_quantity

FLAG, TEXT = "flag", "text"

# key: its quantity (see units.py), or FLAG or TEXT
DETAILS = {
    "speed": "speed",
    "rps": "rotation",
    "hub": FLAG,
    "propeller": TEXT,
    "temperature": "temperature",
    "period": "time",
    "height": "length",
    "spectrum": TEXT,
    "angle": "angle",
    "energy": "energy",
    "shear": "percent",
    "lateral_expansion": "length",
    "transfer_time": "time",
    "fibrous_depth": "length",
    "measured_temperature": "temperature",
    "soak_time": "time",
    "friction_loss": "energy",
    "stopped": FLAG,
    "unbroken": FLAG,
    "hold_time": "time",
}
_FLAGS = {"yes": True, "y": True, "true": True, "1": True}
_FLAGS |= {"no": False, "n": False, "false": False, "0": False}


def parse_details(typed: Mapping[str, Any]) -> dict[str, Any]:
    """Typed values such as `0.9mm`, in SI. An empty one is None, which removes the detail."""
    details: dict[str, Any] = {}
    for name, value in typed.items():
        key = name.strip().lower().replace("-", "_").replace(" ", "_")
        if key not in DETAILS:
            raise InputError(f"a run has no detail {name!r}; {suggest(key, DETAILS)}")
        if value is None or value == "":
            details[key] = None
        elif DETAILS[key] == TEXT:
            details[key] = str(value)
        elif DETAILS[key] == FLAG:
            if str(value).lower() not in _FLAGS:
                raise InputError(f"{key}: give yes or no, not {value!r}")
            details[key] = _FLAGS[str(value).lower()]
        else:
            try:
                details[key] = parse_quantity(value, DETAILS[key])
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
    return details
