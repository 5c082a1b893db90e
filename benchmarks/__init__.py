"""Speed, memory and statistical coverage. Each module's `measure()` returns Measurements."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """`value` is as it should be printed. `met` is None where there is no target."""

    name: str
    value: str
    target: str = ""
    met: bool | None = None
