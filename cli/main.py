"""The `towlab` command. A subcommand's module is imported only when it is used."""

import io
import os
import sys
from pkgutil import resolve_name

import click

from towlab.daq.errors import InputError, RecordingError, suggest
from towlab.lab.catalogue import PROCEDURES
from towlab.version import __version__

# section: {command: (module under towlab.cli and its click command, summary)}
COMMANDS = {
    "Recording": {
        "demo": ("demo:command", "Record and reduce a simulated day."),
        "init": ("init:command", "Write a rig file that runs at once on simulators."),
        "doctor": ("doctor:command", "Check each instrument, and the disk."),
        "calibrate": ("calibrate:command", "Fit a calibration, live or from a table."),
        "record": ("record:command", "Record a rig to a campaign."),
        "monitor": ("monitor:command", "The console, live or on a finished campaign."),
        "send": ("send:command", "Start or stop a run, zero, or stop the recorder."),
        "sim": ("sim:command", "Serve a rig's simulated devices on loopback."),
    },
    "Campaigns": {
        "runs": ("runs:command", "List the runs."),
        "edit": ("edit:edit", "Note, exclude, describe or enter a run."),
        "mark": ("edit:mark", "Make a run of a stretch that nobody started."),
        "register": ("edit:register", "Enter models, propellers or specimens from a table."),
        "recalibrate": ("edit:recalibrate", "Replace the calibration of recorded runs."),
        "verify": ("upkeep:verify", "Check the file and every chunk."),
        "backup": ("upkeep:backup", "Make a consistent copy, even while recording."),
        "import": ("import_:command", "Add other recorders' files as runs."),
        "export": ("export:command", "Write runs or results to CSV, xlsx, Parquet or TDMS."),
        "report": ("report:command", "Write one HTML file for the client."),
        "reanalyse": ("reanalyse:command", "Redo stored results, and show what moved."),
        "replay": ("replay:command", "Play a campaign into the console."),
    },
}
_MODULES = {name: entry[0] for section in COMMANDS.values() for name, entry in section.items()}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_MODULES, *PROCEDURES]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in PROCEDURES:
            from towlab.cli.analyse import command_for

            return command_for(cmd_name)
        if cmd_name not in _MODULES:
            ctx.fail(f"no command {cmd_name!r}; {suggest(cmd_name, self.list_commands(ctx))}")
        command: click.Command = resolve_name(f"towlab.cli.{_MODULES[cmd_name]}")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in {**COMMANDS, "Analysis": PROCEDURES}.items():
            with formatter.section(title):
                formatter.write_dl([(name, entry[1]) for name, entry in section.items()])


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="towlab")
@click.option("--debug", is_flag=True, expose_value=False, help="Show tracebacks.")
def towlab() -> None:
    """Data acquisition and test analysis for a towing tank and a materials lab."""


def _explain(error: Exception) -> tuple[int, str]:
    """The exit status and message for an error."""
    import sqlite3

    if isinstance(error, InputError | RecordingError):
        return (2 if isinstance(error, InputError) else 1), str(error)
    if isinstance(error, sqlite3.Error):
        return 1, f"the campaign file cannot be used: {error}; check the disk and `towlab verify`"
    if isinstance(error, OSError):
        mistyped = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        return (2, f"{cause}; check the path") if mistyped else (1, cause)
    return 1, f"internal error ({error!r}); run again with --debug and report what it prints"


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe may not be able to say η
            stream.reconfigure(errors="replace")
    # The matrices are small, and a pool of threads takes longer to start than they do to solve.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        towlab([word for word in arguments if word != "--debug"], prog_name="towlab")
    except Exception as error:
        if "--debug" in arguments:
            raise
        status, message = _explain(error)
        click.echo(f"Error: {message}", err=True)
        sys.exit(status)
