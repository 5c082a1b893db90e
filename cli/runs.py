"""`towlab runs`."""

from pathlib import Path
from typing import Any

import click

from towlab.cli import output
from towlab.daq.store.campaign import Campaign
from towlab.lab.result import Column, Table
from towlab.lab.run_log import describe_run, run_table


def listing(path: Path) -> dict[str, Any]:
    with Campaign(path) as campaign:
        notes = campaign.notes_by_run()
        runs = [describe_run(campaign, run, notes.get(run.id, [])) for run in campaign.runs()]
        return {"campaign": str(path), "runs": runs}


def _print_run(campaign: Campaign, run_id: int) -> None:
    run = campaign.run(run_id)
    output.print_table(run_table(campaign, [run]))
    channels = campaign.channels(run)
    rows = [
        [s.name, s.unit, s.rate, s.samples, s.gaps, channels.zero(s.name)]
        for s in campaign.summaries(run)
    ]
    columns = [Column("channel"), Column("unit"), Column("rate", "Hz", ".6g")]
    output.print_table(Table("", [*columns, *map(Column, ("samples", "gaps", "zero"))], rows))
    if gaps := campaign.gaps(run):
        columns = [Column("instrument"), Column("from", "s", ".2f"), Column("to", "s", ".2f")]
        rows = [[name, gap.start, gap.stop, gap.cause] for name, gap in gaps]
        output.print_table(Table("Gaps", [*columns, Column("cause")], rows))
    rows = [
        [channel, made, calibration.describe(), reason]
        for channel, made, reason, calibration in campaign.calibration_history(run)
    ]
    columns = [*map(Column, ("channel", "since", "calibration", "reason"))]
    output.print_table(Table("Calibrations (the last of each channel holds)", columns, rows))


@click.command("runs")
@output.campaign_argument
@click.option("--run", "run_id", type=int, help="Show one run's channels, gaps and calibrations.")
@click.option("--events", is_flag=True, help="Show the log of events and alarms instead.")
@output.json_option
def command(campaign: Path, run_id: int | None, events: bool, as_json: bool) -> None:
    """List the runs of CAMPAIGN, numbered from 1."""
    with Campaign(campaign) as opened:
        if run_id is not None:
            opened.run(run_id)
        if as_json:
            data = listing(campaign)
            data["runs"] = [run for run in data["runs"] if run_id in (None, run["id"])]
            output.print_json(data | ({"events": opened.events()} if events else {}))
        elif events:
            columns = [
                Column("date"),
                Column("time", "s", ".1f"),
                Column("source"),
                Column("event"),
            ]
            rows = [
                [e.made, e.time, e.source, f"ALARM {e.message}" if e.alarm else e.message]
                for e in opened.events()
            ]
            output.print_table(Table("", columns, rows))
        elif run_id is not None:
            _print_run(opened, run_id)
        elif runs := opened.runs():
            output.print_table(run_table(opened, runs))
        else:
            output.notice(f"{campaign} has no runs yet; `towlab mark` makes one of what it holds.")
