"""What SCPI instruments share: identity, checked commands, numbers and blocks."""

import math
import re
from typing import Literal, TypeVar

from pydantic import Field

from towlab.instruments.base import LinkedDriver
from towlab.instruments.driver import DeviceError
from towlab.instruments.lines import NUMBER
from towlab.instruments.link import Link, SerialOptions

_LONGEST_BLOCK = 32_000_000


class VisaOptions(SerialOptions):
    visa: Literal["py", "ivi"] = Field(default="py", description="pyvisa-py, or a vendor's VISA.")


VisaT = TypeVar("VisaT", bound=VisaOptions)


def reading(text: str) -> float:
    """A SCPI number. 9.9E37 is infinity, an overload, and 9.91E37 is not a number."""
    if not re.fullmatch(NUMBER, text.strip()):
        raise ValueError(f"{text!r} is not a number")
    value = float(text)
    if math.isclose(value, 9.91e37, rel_tol=1e-4):
        return math.nan
    return value if abs(value) < 9e37 else math.inf


class ScpiDriver(LinkedDriver[VisaT]):
    """A VISA resource goes through pyvisa; a plain serial port or URL through pyserial."""

    def open_link(self) -> Link:
        if "::" not in self.options.port or "://" in self.options.port:
            return super().open_link()
        from towlab.instruments.visa_link import VisaLink

        return VisaLink(self.options, self.context, self.options.visa)

    def identify(self) -> str:
        """The answer to `*IDN?`, found among any late replies to an earlier connection."""
        form = rb"(?m)^([A-Za-z][ -+\--~]{0,80}(?:,[ -+\--~]{0,80}){2,6})\r?\n"
        return self.link.ask(b"*IDN?\n", form)[1].decode().strip()

    def query(self, text: str) -> str:
        """The next line after sending `text`, which may be several lines ending in a query."""
        reply = self.link.ask(f"{text}\n".encode(), rb"\A([^\n]*)\n", repr(text.split("\n")[-1]))
        return reply[1].decode("latin-1").strip()

    def integer(self, text: str) -> int:
        reply = self.query(text)
        if not re.fullmatch(r"[-+]?[0-9]{1,10}", reply):
            raise self.garbled(reply, text)
        return int(reply)

    def order(self, *commands: str) -> None:
        """Send each command, and raise if the instrument has an error to report after it."""
        for command in commands:
            # One write: a write followed by a query stalls for 40 ms on TCP.
            reply = self.query(f"{command}\nSYST:ERR?")
            if not (code := re.match(r"[-+]?[0-9]{1,6}\b", reply)):
                raise self.garbled(reply, "SYST:ERR?")
            if int(code[0]):
                raise DeviceError(
                    f"{self.options.port} refused {command!r} with {reply[:80]!r}; "
                    "check this instrument's keys and inputs in the rig file"
                )

    def block(self, text: str) -> bytes:
        """The contents of a definite-length block (IEEE 488.2)."""
        self.link.send(f"{text}\n".encode())
        what = "the answer to " + repr(text.split("\n")[-1])
        head = self.link.take(2, what)
        if re.fullmatch(rb"#[1-9]", head):
            head += self.link.take(int(head[1:]), what)
        if not re.fullmatch(rb"#[1-9]\d+", head) or int(head[2:]) > _LONGEST_BLOCK:
            raise self.garbled(head.decode("latin-1"), text)
        data = self.link.take(int(head[2:]), what)
        if tail := self.link.expect(rb"\A([^\n]*)\n", what)[1].strip():
            raise self.garbled(tail.decode("latin-1"), text)
        return data

    def garbled(self, reply: str, query: str) -> DeviceError:
        asked = query.split("\n")[-1]
        return DeviceError(
            f"unreadable answer {reply[:60]!r} from {self.options.port} to {asked!r}; "
            "check the cable, and that no other program is using the instrument"
        )
