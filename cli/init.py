"""`towlab init`."""

from importlib.resources import files
from pathlib import Path

import click

from towlab.cli import output
from towlab.daq.errors import InputError
from towlab.lab.catalogue import KINDS

TEMPLATES = click.Choice(list(KINDS))


def template_path(name: str) -> Path:
    return Path(str(files("towlab.lab")), "templates", f"{name}.toml")


@click.command("init")
@click.argument("folder", metavar="DIR", type=output.FILE)
@click.option("--template", type=TEMPLATES, default="resistance", show_default=True)
@output.json_option
def command(folder: Path, template: str, as_json: bool) -> None:
    """Write DIR/rig.toml, with comments, ready to run on simulators."""
    rig = folder / "rig.toml"
    if rig.exists() or folder.is_file():
        raise InputError(f"{rig if rig.exists() else folder} exists already; give another folder")
    folder.mkdir(parents=True, exist_ok=True)
    rig.write_bytes(template_path(template).read_bytes())
    output.notice(f"Wrote {rig}. Try it: towlab record {folder / 'campaign.db'} --rig {rig}")
    if as_json:
        output.print_json({"rig": rig})
