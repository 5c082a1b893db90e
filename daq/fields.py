"""Checked fields for rig files and analysis settings: quantities may carry a unit."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import core_schema

from towlab.daq.errors import InputError, suggest
from towlab.daq.units import parse_quantity, si_unit


class Strict(BaseModel):
    """Refuses unknown keys. Built on first use, which keeps start-up quick."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        coerce_numbers_to_str=True,
    )


@dataclass(frozen=True)
class Measure:
    """Marks a float as a quantity of `units.py`, to be read from a number or a text like `3ft`."""

    quantity: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda value: parse_quantity(value, self.quantity), handler(source)
        )


Number = Annotated[float, Measure("number")]
Percent = Annotated[float, Measure("percent")]
Length = Annotated[float, Measure("length")]
Area = Annotated[float, Measure("area")]
Volume = Annotated[float, Measure("volume")]
Duration = Annotated[float, Measure("time")]
Speed = Annotated[float, Measure("speed")]
Mass = Annotated[float, Measure("mass")]
Force = Annotated[float, Measure("force")]
Torque = Annotated[float, Measure("torque")]
Energy = Annotated[float, Measure("energy")]
Compliance = Annotated[float, Measure("compliance")]
Power = Annotated[float, Measure("power")]
Pressure = Annotated[float, Measure("pressure")]
Density = Annotated[float, Measure("density")]
Viscosity = Annotated[float, Measure("viscosity")]
Rotation = Annotated[float, Measure("rotation")]
Frequency = Annotated[float, Measure("frequency")]
Angle = Annotated[float, Measure("angle")]
Temperature = Annotated[float, Measure("temperature")]


def _split(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _denominator(value: Any) -> Any:
    return re.sub(r"^\s*1\s*[:/]", "", value) if isinstance(value, str) else value


# The ship's size over the model's: 25, 1:25 or 1/25.
Scale = Annotated[Number, BeforeValidator(_denominator)]

ItemT = TypeVar("ItemT")
ModelT = TypeVar("ModelT", bound=BaseModel)

# Any number of items, typed as `a,b,c`.
Several = Annotated[tuple[ItemT, ...], BeforeValidator(_split)]


def field_parts(field: FieldInfo) -> list[Any]:
    """Every type and mark in a field's annotation, outermost first."""

    def parts(annotation: Any) -> list[Any]:
        return [annotation, *(part for inner in get_args(annotation) for part in parts(inner))]

    return [*field.metadata, *parts(field.annotation)]


def quantity_of_field(field: FieldInfo) -> str | None:
    return next((part.quantity for part in field_parts(field) if isinstance(part, Measure)), None)


def _keys_beside(model: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    for step in path[:-1]:
        if field := model.model_fields.get(str(step)):
            types = (part for part in field_parts(field) if type(part) is type(BaseModel))
            model = next(types, model)
    return [field.alias or name for name, field in model.model_fields.items()]


def validated(model: type[ModelT], values: Any, where: str = "", options: bool = False) -> ModelT:
    """The model, or an InputError naming each wrong key: after `where`, or as `--options`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines: list[str] = []
        for fault in error.errors():
            path = fault["loc"]
            if fault["type"] == "too_short" and fault["input"] and lines:
                continue  # short only of the items that were just refused
            if fault["type"] == "extra_forbidden":
                cause = f"unknown key; {suggest(str(path[-1]), _keys_beside(model, path))}"
            elif fault["type"] == "missing":
                cause = "is missing; add it"
            elif fault["type"] == "value_error":
                cause = str(fault["ctx"]["error"])
            else:
                cause = f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r}"
                field = model.model_fields.get(str(path[0])) if len(path) == 1 else None
                quantity = quantity_of_field(field) if field else None
                if quantity and si_unit(quantity) and fault["type"].startswith("less_than"):
                    cause += f"; a bare number is in {si_unit(quantity)}, so add any other unit"
            key = ".".join(map(str, path))
            if options and path:
                key = "--" + str(path[0]).replace("_", "-")
            lines.append(f"{where}{key}".rstrip(".: ") + f": {cause}" if where or key else cause)
        raise InputError("\n".join(lines)) from None
