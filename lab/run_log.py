"""The log of a campaign's runs, as lists and reports show it."""

from collections.abc import Mapping, Sequence
from typing import Any

from towlab.daq.details import DETAILS
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run
from towlab.daq.units import QUANTITIES, si_unit
from towlab.lab.result import Cell, Column, Table, jsonable


def describe_run(campaign: Campaign, run: Run, notes: Sequence[str]) -> dict[str, Any]:
    """An entry of `towlab runs --json`."""
    return {
        "id": run.id,
        "kind": run.kind,
        "status": run.status,
        "subject": run.subject.name if run.subject else None,
        "started": run.started,
        "session": run.session_id,
        "start": run.start,
        "duration": run.duration,
        "details": run.details,
        "window": run.window,
        "excluded": run.excluded,
        "notes": notes,
        "channels": jsonable(campaign.summaries(run)),
    }


def details_text(details: Mapping[str, Any]) -> str:
    def one(key: str, value: Any) -> str:
        unit = si_unit(DETAILS[key]) if DETAILS.get(key) in QUANTITIES else ""
        shown = f"{value:.4g} {unit}".rstrip() if isinstance(value, float) or unit else value
        return f"{key.replace('_', ' ')} {shown}"

    return ", ".join(one(key, value) for key, value in details.items())


def run_table(campaign: Campaign, runs: Sequence[Run]) -> Table:
    notes = campaign.notes_by_run()
    rows: list[list[Cell]] = []
    for run in runs:
        remarks = [f"EXCLUDED: {run.excluded}" if run.excluded else "", details_text(run.details)]
        rows.append([
            run.id, run.kind, run.subject.name if run.subject else "", run.status,
            run.started[:19].replace("T", " "), run.duration, len(campaign.gaps(run)),
            "; ".join(filter(None, remarks + notes.get(run.id, []))),
        ])  # fmt: skip
    columns = [*map(Column, ("run", "kind", "subject", "status")), Column("started", "UTC")]
    return Table(
        "", [*columns, Column("length", "s", ".1f"), Column("gaps"), Column("remarks")], rows
    )
