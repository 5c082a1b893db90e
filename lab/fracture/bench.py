"""The technician's round at either materials rig: the timers, and what is typed after a test.

Times are on the recording's clock, so a slow console or a fast simulation does not bend them.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from towlab.daq.details import parse_details
from towlab.daq.errors import InputError
from towlab.daq.fields import validated
from towlab.daq.particulars.materials import Pendulum, Press
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run
from towlab.daq.store.status import Status
from towlab.daq.trace import Trace
from towlab.daq.units import from_si
from towlab.lab.fracture.conditions import BATH_TEMPERATURE, RANGES, SPECIMEN_TEMPERATURE
from towlab.lab.record import RunRecord

CHARPY, BEND = "charpy", "van-der-veen"
SOAK_BAND = 1.0  # K: the soak counts while the bath is this near its set point
_BATHS = ("julabo",)  # drivers that take a "setpoint"


class Question(NamedTuple):
    """A detail to be typed. A bare number is in `unit`; with none it is a yes or a no."""

    key: str
    label: str
    unit: str = ""

    def shown(self, value: Any) -> str:
        if value is None or not self.unit:
            return "yes" if value else ""
        return f"{from_si(value, 'mm', 'length') if self.unit == 'mm' else value:g}"


TEMPERATURE = Question("temperature", "Temperature", "°C")
_DIAL = (
    TEMPERATURE,
    Question("energy", "Dial energy", "J"),
    Question("stopped", "Hammer stopped"),
)
_AFTER = {
    CHARPY: (
        Question("shear", "Shear", "%"),
        Question("lateral_expansion", "Lateral expansion", "mm"),
        Question("unbroken", "Unbroken"),
    ),
    BEND: (Question("fibrous_depth", "Fibrous depth", "mm"),),
}


def questions(kind: str, dial: bool) -> tuple[Question, ...]:
    """What is asked after a test; `dial` where no encoder gave the energy."""
    return (*_DIAL, *_AFTER[kind]) if dial and kind == CHARPY else _AFTER[kind]


def answers(asked: tuple[Question, ...], typed: Mapping[str, str]) -> dict[str, Any]:
    """As run details, in SI. An empty answer is None."""
    texts = {}
    for question in asked:
        text = typed[question.key].strip()
        texts[question.key] = text + question.unit if re.search(r"[\d.,]$", text) else text
    details = parse_details(texts)
    for key, value in details.items():
        if value is not None and key in RANGES and (fault := RANGES[key].fault(key, value)):
            raise InputError(fault)
    return details


def bath_of(status: Status) -> str | None:
    """The instrument that takes the set point."""
    return next((name for name, each in status.instruments.items() if each.driver in _BATHS), None)


def temperature_trace(campaign: Campaign, seconds: float) -> Trace | None:
    """The latest of the specimen's temperature, or else the bath's; None if neither is measured."""
    record = RunRecord.latest(campaign, seconds)
    for role in (SPECIMEN_TEMPERATURE, BATH_TEMPERATURE):
        if record.find(role):
            trace = record.trace(role)
            return Trace(trace.name, "°C", trace.values, trace.rate, record.run.start + trace.start)
    return None


@dataclass(frozen=True)
class Limits:
    """In seconds. A bar at room temperature has neither limit, and a bend no transfer limit."""

    soak: float = 0.0
    transfer: float | None = None

    @classmethod
    def of(
        cls, kind: str, facility: Mapping[str, Mapping[str, Any]], temperature: float | None
    ) -> "Limits":
        if temperature is None:
            return cls()
        if kind == BEND:
            return cls(validated(Press, facility.get("press", {})).soak)
        pendulum = validated(Pendulum, facility.get("pendulum", {}))
        if pendulum.is_ambient(temperature):
            return cls()
        return cls(pendulum.soak, pendulum.transfer_limit_at(temperature))


@dataclass
class Timers:
    """The soak at the `target` temperature, and the transfer of the bar that has left the bath.

    Bars are taken to have been in the bath all along, until `put_in` says otherwise. Where no
    temperature is measured, the soak counts from the choice of the target.
    """

    target: float | None = None
    reading: float | None = None
    read_at: float = 0.0
    is_measured: bool = False
    left_bath: float | None = None
    _chosen: float = 0.0
    _put_in: float = -np.inf
    _steady_since: float | None = None
    _seen: float = -np.inf
    _soak_at_leaving: float = 0.0

    def aim(self, target: float | None, now: float) -> None:
        if target != self.target:
            self.target, self._chosen = target, now
            self._steady_since, self._seen = None, -np.inf

    def look_back(self, now: float, soak: float) -> float:
        """How many seconds of readings `follow` needs next."""
        return min(now - self._seen, soak) + 30.0

    def follow(self, trace: Trace | None) -> None:
        """Take in readings, which may overlap those already seen."""
        self.is_measured = trace is not None
        if trace is None or not (known := np.isfinite(trace.values)).any():
            return
        time, values = trace.time[known], trace.values[known]
        self.reading, self.read_at = float(values[-1]), float(time[-1])
        if self.target is None:
            return
        # Across a stretch that nobody read, the bath cannot be vouched for.
        if self._steady_since is None or time[0] > self._seen + 2 / trace.rate:
            self._steady_since = float(time[0])
        if len(astray := np.flatnonzero(np.abs(values - self.target) > SOAK_BAND)):
            after = astray[-1] + 1
            self._steady_since = float(time[after]) if after < len(time) else None
        self._seen = self.read_at

    def put_in(self, now: float) -> None:
        self._put_in, self.left_bath = now, None

    def soaked(self, now: float) -> float | None:
        """Seconds at temperature; None while the bath is not there."""
        since = self._steady_since if self.is_measured else self._chosen
        return None if since is None else max(now - max(since, self._put_in), 0.0)

    def take_out(self, now: float) -> None:
        self.left_bath, self._soak_at_leaving = now, self.soaked(now) or 0.0

    def finish(self, run: Run, strike: float | None) -> dict[str, float]:
        """The details of a run just made. `strike` is the blow's time from the run's start."""
        blow = run.start + (strike or 0.0)
        left, self.left_bath = self.left_bath, None
        if self.target is None or run.details.get("temperature") != self.target:
            return {}
        if left is None or left > (run.stop if strike is None else blow):
            return {"soak_time": round(self.soaked(blow) or 0.0)}
        transfer = {} if strike is None else {"transfer_time": round(blow - left, 1)}
        return {"soak_time": round(self._soak_at_leaving), **transfer}
