"""Any Modbus RTU or TCP device. pymodbus builds and checks the frames; the port is our own."""

import math
import re
import struct
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from towlab.instruments.base import PolledDriver, require_inputs
from towlab.instruments.driver import Context, DeviceError, Input, Layout
from towlab.instruments.link import Link, SerialOptions

_FORMS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_EXCEPTIONS = {
    1: "it does not have that `table`",
    2: "it has no such `address` (addresses count from 0, so register 40001 is 0)",
    6: "it is busy",
    10: "the gateway has no path to that `device_id`",
    11: "nothing behind the gateway has that `device_id`",
}


class Register(BaseModel):
    model_config = SerialOptions.model_config

    address: int = Field(ge=0, le=0xFFFF)
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] = "int16"
    table: Literal["holding", "input"] = "holding"
    word_order: Literal["big", "little"] = "big"
    overload: tuple[float, ...] = Field(default=(), description="Values that mean an overload.")

    @property
    def words(self) -> int:
        return struct.calcsize(">" + _FORMS[self.type]) // 2

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.address + self.words > 0x10000:
            raise ValueError(f"a {self.type} at {self.address} runs past the last register")
        return self

    def value(self, words: Sequence[int]) -> float:
        ordered = words if self.word_order == "big" else words[::-1]
        (value,) = struct.unpack(">" + _FORMS[self.type], struct.pack(f">{len(words)}H", *ordered))
        # A float32's marker, such as 9999.9, is not exactly the number that was typed.
        tolerance = 1e-7 if self.type == "float32" else 0.0
        marked = any(math.isclose(value, marker, rel_tol=tolerance) for marker in self.overload)
        return math.inf if marked else float(value)


class ModbusOptions(SerialOptions):
    rate: float = Field(default=1.0, ge=0.001, le=1000)
    device_id: int = Field(default=1, ge=0, le=255)
    registers: dict[str, Register] = Field(min_length=1, description="By the name of each input.")


class Modbus(PolledDriver[ModbusOptions]):
    """A port of `tcp://host:502` is Modbus TCP; any other is RTU. It only ever reads."""

    options_type = ModbusOptions

    def __init__(self, options: ModbusOptions, inputs: Sequence[str], context: Context) -> None:
        super().__init__(options, inputs, context)
        require_inputs(inputs, options.registers)
        if find_spec("pymodbus") is None:
            raise ValueError("the modbus driver needs a library: pip install pymodbus")
        self._tcp = options.port.lower().startswith("tcp://")
        if not self._tcp and not 1 <= options.device_id <= 247:
            raise ValueError("on a serial line `device_id` must be from 1 to 247")
        self._transaction = 0

    def open_link(self) -> Link:
        from towlab.instruments.serial_link import SerialLink

        port = self.options.port
        if self._tcp:
            port = "socket" + port[3:] + ("" if re.search(r":\d+$", port) else ":502")
        return SerialLink(self.options, self.context, port)

    def start(self) -> Layout:
        self.link.pause(0.1)  # for a late reply to an earlier connection, which RTU cannot tell
        self.poll()
        return Layout(
            f"Modbus {'TCP' if self._tcp else 'RTU'} device {self.options.device_id}",
            self.options.rate,
            [Input(name) for name in self.inputs],
            {name: self.options.registers[name].model_dump() for name in self.inputs},
        )

    def poll(self) -> list[float]:
        return [self._read(self.options.registers[name]) for name in self.inputs]

    def _read(self, register: Register) -> float:
        from pymodbus.framer import FramerRTU, FramerSocket
        from pymodbus.pdu import DecodePDU
        from pymodbus.pdu import register_message as messages

        device = self.options.device_id
        self._transaction = self._transaction % 65_000 + 1
        holding = register.table == "holding"
        kind = (
            messages.ReadHoldingRegistersRequest if holding else messages.ReadInputRegistersRequest
        )
        request = kind(
            address=register.address,
            count=register.words,
            dev_id=device,
            transaction_id=self._transaction,
        )
        framer = (FramerSocket if self._tcp else FramerRTU)(DecodePDU(False))
        if not self._tcp:
            self.link.pause(self.options.frame_gap)
        self.link.discard()
        what = f"the request for register {register.address} of `device_id` {device}"
        form = self._reply_form(request.function_code, 2 * register.words)
        frame = self.link.ask(framer.buildFrame(request), form, what)[0]
        _, reply = framer.handleFrame(frame, 0, 0)
        if reply is None:
            raise self.link.unexpected(frame, what)
        if reply.isError():
            cause = _EXCEPTIONS.get(reply.exception_code, "see its manual")
            raise DeviceError(
                f"{self.options.port} refused {what} (exception {reply.exception_code}): {cause}"
            )
        return register.value(reply.registers)

    def _reply_form(self, function: int, size: int) -> bytes:
        """The shape of the one reply, or refusal, that fits the request."""
        device = self.options.device_id
        reply = re.escape(bytes([device, function, size])) + b".{%d}" % size
        refusal = re.escape(bytes([device, function | 0x80])) + b"."
        if not self._tcp:
            return b"(?:%s|%s).." % (reply, refusal)
        header = re.escape(struct.pack(">HHB", self._transaction, 0, 0))
        return b"%s(?:\\x%02x%s|\\x03%s)" % (header, size + 3, reply, refusal)
