"""Any SCPI instrument, asked for one number per input."""

from collections.abc import Sequence

from pydantic import Field

from towlab.instruments.base import PolledDriver, require_inputs
from towlab.instruments.driver import Context, DeviceError, Input, Layout
from towlab.instruments.lines import Command
from towlab.instruments.scpi import ScpiDriver, VisaOptions, reading


class ScpiOptions(VisaOptions):
    rate: float = Field(default=1.0, ge=0.001, le=1000)
    queries: dict[str, Command] = Field(min_length=1, description="By the name of each input.")
    setup: tuple[Command, ...] = Field(default=(), description="Sent after connecting.")
    identity: str = Field(default="", description="Text that the answer to *IDN? must hold.")


class PolledScpi(PolledDriver[ScpiOptions], ScpiDriver[ScpiOptions]):
    options_type = ScpiOptions

    def __init__(self, options: ScpiOptions, inputs: Sequence[str], context: Context) -> None:
        super().__init__(options, inputs, context)
        require_inputs(inputs, options.queries)
        if asking := [command for command in options.setup if "?" in command]:
            raise ValueError(f"`setup` has the query {asking[0]!r}; only `queries` may ask")

    def start(self) -> Layout:
        identity = self.identify()
        if self.options.identity.lower() not in identity.lower():
            raise self.link.wrong_device(f"is {identity!r}, not {self.options.identity!r}")
        if self.options.setup:
            self.link.send(b"*CLS\n")
            self.order(*self.options.setup)
        self.poll()
        # A query with two answers would shift every reading after it by one.
        if (reply := self.query("*IDN?")) != identity:
            raise DeviceError(
                f"{self.options.port} also answered {reply[:40]!r}; "
                "each of `queries` must give just one number"
            )
        settings = {name: self.options.queries[name] for name in self.inputs}
        return Layout(identity, self.options.rate, [Input(name) for name in self.inputs], settings)

    def poll(self) -> list[float]:
        return [self._number(self.options.queries[name]) for name in self.inputs]

    def _number(self, query: str) -> float:
        reply = self.query(query)
        try:
            return reading(reply)
        except ValueError:
            raise DeviceError(
                f"{self.options.port} answered {query!r} with {reply[:60]!r}, which is not one "
                "number; check the query and the cable"
            ) from None
