"""A campaign's broken Charpy bars, as every later analysis sees them."""

from dataclasses import dataclass

from towlab.analysis.results import Caveat
from towlab.daq.particulars.materials import Specimen
from towlab.lab.source import Source


@dataclass(frozen=True)
class Bar:
    """One break, in J, °C, % and m; what is not known is None.

    `temperature` is the measured one, or else the `specified_temperature`. A bar that stopped the
    hammer has no `energy`: it took more than `at_least`.
    """

    label: str
    run: int | None
    specimen: Specimen
    temperature: float | None
    energy: float | None
    shear: float | None = None
    lateral_expansion: float | None = None
    specified_temperature: float | None = None
    at_least: float | None = None
    flags: tuple[Caveat, ...] = ()

    @property
    def usable(self) -> bool:
        """Whether it is a point on a transition curve."""
        return self.energy is not None and self.temperature is not None

    def flagged(self, code: str) -> bool:
        return any(flag.code == code for flag in self.flags)


def campaign_bars(source: Source) -> list[Bar]:
    """Every test bar, in the order of its run. Their flags join the source's warnings."""
    bars = []
    for record in source.records("charpy"):
        subject, typed = record.subject, record.details
        specimen = Specimen(**subject.particulars) if subject else Specimen()
        temperature = typed.get("temperature")
        bars.append(Bar(subject.name if subject else record.label, record.run and record.run.id,
                        specimen, temperature, typed.get("energy"), typed.get("shear"),
                        typed.get("lateral_expansion"), temperature))  # fmt: skip
    return bars
