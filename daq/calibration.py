"""From a device's readings to a physical quantity."""

import datetime
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from towlab.daq import toml
from towlab.daq.errors import InputError, suggest
from towlab.daq.fields import Strict, validated
from towlab.daq.trace import Floats
from towlab.daq.units import QUANTITIES, conversion, tabled


class Point(Strict):
    """A known load or height, and what each source read under it."""

    applied: float
    readings: tuple[float, ...]


class Calibration(Strict):
    """`offset` plus a polynomial in each source: `coefficients[s][p]` multiplies `x_s ** (p + 1)`.

    One source makes it a line or a curve, and several make it a row of a dynamometer's matrix.
    `see` (the standard error of estimate) and `hysteresis` are in `unit`.
    """

    unit: str
    coefficients: tuple[tuple[float, ...], ...] = Field(((1.0,),), min_length=1)
    offset: float = 0.0
    see: float | None = Field(None, ge=0)
    hysteresis: float | None = Field(None, ge=0)
    date: datetime.date | None = None
    certificate: str = ""
    points: tuple[Point, ...] = ()

    @property
    def is_line(self) -> bool:
        return [len(row) for row in self.coefficients] == [1]

    def apply(self, readings: Sequence[Floats]) -> Floats:
        """The quantity, from one array of readings per source."""
        total = np.full(np.shape(readings[0]), self.offset)
        for x, terms in zip(readings, self.coefficients, strict=True):
            for power, coefficient in enumerate(terms, start=1):
                total += coefficient * (x if power == 1 else x**power)
        return total

    def in_unit(self, unit: str) -> "Calibration":
        """The same calibration for a channel in another unit. A hung mass stands for its weight."""
        if unit == self.unit:
            return self
        quantity = next((q for q in QUANTITIES if tabled(unit, q) and tabled(self.unit, q)), None)
        if quantity is None:
            raise InputError(
                f"a calibration in {self.unit!r} does not fit a channel in {unit!r}; check that "
                "it is this channel's"
            )
        (ours, our_zero), (size, zero) = (conversion(u, quantity) for u in (self.unit, unit))
        factor, shift = ours / size, (our_zero - zero) / size
        changes = {
            "unit": unit,
            "coefficients": tuple(tuple(factor * c for c in row) for row in self.coefficients),
            "offset": factor * self.offset + shift,
            "see": self.see and factor * self.see,
            "hysteresis": self.hysteresis and factor * self.hysteresis,
            "points": tuple(
                Point(applied=factor * p.applied + shift, readings=p.readings) for p in self.points
            ),
        }
        return self.model_copy(update=changes)

    def describe(self) -> str:
        """Such as `50·x +0.2 N, SEE 0.03`."""
        terms = [
            f"{c:+.6g}·x{s + 1 if len(self.coefficients) > 1 else ''}{f'^{p}' if p > 1 else ''}"
            for s, row in enumerate(self.coefficients)
            for p, c in enumerate(row, start=1)
        ]
        line = " ".join([*terms, *([f"{self.offset:+.6g}"] if self.offset else []), self.unit])
        facts = [
            "" if self.see is None else f"SEE {self.see:.3g}",
            self.date.isoformat() if self.date else "",
            self.certificate and f"certificate {self.certificate}",
        ]
        return ", ".join([line.removeprefix("+").strip(), *filter(None, facts)])


def read_calibrations(path: Path) -> dict[str, Calibration]:
    """A calibration file has a table for each channel."""
    tables = toml.read(path)
    if not tables:
        raise InputError(f"{path} holds no calibration; write one with `towlab calibrate`")
    return {name: validated(Calibration, t, f"{path}: {name}.") for name, t in tables.items()}


def calibration_for(channel: str, path: Path) -> Calibration:
    """The channel's own table, or the file's only one."""
    found = read_calibrations(path)
    if channel not in found and len(found) > 1:
        raise InputError(f"{path} has no calibration for {channel!r}; {suggest(channel, found)}")
    return found.get(channel) or next(iter(found.values()))
