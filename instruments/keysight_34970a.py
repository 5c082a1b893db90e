"""Keysight 34970A and 34972A: timed sweeps of temperatures and voltages, fetched from memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from pydantic import Field

from towlab.instruments.base import LONGEST_WAIT, block_of, require_inputs
from towlab.instruments.driver import Context, DeviceError, Input, Layout, Notice, Reading
from towlab.instruments.scpi import ScpiDriver, VisaOptions, reading

Sensor = Literal["B", "E", "J", "K", "N", "R", "S", "T", "rtd", "rtd4", "thermistor", "volts"]

_CHANNELS = frozenset(f"{slot}{number:02d}" for slot in (1, 2, 3) for number in range(1, 41))
_FUNCTIONS = {
    "rtd": "TEMP RTD,85,",
    "rtd4": "TEMP FRTD,85,",
    "thermistor": "TEMP THER,5000,",
    "volts": "VOLT:DC ",
}
_SCANNING, _MEMORY_OVERFLOW = 1 << 4, 1 << 12
_BATCH = 500  # readings


class Keysight34970AOptions(VisaOptions):
    rate: float = Field(default=1.0, ge=1 / 359_999, le=250)
    baud: int = Field(default=57_600, gt=0, le=115_200)
    flow_control: Literal["none", "rtscts", "xonxoff"] = "xonxoff"
    sensor: Sensor = Field(default="K", description="What is on inputs not named in `sensors`.")
    sensors: dict[str, Sensor] = Field(default_factory=dict)


def parse_readings(data: bytes) -> list[tuple[float, float, str]]:
    """The value, time and channel of each reading. ValueError if any is malformed."""
    fields = data.decode("ascii").split(",") if data else []
    triples = zip(fields[::3], fields[1::3], fields[2::3], strict=True)
    found = [
        (reading(value.strip().partition(" ")[0]), reading(time), channel.strip())
        for value, time, channel in triples
    ]
    if not all(math.isfinite(time) and channel in _CHANNELS for _, time, channel in found):
        raise ValueError("not a time and a channel")
    return found


class Keysight34970A(ScpiDriver[Keysight34970AOptions]):
    options_type = Keysight34970AOptions

    def __init__(
        self, options: Keysight34970AOptions, inputs: Sequence[str], context: Context
    ) -> None:
        super().__init__(options, inputs, context)
        listing = "101 to 140, 201 to 240 and 301 to 340"
        require_inputs(inputs, _CHANNELS, listing)
        require_inputs([*inputs, *options.sensors], _CHANNELS, listing)
        self._sensors = {name: options.sensors.get(name, options.sensor) for name in sorted(inputs)}

    def start(self) -> Layout:
        identity = self.identify()
        if identity.split(",")[1].strip() not in ("34970A", "34972A"):
            raise self.link.wrong_device(f"is {identity!r}, not a 34970A or 34972A")
        interval = round(1 / self.options.rate, 3)
        self.order(
            "ABOR\n*RST\n*CLS",
            *self._configuration(),
            # Every CONF undoes the scan list, the format and the trigger, so they come last.
            f"ROUT:SCAN (@{','.join(self._sensors)})",
            "FORM:READ:CHAN ON",
            "FORM:READ:TIME ON",
            "FORM:READ:TIME:TYPE REL",
            "TRIG:SOUR TIM",
            f"TRIG:TIM {interval:.3f}",
            "TRIG:COUN INF",
            "INIT",
        )
        self._sweep: dict[str, float] = {}
        self._sweep_time = 0.0
        self._last_time: float | None = None
        self._due = self._heard = self.context.clock.now()
        inputs = [Input(n, "V" if self._sensors[n] == "volts" else "°C") for n in self.inputs]
        return Layout(identity, 1 / interval, inputs, {"sensors": self._sensors})

    def stop(self) -> None:
        self.link.send(b"ABOR\n")

    def read(self) -> Sequence[Reading]:
        if not self.wait_until(self._due):
            return []
        clock, period = self.context.clock, 1 / self.layout.rate
        stored = self.integer("DATA:POIN?")
        self._due = clock.now() + 0.75 * LONGEST_WAIT * clock.speed
        if stored <= 0:
            if clock.now() > self._heard + 1.5 * period:
                self._check_scanning()
            return []
        self._heard = clock.now()
        if stored > _BATCH:
            self._due = self._heard
        request = f"R? {min(stored, _BATCH)}"
        data = self.block(request)
        try:
            readings = [item for sweep in self._sweeps(data) for item in self._place(*sweep)]
        except ValueError:
            raise self.garbled(data.decode("latin-1"), request) from None
        if stored <= _BATCH and not self._sweep:  # nothing more can come for a while
            self._due = max(self._due, self._heard + 0.5 * period)
        return readings

    def _configuration(self) -> Iterator[str]:
        for name, sensor in self._sensors.items():
            yield f"CONF:{_FUNCTIONS.get(sensor, f'TEMP TC,{sensor},')}(@{name})"
            if sensor not in _FUNCTIONS:
                yield f"TEMP:TRAN:TC:RJUN:TYPE INT,(@{name})"  # *RST fixes the junction at 0 °C
                yield f"TEMP:TRAN:TC:CHEC ON,(@{name})"  # or an open couple reads as a number
            if sensor != "volts":
                yield f"UNIT:TEMP C,(@{name})"

    def _check_scanning(self) -> None:
        self._heard = self.context.clock.now()
        if not self.integer("STAT:OPER:COND?") & _SCANNING:
            raise DeviceError(
                "the 34970A has stopped scanning; it was reset, or stopped from its front panel"
            )

    def _sweeps(self, data: bytes) -> Iterator[tuple[float, list[float]]]:
        """Whole sweeps and their times. A batch may end, or an overflow begin, within one."""
        order = list(self._sensors)
        for value, time, channel in parse_readings(data):
            if channel == order[0]:
                self._sweep, self._sweep_time = {}, time
            stale = time - self._sweep_time > 1.5 / self.layout.rate + len(order)
            if channel != order[len(self._sweep)] or stale:
                self._sweep = {}
                continue
            self._sweep[channel] = value
            if len(self._sweep) == len(order):
                sweep, self._sweep = self._sweep, {}
                yield self._sweep_time, [sweep[name] for name in self.inputs]

    def _place(self, time: float, row: list[float]) -> list[Reading]:
        """The sweep as a block, after what its time stamp says about the one before."""
        period = 1 / self.layout.rate
        step = period if self._last_time is None else time - self._last_time
        self._last_time = time
        if abs(step - period) <= 0.05 * period + 0.002:
            return [block_of([row])]
        if step <= 0:
            raise DeviceError("the 34970A's scan was restarted, probably from its front panel")
        if step > 1.5 * period and self.integer("STAT:QUES:COND?") & _MEMORY_OVERFLOW:
            return [block_of([row], round(step / period) - 1, "the 34970A's memory overflowed")]
        # Asked for more than it can do, the scanner goes at its own pace and reports no error.
        self.layout = replace(self.layout, rate=1 / step)
        message = (
            f"the 34970A sweeps at {1 / step:.3g} Hz, not {1 / period:.3g} Hz; "
            "lower `rate` or scan fewer inputs"
        )
        return [Notice(message, alarm=True), self.layout, block_of([row])]
