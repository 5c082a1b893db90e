"""`seakeeping`: heave and pitch in head waves by strip theory, beside what a model did."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from towlab.analysis.results import GRAVITY, Caveat, Floats
from towlab.analysis.waves.dispersion import HEAD_SEAS, wavenumber
from towlab.analysis.waves.strip.hull import Hull, hull_from
from towlab.analysis.waves.strip.motions import Motions, Strips, Theory
from towlab.daq.errors import InputError
from towlab.daq.fields import Length, Number, Several
from towlab.lab.figure import Figure, Series
from towlab.lab.procedure import Procedure
from towlab.lab.result import Column, Headline, Result, Table
from towlab.lab.settings import Settings
from towlab.lab.source import Source, other_test
from towlab.lab.waves.offsets import read_offsets
from towlab.lab.waves.transfer import conditions

_THEORIES: dict[Theory, str] = {
    "ordinary": "the ordinary strip theory (Gerritsma and Beukelman, 1967)",
    "stf": "the strip theory of Salvesen, Tuck and Faltinsen (1970)",
}
_PER = {"heave": "heave / wave amplitude", "pitch": "pitch / wave slope"}
_USUAL_WAVELENGTHS = (0.5, 0.75, 0.9, 1.0, 1.1, 1.25, 1.4, 1.5, 1.75, 2.0, 2.5, 3.0)
_USUAL_GYRADIUS = 0.25  # of the length
_FASTEST, _STOUTEST, _SHORTEST_WAVE = 0.4, 5.0, 0.4  # Fn, L/B and λ/L at which strips still serve
_ENOUGH_STATIONS = 10
_CURVE_POINTS = 30

Froude = Annotated[Number, Field(ge=0, le=1.5)]
Wavelength = Annotated[Number, Field(ge=0.1, le=1000)]


class SeakeepingSettings(Settings):
    draught: Length = Field(gt=0, description="The draught, level, at the offsets' scale.")
    gyradius: Length | None = Field(
        None, gt=0, description="The radius of gyration in pitch; by default 0.25 L."
    )
    fn: Several[Froude] = Field(
        (), max_length=20, description="Froude numbers; by default the measured ones, or 0."
    )
    wavelengths: Several[Wavelength] = Field(
        _USUAL_WAVELENGTHS, min_length=1, max_length=200, description="Wavelengths, as λ/L."
    )
    length: Length | None = Field(
        None, gt=0, description="The L of Fn and λ/L; by default the immersed length."
    )
    theory: Theory = Field("ordinary", description="Which forward-speed terms to use.")
    measured: Path | None = Field(
        None, description="Measured responses to overlay: a campaign in waves, or a table."
    )


@dataclass(frozen=True)
class Measured:
    """One motion at one speed."""

    motion: str
    fn: float
    wavelength_over_l: Floats
    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Prediction:
    """`other` is the theory that was not chosen."""

    fn: Floats
    wavelength_over_l: Floats
    encounter: Floats
    chosen: Motions
    other: Motions

    def amplitudes(self, motion: str) -> tuple[Floats, Floats]:
        return np.abs(getattr(self.chosen, motion)), np.abs(getattr(self.other, motion))


@dataclass(frozen=True)
class Ship:
    hull: Hull
    gyradius: float
    theory: Theory

    def predict(self, fn: Floats | list[float], ratios: Floats) -> Prediction:
        """At every Fn with every λ/L."""
        fn, ratios, length = np.repeat(fn, len(ratios)), np.tile(ratios, len(fn)), self.hull.length
        strips = Strips(self.hull, fn * math.sqrt(GRAVITY * length), ratios * length)
        theories = sorted(_THEORIES, key=lambda name: name != self.theory)
        chosen, other = (strips.motions(self.gyradius, name) for name in theories)
        return Prediction(fn, ratios, strips.encounter, chosen, other)


def _measured(source: Source, path: Path, length: float) -> list[Measured]:
    """A table by period and speed is taken to be at the offsets' scale."""
    with other_test(source, path, Settings()) as tests:
        found = conditions(tests, length, 1.0, HEAD_SEAS)
    measured = [
        Measured(
            each.motion, round(at.speed / math.sqrt(GRAVITY * length), 3),
            math.tau / wavenumber(math.tau * each.frequency) / length,
            each.amplitude, each.low, each.high,
        )
        for at in found
        for each in at.transfers
        if each.motion in _PER
    ]  # fmt: skip
    if not measured:
        raise InputError(f"{path}: has no heave or pitch; give a test in head waves")
    return measured


def _rms_errors(ship: Ship, measured: list[Measured]) -> dict[str, float]:
    @functools.cache  # heave and pitch are mostly measured in the same waves
    def predict(fn: float, *ratios: float) -> Prediction:
        return ship.predict([fn], np.array(ratios))

    errors: dict[str, list[float]] = {}
    for each in measured:
        ours, _ = predict(each.fn, *each.wavelength_over_l).amplitudes(each.motion)
        errors.setdefault(each.motion, []).extend(ours - each.value)
    return {motion: math.sqrt(np.mean(np.square(own))) for motion, own in errors.items()}


