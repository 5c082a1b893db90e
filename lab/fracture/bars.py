"""A campaign's broken Charpy bars, as every later analysis sees them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from towlab.analysis.fracture.pendulum import Friction, Swing, absorbed_energy
from towlab.analysis.results import Caveat, DataError
from towlab.daq.errors import InputError
from towlab.daq.particulars.materials import Pendulum, Specimen
from towlab.lab.fracture import conditions
from towlab.lab.fracture.swings import (
    ANGLE,
    FREE_SWING,
    FreeSwing,
    available_energy,
    free_swings,
    moment_of,
    pendulum_of,
    swing_of,
)
from towlab.lab.record import Record
from towlab.lab.source import Source


@dataclass(frozen=True)
class Bar:
    """One break, in J, °C, % and m; what is not known is None.

    `temperature` is the measured one, or else the `specified_temperature`. A bar that stopped the
    hammer has no `energy`: it took more than `at_least`. `friction` was taken off the energy.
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
    swing: Swing | None = None
    friction: float | None = None
    transfer_time: float | None = None

    @property
    def usable(self) -> bool:
        """Whether it is a point on a transition curve."""
        return self.energy is not None and self.temperature is not None

    @property
    def title(self) -> str:
        """For messages, since a specimen's name may have been used twice."""
        run = f"run {self.run}"
        return self.label if self.run is None or self.label == run else f"{self.label} ({run})"

    def flagged(self, code: str) -> bool:
        return any(flag.code == code for flag in self.flags)


def _friction(
    record: Record, moment: float, free: Sequence[FreeSwing], flags: list[Caveat]
) -> Friction | None:
    """From this hammer's last free swing before the run, or else its first after."""
    same = [swing for swing in free if swing.moment == moment]
    if not same or not record.run:
        message = "no free swing gives the friction, so the energy is a little high"
        flags.append(Caveat("no-friction-correction", message))
        return None
    chosen = next((swing for swing in reversed(same) if swing.run < record.run.id), same[0])
    if abs(datetime.fromisoformat(record.run.started) - chosen.started) > timedelta(days=1):
        message = f"the friction is from run {chosen.run}, more than a day away"
        flags.append(Caveat("friction-check-old", message))
    return chosen.friction


def _energy_flags(energy: float, available: float | None, dial: float | None) -> list[Caveat]:
    flags = []
    if available and energy > 0.8 * available:
        message = f"above 80 % of the {available:.0f} J available, so the energy is approximate"
        flags.append(Caveat("above-80-percent", message))
    if dial is not None and abs(dial - energy) > max(2.0, 0.02 * energy):
        message = f"the encoder's {energy:.1f} J is used, but {dial:g} J was typed"
        flags.append(Caveat("dial-disagrees", message))
    return flags


def _handling_flags(
    typed: dict[str, float], temperature: float | None, pendulum: Pendulum
) -> list[Caveat]:
    if temperature is None or pendulum.is_ambient(temperature):
        return []
    flags = conditions.soak_flags(typed, pendulum.soak)
    if (taken := typed.get("transfer_time", 0.0)) > (
        limit := pendulum.transfer_limit_at(temperature)
    ):
        message = f"struck {taken:.1f} s after leaving the bath, and {limit:g} s is the limit"
        flags.append(Caveat("transfer-too-slow", message))
    return flags


def read_bar(
    record: Record, pendulum: Pendulum, free: Sequence[FreeSwing], friction: Friction | None = None
) -> Bar:
    """The energy is the encoder's, or else the dial's as typed. `friction` overrides `free`."""
    typed, flags = conditions.typed_values(record)
    temperature, warned = conditions.temperature_of(record, typed, pendulum.tolerance)
    flags += warned + _handling_flags(typed, temperature, pendulum)
    dial, swing, lost = typed.get("energy"), None, None
    energy, fault = dial, "type the dial's reading as its energy"
    try:
        if record.find(ANGLE):
            moment, swing = moment_of(pendulum), swing_of(record, pendulum)
    except (DataError, InputError) as error:
        fault = str(error)
        if dial is not None:
            flags.append(Caveat("dial-used", f"the typed energy is used, as {fault}"))
    available = available_energy(pendulum, swing)
    stopped = not swing.turns if swing else False
    if stopped := stopped or bool(record.details.get("stopped")):
        energy, capacity = None, f"the {available:.0f} J" if available else "what was"
        flags.append(
            Caveat("hammer-stopped", f"it stopped the hammer: more than {capacity} available")
        )
    elif swing and available:
        friction = friction or _friction(record, moment, free, flags)
        energy = absorbed_energy(moment, swing, friction)
        lost = friction.over(swing) if friction else None
        if energy < available * (0.001 if friction else 0.003):
            energy, fault = None, f"the hammer met no bar; if so, make the run's kind {FREE_SWING}"
    elif energy is not None and available and energy > available:
        energy, fault = None, f"the typed {energy:g} J is more than the {available:.0f} J available"
    if energy is not None:
        flags += _energy_flags(energy, available, dial)
    elif not stopped:
        flags.append(Caveat("no-energy", f"no energy: {fault}"))
    if record.details.get("unbroken"):
        flags.append(Caveat("unbroken", "the bar did not break in two"))
    return Bar(
        conditions.name_of(record), record.run.id if record.run else None,
        conditions.specimen_of(record), temperature, energy, typed.get("shear"),
        typed.get("lateral_expansion"), typed.get("temperature"), available if stopped else None,
        tuple(flags), swing, lost, typed.get("transfer_time"),
    )  # fmt: skip


def broken_bars(
    source: Source, friction: Friction | None = None
) -> Iterator[tuple[Record, Pendulum, Bar]]:
    """Test bars and certified bars alike."""
    free = free_swings(source)
    for record in source.records("charpy"):
        if record.run and record.run.kind in (FREE_SWING, "van-der-veen"):  # chosen by --runs
            continue
        pendulum = pendulum_of(record.facility, source.settings)
        yield record, pendulum, read_bar(record, pendulum, free, friction)


def campaign_bars(source: Source) -> list[Bar]:
    """Every test bar, in the order of its run. Their flags join the source's warnings."""
    bars = [bar for *_, bar in broken_bars(source) if not bar.specimen.certified_energy]
    lacking = [Caveat("no-temperature", "no temperature was recorded or typed")]
    source.warnings += conditions.merged(
        (bar.title, [*bar.flags, *(lacking if bar.temperature is None else ())]) for bar in bars
    )
    return bars
