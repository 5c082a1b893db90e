"""A report's account of the campaign: what was tested, with what, and each run's traces."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from towlab.daq.fields import quantity_of_field
from towlab.daq.particulars import FACILITIES, SUBJECTS
from towlab.daq.rig import SIMULATED
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run
from towlab.daq.trace import Trace
from towlab.daq.units import si_unit
from towlab.lab.result import Cell, Column, Table
from towlab.lab.run_log import run_table

BINS = 220  # across a strip
STRIPS = 3  # channels of each run, in the rig file's order


@dataclass(frozen=True)
class Strip:
    """A small trace. A report has hundreds, so they are plain SVG paths in a BINS x 100 box."""

    label: str
    path: str
    low: str
    high: str
    span: str
    marks: Sequence[tuple[str, float, float]]  # class, left, width


def _strip(trace: Trace, window: tuple[float, float] | None) -> Strip:
    firsts = np.unique(np.linspace(0, len(trace.values), BINS, endpoint=False).astype(int))
    lows, highs = np.fmin.reduceat(trace.values, firsts), np.fmax.reduceat(trace.values, firsts)
    low, high = float(np.nanmin(lows)), float(np.nanmax(highs))
    xs = firsts * BINS / len(trace.values)
    ys = np.rint(96 - 92 * (np.array([lows, highs]) - low) / (high - low or 1.0))
    steps, pen = [], "M"
    for x, bottom, top in zip(xs, *ys, strict=True):
        if not np.isnan(top):
            steps.append(f"{pen}{x:.4g} {bottom:.0f}" + (f"V{top:.0f}" if top != bottom else ""))
        pen = "M" if np.isnan(top) else "L"
    spans = [("gap", gap.start, gap.stop) for gap in trace.gaps]
    spans += [("window", *window)] if window else []
    scale = BINS / trace.duration
    marks = [
        (kind, round((a - trace.start) * scale, 1), round((b - a) * scale, 1))
        for kind, a, b in spans
    ]
    label = Column(trace.name, trace.unit).heading + (
        ", overloaded" if trace.overload is not None else ""
    )
    return Strip(
        label, "".join(steps), f"{low:.3g}", f"{high:.3g}", f"{trace.duration:.3g} s", marks
    )


def _strips(campaign: Campaign, run: Run, window: tuple[float, float] | None) -> list[Strip]:
    strips: list[Strip] = []
    for name in campaign.channels(run).by_name:
        trace = campaign.trace(run, name)
        if np.isfinite(trace.values).sum() > 1 and trace.rate > 2:  # not a thermometer's
            strips.append(_strip(trace, window))
        if len(strips) == STRIPS:
            break
    return strips


def _particulars(
    title: str, model: type[BaseModel], entries: Mapping[str, Mapping[str, Any]]
) -> Table:
    """A row for each of many subjects, or a column for each of a few."""
    keys = [key for key in model.model_fields if any(key in each for each in entries.values())]
    quantities = [quantity_of_field(model.model_fields[key]) for key in keys]
    columns = [
        Column(key.replace("_", " "), si_unit(quantity) if quantity else "", ".6g")
        for key, quantity in zip(keys, quantities, strict=True)
    ]
    cells = {
        name: [v if isinstance(v, float | str | None) else str(v) for v in map(each.get, keys)]
        for name, each in entries.items()
    }
    if len(entries) > 6:
        return Table(title, [Column("name"), *columns], [[n, *row] for n, row in cells.items()])
    rows = [[c.heading, *(row[i] for row in cells.values())] for i, c in enumerate(columns)]
    return Table(title, [Column(""), *(Column(name, "", ".6g") for name in cells)], rows)


def _ranges(numbers: Iterable[int]) -> str:
    ordered = np.array(sorted(set(numbers)))
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{g[0]}–{g[-1]}" if len(g) > 1 else f"{g[0]}" for g in groups)


def _by_runs(
    title: str, names: Sequence[str], found: Mapping[tuple[Cell, ...], list[int]]
) -> Table:
    rows = [[*row, _ranges(runs)] for row, runs in found.items()]
    return Table(title, [Column(name, "", ".6g") for name in (*names, "runs")], rows)


def _rig_tables(campaign: Campaign, runs: Sequence[Run]) -> list[Table]:
    instruments: dict[tuple[Cell, ...], list[int]] = {}
    calibrations: dict[tuple[Cell, ...], list[int]] = {}
    for run in runs:
        for each in campaign.instruments(run.session_id):
            key = (each["name"], each["identity"], each["rate"])
            instruments.setdefault(key, []).append(run.id)
        history = campaign.calibration_history(run)
        for name, channel in campaign.channels(run).by_name.items():
            versions = [entry for entry in history if entry[0] == name]
            told = channel.calibration.describe() if channel.calibration else f"= {channel.formula}"
            if len(versions) > 1:
                _, made, reason, _ = versions[-1]
                told += f"; replaced {versions[-2][3].describe()} on {made[:10]}: {reason}"
            calibrations.setdefault((name, ", ".join(channel.sources), told), []).append(run.id)
    return [
        _by_runs("Instruments", ["name", "identity", "rate [Hz]"], instruments),
        _by_runs("Channels and calibrations", ["channel", "input x", "calibration"], calibrations),
    ]


def _is_simulated(rig: str | None) -> bool:
    instruments = tomllib.loads(rig or "").get("instruments", {})
    return any(each.get("port") == SIMULATED for each in instruments.values())


def campaign_parts(
    campaign: Campaign, windows: Mapping[int, tuple[float, float]]
) -> dict[str, Any]:
    runs, sessions = campaign.runs(), campaign.sessions()
    tested = {run.subject.name: run.subject for run in runs if run.subject}.values()
    particulars = [
        _particulars(f"{kind.capitalize()}s", model, entries)
        for kind, model in SUBJECTS.items()
        if (entries := {s.name: s.particulars for s in tested if s.kind == kind})
    ]
    facility = {name: values for session in sessions for name, values in session.facility.items()}
    particulars += [
        _particulars(name.capitalize(), FACILITIES[name], {"": values})
        for name, values in facility.items()
    ]
    alarms: list[list[Cell]] = [
        [event.made[:19].replace("T", " "), event.source, event.message]
        for event in campaign.events()
        if event.alarm
    ]
    shown = {run.id: windows.get(run.id, run.window) for run in runs}
    return {
        "simulated": any(_is_simulated(session.rig) for session in sessions),
        "count": len(runs),
        "excluded": sum(run.excluded is not None for run in runs),
        "dates": sorted({run.started[:10] for run in runs}),
        "versions": sorted({session.towlab for session in sessions}),
        "uid": campaign.uid,
        "notes": campaign.notes_by_run().get(None, []),
        "particulars": [table for table in particulars if table.rows],
        "rig": [table for table in _rig_tables(campaign, runs) if table.rows],
        "log": run_table(campaign, runs),
        "alarms": Table(
            "Alarms", [Column("date", "UTC"), Column("source"), Column("alarm")], alarms
        ),
        "bins": BINS,
        "traces": [
            (run, shown[run.id], strips)
            for run in runs
            if (strips := _strips(campaign, run, shown[run.id]))
        ],
    }
