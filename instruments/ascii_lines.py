"""Any device that sends its readings as lines of text, by itself or when asked."""

import math
import re
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from towlab.instruments.base import StreamOrPolledDriver, require_inputs
from towlab.instruments.driver import Context, DeviceError, Input, Layout
from towlab.instruments.lines import NUMBER, Command, LineDecoder
from towlab.instruments.link import SerialOptions

_PLACES = frozenset(str(place) for place in range(1, 101))
_ENDINGS = {"cr": "\r", "lf": "\n", "crlf": "\r\n", "none": ""}
_LINE = rb"(?<![^\r\n])([^\r\n]+)[\r\n]"  # anchored, or an endless line costs n²
# An optional label, the sign (balances pad after it), the number, and an optional unit.
_FIELD = re.compile(
    r"(?P<label>[A-Za-z][\w ]{0,30}[=:]|[A-Za-z]+ |) *"
    rf"(?P<sign>[-+] *|)(?![-+])(?P<number>{NUMBER}) *"
    r"(?P<unit>(?![eE]$)[A-Za-z%°µ][A-Za-z%°µ/²³]*(?:/[a-z]+\^?[23])?|)",
    re.ASCII,
)


class AsciiOptions(SerialOptions):
    rate: float = Field(default=10.0, ge=0.001, le=100_000)
    fields: int | None = Field(default=None, ge=1, le=100, description="In every line.")
    separator: Literal[",", ";", "\t", " ", "|"] | None = None
    decimal: Literal[".", ","] = "."
    overload: Command | None = Field(default=None, description="Text that marks an overload.")
    setup: tuple[Command, ...] = Field(default=(), description="Sent after connecting.")
    query: Command | None = Field(default=None, description="Sent for each line, if any is.")
    stop: Command | None = Field(default=None, description="Sent before disconnecting.")
    line_ending: Literal["cr", "lf", "crlf", "none"] = "crlf"

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.separator == self.decimal:
            raise ValueError("`separator` and `decimal` cannot both be a comma")
        return self


class AsciiLines(StreamOrPolledDriver[AsciiOptions]):
    """Inputs are the places of fields in a line, from 1."""

    options_type = AsciiOptions

    def __init__(self, options: AsciiOptions, inputs: Sequence[str], context: Context) -> None:
        super().__init__(options, inputs, context)
        require_inputs(inputs, _PLACES, "the fields of a line, from 1 to 100")
        self._places = [int(name) - 1 for name in inputs]
        self._count = options.fields or max(self._places) + 1
        if max(self._places) >= self._count:
            raise ValueError(f"input {max(self._places) + 1} is past `fields` = {self._count}")
        usual = "[,;\t]" if options.decimal == "." else "[;\t]"
        special = {None: usual, " ": r"\s+", "|": r"\|"}
        self._separator = re.compile(special.get(options.separator) or str(options.separator))
        self.streaming = options.query is None
        self._labels: dict[int, str] = {}
        self._units: dict[int, str] = {}

    def parse(self, line: str) -> list[float]:
        """The inputs' values. Insisting on the count of fields catches a decimal comma."""
        fields = self._separator.split(line.strip(" \x00\x02\x03").replace("Â", ""))  # of UTF-8's °
        if len(fields) == self._count + 1 and not fields[-1]:
            fields.pop()
        marker = self.options.overload
        if len(fields) != self._count:
            if marker and marker in line:
                return [math.inf] * len(self._places)
            raise ValueError(f"it has {len(fields)} fields, not {self._count}")
        unused = (field for place, field in enumerate(fields) if place not in self._places)
        if marker and any(marker in field for field in unused):  # as in a status field
            return [math.inf] * len(self._places)
        return [self._value(place, fields[place].strip()) for place in self._places]

    def start(self) -> Layout:
        for command in self.options.setup:
            self.link.send(self._encoded(command))
            self.link.pause(0.1)
        self.link.discard()
        self._await_reading()
        self.decoder = LineDecoder(self.parse, cut=False)
        inputs = [Input(name, self._units.get(int(name) - 1, "")) for name in self.inputs]
        return Layout("lines of text", self.options.rate, inputs)

    def stop(self) -> None:
        if self.options.stop:
            self.link.send(self._encoded(self.options.stop))

    def poll(self) -> list[float]:
        line = self._line()
        try:
            return self.parse(line)
        except ValueError as error:
            raise self._misfit(line, error) from None

    def _await_reading(self) -> None:
        """Get past a cut first line and any greeting, or say why the lines do not fit."""
        first = self._line()
        for remaining in reversed(range(10)):
            line = self._line()
            try:
                self.parse(line)
            except ValueError as error:
                if not remaining or line == first:
                    raise self._misfit(line, error) from None
            else:
                return

    def _line(self) -> str:
        if self.options.query:
            self.link.discard()
            reply = self.link.ask(self._encoded(self.options.query), _LINE)
        else:
            wait = 1 / self.options.rate / self.context.clock.speed
            reply = self.link.expect(_LINE, "a wait for a line (does it need a `query`?)", wait)
        return reply[1][:2000].decode("latin-1")

    def _value(self, place: int, field: str) -> float:
        if self.options.overload and self.options.overload in field:
            return math.inf
        if field.lower() in ("", "nan", "inf", "-inf"):
            return float(field or "nan")
        # Beside a decimal comma a point may group thousands; swapping the two refuses it.
        swapped = str.maketrans(",.", ".,") if self.options.decimal == "," else {}
        if not (match := _FIELD.fullmatch(field.translate(swapped))):
            raise ValueError(f"{field[:30]!r} is not a number")
        # "Err 05" in place of "NET 1.2", or pounds after kilograms, must not pass for a reading.
        # A missing unit may: balances leave it out while they settle.
        label, unit = match["label"], match["unit"]
        if self._labels.setdefault(place, label) != label:
            return math.nan
        if unit and self._units.setdefault(place, unit) != unit:
            return math.nan
        return float(match["sign"].strip() + match["number"])

    def _encoded(self, command: str) -> bytes:
        return (command + _ENDINGS[self.options.line_ending]).encode()

    def _misfit(self, line: str, error: ValueError) -> DeviceError:
        if not re.fullmatch(r"[ -~\t°µÂ]*", line):
            return self.link.unexpected(line.encode("latin-1"), "a wait for a line")
        return DeviceError(
            f"{self.options.port} sends {line[:60]!r}: {error}; check that it is the right "
            "device, and the rig's `fields`, `separator` and `decimal`"
        )
