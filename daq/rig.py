"""The rig file: instruments, the channels made from them, and what is being tested."""

import graphlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from towlab.daq import toml
from towlab.daq.calibration import Calibration, calibration_for
from towlab.daq.errors import InputError, suggest
from towlab.daq.fields import Duration, Length, Several, Strict, validated
from towlab.daq.formula import Formula
from towlab.daq.particulars import FACILITIES, SUBJECTS
from towlab.daq.store.rows import UNSPECIFIED, Channel, Subject
from towlab.daq.units import quantity_of
from towlab.instruments.driver import Context, Driver, Options
from towlab.instruments.registry import driver_class, driver_names

SIMULATED = "sim"
_ZEROED = ("force", "torque", "length")  # unless a channel says otherwise


class ChannelTable(Strict):
    """`[channels.NAME]`."""

    source: Several[str] = ()
    formula: str | None = None
    unit: str | None = None
    gain: float | None = None
    offset: float | None = None
    calibration: str | None = None
    role: str | None = None
    position: Length | None = None
    zero: bool | None = None
    low: float | None = None
    high: float | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.source) == bool(self.formula):
            raise ValueError('give either a source, such as "dyno.1", or a formula')
        if self.unit is None and not self.calibration:
            raise ValueError('has no unit; add one, such as unit = "N"')
        scaled = self.gain is not None or self.offset is not None
        if self.formula and (scaled or self.calibration or self.zero):
            raise ValueError("a formula takes no gain, offset, calibration or zero")
        if scaled and self.calibration:
            raise ValueError("give either gain and offset or a calibration")
        if self.gain == 0:
            raise ValueError("a gain of 0 would hide the signal")
        if len(self.source) > 1 and not self.calibration:
            raise ValueError("several sources need a calibration with a matrix")
        return self


class Trigger(Strict):
    """`[run.trigger]`. Levels are in the channel's unit, and must be passed for `hold` seconds."""

    channel: str
    start_above: float | None = None
    start_below: float | None = None
    stop_below: float | None = None
    stop_above: float | None = None
    duration: Duration | None = Field(None, gt=0)
    hold: Duration = Field(0.1, ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.start_above is None) == (self.start_below is None):
            raise ValueError("give either start_above or start_below")
        if self.stop_below is None and self.stop_above is None and self.duration is None:
            raise ValueError("give stop_below, stop_above or duration")
        return self


class RunTable(Strict):
    """`[run]`. `keep_idle` is how much is kept outside runs; None is all."""

    kind: str = UNSPECIFIED
    subject: str | None = None
    pre_trigger: Duration = Field(5.0, ge=0)
    post_trigger: Duration = Field(0.0, ge=0)
    keep_idle: Annotated[Duration | None, BeforeValidator(lambda v: None if v == "all" else v)] = (
        600
    )
    trigger: Trigger | None = None


class Simulation(Strict):
    """`[simulation]`: what stands behind the instruments whose port is "sim"."""

    world: str = "tank"
    operator: Literal["auto", "manual"] = "auto"
    speed: float = Field(1.0, gt=0, le=1000)
    demo_speed: float = Field(20.0, gt=0, le=1000)
    seed: int = Field(0, ge=0)
    truth: dict[str, Any] = {}
    gains: dict[str, float] = {}


class _File(Strict):
    instruments: dict[str, dict[str, Any]] = Field(min_length=1)
    channels: dict[str, ChannelTable] = Field(min_length=1)
    run: RunTable = RunTable()
    simulation: Simulation = Simulation()
    # Checked against daq.particulars.
    models: dict[str, dict[str, Any]] = {}
    propellers: dict[str, dict[str, Any]] = {}
    specimens: dict[str, dict[str, Any]] = {}
    tank: dict[str, Any] = {}
    pendulum: dict[str, Any] = {}
    press: dict[str, Any] = {}


@dataclass(frozen=True)
class Instrument:
    name: str
    driver: str
    options: Options
    inputs: tuple[str, ...]

    def build(self, context: Context) -> Driver[Any]:
        return driver_class(self.driver)(self.options, self.inputs, context)


@dataclass(frozen=True)
class Rig:
    """`limits` are each channel's low and high alarm levels."""

    path: Path
    text: str
    instruments: Mapping[str, Instrument]
    channels: Mapping[str, Channel]
    limits: Mapping[str, tuple[float | None, float | None]]
    run: RunTable
    subjects: tuple[Subject, ...]
    facility: Mapping[str, Mapping[str, Any]]
    simulation: Simulation


