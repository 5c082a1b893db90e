"""The command that each procedure gets."""

import inspect
import sys
from pathlib import Path
from typing import Any

import click

from towlab.cli import output
from towlab.cli.options import given, options_for
from towlab.daq.errors import InputError
from towlab.lab import stored
from towlab.lab.catalogue import PROCEDURES, procedure
from towlab.lab.result import Result
from towlab.lab.source import Source


def write_files(result: Result, plot: Path | None, table: Path | None) -> None:
    if plot:
        from towlab.lab.render.image import save

        if not result.figures:
            raise InputError("--plot: this result has no figure")
        save(result.figures, plot)
    if table:
        from towlab.daq.files.export import write_tables

        if not result.tables:
            raise InputError("--output: this result has no table")
        tables = result.tables if table.suffix.lower() == ".xlsx" else result.tables[:1]
        write_tables(table, [(each.title, *each.plain()) for each in tables])


def command_for(name: str) -> click.Command:
    chosen = procedure(name)

    @click.command(name, params=options_for(chosen.settings))
    @click.argument("source_path", metavar="SOURCE", type=output.FILE)
    @output.json_option
    @click.option("--plot", type=output.FILE, help="Write the figures as PNG, SVG or PDF.")
    @click.option("--output", "table", type=output.FILE, help="Write the table as CSV or xlsx.")
    @click.option("--report", type=output.FILE, help="Write an HTML report of this result.")
    @click.option("--save", is_flag=True, help="Store the result and settings in the campaign.")
    @click.option("--settings", "settings_file", type=output.FILE, help="Read settings from TOML.")
    @click.option("--write-settings", type=output.FILE, help="Write the settings as TOML.")
    def command(
        source_path: Path,
        as_json: bool,
        plot: Path | None,
        table: Path | None,
        report: Path | None,
        save: bool,
        settings_file: Path | None,
        write_settings: Path | None,
        **values: Any,
    ) -> None:
        from_file = stored.read_settings(settings_file).get(name, {}) if settings_file else {}
        settings = chosen.settle({**from_file, **given(chosen.settings, values)})
        for path in (plot, table, report, write_settings):
            output.refuse_overwriting(path, source_path, *stored.files_of(settings).values())
        with Source(source_path, settings) as source:
            result = chosen.apply(source, settings)
            if save:
                output.notice(f"Saved as result {stored.save(name, source, result)}.")
            if write_settings:
                chosen_now = stored.with_choices(stored.plain_settings(settings), source.campaign)
                stored.write_settings(write_settings, {name: chosen_now})
            if report:
                from towlab.lab.report import Section, write_sections

                section = Section(name, stored.plain_settings(settings), result)
                write_sections(source_path, [section], report)
        write_files(result, plot, table)
        output.show(result, as_json)
        if result.data.get("ok") is False:
            sys.exit(1)

    command.help = (inspect.getdoc(chosen.reduce) or PROCEDURES[name][1]).split("\n\n")[0]
    return command
