"""The immersed hull as sections along its length, and its hydrostatics."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from towlab.analysis.results import DataError, Floats
from towlab.analysis.waves.strip.section import Section, section_from

STRIPS = 120  # of equal length, at whose middles the stations' values are interpolated
FEWEST_STATIONS = 5
_TIP = 0.01  # of the draught: the depth of the last section under a rake
_SHORTEST, _LONGEST = 1.0, 60.0  # L/B; beyond these a column's unit is wrong
_FLATTEST, _DEEPEST = 60.0, 0.1  # B/T, likewise


@dataclass(frozen=True)
class Hydrostatics:
    """`lcb` and `lcf` are in the offsets' x; `bml` is the longitudinal metacentric radius."""

    length: float
    beam: float
    draught: float
    volume: float
    waterplane_area: float
    lcb: float
    lcf: float
    bml: float
    cb: float
    cwp: float
    cm: float


@dataclass(frozen=True, eq=False)
class Hull:
    """`stations` rise towards the bow. `length` is the L of Fn, λ/L and the form coefficients."""

    stations: Floats
    sections: list[Section]
    draught: float
    length: float

    @property
    def step(self) -> float:
        return float(np.ptp(self.stations)) / STRIPS

    @property
    def x(self) -> Floats:
        """The strips' middles."""
        return np.asarray(self.stations[0] + self.step * (np.arange(STRIPS) + 0.5), np.float64)

    def at_strips(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a value at each station, along the last axis."""
        from scipy.interpolate import PchipInterpolator

        if np.iscomplexobj(values):
            return np.asarray(self.at_strips(values.real) + 1j * self.at_strips(values.imag))
        return PchipInterpolator(self.stations, values, axis=-1)(self.x)

    @property
    def areas(self) -> Floats:
        return np.array([section.area for section in self.sections])

    @property
    def beams(self) -> Floats:
        return np.array([section.beam for section in self.sections])

    @cached_property
    def hydrostatics(self) -> Hydrostatics:
        volumes, planes = (self.step * self.at_strips(each) for each in (self.areas, self.beams))
        volume, plane, beam = float(volumes.sum()), float(planes.sum()), float(self.beams.max())
        lcf = float(planes @ self.x) / plane
        return Hydrostatics(
            self.length, beam, self.draught, volume, plane,
            lcb=float(volumes @ self.x) / volume,
            lcf=lcf,
            bml=float(planes @ (self.x - lcf) ** 2) / volume,
            cb=volume / (self.length * beam * self.draught),
            cwp=plane / (self.length * beam),
            cm=float(self.areas.max()) / (beam * self.draught),
        )  # fmt: skip


def _check_table(x: Floats, z: Floats, y: Floats, draught: float) -> None:
    if (y < 0).any():
        raise DataError(
            f"the section at x = {x[y < 0][0]:.5g} m is inverted, with a negative half-breadth; "
            "give one side of the hull, as distances from the centreline"
        )
    if not y.any():
        raise DataError(
            "every half-breadth is 0; name their column with --column half_breadth=NAME"
        )
    if z.max() <= 0:
        raise DataError("no z is above 0; z must run upwards from the keel, not from the waterline")
    if not z[y > 0].min() / 2 < draught <= 1.002 * z.max():
        raise DataError(
            f"a draught of {draught:.5g} m is outside the hull, whose offsets run from z = "
            f"{z.min():.5g} to {z.max():.5g} m; check --draught and the unit of z"
        )
    slender, flat = np.ptp(x) / (2 * y.max()), 2 * y.max() / np.ptp(z) if np.ptp(z) else np.inf
    if not (_SHORTEST <= slender <= _LONGEST and _DEEPEST <= flat <= _FLATTEST):
        raise DataError(
            f"the hull would be {np.ptp(x):.4g} m long, {2 * y.max():.4g} m wide and "
            f"{np.ptp(z):.4g} m deep; check the units of x, z and half_breadth"
        )


def _keel(z: Floats, y: Floats) -> float:
    """The height at which a section leaves the centreline."""
    lowest = z[y > 0].min()
    on_centreline = z[(z <= lowest) & (y == 0)]
    return float(on_centreline.max() if len(on_centreline) else lowest)


def _ended(
    x: Floats, z: Floats, y: Floats, stations: Floats, draught: float
) -> tuple[float, Section] | None:
    """Under a rake or an overhang the hull ends where its keel line meets the water.

    `stations` are the last one in the water, and the dry one beyond it.
    """
    inner, outer = (x == at for at in stations)
    if not y[outer].any():
        return None
    low, high, tip = _keel(z[inner], y[inner]), _keel(z[outer], y[outer]), (1 - _TIP) * draught
    if low >= tip or high <= draught:
        return None
    # The dry section, lowered until it just dips in. Its lowest breadth may be a flat bottom.
    heights, breadths = np.r_[z[outer].min(), z[outer]] - high + tip, np.r_[0, y[outer]]
    try:
        section = section_from(heights, breadths, draught, y.max())
    except DataError:  # offsets above the water need not make a sound section
        return None
    return float(np.interp(tip, (low, high), stations)), section


def hull_from(
    x: Floats,
    z: Floats,
    y: Floats,
    draught: float,
    length: float | None = None,
) -> Hull:
    """From offsets in any order: x towards the bow, z up from the keel, and the half-breadth y."""
    _check_table(x, z, y, draught)
    stations, sections = np.unique(x), []
    for at in stations:
        try:
            sections.append(section_from(z[x == at], y[x == at], draught, y.max()))
        except DataError as error:
            raise DataError(f"the section at x = {at:.5g} m {error}") from None
    wet = np.flatnonzero([len(section.starts) for section in sections])
    if len(wet) < FEWEST_STATIONS:
        raise DataError(
            f"{len(wet)} stations are in the water at a draught of {draught:.5g} m, and it takes "
            f"{FEWEST_STATIONS} or more; check --draught, or add stations"
        )
    if dry := sorted(set(range(wet[0], wet[-1])) - set(wet)):
        raise DataError(
            f"the section at x = {stations[dry[0]]:.5g} m is open or empty: it has nothing under "
            "water, though there is hull on both sides; mend its offsets or remove them"
        )
    if not any(section.beam for section in sections):
        raise DataError("the hull is wholly under water; check --draught")
    for inner, outer in ((wet[0], wet[0] - 1), (wet[-1], wet[-1] + 1)):
        if 0 <= outer < len(stations):
            ended = _ended(x, z, y, stations[[inner, outer]], draught)
            stations[outer], sections[outer] = ended or (stations[outer], sections[outer])
    kept = slice(max(wet[0] - 1, 0), wet[-1] + 2)
    immersed = float(np.ptp(stations[kept]))
    if length and not 0.75 < length / immersed < 1.25:
        raise DataError(
            f"--length is {length:.5g} m, but the immersed hull is {immersed:.5g} m long; "
            "give it at the offsets' scale"
        )
    return Hull(stations[kept], sections[kept], draught, length or immersed)
