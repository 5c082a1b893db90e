"""`towlab report`."""

from pathlib import Path

import click

from towlab.cli import output
from towlab.lab import stored
from towlab.lab.catalogue import PROCEDURES


@click.command("report")
@click.argument("source", type=output.FILE)
@click.argument("out", metavar="OUT.html", type=output.FILE)
@click.option(
    "--procedure",
    "procedures",
    type=click.Choice(list(PROCEDURES)),
    metavar="NAME",
    multiple=True,
    help="A result to report.  [default: the usual ones, and those saved in the campaign]",
)
@click.option("--settings", type=output.FILE, help="A TOML file of settings.")
@click.option(
    "--set", "typed", multiple=True, metavar="PROCEDURE.OPTION=VALUE", help="One of them."
)
@click.option("--title", default="Test report")
@click.option("--client", default="")
@click.option("--author", default="")
@output.json_option
def command(
    source: Path,
    out: Path,
    procedures: tuple[str, ...],
    settings: Path | None,
    typed: tuple[str, ...],
    as_json: bool,
    **heading: str,
) -> None:
    """Write the report on SOURCE, a campaign or a table, as one HTML file that prints well."""
    from towlab.analysis.results import Caveat
    from towlab.lab.report import write_report

    output.refuse_overwriting(out, source)
    changed = stored.gather_settings(settings, output.pairs(typed, "--set"))
    sections = write_report(source, out, procedures, changed, heading)
    warnings = [Caveat("no-result", f"{s.procedure}: {s.error}") for s in sections if s.error]
    if as_json:
        reported = [section.procedure for section in sections if section.result]
        output.print_json({"report": out, "procedures": reported, "warnings": warnings})
        return
    output.print_warnings(warnings)
    output.notice(f"Wrote {out}.")
