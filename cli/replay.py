"""`towlab replay`."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from towlab.cli import output
from towlab.daq.replay import Replay
from towlab.daq.store.campaign import Campaign


@click.command("replay")
@output.campaign_argument
@click.option(
    "--speed", type=click.FloatRange(0.01), default=1.0, help="Times as fast as it was recorded."
)
def command(campaign: Path, speed: float) -> None:
    """Watch CAMPAIGN in the console as if it were being recorded. The file is only read."""
    from towlab.tui.app import make_app

    with (
        Campaign(campaign) as source,
        tempfile.TemporaryDirectory(prefix="towlab-replay-", ignore_cleanup_errors=True) as folder,
        ThreadPoolExecutor(1) as pool,
    ):
        output.need_terminal()
        scratch = Path(folder) / campaign.name
        replay = Replay(source, scratch, speed)
        playing = pool.submit(replay.play)
        try:
            make_app(scratch, read_only=True).run()
        finally:
            replay.stopping.set()
        playing.result()
