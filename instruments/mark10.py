"""Mark-10 M5I indicator and Series 5 gauges: a stream of force readings as text."""

import math
import re

from pydantic import Field

from towlab.instruments.base import StreamDriver
from towlab.instruments.driver import DeviceError, Input, Layout
from towlab.instruments.lines import LineDecoder
from towlab.instruments.link import SerialOptions

_RATES = (2, 5, 10, 25, 50, 125, 250)
_INTERNAL_RATE = 7000
_POUND = 0.45359237 * 9.80665
_NEWTONS = {
    "N": 1.0,
    "kN": 1e3,
    "mN": 1e-3,
    "lbF": _POUND,
    "ozF": _POUND / 16,
    "kgF": 9.80665,
    "gF": 9.80665e-3,
}
_READING = re.compile(rf" *(-?[0-9]+(?:\.[0-9]+)?) ({'|'.join(_NEWTONS)}) *")


class Mark10Options(SerialOptions):
    rate: float = Field(default=50.0, gt=0, le=250)
    baud: int = Field(default=115_200, gt=0, le=115_200)
    capacity: float | None = Field(default=None, gt=0, description="Of the sensor, in N.")


def newtons(line: str, capacity: float | None = None) -> float:
    """A reading in whichever unit the keypad was left; infinity past 110 % of the capacity."""
    if line.strip().lstrip("-").upper().startswith("OVER"):
        return math.inf
    if not (match := _READING.fullmatch(line)):
        raise ValueError(f"{line!r} is not a force")
    force = float(match[1]) * _NEWTONS[match[2]]
    return math.inf if capacity and abs(force) >= 1.1 * capacity else force


class Mark10(StreamDriver[Mark10Options]):
    options_type = Mark10Options
    input_names = ("1",)

    def start(self) -> Layout:
        rate = next(rate for rate in _RATES if rate >= self.options.rate)
        # Averaging over about one interval: the factory's 256 samples would smear a sudden drop.
        average = min(10, int(math.log2(_INTERNAL_RATE / rate)))
        version = self._settings("AOUT0")[0]
        wanted = ["CUR", "FULL", f"FLTC{average}", f"FLTP{average}"]
        signs = ["IPOL0", "OPOL0"]
        settings = self._settings(*wanted, *signs, "AOFF0")
        # Older gauges have no polarity settings to list.
        wanted += [sign for sign in signs if any(item[:4] == sign[:4] for item in settings)]
        listed = {re.sub(r"(?<=[A-Z])0(?=\d)", "", item) for item in settings}
        if refused := [setting for setting in wanted if setting not in listed]:
            raise DeviceError(f"the Mark-10 refused {', '.join(refused)}; leave its menu")
        line = self.link.ask(b"?C\r", rb"(?m)^([^*\r\n][^\r\n]*)\r\n")[1].decode("latin-1")
        try:
            newtons(line)
        except ValueError:
            raise self.link.wrong_device(f"reads {line[:40]!r}, which is not a force") from None
        self.decoder = LineDecoder(lambda text: [newtons(text, self.options.capacity)], cut=False)
        self.link.send(f"AOUT{rate}\r".encode())
        identity = f"Mark-10 force indicator, firmware {version}"
        return Layout(identity, rate, [Input("1", "N")], {"list": ";".join(settings)})

    def stop(self) -> None:
        self.link.send(b"AOUT0\r")

    def _settings(self, *commands: str) -> list[str]:
        """The gauge's list of settings after these commands, which have no reply of their own."""
        self.link.pause(0.05)
        self.link.discard()
        request = "".join(f"{command}\r" for command in (*commands, "LIST")).encode()
        what = "'LIST' (in its menu, choose this port for commands, then leave the menu)"
        reply = self.link.ask(request, rb"(V[\d.]+;[ -~]{0,99}AOUT[ -~]{0,99})\r\n", what)
        return reply[1].decode().split(";")
