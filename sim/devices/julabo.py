"""A JULABO circulator under remote control, with a range of -90 to 200 °C. Inputs are in °C."""

import math

from towlab.sim.devices.device import LINK_FAULTS, Device


class Julabo(Device):
    """An overload is a failed sensor: dashes for its readings, and an alarm."""

    faults = LINK_FAULTS | {"overload"}
    reset_hangs_up = False
    noise = 0.01

    def power_on(self) -> None:
        self.remote = True  # chosen on the keypad
        self._running = False
        self._setpoint = 20.0
        self._complaint = ""

    def answer(self, command: str) -> bytes:
        name, _, given = command.upper().partition(" ")
        if name.startswith("OUT_"):
            self._complaint = self._set(name, given)
            return b""
        if (reply := self._query(name)) is None:
            self._complaint = "-08 INVALID COMMAND"
            return b""
        return f"{reply}\r\n".encode()

    def _query(self, name: str) -> str | None:
        match name:
            case "VERSION":
                return "JULABO SIMULATED CIRCULATOR VERSION 5.0"
            case "STATUS":
                return self._status()
            case "IN_PV_00":
                return self._shown(self.sense_now("bath"))
            case "IN_PV_02":
                return self._shown(self.sense_now("external"))
            case "IN_SP_00":
                return self._shown(self._setpoint)
            case "IN_MODE_05":
                return str(int(self._running))
        return None

    def _shown(self, celsius: float) -> str:
        value = celsius * 1.8 + 32 if self.options.get("fahrenheit") else celsius
        return f"{value:.2f}" if math.isfinite(value) else "---.--"

    def _status(self) -> str:
        complaint, self._complaint = self._complaint, ""
        if complaint or self.overloaded:
            return complaint or "-05 WORKING SENSOR ALARM"
        control, state = "REMOTE" if self.remote else "MANUAL", "START" if self._running else "STOP"
        return f"{2 * self.remote + self._running:02d} {control} {state}"

    def _set(self, name: str, given: str) -> str:
        """The complaint that the next STATUS will make, if any."""
        if not self.remote:
            return "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
        if name == "OUT_MODE_05" and given in ("0", "1"):
            self._running = given == "1"
        elif name == "OUT_SP_00" and given.removeprefix("-").replace(".", "", 1).isdecimal():
            value = (float(given) - 32) / 1.8 if self.options.get("fahrenheit") else float(given)
            if not -90 <= value <= 200:
                return "-10 VALUE TOO SMALL" if value < 0 else "-11 VALUE TOO LARGE"
            self._setpoint = value
        else:
            return "-08 INVALID COMMAND"
        if self._running:
            self.world.control("setpoint", self._setpoint, self.clock.now())
        return ""
