"""Plates compared from a table that already lists their transition temperatures."""

import re
from collections.abc import Sequence

import numpy as np

from towlab.analysis.results import Estimate
from towlab.daq.errors import InputError
from towlab.daq.roles import Role, plain
from towlab.daq.units import tabled
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.bars import Bar
from towlab.lab.fracture.batches import (
    PARTICULARS,
    RESULTS,
    TEMPERATURE,
    chosen,
    row_specimens,
    sort_into_batches,
)
from towlab.lab.fracture.comparison import Entry, compare
from towlab.lab.fracture.levels import USUAL
from towlab.lab.result import Cell, Column, Result, Table
from towlab.lab.source import Source

_CRITERION = re.compile(r"t{0,2}(\d+(j|ftlbf?|mm)|midpoint)|fatt\d*|dbtt|ndtt?")


def _criteria(source: Source) -> list[Role]:
    return [
        Role(heading.name, "temperature", (heading.bare,), required=False, unit="°C")
        for heading in source.file_table.headings
        if tabled(heading.unit, "temperature") or _CRITERION.fullmatch(plain(heading.text))
    ]


def lists_transitions(source: Source) -> bool:
    """Whether it has columns of temperatures, but neither a test temperature nor a result."""
    if source.campaign:
        return False
    table = source.file_table
    named = any(map(table.has, PARTICULARS))
    return named and not any(map(table.has, (TEMPERATURE, *RESULTS))) and bool(_criteria(source))


def _key_and_label(heading: str) -> tuple[str, str]:
    """A usual criterion goes by its usual key: `t15ftlb` is `15ftlb`."""
    word = plain(heading).lstrip("t").replace("lbf", "lb")
    usual = ((level.key, level.label) for level in USUAL if plain(level.key) == word)
    return next(usual, (heading, heading))


def rank_listed(source: Source, only: Sequence[str], reference: str | None) -> Result:
    roles = _criteria(source)
    columns = source.table([*PARTICULARS, *roles])
    criteria = {role.name: _key_and_label(role.name) for role in roles if role.name in columns}
    labels = dict(criteria.values())
    # Each row stands in as one bar, labelled with its index, to be sorted as bars are.
    rows = enumerate(row_specimens(source, columns))
    bars = [(group, Bar(str(i), None, specimen, None, None)) for i, (group, specimen) in rows]
    entries = []
    for batch in chosen(sort_into_batches(bars), only):
        first, *repeats = (int(bar.label) for bar in batch.bars)
        if repeats:
            raise InputError(
                f"{source.name}, row {columns.rows[repeats[0]]}: {batch.name} is listed in row "
                f"{columns.rows[first]} too; give each row its own plate or condition"
            )
        listed = {key: float(columns[name][first]) for name, (key, _) in criteria.items()}
        found = {k: None if np.isnan(t) else Estimate(t, np.nan, np.nan) for k, t in listed.items()}
        entries.append(Entry(batch, found, labels))
    comparison = compare(entries, reference)
    cells: list[list[Cell]] = [[e.batch.name, *e.transitions.values()] for e in entries]
    headings = [Column("group"), *(Column(label, "°C", ".1f") for label in labels.values())]
    usual = dict.fromkeys(level.key for level in USUAL)
    curves = [
        {"group": e.batch.name, "upper_shelf": None, "transitions": usual | dict(e.transitions)}
        for e in entries
    ]
    return Result(
        "Listed transition temperatures",
        {"curves": curves, **comparison.data},
        tables=[Table("Transition temperatures", headings, cells), *comparison.tables],
        figures=[*comparison.figures, *_against_each_other(entries, labels)],
        methods=["The temperatures are as listed, so they have no intervals."],
    )


def _against_each_other(entries: Sequence[Entry], labels: dict[str, str]) -> list[Figure]:
    if len(labels) < 2:
        return []
    first, second = list(labels)[:2]
    series = [
        Series(entry.batch.name, [x.value], [y.value], "points")
        for entry in entries
        if (x := entry.transitions[first]) and (y := entry.transitions[second])
    ]
    axes = f"T at {labels[first]} [°C]", f"T at {labels[second]} [°C]"
    return [Figure("One criterion against another", *axes, series)] if series else []
