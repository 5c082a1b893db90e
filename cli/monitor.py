"""`towlab monitor`."""

from pathlib import Path

import click

from towlab.cli import output
from towlab.daq.store.file import recognise


@click.command("monitor")
@output.campaign_argument
@click.option("--read-only", is_flag=True, help="Only watch: send nothing, and change nothing.")
def command(campaign: Path, read_only: bool) -> None:
    """The console, on a campaign that is being recorded or on a finished one."""
    recognise(campaign)
    output.need_terminal()
    from towlab.tui.app import make_app

    make_app(campaign, read_only=read_only).run()
