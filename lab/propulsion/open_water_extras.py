"""What more an open-water test gives once the propeller's geometry is known."""

from dataclasses import dataclass, replace

import numpy as np

from towlab.analysis.propulsion import scale_effect
from towlab.analysis.propulsion.coefficients import blade_reynolds
from towlab.analysis.propulsion.curves import OpenWaterCurves
from towlab.analysis.propulsion.duct import Duct, advance_at_disc
from towlab.analysis.propulsion.wageningen import b_series
from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.water import water
from towlab.daq.errors import InputError
from towlab.lab.propulsion.open_water_points import OpenWaterPoints
from towlab.lab.propulsion.open_water_settings import SeriesSettings
from towlab.lab.resistance.extrapolate_settings import flags
from towlab.lab.source import Source

_DUCT = ("duct_chord", "duct_diameter", "duct_thickness_ratio")
_SECTION = ("blades", "chord", "thickness_ratio", "pitch_ratio")


def _figures(points: OpenWaterPoints, *names: str) -> tuple[list[float], str]:
    """These settings, and the options for whichever of them, or the rate, is not known."""
    values = [getattr(points.settings, name) for name in names]
    lacking = [name for name, value in zip(names, values, strict=True) if value is None]
    return values, flags(lacking + ["rps"] * bool(np.isnan(points.rps).any()))


def series_curves(settings: SeriesSettings) -> OpenWaterCurves:
    if not (settings.blades and settings.area_ratio and settings.pitch_ratio):
        raise InputError("--wageningen needs --blades, --area-ratio and --pitch-ratio")
    return b_series(settings.blades, settings.area_ratio, settings.pitch_ratio)


def reynolds(source: Source, points: OpenWaterPoints) -> Floats:
    """The blades' at 0.7 R, with a warning where it is low. NaN without a chord."""
    settings = points.settings
    if not settings.chord and settings.diameter and settings.area_ratio and settings.blades:
        # The B-series' outline, as in Holtrop and Mennen (1982); near enough for a warning.
        chord = 2.073 * settings.area_ratio * settings.diameter / settings.blades
        source.notes.append(f"the blade chord is taken as {chord:.3g} m, from the area ratio")
        points = replace(points, settings=settings.model_copy(update={"chord": chord}))
    (diameter, chord), lacking = _figures(points, "diameter", "chord")
    if lacking:
        source.notes.append(f"the blade Reynolds number is not checked; it needs {lacking}")
        return np.full(len(points.j), np.nan)
    found = blade_reynolds(points.j, points.rps, diameter, chord, points.viscosity(source))
    if (low := found < settings.least_reynolds).any():
        message = (
            f"{points.named(low)}: the blade Reynolds number is down to {found.min():.3g}, under "
            f"{settings.least_reynolds:.3g}, so the flow may be laminar; test at a higher rate"
        )
        source.warnings.append(Caveat("low-blade-reynolds", message))
    return found


def at_disc(source: Source, points: OpenWaterPoints) -> Floats | None:
    """J + ΔJ of a ducted propeller."""
    described = any(getattr(points.settings, name) for name in _DUCT)
    if points.ktn is None:
        if described:
            raise DataError("a duct is described, but there is no ktn or duct_thrust; add it")
        return None
    (diameter, *duct), lacking = _figures(points, "diameter", *_DUCT)
    if lacking and described:
        raise InputError(f"the speed at the disc also needs {lacking}")
    if lacking:
        source.notes.append(f"for the curves at the speed at the disc, give {lacking}")
        return None
    shape = Duct(duct[0], duct[1], duct[2], points.settings.duct_drag_factor)
    if not 0.8 < shape.diameter / diameter < 2:
        raise InputError(
            f"a duct of {shape.diameter:g} m does not fit a propeller of {diameter:g} m; "
            "give --duct-diameter and --diameter both at the scale tested"
        )
    kt, ktn, viscosity = points.kt.value, points.ktn.value, points.viscosity(source)
    found = advance_at_disc(points.j, kt, ktn, shape, diameter, points.rps, viscosity)
    if np.isnan(found).any():
        message = f"{points.named(np.isnan(found))}: momentum theory gives no speed at the disc"
        source.warnings.append(Caveat("no-disc-speed", message))
    return found


@dataclass(frozen=True)
class ScaleEffect:
    """What full scale adds to each point's K_T and K_Q."""

    kt: Floats
    kq: Floats

    def on(self, curves: OpenWaterCurves, j: Floats) -> OpenWaterCurves:
        return replace(curves, kt=curves.kt.shifted(j, self.kt), kq=curves.kq.shifted(j, self.kq))


def scale_correction(source: Source, points: OpenWaterPoints, asked: bool) -> ScaleEffect | None:
    """None where no scale is known. Unless it was `asked` for, lacking geometry is only noted."""
    settings = points.settings
    if points.at_ship and not asked:
        return ScaleEffect(points.at_ship[0] - points.kt.value, points.at_ship[1] - points.kq.value)
    if settings.scale is None:
        return None
    plates = ("end_plate_area", "end_plate_chord")
    has_plates = any(getattr(settings, name) for name in plates)
    values, lacking = _figures(points, "diameter", *_SECTION, *(plates if has_plates else ()))
    if lacking and asked:
        raise InputError(f"the scale correction also needs {lacking}")
    if lacking:
        source.notes.append(f"the propeller's scale correction is not made; it needs {lacking}")
        return None
    diameter, count, chord, thickness, pitch, *plate = values
    blades = scale_effect.Blades(int(count), diameter, chord, thickness, pitch)
    j, rps, scale, viscosity = points.j, points.rps, settings.scale, points.viscosity(source)
    section = blade_reynolds(j, rps, diameter, chord, viscosity, scale_effect.SECTION)
    if chord > diameter or settings.blade_roughness > 0.01 * chord * scale:
        raise InputError("--chord or --blade-roughness is too large; a bare number is in metres")
    kt, kq = scale_effect.blade_correction(blades, section, scale, settings.blade_roughness)
    if has_plates:
        ship_rps = np.full(len(j), settings.ship_rps) if settings.ship_rps else rps / scale**0.5
        sea = water(15.0, "sea").viscosity
        at_model = blade_reynolds(j, rps, diameter, plate[1], viscosity, 1.0)
        at_ship = blade_reynolds(j, ship_rps, diameter * scale, plate[1] * scale, sea, 1.0)
        more = scale_effect.end_plate_correction(blades, plate[0], j, at_model, at_ship)
        kt, kq = kt + more[0], kq + more[1]
    return ScaleEffect(kt, kq)
