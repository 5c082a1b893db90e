"""`towlab form-factor`: 1+k by one method, beside all the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from towlab.analysis.resistance import geosim
from towlab.analysis.resistance.budget import Linear
from towlab.analysis.resistance.fitted import UNRELIABLE, FormFactor, Method, Range, spread
from towlab.analysis.resistance.form_factor import NAMES, ROUNDING, form_factor
from towlab.analysis.resistance.friction import LINES
from towlab.analysis.resistance.points import Mask
from towlab.analysis.resistance.prohaska import PROHASKA_RANGE, by_range
from towlab.analysis.results import Caveat, DataError, Estimate
from towlab.daq.fields import Number
from towlab.daq.units import parse_quantity
from towlab.lab.figure import Figure
from towlab.lab.procedure import Procedure
from towlab.lab.resistance import figures
from towlab.lab.resistance.hulls import HullSettings
from towlab.lab.resistance.series import Series, load_series
from towlab.lab.result import Cell, Column, Headline, Result, Table
from towlab.lab.source import Source

Row = dict[str, Any]

_DESCRIPTIONS: dict[Method, str] = {
    "iso-fn": "Iso-Fn: one least-squares fit to all models of C_T = (1+k)·C_F + a penalised spline "
    "of Fn, with the scatter found for each model.",
    "prohaska": "Prohaska (ITTC 7.5-02-02-01): the intercept of C_T/C_F against Fnⁿ/C_F.",
    "low-speed": "Low speed: the mean of C_T/C_F, with wave resistance taken as nil.",
    "telfer": "Telfer: the common slope of iso-Fn contours of 1000·C_T against Rn^(−1/3), read "
    "from each model's fair curve; 1+k is that with the same fall over these models.",
}
_ONE_PLUS_K = Column("1+k", "", ".3f")


def _exponent(value: Any) -> Any:
    if value != "fit" and not 2 <= (value := parse_quantity(value, "number")) <= 12:
        raise ValueError(f"give a power of Fn from 2 to 12, or fit, not {value:g}")
    return value


class FitSettings(HullSettings):
    """What `form-factor` and `next-tow` share."""

    method: Method | None = Field(None, description="Else iso-fn for geosims, or prohaska.")
    fn_range: tuple[Number, Number] | None = Field(
        None, description="Use every run from this Fn to that, and no other."
    )

    @field_validator("fn_range")
    @classmethod
    def _rising(cls, span: Range | None) -> Range | None:
        if span and not 0 <= span[0] < span[1]:
            raise ValueError("give the lower Fn first, and neither below zero")
        return span


class FormFactorSettings(FitSettings):
    exponent: Annotated[float | Literal["fit"], BeforeValidator(_exponent)] = Field(
        4.0, description="The power of Fn in Prohaska's method, or `fit`."
    )


@dataclass
class _Study:
    """The parts of the result, as each section adds to them."""

    series: Series
    settings: FormFactorSettings
    data: Row = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    warnings: list[Caveat] = field(default_factory=list)

    def fit(self, method: Method | None, span: Range | None, own: Mask | None = None) -> FormFactor:
        """Of the whole series, or of the `own` points; either way its masks are the series'."""
        points, laminar = self.series.points, self.series.laminar
        exponent = None if self.settings.exponent == "fit" else self.settings.exponent
        if own is None:
            return form_factor(points, laminar, method, span, exponent)
        part = form_factor(points[own], laminar[own], method, span, exponent)
        whole = replace(part.one_plus_k, weights=spread(part.one_plus_k.weights, own))
        return replace(part, one_plus_k=whole, used=spread(part.used.astype(np.float64), own) > 0)

    def attempt(self, method: Method, chosen: Method, own: Mask | None = None) -> FormFactor | None:
        """`--fn-range` is for the chosen method only; the others keep their usual ranges."""
        if own is None and not self.series.points.similar:
            return None
        try:
            return self.fit(method, self.settings.fn_range if method == chosen else None, own)
        except DataError:
            return None

    def estimate(self, fit: Linear | None) -> Estimate | None:
        return self.series.budget.of_fit(fit).estimate if fit else None

    def summary(self, fit: FormFactor | None) -> Row:
        return {
            "one_plus_k": self.estimate(fit.one_plus_k if fit else None),
            "standard_error": fit and fit.one_plus_k.error,
            "fn_range": fit and fit.fn_range,
            "runs_used": self.series.points.run[fit.used] if fit else [],
            "reliable": bool(fit and all(c.code != UNRELIABLE for c in fit.caveats)),
        }


