"""A device that sends lines of numbers in the form that the rig describes."""

import math

import numpy as np

from towlab.sim.devices.device import PACE_FAULTS, Device
from towlab.sim.world import Floats


class AsciiLines(Device):
    reset_hangs_up = False

    def power_on(self) -> None:
        if not self.options.get("query"):
            self.pacer.start(self.clock.now(), self.options.get("rate", 10.0))
        else:
            self.faults -= PACE_FAULTS

    def receive(self, data: bytes) -> bytes:
        # Found by its text, since the rig may end its commands with nothing at all.
        if not (query := self.options.get("query")):
            return b""
        *asked, rest = (self.received + data).split(query.encode())
        self.received = rest[-len(query) :]
        return self.encode(np.full(len(asked), self.clock.now())) if asked else b""

    def encode(self, times: Floats) -> bytes:
        count = self.options.get("fields") or max(map(int, self.wiring), default=1)
        decimal = self.options.get("decimal", ".")
        separator = self.options.get("separator") or (";" if decimal == "," else ",")
        overload = self.options.get("overload") or "inf"
        table = np.column_stack([self.sense(str(place + 1), times) for place in range(count)])
        return "".join(
            separator.join(
                overload if math.isinf(value) else f"{value:.8g}".replace(".", decimal)
                for value in row
            )
            + "\r\n"
            for row in table.tolist()
        ).encode()
