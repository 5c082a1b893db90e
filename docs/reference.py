"""Write docs/commands.md from the commands' own help."""

import inspect
from pathlib import Path

import click

from towlab.cli.main import COMMANDS, towlab
from towlab.lab.catalogue import PROCEDURES

PAGE = Path(__file__).with_name("commands.md")
INTRODUCTION = """# Commands

`python docs/reference.py` writes this page from `towlab COMMAND --help`.

- `SOURCE` is a campaign, or a [table or record](files.md) that a user saved.
- `--json` prints one object on stdout and nothing else; notices and progress go to stderr. It is in
  SI, with °C and rev/s. An estimate is `{"value", "low", "high"}` at 95 %, or `null` where the data
  gives none. Every object has `"warnings": [{"code", "message"}]`.
- A quantity in an option may carry a unit (`--length 10.5ft`). A bare number is SI or °C.
- The exit status is 0 when done, 1 when a check, a device or the disk failed, and 2 for bad input.
  `--debug` shows tracebacks.
"""


def _options(command: click.Command) -> list[tuple[str, str]]:
    context = click.Context(command)
    return [record for each in command.params if (record := each.get_help_record(context))]


def _table(options: list[tuple[str, str]]) -> list[str]:
    rows = [f"`{flags}` | {' '.join(text.split())}" for flags, text in options]
    cells = ("| " + row.replace("|", "\\|").replace(" \\| ", " | ", 1) + " |" for row in rows)
    return ["| Option | |", "|---|---|", *cells, ""] if rows else []


def _entry(name: str, command: click.Command, common: list[tuple[str, str]]) -> list[str]:
    usage = " ".join(command.collect_usage_pieces(click.Context(command))[1:])
    text, _, verbatim = inspect.cleandoc(command.help or "").partition("\b\n")
    listing = ["```text", verbatim, "```", ""] if verbatim else []
    own = [option for option in _options(command) if option not in common]
    return [
        f"### `towlab {name} {usage}".rstrip() + "`",
        "",
        text.strip(),
        "",
        *listing,
        *_table(own),
    ]


def page() -> str:
    lines = [INTRODUCTION]
    for title, section in {**COMMANDS, "Analysis": PROCEDURES}.items():
        commands = {name: towlab.get_command(click.Context(towlab), name) for name in section}
        lines += [f"## {title}", ""]
        common = []
        if section is PROCEDURES:
            first, *others = map(_options, commands.values())
            common = [option for option in first if all(option in each for each in others)]
            lines += ["Every analysis command takes these options.", "", *_table(common)]
        for name, command in commands.items():
            lines += _entry(name, command, common)
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