def _cells(row: Row) -> list[Cell]:
    span = "{:.3f}–{:.3f}".format(*row["fn_range"]) if row["fn_range"] else None
    return [row["one_plus_k"], len(row["runs_used"]), span]


def _remark(row: Row) -> str:
    return "unreliable" if row["one_plus_k"] and not row["reliable"] else ""


def _side_by_side(study: _Study, fits: Mapping[Method, FormFactor | None]) -> None:
    rows = study.data["comparison"] = [{"method": m} | study.summary(f) for m, f in fits.items()]
    columns = [Column("method"), _ONE_PLUS_K, Column("runs"), Column("Fn"), Column("remark")]
    cells = [[NAMES[r["method"]], *_cells(r), _remark(r)] for r in rows if r["one_plus_k"]]
    if cells:
        study.tables.append(Table("The methods side by side", columns, cells))


def _by_model(study: _Study, chosen: Method) -> None:
    """Each model alone: by the chosen method if that needs no geosims, else by Prohaska's."""
    points, rows, cells = study.series.points, [], []
    method: Method = "low-speed" if chosen == "low-speed" else "prohaska"
    for name, own in points.models.items():
        fit = study.attempt(method, chosen, own)
        rows.append({"model": name, "method": method} | study.summary(fit))
        cells.append([name, *_cells(rows[-1]), _remark(rows[-1])])
        if fit and not points.similar:
            study.warnings += [Caveat(c.code, f"model {name}: {c.message}") for c in fit.caveats]
    study.data["models"] = rows
    if len(rows) > 1:
        columns = [Column("model"), _ONE_PLUS_K, Column("runs"), Column("Fn"), Column("remark")]
        study.tables.append(Table(f"Each model alone ({NAMES[method]})", columns, cells))


def _by_range(study: _Study, fit: FormFactor) -> None:
    series = study.series
    fits = by_range(series.points, ~series.laminar, fit.exponent or 4.0)
    keys = ("fn_range", "one_plus_k", "runs_used")
    rows = study.data["ranges"] = [{key: study.summary(f)[key] for key in keys} for f in fits]
    if len(rows) > 1:
        columns = [_ONE_PLUS_K, Column("runs"), Column("Fn")]
        study.tables.append(Table("Prohaska over other ranges", columns, [_cells(r) for r in rows]))


def _constancy(study: _Study, fit: FormFactor) -> None:
    """Whether the slope is the same at each Fn, and whether C_V = m·C_F + n has n = 0."""
    points = study.series.points
    local, caveats = geosim.local_slopes(points, fit)
    study.data["slopes"] = local
    study.warnings += caveats
    if len(local) > 1:
        columns = [Column("Fn", "", ".3f"), _ONE_PLUS_K, Column("runs")]
        cells: list[list[Cell]] = [[s.fn, s.one_plus_k, s.runs] for s in local]
        study.tables.append(Table("The iso-Fn slope at each Fn", columns, cells))
        study.figures.append(figures.slopes(local, fit.one_plus_k.value))
    slow = points.within(*PROHASKA_RANGE, margin=ROUNDING) & ~study.series.laminar
    try:
        intercept = geosim.viscous_intercept(points, fit, slow)
    except DataError:
        return
    m, n = (study.series.budget.of_fit(each).estimate for each in (fit.one_plus_k, intercept))
    constant = n.holds(0.0) or abs(n.value) < 0.005 * points.cf.mean()
    study.data["constant_form_factor"] = {"m": m, "n": n, "consistent": constant}
    columns = [Column("m", "", ".3f"), Column("1000 n", "", ".3f"), Column("constant form factor")]
    verdict = "not ruled out" if constant else "ruled out"
    study.tables.append(Table("C_V = m·C_F + n", columns, [[m, n.scaled(1000), verdict]]))
    # A 95 % test fails a sound series once in twenty, so the warning asks for more.
    if not constant and abs(n.value) > 1.5 * n.half_width:
        message = (
            f"the slow runs lie {1000 * n.value:+.2f} in 1000·C_T from m·C_F with the iso-Fn slope "
            "m, so the form factor changes with Rn on this friction line"
        )
        study.warnings.append(Caveat("form-factor-varies", message))


