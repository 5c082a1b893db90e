"""What simulated SCPI instruments share: the common commands and the error queue."""

from abc import abstractmethod

from towlab.sim.devices.device import Device

UNDEFINED = '-113,"Undefined header"'
OUT_OF_RANGE = '-222,"Data out of range"'


class Refused(Exception):
    """Its text goes to the error queue."""


class ScpiDevice(Device):
    """Knows commands by their short forms only."""

    address = "TCPIP0::127.0.0.1::{}::SOCKET"
    identity = ""

    def power_on(self) -> None:
        self._errors: list[str] = []
        self.preset()

    @abstractmethod
    def preset(self) -> None:
        """What `*RST` does."""

    @abstractmethod
    def obey(self, header: str, given: str) -> str | bytes | None:
        """The reply, if any, to a command with this upper-case header and these parameters."""

    def answer(self, command: str) -> bytes:
        header, _, given = command.strip().partition(" ")
        try:
            reply = self._common(header.upper().removeprefix(":"), given.strip())
        except (Refused, ValueError) as error:
            self._errors.append(str(error) if isinstance(error, Refused) else OUT_OF_RANGE)
            self._errors[10:] = []
            return b""
        if reply is None:
            return b""
        return (reply.encode() if isinstance(reply, str) else reply) + b"\n"

    def _common(self, header: str, given: str) -> str | bytes | None:
        match header:
            case "*IDN?":
                return self.identity
            case "*OPC?":
                return None if self.pacer.running else "+1"  # it would wait for the scan's end
            case "SYST:ERR?":
                return self._errors.pop(0) if self._errors else '+0,"No error"'
            case "*CLS":
                self._errors.clear()
            case "*RST":
                self.preset()
            case _:
                return self.obey(header, given)
        return None
