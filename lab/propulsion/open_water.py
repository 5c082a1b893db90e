"""The `open-water` command."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from towlab.analysis.propulsion.coefficients import efficiency
from towlab.analysis.propulsion.curves import OpenWaterCurves, distinct_points
from towlab.analysis.results import Caveat, Floats
from towlab.analysis.uncertain import Uncertain
from towlab.lab.figure import Figure, Series
from towlab.lab.procedure import Procedure
from towlab.lab.propulsion import open_water_extras as extras
from towlab.lab.propulsion.open_water_points import OpenWaterPoints, load_points
from towlab.lab.propulsion.open_water_settings import OpenWaterSettings
from towlab.lab.propulsion.sheet import Sheet, banded, one
from towlab.lab.result import Column, Headline, Result, Table
from towlab.lab.source import Source


@dataclass(frozen=True)
class _Test:
    points: OpenWaterPoints
    curves: OpenWaterCurves | None
    j_disc: Floats | None
    scale_effect: extras.ScaleEffect | None
    series: OpenWaterCurves | None


def _coefficients(kt: Uncertain, kq: Uncertain, ktn: Uncertain | None, j: Floats) -> Sheet:
    thrust = kt if ktn is None else kt + ktn
    ducted = {} if ktn is None else {"ktn": ktn, "kt_total": thrust}
    return Sheet({"j": j, "kt": kt, "kq": kq, **ducted, "eta0": efficiency(j, thrust, kq)})


def _on_curves(curves: OpenWaterCurves, j: Floats) -> Sheet:
    return _coefficients(curves.kt(j), curves.kq(j), curves.ktn(j) if curves.ktn else None, j)


def _point_sheet(test: _Test, reynolds: Floats) -> Sheet:
    points = test.points
    j, kt, kq = points.j, points.kt.value, points.kq.value
    measured = _coefficients(points.kt, points.kq, points.ktn, j).plain()
    more: dict[str, Any] = {"reynolds": reynolds, "above_ideal": points.above_ideal}
    if points.readings:
        more |= points.readings.values
    if points.ktn is not None:
        j_disc = np.full(len(j), np.nan) if test.j_disc is None else test.j_disc
        more |= {"j_disc": j_disc, "eta_disc": efficiency(j_disc, kt, kq).value}
    if change := test.scale_effect:
        eta0 = efficiency(j, points.thrust.value + change.kt, kq + change.kq).value
        more |= {"ship_kt": kt + change.kt, "ship_kq": kq + change.kq, "ship_eta0": eta0}
    if series := test.series:
        inside = np.where(j <= series.high, j, np.nan)
        more |= {"series_kt": series.kt(inside).value, "series_kq": series.kq(inside).value}
    return Sheet({"run": points.numbers, **measured.columns, **more})


def _table(title: str, sheet: Sheet, noun: str = "") -> Table:
    return sheet.table(
        title,
        ("run", Column(noun)),
        ("j", Column("J", spec=".4f")),
        ("kt", Column("K_TP" if "ktn" in sheet.columns else "K_T", spec=".4f")),
        ("ktn", Column("K_TN", spec=".4f")),
        ("kq", Column("10·K_Q", spec=".4f"), 10),
        ("eta0", Column("η0", spec=".4f")),
        ("j_disc", Column("J at disc", spec=".3f")),
        ("eta_disc", Column("η at disc", spec=".3f")),
        ("ship_kt", Column("ship K_T", spec=".4f")),
        ("ship_kq", Column("10·ship K_Q", spec=".4f"), 10),
        ("reynolds", Column("Re", spec=".3g")),
    )


def _landmarks(source: Source, curves: OpenWaterCurves | None) -> dict[str, Uncertain | None]:
    """The best efficiency and the J of zero thrust, if the test reached them."""
    best, zero = (curves.best(), curves.zero_thrust()) if curves else (None, None)
    if curves and best is None:
        message = f"the efficiency has no peak over {curves.extent}; test a wider range of J"
        source.warnings.append(Caveat("peak-not-reached", message))
    if curves and zero is None:
        message = f"the thrust does not reach zero over {curves.extent}; test up to a higher J"
        source.warnings.append(Caveat("zero-thrust-not-reached", message))
    peak = curves.efficiency(best) if curves and best else None
    return {"best_eta0": peak, "best_j": best, "zero_thrust_j": zero}


def _drawn(sheet: Sheet) -> list[tuple[str, Uncertain]]:
    shown = (("K_T", "kt", 1), ("K_TN", "ktn", 1), ("10·K_Q", "kq", 10), ("η0", "eta0", 1))
    drawn = {name: sheet[key] * times for name, key, times in shown if key in sheet.columns}
    # Past zero thrust the efficiency plunges, and means nothing.
    drawn["η0"] *= np.where((drawn["η0"].value >= 0) & (drawn["η0"].value < 1.5), 1.0, np.nan)
    return list(drawn.items())


def _figures(test: _Test, sheet: Sheet) -> list[Figure]:
    points, series = test.points, []
    if curves := test.curves:
        j = np.linspace(curves.low, curves.high, 200)
        series += [banded("", j, y, name) for name, y in _drawn(_on_curves(curves, j))]
        if test.scale_effect:
            ship = _drawn(_on_curves(test.scale_effect.on(curves, points.j), j))
            series += [Series("η0, ship", j, ship[-1][1].value, "dashed", group="η0")]
    series += [Series(name, points.j, y.value, "points", group=name) for name, y in _drawn(sheet)]
    if (doubt := points.above_ideal).any():
        series.append(Series("above ideal", points.j[doubt], points.eta0[doubt], "flagged"))
    if test.series:
        j = np.linspace(0, test.series.high, 200)
        for name, y in _drawn(_on_curves(test.series, j)):
            series.append(Series(f"{name}, B-series", j, y.value, "dashed", group=f"B {name}"))
    figures = [Figure("Open-water curves", "J", "K_T, 10·K_Q, η0", series)]
    if test.j_disc is not None:
        order = np.argsort(test.j_disc)
        lines = (("K_TP", sheet["kt"]), ("10·K_Q", 10 * sheet["kq"]), ("η", sheet["eta_disc"]))
        at_disc = [
            each
            for name, y in lines
            for each in (
                Series("", test.j_disc[order], y.value[order], "line", group=name),
                Series(name, test.j_disc, y.value, "points", group=name),
            )
        ]
        figures.append(Figure("At the speed at the disc", "J + ΔJ", "K_TP, 10·K_Q, η", at_disc))
    return figures


def _methods(test: _Test) -> list[str]:
    methods = ["J, K_T, K_Q and η0 as in ITTC 7.5-02-03-02.1."]
    if test.points.ktn is not None:
        methods.append("η0 is that of the unit, with the thrust of propeller and duct together.")
    if test.curves:
        methods.append(
            f"Curves are least-squares polynomials of degree {test.curves.degree}. Their 95 % "
            "intervals cover the scatter of the points and of any hub runs, not calibration."
        )
    if test.j_disc is not None:
        methods.append(
            "The speed at the disc treats the duct as an appendage of the hull (Ruiz-Fornells, "
            "Pérez Gómez and Baquerizo, Ingeniería Naval 531)."
        )
    if test.scale_effect and test.points.settings.scale:
        plates = ", and their end plates' friction" if test.points.settings.end_plate_area else ""
        methods.append(f"The ship's K_T and K_Q allow for the blades' drag by ITTC-78{plates}.")
    if test.series:
        methods.append("The B-series is that of Oosterveld and van Oossanen (1975), at Re 2e6.")
    return methods


def reduce(source: Source, settings: OpenWaterSettings) -> Result:
    """A propeller's K_T, K_Q and efficiency against J, with faired curves.

    SOURCE is a campaign, a table of J, KT and KQ (or 10KQ), or a table or record of speed, rps,
    thrust and torque.
    """
    points = load_points(source, settings)
    curves = None
    if distinct_points(points.j) >= 3 or settings.at or settings.degree:
        curves = points.curves()
    else:
        message = "a curve needs points at three different J; test more speeds"
        source.warnings.append(Caveat("too-few-points", message))
    test = _Test(
        points,
        curves,
        extras.at_disc(source, points),
        extras.scale_correction(source, points, asked=settings.scale is not None),
        extras.series_curves(points.settings) if settings.wageningen else None,
    )
    sheet = _point_sheet(test, extras.reynolds(source, points))
    tables, faired, fits = [_table("Open-water points", sheet, points.noun)], [], None
    if curves:
        curves.check_within(settings.at)
        grid = np.round(np.arange(0, curves.high + 1e-9, 0.1), 1)
        readings = _on_curves(curves, np.array(settings.at or grid[grid >= curves.low]))
        tables.append(_table("Faired curves", readings))
        faired = readings.records()
        named = {"kt": curves.kt, "kq": curves.kq, "ktn": curves.ktn}
        fits = {key: curve and curve.coefficients.value for key, curve in named.items()}
    landmarks = _landmarks(source, curves)
    labels = {"best_eta0": "best η0", "best_j": "at J", "zero_thrust_j": "zero thrust at J"}
    marks = Sheet({key: found or Uncertain.of(np.nan) for key, found in landmarks.items()})
    name = points.settings.propeller
    return Result(
        f"Open water: {name}" if name else "Open water",
        {
            "propeller": name,
            "points": sheet.records(),
            "faired": faired,
            "polynomials": fits,
            **marks.records()[0],
        },
        [Headline(label, one(marks[key]), spec=".3f") for key, label in labels.items()],
        tables,
        _figures(test, sheet),
        methods=_methods(test),
        windows=points.windows,
    )


PROCEDURE = Procedure(OpenWaterSettings, reduce)
