"""From any source to the corrected series of points, with their scatter and their budget."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towlab.analysis.resistance import corrections
from towlab.analysis.resistance.budget import Budget, Uncertainties, budget
from towlab.analysis.resistance.fairing import fair
from towlab.analysis.resistance.friction import LINES
from towlab.analysis.resistance.laminar import laminar_runs
from towlab.analysis.resistance.points import Mask, Points
from towlab.analysis.resistance.scatter import Scatter, scatter
from towlab.analysis.results import Caveat, DataError, Floats
from towlab.daq.errors import InputError
from towlab.daq.particulars.hull import Hull
from towlab.lab.resistance import roles
from towlab.lab.resistance.hulls import HullSettings, Register
from towlab.lab.resistance.readings import Reading, Unreduced, from_records, from_table
from towlab.lab.source import Source

MOST_RUNS = 5000
_PLAUSIBLE = (0.4, 50.0)  # C_T/C_F, from a wholly laminar model to a barge at speed
_FULLNESS = (0.005, 5.0)  # S/L²; a racing shell has 0.03


@dataclass(frozen=True)
class Series:
    """`readings` are in the order of `points`. `noun` is what their numbers count: run or row."""

    points: Points
    readings: Sequence[Reading]
    unreduced: Sequence[Unreduced]
    laminar: Mask
    scatter: Scatter
    budget: Budget
    methods: Sequence[str]
    noun: str

    @functools.cached_property
    def hulls(self) -> dict[str, Hull]:
        return {reading.model: reading.hull for reading in self.readings}

    @property
    def windows(self) -> dict[int, tuple[float, float]]:
        return {r.run: (r.tow.force.start, r.tow.force.stop) for r in self.readings if r.tow}

    def listed(self, mask: Mask) -> str:
        """As in `rows 3, 7-9`."""
        return f"{self.noun}{'s' * (int(mask.sum()) > 1)} {self.points.listed(mask)}"

    def require_runs(self) -> None:
        if not len(self.points):
            why = f" ({self.unreduced[0].reason})" if self.unreduced else ""
            raise DataError(f"there is no finished tow to reduce{why}; record or import some")


def points_of(readings: Sequence[Reading], settings: HullSettings) -> Points:
    """The readings as they are, with no correction."""
    rows = [
        (r.speed, r.resistance, r.hull.length, r.hull.wetted_surface, r.water.density,
         r.water.viscosity, 0.0, r.tow.force.error if r.tow else math.nan)
        for r in readings
    ]  # fmt: skip
    speed, force, length, area, density, viscosity, blockage, error = (
        np.array(rows, dtype=np.float64).reshape(-1, 8).T
    )
    runs = np.array([r.run for r in readings], dtype=np.int64)
    models = np.array([r.model for r in readings], dtype=np.str_)
    return Points(runs, models, speed, force, length, area, density, viscosity, blockage, error,
                  settings.line)  # fmt: skip


def _tare(source: Source, settings: HullSettings, speed: Floats) -> Floats:
    tare = np.full(len(speed), settings.tare or 0.0)
    if settings.tare_table is None or not len(speed):
        return tare
    table = source.other_table(settings.tare_table, (roles.SPEED, roles.TARE))
    low, high = table["speed"].min(), table["speed"].max()
    if np.any(beyond := (speed < 0.98 * low) | (speed > 1.02 * high)) or high <= 0:
        raise InputError(
            f"{settings.tare_table} covers {low:.3g} to {high:.3g} m/s, and there is a tow at "
            f"{speed[beyond][0]:.3g} m/s; measure the tare there, or use --exclude"
        )
    tare += fair(table["speed"], table["tare"])(np.clip(speed, low, high))
    return tare


def _blockage(
    source: Source, settings: HullSettings, readings: Sequence[Reading], points: Points
) -> Points:
    if settings.blockage is None or not readings:
        return points
    breadth = settings.tank_breadth or readings[0].tank.get("breadth")
    depth = settings.tank_depth or readings[0].tank.get("depth")
    areas = [reading.hull.midship_area for reading in readings]
    if not (breadth and depth and all(areas)):
        needs = {"--tank-breadth": breadth, "--tank-depth": depth, "--midship-area": all(areas)}
        lacking = " and ".join(option for option, value in needs.items() if not value)
        raise InputError(
            f"a blockage correction needs the tank's and the model's section; give {lacking}"
        )
    tank = corrections.Section(breadth, depth)
    if np.any(fast := tank.froude(points.speed) > corrections.DEPTH_FROUDE_LIMIT):
        message = (
            f"from {points.speed[fast].min():.3g} m/s the depth Froude number is over "
            f"{corrections.DEPTH_FROUDE_LIMIT}, past the range of the blockage correction"
        )
        source.warnings.append(Caveat("blockage-out-of-range", message))
    gain = corrections.blockage(points, np.array(areas, dtype=np.float64), tank, settings.blockage)
    return replace(points, blockage=gain)


def _stated(readings: Sequence[Reading], settings: HullSettings) -> Uncertainties:
    given = settings.dynamometer_see
    sees = [reading.see if given is None else given for reading in readings]
    known = any(see is not None for see in sees)
    return Uncertainties(
        np.array([see or 0.0 for see in sees]) if known else None,
        settings.speed_uncertainty,
        settings.wetted_surface_uncertainty,
        settings.temperature_uncertainty,
    )


def _methods(readings: Sequence[Reading], settings: HullSettings) -> list[str]:
    line = LINES[settings.line]
    methods = [f"C_T = R/(½ρSV²) (ITTC 7.5-02-02-01), with the {line.name} line, {line.formula}."]
    if any(reading.tow for reading in readings):
        methods.append(
            "Each tow is the mean over whole oscillations of its steady window, less the zero at "
            "rest before it."
        )
    if settings.tare or settings.tare_table:
        methods.append("The tare drag is taken off each resistance.")
    if settings.blockage:
        methods.append(f"{settings.blockage.title()}'s blockage correction enters C_T and Rn.")
    return methods


def _warnings(series: Series) -> list[Caveat]:
    points, warnings = series.points, []
    ratio = points.ct / points.cf
    if np.any(odd := (ratio < _PLAUSIBLE[0]) | (ratio > _PLAUSIBLE[1])):
        message = (
            f"{series.listed(odd)}: C_T is {np.median(ratio[odd]):.3g} times C_F, which no hull "
            "gives; check the units of the speed, the resistance and the wetted surface"
        )
        warnings.append(Caveat("implausible-ct", message))
    fullness = points.wetted_surface / points.length**2
    if np.any(odd := (fullness < _FULLNESS[0]) | (fullness > _FULLNESS[1])):
        message = (
            f"no hull is {points.length[odd][0]:.4g} m long with a wetted surface of "
            f"{points.wetted_surface[odd][0]:.4g} m²; check their units"
        )
        warnings.append(Caveat("implausible-hull", message))
    if series.laminar.any():
        message = (
            f"{series.listed(series.laminar)}: up to Rn {points.rn[series.laminar].max():.3g}, "
            "C_T falls under (1+k)·C_F by more than its scatter, as with partly laminar flow"
        )
        warnings.append(Caveat("laminar-suspected", message))
    if np.any(strays := series.scatter.outlier & ~series.laminar):
        message = (
            f"{series.listed(strays)}: far from the repeats or the curve, but kept; tow again, or "
            "use --exclude"
        )
        warnings.append(Caveat("outlier", message))
    return warnings


def load_series(source: Source, settings: HullSettings) -> Series:
    """Its warnings go to the source, and so into the result. A new campaign gives no points."""
    register = Register(source, settings)
    readings, unreduced = (
        from_records(source, register) if source.has_traces else (from_table(source, register), [])
    )
    if len(readings) > MOST_RUNS:
        raise InputError(
            f"{source.name} has {len(readings)} runs, and a series takes {MOST_RUNS}; a raw tow "
            "needs a time column or --rate"
        )
    points = points_of(readings, settings)
    points = points.at(points.speed, points.resistance - _tare(source, settings, points.speed))
    if np.any(points.resistance <= 0):
        where = points.speed[points.resistance <= 0][0]
        raise DataError(f"at {where:.3g} m/s the tare is more than the resistance; check its unit")
    points = _blockage(source, settings, readings, points)
    spread = scatter(points)
    errors = budget(points, spread, _stated(readings, settings))
    noun, methods = "run" if source.has_traces else "row", _methods(readings, settings)
    laminar = laminar_runs(points)
    series = Series(points, readings, unreduced, laminar, spread, errors, methods, noun)
    source.warnings += _warnings(series)
    return series
