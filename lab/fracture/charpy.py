"""`charpy`: transition curves and temperatures, for one group of bars or many."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from towlab.analysis.fracture.transition import Transition
from towlab.analysis.results import Caveat, DataError
from towlab.daq.errors import InputError, suggest
from towlab.daq.fields import Several
from towlab.daq.roles import plain
from towlab.lab.fracture.batch_curves import BarThickness, BatchCurves, CurveSettings, batch_curves
from towlab.lab.fracture.batches import Batch, is_charpy_v, merged, read_batches
from towlab.lab.fracture.comparison import Entry, compare
from towlab.lab.fracture.curve_figures import curve_figure
from towlab.lab.fracture.levels import (
    FATT50,
    MIDPOINT,
    QUANTITIES,
    USUAL,
    Level,
    LevelText,
    level_of,
)
from towlab.lab.fracture.listed_transitions import lists_transitions, rank_listed
from towlab.lab.procedure import Procedure
from towlab.lab.result import Cell, Column, Headline, Result, Table, filled_table
from towlab.lab.source import Source

_MOST_LISTED = 100
_FIT_METHOD = (
    "Unweighted least squares of the {} form, as in NIST's CharpyCurveFitting, with the lower "
    "shelf at or above zero; shear runs from 0 to 100 %."
)
_INTERVAL_METHOD = (
    "95 % intervals by the sandwich variance, averaged over patterns of uneven scatter that are "
    "weighted by their restricted likelihood."
)
_SIZE_METHOD = "Full-size equivalents at equal energy per area, shifted by Wallin's correlation."


class CharpySettings(CurveSettings):
    levels: Several[LevelText] = Field(
        (), description="More levels of energy, shear or expansion, as in 50ftlb,85%,1mm."
    )
    type_level: dict[str, LevelText] = Field(
        {}, description="TYPE=LEVEL: the criterion for another type of bar, as in Mesnager=35J."
    )
    size: BarThickness | None = Field(None, description="The thickness of sub-size bars.")
    reference: str | None = Field(
        None, description="The condition or group from which shifts are measured."
    )


def _type_names(batch: Batch) -> set[str]:
    return {plain(batch.specimen.type), plain(batch.specimen.notch)} - {""}


def _levels(batch: Batch, settings: CharpySettings) -> tuple[list[Level], list[Level]]:
    """The levels that are read from a batch, and the few by which it is shown and compared."""
    own = [text for name, text in settings.type_level.items() if plain(name) in _type_names(batch)]
    asked = [level_of(text) for text in (*own, *settings.levels)]
    usual = USUAL if is_charpy_v(batch.specimen) else (MIDPOINT, FATT50)
    main = [level for level in usual if level.key in ("27J", "41J", "midpoint", "fatt50")]
    every = {level.key: level for level in (*usual, *asked)}
    return list(every.values()), list({level.key: level for level in (*main, *asked)}.values())


def _check_types(batches: Sequence[Batch], settings: CharpySettings) -> None:
    types = {name for batch in batches for name in _type_names(batch)}
    for name in settings.type_level:
        if plain(name) not in types:
            hint = suggest(plain(name), sorted(types))
            raise InputError(f"--type-level: no bar is of type {name!r}; {hint}")


def _fit_data(fit: Transition, rivals: Sequence[Transition]) -> dict[str, Any]:
    def quality(each: Transition) -> dict[str, Any]:
        return {"model": each.curve.form, "rmse": each.rmse, "aic": each.aic, "aicc": each.aicc}

    return quality(fit) | {
        "count": fit.values.size,
        "parameters": fit.curve.parameters,
        "lower_shelf": fit.lower_shelf().estimate,
        "upper_shelf": fit.upper_shelf().estimate,
        "midpoint": fit.midpoint().estimate,
        "ranking": [quality(each) for each in rivals],
    }


def _curve_data(found: BatchCurves) -> dict[str, Any]:
    fits = {name: _fit_data(fit, found.rivals[name]) for name, fit in found.fits.items()}
    if "energy" in fits:
        fits["energy"] |= {"upper_shelf": found.upper_shelf}
        fits["energy"] |= {"midpoint": found.transitions["midpoint"]}
    return {
        "group": found.batch.name,
        "count": len(found.batch.bars),
        "lower_shelf": found.lower_shelf,
        "upper_shelf": found.upper_shelf,
        "transitions": dict.fromkeys(level.key for level in USUAL) | found.transitions,
        "full_size_transitions": found.full_size,
        "fits": fits,
        "warnings": found.caveats,
    }


def _single_tables(found: BatchCurves, levels: Sequence[Level]) -> list[Table]:
    columns = [Column("criterion"), Column("temperature", "°C", ".1f")]
    measured = [level for level in levels if level.quantity in found.fits]
    rows: list[list[Cell]] = [[level.label, found.transitions[level.key]] for level in measured]
    if found.full_size is not None:
        columns.append(Column("at full size", "°C", ".1f"))
        rows = [[*r, found.full_size.get(m.key)] for r, m in zip(rows, measured, strict=True)]
    tables = [Table("Transition temperatures", columns, rows)] if rows else []
    for name, rivals in list(found.rivals.items())[:1]:
        kind = QUANTITIES[name]
        columns = [Column("model"), Column("RMSE", kind.unit, ".3g"), Column("AICc", spec=".1f")]
        columns += [Column("midpoint", "°C", ".1f"), Column("")]
        rows = [
            [
                fit.curve.form,
                fit.rmse * kind.factor,
                fit.aicc,
                fit.midpoint().estimate,
                "used" if fit is found.fits[name] else "",
            ]
            for fit in rivals
        ]
        tables.append(Table(f"Fits of the {kind.name}, best first", columns, rows))
    return tables


def _group_tables(curves: Sequence[BatchCurves], entries: Sequence[Entry]) -> list[Table]:
    shown = {k: label for e in entries for k, label in e.shown.items() if e.transitions.get(k)}
    columns = [Column("group"), Column("upper shelf", "J", ".0f")]
    columns += [Column(label, "°C", ".0f") for label in shown.values()]
    rows: list[list[Cell]] = [
        [c.batch.name, c.upper_shelf, *map(c.transitions.get, shown)] for c in curves
    ]
    tables = [Table("Transition temperatures", columns, rows)]
    if rows := [
        [c.batch.name, c.full_size["27J"], c.full_size["41J"]] for c in curves if c.full_size
    ]:
        columns = [Column("group"), Column("27 J", "°C", ".1f"), Column("41 J", "°C", ".1f")]
        tables.append(Table("Full-size equivalents", columns, rows))
    return tables


def _bar_table(curves: Sequence[BatchCurves]) -> list[Table]:
    """Left out for a compilation of many curves, whose bars nobody would read through."""
    columns = [Column("group"), Column("bar"), Column("temperature", "°C", ".1f")]
    columns += [Column("energy", "J", ".1f"), Column("shear", "%", ".0f")]
    columns.append(Column("lateral expansion", "mm", ".2f"))
    rows: list[list[Cell]] = [
        [
            found.batch.name if len(curves) > 1 else None, bar.title, bar.temperature, bar.energy,
            bar.shear, bar.lateral_expansion and 1000 * bar.lateral_expansion,
        ]
        for found in curves
        for bar in found.batch.bars
    ]  # fmt: skip
    return [filled_table("Bars", columns, rows)] if len(rows) <= _MOST_LISTED else []


def _headlines(curves: Sequence[BatchCurves], entries: Sequence[Entry]) -> list[Headline]:
    if len(curves) == 1:
        (found,), (entry,) = curves, entries
        energy = "energy" in found.fits or not found.fits
        keys = [
            k
            for k in entry.shown
            if (k == "27J" and energy) or (k != "41J" and found.transitions[k])
        ]
        lines = [
            Headline(f"T at {entry.shown[k]}", found.transitions[k], "°C", ".1f") for k in keys
        ]
        return lines + [Headline("upper shelf", found.upper_shelf, "J", ".1f")] * energy
    return [
        Headline(f"T at 27 J, {found.batch.name}", found.transitions["27J"], "°C", ".1f")
        for found in (curves if len(curves) <= 4 else ())
        if "27J" in found.transitions
    ]


def _unmeasured(curves: Sequence[BatchCurves], settings: CharpySettings) -> list[Caveat]:
    measured = {name for found in curves for name in (*found.fits, *found.failures)}
    return [
        Caveat(
            "level-not-crossed", f"{level.label}: no bar has a {QUANTITIES[level.quantity].name}"
        )
        for level in map(level_of, settings.levels)
        if level.quantity not in measured
    ]


def reduce(source: Source, settings: CharpySettings) -> Result:
    """Fit transition curves to Charpy energy, shear and lateral expansion, and read the transition
    temperatures from them. Several groups are overlaid, shifted against each other and ranked; a
    table that already lists transition temperatures is ranked as it stands.
    """
    if lists_transitions(source):
        return rank_listed(source, settings.only, settings.reference)
    batches = read_batches(source, settings.only, thickness=settings.size)
    if not batches:
        raise DataError("there are no Charpy bars yet; break or enter some first")
    _check_types(batches, settings)
    levels = [_levels(batch, settings) for batch in batches]
    curves = [
        batch_curves(b, settings, every) for b, (every, _) in zip(batches, levels, strict=True)
    ]
    warnings = merged(((c.batch.name, each) for c in curves for each in c.caveats), len(curves) > 1)
    if not source.campaign and not any(found.fits for found in curves):
        raise DataError(next(each.message for each in warnings if each.code == "no-curve"))
    entries = [
        Entry(found.batch, found.transitions, {level.key: level.label for level in main})
        for found, (_, main) in zip(curves, levels, strict=True)
    ]
    comparison = compare(entries, settings.reference)
    guides = list({level.key: level for _, main in levels for level in (*main, USUAL[-1])}.values())
    figures = [
        curve_figure(
            name, batches, {c.batch.name: c.fits[name] for c in curves if name in c.fits}, guides
        )
        for name in QUANTITIES
    ]
    forms = dict.fromkeys(fit.curve.form for found in curves for fit in found.fits.values())
    methods = [_FIT_METHOD.format(" or ".join(forms)), _INTERVAL_METHOD] if forms else []
    single = len(curves) == 1
    tables = _single_tables(curves[0], levels[0][0]) if single else _group_tables(curves, entries)
    return Result(
        "Charpy transition"
        + (f": {batches[0].name}" if single and batches[0].name != "all" else ""),
        {"curves": [_curve_data(found) for found in curves], **comparison.data},
        _headlines(curves, entries),
        tables + comparison.tables + _bar_table(curves),
        [*filter(None, figures), *comparison.figures],
        warnings + _unmeasured(curves, settings),
        methods + [_SIZE_METHOD] * any(found.full_size for found in curves),
    )


PROCEDURE = Procedure(CharpySettings, reduce)
