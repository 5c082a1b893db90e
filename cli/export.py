"""`towlab export`: runs, the run log and stored results, for other programs."""

from dataclasses import replace
from pathlib import Path

import click

from towlab.cli import output
from towlab.daq.errors import InputError, counted, suggest
from towlab.daq.files.export import Sheet, destinations, extension, write_sheets
from towlab.daq.files.importing import is_source
from towlab.daq.files.runs_out import log_sheet, result_sheets, run_sheets
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run

Warnings = list[dict[str, str]]


def _run_warnings(campaign: Campaign, run: Run, sheets: list[Sheet]) -> Warnings:
    said = {
        "no-samples": not sheets and "has no samples in these channels; --log lists it",
        "run-excluded": run.excluded and f"is excluded from results: {run.excluded}",
        "run-interrupted": run.status != "complete" and f"is {run.status}, so it may end early",
        "gaps": sheets and campaign.gaps(run) and "has gaps, which are left empty",
    }
    return [
        {"code": code, "message": f"run {run.id} {text}"} for code, text in said.items() if text
    ]


def _samples(
    campaign: Campaign, runs: list[Run], names: tuple[str, ...], out: Path
) -> tuple[list[Sheet], Warnings]:
    known = {run.id: list(campaign.channels(run).by_name) for run in runs}
    every = dict.fromkeys(name for its in known.values() for name in its)
    if unknown := [name for name in names if name not in every]:
        raise InputError(f"--channel: there is no {unknown[0]!r}; {suggest(unknown[0], every)}")
    sheets, warnings = [], []
    for run in runs:
        wanted = [name for name in names or known[run.id] if name in known[run.id]]
        its = run_sheets(campaign, run, wanted, extension(out) == ".tdms") if wanted else []
        number = f"run{run.id:0{len(str(runs[-1].id))}}" if len(runs) > 1 else ""
        sheets += [replace(sheet, slug=f"{number}-{sheet.slug}".strip("-")) for sheet in its]
        warnings += _run_warnings(campaign, run, its)
    if not sheets:
        raise InputError(f"{campaign.path} has no samples in those runs; see `towlab runs`, "
                         "or export the runs' details with --log")  # fmt: skip
    return sheets, warnings


def _notes(sheets: list[Sheet]) -> list[str]:
    return list(dict.fromkeys(
        f"interpolated to {sheet.rate:.4g} Hz, the rate of the fastest channel: {names}; "
        "--channel NAME or a .tdms file keeps a channel's own samples"
        for sheet in sheets
        if (names := sheet.properties.get("interpolated"))
    ))  # fmt: skip


@click.command("export")
@output.campaign_argument
@click.argument("out", type=output.FILE)
@click.option("--run", "numbers", type=int, multiple=True, metavar="N",
              help="A run; repeat it for more.  [default: all]")  # fmt: skip
@click.option("--channel", "names", multiple=True, metavar="NAME",
              help="A channel; repeat it for more.  [default: all]")  # fmt: skip
@click.option("--log", is_flag=True, help="Write the run log with its notes, not the samples.")
@click.option("--results", is_flag=True, help="Write the stored results, not the samples.")
@output.json_option
def command(
    campaign: Path,
    out: Path,
    numbers: tuple[int, ...],
    names: tuple[str, ...],
    log: bool,
    results: bool,
    as_json: bool,
) -> None:
    """Write runs, the run log or stored results to OUT: .csv, .xlsx, .parquet or .tdms.

    A CSV or Parquet file holds one table, so several go to files such as OUT-run2.csv.
    """
    extension(out)
    output.refuse_overwriting(out, campaign)
    if (names and (log or results)) or (numbers and results and not log):
        raise InputError("--channel chooses among samples, and --run among samples or the log")
    with Campaign(campaign) as opened:
        runs = [opened.run(n) for n in sorted(set(numbers))] if numbers else opened.runs()
        sheets, warnings = ([], []) if log or results else _samples(opened, runs, names, out)
        if results and not (sheets := result_sheets(opened)):
            raise InputError(f"{campaign} has no stored results; store one with --save, as in "
                             f"`towlab resistance {campaign} --save`")  # fmt: skip
        if log or extension(out) == ".xlsx":
            sheets.append(log_sheet(opened, runs))
        for target in destinations(out, sheets):
            if is_source(opened, target):
                raise InputError(f"{target} was imported into {campaign}; write to another file")
        files = write_sheets(out, sheets)
    if as_json:
        tables = [{"title": s.title, "rows": s.rows, "columns": s.headings} for s in sheets]
        output.print_json({"files": files, "tables": tables, "notes": _notes(sheets),
                           "warnings": warnings})  # fmt: skip
        return
    for line in (*_notes(sheets), *(f"Warning [{w['code']}]: {w['message']}" for w in warnings)):
        output.notice(line)
    for file, its in destinations(out, sheets).items():
        held = ", ".join(f"{sheet.title} ({counted(sheet.rows, 'row')})" for sheet in its[:6])
        click.echo(f"Wrote {file}: {held}{f' and {len(its) - 6} more' if its[6:] else ''}")
