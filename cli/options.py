"""Command-line options made from a settings class."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from towlab.cli.output import pairs
from towlab.daq.fields import Measure, field_parts


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _metavar(parts: list[Any]) -> str:
    for part in parts:
        if get_origin(part) is Literal:
            return "|".join(map(str, get_args(part)))
        if isinstance(part, Measure):
            return part.quantity.upper()
    names = {Path: "FILE", int: "N", float: "NUMBER"}
    return next((name for kind, name in names.items() if any(p is kind for p in parts)), "TEXT")


def _option(name: str, field: FieldInfo) -> click.Option:
    """Values stay text, for the settings class to read, so errors are the same everywhere."""
    parts = field_parts(field)
    flag, text = _flag(name), field.description or ""
    if any(part is bool for part in parts):
        flags = flag if field.default is False else f"{flag}/--no-{flag[2:]}"
        return click.Option([flags, name], is_flag=True, default=None, help=text)
    if field.is_required():
        text += "  [required]"
    elif field.default_factory is None and field.default not in (None, (), {}, ""):
        default = field.default if isinstance(field.default, tuple) else (field.default,)
        shown = (format(item, "g" if isinstance(item, float) else "") for item in default)
        text += f"  [default: {','.join(shown)}]"
    if any(get_origin(part) is dict for part in parts):
        return click.Option([flag, name], multiple=True, metavar="KEY=VALUE", help=text)
    metavar, count = _metavar(parts), 1
    if items := next((get_args(part) for part in parts if get_origin(part) is tuple), None):
        count = 1 if items[-1] is ... else len(items)
        metavar = f"{metavar},..." if items[-1] is ... else " ".join([metavar] * count)
    return click.Option([flag, name], nargs=count, metavar=metavar, help=text)


def options_for(model: type[BaseModel]) -> list[click.Parameter]:
    """A class's own fields come first, and those that it inherits after."""
    order = [name for kind in model.__mro__ for name in vars(kind).get("__annotations__", ())]
    names = sorted(model.model_fields, key=lambda n: order.index(n) if n in order else 0)
    return [_option(name, model.model_fields[name]) for name in names]


def given(model: type[BaseModel], values: Mapping[str, Any]) -> dict[str, Any]:
    """Of what click parsed, the settings that the user gave."""
    found = {}
    for name, field in model.model_fields.items():
        if (value := values.get(name)) not in (None, ()):
            is_table = any(get_origin(part) is dict for part in field_parts(field))
            found[name] = pairs(value, _flag(name)) if is_table else value
    return found
