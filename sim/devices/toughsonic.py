"""Senix ToughSonic. Inputs are distances in mm.

A lone sensor at address 1 is set to stream; any others share a Modbus line.
"""

import numpy as np

from towlab.sim.devices.device import PACE_FAULTS, Device
from towlab.sim.devices.rtu import requests, sealed
from towlab.sim.world import Floats


class ToughSonic(Device):
    reset_hangs_up = False

    def power_on(self) -> None:
        if set(self.wiring) <= {"1"}:
            self.pacer.start(self.clock.now(), self.options.get("rate", 20.0))
        else:
            self.faults -= PACE_FAULTS

    def encode(self, times: Floats) -> bytes:
        return b"".join(b"%05d\r" % count for count in self._counts("1", times, 99_999))

    def receive(self, data: bytes) -> bytes:
        if self.pacer.running:
            return b""
        found, self.received = requests(self.received + data)
        return b"".join(self._reply(asked) for asked in found if str(asked[0]) in self.wiring)

    def _reply(self, asked: bytes) -> bytes:
        register = self.options.get("distance_register", 0x0208)
        if asked[1:] != bytes([3, register >> 8, register & 0xFF, 0, 1]):
            return sealed(bytes([asked[0], asked[1] | 0x80, 2]))  # assumed: the usual exception
        (count,) = self._counts(str(asked[0]), np.array([self.clock.now()]), 0xFFFF)
        return sealed(bytes([asked[0], 3, 2, count >> 8, count & 0xFF]))

    def _counts(self, name: str, times: Floats, most: int) -> list[int]:
        # With nothing wired it looks at still water 500 mm away.
        distance = self.sense(name, times) + (0 if name in self.wiring else 500)
        counts = np.round(distance / self.options.get("count_mm", 0.0859536))
        # Assumed: zero when there is no echo.
        return list(np.where((counts > 0) & (counts <= most), counts, 0).astype(int).tolist())
