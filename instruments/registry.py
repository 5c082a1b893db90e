"""Drivers by the name that a rig file gives them. None is imported until it is asked for."""

from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from towlab.instruments.driver import Driver

GROUP = "towlab.drivers"

_BUILT_IN = {
    "34970a": "keysight_34970a:Keysight34970A",
    "ascii": "ascii_lines:AsciiLines",
    "di2108": "di2108:Di2108",
    "gsv8": "gsv8:Gsv8",
    "infiniivision": "infiniivision:InfiniiVision",
    "julabo": "julabo:Julabo",
    "mark10": "mark10:Mark10",
    "modbus": "modbus:Modbus",
    "qsb": "qsb:Qsb",
    "scpi": "polled_scpi:PolledScpi",
    "toughsonic": "toughsonic:ToughSonic",
}


def driver_names() -> list[str]:
    """The built-in drivers and those that other packages have added."""
    return sorted({*_BUILT_IN, *entry_points(group=GROUP).names})


def driver_class(name: str) -> type[Driver[Any]]:
    """The driver of that name. Another package cannot replace a built-in one."""
    if name in _BUILT_IN:
        module, attribute = _BUILT_IN[name].split(":")
        found = getattr(import_module(f"towlab.instruments.{module}"), attribute)
    else:
        found = _added(name)
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise ValueError(f"the entry point of driver {name!r} must name a subclass of Driver")
    return found


def _added(name: str) -> object:
    for point in entry_points(group=GROUP, name=name):
        try:
            return point.load()
        except Exception as error:
            raise ValueError(
                f"driver {name!r} could not be loaded from {point.value} ({error}); "
                "reinstall the package that provides it"
            ) from error
    raise ValueError(f"there is no driver {name!r}; use one of {', '.join(driver_names())}")
