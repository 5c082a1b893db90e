"""A SCPI meter that knows just the commands and queries which the rig names."""

from towlab.sim.devices.device import LINK_FAULTS
from towlab.sim.devices.scpi import UNDEFINED, Refused, ScpiDevice


class PolledScpi(ScpiDevice):
    faults = LINK_FAULTS | {"overload"}

    def preset(self) -> None:
        model = (self.options.get("identity") or "Meter").replace(",", " ")
        self.identity = f"towlab simulator,{model},0,1.0"
        if "," in self.options.get("identity", ""):
            self.identity = f"{self.options['identity']},0"

    def answer(self, command: str) -> bytes:
        for name, query in self.options["queries"].items():
            if command == query:
                value = self.sense_now(name)
                return f"{value if abs(value) < 1e37 else 9.9e37:+.8E}\n".encode()
        return b"" if command in self.options.get("setup", ()) else super().answer(command)

    def obey(self, header: str, given: str) -> None:
        raise Refused(UNDEFINED)