def _chosen(study: _Study) -> tuple[Method, FormFactor | None]:
    """Too few runs so far is no error, unless a method across geosims was asked for by name."""
    method = study.settings.method
    try:
        fit = study.fit(method, study.settings.fn_range)
    except DataError as error:
        if method in ("iso-fn", "telfer"):
            raise
        code = "no-common-fn" if isinstance(error, geosim.NoCommonFn) else UNRELIABLE
        study.warnings.append(Caveat(code, f"there is no 1+k: {error}"))
        return method or ("iso-fn" if study.series.points.geosims else "prohaska"), None
    study.warnings += fit.caveats
    return fit.method, fit


def _runs_told(series: Series, fit: FormFactor) -> list[str]:
    used = (
        f"{name}: " * (len(series.hulls) > 1) + series.listed(own & fit.used)
        for name, own in series.points.models.items()
        if (own & fit.used).any()
    )
    told = [f"used for 1+k: {'; '.join(used)}"]
    if (left := series.laminar & ~fit.used).any():
        told.append(f"left out, and perhaps partly laminar: {series.listed(left)}")
    return told


def _headlines(study: _Study, method: Method, fit: FormFactor | None) -> list[Headline]:
    label = f"1+k ({NAMES[method]}, {LINES[study.settings.line].name} line)"
    headlines = [Headline(label, study.data["one_plus_k"], spec=".3f")]
    if method == "telfer":
        headlines.append(Headline("Telfer's slope", study.data["telfer_slope"], spec=".0f"))
    if fit and fit.exponent and study.settings.exponent == "fit":
        headlines.append(Headline("exponent", fit.exponent, spec=".2f"))
    return [*headlines, Headline("runs used", int(fit.used.sum()) if fit else 0)]


def _figures(
    study: _Study, fit: FormFactor | None, fits: Mapping[Method, FormFactor | None]
) -> None:
    points = study.series.points
    unused = ~fit.used if fit and fit.joint else study.series.laminar
    first = [figures.classic(points, unused, fit, "not used" if fit and fit.joint else "laminar")]
    if line := (fit if fit and fit.method == "low-speed" else fits["prohaska"]):
        plot = figures.prohaska(points, line, np.ones(len(points), dtype=bool))
        # For one model the classic figure has no contours, and Prohaska's says more.
        first.insert(1 if len(points.models) > 1 else 0, plot)
    if fit and fit.method == "telfer":
        first.insert(1, figures.telfer(points, fit))
    study.figures[:0] = first


def reduce(source: Source, settings: FormFactorSettings) -> Result:
    """Find the form factor 1+k, with the other methods' answers beside it.

    Unless --fn-range is given, runs that look partly laminar are left out.
    """
    source.require_kind("resistance")
    series = load_series(source, settings)
    study = _Study(series, settings)
    method, fit = _chosen(study)
    fits = {name: fit if name == method else study.attempt(name, method) for name in NAMES}
    telfer, prohaska = fits["telfer"], fits["prohaska"]
    study.data = {"method": method, "line": settings.line} | study.summary(fit)
    study.data |= {
        "uncertainty": series.budget.of_fit(fit.one_plus_k).shares if fit else None,
        "telfer_slope": study.estimate(telfer.telfer_slope if telfer else None),
        "exponent": prohaska and prohaska.exponent,
        "runs_laminar": series.points.run[series.laminar],
        "slopes": [],
        "ranges": [],
        "constant_form_factor": None,
    }
    _side_by_side(study, fits)
    _by_model(study, method)
    if method == "prohaska" and prohaska:
        _by_range(study, prohaska)
    if method == "iso-fn" and fit:
        _constancy(study, fit)
    _figures(study, fit, fits)
    return Result(
        "Form factor",
        study.data,
        _headlines(study, method, fit),
        study.tables,
        study.figures,
        study.warnings,
        [*series.methods, *(_DESCRIPTIONS[name] for name in NAMES if fits[name])],
        _runs_told(series, fit) if fit else [],
        series.windows if source.campaign else {},
    )


PROCEDURE = Procedure(FormFactorSettings, reduce)
