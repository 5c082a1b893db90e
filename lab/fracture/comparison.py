"""Several groups side by side: shifts, distance from a weld, ranks and their agreement."""

import itertools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from towlab.analysis.fracture.ranking import agreement, ranks, shift
from towlab.analysis.results import Estimate
from towlab.daq.errors import InputError, suggest
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.batches import Batch
from towlab.lab.result import Cell, Column, Table


@dataclass(frozen=True)
class Entry:
    """A batch's transition temperatures. `shown` are the criteria by which it is compared."""

    batch: Batch
    transitions: Mapping[str, Estimate | None]
    shown: Mapping[str, str]  # key: label


@dataclass(frozen=True)
class Comparison:
    data: dict[str, Any]
    tables: list[Table]
    figures: list[Figure]


def _families(entries: Sequence[Entry], key: Callable[[Batch], Hashable]) -> list[list[Entry]]:
    found: dict[Hashable, list[Entry]] = {}
    for entry in entries:
        found.setdefault(key(entry.batch), []).append(entry)
    return [family for family in found.values() if len(family) > 1]


def _alike_but_for(particular: str) -> Callable[[Batch], Hashable]:
    rest = {"condition", "orientation", "position", "weld_distance"} - {particular}
    return lambda b: (b.stock, b.variant, *b.specimen.model_dump(include=rest).values())


def _pairs(entries: Sequence[Entry], reference: str | None) -> list[tuple[Entry, Entry]]:
    """Each plate's conditions against its first; with no conditions, every group against one."""
    conditions = {entry.batch.specimen.condition for entry in entries} - {""}
    names = [entry.batch.name for entry in entries]
    if reference and reference not in conditions and reference not in names:
        hint = suggest(reference, [*sorted(conditions), *names])
        raise InputError(f"--reference: there is no condition or group {reference!r}; {hint}")
    by_condition = reference in conditions if reference else len(conditions) > 1
    pairs = []
    for family in _families(
        entries, _alike_but_for("condition") if by_condition else lambda batch: batch.variant
    ):
        named = [e for e in family if reference in (None, e.batch.specimen.condition, e.batch.name)]
        pairs += [(base, other) for base in named[:1] for other in family if other is not base]
    return pairs


def _shifts(entries: Sequence[Entry], reference: str | None, into: Comparison) -> None:
    pairs = _pairs(entries, reference)
    moved = [
        {key: shift(base.transitions.get(key), value) for key, value in other.transitions.items()}
        for base, other in pairs
    ]
    into.data["shifts"] = [
        {"group": other.batch.name, "reference": base.batch.name, "transitions": transitions}
        for (base, other), transitions in zip(pairs, moved, strict=True)
    ]
    rows: list[list[Cell]] = [[other.batch.name, base.batch.name] for base, other in pairs]
    shown = {key: label for _, other in pairs for key, label in other.shown.items()}
    shown = {key: label for key, label in shown.items() if any(each.get(key) for each in moved)}
    if shown:
        columns = [Column(label, "°C", "+.0f") for label in shown.values()]
        rows = [[*row, *map(each.get, shown)] for row, each in zip(rows, moved, strict=True)]
        into.tables.append(Table("Shifts", [Column("group"), Column("from"), *columns], rows))


def _weld(entries: Sequence[Entry], into: Comparison) -> None:
    placed = [entry for entry in entries if entry.batch.specimen.weld_distance is not None]
    into.data["weld"] = []
    series = []
    for family in _families(placed, _alike_but_for("weld_distance")):
        family.sort(key=lambda entry: entry.batch.specimen.weld_distance or 0.0)
        first = family[0]
        distances = np.array([entry.batch.specimen.weld_distance for entry in family], float)
        name = ", ".join(part for part in first.batch.name.split(", ") if "from weld" not in part)
        for key, label in first.shown.items():
            found = [entry.transitions.get(key) for entry in family]
            if not any(found):
                continue
            value, low, high = np.array(
                [(e.value, e.low, e.high) if e else [np.nan] * 3 for e in found]
            ).T
            into.data["weld"].append({
                "groups": [entry.batch.name for entry in family],
                "criterion": key,
                "distances": distances,
                "transitions": found,
                "worst_distance": distances[np.nanargmax(value)],
            })  # fmt: skip
            pen = f"{name}: {label}" if name and len(family) < len(placed) else label
            series += [
                Series(pen, distances * 1e3, value, "points", low, high, group=pen),
                Series("", distances * 1e3, value, "dashed", group=pen),
            ]
    if series:
        axes = "distance from the weld [mm]", "transition temperature [°C]"
        into.figures.append(Figure("Transition against distance from the weld", *axes, series))


def _criteria(entries: Sequence[Entry]) -> dict[tuple[str, str], tuple[str, dict[str, float]]]:
    """For each specimen variant and key, its label and the temperature of each material."""
    found: dict[tuple[str, str], tuple[str, dict[str, float]]] = {}
    for entry in entries:
        variant = entry.batch.variant
        for key, estimate in entry.transitions.items():
            if estimate and (key in entry.shown or not variant):
                label = f"{variant} {entry.shown[key]}".strip() if key in entry.shown else ""
                values = found.setdefault((variant, key), (label, {}))[1]
                values[entry.batch.material] = estimate.value
    return {key: criterion for key, criterion in found.items() if len(criterion[1]) > 1}


def _rankings(entries: Sequence[Entry], into: Comparison) -> None:
    criteria = _criteria(entries)
    names = {pair: " ".join(filter(None, pair)) for pair in criteria}
    places = {pair: ranks(values) for pair, (_, values) in criteria.items()}
    into.data["rankings"] = [{"criterion": names[p], "ranks": places[p]} for p in criteria]
    into.data["agreement"] = []
    rows: list[list[Cell]] = []
    for (one, (first, a)), (two, (second, b)) in itertools.combinations(criteria.items(), 2):
        if found := agreement(a, b):
            into.data["agreement"].append({"criteria": [names[one], names[two]], **vars(found)})
            if first and second:
                rows.append([first, second, found.count, found.spearman, found.kendall])
    shown = [pair for pair, (label, _) in criteria.items() if label]
    if materials := list(dict.fromkeys(name for pair in shown for name in places[pair])):
        columns = [Column("group"), *(Column(criteria[pair][0], spec="g") for pair in shown)]
        ranked = [[name, *(places[pair].get(name) for pair in shown)] for name in materials]
        into.tables.append(Table("Ranks (1 has the coldest transition)", columns, ranked))
    if rows:
        columns = [Column("criterion"), Column("against"), Column("groups")]
        columns += [Column("Spearman ρ", spec=".2f"), Column("Kendall τ", spec=".2f")]
        into.tables.append(Table("Agreement between the rankings", columns, rows))


def compare(entries: Sequence[Entry], reference: str | None) -> Comparison:
    """All of it is empty for a single group."""
    comparison = Comparison({}, [], [])
    _shifts(entries, reference, comparison)
    _weld(entries, comparison)
    _rankings(entries, comparison)
    return comparison
