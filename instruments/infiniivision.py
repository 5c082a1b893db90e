"""Keysight InfiniiVision X-Series oscilloscopes: one triggered capture after another."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from towlab.instruments.driver import (
    GOOD,
    NO_READING,
    OVERLOAD,
    Block,
    Context,
    DeviceError,
    Input,
    Layout,
    Notice,
    Reading,
)
from towlab.instruments.scpi import ScpiDriver, VisaOptions, reading

_RUNNING = 1 << 3
_POLL = 0.015  # real s; a capture is dated no better than this
_MOST_POINTS = 8_000_000
_ATTEMPTS = 3  # connections over which a waiting capture is asked for


class InfiniiVisionOptions(VisaOptions):
    rate: float = Field(default=1e6, gt=0, le=5e9, description="The least that is wanted.")
    timeout: float = Field(default=5.0, gt=0, le=120)
    duration: float = Field(default=0.01, ge=1e-7, le=500, description="Of a capture, in s.")
    pre_trigger: float = Field(default=0.001, ge=0, description="Its part before the trigger.")
    volt_range: float = Field(default=8.0, gt=0, description="Volts from bottom to top.")
    volt_offset: float = Field(default=0.0, description="Volts at the centre.")
    trigger_input: Literal["1", "2", "3", "4"] | None = None
    trigger_level: float = Field(default=0.5, description="Volts.")
    trigger_slope: Literal["rising", "falling"] = "rising"

    @field_validator("trigger_input", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pre_trigger >= self.duration:
            raise ValueError("`pre_trigger` must be shorter than `duration`")
        if self.rate * self.duration > _MOST_POINTS:
            raise ValueError("`rate` × `duration` is over 8 million points; lower one of them")
        if abs(self.trigger_level - self.volt_offset) >= self.volt_range / 2:
            raise ValueError(
                "`trigger_level` is off the screen, which spans `volt_offset` ± `volt_range` / 2"
            )
        return self


@dataclass(frozen=True)
class Preamble:
    """How to read a waveform: `code * scale + offset` is in volts."""

    points: int
    interval: float
    first_time: float
    scale: float
    offset: float

    @classmethod
    def parse(cls, text: str) -> Self:
        numbers = [reading(field) for field in text.split(",")]
        form, _, points, _, dx, x0, x_reference, dy, y0, y_reference = numbers
        if not all(map(math.isfinite, numbers)) or form != 1 or min(points, dx, dy) <= 0:
            raise ValueError("not the preamble of 16-bit data")
        return cls(int(points), dx, x0 - x_reference * dx, dy, y0 - y_reference * dy)


def code_flags(codes: NDArray[np.uint16]) -> NDArray[np.uint8] | None:
    """Holes and clipping. Words are left-justified, so the top and bottom steps count too."""
    flags = np.full(codes.shape, GOOD, np.uint8)
    flags[(codes <= 0x0100) | (codes >= 0xFF00)] = OVERLOAD
    flags[codes == 0] = NO_READING
    return flags if flags.any() else None


class InfiniiVision(ScpiDriver[InfiniiVisionOptions]):
    options_type = InfiniiVisionOptions
    input_names = tuple("1234")

    def __init__(
        self, options: InfiniiVisionOptions, inputs: Sequence[str], context: Context
    ) -> None:
        super().__init__(options, inputs, context)
        # These outlive a connection: a shot stays in the scope until it is armed again.
        self._armed = False
        self._triggered: float | None = None
        self._attempts = 0

    def start(self) -> Layout:
        identity = self.identify()
        if not re.match(r"(?i)(KEYSIGHT|AGILENT)[^,]*, ?(DSO|MSO|EDU)", identity):
            raise self.link.wrong_device(f"is {identity!r}, not an InfiniiVision oscilloscope")
        inputs = [Input(name, "V") for name in self.inputs]
        self.layout = Layout(identity, self.options.rate, inputs, self._settings(), burst=True)
        self._waiting: list[Reading] = []
        if self._armed:
            self._rescue()
        if self._triggered is None:
            self._set_up()
        self._due = self.context.clock.now()
        return self.layout

    def read(self) -> Sequence[Reading]:
        clock = self.context.clock
        if self._waiting:
            notices, self._waiting = self._waiting, []
            return notices
        if not self._armed:
            self._set_up()  # in full, in case its knobs were turned while looking at the last
        if not self.wait_until(self._due):
            return []
        self._due = clock.now() + _POLL * clock.speed
        running = self.integer(":OPER:COND?") & _RUNNING
        self._note_trigger()
        if self._triggered is None:
            self._armed = bool(running)
            return [] if running else [Notice("the oscilloscope was stopped; it is armed again")]
        if running:
            patience = self.options.duration + self.options.timeout * clock.speed
            if clock.now() > self._triggered + patience:
                self._armed, self._triggered = False, None
                return [Notice("the oscilloscope was left running; it is armed again", alarm=True)]
            return []
        capture = self._capture(self._triggered)
        self._armed, self._triggered, self._attempts = False, None, 0
        return capture

    def _note_trigger(self) -> None:
        if self.integer(":TER?") and self._triggered is None:
            self._triggered = self.context.clock.now()

    def _rescue(self) -> None:
        """Keep a shot that was taken while the connection was down."""
        self._note_trigger()
        if self._triggered is None:
            return
        self._attempts += 1
        if self.integer(":OPER:COND?") & _RUNNING or self._attempts > _ATTEMPTS:
            self._triggered, self._attempts = None, 0
            message = "the oscilloscope triggered, but its capture could not be read"
        else:
            message = "a capture was read after reconnecting, so its time of day may be late"
        self._waiting.append(Notice(message, alarm=True))

    def _settings(self) -> dict[str, float]:
        options = self.options
        return {"xorigin": -options.pre_trigger, "trigger_level": options.trigger_level}

    def _set_up(self) -> None:
        options = self.options
        source = options.trigger_input or self.inputs[0]
        self.order(
            "*CLS\n:STOP",
            *(
                f":CHAN{name}:{setting}"
                for name in dict.fromkeys((*self.inputs, source))
                for setting in (
                    "DISP 1",
                    f"RANG {options.volt_range:.6E}",
                    f"OFFS {options.volt_offset:.6E}",
                )
            ),
            f":TIM:RANG {options.duration:.6E}",
            ":TIM:REF CENT",
            f":TIM:POS {options.duration / 2 - options.pre_trigger:.6E}",
            ":TRIG:MODE EDGE",
            f":TRIG:EDGE:SOUR CHAN{source}",
            f":TRIG:EDGE:LEV {options.trigger_level:.6E}",
            f":TRIG:SLOP {'POS' if options.trigger_slope == 'rising' else 'NEG'}",
        )
        self.integer("*OPC?")
        self.integer(":TER?")  # reading clears these two
        self.integer(":AER?")
        clock = self.context.clock
        deadline = clock.now() + options.duration + options.timeout * clock.speed
        armed = self.integer(":SING\n:AER?")
        while not armed:
            if clock.now() > deadline:
                raise DeviceError("the oscilloscope did not arm; press Default Setup on it")
            self.link.pause(0.01)
            armed = self.integer(":AER?")
        self._armed = True

    def _capture(self, triggered: float) -> list[Reading]:
        preambles, columns = zip(*map(self._waveform, self.inputs), strict=True)
        first = preambles[0]
        if len({(len(c), p.interval) for p, c in zip(preambles, columns, strict=True)}) > 1:
            raise DeviceError("the oscilloscope's channels differ in length; press Default Setup")
        # Averaged down here, because asking the scope for fewer points skips them unfiltered.
        group = min(
            max(1, math.floor(1.000001 / (first.interval * self.options.rate))), first.points
        )
        codes = np.column_stack(columns)[: first.points // group * group]
        grouped = (-1, group, len(columns))
        flags = code_flags(codes)
        block = Block(
            codes.reshape(grouped).mean(axis=1).astype(np.float32),
            None if flags is None else flags.reshape(grouped).max(axis=1),
        )
        xorigin = first.first_time + (group - 1) / 2 * first.interval
        ended = triggered + first.first_time + first.points * first.interval
        age = max(0.0, self.context.clock.now() - ended)
        layout = replace(
            self.layout,
            rate=1 / (group * first.interval),
            inputs=[
                Input(name, "V", p.scale, p.offset)
                for name, p in zip(self.inputs, preambles, strict=True)
            ],
            settings=self._settings() | {"xorigin": xorigin, "age": age, "averaged": group},
        )
        return [layout, block]

    def _waveform(self, name: str) -> tuple[Preamble, NDArray[np.uint16]]:
        self.order(
            f":WAV:SOUR CHAN{name}",
            ":WAV:FORM WORD",
            ":WAV:UNS 1",
            ":WAV:BYT LSBF",
            ":WAV:POIN:MODE RAW",
            ":WAV:POIN MAX",
        )
        text = self.query(":WAV:PRE?")
        if "," not in text:  # some models answer "+0" at the first asking
            text = self.query(":WAV:PRE?")
        try:
            preamble = Preamble.parse(text)
        except ValueError:
            raise self.garbled(text, ":WAV:PRE?") from None
        data = self.block(":WAV:DATA?")
        if len(data) != 2 * preamble.points:
            raise self.garbled(f"{len(data)} bytes for {preamble.points} points", ":WAV:DATA?")
        return preamble, np.frombuffer(data, "<u2")
