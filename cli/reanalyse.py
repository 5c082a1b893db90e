"""`towlab reanalyse`."""

import sys
from collections import Counter
from pathlib import Path

import click

from towlab.cli import output
from towlab.daq.errors import InputError, counted, suggest
from towlab.daq.store.campaign import Campaign
from towlab.lab import stored
from towlab.lab.catalogue import procedure
from towlab.lab.changes import leading
from towlab.lab.reanalysis import Outcome, find_campaigns, reanalyse
from towlab.lab.result import Cell, Column, Table, jsonable

SHOWN = 12
_WORDS = {
    "new": "reduced for the first time",
    "same": "redone, and nothing moved",
    "skipped": "skipped, for nothing has changed",
}


def _print(outcome: Outcome) -> None:
    if outcome.error or not outcome.results:
        told = f"FAILED: {outcome.error}" if outcome.error else "no stored results or known kinds"
        click.echo(f"{outcome.campaign}: {told}")
    for redone in outcome.results:
        told = _WORDS.get(redone.status, f"{counted(len(redone.moved), 'value')} moved")
        told = f"FAILED: {redone.error}" if redone.error else told
        why = f" ({'; '.join(redone.causes)})" if redone.causes else ""
        click.echo(f"{outcome.campaign}: {redone.procedure}: {told}{why}")
        if redone.moved:
            rows: list[list[Cell]] = [
                [m.key, m.old, m.new, None if m.change is None else 100 * m.change]
                for m in leading(redone.moved, SHOWN)
            ]
            columns = [Column("key"), Column("was", "", ".6g"), Column("is", "", ".6g")]
            output.print_table(Table("", [*columns, Column("change", "%", "+.3g")], rows))


def _check(changed: dict[str, dict[str, object]]) -> None:
    """A mistyped key is told once, before any work."""
    for name, table in changed.items():
        known = procedure(name).settings.model_fields
        for key in table.keys() - known.keys():
            raise InputError(f"{name} has no setting {key!r}; {suggest(key, known)}")


def _write_settings(paths: list[Path], target: Path) -> None:
    if len(paths) != 1:
        raise InputError("--write-settings takes one campaign")
    output.refuse_overwriting(target)
    with Campaign(paths[0]) as campaign:
        tables = {
            r.procedure: stored.with_choices(r.settings, campaign) for r in stored.current(campaign)
        }
    stored.write_settings(target, tables)


@click.command("reanalyse")
@click.argument("campaigns", metavar="CAMPAIGN...", type=output.FILE, nargs=-1, required=True)
@click.option("--settings", type=output.FILE, help="A TOML file of settings to change.")
@click.option(
    "--set", "typed", multiple=True, metavar="PROCEDURE.OPTION=VALUE", help="One of them."
)
@click.option("--write-settings", type=output.FILE, help="Write the stored settings as TOML.")
@click.option("--force", is_flag=True, help="Redo even what has not changed.")
@click.option("--dry-run", is_flag=True, help="Show what would move, and store nothing.")
@click.option("--workers", type=click.IntRange(1), help="Campaigns at once.  [default: every core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on a dask.distributed cluster.")
@output.json_option
def command(
    campaigns: tuple[Path, ...],
    settings: Path | None,
    typed: tuple[str, ...],
    write_settings: Path | None,
    force: bool,
    dry_run: bool,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Redo the stored results of campaigns, or of folders of them, and show what moved.

    A campaign with no stored results gets the usual ones. Old results always stay.
    """
    from rich.progress import track

    changed = stored.gather_settings(settings, output.pairs(typed, "--set"))
    _check(changed)
    paths = find_campaigns(campaigns)
    if campaigns == (paths[0],):  # one file by name: its being no campaign is bad input
        Campaign(paths[0]).close()
    work = reanalyse(
        paths, changed, force=force, keep=not dry_run, workers=workers, scheduler=scheduler
    )
    errors = output.console(stderr=True)
    quiet = len(paths) == 1 or not errors.is_terminal
    outcomes = list(track(work, "campaigns", len(paths), console=errors, disable=quiet))
    outcomes.sort(key=lambda outcome: outcome.campaign)
    if write_settings:
        _write_settings(paths, write_settings)
    ok = all(outcome.ok for outcome in outcomes)
    if as_json:
        listed = jsonable(outcomes)
        for result in (result for outcome in listed for result in outcome["results"]):
            del result["entry"]
        output.print_json({"ok": ok, "campaigns": listed})
    else:
        for outcome in outcomes:
            _print(outcome)
        counts = Counter(redone.status for outcome in outcomes for redone in outcome.results)
        counts["unreadable"] = sum(outcome.error is not None for outcome in outcomes)
        output.notice(", ".join(f"{count} {status}" for status, count in (+counts).items()))
    sys.exit(0 if ok else 1)
