"""`towlab verify` and `towlab backup`."""

import sys
from pathlib import Path

import click

from towlab.cli import output
from towlab.daq.store import upkeep


@click.command("verify")
@output.campaign_argument
@output.json_option
def verify(campaign: Path, as_json: bool) -> None:
    """Check the structure of CAMPAIGN and the CRC of every chunk of samples."""
    verdict = upkeep.verify(campaign)
    if as_json:
        output.print_json({"ok": verdict.ok, **vars(verdict)})
    else:
        for fault in verdict.faults:
            click.echo(f"The file is damaged: {fault}")
        for damage in verdict.damaged:
            runs = f"run {', '.join(map(str, damage.runs))}" if damage.runs else "no run"
            click.echo(
                f"Chunk {damage.chunk} of {damage.source} ({runs}; {damage.start:.2f} to "
                f"{damage.stop:.2f} s of session {damage.session}): {damage.cause}. "
                "It is read as a gap."
            )
        state = "sound" if verdict.ok else "DAMAGED"
        click.echo(f"{campaign} is {state}: {verdict.samples} samples in {verdict.chunks} chunks.")
    sys.exit(0 if verdict.ok else 1)


@click.command("backup")
@output.campaign_argument
@click.argument("copy", type=output.FILE)
@output.json_option
def backup(campaign: Path, copy: Path, as_json: bool) -> None:
    """Copy CAMPAIGN to COPY, consistently even while it is being recorded."""
    upkeep.backup(campaign, copy)
    if as_json:
        output.print_json({"copy": copy})
    else:
        output.notice(f"Wrote {copy}.")
