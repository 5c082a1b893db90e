"""Each run's mean speed, rate and loads, from a campaign, a raw record or a table of means."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from towlab.analysis import steady
from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.steady import Mean
from towlab.analysis.uncertain import Cause, Uncertain
from towlab.daq.errors import InputError
from towlab.daq.files.report import listed
from towlab.daq.roles import Role
from towlab.daq.trace import Trace
from towlab.lab.propulsion import roles
from towlab.lab.record import Record
from towlab.lab.resistance import roles as tank_roles
from towlab.lab.resistance.hulls import HullSettings, Register
from towlab.lab.resistance.tow import (
    NO_WINDOW,
    Unusable,
    Window,
    check_sound,
    rest_stretch,
    zero_of,
)
from towlab.lab.settings import Settings
from towlab.lab.source import Source

MOST_RUNS = 1000
_STANDSTILL = 0.02  # m/s: a carriage that never passes this was not moved


def named(noun: str, numbers: Iterable[int]) -> str:
    """As in `runs 3, 7-9`."""
    return listed(map(int, numbers)).replace("row", noun)


@dataclass(frozen=True)
class Readings:
    """`values` are by role, in SI, and `errors` their standard errors within a recorded run.

    `noun` is what the `numbers` count: run or row. `waters` hold what each run tells of its water.
    """

    noun: str
    numbers: NDArray[np.int64]
    values: dict[str, Floats]
    waters: Sequence[Mapping[str, Any]]
    tank: Mapping[str, Any] = field(default_factory=dict)
    errors: dict[str, Floats] = field(default_factory=dict)
    windows: Mapping[int, Window] = field(default_factory=dict)

    @property
    def duct_thrust(self) -> Floats | None:
        if (found := self.values.get("duct_thrust")) is not None and np.isnan(found).any():
            empty = named(self.noun, self.numbers[np.isnan(found)])
            raise DataError(f"{empty}: there is no duct thrust; fill it in, or use --exclude")
        return found

    def uncertain(self, role: str) -> Uncertain:
        values = Uncertain.of(self.values[role])
        if role not in self.errors:
            return values
        return values.with_separate(Cause("noise within each run", 6), self.errors[role])


@dataclass(frozen=True)
class _Run:
    means: dict[str, Mean]
    window: Window
    temperature: float | None
    caveats: list[Caveat]


def _plateau(trace: Trace, what: str) -> Window:
    if (found := steady.steady_window(trace.values, trace.rate)) is None:
        raise Unusable(NO_WINDOW, f"the {what} never held steady for {steady.SHORTEST:g} s")
    return trace.start + found[0], trace.start + found[1]


def _window(speed: Trace, rps: Trace, moving: bool) -> Window:
    """Where both the carriage and the shaft were steady."""
    spans = [_plateau(rps, "shaft's rate"), *([_plateau(speed, "speed")] if moving else [])]
    start, stop = max(span[0] for span in spans), min(span[1] for span in spans)
    if stop - start < steady.SHORTEST:
        raise Unusable(NO_WINDOW, "the speed and the shaft's rate were never steady together")
    return start, stop


def _mean(trace: Trace, window: Window, role: str) -> Mean:
    part, what = trace.between(*window), role.replace("_", " ")
    if part.overload is not None and part.overload.any():
        raise Unusable("overload", f"the {what} was overloaded")
    try:
        return steady.steady_mean(part.values, part.rate)
    except DataError:
        raise Unusable(NO_WINDOW, f"the window holds too few samples of the {what}") from None


def _on_rig(record: Record, role: Role) -> Role:
    """The dynamometer that reads the resistance of a tow reads the towing force too."""
    unnamed = role is roles.TOW_FORCE and not record.find(role)
    return tank_roles.RESISTANCE if unnamed and record.find(tank_roles.RESISTANCE) else role


def _reduce(record: Record, needed: tuple[Role, ...], optional: tuple[Role, ...]) -> _Run:
    speed, rps = record.trace(roles.SPEED), record.trace(roles.rps_among(record.names))
    fast = np.abs(speed.values) > _STANDSTILL
    moving = bool(fast.sum() > 0.05 * len(fast))
    window = record.window or _window(speed, rps, moving)
    means = {"speed": _mean(speed, window, "speed"), "rps": _mean(rps, window, "rps")}
    if abs(means["speed"].value) < _STANDSTILL:
        means["speed"] = replace(means["speed"], value=0.0)
    rest = rest_stretch(rps, means["rps"].value)
    if rest and moving:
        still = rest_stretch(speed, means["speed"].value)
        rest = still and (rest[0], min(rest[1], still[1]))
    caveats = []
    for role in (*needed, *(role for role in optional if record.find(_on_rig(record, role)))):
        trace = record.trace(_on_rig(record, role))
        mean = _mean(trace, window, role.name)
        check_sound(trace, window, role.name)
        if zero := zero_of(trace, rest):
            error = math.hypot(mean.error, zero.error)
            mean = replace(mean, value=mean.value - zero.value, error=error)
        elif not record.is_zeroed(_on_rig(record, role)):
            message = "there is no rest before the run, so no zero is taken off"
            caveats.append(Caveat("no-zero", message))
        means[role.name] = mean
    # The thrust may be near zero, so the torque alone is judged against its own size.
    drifting = means["torque"].drifts() and not record.details.get("hub")
    if drifting or means["rps"].drifts() or (means["speed"].value and means["speed"].drifts()):
        caveats.append(Caveat(NO_WINDOW, "the readings drift within the window, but are used"))
    measured = record.level(tank_roles.TEMPERATURE)
    temperature = record.details.get("temperature") if measured is None else measured
    return _Run(means, window, temperature, list(dict.fromkeys(caveats)))


def _run_or_cause(
    record: Record, needed: tuple[Role, ...], optional: tuple[Role, ...], standstill: bool
) -> _Run | Caveat:
    try:
        run = _reduce(record, needed, optional)
    except Unusable as error:
        return Caveat(error.code, str(error))
    except InputError as error:
        return Caveat("run-unreadable", str(error).removeprefix(f"{record.label}: "))
    speed, rps = run.means["speed"].value, run.means["rps"].value
    if speed < 0 or rps <= 0 or not (speed or standstill):
        return Caveat("bad-speed", "the speed or the rate is zero or negative; check its sign")
    return run


def from_records(
    source: Source,
    records: Sequence[Record],
    needed: tuple[Role, ...],
    optional: tuple[Role, ...],
    standstill: bool = False,
) -> Readings | None:
    """A run that cannot be read is a warning. None if that is so of them all."""
    check_count(source, len(records))
    runs: dict[int, _Run] = {}
    told: dict[Caveat, list[int]] = defaultdict(list)
    for record in records:
        number = record.run.id if record.run else 1
        found = record.reduced(_run_or_cause, needed, optional, standstill)
        if isinstance(found, Caveat):
            told[replace(found, message=f"{found.message}; left out")].append(number)
            continue
        runs[number] = found
        for caveat in found.caveats:
            told[caveat].append(number)
    for caveat, numbers in told.items():
        source.warnings.append(
            replace(caveat, message=f"{named('run', numbers)}: {caveat.message}")
        )
    if not runs:
        return None
    kept = list(runs.values())
    names = [name for name in kept[0].means if all(name in run.means for run in kept)]
    return Readings(
        "run",
        np.array(list(runs)),
        {name: np.array([run.means[name].value for run in kept]) for name in names},
        [{"temperature": run.temperature} for run in kept],
        records[-1].facility.get("tank", {}),
        {name: np.array([run.means[name].error for run in kept]) for name in names},
        {number: run.window for number, run in runs.items()},
    )


def required(source: Source, readings: Readings | None) -> Readings:
    if readings is None:
        raise DataError(f"no run could be reduced ({source.warnings[-1].message})")
    return readings


def check_count(source: Source, count: int) -> None:
    if count > MOST_RUNS:
        raise InputError(
            f"{source.name} has {count} runs, and a test takes {MOST_RUNS}; a raw record needs a "
            "time column or --rate"
        )


def from_table(source: Source, optional: Sequence[Role], standstill: bool = False) -> Readings:
    """Speed, rps, thrust and torque, and the `optional` roles, whose empty cells are NaN."""
    needed = (roles.SPEED, roles.rps_among(source.file_table.names), roles.THRUST, roles.TORQUE)
    others = [replace(role, required=False) for role in optional]
    table = source.table([*needed, *others, *tank_roles.WATER])
    check_count(source, len(table.rows))
    for wrong, fault in (
        (table["speed"] < 0, "the speed is negative, and only running ahead is handled"),
        ((table["speed"] == 0) & (not standstill), "the speed is zero, and must be above zero"),
        (table["rps"] <= 0, "the rate of rotation is zero or negative, and must be above zero"),
    ):
        if wrong.any():
            raise InputError(
                f"{source.name}: {listed(table.rows[wrong].tolist())}: {fault}; mend it, or leave "
                "it out with --exclude"
            )
    water = [role.name for role in tank_roles.WATER if role.name in table]
    return Readings(
        "row",
        table.rows,
        {name: values for name, values in table.items() if name not in water},
        [{name: table[name][i] for name in water} for i in range(len(table.rows))],
    )


def tank_water(
    source: Source, settings: Settings, readings: Readings | None, count: int, key: str
) -> Floats:
    """Each run's "density" or "viscosity". Where only the viscosity is unknown, 15 °C is taken."""
    options = settings.model_dump(include={"temperature", "density", "viscosity", "water"})
    register, tank = Register(source, HullSettings(**options)), readings.tank if readings else {}
    found = []
    for measured in readings.waters if readings else [{}] * count:
        told = [layer.get(k) for layer in (options, measured, tank) for k in (key, "temperature")]
        if all(value is None or math.isnan(value) for value in told):
            if key == "density":
                raise InputError(f"{source.name}: the water is not known; give --density")
            source.notes.append("the water's viscosity is taken at 15 °C; or give --temperature")
        water = register.water("", measured, {"temperature": 15.0, **tank})[0]
        found.append(getattr(water, key))
    return np.array(found)


def has_runs(source: Source, kind: str) -> bool:
    return source.campaign is not None and any(r.kind == kind for r in source.campaign.runs())