def _points(found: Prediction) -> list[dict[str, Any]]:
    columns = {"fn": found.fn, "wavelength_over_l": found.wavelength_over_l}
    columns["encounter_period"] = math.tau / found.encounter
    for motion in _PER:
        columns[motion], columns[f"{motion}_other_theory"] = found.amplitudes(motion)
        columns[f"{motion}_phase"] = np.angle(getattr(found.chosen, motion))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _tables(hull: Hull, points: list[dict[str, Any]]) -> list[Table]:
    columns = [Column("fn", "", ".3f"), Column("wavelength_over_l", "", ".3f")]
    columns += [Column(motion, "", ".3f") for motion in _PER]
    columns += [Column(f"phase of {motion}", "deg", ".0f") for motion in _PER]
    columns.append(Column("theories differ", "", ".2f"))
    rows = [
        [
            p["fn"], p["wavelength_over_l"], *(p[motion] for motion in _PER),
            *(math.degrees(p[f"{motion}_phase"]) for motion in _PER),
            max(abs(p[motion] - p[f"{motion}_other_theory"]) for motion in _PER),
        ]
        for p in points
    ]  # fmt: skip
    s = hull.hydrostatics
    statics = [
        *(Column(name, "m") for name in ("L", "B", "T", "LCB", "LCF")), Column("volume", "m³"),
        *(Column(name, "", ".3f") for name in ("Cb", "Cwp", "Cm")),
    ]  # fmt: skip
    values = [s.length, s.beam, s.draught, s.lcb, s.lcf, s.volume, s.cb, s.cwp, s.cm]
    return [
        Table("Heave per wave amplitude, and pitch per wave slope", columns, rows),
        Table("Hydrostatics", statics, [values]),
    ]


def _figures(curves: Prediction, measured: list[Measured]) -> list[Figure]:
    figures = []
    for motion, y_label in _PER.items():
        series = []
        for fn in np.unique(curves.fn):
            own, label = curves.fn == fn, f"Fn {fn:.2f}"
            both = np.array(curves.amplitudes(motion))[:, own]
            x = curves.wavelength_over_l[own]
            series.append(Series(label, x, both[0], "line", both.min(0), both.max(0), label))
        for m in (m for m in measured if m.motion == motion):
            label = f"Fn {m.fn:.2f}"
            x = m.wavelength_over_l
            series.append(Series(f"{label}, measured", x, m.value, "points", m.low, m.high, label))
        title = f"{motion.capitalize()} in head waves; the band reaches to the other theory"
        figures.append(Figure(title, "wavelength / length", y_label, series))
    return figures


def _doubts(ship: Ship, found: Prediction) -> list[Caveat]:
    statics = ship.hull.hydrostatics
    beyond = {
        f"Fn is over {_FASTEST}": found.fn.max() > _FASTEST,
        f"L/B is under {_STOUTEST:g}": statics.length / statics.beam < _STOUTEST,
        f"λ/L is under {_SHORTEST_WAVE}": found.wavelength_over_l.min() < _SHORTEST_WAVE,
    }
    doubts = [
        Caveat("beyond-strip-theory", f"{what}, where strip theory is a poor guide")
        for what, holds in beyond.items()
        if holds
    ]
    if (count := len(ship.hull.stations)) < _ENOUGH_STATIONS:
        message = f"the hull is faired through only {count} stations; check its hydrostatics"
        doubts.append(Caveat("few-stations", message))
    if not 0.15 < (share := ship.gyradius / statics.length) < 0.35:
        message = f"the gyradius is {share:.2g} L, and 0.25 L is usual; --gyradius is a length"
        doubts.append(Caveat("unusual-gyradius", message))
    return doubts


def reduce(source: Source, settings: SeakeepingSettings) -> Result:
    """Heave and pitch in regular head waves by strip theory, from a table of offsets.

    Each row is a point of the hull: x towards the bow, z up from the keel, and the half-breadth.
    Or each row is a station, with its half-breadths under headings such as `WL 0.5`.
    """
    hull = hull_from(*read_offsets(source), settings.draught, settings.length)
    ship = Ship(hull, settings.gyradius or _USUAL_GYRADIUS * hull.length, settings.theory)
    measured = _measured(source, settings.measured, hull.length) if settings.measured else []
    speeds = list(dict.fromkeys(settings.fn or [each.fn for each in measured] or [0.0]))
    found = ship.predict(speeds, np.array(settings.wavelengths))
    shown = np.concatenate([settings.wavelengths, *(m.wavelength_over_l for m in measured)])
    curves = ship.predict(speeds, np.geomspace(0.9 * shown.min(), 1.1 * shown.max(), _CURVE_POINTS))
    points, errors = _points(found), _rms_errors(ship, measured)
    every = points + _points(curves)
    peaks = {motion: max(every, key=lambda point: point[motion]) for motion in _PER}
    at = "Greatest {} (Fn {fn:.2f}, λ/L {wavelength_over_l:.2f})"
    headlines = [Headline(at.format(m, **p), p[m], "", ".2f") for m, p in peaks.items()]
    headlines += [Headline(f"RMS error in {m}", error, "", ".3f") for m, error in errors.items()]
    data = {"theory": ship.theory, "gyradius": ship.gyradius, "hydrostatics": hull.hydrostatics}
    return Result(
        "Heave and pitch in head waves",
        {**data, "points": points, "rms_error": errors or None},
        headlines,
        _tables(hull, points),
        _figures(curves, measured),
        _doubts(ship, found),
        [
            f"Linear motions in deep water by {_THEORIES[ship.theory]}. The sections' added mass, "
            "damping and diffraction are by Frank's close-fit method, with a lid against irregular "
            "frequencies.",
            "A prediction has no 95 % interval. Its distance from the other strip theory is given "
            "instead, and the truth may lie beyond both.",
        ],
        [] if settings.gyradius else ["the gyradius is taken as 0.25 L; otherwise give --gyradius"],
    )


PROCEDURE = Procedure(SeakeepingSettings, reduce)