def _channel(name: str, table: ChannelTable, folder: Path) -> Channel:
    unit, calibration = table.unit or "", None
    if table.calibration:
        calibration = calibration_for(name, folder / table.calibration)
        calibration = calibration.in_unit(unit := unit or calibration.unit)
        if (count := len(calibration.coefficients)) != len(table.source):
            raise InputError(f"it has {len(table.source)} sources but its calibration has {count}")
    elif table.source:
        gain = 1.0 if table.gain is None else table.gain
        calibration = Calibration(unit=unit, coefficients=((gain,),), offset=table.offset or 0.0)
    zero = bool(table.source) and quantity_of(unit) in _ZEROED if table.zero is None else table.zero
    return Channel(name, unit, table.source, calibration, table.formula, table.role,
                   table.position, zero)  # fmt: skip


def _channels(file: _File, path: Path) -> dict[str, Channel]:
    channels, uses = {}, {}
    for name, table in file.channels.items():
        try:
            channels[name] = _channel(name, table, path.parent)
            uses[name] = Formula(table.formula).channels if table.formula else []
            for used in uses[name]:
                if used not in file.channels:
                    raise InputError(f"no channel {used!r}; {suggest(used, file.channels)}")
            for source in table.source:
                instrument, _, input_ = source.partition(".")
                if not input_:
                    raise InputError(f'write the source as instrument.input, as in "{source}.1"')
                if instrument not in file.instruments:
                    mend = suggest(instrument, file.instruments)
                    raise InputError(f"no instrument {instrument!r}; {mend}")
        except InputError as error:
            raise InputError(f"{path}: channels.{name}: {error}") from None
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        raise InputError(f"{path}: formulas go in a circle: {' > '.join(error.args[1])}") from None
    return channels


def _instrument(name: str, keys: dict[str, Any], sources: list[str], path: Path) -> Instrument:
    where = f"{path}: instruments.{name}"
    if not re.fullmatch(r"[\w-]+", name):
        raise InputError(f"{where}: an instrument's name may have only letters, digits, _ and -")
    driver = keys.get("driver")
    if driver not in driver_names():
        cause = "is missing" if driver is None else f"there is no driver {driver!r}"
        raise InputError(f"{where}.driver: {cause}; {suggest(str(driver), driver_names())}")
    inputs = dict.fromkeys(s.partition(".")[2] for s in sources if s.partition(".")[0] == name)
    if not inputs:
        raise InputError(f'{where}: no channel uses it; add one with source = "{name}.1"')
    try:
        options_type = driver_class(driver).options_type
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
    others = {key: value for key, value in keys.items() if key != "driver"}
    instrument = Instrument(name, driver, validated(options_type, others, f"{where}."), (*inputs,))
    try:
        instrument.build(Context())
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
    return instrument


def _particulars(model: type[Strict], values: Any, where: str) -> dict[str, Any]:
    return validated(model, values, where).model_dump(mode="json", exclude_unset=True)


def load_rig(path: str | Path) -> Rig:
    """Read and check a rig file. No device is touched."""
    path = Path(path)
    text = toml.read_text(path)
    file = validated(_File, toml.parse(text, path), f"{path}: ")
    channels = _channels(file, path)
    sources = [source for channel in channels.values() for source in channel.sources]
    instruments = {n: _instrument(n, keys, sources, path) for n, keys in file.instruments.items()}
    subjects = tuple(
        Subject(kind, name, _particulars(model, values, f"{path}: {kind}s.{name}."))
        for kind, model in SUBJECTS.items()
        for name, values in getattr(file, f"{kind}s").items()
    )
    names = [subject.name for subject in subjects]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"{path}: two subjects are named {twice!r}; rename one")
    facility = {
        name: _particulars(model, getattr(file, name), f"{path}: {name}.")
        for name, model in FACILITIES.items()
        if getattr(file, name)
    }
    if (trigger := file.run.trigger) and trigger.channel not in channels:
        mend = suggest(trigger.channel, channels)
        raise InputError(f"{path}: run.trigger.channel: no channel {trigger.channel!r}; {mend}")
    limits = {
        name: (table.low, table.high)
        for name, table in file.channels.items()
        if (table.low, table.high) != (None, None)
    }
    return Rig(path, text, instruments, channels, limits, file.run, subjects, facility,
               file.simulation)  # fmt: skip
