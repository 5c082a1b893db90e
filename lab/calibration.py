"""A calibration's fit as a result, for the command line and the console."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from towlab.analysis.results import Caveat, Estimate
from towlab.daq.calibration_fit import Fit
from towlab.lab.figure import Figure, Series
from towlab.lab.result import Cell, Column, Headline, Result, Table


def _terms(fit: Fit) -> list[Estimate]:
    """The offset, then the coefficients. An exact fit has no interval."""
    values = [fit.calibration.offset, *np.ravel(fit.calibration.coefficients)]
    pairs = zip(values, fit.errors, strict=True)
    return [Estimate.from_error(value, error, max(fit.dof, 1)) for value, error in pairs]


def _data(name: str, fit: Fit) -> dict[str, Any]:
    offset, *terms = _terms(fit)
    return {
        "name": name,
        **fit.calibration.model_dump(mode="json", exclude={"points"}),
        "gain": terms[0] if len(terms) == 1 else None,
        "gain_error": fit.errors[1] if len(terms) == 1 else None,
        "intercept": offset,
        "points": [
            {**point.model_dump(), "residual": residual}
            for point, residual in zip(fit.calibration.points, fit.residuals, strict=True)
        ],
    }


def _headlines(name: str, fit: Fit) -> list[Headline]:
    calibration, terms = fit.calibration, _terms(fit)
    lines = [Headline(name, calibration.describe())]
    if len(terms) == 2:
        lines.append(Headline("gain", terms[1], f"{calibration.unit} per unit read", ".7g"))
        lines.append(Headline("offset", terms[0], calibration.unit))
    if calibration.hysteresis is not None:
        lines.append(Headline("hysteresis", calibration.hysteresis, calibration.unit, ".3g"))
    return lines


def calibration_result(fits: Mapping[str, Fit]) -> Result:
    """`fits` are by channel; several make a dynamometer's matrix."""
    tables, figures = [], []
    for name, fit in fits.items():
        points, unit = fit.calibration.points, fit.calibration.unit
        count = len(points[0].readings)
        read = [
            Column(f"reading {i + 1}" if count > 1 else "reading", "", ".6g") for i in range(count)
        ]
        rows: list[list[Cell]] = [
            [n + 1, point.applied, *point.readings, fit.residuals[n]]
            for n, point in enumerate(points)
        ]
        columns = [
            Column("point"),
            Column("applied", unit, ".6g"),
            *read,
            Column("residual", unit, ".3g"),
        ]
        tables.append(Table(name, columns, rows))
        applied = np.array([point.applied for point in points])
        down = np.diff(applied, prepend=applied[0]) < 0
        series = [Series("loading", applied[~down], fit.residuals[~down], "points")]
        series += (
            [Series("unloading", applied[down], fit.residuals[down], "points")]
            if down.any()
            else []
        )
        see, ends = fit.calibration.see or 0.0, [applied.min(), applied.max()]
        series += [Series(f"{k:+d} SEE", ends, [k * see] * 2, "guide") for k in (-2, 2) if see]
        figures.append(
            Figure(f"Residuals of {name}", f"applied [{unit}]", f"residual [{unit}]", series)
        )
    return Result(
        "Calibration",
        {"channels": [_data(name, fit) for name, fit in fits.items()]},
        [line for name, fit in fits.items() for line in _headlines(name, fit)],
        tables,
        figures,
        list(dict.fromkeys(Caveat(*w) for fit in fits.values() for w in fit.warnings)),
        ["Least squares of applied values on readings; SEE = √(Σ residual² / (N − terms))."],
    )
