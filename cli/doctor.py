"""`towlab doctor`."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click

from towlab.cli import output
from towlab.cli.record import rig_option
from towlab.cli.simulation import connected
from towlab.daq import doctor
from towlab.daq.rig import load_rig
from towlab.lab.result import Column, Table, format_cell


def _print_instrument(found: doctor.Diagnosis) -> None:
    click.echo(
        f"{'FAULT' if found.faults else 'ok':5} {found.name} ({found.driver} on {found.port})"
    )
    if found.identity:
        click.echo(f"      {found.identity}")
    if found.rate:
        true = f"{found.true_rate:.4g} Hz measured" if found.true_rate else "too slow to measure"
        click.echo(f"      {found.rate:g} Hz reported, {true}")
    for fault in found.faults:
        click.echo(f"      {fault}")


@click.command("doctor")
@click.argument("campaign", type=output.FILE, required=False)
@rig_option
@click.option("--seconds", type=click.FloatRange(0.1, 60), default=2.0, help="How long to listen.")
@click.option(
    "--trace",
    type=output.FILE,
    is_flag=False,
    flag_value="towlab-trace.txt",
    help="Keep the wire bytes in a file, for a bug report.  [default name: towlab-trace.txt]",
)
@output.json_option
def command(
    campaign: Path | None, rig_path: Path, seconds: float, trace: Path | None, as_json: bool
) -> None:
    """Connect to each instrument of a rig, and check the disk where CAMPAIGN will be.

    Only the ports in the rig file are opened. With no CAMPAIGN, this folder is checked.
    """
    output.refuse_overwriting(trace, rig_path)
    folder = Path() if campaign is None else campaign if campaign.is_dir() else campaign.parent
    free, disk_faults = doctor.examine_folder(folder)
    with connected(load_rig(rig_path)) as rig, doctor.wire_log(trace) as log:
        with ThreadPoolExecutor(len(rig.instruments)) as pool:
            tasks = [
                pool.submit(doctor.examine, i, seconds, log(n)) for n, i in rig.instruments.items()
            ]
        found = [task.result() for task in tasks]
    readings = {source: value for each in found for source, value in each.readings.items()}
    values: list[dict[str, Any]] = [
        {"name": name, "unit": c.unit, "value": doctor.channel_value(name, rig.channels, readings)}
        for name, c in rig.channels.items()
    ]
    filling = sum(each.bytes_per_second for each in found)
    hours = free / filling / 3600 if filling else None
    ok = not (disk_faults or any(each.faults for each in found))
    if as_json:
        instruments = [{"ok": not each.faults, **vars(each)} for each in found]
        disk = {"ok": not disk_faults, "free_bytes": free, "hours": hours, "faults": disk_faults}
        output.print_json({"ok": ok, "instruments": instruments, "channels": values, "disk": disk})
    else:
        for each in found:
            _print_instrument(each)
        lasts = f", about {format_cell(hours, ',.0f')} hours of this rig" if hours else ""
        click.echo(f"{'FAULT' if disk_faults else 'ok':5} disk: {free / 1e9:.1f} GB free{lasts}")
        click.echo(f"      {'; '.join(disk_faults) or 'WAL and file locks work'}\n")
        rows = [[each["name"], each["value"], each["unit"]] for each in values]
        output.print_table(Table("", [Column("channel"), Column("now"), Column("unit")], rows))
    if trace:
        output.notice(f"The wire bytes are in {trace}.")
    sys.exit(0 if ok else 1)
