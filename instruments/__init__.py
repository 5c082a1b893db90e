"""What a driver is built from. See docs/writing-a-driver.md."""

from towlab.instruments.base import Decoder, Lapse, PolledDriver, StreamDriver
from towlab.instruments.driver import (
    GOOD,
    NO_READING,
    OVERLOAD,
    Block,
    Clock,
    Context,
    DeviceError,
    Driver,
    Input,
    Layout,
    Notice,
    Options,
    Reading,
)
from towlab.instruments.lines import LineDecoder
from towlab.instruments.link import Link, SerialOptions

__all__ = [
    "GOOD",
    "NO_READING",
    "OVERLOAD",
    "Block",
    "Clock",
    "Context",
    "Decoder",
    "DeviceError",
    "Driver",
    "Input",
    "Lapse",
    "Layout",
    "LineDecoder",
    "Link",
    "Notice",
    "Options",
    "PolledDriver",
    "Reading",
    "SerialOptions",
    "StreamDriver",
]
