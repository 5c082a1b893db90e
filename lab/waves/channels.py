"""The channels of a test in waves: how they are found, screened and put on one time base."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.waves.faults import Fault, screen
from towlab.analysis.waves.series import Window
from towlab.daq.roles import Role
from towlab.daq.trace import Trace
from towlab.daq.units import quantity_of, tabled
from towlab.lab.record import Record

_PROBE_NAMES = (
    "probe*", "wp*", "wg*", "eta*", "zeta*", "η*", "ζ*", "wave probe*", "wave gauge*", "wave gage*",
    "wave elevation*", "wave height*", "elevation*", "surface elevation*", "gauge*", "gage*",
    *(f"wave {n}*" for n in range(10)), "sonda*", "ola", "oleaje*", "elevacion*", "welle",
    "wellensonde*", "wellenhöhe*", "pegel*", "sonde*",
)  # fmt: skip
PROBE = Role("wave", "length", _PROBE_NAMES, unit="m")


def _motion(name: str, quantity: str, *names: str) -> Role:
    return Role(
        name, quantity, (*names, f"{name} *"), False, "m" if quantity == "length" else "rad"
    )


MOTIONS = {
    role.name: role
    for role in (
        _motion("surge", "length", "avance", "längsbewegung"),
        _motion("sway", "length", "deriva", "querbewegung"),
        _motion("heave", "length", "z", "arfada", "tauchen", "tauchung"),
        _motion("roll", "angle", "phi", "φ", "heel", "balance", "escora", "rollen", "rollwinkel"),
        _motion("pitch", "angle", "theta", "θ", "cabeceo", "stampfen", "stampfwinkel"),
        _motion("yaw", "angle", "guiñada", "gieren", "gierwinkel"),
    )
}

FEWEST_SAMPLES = 32
_OUTLINE = 4000  # points
_FAULTS = {
    "spikes": "has spikes",
    "lost-echo": "lost its echo or dropped out",
    "clipping": "is clipped, so its heights are too low",
    "frozen-channel": "is frozen",
    "gap": "has missing samples",
}


def probes_of(record: Record, names: Sequence[str] = (), any_column: bool = False) -> list[Trace]:
    """The probes named or recognised. Failing that, with `any_column`, a file's every length."""
    found = record.traces(PROBE, names)
    if found or not any_column or (record.run and record.run.kind != "record"):
        return found
    units = {
        name: record.settings.unit.get(name, record.channel(name).unit) for name in record.names
    }
    lengths = [n for n, unit in units.items() if tabled(unit, "length") or not quantity_of(unit)]
    return record.traces(PROBE, lengths or list(units))


def placed(probes: Sequence[Trace], positions: Sequence[float]) -> list[Trace]:
    """With the positions that the user gave, in place of the rig's."""
    if positions and len(positions) != len(probes):
        names = ", ".join(probe.name for probe in probes) or "none"
        raise DataError(
            f"--positions gives {len(positions)} for {len(probes)} probes ({names}); "
            "give one for each, or choose the probes with --probes"
        )
    return [replace(p, position=x) for p, x in zip(probes, positions, strict=False)] or list(probes)


def motion_of(record: Record, role: Role, warnings: list[Caveat]) -> Trace:
    """A motion in SI. An angle with no unit that would capsize the model in radians is degrees."""
    trace = record.trace(role)
    units = record.settings.unit
    stated = units.get(role.name) or units.get(trace.name) or record.channel(trace.name).unit
    known = trace.values[np.isfinite(trace.values)]
    if role.quantity == "angle" and not stated and len(known) and np.ptp(known) > math.pi:
        message = (
            f"{trace.name!r} has no unit and is too large for radians, so it was taken in degrees; "
            f"settle it with --unit {role.name}=UNIT"
        )
        warnings.append(Caveat("unit-assumed", message))
        return replace(trace, values=np.radians(trace.values))
    return trace


def _told(trace: Trace, fault: Fault) -> Caveat:
    places = f"{fault.count} places, {fault.seconds:.3g} s in all, " if fault.count > 1 else ""
    places = places or f"for {fault.seconds:.3g} s "
    fate = "left out"
    if fault.bridged:
        fate = "interpolated" if fault.bridged == fault.count else f"{fault.bridged} interpolated"
        fate += "" if fault.bridged == fault.count else ", the rest left out"
    elif fault.kind == "clipping" and trace.overload is None:
        fate = "kept as read"
    where = f"{places}from {trace.start + fault.first:.1f} s"
    return Caveat(fault.kind, f"{trace.name!r} {_FAULTS[fault.kind]} ({where}): {fate}")


def screened(trace: Trace, warnings: list[Caveat]) -> Trace:
    """Without its faults, each kind of which adds a warning."""
    values, faults = screen(trace.values, trace.rate, trace.overload)
    warnings += [_told(trace, fault) for fault in faults]
    return replace(trace, values=values)


def has_readings(trace: Trace) -> bool:
    return int(np.isfinite(trace.values).sum()) >= FEWEST_SAMPLES


@dataclass(frozen=True)
class Signals:
    """Channels on one time base, a row each. Times are the record's own."""

    values: Floats
    rate: float
    start: float

    @classmethod
    def of(cls, traces: Sequence[Trace]) -> "Signals":
        # Interpolating onto the fastest channel's times loses the least.
        base = max(traces, key=lambda trace: (trace.rate, len(trace.values)))
        time = base.time
        return cls(np.array([trace.at(time) for trace in traces]), base.rate, base.start)

    @property
    def window(self) -> Window:
        return self.start, self.start + self.values.shape[1] / self.rate

    def between(self, start: float, stop: float) -> "Signals":
        first, last = (max(round((edge - self.start) * self.rate), 0) for edge in (start, stop))
        if (values := self.values[:, first:last]).shape[1] < FEWEST_SAMPLES // 2:
            raise DataError(
                f"the window from {start:g} to {stop:g} s is too short, or lies outside the record "
                f"({self.window[0]:g} to {self.window[1]:g} s); choose another"
            )
        return Signals(values, self.rate, self.start + first / self.rate)

    def rows(self, which: slice) -> "Signals":
        return replace(self, values=self.values[which])

    def part(self, window: Window) -> "Signals":
        """A stretch given in seconds from the first sample, as the analysis gives it."""
        return self.between(self.start + window[0], self.start + window[1])

    def outline(self, row: int, centred: bool = True) -> tuple[Floats, Floats]:
        """Times and values to draw: few enough to keep, and holding every crest and trough."""
        values = self.values[row] - (np.nanmean(self.values[row]) if centred else 0)
        size = math.ceil(2 * len(values) / _OUTLINE)
        index = np.arange(len(values))
        if size > 2:
            blocks = np.nan_to_num(values[: len(values) // size * size]).reshape(-1, size)
            ends = np.sort([blocks.argmin(axis=1), blocks.argmax(axis=1)], axis=0)
            index = (ends + size * np.arange(len(blocks))).T.ravel()
        return self.start + index / self.rate, values[index]


def refuse_short(traces: Iterable[Trace]) -> None:
    if (count := max(len(trace.values) for trace in traces)) < FEWEST_SAMPLES:
        raise DataError(f"the record is too short: {count} samples; record several whole waves")
