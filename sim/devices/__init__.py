"""Simulated instruments that speak their wire protocols on loopback sockets."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from towlab.sim.devices.server import Simulator
from towlab.sim.world import SimClock, Wire, World

__all__ = ["DEVICES", "Simulator", "start"]

DEVICES = {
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


def start(
    driver: str,
    world: World,
    wiring: Mapping[str, Wire],
    clock: SimClock,
    options: Mapping[str, Any],
) -> Simulator:
    """Switch on the device for that driver. `options` are the instrument's keys in the rig."""
    if driver not in DEVICES:
        raise ValueError(
            f"there is no simulator for driver {driver!r}; give the instrument a real port, "
            f"or use one of {', '.join(DEVICES)}"
        )
    module, name = DEVICES[driver].split(":")
    device = getattr(import_module(f"towlab.sim.devices.{module}"), name)
    return Simulator(device(world, wiring, clock, options))
