"""`towlab van-der-veen`: each slow bend's loads and energies, and a series' two transitions."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from towlab.analysis.fracture.slow_bend import Bend
from towlab.analysis.fracture.transition import Transition, by_temperature, fit_transition
from towlab.analysis.results import Caveat, DataError, Estimate, Floats
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.bends import BendSettings, BentBar, bent_bars
from towlab.lab.fracture.conditions import merged
from towlab.lab.procedure import Procedure
from towlab.lab.result import Cell, Column, Headline, Result, Table
from towlab.lab.source import Source

_MOST_CURVES = 7  # in one diagram


@dataclass(frozen=True)
class Criterion:
    """`measure` is an attribute of BentBar, and `level` its value at the transition, in mm."""

    key: str
    name: str
    measure: str
    level: float
    lower_shelf: float | None

    @property
    def label(self) -> str:
        return f"{self.level:g} mm {self.name}"


@dataclass(frozen=True)
class _Crossing:
    temperature: Floats
    values: Floats
    fit: Transition | None = None
    estimate: Estimate | None = None
    caveats: tuple[Caveat, ...] = ()


def _crossing(bars: list[BentBar], criterion: Criterion) -> _Crossing:
    points = np.array([(bar.temperature, getattr(bar, criterion.measure)) for bar in bars], float)
    points = points[np.isfinite(points).all(axis=1)]
    temperature, values = points[:, 0], points[:, 1] * 1e3
    if len(by_temperature(temperature)) < 2:  # no series was meant, or not yet
        return _Crossing(temperature, values)
    try:
        fit = fit_transition(temperature, values, lower=criterion.lower_shelf, name=criterion.name)
    except DataError as error:
        return _Crossing(temperature, values, caveats=(Caveat("no-transition", str(error)),))
    reading = fit.at(criterion.level, f"{criterion.level:g} mm")
    return _Crossing(temperature, values, fit, reading.estimate, reading.caveats)


def _series(bars: list[BentBar]) -> dict[str, list[BentBar]]:
    """A hold strain-ages the bar, so those that were held are a series of their own."""
    groups: dict[str, list[BentBar]] = {}
    for bar in bars:
        held = "unloaded" if bar.bend and bar.bend.unloadings else ""
        if bar.temperature is not None:
            groups.setdefault(", ".join(filter(None, (bar.group, held))), []).append(bar)
    return groups


def _entry(bar: BentBar) -> dict[str, Any]:
    bend = asdict(bar.bend) if bar.bend else dict.fromkeys(field.name for field in fields(Bend))
    return {
        "specimen": bar.label,
        "run": bar.run,
        "group": bar.group,
        "temperature": bar.temperature,
        **bend,
        "deflection_at_max_load": bar.deflection_at_max_load,
        "unloadings": bend["unloadings"] or [],
        "fibrous_depth": bar.fibrous_depth,
        "flags": [flag.code for flag in bar.flags],
    }


def _mm(length: float | None) -> float | None:
    return None if length is None else length * 1e3


def _bar_table(bars: list[BentBar]) -> Table:
    spec = ".0f" if all(bar.bend.total_energy >= 100 for bar in bars if bar.bend) else ".4g"
    columns = [
        Column("specimen"), Column("T", "°C", ".1f"),
        Column("F_m", "kN", ".1f" if spec == ".0f" else spec), Column("δ at F_m", "mm", ".2f"),
        *(Column(symbol, "J", spec) for symbol in ("W_i", "W_p", "W_t")),
        Column("drop", "%", ".0f"), Column("fibrous", "mm", ".0f"),
    ]  # fmt: skip
    rows = []
    for bar in bars:
        load, ratio = None, None
        energies: list[Cell] = [None] * 3
        if bend := bar.bend:
            load, ratio = bend.max_load / 1e3, bend.drop_ratio and 100 * bend.drop_ratio
            energies = [bend.initiation_energy, bend.propagation_energy, bend.total_energy]
        rows.append([bar.label, bar.temperature, load, _mm(bar.deflection_at_max_load), *energies,
                     ratio, _mm(bar.fibrous_depth)])  # fmt: skip
    shown = [i for i in range(len(columns)) if any(row[i] is not None for row in rows)]
    key = " (W: initiation, propagation and total energy)" * any(bar.bend for bar in bars)
    cells = [[row[i] for i in shown] for row in rows]
    return Table(f"Specimens{key}", [columns[i] for i in shown], cells)


def _loop_table(bars: list[BentBar]) -> Table:
    columns = [Column("specimen"), Column("from", "kN"), Column("at", "mm", ".2f"),
               Column("yield"), Column("hold", "s", ".0f"),
               Column("round the loop", "J", ".3g")]  # fmt: skip
    rows = [
        (bar.label, loop.load / 1e3, loop.deflection * 1e3,
         "after" if loop.after_yield else "before", loop.hold, loop.energy)
        for bar in bars
        for loop in (bar.bend.unloadings if bar.bend else ())
    ]  # fmt: skip
    return Table("Unloadings", columns, rows)


def load_diagram(bars: list[BentBar]) -> Figure | None:
    if not (drawn := [bar for bar in bars if bar.outline]):
        return None
    # Of many, some from first to last: the newest is the one that the operator looks for.
    chosen = np.unique(np.linspace(0, len(drawn) - 1, _MOST_CURVES).round().astype(int))
    series = []
    for bar in (drawn[i] for i in chosen):
        name = bar.label if bar.temperature is None else f"{bar.label}, {round(bar.temperature)} °C"
        if bar.outline and bar.bend:
            peak = [bar.bend.deflection_at_max_load * 1e3], [bar.bend.max_load / 1e3]
            series.append(Series(name, bar.outline[0] * 1e3, bar.outline[1] / 1e3, group=name))
            series.append(Series("", *peak, "points", group=name))
    some = f" ({len(chosen)} of {len(drawn)} bars)" if len(chosen) < len(drawn) else ""
    return Figure(f"Load against deflection{some}", "deflection [mm]", "load [kN]", series)


def _transition_figure(criterion: Criterion, crossings: dict[str, _Crossing]) -> Figure | None:
    everywhere = np.concatenate([[], *(crossing.temperature for crossing in crossings.values())])
    if len(by_temperature(everywhere)) < 2:
        return None
    series = []
    for group, crossing in crossings.items():
        name = group or "bars"
        series.append(Series(name, crossing.temperature, crossing.values, "points", group=name))
        if crossing.fit and crossing.estimate:
            t = np.linspace(crossing.temperature.min(), crossing.temperature.max(), 100)
            series.append(Series("", t, crossing.fit.curve(t), "line", *crossing.fit.band(t), name))
    ends = [everywhere.min(), everywhere.max()]
    series.append(Series(f"{criterion.level:g} mm", ends, [criterion.level] * 2, "guide"))
    title = f"Transition by {criterion.name}"
    return Figure(title, "temperature [°C]", f"{criterion.name} [mm]", series)


def _headlines(last: BentBar) -> list[Headline]:
    if not last.bend:
        return []
    return [
        Headline(f"{last.label}, maximum load", last.bend.max_load / 1e3, "kN"),
        Headline("at a deflection of", last.bend.deflection_at_max_load * 1e3, "mm", ".2f"),
        Headline("total energy", last.bend.total_energy, "J", ".5g"),
    ]


def _methods(bars: list[BentBar], settings: BendSettings, fitted: bool) -> list[str]:
    methods = []
    if any(bar.bend for bar in bars):
        origin = "the first reading" if settings.keep_toe else "the foot of the elastic line"
        methods.append(
            "Energy is the integral of load over deflection in the order of the test, split at "
            f"the maximum load; deflection counts from {origin}, less the frame's compliance."
        )
    if fitted:
        methods.append("Each transition is where a tanh curve through the series meets its level.")
    return methods


def reduce(source: Source, settings: BendSettings) -> Result:
    """Each slow notched bend's maximum load, energies and brittle drop, and a series' transitions.

    The source is a campaign, a testing machine's export, or a table with a row for each specimen.
    """
    if not (bars := bent_bars(source, settings)):
        raise DataError("no bar has been bent yet; record a run of kind van-der-veen")
    criteria = (
        Criterion("t_deflection", "deflection", "deflection_at_max_load",
                  settings.deflection_criterion * 1e3, None),
        Criterion("t_fibrous", "fibrous depth", "fibrous_depth",
                  settings.fibrous_criterion * 1e3, 0.0),
    )  # fmt: skip
    groups = _series(bars)
    found = {c: {group: _crossing(of, c) for group, of in groups.items()} for c in criteria}
    estimates = {group: [found[c][group].estimate for c in criteria] for group in groups}
    fitted = any(map(any, estimates.values()))
    headlines = [
        Headline(f"{group}: {c.label}" if len(groups) > 1 else c.label, estimate, "°C", ".1f")
        for group in list(groups)[:3]
        for c, estimate in zip(criteria, estimates[group], strict=True)
    ]
    transitions = Table(
        "Transition temperatures",
        [Column("series"), Column("bars"), *(Column(c.label, "°C", ".1f") for c in criteria)],
        [(group, len(of), *estimates[group]) for group, of in groups.items() if fitted],
    )
    warnings = merged((bar.label, bar.flags) for bar in bars)
    warnings += merged((g or "the series", found[c][g].caveats) for g in groups for c in criteria)
    figures = [load_diagram(bars), *(_transition_figure(c, found[c]) for c in criteria)]
    series = [
        {"group": group, "count": len(of), **{c.key: found[c][group].estimate for c in criteria}}
        for group, of in groups.items()
    ]
    return Result(
        "Van der Veen slow bend",
        {"specimens": [_entry(bar) for bar in bars], "series": series},
        headlines if fitted else _headlines(bars[-1]),
        [table for table in (_bar_table(bars), _loop_table(bars), transitions) if table.rows],
        [figure for figure in figures if figure],
        warnings,
        _methods(bars, settings, fitted),
        windows={bar.run: bar.window for bar in bars if bar.run and bar.window},
    )


PROCEDURE = Procedure(BendSettings, reduce)
