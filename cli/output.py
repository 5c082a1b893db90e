"""How commands print: data on stdout, notices on stderr, and users' text never as markup."""

import json
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from towlab.daq.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from towlab.analysis.results import Caveat
    from towlab.lab.result import Result, Table

FILE = click.Path(path_type=Path)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
campaign_argument = click.argument("campaign", type=FILE)


def console(stderr: bool = False) -> "Console":
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = max(made.width, 160)
    return made


def has_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def need_terminal() -> None:
    if not has_terminal():
        raise InputError("the console needs a terminal; over SSH, use `ssh -t`")


def notice(message: str) -> None:
    click.echo(message, err=True)


def print_json(data: Mapping[str, Any]) -> None:
    """Every object has its list of warnings."""
    from towlab.lab.result import jsonable

    click.echo(json.dumps(jsonable({**data, "warnings": data.get("warnings", [])}), indent=2))


def print_table(table: "Table") -> None:
    from rich import box
    from rich.table import Table as RichTable
    from rich.text import Text

    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column, is_text in zip(table.columns, table.text_columns(), strict=True):
        # Folded, since a number cut short would be a wrong number.
        shown.add_column(
            Text(column.heading), justify="left" if is_text else "right", overflow="fold"
        )
    for row in table.text_rows():
        shown.add_row(*map(Text, row))
    out = console()
    if table.title:
        out.print(table.title, style="bold")
    out.print(shown, "")


def print_warnings(warnings: Iterable["Caveat"]) -> None:
    for warning in warnings:
        notice(f"Warning [{warning.code}]: {warning.message}")


def print_result(result: "Result") -> None:
    """The answer comes last, where the eye is when the printing stops."""
    from towlab.lab.render.terminal import draw

    out = console()
    for note in result.notes:
        notice(note)
    for table in result.tables:
        print_table(table)
    if result.figures and out.encoding.startswith("utf"):
        out.print(draw(result.figures[0], min(out.width, 110), 26), "")
    for method in result.methods:
        out.print(method, style="dim", soft_wrap=True)
    out.print(f"\n{result.title}", style="bold")
    for headline in result.headlines:
        out.print(f"  {headline.label}: {headline.text}", style="bold", soft_wrap=True)
    print_warnings(result.warnings)


def show(result: "Result", as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        print_result(result)


def refuse_overwriting(output: Path | None, *inputs: Path) -> None:
    """An output path must never cost the user a campaign or the file being read."""
    from towlab.daq.store.file import is_campaign

    if output is None or not output.exists():
        return
    if is_campaign(output) or any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is a campaign or an input; write to another file")


def pairs(items: Iterable[str], option: str) -> dict[str, str]:
    """The values of a repeated `--option KEY=VALUE`."""
    found = {}
    for item in items:
        key, equals, value = item.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"{option} takes KEY=VALUE, not {item!r}")
        found[key.strip()] = value.strip()
    return found
