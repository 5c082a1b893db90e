"""JULABO circulators: a cooling bath's temperatures, its setpoint and its alarms."""

import math
import re
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from towlab.instruments.base import PolledDriver
from towlab.instruments.driver import Context, DeviceError, Input, Layout, Notice, Reading
from towlab.instruments.link import SerialOptions

_QUERIES = {"bath": "IN_PV_00", "external": "IN_PV_02", "setpoint": "IN_SP_00"}
_IDENTITY = rb"(?i)(?<![ -~])([ -~]{0,80}(?:JULABO|VERSION)[ -~]{0,80})\r?\n"
_REMOTE_STOP, _REMOTE_START = 2, 3
_REFUSALS = (-8, -9, -10, -11)
_OUTSIDE_LIMITS = -13  # yet the value is stored
_STATUS_INTERVAL = 2.0  # s
_COLDEST, _HOTTEST = -100.0, 400.0  # °C; each model then applies its own range


class JulaboOptions(SerialOptions):
    rate: float = Field(default=1.0, gt=0, le=10)
    baud: int = Field(default=4800, gt=0, le=115_200)
    data_bits: Literal[7, 8] = 7
    parity: Literal["none", "even", "odd"] = "even"
    flow_control: Literal["none", "rtscts", "xonxoff"] = "rtscts"
    setpoint: float | None = Field(default=None, ge=_COLDEST, le=_HOTTEST, description="°C.")
    fahrenheit: bool = Field(default=False, description="Whether the display is set to °F.")


def temperature(reply: str) -> float:
    """A reply's number; NaN for the dashes of a sensor that is not fitted."""
    if re.fullmatch(r"-+\.-+", reply):
        return math.nan
    if not re.fullmatch(r"[-+]? *[0-9]{1,4}(\.[0-9]+)?", reply):
        raise ValueError(f"{reply!r} is not a temperature")
    return float(reply.replace(" ", ""))


class Julabo(PolledDriver[JulaboOptions]):
    options_type = JulaboOptions
    input_names = tuple(_QUERIES)

    def __init__(self, options: JulaboOptions, inputs: Sequence[str], context: Context) -> None:
        super().__init__(options, inputs, context)
        self._setpoint, self._was_set = options.setpoint, False
        self._scale, self._offset = (5 / 9, -160 / 9) if options.fahrenheit else (1.0, 0.0)

    def start(self) -> Layout:
        self.link.pause(0.25)
        self.link.discard()
        identity = self.link.ask(b"VERSION\r", _IDENTITY)[1]
        # A status can be told from any other reply, so after it none is outstanding.
        self.link.pause(0.01)
        self.link.ask(b"STATUS\r", rb"-?\d\d +[A-Za-z][^\n]{0,80}\n")
        self._notices: list[Notice] = []
        self._code: int | None = None
        self._watch_status()
        # After a power cut the bath is stopped and needs its setpoint again.
        if self._setpoint is not None and (self._code == _REMOTE_STOP or not self._was_set):
            self._restore(self._setpoint)
        inputs = [Input(name, "°C", self._scale, self._offset) for name in self.inputs]
        return Layout(identity.decode().strip(), self.options.rate, inputs)

    def poll(self) -> list[float]:
        return [self._number(_QUERIES[name]) for name in self.inputs]

    def read(self) -> Sequence[Reading]:
        # Ahead of a poll, not after it, so that the reading is handed on at once.
        if self.context.clock.now() >= self._status_due:
            self._watch_status()
        notices, self._notices = self._notices, []
        return [*notices, *super().read()]

    def command(self, name: str, value: float | None = None) -> None:
        """The command "setpoint" sets the temperature in °C and starts the bath."""
        if name != "setpoint":
            raise ValueError(f"the bath has no command {name!r}; it has only 'setpoint'")
        if value is None or not _COLDEST <= value <= _HOTTEST:
            raise ValueError(f"the setpoint must be from {_COLDEST:g} to {_HOTTEST:g} °C")
        self._watch_status()  # so that an earlier complaint is not laid on this command
        shown = (value - self._offset) / self._scale
        self._order(f"OUT_SP_00 {shown:.2f}", f"a setpoint of {value:g} °C")
        kept = self._number("IN_SP_00")
        if not abs(kept - shown) < 0.06:  # some models keep one decimal
            raise ValueError(f"the bath kept its setpoint at {kept:g}; see its display")
        self._setpoint, self._was_set = value, True
        self._order("OUT_MODE_05 1", "to start")

    def _restore(self, setpoint: float) -> None:
        try:
            self.command("setpoint", setpoint)
        except ValueError as error:  # its temperatures are still worth recording
            self._notices.append(Notice(str(error), alarm=True))
        else:
            self._notices.append(Notice(f"the bath was set to {setpoint:g} °C and started"))

    def _order(self, command: str, what: str) -> None:
        self.link.pause(0.01)
        self.link.send(f"{command}\r".encode())
        self.link.pause(0.25)
        code, text = self._status()
        if code in (0, 1, -9):
            raise ValueError(f"the bath refused {what}; choose remote control on its keypad")
        if code in _REFUSALS:
            raise ValueError(f"the bath refused {what} ({text}); see its working range")
        if code == _OUTSIDE_LIMITS:
            self._notices.append(Notice(f"{what} is outside the bath's warning limits"))
        elif code >= 0:
            self._code = code

    def _watch_status(self) -> None:
        clock = self.context.clock
        self._status_due = clock.now() + _STATUS_INTERVAL * max(1.0, clock.speed / 10)
        (code, text), before = self._status(), self._code
        if code == before or code in _REFUSALS:
            return
        self._code = code
        if code < 0:
            self._notices.append(Notice(f"the bath reports {text}", alarm=True))
        elif code in (0, _REMOTE_STOP) and before in (1, _REMOTE_START):
            # Not restarted unasked: somebody may have stopped it to put a hand in.
            message = "the bath has stopped, by a power cut or its keypad; send the setpoint again"
            self._notices.append(Notice(message, alarm=True))

    def _status(self) -> tuple[int, str]:
        reply = self._ask("STATUS")
        if not (match := re.match(r"(-?[0-9]{2}) +[A-Za-z][ -~]{0,80}", reply)):
            raise self._garbled(reply, "STATUS")
        return int(match[1]), match[0]

    def _number(self, query: str) -> float:
        reply = self._ask(query)
        try:
            return temperature(reply)
        except ValueError:
            raise self._garbled(reply, query) from None

    def _ask(self, query: str) -> str:
        self.link.pause(0.01)
        self.link.discard()
        reply = self.link.ask(f"{query}\r".encode(), rb"\A([^\n]*)\n")[1]
        return reply.translate(None, b"\x11\x13").decode("latin-1").strip()  # XON and XOFF

    def _garbled(self, reply: str, query: str) -> DeviceError:
        return DeviceError(
            f"unreadable answer {reply[:40]!r} from the bath to {query}; check the cable and "
            "the rig's `baud` and `parity`"
        )
