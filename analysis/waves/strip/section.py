"""One station's offsets, checked, faired, and cut into panels below the waterline.

A point of a section is the complex number z + iy: height, and half-breadth.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import DataError, Floats
from towlab.analysis.waves.series import Complexes

PANELS = 20  # on each side of a section
_KNUCKLE = np.radians(50)  # a sharper turn at an offset is a corner, and is not faired
_STEPS = 16  # of the faired curve, between two offsets
_WIDEST_SIDING = 0.1  # of the hull's half-beam: a gap this small is the flat of a keel or stem
_SHORT = 0.002  # of the draught: what rounding may leave between an offset and the waterline


@dataclass(frozen=True, eq=False)
class Section:
    """Straight panels on one side, from the keel up, with z = 0 at the waterline. None if dry."""

    starts: Complexes
    ends: Complexes

    @property
    def middles(self) -> Complexes:
        return (self.starts + self.ends) / 2

    @property
    def widths(self) -> Floats:
        """Each panel's breadth seen from below, with its twin's on the other side."""
        return 2 * (self.ends - self.starts).imag

    @property
    def beam(self) -> float:
        return 2 * float(self.ends[-1].imag) if len(self.ends) else 0.0

    @property
    def area(self) -> float:
        return float(-self.widths @ self.middles.real)


def _in_order(z: Floats, y: Floats) -> Complexes:
    """From the keel up, whatever the rows' order, and without a deck."""
    points: list[complex] = []
    for height in np.unique(z):
        level = np.unique(y[z == height])
        if points and abs(level[-1] - points[-1].imag) < abs(level[0] - points[-1].imag):
            level = level[::-1]
        points += list(height + 1j * level)
    while (
        len(points) > 2
        and points[-1].real == points[-2].real
        and (points[-1].imag < points[-2].imag)
    ):
        points.pop()
    return np.array(points)


def _check(points: Complexes, draught: float, half_beam: float) -> None:
    low, top, widest = points[0], points[-1], points.imag.max()
    bottom = points.imag[points.real == low.real].max()
    if bottom >= 0.98 * widest and top.imag < 0.9 * bottom and top.real > draught / 2:
        raise DataError(
            "is inverted, being widest at its lowest point; z must run upwards from the keel"
        )
    if low.real > _SHORT * draught and low.imag > _WIDEST_SIDING * half_beam:
        raise DataError(
            f"is open below: it starts {low.imag:.4g} m off the centreline, at z = {low.real:.4g} "
            "m; add its offsets down to the keel, or a half-breadth of 0 there if it is flat"
        )
    if top.real < (1 - _SHORT) * draught and top.imag > 0:
        raise DataError(
            f"is open above: it ends at z = {top.real:.4g} m, under water; add its offsets up to "
            "the waterline, or close a bulb with a half-breadth of 0"
        )
    if np.abs(np.diff(points.imag)).sum() > 4 * widest:
        raise DataError("zigzags; give one hull, with one half-breadth at each height")


def _faired(points: Complexes) -> list[Complexes]:
    """Curves from corner to corner. Monotone cubics keep a flat side flat and never overshoot."""
    from scipy.interpolate import PchipInterpolator

    steps = np.diff(points)
    on_centreline = points.imag[1:-1] == 0
    corners = np.flatnonzero((np.abs(np.angle(steps[1:] / steps[:-1])) > _KNUCKLE) | on_centreline)
    curves = []
    for first, last in itertools.pairwise([0, *(corners + 1), len(steps)]):
        own = points[first : last + 1]
        if own.imag.any():  # a plate on the centreline moves no water in heave
            girth = _girth(own)
            fine = np.interp(
                np.arange((last - first) * _STEPS + 1) / _STEPS, range(len(own)), girth
            )
            z, y = PchipInterpolator(girth, np.c_[own.real, own.imag])(fine).T
            curves.append(z + 1j * np.maximum(y, 0))
    return curves


def _girth(curve: Complexes) -> Floats:
    return np.concatenate([[0], np.cumsum(np.abs(np.diff(curve)))])


def _immersed(curve: Complexes, skin: float) -> Complexes:
    """The part below z = 0. What lies within `skin` of the surface is on it."""
    count = int((curve.real < -skin).sum())
    if count in (0, len(curve)):
        return curve[:count]
    below, above = curve[count - 1 : count + 1]
    share = min(-below.real / (above - below).real, 1.0)
    return np.append(curve[:count], 1j * (below + share * (above - below)).imag)


def _nodes(curve: Complexes, count: int) -> Complexes:
    """Closer where the curve bends, and at its ends, where the flow changes fastest."""
    steps, girth = np.diff(curve), _girth(curve)
    turns = np.abs(np.angle(steps[1:] / steps[:-1]))
    bend = np.concatenate([[0], np.cumsum(np.r_[0, turns] + np.r_[turns, 0]) / 2])
    measure = girth / girth[-1] + bend / np.pi
    even = np.linspace(0, 1, count + 1)
    spaced = (even + np.sin(even * np.pi / 2) ** 2) / 2
    return np.asarray(np.interp(spaced * measure[-1], measure, curve), np.complex128)


def section_from(z: Floats, y: Floats, draught: float, half_beam: float) -> Section:
    """An error's message continues "the section ...". `half_beam` is the whole hull's."""
    points, skin = _in_order(z, y), 1e-6 * draught
    curves = []
    if points.imag.any() and points[0].real < draught - skin:
        _check(points, draught, half_beam)
        if points[0].imag > 0:
            points = np.insert(points, 0, points[0].real)
        if points[-1].imag > 0 and points[-1].real < draught:
            points[-1] = draught + 1j * points[-1].imag
        curves = [wet for c in _faired(points) if len(wet := _immersed(c - draught, skin))]
    girths = [_girth(curve)[-1] for curve in curves]
    nodes = [
        _nodes(curve, max(2, round(PANELS * girth / sum(girths))))
        for curve, girth in zip(curves, girths, strict=True)
    ]
    none = np.empty(0, np.complex128)
    return Section(
        np.concatenate([none, *(n[:-1] for n in nodes)]),
        np.concatenate([none, *(n[1:] for n in nodes)]),
    )
